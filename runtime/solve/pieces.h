/* The pieces of one EGM line. */
#ifndef DDSL_SOLVE_PIECES_H
#define DDSL_SOLVE_PIECES_H

#include "ddsl/table.h"

enum { DDSL_PIECE_PARTS = 6 };

static inline ddsl_pieces ddsl_pieces_from(const ddsl_pieces *all, ptrdiff_t first) {
    return (ddsl_pieces){all->start + first, all->control + first, all->propensity + first,
                         all->level + first, all->drift + first,   all->gain + first};
}

/* Lays DDSL_PIECE_PARTS arrays of `length` entries over `memory`. */
static inline ddsl_pieces ddsl_pieces_over(double *memory, ptrdiff_t length) {
    return (ddsl_pieces){memory,
                         memory + length,
                         memory + 2 * length,
                         memory + 3 * length,
                         memory + 4 * length,
                         memory + 5 * length};
}

#endif
