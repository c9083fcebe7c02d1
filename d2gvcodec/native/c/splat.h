/* The sum of shapes on a grid, and its gradient. */
#pragma once
#include "footprint.h"
#include "octave.h"

#define EDGE_SLOPE (1.45f * SUPPORT)
#define RIDGE_PEAK 1.1f
#define RIDGE_CURVE (1.25f * SUPPORT * SUPPORT)

static const float LANE_INDEX[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
static const float LANE_COLUMN[16] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3};
static const float LANE_ROW[16] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3};

/* The rows [top, end) that a footprint may touch, in each of the LANES strips from `strip` on. */
INLINE void find_rows(const Footprint *print, const Grid *grid, int strip, WideInt *top, WideInt *end) {
    Wide middle = 4 * *(const Wide *)LANE_INDEX + (4 * strip + 1.5f - print->centre.x);
    Wide nearest = wide_larger(wide_abs(middle) - 1.5f, spread(0)) * (1 / print->reach);
    Wide half = print->half_height * (1 - 0.5f * nearest * nearest) + 1.5f * fabsf(print->slope);
    Wide row = print->centre.y + 1 + print->slope * middle, limit = spread(grid->height);
    *top = __builtin_convertvector(wide_smaller(wide_larger(row - half, spread(0)), limit), WideInt);
    *end = __builtin_convertvector(wide_smaller(wide_larger(row + half, spread(0)), limit), WideInt);
}

/* Runs the statements for each vector of samples under `print`, with `u`, `v` and the pointer `at` in scope. */
#define FOR_EACH_VECTOR(...)                                                                              \
    Wide lane_u = *(const Wide *)LANE_COLUMN * print->to_u.x + *(const Wide *)LANE_ROW * print->to_u.y;   \
    Wide lane_v = *(const Wide *)LANE_COLUMN * print->to_v.x + *(const Wide *)LANE_ROW * print->to_v.y;   \
    Wide down_u = spread(ROWS * print->to_u.y), down_v = spread(ROWS * print->to_v.y);                    \
    ptrdiff_t stride = strip_size(grid), channel_size = band->channel_size;                               \
    int last = extent.end < band->end ? extent.end : band->end;                                           \
    for (int group = extent.first > band->first ? extent.first : band->first; group < last; group += LANES) { \
        WideInt tops, ends;                                                                               \
        find_rows(print, grid, group, &tops, &ends);                                                      \
        Wide dx = 4 * *(const Wide *)LANE_INDEX + (4 * group - print->centre.x);                          \
        Wide dy = __builtin_convertvector(tops, Wide) - print->centre.y;                                  \
        Wide first_u = dx * print->to_u.x + dy * print->to_u.y;                                           \
        Wide first_v = dx * print->to_v.x + dy * print->to_v.y;                                           \
        int strips = last - group < LANES ? last - group : LANES;                                         \
        float *strip = band->samples + (group - band->first) * stride;                                    \
        for (int index = 0; index < strips; index++, strip += stride) {                                   \
            Wide u = lane_u + first_u[index], v = lane_v + first_v[index];                                \
            float *at = strip + 4 * tops[index], *stop = strip + 4 * ends[index];                         \
            for (; at < stop; at += LANES, u += down_u, v += down_v) {                                    \
                __VA_ARGS__                                                                               \
            }                                                                                             \
        }                                                                                                 \
    }

/* Calls `function(kind, channels, ...)` with both as constants, so that each case gets a loop of its own. */
#define SPECIALISE(function, kind, channels, ...)                                                         \
    if (channels == 1)                                                                                    \
        kind >= RIDGE  ? function(RIDGE, 1, __VA_ARGS__)                                                  \
        : kind >= EDGE ? function(EDGE, 1, __VA_ARGS__)                                                   \
                       : function(BLOB, 1, __VA_ARGS__);                                                  \
    else                                                                                                  \
        kind >= RIDGE  ? function(RIDGE, 2, __VA_ARGS__)                                                  \
        : kind >= EDGE ? function(EDGE, 2, __VA_ARGS__)                                                   \
                       : function(BLOB, 2, __VA_ARGS__)

INLINE Wide depth_at(Wide u, Wide v) { return wide_larger(1 - v * v - u * u, spread(0)); }

INLINE Wide bell(Wide depth) {
    Wide square = depth * depth;
    return square * (0.35f + 0.65f * (square * square));
}

INLINE Wide profile(int kind, Wide u, float colour) {
    if (kind == RIDGE) return colour * RIDGE_PEAK - colour * RIDGE_CURVE * (u * u);
    if (kind == EDGE) return colour * EDGE_SLOPE * u;
    return spread(colour);
}

INLINE void draw_footprint(int kind, int channels, const Footprint *print, Extent extent, const Grid *grid,
                           const Band *band) {
    float first = print->colour[0], second = print->colour[1];
    FOR_EACH_VECTOR(
        Wide value = bell(depth_at(u, v));
        if (channels == 1) {
            *(Wide *)at += value * profile(kind, u, first);
        } else {
            value *= profile(kind, u, 1);
            *(Wide *)at += first * value;
            *(Wide *)(at + channel_size) += second * value;
        })
}

/* Runs the statements with the `index` of each coloured extent that lies on `octave` and meets `band`. */
#define FOR_EACH_IN_BAND(...)                                                                             \
    for (int start = 0; start < count; start += 256) {                                                    \
        uint8_t chosen[256]; /* gathered without branches, since most footprints lie elsewhere */         \
        uint8_t meets[256];                                                                               \
        int found = 0, batch = count - start < 256 ? count - start : 256, any = 0;                        \
        int16_t level = octave, left = band->first, right = band->end;                                    \
        for (int at = 0; at < batch; at++) {                                                              \
            const Extent *extent = extents + start + at;                                                  \
            any |= meets[at] = (extent->octave == level) & (extent->first < right) &                      \
                               (extent->end > left) & extent->coloured;                                   \
        }                                                                                                 \
        for (int at = 0; at < batch && any; at++) chosen[found] = at, found += meets[at];                 \
        for (int next = 0; next < found; next++) {                                                        \
            int index = start + chosen[next];                                                             \
            __VA_ARGS__;                                                                                  \
        }                                                                                                 \
    }

/* Adds the footprints that lie on octave `octave` to a band of it. */
static void draw_band(const Footprint *prints, const Extent *extents, int count, const Grid *grids, int octave,
                      const Band *band) {
    const Grid *grid = grids + octave;
    FOR_EACH_IN_BAND(const Footprint *print = prints + index;
                     SPECIALISE(draw_footprint, print->kind, grid->channels, print, extents[index], grid, band))
}

INLINE void correlate_footprint(int kind, int channels, const Footprint *print, Extent extent, const Grid *grid,
                                const Band *band, float weight, float *out) {
    Wide first = {0}, second = {0};
    FOR_EACH_VECTOR(
        Wide value = bell(depth_at(u, v)) * profile(kind, u, 1);
        first += value * *(Wide *)at;
        if (channels == 2) second += value * *(Wide *)(at + channel_size);)
    out[grid->first_channel] += weight * total(first);
    if (channels == 2) out[grid->first_channel + 1] += weight * total(second);
}

INLINE void gather_footprint(int kind, int channels, const Footprint *print, Extent extent, const Grid *grid,
                             const Band *band, float weight, ShapeGradient *out) {
    Wide first = {0}, second = {0}, sum_u = {0}, sum_v = {0}, sum_uu = {0}, sum_uv = {0}, sum_vu = {0}, sum_vv = {0};
    float first_colour = print->colour[0], second_colour = print->colour[1];
    FOR_EACH_VECTOR(
        Wide depth = depth_at(u, v), square = depth * depth, fourth = square * square;
        Wide value = square * (0.35f + 0.65f * fourth), error = *(Wide *)at, shape = profile(kind, u, 1);
        if (channels == 2) {
            Wide other = *(Wide *)(at + channel_size);
            first += value * shape * error;
            second += value * shape * other;
            error = first_colour * error + second_colour * other;
        }
        Wide shaped = shape * error;
        if (channels == 1) first += value * shaped;
        /* Minus half the derivative of the value by u and by v, times the error. */
        Wide pull = depth * (0.7f + 3.9f * fourth) * shaped, by_u = pull * u, by_v = pull * v;
        if (kind == EDGE) by_u -= 0.5f * EDGE_SLOPE * (value * error);
        if (kind == RIDGE) by_u += RIDGE_CURVE * u * (value * error);
        sum_u += by_u; sum_v += by_v; sum_uu += by_u * u; sum_uv += by_u * v; sum_vv += by_v * v;
        if (kind != BLOB) sum_vu += by_v * u;)
    out->colour[grid->first_channel] += weight * total(first);
    if (channels == 2) out->colour[grid->first_channel + 1] += weight * total(second);

    float factor = 2 * weight * (channels == 1 ? first_colour : 1), uv = total(sum_uv);
    Point to_u = {print->to_u.x * grid->scale.x * factor, print->to_u.y * grid->scale.y * factor};
    Point to_v = {print->to_v.x * grid->scale.x * factor, print->to_v.y * grid->scale.y * factor};
    Point moments[3] = {{total(sum_u), total(sum_v)},
                        {SUPPORT * total(sum_uu), SUPPORT * (kind == BLOB ? uv : total(sum_vu))},
                        {SUPPORT * uv, SUPPORT * total(sum_vv)}};
    Point *targets[3] = {&out->centre, &out->across, &out->along};
    for (int index = 0; index < 3; index++) {
        targets[index]->x += to_u.x * moments[index].x + to_v.x * moments[index].y;
        targets[index]->y += to_u.y * moments[index].x + to_v.y * moments[index].y;
    }
}

/* Adds the gradient of `weight` times the dot product of the picture and the errors in `octaves`. */
EXPORT void gather(const Footprint *prints, const Extent *extents, int count, const Grid *grids, float *octaves,
                   float weight, ShapeGradient *out) {
    unsigned mode = flush_denormals();
    for (int index = 0; index < count; index++) {
        const Footprint *print = prints + index;
        Extent extent = extents[index];
        if (extent.octave < 0) continue;
        const Grid *grid = grids + extent.octave;
        Band band = band_of(grid, octaves, 0, strips_of(grid));
        if (extent.coloured) {
            SPECIALISE(gather_footprint, print->kind, grid->channels, print, extent, grid, &band, weight, out + index);
        } else {
            SPECIALISE(correlate_footprint, print->kind, grid->channels, print, extent, grid, &band, weight,
                       out[index].colour);
        }
    }
    restore_denormals(mode);
}
