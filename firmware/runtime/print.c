/* Standard output and standard error, which both go to the rig's log a line at a time. */
#include <stdarg.h>
#include <stddef.h>

#include "ppg_log.h"
#include "runtime.h"

#define MOST_BYTES_A_CALL 256

int vsnprintf(char *text, size_t size, const char *format, va_list values);

/* No stream is ever looked at. newlib's headers find theirs through _impure_ptr. */
static void *const no_streams[4];
REPLACEABLE const void *const stdout = no_streams;
REPLACEABLE const void *const stderr = no_streams;
REPLACEABLE const void *const _impure_ptr = no_streams;

static int put(int character) {
    static char line[PPG_LOG_MAX_BYTES + 1];
    static size_t length;
    if (character != '\n' && character != '\r') {
        line[length++] = (char)character;
    }
    if (length && (character == '\n' || length == PPG_LOG_MAX_BYTES)) {
        line[length] = 0;
        length = 0;
        ppg_log(line);
    }
    return character;
}
ALSO_NAMED(put, putchar);
ALSO_NAMED(put, putc);
ALSO_NAMED(put, fputc);

static int put_text(const char *text) {
    while (*text) {
        put(*text++);
    }
    return 0;
}
ALSO_NAMED(put_text, fputs);

REPLACEABLE int puts(const char *text) {
    put_text(text);
    return put('\n');
}

REPLACEABLE size_t fwrite(const char *bytes, size_t each_bytes, size_t count) {
    for (size_t index = 0; index < each_bytes * count; index++) {
        put(bytes[index]);
    }
    return count;
}

REPLACEABLE int fflush(void) {
    return 0;
}

REPLACEABLE int vprintf(const char *format, va_list values) {
    char text[MOST_BYTES_A_CALL];
    int length = vsnprintf(text, sizeof text, format, values);
    put_text(text);
    if (length >= (int)sizeof text) {
        put_text("...\n");
    }
    return length;
}

REPLACEABLE int printf(const char *format, ...) {
    va_list values;
    va_start(values, format);
    int length = vprintf(format, values);
    va_end(values);
    return length;
}
ALSO_NAMED(printf, iprintf);

REPLACEABLE int fprintf(void *stream, const char *format, ...) {
    (void)stream;
    va_list values;
    va_start(values, format);
    int length = vprintf(format, values);
    va_end(values);
    return length;
}
ALSO_NAMED(fprintf, fiprintf);
