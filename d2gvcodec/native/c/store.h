/* Strips of floats to rows of integers. */
#pragma once
#include "splat.h"

#define ROWS_AHEAD 16 /* going down a picture is a stride too long for the processor to foresee */

#if defined(__x86_64__)
/* The packing instructions work within 128 bits, which is one row of a strip, so they also put the rows in order. */
INLINE void store_four_strips(const float *samples, ptrdiff_t stride, char *out, ptrdiff_t line) {
    WideInt parts[4];
    for (int part = 0; part < 4; part++)
        parts[part] = to_whole(wide_smaller(*(const Wide *)(samples + part * stride) + 0.5f, spread(255)));
#if LANES == 16
    __m512i packed = _mm512_packus_epi16(_mm512_packs_epi32((__m512i)parts[0], (__m512i)parts[1]),
                                         _mm512_packs_epi32((__m512i)parts[2], (__m512i)parts[3]));
#elif LANES == 8
    __m256i packed = _mm256_packus_epi16(_mm256_packs_epi32((__m256i)parts[0], (__m256i)parts[1]),
                                         _mm256_packs_epi32((__m256i)parts[2], (__m256i)parts[3]));
#else
    __m128i packed = _mm_packus_epi16(_mm_packs_epi32((__m128i)parts[0], (__m128i)parts[1]),
                                      _mm_packs_epi32((__m128i)parts[2], (__m128i)parts[3]));
#endif
    for (int row = 0; row < ROWS; row++) {
        memcpy(out + row * line, (const char *)&packed + 16 * row, 16);
        __builtin_prefetch(out + (row + ROWS_AHEAD) * line, 1);
    }
}
#endif

INLINE void store_band(const Grid *grid, const Band *band, int channel, float scale, float peak, int bytes, char *out) {
    const float *samples = band->samples + channel * band->channel_size;
    __attribute__((unused)) int whole_strips = band->end < grid->width / 4 ? band->end : grid->width / 4;
    for (int top = 0; top < grid->height; top += ROWS) {
        int rows = grid->height - top < ROWS ? grid->height - top : ROWS;
        int strip = band->first;
#if defined(__x86_64__)
        for (; bytes == 1 && rows == ROWS && strip + 4 <= whole_strips; strip += 4)
            store_four_strips(samples + (strip - band->first) * strip_size(grid) + 4 * top, strip_size(grid),
                              out + (ptrdiff_t)top * grid->width + 4 * strip, grid->width);
#endif
        for (; strip < band->end; strip++) {
            Wide value = *(const Wide *)(samples + (strip - band->first) * strip_size(grid) + 4 * top);
            value = wide_smaller(wide_larger(value * scale + 0.5f, spread(0)), spread(peak));
            WideInt whole = __builtin_convertvector(value, WideInt);
            typedef uint8_t Bytes __attribute__((vector_size(LANES)));
            typedef uint16_t Words __attribute__((vector_size(2 * LANES)));
            Words words = __builtin_convertvector(whole, Words);
            Bytes narrow = __builtin_convertvector(words, Bytes);
            const char *packed = bytes == 1 ? (const char *)&narrow : (const char *)&words;
            char *at = out + ((ptrdiff_t)top * grid->width + 4 * strip) * bytes;
            ptrdiff_t line = (ptrdiff_t)grid->width * bytes;
            int columns = grid->width - 4 * strip;
            if (rows == ROWS && columns >= 4)
                for (int row = 0; row < ROWS; row++) memcpy(at + row * line, packed + 4 * row * bytes, 4 * bytes);
            else
                for (int row = 0; row < rows; row++)
                    memcpy(at + row * line, packed + 4 * row * bytes, (columns < 4 ? columns : 4) * bytes);
        }
    }
}

INLINE void store_row(const float *restrict row, int count, int depth, void *restrict out) {
    float scale = 1 << (depth - 8);
    float peak = (1 << depth) - 1;
    if (depth == 8) {
        for (int index = 0; index < count; index++) ((uint8_t *)out)[index] = (int)clamp(row[index] + 0.5f, 0, 255);
    } else {
        for (int index = 0; index < count; index++)
            ((uint16_t *)out)[index] = (int)clamp(row[index] * scale + 0.5f, 0, peak);
    }
}
