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

/* Filters one strip into a column of `out`. The rows under the taps stay in registers from one result to the next. */
INLINE void filter_strip(const Quad *strip, int height, int factor, Filter down, float *out, ptrdiff_t line) {
    int count = taps_of(factor);
    int before = (count - factor) / 2;
    Quad under[MOST_TAPS];
    for (int tap = factor; tap < count; tap++) {
        int row = tap - factor - before;
        under[tap] = strip[row < 0 ? 0 : row < height ? row : height - 1];
    }
    for (int row = 0; row < height; row += factor, out += line) {
        for (int tap = 0; tap < count - factor; tap++) under[tap] = under[tap + factor];
        for (int tap = count - factor; tap < count; tap++)
            under[tap] = strip[row + tap - before < height ? row + tap - before : height - 1];
        Quad sum = {0};
        if (count % 2) sum = down.taps[count / 2] * under[count / 2];
        for (int tap = 0; tap < count / 2; tap++) sum += down.taps[tap] * (under[tap] + under[count - 1 - tap]);
        *(Quad *)out = sum;
        __builtin_prefetch(out + ROWS_AHEAD * line, 1);
    }
}

static void filter_down(const Grid *grid, const Band *band, const Filter *down, float *rows) {
    ptrdiff_t line = row_size(grid);
    for (int channel = 0; channel < grid->channels; channel++) {
        for (int strip = band->first; strip < band->end; strip++) {
            const float *in = band->samples + channel * band->channel_size + (strip - band->first) * strip_size(grid);
            float *out = rows + channel * (grid->height / down->factor) * line + MARGIN + 4 * strip;
            if (down->factor == 2) filter_strip((const Quad *)in, grid->height, 2, *down, out, line);
            else filter_strip((const Quad *)in, grid->height, 1, *down, out, line);
        }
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
