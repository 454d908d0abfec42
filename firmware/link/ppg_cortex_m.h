/* The few ARMv7-M core registers and instructions that metering needs, so that CMSIS is not required. */
#ifndef PPG_CORTEX_M_H
#define PPG_CORTEX_M_H

#include <stdint.h>

#define PPG_REGISTER(address) (*(volatile uint32_t *)(address))

#define PPG_DEMCR PPG_REGISTER(0xE000EDFC)
#define PPG_DEMCR_TRCENA (1u << 24)
#define PPG_DWT_CTRL PPG_REGISTER(0xE0001000)
#define PPG_DWT_CTRL_CYCCNTENA 1u
#define PPG_DWT_CYCCNT PPG_REGISTER(0xE0001004)

static inline uint32_t ppg_mask_interrupts(void) {
    uint32_t primask;
    __asm__ volatile("mrs %0, primask\n cpsid i" : "=r"(primask) : : "memory");
    return primask;
}

static inline void ppg_restore_interrupts(uint32_t primask) {
    __asm__ volatile("msr primask, %0" : : "r"(primask) : "memory");
}

static inline void ppg_complete_writes(void) {
    __asm__ volatile("dsb\n isb" : : : "memory");
}

static inline uint32_t *ppg_stack_pointer(void) {
    uint32_t *pointer;
    __asm__ volatile("mov %0, sp" : "=r"(pointer));
    return pointer;
}

#endif
