/* The memory functions that a compiler may call even in freestanding code. Algorithms are charged for
 * them, so they move words; the M4 allows that at any alignment. */
#include <stddef.h>
#include <stdint.h>

typedef uint32_t __attribute__((aligned(1), may_alias)) any_word;

/* Copies upwards, which memmove relies on. */
static void copy_up(void *destination, const void *source, size_t count) {
    uint8_t *to = destination;
    const uint8_t *from = source;
    for (; count >= 4; count -= 4, to += 4, from += 4) {
        *(any_word *)to = *(const any_word *)from;
    }
    while (count--) {
        *to++ = *from++;
    }
}

static void move(void *destination, const void *source, size_t count) {
    if ((uintptr_t)destination - (uintptr_t)source >= count) {
        copy_up(destination, source, count);
        return;
    }
    uint8_t *to = (uint8_t *)destination + count;
    const uint8_t *from = (const uint8_t *)source + count;
    for (; count >= 4; count -= 4) {
        to -= 4;
        from -= 4;
        *(any_word *)to = *(const any_word *)from;
    }
    while (count--) {
        *--to = *--from;
    }
}

static void fill(void *destination, size_t count, int value) {
    uint8_t *to = destination;
    for (; count >= 4; count -= 4, to += 4) {
        *(any_word *)to = (uint8_t)value * 0x01010101u;
    }
    while (count--) {
        *to++ = (uint8_t)value;
    }
}

static void clear(void *destination, size_t count) {
    fill(destination, count, 0);
}

__attribute__((weak)) void *memcpy(void *destination, const void *source, size_t count) {
    copy_up(destination, source, count);
    return destination;
}

__attribute__((weak)) void *memmove(void *destination, const void *source, size_t count) {
    move(destination, source, count);
    return destination;
}

__attribute__((weak)) void *memset(void *destination, int value, size_t count) {
    fill(destination, count, value);
    return destination;
}

#define ARM_ABI_NAMES(name, function)                                    \
    __typeof__(function) name __attribute__((alias(#function)));         \
    __typeof__(function) name##4 __attribute__((alias(#function)));      \
    __typeof__(function) name##8 __attribute__((alias(#function)))

ARM_ABI_NAMES(__aeabi_memcpy, copy_up);
ARM_ABI_NAMES(__aeabi_memmove, move);
ARM_ABI_NAMES(__aeabi_memset, fill);
ARM_ABI_NAMES(__aeabi_memclr, clear);
