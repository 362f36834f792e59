/* The processes that share a sweep. A solver built for MPI supplies them, so libddsl itself needs no MPI. */
#ifndef DDSL_RANKS_H
#define DDSL_RANKS_H

#include "ddsl/model.h"

typedef struct {
    int rank, count;
    /* An all-reduce: waits for every rank, and replaces each value by its maximum over the ranks. Unused with
     * one rank. */
    void (*take_greatest)(int *values, int count);
} ddsl_ranks;

/* As ddsl_main, with the rows of a sweep divided among the ranks. */
int ddsl_main_on_ranks(const ddsl_model *model, int argc, char **argv, const ddsl_ranks *ranks);

#endif
