#include "ppg_rtt.h"

#ifndef PPG_RTT_RING_BYTES
#define PPG_RTT_RING_BYTES 256 /* a power of two */
#endif
#define RING_BYTES PPG_RTT_RING_BYTES

typedef struct {
    const char *name;
    uint8_t *bytes;
    uint32_t size;
    volatile uint32_t write_offset;
    volatile uint32_t read_offset;
    uint32_t flags;
} rtt_ring;

/* Tools look for the block by this symbol, or else by its ID. */
struct {
    volatile char id[16];
    int32_t up_count;
    int32_t down_count;
    rtt_ring up;
    rtt_ring down;
} _SEGGER_RTT;

static uint8_t up_bytes[RING_BYTES];
static uint8_t down_bytes[RING_BYTES];
static uint32_t lent_up_to;

static void order_memory(void) {
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
}

static void init_ring(rtt_ring *ring, uint8_t *bytes) {
    ring->name = "ppgrig";
    ring->bytes = bytes;
    ring->size = RING_BYTES;
}

void ppg_rtt_init(void) {
    static const char id[] = "SEGGER RTT";
    _SEGGER_RTT.up_count = 1;
    _SEGGER_RTT.down_count = 1;
    init_ring(&_SEGGER_RTT.up, up_bytes);
    init_ring(&_SEGGER_RTT.down, down_bytes);
    order_memory();
    /* Last, so that a probe never finds a half-made block. */
    for (size_t index = 0; id[index]; index++) {
        _SEGGER_RTT.id[index] = id[index];
    }
}

size_t ppg_rtt_read(const uint8_t **bytes) {
    uint32_t first = lent_up_to;
    _SEGGER_RTT.down.read_offset = first;
    uint32_t written = _SEGGER_RTT.down.write_offset % RING_BYTES;
    order_memory();
    uint32_t end = written >= first ? written : RING_BYTES;
    lent_up_to = end % RING_BYTES;
    *bytes = down_bytes + first;
    return end - first;
}

void ppg_rtt_write(const uint8_t *bytes, size_t count) {
    uint32_t offset = _SEGGER_RTT.up.write_offset;
    if (count > (_SEGGER_RTT.up.read_offset - offset - 1) % RING_BYTES) {
        return;
    }
    for (; count; count--) {
        up_bytes[offset] = *bytes++;
        offset = (offset + 1) % RING_BYTES;
    }
    order_memory();
    _SEGGER_RTT.up.write_offset = offset;
}
