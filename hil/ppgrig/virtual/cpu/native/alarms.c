/* The alarms that peripherals set in virtual time. timeline.py is their face. */
#include "meter.h"

#include <stdlib.h>
#include <string.h>

/* Its index, or alarm_count if it has none, or -1 if Python raised. Equal methods are seldom one object. */
static int find_alarm(const Meter *meter, PyObject *action, Py_hash_t hash)
{
    if (hash == -1) return -1;
    unsigned index = 0;
    for (; index < meter->alarm_count; index++) {
        if (meter->alarms[index].hash != hash) continue;
        int same = PyObject_RichCompareBool(meter->alarms[index].action, action, Py_EQ);
        if (same) return same < 0 ? -1 : (int)index;
    }
    return (int)index;
}

static void find_next(Meter *meter)
{
    meter->next_alarm = NEVER;
    for (unsigned index = 0; index < meter->alarm_count; index++)
        if (meter->alarms[index].tick < meter->next_alarm) meter->next_alarm = meter->alarms[index].tick;
}

/* The caller takes over the reference. */
static PyObject *remove_alarm(Meter *meter, unsigned index)
{
    PyObject *action = meter->alarms[index].action;
    memmove(&meter->alarms[index], &meter->alarms[index + 1], (--meter->alarm_count - index) * sizeof(Alarm));
    find_next(meter);
    return action;
}

bool set_alarm(Meter *meter, PyObject *action, long long tick)
{
    Py_hash_t hash = PyObject_Hash(action);
    int index = find_alarm(meter, action, hash);
    if (index < 0) return false;
    if ((unsigned)index == meter->alarm_room) {
        Alarm *larger = realloc(meter->alarms, (meter->alarm_room + 16) * sizeof(Alarm));
        if (!larger) return PyErr_NoMemory();
        meter->alarms = larger;
        meter->alarm_room += 16;
    }
    if ((unsigned)index == meter->alarm_count) meter->alarms[meter->alarm_count++] = (Alarm){Py_NewRef(action), hash, 0};
    meter->alarms[index].tick = tick;
    find_next(meter);
    long long limit = meter->next_alarm - meter->idle_ticks;
    if (limit < (long long)meter->limit) meter->limit = limit < 0 ? 0 : (Count)limit;
    return true;
}

bool cancel_alarm(Meter *meter, PyObject *action)
{
    int index = find_alarm(meter, action, PyObject_Hash(action));
    if (index >= 0 && (unsigned)index < meter->alarm_count) Py_DECREF(remove_alarm(meter, (unsigned)index));
    return index >= 0;
}

/* Within an action it does nothing, as those that are due follow that one. */
bool ring_due_alarms(Meter *meter)
{
    if (meter->ringing_at != NEVER) return true;
    for (long long present = now(meter); meter->next_alarm <= present;) {
        unsigned index = 0;
        while (meter->alarms[index].tick != meter->next_alarm) index++;
        meter->ringing_at = meter->next_alarm;
        meter->steady = false;
        PyObject *action = remove_alarm(meter, index), *result = PyObject_CallNoArgs(action);
        meter->ringing_at = NEVER;
        Py_DECREF(action);
        if (!result) return false;
        Py_DECREF(result);
    }
    return true;
}
