#include "wrist.h"

#define KEPT_PAST_S 3u

wrist_progress wrist;
moment wrist_began;

static signal_format format;
static uint16_t ring[WRIST_CAPACITY_SAMPLES][SIGNALS];
static metronome seconds; /* places count from the latest whole second, where a float is exact enough */
static float samples_per_tick;
static uint8_t frozen_chips;
static float frozen[SIGNALS];

void wrist_cue(const signal_format *wanted) {
    format = *wanted;
    wrist = (wrist_progress){.phase = CUED, .has_gyro = format.has_gyro};
    seconds = (metronome){0};
    samples_per_tick = (float)format.rate_hz / TICKS_PER_S;
    frozen_chips = 0;
}

void wrist_take(uint32_t first_sample, const uint8_t *bytes, size_t count) {
    size_t sample_bytes = 2 * (format.has_gyro ? SIGNALS : GYRO_DECIDPS);
    uint32_t end = first_sample + count / sample_bytes;
    uint32_t room_until = wrist.played_samples + WRIST_CAPACITY_SAMPLES - KEPT_PAST_S * format.rate_hz;
    if (first_sample != wrist.held_samples || end > room_until || end > format.total_samples) {
        return;
    }
    for (uint32_t index = first_sample; index < end; index++, bytes += sample_bytes) {
        __builtin_memcpy(ring[index % WRIST_CAPACITY_SAMPLES], bytes, sample_bytes);
    }
    __atomic_store_n(&wrist.held_samples, end, __ATOMIC_RELEASE);
}

void wrist_begin(moment now) {
    wrist.phase = PLAYING;
    wrist_began = now;
    seconds = (metronome){SECONDS(1), now, 0};
}

/* Returns the sample at or before `when`, and how far `when` is towards the next. */
static uint32_t place_of(moment when, float *share) {
    *share = 0;
    if (wrist.phase != PLAYING || when < wrist_began) {
        return 0;
    }
    float place = (float)(int32_t)((when - seconds.latest) >> 16) * samples_per_tick;
    int32_t whole = (int32_t)place - (place < 0);
    *share = place - (float)whole;
    return seconds.count * format.rate_hz + (uint32_t)whole;
}

void wrist_advance(moment now) {
    float share;
    metronome_advance(&seconds, now);
    wrist.played_samples = place_of(now, &share);
    if (wrist.phase == PLAYING && wrist.held_samples < format.total_samples) {
        wrist.ran_dry |= wrist.played_samples + 1 >= wrist.held_samples;
    }
}

static const uint16_t *sample_at(uint32_t index) {
    uint32_t held = wrist.held_samples;
    index = index < held || !held ? index : format.loops ? index % held : held - 1;
    return ring[index % WRIST_CAPACITY_SAMPLES];
}

static float value_of(const uint16_t *sample, int signal) {
    return signal < ACCEL_MG ? (float)sample[signal] : (float)(int16_t)sample[signal];
}

void wrist_look(moment when, int first, int count, float *values) {
    if (frozen_chips & (first < ACCEL_MG ? PPG : IMU)) {
        __builtin_memcpy(values, frozen + first, (size_t)count * sizeof *values);
        return;
    }
    float share;
    uint32_t index = place_of(when, &share);
    const uint16_t *before = sample_at(index), *after = sample_at(index + 1);
    for (int signal = first; signal < first + count; signal++) {
        float start = value_of(before, signal);
        *values++ = start + share * (value_of(after, signal) - start);
    }
}

void wrist_freeze(uint8_t chips, moment now) {
    if (chips & ~frozen_chips & PPG) {
        wrist_look(now, LIT_COUNTS, ACCEL_MG, frozen);
    }
    if (chips & ~frozen_chips & IMU) {
        wrist_look(now, ACCEL_MG, SIGNALS - ACCEL_MG, frozen + ACCEL_MG);
    }
    frozen_chips = chips;
}
