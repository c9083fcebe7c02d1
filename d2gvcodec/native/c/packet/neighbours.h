/* What the primitives so far say about a place. Cells at level L are 2^L pixels wide, from the grain's level up. */
#pragma once
#include "quantiser.h"
#include "values.h"

enum { MOST_LEVELS = 18, MAP_MARGIN = 2 };

/* Each map of counts is [row][column], with MAP_MARGIN cells of zeros on each side; the pointers are at row 0, column 0. */
typedef struct {
    int32_t width, height, grain; /* the canvas in pixels, and the lowest level */
    int32_t region_weights;       /* how many weights a region has */
    int32_t columns[MOST_LEVELS], rows[MOST_LEVELS], strides[MOST_LEVELS];
    int32_t top;                  /* the lowest level that is one cell */
    int32_t *counts[MOST_LEVELS]; /* of primitives */
    int16_t *regions[REACHES];    /* [row][column][weight], without margins */
    int32_t region_columns[REACHES];
} Neighbours;

/* Regions are cells this many levels above the grain, shifted by this many grains so that their borders differ. */
static const int REGION_LEVELS[REACHES] = {4, 2}, REGION_SHIFTS[REACHES] = {6, 0};

/* Takes `size` bytes, and returns the address `start` bytes into them. */
static void *carve(char *memory, size_t *used, size_t size, size_t start) {
    size_t first = *used;
    *used += (size + 63) / 64 * 64;
    return memory ? memory + first + start : NULL;
}

/* Returns the bytes of zeros that the maps need, and puts them in `memory` unless that is NULL. */
static size_t lay_out_maps(Neighbours *all, char *memory) {
    size_t used = 0;
    for (int level = MOST_LEVELS - 1; level >= all->grain; level--) {
        all->columns[level] = ceil_divide(all->width, 1 << level);
        all->rows[level] = ceil_divide(all->height, 1 << level);
        all->strides[level] = all->columns[level] + 2 * MAP_MARGIN;
        size_t stride = all->strides[level], cells = stride * (all->rows[level] + 2 * MAP_MARGIN);
        all->counts[level] = carve(memory, &used, cells * sizeof(int32_t), (stride + 1) * MAP_MARGIN * sizeof(int32_t));
        if (all->columns[level] * all->rows[level] == 1) all->top = level;
    }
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

INLINE void count_primitive(Neighbours *all, int x, int y) {
    for (int level = all->grain; level <= all->top; level++) all->counts[level][cell_at(all, level, x, y)]++;
}
