/* What joins the chips to the bus, the pins, the clock and a scenario's faults. */
#ifndef PLAYER_H
#define PLAYER_H

#include "board.h"
#include "wrist.h"

#define MOST_CHANGES 100

/* The faults that hold from `at_ms` of signal time on. Each field but the last is a set of chips. */
typedef struct {
    uint32_t at_ms;
    uint8_t silent;
    uint8_t stuck;
    uint8_t reset;
    bool overruns;
} fault_change;

/* Call these three with interrupts masked. */
void player_cue(const wiring *wires, const signal_format *format, const uint8_t *changes, size_t count);
void player_begin(bool waits_for_measurement);
void player_catch_up(void);

/* Polls RTT at this interval, by waking the main loop. */
extern volatile uint32_t player_wake_ms;

void player_on_bus(void);
void player_on_alarm(void);

#endif
