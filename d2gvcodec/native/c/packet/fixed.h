/* Integer logarithms and quotients. */
#pragma once
#include <stdlib.h>

#include "../simd.h"

enum { OCTAVE = 256 };

INLINE int at_most(int value, int high) { return value < high ? value : high; }
INLINE int at_least(int value, int low) { return value > low ? value : low; }
INLINE int clip(int value, int low, int high) { return at_most(at_least(value, low), high); }
INLINE int sign_of(int value) { return (value > 0) - (value < 0); }

/* 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, ...: from 4 on, two steps for each doubling. */
INLINE int half_octaves(uint64_t value) {
    int shift = 62 - __builtin_clzll(value | 2);
    return 2 * shift + (value >> shift);
}

/* Denominators are above zero. */
INLINE int ceil_divide(int numerator, int denominator) {
    return numerator / denominator + (numerator % denominator > 0);
}

INLINE int64_t floor_divide(int64_t numerator, int64_t denominator) {
    return numerator / denominator - (numerator % denominator < 0);
}
