/* Places shapes on a grid's octaves. A wide shape goes on the coarsest one that still draws it well. */
#pragma once
#include "records.h"

#define SUPPORT 3.0f /* standard deviations */

/* For each kind: the error of cubic interpolation is about ERROR * colour / sigma^4, with sigma in samples. */
static const float INTERPOLATION_ERROR[3] = {0.07f, 0.16f, 0.37f};
static const float LEAST_FOURTH_POWER[3] = {2.0f, 4.0f, 7.0f};

INLINE int octave_for(float variance, int kind, float colour, float tolerance, int octaves) {
    float needed = larger(INTERPOLATION_ERROR[kind] * colour / tolerance, LEAST_FOURTH_POWER[kind]);
    float spare = clamp(variance * variance / needed, 1, 1e30f);
    int32_t bits;
    memcpy(&bits, &spare, sizeof bits);
    int octave = ((bits >> 23) - 127) / 4;
    return octave < octaves ? octave : octaves - 1;
}

INLINE Extent place(const Shape *shape, const Grid *grids, int octaves, float blur, float weight, float tolerance,
                    Footprint *out) {
    const Grid *grid = grids;
    Point a = {shape->across.x * grid->scale.x, shape->across.y * grid->scale.y};
    Point b = {shape->along.x * grid->scale.x, shape->along.y * grid->scale.y};
    Point added = {blur * grid->blur.x, blur * grid->blur.y};
    Point centre = {shape->centre.x * grid->scale.x + grid->origin.x, shape->centre.y * grid->scale.y + grid->origin.y};
    float xx = a.x * a.x + b.x * b.x + added.x, yy = a.y * a.y + b.y * b.y + added.y, area = cross(a, b);
    float determinant = area * area + added.x * (yy - added.y) + added.y * xx;
    float reach = SUPPORT * sqrtf(xx), height = SUPPORT * sqrtf(yy);
    if (!(shape->unfolded > 0 && determinant > 1e-20f && centre.x + reach > 0 && centre.x - reach < grid->width - 1 &&
          centre.y + height > 0 && centre.y - height < grid->height - 1))
        return (Extent){-1, 0, 0, 0};

    int kind = (shape->kind >= EDGE) + (shape->kind >= RIDGE);
    float inverse = 1 / determinant, root = sqrtf(inverse), sharpness = 1;
    Point normal = {(area * b.y + added.y * a.x) * inverse, (added.x * a.y - area * b.x) * inverse};
    if (blur) {
        sharpness = sqrtf(dot(a, normal));
        weight *= fabsf(area) * root * (kind >= EDGE ? sharpness : 1) * (kind == RIDGE ? sharpness : 1);
    }
    float first = weight * shape->colour[grid->first_channel];
    float second = weight * shape->colour[grid->first_channel + grid->channels - 1];
    int octave = octave_for(determinant / (xx + yy), kind, larger(fabsf(first), fabsf(second)), tolerance, octaves);
    float coarseness = 1 << octave, zoom = 1 / coarseness, scale = coarseness / (SUPPORT * sharpness);
    grid += octave;
    *out = (Footprint){
        .centre = {shape->centre.x * grid->scale.x + grid->origin.x, shape->centre.y * grid->scale.y + grid->origin.y},
        .to_u = {normal.x * scale, normal.y * scale},
        .to_v = {-a.y * root * scale, a.x * root * scale},
        .reach = reach * zoom,
        .slope = (a.x * a.y + b.x * b.y) / xx,
        .half_height = SUPPORT * SUPPORT * zoom / (root * reach),
        .colour = {first, second},
        .kind = kind,
    };
    return (Extent){octave, (int)clamp(out->centre.x - out->reach + 1, 0, grid->width - 1) / 4,
                    (int)clamp(out->centre.x + out->reach, 0, grid->width - 1) / 4 + 1, first != 0 || second != 0};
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
    for (int index = 0; index < count; index++)
        extents[index] = place(shapes + index, grids, octaves, 0, 1, tolerance, prints + index);
}
