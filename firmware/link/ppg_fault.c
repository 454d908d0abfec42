/* A handler that keeps what the rig needs to explain a crash, and then stops. Optional.
 *
 * Put ppg_fault_handler in the vector table for the faults and for every unexpected interrupt.
 */
#include "ppg_fault.h"

#include "ppg_cortex_m.h"

#define CFSR PPG_REGISTER(0xE000ED28)
#define HFSR PPG_REGISTER(0xE000ED2C)
#define MMFAR PPG_REGISTER(0xE000ED34)
#define BFAR PPG_REGISTER(0xE000ED38)
#define CFSR_STACKING_ERRORS (1u << 4 | 1u << 12)

volatile ppg_fault_record ppg_fault;

/* The handler's own stack, since the fault may be that the other one has run out. */
__attribute__((used)) static uint64_t fault_stack[8];

__attribute__((used, noreturn)) static void keep_fault(const uint32_t *frame, uint32_t exc_return,
                                                       uint32_t exception) {
    ppg_fault.exception = exception;
    ppg_fault.exc_return = exc_return;
    ppg_fault.frame_address = (uint32_t)(uintptr_t)frame;
    ppg_fault.cfsr = CFSR;
    ppg_fault.hfsr = HFSR;
    ppg_fault.mmfar = MMFAR;
    ppg_fault.bfar = BFAR;
    ppg_fault.magic = PPG_FAULT_MAGIC;
    /* Reading a frame that could not be written would fault again, and lock the core up. */
    if (!(ppg_fault.cfsr & CFSR_STACKING_ERRORS)) {
        for (int index = 0; index < 8; index++) {
            ppg_fault.frame[index] = frame[index];
        }
        ppg_fault.has_frame = 1;
    }
    for (;;) {
        __asm__ volatile("wfi");
    }
}

__attribute__((naked)) void ppg_fault_handler(void) {
    __asm__ volatile("cpsid i\n"
                     "tst lr, #4\n"
                     "ite eq\n"
                     "mrseq r0, msp\n"
                     "mrsne r0, psp\n"
                     "mov r1, lr\n"
                     "mrs r2, ipsr\n"
                     "movw r3, #:lower16:fault_stack + 64\n"
                     "movt r3, #:upper16:fault_stack + 64\n"
                     "mov sp, r3\n"
                     "b keep_fault");
}
