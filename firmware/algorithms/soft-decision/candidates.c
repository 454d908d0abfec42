#include "candidates.h"

#include "ssa.h"
#include "yin.h"

#define MIN_MOTION_MG 30.0f

static void add_candidate(const spectrum *source, bpm_range range, float bpm, channel_candidates *found)
{
    if (in_range(range, bpm)) {
        found->items[found->count++] = (candidate){bpm, amplitude_at(source, bpm), spread_at(source, bpm)};
    }
}

void find_candidates(const float *ppg, int count, bpm_range range, bool with_ssa, channel_candidates *found)
{
    _Static_assert(SSA_COMPONENTS <= SPECTRAL_CANDIDATES, "every component may give a candidate");
    spectrum of_ppg;
    float rates_bpm[SPECTRAL_CANDIDATES];
    take_spectrum(ppg, count, 1, &of_ppg);
    found->count = 0;
    if (with_ssa) {
        ssa_dominant_rates(ppg, count, rates_bpm);
        for (int i = 0; i < SSA_COMPONENTS; i++) {
            add_candidate(&of_ppg, range, rates_bpm[i], found);
        }
    }
    int peaks = find_peaks(&of_ppg, range, rates_bpm, SPECTRAL_CANDIDATES - found->count);
    for (int i = 0; i < peaks; i++) {
        add_candidate(&of_ppg, range, rates_bpm[i], found);
    }
    add_candidate(&of_ppg, range, yin_bpm(ppg, count), found);
}

void add_motion_peaks(const float *axis_mg, int count, motion_peaks *found)
{
    spectrum of_axis;
    float rates_bpm[MOTION_PEAKS_PER_AXIS];
    take_spectrum(axis_mg, count, 1, &of_axis);
    int peaks = find_peaks(&of_axis, WHOLE_BAND, rates_bpm, MOTION_PEAKS_PER_AXIS);
    for (int i = 0; i < peaks; i++) {
        if (amplitude_at(&of_axis, rates_bpm[i]) > MIN_MOTION_MG) {
            found->bpm[found->count++] = rates_bpm[i];
        }
    }
}
