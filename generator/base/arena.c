#include "base/arena.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CHUNK_BYTES = 1 << 18 };

typedef struct Chunk {
    struct Chunk *previous;
    size_t used, size;
    max_align_t data[];
} Chunk;

static Chunk *newest;
static unsigned generation = 1;

void *arena_alloc(size_t bytes) {
    bytes = (bytes / sizeof(max_align_t) + 1) * sizeof(max_align_t);
    if (!newest || newest->size - newest->used < bytes) {
        size_t size = bytes > CHUNK_BYTES ? bytes : CHUNK_BYTES;
        Chunk *chunk = calloc(1, sizeof(Chunk) + size);
        if (!chunk) {
            fputs("ddsl-gen: error: out of memory\n", stderr);
            exit(1);
        }
        chunk->previous = newest;
        chunk->size = size;
        newest = chunk;
    }
    void *memory = (char *)newest->data + newest->used;
    newest->used += bytes;
    return memory;
}

void *arena_copy(const void *source, size_t bytes) {
    void *copy = arena_alloc(bytes);
    return bytes ? memcpy(copy, source, bytes) : copy;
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
