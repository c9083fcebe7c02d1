/* Places shapes on a grid's octaves. A wide shape goes on the coarsest one that still draws it well. */
#pragma once
#include "records.h"
#include "transpose.h"

#define SUPPORT 3.0f /* standard deviations */
#define BELL_SCALE 0.65f
#define EDGE_SLOPE (1.45f * SUPPORT)
#define RIDGE_PEAK 1.1f
#define RIDGE_CURVE (1.25f * SUPPORT * SUPPORT)
#define FAINT 0.5f /* of the tolerance: a widened edge or ridge with less colour is left out */

static const float LANE_INDEX[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

/* For each kind: the error of cubic interpolation is about ERROR * colour / sigma^4, with sigma in samples. */
static const float INTERPOLATION_ERROR[3] = {0.07f, 0.16f, 0.37f};
static const float LEAST_FOURTH_POWER[3] = {2.0f, 4.0f, 7.0f};

/* One of the Gaussians that a shape is drawn as: the variance that it adds, in units of the grid's blur. */
typedef struct {
    float blur, weight;
} Pass;

INLINE Wide to_wide(WideInt whole) { return __builtin_convertvector(whole, Wide); }
INLINE WideInt to_whole(Wide value) { return __builtin_convertvector(value, WideInt); }
INLINE Wide wide_clamp(Wide value, Wide high) { return wide_smaller(wide_larger(value, spread(0)), high); }
INLINE Wide choose(WideInt mask, Wide a, Wide b) { return (Wide)(((WideInt)a & mask) | ((WideInt)b & ~mask)); }

INLINE Wide by_kind(const float values[3], Wide kind) {
    return choose(kind >= (float)RIDGE, spread(values[2]),
                  choose(kind >= (float)EDGE, spread(values[1]), spread(values[0])));
}

INLINE WideInt octave_for(Wide variance, Wide kind, Wide colour, float tolerance, int octaves) {
    Wide needed = wide_larger(by_kind(INTERPOLATION_ERROR, kind) * colour * (1 / tolerance),
                              by_kind(LEAST_FOURTH_POWER, kind));
    WideInt octave = (((WideInt)wide_larger(variance * variance / needed, spread(1)) >> 23) - 127) >> 2;
    return to_whole(wide_smaller(to_wide(octave), spread(octaves - 1)));
}

/* LANES shapes, in a grid's samples. */
typedef struct {
    Wide x, y, across_x, across_y, along_x, along_y;
    Wide colour[2], kind, unfolded;
} Shapes;

INLINE Shapes load_shapes(const float *const shapes[LANES], const Grid *grid) {
    Wide head[4]; /* the centre, and the axis across */
    Wide body[4]; /* the axis along, Y and Cb */
    Wide tail[4]; /* Cb, Cr, the kind and `unfolded` */
    load_fields(shapes, offsetof(Shape, centre) / sizeof(float), head);
    load_fields(shapes, offsetof(Shape, along) / sizeof(float), body);
    load_fields(shapes, offsetof(Shape, colour[1]) / sizeof(float), tail);
    Point scale = grid->scale;
    return (Shapes){
        .x = head[0] * scale.x + grid->origin.x,
        .y = head[1] * scale.y + grid->origin.y,
        .across_x = head[2] * scale.x,
        .across_y = head[3] * scale.y,
        .along_x = body[0] * scale.x,
        .along_y = body[1] * scale.y,
        .colour = {grid->first_channel ? tail[0] : body[2], grid->first_channel ? tail[1] : body[2]},
        .kind = tail[2],
        .unfolded = tail[3],
    };
}

/* Places LANES shapes, which `shapes` points to, and writes the first `count` of them. */
static void place(const float *const shapes[LANES], int count, const Grid *grid, int octaves, Pass pass,
                  float tolerance, Footprint *prints, Extent *extents) {
    Shapes in = load_shapes(shapes, grid);
    Wide ax = in.across_x;
    Wide ay = in.across_y;
    Wide bx = in.along_x;
    Wide by = in.along_y;
    WideInt is_derivative = in.kind >= (float)EDGE;
    WideInt is_ridge = in.kind >= (float)RIDGE;

    Point added = {pass.blur * grid->blur.x, pass.blur * grid->blur.y};
    Wide area = ax * by - ay * bx;
    Wide own_yy = ay * ay + by * by;
    Wide xx = ax * ax + bx * bx + added.x; /* the covariance */
    Wide yy = own_yy + added.y;
    Wide determinant = area * area + added.x * own_yy + added.y * xx;
    Wide reach = SUPPORT * wide_sqrt(xx);
    Wide height = SUPPORT * wide_sqrt(yy);
    Wide inverse = 1 / determinant;
    Wide root = wide_sqrt(inverse);
    Wide normal_x = (area * by + added.y * ax) * inverse;
    Wide normal_y = (added.x * ay - area * bx) * inverse;
    Wide sharpness = spread(1);
    Wide weight = spread(pass.weight);
    Wide faint = spread(0);
    if (pass.blur > 0) {
        sharpness = wide_sqrt(ax * normal_x + ay * normal_y);
        weight *= wide_abs(area) * root;
        weight *= choose(is_derivative, sharpness, spread(1)) * choose(is_ridge, sharpness, spread(1));
        faint = choose(is_derivative, spread(FAINT * tolerance), faint);
    }
    Wide first = weight * in.colour[0];
    Wide second = weight * in.colour[1];
    Wide colour = wide_larger(wide_abs(first), wide_abs(second));
    Wide bell = BELL_SCALE * (grid->channels == 1 ? first : spread(1));

    WideInt octave = octave_for(determinant / (xx + yy), in.kind, colour, tolerance, octaves);
    Wide zoom = (Wide)((127 - octave) << 23);
    Wide scale = (Wide)((127 + octave) << 23) / (SUPPORT * sharpness);
    Wide x = in.x * zoom + (2 - 2 * zoom); /* see octave.h */
    Wide y = in.y * zoom + (2 - 2 * zoom);
    Wide per_reach = 1 / (reach * zoom);
    Wide half_height = SUPPORT * SUPPORT * zoom * zoom * per_reach * determinant * root;
    const Wide fields[16] = {
        x,
        y,
        normal_x * scale,
        normal_y * scale,
        -ay * root * scale,
        ax * root * scale,
        per_reach,
        1 / half_height,
        (ax * ay + bx * by) / xx,
        half_height,
        first,
        second,
        choose(is_ridge, RIDGE_PEAK * bell, choose(is_derivative, spread(0), bell)),
        choose(is_derivative & ~is_ridge, EDGE_SLOPE * bell, spread(0)),
        choose(is_ridge, -RIDGE_CURVE * bell, spread(0)),
        (Wide)(-is_derivative - is_ridge),
    };
    _Static_assert(sizeof(Footprint) == 16 * sizeof(float), "these are a footprint's fields, in order");
    Footprint spare[LANES];
    float *records[LANES];
    for (int lane = 0; lane < LANES; lane++) records[lane] = (float *)((count < LANES ? spare : prints) + lane);
    for (int field = 0; field < 16; field += 4) store_fields(records, field, fields + field);
    if (count < LANES) memcpy(prints, spare, count * sizeof(Footprint));

    WideInt drawable = (in.unfolded > 0) & (determinant > 1e-20f) & (sharpness > 0);
    drawable &= (in.x + reach > 0) & (in.x - reach < grid->width - 1.0f);
    drawable &= (in.y + height > 0) & (in.y - height < grid->height - 1.0f);
    Wide last = {0};
    for (int level = 0; level < octaves; level++) last = choose(octave == level, spread(grid[level].width - 1), last);
    WideInt left = to_whole(wide_clamp(x - reach * zoom + 1, last)) >> 2 & drawable;
    WideInt end = ((to_whole(wide_clamp(x + reach * zoom, last)) >> 2) + 1) & drawable;
    WideInt where = octave | ~drawable;
    WideInt coloured = drawable & ~(colour <= faint) & 1;
    Extent found[LANES];
    for (int lane = 0; lane < LANES; lane++) found[lane] = (Extent){where[lane], left[lane], end[lane], coloured[lane]};
    if (count < LANES) memcpy(extents, found, count * sizeof(Extent));
    else memcpy(extents, found, sizeof found);
}

INLINE int octaves_of(const Grid *grids) {
    int octaves = 1;
    while (grids[octaves].width) octaves++;
    return octaves;
}

/* `tolerance` is the error that one shape may have, on the 8-bit scale. */
EXPORT void place_shapes(const Shape *shapes, int count, const Grid *grids, float tolerance, Footprint *prints,
                         Extent *extents) {
    int octaves = octaves_of(grids);
    for (int start = 0; start < count; start += LANES) {
        const float *batch[LANES];
        int size = count - start < LANES ? count - start : LANES;
        for (int lane = 0; lane < LANES; lane++)
            batch[lane] = (const float *)(shapes + start + (lane < size ? lane : 0));
        place(batch, size, grids, octaves, (Pass){0, 1}, tolerance, prints + start, extents + start);
    }
}
