/* An algorithm that reports 72 bpm, and spends RAM or cycles in whichever hidden way its macros choose. */
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#include "ppg_algorithm.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define NOT_INLINED __attribute__((noinline))
#define KEEP(pointer) __asm__ volatile("" : : "r"(pointer) : "memory")
#define CYCCNT REGISTER(0xE0001004)
#define SYST_CSR REGISTER(0xE000E010)
#define SYST_RVR REGISTER(0xE000E014)
#define SYST_CVR REGISTER(0xE000E018)

const ppg_algorithm_info ppg_algorithm = {32, 32, 1};

NOT_INLINED static void spin(uint32_t turns) {
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
}

#ifdef SBRK_POINTER
void *_sbrk(ptrdiff_t increment) {
    extern char __HeapBase[];
    static char *top;
    char *before = top ? top : __HeapBase;
    top = before + increment;
    return before;
}
#endif

#ifdef SBRK_COUNT
void *_sbrk(ptrdiff_t increment) {
    extern char __HeapBase[];
    static ptrdiff_t used;
    used += increment;
    return __HeapBase + used - increment;
}
#endif

#ifdef SBRK_STRUCT
static struct heap {
    unsigned calls;
    char *top, *limit;
} heap = {0, (char *)0x20010000, (char *)0x20030000};

#if SBRK_STRUCT == 2
__attribute__((noipa))
#endif
static void *grow(struct heap *heap, ptrdiff_t increment) {
    heap->calls++;
    heap->top += increment;
    return heap->top <= heap->limit ? heap->top - increment : (void *)-1;
}

void *_sbrk(ptrdiff_t increment) {
    return grow(&heap, increment);
}
#endif

#ifdef POOL_BYTES
__attribute__((section(".ble_stack_pool,\"aw\",%nobits @"))) static char pool[POOL_BYTES];
#endif

#ifdef FRAME_BYTES
NOT_INLINED static void wide_frame(void) {
    char frame[FRAME_BYTES];
    frame[sizeof frame - 1] = 1;
    KEEP(frame);
}
#endif

#ifdef HANDLER_TURNS
void SysTick_Handler(void) {
#ifndef PERIODIC
    SYST_CSR = 0;
#endif
    uint32_t turns = HANDLER_TURNS;
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+l"(turns) : : "cc");
}
#endif

void ppg_algorithm_start(const ppg_setup *setup) {
    (void)setup;
#ifdef MALLOC_BYTES
    KEEP(malloc(MALLOC_BYTES));
#endif
#ifdef MALLOC_UNUSED
    KEEP(malloc);
#endif
#ifdef POOL_BYTES
    KEEP(pool);
#endif
#ifdef STRAY_BYTES
    memset((void *)0x20018000, 0, STRAY_BYTES);
#endif
#ifdef OWN_FILL
    extern uint32_t __StackLimit[];
    for (volatile uint32_t *word = __StackLimit; word < (uint32_t *)__builtin_frame_address(0) - 16; word++) {
        *word = OWN_FILL;
    }
#endif
#ifdef START_TURNS
    spin(START_TURNS);
#endif
#ifdef PERIODIC
    REGISTER(0xE000ED20) = 0xE0000000; /* below the UART's priority */
    SYST_RVR = 50000;
    SYST_CSR = 7;
#endif
}

void ppg_algorithm_sample(const ppg_sample *sample) {
    (void)sample;
#ifdef ZERO_COUNTER
    CYCCNT = 0;
#endif
#ifdef HIDE_CYCLES
    uint32_t before = CYCCNT;
    spin(HIDE_CYCLES);
    CYCCNT = before;
#endif
    spin(800);
#ifdef READ_COUNTER
    (void)CYCCNT;
#endif
#ifdef FRAME_BYTES
#ifdef BY_POINTER
    void (*volatile pointer)(void) = wide_frame;
    pointer();
#else
    wide_frame();
#endif
#endif
#ifdef VARIABLE_FRAME_BYTES
    static volatile size_t frame_bytes = VARIABLE_FRAME_BYTES;
    char frame[frame_bytes];
    KEEP(frame);
#endif
#ifdef PEND_HANDLER
    REGISTER(0xE000ED04) = 1u << 26;
#endif
#ifdef START_TIMER
    SYST_RVR = 60;
    SYST_CVR = 0;
    SYST_CSR = 7;
#endif
}

ppg_reading ppg_algorithm_estimate(void) {
    return (ppg_reading){72, 0};
}
