/* Shapes through version 1's low-pass filter, which is a difference of two Gaussians. */
#pragma once
#include "splat.h"

/* Adds both of a shape's footprints in one walk under the wider, whose u and v give the other's. */
INLINE void draw_pair(int kind, int channels, const Footprint *pair, Extent extent, const Grid *grid,
                      const Band *band) {
    const Footprint narrow = pair[0], wide = pair[1], *print = &wide;
    float inverse = 1 / cross(wide.to_u, wide.to_v), v_by_v = cross(wide.to_u, narrow.to_v) * inverse;
    float u_by_u = cross(narrow.to_u, wide.to_v) * inverse, u_by_v = cross(wide.to_u, narrow.to_u) * inverse;
    FOR_EACH_VECTOR(
        Wide narrow_u = u * u_by_u + v * u_by_v;
        Wide inner = bell(depth_at(narrow_u, v * v_by_v)) * profile(kind, narrow_u, 1);
        Wide outer = bell(depth_at(u, v)) * profile(kind, u, 1);
        for (int channel = 0; channel < channels; channel++)
            *(Wide *)(at + channel * channel_size) += inner * narrow.colour[channel] + outer * wide.colour[channel];)
}

/* As `draw_band`, for shapes that have a footprint for each pass. */
static void draw_filtered_band(const Footprint *prints, const Extent *extents, int count, const Grid *grids, int octave,
                               const Band *band) {
    const Grid *grid = grids + octave;
    FOR_EACH_IN_BAND(const Footprint *pair = prints + 2 * index;
                     SPECIALISE(draw_pair, pair->kind, grid->channels, pair, extents[index], grid, band))
}
