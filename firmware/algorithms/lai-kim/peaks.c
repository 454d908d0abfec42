#include "peaks.h"

#include <string.h>

#include "biquad.h"
#include "fast_math.h"
#include "fft.h"

#define BAND_LOW_HZ 0.5f
#define BAND_HIGH_HZ (RATE_HZ >= 75 ? 30.0f : 0.4f * RATE_HZ)
#define SECTIONS 2
#define STEPS_PER_COUNT 8.0f
#define TAPER_RISE_S 1.5f
#define TAPER_DECAY_S 4.0f
#define TAPER_FALL_SHARE 0.1f
#define MIN_BPM 38
#define MAX_BPM 224
#define MIN_MOTION_MG 30.0f
#define MAX_Q 2.0f
#define TINY 1e-6f

/* The power of two that holds at least 20 s. */
#define FFT_SIZE (RATE_HZ > 25 ? 2048 : RATE_HZ > 12 ? 512 : 256)
#define BPM_PER_BIN (60.0f * RATE_HZ / FFT_SIZE)
/* The band has one more bin at each end, so that every peak has two neighbours. */
#define FIRST_BIN (MIN_BPM * FFT_SIZE / (60 * RATE_HZ) - 1)
#define BINS (MAX_BPM * FFT_SIZE / (60 * RATE_HZ) + 2 - FIRST_BIN)

_Static_assert(SEGMENT_SAMPLES <= FFT_SIZE, "the segment must fit the transform");

enum { PPG, AXIS_X, SIGNALS = AXIS_X + 3 };

static biquad band_pass[SECTIONS];
static struct {
    float first[SIGNALS];
    biquad_state band_pass[SIGNALS][SECTIONS];
    int16_t values[SIGNALS][SEGMENT_SAMPLES]; /* as floats, four segments would not fit the budget */
    int count;
    int next;
} segment;

/* A real signal is transformed as half as many complex values. */
static union {
    float samples[FFT_SIZE];
    complex_float pairs[FFT_SIZE / 2];
} work;

void peaks_start(void)
{
    butterworth_bandpass(band_pass, SECTIONS, BAND_LOW_HZ, BAND_HIGH_HZ, RATE_HZ);
    memset(&segment, 0, sizeof segment);
}

void peaks_sample(const ppg_sample *sample)
{
    float inputs[SIGNALS];
    inputs[PPG] = STEPS_PER_COUNT * sample->ppg_counts[0];
    for (int axis = 0; axis < 3; axis++) {
        inputs[AXIS_X + axis] = sample->accel_mg[axis];
    }
    if (segment.count == 0) {
        memcpy(segment.first, inputs, sizeof inputs);
    }
    for (int i = 0; i < SIGNALS; i++) {
        float filtered = biquad_filter(band_pass, segment.band_pass[i], SECTIONS, inputs[i] - segment.first[i]);
        segment.values[i][segment.next] = (int16_t)clamp_float(filtered, INT16_MIN, INT16_MAX);
    }
    segment.next = (segment.next + 1) % SEGMENT_SAMPLES;
    if (segment.count < SEGMENT_SAMPLES) {
        segment.count++;
    }
}

/* Fills `work`, newest sample first, and returns the sum of the weights. */
static float load_tapered(const int16_t *values)
{
    float decay_per_sample = fast_exp(-1.0f / (TAPER_DECAY_S * RATE_HZ));
    float fall_per_sample = 1.0f / (TAPER_FALL_SHARE * (float)segment.count);
    float decay = 1.0f;
    float total = 0.0f;
    int slot = segment.next;
    for (int age = 0; age < segment.count; age++) {
        float rise = (float)(age + 1) * (1.0f / (TAPER_RISE_S * RATE_HZ));
        float fall = (float)(segment.count - age) * fall_per_sample;
        float weight = decay * min_float(min_float(rise, fall), 1.0f);
        slot = (slot ? slot : SEGMENT_SAMPLES) - 1;
        work.samples[age] = weight * values[slot];
        total += weight;
        decay *= decay_per_sample;
    }
    memset(&work.samples[segment.count], 0, (size_t)(FFT_SIZE - segment.count) * sizeof(float));
    return total;
}

/* Scaled so that a tone's peak is its amplitude squared. */
static void add_power(int signal, float spectrum[BINS])
{
    float total_weight = load_tapered(segment.values[signal]);
    fft_forward(work.pairs, FFT_SIZE / 2);
    for (int i = 0; i < BINS; i++) {
        complex_float a = work.pairs[FIRST_BIN + i];
        complex_float b = work.pairs[FFT_SIZE / 2 - FIRST_BIN - i];
        complex_float even = {a.re + b.re, a.im - b.im};
        complex_float odd = {a.im + b.im, b.re - a.re};
        float angle = (float)(FIRST_BIN + i) * (2.0f * PI_F / FFT_SIZE);
        float cosine = fast_cos(angle);
        float sine = fast_sin(angle);
        complex_float sum = {even.re + cosine * odd.re + sine * odd.im, even.im + cosine * odd.im - sine * odd.re};
        spectrum[i] += complex_power(sum) / (total_weight * total_weight);
    }
}

static void take_square_roots(float spectrum[BINS])
{
    for (int i = 0; i < BINS; i++) {
        spectrum[i] = __builtin_sqrtf(spectrum[i]);
    }
}

/* Fits c / f^q by least squares on logarithmic axes, and takes it off. */
static void remove_trend(float spectrum[BINS])
{
    float x_sum = 0.0f, y_sum = 0.0f, xx_sum = 0.0f, xy_sum = 0.0f;
    for (int i = 0; i < BINS; i++) {
        float x = fast_log((float)(FIRST_BIN + i));
        float y = fast_log(spectrum[i] + TINY);
        x_sum += x;
        y_sum += y;
        xx_sum += x * x;
        xy_sum += x * y;
    }
    float q = clamp_float((x_sum * y_sum - BINS * xy_sum) / (BINS * xx_sum - x_sum * x_sum), 0.0f, MAX_Q);
    float log_c = (y_sum + q * x_sum) / BINS;
    for (int i = 0; i < BINS; i++) {
        spectrum[i] -= fast_exp(log_c - q * fast_log((float)(FIRST_BIN + i)));
    }
}

static int highest_peaks(const float spectrum[BINS], float threshold, peak *found, int wanted)
{
    int count = 0;
    for (int i = 1; i < BINS - 1; i++) {
        if (spectrum[i] <= threshold || spectrum[i] <= spectrum[i - 1] || spectrum[i] < spectrum[i + 1]) {
            continue;
        }
        /* A parabola through three bins places the peak between them. */
        float rise = spectrum[i] - spectrum[i - 1];
        float fall = spectrum[i] - spectrum[i + 1];
        peak next = {((float)(FIRST_BIN + i) + 0.5f * (rise - fall) / (rise + fall)) * BPM_PER_BIN, spectrum[i]};
        for (int rank = 0; rank < count; rank++) {
            if (next.amplitude > found[rank].amplitude) {
                peak displaced = found[rank];
                found[rank] = next;
                next = displaced;
            }
        }
        if (count < wanted) {
            found[count++] = next;
        }
    }
    return count;
}

int find_ppg_peaks(peak found[PPG_PEAKS])
{
    float spectrum[BINS] = {0};
    add_power(PPG, spectrum);
    take_square_roots(spectrum);
    remove_trend(spectrum);
    return highest_peaks(spectrum, 0.0f, found, PPG_PEAKS);
}

int find_motion_peaks(peak found[MOTION_PEAKS])
{
    float spectrum[BINS] = {0};
    for (int axis = 0; axis < 3; axis++) {
        add_power(AXIS_X + axis, spectrum);
    }
    take_square_roots(spectrum);
    return highest_peaks(spectrum, MIN_MOTION_MG, found, MOTION_PEAKS);
}
