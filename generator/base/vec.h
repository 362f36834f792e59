/* Growable arrays in the arena. A zeroed vector is empty. */
#ifndef BASE_VEC_H
#define BASE_VEC_H

#include "base/arena.h"

#define VEC(type)                                                                                            \
    struct {                                                                                                 \
        type *items;                                                                                         \
        int count, capacity;                                                                                 \
    }

/* The same items, with room for one more. */
void *vec_reserve(void *items, int count, int *capacity, size_t item_bytes);

/* The item may not itself push to the same vector. */
#define vec_push(vec, ...)                                                                                   \
    ((vec)->items = vec_reserve((vec)->items, (vec)->count, &(vec)->capacity, sizeof *(vec)->items),         \
     (vec)->items[(vec)->count] = (__VA_ARGS__), (void)(vec)->count++)

#define vec_each(index, vec) for (int index = 0; (index) < (vec).count; (index)++)

#endif
