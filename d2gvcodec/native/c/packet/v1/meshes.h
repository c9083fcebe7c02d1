/* Values for mesh nodes that are zero so far. Most stay zero, so blocks of nodes are flagged first. */
#pragma once
#include "coder.h"
#include "traits.h"

enum { BLOCK_SIDE = 4 };

typedef struct {
    int16_t shift[2];
} Node;

/* The activity near each node of a tier, and its sums. */
typedef struct {
    uint8_t *nodes;       /* [keyframe][row][column] */
    uint16_t *blocks;     /* [keyframe][block] */
    int32_t *ever;        /* [row][column], over all keyframes */
    int32_t *ever_blocks; /* [block] */
} Activity;

/* One sheet's part in a tier. */
typedef struct {
    const V1MeshTier *tier;
    const int32_t *spans;
    Node *nodes;
    int block_rows, block_columns, blocks;
    Activity above, around;
    uint8_t *flags; /* [keyframe][block] */
} Part;

/* A value that its node's pattern has announced. */
typedef struct {
    int16_t *shift;
    uint8_t place, above, around, both;
} Announced;

INLINE int is_zero(Node node) { return !(node.shift[0] | node.shift[1]); }

INLINE int block_of(const Part *part, int row, int column) {
    return row / BLOCK_SIDE * part->block_columns + column / BLOCK_SIDE;
}

INLINE int place_of(const Part *part, int key) {
    return at_most(part->tier->tier, 7) * 6 + at_most(half_octaves(part->spans[key]) / 2, 5);
}

/* The weight of node `source` at node `index` along one axis: as a neighbour, or as one of `parents` nodes above. */
INLINE int influence(int source, int index, int parents) {
    return parents ? (index / 2 == source) + (at_most((index + 1) / 2, parents - 1) == source) : 1 + (index == source);
}

/* Few nodes are active, so each of those spreads its activity, from the part's own tier or the one above. */
static void spread_activity(const Part *part, const Activity *activity, const V1MeshTier *from, const Node *nodes) {
    const V1MeshTier *tier = part->tier;
    int coarser = from != tier, size = from->rows * from->columns;
    for (int key = 0; key < tier->keyframes; key++, nodes += size) {
        for (int at = 0; at < size; at++) {
            if (__builtin_expect(is_zero(nodes[at]), 1)) continue;
            int y = at / from->columns, x = at % from->columns, middle_y = y << coarser, middle_x = x << coarser;
            int amount = at_most(abs(nodes[at].shift[0]), 3) + at_most(abs(nodes[at].shift[1]), 3);
            for (int row = at_least(middle_y - 1, 0); row < at_most(middle_y + 2, tier->rows); row++) {
                for (int column = at_least(middle_x - 1, 0); column < at_most(middle_x + 2, tier->columns); column++) {
                    int share = amount * influence(y, row, coarser * from->rows) * influence(x, column,
                                                                                             coarser * from->columns);
                    activity->nodes[(key * tier->rows + row) * tier->columns + column] += share;
                    activity->blocks[key * part->blocks + block_of(part, row, column)] += share;
                    activity->ever[row * tier->columns + column] += share;
                }
            }
        }
    }
    int32_t *ever = activity->ever;
    for (int row = 0; row < tier->rows; row++)
        for (int column = 0; column < tier->columns; column++, ever++)
            activity->ever_blocks[block_of(part, row, column)] += *ever = 16 * *ever / tier->keyframes;
}

static Activity blank_activity(V1Coder *coder, void **blocks, const Part *part) {
    size_t size = part->tier->rows * part->tier->columns, keyframes = part->tier->keyframes;
    return (Activity){borrow(coder, blocks, keyframes * size, 1), borrow(coder, blocks, keyframes * part->blocks, 2),
                      borrow(coder, blocks, size, 4), borrow(coder, blocks, part->blocks, 4)};
}

static Part part_of(V1Coder *coder, void **blocks, const V1MeshTier *tier, int has_above, const int32_t *spans,
                    Node *nodes) {
    Part part = {.tier = tier, .spans = spans + tier->first_span, .nodes = nodes + tier->offset};
    part.block_rows = ceil_divide(tier->rows, BLOCK_SIDE), part.block_columns = ceil_divide(tier->columns, BLOCK_SIDE);
    part.blocks = part.block_rows * part.block_columns;
    part.above = blank_activity(coder, blocks, &part), part.around = blank_activity(coder, blocks, &part);
    part.flags = borrow(coder, blocks, tier->keyframes * part.blocks, 1);
    if (coder->channel.fault) return part;
    spread_activity(&part, &part.around, tier, part.nodes);
    if (has_above) spread_activity(&part, &part.above, tier + 1, nodes + tier[1].offset);
    return part;
}

/* Returns the number of flags that are set. */
static int read_blocks(V1Coder *coder, const Part *part) {
    int set = 0;
    for (int key = 0, at = 0; key < part->tier->keyframes; key++) {
        int place = place_of(part, key);
        for (int block = 0; block < part->blocks; block++, at++)
            set += part->flags[at] = read_choice(coder, V1_BLOCK, 2,
                                                V1_CONTEXTS(ALL(place), ALL(half_octaves(part->above.blocks[at])),
                                                         ALL(half_octaves(part->around.blocks[at] >> 2)),
                                                         ALL(half_octaves(part->above.ever_blocks[block] >> 2)),
                                                         ALL(half_octaves(part->around.ever_blocks[block] >> 4))));
    }
    return set;
}

static int crowd_of(const Part *part, const uint8_t *flags, int y, int x) {
    if (part->blocks == 1) return at_most(part->tier->rows * part->tier->columns / 3, 3);
    int crowd = 0;
    for (int row = at_least(y - 1, 0); row < at_most(y + 2, part->block_rows); row++)
        for (int column = at_least(x - 1, 0); column < at_most(x + 2, part->block_columns); column++)
            crowd += flags[row * part->block_columns + column] * influence(y, row, 0) * influence(x, column, 0);
    return crowd;
}

/* Reads a pattern for each open node of the flagged blocks, and returns their number. */
static int read_patterns(V1Coder *coder, const Part *part, Announced **end) {
    const V1MeshTier *tier = part->tier;
    int patterns = 0;
    for (int flag = 0; flag < tier->keyframes * part->blocks; flag++) {
        if (!part->flags[flag]) continue;
        int key = flag / part->blocks, y = flag % part->blocks / part->block_columns, x = flag % part->block_columns;
        int crowd = crowd_of(part, part->flags + key * part->blocks, y, x), place = place_of(part, key);
        for (int row = BLOCK_SIDE * y; row < at_most(BLOCK_SIDE * (y + 1), tier->rows); row++) {
            for (int column = BLOCK_SIDE * x; column < at_most(BLOCK_SIDE * (x + 1), tier->columns); column++) {
                int spot = row * tier->columns + column, at = key * tier->rows * tier->columns + spot;
                if (!is_zero(part->nodes[at])) continue;
                int above = half_octaves(part->above.nodes[at]), around = half_octaves(part->around.nodes[at]);
                int pattern = read_choice(coder, V1_NODE, 4,
                                         V1_CONTEXTS(ALL(place), ALL(above), ALL(around),
                                                  ALL(half_octaves(part->above.ever[spot])),
                                                  ALL(half_octaves(part->around.ever[spot])), ALL(crowd)));
                patterns++;
                for (int axis = 0; axis < 2; axis++) {
                    **end = (Announced){part->nodes[at].shift + axis, place, above, around, pattern == 3};
                    *end += pattern >> axis & 1;
                }
            }
        }
    }
    return patterns;
}

static void read_values(V1Coder *coder, void **blocks, const Announced *announced, int count) {
    int typical = v1_read_number(coder, 0, 15);
    int32_t *sizes = borrow(coder, blocks, count, sizeof *sizes);
    if (!sizes) return;
    for (const Announced *value = announced; value < announced + count; value++)
        sizes[value - announced] = read_small(coder, V1_MESH,
                                              V1_CONTEXTS(ALL(value->place), ALL(value->above), ALL(value->around),
                                                                    ALL(typical * 2 + value->both)));
    finish_magnitudes(coder, V1_MESH, sizes, count, NULL, 2 * typical);
    for (int index = 0; index < count; index++) *announced[index].shift = with_sign(coder, 1 + sizes[index]);
}

static void read_parts(V1Coder *coder, void **blocks, const Part *parts, int count) {
    size_t flagged = 0, patterns = 0;
    for (int index = 0; index < count; index++) flagged += read_blocks(coder, parts + index);
    adapt(coder, V1_BLOCK);
    Announced *announced = borrow(coder, blocks, 2 * BLOCK_SIDE * BLOCK_SIDE * flagged, sizeof *announced),
        *end = announced;
    if (!announced) return;
    for (int index = 0; index < count; index++) patterns += read_patterns(coder, parts + index, &end);
    adapt(coder, V1_NODE);
    if (patterns) read_values(coder, blocks, announced, end - announced);
}

/* Adds to `nodes`, and sets step indices. `tiers` lists each sheet's tiers in turn, from the finest. */
EXPORT void v1_read_meshes(V1Coder *coder, V1MeshTier *tiers, int count, const int32_t *spans, Node *nodes) {
    int moving[V1_MOST_SHEETS] = {0}, deepest = -1;
    for (const V1MeshTier *tier = tiers; tier < tiers + count; tier++) {
        if (tier->tier == 0) moving[tier->sheet] = tier->keyframes && v1_read_number(coder, 0, 1);
        if (moving[tier->sheet]) deepest = at_least(deepest, tier->tier);
    }
    for (int depth = deepest; depth >= 0 && !coder->channel.fault; depth--) {
        void *blocks = NULL;
        Part parts[V1_MOST_SHEETS];
        int found = 0;
        for (V1MeshTier *tier = tiers; tier < tiers + count; tier++) {
            if (tier->tier != depth || !moving[tier->sheet] || !v1_read_number(coder, 0, 1)) continue;
            if (!tier->step_index) tier->step_index = v1_read_number(coder, 1, coder->constants->step_indices - 1);
            parts[found++] = part_of(coder, &blocks, tier, tier + 1 < tiers + count && tier[1].tier, spans, nodes);
        }
        if (!coder->channel.fault) read_parts(coder, &blocks, parts, found);
        release(&blocks);
    }
}
