/* Stands in for a vendor's SDK. */
#ifndef CHIP_H
#define CHIP_H

#include <stdint.h>

#define CORE_HZ 64000000u
#define REG(address) (*(volatile uint32_t *)(address))

enum { UART0_IRQ = 2, TWIM0_IRQ = 3, TIMER1_IRQ = 9 };

static inline void enable_irq(int irq) {
    REG(0xE000E100) = 1u << irq;
}

/* Sleeps until a handler has made `condition` true. Masking closes the gap between the test and the WFI. */
#define SLEEP_UNTIL(condition)                                    \
    do {                                                          \
        __asm__ volatile("cpsid i" : : : "memory");               \
        if (!(condition)) {                                       \
            __asm__ volatile("wfi");                              \
        }                                                         \
        __asm__ volatile("cpsie i\n isb" : : : "memory");         \
    } while (!(condition))

#endif
