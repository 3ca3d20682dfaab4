/* Eight FFTs at once, in place, by decimation in frequency. The results stay in digit-reversed order. */
#pragma once

#include "lanes.h"

typedef struct {
    int64_t length;
    const int32_t *radices; /* 2, 3, 4 or 5 each; their product is the length */
    const Complex *roots;   /* exp(-2 pi i n / length) */
    const int32_t *rows;    /* where the transform leaves each frequency */
} Fft;

INLINE void butterfly(Lanes *x, int radix) {
    if (radix == 2) {
        Lanes sum = plus(x[0], x[1]);
        x[1] = minus(x[0], x[1]), x[0] = sum;
    } else if (radix == 3) {
        Lanes sum = plus(x[1], x[2]), odd = over_i(scaled(minus(x[1], x[2]), 0.8660254038f));
        Lanes even = minus(x[0], scaled(sum, 0.5f));
        x[0] = plus(x[0], sum), x[1] = plus(even, odd), x[2] = minus(even, odd);
    } else if (radix == 4) {
        Lanes a = plus(x[0], x[2]), b = plus(x[1], x[3]);
        Lanes even = minus(x[0], x[2]), odd = over_i(minus(x[1], x[3]));
        x[0] = plus(a, b), x[1] = plus(even, odd), x[2] = minus(a, b), x[3] = minus(even, odd);
    } else {
        const float cos72 = 0.3090169944f, cos144 = -0.8090169944f;
        const float sin72 = 0.9510565163f, sin144 = 0.5877852523f;
        Lanes a = plus(x[1], x[4]), b = plus(x[2], x[3]), c = minus(x[1], x[4]), d = minus(x[2], x[3]);
        Lanes even1 = plus(plus(x[0], scaled(a, cos72)), scaled(b, cos144));
        Lanes even2 = plus(plus(x[0], scaled(a, cos144)), scaled(b, cos72));
        Lanes odd1 = over_i(plus(scaled(c, sin72), scaled(d, sin144)));
        Lanes odd2 = over_i(minus(scaled(c, sin144), scaled(d, sin72)));
        x[0] = plus(x[0], plus(a, b));
        x[1] = plus(even1, odd1), x[4] = minus(even1, odd1);
        x[2] = plus(even2, odd2), x[3] = minus(even2, odd2);
    }
}

/* Splits each of `count` transforms into `radix` parts of length `part`. */
INLINE void fft_pass(Lanes *x, int64_t count, int64_t part, const Complex *roots, int64_t step, int radix) {
    for (; count--; x += radix * part) {
        for (int64_t n = 0; n < part; n++) {
            Lanes held[5];
#pragma GCC unroll 5
            for (int k = 0; k < radix; k++) held[k] = get(x + n + k * part);
            butterfly(held, radix);
#pragma GCC unroll 5
            for (int k = 0; k < radix; k++) {
                put(x + n + k * part, k && n ? turned(held[k], roots[n * k * step]) : held[k]);
            }
        }
    }
}

#define FITS_FIRST_CACHE 384

/* Depth first, until a transform is small enough to be finished a whole pass at a time. */
static void fft_from(Lanes *x, int64_t length, const int32_t *radices, const Fft *plan) {
    for (int64_t count = 1, part = length; part > 1; count *= *radices++) {
        int64_t step = plan->length / part;
        part /= *radices;
        switch (*radices) {
        case 2: fft_pass(x, count, part, plan->roots, step, 2); break;
        case 3: fft_pass(x, count, part, plan->roots, step, 3); break;
        case 4: fft_pass(x, count, part, plan->roots, step, 4); break;
        default: fft_pass(x, count, part, plan->roots, step, 5);
        }
        if (length > FITS_FIRST_CACHE) {
            for (int k = 0; k < *radices; k++) fft_from(x + k * part, part, radices + 1, plan);
            return;
        }
    }
}

/* Between two conjugations, this is the inverse transform times the length. */
INLINE void fft(Lanes *x, const Fft *plan) { fft_from(x, plan->length, plan->radices, plan); }
