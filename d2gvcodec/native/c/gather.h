/* The gradient of the sum of footprints. */
#pragma once
#include "splat.h"

/* Minus the bell's derivative by u^2 is PULL_SCALE * depth * (PULL_DEPTH + depth^4). */
#define PULL_SCALE (6 * BELL_SCALE)
#define PULL_DEPTH (BELL_SQUARE / 3)

/* Sums over a footprint's samples. All lack the constant factors of the bell and of the kind's profile. */
typedef struct {
    Wide colour[2];      /* the value times each channel's error */
    Wide u, v;           /* minus half the value's derivative by u and by v, times the error */
    Wide uu, uv, vu, vv; /* those two, times u and times v */
} Sums;

INLINE void add_samples(int kind, int channels, int moving, const Footprint *print, Wide u, Wide v, const float *at,
                        ptrdiff_t channel_size, Sums *sums) {
    Wide uu = u * u;
    Wide depth = wide_larger(1 - v * v - uu, spread(0));
    Wide square = depth * depth;
    Wide bell_factor = square * square + BELL_SQUARE;
    Wide profile = spread(1);
    if (kind == EDGE) profile = u;
    if (kind == RIDGE) profile = RIDGE_PEAK / RIDGE_CURVE - uu;
    Wide error = *(const Wide *)at;
    Wide belled; /* the bell times the error */
    if (channels == 2) {
        Wide other = *(const Wide *)(at + channel_size);
        Wide bell = square * bell_factor;
        sums->colour[0] += (bell * profile) * error;
        sums->colour[1] += (bell * profile) * other;
        error = print->colour[0] * error + print->colour[1] * other;
        belled = bell * error;
    } else {
        belled = (square * error) * bell_factor;
        sums->colour[0] += belled * profile;
    }
    if (!moving) return;
    Wide pull = (depth * error) * (bell_factor + (PULL_DEPTH - BELL_SQUARE)) * profile;
    Wide by_v = pull * v;
    if (kind == RIDGE) pull += BELL_SCALE / PULL_SCALE * belled;
    Wide by_u = pull * u;
    if (kind == EDGE) by_u -= BELL_SCALE / PULL_SCALE / 2 * belled;
    sums->u += by_u;
    sums->v += by_v;
    sums->uu += by_u * u;
    sums->uv += by_u * v;
    sums->vv += by_v * v;
    if (kind != BLOB) sums->vu += by_v * u;
}

/* A footprint that is not `moving` has no colour, so only its colour has a gradient. */
INLINE void gather_footprint(int kind, int channels, int moving, const Footprint *print, Extent extent,
                             const Grid *grid, const float *octaves, float weight, ShapeGradient *out) {
    Wide lane_u = *(const Wide *)LANE_COLUMN * print->to_u.x + *(const Wide *)LANE_ROW * print->to_u.y;
    Wide lane_v = *(const Wide *)LANE_COLUMN * print->to_v.x + *(const Wide *)LANE_ROW * print->to_v.y;
    Wide u_step = spread(ROWS * print->to_u.y);
    Wide v_step = spread(ROWS * print->to_v.y);
    ptrdiff_t stride = strip_size(grid);
    ptrdiff_t channel_size = channel_size_of(grid);
    Sums sums = {0};
    for (int group = extent.first; group < extent.end; group += LANES) {
        Rows rows = find_rows(print, grid, group);
        Wide first_u = rows.dx * print->to_u.x + rows.dy * print->to_u.y;
        Wide first_v = rows.dx * print->to_v.x + rows.dy * print->to_v.y;
        WideInt tops = 4 * rows.top;
        WideInt ends = 4 * rows.end;
        int strips = extent.end - group < LANES ? extent.end - group : LANES;
        const float *strip = octaves + grid->offset + group * stride;
        for (int index = 0; index < strips; index++, strip += stride) {
            Wide u = lane_u + first_u[index];
            Wide v = lane_v + first_v[index];
            for (const float *at = strip + tops[index]; at < strip + ends[index]; at += LANES) {
                add_samples(kind, channels, moving, print, u, v, at, channel_size, &sums);
                u += u_step;
                v += v_step;
            }
        }
    }
    weight *= kind == RIDGE ? RIDGE_CURVE : kind == EDGE ? EDGE_SLOPE : 1;
    Quad first = totals(sums.colour[0], sums.colour[1], sums.u, sums.v);
    for (int channel = 0; channel < channels; channel++)
        out->colour[grid->first_channel + channel] += BELL_SCALE * weight * first[channel];
    if (!moving) return;

    Quad second = SUPPORT * totals(sums.uu, kind == BLOB ? sums.uv : sums.vu, sums.uv, sums.vv);
    float factor = 2 * PULL_SCALE * weight * (channels == 1 ? print->colour[0] : 1);
    Point to_u = {print->to_u.x * grid->scale.x * factor, print->to_u.y * grid->scale.y * factor};
    Point to_v = {print->to_v.x * grid->scale.x * factor, print->to_v.y * grid->scale.y * factor};
    Point moments[3] = {{first[2], first[3]}, {second[0], second[1]}, {second[2], second[3]}};
    Point *targets[3] = {&out->centre, &out->across, &out->along};
    for (int index = 0; index < 3; index++) {
        targets[index]->x += to_u.x * moments[index].x + to_v.x * moments[index].y;
        targets[index]->y += to_u.y * moments[index].x + to_v.y * moments[index].y;
    }
}

/* Makes the kind a constant, so that each case gets a loop of its own. */
#define GATHER_BY_KIND(...)                                              \
    (print->kind >= RIDGE  ? gather_footprint(RIDGE, __VA_ARGS__)        \
     : print->kind >= EDGE ? gather_footprint(EDGE, __VA_ARGS__)         \
                           : gather_footprint(BLOB, __VA_ARGS__))

/* Adds the gradient of `weight` times the dot product of the picture and the errors in `octaves`. */
EXPORT void gather(const Footprint *prints, const Extent *extents, int count, const Grid *grids, const float *octaves,
                   float weight, ShapeGradient *out) {
    unsigned mode = flush_denormals();
    for (int index = 0; index < count; index++) {
        const Footprint *print = prints + index;
        Extent extent = extents[index];
        if (extent.octave < 0) continue;
        const Grid *grid = grids + extent.octave;
        int is_luma = grids->channels == 1;
        if (is_luma && extent.coloured) GATHER_BY_KIND(1, 1, print, extent, grid, octaves, weight, out + index);
        else if (is_luma) GATHER_BY_KIND(1, 0, print, extent, grid, octaves, weight, out + index);
        else if (extent.coloured) GATHER_BY_KIND(2, 1, print, extent, grid, octaves, weight, out + index);
        else GATHER_BY_KIND(2, 0, print, extent, grid, octaves, weight, out + index);
    }
    restore_denormals(mode);
}
