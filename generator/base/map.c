#include "base/base.h"

#include <stdint.h>

struct MapEntry {
    const void *key;
    void *value;
};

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
