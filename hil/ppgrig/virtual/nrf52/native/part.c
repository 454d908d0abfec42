/* What the parts share: their life as Python objects, and their registers. */
#include "peripherals.h"

PyTypeObject *events_type, *dma_type;

void *new_part(PyTypeObject *type, PyObject *arguments, PyObject *meter, PyObject *values)
{
    Part *part = (Part *)PyType_GenericAlloc(type, 0);
    if (!part) return NULL;
    part->arguments = Py_NewRef(arguments);
    part->meter = (Meter *)meter;
    part->values = values;
    return part;
}

int traverse_part(Part *part, visitproc visit, void *arg)
{
    Py_VISIT(Py_TYPE((PyObject *)part));
    Py_VISIT(part->arguments);
    return 0;
}

void free_part(Part *part)
{
    PyObject *type = (PyObject *)Py_TYPE((PyObject *)part);
    PyObject_GC_UnTrack(part);
    Py_CLEAR(part->arguments);
    PyObject_GC_Del(part);
    Py_DECREF(type);
}

/* A register that the page lacks reads as 0. */
uint32_t get_value(PyObject *values, unsigned offset)
{
    PyObject *value = PyDict_GetItemWithError(values, offset_key(offset));
    return value ? (uint32_t)PyLong_AsUnsignedLongMask(value) : 0;
}

void set_value(PyObject *values, unsigned offset, uint32_t value)
{
    PyObject *word = PyLong_FromUnsignedLong(value);
    if (word) PyDict_SetItem(values, offset_key(offset), word);
    Py_XDECREF(word);
}

static PyObject *write_task(PyObject *action, PyObject *value)
{
    return PyLong_AsUnsignedLongMask(value) & 1 ? PyObject_CallNoArgs(action) : Py_NewRef(Py_None);
}

static PyObject *as_task(PyObject *module, PyObject *action)
{
    static PyMethodDef writer = {"write_task", write_task, METH_O, NULL};
    (void)module;
    return PyCFunction_New(&writer, action);
}

static PyMethodDef functions[] = {{"as_task", as_task, METH_O, NULL}, {NULL, NULL, 0, NULL}};

bool add_peripheral_types(PyObject *module)
{
    PyObject *types[] = {PyType_FromSpec(&events_spec), PyType_FromSpec(&dma_spec), PyType_FromSpec(&counter_spec),
                         PyType_FromSpec(&twim_spec)};
    for (size_t index = 0; index < sizeof types / sizeof *types; index++)
        if (!types[index] || PyModule_AddType(module, (PyTypeObject *)types[index])) return false;
    events_type = (PyTypeObject *)types[0];
    dma_type = (PyTypeObject *)types[1];
    return !PyModule_AddFunctions(module, functions);
}
