#include "core/large.h"

#include <stdlib.h>

#ifdef __linux__
#include <sys/mman.h>
#endif

/* Large pages, where the system has them, save a fault for every few hundred numbers. */
void *ddsl_allocate_large(size_t bytes) {
#ifdef MADV_HUGEPAGE
    const size_t large_page = (size_t)2 << 20;
    if (bytes >= large_page / 2) {
        bytes = (bytes + large_page - 1) / large_page * large_page;
        void *memory = aligned_alloc(large_page, bytes);
        if (memory)
            madvise(memory, bytes, MADV_HUGEPAGE);
        return memory;
    }
#endif
    return aligned_alloc(64, (bytes / 64 + 1) * 64);
}
