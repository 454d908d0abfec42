/* The parts of Nordic's peripherals that firmware uses for every sample. _meter.pyi documents them.
 * Their registers stay in the Python dict of their RegisterPage. */
#ifndef PERIPHERALS_H
#define PERIPHERALS_H

#include "../../cpu/native/binding.h"

enum { FIRST_EVENT = 0x100, SHORTS = 0x200, INTEN = 0x300 };

/* Each part keeps the arguments that made it, and borrows its other objects from them. */
#define PART_HEAD \
    PyObject_HEAD \
    PyObject *arguments, *values; \
    Meter *meter;

typedef struct {
    PART_HEAD
} Part;

typedef struct {
    PART_HEAD
    PyObject *shortcuts, *ppi_routes, *on_written;
    unsigned int base;
    Count raised;
} Events;

typedef struct {
    PART_HEAD
    unsigned int offset, unit_bytes, count_mask, left, moved;
    uint8_t *buffer, first_byte; /* no buffer outside RAM, where the chip sends rubbish and gives no error */
    char active;
} Dma;

#if defined(__GNUC__)
#pragma GCC visibility push(hidden)
#endif

extern PyType_Spec events_spec, counter_spec, dma_spec, twim_spec;
extern PyTypeObject *events_type, *dma_type;

void *new_part(PyTypeObject *type, PyObject *arguments, PyObject *meter, PyObject *values);
int traverse_part(Part *part, visitproc visit, void *arg);
void free_part(Part *part);
uint32_t get_value(PyObject *values, unsigned offset);
void set_value(PyObject *values, unsigned offset, uint32_t value);
bool raise_event(Events *events, unsigned event, bool to_ppi);
void start_dma(Dma *dma);
void finish_dma(Dma *dma);
PyObject *take_from_dma(Dma *dma, uint32_t count);
bool put_in_dma(Dma *dma, PyObject *bytes);

#if defined(__GNUC__)
#pragma GCC visibility pop
#endif

#define PART_SLOTS(make) \
    {Py_tp_new, (void *)make}, {Py_tp_dealloc, (void *)free_part}, {Py_tp_traverse, (void *)traverse_part}
#define PART_FLAGS (Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC)

static inline Count event_bit(unsigned event)
{
    return 1ull << (event - FIRST_EVENT) / 4 % 64;
}

#endif
