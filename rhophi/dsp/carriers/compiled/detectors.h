/* What gate.c and loops.c share. detectors.py fills it in and owns the memory. */
#pragma once

#include "fft.h"

#define TINY 1e-30f

typedef struct {
    double phase_rad[2], step_rad[2], level[2], quality[2], travel_rad[2];
} Loop;

typedef struct {
    Fft fft;
    int64_t carriers, channels, length, updates, stretches;
    double jump_limit, outlier_limit, relative_floor, least_floor;
    double phase_gain, frequency_gain, lock_smoothing, unlock_below;
    /* From Python. Reals are groups of eight carriers x samples or bins. */
    const float *taper;
    const uint8_t *usable;
    const Reals *band_weights, *noise_weights, *passbands, *clear;
    const Complex *combination; /* channels x carriers */
    const double *baud;
    /* State, shared with Python. */
    double *watched; /* channels x bins x carriers */
    Loop *loops;
    uint8_t *locked;
    int64_t *locked_frames;
    /* To Python. */
    float *exposure;
    Complex *in_band, *noise, *demodulated; /* channels x channels x carriers */
    /* From one step of a frame to the next: groups x channels x samples, or groups x samples. */
    Lanes *gated, *spectrum, *narrow, *wide;
} Detectors;

/* The weighted sum of x x^H, in the lower triangle. */
INLINE void sum_products(const Lanes *rows, const Reals *weights, int64_t channels, int64_t length,
                         Lanes *sums) {
    memset(sums, 0, channels * channels * sizeof *sums);
    for (int64_t n = 0; n < length; n++) {
        if (!any(weights[n] != 0)) continue;
        for (int64_t i = 0; i < channels; i++) {
            const Lanes own = weighted(get(rows + i * length + n), weights[n]);
            for (int64_t j = 0; j <= i; j++) {
                Lanes *sum = sums + i * channels + j;
                put(sum, plus(get(sum), times_conjugate(own, get(rows + j * length + n))));
            }
        }
    }
}

INLINE void store_hermitian(const Detectors *self, int64_t first, const Lanes *lower, Complex *matrices) {
    const int64_t channels = self->channels, left = self->carriers - first;
    for (int64_t i = 0; i < channels; i++) {
        for (int64_t j = 0; j <= i; j++) {
            Lanes value = get(lower + i * channels + j);
            if (i == j) value.im = ALL(0);
            store(matrices + (j * channels + i) * self->carriers + first, left, conjugate(value));
            store(matrices + (i * channels + j) * self->carriers + first, left, value);
        }
    }
}
