/* The Python face of the meter. _meter.pyi documents it. */
#include "meter.h"

#include <stddef.h>
#include <structmember.h>

static PyObject *meter_new(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    unsigned long long engine, start, stop, read_register, write_register, ram;
    PyObject *describe, *read, *write, *watch;
    if (!PyArg_ParseTuple(arguments, "K(KKKK)KOOOO", &engine, &start, &stop, &read_register, &write_register, &ram,
                          &describe, &read, &write, &watch))
        return NULL;
    Meter *meter = (Meter *)PyType_GenericAlloc(type, 0);
    if (!meter) return NULL;
    meter->unicorn = (Unicorn){
        .engine = (void *)(uintptr_t)engine,
        .start = (int (*)(void *, uint64_t, uint64_t, uint64_t, size_t))(uintptr_t)start,
        .stop = (int (*)(void *))(uintptr_t)stop,
        .read_register = (int (*)(void *, int, void *))(uintptr_t)read_register,
        .write_register = (int (*)(void *, int, const void *))(uintptr_t)write_register,
    };
    meter->ram = (uint8_t *)(uintptr_t)ram;
    meter->describe = Py_NewRef(describe);
    meter->read = Py_NewRef(read);
    meter->write = Py_NewRef(write);
    meter->watch = Py_NewRef(watch);
    meter->origin.address = 1; /* odd, so that it matches no real block */
    leave_block(meter);
    return (PyObject *)meter;
}

static int meter_traverse(Meter *meter, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE((PyObject *)meter));
    Py_VISIT(meter->describe);
    Py_VISIT(meter->read);
    Py_VISIT(meter->write);
    Py_VISIT(meter->watch);
    return 0;
}

static int meter_clear(Meter *meter)
{
    Py_CLEAR(meter->describe);
    Py_CLEAR(meter->read);
    Py_CLEAR(meter->write);
    Py_CLEAR(meter->watch);
    return 0;
}

static void meter_dealloc(Meter *meter)
{
    PyObject *type = (PyObject *)Py_TYPE((PyObject *)meter);
    PyObject_GC_UnTrack(meter);
    meter_clear(meter);
    forget_blocks(meter);
    PyObject_GC_Del(meter);
    Py_DECREF(type);
}

static PyObject *meter_run(Meter *meter, PyObject *unused)
{
    (void)unused;
    int error = run_engine(meter);
    if (PyErr_Occurred()) return NULL;
    return Py_BuildValue("iiiI", error, meter->trap, meter->block->ending, meter->block->end);
}

static PyObject *meter_get(Meter *meter, PyObject *register_id)
{
    long id = PyLong_AsLong(register_id);
    return PyErr_Occurred() ? NULL : PyLong_FromUnsignedLong(get_register(meter, (int)id));
}

static PyObject *meter_set(Meter *meter, PyObject *arguments)
{
    int id;
    unsigned int value;
    if (!PyArg_ParseTuple(arguments, "iI", &id, &value)) return NULL;
    set_register(meter, id, value);
    Py_RETURN_NONE;
}

static PyObject *meter_leave_block(Meter *meter, PyObject *unused)
{
    (void)unused;
    leave_block(meter);
    Py_RETURN_NONE;
}

static PyObject *meter_forget_blocks(Meter *meter, PyObject *unused)
{
    (void)unused;
    forget_blocks(meter);
    Py_RETURN_NONE;
}

static PyObject *meter_watch(Meter *meter, PyObject *argument)
{
    uint32_t address = (uint32_t)PyLong_AsUnsignedLongMask(argument);
    if (PyErr_Occurred()) return NULL;
    for (Block *block = meter->buckets[address / 2 % BUCKET_COUNT]; block; block = block->next_in_bucket)
        if (block->address == address) block->flags |= BLOCK_WATCHED;
    Py_RETURN_NONE;
}

static PyObject *meter_block_totals(Meter *meter, PyObject *unused)
{
    (void)unused;
    PyObject *totals = PyList_New(0);
    for (unsigned index = 0; totals && index < BUCKET_COUNT; index++) {
        for (Block *block = meter->buckets[index]; totals && block; block = block->next_in_bucket) {
            long long cycles = (long long)(block->runs * block->cycles) + block->cycle_correction;
            long long instructions = (long long)(block->runs * block->instructions) + block->instruction_correction;
            PyObject *row = Py_BuildValue("ILL", block->address, cycles, instructions);
            if (!row || PyList_Append(totals, row)) Py_CLEAR(totals);
            Py_XDECREF(row);
        }
    }
    return totals;
}

static PyObject *meter_hooks(Meter *meter, PyObject *unused)
{
    (void)unused;
    return Py_BuildValue("NK", hook_addresses(), (unsigned long long)(uintptr_t)meter);
}

#define METHOD(name, arguments) {#name, (PyCFunction)(void (*)(void))meter_##name, arguments, NULL}
static PyMethodDef methods[] = {
    METHOD(run, METH_NOARGS),
    METHOD(get, METH_O),
    METHOD(set, METH_VARARGS),
    METHOD(leave_block, METH_NOARGS),
    METHOD(forget_blocks, METH_NOARGS),
    METHOD(watch, METH_O),
    METHOD(block_totals, METH_NOARGS),
    METHOD(hooks, METH_NOARGS),
    {NULL, NULL, 0, NULL},
};

#define MEMBER(name, type) {#name, type, offsetof(Meter, name), 0, NULL}
static PyMemberDef members[] = {
    MEMBER(cycles, T_ULONGLONG),
    MEMBER(cycles_ahead, T_UINT),
    MEMBER(instructions, T_ULONGLONG),
    MEMBER(limit, T_ULONGLONG),
    MEMBER(metered_instructions, T_ULONGLONG),
    MEMBER(metering, T_BOOL),
    MEMBER(cyccnt_offset, T_ULONGLONG),
    MEMBER(cyccnt_running, T_BOOL),
    MEMBER(stop_on_unmask, T_BOOL),
    MEMBER(trap_divide_by_zero, T_BOOL),
    MEMBER(event, T_BOOL),
    MEMBER(steady, T_BOOL),
    MEMBER(steady_until, T_ULONGLONG),
    {NULL, 0, 0, 0, NULL},
};

static PyType_Slot slots[] = {
    {Py_tp_new, (void *)meter_new},
    {Py_tp_dealloc, (void *)meter_dealloc},
    {Py_tp_traverse, (void *)meter_traverse},
    {Py_tp_clear, (void *)meter_clear},
    {Py_tp_methods, methods},
    {Py_tp_members, members},
    {0, NULL},
};

static PyType_Spec spec = {
    "ppgrig.virtual.cpu._meter.Meter", sizeof(Meter), 0, Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC, slots,
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_meter", .m_size = -1};

PyMODINIT_FUNC PyInit__meter(void)
{
    PyObject *module = PyModule_Create(&definition);
    PyObject *type = module ? PyType_FromSpec(&spec) : NULL;
    if (!type || PyModule_AddObjectRef(module, "Meter", type)) Py_CLEAR(module);
    Py_XDECREF(type);
    return module;
}
