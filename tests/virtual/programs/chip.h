/* Start-up code for the test programs. Offsets are from Nordic's nrf52840.svd and Arm's ARMv7-M manual. */
#include <stdint.h>
#include <string.h>

#define REG(address) (*(volatile uint32_t *)(address))
#define BYTE(address) (*(volatile uint8_t *)(address))
#define CLOCK(offset) REG(0x40000000 + (offset))
#define UART(offset) REG(0x40002000 + (offset))
#define TWIM(offset) REG(0x40003000 + (offset))
#define TWI1(offset) REG(0x40004000 + (offset))
#define GPIOTE(offset) REG(0x40006000 + (offset))
#define SAADC(offset) REG(0x40007000 + (offset))
#define TIMER0(offset) REG(0x40008000 + (offset))
#define TIMER1(offset) REG(0x40009000 + (offset))
#define WDT(offset) REG(0x40010000 + (offset))
#define RTC1(offset) REG(0x40011000 + (offset))
#define NVMC(offset) REG(0x4001E000 + (offset))
#define PPI(offset) REG(0x4001F000 + (offset))
#define P0(offset) REG(0x50000000 + (offset))
#define CYCCNT REG(0xE0001004)
#define SYST_CSR REG(0xE000E010)
#define SYST_RVR REG(0xE000E014)
#define SYST_CVR REG(0xE000E018)
#define ISER REG(0xE000E100)
#define ISPR REG(0xE000E200)
#define ICPR REG(0xE000E280)
#define IRQ_PRIORITY(irq) BYTE(0xE000E400 + (irq))
#define ICSR REG(0xE000ED04)
#define AIRCR REG(0xE000ED0C)
#define SCR REG(0xE000ED10)
#define CCR REG(0xE000ED14)
#define SHCSR REG(0xE000ED24)
#define CPACR REG(0xE000ED88)
#define ASM(...) __asm__ volatile(__VA_ARGS__)
#define SYNC() ASM("dsb; isb" ::: "memory")
#define WAIT_FOR(event) ({ while (!(event)) {} (event) = 0; })
#define SPECIAL(name) ({ uint32_t value; ASM("mrs %0, " #name : "=r"(value)); value; })

#ifndef STACK_TOP
#define STACK_TOP 0x20040000
#endif

enum { UART_IRQ = 2, GPIOTE_IRQ = 6, TIMER0_IRQ = 8, RTC1_IRQ = 17, SWI0_IRQ = 20, SWI1_IRQ = 21 };

volatile uint32_t reports[32], report_count;

void report(uint32_t value) { reports[report_count++] = value; }

/* A stopwatch that goes on in sleep. */
void start_stopwatch(void) { TIMER1(0x508) = 3; TIMER1(0x00C) = 1; TIMER1(0x000) = 1; }
uint32_t stopwatch_us(void) { TIMER1(0x040) = 1; return TIMER1(0x540); }

__attribute__((naked)) void unexpected(void) { ASM("bkpt"); }

/* chip.ld points each of these at unexpected(), unless the program has its own. */
void hard_fault(void), bus_fault(void), usage_fault(void), svcall(void), pendsv(void), systick(void);
void uart_irq(void), gpiote_irq(void), timer0_irq(void), rtc1_irq(void), swi0(void), swi1(void);

__attribute__((noinline)) int main(void);
extern char bss_start[], bss_end[];

void reset_handler(void)
{
    memset(bss_start, 0, bss_end - bss_start);
    main();
    ASM("bkpt");
}

__attribute__((section(".vectors"))) void (*const vectors[64])(void) = {
    (void (*)(void))STACK_TOP, reset_handler, [3] = hard_fault, [5] = bus_fault, [6] = usage_fault,
    [11] = svcall, [14] = pendsv, [15] = systick, [16 + UART_IRQ] = uart_irq, [16 + TIMER0_IRQ] = timer0_irq,
    [16 + RTC1_IRQ] = rtc1_irq, [16 + SWI0_IRQ] = swi0, [16 + SWI1_IRQ] = swi1,
    [16 + GPIOTE_IRQ] = gpiote_irq,
};
