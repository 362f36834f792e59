/* A hash map from pointers to pointers, in the arena. A zeroed map is empty. */
#ifndef BASE_MAP_H
#define BASE_MAP_H

typedef struct {
    struct MapEntry *entries;
    int count, capacity;
} Map;

/* NULL when the key is absent. */
void *map_get(const Map *map, const void *key);
void map_put(Map *map, const void *key, void *value);

#endif
