/* Evaluates the pieces of an EGM table. */
#include "solve/pieces.h"
#include "solve/window.h"

typedef struct {
    const ddsl_call *call;
    ddsl_pieces pieces;
    int count;
    const double *cash;
    double *control, *level, *gain;
} policy_read;

DDSL_INLINE void read_piece(const policy_read *read, int i, int piece, double cash) {
    double beyond = cash - read->pieces.start[piece];
    read->control[i] = read->pieces.control[piece] + read->pieces.propensity[piece] * beyond;
    if (read->level) {
        read->level[i] = read->pieces.level[piece] + read->pieces.drift[piece] * beyond;
        read->gain[i] = read->pieces.gain[piece];
    }
}

DDSL_INLINE void read_infeasible(const policy_read *read, int first, int end) {
    read->call->worker->met_infeasible = true;
    double least = read->pieces.control[0];
    for (int i = first; i < end; i++)
        read->control[i] = least;
    for (int i = first; read->level && i < end; i++)
        read->level[i] = -INFINITY;
    for (int i = first; read->level && i < end; i++)
        read->gain[i] = 0;
}

/* Below the first piece nothing is feasible, unless only rounding put the point there. */
static void read_below(const policy_read *read, int i) {
    double lowest = read->pieces.start[0];
    if (lowest - read->cash[i] <= 1e-13 * fabs(lowest))
        read_piece(read, i, ddsl_locate(read->pieces.start, read->count, lowest), lowest);
    else
        read_infeasible(read, i, i + 1);
}

/* For points in no order, or far apart. The searches advance together, so that their loads overlap. */
DDSL_INLINE void read_by_bisection(const policy_read *read, int first, int n, int lowest, int span) {
    enum { TOGETHER = 8 };
    const double *start = read->pieces.start;
    for (; n > 0; first += TOGETHER, n -= TOGETHER) {
        int together = n < TOGETHER ? n : TOGETHER;
        int piece[TOGETHER];
        for (int k = 0; k < TOGETHER; k++)
            piece[k] = lowest;
        for (int left = span; left > 1; left -= left / 2)
            for (int k = 0; k < together; k++)
                piece[k] += start[piece[k] + left / 2] <= read->cash[first + k] ? left / 2 : 0;
        for (int k = 0; k < together; k++) {
            if (read->cash[first + k] < start[0])
                read_below(read, first + k);
            else
                read_piece(read, first + k, piece[k], read->cash[first + k]);
        }
    }
}

static void read_in_turn(const policy_read *read, int first, int end) {
    for (int i = first, piece = 0; i < end; i++) {
        if (read->cash[i] < read->pieces.start[0]) {
            read_below(read, i);
        } else {
            piece = ddsl_relocate(read->pieces.start, read->count, read->cash[i], piece);
            read_piece(read, i, piece, read->cash[i]);
        }
    }
}

#ifdef DDSL_X86_VECTORS
/* Eight points that share no window. If they rise, the last one bounds the search. */
__attribute__((noinline)) static void read_spread_eight(const policy_read *read, int i, int first) {
    const double *cash = read->cash + i;
    bool rising = true;
    for (int k = 0; k < 7; k++)
        rising &= cash[k] <= cash[k + 1];
    int span = rising ? 2 * DDSL_WINDOW : read->count;
    while (first + span < read->count && read->pieces.start[first + span] <= cash[7])
        span *= 4;
    first = rising ? first : 0;
    read_by_bisection(read, i, 8, first, span < read->count - first ? span : read->count - first);
}

/* No fused multiply-add here, so that a point's result does not depend on which path reads it. */
DDSL_WINDOW_INLINE __m512d window_line(const double *base, const double *rate, __m512i places,
                                       __m512d beyond) {
    return _mm512_add_pd(ddsl_window_gather(base, places),
                         _mm512_mul_pd(ddsl_window_gather(rate, places), beyond));
}

/* Reads from point i on while each eight lie in a window, and returns where that ends. It calls nothing, so
 * that all its constants stay in registers. */
DDSL_WINDOW_INLINE int read_windows(const policy_read *read, int i, int n, int first, bool with_values) {
    const policy_read own = *read; /* which no store can change */
    const ddsl_pieces pieces = own.pieces;
    for (; i + 8 <= n; i += 8) {
        __m512d cash = _mm512_loadu_pd(own.cash + i);
        __m512i places;
        const ptrdiff_t at = first;
        if (!ddsl_window_search(pieces.start + at, cash, &places))
            break;
        first += ddsl_window_passed(pieces.start + at, own.cash[i + 8 < n ? i + 8 : i]);
        __m512d beyond = _mm512_sub_pd(cash, ddsl_window_gather(pieces.start + at, places));
        _mm512_storeu_pd(own.control + i,
                         window_line(pieces.control + at, pieces.propensity + at, places, beyond));
        if (with_values) {
            _mm512_storeu_pd(own.level + i,
                             window_line(pieces.level + at, pieces.drift + at, places, beyond));
            _mm512_storeu_pd(own.gain + i, ddsl_window_gather(pieces.gain + at, places));
        }
    }
    return i;
}

__attribute__((target("avx512f,popcnt"))) static int read_in_eights(const policy_read *read, int n) {
    double lowest = read->pieces.start[0];
    __m512d surely_infeasible = _mm512_set1_pd(lowest - 1e-13 * fabs(lowest));
    int i = 0;
    while (i + 8 <= n) {
        int from = i;
        while (i + 8 <= n &&
               _mm512_cmp_pd_mask(_mm512_loadu_pd(read->cash + i), surely_infeasible, _CMP_LT_OQ) == 0xFF)
            i += 8;
        if (i > from) {
            read_infeasible(read, from, i);
            continue;
        }
        int first = ddsl_locate(read->pieces.start, read->count, read->cash[i]);
        i = read->level ? read_windows(read, i, n, first, true) : read_windows(read, i, n, first, false);
        if (i == from) {
            read_spread_eight(read, i, first);
            i += 8;
        }
    }
    return i;
}
#endif

DDSL_INLINE void select_line(policy_read *read, const ddsl_table *table, double line) {
    ptrdiff_t number = line >= 0 ? (ptrdiff_t)line : 0;
    read->pieces = ddsl_pieces_from(&table->pieces, number * table->stride);
    read->count = table->piece_counts[number];
}

void ddsl_read_policy(const ddsl_call *call, const ddsl_table *table, double line, int n, const double *cash,
                      double *control, double *level, double *gain) {
    policy_read read = {.call = call, .cash = cash, .control = control, .level = level, .gain = gain};
    select_line(&read, table, line);
    int done = 0;
#ifdef DDSL_X86_VECTORS
    if (line >= 0 && n >= 8 && __builtin_cpu_supports("avx512f"))
        done = read_in_eights(&read, n);
#endif
    if (line >= 0)
        read_in_turn(&read, done, n);
    else
        read_infeasible(&read, 0, n);
}

void ddsl_read_policy_scattered(const ddsl_call *call, const ddsl_table *table, const double *line, int n,
                                const double *cash, double *control, double *level, double *gain) {
    policy_read read = {.call = call, .cash = cash, .control = control, .level = level, .gain = gain};
    for (int first = 0, end = 1; first < n; first = end++) {
        while (end < n && line[end] == line[first])
            end++;
        select_line(&read, table, line[first]);
        if (line[first] >= 0)
            read_by_bisection(&read, first, end - first, 0, read.count);
        else
            read_infeasible(&read, first, end);
    }
}
