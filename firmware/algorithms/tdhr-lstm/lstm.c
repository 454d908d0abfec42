#include "lstm.h"

#include "fast_math.h"
#include "weights.h"

#define GATES 4
#define HISTORY_SAMPLES ((LSTM_LENGTH - 1) * LSTM_SPACING + 1)

typedef struct {
    float admit, keep, candidate, emit;
} gate_sums;

typedef struct {
    float cell[LSTM_CELLS];
    float output[LSTM_CELLS];
} layer_state;

static float history[HISTORY_SAMPLES][FEATURES];
static int oldest;

static float sigmoid(float x) { return 1.0f / (1.0f + fast_exp(-x)); }

static float hyperbolic_tangent(float x) { return 2.0f * sigmoid(2.0f * x) - 1.0f; }

/* A cell's four gates lie side by side in the weights, so that each value is loaded once for all four. */
static inline void accumulate(gate_sums *sums, const float *weights, const float *values, int count)
{
    for (int i = 0; i < count; i++, weights += GATES) {
        sums->admit += weights[0] * values[i];
        sums->keep += weights[1] * values[i];
        sums->candidate += weights[2] * values[i];
        sums->emit += weights[3] * values[i];
    }
}

/* Eq. 7-12. `fed_back` is 0 at a sequence's first step, whose state is empty. Returns the next layer's weights. */
static const float *step_layer(layer_state *layer, const float *weights, const float *inputs, int input_count,
                               int fed_back)
{
    const layer_state before = *layer;
    for (int i = 0; i < LSTM_CELLS; i++, weights += GATES * (1 + input_count + LSTM_CELLS)) {
        gate_sums sums = {weights[0], weights[1], weights[2], weights[3]};
        accumulate(&sums, weights + GATES, inputs, input_count);
        float kept = 0.0f;
        if (fed_back) {
            accumulate(&sums, weights + GATES * (1 + input_count), before.output, LSTM_CELLS);
            kept = sigmoid(sums.keep) * before.cell[i];
        }
        layer->cell[i] = kept + sigmoid(sums.admit) * hyperbolic_tangent(sums.candidate);
        layer->output[i] = sigmoid(sums.emit) * hyperbolic_tangent(layer->cell[i]);
    }
    return weights;
}

void lstm_start(void)
{
    __builtin_memset(history, 0, sizeof history);
    oldest = 0;
}

float lstm_correct(const float inputs[FEATURES])
{
    static layer_state layers[LSTM_LAYERS];
    __builtin_memcpy(history[oldest], inputs, sizeof history[0]);
    oldest = (oldest + 1) % HISTORY_SAMPLES;
    for (int step = 0; step < LSTM_LENGTH; step++) {
        const float *values = history[(oldest + step * LSTM_SPACING) % HISTORY_SAMPLES];
        const float *weights = layer_weights;
        for (int i = 0; i < LSTM_LAYERS; i++) {
            weights = step_layer(&layers[i], weights, values, i == 0 ? FEATURES : LSTM_CELLS, step > 0);
            values = layers[i].output;
        }
    }
    float corrected = output_bias;
    for (int i = 0; i < LSTM_CELLS; i++) {
        corrected += output_weights[i] * layers[LSTM_LAYERS - 1].output[i];
    }
    return corrected;
}
