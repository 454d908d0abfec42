#include "beats.h"

#include <string.h>

#include "sliding_window.h"
#include "sort.h"

#define SPIKE_SAMPLES 5
#define SMOOTHING_SAMPLES 11
#define BASELINE_SAMPLES 101
#define PROMINENCE_PER_RMS 1.8f /* a sine swings 2.8, a finger's dicrotic wave up to 1.6 */
#define INTERVAL_TOLERANCE 0.2f
#define MIN_INTERVALS 2
#define MAX_MARKS 32

/* The sample numbers of the peaks, or of the onsets. */
typedef struct {
    int at[MAX_MARKS];
    int count;
} marks;

typedef struct {
    float mean_bpm;
    int valid;
    int total;
} interval_summary;

static struct {
    float raw[SPIKE_SAMPLES];
    float despiked[BASELINE_SAMPLES];
    float impulsive[WINDOW_S * RATE_HZ];
} storage;
static sliding_window raw, despiked, impulsive;
static float baseline_sum;

void beats_start(void)
{
    memset(&storage, 0, sizeof storage);
    raw = SLIDING_WINDOW(storage.raw);
    despiked = SLIDING_WINDOW(storage.despiked);
    impulsive = SLIDING_WINDOW(storage.impulsive);
    baseline_sum = 0.0f;
}

static float remove_spikes(float ppg)
{
    float latest[SPIKE_SAMPLES];
    window_push(&raw, ppg);
    memcpy(latest, storage.raw, sizeof latest);
    return median_in_place(latest, SPIKE_SAMPLES);
}

void beats_sample(float ppg)
{
    float level = remove_spikes(ppg);
    /* Levels are whole counts, so the running sum is exact and cannot drift. */
    baseline_sum += level - storage.despiked[despiked.next];
    window_push(&despiked, level);
    if (despiked.count < BASELINE_SAMPLES) {
        return;
    }
    float middle_sum = 0.0f;
    for (int i = 0; i < SMOOTHING_SAMPLES; i++) {
        middle_sum += window_at(&despiked, (BASELINE_SAMPLES - SMOOTHING_SAMPLES) / 2 + i);
    }
    /* The difference of the two averages, scaled to stay whole: equal values then compare as equal. */
    window_push(&impulsive, middle_sum * BASELINE_SAMPLES - baseline_sum * SMOOTHING_SAMPLES);
}

static float impulsive_rms(void)
{
    float energy = 0.0f;
    for (int i = 0; i < impulsive.count; i++) {
        energy += storage.impulsive[i] * storage.impulsive[i];
    }
    return __builtin_sqrtf(energy / (float)impulsive.count);
}

/* Marks where the slope changes sign, if the signal moves far enough on both sides of the turn.
 * That leaves out the dicrotic wave. */
static void delineate(marks *peaks, marks *onsets)
{
    float prominence = PROMINENCE_PER_RMS * impulsive_rms();
    float direction = 1.0f;
    float first = window_at(&impulsive, 0);
    float extreme = first;
    int extreme_at = 0;
    int turns = 0;
    for (int i = 1; i < impulsive.count; i++) {
        float value = window_at(&impulsive, i);
        float advance = direction * (value - extreme);
        if (advance < -prominence) {
            marks *found = direction > 0.0f ? peaks : onsets;
            if ((turns++ > 0 || extreme - first > prominence) && found->count < MAX_MARKS) {
                found->at[found->count++] = extreme_at;
            }
            direction = -direction;
        }
        if (advance > 0.0f || advance < -prominence) {
            extreme = value;
            extreme_at = i;
        }
    }
}

/* An interval is an outlier if it is far from the median, or is no possible heart rate. */
static interval_summary summarise_intervals(const marks *found)
{
    interval_summary summary = {.total = found->count - 1};
    if (summary.total < 1) {
        return summary;
    }
    float intervals[MAX_MARKS];
    for (int i = 0; i < summary.total; i++) {
        intervals[i] = (float)(found->at[i + 1] - found->at[i]);
    }
    float median = median_in_place(intervals, summary.total);
    for (int i = 0; i < summary.total; i++) {
        float bpm = 60.0f * RATE_HZ / intervals[i];
        if (__builtin_fabsf(intervals[i] - median) <= INTERVAL_TOLERANCE * median && bpm >= MIN_BPM &&
            bpm <= MAX_BPM) {
            summary.valid++;
            summary.mean_bpm += (bpm - summary.mean_bpm) / (float)summary.valid;
        }
    }
    return summary;
}

candidate beats_estimate(void)
{
    marks peaks = {0};
    marks onsets = {0};
    delineate(&peaks, &onsets);
    interval_summary by_peak = summarise_intervals(&peaks);
    interval_summary by_onset = summarise_intervals(&onsets);
    if (by_peak.valid < MIN_INTERVALS || by_onset.valid < MIN_INTERVALS) {
        return (candidate){0};
    }
    return (candidate){
        .bpm = 0.5f * (by_peak.mean_bpm + by_onset.mean_bpm),
        .quality = (float)(by_peak.valid + by_onset.valid) / (float)(by_peak.total + by_onset.total),
    };
}
