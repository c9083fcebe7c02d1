/* The steps and counts that bound a primitive's coded values. */
#pragma once
#include "../records.h"
#include "fixed.h"

enum { SUBPIXELS = 256 };

INLINE int log_norm(const Constants *constants, int strength) {
    int easing = strength > 2 ? (strength - 2) * constants->easing_slope : 0;
    return strength * (OCTAVE / 2) - (easing < constants->most_easing ? easing : constants->most_easing);
}

INLINE int clipped_power(const Constants *constants, int log, int low, int high) {
    int64_t value = power(constants, log);
    return value < low ? low : value > high ? high : value;
}

INLINE int scale_step(const Constants *constants, int strength, int kind) {
    return clipped_power(constants, constants->scale_step - log_norm(constants, strength) - constants->sharpness[kind],
                         1, OCTAVE);
}

INLINE int aspect_step(const Constants *constants, int strength) {
    return clipped_power(constants, constants->scale_step - log_norm(constants, strength), 1, OCTAVE);
}

INLINE int angle_count(const Constants *constants, const Level *level) {
    int stretch = abs(level->aspect * aspect_step(constants, level->strength));
    int base = constants->angle_steps + log_norm(constants, level->strength) + 4 * OCTAVE;
    int64_t more = power(constants, base + stretch), less = power(constants, base - stretch);
    return clip(((level->kind == BLOB ? (more - less) >> 1 : more) + 8) >> 4, 1, 4096);
}

INLINE void centre_steps(const Constants *constants, const Level *level, int32_t steps[2]) {
    int across = constants->least_scale + level->scale * scale_step(constants, level->strength, level->kind);
    int along = across + level->aspect * aspect_step(constants, level->strength);
    int base = constants->centre_step + 8 * OCTAVE - log_norm(constants, level->strength),
        count = angle_count(constants, level);
    int across_is_y = (4 * level->angle > count) & (4 * level->angle <= 3 * count);
    steps[across_is_y] = clipped_power(constants, base + across - constants->sharpness[level->kind], 4, 64 * SUBPIXELS);
    steps[!across_is_y] = clipped_power(constants, base + along, 4, 64 * SUBPIXELS);
}

INLINE int life_length(const Constants *constants, const Level *level, int span) {
    return at_most(constants->life_lengths[level->strength][clip(level->length, 0, LONGEST_GOP - 1)], span);
}

INLINE int last_start(const Constants *constants, const Level *level, int span) {
    int length = life_length(constants, level, span);
    return ceil_divide(span - length, at_least(length * constants->life_growths[level->strength] >> 9, 1));
}
