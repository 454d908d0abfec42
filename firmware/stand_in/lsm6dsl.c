/* ST LSM6DSL: outputs, block update, self-test, timer, FIFO and interrupt pins. Filters are only stored. */
#include "chips.h"
#include "fifo.h"
#include "lsm6dsl_registers.h"
#include "tally.h"
#include "wrist.h"

#define CLOCK_RATIO 1.023 /* a real one is off too, and the virtual chip's is off by the same */
#define PERIOD(rate_hz) SECONDS(1 / ((rate_hz) * CLOCK_RATIO))
#define RESET_TIME SECONDS(50e-6)
#define GYRO_TURN_ON_TIME SECONDS(0.07)
#define PULSE_TIME SECONDS(75e-6)
#define SELF_TEST_MG 600
#define SELF_TEST_DECIDPS 3500
#define TEMPERATURE_COUNTS 1664 /* 31.5 degrees */

static const moment PERIODS[16] = {0,           PERIOD(12.5), PERIOD(26),  PERIOD(52),   PERIOD(104),
                                   PERIOD(208), PERIOD(416),  PERIOD(833), PERIOD(1660), PERIOD(3330),
                                   PERIOD(6660)};
static const float COUNTS_PER_MG[4] = {1 / 0.061f, 1 / 0.488f, 1 / 0.122f, 1 / 0.244f};
static const float COUNTS_PER_DECIDPS[4] = {1 / 0.0875f, 1 / 0.175f, 1 / 0.35f, 1 / 0.7f};
static const float ZERO_RATE_DECIDPS[3] = {4, -7, 2};
static const int8_t ACCEL_SELF_TEST_SIGNS[4] = {0, 1, -1, 0}, GYRO_SELF_TEST_SIGNS[4] = {0, 1, 0, -1};
static const uint8_t DECIMATIONS[8] = {0, 1, 2, 3, 4, 8, 16, 32};

typedef struct {
    moment asked_period;
    metronome samples;
    uint32_t seen;    /* by a read of any of its outputs, which clears the status bit */
    uint32_t at_read; /* when the read that is under way began */
} sensor;

static uint8_t registers[256] __attribute__((aligned(4)));
static uint8_t pointer;
static moment reset_ends;

static struct {
    sensor accel, gyro;
    metronome fifo_ticks, timer;
    uint32_t accel_tallied;
    uint32_t extra_fifo_ticks;
    uint16_t half_read; /* a bit for each output byte that was read without its other half */
} state;

static void power_up(void) {
    __builtin_memset(registers, 0, LAST_REGISTER + 1);
    __builtin_memset(&state, 0, sizeof state);
    registers[WHO_AM_I] = 0x6A;
    registers[CTRL3_C] = IF_INC;
    registers[CTRL9_XL] = 0xE0;
    fifo_start((const uint8_t[SETS]){0}, false);
    tally_accel_stopped();
}

static void measure(int set, int16_t *words) {
    const metronome *samples = set == GYRO_SET ? &state.gyro.samples : &state.accel.samples;
    float values[3] = {ZERO_RATE_DECIDPS[0], ZERO_RATE_DECIDPS[1], ZERO_RATE_DECIDPS[2]};
    float shift, scale;
    if (set == GYRO_SET) {
        shift = SELF_TEST_DECIDPS * GYRO_SELF_TEST_SIGNS[registers[CTRL5_C] >> 2 & 3];
        scale = registers[CTRL2_G] & FS_125 ? 1 / 0.04375f : COUNTS_PER_DECIDPS[registers[CTRL2_G] >> 2 & 3];
    } else {
        shift = SELF_TEST_MG * ACCEL_SELF_TEST_SIGNS[registers[CTRL5_C] & 3];
        scale = COUNTS_PER_MG[registers[CTRL1_XL] >> 2 & 3];
    }
    if (samples->count && (set == ACCEL_SET || wrist.has_gyro)) {
        wrist_look(samples->latest, set == GYRO_SET ? GYRO_DECIDPS : ACCEL_MG, 3, values);
    }
    for (int axis = 0; axis < 3; axis++) {
        words[axis] =
            samples->count ? (int16_t)rounded_within((values[axis] + shift) * scale, -32768, 32767) : 0;
    }
}

static uint32_t timestamp(void) {
    uint32_t ticks = registers[WAKE_UP_DUR] & TIMER_HR ? state.timer.count : state.timer.count >> 8;
    return registers[CTRL10_C] & TIMER_EN ? ticks & 0xFFFFFF : 0;
}

static void fill_set(int set, int16_t *words) {
    if (set != TIME_SET) {
        measure(set, words);
        return;
    }
    words[0] = (int16_t)(timestamp() >> 8);
    words[1] = (int16_t)(timestamp() << 8);
    words[2] = 0;
}

static void advance_sensors(moment now) {
    metronome_advance(&state.accel.samples, now);
    metronome_advance(&state.gyro.samples, now);
    metronome_advance(&state.timer, now);
}

static void advance(moment now) {
    while (metronome_next(&state.fifo_ticks) <= now) {
        state.fifo_ticks.latest += state.fifo_ticks.period;
        advance_sensors(state.fifo_ticks.latest);
        fifo_tick(fill_set);
    }
    advance_sensors(now);
    /* One at a time, since the bus must not wait for them all. */
    if (state.extra_fifo_ticks) {
        state.extra_fifo_ticks--;
        fifo_tick(fill_set);
    }
}

void lsm6dsl_keep_time(moment now) {
    if (!state.fifo_ticks.period) { /* or else its ticks do that, each at its own moment */
        advance_sensors(now);
    }
}

void lsm6dsl_overrun(void) {
    state.extra_fifo_ticks = state.fifo_ticks.period ? fifo_ticks_to_overrun() : 0;
}

static moment accel_period(void) {
    if (registers[CTRL1_XL] >> 4 != SLOWEST_ACCEL_CODE) {
        return PERIODS[registers[CTRL1_XL] >> 4];
    }
    return registers[CTRL6_C] & XL_HM_MODE ? PERIOD(1.6) : PERIOD(12.5);
}

/* Both sensors divide one clock, so their samples coincide. Drivers that put both on one line rely on it. */
static metronome in_step_with(const metronome *other, moment wanted, moment from) {
    uint32_t slower = 0;
    metronome own = {other->period, other->latest, 0};
    while (own.period > wanted + wanted / 2) {
        own.period /= 2;
    }
    for (; wanted > own.period + own.period / 2; own.period *= 2) {
        slower = slower << 1 | 1;
    }
    own.latest -= (other->count & slower) * other->period;
    if (own.latest > from) {
        own.latest -= ((uint32_t)((own.latest - from) >> 16) / (uint32_t)(own.period >> 16) + 1) * own.period;
    }
    metronome_advance(&own, from);
    own.count = 0;
    return own;
}

static bool restart(sensor *each, moment period, moment from, const sensor *other) {
    if (period == each->asked_period) {
        return false;
    }
    *each = (sensor){.asked_period = period, .samples = {period, from, 0}};
    if (period && other->asked_period) {
        each->samples = in_step_with(&other->samples, period, from);
    }
    return true;
}

static bool is_too_slow(const sensor *each, moment fifo_period) {
    return !each->asked_period || each->asked_period > fifo_period;
}

/* Decimation is taken now, so a driver that enables the FIFO before setting it stores nothing. */
static void start_fifo(moment now) {
    uint8_t mode = registers[FIFO_CTRL5] & 7;
    const uint8_t sets[SETS] = {
        DECIMATIONS[registers[FIFO_CTRL3] >> 3 & 7], DECIMATIONS[registers[FIFO_CTRL3] & 7],
        registers[FIFO_CTRL2] & TIMER_FIFO_EN ? DECIMATIONS[registers[FIFO_CTRL4] >> 3 & 7] : 0};
    bool overwrites = mode == CONTINUOUS || mode == CONTINUOUS_TO_FIFO;
    bool runs = (overwrites || mode == STOP_WHEN_FULL) && (sets[0] | sets[1] | sets[2]);
    uint8_t code = registers[FIFO_CTRL5] >> 3;
    moment period = runs && code <= FASTEST_CODE ? PERIODS[code] : 0;
    if (period && ((sets[ACCEL_SET] && is_too_slow(&state.accel, period)) ||
                   (sets[GYRO_SET] && is_too_slow(&state.gyro, period)))) {
        tally_reject(IMU, FIFO_CTRL5, registers[FIFO_CTRL5], FIFO_TOO_FAST);
    }
    fifo_start(sets, overwrites);
    state.fifo_ticks = (metronome){period, now, 0};
    state.extra_fifo_ticks = 0;
}

static void store(uint8_t reg, uint8_t value, moment now) {
    if (registers[FUNC_CFG_ACCESS] & OTHER_BANK && reg != FUNC_CFG_ACCESS) {
        return; /* the banks of the embedded functions, which the stand-in does not have */
    }
    if (reg == CTRL3_C && value & SW_RESET) {
        power_up();
        reset_ends = now + RESET_TIME;
    } else if (reg == TIMESTAMP2) {
        if (value == TIMER_RESET) {
            state.timer = (metronome){state.timer.period, now, 0};
        }
    } else if (!is_writable(reg)) {
        tally_reject(IMU, reg, value, READ_ONLY);
    } else if (value != registers[reg]) {
        registers[reg] = reg == CTRL3_C ? value & ~BOOT : value;
        if (is_prohibited(reg, value)) {
            tally_reject(IMU, reg, value, PROHIBITED_CODE);
        }
        if ((reg == CTRL1_XL || reg == CTRL6_C) && restart(&state.accel, accel_period(), now, &state.gyro)) {
            state.accel_tallied = 0;
            tally_accel_stopped();
        } else if (reg == CTRL2_G || reg == CTRL4_C) {
            moment period = registers[CTRL4_C] & GYRO_SLEEP ? 0 : PERIODS[registers[CTRL2_G] >> 4];
            restart(&state.gyro, period, now + GYRO_TURN_ON_TIME, &state.accel);
        } else if (reg == CTRL10_C && !(value & TIMER_EN) != !state.timer.period) {
            state.timer = (metronome){value & TIMER_EN ? PERIOD(40000) : 0, now, 0};
        } else if (reg == FIFO_CTRL5) {
            start_fifo(now);
        }
    }
}

static void write(const uint8_t *bytes, size_t count, moment now) {
    pointer = bytes[0];
    for (size_t index = 1; index < count; index++) {
        store(pointer, bytes[index], now);
        if (registers[CTRL3_C] & IF_INC) {
            pointer = pointer == FIFO_DATA_HIGH ? FIFO_DATA_LOW : pointer + 1;
        }
    }
}

static uint8_t data_ready(void) {
    uint8_t ready = (state.accel.samples.count > state.accel.seen ? ACCEL_READY : 0) |
                    (state.gyro.samples.count > state.gyro.seen ? GYRO_READY : 0);
    return ready ? ready | TEMPERATURE_READY : 0;
}

static uint16_t fifo_flags(void) {
    return fifo_status((registers[FIFO_CTRL2] & 7u) << 8 | registers[FIFO_CTRL1]);
}

static void set_word(uint8_t reg, uint16_t word) {
    registers[reg] = (uint8_t)word;
    registers[reg + 1] = (uint8_t)(word >> 8);
}

static void refresh_outputs(void) {
    int16_t words[OUTPUT_WORDS] = {TEMPERATURE_COUNTS};
    measure(GYRO_SET, words + 1);
    measure(ACCEL_SET, words + 4);
    uint32_t held = registers[CTRL3_C] & BDU ? state.half_read : 0;
    for (uint8_t index = 0; index < OUTPUT_WORDS; index++, held >>= 2) {
        uint16_t word = (uint16_t)words[index];
        if (!(held & 3)) {
            set_word(OUT_TEMP + 2 * index,
                     registers[CTRL3_C] & BIG_ENDIAN_DATA ? __builtin_bswap16(word) : word);
        }
    }
}

static offer begin_read(moment now) {
    state.accel.at_read = state.accel.samples.count;
    state.gyro.at_read = state.gyro.samples.count;
    registers[STATUS] = data_ready();
    if (pointer < OUT_TEMP + 2 * OUTPUT_WORDS) {
        refresh_outputs();
    }
    set_word(FIFO_STATUS, fifo_flags());
    set_word(FIFO_STATUS + 2, fifo_pattern_position());
    set_word(TIMESTAMP0, (uint16_t)timestamp());
    registers[TIMESTAMP2] = (uint8_t)(timestamp() >> 16);

    uint32_t unread_words;
    uint8_t *words = fifo_lend(&unread_words);
    uint8_t control3 = registers[CTRL3_C];
    if (!(control3 & IF_INC)) {
        /* Every byte comes from one register. Only the FIFO's high byte changes, as each read pops a word. */
        uint32_t count = pointer == FIFO_DATA_HIGH ? (uint32_t)earlier(unread_words, 64) : 0;
        uint8_t same = pointer == FIFO_DATA_LOW && unread_words ? words[0] : registers[pointer];
        uint8_t *first = words - 64;
        first[0] = same;
        for (uint32_t index = 0; index < count; index++) {
            first[index] = words[2 * index + 1];
        }
        return (offer){first, count ? (uint16_t)count : 1, same};
    }
    if (pointer > FIFO_DATA_HIGH) {
        return (offer){registers + pointer, (uint16_t)(256 - pointer), 0};
    }
    if (pointer == FIFO_DATA_HIGH && unread_words) {
        return (offer){words + 1, (uint16_t)(2 * unread_words - 1), 0};
    }
    /* A read that runs on reaches the FIFO and stays there, so the registers go just ahead of its words. */
    uint32_t ahead = pointer == FIFO_DATA_HIGH ? 1 : (uint8_t)(FIFO_DATA_LOW - pointer);
    registers[CTRL3_C] |= now < reset_ends ? SW_RESET : 0;
    __builtin_memcpy(words - ahead, registers + pointer, ahead);
    registers[CTRL3_C] = control3;
    if (!ahead && !unread_words) {
        return (offer){registers + FIFO_DATA_LOW, 1, 0};
    }
    return (offer){words - ahead, (uint16_t)(ahead + 2 * unread_words), 0};
}

/* A bit for each byte of the outputs that a read of `count` registers passed over. */
static uint32_t outputs_passed(uint32_t count) {
    int32_t first = pointer - OUT_TEMP, end = first + (int32_t)count;
    first = first < 0 ? 0 : first;
    end = end > 2 * OUTPUT_WORDS ? 2 * OUTPUT_WORDS : end;
    return first < end ? (1u << end) - (1u << first) : 0;
}

static void note_outputs_read(uint32_t bytes, moment began) {
    uint32_t halves = state.half_read | bytes, whole = halves & halves >> 1 & 0x5555;
    state.half_read = registers[CTRL3_C] & BDU ? (uint16_t)(halves & ~(whole * 3)) : 0;
    if (bytes & GYRO_BYTES) {
        state.gyro.seen = state.gyro.at_read;
    }
    if (bytes & ACCEL_BYTES) {
        state.accel.seen = state.accel.at_read;
    }
    if (bytes & LAST_ACCEL_BYTE) {
        tally_accel_read(began, state.accel.at_read - state.accel_tallied);
        state.accel_tallied = state.accel.at_read;
    }
}

static void end_read(uint32_t count, moment began) {
    bool increments = registers[CTRL3_C] & IF_INC;
    uint32_t bytes = outputs_passed(increments ? count : count > 0), popped = 0;
    note_outputs_read(bytes, began);
    if (!increments) {
        popped = pointer == FIFO_DATA_HIGH ? count : 0;
    } else {
        int32_t into_fifo =
            (int32_t)count - (pointer == FIFO_DATA_HIGH ? -1 : (uint8_t)(FIFO_DATA_LOW - pointer));
        popped = into_fifo > 0 ? (uint32_t)into_fifo / 2 : 0;
        pointer = (uint8_t)(into_fifo > 0 ? FIFO_DATA_LOW + (uint32_t)into_fifo % 2 : pointer + count);
    }
    if (fifo_pop_lent(popped) || bytes & (GYRO_BYTES | ACCEL_BYTES)) {
        tally.imu_settings[0] = registers[CTRL1_XL];
        tally.imu_settings[1] = registers[CTRL2_G];
        tally.imu_settings[2] = registers[FIFO_CTRL5];
    }
}

static moment pulse_end(const sensor *each) {
    return each->samples.count ? each->samples.latest + PULSE_TIME : 0;
}

/* The temperature is measured with either sensor. */
static uint8_t sources(uint8_t int2_control) {
    return int2_control & TEMPERATURE_READY ? int2_control | ACCEL_READY | GYRO_READY : int2_control;
}

uint8_t lsm6dsl_pins(moment now) {
    uint8_t idle = (registers[CTRL3_C] & H_LACTIVE ? INT1_HIGH | INT2_HIGH : 0) |
                   (registers[CTRL3_C] & PP_OD ? PINS_OPEN_DRAIN : 0);
    if (!(registers[INT1_CTRL] | registers[INT2_CTRL])) {
        return idle;
    }
    uint8_t raised = data_ready() & (ACCEL_READY | GYRO_READY);
    if (registers[DRDY_PULSE_CFG] & DRDY_PULSED) {
        raised = (now < pulse_end(&state.accel) ? ACCEL_READY : 0) |
                 (now < pulse_end(&state.gyro) ? GYRO_READY : 0);
    }
    uint16_t flags = fifo_flags();
    raised |= (flags & FIFO_WATERMARK ? ON_WATERMARK : 0) | (flags & FIFO_OVERRUN ? ON_OVERRUN : 0) |
              (flags & FIFO_FULL ? ON_FULL : 0);
    uint8_t on_int2 = sources(registers[INT2_CTRL]), on_int1 = registers[INT1_CTRL];
    on_int1 |= registers[CTRL4_C] & INT2_ON_INT1 ? on_int2 : 0;
    return idle ^ ((raised & on_int1 ? INT1_HIGH : 0) | (raised & on_int2 ? INT2_HIGH : 0));
}

static moment next_edge(const sensor *each, uint8_t ready_bit, moment now) {
    if (!((registers[INT1_CTRL] | sources(registers[INT2_CTRL])) & ready_bit)) {
        return NEVER;
    }
    if (registers[DRDY_PULSE_CFG] & DRDY_PULSED) {
        return now < pulse_end(each) ? pulse_end(each) : metronome_next(&each->samples);
    }
    return data_ready() & ready_bit ? NEVER : metronome_next(&each->samples);
}

moment lsm6dsl_next_change(moment now) {
    moment edge = earlier(next_edge(&state.accel, ACCEL_READY, now), next_edge(&state.gyro, GYRO_READY, now));
    return state.extra_fifo_ticks ? now : earlier(edge, metronome_next(&state.fifo_ticks));
}

const chip lsm6dsl = {power_up, advance, write, begin_read, end_read};
