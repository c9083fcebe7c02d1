/* Y, Cb and Cr to 8-bit RGB. picture/colour.py has the twin. */
#pragma once
#include "footprint.h"
#include "transpose.h"

#define CHROMA_TAPS 4

/* For each pixel along one axis, the first of the chroma samples that it is made from, and their weights. */
typedef struct {
    int32_t first;
    float weight[CHROMA_TAPS]; /* zero for those past the plane's end */
} ChromaTaps;

INLINE float sample_at(const void *plane, ptrdiff_t index, int deep) {
    return deep ? ((const uint16_t *)plane)[index] : ((const uint8_t *)plane)[index];
}

/* A chroma plane at the height of one row of pixels. */
INLINE void blend_rows(const void *plane, int columns, int rows, ChromaTaps down, int deep, float *restrict out) {
    ptrdiff_t starts[CHROMA_TAPS];
    for (int tap = 0; tap < CHROMA_TAPS; tap++)
        starts[tap] = (ptrdiff_t)(down.first + tap < rows ? down.first + tap : rows - 1) * columns;
    for (int column = 0; column < columns; column++) {
        float sum = 0;
        for (int tap = 0; tap < CHROMA_TAPS; tap++)
            sum += down.weight[tap] * sample_at(plane, starts[tap] + column, deep);
        out[column] = sum;
    }
}

/* LANES pixels as words of red, green, blue and a spare byte. Cr lies `line` floats after Cb. */
INLINE WideInt rgb_words(Wide luma, const float *chroma, ptrdiff_t line, const ChromaTaps *across,
                         const float matrix[3][4]) {
    const float *weighted[LANES];
    const float *sampled[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        weighted[lane] = across[lane].weight;
        sampled[lane] = chroma + across[lane].first;
    }
    Wide weights[CHROMA_TAPS];
    Wide colours[2] = {0};
    load_fields(weighted, 0, weights);
    for (int plane = 0; plane < 2; plane++) {
        Wide samples[CHROMA_TAPS];
        load_fields(sampled, plane * line, samples);
        for (int tap = 0; tap < CHROMA_TAPS; tap++) colours[plane] += weights[tap] * samples[tap];
    }
    WideInt words = {0};
    for (int channel = 0; channel < 3; channel++) {
        const float *row = matrix[channel];
        Wide value = (row[3] + 0.5f) + row[0] * luma + row[1] * colours[0] + row[2] * colours[1];
        words |= to_whole(wide_clamp(value, spread(255))) << 8 * channel;
    }
    return words;
}

/* Writes out[row][column][3]. The chroma planes are `columns` by `rows`, and `deep` samples have two bytes.
 * `down` has an entry for each row of pixels, and `across` one for each column and LANES more.
 * Each row of `matrix` weighs Y, Cb, Cr and 1. `lines` is four rows of `line` zeros, LANES more than the width. */
EXPORT void planes_to_rgb(const void *luma, const void *blue, const void *red, int width, int height, int columns,
                          int rows, int deep, const ChromaTaps *across, const ChromaTaps *down,
                          const float matrix[3][4], float *lines, int line, uint8_t *out) {
    float *restrict brightness = lines + 2 * line; /* after Cb and Cr */
    int32_t *words = (int32_t *)(lines + 3 * line);
    for (ptrdiff_t row = 0; row < height; row++, out += 3 * width) {
        for (int plane = 0; plane < 2; plane++) {
            if (deep) blend_rows(plane ? red : blue, columns, rows, down[row], 1, lines + plane * line);
            else blend_rows(plane ? red : blue, columns, rows, down[row], 0, lines + plane * line);
        }
        for (int column = 0; column < width; column++) brightness[column] = sample_at(luma, row * width + column, deep);
        for (int column = 0; column < width; column += LANES) {
            Wide lumas = *(const Wide *)(brightness + column);
            *(WideInt *)(words + column) = rgb_words(lumas, lines, line, across + column, matrix);
        }
        /* Each word's spare byte is overwritten by the next word. */
#pragma GCC unroll 4
        for (ptrdiff_t column = 0; column < width - 1; column++) memcpy(out + 3 * column, words + column, 4);
        memcpy(out + 3 * (width - 1), words + width - 1, 3);
    }
}
