/* A TWIM's queue of tasks, and its transfers with a plain chip: each takes its time, then reaches the chip whole.
 * twim.py makes the transfers that go in steps. It is the action of its own alarm. */
#include "peripherals.h"

#include <string.h>

#define METHOD(name, wanted) METHOD_OF(Twim, twim, name, wanted)

enum { STOPPED = 0x104, ERROR = 0x124, SUSPENDED = 0x148, RXSTARTED = 0x14C, TXSTARTED = 0x150 };
enum { LASTRX = 0x15C, LASTTX = 0x160, ERRORSRC = 0x4C4, PSEL = 0x508, FREQUENCY = 0x524, ADDRESS = 0x588 };
enum { ADDRESS_NACK = 2, DATA_NACK = 4, LASTTX_SUSPEND = 1 << 8, BITS_PER_BYTE = 9, NOBODY = -1 };
enum { MOST_WAITING = 64 }; /* further tasks are lost, as the chip has no queue at all */

typedef struct Twim Twim;
typedef bool (*Task)(Twim *twim); /* like all here, false if Python raised */

struct Twim {
    PART_HEAD
    Events *events;
    Dma *sending, *receiving;
    PyObject *chips, *nack, *steps;
    int address;
    bool busy, stopping, suspended, is_in_steps;
    bool write_is_open; /* it stays open across SUSPEND, and the next one continues it */
    PyObject *unsent;   /* a plain chip gets a write whole, when it ends */
    Task then, waiting[MOST_WAITING];
    unsigned waiting_count;
};

static PyObject *write_name, *read_name;

static PyObject *new_twim(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    Events *events;
    Dma *sending, *receiving;
    PyObject *chips, *nack, *steps;
    if (!PyArg_ParseTuple(arguments, "O!O!O!O!OO", events_type, &events, dma_type, &sending, dma_type, &receiving,
                          &PyDict_Type, &chips, &nack, &steps))
        return NULL;
    if (!write_name && !(write_name = PyUnicode_InternFromString("write"))) return NULL;
    if (!read_name && !(read_name = PyUnicode_InternFromString("read"))) return NULL;
    Twim *twim = new_part(type, arguments, (PyObject *)events->meter, events->values);
    if (!twim) return NULL;
    twim->events = events;
    twim->sending = sending;
    twim->receiving = receiving;
    twim->chips = chips;
    twim->nack = nack;
    twim->steps = steps;
    twim->address = NOBODY;
    return (PyObject *)twim;
}

static void free_twim(Twim *twim)
{
    Py_CLEAR(twim->unsent);
    free_part((Part *)twim);
}

static bool succeeded(PyObject *result)
{
    Py_XDECREF(result);
    return result != NULL;
}

static bool occupy(Twim *twim, Count bits, Task then)
{
    uint32_t frequency = get_value(twim->values, FREQUENCY);
    double bit_ticks = 0x1p34 / (frequency > 1 << 20 ? frequency : 1 << 20); /* as in serial_block.py */
    twim->busy = true;
    twim->then = then;
    return set_alarm(twim->meter, (PyObject *)twim, now(twim->meter) + (long long)((double)bits * bit_ticks + 0.5));
}

static bool do_waiting(Twim *twim)
{
    while (twim->waiting_count && !twim->busy && !twim->suspended) {
        Task task = twim->waiting[0];
        memmove(twim->waiting, twim->waiting + 1, --twim->waiting_count * sizeof(Task));
        if (!task(twim)) return false;
    }
    return true;
}

static bool release(Twim *twim)
{
    twim->busy = false;
    return do_waiting(twim);
}

static bool when_free(Twim *twim, Task task)
{
    if (twim->waiting_count < MOST_WAITING) twim->waiting[twim->waiting_count++] = task;
    return do_waiting(twim);
}

/* The bus is held until the firmware asks for STOP. */
static bool refuse(Twim *twim, uint32_t error)
{
    set_value(twim->values, ERRORSRC, get_value(twim->values, ERRORSRC) | error);
    return raise_event(twim->events, ERROR, true);
}

static bool end(Twim *twim, Dma *dma, unsigned event, uint32_t error)
{
    finish_dma(dma);
    return (error ? refuse(twim, error) : !event || raise_event(twim->events, event, true)) && release(twim);
}

/* Borrowed, or NULL. */
static PyObject *addressed_chip(const Twim *twim)
{
    PyObject *address = PyLong_FromLong(twim->address);
    PyObject *chip = address ? PyDict_GetItemWithError(twim->chips, address) : NULL;
    Py_XDECREF(address);
    return chip;
}

/* NULL with no error set if the chip did not acknowledge. It takes over `argument`. */
static PyObject *call_chip(Twim *twim, PyObject *method, PyObject *argument)
{
    PyObject *chip = argument ? addressed_chip(twim) : NULL;
    PyObject *result = chip ? PyObject_CallMethodObjArgs(chip, method, argument, NULL) : NULL;
    Py_XDECREF(argument);
    if (!result && PyErr_Occurred() && PyErr_ExceptionMatches(twim->nack)) PyErr_Clear();
    return result;
}

/* 1 if all was acknowledged, 0 if not, -1 if Python raised. */
static int deliver_write(Twim *twim)
{
    PyObject *data = twim->unsent;
    twim->unsent = NULL;
    if (!data || succeeded(call_chip(twim, write_name, data))) return 1;
    return !PyErr_Occurred() && refuse(twim, ADDRESS_NACK) ? 0 : -1;
}

static bool leave_target(Twim *twim)
{
    if (!twim->is_in_steps) return true;
    twim->is_in_steps = false;
    return succeeded(PyObject_CallMethod(twim->steps, "leave_target", NULL));
}

static bool start(Twim *twim, Dma *dma, Task whole, const char *in_steps, unsigned event)
{
    bool is_wired = !((get_value(twim->values, PSEL) | get_value(twim->values, PSEL + 4)) >> 31);
    twim->address = is_wired ? (int)(get_value(twim->values, ADDRESS) & 0x7F) : NOBODY;
    start_dma(dma);
    if (addressed_chip(twim)) {
        if (!leave_target(twim) || !occupy(twim, 1 + BITS_PER_BYTE * (1 + (Count)dma->left), whole)) return false;
    } else {
        twim->busy = twim->is_in_steps = true;
        if (!succeeded(PyObject_CallMethod(twim->steps, in_steps, "i", twim->write_is_open))) return false;
    }
    return raise_event(twim->events, event, true);
}

static bool suspend(Twim *twim)
{
    twim->suspended = true;
    return raise_event(twim->events, SUSPENDED, true);
}

static bool suspends_next(const Twim *twim)
{
    for (unsigned index = 0; index < twim->waiting_count; index++)
        if (twim->waiting[index] == suspend) return true;
    return get_value(twim->values, SHORTS) & LASTTX_SUSPEND;
}

static bool write_whole(Twim *twim)
{
    /* With MAXCNT at 0 there is no last byte, so no event and no shortcut. */
    unsigned event = twim->sending->left ? LASTTX : 0;
    PyObject *data = take_from_dma(twim->sending, twim->sending->left);
    if (twim->unsent)
        PyBytes_ConcatAndDel(&twim->unsent, data);
    else
        twim->unsent = data;
    if (!twim->unsent) return false;
    finish_dma(twim->sending);
    int acknowledged = (twim->write_is_open = suspends_next(twim)) ? 1 : deliver_write(twim);
    if (!acknowledged) finish_dma(twim->sending);
    return acknowledged >= 0 && (!acknowledged || !event || raise_event(twim->events, event, true)) && release(twim);
}

static bool start_tx(Twim *twim)
{
    if ((int)(get_value(twim->values, ADDRESS) & 0x7F) != twim->address) {
        twim->write_is_open = false;
        if (deliver_write(twim) < 0) return false;
    }
    return start(twim, twim->sending, write_whole, "write", TXSTARTED);
}

static bool receive(Twim *twim, PyObject *data)
{
    return put_in_dma(twim->receiving, data) && end(twim, twim->receiving, twim->receiving->moved ? LASTRX : 0, 0);
}

static bool read_whole(Twim *twim)
{
    PyObject *data = call_chip(twim, read_name, PyLong_FromUnsignedLong(twim->receiving->left));
    bool is_well = data ? receive(twim, data) : !PyErr_Occurred() && end(twim, twim->receiving, 0, ADDRESS_NACK);
    Py_XDECREF(data);
    return is_well;
}

static bool start_rx(Twim *twim)
{
    twim->write_is_open = false;
    int acknowledged = deliver_write(twim);
    if (!acknowledged) finish_dma(twim->sending);
    return acknowledged > 0 ? start(twim, twim->receiving, read_whole, "read", RXSTARTED) : !acknowledged;
}

static bool stopped(Twim *twim)
{
    twim->stopping = false;
    return leave_target(twim) && raise_event(twim->events, STOPPED, true) && release(twim);
}

static bool stop(Twim *twim)
{
    twim->write_is_open = false;
    if (deliver_write(twim) < 0) return false;
    twim->stopping = true;
    return occupy(twim, 1, stopped);
}

static PyObject *ring(Twim *twim, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    return twim->then(twim) ? NONE : NULL;
}

#define TRY(call) { return (call) ? NONE : NULL; }

METHOD(start_tx, 0) TRY(when_free(twim, start_tx))
METHOD(start_rx, 0) TRY(when_free(twim, start_rx))
METHOD(suspend, 0) TRY(when_free(twim, suspend))
METHOD(received, 1) TRY(receive(twim, arguments[0]))
METHOD(end_read, 1) TRY(end(twim, twim->receiving, 0, WORD(0)))
METHOD(end_write, 1) TRY(end(twim, twim->sending, 0, WORD(0)))

/* A second STOP makes no second event. */
METHOD(stop, 0)
{
    bool is_stopping = twim->waiting_count ? twim->waiting[twim->waiting_count - 1] == stop : twim->stopping;
    TRY(is_stopping || when_free(twim, stop))
}

METHOD(resume, 0)
{
    twim->suspended = false;
    TRY(do_waiting(twim))
}

METHOD(written, 1)
{
    bool acknowledged = PyObject_IsTrue(arguments[0]) > 0;
    twim->write_is_open = acknowledged && suspends_next(twim);
    TRY(end(twim, twim->sending, LASTTX, acknowledged ? 0 : DATA_NACK))
}

METHOD(abandon, 0)
{
    twim->busy = twim->stopping = twim->suspended = twim->write_is_open = twim->is_in_steps = false;
    twim->waiting_count = 0;
    Py_CLEAR(twim->unsent);
    TRY(cancel_alarm(twim->meter, (PyObject *)twim))
}

static PyMethodDef methods[] = {
    ENTRY(start_tx), ENTRY(start_rx), ENTRY(stop), ENTRY(suspend), ENTRY(resume), ENTRY(abandon),
    ENTRY(written), ENTRY(received), ENTRY(end_write), ENTRY(end_read), {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {
    {Py_tp_new, (void *)new_twim}, {Py_tp_dealloc, (void *)free_twim}, {Py_tp_traverse, (void *)traverse_part},
    {Py_tp_call, (void *)ring},    {Py_tp_methods, methods},           {0, NULL},
};
PyType_Spec twim_spec = {"ppgrig.virtual.cpu._meter.TwimTransfers", sizeof(Twim), 0, PART_FLAGS, slots};
