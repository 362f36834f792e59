/* Linked into a solver with --wrap: the allocation numbered FAIL_AT fails, and at exit one line says how many
 * there were, and how many were never freed. */
#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *old, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);
char *__real_strdup(const char *text);
char *__real_strndup(const char *text, size_t length);
void __real_free(void *block);

/* The C library also allocates for its callers, so only known blocks count as freed. */
static void *live[1 << 16];
static int live_count;
static long allocations;

static bool fails(void) {
    const char *wanted = getenv("FAIL_AT");
    if (++allocations != (wanted ? strtol(wanted, NULL, 10) : 0))
        return false;
    errno = ENOMEM;
    return true;
}

static void *noted(void *block) {
    if (block)
        live[live_count++] = block;
    return block;
}

static void forget(const void *block) {
    for (int i = live_count - 1; i >= 0; i--)
        if (live[i] == block) {
            live[i] = live[--live_count];
            live[live_count] = NULL;
            return;
        }
}

void *__wrap_malloc(size_t size) {
    return fails() ? NULL : noted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size) {
    return fails() ? NULL : noted(__real_calloc(count, size));
}

void *__wrap_realloc(void *old, size_t size) {
    if (fails())
        return NULL;
    forget(old);
    return noted(__real_realloc(old, size));
}

void *__wrap_aligned_alloc(size_t alignment, size_t size) {
    return fails() ? NULL : noted(__real_aligned_alloc(alignment, size));
}

char *__wrap_strdup(const char *text) {
    return fails() ? NULL : noted(__real_strdup(text));
}

char *__wrap_strndup(const char *text, size_t length) {
    return fails() ? NULL : noted(__real_strndup(text, length));
}

void __wrap_free(void *block) {
    forget(block);
    __real_free(block);
}

__attribute__((destructor)) static void report(void) {
    (void)fprintf(stderr, "allocations %ld, leaked %d\n", allocations, live_count);
}
