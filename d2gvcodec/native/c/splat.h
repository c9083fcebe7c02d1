/* The sum of footprints on a grid.
 *
 * A footprint is drawn as strokes, one down each strip that it meets. The strokes of many footprints are listed
 * first and then drawn together, so that drawing never waits for the arithmetic that sets one up. */
#pragma once
#include "footprint.h"
#include "octave.h"

#define STROKES 128                /* that are listed before they are drawn */
#define BELL_SQUARE (0.35f / 0.65f) /* the bell is BELL_SCALE * depth^2 * (BELL_SQUARE + depth^4) */

static const float LANE_COLUMN[16] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3, 0, 1, 2, 3};
static const float LANE_ROW[16] = {0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3};

/* The rows [top, end) that a footprint may touch in each of LANES strips, and where it starts in them. */
typedef struct {
    WideInt top, end;
    Wide dx, dy; /* of the strip's first sample in row `top`, from the footprint's centre */
} Rows;

INLINE Rows find_rows(const Footprint *print, const Grid *grid, int first_strip) {
    Wide dx = 4 * *(const Wide *)LANE_INDEX + (4 * first_strip - print->centre.x);
    Wide middle = dx + 1.5f;
    Wide nearest = wide_larger(wide_abs(middle) - 1.5f, spread(0)) * print->per_reach;
    Wide half = print->half_height * (1 - 0.5f * nearest * nearest) + 1.5f * fabsf(print->slope);
    Wide row = print->centre.y + 1 + print->slope * middle;
    WideInt top = to_whole(wide_clamp(row - half, spread(grid->height)));
    WideInt end = to_whole(wide_clamp(row + half, spread(grid->height)));
    return (Rows){top, end, dx, to_wide(top) - print->centre.y};
}

/* What the strokes of one footprint share. Its support is where x^2 + t^2 < 1, and x is constant down a column. */
typedef struct {
    Wide x, t, u;     /* of each lane, from the vector's first sample */
    float t_step;     /* from one vector to the next below */
    float profile[3]; /* a polynomial in u; with one channel, it holds the colour too */
    float step[2];    /* the profile's change from one vector to the next, as a polynomial in u */
    float step_step;  /* and that change's change */
    float colour[2];
} Brush;

/* Each array has room for one more vector of strokes than are ever listed. */
typedef struct {
    int32_t start[STROKES + LANES], stop[STROKES + LANES]; /* in floats, within the band's first channel */
    int32_t brush[STROKES + LANES];
    float x[STROKES + LANES], t[STROKES + LANES], u[STROKES + LANES]; /* at `start` */
    Brush brushes[STROKES + 1];
} Strokes;

INLINE void make_brush(int channels, const Footprint *print, Brush *brush) {
    Wide column = *(const Wide *)LANE_COLUMN;
    Wide row = *(const Wide *)LANE_ROW;
    float u_step = ROWS * print->to_u.y;
    brush->x = column * print->per_reach;
    brush->t = (row - print->slope * column) * print->per_height;
    brush->u = column * print->to_u.x + row * print->to_u.y;
    brush->t_step = ROWS * print->per_height;
    memcpy(brush->profile, print->profile, sizeof brush->profile);
    brush->step[0] = (print->profile[1] + print->profile[2] * u_step) * u_step;
    brush->step[1] = 2 * print->profile[2] * u_step;
    brush->step_step = brush->step[1] * u_step;
    if (channels == 2) memcpy(brush->colour, print->colour, sizeof brush->colour);
}

INLINE void draw_strokes(int channels, const Strokes *strokes, int count, const Band *band) {
    float *samples = band->samples;
    ptrdiff_t channel_size = band->channel_size;
    for (int index = 0; index < count; index++) {
        const Brush *brush = strokes->brushes + strokes->brush[index];
        Wide x = brush->x + strokes->x[index];
        Wide t = brush->t + strokes->t[index];
        Wide u = brush->u + strokes->u[index];
        Wide deepest = 1 - x * x;
        Wide profile = brush->profile[0] + u * (brush->profile[1] + brush->profile[2] * u);
        Wide step = brush->step[0] + brush->step[1] * u;
        float t_step = brush->t_step;
        float step_step = brush->step_step;
        float first = channels == 2 ? brush->colour[0] : 1;
        float second = channels == 2 ? brush->colour[1] : 0;
        float *at = samples + strokes->start[index];
        float *stop = samples + strokes->stop[index];
        while (at < stop) {
#pragma GCC unroll 4
            for (int row = 0; row < PADDING; row += ROWS) { /* fewer branches pay for the rows too many */
                Wide depth = wide_larger(deepest - t * t, spread(0));
                Wide square = depth * depth;
                Wide value = (square * profile) * (square * square + BELL_SQUARE);
                *(Wide *)at += first * value;
                if (channels == 2) *(Wide *)(at + channel_size) += second * value;
                at += LANES;
                t += t_step;
                profile += step;
                step += step_step;
            }
        }
    }
}

/* A bit for each of up to 64 extents that is coloured, lies on `octave` and meets `band`. An extent's four fields
 * are compared at once: each difference has its top bit set where that field is out of its range. */
INLINE uint64_t meeting(const Extent *extents, int count, int octave, const Band *band) {
    typedef uint64_t Fields __attribute__((aligned(2), may_alias));
    Extent least = {octave, 0, band->first + 1, 1};
    Extent most = {octave, band->end - 1, INT16_MAX, 1};
    uint64_t low = *(const Fields *)&least;
    uint64_t high = *(const Fields *)&most;
    uint64_t found = 0;
    for (uint64_t index = 0; index < (uint64_t)count; index++) {
        uint64_t fields = ((const Fields *)extents)[index];
        found |= (uint64_t)!(((fields - low) | (high - fields)) & 0x8000800080008000) << index;
    }
    return found;
}

INLINE void draw_footprints(int channels, const Footprint *prints, const Extent *extents, int count, const Grid *grid,
                            int octave, const Band *band) {
    Strokes strokes __attribute__((aligned(64)));
    int listed = 0;
    int brushes = 0;
    int stride = strip_size(grid);
    WideInt strip_starts = to_whole(*(const Wide *)LANE_INDEX) * stride;
    for (int block = 0; block < count; block += 64) {
        uint64_t chosen = meeting(extents + block, count - block < 64 ? count - block : 64, octave, band);
        for (; chosen; chosen &= chosen - 1) {
            int index = block + __builtin_ctzll(chosen);
            const Footprint *print = prints + index;
            __builtin_prefetch(print + 12); /* neighbours follow each other */
            int strip = extents[index].first > band->first ? extents[index].first : band->first;
            int end = extents[index].end < band->end ? extents[index].end : band->end;
            if (strip >= end) continue;
            make_brush(channels, print, strokes.brushes + brushes);
            for (; strip < end; strip += LANES) {
                Rows rows = find_rows(print, grid, strip);
                WideInt starts = strip_starts + (strip - band->first) * stride;
                *(WideInt *)(strokes.start + listed) = starts + 4 * rows.top;
                *(WideInt *)(strokes.stop + listed) = starts + 4 * rows.end;
                *(WideInt *)(strokes.brush + listed) = (WideInt){0} + brushes;
                *(Wide *)(strokes.x + listed) = rows.dx * print->per_reach;
                *(Wide *)(strokes.t + listed) = (rows.dy - print->slope * rows.dx) * print->per_height;
                *(Wide *)(strokes.u + listed) = rows.dx * print->to_u.x + rows.dy * print->to_u.y;
                listed += end - strip < LANES ? end - strip : LANES;
                if (listed < STROKES) continue;
                draw_strokes(channels, &strokes, listed, band);
                strokes.brushes[0] = strokes.brushes[brushes]; /* it may have more strips */
                listed = 0;
                brushes = 0;
            }
            brushes++;
        }
    }
    draw_strokes(channels, &strokes, listed, band);
}

/* Adds the footprints that lie on octave `octave` to a band of it. */
static __attribute__((noinline)) void draw_band(const Footprint *prints, const Extent *extents, int count,
                                                const Grid *grids, int octave, const Band *band) {
    if (grids->channels == 1) draw_footprints(1, prints, extents, count, grids + octave, octave, band);
    else draw_footprints(2, prints, extents, count, grids + octave, octave, band);
}
