/* Clocks, time and sleep. Interrupts are masked throughout: one that becomes pending still ends a WFI. */
#include "nrf52840.h"
#include "ppg_port.h"

#define NVIC_ISER0 PPG_REGISTER(0xE000E100)
#define NVIC_ICER0 PPG_REGISTER(0xE000E180)
#define NVIC_ICPR0 PPG_REGISTER(0xE000E280)
#define NVIC_ICPR1 PPG_REGISTER(0xE000E284)
#define FPU_INTERRUPT (1u << (38 - 32))
#define FPSCR_EXCEPTION_FLAGS 0x9Fu

enum { TASKS_HFCLKSTART = 0x000, TASKS_LFCLKSTART = 0x008, EVENTS_HFCLKSTARTED = 0x100, LFCLKSRC = 0x518 };
enum { TASKS_START = 0x000, EVENTS_COMPARE0 = 0x140, COUNTER = 0x504, CC0 = 0x540 };

#define LFCLKSRC_CRYSTAL 1

/* The RTC may miss a compare value less than two counts ahead, and may count once while it is set. */
#define SHORTEST_ALARM_COUNTS 3u

void clocks_init(void) {
    /* The RC oscillator stands in until the slow crystal has settled. */
    CLOCK(LFCLKSRC) = LFCLKSRC_CRYSTAL;
    CLOCK(TASKS_LFCLKSTART) = 1;
    RTC1(INTENSET) = INTERRUPT_ON(EVENTS_COMPARE0);
    RTC1(TASKS_START) = 1;

    /* The internal fast oscillator is too far off for a UART. */
    CLOCK(INTENSET) = INTERRUPT_ON(EVENTS_HFCLKSTARTED);
    CLOCK(TASKS_HFCLKSTART) = 1;
    while (!CLOCK(EVENTS_HFCLKSTARTED)) {
        sleep_until(WAKE_ON_CLOCK);
    }
    CLOCK(INTENCLR) = INTERRUPT_ON(EVENTS_HFCLKSTARTED);
}

uint32_t rtc_now(void) {
    return RTC1(COUNTER);
}

/* Anomaly 87: the chip does not stay asleep while the FPU's interrupt is pending. */
static void clear_fpu_interrupt(void) {
    uint32_t fpscr = __builtin_arm_get_fpscr();
    if (fpscr & FPSCR_EXCEPTION_FLAGS) {
        __builtin_arm_set_fpscr(fpscr & ~FPSCR_EXCEPTION_FLAGS);
        (void)__builtin_arm_get_fpscr();
        NVIC_ICPR1 = FPU_INTERRUPT;
    }
}

void sleep_until(uint32_t wake_sources) {
    clear_fpu_interrupt();
    /* A source whose event is still set stays pending, so no wake-up can be lost here. */
    NVIC_ICPR0 = wake_sources;
    NVIC_ISER0 = wake_sources;
    __asm__ volatile("dsb\n wfi" : : : "memory");
    NVIC_ICER0 = wake_sources;
}

void sleep_at_most(uint32_t wake_sources, uint32_t rtc_counts) {
    if (rtc_counts < SHORTEST_ALARM_COUNTS) {
        rtc_counts = SHORTEST_ALARM_COUNTS;
    }
    RTC1(EVENTS_COMPARE0) = 0;
    RTC1(CC0) = (rtc_now() + rtc_counts) & RTC_MASK;
    sleep_until(wake_sources | WAKE_ON_RTC1);
}

void ppg_port_sleep_ms(uint32_t duration_ms) {
    uint32_t began = rtc_now(), counts = duration_ms * RTC_HZ / 1000 + 2;
    for (uint32_t slept = 0; slept < counts; slept = (rtc_now() - began) & RTC_MASK) {
        sleep_at_most(0, counts - slept);
    }
}
