/* A port that touches nothing outside the core. With no timer to wake it, it polls and never sleeps. */
#include "ppg_cortex_m.h"
#include "ppg_port.h"
#include "ppg_rtt.h"

#if PPG_STACK_GUARD_BYTES
#define MPU_CTRL PPG_REGISTER(0xE000ED94)
#define MPU_RBAR PPG_REGISTER(0xE000ED9C)
#define MPU_RASR PPG_REGISTER(0xE000EDA0)

enum { CTRL_ENABLE = 1, CTRL_DEFAULT_MAP = 4, RBAR_REGION_0 = 1 << 4, RASR_ENABLE_NO_ACCESS = 1 };

extern uint8_t __StackLimit[];

static void guard_stack(void) {
    MPU_RBAR = ((uint32_t)(uintptr_t)__StackLimit - PPG_STACK_GUARD_BYTES) | RBAR_REGION_0;
    MPU_RASR = (uint32_t)(__builtin_ctz(PPG_STACK_GUARD_BYTES) - 1) << 1 | RASR_ENABLE_NO_ACCESS;
    MPU_CTRL = CTRL_ENABLE | CTRL_DEFAULT_MAP;
    ppg_complete_writes();
}
#endif

void ppg_port_init(void) {
#if PPG_STACK_GUARD_BYTES
    guard_stack();
#endif
    ppg_rtt_init();
}

size_t ppg_port_read(const uint8_t **bytes) {
    return ppg_rtt_read(bytes);
}

void ppg_port_write(const uint8_t *bytes, size_t count) {
    ppg_rtt_write(bytes, count);
}

uint16_t ppg_port_padding_bytes(void) {
    return 0;
}

void ppg_port_idle(void) {}
