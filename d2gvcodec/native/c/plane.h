/* Whole planes for the encoder: a picture's octaves, and its error. */
#pragma once
#include "octave.h"
#include "splat.h"

/* Draws strips [first, end) of one of the coarser octaves, on its own. */
EXPORT void draw_octave(const Footprint *prints, const Extent *extents, int count, const Grid *grids, int octave,
                        int first, int end, float *octaves) {
    unsigned mode = flush_denormals();
    const Grid *grid = grids + octave;
    Band band = band_of(grid, octaves, first, end);
    for (int channel = 0; channel < grid->channels; channel++)
        memset(band.samples + channel * band.channel_size, 0, (end - first) * strip_size(grid) * sizeof(float));
    draw_band(prints, extents, count, grids, octave, &band);
    restore_denormals(mode);
}

/* Draws all octaves from `finest` on, and leaves their sum in `finest`. */
EXPORT void draw_octaves(const Footprint *prints, const Extent *extents, int count, const Grid *grids, int finest,
                         float *octaves) {
    for (int octave = octaves_of(grids) - 1; octave >= finest; octave--) {
        const Grid *grid = grids + octave;
        Band band = band_of(grid, octaves, 0, strips_of(grid));
        draw_octave(prints, extents, count, grids, octave, 0, band.end, octaves);
        add_coarser(grid, &band, octaves);
    }
}

/* Adds the next coarser octave to strips [first, end) of `octave`. */
EXPORT void merge_octave(const Grid *grids, int octave, int first, int end, float *octaves) {
    Band band = band_of(grids + octave, octaves, first, end);
    add_coarser(grids + octave, &band, octaves);
}

/* Carries errors from `octave` to strips [first, end) of the next coarser. */
EXPORT void spread_errors(const Grid *grids, int octave, int first, int end, float *octaves) {
    gather_coarser(grids + octave, octaves, first, end);
}

/* Carries errors from `finest` to all coarser octaves. */
EXPORT void spread_errors_on(const Grid *grids, int finest, float *octaves) {
    for (const Grid *grid = grids + finest; grid[0].width && grid[1].width; grid++)
        gather_coarser(grid, octaves, 0, strips_of(grid + 1));
}

/* Sets strips [first, end) of the first octave to the picture minus `target`, on the 8-bit scale, with zero padding.
 * The coarser octaves must be drawn and merged. `target` holds integers of `depth` bits in the octave's layout.
 * Writes each channel's sum of errors to `sums`. */
EXPORT void draw_errors(const Footprint *prints, const Extent *extents, int count, const Grid *grid,
                        const float *background, int depth, const void *target, int first, int end, float *octaves,
                        float *sums) {
    unsigned mode = flush_denormals();
    Band band = band_of(grid, octaves, first, end);
    float *errors = octaves + grid->offset;
    ptrdiff_t stride = strip_size(grid);
    float scale = 1.0f / (1 << (depth - 8));
    for (int channel = 0; channel < grid->channels; channel++) {
        ptrdiff_t start = channel * band.channel_size + first * stride, length = (end - first) * stride;
        float flat = background[grid->first_channel + channel], *restrict out = errors + start;
        const uint8_t *restrict bytes = (const uint8_t *)target + start;
        if (depth == 8) {
            for (ptrdiff_t index = 0; index < length; index++) out[index] = flat - bytes[index];
        } else {
            const uint16_t *restrict words = (const uint16_t *)target + start;
            for (ptrdiff_t index = 0; index < length; index++) out[index] = flat - scale * words[index];
        }
    }
    add_coarser(grid, &band, octaves);
    draw_band(prints, extents, count, grid, 0, &band);
    for (int channel = 0; channel < grid->channels; channel++) {
        Wide sum = {0};
        for (int strip = first; strip < end; strip++) {
            float *samples = errors + channel * band.channel_size + strip * stride;
            memset(samples + 4 * grid->height, 0, 4 * PADDING * sizeof(float));
            for (int column = grid->width - 4 * strip; column < 4; column++)
                for (int row = 0; row < grid->height; row++) samples[4 * row + column] = 0;
            for (int row = 0; row < grid->height; row += ROWS) sum += *(Wide *)(samples + 4 * row);
        }
        sums[grid->first_channel + channel] = total(sum);
    }
    restore_denormals(mode);
}
