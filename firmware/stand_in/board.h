/* The nRF52840 under the stand-in: its clock, and the pins that face the device. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>

#include "moment.h"

enum { TWIS_INTERRUPT = 3, TIMER_INTERRUPT = 8 };

#define NO_PIN 0xFF

typedef struct {
    uint8_t sda, scl, int1, int2; /* P1's pins are 32 and up */
    uint8_t imu_address;
    bool has_pull_ups;
} wiring;

void board_init(void);

/* Call with interrupts masked, or from a handler. */
moment board_now(void);

/* Raises TIMER_INTERRUPT then, which must be less than a minute away. */
void board_set_alarm(moment when);
void board_take_alarm(void);

/* Until the first call no pin is driven, so a stand-in that is merely powered disturbs nothing. */
void board_connect(const wiring *wires);

void board_show_pins(uint8_t levels);

/* TWIS, which holds the clock low from each address until it has been given a buffer. */
typedef enum { NOTHING, STOPPED, WRITE_WAITS, READ_WAITS } bus_event;

bus_event bus_take_event(void);
bool bus_addressed_imu(void);
void bus_receive(uint8_t *bytes, uint32_t count);
void bus_send(const uint8_t *bytes, uint32_t count, uint8_t filler);
uint32_t bus_received_bytes(void);
uint32_t bus_sent_bytes(void);
void bus_answer_as(uint8_t chips);

#endif
