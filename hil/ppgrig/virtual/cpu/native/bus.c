/* The accesses that Unicorn refuses: those to registers, and to memory that needs a closer look.
 * Only a refused access makes it find the PC, which gives the access its exact time. */
#include "meter.h"

#include <string.h>

#define SCS_STIR 0xE000EF00u
#define PRIVILEGED_START 0xE0001000u
#define PRIVILEGED_END 0xE0100000u

PyObject *offset_keys[0x400];

bool make_offset_keys(void)
{
    for (long word = 0; word < 0x400; word++)
        if (!(offset_keys[word] = PyLong_FromLong(4 * word))) return false;
    return true;
}

static Page *slot_of(Meter *meter, uint32_t number)
{
    unsigned index = (number ^ number >> 11) % PAGE_SLOTS;
    while (meter->pages[index].values && meter->pages[index].number != number) index = (index + 1) % PAGE_SLOTS;
    return &meter->pages[index];
}

bool is_register_page(Meter *meter, uint32_t address)
{
    return slot_of(meter, address >> 12)->values;
}

/* A dict finds the very object that is its key much faster than an equal one. */
static bool share_keys(PyObject *table)
{
    PyObject *copy = PyDict_Copy(table), *key, *value;
    if (!copy) return false;
    PyDict_Clear(table);
    for (Py_ssize_t place = 0; !PyErr_Occurred() && PyDict_Next(copy, &place, &key, &value);) {
        unsigned long offset = PyLong_AsUnsignedLongMask(key);
        PyDict_SetItem(table, offset & ~0xFFCul ? key : offset_key((uint32_t)offset), value);
    }
    Py_DECREF(copy);
    return !PyErr_Occurred();
}

bool map_pages(Meter *meter, PyObject *tables)
{
    if (PyTuple_Size(tables) >= (Py_ssize_t)PAGE_SLOTS || meter->page_tables) {
        PyErr_SetString(PyExc_ValueError, "too many pages of registers, or they are mapped already");
        return false;
    }
    meter->page_tables = Py_NewRef(tables);
    for (Py_ssize_t index = 0; index < PyTuple_Size(tables); index++) {
        Page page;
        if (!PyArg_ParseTuple(PyTuple_GetItem(tables, index), "IO!O!O!O!O!", &page.number, &PyDict_Type, &page.values,
                              &PyDict_Type, &page.readers, &PyDict_Type, &page.writers, &PySet_Type, &page.restless,
                              &PySet_Type, &page.repeatable))
            return false;
        if (!share_keys(page.values) || !share_keys(page.readers) || !share_keys(page.writers)) return false;
        *slot_of(meter, page.number) = page;
    }
    return !PyErr_Occurred();
}

/* Hands the error that a reader or writer raised to Python, which may carry on from it. */
static PyObject *after_error(Meter *meter, uint32_t address, PyObject *written)
{
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    if (traceback) PyException_SetTraceback(error, traceback);
    PyObject *result = PyObject_CallFunction(meter->unsupported, "OIO", error, address, written);
    Py_XDECREF(type);
    Py_XDECREF(error);
    Py_XDECREF(traceback);
    return result;
}

/* These two do for a known word what Chip.read and Chip.write do, and leave all else to them. */
static PyObject *read_register(Meter *meter, uint32_t address, int size)
{
    const Page *page = slot_of(meter, address >> 12);
    meter->read_was_stored = false;
    if (size == 4 && page->values) {
        PyObject *offset = offset_key(address), *found;
        if (meter->next_alarm <= now(meter) && !ring_due_alarms(meter)) return NULL;
        if (meter->steady && PySet_Contains(page->restless, offset)) meter->steady = false;
        if ((found = PyDict_GetItemWithError(page->readers, offset))) {
            PyObject *word = PyObject_CallNoArgs(found);
            return word ? word : after_error(meter, address, Py_None);
        }
        if ((found = PyDict_GetItemWithError(page->values, offset))) {
            meter->read_was_stored = true;
            return Py_NewRef(found);
        }
    }
    return PyObject_CallFunction(meter->read, "Ii", address, size);
}

static PyObject *write_register(Meter *meter, uint32_t address, int size, PyObject *value)
{
    const Page *page = slot_of(meter, address >> 12);
    if (size == 4 && page->values) {
        PyObject *offset = offset_key(address), *writer;
        if (meter->next_alarm <= now(meter) && !ring_due_alarms(meter)) return NULL;
        if ((writer = PyDict_GetItemWithError(page->writers, offset))) {
            if (meter->steady && !PySet_Contains(page->repeatable, offset)) meter->steady = false;
            PyObject *result = PyObject_CallFunctionObjArgs(writer, value, NULL);
            return result ? result : after_error(meter, address, value);
        }
        if (PyDict_GetItemWithError(page->values, offset))
            return PyDict_SetItem(page->values, offset, value) ? NULL : Py_NewRef(Py_None);
    }
    return PyObject_CallFunction(meter->write, "IiO", address, size, value);
}

bool access_bus(Meter *meter, bool writes, uint32_t address, int size, uint32_t value)
{
    PyObject *result = NULL;
    if (writes) {
        PyObject *word = PyLong_FromUnsignedLong(value);
        if (word) result = write_register(meter, address, size, word);
        Py_XDECREF(word);
    } else if ((result = read_register(meter, address, size))) {
        value = meter->bus_value = (uint32_t)PyLong_AsUnsignedLongMask(result);
    }
    if (!result) return false;
    Py_DECREF(result);
    note_bus_access(meter, address, value);
    return writes || value != UINT32_MAX || !PyErr_Occurred();
}

static bool is_metering_code(const Meter *meter, uint32_t pc)
{
    for (unsigned index = 0; index < meter->metering_range_count; index++)
        if (meter->metering_ranges[index][0] <= pc && pc < meter->metering_ranges[index][1]) return true;
    return !meter->metering_range_count;
}

uint32_t read_cyccnt(Meter *meter, uint32_t pc, const Step *step)
{
    Count cycles = meter->cycles - step->cycles_after, instructions = meter->instructions - step->instructions_after;
    if (is_metering_code(meter, pc)) {
        if (meter->metering) {
            meter->metered_cycles += cycles - meter->metering_since_cycle;
            meter->metered_instructions += instructions - meter->metering_since_instruction;
        }
        meter->metering_since_cycle = cycles;
        meter->metering_since_instruction = instructions;
        meter->metering = !meter->metering;
    }
    meter->steady = false;
    return (uint32_t)(meter->cyccnt_offset + (meter->cyccnt_running ? cycles : 0));
}

static bool hits_watchpoint(Meter *meter, uint32_t first, uint32_t last, int access)
{
    unsigned matched = 0;
    for (unsigned index = 0; index < WATCHPOINT_COUNT; index++) {
        const Watchpoint *each = &meter->watchpoints[index];
        if (each->accesses & access && each->first <= last && first <= each->last) matched |= 1u << index;
    }
    meter->watchpoints_matched |= matched;
    if (!matched || !meter->debug_enabled) return false;
    meter->dfsr |= HALTED_BY_WATCHPOINT;
    return !meter->stepping;
}

/* False if Python raised. */
static bool tell_monitors(Meter *meter, uint32_t address, bool writes)
{
    for (unsigned index = 0; meter->on_monitored && meter->watchpoints_set >> (WATCHPOINT_COUNT + index); index++) {
        const Watchpoint *each = &meter->watchpoints[WATCHPOINT_COUNT + index];
        if (!(each->accesses & (writes ? MAY_WRITE : MAY_READ)) || address < each->first || address > each->last)
            continue;
        meter->steady = false;
        PyObject *result = PyObject_CallFunction(meter->on_monitored, "IIO", index, address, writes ? Py_True : Py_False);
        if (!result) return false;
        Py_DECREF(result);
    }
    return true;
}

/* Why the access must not take place, if it must not. */
static int objection(Meter *meter, uint32_t address, uint32_t size, int access)
{
    uint32_t last = address + size - 1;
    if (meter->ccr & UNALIGN_TRP && address & (size - 1) & 3) return STOP_UNALIGNED;
    if (meter->mpu.control && !(mpu_allows(meter, address, access, meter->unprivileged) &&
                                (last / 32 == address / 32 || mpu_allows(meter, last, access, meter->unprivileged))))
        return STOP_ACCESS_DENIED;
    if (meter->unprivileged && PRIVILEGED_START <= address && address < PRIVILEGED_END &&
        !(address == SCS_STIR && meter->ccr & USERSETMPEND))
        return STOP_UNPRIVILEGED;
    return meter->watchpoints_set && hits_watchpoint(meter, address, last, access) ? STOP_WATCHPOINT : STOP_NONE;
}

bool on_access(void *engine, int type, uint64_t physical_address, int size, int64_t value, Meter *meter)
{
    (void)engine;
    if (meter->aborted) return false;
    uint32_t address = (uint32_t)physical_address, pc = get_register(meter, REG_PC);
    const Step *step = step_at(meter, pc);
    bool writes = type == MEM_WRITE_PROT || type == MEM_WRITE_UNMAPPED;
    int stop = objection(meter, address, (uint32_t)size, writes ? MAY_WRITE : MAY_READ);
    uint8_t *memory = writes ? ram_at(meter, address) : memory_at(meter, address);
    if (stop == STOP_WATCHPOINT) {
        /* The instruction runs again, alone, so that the core halts just after it. */
        Count from_here = pc == meter->block->address ? meter->block->cycles : step_at(meter, pc - 2)->cycles_after;
        correct(meter, step->cycles_after - (int)from_here, 0);
    } else if (stop) {
        if (stop != STOP_UNALIGNED) meter->fault_address = address;
    } else if (meter->watchpoints_set && !tell_monitors(meter, address, writes)) {
        stop = STOP_LIMIT;
    } else if (memory) {
        note_checked_access(meter, address);
        for (int byte = 0; writes && byte < size && ram_at(meter, address + (uint32_t)byte); byte++)
            memory[byte] = (uint8_t)(value >> 8 * byte);
    } else if (!replay_access(meter, &stop)) {
        note_polling(meter);
        meter->cycles_ahead = step->cycles_after;
        if (address == DWT_CYCCNT && !writes)
            meter->bus_value = read_cyccnt(meter, pc, step);
        else if (!access_bus(meter, writes, address, size, (uint32_t)value))
            stop = STOP_LIMIT;
        meter->cycles_ahead = 0;
    }
    if (stop)
        abort_instruction(meter, step, stop);
    else
        clear_it_state(meter);
    return !stop;
}

/* Unicorn goes on to these once on_access has allowed the access. It aligns a read of memory first. */
uint64_t on_refused_read(void *engine, uint64_t address, unsigned size, Meter *meter)
{
    (void)engine;
    const uint8_t *memory = memory_at(meter, (uint32_t)address);
    uint64_t value = memory ? 0 : meter->bus_value;
    if (memory) memcpy(&value, memory, size);
    return value;
}

void on_refused_write(void *engine, uint64_t address, unsigned size, uint64_t value, Meter *meter)
{
    (void)engine, (void)address, (void)size, (void)value, (void)meter;
}
