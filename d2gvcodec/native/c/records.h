/* The records that the kernels share with Python. records.py mirrors them. */
#pragma once
#include "simd.h"

enum { BLOB, EDGE, RIDGE };

typedef struct {
    float x, y;
} Point;

INLINE float dot(Point a, Point b) { return a.x * b.x + a.y * b.y; }
INLINE float cross(Point a, Point b) { return a.x * b.y - a.y * b.x; }

/* A primitive at rest, in its sheet's coordinates. */
typedef struct {
    Point centre, across, along;
    float colour[3], fade;
    Point path[2];
    float kind, sheet;
} Primitive;

typedef struct {
    float birth, death;
} Life;

/* What the field gives one primitive at one time. Its gradient has the same form. */
typedef struct {
    Point shift;
    float tint[3], gate;
} Offset;

/* A primitive as it appears at one time, in source pixels. */
typedef struct {
    Point centre, across, along;
    float colour[3], kind;
    float unfolded; /* a factor of the colour, kept for the gradient; zero where the mesh has folded over */
} Shape;

typedef struct {
    Point centre, across, along;
    float colour[3];
} ShapeGradient;

/* One sheet's nodes at one time, inside a buffer of Quads (x, y, and two lanes that only training uses). */
typedef struct {
    int32_t offset, columns, rows;
    float left, top, density; /* nodes for each pixel */
    float first, end;         /* the sheet's span, in frame edges */
} Lattice;

/* The samples of one or two channels. Sample (i, j) lies where source * scale + origin = (i, j).
 * In memory they are strips, four samples wide: [channel][strip][row + PADDING][4].
 * Grids come in arrays, as octaves: the picture's own, then ever coarser ones, which end with a width of zero. */
typedef struct {
    int32_t width, height, first_channel, channels;
    Point scale, origin;
    Point blur;     /* the low-pass filter's unit of variance, in samples squared */
    int64_t offset; /* of its samples, in the buffer that holds all octaves */
} Grid;

/* A shape on a grid. Its support is where u^2 + v^2 < 1, with u = dot(sample - centre, to_u). */
typedef struct {
    Point centre, to_u, to_v;
    float per_reach, per_height; /* one over half its width, and over `half_height` */
    float slope, half_height;    /* of the line through the middles of its columns, and of its middle column */
    float colour[2];
    float profile[3]; /* what multiplies the bell, as a polynomial in u; with one channel, it holds the colour too */
    int32_t kind;
} Footprint;

/* Where a footprint lies: strips [first, end) of one octave. */
typedef struct {
    int16_t octave, first, end, coloured;
} Extent;

#define PADDING 4

INLINE int strips_of(const Grid *grid) { return (grid->width + 3) / 4; }
INLINE ptrdiff_t strip_size(const Grid *grid) { return 4 * (ptrdiff_t)(grid->height + PADDING); }
INLINE ptrdiff_t channel_size_of(const Grid *grid) { return strips_of(grid) * strip_size(grid); }

/* Strips [first, end) of a grid. `samples` points at strip `first` of its first channel. */
typedef struct {
    float *samples;
    ptrdiff_t channel_size;
    int first, end;
} Band;

INLINE Band band_of(const Grid *grid, float *octaves, int first, int end) {
    return (Band){octaves + grid->offset + first * strip_size(grid), channel_size_of(grid), first, end};
}
