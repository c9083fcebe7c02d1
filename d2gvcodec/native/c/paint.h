/* The decoder's planes, from posed shapes. */
#pragma once
#include "octave.h"
#include "sharpen.h"
#include "store.h"

/* What stays the same from frame to frame. render/cpu.py mirrors it. */
typedef struct {
    int32_t depth;
    int32_t band_strips; /* of the first octave, drawn at a time so that they stay in the cache */
    float tolerance;
    int32_t pass_count;
    Pass passes[2];
    Filter across, down; /* both have a factor of zero where there are none */
} Plan;

/* Places the shapes that have a colour in the grid's channels, once for each pass, and returns how many that makes. */
static int place_coloured(const Shape *shapes, int count, const Grid *grid, const Plan *plan, Footprint *prints,
                          Extent *extents) {
    enum { BLOCK = 256 };
    const float *chosen[BLOCK + 2 * LANES]; /* those left over from the last block, then this block's */
    int placed = 0;
    int found = 0;
    int octaves = octaves_of(grid);
    for (int start = 0; start < count; start += BLOCK) {
        int end = start + BLOCK < count ? start + BLOCK : count;
        for (int index = start; index < end; index++) {
            const float *colour = shapes[index].colour + grid->first_channel;
            __builtin_prefetch(colour + 32 * sizeof(Shape) / sizeof(float));
            chosen[found] = (const float *)(shapes + index);
            found += fabsf(colour[0]) + fabsf(colour[grid->channels - 1]) > 0;
        }
        for (int lane = 0; lane < LANES; lane++) chosen[found + lane] = (const float *)shapes;
        int ready = end < count ? found / LANES * LANES : found;
        for (int first = 0; first < ready; first += LANES) {
            int size = ready - first < LANES ? ready - first : LANES;
            for (const Pass *pass = plan->passes; pass < plan->passes + plan->pass_count; pass++) {
                place(chosen + first, size, grid, octaves, *pass, plan->tolerance, prints + placed, extents + placed);
                placed += size;
            }
        }
        found -= ready;
        memmove(chosen, chosen + ready, found * sizeof *chosen);
    }
    return placed;
}

static void fill_band(const Grid *grid, const Band *band, const float *background) {
    ptrdiff_t size = (band->end - band->first) * strip_size(grid);
    for (int channel = 0; channel < grid->channels; channel++) {
        float flat = background ? background[grid->first_channel + channel] : 0;
        float *samples = band->samples + channel * band->channel_size;
        for (ptrdiff_t index = 0; index < size; index++) samples[index] = flat;
    }
}

static void store_channels(const Grid *grid, const Band *band, int depth, char *out) {
    float scale = 1 << (depth - 8);
    float peak = (1 << depth) - 1;
    for (int channel = 0; channel < grid->channels; channel++) {
        ptrdiff_t start = (ptrdiff_t)channel * grid->width * grid->height;
        if (depth == 8) store_band(grid, band, channel, scale, peak, 1, out + start);
        else store_band(grid, band, channel, scale, peak, 2, out + 2 * start);
    }
}

/* Draws into out[channel][row][column], as integers. `prints` and `extents` have room for each pass of each shape,
 * `octaves` for all but the first, `scratch` for one band of the first, and `rows` for what sharpen.h keeps. */
EXPORT void paint(const Shape *shapes, int count, const Grid *grids, const Plan *plan, const float *background,
                  Footprint *prints, Extent *extents, float *octaves, float *scratch, float *rows, char *out) {
    unsigned mode = flush_denormals();
    int placed = place_coloured(shapes, count, grids, plan, prints, extents);
    for (int octave = octaves_of(grids) - 1; octave >= 0; octave--) {
        const Grid *grid = grids + octave;
        for (int first = 0, step = plan->band_strips << octave; first < strips_of(grid); first += step) {
            int end = first + step < strips_of(grid) ? first + step : strips_of(grid);
            Band band = octave ? band_of(grid, octaves, first, end)
                               : (Band){scratch, (end - first) * strip_size(grid), first, end};
            fill_band(grid, &band, octave ? NULL : background);
            add_coarser(grid, &band, octaves);
            draw_band(prints, extents, placed, grids, octave, &band);
            if (octave) continue;
            if (plan->down.factor) filter_down(grid, &band, &plan->down, rows);
            else store_channels(grid, &band, plan->depth, out);
        }
    }
    if (plan->down.factor) {
        int lines = grids->channels * grids->height / plan->down.factor;
        filter_across(grids, &plan->across, rows, lines, plan->depth, out);
    }
    restore_denormals(mode);
}
