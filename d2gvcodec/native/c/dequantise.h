/* Levels and corrections to primitives at rest. scene/quantiser.py and scene/corrections.py are the twins. */
#pragma once
#include "packet/corrections.h"
#include "packet/quantiser.h"

#define HALF_TURN 3.14159265358979

/* What dequantising needs beyond the Quantiser. native/dequantise.py mirrors it. */
typedef struct {
    Point canvas;
    float colour_step[3];
    float most_stretch;
    int32_t path_step;
    float fractions[OCTAVE]; /* 2 ** (index / OCTAVE) */
} Dequantiser;

/* The sum of a primitive's corrections, in its own units. A pair is across, then along. */
typedef struct {
    float shift[2], stretch[2], turn, colour[3], fade, path[2][2];
} Moves;

/* 2 ** (log / OCTAVE) */
INLINE float real_power(const Dequantiser *how, int log) {
    union {
        int32_t bits;
        float value;
    } octaves = {(127 + clip(log >> 8, -126, 127)) << 23};
    return how->fractions[log & (OCTAVE - 1)] * octaves.value;
}

INLINE Point combined(float of_a, Point a, float of_b, Point b) {
    return (Point){of_a * a.x + of_b * b.x, of_a * a.y + of_b * b.y};
}

INLINE void move_by(Point *point, const float *moves, const float *units, const Primitive *plain) {
    Point by = combined(moves[0] * units[0], plain->across, moves[1] * units[1], plain->along);
    point->x += by.x;
    point->y += by.y;
}

INLINE Point turned(Point axis, float cosine, float sine, float stretch) {
    return combined(cosine * stretch, axis, sine * stretch, (Point){-axis.y, axis.x});
}

/* `aspect` is the logarithm of the longer axis over the shorter, and `unit` the colour of a level over its step. */
INLINE void apply_moves(const Dequantiser *how, const Level *level, const Moves *moves, int aspect, float unit,
                        Primitive *out) {
    float inverse = real_power(how, -level->strength * (OCTAVE / 2));
    float units[2] = {sqrtf(2.0f / (1 + 2 * level->kind)) * inverse, sqrtf(2) * inverse};
    move_by(&out->centre, moves->shift, units, out);
    move_by(&out->path[0], moves->path[0], units, out);
    move_by(&out->path[1], moves->path[1], units, out);
    out->fade += moves->fade * inverse;

    float ratio = real_power(how, aspect);
    float turning = level->kind == BLOB ? (ratio - 1 / ratio) / 2 : ratio;
    float angle = moves->turn / larger(turning / inverse, 1);
    float cosine = cosf(angle);
    float sine = sinf(angle);
    float stretch[2];
    for (int axis = 0; axis < 2; axis++)
        stretch[axis] = expf(clamp(moves->stretch[axis] * units[axis], -how->most_stretch, how->most_stretch));
    out->across = turned(out->across, cosine, sine, stretch[0]);
    out->along = turned(out->along, cosine, sine, stretch[1]);
    float thinning = 1 / sqrtf(stretch[0] * stretch[1]);
    for (int channel = 0; channel < 3; channel++)
        out->colour[channel] =
            (out->colour[channel] + moves->colour[channel] * unit * how->colour_step[channel]) * thinning;
}

INLINE Life life_of(const Quantiser *quantiser, const Level *level, int first, int span) {
    int length = life_length(quantiser, level, span);
    int last = at_least(last_start(quantiser, level, span), 1);
    int birth = first + (2 * level->start * (span - length) + last) / (2 * last);
    return (Life){birth, birth + length};
}

/* `moves` is NULL, or has one for each level. `spans` is each sheet's first frame and its number of frames. */
EXPORT void dequantise(const Quantiser *quantiser, const Dequantiser *how, const Level *levels, const Moves *moves,
                       int count, const int32_t spans[][2], Primitive *primitives, Life *lives) {
    for (int index = 0; index < count; index++) {
        const Level *level = levels + index;
        int across = quantiser->least_scale + level->scale * scale_step(quantiser, level->strength, level->kind);
        int aspect = level->aspect * aspect_step(quantiser, level->strength);
        int norm = log_norm(quantiser, level->strength);
        double angle = HALF_TURN * level->angle / angle_count(quantiser, level);
        float cosine = cosf(angle);
        float sine = sinf(angle);
        float sigmas[2] = {real_power(how, across), real_power(how, across + aspect)};
        int32_t steps[2];
        centre_steps(quantiser, level, steps);
        Life life = life_of(quantiser, level, spans[level->sheet][0], spans[level->sheet][1]);
        float volume = (float)HALF_TURN * sigmas[0] * sigmas[1] * (life.death - life.birth);
        float unit = real_power(how, -level->fineness) / sqrtf(volume);
        Primitive out = {
            .centre = {(double)level->centre[0] * steps[0] / SUBPIXELS + how->canvas.x,
                       (double)level->centre[1] * steps[1] / SUBPIXELS + how->canvas.y},
            .across = {sigmas[0] * cosine, sigmas[0] * sine},
            .along = {-sigmas[1] * sine, sigmas[1] * cosine},
            .fade = level->fade * real_power(how, -norm),
            .kind = level->kind,
            .sheet = level->sheet,
        };
        for (int channel = 0; channel < 3; channel++)
            out.colour[channel] = level->colour[channel] * unit * how->colour_step[channel];
        float path_units[2] = {real_power(how, how->path_step - norm - quantiser->sharpness[level->kind]),
                               real_power(how, how->path_step - norm)};
        for (int term = 0; term < 2; term++)
            move_by(out.path + term, (float[2]){level->path[2 * term], level->path[2 * term + 1]}, path_units, &out);
        if (moves && memcmp(moves + index, &(Moves){0}, sizeof(Moves)))
            apply_moves(how, level, moves + index, abs(aspect), unit, &out);
        primitives[index] = out;
        lives[index] = life;
    }
}

/* Adds each correction to moves[its row][direction]. */
EXPORT void sum_corrections(const Dequantiser *how, const Level *levels, const Correction *corrections, int count,
                            float moves[][sizeof(Moves) / sizeof(float)]) {
    for (const Correction *each = corrections; each < corrections + count; each++) {
        float size = real_power(how, levels[each->row].fineness - each->fineness);
        for (size_t direction = 0; direction < sizeof(Moves) / sizeof(float); direction++)
            moves[each->row][direction] += size * each->levels[direction];
    }
}
