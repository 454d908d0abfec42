/* Every constant that shapes the tracker. The NumPy model has the same names and values.
 *
 * Those inside #ifndef are the ones that benchmarks/tracker_cross_validation.py varies.
 */
#ifndef TRACKER_PARAMETERS_H
#define TRACKER_PARAMETERS_H

/* Sizes. The analysis runs at half the input rate. */
#define RATE_HZ 32
#define SAMPLES_PER_READING 64
#define SETTLING_SAMPLES 16 /* ignored after a start, while the sensor's level settles */
#define HOP 32
#define WINDOW 128
#define FFT_SIZE 512
#define BINS 256
#define BIN_BPM 1.875f
#define LOW_BIN 16   /* 30 bpm */
#define HIGH_BIN 124 /* the first bin above the pulse band: 232.5 bpm */
#define MIN_BPM 35.0f
#define MAX_BPM 220.0f

/* Filters, and the levelling of bursts. */
#define HIGHPASS_HZ 0.4f
#define LOWPASS_HZ 6.0f
#define EMPHASIS 0.8f           /* share of the previous sample that is subtracted */
#define ENVELOPE_GAIN 0.15f     /* per sample */
#define ENVELOPE_FLOOR 0.3f     /* of the usual power: limits the lift of quiet stretches */
#define QUANTISATION_POWER 0.1f /* counts squared */

/* Regression on the acceleration. */
#define TAPS 6
#define TAP_SPACING 2
#ifndef MOTION_MEMORY
#define MOTION_MEMORY 0.55f /* weight of the earlier windows, per reading */
#endif
#ifndef RIDGE
#define RIDGE 0.003f /* of the regressors' mean power */
#endif
#define ACCEL_NOISE_MG 10.0f  /* weaker movement explains nothing */
#define HALF_ACTIVE_MG 120.0f /* the filtered RMS at which activity is 0.5 */

/* From spectrum to likelihood. */
#define TAPER 5.0f /* samples at each end of the window */
#ifndef RECENCY
#define RECENCY 0.6f /* the newest sample weighs this much more than the middle one */
#endif
#define AGREEMENT_GAIN 0.1f      /* per reading */
#define INVERTED_AGREEMENT -0.7f /* a channel below this has the other polarity */
#define BACKGROUND_SPREAD 0.08f /* per bin */
#define BACKGROUND_GAIN 0.4f    /* per reading */
#ifndef BACKGROUND_FLOOR
#define BACKGROUND_FLOOR 0.3f /* limits the lift of empty parts of the spectrum */
#endif
#define FUNDAMENTAL_POWER 0.6f
#ifndef HARMONIC_POWER
#define HARMONIC_POWER 0.4f
#endif
#define THIRD_HARMONIC 0.6f   /* against the second */
#define HARMONIC_FLOOR 0.1f   /* so that a missing harmonic is no veto */
#define HARMONIC_CREDIT 0.04f /* of the fundamental, so that a pure tone beats half its rate */
#ifndef EVIDENCE_FLOOR
#define EVIDENCE_FLOOR 0.2f /* so that one window cannot rule a rate out */
#endif
#ifndef SHARPNESS
#define SHARPNESS 1.35f /* how far one window is believed */
#endif

/* The Bayes filter. All changes are per reading. */
#ifndef STEP_BPM
#define STEP_BPM 4.0f /* scale of the rate's random walk */
#endif
#define DRIFT_BPM 2.0f    /* expected rise when activity exceeds effort by 1 */
#define EFFORT_GAIN 0.05f /* effort follows activity as slowly as a heart does */
#define JUMP_STILL 5e-4f  /* chance of a jump to any one bin, at activity 0 */
#ifndef JUMP_MOVING
#define JUMP_MOVING 4e-6f /* at activity 1 */
#endif
#define JUMP_LOST 2e-3f /* after "no reading" */
#define RESTING_BPM 60.0f
#define EFFORT_BPM 65.0f /* the usual rate is RESTING_BPM + EFFORT_BPM * effort */
#define PRIOR_WIDTH_BPM 60.0f
#ifndef PRIOR_WEIGHT
#define PRIOR_WEIGHT 0.5f
#endif
#define PEAK_WIDTH_BPM 20.0f
#define LEAD 0.25f /* share of the last change that is added, against the filter's lag */

/* Whether there is a pulse at all. */
#define MOVING_ACTIVITY 0.15f
#define SKIN_SMOOTHNESS 0.7f      /* white noise stays below 0.5 */
#define FLICKER_SMOOTHNESS 0.003f /* below this, what is in the band has leaked from above it */
#define LEAST_PEAK_SHARE 0.15f    /* of the highest peak, which may be flicker above the band */
#define PROMINENCE_TO_LOCK 22.0f
#define PERIODICITY_TO_LOCK 0.46f
#define SHARE_TO_HOLD 0.55f /* of either threshold, once locked */

#endif
