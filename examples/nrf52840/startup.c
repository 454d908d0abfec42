#include <string.h>

#include "chip.h"

#define CPACR REG(0xE000ED88)
#define TASKS_HFCLKSTART REG(0x40000000)
#define EVENTS_HFCLKSTARTED REG(0x40000100)
#define FICR_REVISION REG(0x10000134)
#define UICR_APPROTECT REG(0x10001208)
#define APPROTECT_DISABLE REG(0x40000558)

extern char _sidata[], _sdata[], _edata[], _sbss[], _ebss[], __StackTop[];
int main(void);

void Default_Handler(void) {
    for (;;) {
    }
}

#define OVERRIDABLE __attribute__((weak, alias("Default_Handler")))
OVERRIDABLE void HardFault_Handler(void);
OVERRIDABLE void SysTick_Handler(void);
OVERRIDABLE void UART0_IRQHandler(void);
OVERRIDABLE void TWIM0_IRQHandler(void);
OVERRIDABLE void TIMER1_IRQHandler(void);

void Reset_Handler(void) {
    /* Revision 3 chips lock the debug port at power-up, unless the firmware passes on what UICR says. */
    if (FICR_REVISION >= 5) {
        APPROTECT_DISABLE = UICR_APPROTECT;
    }
    CPACR |= 0xFu << 20;
    __asm__ volatile("dsb\n isb");
    memcpy(_sdata, _sidata, (size_t)(_edata - _sdata));
    memset(_sbss, 0, (size_t)(_ebss - _sbss));
    TASKS_HFCLKSTART = 1;
    while (!EVENTS_HFCLKSTARTED) {
    }
    main();
}

__attribute__((section(".isr_vector"), used)) static void *const vectors[] = {
    [0] = __StackTop,
    [1] = Reset_Handler,
    [2] = Default_Handler,
    [3] = HardFault_Handler,
    [15] = SysTick_Handler,
    [16 + UART0_IRQ] = UART0_IRQHandler,
    [16 + TWIM0_IRQ] = TWIM0_IRQHandler,
    [16 + TIMER1_IRQ] = TIMER1_IRQHandler,
};
