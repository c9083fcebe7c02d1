/* The steps and counts that bound a primitive's coded values. */
#pragma once
#include "../records.h"
#include "fixed.h"

enum { SUBPIXELS = 256, STRENGTHS = 32, LONGEST_GOP = 1024 };

/* The numbers of scene/quantiser.py. bitstream/packet/levels.py mirrors this record and the next. */
typedef struct {
    int32_t least_scale, least_aspect, scale_step, centre_step, easing_slope, most_easing, angle_steps;
    int32_t sharpness[3], powers[OCTAVE], life_growths[STRENGTHS];
    int32_t life_lengths[STRENGTHS][LONGEST_GOP], shorter_lives[STRENGTHS][LONGEST_GOP + 1];
} Quantiser;

/* One primitive's row of scene.quantiser.Levels. */
typedef struct {
    int32_t strength, sheet, kind, scale, aspect, angle, centre[2], length, start, colour[3], fade, path[4], fineness;
} Level;

INLINE int64_t power(const Quantiser *quantiser, int log) {
    return ((int64_t)quantiser->powers[log & (OCTAVE - 1)] << 16) >> clip(31 - (log >> 8), 0, 40);
}

INLINE int log_norm(const Quantiser *quantiser, int strength) {
    int easing = strength > 2 ? (strength - 2) * quantiser->easing_slope : 0;
    return strength * (OCTAVE / 2) - (easing < quantiser->most_easing ? easing : quantiser->most_easing);
}

INLINE int clipped_power(const Quantiser *quantiser, int log, int low, int high) {
    int64_t value = power(quantiser, log);
    return value < low ? low : value > high ? high : value;
}

INLINE int scale_step(const Quantiser *quantiser, int strength, int kind) {
    return clipped_power(quantiser, quantiser->scale_step - log_norm(quantiser, strength) - quantiser->sharpness[kind],
                         1, OCTAVE);
}

INLINE int aspect_step(const Quantiser *quantiser, int strength) {
    return clipped_power(quantiser, quantiser->scale_step - log_norm(quantiser, strength), 1, OCTAVE);
}

INLINE int angle_count(const Quantiser *quantiser, const Level *level) {
    int stretch = abs(level->aspect * aspect_step(quantiser, level->strength));
    int base = quantiser->angle_steps + log_norm(quantiser, level->strength) + 4 * OCTAVE;
    int64_t more = power(quantiser, base + stretch), less = power(quantiser, base - stretch);
    return clip(((level->kind == BLOB ? (more - less) >> 1 : more) + 8) >> 4, 1, 4096);
}

INLINE void centre_steps(const Quantiser *quantiser, const Level *level, int32_t steps[2]) {
    int across = quantiser->least_scale + level->scale * scale_step(quantiser, level->strength, level->kind);
    int along = across + level->aspect * aspect_step(quantiser, level->strength);
    int base = quantiser->centre_step + 8 * OCTAVE - log_norm(quantiser, level->strength);
    int count = angle_count(quantiser, level);
    int across_is_y = (4 * level->angle > count) & (4 * level->angle <= 3 * count);
    steps[across_is_y] = clipped_power(quantiser, base + across - quantiser->sharpness[level->kind], 4, 64 * SUBPIXELS);
    steps[!across_is_y] = clipped_power(quantiser, base + along, 4, 64 * SUBPIXELS);
}

INLINE int life_length(const Quantiser *quantiser, const Level *level, int span) {
    return at_most(quantiser->life_lengths[level->strength][clip(level->length, 0, LONGEST_GOP - 1)], span);
}

INLINE int last_start(const Quantiser *quantiser, const Level *level, int span) {
    int length = life_length(quantiser, level, span);
    return ceil_divide(span - length, at_least(length * quantiser->life_growths[level->strength] >> 9, 1));
}
