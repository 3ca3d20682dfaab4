/* A library built on one computer may be copied to an older one. */
#ifdef __AVX2__
#include <cpuid.h>

/* The processor is asked directly, since __builtin_cpu_supports says no to everything in Zig's libraries. */
__attribute__((target("arch=x86-64"))) int runs_here(void) {
    const unsigned needed = bit_AVX | bit_FMA | bit_OSXSAVE, wide_registers = 6;
    unsigned a, b, c, d, saved_by_system;
    if (__get_cpuid_max(0, 0) < 7) return 0;
    __cpuid(1, a, b, c, d);
    if ((c & needed) != needed) return 0;
    __asm__ volatile("xgetbv" : "=a"(saved_by_system), "=d"(d) : "c"(0));
    __cpuid_count(7, 0, a, b, c, d);
    return (saved_by_system & wide_registers) == wide_registers && (b & bit_AVX2);
}
#else
int runs_here(void) { return 1; }
#endif
