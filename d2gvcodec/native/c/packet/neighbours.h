/* What the primitives so far say about a place. Cells at level L are 2^L pixels wide, from the grain's level up. */
#pragma once
#include "quantiser.h"
#include "values.h"

enum { MOST_LEVELS = 18, NEAR_LEVELS = 3, MAP_MARGIN = 2, MOST_CLASS = 11 };

/* A coded primitive in the terms that later ones use as contexts. */
typedef struct {
    uint16_t birth, death;                             /* frames of the GoP; no primitive has a death of zero */
    uint8_t sheet, kind, scale, aspect, angle, length; /* the last four are bins; a whole life's length is BINS */
    uint8_t moving;                                    /* how many levels of its path and fade are not zero */
    int8_t signs[3];                                   /* of its colour; the last two are relative to the first */
    uint8_t unused[2];
} Traits;

/* The lie of the long primitives that pass through a cell: the sums of the cosines and sines of twice their angles,
 * and of their weights. Each sum loses a share whenever another is added. */
typedef struct {
    int16_t cosine, sine, weight, unused;
} Flow;

/* Every map is [row][column], with MAP_MARGIN cells of zeros on each side; the pointers are at row 0, column 0. */
typedef struct {
    int32_t width, height, grain; /* the canvas in pixels, and the lowest level */
    int32_t region_weights;       /* how many weights a region has */
    int32_t columns[MOST_LEVELS], rows[MOST_LEVELS], strides[MOST_LEVELS];
    int32_t top;                  /* the lowest level that is one cell */
    int32_t *counts[MOST_LEVELS]; /* of primitives */
    Traits *latest[NEAR_LEVELS];  /* from the grain up */
    Flow *flow;                   /* at the grain */
    int16_t *regions[REACHES];    /* [row][column][weight], without margins */
    int32_t region_columns[REACHES];
} Neighbours;

/* Regions are cells this many levels above the grain, shifted by this many grains so that their borders differ. */
static const int REGION_LEVELS[REACHES] = {1, 2, 4}, REGION_SHIFTS[REACHES] = {0, 1, 6};
static const int8_t COSINES[BINS] = {16, 13, 9, 3, -3, -9, -13, -16, -16, -13, -9, -3, 3, 9, 13, 16};
/* The direction along a primitive, in sixteenths, by its angle's bin. */
static const int8_t ALONG[BINS][2] = {{-2, 16}, {-5, 15}, {-8, 14}, {-10, 12}, {-12, 10}, {-14, 8}, {-15, 5}, {-16, 2},
    {-16, -2}, {-15, -5}, {-14, -8}, {-12, -10}, {-10, -12}, {-8, -14}, {-5, -15}, {-2, -16}};

static void *carve(char *memory, size_t *used, size_t size, size_t start) {
    size_t first = *used;
    *used += (size + 63) / 64 * 64;
    return memory ? memory + first + start : NULL;
}

static void *carve_map(Neighbours *all, char *memory, size_t *used, int level, size_t size) {
    size_t stride = all->strides[level], cells = stride * (all->rows[level] + 2 * MAP_MARGIN);
    return carve(memory, used, cells * size, (stride + 1) * MAP_MARGIN * size);
}

/* Returns the bytes of zeros that the maps need, and puts them in `memory` unless that is NULL. */
static size_t lay_out_maps(Neighbours *all, char *memory) {
    size_t used = 0;
    for (int level = MOST_LEVELS - 1; level >= all->grain; level--) {
        all->columns[level] = ceil_divide(all->width, 1 << level);
        all->rows[level] = ceil_divide(all->height, 1 << level);
        all->strides[level] = all->columns[level] + 2 * MAP_MARGIN;
        all->counts[level] = carve_map(all, memory, &used, level, sizeof(int32_t));
        if (all->columns[level] * all->rows[level] == 1) all->top = level;
    }
    for (int near = 0; near < NEAR_LEVELS; near++)
        all->latest[near] = carve_map(all, memory, &used, all->grain + near, sizeof(Traits));
    all->flow = carve_map(all, memory, &used, all->grain, sizeof(Flow));
    for (int reach = 0; reach < REACHES; reach++) {
        int side = 1 << REGION_LEVELS[reach];
        all->region_columns[reach] = ceil_divide(all->columns[all->grain] + REGION_SHIFTS[reach], side);
        size_t count = all->region_columns[reach] * ceil_divide(all->rows[all->grain] + REGION_SHIFTS[reach], side);
        all->regions[reach] = carve(memory, &used, count * all->region_weights * sizeof(int16_t), 0);
    }
    return used;
}

INLINE int cell_at(const Neighbours *all, int level, int x, int y) {
    return (y >> level) * all->strides[level] + (x >> level);
}

INLINE void enter_regions(Coder *coder, const Neighbours *all, int x, int y) {
    for (int reach = 0; reach < REACHES; reach++) {
        int column = ((x >> all->grain) + REGION_SHIFTS[reach]) >> REGION_LEVELS[reach];
        int row = ((y >> all->grain) + REGION_SHIFTS[reach]) >> REGION_LEVELS[reach];
        coder->regions[reach] = all->regions[reach] + (row * all->region_columns[reach] + column) * all->region_weights;
    }
}

/* The latest primitive in the smallest cell around a pixel that has one. `distance` is NEAR_LEVELS for none. */
INLINE Traits find_latest(const Neighbours *all, int x, int y, int *distance) {
    const Traits *found = NULL;
    *distance = NEAR_LEVELS;
    for (int near = NEAR_LEVELS - 1; near >= 0; near--) {
        const Traits *latest = all->latest[near] + cell_at(all, all->grain + near, x, y);
        int present = latest->death > 0;
        found = present || near == NEAR_LEVELS - 1 ? latest : found;
        *distance -= present;
    }
    return *found;
}

/* From 0 to 80: the mean cosine and sine around a pixel, in nine steps each. */
INLINE int find_flow(const Neighbours *all, int x, int y) {
    int stride = all->strides[all->grain], cosine = 0, sine = 0, weight = 0;
    const Flow *middle = all->flow + cell_at(all, all->grain, x, y);
    _Pragma("GCC unroll 3") for (int down = -1; down <= 1; down++) {
        _Pragma("GCC unroll 3") for (int right = -1; right <= 1; right++) {
            const Flow *cell = middle + down * stride + right;
            int share = (down ? 1 : 3) * (right ? 1 : 3);
            cosine += share * cell->cosine;
            sine += share * cell->sine;
            weight += share * cell->weight;
        }
    }
    int whole = weight + 320;
    return at_most(9 * at_least(whole + cosine + (cosine >> 2), 0) / (2 * whole), 8) * 9 +
           at_most(9 * at_least(whole + sine + (sine >> 2), 0) / (2 * whole), 8);
}

INLINE void add_flow(Neighbours *all, int x, int y, int angle, int weight) {
    if ((uint32_t)x >= (uint32_t)all->width || (uint32_t)y >= (uint32_t)all->height) return;
    Flow *cell = all->flow + cell_at(all, all->grain, x, y);
    cell->cosine += weight * COSINES[angle] - (cell->cosine >> 3);
    cell->sine += weight * COSINES[(angle + 12) % BINS] - (cell->sine >> 3);
    cell->weight += weight * 16 - (cell->weight >> 3);
}

/* `reach` is the primitive's standard deviation along, in pixels. */
INLINE void remember(Neighbours *all, int x, int y, const Traits *own, int reach) {
    for (int level = all->grain; level <= all->top; level++)
        all->counts[level][cell_at(all, level, x, y)]++;
    for (int near = 0; near < NEAR_LEVELS; near++) all->latest[near][cell_at(all, all->grain + near, x, y)] = *own;
    int weight = clip(own->aspect - 2 + (own->kind > 0), 0, 4);
    int steps = at_most((3 * reach / 2 + (1 << all->grain >> 1)) >> all->grain, 3);
    for (int step = -steps; step <= steps; step++) {
        int right = step * ALONG[own->angle][0] * (1 << all->grain) >> 4;
        int down = step * ALONG[own->angle][1] * (1 << all->grain) >> 4;
        add_flow(all, x + right, y + down, own->angle, weight);
    }
}
