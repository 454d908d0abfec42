/* The first thing that a reset handler does. It leaves interrupts masked. */
#ifndef PREPARE_H
#define PREPARE_H

#include "ppg_cortex_m.h"

#define VTOR PPG_REGISTER(0xE000ED08)
#define CPACR PPG_REGISTER(0xE000ED88)
#define CPACR_FPU_FULL_ACCESS (0xFu << 20)

extern const uint32_t __data_load__[];
extern uint32_t __data_start__[], __data_end__[], __bss_start__[], __bss_end__[];

static inline void prepare_core_and_memory(const void *vectors) {
    ppg_mask_interrupts();
    VTOR = (uint32_t)(uintptr_t)vectors;
    CPACR |= CPACR_FPU_FULL_ACCESS;
    ppg_complete_writes();
    const uint32_t *source = __data_load__;
    for (uint32_t *word = __data_start__; word < __data_end__; word++) {
        *word = *source++;
    }
    for (uint32_t *word = __bss_start__; word < __bss_end__; word++) {
        *word = 0;
    }
}

#endif
