/* Integer powers, logarithms and quotients. */
#pragma once
#include "state.h"

enum { OCTAVE = 256 };

INLINE int at_most(int value, int high) { return value < high ? value : high; }
INLINE int at_least(int value, int low) { return value > low ? value : low; }
INLINE int clip(int value, int low, int high) { return at_most(at_least(value, low), high); }
INLINE int sign_of(int value) { return (value > 0) - (value < 0); }

INLINE int64_t power(const Constants *constants, int log) {
    return ((int64_t)constants->powers[log & (OCTAVE - 1)] << 16) >> clip(31 - (log >> 8), 0, 40);
}

/* For values from 0 to 2^53. A double's exponent and first binary place are the answer. */
INLINE int half_octaves(double value) {
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    return at_least((int)(bits >> 51) - 2046, value > 0);
}

/* Denominators are above zero. */
INLINE int ceil_divide(int numerator, int denominator) { return numerator / denominator +
                                                        (numerator % denominator > 0); }

INLINE int64_t floor_divide(int64_t numerator, int64_t denominator) {
    return numerator / denominator - (numerator % denominator < 0);
}
