/* The messages that firmware sends. Mirrored in ppgrig/link/messages.py. */
#ifndef PPG_MESSAGES_H
#define PPG_MESSAGES_H

#include "ppg_link.h"

typedef enum {
    PPG_ACK_OK,
    PPG_ACK_NOT_GREETED,
    PPG_ACK_MALFORMED,
    PPG_ACK_OUT_OF_STEP,
    PPG_ACK_NO_SENSORS,
    PPG_ACK_FORGOTTEN,
} ppg_ack_status;

void ppg_messages_init(const ppg_link_config *config);

/* Answers, which repeat the request's sequence number. */
void ppg_send_hello(uint16_t sequence, uint16_t max_block_bytes);
void ppg_send_ack(uint16_t sequence, ppg_ack_status status);
void ppg_send_sensor_error(uint16_t sequence, ppg_sensor_status status);

/* Events, which are numbered by a count of their own. */
void ppg_send_boot(void);
void ppg_send_sensor_trouble(ppg_sensor_status status);
void ppg_send_reading(uint32_t samples, ppg_reading reading);

#endif
