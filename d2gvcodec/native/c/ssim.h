/* The gradient of SSIM on the luma plane, with windows of 8 by 8 samples at every fourth sample. */
#pragma once
#include "records.h"

#define SSIM_C1 6.5025f /* (0.01 * 255)^2 */
#define SSIM_C2 58.5225f

/* What is summed over a block of 4 by 4 samples, and what multiplies each part of a window's gradient. */
enum { SUM_SOURCE, SUM_ERROR, SUM_SOURCE_SOURCE, SUM_ERROR_ERROR, SUM_SOURCE_ERROR, SSIM_SUMS };
enum { BY_ONE, BY_SOURCE, BY_ERROR, SSIM_FACTORS };

INLINE Wide load_source(const void *target, ptrdiff_t at, int depth) {
    float values[LANES];
    if (depth == 8)
        for (int lane = 0; lane < LANES; lane++) values[lane] = ((const uint8_t *)target)[at + lane];
    else
        for (int lane = 0; lane < LANES; lane++) values[lane] = ((const uint16_t *)target)[at + lane];
    return *(Wide *)values * (1.0f / (1 << (depth - 8)));
}

INLINE void sum_blocks(const void *target, int depth, const float *errors, ptrdiff_t start, int blocks, int room,
                       float sums[SSIM_SUMS][room]) {
    for (int block = 0; block < blocks; block++) {
        Wide parts[SSIM_SUMS] = {0};
        for (ptrdiff_t at = start + 16 * block; at < start + 16 * (block + 1); at += LANES) {
            Wide source = load_source(target, at, depth), error = *(const Wide *)(errors + at);
            parts[SUM_SOURCE] += source, parts[SUM_ERROR] += error, parts[SUM_SOURCE_SOURCE] += source * source;
            parts[SUM_ERROR_ERROR] += error * error, parts[SUM_SOURCE_ERROR] += source * error;
        }
        for (int sum = 0; sum < SSIM_SUMS; sum++) sums[sum][block] = total(parts[sum]);
    }
}

/* For each window between two strips: 64 times the derivative of 1 - SSIM by one of its samples, as a linear
 * function of that sample's source and error. Entry `window + 1` is written, so that both ends stay zero. */
INLINE void weigh_windows(int windows, int room, const float left[SSIM_SUMS][room], const float right[SSIM_SUMS][room],
                          float factors[restrict SSIM_FACTORS][room]) {
    for (int window = 0; window < windows; window++) {
        float mean[SSIM_SUMS];
        for (int sum = 0; sum < SSIM_SUMS; sum++)
            mean[sum] = (left[sum][window] + left[sum][window + 1] + right[sum][window] + right[sum][window + 1]) / 64;
        float source = mean[SUM_SOURCE], error = mean[SUM_ERROR], picture = source + error;
        float variance = mean[SUM_ERROR_ERROR] - error * error;
        float shared = mean[SUM_SOURCE_SOURCE] + mean[SUM_SOURCE_ERROR] - source * picture;
        float per_light = 1 / (picture * picture + source * source + SSIM_C1);
        float per_contrast = 1 / (2 * shared + variance + SSIM_C2);
        float light = 1 - error * error * per_light, structure = 1 - variance * per_contrast;
        float by_error = 2 * light * per_contrast * structure, by_source = -2 * light * per_contrast * (1 - structure);
        float by_mean = 2 * structure * error * per_light * (1 - error * picture * per_light);
        factors[BY_ONE][window + 1] = by_mean - by_error * error - by_source * source;
        factors[BY_SOURCE][window + 1] = by_source, factors[BY_ERROR][window + 1] = by_error;
    }
}

/* Adds to `errors`, the picture minus `target`, `weight` times the gradient of the windows' sum of 1 - SSIM. */
EXPORT void add_ssim_gradient(const Grid *grid, int depth, const void *target, float weight, float *errors) {
    int strips = grid->width / 4, blocks = grid->height / 4, room = blocks + 1;
    if (strips < 2 || blocks < 2) return;
    float sums[2][SSIM_SUMS][room], factors[2][SSIM_FACTORS][room];
    memset(factors, 0, sizeof factors);
    sum_blocks(target, depth, errors, 0, blocks, room, sums[0]);
    for (int strip = 0; strip < strips; strip++) {
        int here = strip % 2, other = 1 - here;
        ptrdiff_t start = strip * strip_size(grid);
        if (strip + 1 < strips) {
            sum_blocks(target, depth, errors, start + strip_size(grid), blocks, room, sums[other]);
            weigh_windows(blocks - 1, room, sums[here], sums[other], factors[here]);
        } else {
            memset(factors[here], 0, sizeof factors[here]);
        }
        for (int block = 0; block < blocks; block++) {
            float by[SSIM_FACTORS];
            for (int part = 0; part < SSIM_FACTORS; part++)
                by[part] = weight / 64 * (factors[0][part][block] + factors[0][part][block + 1] +
                                          factors[1][part][block] + factors[1][part][block + 1]);
            for (ptrdiff_t at = start + 16 * block; at < start + 16 * (block + 1); at += LANES) {
                Wide *error = (Wide *)(errors + at);
                *error += by[BY_ONE] + by[BY_SOURCE] * load_source(target, at, depth) + by[BY_ERROR] * *error;
            }
        }
    }
}
