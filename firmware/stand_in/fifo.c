#include "fifo.h"

#include "tally.h"

#define CAPACITY_WORDS 2048u
#define RING_WORDS (2 * CAPACITY_WORDS) /* so that what a slow read still needs is not yet overwritten */
#define MARGIN_WORDS 128u
#define UNSETTLED 0x7FFF

/* Each word is stored twice, a ring apart, so that the unread ones never wrap. */
static int16_t storage[MARGIN_WORDS + 2 * RING_WORDS];
static int16_t *const ring = storage + MARGIN_WORDS;

static struct {
    uint32_t head, tail, ticks, lent_head, lent_tail;
    uint32_t pattern_ticks, pattern_words, sets;
    uint8_t decimations[SETS];
    bool overwrites, is_stopped;
} fifo;

void fifo_start(const uint8_t decimations[SETS], bool overwrites) {
    __builtin_memset(&fifo, 0, sizeof fifo);
    fifo.overwrites = overwrites;
    uint32_t twos = 1, threes = 1;
    for (int set = 0; set < SETS; set++) {
        uint8_t decimation = fifo.decimations[set] = decimations[set];
        if (decimation == 3) {
            threes = 3;
        } else if (decimation > twos) {
            twos = decimation;
        }
    }
    fifo.pattern_ticks = twos * threes;
    for (int set = 0; set < SETS; set++) {
        if (decimations[set]) {
            fifo.sets++;
            fifo.pattern_words += 3 * fifo.pattern_ticks / decimations[set];
        }
    }
}

static void push(int16_t word) {
    if (fifo.is_stopped || fifo.tail - fifo.head == CAPACITY_WORDS) {
        tally.fifo_lost_words++;
        if (!fifo.overwrites) {
            return;
        }
        fifo.head++;
    }
    uint32_t index = fifo.tail++ % RING_WORDS;
    ring[index] = ring[RING_WORDS + index] = word;
    fifo.is_stopped = !fifo.overwrites && fifo.tail - fifo.head == CAPACITY_WORDS;
}

void fifo_tick(void (*fill)(int set, int16_t *words)) {
    for (int set = 0; set < SETS; set++) {
        if (fifo.decimations[set] && fifo.ticks % fifo.decimations[set] == 0) {
            int16_t words[3] = {UNSETTLED, UNSETTLED, UNSETTLED};
            if (fifo.ticks) {
                fill(set, words);
            }
            for (int index = 0; index < 3; index++) {
                push(words[index]);
            }
        }
    }
    fifo.ticks++;
}

uint32_t fifo_ticks_to_overrun(void) {
    return fifo.sets ? (CAPACITY_WORDS / fifo.pattern_words + 1) * fifo.pattern_ticks : 0;
}

uint16_t fifo_status(uint32_t threshold_words) {
    uint32_t unread = fifo.tail - fifo.head;
    return (uint16_t)((threshold_words && unread >= threshold_words ? FIFO_WATERMARK : 0) |
                      (unread == CAPACITY_WORDS ? FIFO_OVERRUN : unread) |
                      (unread + 3 * fifo.sets >= CAPACITY_WORDS ? FIFO_FULL : 0) | (unread ? 0 : FIFO_EMPTY));
}

uint16_t fifo_pattern_position(void) {
    return fifo.sets ? (uint16_t)(fifo.head % fifo.pattern_words) : 0;
}

uint8_t *fifo_lend(uint32_t *unread_words) {
    fifo.lent_head = fifo.head;
    fifo.lent_tail = fifo.tail;
    *unread_words = fifo.tail - fifo.head;
    return (uint8_t *)(ring + fifo.head % RING_WORDS);
}

uint32_t fifo_pop_lent(uint32_t words) {
    uint32_t lent = fifo.lent_tail - fifo.lent_head, overwritten = fifo.head - fifo.lent_head;
    words = words < lent ? words : lent;
    /* Words that newer ones pushed out during the read were still read. */
    tally.fifo_lost_words -= words < overwritten ? words : overwritten;
    fifo.head += words > overwritten ? words - overwritten : 0;
    return words;
}
