/* What applications of the nRF5 SDK do with the chip around a SoftDevice, for heart_rate_app.c. */
#define NVMC(offset) REG(0x4001E000 + (offset))
#define GPIO(offset) REG(0x50000000 + (offset))
#define PIN_RESET REG(0x10001200)
#define ISER REG(0xE000E100)
#define ICER REG(0xE000E180)
#define ISPR (&REG(0xE000E200))
#define ICPR REG(0xE000E280)
#define ICSR REG(0xE000ED04)
#define ASM __asm__ volatile

enum { UART_IRQ = 2, GPIOTE_IRQ = 6, RTC1_IRQ = 17, SD_EVENT_IRQ = 22, LOWEST = 7 << 5, PEND_SV = 1 << 28 };
enum { APP_IRQS = 1 << UART_IRQ | 1 << GPIOTE_IRQ | 1 << RTC1_IRQ | 1 << SD_EVENT_IRQ };
enum { BUTTON = 11, LED = 13, TICK = 1, COMPARE = 1 << 16, TICKS_PER_S = 1024 };

static volatile u32 seconds, served_seconds, is_printing;

static void enable_irq(int number)
{
    *(volatile u8 *)(0xE000E400 + number) = LOWEST;
    ISER = 1 << number;
}

static void reset_chip(void)
{
    for (REG(0xE000ED0C) = 0x05FA0004;;) {}
}

/* The SDK's answer to any error. */
static void give_up(void)
{
    ASM("cpsid i");
    if (REG(0xE000EDF0) & 1) /* a debugger is attached */
        ASM("bkpt 0");
    reset_chip();
}

static void claim_reset_pin(void)
{
    if (PIN_RESET >> 31) {
        NVMC(0x504) = 1, PIN_RESET = 18;
        while (!NVMC(0x400)) {}
        NVMC(0x504) = 0;
        reset_chip();
    }
}

static void set_up_board(void)
{
    REG(0xE000ED88) |= 0xF << 20; /* the FPU */
    REG(0xE000ED10) |= 4;         /* deep sleep */
    GPIO(0x700 + 4 * LED) = 3;
}

static void watch_button(void)
{
    GPIO(0x700 + 4 * BUTTON) = 3 << 2 | 3 << 16; /* pulled up, and sensed when low */
    REG(0x4000617C) = 0, REG(0x40006304) = 1u << 31;
    enable_irq(GPIOTE_IRQ);
    if (!(GPIO(0x510) >> BUTTON & 1))
        give_up();
}

static void start_cryptocell(void)
{
    REG(0x5002A500) = 1;
    if (!REG(0x5002B928))
        give_up();
}

static void print(const char *text)
{
    static char line[40];
    u32 size = 0;
    for (; text[size]; size++)
        line[size] = text[size];
    UART(0x50C) = 6, UART(0x524) = 0x01D60000, UART(0x500) = 8, UART(0x304) = 1 << 8;
    enable_irq(UART_IRQ);
    for (is_printing = 1, UART(0x544) = (u32)line, UART(0x548) = size, UART(0x008) = 1; is_printing;) {}
}

static void uart_irq(void)
{
    UART(0x120) = 0, UART(0x00C) = 1, is_printing = 0;
}

/* Two threads on their own stacks, with a tick from RTC1 that stops while they sleep, as under FreeRTOS. */
static u32 stacks[2][400] __attribute__((aligned(8))), *stack_tops[2], running;

static void yield(void)
{
    ICSR = PEND_SV;
    ASM("sev; dsb; isb" ::: "memory");
}

__attribute__((used)) static u32 *next_stack(u32 *top)
{
    stack_tops[running] = top;
    return stack_tops[running ^= 1];
}

__attribute__((naked)) static void switch_threads(void)
{
    ASM("mrs r0, psp; tst lr, #16; it eq; vstmdbeq r0!, {s16-s31}; stmdb r0!, {r4-r11, lr}\n"
        "movs r1, #0x40; msr basepri, r1; bl next_stack; movs r1, #0; msr basepri, r1\n"
        "ldmia r0!, {r4-r11, lr}; tst lr, #16; it eq; vldmiaeq r0!, {s16-s31}; msr psp, r0; bx lr");
}

/* The SoftDevice passes the lowest 16 service calls on. */
__attribute__((naked)) static void start_first_thread(void)
{
    ASM("ldr r0, =%c0; ldr r0, [r0]; ldmia r0!, {r4-r11, lr}; msr psp, r0; bx lr; .ltorg" ::"i"(stack_tops));
}

static void tick_irq(void)
{
    RTC1(0x100) = RTC1(0x140) = 0;
    seconds = RTC1(0x504) / TICKS_PER_S;
}

/* It sleeps with its interrupts off, so only their becoming pending can wake it. */
static void idle_thread(void)
{
    for (;; yield()) {
        ICER = APP_IRQS;
        RTC1(0x308) = TICK, RTC1(0x540) = (served_seconds + 1) * TICKS_PER_S;
        RTC1(0x140) = 0, RTC1(0x304) = COMPARE;
        while (RTC1(0x504) + 2 < RTC1(0x540) && !(ISPR[0] | ISPR[1]))
            ASM("wfe");
        RTC1(0x308) = COMPARE;
        tick_irq();
        RTC1(0x304) = TICK, ICPR = 1 << RTC1_IRQ, ISER = APP_IRQS;
    }
}

static void run_threads(void (*worker)(void))
{
    void (*entries[])(void) = {worker, idle_thread};
    for (int each = 0; each < 2; each++) {
        u32 *top = stack_tops[each] = stacks[each] + 400 - 17;
        top[8] = 0xFFFFFFFD, top[15] = (u32)entries[each] & ~1, top[16] = 1 << 24;
    }
    *(volatile u8 *)0xE000ED22 = LOWEST;
    REG(0xE000ED10) |= 1 << 4; /* SEVONPEND */
    RTC1(0x508) = 32768 / TICKS_PER_S - 1, RTC1(0x304) = TICK, RTC1(0x008) = 1, RTC1(0x000) = 1;
    ASM("svc 0" ::: "memory");
}
