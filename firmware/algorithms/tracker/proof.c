#include "proof.h"

#include "fast_math.h"

void proof_add(proof *shown, const float *probability, const float *likelihood, const stride *arm)
{
    float clear_rates = 0.0f, clear_likelihood = 0.0f, believed = 0.0f, gain = 0.0f;
    for (int rate = 0; rate < RATES; rate++) {
        float clear = 1.0f - stride_line(arm, LOW_BIN + rate);
        clear_rates += clear;
        clear_likelihood += clear * likelihood[rate];
        believed += clear * probability[rate];
        gain += clear * probability[rate] * fast_log(likelihood[rate]);
    }
    gain -=
        believed * (fast_log(clear_likelihood / clear_rates) + CHANCE_PROOF) + (1.0f - believed) * LINE_COST;
    shown->clarity += CLARITY_GAIN * (clamp_float(gain, 0.0f, 1.0f) - shown->clarity);
    shown->total = clamp_float(shown->total + gain, 0.0f, MOST_PROOF);
    shown->is_enough = shown->total > (shown->is_enough ? 0.0f : ENOUGH_PROOF);
}
