/* Y, Cb and Cr to 8-bit RGB. picture/colour.py has the twin. */
#pragma once
#include "simd.h"

#define CHROMA_TAPS 4
#define RGB_RUN 256 /* pixels at a time */

/* The chroma samples that one pixel is made from, along one axis. */
typedef struct {
    int32_t index[CHROMA_TAPS];
    float weight[CHROMA_TAPS];
} ChromaTaps;

INLINE float sample_at(const void *plane, ptrdiff_t index, int deep) {
    return deep ? ((const uint16_t *)plane)[index] : ((const uint8_t *)plane)[index];
}

/* Sets pairs[column] to Cb and Cr at the height of one row of pixels. */
INLINE void blend_rows(const void *blue, const void *red, int columns, ChromaTaps down, int deep, float *restrict pairs) {
    for (int column = 0; column < columns; column++) {
        float blue_sum = 0;
        float red_sum = 0;
        for (int tap = 0; tap < CHROMA_TAPS; tap++) {
            ptrdiff_t at = (ptrdiff_t)down.index[tap] * columns + column;
            blue_sum += down.weight[tap] * sample_at(blue, at, deep);
            red_sum += down.weight[tap] * sample_at(red, at, deep);
        }
        pairs[2 * column] = blue_sum;
        pairs[2 * column + 1] = red_sum;
    }
}

INLINE void rgb_run(const void *luma, ptrdiff_t start, int count, const ChromaTaps *across, const float *pairs,
                    const float matrix[3][4], int deep, uint8_t *restrict out) {
    typedef float Pair __attribute__((vector_size(8), aligned(4), may_alias));
    float chroma[RGB_RUN][2];
    uint32_t words[RGB_RUN];
    for (int pixel = 0; pixel < count; pixel++) {
        Pair sum = {0};
        for (int tap = 0; tap < CHROMA_TAPS; tap++)
            sum += across[pixel].weight[tap] * ((const Pair *)pairs)[across[pixel].index[tap]];
        *(Pair *)chroma[pixel] = sum;
    }
    for (int pixel = 0; pixel < count; pixel++) {
        float y = sample_at(luma, start + pixel, deep);
        words[pixel] = 0;
        for (int channel = 0; channel < 3; channel++) {
            const float *row = matrix[channel];
            float value = row[3] + 0.5f + row[0] * y + row[1] * chroma[pixel][0] + row[2] * chroma[pixel][1];
            words[pixel] |= (uint32_t)(int)clamp(value, 0, 255) << 8 * channel;
        }
    }
    /* Each word's spare byte is overwritten by the next word. */
    for (int pixel = 0; pixel < count - 1; pixel++) memcpy(out + 3 * pixel, words + pixel, 4);
    memcpy(out + 3 * (count - 1), words + count - 1, 3);
}

/* Writes out[row][column][3]. The chroma planes are `columns` wide, and `pairs` has room for a row of both.
 * `down` has an entry for each row of pixels, and `across` one for each column.
 * Each row of `matrix` weighs Y, Cb, Cr and 1. `deep` samples have two bytes. */
EXPORT void planes_to_rgb(const void *luma, const void *blue, const void *red, int width, int height, int columns,
                          int deep, const ChromaTaps *across, const ChromaTaps *down, const float matrix[3][4],
                          float *pairs, uint8_t *out) {
    for (int row = 0; row < height; row++) {
        if (deep) blend_rows(blue, red, columns, down[row], 1, pairs);
        else blend_rows(blue, red, columns, down[row], 0, pairs);
        for (int column = 0; column < width; column += RGB_RUN) {
            int count = width - column < RGB_RUN ? width - column : RGB_RUN;
            ptrdiff_t start = (ptrdiff_t)row * width + column;
            if (deep) rgb_run(luma, start, count, across + column, pairs, matrix, 1, out + 3 * start);
            else rgb_run(luma, start, count, across + column, pairs, matrix, 0, out + 3 * start);
        }
    }
}
