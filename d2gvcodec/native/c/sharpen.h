/* Version 2's filter for smaller pictures: taps down each strip as it is drawn, then across each row. */
#pragma once
#include "store.h"

#define MOST_TAPS 10
#define MARGIN 8 /* floats on each side of a row, which repeat its ends */

/* Along one axis. There are 3 taps for a factor of 1, and MOST_TAPS for a factor of 2. They are symmetrical. */
typedef struct {
    int32_t factor;
    float taps[MOST_TAPS];
} Filter;

INLINE int taps_of(int factor) { return factor == 2 ? MOST_TAPS : 3; }

/* Between the two passes, the samples are rows[channel][row][MARGIN + column + MARGIN]. */
INLINE ptrdiff_t row_size(const Grid *grid) { return 4 * strips_of(grid) + 2 * MARGIN; }

INLINE Quad filtered_row(const Quad *strip, int first, int height, int count, const float *taps, int clamped) {
    Quad sum = {0};
    for (int tap = 0; tap < count / 2 + count % 2; tap++) {
        int above = first + tap;
        int below = first + count - 1 - tap;
        if (clamped) {
            above = above < 0 ? 0 : above;
            below = below < height ? below : height - 1;
        }
        float weight = 2 * tap + 1 == count ? taps[tap] / 2 : taps[tap]; /* the middle row is both */
        sum += weight * (strip[above] + strip[below]);
    }
    return sum;
}

INLINE void filter_strips(const Grid *grid, const Band *band, int channel, int factor, Filter down, float *rows) {
    int count = taps_of(factor);
    int height = grid->height;
    ptrdiff_t stride = strip_size(grid);
    ptrdiff_t line = row_size(grid);
    for (int group = band->first; group < band->end; group += 4) { /* four strips fill a cache line of a row */
        int strips = band->end - group < 4 ? band->end - group : 4;
        const float *samples = band->samples + channel * band->channel_size + (group - band->first) * stride;
        float *out = rows + channel * (height / factor) * line + MARGIN + 4 * group;
        for (int row = 0; row < height; row += factor, out += line) {
            int first = row - (count - factor) / 2;
            int clamped = first < 0 || first + count > height;
            for (int index = 0; index < strips; index++) {
                const Quad *strip = (const Quad *)(samples + index * stride);
                ((Quad *)out)[index] = clamped ? filtered_row(strip, first, height, count, down.taps, 1)
                                               : filtered_row(strip, first, height, count, down.taps, 0);
            }
        }
    }
}

static void filter_down(const Grid *grid, const Band *band, const Filter *down, float *rows) {
    for (int channel = 0; channel < grid->channels; channel++) {
        if (down->factor == 2) filter_strips(grid, band, channel, 2, *down, rows);
        else filter_strips(grid, band, channel, 1, *down, rows);
    }
}

/* The result takes the place of the row, from the start of its margin. */
INLINE void filter_row(float *row, int width, int factor, Filter across) {
    enum { RUN = 128 };
    int count = taps_of(factor);
    for (int index = 0; index < MARGIN; index++) {
        row[index] = row[MARGIN];
        row[MARGIN + width + index] = row[MARGIN + width - 1];
    }
    for (int start = 0; start < width / factor; start += RUN) {
        float phases[2][RUN + MOST_TAPS]; /* the even and the odd samples, or all in the first */
        const float *in = row + MARGIN + factor * start - (count - factor) / 2;
        int length = width / factor - start < RUN ? width / factor - start : RUN;
        for (int index = 0; index < length + count / factor - 1; index++)
            for (int phase = 0; phase < factor; phase++) phases[phase][index] = in[factor * index + phase];
        for (int index = 0; index < length; index++) {
            float sum = 0;
            for (int tap = 0; tap < count; tap++) sum += across.taps[tap] * phases[tap % factor][index + tap / factor];
            row[start + index] = sum;
        }
    }
}

/* Filters `count` rows, and writes them to out[row][column] as integers of `depth` bits. */
static void filter_across(const Grid *grid, const Filter *across, float *rows, int count, int depth, char *out) {
    int width = grid->width / across->factor;
    for (ptrdiff_t index = 0; index < count; index++) {
        float *row = rows + index * row_size(grid);
        if (across->factor == 2) filter_row(row, grid->width, 2, *across);
        else filter_row(row, grid->width, 1, *across);
        store_row(row, width, depth, out + index * width * (depth == 8 ? 1 : 2));
    }
}
