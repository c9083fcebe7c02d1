/* Cubic interpolation from one octave to the next finer, and its transpose.
 * Coarse sample c lies on fine sample 2c - 2. A coarse grid is wide enough for its finer grid's last strip. */
#pragma once
#include "records.h"
#include "transpose.h"

#define ROWS (LANES / 4) /* of a strip, in one vector */

#define BETWEEN(outer_a, inner_a, inner_b, outer_b) \
    (0.5625f * ((inner_a) + (inner_b)) - 0.0625f * ((outer_a) + (outer_b)))

INLINE Quad between(Quad outer_a, Quad inner_a, Quad inner_b, Quad outer_b) {
    return BETWEEN(outer_a, inner_a, inner_b, outer_b);
}

/* Rows of a fine strip, from the two coarse strips that hold their neighbours. */
INLINE Wide widen(Wide a, Wide b, int odd) {
    Wide near = odd ? PICK(a, b, 2, 3, 0, 1) : a, far = odd ? PICK(near, b, 2, 2, 2, 2) : PICK(near, b, 2, 2, 0, 0);
    return BETWEEN(PICK(near, near, 1, 0, 2, 1), PICK(near, near, 1, 1, 2, 2), PICK(near, near, 1, 2, 2, 3),
                   PICK(near, far, 1, 3, 0, 2));
}

/* The first or the second half of the rows of `even` and `odd`, taken in turn. */
INLINE Wide interleave(Wide even, Wide odd, int second) {
#if LANES == 16
    WideInt lanes = {0, 1, 2, 3, 16, 17, 18, 19, 4, 5, 6, 7, 20, 21, 22, 23};
    return _mm512_permutex2var_ps(even, (__m512i)(lanes + 8 * second), odd);
#elif LANES == 8
    return (Wide)(second ? _mm256_permute2f128_ps(even, odd, 0x31) : _mm256_permute2f128_ps(even, odd, 0x20));
#else
    return second ? odd : even;
#endif
}

#define ROWS_AT_ONCE 64 /* of the coarser strips */

INLINE void add_strip(const float *left, const float *right, int odd, int height, float *out) {
    for (int top = 0; 2 * top < height; top += ROWS_AT_ONCE) {
        float widened[4 * (ROWS_AT_ONCE + 2 * PADDING)];
        int rows = (height + 1) / 2 - top < ROWS_AT_ONCE ? (height + 1) / 2 - top : ROWS_AT_ONCE;
        for (int row = 0; row < (rows + ROWS - 1) / ROWS * ROWS + 3; row += ROWS) {
            ptrdiff_t at = 4 * (top + row);
            *(Wide *)(widened + 4 * row) = widen(*(const Wide *)(left + at), *(const Wide *)(right + at), odd);
        }
        for (int row = 0, fine = 2 * top; row < rows; row += ROWS, fine += 2 * ROWS) {
            const float *at = widened + 4 * row;
            Wide on = *(const Wide *)(at + 4);
            Wide below = BETWEEN(*(const Wide *)at, on, *(const Wide *)(at + 8), *(const Wide *)(at + 12));
            *(Wide *)(out + 4 * fine) += interleave(on, below, 0);
            if (fine + ROWS < height) *(Wide *)(out + 4 * (fine + ROWS)) += interleave(on, below, 1);
        }
    }
}

/* Adds the octave after `fine`, if there is one, to a band of `fine`. */
static void add_coarser(const Grid *fine, const Band *band, const float *octaves) {
    const Grid *coarse = fine + 1;
    for (int channel = 0; channel < fine->channels && coarse->width; channel++) {
        for (int strip = band->first; strip < band->end; strip++) {
            const float *left = octaves + coarse->offset + channel * channel_size_of(coarse) +
                strip / 2 * strip_size(coarse);
            const float *right = left + strip_size(coarse);
            float *out = band->samples + channel * band->channel_size + (strip - band->first) * strip_size(fine);
            if (strip % 2) add_strip(left, right, 1, fine->height, out);
            else add_strip(left, right, 0, fine->height, out);
        }
    }
}

/* One row of a coarse strip, from the four fine strips under it. Strips outside the grid have a weight of zero. */
INLINE Quad narrow(const Quad *const *strips, const float *weights, int row, int height) {
    if (row < 0 || row >= height) return (Quad){0};
    Quad p = strips[0][row] * weights[0], q = strips[1][row] * weights[1];
    Quad r = strips[2][row] * weights[2], s = strips[3][row] * weights[3];
    Quad before = {p[1], p[3], q[1], q[3]}, after = {r[1], r[3], s[1], s[3]}, even = {r[0], r[2], s[0], s[2]};
    Quad inner = {before[2], before[3], after[0], after[1]};
    return (Quad){q[2], even[0], even[1], even[2]} +
           between((Quad){before[1], before[2], inner[1], inner[2]}, inner,
                   (Quad){inner[1], inner[2], after[1], after[2]}, after);
}

/* Sets strips [first, end) of the octave after `fine` from `fine`, whose padding must be zero. */
static void gather_coarser(const Grid *fine, float *octaves, int first, int end) {
    const Grid *coarse = fine + 1;
    for (int channel = 0; channel < fine->channels; channel++) {
        for (int strip = first; strip < end; strip++) {
            const Quad *strips[4];
            float weights[4];
            for (int index = 0; index < 4; index++) {
                int under = 2 * strip - 2 + index, inside = under >= 0 && under < strips_of(fine);
                strips[index] = (const Quad *)(octaves + fine->offset + channel * channel_size_of(fine) +
                                               inside * under * strip_size(fine));
                weights[index] = inside;
            }
            Quad *out = (Quad *)(octaves + coarse->offset + channel * channel_size_of(coarse) +
                                 strip * strip_size(coarse));
            Quad a = {0}, b = {0}, c = {0};
            for (int row = 0; row < coarse->height; row++) {
                Quad d = narrow(strips, weights, 2 * row + 1, fine->height);
                out[row] = narrow(strips, weights, 2 * row - 2, fine->height) + between(a, b, c, d);
                a = b, b = c, c = d;
            }
            memset(out + coarse->height, 0, PADDING * sizeof(Quad));
        }
    }
}
