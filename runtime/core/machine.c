#include "core/core.h"

#include <stdlib.h>
#include <time.h>

#ifdef _OPENMP
#include <omp.h>
#endif

#ifdef __linux__
#include <sys/mman.h>
#endif

int ddsl_team_size(const ddsl_options *options) {
#ifdef _OPENMP
    return options->threads > 0 ? options->threads : omp_get_max_threads();
#else
    (void)options;
    return 1;
#endif
}

double ddsl_seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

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
