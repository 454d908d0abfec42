/* Follows calls and returns, to charge each cycle to a path of calls and to know the path at the deepest stack. */
#include "meter.h"

static inline Frame *top_frame(const Meter *meter)
{
    return &meter->thread->frames[meter->thread->depth - 1];
}

void settle_calls(Meter *meter)
{
    tally(meter, &top_frame(meter)->node->cycles, meter->cycles - meter->calls_settled);
    meter->calls_settled = meter->cycles;
}

/* Once the table is full, a new path is charged to its caller. */
static Node *enter_node(Meter *meter, Node *parent, uint32_t function)
{
    Node *node = parent->first_child;
    while (node && node->function != function) node = node->next_sibling;
    if (!node) {
        if (meter->node_count == MOST_NODES) return parent;
        node = &meter->records->nodes[meter->node_count++];
        *node = (Node){.function = function, .parent = parent, .next_sibling = parent->first_child};
        parent->first_child = node;
    }
    tally(meter, &node->calls, 1);
    return node;
}

/* Calls leave room for every handler that may come on top. Deeper ones are charged to their caller. */
void push_frame(Meter *meter, uint32_t function, uint32_t return_address, uint32_t sp, bool is_handler)
{
    Thread *thread = meter->thread;
    if (thread->depth >= DEEPEST_CALLS - (is_handler ? 0 : EXCEPTION_COUNT)) return;
    Node *parent = is_handler || !thread->depth ? meter->records->nodes : top_frame(meter)->node;
    thread->frames[thread->depth++] = (Frame){enter_node(meter, parent, function), return_address, sp, is_handler};
}

/* Drops the frames that the stack has left behind, as after longjmp. */
static void unwind_to(Meter *meter, uint32_t sp)
{
    while (top_frame(meter)->entry_sp < sp && meter->thread->depth > 1 && !top_frame(meter)->is_handler)
        meter->thread->depth--;
}

static OUT_OF_LINE void lower_span(Meter *meter, uint32_t sp)
{
    const Thread *thread = meter->thread;
    Span *span = meter->span;
    unsigned first = 0;
    if (span == meter->main_span && thread != meter->records->threads)
        while (first < thread->depth && !thread->frames[first].is_handler) first++;
    span->lowest = sp;
    span->path_length = thread->depth - first;
    for (unsigned index = 0; index < span->path_length; index++) {
        span->path[index].function = thread->frames[first + index].node->function;
        span->path[index].entry_sp = thread->frames[first + index].entry_sp;
    }
}

void note_stack(Meter *meter, uint32_t sp)
{
    if (sp < meter->span->lowest) lower_span(meter, sp);
}

static void note_drop(Meter *meter, uint32_t sp, uint32_t drop)
{
    note_stack(meter, sp < drop ? 0 : sp - drop);
}

static OUT_OF_LINE void follow_stack_pointer(Meter *meter, const Block *block, uint32_t next_address)
{
    uint32_t sp = get_register(meter, REG_SP);
    if (block->exits & EXIT_SWITCHES_STACK || sp > meter->span->highest) follow_mode(meter, next_address);
    note_drop(meter, sp, block->exit_drop);
}

static inline void call(Meter *meter, uint32_t function, uint32_t return_address, uint32_t sp)
{
    settle_calls(meter);
    unwind_to(meter, sp);
    push_frame(meter, function, return_address, sp, false);
}

static inline void return_to(Meter *meter, uint32_t address)
{
    settle_calls(meter);
    /* In a recursion too deep for the frames, only the stack pointer tells which call this ends. */
    if (top_frame(meter)->return_address == address && meter->thread->depth < DEEPEST_CALLS - EXCEPTION_COUNT)
        meter->thread->depth--;
    else
        unwind_to(meter, get_register(meter, REG_SP) + 1);
}

/* Call this once for each block that has run to its end. */
void finish_block(Meter *meter, uint32_t next_address)
{
    const Block *block = meter->block;
    if (block->exits & (EXIT_MOVES_STACK | EXIT_SWITCHES_STACK)) follow_stack_pointer(meter, block, next_address);
    if (next_address == block->end) return;
    if (block->exits & EXIT_CALLS)
        call(meter, next_address, block->end, get_register(meter, REG_SP));
    else if (block->exits & EXIT_RETURNS)
        return_to(meter, next_address);
}

/* A function that is reached by a jump takes the place of the one that jumped. */
static OUT_OF_LINE void tail_call(Meter *meter, uint32_t function)
{
    settle_calls(meter);
    Node *parent = top_frame(meter)->node->parent;
    if (parent && meter->thread->depth < DEEPEST_CALLS - EXCEPTION_COUNT && meter->node_count < MOST_NODES)
        top_frame(meter)->node = enter_node(meter, parent, function);
}

void follow_flow(Meter *meter, const Block *next)
{
    const Block *block = meter->block;
    if (block->exits == EXIT_CALLS && next->address != block->end) {
        /* The commonest case, with one reading of the stack pointer for both. */
        uint32_t sp = get_register(meter, REG_SP);
        call(meter, next->address, block->end, sp);
        note_drop(meter, sp, next->entry_drop);
        return;
    }
    if (block->exits) finish_block(meter, next->address);
    if (next->flags & BLOCK_STARTS_FUNCTION && top_frame(meter)->node->function != next->address)
        tail_call(meter, next->address);
    if (next->entry_drop) note_drop(meter, get_register(meter, REG_SP), next->entry_drop);
}
