#include "contact.h"

#include <string.h>

#include "biquad.h"

#define BAND_LOW_HZ 0.5f
#define BAND_HIGH_HZ 3.5f
#define SECTIONS 2
#define FAINT_RMS_COUNTS 1.2f /* a wrist pulse has about 12 */
#define LONGEST_FAINT_S 8
#define JUMP_SHARE 0.25f /* of the level: putting the watch on or taking it off */

static struct {
    biquad band_pass[SECTIONS];
    biquad_state filter[SECTIONS];
    int rate_hz;
    int count;
    int faint_s;
    int32_t first_counts;
    int32_t level, earlier_level; /* sums over a second; the earlier is negative until there is one */
    float energy, earlier_energy;
    contact_quality worst;
} state;

void contact_start(int rate_hz)
{
    memset(&state, 0, sizeof state);
    butterworth_bandpass(state.band_pass, SECTIONS, BAND_LOW_HZ, BAND_HIGH_HZ, (float)rate_hz);
    state.rate_hz = rate_hz;
    state.earlier_level = -1;
}

static contact_quality judge_second(void)
{
    float power = (state.energy + state.earlier_energy) / (float)(2 * state.rate_hz);
    if (power >= FAINT_RMS_COUNTS * FAINT_RMS_COUNTS) {
        state.faint_s = 0;
    } else if (state.faint_s <= LONGEST_FAINT_S) {
        state.faint_s++;
    }
    float change = __builtin_fabsf((float)(state.level - state.earlier_level));
    int jumped = state.earlier_level >= 0 && change > JUMP_SHARE * (float)state.earlier_level;
    if (jumped || state.faint_s > LONGEST_FAINT_S) {
        return CONTACT_BROKEN;
    }
    return state.faint_s ? CONTACT_FAINT : CONTACT_GOOD;
}

void contact_sample(uint16_t ppg_counts)
{
    if (state.earlier_level < 0 && state.count == 0) {
        state.first_counts = ppg_counts;
    }
    float pulse = biquad_filter(state.band_pass, state.filter, SECTIONS, (float)(ppg_counts - state.first_counts));
    state.energy += pulse * pulse;
    state.level += ppg_counts;
    if (++state.count < state.rate_hz) {
        return;
    }
    contact_quality quality = judge_second();
    state.worst = quality > state.worst ? quality : state.worst;
    state.earlier_energy = state.energy;
    state.earlier_level = state.level;
    state.energy = 0.0f;
    state.level = state.count = 0;
}

contact_quality contact_verdict(void)
{
    contact_quality worst = state.worst;
    state.worst = CONTACT_GOOD;
    return worst;
}
