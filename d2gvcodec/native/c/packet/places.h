/* A layer's primitives are a set: a count for each cell, which is then split between ever smaller halves. */
#pragma once
#include "traits.h"

enum { MOST_AMOUNT = 44, MOST_SPLIT = 16, MOST_PRIMITIVES = 1 << 22 };

static const char IMPOSSIBLE_RANGES[] = "a layer with impossible ranges";

/* The writer's: how many of its next `count` primitives lie before the pixel `x`, `y` on both axes. */
static int count_before(const Population *all, int count, int x, int y) {
    const int32_t *place = all->given + 2 * (all->count - all->known);
    int found = 0;
    while (found < count && place[2 * found] < x && place[2 * found + 1] < y) found++;
    return found;
}

/* How many of `count` primitives lie in the first of two halves, which have the primitives so far `first` and `second`
 * in and around them. */
INLINE int code_split(Coder *coder, int count, int shape, int first, int second, int value) {
    if (count > MOST_SPLIT) return code_within(coder, OF_SPLIT, 0, count + 1, value);
    int lean = 32u * (first + 1) / (first + second + 2);
    if (count == 1)
        return code_flag(coder, CONTEXTS(OF_SIDE, NO_REGION, 0, lean * 8 + at_most(half_octaves(first + second) / 2, 7)), value);
    Contexts contexts = CONTEXTS(OF_SPLIT, NO_REGION, 0, count * 8 + shape, at_most(count - 2, 5) * 32 + lean);
    return code_magnitude(coder, contexts, 8, count, value);
}

/* These two split a cell into rows, and a row into quarters, at `level`. `x`, `y` is the corner of what is split. */
INLINE int code_upper(Coder *coder, const Population *all, int level, int x, int y, int count) {
    const Neighbours *neighbours = &all->neighbours;
    if (y + (1 << level) >= neighbours->height) return count;
    int down = neighbours->strides[level], shape = 2 * at_most(level - neighbours->grain, 3);
    const int32_t *upper = neighbours->counts[level] + cell_at(neighbours, level, x, y), *lower = upper + down;
    int first = 3 * (upper[0] + upper[1]) + upper[-1] + upper[2] + upper[-down] + upper[1 - down];
    int second = 3 * (lower[0] + lower[1]) + lower[-1] + lower[2] + lower[down] + lower[1 + down];
    int given = coder->channel.writing ? count_before(all, count, INT32_MAX, y + (1 << level)) : 0;
    return code_split(coder, count, shape, first, second, given);
}

INLINE int code_left(Coder *coder, const Population *all, int level, int x, int y, int count) {
    const Neighbours *neighbours = &all->neighbours;
    if (x + (1 << level) >= neighbours->width) return count;
    int down = neighbours->strides[level], shape = 2 * at_most(level - neighbours->grain, 3) + 1;
    const int32_t *left = neighbours->counts[level] + cell_at(neighbours, level, x, y), *right = left + 1;
    int first = 3 * left[0] + left[-1] + left[-down] + left[down];
    int second = 3 * right[0] + right[1] + right[-down] + right[down];
    int given = coder->channel.writing ? count_before(all, count, x + (1 << level), INT32_MAX) : 0;
    return code_split(coder, count, shape, first, second, given);
}

/* A primitive that is alone in its cell, as most soon are. Its way down needs no branch. */
INLINE void code_lone(Coder *coder, Population *all, int level, int x, int y) {
    while (level-- > all->head.leaf) {
        y += (1 - code_upper(coder, all, level, x, y, 1)) << level;
        x += (1 - code_left(coder, all, level, x, y, 1)) << level;
    }
    code_primitive(coder, all, x, y);
}

/* The `count` primitives of the cell at `level` whose corner is at `x`, `y`. */
static void code_cell(Coder *coder, Population *all, int level, int x, int y, int count) {
    if (count == 1 || level == all->head.leaf) {
        SPECIALISED(while (count-- && !coder->channel.fault) code_lone(coder, all, level, x, y))
        return;
    }
    int side = 1 << --level, upper = code_upper(coder, all, level, x, y, count);
    for (int down = 0; down < 2 && !coder->channel.fault; down++, y += side) {
        int part = down ? count - upper : upper;
        int left = part ? code_left(coder, all, level, x, y, part) : 0;
        if (left) code_cell(coder, all, level, x, y, left);
        if (left < part) code_cell(coder, all, level, x + side, y, part - left);
    }
}

static void code_layer_head(Coder *coder, Population *all, LayerHead given) {
    LayerHead *head = &all->head, last = *head;
    head->most_strength += code_signed(coder, OF_HEAD, HEAD_STRENGTH, given.most_strength - last.most_strength);
    int most = head->most_strength, same = most == last.most_strength;
    require(&coder->channel, most >= 0 && most < STRENGTHS, IMPOSSIBLE_RANGES);
    if (coder->channel.fault) return;
    head->least_strength = most - code_count(coder, OF_HEAD, HEAD_STRENGTHS, most, most - given.least_strength);
    int likely = same && last.least_form ? last.least_form - 1 : FORMS - 1;
    head->most_form = likely + code_signed(coder, OF_HEAD, HEAD_FORM + same, given.most_form - likely);
    require(&coder->channel, head->most_form >= 0 && head->most_form < FORMS, IMPOSSIBLE_RANGES);
    if (coder->channel.fault) return;
    head->least_form = code_count(coder, OF_HEAD, HEAD_FORMS + same, head->most_form, given.least_form);
    head->amount += code_signed(coder, OF_HEAD, HEAD_AMOUNT, given.amount - last.amount);
    head->leaf += code_signed(coder, OF_HEAD, HEAD_LEAF, given.leaf - last.leaf);
    require(&coder->channel, head->amount >= 0 && head->amount <= MOST_AMOUNT, IMPOSSIBLE_RANGES);
    require(&coder->channel, head->leaf >= all->neighbours.grain && head->leaf <= all->neighbours.top, IMPOSSIBLE_RANGES);
}

static void code_places(Coder *coder, Population *all) {
    const Neighbours *neighbours = &all->neighbours;
    int64_t expected = power(all->quantiser, all->head.amount * OCTAVE / 2);
    int level = all->head.leaf;
    while (neighbours->columns[level] * neighbours->rows[level] > 2 * expected) level++;
    int columns = neighbours->columns[level], cells = columns * neighbours->rows[level];
    int down = neighbours->strides[level], density = half_octaves(16 * expected / cells);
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
        Contexts contexts = CONTEXTS(OF_COUNT, WIDE_REGION, 0, (density * 2 + cut) * 4 + informed, own * 4 + informed, around * 4 + informed);
        count = code_magnitude(coder, contexts, 8, MOST_PRIMITIVES, count);
        if (!count) continue;
        spend(coder, (int64_t)count * ITEM_WORK);
        require(&coder->channel, count <= all->room - all->count, "too many primitives");
        if (!coder->channel.fault) code_cell(coder, all, level, x, y, count);
    }
}
