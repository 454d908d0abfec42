/* TDHR behind an LSTM: Wójcikowski, Sensors 22:164, 2022. Equation numbers in this folder are his. */
#include "../tdhr/pairs.h"
#include "../tdhr/peaks.h"
#include "biquad.h"
#include "contact.h"
#include "fast_math.h"
#include "lstm.h"
#include "normaliser.h"
#include "ppg_algorithm.h"
#include "scale_search.h"

#define BAND_SECTIONS 4
/* A higher edge weakens the arm's swing. On a still wrist it would leave only a slow pulse's harmonics. */
#define STILL_LOW_HZ 0.6f
#define SWINGING_LOW_HZ 0.9f
#define HIGH_HZ 3.5f
#define SWINGING_MG 100.0f
#define STEPS_PER_UNIT 2048.0f /* the peak detector takes 15-bit integers */
#define LARGEST_STEPS (PAIR_BIAS - 1)

const ppg_algorithm_info ppg_algorithm = {
    .rate_hz = RATE_HZ,
    .samples_per_reading = SAMPLES_PER_READING,
    .ppg_channels = 1,
};

static struct {
    normaliser scaling;
    biquad still_band[BAND_SECTIONS], swinging_band[BAND_SECTIONS];
    float pulse[WINDOW_SAMPLES]; /* a ring */
    unsigned next;
    int count;
    int swing_samples_left; /* until the arm's last swing has left the window */
} state;

static void forget_signal(void)
{
    __builtin_memset(&state, 0, sizeof state);
    butterworth_bandpass(state.still_band, BAND_SECTIONS, STILL_LOW_HZ, HIGH_HZ, RATE_HZ);
    butterworth_bandpass(state.swinging_band, BAND_SECTIONS, SWINGING_LOW_HZ, HIGH_HZ, RATE_HZ);
    lstm_start();
}

void ppg_algorithm_start(const ppg_setup *setup)
{
    (void)setup;
    contact_start(RATE_HZ);
    forget_signal();
}

void ppg_algorithm_sample(const ppg_sample *sample)
{
    float inputs[FEATURES];
    contact_sample(sample->ppg_counts[0]);
    normalise(&state.scaling, sample, inputs);
    state.pulse[state.next] = NETWORK ? lstm_correct(inputs) : inputs[0];
    state.next = (state.next + 1) % WINDOW_SAMPLES;
    state.count += state.count < WINDOW_SAMPLES;
    if (state.scaling.accel_level_mg > SWINGING_MG) {
        state.swing_samples_left = WINDOW_SAMPLES;
    } else if (state.swing_samples_left > 0) {
        state.swing_samples_left--;
    }
}

/* Forwards, then backwards for zero phase. It is not causal, so each estimate filters the whole buffer. */
static void filter_both_ways(int16_t *window)
{
    static float forwards[WINDOW_SAMPLES];
    const biquad *band = state.swing_samples_left > 0 ? state.swinging_band : state.still_band;
    float sum = 0.0f;
    for (int i = 0; i < state.count; i++) {
        sum += state.pulse[i];
    }
    float mean = sum / (float)state.count;
    biquad_state outward[BAND_SECTIONS] = {{0}}, homeward[BAND_SECTIONS] = {{0}};
    for (int i = 0; i < state.count; i++) {
        float value = state.pulse[(state.next - (unsigned)(state.count - i)) % WINDOW_SAMPLES];
        forwards[i] = biquad_filter(band, outward, BAND_SECTIONS, value - mean);
    }
    for (int i = state.count - 1; i >= 0; i--) {
        float value = biquad_filter(band, homeward, BAND_SECTIONS, forwards[i]);
        window[i] = (int16_t)(PAIR_BIAS + (int)clamp_float(value * STEPS_PER_UNIT, -LARGEST_STEPS, LARGEST_STEPS));
    }
}

ppg_reading ppg_algorithm_estimate(void)
{
    static int16_t window[WINDOW_SAMPLES];
    /* Off the skin, the network would make a pulse out of noise and acceleration. */
    contact_quality contact = contact_verdict();
    if (contact == CONTACT_BROKEN) {
        forget_signal();
    }
    if (contact != CONTACT_GOOD) {
        return (ppg_reading){0};
    }
    filter_both_ways(window);
    return (ppg_reading){.bpm = rate_from_peaks(window, 0, state.count, search_best_scale(window, state.count))};
}
