/* One set for every recording. docs/algorithms/soft-decision.md says which are the paper's. */
#ifndef PARAMETERS_H
#define PARAMETERS_H

/* Signal */
#define RATE_HZ 25
#define CHANNELS 2
#define WINDOW_S 8
#define READING_INTERVAL_S 2
#define FIRST_READING_S 6
#define BAND_LOW_HZ 0.7f
#define BAND_HIGH_HZ 4.0f

/* Candidates */
#define FFT_SIZE 512
#define FIRST_BIN 11 /* 32 bpm */
#define BINS 72      /* to 240 bpm */
#define SPECTRAL_CANDIDATES 5
#define MIN_AMPLITUDE_COUNTS 0.5f
#define SSA_DECIMATION 2
#define SSA_LAGS 40 /* 3.2 s */
#define SSA_ITERATIONS 6
#define SSA_RIDGE 0.0001f
#define YIN_SHORTEST_LAG 6 /* 250 bpm */
#define YIN_LONGEST_LAG 40 /* 37.5 bpm */
#define YIN_THRESHOLD 0.3f

/* Motion */
#define MOTION_PEAKS_PER_AXIS 2
#define MIN_MOTION_MG 30.0f
#define MOTION_REACH_BPM 4.0f
#define SWITCH_RATIO 3.0f /* a rise of 200 % */
#define STILL_MG 30.0f
#define ACTIVE_MG 150.0f
#define STILL_WINDOWS 4
#define TREND_WINDOWS 8
#define TREND_MG 30.0f

/* Rest mode */
#define REST_TOLERANCE 0.15f
#define OUT_OF_RANGE_WEIGHT 0.5f
#define REST_LAMBDA 0.05f
#define LAMBDA_GROWTH 0.02f

/* Activity mode */
#define ACTIVITY_TOLERANCE 0.1f
#define ACTIVITY_LAMBDA 0.12f
#define INTENSITY_WEIGHT 0.6f
#define SPREAD_WEIGHT 0.8f
#define ACCELERATION_WEIGHT 0.8f
#define HARMONICS_WEIGHT 0.4f
#define HISTORY_WEIGHT 1.0f
#define MIN_INTENSITY 0.25f
#define HARMONIC_TOLERANCE 0.25f
#define MIN_HARMONIC_SHARE 0.7f
#define MAX_STEP_BPM 4.0f
#define STRAY_FALL_BPM 2.0f

/* Finding the pulse, and finding it again */
#define UNBOUND_ESTIMATES 4
#define RIVAL_WINDOWS 3
#define RIVAL_TOLERANCE 0.05f
#define DEFENDING_SHARE 0.7f

#endif
