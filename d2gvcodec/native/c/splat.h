/* The sum of shapes on a grid, and its gradient. */
#pragma once
#include "records.h"

#define SUPPORT 3.0f /* standard deviations */
#define EDGE_SLOPE (1.45f * SUPPORT)
#define RIDGE_PEAK 1.1f
#define RIDGE_CURVE (1.25f * SUPPORT * SUPPORT)
#define ROWS (LANES / 4) /* of a strip, in one vector */

static const float LANE_INDEX[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
static const float LANE_COLUMN[16] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3};
static const float LANE_ROW[16] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3};

/* Strips [first, end) of a grid. `samples` points at strip `first` of its first channel. */
typedef struct {
    float *samples;
    ptrdiff_t channel_size;
    int first, end;
} Band;

/* A shape on a grid. Its support is where u^2 + v^2 < 1, with u = dot(sample - centre, to_u). */
typedef struct {
    Point centre, to_u, to_v;
    float gain, reach, slope, half_height;
    int first, end; /* strips */
} Footprint;

INLINE int find_footprint(const Shape *shape, const Grid *grid, float blur, const Band *band, Footprint *out) {
    Point a = {shape->across.x * grid->scale.x, shape->across.y * grid->scale.y};
    Point b = {shape->along.x * grid->scale.x, shape->along.y * grid->scale.y};
    Point added = {blur * grid->blur.x, blur * grid->blur.y};
    Point centre = {shape->centre.x * grid->scale.x + grid->origin.x, shape->centre.y * grid->scale.y + grid->origin.y};
    float xx = a.x * a.x + b.x * b.x + added.x, reach = SUPPORT * sqrtf(xx);
    float left = 4.0f * band->first, right = 4.0f * band->end - 1;
    if (!(centre.x + reach > left && centre.x - reach < right)) return 0;

    float area = cross(a, b), yy = a.y * a.y + b.y * b.y;
    float determinant = area * area + added.x * yy + added.y * xx;
    float height = SUPPORT * sqrtf(yy + added.y);
    if (!(determinant > 1e-20f && centre.y + height > 0 && centre.y - height < grid->height - 1)) return 0;
    float inverse = 1 / determinant, root = sqrtf(inverse);
    Point normal = {(area * b.y + added.y * a.x) * inverse, (added.x * a.y - area * b.x) * inverse};
    float sharpness = blur ? sqrtf(dot(a, normal)) : 1, scale = 1 / (SUPPORT * sharpness);
    out->centre = centre;
    out->to_u = (Point){normal.x * scale, normal.y * scale};
    out->to_v = (Point){-a.y * root * scale, a.x * root * scale};
    out->gain = fabsf(area) * root * (shape->kind >= EDGE ? sharpness : 1) * (shape->kind >= RIDGE ? sharpness : 1);
    out->reach = reach;
    out->slope = (a.x * a.y + b.x * b.y) / xx;
    out->half_height = SUPPORT * SUPPORT / (root * reach);
    out->first = (int)clamp(centre.x - reach + 1, left, right) / 4;
    out->end = (int)clamp(centre.x + reach, left, right) / 4 + 1;
    return 1;
}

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
    for (int group = print->first; group < print->end; group += LANES) {                                  \
        WideInt tops, ends;                                                                               \
        find_rows(print, grid, group, &tops, &ends);                                                      \
        Wide dx = 4 * *(const Wide *)LANE_INDEX + (4 * group - print->centre.x);                          \
        Wide dy = __builtin_convertvector(tops, Wide) - print->centre.y;                                  \
        Wide first_u = dx * print->to_u.x + dy * print->to_u.y;                                           \
        Wide first_v = dx * print->to_v.x + dy * print->to_v.y;                                           \
        int strips = print->end - group < LANES ? print->end - group : LANES;                             \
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

INLINE void draw_footprint(int kind, int channels, const Footprint *print, const Grid *grid, const Band *band,
                           const float *colour, float weight) {
    float first = colour[0] * weight, second = colour[channels - 1] * weight;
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

static void draw_band(const Shape *shapes, int count, const Grid *grid, const Band *band, float blur, float weight) {
    for (const Shape *shape = shapes; shape < shapes + count; shape++) {
        const float *colour = shape->colour + grid->first_channel;
        Footprint print;
        if (colour[0] == 0 && colour[grid->channels - 1] == 0) continue;
        if (!find_footprint(shape, grid, blur, band, &print)) continue;
        SPECIALISE(draw_footprint, shape->kind, grid->channels, &print, grid, band, colour, weight * print.gain);
    }
}

INLINE void correlate_footprint(int kind, int channels, const Footprint *print, const Grid *grid, const Band *band,
                                float *out) {
    Wide first = {0}, second = {0};
    FOR_EACH_VECTOR(
        Wide value = bell(depth_at(u, v)) * profile(kind, u, 1);
        first += value * *(Wide *)at;
        if (channels == 2) second += value * *(Wide *)(at + channel_size);)
    out[0] = total(first);
    if (channels == 2) out[1] = total(second);
}

INLINE void gather_footprint(int kind, int channels, const Footprint *print, const Grid *grid, const Band *band,
                             const float *colour, float weight, ShapeGradient *out) {
    Wide first = {0}, second = {0}, sum_u = {0}, sum_v = {0}, sum_uu = {0}, sum_uv = {0}, sum_vu = {0}, sum_vv = {0};
    float first_colour = colour[0], second_colour = colour[channels - 1];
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

INLINE Band band_of(const Grid *grid, float *samples, int first, int end) {
    return (Band){samples + first * strip_size(grid), strips_of(grid) * strip_size(grid), first, end};
}

/* Adds the gradient of `weight` times the dot product of the picture and `errors`, whose padding must be zero. */
EXPORT void gather(const Shape *shapes, int count, const Grid *grid, float *errors, float weight, ShapeGradient *out) {
    unsigned mode = flush_denormals();
    Band band = band_of(grid, errors, 0, strips_of(grid));
    for (int index = 0; index < count; index++) {
        const Shape *shape = shapes + index;
        const float *colour = shape->colour + grid->first_channel;
        Footprint print;
        if (!(shape->unfolded > 0) || !find_footprint(shape, grid, 0, &band, &print)) continue;
        SPECIALISE(gather_footprint, shape->kind, grid->channels, &print, grid, &band, colour, weight, out + index);
    }
    restore_denormals(mode);
}

/* Writes each shape's dot product with `errors`, as if its colour were one, to its channels in out[count][3]. */
EXPORT void correlate(const Shape *shapes, int count, const Grid *grid, float *errors, float *out) {
    unsigned mode = flush_denormals();
    Band band = band_of(grid, errors, 0, strips_of(grid));
    for (int index = 0; index < count; index++) {
        Footprint print;
        float *products = out + 3 * (ptrdiff_t)index + grid->first_channel;
        if (!(shapes[index].unfolded > 0) || !find_footprint(shapes + index, grid, 0, &band, &print)) continue;
        SPECIALISE(correlate_footprint, shapes[index].kind, grid->channels, &print, grid, &band, products);
    }
    restore_denormals(mode);
}
