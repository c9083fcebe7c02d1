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
    float gain, unfolded; /* factors of the colour, kept for the gradient */
} Shape;

typedef struct {
    Point centre, across, along;
    float colour[3];
} ShapeGradient;

/* One sheet's nodes at one time, inside a buffer of Quads (x, y, gain, unused). */
typedef struct {
    int32_t offset, columns, rows;
    float left, top, density; /* nodes for each pixel */
    float first, end;         /* the sheet's span, in frame edges */
} Lattice;

/* The samples of one or two channels. Sample (i, j) lies where source * scale + origin = (i, j).
 * In memory they are strips, four samples wide: [channel][strip][row + PADDING][4]. */
typedef struct {
    int32_t width, height, first_channel, channels;
    Point scale, origin;
    Point blur; /* the low-pass filter's unit of variance, in samples squared */
} Grid;

#define PADDING 4

INLINE int strips_of(const Grid *grid) { return (grid->width + 3) / 4; }
INLINE ptrdiff_t strip_size(const Grid *grid) { return 4 * (ptrdiff_t)(grid->height + PADDING); }
