/* The one interface between a heart-rate algorithm and everything else in an image.
 *
 * An algorithm defines the constant and the three functions below. It sees no link, no chip and no
 * reference, and keeps its state in static memory so that the rig can measure it.
 */
#ifndef PPG_ALGORITHM_H
#define PPG_ALGORITHM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define PPG_MAX_CHANNELS 3

typedef struct {
    uint16_t rate_hz;
    uint16_t samples_per_reading;
    uint8_t ppg_channels; /* the most that the algorithm can use */
} ppg_algorithm_info;

typedef enum { PPG_GENDER_UNKNOWN, PPG_GENDER_FEMALE, PPG_GENDER_MALE } ppg_gender;
typedef enum { PPG_HEALTH_UNKNOWN, PPG_HEALTH_POOR, PPG_HEALTH_AVERAGE, PPG_HEALTH_ATHLETE } ppg_health;

typedef struct {
    uint8_t ppg_channels; /* how many the source has: at least 1, at most the algorithm's own number */
    uint8_t age_years;    /* 0 if unknown */
    uint8_t gender;       /* a ppg_gender */
    uint8_t health;       /* a ppg_health */
} ppg_setup;

typedef struct {
    uint16_t ppg_counts[PPG_MAX_CHANNELS]; /* BH1790GLC counts with the LED on */
    uint16_t ambient_counts;               /* with the LED off; 0 if the source has none */
    int16_t accel_mg[3];                   /* a constant 1 g if the source has no accelerometer */
} ppg_sample;

typedef struct {
    int16_t decidps[3]; /* tenths of a degree a second, about the accelerometer's axes; any offset is left in */
} ppg_gyro_sample;

typedef struct {
    float bpm;        /* 0 is "no reading" */
    float confidence; /* above 0, up to 1; 0 if the algorithm gives none */
} ppg_reading;

extern const ppg_algorithm_info ppg_algorithm;

/* Forgets all earlier signal. */
void ppg_algorithm_start(const ppg_setup *setup);

/* Takes the next sample. */
void ppg_algorithm_sample(const ppg_sample *sample);

/* Called after every samples_per_reading samples. */
ppg_reading ppg_algorithm_estimate(void);

/* Optional: an algorithm that defines this asks for the gyroscope, and pays for its current. It is
 * called before each ppg_algorithm_sample, for the same instant, or never if the source has no gyroscope. */
void ppg_algorithm_gyro(const ppg_gyro_sample *gyro);

#ifdef __cplusplus
}
#endif

#endif
