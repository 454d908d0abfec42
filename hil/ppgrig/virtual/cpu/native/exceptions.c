/* Exception entry and return, with their stack frames, and the escalation of faults. */
#include "meter.h"

#include <string.h>

/* Bits of CFSR, HFSR and DEMCR, as in core.py. */
enum { MUNSTKERR = 1 << 3, MSTKERR = 1 << 4, UNSTKERR = 1 << 11, STKERR = 1 << 12, INVPC = 1 << 18 };
enum { MMARVALID = 1 << 7, BFARVALID = 1 << 15, VECTTBL = 1 << 1, FORCED = 1 << 30, VC_HARDERR = 1 << 10 };
enum { TO_PROCESS_STACK = 4, TO_THREAD = 8, BASIC_FRAME = 16 };
enum { ENTRY_CYCLES = 12, RETURN_CYCLES = 10, TAIL_CHAIN_CYCLES = 6 };
enum { BASIC_WORDS = 8, EXTENDED_WORDS = 25, EXTENDED_BYTES = 0x68, STACKED_XPSR = 7, WAS_REALIGNED = 1 << 9 };

#define APSR_MASK 0xF80F0000u
#define LOCKUP_ADDRESS 0xFFFFFFFEu
#define ANY_HANDLER 2

/* For each vector catch bit of DEMCR from bit 4 on, the fault status that it catches. */
static const uint32_t CAUGHT_STATUS[] = {0x3, 1 << 19, 3 << 24, 7 << 16, 3 << 8, 0x1818};

static int stacked_register(unsigned word)
{
    static const int basic[] = {REG_R0, REG_R0 + 1, REG_R0 + 2, REG_R0 + 3, REG_R0 + 12, REG_LR, REG_PC, REG_XPSR};
    return word < BASIC_WORDS ? basic[word] : word < EXTENDED_WORDS - 1 ? REG_S0 + (int)word - BASIC_WORDS : REG_FPSCR;
}

/* Unicorn hides the masks and the other stack pointer while the core is unprivileged. */
uint32_t get_hidden_register(const Meter *meter, int id)
{
    uint32_t value = get_register(meter, id);
    if (value || !(get_register(meter, REG_CONTROL) & NPRIV) || get_register(meter, REG_IPSR)) return value;
    set_register(meter, REG_IPSR, ANY_HANDLER);
    value = get_register(meter, id);
    set_register(meter, REG_IPSR, 0);
    return value;
}

/* Unicorn writes CONTROL as MSR would, so SPSEL takes only in privileged thread mode. */
void set_mode(Meter *meter, uint32_t xpsr, uint32_t control)
{
    if (get_register(meter, REG_CONTROL) != control) {
        set_register(meter, REG_IPSR, ANY_HANDLER);
        set_register(meter, REG_CONTROL, 0);
        set_register(meter, REG_IPSR, 0);
        set_register(meter, REG_CONTROL, control);
    }
    set_register(meter, REG_XPSR_NZCVQG, xpsr);
    /* Only this write makes Unicorn look at the mode again before it translates. */
    set_register(meter, REG_APSR_NZCV, xpsr);
}

/* With FPCCR.ASPEN clear, the FPU's state is the firmware's own affair, and Unicorn must not reset it. */
static uint32_t kept_control(const Meter *meter)
{
    return get_register(meter, REG_CONTROL) & (meter->stacks_fpu ? NPRIV : NPRIV | FPCA);
}

static void spend(Meter *meter, Count cycles)
{
    meter->cycles += cycles;
    tally(meter, &meter->exception_cycles, cycles);
}

static uint8_t *stack_word(const Meter *meter, uint32_t address)
{
    return address - RAM_START <= meter->ram_bytes - 4 ? meter->ram + (address - RAM_START) : NULL;
}

/* Gives EXC_RETURN, and in `status` any fault. */
static uint32_t push_context(Meter *meter, uint32_t *status)
{
    uint32_t control = get_register(meter, REG_CONTROL), sp = get_register(meter, REG_SP);
    bool extended = control & FPCA && meter->stacks_fpu, in_thread = !get_register(meter, REG_IPSR);
    uint32_t padding = extended || meter->ccr & STKALIGN ? sp & 4 : 0;
    sp = (sp - padding - (extended ? EXTENDED_BYTES : 4 * BASIC_WORDS)) & ~3u;
    set_register(meter, REG_SP, sp);
    note_stack(meter, sp);
    for (unsigned word = 0; word < (extended ? EXTENDED_WORDS : BASIC_WORDS); word++, sp += 4) {
        uint32_t value = get_register(meter, stacked_register(word));
        if (word == STACKED_XPSR && padding) value |= WAS_REALIGNED;
        if (meter->mpu.control && !mpu_allows(meter, sp, MAY_WRITE, in_thread && control & NPRIV))
            *status |= MSTKERR;
        else if (stack_word(meter, sp))
            memcpy(stack_word(meter, sp), &value, 4);
        else
            *status |= STKERR;
    }
    uint32_t exc_return = 0xFFFFFFE1u | (extended ? 0 : BASIC_FRAME);
    return in_thread ? exc_return | TO_THREAD | (control & SPSEL ? TO_PROCESS_STACK : 0) : exc_return;
}

/* Gives the fault, with nothing changed, if the frame cannot be read. */
static uint32_t pop_context(Meter *meter, uint32_t exc_return)
{
    int stack_register = exc_return & TO_PROCESS_STACK ? REG_PSP : REG_MSP;
    bool extended = !(exc_return & BASIC_FRAME);
    unsigned count = extended ? EXTENDED_WORDS : BASIC_WORDS;
    uint32_t words[EXTENDED_WORDS], sp = get_register(meter, stack_register), control = kept_control(meter);
    for (unsigned word = 0; word < count; word++) {
        uint32_t address = sp + 4 * word;
        if (meter->mpu.control && !mpu_allows(meter, address, MAY_READ, exc_return & TO_THREAD && control & NPRIV))
            return MUNSTKERR;
        if (!stack_word(meter, address)) return UNSTKERR;
        memcpy(&words[word], stack_word(meter, address), 4);
    }
    for (unsigned word = 0; word < count; word++)
        if (word != STACKED_XPSR) set_register(meter, stacked_register(word), words[word]);
    uint32_t xpsr = words[STACKED_XPSR];
    sp += (extended ? EXTENDED_BYTES : 4u * BASIC_WORDS) + (xpsr & WAS_REALIGNED ? 4u : 0u);
    set_register(meter, stack_register, sp);
    set_mode(meter, xpsr, control | (exc_return & TO_PROCESS_STACK ? SPSEL : 0) | (extended ? FPCA : 0));
    return 0;
}

static void lock_up(Meter *meter)
{
    meter->state = LOCKED_UP;
    meter->halt_in_handler = false;
    set_register(meter, REG_PC, LOCKUP_ADDRESS | (get_register(meter, REG_EPSR) & EPSR_THUMB ? 1 : 0));
    leave_block(meter);
}

/* `stacked_bytes` have just been pushed onto the stack that was in use. */
static void vector_to(Meter *meter, int exception, uint32_t exc_return, uint32_t stacked_bytes, Count cycles)
{
    const uint8_t *vector = memory_at(meter, meter->vtor + 4 * (uint32_t)exception);
    if (!vector) {
        spend(meter, cycles);
        meter->hfsr |= VECTTBL;
        lock_up(meter);
        return;
    }
    uint32_t handler;
    memcpy(&handler, vector, 4);
    meter->nvic.pending &= ~(1ull << exception);
    meter->nvic.active |= 1ull << exception;
    set_mode(meter, (get_register(meter, REG_XPSR) & APSR_MASK) | (uint32_t)exception, kept_control(meter));
    set_register(meter, REG_LR, exc_return);
    set_register(meter, REG_PC, handler);
    leave_block(meter);
    uint32_t sp = get_register(meter, REG_SP) + (exc_return & TO_PROCESS_STACK ? 0 : stacked_bytes);
    enter_handler(meter, exception, handler & ~1u, sp);
    spend(meter, cycles);
    if (meter->halt_in_handler && meter->debug_enabled) {
        meter->state = HALTED;
        meter->dfsr |= HALTED_BY_VECTOR_CATCH;
    }
    meter->halt_in_handler = false;
}

/* The exception that will handle a fault, or 0 if none can. */
static int escalate(Meter *meter, int exception, uint32_t status)
{
    /* MMFAR and BFAR are one register. */
    if (status & (MMARVALID | BFARVALID)) meter->cfsr &= ~(unsigned)(MMARVALID | BFARVALID);
    meter->cfsr |= status;
    if (status) meter->steady = false;
    if (exception != HARD_FAULT && !(meter->nvic.enabled >> exception & 1 && can_preempt(meter, exception, true))) {
        exception = HARD_FAULT;
        meter->hfsr |= FORCED;
    }
    meter->halt_in_handler = exception == HARD_FAULT && meter->demcr & VC_HARDERR;
    for (unsigned index = 0; exception != HARD_FAULT && index < sizeof CAUGHT_STATUS / sizeof *CAUGHT_STATUS; index++)
        if (meter->demcr >> (4 + index) & 1 && status & CAUGHT_STATUS[index]) meter->halt_in_handler = true;
    return can_preempt(meter, exception, true) ? exception : 0;
}

static void enter(Meter *meter, int exception)
{
    finish_block(meter, get_register(meter, REG_PC));
    uint32_t status = 0, sp = get_register(meter, REG_SP), exc_return = push_context(meter, &status);
    meter->cfsr |= status;
    if (status && exception > HARD_FAULT) {
        /* The stacking fault and the first exception are both pending, and the more urgent one is taken. */
        int derived = escalate(meter, status & MSTKERR ? MEM_MANAGE : BUS_FAULT, status);
        if (!derived) derived = HARD_FAULT;
        pend(meter, 1ull << exception | 1ull << derived);
        const int *priorities = meter->nvic.priorities;
        if (priorities[derived] < priorities[exception] ||
            (priorities[derived] == priorities[exception] && derived < exception))
            exception = derived;
    }
    vector_to(meter, exception, exc_return, sp - get_register(meter, REG_SP), ENTRY_CYCLES);
}

/* Takes a synchronous exception at once. */
void fault(Meter *meter, int exception, uint32_t status)
{
    if ((exception = escalate(meter, exception, status)))
        enter(meter, exception);
    else
        lock_up(meter);
}

static int due_exception(const Meter *meter)
{
    int exception = most_urgent(meter);
    if (!exception || (meter->debugger_masks_interrupts && exception > SVCALL)) return 0;
    return can_preempt(meter, exception, true) ? exception : 0;
}

/* Wakes up and takes an exception if one is due. */
void attend(Meter *meter)
{
    if (meter->state == WAITING_FOR_EVENT && meter->event) {
        meter->event = false;
        meter->state = RUNNING;
    }
    meter->stop_on_unmask = (meter->nvic.pending & meter->nvic.enabled) != 0;
    if (!meter->stop_on_unmask || meter->state >= HALTED) return;
    int exception = due_exception(meter);
    if (exception || (meter->state == WAITING_FOR_INTERRUPT && can_preempt(meter, most_urgent(meter), false)))
        meter->state = RUNNING;
    if (exception) enter(meter, exception);
}

static bool may_return(const Meter *meter, uint32_t exc_return)
{
    uint32_t mode = exc_return & 15;
    if (exc_return < 0xFFFFFFE0u || (mode != 1 && mode != 9 && mode != 13)) return false;
    return exc_return & TO_THREAD ? !meter->nvic.active || meter->ccr & NONBASETHRDENA : meter->nvic.active != 0;
}

static void fault_with_frame_stacked(Meter *meter, int exception, uint32_t status, uint32_t exc_return)
{
    leave_handler(meter);
    if ((exception = escalate(meter, exception, status)))
        vector_to(meter, exception, exc_return, 0, 0);
    else
        lock_up(meter);
}

/* False if Python raised. */
bool return_from_exception(Meter *meter)
{
    uint32_t exc_return = get_register(meter, REG_PC) | (get_register(meter, REG_EPSR) & EPSR_THUMB ? 1 : 0), status;
    Count bit = 1ull << get_register(meter, REG_IPSR) % EXCEPTION_COUNT;
    finish_block(meter, meter->block->end);
    if (meter->thread->timing && !tell_watcher(meter, exc_return)) return false;
    meter->nvic.active &= ~bit;
    pend(meter, meter->nvic.lines & bit);
    if (bit != 1 << NMI) set_register(meter, REG_FAULTMASK, 0);
    meter->event = true;
    leave_block(meter);
    int following;
    if (!may_return(meter, exc_return)) {
        fault_with_frame_stacked(meter, USAGE_FAULT, INVPC, exc_return);
    } else if ((following = due_exception(meter))) {
        leave_handler(meter);
        vector_to(meter, following, exc_return, 0, TAIL_CHAIN_CYCLES);
    } else if ((status = pop_context(meter, exc_return))) {
        fault_with_frame_stacked(meter, status == MUNSTKERR ? MEM_MANAGE : BUS_FAULT, status, exc_return);
    } else {
        spend(meter, RETURN_CYCLES);
        leave_handler(meter);
        follow_mode(meter, get_register(meter, REG_PC));
        if (exc_return & TO_THREAD && meter->scr & SLEEPONEXIT) meter->state = WAITING_FOR_INTERRUPT;
    }
    return true;
}
