/* What Unicorn calls while it runs. A block is charged whole as it is entered. */
#include "meter.h"

/* From Unicorn's unicorn.h. */
enum { MEM_FETCH = 18, MEM_WRITE_UNMAPPED = 20, MEM_WRITE_PROT = 22 };
enum { PROT_READ_WRITE = 3, PROT_READ_EXECUTE = 5, PROT_ALL = 7 };
typedef struct {
    uint64_t physical_address;
    int permissions;
} TlbEntry;

#define EPSR_THUMB (1u << 24)
#define DWT_CYCCNT 0xE0001004u

static const int SAVED_REGISTERS[SAVED_REGISTER_COUNT] = {
    REG_R0,     REG_R0 + 1,  REG_R0 + 2,  REG_R0 + 3,  REG_R0 + 4, REG_R0 + 5, REG_R0 + 6, REG_R0 + 7, REG_R0 + 8,
    REG_R0 + 9, REG_R0 + 10, REG_R0 + 11, REG_R0 + 12, REG_SP,     REG_LR,     REG_PC,     REG_XPSR,
};

static void stop(Meter *meter, int trap)
{
    if (meter->trap == TRAP_NONE) meter->trap = trap;
    meter->limit = 0;
    meter->unicorn.stop(meter->unicorn.engine);
}

static const Step *step_at(const Meter *meter, uint32_t address)
{
    static const Step outside;
    const Block *block = meter->block;
    return address - block->address < block->size ? &block->steps[(address - block->address) / 2] : &outside;
}

static void correct(Meter *meter, int cycles, int instructions)
{
    meter->cycles += (unsigned long long)cycles;
    meter->instructions += (unsigned long long)instructions;
    meter->block->cycle_correction += cycles;
    meter->block->instruction_correction += instructions;
}

/* Unicorn cannot stop inside an IT block, so the registers are kept here and put back once it has. */
static void abort_instruction(Meter *meter, const Step *step, int trap)
{
    for (int index = 0; index < SAVED_REGISTER_COUNT; index++)
        meter->saved_registers[index] = get_register(meter, SAVED_REGISTERS[index]);
    correct(meter, -step->cycles_after, -step->instructions_after - 1);
    meter->aborted = true;
    stop(meter, trap);
}

/* Finding the PC in mid-block also sets the IT state, which Unicorn then leaks into the next block. */
static void clear_it_state(const Meter *meter)
{
    set_register(meter, REG_EPSR, EPSR_THUMB);
}

static void charge(Meter *meter, Block *block)
{
    meter->block = block;
    meter->cycles += block->cycles;
    meter->instructions += block->instructions;
    block->runs++;
}

static bool tell_watcher(Meter *meter, uint32_t address)
{
    meter->steady = false;
    PyObject *result = PyObject_CallFunction(meter->watch, "I", address);
    Py_XDECREF(result);
    return result != NULL;
}

static void enter_block_slowly(Meter *meter, uint32_t address, uint32_t size)
{
    Block *previous = meter->block, *block = NULL;
    int branched = address != previous->end;
    if (meter->cycles < meter->limit) block = find_block(meter, address, size, previous->exit_state[branched]);
    if (!block || (block->flags & BLOCK_WATCHED && !tell_watcher(meter, address))) {
        stop(meter, TRAP_LIMIT);
        return;
    }
    previous->successor[branched] = block;
    if (meter->cycles >= meter->next_look) look_for_idle_loop(meter, block);
    charge(meter, block);
    if (block->flags & BLOCK_UNMASKS && meter->stop_on_unmask) meter->limit = 0;
}

static void on_block(void *engine, uint64_t address, uint32_t size, Meter *meter)
{
    (void)engine;
    Block *block = meter->block->successor[address != meter->block->end];
    if (block->address == address && block->size == size && !block->flags && meter->cycles < meter->limit &&
        meter->cycles < meter->next_look)
        charge(meter, block);
    else
        enter_block_slowly(meter, (uint32_t)address, size);
}

static int bit_length(uint32_t value)
{
    int length = 0;
    for (int shift = 16; shift; shift /= 2) {
        if (value >> shift) {
            value >>= shift;
            length += shift;
        }
    }
    return length + (int)value;
}

static uint32_t magnitude(uint32_t value, bool is_signed)
{
    return is_signed && value >> 31 ? 0u - value : value;
}

/* The divider ends early, and otherwise yields four bits of the quotient a cycle: 2 to 12 in all. */
static int divide_cycles(uint32_t dividend, uint32_t divisor)
{
    if (!dividend || !divisor) return 2;
    int quotient_bits = bit_length(dividend) - bit_length(divisor);
    return quotient_bits < 0 ? 3 : 5 + quotient_bits / 4;
}

/* Hooked only where the cost or effect is not known beforehand. Skipped instructions do not come here. */
static void on_instruction(void *engine, uint64_t address, uint32_t size, Meter *meter)
{
    (void)engine, (void)size;
    if (meter->aborted) return;
    const Step *step = step_at(meter, (uint32_t)address);
    int cycles = step->cycles_if_executed;
    if (step->kind == STEP_SEV) {
        meter->event = true;
    } else if (step->kind != STEP_PLAIN) {
        uint32_t dividend = magnitude(get_register(meter, step->dividend_register), step->kind == STEP_SDIV);
        uint32_t divisor = magnitude(get_register(meter, step->divisor_register), step->kind == STEP_SDIV);
        if (!divisor && meter->trap_divide_by_zero) {
            abort_instruction(meter, step, TRAP_DIVIDE_BY_ZERO);
            return;
        }
        cycles += divide_cycles(dividend, divisor) - 1;
    }
    correct(meter, cycles, 0);
}

static uint32_t read_cyccnt(Meter *meter, const Step *step)
{
    unsigned long long instructions = meter->instructions - step->instructions_after;
    if (meter->metering) meter->metered_instructions += instructions - meter->metering_since;
    meter->metering_since = instructions;
    meter->metering = !meter->metering;
    meter->steady = false;
    return (uint32_t)(meter->cyccnt_offset + (meter->cyccnt_running ? meter->cycles - step->cycles_after : 0));
}

static bool access_bus(Meter *meter, bool writes, uint32_t address, int size, uint32_t value)
{
    PyObject *result = writes ? PyObject_CallFunction(meter->write, "IiI", address, size, value)
                              : PyObject_CallFunction(meter->read, "Ii", address, size);
    if (!result) return false;
    if (!writes) meter->bus_value = (uint32_t)PyLong_AsUnsignedLongMask(result);
    Py_DECREF(result);
    return !PyErr_Occurred();
}

/* Registers are mapped with no permissions, because only a refused access makes Unicorn find the PC. */
static bool on_access(void *engine, int type, uint64_t address, int size, int64_t value, Meter *meter)
{
    (void)engine;
    if (meter->aborted) return false;
    const Step *step = step_at(meter, get_register(meter, REG_PC));
    bool writes = type == MEM_WRITE_PROT || type == MEM_WRITE_UNMAPPED, done = true;
    if (address == DWT_CYCCNT && !writes) {
        meter->bus_value = read_cyccnt(meter, step);
    } else {
        meter->cycles_ahead = step->cycles_after;
        done = access_bus(meter, writes, (uint32_t)address, size, (uint32_t)value);
        meter->cycles_ahead = 0;
        note_bus_access(meter, (uint32_t)address, writes ? (uint32_t)value : meter->bus_value);
    }
    if (done)
        clear_it_state(meter);
    else
        abort_instruction(meter, step, TRAP_LIMIT);
    return done;
}

static uint64_t on_register_read(void *engine, uint64_t offset, unsigned size, Meter *meter)
{
    (void)engine, (void)offset, (void)size;
    return meter->bus_value;
}

static void on_register_write(void *engine, uint64_t offset, unsigned size, uint64_t value, Meter *meter)
{
    (void)engine, (void)offset, (void)size, (void)value, (void)meter;
}

/* Unicorn checks every store to an executable page for rewritten code, which is slow. So RAM is never both
 * writable and executable in its TLB, and find_block notices rewritten code instead. */
static bool on_tlb_fill(void *engine, uint64_t address, int type, TlbEntry *entry, Meter *meter)
{
    (void)engine;
    const uint8_t *ram = ram_at(meter, (uint32_t)address);
    entry->physical_address = ram ? RAM_START + (uint64_t)(ram - meter->ram) : address;
    entry->permissions = !ram ? PROT_ALL : type == MEM_FETCH ? PROT_READ_EXECUTE : PROT_READ_WRITE;
    if (type == MEM_FETCH) return true;
    if (ram) meter->ram_pages_reached |= 1ull << (size_t)(ram - meter->ram) / RAM_PAGE_BYTES;
    clear_it_state(meter);
    return true;
}

static void on_trap(void *engine, uint32_t number, Meter *meter)
{
    (void)engine;
    stop(meter, (int)number);
}

/* Returns Unicorn's error code. */
int run_engine(Meter *meter)
{
    uint32_t thumb = get_register(meter, REG_EPSR) & EPSR_THUMB ? 1 : 0;
    meter->trap = TRAP_NONE;
    meter->aborted = false;
    int error = meter->unicorn.start(meter->unicorn.engine, get_register(meter, REG_PC) | thumb, 0, 0, 0);
    if (!meter->aborted) return error;
    for (int index = 0; index < SAVED_REGISTER_COUNT; index++)
        set_register(meter, SAVED_REGISTERS[index], meter->saved_registers[index]);
    leave_block(meter);
    return 0;
}

PyObject *hook_addresses(void)
{
#define HOOK(name) #name, (unsigned long long)(uintptr_t)name
    return Py_BuildValue("{sKsKsKsKsKsKsK}", HOOK(on_block), HOOK(on_instruction), HOOK(on_access),
                         HOOK(on_register_read), HOOK(on_register_write), HOOK(on_tlb_fill), HOOK(on_trap));
}
