#include "canceller.h"

#include <string.h>

#define TAPS 6
#define TAP_SPACING 2
#define PPG_DELAY 4
#define LMS_STEP 0.015f
#define NLMS_STEP 0.05f
#define NLMS_FLOOR_G2 0.5f
#define RLS_FORGETTING 0.99f
#define RLS_START 2.0f

#define REFERENCE_SAMPLES ((TAPS - 1) * TAP_SPACING + 1)

typedef struct {
    float reference[REFERENCE_SAMPLES]; /* newest first */
    float weights[TAPS];
#if ADAPTATION == ADAPTATION_RLS
    float inverse_correlation[TAPS][TAPS];
#endif
} stage;

static stage stages[CANCELLER_STAGES];
static float delayed_ppg[PPG_DELAY + 1];

void canceller_start(void)
{
    memset(stages, 0, sizeof stages);
    memset(delayed_ppg, 0, sizeof delayed_ppg);
#if ADAPTATION == ADAPTATION_RLS
    for (int s = 0; s < CANCELLER_STAGES; s++) {
        for (int i = 0; i < TAPS; i++) {
            stages[s].inverse_correlation[i][i] = RLS_START;
        }
    }
#endif
}

static float dot(const float *a, const float *b)
{
    float sum = 0.0f;
    for (int i = 0; i < TAPS; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

static void shift_in(float *line, int length, float value)
{
    for (int i = length - 1; i > 0; i--) {
        line[i] = line[i - 1];
    }
    line[0] = value;
}

static void move_weights(stage *filter, const float *direction, float step)
{
    for (int i = 0; i < TAPS; i++) {
        filter->weights[i] += step * direction[i];
    }
}

#if ADAPTATION == ADAPTATION_RLS
/* Eq. 11-16. */
static void adapt(stage *filter, const float *taps, float error)
{
    float(*p)[TAPS] = filter->inverse_correlation;
    float z[TAPS];
    float trace = 0.0f;
    for (int i = 0; i < TAPS; i++) {
        z[i] = dot(p[i], taps);
        trace += p[i][i];
    }
    /* On a still wrist, forgetting would grow P until it overflowed. */
    float forgetting = trace < TAPS * RLS_START ? RLS_FORGETTING : 1.0f;
    float growth = 1.0f / forgetting;
    float v = 1.0f / (forgetting + dot(taps, z));
    move_weights(filter, z, v * error);
    for (int i = 0; i < TAPS; i++) {
        for (int j = 0; j <= i; j++) {
            p[i][j] = p[j][i] = (p[i][j] - v * z[i] * z[j]) * growth;
        }
    }
}
#elif ADAPTATION == ADAPTATION_NLMS
/* Eq. 8. */
static void adapt(stage *filter, const float *taps, float error)
{
    move_weights(filter, taps, NLMS_STEP * error / (NLMS_FLOOR_G2 + dot(taps, taps)));
}
#else
/* Eq. 5, with the step cut where violent motion would make the filter diverge. */
static void adapt(stage *filter, const float *taps, float error)
{
    float energy = dot(taps, taps);
    move_weights(filter, taps, (LMS_STEP * energy < 1.0f ? LMS_STEP : 1.0f / energy) * error);
}
#endif

float canceller_sample(float ppg, const float references_g[CANCELLER_STAGES])
{
    /* The delay lets the filters model an artefact that comes before the acceleration. */
    shift_in(delayed_ppg, PPG_DELAY + 1, ppg);
    float error = delayed_ppg[PPG_DELAY];
    for (int s = 0; s < CANCELLER_STAGES; s++) {
        stage *filter = &stages[s];
        float taps[TAPS];
        shift_in(filter->reference, REFERENCE_SAMPLES, references_g[s]);
        for (int i = 0; i < TAPS; i++) {
            taps[i] = filter->reference[i * TAP_SPACING];
        }
        error -= dot(filter->weights, taps);
        adapt(filter, taps, error);
    }
    return error;
}
