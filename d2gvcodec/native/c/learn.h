/* The gradient of posing, the rate penalty and one Adam step, fused for each primitive. */
#pragma once
#include "mesh.h"
#include "pose.h"

/* What training varies. Amplitudes are norms over the whole life, in quantiser steps. */
typedef struct {
    Point centre;
    float log_across, log_along, angle, amplitude[3], fade;
    Point path[2];
    float birth, death, kind;
} Parameters;

/* The directions in which a primitive moves. Each is scaled so that a unit changes the picture by one step. */
enum {
    SHIFT_ACROSS, SHIFT_ALONG, LOG_ACROSS, LOG_ALONG, ANGLE, LUMA, BLUE, RED, FADE,
    LINE_ACROSS, LINE_ALONG, CURVE_ACROSS, CURVE_ALONG, BIRTH, DEATH,
    AGE, /* its gradient is always one, so its moments are Adam's corrections */
    DIRECTIONS
};

typedef struct {
    float first[DIRECTIONS], second[DIRECTIONS];
} Moments;

/* What a level of each direction does to a primitive: the axes that it shifts along, and the shares of them. */
typedef struct {
    Point across, along;
    float across_unit, along_unit, angle_unit, fade_unit;
} Units;

/* A primitive of an earlier stage moves in fixed units, and pays for `level`: how far it has gone in this stage. */
typedef struct {
    Units units;
    float level[DIRECTIONS];
} Anchor;

typedef struct {
    float colour_step[3];
    float rate, first_decay, life_power, norm_power, pace[DIRECTIONS];
    float bit_cost;                  /* in squared steps */
    float presence_bits, octave_bits; /* to exist at all, and for each doubling of the norm */
    float sparse_bits[DIRECTIONS];   /* for each doubling of a value that is mostly zero */
    float area_bits;                 /* for each frame of life, times the product of the scales */
    float correction_pace, correction_power, correction_bits[DIRECTIONS]; /* for primitives with an anchor */
    float least_log_scale[3], most_log_scale, least_log_aspect, most_log_aspect;
} Lesson;

static const float SHARPNESS[3] = {1, SQRT_3, SQRT_5}; /* of each kind across its axis, against a blob's */

INLINE float colour_unit(Point across, Point along, float length) {
    return 1 / sqrtf((float)M_PI * cross(across, along) * length);
}

INLINE void put_at_rest(const Parameters *from, const float *colour_step, Primitive *to, Life *life) {
    float across = expf(from->log_across), along = expf(from->log_along);
    float cosine = cosf(from->angle), sine = sinf(from->angle);
    to->centre = from->centre;
    to->across = (Point){across * cosine, across * sine};
    to->along = (Point){-along * sine, along * cosine};
    float unit = colour_unit(to->across, to->along, from->death - from->birth);
    for (int channel = 0; channel < 3; channel++)
        to->colour[channel] = from->amplitude[channel] * colour_step[channel] * unit;
    to->fade = from->fade, to->path[0] = from->path[0], to->path[1] = from->path[1], to->kind = from->kind;
    *life = (Life){from->birth, from->death};
}

EXPORT void rest(const Parameters *parameters, const int32_t *sheets, int count, const float *colour_step,
                 Primitive *primitives, Life *lives) {
    for (int index = 0; index < count; index++) {
        put_at_rest(parameters + index, colour_step, primitives + index, lives + index);
        primitives[index].sheet = sheets[index];
    }
}

INLINE void spread_to_nodes(const Primitive *primitive, const Lattice *lattice, const ShapeGradient *gradient,
                            Point curvature, Quad *nodes) {
    Stencil stencil = stencil_of(primitive, lattice);
    Quad mean = 0.25f * (Quad){gradient->centre.x, gradient->centre.y, curvature.x, curvature.y};
    Quad across = 0.5f * (Quad){gradient->across.x, gradient->across.y, 0, 0};
    Quad along = 0.5f * (Quad){gradient->along.x, gradient->along.y, 0, 0};
    Quad points[4] = {mean + across, mean - across, mean + along, mean - along};
    for (int point = 0; point < 4; point++) {
        Quad *above = nodes + stencil.node[point], *below = above + lattice->columns;
        Quad lower = points[point] * stencil.down[point], upper = points[point] - lower;
        float right = stencil.right[point];
        above[0] += upper * (1 - right), above[1] += upper * right;
        below[0] += lower * (1 - right), below[1] += lower * right;
    }
}

/* The derivatives of one ramp's value as its own end, and as the other end, moves outward. */
INLINE Point ramp_slopes(float value, float length, float room) {
    if (!(value > 0 && value <= 1)) return (Point){0, 0};
    float ramp = ramp_length(length, room);
    int by_room = 2 * room < RAMP_SHARE * length;
    float own = ramp <= 1 ? 0 : by_room ? -2 : RAMP_SHARE, other = ramp <= 1 || by_room ? 0 : RAMP_SHARE;
    return (Point){(1 - (value - 0.5f) * own) / ramp, -(value - 0.5f) * other / ramp};
}

/* Gives a primitive a new life of at least one frame within its sheet, and keeps its trajectory. */
INLINE void set_life(Parameters *p, const Lattice *lattice, float birth, float death) {
    float missing = 0.5f * larger(1 - (death - birth), 0);
    birth = clamp(birth - missing, lattice->first, lattice->end - 1);
    death = clamp(death + missing, birth + 1, lattice->end);
    float inverse = 1 / (p->death - p->birth), scale = (death - birth) * inverse;
    float shift = ((birth - p->birth) + (death - p->death)) * inverse;
    float bend = SQRT_5 * (0.5f * scale * scale + 1.5f * shift * shift - 0.5f), lean = SQRT_3 * SQRT_5 * shift;
    Point line = p->path[0], curve = p->path[1];
    p->centre.x += SQRT_3 * shift * line.x + bend * curve.x, p->centre.y += SQRT_3 * shift * line.y + bend * curve.y;
    p->path[0] = (Point){scale * (line.x + lean * curve.x), scale * (line.y + lean * curve.y)};
    p->path[1] = (Point){scale * scale * curve.x, scale * scale * curve.y};
    p->birth = birth, p->death = death;
}

/* One Adam step in each direction. `level` is the distance from zero of the directions that have a sparse penalty. */
INLINE void adam(const float *gradient, const float *level, const float *pace, const float *bits, float bit_cost, float decay,
                 Moments *moments, float *move) {
    float first_bias = 1 / (decay * moments->first[AGE] + (1 - decay));
    float second_bias = 1 / (SECOND_DECAY * moments->second[AGE] + (1 - SECOND_DECAY));
    for (int at = 0; at < DIRECTIONS; at += LANES) {
        Wide now = *(const Wide *)(gradient + at), value = *(const Wide *)(level + at);
        Wide first = decay * *(Wide *)(moments->first + at) + (1 - decay) * now;
        Wide second = SECOND_DECAY * *(Wide *)(moments->second + at) + (1 - SECOND_DECAY) * now * now;
        Wide slope = bit_cost * (float)M_LOG2E * *(const Wide *)(bits + at) / (wide_abs(value) + 0.5f);
        Wide reach = *(const Wide *)(pace + at) / wide_sqrt(second * second_bias + slope * slope + 1e-12f);
        *(Wide *)(move + at) = shrink(value - reach * first * first_bias, reach * slope) - value;
        *(Wide *)(moments->first + at) = first;
        *(Wide *)(moments->second + at) = second;
    }
}

INLINE Units own_units(Point across, Point along, int kind, float strength) {
    float aspect = cross(across, along) / dot(across, across);
    float turning = kind == BLOB ? 0.5f * fabsf(aspect - 1 / aspect) : larger(aspect, 1 / aspect);
    float along_unit = (float)M_SQRT2 / strength;
    return (Units){across, along, along_unit / SHARPNESS[kind], along_unit, 1 / larger(strength * turning, 1),
                   1 / strength};
}

/* Updates the primitives `rows` from their shapes' gradients, and adds to the gradient of the lattices' nodes.
 * `frozen` has one bit for each direction. `origins` has each primitive's index in `anchors`, or -1.
 * `offsets` and `offset_gradients` may be NULL.
 * Returns the gradient of the gain. */
EXPORT double learn(Parameters *parameters, Moments *moments, const int32_t *frozen, const int32_t *origins,
                  Anchor *anchors, Primitive *primitives, Life *lives,
                  const int32_t *rows, int count, const Shape *shapes, const ShapeGradient *gradients,
                  const Lattice *lattices, Quad *node_gradients, const Offset *offsets, Offset *offset_gradients,
                  float time, float gain, const Lesson *lesson) {
    double by_gain = 0;
    unsigned mode = flush_denormals();
    for (int index = 0; index < count; index++) {
        int row = rows[index], ahead = rows[index + 4 < count ? index + 4 : index];
        __builtin_prefetch(parameters + ahead), __builtin_prefetch(primitives + ahead);
        __builtin_prefetch(moments[ahead].first), __builtin_prefetch(moments[ahead].second);
        if (origins[ahead] >= 0) {
            __builtin_prefetch(&anchors[origins[ahead]].units);
            __builtin_prefetch(&anchors[origins[ahead]].level[AGE]);
        }
        Parameters *p = parameters + row;
        Primitive *primitive = primitives + row;
        const Shape *shape = shapes + index;
        const ShapeGradient *by = gradients + index;
        const Lattice *lattice = lattices + (int)primitive->sheet;
        Offset offset = offsets ? offsets[index] : (Offset){.gate = 1};
        Life life = lives[row];
        Point a = primitive->across, b = primitive->along;
        Point basis = path_basis(life, time), ramps = ramps_at(life, lattice, time + 0.5f);
        float length = life.death - life.birth, rise = clamp(ramps.x, 0, 1), fall = clamp(ramps.y, 0, 1);
        float swell = 1 + p->fade * basis.x, by_rest = 0, by_weight = 0;
        for (int channel = 0; channel < 3; channel++) {
            by_rest += by->colour[channel] * primitive->colour[channel];
            by_weight += by->colour[channel] * (primitive->colour[channel] * swell + offset.tint[channel]);
        }
        by_weight *= shape->unfolded;
        float weight = rise * fall * gain * shape->unfolded * offset.gate;
        int kind = (int)p->kind;
        float squared = p->amplitude[0] * p->amplitude[0] + p->amplitude[1] * p->amplitude[1] +
                        p->amplitude[2] * p->amplitude[2];
        float seen = by->colour[0] != 0 ? 0.5f * weight * weight * squared / length : 0;
        float stiff_across = seen * SHARPNESS[kind] * SHARPNESS[kind] / (dot(a, a) * dot(a, a));
        float stiff_along = seen / (dot(b, b) * dot(b, b));
        Point curvature = {stiff_across * a.x * a.x + stiff_along * b.x * b.x,
                           stiff_across * a.y * a.y + stiff_along * b.y * b.y};
        spread_to_nodes(primitive, lattice, by, curvature, node_gradients);
        by_gain += by_weight * rise * fall * offset.gate;
        if (offset_gradients)
            offset_gradients[index] = (Offset){by->centre,
                                               {by->colour[0] * weight, by->colour[1] * weight, by->colour[2] * weight},
                                               by_weight * rise * fall * gain};
        if (frozen[row] == (1 << AGE) - 1) continue;

        float norm = sqrtf(squared + 1e-12f), strength = larger(norm, 1), inverse = 1 / strength;
        float area = cross(a, b), aspect = area / dot(a, a), unit = colour_unit(a, b, length);
        Anchor *anchor = origins[row] < 0 ? NULL : anchors + origins[row];
        Units units = anchor ? anchor->units : own_units(a, b, kind, strength);
        float across_unit = units.across_unit, along_unit = units.along_unit, angle_unit = units.angle_unit;
        float life_unit = 0.6f * length * inverse;
        float bit_cost = lesson->bit_cost / length; /* each visit pays its share */

        /* A wider or longer life has a fainter colour for the same norm. */
        float by_size = -0.5f * by_rest * swell * weight, by_area = bit_cost * lesson->area_bits * area * length;
        float by_window = by_weight * gain * offset.gate;
        float before = life.birth - lattice->first, after = lattice->end - life.death;
        Point rising = ramp_slopes(ramps.x, length, before), falling = ramp_slopes(ramps.y, length, after);
        float path_across = dot(units.across, by->centre) * across_unit;
        float path_along = dot(units.along, by->centre) * along_unit;
        float gradient[DIRECTIONS] = {
            [SHIFT_ACROSS] = anchor ? path_across : dot(shape->across, by->centre) * across_unit,
            [SHIFT_ALONG] = anchor ? path_along : dot(shape->along, by->centre) * along_unit,
            [LOG_ACROSS] = (dot(shape->across, by->across) + by_size + by_area) * across_unit,
            [LOG_ALONG] = (dot(shape->along, by->along) + by_size + by_area) * along_unit,
            [ANGLE] = (dot(shape->along, by->across) / aspect - dot(shape->across, by->along) * aspect) * angle_unit,
            [FADE] = by_rest * weight * basis.x * units.fade_unit,
            [LINE_ACROSS] = path_across * basis.x, [LINE_ALONG] = path_along * basis.x,
            [CURVE_ACROSS] = path_across * basis.y, [CURVE_ALONG] = path_along * basis.y,
            [BIRTH] = -(by_window * (rising.x * fall + falling.y * rise) + by_size / length) * life_unit,
            [DEATH] = (by_window * (falling.x * rise + rising.y * fall) + by_size / length) * life_unit,
            [AGE] = 1,
        };
        float bits_by_norm = lesson->presence_bits * 4 * norm / ((squared + 2) * (squared + 2)) +
                             lesson->octave_bits * (float)M_LOG2E / (1 + norm);
        if (anchor) bits_by_norm = 0;
        for (int channel = 0; channel < 3; channel++)
            gradient[LUMA + channel] = by->colour[channel] * weight * swell * lesson->colour_step[channel] * unit +
                                       bit_cost * bits_by_norm * p->amplitude[channel] / norm;

        float per_across = 1 / (dot(a, a) * across_unit), per_along = 1 / (dot(b, b) * along_unit);
        float level[DIRECTIONS] = {
            [BLUE] = p->amplitude[1], [RED] = p->amplitude[2], [FADE] = p->fade * strength,
            [LINE_ACROSS] = dot(a, p->path[0]) * per_across, [LINE_ALONG] = dot(b, p->path[0]) * per_along,
            [CURVE_ACROSS] = dot(a, p->path[1]) * per_across, [CURVE_ALONG] = dot(b, p->path[1]) * per_along,
            [BIRTH] = before / life_unit, [DEATH] = -after / life_unit,
        };
        float rate = lesson->rate * powf(length, -lesson->life_power);
        rate *= anchor ? lesson->correction_pace * powf(strength, lesson->correction_power)
                       : powf(strength, lesson->norm_power);
        float pace[DIRECTIONS], move[DIRECTIONS];
        for (int direction = 0; direction < DIRECTIONS; direction++)
            pace[direction] = frozen[row] >> direction & 1 ? 0 : rate * lesson->pace[direction];
        const float *bits = anchor ? lesson->correction_bits : lesson->sparse_bits;
        adam(gradient, anchor ? anchor->level : level, pace, bits, bit_cost, lesson->first_decay, moments + row, move);

        Point *shifted[3] = {&p->centre, &p->path[0], &p->path[1]};
        const int directions[3] = {SHIFT_ACROSS, LINE_ACROSS, CURVE_ACROSS};
        for (int term = 0; term < 3; term++) {
            float across = move[directions[term]] * across_unit, along = move[directions[term] + 1] * along_unit;
            shifted[term]->x += units.across.x * across + units.along.x * along;
            shifted[term]->y += units.across.y * across + units.along.y * along;
        }
        if (!(frozen[row] >> LOG_ACROSS & 1)) {
            float least = lesson->least_log_scale[kind], most = lesson->most_log_scale;
            Point old = {p->log_across, p->log_along};
            p->log_across = clamp(p->log_across + move[LOG_ACROSS] * across_unit, least, most);
            p->log_along = clamp(p->log_along + move[LOG_ALONG] * along_unit,
                                 larger(lesson->least_log_scale[BLOB],
                                        p->log_across + (kind ? lesson->least_log_aspect : -lesson->most_log_aspect)),
                                 smaller(most, p->log_across + lesson->most_log_aspect));
            move[LOG_ACROSS] = (p->log_across - old.x) / across_unit;
            move[LOG_ALONG] = (p->log_along - old.y) / along_unit;
        }
        for (int direction = 0; anchor && direction < DIRECTIONS; direction++)
            anchor->level[direction] += move[direction];
        p->angle += move[ANGLE] * angle_unit;
        p->fade += move[FADE] * units.fade_unit;
        for (int channel = 0; channel < 3; channel++) p->amplitude[channel] += move[LUMA + channel];
        if (move[BIRTH] != 0 || move[DEATH] != 0)
            set_life(p, lattice, p->birth + move[BIRTH] * life_unit, p->death + move[DEATH] * life_unit);
        put_at_rest(p, lesson->colour_step, primitive, lives + row);
    }
    restore_denormals(mode);
    return by_gain;
}
