/* The whole program of the M0+, which is the core that boots: set the chip up, start the M4, sleep. */
#define M0PLUS_STACK_TOP 0x08001000
#define SRSS_WDT_CTL 0x40260180
#define SRSS_CLK_ROOT_SELECT0 0x40260380
#define CPUSS_CM4_PWR_CTL 0x40210080
#define CPUSS_CM4_STATUS 0x40210088
#define CPUSS_CM4_VECTOR_TABLE_BASE 0x402102C0

#define WDT_CLEAR_LOCK_0 0x40000000
#define WDT_CLEAR_LOCK_1 0x80000000
/* This path has neither the FLL nor the PLL, so it gives the 8 MHz IMO whatever the boot code set. */
#define CLK_PATH_2 2
#define CM4_KEY_AND_RESET 0x05FA0001
#define CM4_KEY_AND_ENABLE 0x05FA0003
#define CM4_POWER_DONE 0x10
/* System calls, flash programming among them, enter the ROM through the NMI. */
#define ROM_NMI_HANDLER 0x0000000D

    .syntax unified
    .cpu cortex-m0plus
    .thumb

    .macro store address, value
    ldr r0, =\address
    ldr r1, =\value
    str r1, [r0]
    .endm

    .section .m0plus, "ax"
    .word M0PLUS_STACK_TOP
    .word m0plus_reset
    .word ROM_NMI_HANDLER
    .word m0plus_sleep /* HardFault */

    .thumb_func
m0plus_reset:
    /* The watchdog runs from reset. Two writes unlock it, and the third stops it. */
    store SRSS_WDT_CTL, WDT_CLEAR_LOCK_0
    store SRSS_WDT_CTL, WDT_CLEAR_LOCK_1
    store SRSS_WDT_CTL, 0
    store SRSS_CLK_ROOT_SELECT0, CLK_PATH_2
    /* The boot code may have the M4 running already, and it reads its vectors only as it leaves reset. */
    store CPUSS_CM4_PWR_CTL, CM4_KEY_AND_RESET
    ldr r0, =CPUSS_CM4_STATUS
    movs r2, #CM4_POWER_DONE
1:  ldr r1, [r0]
    tst r1, r2
    beq 1b
    store CPUSS_CM4_VECTOR_TABLE_BASE, M4_VECTORS
    store CPUSS_CM4_PWR_CTL, CM4_KEY_AND_ENABLE

    .thumb_func
m0plus_sleep:
    wfi
    b m0plus_sleep
    .ltorg
