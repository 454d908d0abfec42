#include "board.h"

#include "chips.h"
#include "nrf52840.h"

#define TWIS(offset) PPG_REGISTER(0x40003000 + (offset))
#define TIMER(offset) PPG_REGISTER(0x40008000 + (offset))
#define GPIO(pin, offset) P0(((pin) >> 5) * 0x300 + (offset))
#define PIN_CNF(pin) GPIO(pin, 0x700 + 4 * ((pin) & 31))
#define NVIC_ISER0 PPG_REGISTER(0xE000E100)
#define NVIC_ICER0 PPG_REGISTER(0xE000E180)
#define NVIC_ISPR0 PPG_REGISTER(0xE000E200)
#define NVIC_ICPR0 PPG_REGISTER(0xE000E280)

enum { TASKS_HFCLKSTART = 0x000, EVENTS_HFCLKSTARTED = 0x100, TASKS_CONSTLAT = 0x078, ICACHECNF = 0x540 };
enum {
    TASKS_START = 0x000,
    TASKS_CAPTURE1 = 0x044,
    EVENTS_COMPARE0 = 0x140,
    BITMODE = 0x508,
    PRESCALER = 0x510
};
enum { CC0 = 0x540, CC1 = 0x544, OUTSET = 0x508, OUTCLR = 0x50C };
enum { TASKS_PREPARERX = 0x030, TASKS_PREPARETX = 0x034, EVENTS_STOPPED = 0x104 };
enum { EVENTS_WRITE = 0x164, EVENTS_READ = 0x168, MATCH = 0x4D4, PSEL_SCL = 0x508, PSEL_SDA = 0x50C };
enum {
    RXD_AMOUNT = 0x53C,
    TXD_AMOUNT = 0x54C,
    ADDRESS0 = 0x588,
    ADDRESS1 = 0x58C,
    CONFIG = 0x594,
    ORC = 0x5C0
};
enum { ENABLE_TWIS = 9, BITMODE_32 = 3, PIN_DISCONNECTED = 2 };

static wiring wires = {NO_PIN, NO_PIN, NO_PIN, NO_PIN, 0, false};
static uint8_t shown_levels;
static uint64_t ticks = 1ull << 32; /* so that moments before the start are not negative */
static moment alarm;

void board_init(void) {
    pass_on_debug_access();
    NVMC(ICACHECNF) = 1;
    POWER(TASKS_CONSTLAT) = 1; /* or waking would add to every stretch */
    CLOCK(TASKS_HFCLKSTART) = 1;
    while (!CLOCK(EVENTS_HFCLKSTARTED)) {
    }
    TIMER(BITMODE) = BITMODE_32;
    TIMER(PRESCALER) = 0;
    TIMER(INTENSET) = INTERRUPT_ON(EVENTS_COMPARE0);
    TIMER(TASKS_START) = 1;
    TWIS(INTENSET) = INTERRUPT_ON(EVENTS_STOPPED) | INTERRUPT_ON(EVENTS_WRITE) | INTERRUPT_ON(EVENTS_READ);
    /* At equal priority neither handler interrupts the other, and the bus, being the lower number, goes
     * first. */
    NVIC_ISER0 = 1u << TWIS_INTERRUPT | 1u << TIMER_INTERRUPT;
    NVIC_ISPR0 = 1u << TIMER_INTERRUPT;
}

/* For uarte.c. Its interrupt only ends the sleep, and is off again before any handler can run. */
void sleep_until(uint32_t wake_sources) {
    uint32_t primask = ppg_mask_interrupts();
    NVIC_ICPR0 = wake_sources;
    NVIC_ISER0 = wake_sources;
    __asm__ volatile("dsb\n wfi" : : : "memory");
    NVIC_ICER0 = wake_sources;
    ppg_complete_writes();
    ppg_restore_interrupts(primask);
}

moment board_now(void) {
    TIMER(TASKS_CAPTURE1) = 1;
    ticks += (uint32_t)(TIMER(CC1) - (uint32_t)ticks);
    return ticks << 16;
}

void board_set_alarm(moment when) {
    if (when != alarm) {
        alarm = when;
        TIMER(CC0) = (uint32_t)(when >> 16) + 1;
        if (board_now() > when) {
            NVIC_ISPR0 = 1u << TIMER_INTERRUPT;
        }
    }
}

static bool take(volatile uint32_t *event) {
    if (!*event) {
        return false;
    }
    *event = 0;
    (void)*event; /* or the handler could return before the write has landed, and run again */
    return true;
}

void board_take_alarm(void) {
    take(&TIMER(EVENTS_COMPARE0));
    alarm = NEVER;
}

static void configure(uint8_t pin, uint32_t setting) {
    if (pin != NO_PIN) {
        PIN_CNF(pin) = setting;
    }
}

void board_connect(const wiring *wanted) {
    TWIS(ENABLE) = 0;
    bus_take_event();
    configure(wires.sda, PIN_DISCONNECTED);
    configure(wires.scl, PIN_DISCONNECTED);
    configure(wires.int1, PIN_DISCONNECTED);
    configure(wires.int2, PIN_DISCONNECTED);
    wires = *wanted;
    shown_levels = 0xFF;
    configure(wires.sda, PIN_OPEN_DRAIN | (wires.has_pull_ups ? PIN_PULL_UP : 0));
    configure(wires.scl, PIN_OPEN_DRAIN | (wires.has_pull_ups ? PIN_PULL_UP : 0));
    TWIS(PSEL_SCL) = wires.scl;
    TWIS(PSEL_SDA) = wires.sda;
    TWIS(ADDRESS0) = BH1790GLC_ADDRESS;
    TWIS(ADDRESS1) = wires.imu_address;
    TWIS(ENABLE) = ENABLE_TWIS;
}

static void show(uint8_t pin, bool is_high, bool is_open_drain) {
    if (pin != NO_PIN) {
        GPIO(pin, is_high ? OUTSET : OUTCLR) = 1u << (pin & 31);
        PIN_CNF(pin) = PIN_OUTPUT | (is_open_drain ? PIN_OPEN_DRAIN : 0);
    }
}

void board_show_pins(uint8_t levels) {
    if (levels != shown_levels) {
        shown_levels = levels;
        show(wires.int1, levels & INT1_HIGH, levels & PINS_OPEN_DRAIN);
        show(wires.int2, levels & INT2_HIGH, levels & PINS_OPEN_DRAIN);
    }
}

bus_event bus_take_event(void) {
    /* STOPPED goes last: while an address waits nothing else can happen, so it is then the earlier
     * transfer's. */
    bus_event waiting = take(&TWIS(EVENTS_WRITE))  ? WRITE_WAITS
                        : take(&TWIS(EVENTS_READ)) ? READ_WAITS
                                                   : NOTHING;
    return take(&TWIS(EVENTS_STOPPED)) && !waiting ? STOPPED : waiting;
}

bool bus_addressed_imu(void) {
    return TWIS(MATCH) & 1;
}

void bus_receive(uint8_t *bytes, uint32_t count) {
    TWIS(RXD_PTR) = (uint32_t)(uintptr_t)bytes;
    TWIS(RXD_MAXCNT) = count;
    dma_barrier();
    TWIS(TASKS_PREPARERX) = 1;
}

void bus_send(const uint8_t *bytes, uint32_t count, uint8_t filler) {
    TWIS(TXD_PTR) = (uint32_t)(uintptr_t)bytes;
    TWIS(TXD_MAXCNT) = count;
    TWIS(ORC) = filler;
    dma_barrier();
    TWIS(TASKS_PREPARETX) = 1;
}

uint32_t bus_received_bytes(void) {
    uint32_t count = TWIS(RXD_AMOUNT);
    dma_barrier();
    return count;
}

uint32_t bus_sent_bytes(void) {
    return TWIS(TXD_AMOUNT);
}

void bus_answer_as(uint8_t chips) {
    TWIS(CONFIG) = chips;
}
