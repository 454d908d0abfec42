#include "ppg_link.h"

#include "ppg_frame.h"
#include "ppg_messages.h"
#include "ppg_meter.h"

enum { GREET = 1, START, SAMPLES, STATUS, RECALL, STOP, SAMPLES_WITH_GYRO };
typedef enum { FEED_NONE, FEED_LINK, FEED_SENSORS } feed_kind;

#define HEADER_BYTES 3
#define START_BYTES 5
#define INDEX_BYTES 4
#define AXES_BYTES 6
#define KEPT_READINGS 8

static const ppg_link_config *config;
static ppg_frame_decoder decoder;

static struct {
    bool is_greeted;
    uint8_t feed;
    uint8_t ppg_channels;
    uint8_t last_status;
    uint16_t last_sequence;
    ppg_sensor_status sensor_error;
    ppg_reading kept[KEPT_READINGS];
} session;

static void stop(void) {
    if (session.feed == FEED_SENSORS) {
        config->run_sensors(false);
    }
    session.feed = FEED_NONE;
}

static void take_sample(const ppg_sample *sample) {
    ppg_reading reading;
    if (ppg_meter_step(sample, &reading)) {
        session.kept[ppg_meter.readings % KEPT_READINGS] = reading;
        ppg_send_reading(ppg_meter.samples, reading);
    }
}

static ppg_ack_status start(const uint8_t *payload, size_t length) {
    if (length != START_BYTES) {
        return PPG_ACK_MALFORMED;
    }
    uint8_t feed = payload[0];
    ppg_setup setup = {payload[1], payload[2], payload[3], payload[4]};
    if ((feed != FEED_LINK && feed != FEED_SENSORS) || setup.ppg_channels < 1 ||
        setup.ppg_channels > ppg_algorithm.ppg_channels || setup.ppg_channels > PPG_MAX_CHANNELS) {
        return PPG_ACK_MALFORMED;
    }
    if (feed == FEED_SENSORS && !config->run_sensors) {
        return PPG_ACK_NO_SENSORS;
    }
    stop();
    session.sensor_error.cause = PPG_SENSOR_OK;
    session.feed = feed;
    session.ppg_channels = setup.ppg_channels;
    ppg_meter_start(&setup, feed == FEED_SENSORS);
    if (feed == FEED_SENSORS) {
        config->run_sensors(true);
    }
    return PPG_ACK_OK;
}

static const uint8_t *get_axes(const uint8_t *next, int16_t *axes) {
    for (int axis = 0; axis < 3; axis++, next += 2) {
        axes[axis] = (int16_t)ppg_get_u16(next);
    }
    return next;
}

static ppg_ack_status take_block(const uint8_t *payload, size_t length, bool has_gyro) {
    size_t sample_bytes = 2u * session.ppg_channels + 2 + (has_gyro ? 2 : 1) * AXES_BYTES;
    if (length < INDEX_BYTES) {
        return PPG_ACK_MALFORMED;
    }
    if (session.feed != FEED_LINK || ppg_get_u32(payload) != ppg_meter.samples) {
        return PPG_ACK_OUT_OF_STEP;
    }
    if ((length - INDEX_BYTES) % sample_bytes) {
        return PPG_ACK_MALFORMED;
    }
    ppg_sample sample = {0};
    for (const uint8_t *next = payload + INDEX_BYTES; next < payload + length;) {
        for (size_t channel = 0; channel < session.ppg_channels; channel++, next += 2) {
            sample.ppg_counts[channel] = ppg_get_u16(next);
        }
        sample.ambient_counts = ppg_get_u16(next);
        next = get_axes(next + 2, sample.accel_mg);
        if (has_gyro) {
            ppg_gyro_sample gyro;
            next = get_axes(next, gyro.decidps);
            ppg_meter_gyro(&gyro);
        }
        take_sample(&sample);
    }
    return PPG_ACK_OK;
}

static ppg_ack_status recall(const uint8_t *payload, size_t length) {
    if (length != INDEX_BYTES) {
        return PPG_ACK_MALFORMED;
    }
    uint32_t number = ppg_get_u32(payload);
    if (number == 0 || number > ppg_meter.readings || ppg_meter.readings - number >= KEPT_READINGS) {
        return PPG_ACK_FORGOTTEN;
    }
    ppg_send_reading(number * ppg_algorithm.samples_per_reading, session.kept[number % KEPT_READINGS]);
    return PPG_ACK_OK;
}

static ppg_ack_status carry_out(uint8_t kind, const uint8_t *payload, size_t length) {
    switch (kind) {
    case START:
        return start(payload, length);
    case SAMPLES:
    case SAMPLES_WITH_GYRO:
        return take_block(payload, length, kind == SAMPLES_WITH_GYRO);
    case RECALL:
        return recall(payload, length);
    case STOP:
        stop();
        return PPG_ACK_OK;
    case STATUS:
        return PPG_ACK_OK;
    default:
        return PPG_ACK_MALFORMED;
    }
}

static void answer(const uint8_t *body, size_t length) {
    uint16_t sequence = ppg_get_u16(body + 1);
    if (body[0] == GREET) {
        session.is_greeted = true;
        session.last_sequence = sequence;
        ppg_send_hello(sequence, PPG_FRAME_MAX_BODY_BYTES - HEADER_BYTES - INDEX_BYTES);
        return;
    }
    if (!session.is_greeted) {
        ppg_send_ack(sequence, PPG_ACK_NOT_GREETED);
        return;
    }
    int16_t ahead = (int16_t)(sequence - session.last_sequence);
    if (ahead < 0) {
        return;
    }
    if (ahead > 0) {
        session.last_sequence = sequence;
        session.last_status = (uint8_t)carry_out(body[0], body + HEADER_BYTES, length - HEADER_BYTES);
    }
    if (session.sensor_error.cause != PPG_SENSOR_OK) {
        /* In place of every acknowledgement, so that it cannot be lost. */
        ppg_send_sensor_error(sequence, session.sensor_error);
    } else {
        ppg_send_ack(sequence, (ppg_ack_status)session.last_status);
    }
}

void ppg_link_init(const ppg_link_config *link_config) {
    config = link_config;
    ppg_meter_init(config->core_hz, config->stack_limit, config->stack_top);
    ppg_messages_init(config);
    ppg_send_boot();
    ppg_meter.phase = PPG_PHASE_WAITING;
}

void ppg_link_receive(const uint8_t *bytes, size_t count) {
    const uint8_t *end = bytes + count;
    ppg_meter.phase = PPG_PHASE_LINK;
    while (bytes < end) {
        int length = ppg_frame_decode(&decoder, &bytes, end);
        if (length >= HEADER_BYTES) {
            ppg_meter.good_frames++;
            answer(decoder.body, (size_t)length);
        } else if (length != PPG_FRAME_INCOMPLETE) {
            ppg_meter.bad_frames++;
        }
    }
    ppg_meter.phase = PPG_PHASE_WAITING;
}

void ppg_link_sensor_sample(const ppg_sample *sample) {
    if (session.feed == FEED_SENSORS) {
        take_sample(sample);
    }
}

void ppg_link_sensor_gyro(const ppg_gyro_sample *gyro) {
    if (session.feed == FEED_SENSORS) {
        ppg_meter_gyro(gyro);
    }
}

void ppg_link_sensor_trouble(ppg_sensor_status status) {
    ppg_send_sensor_trouble(status);
}

void ppg_link_sensor_error(ppg_sensor_status status) {
    stop();
    session.sensor_error = status;
    ppg_send_sensor_error(session.last_sequence, status);
}
