#include "candidates.h"

#include "ssa.h"
#include "yin.h"

static void add_candidate(const spectrum *source, bpm_range range, candidate item, candidates *found)
{
    /* Grades are relative to the channel, so a dead one would otherwise vote with its rounding errors. */
    item.amplitude = amplitude_at(source, item.bpm);
    if (in_range(range, item.bpm) && item.amplitude >= MIN_AMPLITUDE_COUNTS) {
        item.spread = spread_at(source, item.bpm);
        found->items[found->count++] = item;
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
            add_candidate(&of_ppg, range, (candidate){.bpm = rates_bpm[i], .channel = channel}, found);
        }
    }
    int peaks = find_peaks(&of_ppg, range, rates_bpm, full - found->count);
    for (int i = 0; i < peaks; i++) {
        add_candidate(&of_ppg, range, (candidate){.bpm = rates_bpm[i], .channel = channel}, found);
    }
    add_candidate(&of_ppg, range, (candidate){.bpm = yin_bpm(ppg, count), .channel = channel, .from_yin = true}, found);
}
