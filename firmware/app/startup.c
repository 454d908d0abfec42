/* The vector table and the way from reset to the main loop, for any Cortex-M4 with an FPU. */
#include "image.h"
#include "ppg_fault.h"
#include "ppg_link.h"
#include "ppg_port.h"
#include "prepare.h"

typedef void (*function)(void);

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
    prepare_core_and_memory(&vectors);
    ppg_port_init();
    for (const function *constructor = __init_array_start; constructor < __init_array_end; constructor++) {
        (*constructor)();
    }
    run_main_loop();
}
