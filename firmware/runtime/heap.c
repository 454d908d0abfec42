/* A first-fit heap above the static data. It never shrinks, so its size is its peak. */
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "ppg_log.h"
#include "runtime.h"

typedef struct block {
    size_t bytes;       /* with this header */
    struct block *next; /* by address, while it is free */
} block;

extern char __HeapBase[], __HeapLimit[];

/* The rig reads this, since memory that was taken and never written cannot be seen otherwise. */
volatile uint32_t ppg_heap_peak_bytes;

static block *free_blocks;

static block *after(block *each) {
    return (block *)((char *)each + each->bytes);
}

static char *heap_end(void) {
    return __HeapBase + ppg_heap_peak_bytes;
}

static int grow(size_t bytes) {
    if (bytes > (size_t)(__HeapLimit - heap_end())) {
        return 0;
    }
    ppg_heap_peak_bytes += bytes;
    return 1;
}

static void release(block *freed) {
    block *before = NULL, **link = &free_blocks;
    for (; *link && *link < freed; link = &before->next) {
        before = *link;
    }
    freed->next = *link;
    *link = freed;
    if (after(freed) == freed->next) {
        *freed = (block){freed->bytes + freed->next->bytes, freed->next->next};
    }
    if (before && after(before) == freed) {
        *before = (block){before->bytes + freed->bytes, freed->next};
    }
}

/* Cuts a block after `bytes`, and returns the rest. */
static block *split(block *whole, size_t bytes) {
    block *rest = (block *)((char *)whole + bytes);
    *rest = (block){whole->bytes - bytes, whole->next};
    whole->bytes = bytes;
    return rest;
}

static block *take(size_t bytes) {
    for (block **link = &free_blocks; *link; link = &(*link)->next) {
        block *found = *link;
        if (found->bytes < bytes && (char *)after(found) == heap_end() && grow(bytes - found->bytes)) {
            found->bytes = bytes;
        }
        if (found->bytes >= bytes) {
            *link = found->bytes > bytes ? split(found, bytes) : found->next;
            return found;
        }
    }
    block *fresh = (block *)heap_end();
    if (!grow(bytes)) {
        return NULL;
    }
    fresh->bytes = bytes;
    return fresh;
}

static void *refuse(void) {
    ppg_log("The heap is full");
    errno = ENOMEM;
    return NULL;
}

REPLACEABLE void *malloc(size_t bytes) {
    block *taken = bytes > INT32_MAX ? NULL : take((bytes + 2 * sizeof(block) - 1) & -sizeof(block));
    return taken ? taken + 1 : refuse();
}

REPLACEABLE void free(void *memory) {
    if (memory) {
        release((block *)memory - 1);
    }
}

REPLACEABLE void *calloc(size_t count, size_t each_bytes) {
    size_t bytes;
    void *memory = __builtin_mul_overflow(count, each_bytes, &bytes) ? refuse() : malloc(bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

REPLACEABLE void *realloc(void *old, size_t bytes) {
    size_t old_bytes = old ? ((block *)old - 1)->bytes - sizeof(block) : 0;
    if (old && bytes <= old_bytes) {
        return old;
    }
    void *memory = malloc(bytes);
    if (memory && old) {
        memcpy(memory, old, old_bytes);
        free(old);
    }
    return memory;
}

REPLACEABLE void *aligned_alloc(size_t alignment, size_t bytes) {
    block *first = bytes > INT32_MAX ? refuse() : malloc(bytes + alignment);
    size_t skipped = -(uintptr_t)first & (alignment - 1);
    if (!skipped) {
        return first;
    }
    block *aligned = split(first - 1, skipped);
    release(first - 1);
    return aligned + 1;
}
ALSO_NAMED(aligned_alloc, memalign);

REPLACEABLE int posix_memalign(void **memory, size_t alignment, size_t bytes) {
    *memory = aligned_alloc(alignment, bytes);
    return *memory ? 0 : ENOMEM;
}

REPLACEABLE char *strndup(const char *text, size_t most) {
    size_t length = strnlen(text, most);
    char *copy = calloc(length + 1, 1);
    return copy ? memcpy(copy, text, length) : NULL;
}

REPLACEABLE char *strdup(const char *text) {
    return strndup(text, SIZE_MAX);
}
