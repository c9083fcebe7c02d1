/* The decoder's planes, from posed shapes. */
#pragma once
#include "filter.h"
#include "octave.h"
#include "store.h"

/* Places the shapes that have a colour in the grid's channels, and returns their number. */
static int place_coloured(const Shape *shapes, int count, const Grid *grid, int filtered, float tolerance,
                          Footprint *prints, Extent *extents) {
    const Shape *batch[LANES];
    int placed = 0, size = 0, octaves = octaves_of(grid);
    for (int index = 0; index < count; index++) {
        const float *colour = shapes[index].colour + grid->first_channel;
        batch[size] = shapes + index;
        size += (colour[0] != 0) | (colour[grid->channels - 1] != 0);
        if (size < LANES && (index < count - 1 || !size)) continue;
        if (filtered) place(batch, size, grid, octaves, LOW_PASS, 2, tolerance, prints + 2 * placed, extents + placed);
        else place(batch, size, grid, octaves, &UNFILTERED, 1, tolerance, prints + placed, extents + placed);
        placed += size;
        size = 0;
    }
    return placed;
}

/* Draws into out[channel][row][column], as integers of `depth` bits. `prints` has room for twice `count`.
 * The first octave is drawn `strips` strips at a time in `scratch`, so that it stays in the cache. */
EXPORT void paint(const Shape *shapes, int count, const Grid *grids, const float *background, int depth,
                  float tolerance,
                  Footprint *prints, Extent *extents, float *octaves, float *scratch, int strips, char *out) {
    unsigned mode = flush_denormals();
    int filtered = grids->blur.x > 0 || grids->blur.y > 0, coarsest = octaves_of(grids) - 1;
    int placed = place_coloured(shapes, count, grids, filtered, tolerance, prints, extents);
    float scale = 1 << (depth - 8), peak = (1 << depth) - 1;
    for (int octave = coarsest; octave >= 0; octave--) {
        const Grid *grid = grids + octave;
        for (int first = 0, step = strips << octave; first < strips_of(grid); first += step) {
            int end = first + step < strips_of(grid) ? first + step : strips_of(grid);
            Band band = octave ? band_of(grid, octaves, first, end) :
                (Band){scratch, (end - first) * strip_size(grid), first, end};
            for (int channel = 0; channel < grid->channels; channel++) {
                float flat = octave ? 0 : background[grid->first_channel + channel];
                float *samples = band.samples + channel * band.channel_size;
                for (ptrdiff_t index = 0, size = (end - first) * strip_size(grid); index < size; index++)
                    samples[index] = flat;
            }
            add_coarser(grid, &band, octaves);
            (filtered ? draw_filtered_band : draw_band)(prints, extents, placed, grids, octave, &band);
            for (int channel = 0; channel < grid->channels && !octave; channel++) {
                ptrdiff_t start = (ptrdiff_t)channel * grid->width * grid->height;
                if (depth == 8) store_band(grid, &band, channel, scale, peak, 1, out + start);
                else store_band(grid, &band, channel, scale, peak, 2, out + 2 * start);
            }
        }
    }
    restore_denormals(mode);
}
