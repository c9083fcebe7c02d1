/* Cubic interpolation from one octave to the next finer, and its transpose.
 * Coarse sample c lies on fine sample 2c - 2. A coarse grid is wide enough for its finer grid's last strip. */
#pragma once
#include "records.h"

INLINE Quad between(Quad outer_a, Quad inner_a, Quad inner_b, Quad outer_b) {
    return 0.5625f * (inner_a + inner_b) - 0.0625f * (outer_a + outer_b);
}

/* The four fine samples of a strip, from the two coarse strips that hold their neighbours. */
INLINE Quad widen(Quad a, Quad b, int odd) {
    Quad first = odd ? (Quad){a[2], a[3], b[0], b[1]} : a;
    Quad second = odd ? (Quad){a[3], b[0], b[1], b[2]} : (Quad){a[1], a[2], a[3], b[0]};
    Quad middle = between(first, second, (Quad){first[2], first[3], 0, 0}, (Quad){second[2], second[3], 0, 0});
    return (Quad){second[0], middle[0], second[1], middle[1]};
}

INLINE void add_strip(const Quad *left, const Quad *right, int odd, int height, Quad *out) {
    Quad a = widen(left[0], right[0], odd), b = widen(left[1], right[1], odd), c = widen(left[2], right[2], odd);
    for (int row = 0; 2 * row < height; row++) {
        Quad d = widen(left[row + 3], right[row + 3], odd);
        out[2 * row] += b;
        out[2 * row + 1] += between(a, b, c, d);
        a = b, b = c, c = d;
    }
}

/* Adds the octave after `fine`, if there is one, to a band of `fine`. */
static void add_coarser(const Grid *fine, const Band *band, const float *octaves) {
    const Grid *coarse = fine + 1;
    for (int channel = 0; channel < fine->channels && coarse->width; channel++) {
        for (int strip = band->first; strip < band->end; strip++) {
            const float *left = octaves + coarse->offset + channel * channel_size_of(coarse) + strip / 2 * strip_size(coarse);
            const Quad *right = (const Quad *)(left + strip_size(coarse));
            Quad *out = (Quad *)(band->samples + channel * band->channel_size + (strip - band->first) * strip_size(fine));
            if (strip % 2) add_strip((const Quad *)left, right, 1, fine->height, out);
            else add_strip((const Quad *)left, right, 0, fine->height, out);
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
            Quad *out = (Quad *)(octaves + coarse->offset + channel * channel_size_of(coarse) + strip * strip_size(coarse));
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
