/* What the C and C++ libraries leave to the system. Only those that an algorithm needs get linked. */
#include "ppg_log.h"

#define HOOK __attribute__((weak))

/* Not _Noreturn, or the compiler would not keep the return address that a backtrace needs. */
HOOK void abort(void) {
    ppg_log("abort() was called");
    __builtin_trap();
}

HOOK void __assert_fail(const char *expression, const char *file, int line, const char *function) {
    char place[] = "at line 00000 of:";
    for (char *digit = place + 12; digit >= place + 8; digit--, line /= 10) {
        *digit = line ? (char)('0' + line % 10) : ' ';
    }
    ppg_log("Assertion failed:");
    ppg_log(expression);
    ppg_log(place);
    ppg_log(file);
    ppg_log(function);
    __builtin_trap();
}

HOOK int *__errno_location(void) {
    static int error_number;
    return &error_number;
}

HOOK void __cxa_pure_virtual(void) {
    abort();
}

/* The two forms of operator delete, which a virtual destructor names even though nothing is allocated. */
HOOK void _ZdlPv(void *object) {
    (void)object;
}

HOOK void _ZdlPvj(void *object, unsigned size) {
    (void)object, (void)size;
}
