#include "candidates.h"

#include "ssa.h"
#include "yin.h"

static void add_candidate(const spectrum *source, int channel, bpm_range range, float bpm, candidates *found)
{
    /* Grades are relative to the channel, so a dead one would otherwise vote with its rounding errors. */
    float amplitude = amplitude_at(source, bpm);
    if (in_range(range, bpm) && amplitude >= MIN_AMPLITUDE_COUNTS) {
        found->items[found->count++] = (candidate){bpm, amplitude, spread_at(source, bpm), channel};
    }
}

void add_candidates(const float *ppg, int count, int channel, bpm_range range, bool with_ssa, candidates *found)
{
    spectrum of_ppg;
    float rates_bpm[SPECTRAL_CANDIDATES];
    int full = found->count + SPECTRAL_CANDIDATES;
    take_spectrum(ppg, count, 1, &of_ppg);
    if (with_ssa) {
        ssa_dominant_rates(ppg, count, rates_bpm);
        for (int i = 0; i < SSA_COMPONENTS; i++) {
            add_candidate(&of_ppg, channel, range, rates_bpm[i], found);
        }
    }
    int peaks = find_peaks(&of_ppg, range, rates_bpm, full - found->count);
    for (int i = 0; i < peaks; i++) {
        add_candidate(&of_ppg, channel, range, rates_bpm[i], found);
    }
    add_candidate(&of_ppg, channel, range, yin_bpm(ppg, count), found);
}
