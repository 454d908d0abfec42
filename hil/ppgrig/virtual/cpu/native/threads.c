/* Follows which thread or handler runs, and on which stack. A thread is known by the stack that it runs on. */
#include "meter.h"

#include <string.h>

#define NO_RETURN 1u /* odd, so that it matches no address */

void settle_modes(Meter *meter)
{
    Count cycles = meter->cycles - meter->modes_settled;
    meter->modes_settled = meter->cycles;
    tally(meter, meter->handler_depth ? &meter->handler_cycles : &meter->thread->cycles, cycles);
    if (meter->deferred_levels >> meter->handler_depth % 64 & 1) tally(meter, &meter->deferred_cycles, cycles);
}

static bool holds(const Span *span, uint32_t sp)
{
    return span->lowest <= sp && sp <= span->highest;
}

static void begin_span(Span *span, uint32_t sp)
{
    span->lowest = span->highest = sp;
    span->path_length = 0;
}

/* A boot loader or a kernel moves the main stack. With the table full, the last span grows instead. */
static Span *main_span_at(Meter *meter, uint32_t sp)
{
    Span *spans = meter->records->main_spans;
    if (holds(meter->main_span, sp)) return meter->main_span;
    for (unsigned index = meter->main_span_count; index--;)
        if (holds(&spans[index], sp)) return &spans[index];
    if (meter->main_span_count < MOST_MAIN_SPANS) begin_span(&spans[meter->main_span_count++], sp);
    Span *span = &spans[meter->main_span_count - 1];
    if (sp > span->highest) span->highest = sp;
    return span;
}

static Thread *new_thread(Meter *meter, uint32_t id, uint32_t sp)
{
    Thread *thread = &meter->records->threads[meter->thread_count++];
    memset(thread, 0, offsetof(Thread, frames));
    thread->id = id;
    begin_span(&thread->span, sp);
    return thread;
}

/* The first thread stands for thread mode on the main stack. With the table full, the last takes all new ones. */
static Thread *thread_at(Meter *meter, uint32_t sp)
{
    Thread *threads = meter->records->threads;
    uint32_t id = sp;
    const uint8_t *pointer = ram_at(meter, meter->thread_pointer & ~3u);
    if (pointer) memcpy(&id, pointer, 4);
    /* A kernel may name the next thread some time before it switches. */
    if (meter->thread != threads && holds(&meter->thread->span, sp) &&
        (!pointer || !meter->came_from_handler || meter->thread->id == id))
        return meter->thread;
    for (unsigned index = meter->thread_count; --index;)
        if (holds(&threads[index].span, sp) && (!pointer || threads[index].id == id)) return &threads[index];
    return meter->thread_count < MOST_THREADS ? new_thread(meter, id, sp) : &threads[MOST_THREADS - 1];
}

static void mark_leaving(Meter *meter)
{
    meter->thread->left_at_cycle = meter->cycles;
    meter->thread->left_at_instruction = meter->instructions;
}

/* A thread is away from the start of the interrupt that switches it out. */
static void switch_to(Meter *meter, Thread *thread, uint32_t address, uint32_t sp)
{
    settle_calls(meter);
    settle_modes(meter);
    if (!meter->came_from_handler) mark_leaving(meter);
    meter->thread = thread;
    meter->steady = false;
    thread->away_cycles += meter->cycles - thread->left_at_cycle;
    thread->away_instructions += meter->instructions - thread->left_at_instruction;
    if (!thread->depth) push_frame(meter, address, NO_RETURN, sp, false);
}

/* Call this when the mode or the stack in use may have changed. */
void follow_mode(Meter *meter, uint32_t address)
{
    uint32_t control = get_register(meter, REG_CONTROL), sp = get_register(meter, REG_SP);
    bool in_thread = !get_register(meter, REG_IPSR), on_process_stack = in_thread && control & SPSEL;
    meter->unprivileged = in_thread && control & NPRIV;
    if (meter->unprivileged && !meter->was_unprivileged) {
        meter->was_unprivileged = true;
        flag_blocks(meter, 0, UINT32_MAX, BLOCK_UNVETTED);
    }
    if (in_thread) {
        /* A debugger can take the core out of a handler. */
        while (meter->handler_depth) leave_handler(meter);
        Thread *thread = on_process_stack ? thread_at(meter, sp) : meter->records->threads;
        if (thread != meter->thread) switch_to(meter, thread, address, sp);
        meter->came_from_handler = false;
    }
    if (!on_process_stack) meter->main_span = main_span_at(meter, sp);
    meter->span = on_process_stack ? &meter->thread->span : meter->main_span;
}

/* `sp` is the main stack's, from before any frame was stacked on it. */
void enter_handler(Meter *meter, int exception, uint32_t handler, uint32_t sp)
{
    settle_calls(meter);
    settle_modes(meter);
    if (!meter->handler_depth && !meter->came_from_handler) mark_leaving(meter);
    Count level = 1ull << ++meter->handler_depth % 64, bit = 1ull << exception;
    bool is_deferred = meter->nvic.owed & bit && !meter->metering && !meter->thread->timing;
    meter->deferred_levels = is_deferred ? meter->deferred_levels | level : meter->deferred_levels & ~level;
    meter->nvic.owed &= ~bit;
    push_frame(meter, handler, NO_RETURN, sp, true);
    meter->unprivileged = false;
    meter->span = meter->main_span = main_span_at(meter, sp);
    note_stack(meter, get_register(meter, REG_SP));
}

void leave_handler(Meter *meter)
{
    if (!meter->handler_depth) return;
    settle_calls(meter);
    settle_modes(meter);
    Thread *thread = meter->thread;
    while (thread->depth > 1 && !thread->frames[--thread->depth].is_handler) {}
    meter->came_from_handler = !--meter->handler_depth;
}

/* Call this with the core at its reset vector. */
void reset_records(Meter *meter)
{
    uint32_t sp = get_register(meter, REG_SP);
    if (meter->thread) settle_modes(meter);
    meter->records->nodes[0] = (Node){0};
    meter->node_count = meter->main_span_count = 1;
    meter->thread_count = meter->handler_depth = 0;
    meter->came_from_handler = false;
    meter->unprivileged = meter->was_unprivileged = false;
    meter->calls_settled = meter->cycles;
    meter->thread = new_thread(meter, 0, sp);
    meter->span = meter->main_span = meter->records->main_spans;
    begin_span(meter->span, sp);
    push_frame(meter, get_register(meter, REG_PC), NO_RETURN, sp, false);
}
