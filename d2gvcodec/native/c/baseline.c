#define LANES 4
#include "kernels.h"

#if defined(__x86_64__)
#include <cpuid.h>

enum { AVX_REGISTERS = 0x06, AVX512_REGISTERS = 0xe6 }; /* bits of XCR0 */

INLINE int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

/* The registers that the system keeps when it switches threads. */
INLINE unsigned kept_registers(void) {
    unsigned low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
    return low;
}

/* The widest vectors that this processor and its system can run, in floats. `__builtin_cpu_supports` would need a part
   of the compiler's runtime that Zig's and Apple's have not always had. */
EXPORT int widest_lanes(void) {
    unsigned basic, extended, unused;
    if (!__get_cpuid(1, &unused, &unused, &basic, &unused)) return 4;
    if (!__get_cpuid_count(7, 0, &unused, &extended, &unused, &unused)) return 4;
    if (!has_all(basic, bit_OSXSAVE | bit_AVX | bit_FMA) || !has_all(extended, bit_AVX2)) return 4;
    unsigned kept = kept_registers();
    if (!has_all(kept, AVX_REGISTERS)) return 4;
    if (!has_all(kept, AVX512_REGISTERS)) return 8;
    return has_all(extended, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL) ? 16 : 8;
}
#else
EXPORT int widest_lanes(void) { return 4; }
#endif
