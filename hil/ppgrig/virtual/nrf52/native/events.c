/* A peripheral's events, with what follows from them: its interrupt line, its shortcuts and the PPI. */
#include "peripherals.h"

#define METHOD(name, wanted) METHOD_OF(Events, events, name, wanted)

static PyObject *new_events(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    PyObject *meter, *values, *shortcuts, *ppi_routes, *on_written;
    unsigned int base;
    if (!PyArg_ParseTuple(arguments, "O!O!IO!O!O", meter_type, &meter, &PyDict_Type, &values, &base, &PyDict_Type,
                          &shortcuts, &PyDict_Type, &ppi_routes, &on_written))
        return NULL;
    Events *events = new_part(type, arguments, meter, values);
    if (!events) return NULL;
    events->base = base;
    events->shortcuts = shortcuts;
    events->ppi_routes = ppi_routes;
    events->on_written = on_written;
    return (PyObject *)events;
}

static void drive_line(Events *events)
{
    set_line(events->meter, events->base >> 12 & 0x3F, events->raised & get_value(events->values, INTEN));
}

static bool start_task(PyObject *task)
{
    if (!task) return false;
    Py_INCREF(task);
    PyObject *result = PyObject_CallNoArgs(task);
    Py_DECREF(task);
    Py_XDECREF(result);
    return result != NULL;
}

static bool follow_shortcuts(Events *events, unsigned event)
{
    PyObject *shortcuts = PyDict_GetItemWithError(events->shortcuts, offset_key(event));
    for (Py_ssize_t index = 0; shortcuts && index < PyList_Size(shortcuts); index++) {
        PyObject *shortcut = PyList_GetItem(shortcuts, index), *bit = PyTuple_GetItem(shortcut, 0);
        if (!bit) return false;
        if (get_value(events->values, SHORTS) & PyLong_AsUnsignedLongMask(bit) &&
            !start_task(PyTuple_GetItem(shortcut, 1)))
            return false;
    }
    return true;
}

static bool follow_routes(Events *events, unsigned event)
{
    if (!PyDict_Size(events->ppi_routes)) return true;
    PyObject *address = PyLong_FromUnsignedLong(events->base + event);
    if (!address) return false;
    PyObject *tasks = Py_XNewRef(PyDict_GetItemWithError(events->ppi_routes, address)); /* a task may reroute */
    Py_DECREF(address);
    bool is_well = true;
    for (Py_ssize_t index = 0; tasks && is_well && index < PyList_Size(tasks); index++)
        is_well = start_task(PyList_GetItem(tasks, index));
    Py_XDECREF(tasks);
    return is_well;
}

/* False if Python raised. */
bool raise_event(Events *events, unsigned event, bool to_ppi)
{
    set_value(events->values, event, 1);
    events->raised |= event_bit(event);
    if (events->raised & get_value(events->values, INTEN)) drive_line(events);
    return follow_shortcuts(events, event) && (!to_ppi || follow_routes(events, event));
}

METHOD(raise_event, 1) { return raise_event(events, WORD(0), true) ? NONE : NULL; }
METHOD(drive_line, 0) DO(drive_line(events))
METHOD(reset, 0) DO(events->raised = 0)

METHOD(write, 2)
{
    Count bit = event_bit(WORD(0));
    set_value(events->values, WORD(0), WORD(1) & 1);
    events->raised = WORD(1) & 1 ? events->raised | bit : events->raised & ~bit;
    drive_line(events);
    if (events->on_written == Py_None || PyErr_Occurred()) return NONE;
    return PyObject_CallFunctionObjArgs(events->on_written, arguments[0], NULL);
}

static PyMethodDef methods[] = {ENTRY(raise_event), ENTRY(drive_line), ENTRY(reset), ENTRY(write), {NULL, NULL, 0, NULL}};
static PyType_Slot slots[] = {PART_SLOTS(new_events), {Py_tp_methods, methods}, {0, NULL}};
PyType_Spec events_spec = {"ppgrig.virtual.cpu._meter.Events", sizeof(Events), 0, PART_FLAGS, slots};
