/* The vector table and the way from reset to the main loop, for any Cortex-M4 with an FPU. */
#include "image.h"
#include "ppg_cortex_m.h"
#include "ppg_fault.h"
#include "ppg_link.h"
#include "ppg_port.h"

#define VTOR PPG_REGISTER(0xE000ED08)
#define CPACR PPG_REGISTER(0xE000ED88)
#define CPACR_FPU_FULL_ACCESS (0xFu << 20)

typedef void (*function)(void);

extern const uint32_t __data_load__[];
extern uint32_t __data_start__[], __data_end__[], __bss_start__[], __bss_end__[];
extern const function __init_array_start[], __init_array_end[];

void reset_handler(void);

/* The builder fills this in once the image is linked. */
const ppg_image_identity ppg_identity = {"unnamed", {0}};

/* Interrupts stay masked and only end a sleep, so the table needs no entries for them. */
__attribute__((section(".vectors"), used)) static const struct {
    void *stack_top;
    function reset;
    function exceptions[14];
} vectors = {__StackTop, reset_handler, {[0 ... 13] = ppg_fault_handler}};

void reset_handler(void) {
    ppg_mask_interrupts();
    VTOR = (uint32_t)(uintptr_t)&vectors;
    CPACR |= CPACR_FPU_FULL_ACCESS;
    ppg_complete_writes();
    const uint32_t *source = __data_load__;
    for (uint32_t *word = __data_start__; word < __data_end__; word++) {
        *word = *source++;
    }
    for (uint32_t *word = __bss_start__; word < __bss_end__; word++) {
        *word = 0;
    }
    ppg_port_init();
    for (const function *constructor = __init_array_start; constructor < __init_array_end; constructor++) {
        (*constructor)();
    }
    run_main_loop();
}
