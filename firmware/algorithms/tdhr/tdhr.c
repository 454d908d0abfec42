/* TDHR: Wójcikowski and Pankiewicz, Sensors 20:1783, 2020. Equation numbers in this folder are theirs. */
#include "band_pass.h"
#include "motion_gate.h"
#include "pairs.h"
#include "peaks.h"
#include "ppg_algorithm.h"
#include "scalogram.h"

/* The window slides along a longer buffer, which keeps it in one piece and the inner loops plain. */
#define BUFFER_SAMPLES (WINDOW_SAMPLES + SAMPLES_PER_READING)

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = SAMPLES_PER_READING,
    .ppg_channels = 1,
};

static struct {
    int start, count;
    uint16_t first_counts;
    band_pass filter;
    motion_gate gate;
    scalogram sums;
    int16_t pulse[BUFFER_SAMPLES];
    bool moving[BUFFER_SAMPLES];
} state;

void ppg_algorithm_start(const ppg_setup *setup)
{
    (void)setup;
    __builtin_memset(&state, 0, sizeof state);
}

static void move_window_to_front(void)
{
    __builtin_memmove(state.pulse, state.pulse + state.start, sizeof *state.pulse * WINDOW_SAMPLES);
    __builtin_memmove(state.moving, state.moving + state.start, sizeof *state.moving * WINDOW_SAMPLES);
    state.start = 0;
}

static void tally_newest_pair(void)
{
    if (state.count <= WINDOW_SAMPLES) {
        scalogram_grow(&state.sums, state.pulse, state.count);
    } else {
        scalogram_slide(&state.sums, state.pulse + state.start);
        state.start += 2;
        state.count -= 2;
    }
}

void ppg_algorithm_sample(const ppg_sample *sample)
{
    if (state.count == 0) {
        /* Without this the baseline would enter the filter as a step, and gravity the gate as a jolt. */
        state.first_counts = sample->ppg_counts[0];
        motion_gate_start(&state.gate, sample->accel_mg);
    } else if (state.start + state.count == BUFFER_SAMPLES) {
        move_window_to_front();
    }
    int newest = state.start + state.count++;
    int16_t filtered = band_pass_filter(&state.filter, sample->ppg_counts[0] - state.first_counts);
    state.pulse[newest] = (int16_t)(filtered + PAIR_BIAS);
    motion_gate_mark(&state.gate, sample->accel_mg, &state.moving[newest]);
    if (state.count % 2 == 0) {
        tally_newest_pair();
    }
}

ppg_reading ppg_algorithm_estimate(void)
{
    int lambda = scalogram_best_scale(&state.sums);
    float bpm = rate_from_peaks(state.pulse + state.start, state.moving + state.start, state.count, lambda);
    return (ppg_reading){.bpm = bpm};
}

_Static_assert(SAMPLES_PER_READING % 2 == 0, "a reading must not fall inside a pair");
