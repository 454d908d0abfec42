/* The parts of the C and C++ libraries that need a system. Only those that an algorithm calls get linked. */
#ifndef RUNTIME_H
#define RUNTIME_H

/* An algorithm's own definition wins. */
#define REPLACEABLE __attribute__((weak))
#define ALSO_NAMED(function, name) extern __typeof__(function) name __attribute__((weak, alias(#function)))

#endif
