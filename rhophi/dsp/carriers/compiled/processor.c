/* A library built on one computer may be copied to an older one. */
#ifdef __AVX2__
__attribute__((target("arch=x86-64"))) int runs_here(void) {
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#else
int runs_here(void) { return 1; }
#endif
