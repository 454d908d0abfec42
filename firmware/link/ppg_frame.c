#include "ppg_frame.h"

#define LONGEST_GROUP 0xFF

/* zlib's CRC-32, four bits at a time: a byte-wide table would cost a kilobyte of flash. */
static uint32_t crc32(const uint8_t *bytes, size_t count) {
    static const uint32_t table[16] = {
        0x00000000, 0x1DB71064, 0x3B6E20C8, 0x26D930AC, 0x76DC4190, 0x6B6B51F4, 0x4DB26158, 0x5005713C,
        0xEDB88320, 0xF00F9344, 0xD6D6A3E8, 0xCB61B38C, 0x9B64C2B0, 0x86D3D2D4, 0xA00AE278, 0xBDBDF21C,
    };
    uint32_t crc = 0xFFFFFFFF;
    while (count--) {
        crc ^= *bytes++;
        crc = table[crc & 15] ^ crc >> 4;
        crc = table[crc & 15] ^ crc >> 4;
    }
    return ~crc;
}

static int check_frame(ppg_frame_decoder *decoder, size_t length, bool is_cut_short) {
    decoder->length = 0;
    decoder->left_in_group = 0;
    decoder->zero_is_due = false;
    decoder->has_begun = false;
    if (is_cut_short || length <= PPG_FRAME_CRC_BYTES || length > sizeof decoder->body) {
        return PPG_FRAME_DAMAGED;
    }
    length -= PPG_FRAME_CRC_BYTES;
    bool is_whole = crc32(decoder->body, length) == ppg_get_u32(decoder->body + length);
    return is_whole ? (int)length : PPG_FRAME_DAMAGED;
}

int ppg_frame_decode(ppg_frame_decoder *decoder, const uint8_t **next, const uint8_t *end) {
    const uint8_t *cursor = *next;
    size_t length = decoder->length;
    size_t left_in_group = decoder->left_in_group;
    if (!decoder->has_begun) {
        while (cursor < end && *cursor == 0) {
            cursor++;
        }
        decoder->has_begun = cursor < end;
    }
    while (cursor < end) {
        uint8_t byte = *cursor++;
        if (byte == 0) {
            *next = cursor;
            return check_frame(decoder, length, left_in_group != 0);
        }
        if (left_in_group) {
            left_in_group--;
        } else {
            bool zero_is_due = decoder->zero_is_due;
            decoder->zero_is_due = byte != LONGEST_GROUP;
            left_in_group = byte - 1u;
            if (!zero_is_due) {
                continue;
            }
            byte = 0;
        }
        if (length < sizeof decoder->body) {
            decoder->body[length++] = byte;
        } else {
            length = sizeof decoder->body + 1;
        }
    }
    decoder->length = (uint16_t)length;
    decoder->left_in_group = (uint8_t)left_in_group;
    *next = cursor;
    return PPG_FRAME_INCOMPLETE;
}

size_t ppg_frame_encode(uint8_t *frame, size_t body_bytes) {
    uint8_t *body = frame + PPG_FRAME_BODY_OFFSET;
    uint8_t *last = body + body_bytes;
    uint32_t crc = crc32(body, body_bytes);
    for (int shift = 0; shift < 32; shift += 8) {
        *last++ = (uint8_t)(crc >> shift);
    }
    *last = 0;
    /* The leading zero ends whatever noise came before. */
    frame[0] = 0;
    uint8_t *group = frame + 1;
    for (uint8_t *cursor = body; cursor <= last; cursor++) {
        if (*cursor == 0) {
            *group = (uint8_t)(cursor - group);
            group = cursor;
        }
    }
    return body_bytes + PPG_FRAME_OVERHEAD_BYTES;
}
