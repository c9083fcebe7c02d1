/* Vectors of LANES floats, and the few operations that the compilers' vector types lack. */
#pragma once
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#if defined(_WIN32)
#define EXPORT __declspec(dllexport)
#else
#define EXPORT __attribute__((visibility("default")))
#endif
#define INLINE static inline __attribute__((always_inline))

typedef float Wide __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int WideInt __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef float Quad __attribute__((vector_size(16), aligned(4), may_alias));

/* These return their second argument when the first is NaN, so a clamped value is safe as an index. */
INLINE float larger(float a, float b) { return a > b ? a : b; }
INLINE float smaller(float a, float b) { return a < b ? a : b; }
INLINE float clamp(float value, float low, float high) { return smaller(larger(value, low), high); }

INLINE Wide spread(float value) { return value - (Wide){0}; }

INLINE Wide wide_larger(Wide a, Wide b) {
#if LANES == 16
    return _mm512_max_ps(a, b);
#elif LANES == 8
    return _mm256_max_ps(a, b);
#elif defined(__x86_64__)
    return _mm_max_ps(a, b);
#else
    WideInt first = a > b;
    return (Wide)(((WideInt)a & first) | ((WideInt)b & ~first));
#endif
}

INLINE Wide wide_smaller(Wide a, Wide b) {
#if LANES == 16
    return _mm512_min_ps(a, b);
#elif LANES == 8
    return _mm256_min_ps(a, b);
#else
    return -wide_larger(-a, -b);
#endif
}

INLINE Wide wide_abs(Wide a) { return (Wide)((WideInt)a & 0x7fffffff); }

INLINE Wide wide_sqrt(Wide a) {
#if LANES == 16
    return _mm512_sqrt_ps(a);
#elif LANES == 8
    return _mm256_sqrt_ps(a);
#else
    for (int lane = 0; lane < LANES; lane++) a[lane] = sqrtf(a[lane]);
    return a;
#endif
}

/* Gives every lane of each group of four the value of lane `lane & keep | set` in that group. */
INLINE Wide within_quads(Wide a, int keep, int set) {
    Wide out = a;
    for (int lane = 0; lane < LANES; lane++) out[lane] = a[(lane & (~3 | keep)) | set];
    return out;
}

/* Moves each value towards zero by `amount`, and stops at zero. */
INLINE Wide shrink(Wide value, Wide amount) { return value - wide_smaller(wide_larger(value, -amount), amount); }

INLINE float total(Wide value) {
#if LANES == 16
    return _mm512_reduce_add_ps(value);
#else
    Quad parts[LANES / 4];
    memcpy(parts, &value, sizeof value);
    for (int part = 1; part < LANES / 4; part++) parts[0] += parts[part];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
#endif
}

/* Decaying moments and faint tails reach denormal numbers, which are many times slower. */
INLINE unsigned flush_denormals(void) {
#if defined(__x86_64__)
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
#else
    return 0;
#endif
}

INLINE void restore_denormals(unsigned before) {
#if defined(__x86_64__)
    _mm_setcsr(before);
#else
    (void)before;
#endif
}
