#include "ssa.h"

#include <string.h>

#include "spectrum.h"

#define SERIES_SAMPLES (WINDOW_SAMPLES / SSA_DECIMATION)

static float series[SERIES_SAMPLES];
static float covariance[SSA_LAGS][SSA_LAGS];
static float basis[SSA_COMPONENTS][SSA_LAGS];

static float dot(const float *a, const float *b, int count)
{
    float sum = 0.0f;
#pragma GCC unroll 4
    for (int i = 0; i < count; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* Most of rest mode's time goes here. Unrolled, an estimate ends before the next sample is due. */
static float dot_over_lags(const float *a, const float *b)
{
    float sum = 0.0f;
#pragma GCC unroll 64
    for (int i = 0; i < SSA_LAGS; i++) {
        sum += a[i] * b[i];
    }
    return sum;
}

/* X X^T for the trajectory matrix X, whose left singular vectors are this matrix's eigenvectors. */
static void fill_covariance(int columns)
{
    float trace = 0.0f;
    for (int i = 0; i < SSA_LAGS; i++) {
        covariance[i][0] = covariance[0][i] = dot(&series[i], series, columns);
        /* Along a diagonal, the sum gains one product and loses one. */
        for (int j = 1; j <= i; j++) {
            float change = series[i - 1 + columns] * series[j - 1 + columns] - series[i - 1] * series[j - 1];
            covariance[i][j] = covariance[j][i] = covariance[i - 1][j - 1] + change;
        }
        trace += covariance[i][i];
    }
    /* This moves no eigenvector, and keeps the iterates independent when the signal is a pure tone. */
    for (int i = 0; i < SSA_LAGS; i++) {
        covariance[i][i] += SSA_RIDGE * trace;
    }
}

/* One step of orthogonal iteration for one vector: multiply, take out the earlier vectors, normalise. */
static void refine(int component)
{
    float next[SSA_LAGS];
    for (int i = 0; i < SSA_LAGS; i++) {
        next[i] = dot_over_lags(covariance[i], basis[component]);
    }
    for (int earlier = 0; earlier < component; earlier++) {
        float overlap = dot_over_lags(next, basis[earlier]);
        for (int i = 0; i < SSA_LAGS; i++) {
            next[i] -= overlap * basis[earlier][i];
        }
    }
    float scale = 1.0f / (__builtin_sqrtf(dot_over_lags(next, next)) + TINY);
    for (int i = 0; i < SSA_LAGS; i++) {
        basis[component][i] = scale * next[i];
    }
}

/* Projects the trajectory matrix on the vector, and averages its anti-diagonals into a time series. */
static void reconstruct(const float *vector, int columns, float *component)
{
    float reversed_weights[SERIES_SAMPLES - SSA_LAGS + 1];
    for (int column = 0; column < columns; column++) {
        reversed_weights[columns - 1 - column] = dot_over_lags(vector, &series[column]);
    }
    for (int i = 0; i < columns + SSA_LAGS - 1; i++) {
        int first_lag = i < columns ? 0 : i - columns + 1;
        int terms = (i < SSA_LAGS ? i + 1 : SSA_LAGS) - first_lag;
        component[i] = dot(&vector[first_lag], &reversed_weights[columns - 1 - i + first_lag], terms) / (float)terms;
    }
}

void ssa_dominant_rates(const float *signal, int count, float rates_bpm[SSA_COMPONENTS])
{
    int length = count / SSA_DECIMATION;
    int columns = length - SSA_LAGS + 1;
    for (int i = 0; i < length; i++) {
        series[i] = signal[i * SSA_DECIMATION];
    }
    fill_covariance(columns);
    memset(basis, 0, sizeof basis);
    for (int c = 0; c < SSA_COMPONENTS; c++) {
        basis[c][c] = 1.0f;
    }
    for (int step = 0; step < SSA_ITERATIONS * SSA_COMPONENTS; step++) {
        refine(step % SSA_COMPONENTS);
    }
    for (int c = 0; c < SSA_COMPONENTS; c++) {
        float component[SERIES_SAMPLES];
        spectrum of_component;
        reconstruct(basis[c], columns, component);
        take_spectrum(component, length, SSA_DECIMATION, &of_component);
        rates_bpm[c] = 0.0f;
        find_peaks(&of_component, WHOLE_BAND, &rates_bpm[c], 1);
    }
}
