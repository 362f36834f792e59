/* The arrays of one calibration. Equal arrays share memory, and a call's result is found by its arguments. */
#ifndef DDSL_CORE_STORE_H
#define DDSL_CORE_STORE_H

#include "ddsl/calibration.h"

#include <stddef.h>

typedef struct ddsl_recipe ddsl_recipe;

/* Computes an array, and returns it from ddsl_keep. */
typedef ddsl_array ddsl_maker(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe);

/* All that an array depends on. */
struct ddsl_recipe {
    ddsl_maker *make;
    const char *name;                 /* for messages */
    ddsl_array source, second_source; /* where it is made from others */
    double numbers[4];
};

typedef struct {
    struct ddsl_store_slot *slots; /* a hash table of both arrays and recipes */
    size_t capacity, used;
    size_t bytes;
    double *draft;
    size_t draft_capacity;
} ddsl_store;

/* The recipe's array, which is made only the first time. After a fault, something harmless. */
ddsl_array ddsl_made(ddsl_setup *setup, const char *where, ddsl_recipe recipe);
/* Room for a maker to work in, until the next call. NULL after a fault. */
double *ddsl_draft(ddsl_setup *setup, const char *where, int size, int columns);
/* The calibration's own copy of these entries. After a fault, something harmless. */
ddsl_array ddsl_keep(ddsl_setup *setup, const char *where, int size, int columns, const double *entries);
ddsl_array ddsl_harmless_array(void);
bool ddsl_same_array(ddsl_array a, ddsl_array b);

void ddsl_clear_store(ddsl_store *store);

#endif
