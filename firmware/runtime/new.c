/* C++'s operators new and delete, by their mangled names. There are no exceptions, so a failed new aborts. */
#include <stdlib.h>

#include "runtime.h"

static void *or_abort(void *memory) {
    if (!memory) {
        abort();
    }
    return memory;
}

static void *new_or_null(size_t bytes) {
    return malloc(bytes);
}
ALSO_NAMED(new_or_null, _ZnwjRKSt9nothrow_t);
ALSO_NAMED(new_or_null, _ZnajRKSt9nothrow_t);
REPLACEABLE const char _ZSt7nothrow = 0;

static void *new_plain(size_t bytes) {
    return or_abort(malloc(bytes));
}
ALSO_NAMED(new_plain, _Znwj);
ALSO_NAMED(new_plain, _Znaj);

static void *new_aligned(size_t bytes, size_t alignment) {
    return or_abort(aligned_alloc(alignment, bytes));
}
ALSO_NAMED(new_aligned, _ZnwjSt11align_val_t);
ALSO_NAMED(new_aligned, _ZnajSt11align_val_t);

/* The size and the alignment come in further registers, which are simply not read. */
static void delete_any(void *memory) {
    free(memory);
}
ALSO_NAMED(delete_any, _ZdlPv);
ALSO_NAMED(delete_any, _ZdaPv);
ALSO_NAMED(delete_any, _ZdlPvj);
ALSO_NAMED(delete_any, _ZdaPvj);
ALSO_NAMED(delete_any, _ZdlPvSt11align_val_t);
ALSO_NAMED(delete_any, _ZdaPvSt11align_val_t);
ALSO_NAMED(delete_any, _ZdlPvjSt11align_val_t);
ALSO_NAMED(delete_any, _ZdaPvjSt11align_val_t);
