/* Changes to the meshes. Most nodes stay as they are, so each keyframe of a tier is a quadtree of flagged areas. */
#pragma once
#include "places.h"

enum { STEP_INDICES = 96, MOST_DEPTH = 17, FLAGGED = 128, MOST_HEAT = 127, NODE_WORK = 16 };

/* One tier of one sheet. A sheet's tiers follow each other from the finest. */
typedef struct {
    int32_t sheet, tier, keyframes, rows, columns;
    int32_t first_node, first_key; /* among all nodes, and among all keyframes */
    int32_t step_index;
    int32_t wanted_step; /* the writer's; zero leaves the tier as it is */
    int32_t filled;      /* how many of its levels are not zero */
    int32_t changed;     /* by the latest packet that changed its sheet */
    int32_t depth;       /* the level at which one area holds all nodes; an area of level L is 2^L nodes wide */
    int32_t first_heat, plane_size;
    int32_t levels[MOST_DEPTH]; /* where each level's area 0, 0 is in a plane */
} MeshTier;

typedef struct {
    int32_t span, parent;
} MeshKey;

/* `nodes` and `wanted` are [tier][keyframe][row][column][x, y]. `heat` is [tier][plane][level][row][column], with a
 * margin of one area on each side, and a plane for each keyframe and then one for all. An area's byte is FLAGGED
 * once it has been, plus its heat. */
typedef struct {
    MeshTier *tiers;
    const MeshKey *keys;
    int16_t *nodes;
    const int16_t *wanted;
    uint8_t *heat;
    int32_t count, last_step, last_shift;
} Meshes;

/* The keyframe of the tier at hand. A tier or parent that is missing is NULL. */
typedef struct {
    MeshTier *tier;
    const MeshTier *coarser;
    int16_t *nodes;
    const int16_t *wanted, *parent_nodes, *coarser_nodes;
    uint8_t *own, *ever;
    const uint8_t *parent, *above;
    int span, shift, stage; /* the stage is 0 in a new tier, 2 in a refined one, and else 1 */
} MeshPlane;

INLINE int areas_of(int nodes, int level) { return ((nodes - 1) >> level) + 1; }

INLINE int area_at(const MeshTier *tier, int level, int row, int column) {
    return tier->levels[level] + row * (areas_of(tier->columns, level) + 2) + column;
}

/* Returns the bytes of zeros that `heat` needs. */
EXPORT int lay_out_heat(MeshTier *tiers, int count) {
    int used = 0;
    for (MeshTier *tier = tiers; tier < tiers + count; tier++) {
        for (int level = 0, more = 1; more; level++) {
            int rows = areas_of(tier->rows, level), columns = areas_of(tier->columns, level);
            tier->depth = level;
            tier->levels[level] = tier->plane_size + columns + 3;
            tier->plane_size += (rows + 2) * (columns + 2);
            more = rows * columns > 1;
        }
        tier->first_heat = used;
        used += tier->plane_size * (tier->keyframes + 1);
    }
    return used;
}

INLINE void warm(uint8_t *area, int stride) {
    _Pragma("GCC unroll 3") for (int down = -1; down <= 1; down++) {
        _Pragma("GCC unroll 3") for (int right = -1; right <= 1; right++) {
            uint8_t *byte = area + down * stride + right;
            *byte = (*byte & FLAGGED) | at_most((*byte & MOST_HEAT) + (2 - abs(down)) * (2 - abs(right)), MOST_HEAT);
        }
    }
}

INLINE int heat_class(const uint8_t *plane, int at) { return plane ? half_octaves(plane[at] & MOST_HEAT) : 0; }

static int area_differs(const MeshPlane *plane, int level, int row, int column) {
    int columns = plane->tier->columns, first = column << level, width = at_most(1 << level, columns - first);
    for (int at = row << level; at < at_most((row + 1) << level, plane->tier->rows); at++)
        if (memcmp(plane->nodes + 2 * (at * columns + first), plane->wanted + 2 * (at * columns + first), 4 * width))
            return 1;
    return 0;
}

INLINE int node_class(int level) { return at_most(half_octaves(abs(level)), 9); }

static void code_node(Coder *coder, const MeshPlane *plane, int row, int column) {
    int columns = plane->tier->columns, place = at_most(plane->tier->tier, 7), other = 0;
    spend(coder, NODE_WORK);
    for (int axis = 0; axis < 2; axis++) {
        int at = 2 * (row * columns + column) + axis, known = plane->nodes[at];
        int near[] = {column ? plane->nodes[at - 2] : 0, column + 1 < columns ? plane->nodes[at + 2] : 0,
                      row ? plane->nodes[at - 2 * columns] : 0,
                      row + 1 < plane->tier->rows ? plane->nodes[at + 2 * columns] : 0};
        int parent = plane->parent_nodes ? plane->parent_nodes[at] : 0;
        int above = plane->coarser ? plane->coarser_nodes[2 * (row / 2 * plane->coarser->columns + column / 2) + axis] : 0;
        int change = plane->wanted ? plane->wanted[at] - known : 0;
        int least = axis && !other, role = axis + least;
        int crowd = node_class(abs(near[0]) + abs(near[1]) + abs(near[2]) + abs(near[3]));
        Contexts sizes = CONTEXTS(OF_NODE, NO_REGION, 0, (place * 6 + plane->span) * 3 + role, (node_class(known) * 4 + at_most(plane->shift, 3)) * 3 + role, crowd * 3 + role, node_class(parent) * 3 + role, node_class(other) * 3 + plane->stage);
        int size = least + code_magnitude(coder, sizes, 16, MOST_MAGNITUDE - least, abs(change) - least);
        Contexts signs = CONTEXTS(OF_NODE_SIGN, NO_REGION, 0, (sign_of(known) + 1) * 3 + plane->stage,
                                  ((sign_of(near[0] + near[1]) + 1) * 3 + sign_of(near[2] + near[3]) + 1) * 2 + (known != 0),
                                  ((sign_of(parent) + 1) * 3 + sign_of(above) + 1) * 2 + (known != 0));
        other = with_likely_sign(coder, signs, size, change);
        require(&coder->channel, abs(known + other) <= MOST_LEVEL, "a mesh outside its range");
        plane->nodes[at] = known + other;
        plane->tier->filled += (plane->nodes[at] != 0) - (known != 0);
    }
}

/* Whether an area changes. `siblings` tells how many of the other quarters did, and how many are still to come. */
INLINE int code_area_flag(Coder *coder, const MeshPlane *plane, int level, int row, int column, int siblings) {
    const MeshTier *tier = plane->tier, *coarser = plane->coarser;
    int at = area_at(tier, level, row, column), height = level == tier->depth ? 3 : at_most(level, 2);
    int up = !coarser ? 0 : level ? area_at(coarser, level - 1, row, column) : area_at(coarser, 0, row / 2, column / 2);
    int state = plane->stage * 2 + (plane->own[at] >= FLAGGED);
    int kin = heat_class(plane->parent, at) / 2 * 7 + heat_class(plane->above, up) / 2;
    Contexts contexts = CONTEXTS(OF_AREA, NO_REGION, 0, (at_most(tier->tier, 7) * 6 + plane->span) * 4 + height,
                                 (siblings * 6 + state) * 4 + height, heat_class(plane->own, at) * 4 + height,
                                 kin * 4 + height, heat_class(plane->ever, at) * 4 + height);
    return code_flag(coder, contexts, coder->channel.writing && area_differs(plane, level, row, column));
}

/* Returns a bit for each quarter that changes. `level`, `row` and `column` are those of the first. */
INLINE int code_quarters(Coder *coder, const MeshPlane *plane, int level, int row, int column) {
    int rows = at_most(areas_of(plane->tier->rows, level) - row, 2), changed = 0, quarters = 0;
    int columns = at_most(areas_of(plane->tier->columns, level) - column, 2), left = rows * columns;
    spend(coder, left);
    _Pragma("GCC unroll 4") for (int quarter = 0; quarter < 4; quarter++) {
        if (quarter / 2 >= rows || quarter % 2 >= columns) continue;
        int changes = 1;
        if (--left || changed)
            changes = code_area_flag(coder, plane, level, row + quarter / 2, column + quarter % 2, changed * 4 + left);
        changed += changes;
        quarters |= changes << quarter;
    }
    return quarters;
}

/* An area that changes. */
static void code_area(Coder *coder, const MeshPlane *plane, int level, int row, int column) {
    int at = area_at(plane->tier, level, row, column), stride = areas_of(plane->tier->columns, level) + 2, quarters = 0;
    plane->own[at] |= FLAGGED;
    warm(plane->own + at, stride);
    warm(plane->ever + at, stride);
    if (level) {
        SPECIALISED(quarters = code_quarters(coder, plane, level - 1, 2 * row, 2 * column))
    } else {
        code_node(coder, plane, row, column);
    }
    for (; quarters && !coder->channel.fault; quarters &= quarters - 1) {
        int quarter = __builtin_ctz(quarters);
        code_area(coder, plane, level - 1, 2 * row + quarter / 2, 2 * column + quarter % 2);
    }
}

/* Returns how many octaves finer the tier's step has become. */
static int code_step(Coder *coder, Meshes *meshes, MeshTier *tier) {
    if (!tier->filled) {
        meshes->last_step += code_signed(coder, OF_HEAD, HEAD_STEP, tier->wanted_step - meshes->last_step);
        tier->step_index = meshes->last_step;
        require(&coder->channel, tier->step_index > 0 && tier->step_index < STEP_INDICES, "a mesh with an impossible step");
        return 0;
    }
    int context = HEAD_SHIFT + at_most(meshes->last_shift, 2);
    int shift = code_count(coder, OF_HEAD, context, (tier->step_index - 1) / 4, (tier->step_index - tier->wanted_step) / 4);
    tier->step_index -= 4 * shift;
    return meshes->last_shift = shift;
}

static void refine_nodes(Coder *coder, int16_t *nodes, int count, int shift) {
    int16_t least = 0, most = 0;
    for (int at = 0; at < count; at++) {
        least = nodes[at] < least ? nodes[at] : least;
        most = nodes[at] > most ? nodes[at] : most;
        nodes[at] = (uint16_t)nodes[at] << at_most(shift, 15);
    }
    require(&coder->channel, at_least(most, -least) <= MOST_LEVEL >> shift, "a mesh outside its range");
}

static void code_tier(Coder *coder, Meshes *meshes, MeshTier *tier, const MeshTier *coarser) {
    MeshPlane plane = {.tier = tier, .coarser = coarser, .stage = tier->filled > 0};
    int size = 2 * tier->rows * tier->columns;
    plane.shift = code_step(coder, meshes, tier);
    plane.stage += plane.shift > 0;
    uint8_t *heat = meshes->heat + tier->first_heat;
    int16_t *nodes = meshes->nodes + 2 * tier->first_node;
    plane.ever = heat + tier->keyframes * tier->plane_size;
    if (plane.shift) refine_nodes(coder, nodes, tier->keyframes * size, plane.shift);
    for (int index = 0; index < tier->keyframes && !coder->channel.fault; index++) {
        MeshKey key = meshes->keys[tier->first_key + index];
        plane.span = at_most(half_octaves(key.span) / 2, 5);
        plane.nodes = nodes + index * size;
        plane.wanted = coder->channel.writing ? meshes->wanted + 2 * tier->first_node + index * size : NULL;
        plane.own = heat + index * tier->plane_size;
        plane.parent = key.parent < 0 ? NULL : heat + key.parent * tier->plane_size;
        plane.parent_nodes = key.parent < 0 ? NULL : nodes + key.parent * size;
        if (coarser) {
            plane.above = meshes->heat + coarser->first_heat + index * coarser->plane_size;
            plane.coarser_nodes = meshes->nodes + 2 * (coarser->first_node + index * coarser->rows * coarser->columns);
        }
        spend(coder, 1);
        if (code_area_flag(coder, &plane, tier->depth, 0, 0, 0)) code_area(coder, &plane, tier->depth, 0, 0);
    }
}

EXPORT void code_meshes(Coder *coder, Meshes *meshes) {
    for (int first = 0, end = 0, before = 0; first < meshes->count; first = end) {
        MeshTier *tiers = meshes->tiers;
        int wanted = 0;
        for (; end < meshes->count && tiers[end].sheet == tiers[first].sheet; end++) wanted |= tiers[end].wanted_step;
        if (!tiers[first].keyframes) continue;
        before = code_count(coder, OF_HEAD, HEAD_SHEET + before, 1, wanted != 0);
        for (int at = end - 1; before && at >= first && !coder->channel.fault; at--) {
            MeshTier *tier = tiers + at, *coarser = at + 1 < end ? tier + 1 : NULL;
            int history = ((coarser ? coarser->changed : 2) * 2 + (tier->step_index > 0)) * 2 + tier->changed;
            Contexts contexts = CONTEXTS(OF_TIER, NO_REGION, 0, history, tier->tier);
            tier->changed = code_flag(coder, contexts, tier->wanted_step != 0);
            if (tier->changed) code_tier(coder, meshes, tier, coarser);
        }
    }
}
