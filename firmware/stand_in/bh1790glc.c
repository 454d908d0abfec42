/* Rohm BH1790GLC: one measurement at a time, the next started by reading register 0x57. */
#include "chips.h"
#include "tally.h"
#include "wrist.h"

enum { MANUFACTURER_ID = 0x0F, PART_ID = 0x10, RESET = 0x40, CONTROL1, CONTROL2, START };
enum { DATA_FIRST = 0x54, DATA_LAST = 0x57 };
enum { SWRESET = 0x80, RDY = 0x80, RCYCLE = 0x03, LONG_PULSE = 0x20, CURRENT = 0x0F, MEAS_ST = 0x01 };

#define OSCILLATOR_HZ (720000 * 0.98) /* a real one is off too, and the virtual chip's is off by the same */
#define SIXTH_OF_SHORT_MEASUREMENT SECONDS(7370 / OSCILLATOR_HZ / 6)
#define SHORT_PERIOD_US 15625u
#define REFERENCE_MA 10

static const uint8_t CURRENT_MA[16] = {[8] = 1, 2, 3, 6, 10, 20, 30, 60};

/* Twice over, so that a read which wraps round is in one piece. */
static uint8_t registers[512] __attribute__((aligned(4)));
static uint8_t pointer;
static bool is_started, was_busy_at_read;

static struct {
    moment began;
    moment sixth; /* 0 while none is under way */
    uint8_t control2;
} measurement;

static void set(uint8_t reg, uint8_t value) {
    registers[reg] = registers[256 + reg] = value;
}

static void power_up(void) {
    for (uint8_t index = 0; index < 4; index++) {
        set(RESET + index, 0);
        set(DATA_FIRST + index, 0);
    }
    set(MANUFACTURER_ID, 0xE0);
    set(PART_ID, 0x0D);
    is_started = false;
    measurement.sixth = 0;
}

static void begin_measurement(moment now) {
    uint8_t control1 = registers[CONTROL1], control2 = registers[CONTROL2], rcycle = control1 & RCYCLE;
    if (!(control1 & RDY) || (rcycle != 1 && rcycle != 2)) {
        tally_reject(PPG, CONTROL1, control1, control1 & RDY ? PROHIBITED_CODE : NOT_READY);
        return;
    }
    if (control2 & CURRENT && !CURRENT_MA[control2 & CURRENT]) {
        tally_reject(PPG, CONTROL2, control2, PROHIBITED_CODE);
    }
    if (wrist.phase == ARMED) {
        wrist_begin(now);
    }
    is_started = true;
    measurement.began = now;
    measurement.sixth = rcycle * SIXTH_OF_SHORT_MEASUREMENT;
    measurement.control2 = control2;
}

static void set_counts(uint8_t reg, float light) {
    int32_t counts = rounded_within(measurement.control2 & LONG_PULSE ? 2 * light : light, 0, 0xFFFF);
    set(reg, (uint8_t)counts);
    set(reg + 1, (uint8_t)(counts >> 8));
}

static void advance(moment now) {
    if (!measurement.sixth || now < measurement.began + 6 * measurement.sixth) {
        return;
    }
    float reflected = 0, ambient = 0;
    for (uint32_t sixths = 1; sixths < 6; sixths += 2) {
        float light[2];
        wrist_look(measurement.began + sixths * measurement.sixth, LIT_COUNTS, 2, light);
        reflected += light[LIT_COUNTS] - light[AMBIENT_COUNTS];
        ambient += light[AMBIENT_COUNTS];
    }
    measurement.sixth = 0;
    float lit = reflected * CURRENT_MA[measurement.control2 & CURRENT] / (3 * REFERENCE_MA);
    /* An LED that is constantly on also shines through the "LED off" half of the measurement. */
    float leak = lit * (float)((measurement.control2 >> 7) + (measurement.control2 >> 6 & 1)) / 2;
    set_counts(DATA_FIRST, ambient / 3 + leak);
    set_counts(DATA_FIRST + 2, ambient / 3 + lit);
}

static void store(uint8_t reg, uint8_t value, moment now) {
    if (reg < RESET || reg > START) {
        tally_reject(PPG, reg, value, READ_ONLY);
    } else if (reg != RESET) {
        set(reg, value);
        if (reg == START && value & MEAS_ST && !is_started) {
            begin_measurement(now);
        }
    } else if (value & SWRESET) {
        if (is_started) {
            tally_ppg_stopped();
        }
        power_up();
    }
}

static void write(const uint8_t *bytes, size_t count, moment now) {
    pointer = bytes[0];
    for (size_t index = 1; index < count; index++) {
        store(pointer++, bytes[index], now);
    }
}

static offer begin_read(moment now) {
    (void)now;
    was_busy_at_read = measurement.sixth;
    return (offer){registers + pointer, 256, 0};
}

static void end_read(uint32_t count, moment began) {
    if (is_started && passes(pointer, count, DATA_LAST)) {
        tally.ppg_settings[0] = registers[CONTROL1];
        tally.ppg_settings[1] = registers[CONTROL2];
        if (was_busy_at_read) {
            tally.ppg_repeated++;
        } else {
            tally_ppg_sample(began,
                             (registers[CONTROL1] & RCYCLE) == 1 ? SHORT_PERIOD_US : 2 * SHORT_PERIOD_US);
            begin_measurement(began);
        }
    }
    pointer += count;
}

const chip bh1790glc = {power_up, advance, write, begin_read, end_read};
