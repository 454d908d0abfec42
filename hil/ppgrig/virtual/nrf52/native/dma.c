/* One direction of a peripheral's EasyDMA. */
#include "peripherals.h"

#include <string.h>

#define METHOD(name, wanted) METHOD_OF(Dma, dma, name, wanted)

enum { MAXCNT = 4, AMOUNT = 8, LIST = 12, ARRAY_LIST = 1 }; /* from PTR */

typedef struct {
    PART_HEAD
    unsigned int offset, unit_bytes, count_mask, left, moved;
    uint8_t *buffer, first_byte; /* no buffer outside RAM, where the chip sends rubbish and gives no error */
    char active;
} Dma;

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

METHOD(start, 0)
{
    uint32_t address = get_value(dma->values, dma->offset), place = address - RAM_START;
    dma->left = (get_value(dma->values, dma->offset + MAXCNT) & dma->count_mask) * dma->unit_bytes;
    dma->moved = 0;
    dma->buffer = (Count)place + dma->left <= dma->meter->ram_bytes ? dma->meter->ram + place : NULL;
    /* It is fetched at once, so drivers send a single byte from a variable that is then gone. */
    if (dma->buffer && dma->left) dma->first_byte = *dma->buffer;
    if (get_value(dma->values, dma->offset + LIST) == ARRAY_LIST) set_value(dma->values, dma->offset, address + dma->left);
    dma->active = true;
    return NONE;
}

METHOD(cancel, 0)
{
    dma->active = false;
    dma->left = dma->moved = 0;
    return NONE;
}

METHOD(finish, 0)
{
    set_value(dma->values, dma->offset + AMOUNT, dma->moved / dma->unit_bytes);
    return do_cancel(dma, arguments);
}

static bool move(Dma *dma, Count count)
{
    if (count > dma->left) return PyErr_Format(PyExc_ValueError, "the transfer has only %u bytes left", dma->left);
    dma->left -= (unsigned)count;
    dma->moved += (unsigned)count;
    return true;
}

METHOD(take, 1)
{
    uint32_t first = dma->moved, count = WORD(0);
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

METHOD(put, 1)
{
    Py_buffer data;
    if (PyObject_GetBuffer(arguments[0], &data, PyBUF_SIMPLE)) return NULL;
    uint32_t first = dma->moved;
    if (move(dma, (Count)data.len) && dma->buffer) memmove(dma->buffer + first, data.buf, (size_t)data.len);
    PyBuffer_Release(&data);
    return NONE;
}

static PyMethodDef methods[] = {ENTRY(start), ENTRY(cancel), ENTRY(finish), ENTRY(take), ENTRY(put), {NULL, NULL, 0, NULL}};
static PyMemberDef members[] = {
    {"left", T_UINT, offsetof(Dma, left), READONLY, NULL},
    {"active", T_BOOL, offsetof(Dma, active), READONLY, NULL},
    {NULL, 0, 0, 0, NULL},
};
static PyType_Slot slots[] = {PART_SLOTS(new_dma), {Py_tp_methods, methods}, {Py_tp_members, members}, {0, NULL}};
PyType_Spec dma_spec = {"ppgrig.virtual.cpu._meter.DmaChannel", sizeof(Dma), 0, PART_FLAGS | Py_TPFLAGS_BASETYPE, slots};
