#include "sensor_feed.h"

#include "ppg_link.h"
#include "ppg_meter.h"
#include "ppg_port.h"

enum { PPG, AMBIENT, ACCEL_X, ACCEL_Y, ACCEL_Z, GYRO_X, GYRO_Y, GYRO_Z, SIGNALS };

#define LONGEST_TROUBLE_S 30

static uint32_t chip_rate_hz; /* 0 while stopped */

/* The output sample being averaged. Time is in units of 1 / (chip rate x algorithm rate). */
static struct {
    uint32_t time_covered;
    int32_t sums[SIGNALS];
    ppg_sample last_good; /* stands in while a chip is in trouble, to keep signal time true */
    ppg_gyro_sample last_good_gyro;
    uint32_t troubled_ticks;
} pending;

static int32_t take_mean(int signal) {
    int32_t sum = pending.sums[signal], period = (int32_t)chip_rate_hz;
    pending.sums[signal] = 0;
    return (sum + (sum < 0 ? -period : period) / 2) / period;
}

static void emit_pending(void) {
    ppg_sample sample = {0};
    ppg_gyro_sample gyro;
    sample.ppg_counts[0] = (uint16_t)take_mean(PPG);
    sample.ambient_counts = (uint16_t)take_mean(AMBIENT);
    for (int axis = 0; axis < 3; axis++) {
        sample.accel_mg[axis] = (int16_t)take_mean(ACCEL_X + axis);
        gyro.decidps[axis] = (int16_t)take_mean(GYRO_X + axis);
    }
    pending.time_covered = 0;
    ppg_link_sensor_gyro(&gyro);
    ppg_link_sensor_sample(&sample);
}

/* Each output is the mean, over its own period, of the input held between ticks. That filters before
 * it decimates, and changes nothing where the two rates are equal. */
static void resample(const ppg_sample *input, const ppg_gyro_sample *gyro) {
    const int32_t values[SIGNALS] = {input->ppg_counts[0], input->ambient_counts, input->accel_mg[0],
                                     input->accel_mg[1],   input->accel_mg[2],    gyro->decidps[0],
                                     gyro->decidps[1],     gyro->decidps[2]};
    for (uint32_t time_left = ppg_algorithm.rate_hz; time_left;) {
        uint32_t room = chip_rate_hz - pending.time_covered;
        uint32_t span = time_left < room ? time_left : room;
        for (int signal = 0; signal < SIGNALS; signal++) {
            pending.sums[signal] += values[signal] * (int32_t)span;
        }
        pending.time_covered += span;
        time_left -= span;
        if (span == room) {
            emit_pending();
        }
    }
}

void sensor_feed_run(bool is_on) {
    if (!is_on) {
        chip_rate_hz = 0;
        ppg_port_set_tick_rate(0);
        ppg_sensors_stop();
        return;
    }
    chip_rate_hz = ppg_algorithm.rate_hz > 32 ? 64 : 32;
    __builtin_memset(&pending, 0, sizeof pending);
    ppg_sensor_status status = ppg_sensors_start_with_gyro(chip_rate_hz, ppg_meter_takes_gyro());
    if (status.cause == PPG_SENSOR_OK) {
        ppg_port_set_tick_rate(chip_rate_hz);
    } else {
        ppg_link_sensor_error(status);
    }
}

void sensor_feed_poll(void) {
    uint32_t ticks = chip_rate_hz ? ppg_port_take_ticks() : 0;
    if (!ticks) {
        return;
    }
    ppg_meter.missed_deadlines += ticks - 1;
    ppg_sample sample = {0};
    ppg_gyro_sample gyro = {0};
    ppg_sensor_status status = ppg_sensors_read(&sample);
    if (status.cause == PPG_SENSOR_OK && ppg_meter_takes_gyro()) {
        status = ppg_sensors_read_gyro(&gyro);
    }
    if (status.cause == PPG_SENSOR_OK) {
        pending.last_good = sample;
        pending.last_good_gyro = gyro;
        pending.troubled_ticks = 0;
    } else if ((pending.troubled_ticks += ticks) < LONGEST_TROUBLE_S * chip_rate_hz) {
        ppg_link_sensor_trouble(status);
    } else {
        ppg_link_sensor_error(status);
        return;
    }
    /* The sample stands in for missed ticks too, to keep signal time true. Only up to a second's worth,
     * or an algorithm that can never catch up would shut the link out. */
    for (ticks = ticks < chip_rate_hz ? ticks : chip_rate_hz; ticks; ticks--) {
        resample(&pending.last_good, &pending.last_good_gyro);
    }
}
