/* One direction of a peripheral's EasyDMA. */
#include "peripherals.h"

#include <string.h>

#define METHOD(name, wanted) METHOD_OF(Dma, dma, name, wanted)

enum { MAXCNT = 4, AMOUNT = 8, LIST = 12, ARRAY_LIST = 1 }; /* from PTR */

static PyObject *new_dma(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    PyObject *meter, *values;
    unsigned int offset, unit_bytes, count_mask;
    if (!PyArg_ParseTuple(arguments, "O!O!III", meter_type, &meter, &PyDict_Type, &values, &offset, &unit_bytes,
                          &count_mask))
        return NULL;
    Dma *dma = new_part(type, arguments, meter, values);
    if (!dma) return NULL;
    dma->offset = offset;
    dma->unit_bytes = unit_bytes;
    dma->count_mask = count_mask;
    return (PyObject *)dma;
}

void start_dma(Dma *dma)
{
    uint32_t address = get_value(dma->values, dma->offset), place = address - RAM_START;
    dma->left = (get_value(dma->values, dma->offset + MAXCNT) & dma->count_mask) * dma->unit_bytes;
    dma->moved = 0;
    dma->buffer = (Count)place + dma->left <= dma->meter->ram_bytes ? dma->meter->ram + place : NULL;
    /* It is fetched at once, so drivers send a single byte from a variable that is then gone. */
    if (dma->buffer && dma->left) dma->first_byte = *dma->buffer;
    if (get_value(dma->values, dma->offset + LIST) == ARRAY_LIST) set_value(dma->values, dma->offset, address + dma->left);
    dma->active = true;
}

static void cancel_dma(Dma *dma)
{
    dma->active = false;
    dma->left = dma->moved = 0;
}

void finish_dma(Dma *dma)
{
    set_value(dma->values, dma->offset + AMOUNT, dma->moved / dma->unit_bytes);
    cancel_dma(dma);
}

static bool move(Dma *dma, Count count)
{
    if (count > dma->left) return PyErr_Format(PyExc_ValueError, "the transfer has only %u bytes left", dma->left);
    dma->left -= (unsigned)count;
    dma->moved += (unsigned)count;
    return true;
}

PyObject *take_from_dma(Dma *dma, uint32_t count)
{
    uint32_t first = dma->moved;
    PyObject *data = move(dma, count) ? PyBytes_FromStringAndSize(NULL, count) : NULL;
    if (!data || !count) return data;
    char *bytes = PyBytes_AsString(data);
    if (dma->buffer) {
        memcpy(bytes, dma->buffer + first, count);
        if (!first) *bytes = (char)dma->first_byte;
    } else {
        memset(bytes, 0, count);
    }
    return data;
}

/* False if Python raised. */
bool put_in_dma(Dma *dma, PyObject *bytes)
{
    Py_buffer data;
    if (PyObject_GetBuffer(bytes, &data, PyBUF_SIMPLE)) return false;
    uint32_t first = dma->moved;
    bool fits = move(dma, (Count)data.len);
    if (fits && dma->buffer) memmove(dma->buffer + first, data.buf, (size_t)data.len);
    PyBuffer_Release(&data);
    return fits;
}

METHOD(start, 0) DO(start_dma(dma))
METHOD(cancel, 0) DO(cancel_dma(dma))
METHOD(finish, 0) DO(finish_dma(dma))
METHOD(take, 1) { return take_from_dma(dma, WORD(0)); }
METHOD(put, 1) DO(put_in_dma(dma, arguments[0]))

static PyMethodDef methods[] = {ENTRY(start), ENTRY(cancel), ENTRY(finish), ENTRY(take), ENTRY(put), {NULL, NULL, 0, NULL}};
static PyMemberDef members[] = {
    {"left", T_UINT, offsetof(Dma, left), READONLY, NULL},
    {"active", T_BOOL, offsetof(Dma, active), READONLY, NULL},
    {NULL, 0, 0, 0, NULL},
};
static PyType_Slot slots[] = {PART_SLOTS(new_dma), {Py_tp_methods, methods}, {Py_tp_members, members}, {0, NULL}};
PyType_Spec dma_spec = {"ppgrig.virtual.cpu._meter.DmaChannel", sizeof(Dma), 0, PART_FLAGS | Py_TPFLAGS_BASETYPE, slots};
