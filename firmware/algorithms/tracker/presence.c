#include "presence.h"

#include "fast_math.h"
#include "motion.h"

#define RECENT (2 * HOP)
#define LOBE_BINS 3.2f       /* either side of a tone, in a full window */
#define RANGE_MARGIN_BPM 4.0f
#define TINY 1e-9f

bool signal_is_flat(const history *past)
{
    for (int channel = 0; channel < past->channels; channel++) {
        if (past->rough[channel].this_hop > 0.0f) {
            return false;
        }
    }
    return true;
}

/* The best channel's energy in the band over its roughness: skin gives more than noise does. */
static float smoothness(const history *past)
{
    float best = 0.0f;
    for (int channel = 0; channel < past->channels; channel++) {
        const float *values = latest(&past->ppg[channel], RECENT);
        const roughness *rough = &past->rough[channel];
        if (rough->this_hop > 0.0f) {
            best = max_float(best, dot(values, values, RECENT) / (rough->this_hop + rough->last_hop));
        }
    }
    return best;
}

typedef struct {
    float share;      /* the strongest harmonic in the pulse band, over the highest power anywhere */
    float prominence; /* the same, over the mean power between the harmonics */
} peak;

static peak measure_peak(const float *amplitudes, float pulse_bin, float lobe_bins)
{
    float own = 0.0f, highest = TINY, between = TINY;
    int between_count = 0;
    for (int bin = LOW_BIN; bin < BINS; bin++) {
        float power = amplitudes[bin] * amplitudes[bin];
        highest = max_float(highest, power);
        if ((float)bin * BIN_BPM > MAX_BPM) {
            continue;
        }
        int harmonic = (int)((float)bin / pulse_bin + 0.5f);
        if (__builtin_fabsf((float)bin - (float)harmonic * pulse_bin) > lobe_bins) {
            between += power;
            between_count++;
        } else {
            own = max_float(own, power);
        }
    }
    return (peak){own / highest, own * (float)between_count / between};
}

/* The autocorrelation at a lag of one beat, from the power spectrum. */
static float periodicity(const float *amplitudes, float pulse_bin)
{
    float total = TINY, repeating = 0.0f, step = 2.0f * PI_F / pulse_bin;
    for (int bin = LOW_BIN; bin < BINS; bin++) {
        float power = amplitudes[bin] * amplitudes[bin];
        total += power;
        repeating += power * fast_cos(step * (float)bin);
    }
    return repeating / total;
}

bool pulse_is_present(const history *past, const float *amplitudes, float bpm, bool locked)
{
    float smooth = smoothness(past);
    if (bpm < MIN_BPM - RANGE_MARGIN_BPM || bpm > MAX_BPM + RANGE_MARGIN_BPM || smooth < FLICKER_SMOOTHNESS) {
        return false;
    }
    /* Motion can hide the pulse for a while, so a moving watch that sees skin is taken to be worn. */
    bool moving = motion_activity(past, RECENT) > MOVING_ACTIVITY;
    if (moving && smooth > SKIN_SMOOTHNESS && past->count > RECENT) {
        return true;
    }
    /* A part-filled window has wider peaks, and looks periodic by chance more easily. */
    float shortness = (float)WINDOW / (float)past->count;
    float share = locked ? SHARE_TO_HOLD : 1.0f;
    peak pulse = measure_peak(amplitudes, bpm / BIN_BPM, LOBE_BINS * shortness);
    return pulse.share > LEAST_PEAK_SHARE &&
           (pulse.prominence > share * PROMINENCE_TO_LOCK ||
            periodicity(amplitudes, bpm / BIN_BPM) > share * PERIODICITY_TO_LOCK * __builtin_sqrtf(shortness));
}
