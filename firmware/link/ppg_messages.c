#include "ppg_messages.h"

#include "ppg_frame.h"
#include "ppg_meter.h"

enum { HELLO = 0x81, ACK, BOOT, READING, LOG, SENSOR_ERROR, SENSOR_TROUBLE };

#define HEADER_BYTES 3
#define FEATURE_SENSORS 1
#define FEATURE_GYRO 2
#define MEASUREMENT_RATE_IS_16_BIT 1

static const ppg_link_config *config;
static uint16_t events_sent;
static uint8_t *cursor;
static uint8_t frame[HEADER_BYTES + PPG_LOG_MAX_BYTES + PPG_FRAME_OVERHEAD_BYTES];

/* Not inlined, since a copy for every field would double this file's flash. */
__attribute__((noinline)) static void put(uint32_t value, int byte_count) {
    for (; byte_count; byte_count--, value >>= 8) {
        *cursor++ = (uint8_t)value;
    }
}

static void put_float(float value) {
    union {
        float value;
        uint32_t bits;
    } word = {value};
    put(word.bits, 4);
}

static void put_text(const char *text, size_t max_bytes) {
    for (; max_bytes && *text; max_bytes--) {
        put((uint8_t)*text++, 1);
    }
}

/* The value of Bluetooth's Heart Rate Measurement characteristic, 0x2A37. */
static void put_heart_rate_measurement(float bpm) {
    bool is_valid = bpm > 0.0f && bpm < 65535.0f; /* false for NaN */
    uint32_t rate = is_valid ? (uint32_t)(bpm + 0.5f) : 0;
    bool is_wide = rate > UINT8_MAX;
    put(is_wide ? MEASUREMENT_RATE_IS_16_BIT : 0, 1);
    put(rate, is_wide ? 2 : 1);
}

static void begin(uint8_t kind, uint16_t sequence) {
    cursor = frame + PPG_FRAME_BODY_OFFSET;
    put(kind | (uint32_t)sequence << 8, HEADER_BYTES);
}

static void send(void) {
    config->write(frame, ppg_frame_encode(frame, (size_t)(cursor - frame) - PPG_FRAME_BODY_OFFSET));
}

void ppg_messages_init(const ppg_link_config *link_config) {
    config = link_config;
}

void ppg_send_hello(uint16_t sequence, uint16_t max_block_bytes) {
    begin(HELLO, sequence);
    put(PPG_LINK_VERSION, 1);
    put((config->run_sensors ? FEATURE_SENSORS : 0) | (ppg_meter_takes_gyro() ? FEATURE_GYRO : 0), 1);
    put(ppg_algorithm.ppg_channels, 1);
    put(ppg_algorithm.rate_hz, 2);
    put(ppg_algorithm.samples_per_reading, 2);
    put(max_block_bytes, 2);
    put(config->padding_bytes ? config->padding_bytes() : 0, 2);
    put(ppg_get_u32(ppg_identity.build_hash), 4);
    put(ppg_get_u32(ppg_identity.build_hash + 4), 4);
    put_text(ppg_identity.name, sizeof ppg_identity.name);
    send();
}

void ppg_send_ack(uint16_t sequence, ppg_ack_status status) {
    begin(ACK, sequence);
    put(status, 1);
    put(ppg_meter.samples, 4);
    put(ppg_meter.bad_frames, 4);
    send();
}

void ppg_send_boot(void) {
    begin(BOOT, events_sent++);
    send();
}

void ppg_send_reading(uint32_t samples, ppg_reading reading) {
    begin(READING, events_sent++);
    put(samples, 4);
    put_float(reading.bpm);
    put_float(reading.confidence);
    put_heart_rate_measurement(reading.bpm);
    send();
}

static void send_sensor_status(uint8_t kind, uint16_t sequence, ppg_sensor_status status) {
    begin(kind, sequence);
    put(status.cause, 1);
    put(status.address, 1);
    put(status.reg, 1);
    put(status.value, 1);
    send();
}

void ppg_send_sensor_error(uint16_t sequence, ppg_sensor_status status) {
    send_sensor_status(SENSOR_ERROR, sequence, status);
}

void ppg_send_sensor_trouble(ppg_sensor_status status) {
    send_sensor_status(SENSOR_TROUBLE, events_sent++, status);
}

static void send_log(const char *line) {
    begin(LOG, events_sent++);
    put_text(line, PPG_LOG_MAX_BYTES);
    send();
}

void ppg_log(const char *line) {
    if (config) {
        ppg_meter_exclude(send_log, line);
    }
}
