/* One window to every carrier's baseband. filter_bank.py makes the tables and says how it works. */
#include "fft.h"

typedef struct {
    int32_t row, mirror_row; /* where the long transform leaves this bin and its negative */
    Complex upper_turn;      /* the delay of the upper eight phases */
} Bin;

typedef struct {
    Fft long_fft, short_fft;
    int64_t carriers, channels, length; /* of the baseband that is kept */
    double largest_sample;
    const Bin *bins;              /* groups of eight carriers x bins x carriers */
    const Lanes *centre_turns;    /* carriers; the lanes are the lower eight phases */
    const Lanes *offset_turns;    /* bins; the same */
    const Lanes *filters;         /* channels x groups x bins */
    const Lanes *fine_tuning;     /* groups x samples */
    const Complex *start_phasors; /* carriers */
    const float *clip_levels;     /* channels */
    Lanes *spectra, *narrow;      /* room for the two transforms */
} FilterBank;

/* The sums of neighbouring lanes: those of `a`, then those of `b`, within each half. */
INLINE Reals pair_sums(Reals a, Reals b) {
    return SHUFFLE(a, b, 0, 2, 8, 10, 4, 6, 12, 14) + SHUFFLE(a, b, 1, 3, 9, 11, 5, 7, 13, 15);
}

/* Lane n of the result is the sum over all lanes of rows[n]. */
INLINE Reals row_sums(const Reals *rows) {
    Reals low = pair_sums(pair_sums(rows[0], rows[1]), pair_sums(rows[2], rows[3]));
    Reals high = pair_sums(pair_sums(rows[4], rows[5]), pair_sums(rows[6], rows[7]));
    return SHUFFLE(low, high, 0, 1, 2, 3, 8, 9, 10, 11) + SHUFFLE(low, high, 4, 5, 6, 7, 12, 13, 14, 15);
}

/* One bin of eight carriers, each summed from the spectra of the window's sixteen phases. */
INLINE Lanes sum_phases(const Lanes *spectra, const Bin *bins, const Lanes *centre_turns, Lanes offset_turn) {
    Reals re[LANES], im[LANES];
    EACH_LANE {
        Lanes own = get(spectra + bins[lane].row), mirror = conjugate(get(spectra + bins[lane].mirror_row));
        Lanes both = plus(plus(own, mirror), turned(over_i(minus(own, mirror)), bins[lane].upper_turn));
        Lanes terms = times(both, times(get(centre_turns + lane), offset_turn));
        re[lane] = terms.re, im[lane] = terms.im;
    }
    return (Lanes){row_sums(re), row_sums(im)};
}

/* Copies, with zero for what has no value. Returns whether any sample has none, or reaches the level. */
static int copy_values(const Reals *samples, int64_t count, float level, float largest, Reals *copy) {
    Mask is_below = ALL(0) == 0;
    for (int64_t n = 0; n < count; n++) copy[n] = samples[n], is_below &= magnitude(samples[n]) < level;
    if (!any(~is_below)) return 0;
    for (int64_t n = 0; n < count; n++) copy[n] = only(magnitude(copy[n]) < largest, copy[n]);
    return 1;
}

static int has_flat_cell(const float *samples, int64_t cell_count, int64_t cell_length) {
    for (; cell_count--; samples += cell_length) {
        int64_t equal = 1;
        while (equal < cell_length && samples[equal] == samples[0]) equal++;
        if (equal == cell_length) return 1;
    }
    return 0;
}

static void narrow_group(const FilterBank *bank, int64_t group, const Lanes *filters, Complex *baseband) {
    const int64_t bin_count = bank->short_fft.length, first = group * LANES, left = bank->carriers - first;
    const int32_t *kept_rows = bank->short_fft.rows + (bin_count - bank->length) / 2;
    const Lanes start = load(bank->start_phasors + first, left);
    const Bin *bins = bank->bins + first * bin_count;
    for (int64_t n = 0; n < bin_count; n++, bins += LANES) {
        Lanes bin = sum_phases(bank->spectra, bins, bank->centre_turns + first, get(bank->offset_turns + n));
        put(bank->narrow + n, conjugate(times(times(bin, get(filters + n)), start)));
    }
    fft(bank->narrow, &bank->short_fft);
    for (int64_t n = 0; n < bank->length; n++) {
        Lanes tuning = get(bank->fine_tuning + group * bank->length + n);
        store(baseband + n * bank->carriers + first, left,
              times_conjugate(tuning, get(bank->narrow + kept_rows[n])));
    }
}

/* `baseband` is channels x samples x carriers. Returns 0 only if the raw samples can have no fault. */
int filter_window(const FilterBank *bank, const float *window, int64_t channel_stride, Complex *baseband) {
    const int64_t bin_count = bank->short_fft.length,
                  cell_length = bank->long_fft.length * 2 * LANES / bin_count;
    const Lanes *filters = bank->filters;
    int is_suspect = 0;
    for (int64_t channel = 0; channel < bank->channels; channel++) {
        const float *samples = window + channel * channel_stride;
        is_suspect |= copy_values((const Reals *)samples, 2 * bank->long_fft.length,
                                  bank->clip_levels[channel], bank->largest_sample, (Reals *)bank->spectra);
        is_suspect |= has_flat_cell((const float *)bank->spectra, bin_count, cell_length);
        fft(bank->spectra, &bank->long_fft);
        for (int64_t group = 0; group * LANES < bank->carriers; group++, filters += bin_count) {
            narrow_group(bank, group, filters, baseband + channel * bank->length * bank->carriers);
        }
    }
    return is_suspect;
}
