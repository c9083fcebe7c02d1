/* Places shapes on a grid's octaves. A wide shape goes on the coarsest one that still draws it well. */
#pragma once
#include "records.h"

#define SUPPORT 3.0f /* standard deviations */

/* For each kind: the error of cubic interpolation is about ERROR * colour / sigma^4, with sigma in samples. */
static const float INTERPOLATION_ERROR[3] = {0.07f, 0.16f, 0.37f};
static const float LEAST_FOURTH_POWER[3] = {2.0f, 4.0f, 7.0f};

/* One of the Gaussians that a shape is drawn as: the variance that it adds, in units of the grid's blur. */
typedef struct {
    float blur, weight;
} Pass;

static const Pass UNFILTERED = {0, 1};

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

/* Places `count` shapes, at most LANES, one in each lane. Each gets `passes` footprints in a row, all on the octave
 * that the first needs, and the extent of the last. */
INLINE void place(const Shape *const *shapes, int count, const Grid *grid, int octaves, const Pass *pass, int passes,
                  float tolerance, Footprint *prints, Extent *extents) {
    float fields[10][LANES];
    for (int lane = 0; lane < LANES; lane++) {
        const Shape *shape = shapes[lane < count ? lane : 0];
        const float *colour = shape->colour + grid->first_channel;
        float values[10] = {shape->centre.x, shape->centre.y, shape->across.x, shape->across.y, shape->along.x,
                            shape->along.y, colour[0], colour[grid->channels - 1], shape->kind, shape->unfolded};
        for (int field = 0; field < 10; field++) fields[field][lane] = values[field];
    }
    const Wide *in = (const Wide *)fields;
    Wide x = in[0] * grid->scale.x + grid->origin.x, y = in[1] * grid->scale.y + grid->origin.y, kind = in[8];
    Wide ax = in[2] * grid->scale.x, ay = in[3] * grid->scale.y, bx = in[4] * grid->scale.x, by = in[5] * grid->scale.y;
    Wide area = ax * by - ay * bx, own_xx = ax * ax + bx * bx, own_yy = ay * ay + by * by;
    WideInt octave = {0}, drawable = in[9] > 0;
    for (int index = 0; index < passes; index++) {
        Point added = {pass[index].blur * grid->blur.x, pass[index].blur * grid->blur.y};
        Wide xx = own_xx + added.x, yy = own_yy + added.y, determinant = area * area + added.x * own_yy + added.y * xx;
        Wide reach = SUPPORT * wide_sqrt(xx), height = SUPPORT * wide_sqrt(yy);
        Wide inverse = 1 / determinant, root = wide_sqrt(inverse), sharpness = spread(1),
            weight = spread(pass[index].weight);
        Wide normal_x = (area * by + added.y * ax) * inverse, normal_y = (added.x * ay - area * bx) * inverse;
        if (pass[index].blur > 0) {
            sharpness = wide_sqrt(ax * normal_x + ay * normal_y);
            weight *= wide_abs(area) * root * choose(kind >= (float)EDGE, sharpness, spread(1)) *
                      choose(kind >= (float)RIDGE, sharpness, spread(1));
        }
        drawable &= (determinant > 1e-20f) & (sharpness > 0);
        Wide first = weight * in[6], second = weight * in[7], colour = wide_larger(wide_abs(first), wide_abs(second));
        if (index == 0) octave = octave_for(determinant / (xx + yy), kind, colour, tolerance, octaves);
        Wide zoom = (Wide)((127 - octave) << 23), scale = (Wide)((127 + octave) << 23) / (SUPPORT * sharpness);
        Wide centre_x = x * zoom + (2 - 2 * zoom), centre_y = y * zoom + (2 - 2 * zoom); /* see octave.h */
        Wide out[11] = {centre_x, centre_y, normal_x * scale, normal_y * scale, -ay * root * scale, ax * root * scale,
                        reach * zoom, (ax * ay + bx * by) / xx, SUPPORT * SUPPORT * zoom / (root * reach), first,
                            second};
        WideInt kinds = -(kind >= (float)EDGE) - (kind >= (float)RIDGE);
        for (int lane = 0; lane < count; lane++)
            prints[passes * lane + index] = (Footprint){
                {out[0][lane], out[1][lane]}, {out[2][lane], out[3][lane]}, {out[4][lane], out[5][lane]}, out[6][lane],
                out[7][lane], out[8][lane], {out[9][lane], out[10][lane]}, kinds[lane]};
        if (index < passes - 1) continue;

        drawable &= (x + reach > 0) & (x - reach < grid->width - 1.0f) & (y + height > 0) &
            (y - height < grid->height - 1.0f);
        Wide last = {0};
        for (int level = 0; level < octaves; level++)
            last = choose(octave == level, spread(grid[level].width - 1), last);
        WideInt left = to_whole(wide_clamp(centre_x - reach * zoom + 1, last)) >> 2 & drawable;
        WideInt end = ((to_whole(wide_clamp(centre_x + reach * zoom, last)) >> 2) + 1) & drawable;
        WideInt where = octave | ~drawable, coloured = drawable & (colour != 0) & 1;
        for (int lane = 0; lane < count; lane++)
            extents[lane] = (Extent){where[lane], left[lane], end[lane], coloured[lane]};
    }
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
        const Shape *batch[LANES];
        int size = count - start < LANES ? count - start : LANES;
        for (int lane = 0; lane < size; lane++) batch[lane] = shapes + start + lane;
        place(batch, size, grids, octaves, &UNFILTERED, 1, tolerance, prints + start, extents + start);
    }
}
