#include "core/core.h"

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum { STORE_MAX_MEGABYTES = 512 };

/* A slot with no maker owns its array. The others point to such arrays. */
struct ddsl_store_slot {
    uint64_t hash;
    ddsl_recipe recipe;
    ddsl_array array;
};

static uint64_t hash_word(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
    return hash ^ (hash >> 32);
}

static uint64_t bits_of_number(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static uint64_t hash_numbers(uint64_t hash, size_t count, const double *numbers) {
    for (size_t i = 0; i < count; i++)
        hash = hash_word(hash, bits_of_number(numbers[i]));
    return hash_word(hash, count);
}

static size_t entry_count_of(ddsl_array array) {
    return (size_t)array.size * (size_t)array.columns;
}

bool ddsl_same_array(ddsl_array a, ddsl_array b) {
    return a.size == b.size && a.columns == b.columns &&
           (a.at == b.at || memcmp(a.at, b.at, entry_count_of(a) * sizeof *a.at) == 0);
}

static bool slot_matches(const struct ddsl_store_slot *slot, const struct ddsl_store_slot *wanted) {
    const ddsl_recipe *a = &slot->recipe, *b = &wanted->recipe;
    if (slot->hash != wanted->hash || a->make != b->make)
        return false;
    if (!a->make)
        return ddsl_same_array(slot->array, wanted->array);
    for (int i = 0; i < 4; i++)
        if (bits_of_number(a->numbers[i]) != bits_of_number(b->numbers[i]))
            return false;
    return a->name == b->name && a->source.at == b->source.at && ddsl_same_array(a->source, b->source) &&
           a->second_source.at == b->second_source.at;
}

/* The matching slot, or else the empty one where it belongs. */
static struct ddsl_store_slot *find_slot(const ddsl_store *store, const struct ddsl_store_slot *wanted) {
    for (size_t i = wanted->hash;; i++) {
        struct ddsl_store_slot *slot = &store->slots[i & (store->capacity - 1)];
        if (!slot->array.at || slot_matches(slot, wanted))
            return slot;
    }
}

/* Makes sure of room for one more slot. False after a fault. */
static bool reserve_slot(ddsl_setup *setup) {
    ddsl_store *store = &setup->store, grown = *store;
    if (setup->failed || 2 * store->used < store->capacity)
        return !setup->failed;
    grown.capacity = store->capacity ? 2 * store->capacity : 32;
    grown.slots = calloc(grown.capacity, sizeof *grown.slots);
    if (!grown.slots) {
        ddsl_setup_out_of_memory(setup);
        return false;
    }
    for (size_t i = 0; i < store->capacity; i++)
        if (store->slots[i].array.at)
            *find_slot(&grown, &store->slots[i]) = store->slots[i];
    free(store->slots);
    *store = grown;
    return true;
}

static bool store_has_room(ddsl_setup *setup, const char *where, int size, int columns) {
    double megabytes = ((double)setup->store.bytes + (double)size * columns * sizeof(double)) / (1 << 20);
    if (size < 0 || columns < 1)
        ddsl_refuse(setup, where, "an array cannot have %d rows and %d columns", size, columns);
    else if (megabytes > STORE_MAX_MEGABYTES)
        ddsl_refuse(setup, where,
                    "the grids and arrays need %.0f MB by period %d, and the limit is %d MB: use fewer nodes",
                    ceil(megabytes), setup->period, STORE_MAX_MEGABYTES);
    return !setup->failed;
}

static double steps_per_unit(ddsl_array list) {
    if (list.columns != 1 || list.size < 2)
        return 0;
    double first = list.at[0], last = list.at[list.size - 1], step = (last - first) / (list.size - 1);
    double rounding = 4 * DBL_EPSILON * fmax(fabs(first), fabs(last));
    if (!(step > 4 * rounding))
        return 0;
    for (int i = 1; i < list.size; i++)
        if (!(fabs(list.at[i] - (first + i * step)) <= rounding))
            return 0;
    return (list.size - 1) / (last - first);
}

ddsl_array ddsl_harmless_array(void) {
    static const double nodes[] = {0, 1};
    return (ddsl_array){.size = 2, .columns = 1, .at = nodes, .per_step = 1};
}

ddsl_array ddsl_keep(ddsl_setup *setup, const char *where, int size, int columns, const double *entries) {
    if (!store_has_room(setup, where, size, columns) || !reserve_slot(setup))
        return ddsl_harmless_array();
    struct ddsl_store_slot wanted = {
        .array = {.size = size, .columns = columns, .at = size ? entries : ddsl_harmless_array().at}};
    size_t count = entry_count_of(wanted.array);
    wanted.hash = hash_numbers((uint64_t)columns, count, wanted.array.at);
    struct ddsl_store_slot *slot = find_slot(&setup->store, &wanted);
    if (slot->array.at)
        return slot->array;
    double *copy = malloc((count + 1) * sizeof *copy);
    if (!copy) {
        ddsl_setup_out_of_memory(setup);
        return ddsl_harmless_array();
    }
    wanted.array.at = memcpy(copy, wanted.array.at, count * sizeof *copy);
    wanted.array.per_step = steps_per_unit(wanted.array);
    *slot = wanted;
    setup->store.used++;
    setup->store.bytes += count * sizeof *copy;
    return slot->array;
}

double *ddsl_draft(ddsl_setup *setup, const char *where, int size, int columns) {
    if (!store_has_room(setup, where, size, columns))
        return NULL;
    ddsl_store *store = &setup->store;
    size_t count = (size_t)size * (size_t)columns + 1;
    if (count > store->draft_capacity) {
        free(store->draft);
        store->draft = malloc(count * sizeof *store->draft);
        store->draft_capacity = store->draft ? count : 0;
    }
    if (!store->draft)
        ddsl_setup_out_of_memory(setup);
    return store->draft;
}

ddsl_array ddsl_made(ddsl_setup *setup, const char *where, ddsl_recipe recipe) {
    if (!reserve_slot(setup))
        return ddsl_harmless_array();
    /* A source is one of the store's arrays, which never change, so its address stands for its entries. */
    uint64_t addresses = hash_word((uintptr_t)recipe.make, (uintptr_t)recipe.source.at);
    addresses = hash_word(addresses, (uintptr_t)recipe.second_source.at);
    struct ddsl_store_slot wanted = {.hash = hash_numbers(addresses, 4, recipe.numbers), .recipe = recipe};
    const struct ddsl_store_slot *slot = find_slot(&setup->store, &wanted);
    if (slot->array.at)
        return slot->array;
    wanted.array = recipe.make(setup, where, &recipe);
    if (!reserve_slot(setup))
        return ddsl_harmless_array();
    *find_slot(&setup->store, &wanted) = wanted;
    setup->store.used++;
    return wanted.array;
}

void ddsl_clear_store(ddsl_store *store) {
    for (size_t i = 0; i < store->capacity; i++)
        if (!store->slots[i].recipe.make)
            free((void *)store->slots[i].array.at);
    free(store->slots);
    free(store->draft);
    *store = (ddsl_store){0};
}
