/* Evaluates the pieces of an EGM table. */
#include "solve/locate.h"
#include "solve/pieces.h"

typedef struct {
    double *control, *level, *gain;
} policy_outputs;

static inline void read_piece(const ddsl_pieces *pieces, int piece, double cash, const policy_outputs *out,
                              int i) {
    double beyond = cash - pieces->start[piece];
    out->control[i] = pieces->control[piece] + pieces->propensity[piece] * beyond;
    if (out->level) {
        out->level[i] = pieces->level[piece] + pieces->drift[piece] * beyond;
        out->gain[i] = pieces->gain[piece];
    }
}

/* Below the first piece nothing is feasible, unless only rounding put the point there. */
static void read_below(const ddsl_call *call, const ddsl_pieces *pieces, double cash,
                       const policy_outputs *out, int i) {
    read_piece(pieces, 0, pieces->start[0], out, i);
    if (pieces->start[0] - cash <= 1e-13 * fabs(pieces->start[0]))
        return;
    call->worker->met_infeasible = true;
    if (out->level) {
        out->level[i] = -INFINITY;
        out->gain[i] = 0;
    }
}

void ddsl_read_policy(const ddsl_call *call, const ddsl_table *table, double line, int n, const double *cash,
                      double *control, double *level, double *gain) {
    const policy_outputs out = {control, level, gain};
    ptrdiff_t number = line >= 0 ? (ptrdiff_t)line : 0;
    const ddsl_pieces pieces = ddsl_pieces_from(&table->pieces, number * table->stride);
    int count = table->piece_counts[number];
    double lowest = pieces.start[0];
    for (int i = 0, piece = 0; i < n; i++) {
        if (cash[i] < lowest || !(line >= 0)) {
            read_below(call, &pieces, line >= 0 ? cash[i] : -INFINITY, &out, i);
        } else {
            piece = ddsl_relocate(pieces.start, count, cash[i], piece);
            read_piece(&pieces, piece, cash[i], &out, i);
        }
    }
}

void ddsl_read_policy_scattered(const ddsl_call *call, const ddsl_table *table, const double *line, int n,
                                const double *cash, double *control, double *level, double *gain) {
    for (int first = 0, end = 1; first < n; first = end++) {
        while (end < n && line[end] == line[first])
            end++;
        ddsl_read_policy(call, table, line[first], end - first, cash + first, control + first,
                         level ? level + first : NULL, gain ? gain + first : NULL);
    }
}
