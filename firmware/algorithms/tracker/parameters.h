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
#define LOWPASS_HZ 6.5f
#define EMPHASIS 0.8f           /* share of the previous sample that is subtracted */
#define ENVELOPE_GAIN 0.16f     /* per sample */
#define ENVELOPE_FLOOR 0.35f    /* of the usual power: limits the lift of quiet stretches */
#define QUANTISATION_POWER 0.1f /* counts squared */

/* Regression on the acceleration. */
#define TAPS 6 /* delays of 0 to 0.31 s */
#ifndef MOTION_MEMORY
#define MOTION_MEMORY 0.87f /* weight of the earlier hops, per reading */
#endif
#ifndef RIDGE
#define RIDGE 0.02f /* of the regressors' mean power */
#endif
#define ACCEL_NOISE_MG 5.0f   /* weaker movement explains nothing */
#define HALF_ACTIVE_MG 120.0f /* the filtered RMS at which activity is 0.5 */

/* The stride. */
#define SHORTEST_STRIDE 7      /* samples: 137 a minute */
#define LONGEST_STRIDE 35      /* 27 a minute */
#define LAG_COST 0.006f        /* per sample, so that one stride beats two */
#define FULL_RHYTHM 0.65f      /* share of the acceleration's power that repeats in a steady stride */
#define WALK_RHYTHM 0.3f       /* the least in a walk */
#define GENTLEST_WALK_MG 30.0f /* filtered RMS of what repeats */
#define HARDEST_WALK_MG 400.0f
#define LONGEST_STEP 12     /* samples: a shorter repeat is itself the step */
#define LEAST_BOUNCE -0.35f /* correlation at half a stride; -1 is a plain swing */
#define WALK_READINGS 3     /* this many without a stride end a walk */
#define LINE_BINS 2.8f      /* half a line's width */
#define LINE_REACH 2.7f     /* in half widths: a nearer line can push a peak aside */
#ifndef LINE_DISCOUNT
#define LINE_DISCOUNT 2.2f
#endif
#define WALK_SUSPICION 3.5f /* a walk has more lines in the pulse band than a run has */

/* From spectrum to likelihood. */
#define TILT 0.35f /* further emphasis, for each factor of e by which the power exceeds the usual */
#define TAPER 2.5f /* samples at each end of the window */
#ifndef RECENCY
#define RECENCY 0.7f /* the newest sample weighs this much more than the middle one */
#endif
#define LEARNING_GAIN 0.1f       /* per reading, of the channels' polarity and power, and the beat's shape */
#define INVERTED_AGREEMENT -0.7f /* a channel below this has the other polarity */
#define BACKGROUND_SPREAD 0.04f  /* per bin */
#ifndef BACKGROUND_FLOOR
#define BACKGROUND_FLOOR 0.14f /* limits the lift of empty parts of the spectrum */
#endif
#ifndef HARMONIC_POWER
#define HARMONIC_POWER 0.5f /* the harmonics' share in the score */
#endif
#define THIRD_HARMONIC 0.45f /* against the second */
#define HARMONIC_FLOOR 0.1f  /* so that a missing harmonic is no veto */
#define HARMONIC_CREDIT 0.1f /* of the fundamental, so that a pure tone beats half its rate */
#define OCTAVE_DOUBT 0.25f   /* against a rate with peaks at both 1/2 and 3/2 of it */
#ifndef SHAPE_WEIGHT
#define SHAPE_WEIGHT 0.9f /* for a beat of the usual shape */
#endif
#ifndef EVIDENCE_FLOOR
#define EVIDENCE_FLOOR 0.17f /* so that one window cannot rule a rate out */
#endif
#ifndef SHARPNESS
#define SHARPNESS 1.35f /* how far one window is believed */
#endif

/* The Bayes filter. All changes are per reading. */
#ifndef STEP_BPM
#define STEP_BPM 3.0f /* scale of the rate's random walk, at rest; a clear pulse doubles it */
#endif
#define STEADYING 0.4f    /* share of the step that full effort takes away */
#define DRIFT_BPM 2.6f    /* expected rise when activity exceeds effort by 1 */
#define EFFORT_GAIN 0.06f /* effort follows activity as slowly as a heart does */
#define JUMP_STILL 5e-4f  /* chance of a jump to any one bin, at activity 0 */
#ifndef JUMP_MOVING
#define JUMP_MOVING 5e-7f /* at activity 1 */
#endif
#define JUMP_LOST 2e-3f /* after "no reading" */
#define RESTING_BPM 60.0f
#define EFFORT_BPM 75.0f  /* the usual rate is RESTING_BPM + EFFORT_BPM * effort */
#define PRIOR_WIDTH 0.85f /* about the natural logarithm of a ratio of rates */
#define PEAK_WIDTH 0.2f   /* of the rate */
#define LEAD 0.27f        /* times the effort above LEAD_EFFORT: the share of the last change that is added */
#define LEAD_EFFORT 0.3f  /* below this, a change is mostly breathing, and is damped */

/* Proof of the belief, as the natural logarithm of a likelihood over the mean one. */
#ifndef CHANCE_PROOF
#define CHANCE_PROOF 0.6f /* a window must give more than this, as noise seldom does for long */
#endif
#define LINE_COST 0.1f /* what a window loses with all the belief on a line */
#define ENOUGH_PROOF 1.2f
#define MOST_PROOF 6.0f   /* lasts about 20 s without a pulse */
#define CLARITY_GAIN 0.7f /* per reading */

/* Whether there is a pulse at all. */
#define MOVING_ACTIVITY 0.08f
#define SKIN_SMOOTHNESS 0.6f      /* white noise stays below 0.5 */
#define CERTAIN_SMOOTHNESS 3.0f   /* noise below 4 Hz stays under this */
#define SKIN_REDNESS 0.3f         /* white noise seldom reaches this */
#define FLICKER_SMOOTHNESS 0.003f /* below this, what is in the band has leaked from above it */
#define LEAST_PEAK_SHARE 0.15f    /* of the highest peak, which may be flicker above the band */
#define DRIFT_SHARE 0.1f          /* of the power: with more below the band, a slow peak is suspect */
#define DRIFT_REACH_BPM 60.0f
#define PERIODICITY_OVER_DRIFT 0.6f
#define EARLY_CONFIDENCE 0.42f /* needed for a reading after only 4 s */
#define PROMINENCE_TO_LOCK 22.0f
#define PERIODICITY_TO_LOCK 0.44f
#define SHARE_TO_HOLD 0.55f /* of either threshold, once locked */
#define SHARE_IF_ROUGH 1.3f /* of either threshold, to lock on a still signal as rough as noise */

#endif
