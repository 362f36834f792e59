/* The arena, and the vectors and hash maps that live in it. */
#define _DEFAULT_SOURCE /* for madvise */
#include "base/base.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Under ASan a chunk is poisoned until it is handed out, so that an overrun inside it is detected. */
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
        return; /* the mark is in an earlier chunk, which is rare, so little is lost */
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

void *vec_reserve(void *items, int count, int *capacity, size_t item_bytes) {
    if (count < *capacity)
        return items;
    *capacity = count ? 2 * count : 4;
    void *grown = arena_alloc((size_t)*capacity * item_bytes);
    return count ? memcpy(grown, items, (size_t)count * item_bytes) : grown;
}

struct MapEntry {
    const void *key;
    void *value;
};

/* Fibonacci hashing, with linear probing. The capacity is a power of 2. */
static struct MapEntry *slot_of(const Map *map, const void *key) {
    uint64_t mask = (uint64_t)map->capacity - 1;
    uint64_t slot = ((uint64_t)(uintptr_t)key * 0x9E3779B97F4A7C15U) >> 32;
    while (map->entries[slot & mask].key && map->entries[slot & mask].key != key)
        slot++;
    return &map->entries[slot & mask];
}

void *map_get(const Map *map, const void *key) {
    return map->capacity ? slot_of(map, key)->value : NULL;
}

void map_put(Map *map, const void *key, void *value) {
    if (2 * map->count >= map->capacity) {
        Map old = *map;
        map->capacity = old.capacity ? 4 * old.capacity : 16;
        map->entries = NEW_ARRAY(struct MapEntry, map->capacity);
        for (int i = 0; i < old.capacity; i++)
            if (old.entries[i].key)
                *slot_of(map, old.entries[i].key) = old.entries[i];
    }
    struct MapEntry *entry = slot_of(map, key);
    map->count += !entry->key;
    *entry = (struct MapEntry){key, value};
}

bool map_add(Map *map, const void *key) {
    if (map_get(map, key))
        return false;
    map_put(map, key, (void *)key);
    return true;
}
