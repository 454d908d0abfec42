/* The part of the virtual core that runs for each block, access and exception, where Python is too slow. */
#ifndef METER_H
#define METER_H

#include "parts.h"

#define RAM_START 0x20000000u
#define CODE_RAM_START 0x00800000u /* the same RAM, seen from the code bus */
#define UICR_START 0x10001000u
#define BUCKET_COUNT 4096u
#define PAGE_SLOTS 512u
#define MOST_METERING_RANGES 16
#define NEVER (1ll << 62)
#define DWT_CYCCNT 0xE0001004u
#define SLOW_FLAGS (BLOCK_IN_RAM | BLOCK_UNMASKS | BLOCK_WATCHED | BLOCK_UNVETTED | BLOCK_WAITS)
/* Looking for an idle loop needs Unicorn, so compiled code does it this much less often. */
#define LOOK_SPACING 16

/* Unicorn's TLB sends an address to one of these windows when the meter must see the access. As in engine.py. */
#define REFUSING_WINDOW (1ull << 32)
#define READ_ONLY_WINDOW (2ull << 32)
#define WAITING_WINDOW (3ull << 32)

enum { NMI = 2, HARD_FAULT, MEM_MANAGE, BUS_FAULT, USAGE_FAULT, SVCALL = 11, PENDSV = 14, SYSTICK, FIRST_IRQ };
enum { NPRIV = 1, SPSEL = 2, FPCA = 4, EPSR_THUMB = 1 << 24 };
enum { NONBASETHRDENA = 1, USERSETMPEND = 2, UNALIGN_TRP = 8, DIV_0_TRP = 16, STKALIGN = 512 };
enum { SLEEPONEXIT = 2, SEVONPEND = 16 };
enum { HALTED_BY_WATCHPOINT = 4, HALTED_BY_VECTOR_CATCH = 8 };

/* These two are mirrored in states.py. Stops up to 22 are QEMU's exception numbers. */
enum { RUNNING, WAITING_FOR_INTERRUPT, WAITING_FOR_EVENT, HALTED, LOCKED_UP, IN_RESET };
enum { STOP_NONE, STOP_SVC = 2, STOP_FETCH_FAILED, STOP_EXCEPTION_RETURN = 8, STOP_UNALIGNED = 22 };
enum { STOP_LIMIT = 32, STOP_DONE, STOP_HALTED, STOP_AT_ADDRESS, STOP_UNDEFINED, STOP_DIVIDE_BY_ZERO };
enum { STOP_ACCESS_DENIED = 38, STOP_UNPRIVILEGED, STOP_WATCHPOINT };

typedef struct {
    PyObject_HEAD
    Block *block;
    Count cycles, instructions, limit, next_look, steady_until;
    Unicorn unicorn;
    unsigned int cycles_ahead; /* charged for the current block, but after the access in progress */
    char event, steady, paused, executing, aborted, stepping, stop_on_unmask, tlb_is_stale;
    int stop;
    uint32_t bus_value, saved_registers[STATE_REGISTER_COUNT];
    bool aborted_in_it_block, read_was_stored;

    int state;
    unsigned int vtor, cfsr, hfsr, dfsr, demcr, fault_address, ccr, scr;
    char debug_enabled, debugger_masks_interrupts, halt_in_handler, stacks_fpu, unprivileged, was_unprivileged;
    Nvic nvic;
    Mpu mpu;
    Watchpoint watchpoints[WATCHPOINT_COUNT + MONITOR_COUNT];
    unsigned int watchpoints_set, watchpoints_matched; /* a bit for each */

    Count cyccnt_offset, metered_cycles, metered_instructions, metering_since_cycle, metering_since_instruction;
    char cyccnt_running, metering;
    unsigned metering_range_count;
    uint32_t metering_ranges[MOST_METERING_RANGES][2];

    long long idle_ticks, sleep_ticks, halted_ticks, next_alarm, ringing_at;
    Countdown systick;
    Alarm *alarms; /* in the order in which they were first set */
    unsigned alarm_count, alarm_room;

    Records *records;
    Thread *thread;
    Span *span, *main_span; /* the one in use, and that of the main stack */
    unsigned node_count, thread_count, main_span_count, handler_depth;
    unsigned int thread_pointer; /* where the RTOS keeps its current thread, or 0 */
    Count handler_cycles, deferred_cycles, exception_cycles, calls_settled, modes_settled;
    Count deferred_levels; /* a bit for each depth of handler */
    bool came_from_handler;

    uint8_t *ram, *flash_memory, *uicr;
    uint32_t ram_bytes, flash_bytes;
    uint64_t ram_pages_reached; /* a bit for each */
    Grant grants[MEMORY_PAGE_COUNT];
    Flash flash;

    Region *regions;
    Polls polls;
    Count compiled_cycles, next_review; /* only the cycles that Unicorn runs bring the review nearer */
    char has_stop_addresses;

    PyObject *describe, *watch, *read, *write, *unsupported, *on_monitored, *page_tables;
    Page pages[PAGE_SLOTS]; /* borrowed from page_tables */
    Block origin;           /* stands before the first block after a reset, an exception or a debugger's jump */
    Block *buckets[BUCKET_COUNT];
    Loop loop;
} Meter;

#if defined(__GNUC__)
#pragma GCC visibility push(hidden)
#define OUT_OF_LINE __attribute__((noinline))
#else
#define OUT_OF_LINE
#endif

/* blocks.c */
Block *find_block(Meter *meter, uint32_t address, uint32_t size, uint32_t state);
Block *find_hooked_block(Meter *meter, uint32_t address, uint32_t size, uint32_t state);
const Step *step_at(const Meter *meter, uint32_t address);
void flag_blocks(Meter *meter, uint32_t first, uint32_t last, unsigned flag);
void leave_block(Meter *meter);
void forget_blocks(Meter *meter);

/* hooks.c and bus.c */
void on_block(void *engine, uint64_t address, uint32_t size, Meter *meter);
void on_instruction(void *engine, uint64_t address, uint32_t size, Meter *meter);
void on_trap(void *engine, uint32_t number, Meter *meter);
void correct(Meter *meter, int cycles, int instructions);
bool tell_watcher(Meter *meter, uint32_t address);
void abort_instruction(Meter *meter, const Step *step, int stop);
void undo_aborted(Meter *meter);
bool on_access(void *engine, int type, uint64_t physical_address, int size, int64_t value, Meter *meter);
uint64_t on_refused_read(void *engine, uint64_t address, unsigned size, Meter *meter);
void on_refused_write(void *engine, uint64_t address, unsigned size, uint64_t value, Meter *meter);
bool access_bus(Meter *meter, bool writes, uint32_t address, int size, uint32_t value);
bool is_register_page(Meter *meter, uint32_t address);
uint32_t read_cyccnt(Meter *meter, uint32_t pc, const Step *step);
bool make_offset_keys(void);
extern PyObject *offset_keys[0x400];
bool map_pages(Meter *meter, PyObject *tables);

/* mpu.c and tlb.c */
int rights_at(const Meter *meter, uint32_t address, bool unprivileged);
int rights_to_page(const Meter *meter, uint32_t page, bool unprivileged);
bool mpu_allows(const Meter *meter, uint32_t address, int access, bool unprivileged);
uint32_t read_mpu(const Meter *meter, unsigned offset);
void write_mpu(Meter *meter, unsigned offset, uint32_t value);
bool on_tlb_fill(void *engine, uint64_t address, int type, TlbEntry *entry, Meter *meter);
void review_grants(Meter *meter, uint32_t first, uint32_t last);
void note_checked_access(Meter *meter, uint32_t address);
bool vet_block(Meter *meter, Block *block);

/* nvic.c and exceptions.c */
void reset_nvic(Meter *meter);
void pend(Meter *meter, Count exceptions);
void owe(Meter *meter, Count exceptions);
void set_line(Meter *meter, unsigned irq, bool high);
int most_urgent(const Meter *meter);
bool can_preempt(const Meter *meter, int exception, bool heed_primask);
uint32_t read_system(Meter *meter, unsigned offset);
void write_system(Meter *meter, unsigned offset, uint32_t value);
uint32_t get_hidden_register(const Meter *meter, int id);
void set_mode(Meter *meter, uint32_t xpsr, uint32_t control);
void attend(Meter *meter);
void fault(Meter *meter, int exception, uint32_t status);
bool return_from_exception(Meter *meter);

/* run.c and alarms.c */
int execute(Meter *meter, Count until_cycle);
int advance(Meter *meter, long long deadline, PyObject *until);
bool set_alarm(Meter *meter, PyObject *action, long long tick);
bool cancel_alarm(Meter *meter, PyObject *action);
bool ring_due_alarms(Meter *meter);

/* calls.c and threads.c */
void finish_block(Meter *meter, uint32_t next_address);
void follow_flow(Meter *meter, const Block *next);
void push_frame(Meter *meter, uint32_t function, uint32_t return_address, uint32_t sp, bool is_handler);
void settle_calls(Meter *meter);
void settle_modes(Meter *meter);
void note_stack(Meter *meter, uint32_t sp);
void follow_mode(Meter *meter, uint32_t address);
void enter_handler(Meter *meter, int exception, uint32_t handler, uint32_t sp);
void leave_handler(Meter *meter);
void reset_records(Meter *meter);

/* flash.c */
void wait_for_fetches(Meter *meter, const Block *block, bool branched);
uint64_t on_waiting_read(void *engine, uint64_t address, unsigned size, Meter *meter);

/* idle.c */
void look_for_idle_loop(Meter *meter, Block *block);
void note_bus_access(Meter *meter, uint32_t address, uint32_t value);
void stop_looking(Meter *meter, bool found);
bool registers_match(Meter *meter, uint32_t *kept, bool keep);
void hold_until(Meter *meter, long long tick);
void note_tally(Meter *meter, Count *counter, Count amount);

/* loops.c */
bool add_loop(Meter *meter, CompiledLoop function, uint32_t core_registers, uint32_t float_registers, PyObject *rows);
void copy_registers(const Meter *meter, uint32_t *values, uint32_t used, int first, bool to_unicorn);
void note_compiled_cycles(Meter *meter, Count cycles);
bool run_loop(Meter *meter, Block *block);
void settle_loops(Meter *meter);
void forget_loops(Meter *meter);
PyObject *report_compilable_blocks(Meter *meter, PyObject *unused);

/* polls.c */
bool add_poll(Meter *meter, CompiledBlock function, uint32_t address, uint32_t size, uint32_t state);
void note_polling(Meter *meter);
bool replay_access(Meter *meter, int *stop);
void run_polls(Meter *meter);

/* reports.c */
PyObject *append_row(PyObject *list, PyObject *item);
PyObject *report_blocks(Meter *meter, PyObject *unused);
PyObject *report_alarms(Meter *meter, PyObject *unused);
PyObject *report_calls(Meter *meter, PyObject *unused);
PyObject *report_main_spans(Meter *meter, PyObject *unused);
PyObject *report_threads(Meter *meter, PyObject *unused);

/* module.c, members.c and nrf52/native/part.c */
extern PyTypeObject *meter_type;
bool add_peripheral_types(PyObject *module);
extern PyMemberDef meter_members[];

/* A register's key in the dicts of its page. */
static inline PyObject *offset_key(uint32_t address)
{
    return offset_keys[address % 0x1000 / 4];
}

static inline uint32_t get_register(const Meter *meter, int id)
{
    uint32_t value = 0;
    meter->unicorn.read_register(meter->unicorn.engine, id, &value);
    return value;
}

static inline void set_register(const Meter *meter, int id, uint32_t value)
{
    meter->unicorn.write_register(meter->unicorn.engine, id, &value);
}

/* Finding the PC in mid-block also sets the IT state, which Unicorn then leaks into the next block. */
static inline void clear_it_state(const Meter *meter)
{
    set_register(meter, REG_EPSR, EPSR_THUMB);
}

static inline uint8_t *ram_at(const Meter *meter, uint32_t address)
{
    if (address - RAM_START < meter->ram_bytes) return meter->ram + (address - RAM_START);
    if (address - CODE_RAM_START < meter->ram_bytes) return meter->ram + (address - CODE_RAM_START);
    return NULL;
}

static inline uint8_t *memory_at(const Meter *meter, uint32_t address)
{
    if (address < meter->flash_bytes) return meter->flash_memory + address;
    return address - UICR_START < UICR_BYTES ? meter->uicr + (address - UICR_START) : ram_at(meter, address);
}

static inline long long now(const Meter *meter)
{
    if (meter->ringing_at != NEVER) return meter->ringing_at;
    return (long long)(meter->cycles - meter->cycles_ahead) + meter->idle_ticks;
}

static inline uint32_t systick_count(const Meter *meter)
{
    const Countdown *systick = &meter->systick;
    long long count = systick->count - (systick->period ? now(meter) - meter->halted_ticks - systick->tick : 0);
    return (uint32_t)(count < 0 ? systick->period - 1 - (-count - 1) % systick->period : count);
}

static inline void charge(Meter *meter, Block *block)
{
    meter->block = block;
    meter->cycles += block->cycles;
    meter->instructions += block->instructions;
    block->runs++;
}

/* Compiled code checks no access and stops at no address. */
static inline bool loops_may_run(const Meter *meter)
{
    return !(meter->mpu.control || meter->watchpoints_set || meter->has_stop_addresses || meter->flash.waits ||
             meter->ccr & (UNALIGN_TRP | DIV_0_TRP));
}

/* Adds to a counter, and to it again for each turn of an idle loop that is skipped. */
static inline void tally(Meter *meter, Count *counter, Count amount)
{
    *counter += amount;
    if (meter->loop.turn == 2) note_tally(meter, counter, amount);
}

/* Go back to Python at the end of this block. */
static inline void pause_run(Meter *meter)
{
    meter->paused = true;
    meter->limit = 0;
}

#if defined(__GNUC__)
#pragma GCC visibility pop
#endif

#endif
