#include "ssa.h"

#include <string.h>

#include "spectrum.h"

#define DECIMATION 2
#define LAGS 40 /* 3.2 s */
#define ITERATIONS 8
#define SERIES_SAMPLES (WINDOW_SAMPLES / DECIMATION)
/* Added to the diagonal, as a share of its sum, so that a pure tone still gives independent vectors. */
#define RIDGE 1e-4f
#define TINY 1e-12f

static float series[SERIES_SAMPLES];
static float covariance[LAGS][LAGS];
static float basis[SSA_COMPONENTS][LAGS];

static float dot(const float *a, const float *b, int count)
{
    float sum = 0.0f;
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* X X^T for the trajectory matrix X, whose left singular vectors are this matrix's eigenvectors. */
static void fill_covariance(int columns)
{
    float trace = 0.0f;
    for (int i = 0; i < LAGS; i++) {
        for (int j = 0; j <= i; j++) {
            covariance[i][j] = covariance[j][i] = dot(&series[i], &series[j], columns);
        }
        trace += covariance[i][i];
    }
    for (int i = 0; i < LAGS; i++) {
        covariance[i][i] += RIDGE * trace;
    }
}

/* One step of orthogonal iteration for one vector: multiply, take out the earlier vectors, normalise. */
static void refine(int component)
{
    float next[LAGS];
    for (int i = 0; i < LAGS; i++) {
        next[i] = dot(covariance[i], basis[component], LAGS);
    }
    for (int earlier = 0; earlier < component; earlier++) {
        float overlap = dot(next, basis[earlier], LAGS);
        for (int i = 0; i < LAGS; i++) {
            next[i] -= overlap * basis[earlier][i];
        }
    }
    float scale = 1.0f / (__builtin_sqrtf(dot(next, next, LAGS)) + TINY);
    for (int i = 0; i < LAGS; i++) {
        basis[component][i] = scale * next[i];
    }
}

/* Projects the trajectory matrix on the vector, and averages its anti-diagonals into a time series. */
static void reconstruct(const float *vector, int columns, float *component)
{
    float terms[SERIES_SAMPLES] = {0};
    memset(component, 0, SERIES_SAMPLES * sizeof(float));
    for (int column = 0; column < columns; column++) {
        float weight = dot(vector, &series[column], LAGS);
        for (int i = 0; i < LAGS; i++) {
            component[column + i] += weight * vector[i];
            terms[column + i] += 1.0f;
        }
    }
    for (int i = 0; i < columns + LAGS - 1; i++) {
        component[i] /= terms[i];
    }
}

void ssa_dominant_rates(const float *signal, int count, float rates_bpm[SSA_COMPONENTS])
{
    int length = count / DECIMATION;
    int columns = length - LAGS + 1;
    for (int i = 0; i < length; i++) {
        series[i] = signal[i * DECIMATION];
    }
    fill_covariance(columns);
    memset(basis, 0, sizeof basis);
    for (int c = 0; c < SSA_COMPONENTS; c++) {
        basis[c][c] = 1.0f;
    }
    for (int step = 0; step < ITERATIONS * SSA_COMPONENTS; step++) {
        refine(step % SSA_COMPONENTS);
    }
    for (int c = 0; c < SSA_COMPONENTS; c++) {
        float component[SERIES_SAMPLES];
        spectrum of_component;
        reconstruct(basis[c], columns, component);
        take_spectrum(component, length, DECIMATION, &of_component);
        rates_bpm[c] = 0.0f;
        find_peaks(&of_component, WHOLE_BAND, &rates_bpm[c], 1);
    }
}
