#include "presence.h"

#include "fast_math.h"
#include "motion.h"

#define RECENT (2 * HOP)
#define LOBE_BINS 3.2f /* either side of a tone, in a full window */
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

/* The best channel's energy in the band over its roughness: skin gives more than noise does. It is that of
 * the worse of two hops, since one jolt is smooth too. */
static float smoothness(const history *past)
{
    float best = 0.0f;
    for (int channel = 0; channel < past->channels; channel++) {
        const float *earlier = latest(&past->ppg[channel], RECENT), *later = earlier + HOP;
        const roughness *rough = &past->rough[channel];
        if (rough->this_hop > 0.0f) {
            best = max_float(best, min_float(dot(earlier, earlier, HOP) / (rough->last_hop + TINY),
                                             dot(later, later, HOP) / rough->this_hop));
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

/* The share of the power that is too slow for a pulse: breathing, or shadows over a bare sensor. */
static float drift_share(const float *amplitudes)
{
    return dot(amplitudes, amplitudes, LOW_BIN) / (dot(amplitudes, amplitudes, HIGH_BIN) + TINY);
}

/* The power at the slower pulse rates over that far above the band. Skin gives more than noise does, even
 * where the sensor's noise makes the signal rough. */
static float redness(const float *amplitudes)
{
    const float *slow = amplitudes + LOW_BIN, *fast = amplitudes + BINS / 2;
    return dot(slow, slow, BINS / 4 - LOW_BIN) / (dot(fast, fast, BINS / 2) + TINY);
}

bool pulse_is_present(const history *past, const float *amplitudes, ppg_reading candidate, bool locked,
                      bool proven)
{
    float bpm = candidate.bpm, pulse_bin = bpm / BIN_BPM, smooth = smoothness(past);
    if (bpm < MIN_BPM - RANGE_MARGIN_BPM || bpm > MAX_BPM + RANGE_MARGIN_BPM || smooth < FLICKER_SMOOTHNESS) {
        return false;
    }
    bool drifting = drift_share(amplitudes) > DRIFT_SHARE;
    float repeating = periodicity(amplitudes, pulse_bin);
    if (drifting && bpm < DRIFT_REACH_BPM && repeating < PERIODICITY_OVER_DRIFT) {
        return false;
    }
    bool moving = motion_activity(past, RECENT) > MOVING_ACTIVITY;
    float share = locked ? SHARE_TO_HOLD : moving || smooth > SKIN_SMOOTHNESS ? 1.0f : SHARE_IF_ROUGH;
    /* A part-filled window has wider peaks. */
    peak pulse = measure_peak(amplitudes, pulse_bin, LOBE_BINS * WINDOW / (float)past->count);
    bool is_seen = pulse.share > LEAST_PEAK_SHARE;
    bool stands_out =
        is_seen && (pulse.prominence > share * PROMINENCE_TO_LOCK || repeating > share * PERIODICITY_TO_LOCK);
    if (past->count <= RECENT) {
        return stands_out && candidate.confidence > EARLY_CONFIDENCE;
    }
    /* Motion can hide the pulse for a while, and so can a change of rate. A watch that sees skin then is
     * worn. */
    bool may_be_hidden = moving || (locked && proven && is_seen);
    bool is_like_skin = smooth > SKIN_SMOOTHNESS || redness(amplitudes) > share * SKIN_REDNESS;
    return stands_out || (may_be_hidden && is_like_skin) || (smooth > CERTAIN_SMOOTHNESS && !drifting);
}
