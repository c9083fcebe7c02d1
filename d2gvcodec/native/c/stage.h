/* The decoder's shapes at one time: each sheet's mesh from its levels, then LANES primitives at a time on it. */
#pragma once
#include "footprint.h"
#include "mesh.h"
#include "pose.h"

/* These two mirror render/packed.py. */
typedef struct {
    int32_t first_tier, depth, first_level, nodes;
} Pyramid;

typedef struct {
    int32_t count, index[16]; /* the count is negative where the sheet cannot be seen */
    float weight[16];
} Blend;

INLINE void add_parents(const Tier *fine, Point *pyramid) {
    typedef float Pair __attribute__((vector_size(8), aligned(4), may_alias));
    const Tier *coarse = fine + 1;
    const Pair *parents = (const Pair *)pyramid + coarse->offset;
    Pair *child = (Pair *)pyramid + fine->offset;
    for (int row = 0; row < fine->rows; row++) {
        const Pair *above = parents + parent_before(row) * coarse->columns;
        const Pair *below = parents + parent_after(row, coarse->rows) * coarse->columns;
        for (int column = 0; column < fine->columns; column++) {
            int left = parent_before(column), right = parent_after(column, coarse->columns);
            *child++ += 0.25f * (above[left] + above[right] + below[left] + below[right]);
        }
    }
}

INLINE void blend_tier(const int16_t *levels, const Tier *tier, const Blend *blend, float *restrict shifts) {
    ptrdiff_t size = 2 * (ptrdiff_t)tier->rows * tier->columns;
    memset(shifts, 0, size * sizeof *shifts);
    for (int key = 0; key < blend->count; key++) {
        const int16_t *own = levels + blend->index[key] * size;
        float weight = blend->weight[key] * tier->step;
        for (ptrdiff_t index = 0; index < size; index++) shifts[index] += weight * own[index];
    }
}

/* Sums each visible sheet's mesh into its lattice's nodes. The levels are [tier][keyframe][row][column][x, y]. */
EXPORT void blend_meshes(const int16_t *const *levels, const Pyramid *pyramids, const Tier *tiers,
                         const Lattice *lattices, const Blend *blends, int sheets, Point *nodes) {
    for (int sheet = 0; sheet < sheets; sheet++) {
        Point *pyramid = nodes + lattices[sheet].offset;
        int first = pyramids[sheet].first_tier;
        int coarsest = first + pyramids[sheet].depth - 1;
        for (int tier = coarsest; tier >= first && blends[sheet].count >= 0; tier--) {
            blend_tier(levels[tier], tiers + tier, blends + sheet, (float *)(pyramid + tiers[tier].offset));
            if (tier < coarsest) add_parents(tiers + tier, pyramid);
        }
    }
}

typedef struct {
    Wide x, y;
} Points;

INLINE Points sample_mesh(const Lattice *lattice, const Point *nodes, Wide x, Wide y) {
    x = (x - lattice->left) * lattice->density;
    y = (y - lattice->top) * lattice->density;
    WideInt column = to_whole(wide_clamp(x, spread(lattice->columns - 2)));
    WideInt row = to_whole(wide_clamp(y, spread(lattice->rows - 2)));
    WideInt node = row * lattice->columns + column;
    Wide right = wide_clamp(x - to_wide(column), spread(1));
    Wide down = wide_clamp(y - to_wide(row), spread(1));
    const float *above[LANES];
#pragma GCC unroll 16
    for (int lane = 0; lane < LANES; lane++) above[lane] = (const float *)(nodes + lattice->offset + node[lane]);
    Wide upper[4]; /* x and y on the left, then on the right */
    Wide lower[4];
    load_fields(above, 0, upper);
    load_fields(above, 2 * lattice->columns, lower);
    Wide side[4];
    for (int part = 0; part < 4; part++) side[part] = upper[part] + (lower[part] - upper[part]) * down;
    return (Points){side[0] + (side[2] - side[0]) * right, side[1] + (side[3] - side[1]) * right};
}

/* How far lives have risen, `since` their nearer end. `room` is from that end to the sheet's. */
INLINE Wide risen(Wide since, Wide length, Wide room) {
    return wide_clamp(since / wide_larger(wide_smaller(RAMP_SHARE * length, 2 * room), spread(1)) + 0.5f, spread(1));
}

INLINE Wide covered(Wide centre, Wide across, Wide along, float side) {
    Wide reach = SUPPORT * wide_sqrt(across * across + along * along);
    return wide_clamp(centre + reach, spread(side)) - wide_clamp(centre - reach, spread(side));
}

#define COLUMN(field) columns[offsetof(Primitive, field) / sizeof(float)]

/* Poses the living primitives, and returns their number. Sheet i has those from starts[i] to starts[i + 1].
 * `lives` is a row of births and a row of deaths, each of `stride` floats, with room for a vector after the last.
 * `offsets` is NULL or has one for each primitive. `out` has room for one more than there are primitives.
 * `area` is that of the bounding boxes within the picture. */
EXPORT int pose_living(const Primitive *primitives, const float *lives, int stride, const int32_t *starts,
                       const Lattice *lattices, const Blend *blends, int sheets, const Point *nodes,
                       const Offset *offsets, float time, float instant, float gain, float width, float height,
                       Shape *out, double *area) {
    Shape *next = out;
    double covering = 0;
    for (int sheet = 0; sheet < sheets; sheet++) {
        const Lattice lattice = lattices[sheet];
        for (int start = starts[sheet]; start < starts[sheet + 1] && blends[sheet].count >= 0; start += LANES) {
            int count = starts[sheet + 1] - start < LANES ? starts[sheet + 1] - start : LANES;
            const float *rows[LANES]; /* lanes past the sheet's end repeat its last primitive */
#pragma GCC unroll 16
            for (int lane = 0; lane < LANES; lane++)
                rows[lane] = (const float *)(primitives + start + (lane < count ? lane : count - 1));
            Wide columns[16]; /* the fields of a Primitive */
#pragma GCC unroll 4
            for (int field = 0; field < 16; field += 4) load_fields(rows, field, columns + field);
            Wide birth = *(const Wide *)(lives + start);
            Wide death = *(const Wide *)(lives + stride + start);
            Wide length = death - birth;
            Wide visibility = risen(instant - birth, length, birth - lattice.first) *
                              risen(death - instant, length, lattice.end - death);
            Wide x = COLUMN(centre.x);
            Wide y = COLUMN(centre.y);
            Points a = {COLUMN(across.x), COLUMN(across.y)};
            Points b = {COLUMN(along.x), COLUMN(along.y)};
            Points ends[4] = {{x + a.x, y + a.y}, {x - a.x, y - a.y}, {x + b.x, y + b.y}, {x - b.x, y - b.y}};
            Points moved[4];
            for (int end = 0; end < 4; end++) moved[end] = sample_mesh(&lattice, nodes, ends[end].x, ends[end].y);
            Points across = {a.x + 0.5f * (moved[0].x - moved[1].x), a.y + 0.5f * (moved[0].y - moved[1].y)};
            Points along = {b.x + 0.5f * (moved[2].x - moved[3].x), b.y + 0.5f * (moved[2].y - moved[3].y)};

            Wide phase = (2 * time + 1 - birth - death) / length;
            Wide line = SQRT_3 * phase;
            Wide curve = SQRT_5 * (1.5f * phase * phase - 0.5f);
            x += 0.25f * (moved[0].x + moved[1].x + moved[2].x + moved[3].x) + line * COLUMN(path[0].x) +
                 curve * COLUMN(path[1].x);
            y += 0.25f * (moved[0].y + moved[1].y + moved[2].y + moved[3].y) + line * COLUMN(path[0].y) +
                 curve * COLUMN(path[1].y);
            Wide stretch = (across.x * along.y - across.y * along.x) / (a.x * b.y - a.y * b.x);
            Wide unfolded = wide_clamp(8 * stretch - 1, spread(1));
            Wide weight = visibility * gain * unfolded;
            Wide fading = 1 + COLUMN(fade) * line;
            Wide colour[3] = {COLUMN(colour[0]) * fading, COLUMN(colour[1]) * fading, COLUMN(colour[2]) * fading};
            if (offsets) {
                Wide by[6] = {0}; /* the fields of an Offset */
                for (int lane = 0; lane < count; lane++)
                    for (int part = 0; part < 6; part++)
                        by[part][lane] = ((const float *)(offsets + start + lane))[part];
                x += by[0];
                y += by[1];
                for (int channel = 0; channel < 3; channel++) colour[channel] += by[2 + channel];
                weight *= by[5];
            }
            for (int channel = 0; channel < 3; channel++) colour[channel] *= weight;

            WideInt living = (visibility > 0) & (*(const Wide *)LANE_INDEX < (float)count);
            Wide box = covered(x, across.x, along.x, width) * covered(y, across.y, along.y, height);
            covering += total(choose(living, box, spread(0)));
            float *records[LANES]; /* the next that lives takes the place of one that does not */
#pragma GCC unroll 16
            for (int lane = 0; lane < LANES; lane++) {
                records[lane] = (float *)next;
                next -= living[lane];
            }
            const Wide fields[11] = {x,         y,         across.x,  across.y,     along.x, along.y,
                                     colour[0], colour[1], colour[2], COLUMN(kind), unfolded};
            store_fields(records, 0, fields);
            store_fields(records, 4, fields + 4);
            store_fields(records, 7, fields + 7);
        }
    }
    *area = covering;
    return next - out;
}
