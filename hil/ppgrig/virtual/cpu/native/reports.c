/* The meter's records as Python lists. _meter.pyi documents them. */
#include "meter.h"

/* Takes over both references, and gives the list back unless anything failed. */
PyObject *append_row(PyObject *list, PyObject *item)
{
    if (list && (!item || PyList_Append(list, item))) Py_CLEAR(list);
    Py_XDECREF(item);
    return list;
}

PyObject *report_blocks(Meter *meter, PyObject *unused)
{
    (void)unused;
    settle_loops(meter);
    PyObject *rows = PyList_New(0);
    for (unsigned index = 0; index < BUCKET_COUNT; index++) {
        for (Block *block = meter->buckets[index]; rows && block; block = block->next_in_bucket) {
            if (!block->runs) continue;
            long long cycles = (long long)(block->runs * block->cycles) + block->cycle_correction;
            long long instructions = (long long)(block->runs * block->instructions) + block->instruction_correction;
            rows = append_row(rows, Py_BuildValue("ILL", block->address, cycles, instructions));
        }
    }
    return rows;
}

PyObject *report_alarms(Meter *meter, PyObject *unused)
{
    (void)unused;
    PyObject *rows = PyList_New(0);
    for (unsigned index = 0; rows && index < meter->alarm_count; index++)
        rows = append_row(rows, Py_BuildValue("OL", meter->alarms[index].action, meter->alarms[index].tick));
    return rows;
}

PyObject *report_calls(Meter *meter, PyObject *unused)
{
    (void)unused;
    settle_calls(meter);
    const Node *nodes = meter->records->nodes;
    PyObject *rows = PyList_New(0);
    for (const Node *node = nodes + 1; rows && node < nodes + meter->node_count; node++)
        rows = append_row(rows, Py_BuildValue("nIKK", (Py_ssize_t)(node->parent - nodes), node->function, node->calls,
                                              node->cycles));
    return rows;
}

static PyObject *report_span(const Span *span)
{
    PyObject *path = PyList_New(0);
    for (unsigned index = 0; path && index < span->path_length; index++)
        path = append_row(path, Py_BuildValue("II", span->path[index].function, span->path[index].entry_sp));
    return path ? Py_BuildValue("IIN", span->lowest, span->highest, path) : NULL;
}

PyObject *report_main_spans(Meter *meter, PyObject *unused)
{
    (void)unused;
    const Span *spans = meter->records->main_spans;
    PyObject *rows = PyList_New(0);
    for (unsigned index = 0; rows && index < meter->main_span_count; index++)
        rows = append_row(rows, report_span(&spans[index]));
    return rows ? Py_BuildValue("Nn", rows, (Py_ssize_t)(meter->main_span - spans)) : NULL;
}

PyObject *report_threads(Meter *meter, PyObject *unused)
{
    (void)unused;
    settle_modes(meter);
    PyObject *rows = PyList_New(0);
    for (unsigned index = 0; rows && index < meter->thread_count; index++) {
        const Thread *thread = &meter->records->threads[index];
        rows = append_row(rows, Py_BuildValue("IKN", thread->id, thread->cycles, report_span(&thread->span)));
    }
    return rows;
}
