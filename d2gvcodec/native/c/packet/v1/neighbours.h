/* What the primitives of earlier layers say about a place. */
#pragma once
#include "state.h"

enum { NEAREST = 3, RUN = 2 * NEAREST, NEIGHBOURS = 3 * RUN };

/* The canvas, in square cells with sides of 2^log pixels. */
typedef struct {
    int width, height, log, columns, rows;
} Cells;

INLINE int cell_of(const Cells *cells, const V1Traits *traits) {
    return (traits->y >> cells->log) * cells->columns + (traits->x >> cells->log);
}

/* Weights 1, 2, 1 at distances of `reach` along both axes, with zeros outside. */
static void box_sum(int32_t *restrict values, int32_t *restrict spare, int rows, int columns, int reach) {
    int total = rows * columns, apart = reach * columns;
    for (int at = 0; at < total; at++) spare[at] = 2 * values[at];
    for (int at = apart; at < total; at++) spare[at] += values[at - apart];
    for (int at = apart; at < total; at++) spare[at - apart] += values[at];
    for (int at = 0; at < total; at++) values[at] = 2 * spare[at];
    for (int row = 0; row < rows; row++, values += columns, spare += columns) {
        for (int at = reach; at < columns; at++) values[at] += spare[at - reach];
        for (int at = reach; at < columns; at++) values[at - reach] += spare[at];
    }
}

/* Blurs the cells' `counts` of `members` primitives, and writes each cell's context after each blur. */
static void densities(int32_t *counts, int32_t *spare, const Cells *cells, int members, int blurs,
                      uint8_t *restrict out) {
    int total = cells->rows * cells->columns;
    for (int blur = 0; blur < blurs && members; blur++, out += total) {
        uint64_t factor = 16 * total / members;
        box_sum(counts, spare, cells->rows, cells->columns, 1 << blur);
        for (int at = 0; at < total; at++) out[at] = 1 + half_octaves((int32_t)(counts[at] * factor >> (4 * blur + 4)));
    }
}

/* The earlier primitives by row of cells, then by x, with NEAREST blank ones before and after. */
typedef struct {
    V1Traits *sorted;
    int32_t *starts; /* in `sorted`, of each half of each cell */
} Neighbourhood;

INLINE int half_cell_of(const Cells *cells, const V1Traits *traits) {
    return 2 * cell_of(cells, traits) + (traits->x >> (cells->log - 1) & 1);
}

/* Two counting sorts, each of which keeps the order of equals. */
static Neighbourhood sort_earlier(V1Coder *coder, void **blocks, const V1Traits *earlier, int count, const Cells *cells) {
    int halves = 2 * cells->rows * cells->columns;
    V1Traits *sorted = borrow(coder, blocks, count + RUN, sizeof *sorted);
    int32_t *starts = borrow(coder, blocks, halves + 2, sizeof *starts);
    int32_t *by_x = borrow(coder, blocks, count, sizeof *by_x),
        *at_x = borrow(coder, blocks, cells->width + 1, sizeof *at_x);
    if (coder->channel.fault) return (Neighbourhood){0};
    for (int index = 0; index < count; index++) {
        at_x[earlier[index].x + 1]++;
        starts[half_cell_of(cells, earlier + index) + 2]++;
    }
    for (int x = 0; x < cells->width; x++) at_x[x + 1] += at_x[x];
    for (int half = 0; half <= halves; half++) starts[half + 1] += starts[half];
    for (int index = 0; index < count; index++) by_x[at_x[earlier[index].x]++] = index;
    for (int index = 0; index < count; index++) {
        const V1Traits *traits = earlier + by_x[index];
        sorted[NEAREST + starts[half_cell_of(cells, traits) + 1]++] = *traits;
    }
    return (Neighbourhood){sorted + NEAREST, starts};
}

/* The neighbours of a cell's middle: a run of sorted primitives in each of three rows of cells. */
typedef struct {
    const V1Traits *runs[3];
    int16_t weights[NEIGHBOURS];
} Near;

/* Runs the statements with each neighbour's traits as `other`, and a pointer to its `weight`, in scope. */
#define FOR_EACH_NEIGHBOUR(near, ...)                                 \
    for (int run = 0; run < 3; run++) {                               \
        _Pragma("GCC unroll 6") for (int at = 0; at < RUN; at++) {    \
            const V1Traits *other = (near)->runs[run] + at;             \
            int16_t *weight = (near)->weights + RUN * run + at;       \
            __VA_ARGS__;                                              \
        }                                                             \
    }

INLINE void find_nearest(const Neighbourhood *all, const Cells *cells, int row, int column, Near *near) {
    int cell = 1 << cells->log, x = column * cell + cell / 2, y = row * cell + cell / 2;
    double area = (double)cell * cell; /* these quotients are small enough for doubles to round them down exactly */
    for (int run = 0; run < 3; run++) {
        int inside = row + run >= 1 && row + run <= cells->rows;
        const int32_t *starts = all->starts + 2 * cells->columns * (inside ? row + run - 1 : row);
        int first = starts[2 * column + 1] - NEAREST, low = starts[0], end = inside ? starts[2 * cells->columns] : 0;
        const V1Traits *others = near->runs[run] = all->sorted + first;
        for (int at = 0; at < RUN; at++) {
            double dx = others[at].x - x, dy = others[at].y - y;
            int weight = 256 * area / (area + 3 * (dx * dx + dy * dy));
            near->weights[RUN * run + at] = weight * ((first + at >= low) & (first + at < end));
        }
    }
}

/* From 0 to 16: how far signs whose weighted sum is `lean` lean to the positive. */
INLINE int leaning(int lean, int weight) { return (16 * lean + 17 * weight + 17 * 64) / (2 * weight + 128); }
