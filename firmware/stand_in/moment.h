/* Time on the stand-in, in 65,536ths of a 16 MHz tick, so that a chip's rate needs no rounding. */
#ifndef MOMENT_H
#define MOMENT_H

#include <stdint.h>

typedef uint64_t moment;

#define TICKS_PER_S 16000000u
#define SECONDS(count) ((moment)((count) * 65536.0 * TICKS_PER_S + 0.5))
#define NEVER UINT64_MAX

static inline moment earlier(moment one, moment other) {
    return one < other ? one : other;
}

/* Something that happens at a steady rate. */
typedef struct {
    moment period; /* 0 while stopped */
    moment latest;
    uint32_t count;
} metronome;

/* Must be called at least every 268 s, which keeps the division to 32 bits. */
static inline void metronome_advance(metronome *each, moment now) {
    while (each->period && now >= each->latest + each->period) {
        uint32_t beats = (uint32_t)((now - each->latest) >> 16) / ((uint32_t)(each->period >> 16) + 1);
        beats += !beats;
        each->latest += beats * each->period;
        each->count += beats;
    }
}

static inline moment metronome_next(const metronome *each) {
    return each->period ? each->latest + each->period : NEVER;
}

#endif
