/* The nRF52840 port: the link over whichever of UART and RTT the host uses, and the sample timer. */
#include "nrf52840.h"
#include "ppg_port.h"
#include "ppg_rtt.h"

enum { DCDCEN = 0x578, ICACHECNF = 0x540 };
enum { OVER_UART = 1, OVER_RTT = 2 };

/* A probe's writes raise no event, so RTT is polled: often just after it spoke, then ever more rarely. */
#define SHORTEST_POLL_COUNTS (RTC_HZ / 4096)
#define LONGEST_POLL_COUNTS (RTC_HZ / 8)

static uint32_t transports;
static uint32_t poll_counts;
static uint32_t tick_period_counts; /* 0 while stopped */
static uint32_t last_tick;

void ppg_port_init(void) {
    pass_on_debug_access();
    NVMC(ICACHECNF) = 1;
    POWER(DCDCEN) = PPG_DCDC; /* on a board without the inductors, 1 stops the chip */
    ppg_rtt_init();
    clocks_init();
    uarte_init();
    twim_init();
    transports = OVER_UART | OVER_RTT;
    poll_counts = SHORTEST_POLL_COUNTS;
}

size_t ppg_port_read(const uint8_t **bytes) {
    *bytes = uarte_take_chunk();
    if (*bytes) {
        transports = OVER_UART;
        poll_counts = LONGEST_POLL_COUNTS;
        return UARTE_CHUNK_BYTES;
    }
    size_t count = ppg_rtt_read(bytes);
    if (count) {
        transports = OVER_RTT;
        poll_counts = SHORTEST_POLL_COUNTS;
    }
    return count;
}

void ppg_port_write(const uint8_t *bytes, size_t count) {
    if (transports & OVER_RTT) {
        ppg_rtt_write(bytes, count);
    }
    if (transports & OVER_UART) {
        uarte_write(bytes, count);
    }
}

uint16_t ppg_port_padding_bytes(void) {
    return transports & OVER_UART ? UARTE_CHUNK_BYTES - 1 : 0;
}

static uint32_t counts_since_tick(void) {
    return (rtc_now() - last_tick) & RTC_MASK;
}

void ppg_port_idle(void) {
    uint32_t counts = poll_counts;
    if (poll_counts < LONGEST_POLL_COUNTS) {
        poll_counts *= 2;
    }
    if (tick_period_counts) {
        uint32_t elapsed = counts_since_tick();
        if (elapsed >= tick_period_counts) {
            return;
        }
        if (counts > tick_period_counts - elapsed) {
            counts = tick_period_counts - elapsed;
        }
    }
    sleep_at_most(WAKE_ON_UARTE0, counts);
}

void ppg_port_set_tick_rate(uint32_t rate_hz) {
    tick_period_counts = rate_hz ? RTC_HZ / rate_hz : 0;
    last_tick = rtc_now();
}

uint32_t ppg_port_take_ticks(void) {
    uint32_t ticks = counts_since_tick() / tick_period_counts;
    last_tick += ticks * tick_period_counts;
    return ticks;
}
