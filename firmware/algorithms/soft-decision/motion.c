#include "motion.h"

#include "fast_math.h"
#include "sliding_window.h"
#include "spectrum.h"

/* A Hamming-weighted peak is at most 2.34 times the signal's RMS. */
#define PEAK_OVER_RMS 2.4f

static float recent_norms_mg[TREND_WINDOWS + 1];
static sliding_window norms_mg;
static int still_windows;
static bool active;

void motion_add_axis(const float *axis_mg, int count, motion_window *motion)
{
    float mean_square_mg2 = 0.0f;
    for (int i = 0; i < count; i++) {
        mean_square_mg2 += axis_mg[i] * axis_mg[i];
    }
    mean_square_mg2 /= (float)count;
    motion->mean_square_mg2 += mean_square_mg2;
    if (PEAK_OVER_RMS * __builtin_sqrtf(mean_square_mg2) < MIN_MOTION_MG) {
        return;
    }
    spectrum of_axis;
    float rates_bpm[MOTION_PEAKS_PER_AXIS];
    take_spectrum(axis_mg, count, 1, &of_axis);
    int peaks = find_peaks(&of_axis, WHOLE_BAND, rates_bpm, MOTION_PEAKS_PER_AXIS);
    for (int i = 0; i < peaks; i++) {
        if (amplitude_at(&of_axis, rates_bpm[i]) > MIN_MOTION_MG) {
            motion->peaks_bpm[motion->peaks++] = rates_bpm[i];
        }
    }
}

float motion_distance_bpm(const motion_window *motion, float bpm)
{
    float distance_bpm = MOTION_REACH_BPM;
    for (int i = 0; i < motion->peaks; i++) {
        distance_bpm = min_float(distance_bpm, __builtin_fabsf(bpm - motion->peaks_bpm[i]));
    }
    return distance_bpm;
}

void mode_start(void)
{
    norms_mg = SLIDING_WINDOW(recent_norms_mg);
    still_windows = 0;
    active = false;
}

motion_mode mode_update(const motion_window *motion)
{
    float norm_mg = __builtin_sqrtf(motion->mean_square_mg2);
    bool surged = norms_mg.count && norm_mg > SWITCH_RATIO * window_at(&norms_mg, norms_mg.count - 1);
    window_push(&norms_mg, norm_mg);
    still_windows = norm_mg < STILL_MG ? still_windows + 1 : 0;
    if (norm_mg > (surged ? STILL_MG : ACTIVE_MG)) {
        active = true;
    } else if (still_windows >= STILL_WINDOWS) {
        active = false;
    }
    /* The mean of the differences between successive norms. */
    float change_mg = (norm_mg - window_at(&norms_mg, 0)) / TREND_WINDOWS;
    return (motion_mode){active, (change_mg > TREND_MG) - (change_mg < -TREND_MG)};
}
