/* A transport through memory that the debug probe polls, laid out as RTT tools expect. Optional. */
#ifndef PPG_RTT_H
#define PPG_RTT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

void ppg_rtt_init(void);

/* Points `bytes` at unread bytes, which stay valid until the next call, and returns their count. */
size_t ppg_rtt_read(const uint8_t **bytes);

/* Drops a frame that does not fit, since no probe may be reading. The protocol recovers it. */
void ppg_rtt_write(const uint8_t *bytes, size_t count);

#ifdef __cplusplus
}
#endif

#endif
