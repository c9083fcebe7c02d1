#define LANES 4
#include "kernels.h"

/* The widest vectors that this processor and its system can run, in floats. */
EXPORT int widest_lanes(void) {
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 4;
    int wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
               __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
    return wide ? 16 : 8;
#else
    return 4;
#endif
}
