/* A heart-rate sensor over a SoftDevice. On the air it does what the samples of Nordic's
 * SDK do: it asks for a larger MTU and longer packets, for a slower connection five seconds after it is
 * subscribed to, bonds if asked, writes flash while connected, sends beat intervals, toggles its contact flag,
 * and sweeps from 140 to 300 bpm. Each option below is a -D flag. */
#include "softdevice.h"

#define REG(address) (*(volatile u32 *)(address))
#define RTC1(offset) REG(0x40011000 + (offset))
#define UART(offset) REG(0x40002000 + (offset))
#define MUST(call) do { if ((error = (call))) { failed_line = __LINE__; give_up(); } } while (0)

#include "sdk_habits.h"

#ifndef STEADY_BPM      /* this rate, always with contact */
#define STEADY_BPM 0
#endif
#ifndef NEEDS_PAIRING   /* 1: refuses a subscription in the clear. 2: sends a security request */
#define NEEDS_PAIRING 0
#endif
#ifndef SECURE_CONNECTIONS
#define SECURE_CONNECTIONS 0
#endif
#ifndef ADVERTISES_S    /* and then switches the chip off */
#define ADVERTISES_S 180
#endif
#ifndef HANGS_UP_S      /* a bug: it ends each connection this long after it is subscribed to */
#define HANGS_UP_S 0
#endif
#ifndef STAYS_FAST      /* it never asks for a slower connection */
#define STAYS_FAST 0
#endif
#ifndef LOGS
#define LOGS 0
#endif
#ifndef WANTS_2M
#define WANTS_2M 0
#endif
#ifndef LATENCY
#define LATENCY 0
#endif
#ifndef ONLY_BONDED     /* once bonded, it takes connections from that identity alone */
#define ONLY_BONDED 0
#endif
#ifndef STAYS_AWAY      /* a bug: it never advertises again */
#define STAYS_AWAY 0
#endif
#ifndef SILENT          /* a bug: it never advertises at all */
#define SILENT 0
#endif
#ifndef RC_CLOCK
#define RC_CLOCK 0
#endif
#ifndef ON_A_KIT        /* it claims the reset pin, and has a button */
#define ON_A_KIT 0
#endif
#ifndef THREADS
#define THREADS 0
#endif
#ifndef CRYPTOCELL
#define CRYPTOCELL 0
#endif
#ifndef STARVES_STACK_S /* a bug: it holds off the SoftDevice's interrupts this long after it is subscribed to */
#define STARVES_STACK_S 0
#endif

enum { TAG = 1, MTU = 247, STORE = 0x7D000, RAM_BASE = 0x20008000 };

volatile u32 error, failed_line, flash_operations;
static volatile float beats;
static u16 connection, mtu;
static u32 subscribed_at, is_bonded;
static struct handles measurement, battery, location;
static u32 bond[7];
static struct identity peer;

static const u8 advertised[] = {
    2, 0x01, ONLY_BONDED ? 0x04 : 0x06, 7, 0x03, 0x0D, 0x18, 0x0F, 0x18, 0x0A, 0x18,
    11, 0x09, 'T', 'e', 's', 't', ' ', 'W', 'a', 't', 'c', 'h',
};
static const u8 security[5] = {0x01 | SECURE_CONNECTIONS << 2 | 3 << 4, 7, 16, 3, 3}; /* bond, no keys or display */

/* The private key is 1. So the public key is P-256's generator, and the shared secret is the peer's X. */
static const u32 public_key[16] = {
    0xD898C296, 0xF4A13945, 0x2DEB33A0, 0x77037D81, 0x63A440F2, 0xF8BCE6E5, 0xE12C4247, 0x6B17D1F2,
    0x37BF51F5, 0xCBB64068, 0x6B315ECE, 0x2BCE3357, 0x7C0F9E16, 0x8EE7EB4A, 0xFE1A7F9B, 0x4FE342E2,
};
static u32 peer_key[16];

static void advertise(void)
{
    struct advertising how = {.interval = 300};
    if (ONLY_BONDED && is_bonded) {
        const void *identities[] = {&peer}, *addresses[] = {peer.address};
        MUST(SD(WHITELIST_SET, 0));
        MUST(SD(IDENTITIES_SET, identities, 0, 1));
        MUST(SD(WHITELIST_SET, addresses, 1));
        how.filter = 2;
    }
#if API == 5
    how.timeout_s = ADVERTISES_S;
    MUST(SD(ADV_CONFIGURE, advertised, sizeof advertised));
    MUST(SD(ADV_START, &how, TAG));
#else
    static const struct advertising_data data = {advertised, sizeof advertised, 0, 0};
    static u8 configured;
    u8 set = configured++ ? 0 : 0xFF;
    how.type = 1, how.duration = 100 * ADVERTISES_S;
    MUST(SD(ADV_CONFIGURE, &set, &data, &how));
    MUST(SD(ADV_START, set, TAG));
#endif
}

static u16 add_service(u16 number)
{
    u16 handle = 0;
    MUST(SD(SERVICE_ADD, 1, (&(struct uuid){number, 1}), &handle));
    return handle;
}

static void add_characteristic(u16 service, u16 number, u8 properties, u8 value, struct handles *handles)
{
    struct uuid uuid = {number, 1};
    struct access cccd = {OPEN, NEEDS_PAIRING == 1 ? ENCRYPTED : OPEN, FIXED_IN_STACK};
    struct access access = {properties & CAN_READ ? OPEN : NO_ACCESS, NO_ACCESS, VARIABLE_IN_STACK};
    struct characteristic kind = {.properties = properties, .cccd = properties & CAN_NOTIFY ? &cccd : 0};
    struct attribute attribute = {&uuid, &access, 1, 0, MTU - 3, &value};
    MUST(SD(CHARACTERISTIC_ADD, service, &kind, &attribute, handles));
}

static void notify(u16 handle, const u8 *data, u16 size)
{
    struct notification notification = {handle, 1, 0, &size, data};
    SD(NOTIFY, connection, &notification); /* refused until it is subscribed to, or while its queue is full */
}

static void each_second(u32 now)
{
    u32 step = now % 32, bpm = STEADY_BPM ? STEADY_BPM : 140 + 10 * (step <= 16 ? step : 32 - step);
    u8 data[64] = {0x14 | (STEADY_BPM || now / 5 % 2 == 0) << 1 | (bpm > 255), bpm, bpm >> 8}, level = 100 - now % 20;
    u16 size = 2 + (bpm > 255);
    for (int beat = 0; beat < 20 && size + 2 <= mtu - 3; beat++, size += 2) {
        data[size] = 61440 / bpm;
        data[size + 1] = 61440 / bpm >> 8;
    }
    notify(measurement.value, data, size);
    beats += bpm / 60.0f;
    GPIO(0x504) ^= 1 << LED;
    if (LOGS)
        print("<info> app: 99 bpm\r\n");
    if (now % 2 == 0)
        notify(battery.value, &level, 1);
    if (subscribed_at && now == subscribed_at + 2)
        SD(FLASH_ERASE, STORE / 4096);
    if (subscribed_at && now == subscribed_at + 4)
        SD(FLASH_WRITE, STORE, advertised - (u32)advertised % 4, 5);
    if (subscribed_at && now == subscribed_at + 5 && !STAYS_FAST)
        SD(PARAMETERS_UPDATE, connection, ((u16[]){320, 520, LATENCY, 400 + 150 * LATENCY}));
    if (subscribed_at && now == subscribed_at + 1 && WANTS_2M)
        SD(PHY_UPDATE, connection, ((u8[]){2, 2}));
    if (subscribed_at && now == subscribed_at + HANGS_UP_S && HANGS_UP_S)
        SD(DISCONNECT, connection, 0x13);
    if (subscribed_at && now == subscribed_at + STARVES_STACK_S && STARVES_STACK_S) {
        ASM("cpsid i");
        for (u32 from = RTC1(0x504); RTC1(0x504) - from < 8192;) {}
        ASM("cpsie i");
    }
}

static void on_event(const u16 *event)
{
    static const struct keys keys[2] = {{bond, 0, 0, public_key}, {0, &peer, 0, peer_key}};
    switch (event[0]) {
    case CONNECTED:
        connection = event[2], mtu = 23;
        MUST(SD(MTU_REQUEST, connection, MTU));
        MUST(SD(LENGTH_UPDATE, connection));
        if (NEEDS_PAIRING == 2)
            MUST(SD(AUTHENTICATE, connection, security));
        break;
    case DISCONNECTED:
        connection = NO_CONNECTION, subscribed_at = 0;
        if (!STAYS_AWAY)
            advertise();
        break;
    case WRITE:
        if (event[3] == measurement.cccd)
            subscribed_at = seconds + 1;
        break;
    case AUTH_STATUS:
        if ((is_bonded = (event[4] & 0xFF) == 0))
            SD(FLASH_WRITE, STORE + 4096, bond, 7);
        break;
    case DHKEY_REQUEST: MUST(SD(DHKEY_REPLY, connection, peer_key)); break;
    case ADVERTISING_ENDED: SD(SYSTEM_OFF, 0); break;
    case MTU_RESPONSE: mtu = MTU; break;
    case MTU_REQUESTED: SD(MTU_REPLY, connection, MTU); break;
    case SYS_ATTR_MISSING: SD(SYS_ATTR_SET, connection); break;
    case LENGTH_REQUEST: SD(LENGTH_UPDATE, connection); break;
    case PHY_REQUEST: SD(PHY_UPDATE, connection, ((u8[]){0, 0})); break;
    case SEC_PARAMS_REQUEST: MUST(SD(SEC_PARAMS_REPLY, connection, 0, security, keys)); break;
    case SEC_INFO_REQUEST: SD(SEC_INFO_REPLY, connection, is_bonded ? bond : 0); break;
    }
}

static void on_fault(u32 kind, u32 pc, u32 info)
{
    (void)info;
    error = kind, failed_line = pc;
    give_up();
}

static void start(void)
{
    u32 ram_base = RAM_BASE;
    MUST(SD(ENABLE, (RC_CLOCK ? (u8[]){0, 16, 2, 1} : (u8[]){1, 0, 0, 7}), on_fault));
    MUST(SD(BLE_CFG_SET, CFG_GAP, (&(struct connection_cfg){TAG, {1, 6}}), ram_base));
    MUST(SD(BLE_CFG_SET, CFG_GATT, (&(struct connection_cfg){TAG, {MTU}}), ram_base));
    MUST(SD(BLE_ENABLE, &ram_base));
    MUST(SD(NAME_SET, &(u8){OPEN}, "Test Watch", 10));
    u16 heart_rate = add_service(0x180D);
    add_characteristic(heart_rate, 0x2A37, CAN_NOTIFY, 0, &measurement);
    add_characteristic(heart_rate, 0x2A38, CAN_READ, 3, &location);
    add_characteristic(add_service(0x180F), 0x2A19, CAN_READ | CAN_NOTIFY, 100, &battery);
    connection = NO_CONNECTION;
    enable_irq(RTC1_IRQ), enable_irq(SD_EVENT_IRQ);
    MUST(SD(FLASH_WRITE, STORE - 4096, public_key, 2)); /* the peer manager tags its blank pages */
    for (int word = 0; SECURE_CONNECTIONS && word < 32; word++) /* nrf_crypto's seed is more than the pool holds */
        while (SD(RANDOM_GET, &peer_key[word % 16], 4)) {}
    if (CRYPTOCELL)
        start_cryptocell();
    if (!SILENT)
        advertise();
}

static void rtc1_irq(void)
{
    RTC1(0x140) = 0;
    RTC1(0x540) = (++seconds + 1) * 32768 & 0xFFFFFF;
}

static void wake(void) {}

static void halt(void) { for (;;) {} }

__attribute__((noinline)) static void serve(void)
{
    for (u32 id;;) {
        static u32 event[150];
        for (u16 size; size = sizeof event, !SD(BLE_EVT_GET, event, &size);)
            on_event((u16 *)event);
        while (!SD(SOC_EVT_GET, &id))
            flash_operations += id == FLASH_DONE;
        while (served_seconds != seconds)
            each_second(++served_seconds);
        if (THREADS)
            yield();
        else
            MUST(SD(APP_EVT_WAIT, 0));
    }
}

void reset_handler(void)
{
    extern u32 bss_start[], bss_end[];
    if (ON_A_KIT)
        claim_reset_pin();
    for (u32 *word = bss_start; word < bss_end; word++)
        *word = 0;
    set_up_board();
    if (ON_A_KIT)
        watch_button();
    start();
    if (THREADS)
        run_threads(serve);
    RTC1(0x540) = 32768, RTC1(0x304) = COMPARE, RTC1(0x000) = 1;
    serve();
}

__attribute__((section(".vectors"))) void (*const vectors[64])(void) = {
    (void (*)(void))0x20010000, reset_handler, [3] = halt, [11] = start_first_thread, [14] = switch_threads,
    [16 + UART_IRQ] = uart_irq, [16 + GPIOTE_IRQ] = give_up, [16 + RTC1_IRQ] = THREADS ? tick_irq : rtc1_irq,
    [16 + SD_EVENT_IRQ] = wake,
};
