/* The meter's attributes. _meter.pyi documents them. */
#include "meter.h"

#define NAMED(name, field, type) {#name, type, offsetof(Meter, field), 0, NULL}
#define MEMBER(name, type) NAMED(name, name, type)

PyMemberDef meter_members[] = {
    MEMBER(cycles, T_ULONGLONG),
    MEMBER(cycles_ahead, T_UINT),
    MEMBER(instructions, T_ULONGLONG),
    MEMBER(limit, T_ULONGLONG),
    MEMBER(event, T_BOOL),
    MEMBER(steady, T_BOOL),
    MEMBER(executing, T_BOOL),
    MEMBER(aborted, T_BOOL),
    MEMBER(stepping, T_BOOL),
    MEMBER(tlb_is_stale, T_BOOL),

    MEMBER(state, T_INT),
    MEMBER(vtor, T_UINT),
    MEMBER(cfsr, T_UINT),
    MEMBER(hfsr, T_UINT),
    MEMBER(dfsr, T_UINT),
    MEMBER(demcr, T_UINT),
    MEMBER(fault_address, T_UINT),
    MEMBER(ccr, T_UINT),
    MEMBER(scr, T_UINT),
    NAMED(priority_group, nvic.priority_group, T_UINT),
    MEMBER(stacks_fpu, T_BOOL),
    MEMBER(debug_enabled, T_BOOL),
    MEMBER(debugger_masks_interrupts, T_BOOL),
    MEMBER(watchpoints_matched, T_UINT),

    MEMBER(cyccnt_offset, T_ULONGLONG),
    MEMBER(cyccnt_running, T_BOOL),
    MEMBER(metered_cycles, T_ULONGLONG),
    MEMBER(metered_instructions, T_ULONGLONG),
    MEMBER(handler_cycles, T_ULONGLONG),
    MEMBER(deferred_cycles, T_ULONGLONG),
    MEMBER(thread_pointer, T_UINT),

    MEMBER(idle_ticks, T_LONGLONG),
    MEMBER(sleep_ticks, T_LONGLONG),
    MEMBER(halted_ticks, T_LONGLONG),
    MEMBER(next_alarm, T_LONGLONG),

    MEMBER(compiled_cycles, T_ULONGLONG),
    NAMED(polled_accesses, polls.slow_accesses, T_ULONGLONG),
    MEMBER(next_review, T_ULONGLONG),
    MEMBER(has_stop_addresses, T_BOOL),

    NAMED(flash_waits, flash.waits, T_BOOL),
    NAMED(cache_hits, flash.hits, T_ULONGLONG),
    NAMED(cache_misses, flash.misses, T_ULONGLONG),

    MEMBER(read, T_OBJECT_EX),
    MEMBER(write, T_OBJECT_EX),
    MEMBER(unsupported, T_OBJECT_EX),
    MEMBER(on_monitored, T_OBJECT_EX),
    {NULL, 0, 0, 0, NULL},
};
