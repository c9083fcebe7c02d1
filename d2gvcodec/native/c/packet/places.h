/* A layer's primitives are a set: a count for each cell, which is then split between ever smaller halves. */
#pragma once
#include "traits.h"

enum { MOST_AMOUNT = 44, MOST_SPLIT = 16, MOST_PRIMITIVES = 1 << 22 };

/* The writer's: how many of its next `count` primitives lie before the pixel `x`, `y` on both axes. */
static int count_before(const Population *all, int count, int x, int y) {
    const int32_t *place = all->given + 2 * (all->count - all->known);
    int found = 0;
    while (found < count && place[2 * found] < x && place[2 * found + 1] < y) found++;
    return found;
}

INLINE int count_class(int count) { return at_most(half_octaves(count), MOST_CLASS); }

/* How many of `count` primitives lie in the first of two halves. `before` holds the primitives so far in the half
 * before the first, the first, the second and the one after, and `beside` those at the sides of the two. */
INLINE int code_split(Coder *coder, int count, int shape, const int before[4], const int beside[2], int value) {
    if (count > MOST_SPLIT) return code_within(coder, OF_SPLIT, 0, count + 1, value);
    int first = 3 * before[1] + before[0] + beside[0], second = 3 * before[2] + before[3] + beside[1];
    int pair = count_class(before[1]) * (MOST_CLASS + 1) + count_class(before[2]);
    int lean = 32 * (first + 1) / (first + second + 2), wide = lean * 8 + at_most(half_octaves(first + second) / 2, 7);
    if (count == 1) return code_flag(coder, CONTEXTS(OF_SIDE, TABLES_ONLY, 0, pair, wide, lean * 8 + shape), value);
    Contexts contexts = CONTEXTS(OF_SPLIT, TABLES_ONLY, 0, count * 8 + shape, at_most(count - 2, 5) * 32 + lean, wide);
    return code_magnitude(coder, contexts, 8, count, value);
}

/* The `count` primitives of the cell at `level` whose corner is at `x`, `y`. */
static void code_cell(Coder *coder, Population *all, int level, int x, int y, int count) {
    const Neighbours *neighbours = &all->neighbours;
    if (level == all->head.leaf) {
        while (count-- && !coder->channel.fault) code_primitive(coder, all, x, y);
        return;
    }
    int side = 1 << --level, down = neighbours->strides[level], writing = coder->channel.writing;
    int shape = 2 * at_most(level - neighbours->grain, 3), upper = count;
    const int32_t *at = neighbours->counts[level] + cell_at(neighbours, level, x, y);
    if (y + side < neighbours->height) {
        int before[] = {at[-down] + at[1 - down], at[0] + at[1], at[down] + at[down + 1],
                        at[2 * down] + at[2 * down + 1]};
        int beside[] = {at[-1] + at[2], at[down - 1] + at[down + 2]};
        upper = code_split(coder, count, shape, before, beside, writing ? count_before(all, count, INT32_MAX, y + side) : 0);
    }
    for (int part = upper; count; part = count, y += side, at += down) {
        if (!part) continue;
        int left = part;
        if (x + side < neighbours->width) {
            int before[] = {at[-1], at[0], at[1], at[2]};
            int beside[] = {at[-down] + at[down], at[1 - down] + at[1 + down]};
            left = code_split(coder, part, shape + 1, before, beside, writing ? count_before(all, part, x + side, INT32_MAX) : 0);
        }
        if (left) code_cell(coder, all, level, x, y, left);
        if (left < part) code_cell(coder, all, level, x + side, y, part - left);
        count -= part;
        if (coder->channel.fault) return;
    }
}

static void code_layer_head(Coder *coder, Population *all, LayerHead given) {
    LayerHead *head = &all->head, last = *head;
    head->most_strength += code_signed(coder, OF_HEAD, HEAD_STRENGTH, given.most_strength - last.most_strength);
    int most = clip(head->most_strength, 0, STRENGTHS - 1), same = most == last.most_strength;
    head->least_strength = most - code_count(coder, OF_HEAD, HEAD_STRENGTHS, most, most - given.least_strength);
    int likely = same && last.least_form ? last.least_form - 1 : FORMS - 1;
    head->most_form = likely + code_signed(coder, OF_HEAD, HEAD_FORM + same, given.most_form - likely);
    int widest = clip(head->most_form, 0, FORMS - 1);
    head->least_form = code_count(coder, OF_HEAD, HEAD_FORMS + same, widest, given.least_form);
    head->amount += code_signed(coder, OF_HEAD, HEAD_AMOUNT, given.amount - last.amount);
    head->leaf += code_signed(coder, OF_HEAD, HEAD_LEAF, given.leaf - last.leaf);
    int valid = most == head->most_strength && widest == head->most_form && head->amount >= 0 &&
                head->amount <= MOST_AMOUNT && head->leaf >= all->neighbours.grain && head->leaf <= all->neighbours.top;
    require(&coder->channel, valid, "a layer with impossible ranges");
}

static void code_places(Coder *coder, Population *all) {
    const Neighbours *neighbours = &all->neighbours;
    int64_t expected = power(all->quantiser, all->head.amount * OCTAVE / 2);
    int level = all->head.leaf;
    while (neighbours->columns[level] * neighbours->rows[level] > 2 * expected) level++;
    int columns = neighbours->columns[level], cells = columns * neighbours->rows[level];
    int down = neighbours->strides[level], density = half_octaves(16 * expected / cells), previous = 0;
    int64_t factor = (expected << 16) / (all->known + expected / 2 + 1);
    int informed = at_most(half_octaves(4 * all->known / expected) / 2, 3);
    spend(coder, cells);
    for (int cell = 0; cell < cells && !coder->channel.fault; cell++) {
        int x = cell % columns << level, y = cell / columns << level, count = 0;
        const int32_t *at = neighbours->counts[level] + cell_at(neighbours, level, x, y);
        int sides = at[-1] + at[1] + at[-down] + at[down];
        int corners = at[-down - 1] + at[1 - down] + at[down - 1] + at[down + 1];
        int own = at_most(half_octaves(at[0] * factor >> 12), 19);
        int around = at_most(half_octaves((4 * at[0] + 2 * sides + corners) * factor >> 15), 23);
        enter_regions(coder, neighbours, x, y);
        if (coder->channel.writing) {
            const int32_t *place = all->given + 2 * (all->count - all->known);
            while (all->count + count < all->room && place[2 * count] >> level << level == x &&
                   place[2 * count + 1] >> level << level == y)
                count++;
        }
        int cut = x + (1 << level) > neighbours->width || y + (1 << level) > neighbours->height;
        Contexts contexts = CONTEXTS(OF_COUNT, WITH_REGIONS, 0, (density * 2 + cut) * 4 + informed, own * 4 + informed,
                                     around * 4 + informed, around * 4 + at_most(previous, 3));
        previous = count = code_magnitude(coder, contexts, 8, MOST_PRIMITIVES, count);
        if (!count) continue;
        spend(coder, (int64_t)count * ITEM_WORK);
        require(&coder->channel, count <= all->room - all->count, "too many primitives");
        if (!coder->channel.fault) code_cell(coder, all, level, x, y, count);
    }
}
