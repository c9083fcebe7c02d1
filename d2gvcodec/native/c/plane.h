/* Whole planes: a picture's samples for the decoder, and a picture's error for the encoder. */
#pragma once
#include "octave.h"
#include "splat.h"

/* The low-pass filter is a difference of two Gaussians, whose response is close to a bicubic filter's. */
#define NARROW_BLUR 0.32f
#define NARROW_WEIGHT 3.0f
#define WIDE_BLUR 0.48f
#define WIDE_WEIGHT -2.0f

INLINE void store_band(const Grid *grid, const Band *band, int channel, float scale, float peak, int bytes, char *out) {
    const float *samples = band->samples + channel * band->channel_size;
    for (int top = 0; top < grid->height; top += ROWS) {
        int rows = grid->height - top < ROWS ? grid->height - top : ROWS;
        for (int strip = band->first; strip < band->end; strip++) {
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

/* Draws into out[channel][row][column], as integers of `depth` bits. `prints` and `extents` have room for twice
 * `count`. The first octave is drawn `strips` strips at a time in `scratch`, so that it stays in the cache. */
EXPORT void paint(const Shape *shapes, int count, const Grid *grid, const float *background, int depth, float tolerance,
                  Footprint *prints, Extent *extents, float *octaves, float *scratch, int strips, char *out) {
    unsigned mode = flush_denormals();
    int placed = 0, levels = octaves_of(grid), filtered = grid->blur.x > 0 || grid->blur.y > 0;
    for (const Shape *shape = shapes; shape < shapes + count; shape++) {
        if (shape->colour[grid->first_channel] == 0 && shape->colour[grid->first_channel + grid->channels - 1] == 0) continue;
        for (int pass = 0; pass <= filtered; pass++, placed++) {
            float blur = !filtered ? 0 : pass ? WIDE_BLUR : NARROW_BLUR;
            float weight = !filtered ? 1 : pass ? WIDE_WEIGHT : NARROW_WEIGHT;
            extents[placed] = place(shape, grid, levels, blur, weight, tolerance, prints + placed);
        }
    }
    draw_octaves(prints, extents, placed, grid, 1, octaves);
    float scale = 1 << (depth - 8), peak = (1 << depth) - 1;
    for (int first = 0; first < strips_of(grid); first += strips) {
        int end = first + strips < strips_of(grid) ? first + strips : strips_of(grid);
        Band band = {scratch, (end - first) * strip_size(grid), first, end};
        for (int channel = 0; channel < grid->channels; channel++) {
            float flat = background[grid->first_channel + channel], *samples = scratch + channel * band.channel_size;
            for (ptrdiff_t index = 0; index < band.channel_size; index++) samples[index] = flat;
        }
        add_coarser(grid, &band, octaves);
        draw_band(prints, extents, placed, grid, 0, &band);
        for (int channel = 0; channel < grid->channels; channel++) {
            ptrdiff_t start = (ptrdiff_t)channel * grid->width * grid->height;
            if (depth == 8) store_band(grid, &band, channel, scale, peak, 1, out + start);
            else store_band(grid, &band, channel, scale, peak, 2, out + 2 * start);
        }
    }
    restore_denormals(mode);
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
