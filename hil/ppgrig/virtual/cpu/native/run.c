/* Lets virtual time pass: runs the core, takes its exceptions, rings alarms and skips sleep. */
#include "meter.h"

/* Python handles signals and lets other threads in only between runs of the core. This is 20 ms. */
#define LONGEST_RUN_CYCLES 1280000

static int start_unicorn(Meter *meter)
{
    uint32_t thumb = get_register(meter, REG_EPSR) & EPSR_THUMB ? 1 : 0;
    meter->stop = STOP_NONE;
    meter->executing = true;
    int error = meter->unicorn.start(meter->unicorn.engine, get_register(meter, REG_PC) | thumb, 0, 0, 0);
    meter->executing = false;
    if (meter->aborted) undo_aborted(meter);
    return error;
}

/* Runs to the end of the block that holds this cycle, or less. Gives STOP_LIMIT unless Python has something
 * to see to, and -1 if it raised. */
int execute(Meter *meter, Count until_cycle)
{
    meter->limit = until_cycle;
    int error = start_unicorn(meter);
    if (PyErr_Occurred()) return -1;
    meter->aborted = false;
    if (meter->stop == STOP_EXCEPTION_RETURN) return return_from_exception(meter) ? STOP_LIMIT : -1;
    if (meter->stop == STOP_SVC) {
        fault(meter, SVCALL, 0);
        return STOP_LIMIT;
    }
    if (meter->stop != STOP_NONE) return meter->stop;
    if (error == ERROR_FETCH_UNMAPPED || error == ERROR_FETCH_PROT) return STOP_FETCH_FAILED;
    /* Unicorn returns after each of the hints without saying which it was. */
    int ending = meter->block->ending;
    if (!ending || get_register(meter, REG_PC) != meter->block->end) return error ? STOP_UNDEFINED : STOP_AT_ADDRESS;
    finish_block(meter, meter->block->end);
    leave_block(meter);
    if (ending != ENDING_YIELD) meter->state = ending == ENDING_WFI ? WAITING_FOR_INTERRUPT : WAITING_FOR_EVENT;
    return STOP_LIMIT;
}

static int holds(PyObject *condition)
{
    if (condition == Py_None) return 0;
    PyObject *result = PyObject_CallNoArgs(condition);
    int truth = result ? PyObject_IsTrue(result) : -1;
    Py_XDECREF(result);
    return truth;
}

/* Goes on until the deadline or until `until` comes true, which give STOP_DONE, or until Python is needed. */
int advance(Meter *meter, long long deadline, PyObject *until)
{
    Count next_break = meter->cycles + LONGEST_RUN_CYCLES;
    meter->paused = meter->aborted = false;
    for (;;) {
        int done = holds(until);
        if (done) return done < 0 ? -1 : STOP_DONE;
        long long present = now(meter);
        if (meter->next_alarm <= present) {
            if (!ring_due_alarms(meter)) return -1;
            continue;
        }
        if (meter->paused || meter->cycles >= next_break) return STOP_LIMIT;
        if (present >= deadline) return STOP_DONE;
        attend(meter);
        long long end = deadline < meter->next_alarm ? deadline : meter->next_alarm;
        if (meter->state == RUNNING) {
            if (end > present + LONGEST_RUN_CYCLES) end = present + LONGEST_RUN_CYCLES;
            int stop = execute(meter, end > meter->idle_ticks ? (Count)(end - meter->idle_ticks) : 0);
            if (stop != STOP_LIMIT) return stop;
        } else if (meter->state == HALTED) {
            return STOP_HALTED;
        } else {
            meter->idle_ticks += end - present;
            if (meter->state < HALTED) meter->sleep_ticks += end - present;
        }
    }
}
