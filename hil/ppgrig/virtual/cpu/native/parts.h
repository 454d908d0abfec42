/* The state of each part of the meter. */
#ifndef PARTS_H
#define PARTS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <stdbool.h>
#include <stdint.h>
#include <structmember.h>

#include "../loops/context.h"
#include "unicorn.h"

typedef unsigned long long Count;

#define FLASH_BYTES 0x100000u /* the most that any chip has */
#define RAM_BYTES 0x40000u
#define UICR_BYTES 0x1000u
#define RAM_PAGE_BYTES 0x1000u
#define MEMORY_PAGE_COUNT ((FLASH_BYTES + 2 * RAM_BYTES + UICR_BYTES) / TLB_PAGE_BYTES)

/* These four enums and Step are mirrored in blocks.py. */
enum { BLOCK_IN_RAM = 1, BLOCK_UNMASKS = 2, BLOCK_WATCHED = 4, BLOCK_UNVETTED = 8, BLOCK_WAITS = 16 };
enum { BLOCK_STARTS_FUNCTION = 32, BLOCK_LOWERS_STACK = 64, BLOCK_COMPILED = 128, BLOCK_POLLS = 256 };
enum { EXIT_CALLS = 1, EXIT_RETURNS = 2, EXIT_MOVES_STACK = 4, EXIT_SWITCHES_STACK = 8 };
enum { STEP_PLAIN, STEP_UDIV, STEP_SDIV, STEP_SEV, STEP_MOVES_STACK };
enum { ENDING_OTHER, ENDING_WFI, ENDING_WFE, ENDING_YIELD };

/* One for each halfword of a block. */
typedef struct {
    uint16_t cycles_after, instructions_after;
    uint8_t cycles_if_executed; /* beyond the one cycle that a skipped instruction takes */
    uint8_t kind;
    uint8_t dividend_register, divisor_register;
} Step;

/* A straight run of instructions, costed for one state of the pipeline at its entry. */
typedef struct Block {
    uint32_t address, size, end;
    uint16_t flags, exits;
    Count cycles, instructions, runs;
    struct Block *successor[2]; /* last seen after falling through, and after branching */
    uint32_t entry_drop, exit_drop; /* how far the stack pointer gets below its first and its last value */
    uint32_t entry_state, exit_state[2];
    int64_t cycle_correction, instruction_correction;
    int ending;
    bool rewritten;
    struct Block *next_in_bucket;
    Step *steps;
    uint8_t *code;
    Count skipped_runs;
    struct Region *region;
    int index_in_region;
    long long credit; /* the cycles by which entering the region here has paid */
    CompiledBlock poll;
} Block;

/* The blocks of one compiled function. */
typedef struct Region {
    CompiledLoop function; /* NULL once any of them needs the meter's eye */
    uint32_t core_registers, float_registers;
    unsigned block_count;
    struct Region *next;
    BlockTally *tallies;
    Block **blocks;
} Region;

#define MOST_BLOCK_ACCESSES 32u
#define KEPT_READS 16u

typedef struct {
    uint32_t address, value;
    bool holds;
} KnownWord;

typedef struct {
    long long last_access_tick;
    Count streak, slow_accesses; /* those in close succession, and of them all that no compiled block can make */
    uint32_t pc;                 /* of the compiled access in progress, or 0 */
    uint32_t register_page;      /* the last one that was found to be one */
    uint32_t values[MOST_BLOCK_ACCESSES];
    unsigned made, replayed; /* by the present block */
    bool has_raised, resumes_block, write_is_owed;
    KnownWord reads[KEPT_READS], written;
    Count owed_at_cycle;
} Polls;

/* SysTick's count stood at `count` at this tick, which leaves out halts. It stands still if `period` is 0. */
typedef struct {
    long long tick;
    uint32_t count, period;
} Countdown;

#define STATE_REGISTER_COUNT 56
#define LONGEST_TURN_BLOCKS 128u
#define LONGEST_TURN_TALLIES 512u

/* What is known of a loop that may be idle. */
typedef struct {
    int turn; /* 1 or 2 while looking */
    unsigned length, reach; /* blocks of this turn so far, and at most */
    unsigned interval, tally_count;
    struct {
        Block *block;
        Count began; /* in cycles of blocks, without those of exception entry and return */
    } trace[LONGEST_TURN_BLOCKS];
    struct {
        Count *counter, amount;
    } tallies[LONGEST_TURN_TALLIES];
    Count cycles, instructions, pending;
    uint64_t accesses, earlier_accesses; /* hashes of this turn's and the last one's */
    uint64_t ram_pages;
    char event;
    uint32_t registers[STATE_REGISTER_COUNT];
    uint8_t ram[RAM_BYTES];
} Loop;

#define EXCEPTION_COUNT 64

/* Each set of exceptions is a bit mask by exception number. */
typedef struct {
    Count enabled, pending, active, lines;
    Count owed; /* made pending by code that was being timed */
    int priorities[EXCEPTION_COUNT];
    unsigned int priority_group;
} Nvic;

#define REGION_COUNT 8
#define WATCHPOINT_COUNT 4
#define MONITOR_COUNT 6 /* watchpoints of the chip's own, which tell Python and do not halt */

typedef struct {
    uint32_t control, selected, bases[REGION_COUNT], attributes[REGION_COUNT];
} Mpu;

/* What Unicorn has been told that it may do unasked with a page of memory. */
typedef struct {
    uint8_t granted[2]; /* when privileged, and when not */
    uint8_t withheld;   /* once taken back, a right is not given again until that proves dear */
    uint8_t regains;    /* each doubles the wait for the next */
    uint32_t checked_accesses;
} Grant;

typedef struct {
    uint32_t first, last;
    int accesses;
} Watchpoint;

typedef struct {
    PyObject *action;
    Py_hash_t hash;
    long long tick;
} Alarm;

/* A function, as reached by one path of calls. */
typedef struct Node {
    uint32_t function;
    struct Node *parent, *first_child, *next_sibling;
    Count calls, cycles;
} Node;

typedef struct {
    Node *node;
    uint32_t return_address, entry_sp;
    bool is_handler;
} Frame;

#define DEEPEST_CALLS 256u

typedef struct {
    uint32_t lowest, highest;
    unsigned path_length;
    struct {
        uint32_t function, entry_sp;
    } path[DEEPEST_CALLS]; /* to the lowest */
} Span;

typedef struct {
    uint32_t id;
    bool timing; /* a timed call is open */
    unsigned depth;
    Count cycles, left_at_cycle, left_at_instruction, away_cycles, away_instructions;
    Frame frames[DEEPEST_CALLS]; /* its own, and above them those of the handlers that interrupt it */
    Span span;                   /* of the process stack */
} Thread;

#define MOST_NODES 0x20000u
#define MOST_THREADS 128u
#define MOST_MAIN_SPANS 16u

/* Large, and mostly never touched. */
typedef struct {
    Node nodes[MOST_NODES];
    Thread threads[MOST_THREADS];
    Span main_spans[MOST_MAIN_SPANS];
    uint8_t ram_at_abort[RAM_BYTES];
} Records;

#define CACHE_LINE_BYTES 16u
#define CACHE_SETS 64u

typedef struct {
    char waits, cache_enabled, counts;
    uint32_t last_line, tags[CACHE_SETS][2]; /* the more recently used first */
    Count hits, misses;
} Flash;

/* The dicts and sets of a RegisterPage. */
typedef struct {
    uint32_t number;
    PyObject *values, *readers, *writers, *restless, *repeatable;
} Page;

#endif
