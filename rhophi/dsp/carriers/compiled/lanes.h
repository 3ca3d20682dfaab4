/* Eight numbers side by side, on which the processor works at once. Mostly each belongs to one carrier. */
#pragma once

#include <stdint.h>
#include <string.h>

#define LANES 8
#define INLINE static inline __attribute__((always_inline))
#define EACH_LANE _Pragma("GCC unroll 8") for (int lane = 0; lane < LANES; lane++)

/* numpy promises no more alignment than a float's. */
typedef float Reals __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t Mask __attribute__((vector_size(4 * LANES))); /* a comparison gives -1 for true */
typedef struct {
    Reals re, im;
} Lanes;
typedef struct {
    float re, im;
} Complex; /* numpy's complex64 */

#ifdef __clang__
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (Mask){__VA_ARGS__})
#endif

#define ALL(value) ((Reals){0} + (float)(value))

INLINE Reals where(Mask mask, Reals yes, Reals no) {
    return (Reals)(((Mask)yes & mask) | ((Mask)no & ~mask));
}
INLINE Reals only(Mask mask, Reals values) { return (Reals)((Mask)values & mask); }
INLINE Reals larger(Reals a, Reals b) { return where(a > b, a, b); }
INLINE Reals magnitude(Reals a) { return (Reals)((Mask)a & INT32_MAX); }

INLINE Reals root(Reals a) {
    EACH_LANE a[lane] = __builtin_sqrtf(a[lane]);
    return a;
}

INLINE int any(Mask mask) {
    mask |= SHUFFLE(mask, mask, 4, 5, 6, 7, 0, 1, 2, 3);
    mask |= SHUFFLE(mask, mask, 2, 3, 0, 1, 6, 7, 4, 5);
    return mask[0] | mask[1];
}

/* Assigning a whole struct would go through memory in halves. */
INLINE Lanes get(const Lanes *place) { return (Lanes){place->re, place->im}; }
INLINE void put(Lanes *place, Lanes a) { place->re = a.re, place->im = a.im; }

INLINE Lanes plus(Lanes a, Lanes b) { return (Lanes){a.re + b.re, a.im + b.im}; }
INLINE Lanes minus(Lanes a, Lanes b) { return (Lanes){a.re - b.re, a.im - b.im}; }
INLINE Lanes scaled(Lanes a, float by) { return (Lanes){a.re * by, a.im * by}; }
INLINE Lanes weighted(Lanes a, Reals by) { return (Lanes){a.re * by, a.im * by}; }
INLINE Lanes conjugate(Lanes a) { return (Lanes){a.re, -a.im}; }
INLINE Lanes over_i(Lanes a) { return (Lanes){a.im, -a.re}; }
INLINE Reals power(Lanes a) { return a.re * a.re + a.im * a.im; }

INLINE Lanes times(Lanes a, Lanes b) { return (Lanes){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re}; }

INLINE Lanes times_conjugate(Lanes a, Lanes b) {
    return (Lanes){a.re * b.re + a.im * b.im, a.im * b.re - a.re * b.im};
}

INLINE Lanes turned(Lanes a, Complex by) {
    return (Lanes){a.re * by.re - a.im * by.im, a.re * by.im + a.im * by.re};
}

/* exp(i angle) to 2e-7: the nearest half turn is taken off, and Taylor's series does the rest. */
INLINE Lanes phasor(Reals angle) {
    const float rounder = 12582912; /* its last bit is worth one */
    const Reals shifted = angle * 0.3183098862f + rounder, half_turns = shifted - rounder;
    const Reals x = angle - half_turns * 3.140625f - half_turns * 9.676535898e-4f, x2 = x * x;
    const Reals sine =
        x +
        x * x2 *
            (-1.f / 6 + x2 * (1.f / 120 + x2 * (-1.f / 5040 + x2 * (1.f / 362880 - x2 * (1.f / 39916800)))));
    const Reals cosine =
        1 +
        x2 * (-1.f / 2 +
              x2 * (1.f / 24 +
                    x2 * (-1.f / 720 + x2 * (1.f / 40320 + x2 * (-1.f / 3628800 + x2 * (1.f / 479001600))))));
    const Mask sign = (((Mask)shifted & 1) != 0) & INT32_MIN;
    return (Lanes){(Reals)((Mask)cosine ^ sign), (Reals)((Mask)sine ^ sign)};
}

/* The next eight of numpy's complex numbers, or as many as are `left` and then zeros. */
INLINE Lanes load(const Complex *values, int64_t left) {
    Complex padded[LANES];
    if (left < LANES) {
        EACH_LANE padded[lane] = lane < left ? values[lane] : (Complex){0, 0};
        values = padded;
    }
    const Reals low = ((const Reals *)values)[0], high = ((const Reals *)values)[1];
    return (Lanes){SHUFFLE(low, high, 0, 2, 4, 6, 8, 10, 12, 14),
                   SHUFFLE(low, high, 1, 3, 5, 7, 9, 11, 13, 15)};
}

INLINE void store(Complex *values, int64_t left, Lanes a) {
    if (left < LANES) {
        for (int lane = 0; lane < left; lane++) values[lane] = (Complex){a.re[lane], a.im[lane]};
    } else {
        ((Reals *)values)[0] = SHUFFLE(a.re, a.im, 0, 8, 1, 9, 2, 10, 3, 11);
        ((Reals *)values)[1] = SHUFFLE(a.re, a.im, 4, 12, 5, 13, 6, 14, 7, 15);
    }
}
