/* The counter of a TIMER or an RTC. It is worked out from virtual time, and is the action of its own alarm. */
#include "peripherals.h"

#define METHOD(name, wanted) METHOD_OF(Counter, counter, name, wanted)

enum { TICK = 0x100, OVERFLOW_EVENT = 0x104, COMPARE = 0x140, CC = 0x540 };

typedef struct {
    PART_HEAD
    Events *events;
    unsigned int compare_count;
    long long periods, ticks; /* so many periods of its clock last so many ticks */
    bool runs;
    long long periods_per_count, counted_to; /* the period at which the count last changed */
    uint32_t count, mask, enabled_events, routed_events;
} Counter;

static PyObject *new_counter(PyTypeObject *type, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    Events *events;
    unsigned int compare_count;
    long long periods, ticks;
    if (!PyArg_ParseTuple(arguments, "O!ILL", events_type, &events, &compare_count, &periods, &ticks)) return NULL;
    Counter *counter = new_part(type, arguments, (PyObject *)events->meter, events->values);
    if (!counter) return NULL;
    counter->events = events;
    counter->compare_count = compare_count;
    counter->periods = periods;
    counter->ticks = ticks;
    counter->periods_per_count = 1;
    return (PyObject *)counter;
}

static long long present_period(const Counter *counter)
{
    return now(counter->meter) * counter->periods / counter->ticks;
}

static void catch_up(Counter *counter)
{
    long long period = present_period(counter);
    if (counter->runs) {
        /* Rounded down, as an alarm may ring for a time before the last access. */
        long long elapsed = period - counter->counted_to, length = counter->periods_per_count;
        long long counts = elapsed / length - (elapsed % length < 0);
        counter->count = (counter->count + (uint32_t)counts) & counter->mask;
        period = counter->counted_to + counts * length;
    }
    counter->counted_to = period;
}

static long long tick_after(const Counter *counter, long long counts)
{
    long long period = counter->counted_to + counts * counter->periods_per_count;
    return (period * counter->ticks + counter->periods - 1) / counter->periods;
}

/* The events are numbered: first the compares, then the tick and the overflow. */
static unsigned event_at(const Counter *counter, unsigned index)
{
    return index < counter->compare_count ? COMPARE + 4 * index : TICK + 4 * (index - counter->compare_count);
}

static uint32_t count_at(const Counter *counter, unsigned event)
{
    if (event >= COMPARE) return get_value(counter->values, CC + event - COMPARE) & counter->mask;
    return event == OVERFLOW_EVENT ? 0 : counter->count + 1;
}

static bool plan(Counter *counter)
{
    long long counts = NEVER;
    for (unsigned index = 0; counter->runs && index < counter->compare_count + 2; index++) {
        unsigned event = event_at(counter, index);
        if (!(counter->enabled_events & event_bit(event))) continue;
        long long ahead = ((count_at(counter, event) - counter->count - 1) & counter->mask) + 1ll;
        if (ahead < counts) counts = ahead;
    }
    if (counts == NEVER) return cancel_alarm(counter->meter, (PyObject *)counter);
    return set_alarm(counter->meter, (PyObject *)counter, tick_after(counter, counts));
}

static PyObject *ring(Counter *counter, PyObject *arguments, PyObject *keywords)
{
    (void)keywords;
    catch_up(counter);
    Count reached = 0; /* found first, since a shortcut may clear the count */
    for (unsigned index = 0; index < counter->compare_count + 2; index++) {
        unsigned event = event_at(counter, index);
        if (counter->enabled_events & event_bit(event) && (event == TICK || count_at(counter, event) == counter->count))
            reached |= event_bit(event);
    }
    for (unsigned index = 0; index < counter->compare_count + 2; index++) {
        unsigned event = event_at(counter, index);
        if (reached & event_bit(event) && !raise_event(counter->events, event, counter->routed_events & event_bit(event)))
            return NULL;
    }
    return plan(counter) ? NONE : NULL;
}

METHOD(catch_up, 0) DO(catch_up(counter))

METHOD(configure, 5)
{
    counter->runs = PyObject_IsTrue(arguments[0]) > 0;
    counter->periods_per_count = WORD(1) ? WORD(1) : 1;
    counter->mask = WORD(2);
    counter->enabled_events = WORD(3);
    counter->routed_events = WORD(4);
    return plan(counter) ? NONE : NULL;
}

METHOD(read, 0)
{
    (void)arguments;
    catch_up(counter);
    hold_until(counter->meter, tick_after(counter, 1));
    return PyLong_FromUnsignedLong(counter->count);
}

METHOD(write_compare, 2)
{
    catch_up(counter);
    set_value(counter->values, WORD(0), WORD(1));
    return plan(counter) ? NONE : NULL;
}

METHOD(capture, 1)
{
    catch_up(counter);
    hold_until(counter->meter, tick_after(counter, 1));
    if (get_value(counter->values, WORD(0)) == counter->count) return NONE;
    set_value(counter->values, WORD(0), counter->count);
    return plan(counter) ? NONE : NULL;
}

METHOD(count_from, 1)
{
    catch_up(counter);
    counter->count = WORD(0);
    return plan(counter) ? NONE : NULL;
}

METHOD(restart, 0)
{
    counter->count = 0;
    counter->counted_to = present_period(counter);
    return plan(counter) ? NONE : NULL;
}

METHOD(count_one, 0)
{
    (void)arguments;
    counter->count = (counter->count + 1) & counter->mask;
    return ring(counter, NULL, NULL);
}

static PyMethodDef methods[] = {
    ENTRY(catch_up), ENTRY(configure), ENTRY(read), ENTRY(write_compare), ENTRY(capture),
    ENTRY(count_from), ENTRY(restart), ENTRY(count_one), {NULL, NULL, 0, NULL},
};
static PyType_Slot slots[] = {PART_SLOTS(new_counter), {Py_tp_call, (void *)ring}, {Py_tp_methods, methods}, {0, NULL}};
PyType_Spec counter_spec = {"ppgrig.virtual.cpu._meter.Counter", sizeof(Counter), 0, PART_FLAGS, slots};
