/* What musl's formatting needs beside it, where there are no threads, files or locales. */
#include <errno.h>
#include <stddef.h>

#include "runtime.h"

static int nothing(void) {
    return 0;
}
ALSO_NAMED(nothing, __lockfile);
ALSO_NAMED(nothing, __unlockfile);
ALSO_NAMED(nothing, __stdio_exit_needed);

REPLACEABLE int wctomb(char *byte, wchar_t wide) {
    *byte = wide < 128 ? (char)wide : '?';
    return 1;
}

REPLACEABLE size_t mbrtowc(wchar_t *wide, const char *byte) {
    *wide = (unsigned char)*byte;
    return 1;
}

REPLACEABLE int mbsinit(void) {
    return 1;
}

REPLACEABLE const char *strerror(void) {
    return "error";
}

REPLACEABLE int *___errno_location(void) {
    return &errno;
}
