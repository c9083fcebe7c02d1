/* Vectors of integers, with one token in each lane. */
#pragma once
#include "../../simd.h"

typedef uint32_t WideCount __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

static const int32_t LANE_NUMBERS[16] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

INLINE WideInt lane_numbers(void) { return *(const WideInt *)LANE_NUMBERS; }
INLINE WideInt spread_int(int value) { return value + (WideInt){0}; }
INLINE WideInt choose_int(WideInt mask, WideInt a, WideInt b) { return (a & mask) | (b & ~mask); }
INLINE WideInt greater(WideInt a, WideInt b) { return choose_int(a > b, a, b); }

/* Unsigned, so that the result is safe as an index. */
INLINE WideInt lesser(WideInt value, uint32_t most) { return choose_int((WideCount)value < most, value,
                                                                        spread_int(most)); }

INLINE int greatest(WideInt values) {
#if LANES == 16
    return _mm512_reduce_max_epi32((__m512i)values);
#else
    int most = values[0];
    for (int lane = 1; lane < LANES; lane++) most = values[lane] > most ? values[lane] : most;
    return most;
#endif
}

INLINE int sum_of(WideInt values) {
#if LANES == 16
    return _mm512_reduce_add_epi32((__m512i)values);
#else
    int sum = 0;
    for (int lane = 0; lane < LANES; lane++) sum += values[lane];
    return sum;
#endif
}

/* Reads no more than `count` values. */
INLINE WideInt load_part(const int32_t *values, int count) {
#if LANES == 16
    return (WideInt)_mm512_maskz_loadu_epi32(count < LANES ? (1 << count) - 1 : 0xffff, values);
#else
    if (count >= LANES) return *(const WideInt *)values;
    WideInt part = {0};
    for (int lane = 0; lane < count; lane++) part[lane] = values[lane];
    return part;
#endif
}

/* Indices past `last` find the last entry. */
INLINE WideInt look_up(const int32_t *table, WideInt indices, int last) {
    indices = lesser(indices, last);
#if LANES == 16
    return (WideInt)_mm512_i32gather_epi32((__m512i)indices, table, 4);
#else
    WideInt found = {0};
    for (int lane = 0; lane < LANES; lane++) found[lane] = table[indices[lane]];
    return found;
#endif
}

/* The same for indices up to `last`, in a short table that may be read up to the next multiple of 16, 32 or 64. */
INLINE WideInt look_up_few(const int32_t *table, WideInt indices, int last) {
#if LANES == 16
    if (last < 16) return (WideInt)_mm512_permutexvar_epi32((__m512i)indices, _mm512_loadu_si512(table));
    __m512i low = _mm512_permutex2var_epi32(_mm512_loadu_si512(table), (__m512i)indices,
                                            _mm512_loadu_si512(table + 16));
    if (last < 32) return (WideInt)low;
    __m512i high = _mm512_permutex2var_epi32(_mm512_loadu_si512(table + 32), (__m512i)indices,
                                             _mm512_loadu_si512(table + 48));
    if (last < 64) return choose_int(indices < 32, (WideInt)low, (WideInt)high);
#endif
    return look_up(table, indices, last);
}

/* value * scale / 2^16, rounded down, for factors below 2^21 and results below 2^32. */
INLINE WideInt scaled(WideInt value, uint32_t scale) {
    WideCount factor = (WideCount)value;
    return (WideInt)(factor * (scale >> 16) + ((factor * (scale >> 8 & 255) + (factor * (scale & 255) >> 8)) >> 8));
}

/* `half_octaves`, for values from 0 to 2^24. */
INLINE WideInt wide_half_octaves(WideInt values) {
    return choose_int(values < 2, values, ((WideInt) __builtin_convertvector(values, Wide) >> 22) - 254);
}
