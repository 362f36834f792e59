#define _DEFAULT_SOURCE /* for madvise */
#include "base/base.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Under ASan only what was asked for can be touched, so that an overrun inside a chunk is seen. */
#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size) ((void)0)
#define ASAN_UNPOISON_MEMORY_REGION(start, size) ((void)0)
#endif

enum { FIRST_CHUNK_BYTES = 1 << 18, LARGEST_CHUNK_BYTES = 1 << 25, HUGE_PAGE_BYTES = 1 << 21 };

typedef struct Chunk {
    struct Chunk *previous;
    size_t used, size;
    max_align_t data[];
} Chunk;

static Chunk *newest;
static unsigned generation = 1;

/* With small pages, page faults take a third of the time that a large model needs. */
static void ask_for_huge_pages(char *start, size_t size) {
#ifdef MADV_HUGEPAGE
    size_t skipped = -(uintptr_t)start % HUGE_PAGE_BYTES;
    if (size >= skipped + HUGE_PAGE_BYTES)
        (void)madvise(start + skipped, (size - skipped) / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES, MADV_HUGEPAGE);
#else
    (void)start;
    (void)size;
#endif
}

void *arena_alloc(size_t bytes) {
    size_t padded = (bytes / sizeof(max_align_t) + 1) * sizeof(max_align_t);
    if (!newest || newest->size - newest->used < padded) {
        size_t size = newest ? 2 * newest->size : FIRST_CHUNK_BYTES;
        size = size < LARGEST_CHUNK_BYTES ? size : LARGEST_CHUNK_BYTES;
        size = padded > size ? padded : size;
        Chunk *chunk = calloc(1, sizeof(Chunk) + size);
        if (!chunk) {
            fputs("ddsl-gen: error: out of memory: the model is too large to generate here\n", stderr);
            exit(1);
        }
        chunk->previous = newest;
        chunk->size = size;
        newest = chunk;
        ask_for_huge_pages((char *)chunk->data, size);
        ASAN_POISON_MEMORY_REGION(chunk->data, size);
    }
    void *memory = (char *)newest->data + newest->used;
    newest->used += padded;
    ASAN_UNPOISON_MEMORY_REGION(memory, bytes);
    return memory;
}

void *arena_copy(const void *source, size_t bytes) {
    void *copy = arena_alloc(bytes);
    return bytes ? memcpy(copy, source, bytes) : copy;
}

ArenaMark arena_mark(void) {
    return (ArenaMark){newest, newest ? newest->used : 0};
}

void arena_rewind(ArenaMark mark) {
    if (!newest || newest != mark.chunk)
        return; /* that happens once a chunk, so little is lost */
    char *start = (char *)newest->data + mark.used;
    ASAN_UNPOISON_MEMORY_REGION(start, newest->used - mark.used);
    memset(start, 0, newest->used - mark.used);
    ASAN_POISON_MEMORY_REGION(start, newest->used - mark.used);
    newest->used = mark.used;
}

void arena_reset(void) {
    while (newest) {
        Chunk *previous = newest->previous;
        free(newest);
        newest = previous;
    }
    generation++;
}

unsigned arena_generation(void) {
    return generation;
}
