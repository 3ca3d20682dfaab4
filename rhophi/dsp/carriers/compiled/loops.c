/* The twins of pll.py's `regenerate` and `demodulate`. Searching for a lock is left to Python. */
#include <math.h>

#include "detectors.h"

/* The best combination of the channels, with and without its narrow filter. */
void combine(const Detectors *self) {
    const int64_t channels = self->channels, length = self->length;
    Lanes weights[channels], wide[length], narrow[length];
    for (int64_t first = 0, offset = 0; first < self->carriers; first += LANES, offset += length) {
        const Lanes *spectrum = self->spectrum + offset * channels;
        for (int64_t i = 0; i < channels; i++) {
            weights[i] = load(self->combination + i * self->carriers + first, self->carriers - first);
        }
        for (int64_t n = 0; n < length; n++) {
            Lanes sum = {ALL(0), ALL(0)}; /* conjugated, for the inverse transform */
            for (int64_t i = 0; i < channels; i++) {
                sum = plus(sum, times_conjugate(get(weights + i), get(spectrum + i * length + n)));
            }
            sum = weighted(sum, self->clear[offset + n] * (1.f / length));
            put(wide + n, sum), put(narrow + n, weighted(sum, self->passbands[offset + n]));
        }
        fft(wide, &self->fft), fft(narrow, &self->fft);
        for (int64_t n = 0; n < length; n++) {
            put(self->wide + offset + n, conjugate(get(wide + self->fft.rows[n])));
            put(self->narrow + offset + n, conjugate(get(narrow + self->fft.rows[n])));
        }
    }
}

/* Runs the loops of one line through the frame, and gives their phase at each sample. */
static void track(const Detectors *self, int64_t first, int count, int line, const Lanes *narrow,
                  Reals *phase_rad) {
    const int64_t stretch = self->length / self->updates;
    Reals start_rad = ALL(0), step_rad = ALL(0), level = ALL(0);
    Reals steer_rad = ALL(0), drift_rad = ALL(0), agreement = ALL(0), sizes = ALL(0);
    Loop *loops = self->loops + first;
    for (int lane = 0; lane < count; lane++) {
        start_rad[lane] = loops[lane].phase_rad[line], step_rad[lane] = loops[lane].step_rad[line];
        level[lane] = loops[lane].level[line];
    }
    for (int64_t from = 0; from < self->length; from += stretch) {
        Lanes dump = {ALL(0), ALL(0)};
        for (int64_t n = from; n < from + stretch; n++) {
            const Lanes sample = get(narrow + n);
            phase_rad[n] = start_rad + step_rad * (float)n;
            dump = plus(dump, times_conjugate(times(sample, sample), phasor(phase_rad[n])));
        }
        Reals size = ALL(0);
        EACH_LANE size[lane] =
            sqrt((double)dump.re[lane] * dump.re[lane] + (double)dump.im[lane] * dump.im[lane]);
        sizes += size;
        dump = weighted(dump, 1 / larger(size, (level + TINY) * (float)stretch));
        const Lanes error = times_conjugate(dump, phasor(steer_rad));
        agreement += error.re / (float)self->updates;
        steer_rad += error.im * (float)self->phase_gain;
        for (int64_t n = from; n < from + stretch; n++) phase_rad[n] += steer_rad;
        drift_rad += error.im * (float)self->frequency_gain;
        steer_rad += drift_rad;
    }
    for (int lane = 0; lane < count; lane++) {
        Loop *loop = loops + lane;
        const double advance_rad = loop->step_rad[line] * self->length + steer_rad[lane];
        const double end_rad = loop->phase_rad[line] + advance_rad;
        const double size = fmin((double)sizes[lane] / self->length, 3 * loop->level[line]);
        loop->phase_rad[line] = end_rad - 2 * M_PI * floor(end_rad / (2 * M_PI));
        loop->step_rad[line] += (double)drift_rad[lane] / stretch * self->locked[first + lane];
        loop->travel_rad[line] += advance_rad;
        loop->level[line] += self->lock_smoothing / 2 * (size - loop->level[line]);
        loop->quality[line] += self->lock_smoothing * (agreement[lane] - loop->quality[line]);
    }
}

/* Replaces each half-sine pulse's products by the pulse with its bit's sign. A bit ends at a zero. */
static void send_again(const Reals *pulses, int64_t length, Reals *products) {
    for (int64_t n = 1; n < length; n++)
        products[n] += only((pulses[n] < 0) == (pulses[n - 1] < 0), products[n - 1]);
    Reals sum = products[length - 1];
    for (int64_t n = length - 1; n >= 0; n--) {
        if (n + 1 < length) sum = where((pulses[n] < 0) == (pulses[n + 1] < 0), sum, products[n]);
        products[n] = only(sum > 0, pulses[n]) - only(sum < 0, pulses[n]);
    }
}

/* Clean copies of the carriers with their modulation, zero where a loop is not locked. */
static void regenerate(const Detectors *self, int64_t first, Lanes *reference) {
    const int64_t length = self->length, left = self->carriers - first;
    const int count = left < LANES ? left : LANES;
    const Lanes *narrow = self->narrow + first / LANES * length, *wide = self->wide + first / LANES * length;
    Reals upper_rad[length], lower_rad[length], cosines[length], sines[length];
    Reals in_phase[length], quadrature[length], envelope[length], peak = ALL(0);
    Mask is_msk = {0}, is_keyed = {0};
    track(self, first, count, 0, narrow, upper_rad);
    track(self, first, count, 1, narrow, lower_rad);
    for (int64_t lane = 0, carrier = first; lane < count; lane++, carrier++) {
        const double *quality = self->loops[carrier].quality;
        self->locked[carrier] &= quality[0] >= self->unlock_below && quality[1] >= self->unlock_below;
        self->locked_frames[carrier]++;
        is_msk[lane] = -(self->locked[carrier] && self->baud[carrier] > 0);
        is_keyed[lane] = -(self->locked[carrier] && self->baud[carrier] == 0);
    }
    for (int64_t n = 0; n < length; n++) {
        const Lanes carrier = phasor((upper_rad[n] + lower_rad[n]) / 4);
        const Lanes pulses = phasor((upper_rad[n] - lower_rad[n]) / 4);
        const Lanes still = times_conjugate(get(wide + n), carrier);
        put(reference + n, carrier);
        cosines[n] = pulses.re, in_phase[n] = still.re * pulses.re;
        sines[n] = pulses.im, quadrature[n] = still.im * pulses.im;
        envelope[n] = times_conjugate(get(narrow + n), carrier).re;
        peak = larger(peak, magnitude(envelope[n]));
    }
    send_again(cosines, length, in_phase);
    send_again(sines, length, quadrature);
    const Reals scale = 1 / (peak + TINY);
    for (int64_t n = 0; n < length; n++) {
        const Lanes clean = {where(is_keyed, envelope[n] * scale, in_phase[n]), only(is_msk, quadrature[n])};
        const Lanes sent = times(clean, get(reference + n));
        put(reference + n, (Lanes){only(is_msk | is_keyed, sent.re), only(is_msk | is_keyed, sent.im)});
    }
}

void demodulate(const Detectors *self) {
    const int64_t channels = self->channels, length = self->length, stretch = length / self->stretches;
    Lanes reference[length], halves[channels][2], products[channels * channels];
    for (int64_t first = 0; first < self->carriers; first += LANES) {
        const Lanes *gated = self->gated + first / LANES * channels * length;
        regenerate(self, first, reference);
        memset(halves, 0, sizeof halves);
        for (int64_t i = 0; i < channels; i++) {
            for (int64_t part = 0; part < self->stretches; part++) {
                Lanes sum = get(&halves[i][part % 2]);
                for (int64_t n = part * stretch; n < (part + 1) * stretch; n++) {
                    sum = plus(sum, times_conjugate(get(gated + i * length + n), get(reference + n)));
                }
                put(&halves[i][part % 2], sum);
            }
            for (int64_t j = 0; j <= i; j++) {
                products[i * channels + j] = plus(times_conjugate(halves[i][0], halves[j][1]),
                                                  times_conjugate(halves[i][1], halves[j][0]));
            }
        }
        store_hermitian(self, first, products, self->demodulated);
    }
}
