#include "player.h"

#include "chips.h"
#include "tally.h"

#define LONGEST_WRITE_BYTES 128
#define LONGEST_SLEEP_MS 250

volatile uint32_t player_wake_ms = LONGEST_SLEEP_MS;

static fault_change changes[MOST_CHANGES];
static size_t change_count, changes_made;
static moment next_wake;

static struct {
    const chip *with; /* NULL between transfers */
    moment began;
    bool is_read;
    uint8_t written[LONGEST_WRITE_BYTES];
} transfer;

static moment next_change(void) {
    bool is_due = wrist.phase == PLAYING && changes_made < change_count;
    return is_due ? wrist_began + changes[changes_made].at_ms * SECONDS(0.001) : NEVER;
}

static void advance_light(moment now) {
    wrist_advance(now);
    if (transfer.with != &bh1790glc || !transfer.is_read) { /* or the bus could send half of a new result */
        bh1790glc.advance(now);
    }
}

static void advance_all(moment now) {
    advance_light(now);
    lsm6dsl.advance(now);
}

/* A fault waits for the end of a transfer, whose buffer the bus may still be using. */
static void make_due_changes(moment now) {
    while (!transfer.with && next_change() <= now) {
        const fault_change *change = &changes[changes_made];
        advance_all(now);
        wrist_freeze(change->stuck, next_change());
        changes_made++;
        bus_answer_as((PPG | IMU) & ~change->silent);
        if (change->reset & PPG) {
            bh1790glc.power_up();
        }
        if (change->reset & IMU) {
            lsm6dsl.power_up();
        }
        if (change->overruns) {
            lsm6dsl_overrun();
        }
    }
}

static void settle(moment now) {
    make_due_changes(now);
    board_show_pins(lsm6dsl_pins(now));
    board_set_alarm(
        earlier(earlier(next_wake, transfer.with ? NEVER : next_change()), lsm6dsl_next_change(now)));
}

void player_catch_up(void) {
    moment now = board_now();
    advance_all(now);
    next_wake = now + player_wake_ms * SECONDS(0.001);
    settle(now);
}

void player_on_alarm(void) {
    board_take_alarm();
    moment now = board_now();
    /* One job at a time, since an address that comes meanwhile has to wait for it. */
    if (now < next_wake) {
        lsm6dsl.advance(now);
    } else {
        advance_light(now);
        lsm6dsl_keep_time(now);
        next_wake = now + player_wake_ms * SECONDS(0.001);
    }
    settle(now);
}

static void end_transfer(moment now) {
    if (transfer.is_read) {
        transfer.with->end_read(bus_sent_bytes(), transfer.began);
        return;
    }
    uint32_t count = bus_received_bytes();
    if (count > 1) {
        transfer.with->advance(now);
    }
    if (count) {
        transfer.with->write(transfer.written, count, now);
    }
}

void player_on_bus(void) {
    bus_event event = bus_take_event();
    if (!event) {
        return;
    }
    moment now = board_now();
    if (transfer.with) {
        end_transfer(now);
        transfer.with = NULL;
    }
    if (event != STOPPED) {
        transfer.with = bus_addressed_imu() ? &lsm6dsl : &bh1790glc;
        transfer.began = now;
        transfer.is_read = event == READ_WAITS;
        tally.transfers++;
    }
    if (event == WRITE_WAITS) {
        bus_receive(transfer.written, sizeof transfer.written);
    } else if (event == READ_WAITS) {
        transfer.with->advance(now);
        offer answer = transfer.with->begin_read(now);
        bus_send(answer.bytes, answer.count, answer.filler);
    }
    settle(now);
}

void player_cue(const wiring *wires, const signal_format *format, const uint8_t *new_changes, size_t count) {
    __builtin_memcpy(changes, new_changes, count * sizeof *changes);
    change_count = count;
    changes_made = 0;
    transfer.with = NULL;
    wrist_cue(format);
    bh1790glc.power_up();
    lsm6dsl.power_up();
    tally_clear();
    board_connect(wires);
    bus_answer_as(PPG | IMU);
}

void player_begin(bool waits_for_measurement) {
    if (wrist.phase == CUED && waits_for_measurement) {
        wrist.phase = ARMED;
    } else if (wrist.phase == CUED) {
        wrist_begin(board_now());
    }
}
