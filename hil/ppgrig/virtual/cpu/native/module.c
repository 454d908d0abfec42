/* The Python face of the meter. _meter.pyi documents it. */
#include "binding.h"

#include <stdlib.h>
#include <string.h>

PyTypeObject *meter_type;

static PyObject *meter_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    unsigned long long engine, start, stop, read_register, write_register, flash, uicr, ram;
    unsigned int flash_bytes, ram_bytes;
    PyObject *describe, *watch;
    if (!PyArg_ParseTuple(arguments, "K(KKKK)(KKK)IIOO", &engine, &start, &stop, &read_register, &write_register,
                          &flash, &uicr, &ram, &flash_bytes, &ram_bytes, &describe, &watch))
        return NULL;
    if (flash_bytes > FLASH_BYTES || ram_bytes > RAM_BYTES)
        return PyErr_Format(PyExc_ValueError, "the meter has no room for so much memory");
    Meter *meter = (Meter *)PyType_GenericAlloc(type, 0);
    if (!meter) return NULL;
    meter->unicorn = (Unicorn){
        .engine = (void *)(uintptr_t)engine,
        .start = (int (*)(void *, uint64_t, uint64_t, uint64_t, size_t))(uintptr_t)start,
        .stop = (int (*)(void *))(uintptr_t)stop,
        .read_register = (int (*)(void *, int, void *))(uintptr_t)read_register,
        .write_register = (int (*)(void *, int, const void *))(uintptr_t)write_register,
    };
    meter->flash_memory = (uint8_t *)(uintptr_t)flash;
    meter->uicr = (uint8_t *)(uintptr_t)uicr;
    meter->ram = (uint8_t *)(uintptr_t)ram;
    meter->flash_bytes = flash_bytes;
    meter->ram_bytes = ram_bytes;
    meter->describe = Py_NewRef(describe);
    meter->watch = Py_NewRef(watch);
    meter->state = IN_RESET;
    meter->next_alarm = meter->ringing_at = NEVER;
    meter->origin.address = 1; /* odd, so that it matches no real block */
    meter->origin.exits = EXIT_SWITCHES_STACK;
    leave_block(meter);
    if (!(meter->records = calloc(1, sizeof(Records)))) {
        Py_DECREF(meter);
        return PyErr_NoMemory();
    }
    reset_records(meter);
    return (PyObject *)meter;
}

#define FOR_EACH_OBJECT(DO) \
    DO(meter->describe); DO(meter->watch); DO(meter->read); DO(meter->write); DO(meter->unsupported); \
    DO(meter->on_monitored); DO(meter->page_tables)

static int meter_traverse(Meter *meter, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE((PyObject *)meter));
    FOR_EACH_OBJECT(Py_VISIT);
    for (unsigned index = 0; index < meter->alarm_count; index++) Py_VISIT(meter->alarms[index].action);
    return 0;
}

static int meter_clear(Meter *meter)
{
    memset(meter->pages, 0, sizeof meter->pages);
    FOR_EACH_OBJECT(Py_CLEAR);
    meter->next_alarm = NEVER;
    while (meter->alarm_count) Py_DECREF(meter->alarms[--meter->alarm_count].action);
    return 0;
}

static void meter_dealloc(Meter *meter)
{
    PyObject *type = (PyObject *)Py_TYPE((PyObject *)meter);
    PyObject_GC_UnTrack(meter);
    meter_clear(meter);
    forget_blocks(meter);
    free(meter->alarms);
    free(meter->records);
    PyObject_GC_Del(meter);
    Py_DECREF(type);
}

#define METHOD(name, wanted) METHOD_OF(Meter, meter, name, wanted)

static PyObject *stop_or_error(int stop)
{
    return stop < 0 ? NULL : PyLong_FromLong(stop);
}

METHOD(advance, 2)
{
    long long deadline = PyLong_AsLongLong(arguments[0]);
    return PyErr_Occurred() ? NULL : stop_or_error(advance(meter, deadline, arguments[1]));
}

METHOD(execute, 1)
{
    Count until_cycle = PyLong_AsUnsignedLongLong(arguments[0]);
    meter->aborted = false;
    return PyErr_Occurred() ? NULL : stop_or_error(execute(meter, until_cycle));
}

METHOD(reset_system, 0)
{
    reset_nvic(meter);
    memset(&meter->mpu, 0, sizeof meter->mpu);
    meter->vtor = meter->cfsr = meter->hfsr = meter->scr = 0;
    meter->ccr = STKALIGN;
    meter->stacks_fpu = true;
    return NONE;
}

METHOD(reset, 0)
{
    memset(meter->grants, 0, sizeof meter->grants);
    meter->tlb_is_stale = true;
    meter->flash = (Flash){.waits = meter->flash.waits};
    meter->event = meter->metering = meter->halt_in_handler = false;
    reset_records(meter);
    pause_run(meter);
    return NONE;
}

METHOD(pause, 0) DO(pause_run(meter))
METHOD(attend, 0) DO(attend(meter))
METHOD(fault, 2) DO(fault(meter, (int)(WORD(0) % EXCEPTION_COUNT), WORD(1)))
METHOD(pend, 1) DO(pend(meter, 1ull << WORD(0) % EXCEPTION_COUNT))
METHOD(owe, 1) DO(owe(meter, 1ull << WORD(0) % EXCEPTION_COUNT))
METHOD(set_line, 2) DO(set_line(meter, WORD(0), PyObject_IsTrue(arguments[1]) > 0))
METHOD(read_system, 1) { return PyLong_FromUnsignedLong(read_system(meter, WORD(0))); }
METHOD(write_system, 2) DO(write_system(meter, WORD(0), WORD(1)))
METHOD(review_grants, 0) DO(review_grants(meter, 0, UINT32_MAX))
METHOD(may_execute, 1) { return PyBool_FromLong(mpu_allows(meter, WORD(0), MAY_EXECUTE, meter->unprivileged)); }

METHOD(pc, 0)
{
    (void)arguments;
    return PyLong_FromUnsignedLong(meter->polls.pc ? meter->polls.pc : get_register(meter, REG_PC));
}

METHOD(get, 1) { return PyLong_FromUnsignedLong(get_register(meter, (int)WORD(0))); }
METHOD(get_hidden, 1) { return PyLong_FromUnsignedLong(get_hidden_register(meter, (int)WORD(0))); }
METHOD(set, 2) DO(set_register(meter, (int)WORD(0), WORD(1)))
METHOD(set_mode, 2) DO(set_mode(meter, WORD(0), WORD(1)))

METHOD(leave_block, 0) DO(leave_block(meter))
METHOD(forget_blocks, 0) DO(forget_blocks(meter))
METHOD(flag_blocks, 2) DO(flag_blocks(meter, WORD(0), WORD(0), WORD(1)))
METHOD(settle, 0) DO(settle_modes(meter))
METHOD(map_pages, 1) { return map_pages(meter, arguments[0]) ? NONE : NULL; }

METHOD(forget_loops, 0) DO(forget_loops(meter))
METHOD(loops_may_run, 0) { return (void)arguments, PyBool_FromLong(loops_may_run(meter)); }

METHOD(add_loop, 4)
{
    CompiledLoop function = (CompiledLoop)(uintptr_t)PyLong_AsUnsignedLongLong(arguments[0]);
    return !PyErr_Occurred() && add_loop(meter, function, WORD(1), WORD(2), arguments[3]) ? NONE : NULL;
}

METHOD(add_poll, 4)
{
    CompiledBlock function = (CompiledBlock)(uintptr_t)PyLong_AsUnsignedLongLong(arguments[0]);
    return !PyErr_Occurred() && add_poll(meter, function, WORD(1), WORD(2), WORD(3)) ? NONE : NULL;
}

METHOD(start_systick, 2) DO(meter->systick = ((Countdown){now(meter) - meter->halted_ticks, WORD(0), WORD(1)}))
METHOD(systick_count, 0) { return (void)arguments, PyLong_FromUnsignedLong(systick_count(meter)); }

METHOD(now, 0) { return (void)arguments, PyLong_FromLongLong(now(meter)); }
METHOD(cancel, 1) { return cancel_alarm(meter, arguments[0]) ? NONE : NULL; }
METHOD(ring_due_alarms, 0) { return ring_due_alarms(meter) ? NONE : NULL; }

METHOD(set_alarm, 2)
{
    long long tick = PyLong_AsLongLong(arguments[1]);
    return !PyErr_Occurred() && set_alarm(meter, arguments[0], tick) ? NONE : NULL;
}

METHOD(holds_until, 1) DO(hold_until(meter, PyLong_AsLongLong(arguments[0])))

static void watch_range(Meter *meter, unsigned index, PyObject *const *arguments)
{
    meter->watchpoints[index] = (Watchpoint){WORD(1), WORD(2), (int)WORD(3)};
    meter->watchpoints_set = (meter->watchpoints_set & ~(1u << index)) | (WORD(3) ? 1u << index : 0);
    if (WORD(3)) review_grants(meter, WORD(1), WORD(2));
}

METHOD(set_watchpoint, 4) DO(watch_range(meter, WORD(0) % WATCHPOINT_COUNT, arguments))
METHOD(set_monitor, 4) DO(watch_range(meter, WATCHPOINT_COUNT + WORD(0) % MONITOR_COUNT, arguments))

METHOD(set_metering_ranges, 1)
{
    Py_ssize_t count = PyList_Size(arguments[0]);
    if (count > MOST_METERING_RANGES) return PyErr_Format(PyExc_ValueError, "too many ranges");
    meter->metering = false;
    for (meter->metering_range_count = 0; (Py_ssize_t)meter->metering_range_count < count;) {
        uint32_t *range = meter->metering_ranges[meter->metering_range_count];
        if (!PyArg_ParseTuple(PyList_GetItem(arguments[0], meter->metering_range_count++), "II", range, range + 1))
            return NULL;
    }
    return NONE;
}

METHOD(configure_cache, 2)
{
    meter->flash.cache_enabled = arguments[0] == Py_True;
    meter->flash.counts = arguments[1] == Py_True;
    if (!meter->flash.cache_enabled) memset(meter->flash.tags, 0, sizeof meter->flash.tags);
    return NONE;
}

METHOD(hooks, 0)
{
    (void)arguments;
#define HOOK(name) #name, (unsigned long long)(uintptr_t)name
    return Py_BuildValue("{sKsKsKsKsKsKsKsK}K", HOOK(on_block), HOOK(on_instruction), HOOK(on_access),
                         HOOK(on_refused_read), HOOK(on_refused_write), HOOK(on_waiting_read), HOOK(on_tlb_fill),
                         HOOK(on_trap), (unsigned long long)(uintptr_t)meter);
}

#define REPORT(name) {#name, (PyCFunction)(void (*)(void))report_##name, METH_NOARGS, NULL}
static PyMethodDef methods[] = {
    ENTRY(advance), ENTRY(execute), ENTRY(reset), ENTRY(reset_system), ENTRY(pause), ENTRY(attend),
    ENTRY(fault), ENTRY(pend), ENTRY(set_line), ENTRY(read_system), ENTRY(write_system), ENTRY(review_grants),
    ENTRY(owe), ENTRY(may_execute), ENTRY(get), ENTRY(get_hidden), ENTRY(set), ENTRY(set_mode),
    ENTRY(leave_block), ENTRY(forget_blocks), ENTRY(flag_blocks), ENTRY(settle), ENTRY(map_pages),
    ENTRY(now), ENTRY(cancel), ENTRY(ring_due_alarms), ENTRY(set_alarm), ENTRY(holds_until),
    ENTRY(set_watchpoint), ENTRY(set_monitor), ENTRY(set_metering_ranges), ENTRY(configure_cache), ENTRY(hooks),
    ENTRY(add_loop), ENTRY(forget_loops), ENTRY(loops_may_run), REPORT(compilable_blocks),
    ENTRY(add_poll), ENTRY(pc), ENTRY(start_systick), ENTRY(systick_count),
    REPORT(blocks), REPORT(alarms), REPORT(calls), REPORT(main_spans), REPORT(threads),
    {NULL, NULL, 0, NULL},
};

static PyType_Slot slots[] = {
    {Py_tp_new, (void *)meter_new},
    {Py_tp_dealloc, (void *)meter_dealloc},
    {Py_tp_traverse, (void *)meter_traverse},
    {Py_tp_clear, (void *)meter_clear},
    {Py_tp_methods, methods},
    {Py_tp_members, meter_members},
    {0, NULL},
};

static PyType_Spec spec = {
    "ppgrig.virtual.cpu._meter.Meter", sizeof(Meter), 0, Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC, slots,
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_meter", .m_size = -1};

PyMODINIT_FUNC PyInit__meter(void)
{
    PyObject *module = PyModule_Create(&definition);
    meter_type = module && make_offset_keys() ? (PyTypeObject *)PyType_FromSpec(&spec) : NULL;
    if (!meter_type || PyModule_AddType(module, meter_type) || !add_peripheral_types(module)) Py_CLEAR(module);
    return module;
}
