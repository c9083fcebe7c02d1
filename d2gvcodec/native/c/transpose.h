/* Between records and vectors: four floats in a row from each of LANES records, as four vectors with a lane each. */
#pragma once
#include "simd.h"

/* Each group of four lanes as (a[i], a[j], b[k], b[l]). */
#if LANES == 16
#define PICK(a, b, i, j, k, l) ((Wide)_mm512_shuffle_ps(a, b, _MM_SHUFFLE(l, k, j, i)))
#elif LANES == 8
#define PICK(a, b, i, j, k, l) ((Wide)_mm256_shuffle_ps(a, b, _MM_SHUFFLE(l, k, j, i)))
#else
#define PICK(a, b, i, j, k, l) ((Wide){a[i], a[j], b[k], b[l]})
#endif

/* Within each group of four lanes. */
INLINE void transpose(const Wide in[4], Wide out[4]) {
    Wide first_low = PICK(in[0], in[1], 0, 1, 0, 1);
    Wide first_high = PICK(in[0], in[1], 2, 3, 2, 3);
    Wide second_low = PICK(in[2], in[3], 0, 1, 0, 1);
    Wide second_high = PICK(in[2], in[3], 2, 3, 2, 3);
    out[0] = PICK(first_low, second_low, 0, 2, 0, 2);
    out[1] = PICK(first_low, second_low, 1, 3, 1, 3);
    out[2] = PICK(first_high, second_high, 0, 2, 0, 2);
    out[3] = PICK(first_high, second_high, 1, 3, 1, 3);
}

/* The floats from `offset` on of every fourth record. */
INLINE Wide join_quads(const float *const *records, ptrdiff_t offset) {
#if LANES == 4
    return *(const Wide *)(records[0] + offset);
#else
    __m256 low = _mm256_loadu2_m128(records[4] + offset, records[0] + offset);
#if LANES == 8
    return low;
#else
    __m256 high = _mm256_loadu2_m128(records[12] + offset, records[8] + offset);
    return _mm512_insertf32x8(_mm512_castps256_ps512(low), high, 1);
#endif
#endif
}

INLINE Quad quad_of(Wide all, int group) {
#if LANES == 16
    if (group == 3) return _mm512_extractf32x4_ps(all, 3);
    if (group == 2) return _mm512_extractf32x4_ps(all, 2);
    if (group == 1) return _mm512_extractf32x4_ps(all, 1);
    return _mm512_castps512_ps128(all);
#elif LANES == 8
    if (group == 1) return _mm256_extractf128_ps(all, 1);
    return _mm256_castps256_ps128(all);
#else
    (void)group;
    return all;
#endif
}

/* fields[i][lane] = records[lane][offset + i] */
INLINE void load_fields(const float *const records[LANES], ptrdiff_t offset, Wide fields[4]) {
    Wide joined[4];
    for (int index = 0; index < 4; index++) joined[index] = join_quads(records + index, offset);
    transpose(joined, fields);
}

/* The reverse. Where lanes share a record, the last of them stays. */
INLINE void store_fields(float *const records[LANES], ptrdiff_t offset, const Wide fields[4]) {
    Wide joined[4];
    transpose(fields, joined);
#pragma GCC unroll 16
    for (int lane = 0; lane < LANES; lane++) *(Quad *)(records[lane] + offset) = quad_of(joined[lane % 4], lane / 4);
}

/* The sum of each vector's lanes. */
INLINE Quad totals(Wide a, Wide b, Wide c, Wide d) {
    Wide parts[4];
    transpose((const Wide[4]){a, b, c, d}, parts);
    Wide sums = (parts[0] + parts[1]) + (parts[2] + parts[3]);
    Quad sum = quad_of(sums, 0);
#pragma GCC unroll 4
    for (int group = 1; group < LANES / 4; group++) sum += quad_of(sums, group);
    return sum;
}
