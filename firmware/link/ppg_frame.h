/* Framing: COBS around a body and its CRC-32. See docs/link-protocol.md. */
#ifndef PPG_FRAME_H
#define PPG_FRAME_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifndef PPG_FRAME_MAX_BODY_BYTES
#define PPG_FRAME_MAX_BODY_BYTES 712
#endif

#define PPG_FRAME_CRC_BYTES 4

/* A frame that is sent holds its body at this offset, and is this much longer than it. */
#define PPG_FRAME_BODY_OFFSET 2
#define PPG_FRAME_OVERHEAD_BYTES (PPG_FRAME_BODY_OFFSET + PPG_FRAME_CRC_BYTES + 1)

/* Starts zeroed. */
typedef struct {
    uint16_t length;
    uint8_t left_in_group;
    bool zero_is_due;
    bool has_begun;
    uint8_t body[PPG_FRAME_MAX_BODY_BYTES + PPG_FRAME_CRC_BYTES];
} ppg_frame_decoder;

#define PPG_FRAME_INCOMPLETE 0
#define PPG_FRAME_DAMAGED (-1)

/* Advances `*next` to `end` or just past the first frame's end. Returns the length of decoder->body,
 * or one of the two values above. */
int ppg_frame_decode(ppg_frame_decoder *decoder, const uint8_t **next, const uint8_t *end);

/* Encodes in place a body of at most 249 bytes, and returns the frame's length. */
size_t ppg_frame_encode(uint8_t *frame, size_t body_bytes);

static inline uint16_t ppg_get_u16(const uint8_t *bytes) {
    return (uint16_t)(bytes[0] | bytes[1] << 8);
}

static inline uint32_t ppg_get_u32(const uint8_t *bytes) {
    return ppg_get_u16(bytes) | (uint32_t)ppg_get_u16(bytes + 2) << 16;
}

#endif
