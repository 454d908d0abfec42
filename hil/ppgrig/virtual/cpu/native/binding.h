/* Short ways to write methods for Python. */
#ifndef BINDING_H
#define BINDING_H

#include "meter.h"

/* Every method takes its arguments as an array, which spares building a tuple. */
#define METHOD_OF(Type, self, name, wanted) \
    static PyObject *do_##name(Type *self, PyObject *const *arguments); \
    static PyObject *method_##name(Type *self, PyObject *const *arguments, Py_ssize_t count) \
    { \
        if (count != wanted) return PyErr_Format(PyExc_TypeError, #name "() takes %d arguments", wanted); \
        PyObject *result = do_##name(self, arguments); \
        if (result && PyErr_Occurred()) Py_CLEAR(result); \
        return result; \
    } \
    static PyObject *do_##name(Type *self, PyObject *const *arguments)
#define ENTRY(name) {#name, (PyCFunction)(void (*)(void))method_##name, METH_FASTCALL, NULL}
#define WORD(index) ((uint32_t)PyLong_AsUnsignedLongMask(arguments[index]))
#define NONE ((void)arguments, Py_NewRef(Py_None))
#define DO(statement) { statement; return NONE; }

#endif
