/* The twins of gate.py's `gate_weights`, and of bands.py's `watch` and `multiply`. */
#include "detectors.h"

/* The value that sorting would put in the middle, found bit by bit: positive floats order as integers. */
static Reals middle_of(const Reals *values, int count) {
    Mask middle = {0};
    for (int32_t bit = 1 << 30; bit; bit >>= 1) {
        Mask below = {0};
#pragma GCC unroll 4
        for (int n = 0; n < count; n++) below -= (middle | bit) > (Mask)values[n];
        middle |= (below <= count / 2) & bit;
    }
    return (Reals)middle;
}

/* `marks` has a spare, empty place at each end. Gives 1 at the usable samples at no mark and beside none. */
static Reals away_from(const Detectors *self, const Mask *marks, Reals *is_away) {
    Reals count = ALL(0);
    for (int64_t n = 0; n < self->length; n++) {
        count += is_away[n] = only(~(marks[n] | marks[n + 1] | marks[n + 2]), ALL(self->usable[n]));
    }
    return count;
}

static void mark_jumps(const Detectors *self, const Lanes *rows, Mask *marks) {
    const int64_t length = self->length;
    Reals steps[length], probed[length]; /* squared */
    int probes[length], probe_count = 0;
    for (int n = 1, seen = 0; n < length; n++) {
        if (self->usable[n] && seen++ % 4 == 0) probes[probe_count++] = n;
    }
    for (int64_t channel = 0; channel < self->channels; channel++, rows += length) {
        for (int64_t n = 1; n < length; n++) steps[n] = power(minus(get(rows + n), get(rows + n - 1)));
        for (int n = 0; n < probe_count; n++) probed[n] = steps[probes[n]];
        const Reals limit = middle_of(probed, probe_count) * (float)(self->jump_limit * self->jump_limit);
        for (int64_t n = 1; n < length; n++) marks[n + 1] |= steps[n] > limit;
    }
}

/* Cholesky's factor of the floored covariance, in place, with the reciprocals of its diagonal. */
static void factorise(const Detectors *self, Lanes *lower) {
    const int64_t channels = self->channels;
    for (int64_t i = 0; i < channels; i++) {
        Lanes *row = lower + i * channels;
        Reals rest = row[i].re * (float)(1 + self->relative_floor) + (float)self->least_floor;
        for (int64_t j = 0; j < i; j++) {
            const Lanes *other = lower + j * channels;
            for (int64_t k = 0; k < j; k++) row[j] = minus(row[j], times_conjugate(row[k], other[k]));
            row[j] = weighted(row[j], other[j].re);
            rest -= power(row[j]);
        }
        row[i].re = 1 / root(rest);
    }
}

static void mark_outliers(const Detectors *self, const Lanes *rows, const Lanes *lower, Mask *marks) {
    const int64_t channels = self->channels;
    Lanes white[channels];
    for (int64_t n = 0; n < self->length; n++) {
        Reals distance = ALL(0);
        for (int64_t i = 0; i < channels; i++) {
            Lanes value = get(rows + i * self->length + n);
            for (int64_t j = 0; j < i; j++)
                value = minus(value, times(get(lower + i * channels + j), get(white + j)));
            put(white + i, weighted(value, lower[i * channels + i].re));
            distance += power(get(white + i));
        }
        marks[n + 1] = ~(distance <= (float)self->outlier_limit); /* also where it overflowed */
    }
}

static void gate_weights(const Detectors *self, const Lanes *rows, Reals *gate) {
    const int64_t length = self->length;
    Mask marks[length + 2];
    Reals shares[length], opened[length];
    Lanes covariance[self->channels * self->channels];
    memset(marks, 0, sizeof marks);
    mark_jumps(self, rows, marks);
    const Reals share = 1 / larger(away_from(self, marks, shares), ALL(1));
    for (int64_t n = 0; n < length; n++) shares[n] *= share;
    sum_products(rows, shares, self->channels, length, covariance);
    factorise(self, covariance);
    mark_outliers(self, rows, covariance, marks);
    away_from(self, marks, opened);
    for (int64_t n = 0; n < length; n++) {
        gate[n] = opened[n] * self->taper[n];
        if (n && n + 1 < length) gate[n] *= (opened[n - 1] + opened[n + 1]) / 2;
    }
}

static void watch(const Detectors *self, int64_t first, const Lanes *spectrum, double *watched) {
    const Reals *weights = self->noise_weights + first / LANES * self->length;
    const int64_t left = self->carriers - first;
    Reals noise = ALL(0);
    for (int64_t n = 0; n < self->length; n++) noise += power(get(spectrum + n)) * weights[n];
    const Reals scale = 1 / (noise + TINY);
    for (int64_t n = 0; n < self->length; n++, watched += self->carriers) {
        const Reals level = power(get(spectrum + n)) * scale;
        if (left >= LANES) {
            EACH_LANE watched[lane] += level[lane];
        } else {
            for (int lane = 0; lane < left; lane++) watched[lane] += level[lane];
        }
    }
}

/* `baseband` is channels x samples x carriers. */
void take_frame(const Detectors *self, const Complex *baseband) {
    const int64_t channels = self->channels, length = self->length;
    Reals gate[length];
    Lanes work[length];
    for (int64_t first = 0; first < self->carriers; first += LANES) {
        const int64_t left = self->carriers - first, offset = first / LANES * channels * length;
        Lanes *gated = self->gated + offset, *spectrum = self->spectrum + offset;
        for (int64_t n = 0; n < channels * length; n++)
            put(gated + n, load(baseband + n * self->carriers + first, left));
        gate_weights(self, gated, gate);
        Reals exposure = ALL(0);
        for (int64_t n = 0; n < length; n++) exposure += gate[n] * gate[n];
        *(Reals *)(self->exposure + first) = exposure / (float)length;

        for (int64_t channel = 0; channel < channels; channel++, gated += length, spectrum += length) {
            for (int64_t n = 0; n < length; n++) {
                const Lanes value = weighted(get(gated + n), gate[n]);
                put(gated + n, value), put(work + n, value);
            }
            fft(work, &self->fft);
            for (int64_t n = 0; n < length; n++) put(spectrum + n, get(work + self->fft.rows[n]));
            watch(self, first, spectrum, self->watched + channel * length * self->carriers + first);
        }
    }
}

void multiply(const Detectors *self) {
    const int64_t channels = self->channels, length = self->length;
    Lanes sums[channels * channels];
    for (int64_t first = 0, offset = 0; first < self->carriers; first += LANES, offset += length) {
        sum_products(self->spectrum + offset * channels, self->band_weights + offset, channels, length, sums);
        store_hermitian(self, first, sums, self->in_band);
        sum_products(self->spectrum + offset * channels, self->noise_weights + offset, channels, length,
                     sums);
        store_hermitian(self, first, sums, self->noise);
    }
}
