/* Primitives at rest to shapes at one time. */
#pragma once
#include "records.h"

#define RAMP_SHARE 0.4f /* of a life, for each of its fades */
#define SQRT_3 1.7320508f
#define SQRT_5 2.2360680f

/* The four points at the ends of a primitive's axes, each between four nodes of its lattice. */
typedef struct {
    int node[4]; /* above and to the left */
    Quad right, down;
} Stencil;

INLINE Quad quad_clamp(Quad value, float high) {
    for (int index = 0; index < 4; index++) value[index] = clamp(value[index], 0, high);
    return value;
}

INLINE Stencil stencil_of(const Primitive *primitive, const Lattice *lattice) {
    typedef int QuadInt __attribute__((vector_size(16)));
    Point a = primitive->across, b = primitive->along;
    Quad x = ((Quad){a.x, -a.x, b.x, -b.x} + (primitive->centre.x - lattice->left)) * lattice->density;
    Quad y = ((Quad){a.y, -a.y, b.y, -b.y} + (primitive->centre.y - lattice->top)) * lattice->density;
    QuadInt column = __builtin_convertvector(quad_clamp(x, lattice->columns - 2), QuadInt);
    QuadInt row = __builtin_convertvector(quad_clamp(y, lattice->rows - 2), QuadInt);
    QuadInt node = lattice->offset + row * lattice->columns + column;
    return (Stencil){{node[0], node[1], node[2], node[3]},
                     quad_clamp(x - __builtin_convertvector(column, Quad), 1),
                     quad_clamp(y - __builtin_convertvector(row, Quad), 1)};
}

/* A fade is a share of the life, but at least one frame, and never passes the end of the sheet. */
INLINE float ramp_length(float length, float room) { return larger(smaller(RAMP_SHARE * length, 2 * room), 1); }

/* How far a life has risen and has yet to fall at `instant`. Both are unclamped. */
INLINE Point ramps_at(Life life, const Lattice *lattice, float instant) {
    float length = life.death - life.birth;
    return (Point){(instant - life.birth) / ramp_length(length, life.birth - lattice->first) + 0.5f,
                   (life.death - instant) / ramp_length(length, lattice->end - life.death) + 0.5f};
}

/* The first two Legendre polynomials of the time within a life, scaled to a mean square of one. */
INLINE Point path_basis(Life life, float time) {
    float phase = (2 * time + 1 - life.birth - life.death) / (life.death - life.birth);
    return (Point){SQRT_3 * phase, SQRT_5 * (1.5f * phase * phase - 0.5f)};
}

/* Writes the indices of the primitives that are visible at `instant`, in frame edges, and returns their number. */
EXPORT int find_living(const Life *lives, const int32_t *sheets, int count, const Lattice *lattices, float instant,
                       int32_t *out) {
    int found = 0;
    for (int index = 0; index < count; index++) {
        Life life = lives[index];
        const Lattice *lattice = lattices + sheets[index];
        float length = life.death - life.birth;
        int begun = 2 * (life.birth - instant) < ramp_length(length, life.birth - lattice->first);
        int lasting = 2 * (instant - life.death) < ramp_length(length, lattice->end - life.death);
        out[found] = index;
        found += begun & lasting;
    }
    return found;
}

/* Poses the primitives `rows`. `offsets` is NULL or has one entry for each row.
 * Returns the area of the shapes' bounding boxes within a picture of width by height. */
EXPORT double pose(const Primitive *primitives, const Life *lives, const int32_t *rows, int count,
                   const Lattice *lattices, const Quad *nodes, const Offset *offsets, float time, float instant,
                   float gain, float width, float height, Shape *out) {
    double area = 0;
    for (int index = 0; index < count; index++) {
        const Primitive *primitive = primitives + rows[index];
        const Lattice *lattice = lattices + (int)primitive->sheet;
        Stencil stencil = stencil_of(primitive, lattice);
        Quad moved[4];
        for (int point = 0; point < 4; point++) {
            const Quad *above = nodes + stencil.node[point], *below = above + lattice->columns;
            Quad upper = above[0] + (above[1] - above[0]) * stencil.right[point];
            Quad lower = below[0] + (below[1] - below[0]) * stencil.right[point];
            moved[point] = upper + (lower - upper) * stencil.down[point];
        }
        Quad mean = 0.25f * (moved[0] + moved[1] + moved[2] + moved[3]);
        Quad across = 0.5f * (moved[0] - moved[1]), along = 0.5f * (moved[2] - moved[3]);
        Offset offset = offsets ? offsets[index] : (Offset){.gate = 1};
        Life life = lives[rows[index]];
        Point basis = path_basis(life, time), ramps = ramps_at(life, lattice, instant);
        const Point *path = primitive->path;

        Shape shape = {.kind = primitive->kind};
        shape.centre.x = primitive->centre.x + mean[0] + offset.shift.x + basis.x * path[0].x + basis.y * path[1].x;
        shape.centre.y = primitive->centre.y + mean[1] + offset.shift.y + basis.x * path[0].y + basis.y * path[1].y;
        shape.across = (Point){primitive->across.x + across[0], primitive->across.y + across[1]};
        shape.along = (Point){primitive->along.x + along[0], primitive->along.y + along[1]};
        float stretch = cross(shape.across, shape.along) / cross(primitive->across, primitive->along);
        shape.unfolded = clamp(8 * stretch - 1, 0, 1);
        float weight = clamp(ramps.x, 0, 1) * clamp(ramps.y, 0, 1) * gain * shape.unfolded * offset.gate;
        for (int channel = 0; channel < 3; channel++)
            shape.colour[channel] =
                weight * (primitive->colour[channel] * (1 + primitive->fade * basis.x) + offset.tint[channel]);
        out[index] = shape;

        float reach_x = 3 * sqrtf(shape.across.x * shape.across.x + shape.along.x * shape.along.x);
        float reach_y = 3 * sqrtf(shape.across.y * shape.across.y + shape.along.y * shape.along.y);
        area += (clamp(shape.centre.x + reach_x, 0, width) - clamp(shape.centre.x - reach_x, 0, width)) *
                (clamp(shape.centre.y + reach_y, 0, height) - clamp(shape.centre.y - reach_y, 0, height));
    }
    return area;
}
