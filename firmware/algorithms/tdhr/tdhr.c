/* TDHR: Wójcikowski and Pankiewicz, Sensors 20:1783, 2020. Equation numbers in this folder are theirs. */
#include "band_pass.h"
#include "motion_gate.h"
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

static void drop_oldest(void)
{
    scalogram_remove_oldest(&state.sums, state.pulse + state.start, state.count);
    state.start++;
    state.count--;
    if (state.start + state.count == BUFFER_SAMPLES) {
        __builtin_memmove(state.pulse, state.pulse + state.start, sizeof *state.pulse * (WINDOW_SAMPLES - 1));
        __builtin_memmove(state.moving, state.moving + state.start, sizeof *state.moving * (WINDOW_SAMPLES - 1));
        state.start = 0;
    }
}

void ppg_algorithm_sample(const ppg_sample *sample)
{
    if (state.count == 0) {
        /* Without this the baseline would enter the filter as a step, and gravity the gate as a jolt. */
        state.first_counts = sample->ppg_counts[0];
        motion_gate_start(&state.gate, sample->accel_mg);
    } else if (state.count == WINDOW_SAMPLES) {
        drop_oldest();
    }
    int newest = state.start + state.count++;
    state.pulse[newest] = band_pass_filter(&state.filter, sample->ppg_counts[0] - state.first_counts);
    motion_gate_mark(&state.gate, sample->accel_mg, &state.moving[newest]);
    scalogram_add_newest(&state.sums, state.pulse + state.start, state.count);
}

ppg_reading ppg_algorithm_estimate(void)
{
    int lambda = scalogram_best_scale(&state.sums);
    float bpm = rate_from_peaks(state.pulse + state.start, state.moving + state.start, state.count, lambda);
    return (ppg_reading){.bpm = bpm};
}
