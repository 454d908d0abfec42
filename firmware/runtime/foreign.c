/* What objects from GCC with newlib and libstdc++, or from Arm's compiler, expect of their own libraries. */
#include <assert.h>
#include <errno.h>
#include <stdint.h>

#include "ppg_log.h"
#include "runtime.h"

static int *error_number(void) {
    return &errno;
}
ALSO_NAMED(error_number, __errno);
ALSO_NAMED(error_number, __aeabi_errno_addr);

REPLACEABLE void __assert_func(const char *file, int line, const char *function, const char *expression) {
    __assert_fail(expression, file, line, function);
}

REPLACEABLE void __aeabi_assert(const char *expression, const char *file, int line) {
    __assert_fail(expression, file, line, "");
}

/* An image never exits, so nothing that is registered for the exit is kept. */
static int ignore_destructor(void) {
    return 0;
}
ALSO_NAMED(ignore_destructor, atexit);
ALSO_NAMED(ignore_destructor, __aeabi_atexit);
ALSO_NAMED(ignore_destructor, __cxa_atexit);
REPLACEABLE const char __dso_handle = 0;

REPLACEABLE int __cxa_guard_acquire(const uint32_t *guard) {
    return !(*guard & 1);
}

REPLACEABLE void __cxa_guard_release(uint32_t *guard) {
    *guard = 1;
}

static _Noreturn void leave(int status) {
    (void)status;
    ppg_log("exit() was called");
    __builtin_trap();
}
ALSO_NAMED(leave, exit);
ALSO_NAMED(leave, _exit);

static void throw_nothing(void) {
    ppg_log("A C++ exception was thrown, and images have none");
    __builtin_trap();
}
ALSO_NAMED(throw_nothing, _ZSt17__throw_bad_allocv);
ALSO_NAMED(throw_nothing, _ZSt28__throw_bad_array_new_lengthv);
ALSO_NAMED(throw_nothing, _ZSt25__throw_bad_function_callv);
ALSO_NAMED(throw_nothing, _ZSt20__throw_length_errorPKc);
ALSO_NAMED(throw_nothing, _ZSt19__throw_logic_errorPKc);
ALSO_NAMED(throw_nothing, _ZSt20__throw_out_of_rangePKc);
ALSO_NAMED(throw_nothing, _ZSt24__throw_out_of_range_fmtPKcz);
ALSO_NAMED(throw_nothing, __cxa_throw_bad_array_new_length);
ALSO_NAMED(throw_nothing, __cxa_guard_abort);
ALSO_NAMED(throw_nothing, __cxa_begin_catch);
ALSO_NAMED(throw_nothing, __cxa_end_catch);
ALSO_NAMED(throw_nothing, __cxa_end_cleanup);
ALSO_NAMED(throw_nothing, __cxa_rethrow);
ALSO_NAMED(throw_nothing, _Unwind_Resume);

/* GCC describes each class with virtual functions by one of these. Only dynamic_cast and catch look inside. */
static const uintptr_t no_type_methods[3];
ALSO_NAMED(no_type_methods, _ZTVN10__cxxabiv117__class_type_infoE);
ALSO_NAMED(no_type_methods, _ZTVN10__cxxabiv120__si_class_type_infoE);
ALSO_NAMED(no_type_methods, _ZTVN10__cxxabiv121__vmi_class_type_infoE);

/* newlib's <ctype.h> looks a character up here, one place on, so that EOF has an entry. */
enum { UPPER = 1, LOWER = 2, DIGIT = 4, SPACE = 8, PUNCTUATION = 16, CONTROL = 32, HEX_LETTER = 64, BLANK = 128 };
#define FROM_TO(first, last) [1 + (first) ... 1 + (last)]
REPLACEABLE const uint8_t _ctype_[257] = {
    FROM_TO(0, 8) = CONTROL,         FROM_TO('\t', '\r') = CONTROL | SPACE,  FROM_TO(14, 31) = CONTROL,
    [1 + ' '] = SPACE | BLANK,       FROM_TO('!', '/') = PUNCTUATION,        FROM_TO('0', '9') = DIGIT,
    FROM_TO(':', '@') = PUNCTUATION, FROM_TO('A', 'F') = UPPER | HEX_LETTER, FROM_TO('G', 'Z') = UPPER,
    FROM_TO('[', '`') = PUNCTUATION, FROM_TO('a', 'f') = LOWER | HEX_LETTER, FROM_TO('g', 'z') = LOWER,
    FROM_TO('{', '~') = PUNCTUATION, [1 + 127] = CONTROL,
};

REPLACEABLE const uintptr_t __stack_chk_guard = 0xFF0A0D00;

REPLACEABLE void __stack_chk_fail(void) {
    ppg_log("A function's stack frame was overwritten");
    __builtin_trap();
}
