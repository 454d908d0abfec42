/* Interrupt-driven UARTE, TWIM, TIMER and SysTick, and what newlib needs. */
#include "board.h"

#include <string.h>

#include "chip.h"

#define UARTE(offset) REG(0x40002000 + (offset))
#define TWIM(offset) REG(0x40003000 + (offset))
#define TIMER(offset) REG(0x40009000 + (offset))
#define PIN_CNF(pin) REG(0x50000700 + 4 * (pin))
#define SYST_CSR REG(0xE000E010)
#define SYST_RVR REG(0xE000E014)
#define SYST_CVR REG(0xE000E018)

enum { START = 0x000, STARTTX = 0x008, STOP = 0x014 };
enum { STOPPED = 0x104, ENDTX = 0x120, ERROR = 0x124, COMPARE0 = 0x140 };
enum { SHORTS = 0x200, INTENSET = 0x304, ERRORSRC = 0x4C4, ENABLE = 0x500, ADDRESS = 0x588 };
enum { PSEL_SCL = 0x508, PSEL_SDA = 0x50C, PSEL_TXD = 0x50C, BAUDRATE = 0x524, FREQUENCY = 0x524 };
enum { RXD_PTR = 0x534, RXD_MAXCNT = 0x538, TXD_PTR = 0x544, TXD_MAXCNT = 0x548 };
enum { PRESCALER = 0x510, CC0 = 0x540 };

static volatile uint32_t milliseconds, samples_due;
static volatile bool uart_is_busy, i2c_is_busy;

/* The read makes sure that the write has landed before the handler returns. */
static bool take_event(volatile uint32_t *event) {
    bool was_set = *event;
    if (was_set) {
        *event = 0;
        (void)*event;
    }
    return was_set;
}

void SysTick_Handler(void) {
    milliseconds++;
}

void UART0_IRQHandler(void) {
    if (take_event(&UARTE(ENDTX))) {
        uart_is_busy = false;
    }
}

#ifdef LEGACY_TWI
/* The controller without EasyDMA, which is handed each byte. It shares TWIM's addresses. */
enum { RESUME = 0x020, RXDREADY = 0x108, TXDSENT = 0x11C, RXD = 0x518, TXD = 0x51C };
enum { SUSPEND_AFTER_BYTE = 1, STOP_AFTER_BYTE = 2 };
enum { I2C_MODE = 5, I2C_BYTE_INTERRUPTS = 1u << 2 | 1u << 7 }; /* RXDREADY, TXDSENT */

static uint8_t *volatile next_out, *volatile next_in;
static volatile size_t out_left, in_left;

static void move_byte(void) {
    if (take_event(&TWIM(TXDSENT)) && !TWIM(ERRORSRC)) {
        if (--out_left) {
            TWIM(TXD) = *++next_out;
        } else if (in_left) {
            TWIM(SHORTS) = in_left == 1 ? STOP_AFTER_BYTE : SUSPEND_AFTER_BYTE;
            TWIM(START) = 1;
        } else {
            TWIM(STOP) = 1;
        }
    }
    if (take_event(&TWIM(RXDREADY))) {
        *next_in++ = (uint8_t)TWIM(RXD);
        if (--in_left) {
            TWIM(SHORTS) = in_left == 1 ? STOP_AFTER_BYTE : SUSPEND_AFTER_BYTE;
            TWIM(RESUME) = 1;
        }
    }
}
#else
enum { I2C_MODE = 6, I2C_BYTE_INTERRUPTS = 0 };
#endif

void TWIM0_IRQHandler(void) {
#ifdef LEGACY_TWI
    move_byte();
#endif
    if (take_event(&TWIM(ERROR))) {
        TWIM(STOP) = 1;
    }
    if (take_event(&TWIM(STOPPED))) {
        i2c_is_busy = false;
    }
}

void TIMER1_IRQHandler(void) {
    samples_due += take_event(&TIMER(COMPARE0));
}

void board_init(void) {
    UARTE(PSEL_TXD) = 6;
    UARTE(BAUDRATE) = 0x01D60000; /* 115,200 */
    UARTE(INTENSET) = 1u << 8;    /* ENDTX */
    UARTE(ENABLE) = 8;
    enable_irq(UART0_IRQ);

    PIN_CNF(26) = PIN_CNF(27) = 6u << 8 | 3u << 2; /* open drain, pulled up */
    TWIM(PSEL_SCL) = 27;
    TWIM(PSEL_SDA) = 26;
    TWIM(FREQUENCY) = 0x01980000;                             /* 100 kHz */
    TWIM(INTENSET) = I2C_BYTE_INTERRUPTS | 1u << 1 | 1u << 9; /* and STOPPED, ERROR */
    TWIM(ENABLE) = I2C_MODE;
    enable_irq(TWIM0_IRQ);
}

/* Stays awake, since this chip's SysTick stops in sleep. */
void delay_ms(uint32_t duration_ms) {
    milliseconds = 0;
    SYST_RVR = CORE_HZ / 1000 - 1;
    SYST_CVR = 0;
    SYST_CSR = 7;
    while (milliseconds < duration_ms) {
    }
    SYST_CSR = 0;
}

void start_sample_timer(uint32_t rate_hz) {
    TIMER(PRESCALER) = 4; /* 1 MHz */
    TIMER(CC0) = 1000000 / rate_hz;
    TIMER(SHORTS) = 1;          /* COMPARE0 clears */
    TIMER(INTENSET) = 1u << 16; /* COMPARE0 */
    TIMER(START) = 1;
    enable_irq(TIMER1_IRQ);
}

void wait_for_sample_timer(void) {
    static uint32_t samples_taken;
    SLEEP_UNTIL(samples_due != samples_taken);
    samples_taken++;
}

bool i2c_transfer(uint8_t address, uint8_t *out, size_t out_count, uint8_t *in, size_t in_count) {
    TWIM(ADDRESS) = address;
#ifdef LEGACY_TWI
    next_out = out;
    out_left = out_count;
    next_in = in;
    in_left = in_count;
    TWIM(SHORTS) = 0;
    TWIM(TXD) = *out;
#else
    TWIM(TXD_PTR) = (uintptr_t)out;
    TWIM(TXD_MAXCNT) = out_count;
    TWIM(RXD_PTR) = (uintptr_t)in;
    TWIM(RXD_MAXCNT) = in_count;
    TWIM(SHORTS) = in_count ? 1u << 7 | 1u << 12 : 1u << 9; /* read and then stop, or just stop */
#endif
    i2c_is_busy = true;
    TWIM(STARTTX) = 1;
    SLEEP_UNTIL(!i2c_is_busy);
    uint32_t errors = TWIM(ERRORSRC);
    TWIM(ERRORSRC) = errors;
    return !errors;
}

/* Copies, since EasyDMA cannot read a string in flash. Newlib calls again for what is left. */
int _write(int file, const char *text, int count) {
    static char buffer[32];
    (void)file;
    count = count < (int)sizeof buffer ? count : (int)sizeof buffer;
    SLEEP_UNTIL(!uart_is_busy);
    memcpy(buffer, text, (size_t)count);
    __asm__ volatile("" : : : "memory");
    uart_is_busy = true;
    UARTE(TXD_PTR) = (uintptr_t)buffer;
    UARTE(TXD_MAXCNT) = (uint32_t)count;
    UARTE(STARTTX) = 1;
    return count;
}

void *_sbrk(ptrdiff_t increment) {
    extern char __HeapBase[], __HeapLimit[];
    static char *top = __HeapBase;
    if (increment > __HeapLimit - top) {
        return (void *)-1;
    }
    top += increment;
    return top - increment;
}
