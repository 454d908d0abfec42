/* The part of the virtual core that runs once per block of instructions, where Python is too slow. */
#ifndef METER_H
#define METER_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>

#define RAM_START 0x20000000u
#define CODE_RAM_START 0x00800000u /* the same RAM, seen from the code bus */
#define RAM_BYTES 0x40000u
#define RAM_PAGE_BYTES 0x1000u
#define BUCKET_COUNT 4096u
#define SAVED_REGISTER_COUNT 17
#define STATE_REGISTER_COUNT 56
#define LONGEST_TURN_BLOCKS 128u

/* From Unicorn's arm.h. */
enum { REG_FPSCR = 6, REG_LR = 10, REG_PC = 11, REG_SP = 12, REG_R0 = 66, REG_S0 = 79, REG_MSP = 115 };
enum { REG_CONTROL = 117, REG_XPSR = 120, REG_EPSR = 121, REG_PRIMASK = 123, REG_FAULTMASK = 126 };

/* Unicorn is loaded by its Python package, so its functions arrive as addresses and nothing is linked. */
typedef struct {
    void *engine;
    int (*start)(void *engine, uint64_t begin, uint64_t until, uint64_t timeout, size_t count);
    int (*stop)(void *engine);
    int (*read_register)(void *engine, int id, void *value);
    int (*write_register)(void *engine, int id, const void *value);
} Unicorn;

/* These two enums and Step are mirrored in blocks.py. */
enum { BLOCK_IN_RAM = 1, BLOCK_UNMASKS = 2, BLOCK_WATCHED = 4 };
enum { STEP_PLAIN, STEP_UDIV, STEP_SDIV, STEP_SEV };

/* One for each halfword of a block. */
typedef struct {
    uint16_t cycles_after, instructions_after;
    uint8_t cycles_if_executed; /* beyond the one cycle that a skipped instruction takes */
    uint8_t kind;
    uint8_t dividend_register, divisor_register;
} Step;

/* A straight run of instructions, costed for one state of the pipeline at its entry. */
typedef struct Block {
    uint32_t address, size, end, flags;
    uint32_t cycles, instructions;
    uint64_t runs;
    struct Block *successor[2]; /* last seen after falling through, and after branching */
    uint32_t entry_state, exit_state[2];
    int64_t cycle_correction, instruction_correction;
    int ending;
    bool rewritten;
    struct Block *next_in_bucket;
    Step *steps;
    uint8_t *code;
} Block;

/* What is known of a loop that may be idle. */
typedef struct {
    int turn; /* 1 or 2 while looking */
    unsigned length, reach; /* blocks of this turn so far, and at most */
    unsigned interval;
    struct {
        Block *block;
        unsigned long long began;
    } trace[LONGEST_TURN_BLOCKS];
    unsigned long long instructions;
    uint64_t accesses, earlier_accesses; /* hashes of this turn's and the last one's */
    uint64_t ram_pages;
    char event;
    uint32_t registers[STATE_REGISTER_COUNT];
    uint8_t ram[RAM_BYTES];
} Loop;

typedef struct {
    PyObject_HEAD
    Block *block;
    unsigned long long cycles, instructions, limit, next_look, steady_until;
    unsigned long long metered_instructions, metering_since;
    unsigned long long cyccnt_offset;
    unsigned int cycles_ahead; /* charged for the current block, but after the access in progress */
    char cyccnt_running, metering, stop_on_unmask, trap_divide_by_zero, event, steady;
    bool aborted;
    int trap;
    uint32_t bus_value;
    uint32_t saved_registers[SAVED_REGISTER_COUNT];
    Unicorn unicorn;
    uint8_t *ram;
    uint64_t ram_pages_reached; /* a bit for each */
    PyObject *describe, *read, *write, *watch;
    Block origin; /* stands before the first block after a reset, an exception or a debugger's jump */
    Block *buckets[BUCKET_COUNT];
    Loop loop;
} Meter;

enum { TRAP_NONE = -1, TRAP_LIMIT = -2, TRAP_DIVIDE_BY_ZERO = -3 };

const uint8_t *ram_at(const Meter *meter, uint32_t address);
Block *find_block(Meter *meter, uint32_t address, uint32_t size, uint32_t state);
void leave_block(Meter *meter);
void forget_blocks(Meter *meter);

void look_for_idle_loop(Meter *meter, Block *block);
void note_bus_access(Meter *meter, uint32_t address, uint32_t value);
void stop_looking(Meter *meter, bool found);

int run_engine(Meter *meter);
PyObject *hook_addresses(void);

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

#endif
