/* Interpolates an EGM table: finds the piece j that holds each cash, and with d = cash - start[j] gives
 *
 *     c = control[j] + propensity[j]*d,    level = level[j] + drift[j]*d,    gain = gain[j].
 *
 * Cash mostly rises along a block, so the points and the pieces are merged in vectors (interpolate.h). Other
 * points are found by bisection. */
#include "grids/interpolate.h"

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

DDSL_CLONES static void fill_with(int n, double number, double *x) {
    for (int i = 0; i < n; i++)
        x[i] = number;
}

static void read_infeasible(const policy_read *read, int first, int end) {
    read->call->worker->met_infeasible = true;
    fill_with(end - first, read->pieces.control[0], read->control + first);
    if (read->level) {
        fill_with(end - first, -INFINITY, read->level + first);
        fill_with(end - first, 0, read->gain + first);
    }
}

DDSL_INLINE double infeasible_below(const policy_read *read) {
    return read->pieces.start[0] - 1e-13 * fabs(read->pieces.start[0]);
}

/* Below the first piece nothing is feasible, unless only rounding put the point there. */
DDSL_CLONES static void read_below(const policy_read *read, int i) {
    double lowest = read->pieces.start[0];
    if (read->cash[i] >= infeasible_below(read))
        read_piece(read, i, ddsl_locate(read->pieces.start, read->count, lowest), lowest);
    else
        read_infeasible(read, i, i + 1);
}

enum { BISECTED_TOGETHER = 8 };

/* For a few points that are unsorted or far apart. The searches advance together, so that their loads
 * overlap. Returns the last point's piece. */
DDSL_INLINE int read_by_bisection(const policy_read *read, int first, int n, int lowest, int span) {
    const double *start = read->pieces.start;
    int piece[BISECTED_TOGETHER];
    for (int k = 0; k < BISECTED_TOGETHER; k++)
        piece[k] = lowest;
    for (int left = span; left > 1; left -= left / 2)
        for (int k = 0; k < n; k++)
            piece[k] += start[piece[k] + left / 2] <= read->cash[first + k] ? left / 2 : 0;
    for (int k = 0; k < n; k++) {
        if (read->cash[first + k] < start[0])
            read_below(read, first + k);
        else
            read_piece(read, first + k, piece[k], read->cash[first + k]);
    }
    return piece[n - 1];
}

DDSL_CLONES static void read_in_turn(const policy_read *read, ddsl_cursor at, int end) {
    for (int i = at.point; i < end; i++) {
        if (read->cash[i] < read->pieces.start[0]) {
            read_below(read, i);
        } else {
            at.node = ddsl_relocate(read->pieces.start, read->count, read->cash[i], at.node);
            read_piece(read, i, at.node, read->cash[i]);
        }
    }
}

#ifdef DDSL_X86_VECTORS
DDSL_CLONES static int count_below(int n, const double *x, double limit) {
    long count = 0;
    for (int i = 0; i < n; i++)
        count += x[i] < limit;
    return (int)count;
}

/* Reads the points at which a merge has stopped: a run of infeasible ones, or else a few by bisection. */
DDSL_CLONES static ddsl_cursor resume_merge(const policy_read *read, ddsl_cursor at, int n) {
    const double *cash = read->cash + at.point, *start = read->pieces.start;
    double limit = infeasible_below(read);
    int below = cash[0] < limit ? count_below(n - at.point, cash, limit) : 0;
    if (below && (at.point + below == n || count_below(below, cash, limit) == below)) {
        read_infeasible(read, at.point, at.point + below);
        return (ddsl_cursor){at.point + below, 0};
    }
    if (at.point + BISECTED_TOGETHER > n) {
        read_in_turn(read, at, n);
        return (ddsl_cursor){n, 0};
    }
    bool rising = start[at.node] <= cash[0];
    for (int k = 1; k < BISECTED_TOGETHER; k++)
        rising &= cash[k - 1] <= cash[k];
    int lowest = rising ? at.node : 0, span = rising ? 8 * DDSL_WINDOW : read->count;
    while (lowest + span < read->count && start[lowest + span] <= cash[BISECTED_TOGETHER - 1])
        span *= 4;
    span = span < read->count - lowest ? span : read->count - lowest;
    return (ddsl_cursor){at.point + BISECTED_TOGETHER,
                         read_by_bisection(read, at.point, BISECTED_TOGETHER, lowest, span)};
}

/* The arguments of a merge, few enough to stay in registers. The arrays of the pieces are `apart` entries
 * apart. */
typedef struct {
    ptrdiff_t apart;
    const double *cash;
    double *control, *level, *gain;
    bool with_values;
} policy_merge;

DDSL_INLINE DDSL_FOR_EIGHTS void store_eight(policy_merge merge, const double *window, ptrdiff_t i,
                                             __m512d cash, ddsl_found_eight found) {
    const ddsl_pieces pieces = ddsl_pieces_over((double *)window, merge.apart);
    __m512d beyond = cash - ddsl_gather_eight(pieces.start, found.places);
    _mm512_mask_storeu_pd(merge.control + i, found.inside,
                          ddsl_gather_eight(pieces.control, found.places) +
                              ddsl_gather_eight(pieces.propensity, found.places) * beyond);
    if (!merge.with_values)
        return;
    _mm512_mask_storeu_pd(merge.level + i, found.inside,
                          ddsl_gather_eight(pieces.level, found.places) +
                              ddsl_gather_eight(pieces.drift, found.places) * beyond);
    _mm512_mask_storeu_pd(merge.gain + i, found.inside, ddsl_gather_eight(pieces.gain, found.places));
}

/* Each step of a merge depends on the last, so two merges are interleaved, until either ends or stops. */
DDSL_INLINE DDSL_FOR_EIGHTS void merge_two_halves(policy_merge merge, const double *start, ddsl_cursor *low,
                                                  ddsl_cursor *high, ptrdiff_t low_end, ptrdiff_t high_end) {
    const double *low_window = start + low->node, *high_window = start + high->node;
    ptrdiff_t i = low->point, h = high->point;
    while (i < low_end && h < high_end) {
        __m512d low_cash = _mm512_loadu_pd(merge.cash + i), high_cash = _mm512_loadu_pd(merge.cash + h);
        ddsl_found_eight below = ddsl_search_eight(low_window, low_cash, merge.cash[i + 8]);
        ddsl_found_eight above = ddsl_search_eight(high_window, high_cash, merge.cash[h + 8]);
        if (!below.step.point || !above.step.point)
            break;
        store_eight(merge, low_window, i, low_cash, below);
        store_eight(merge, high_window, h, high_cash, above);
        i += below.step.point, low_window += below.step.node;
        h += above.step.point, high_window += above.step.node;
    }
    *low = (ddsl_cursor){i, low_window - start};
    *high = (ddsl_cursor){h, high_window - start};
}

/* One step of one merge, which may be the block's last. If no point is in the window, the next points are
 * bisected. */
DDSL_INLINE DDSL_FOR_EIGHTS ddsl_cursor step_alone(const policy_read *read, policy_merge merge,
                                                   ddsl_cursor at, int n) {
    const double *window = read->pieces.start + at.node;
    bool is_last = at.point + 8 >= n;
    __mmask8 used = is_last ? (__mmask8)((1U << (n - at.point)) - 1) : 0xFF;
    double next = merge.cash[is_last ? n - 1 : at.point + 8];
    __m512d cash = _mm512_mask_loadu_pd(_mm512_set1_pd(next), used, merge.cash + at.point);
    ddsl_found_eight found = ddsl_search_eight(window, cash, next);
    if (!found.step.point)
        return resume_merge(read, at, n);
    found.inside &= used;
    store_eight(merge, window, at.point, cash, found);
    return (ddsl_cursor){at.point + found.step.point, at.node + found.step.node};
}

/* Two merges read six arrays each, in runs too short for the hardware's prefetcher to notice. */
DDSL_INLINE void prefetch_pieces(const double *low, const double *high, ptrdiff_t apart) {
    for (int part = 1; part < DDSL_PIECE_ARRAYS; part++)
        for (int j = 0; j < 3 * DDSL_WINDOW; j += DDSL_WINDOW) {
            __builtin_prefetch(low + part * apart + j);
            __builtin_prefetch(high + part * apart + j);
        }
}

DDSL_INLINE DDSL_FOR_EIGHTS void merge_in_eights(const policy_read *read, int n, bool with_values) {
    const double *start = read->pieces.start;
    const policy_merge merge = {
        read->pieces.control - start, read->cash, read->control, read->level, read->gain, with_values};
    ptrdiff_t half = n / 16 * 8;
    ddsl_cursor low = {0, 0}, high = {half, 0};
    /* A short line is one of many, and so is seldom in the cache. Each step of the bisection would wait for
     * memory. */
    for (int j = 0; with_values && read->count <= DDSL_BLOCK && j < read->count; j += DDSL_WINDOW)
        __builtin_prefetch(start + j);
    for (ptrdiff_t left = read->count, step; (step = left >> 1); left -= step) {
        low.node = start[low.node + step] <= merge.cash[0] ? low.node + step : low.node;
        high.node = start[high.node + step] <= merge.cash[half] ? high.node + step : high.node;
    }
    if (with_values)
        prefetch_pieces(start + low.node, start + high.node, merge.apart);
    while (low.point < half || high.point < n) {
        merge_two_halves(merge, start, &low, &high, half, n - 8);
        if (low.point < half)
            low = step_alone(read, merge, low, n);
        if (high.point < n)
            high = step_alone(read, merge, high, n);
    }
}

DDSL_FOR_EIGHTS static void read_in_eights(const policy_read *read, int n) {
    if (read->level)
        merge_in_eights(read, n, true);
    else
        merge_in_eights(read, n, false);
}

/* Lanes beyond the points of a step hold garbage, which the next step overwrites. */
DDSL_FOR_FOURS static ddsl_cursor read_in_fours(const policy_read *shared, ddsl_cursor from, int n) {
    const policy_read read = *shared; /* a copy, so that no store can alias it */
    ptrdiff_t i = from.point, j = from.node;
    for (ddsl_cursor step; i + 4 <= n; i += step.point, j += step.node) {
        __m256d cash = _mm256_loadu_pd(read.cash + i);
        __m256i places;
        step = ddsl_search_four(read.pieces.start + j, cash, read.cash[i + 4 < n ? i + 4 : i], &places);
        if (!step.point)
            break;
        __m256d beyond = cash - ddsl_gather_four(read.pieces.start + j, places);
        __m256d rise = ddsl_gather_four(read.pieces.propensity + j, places) * beyond;
        _mm256_storeu_pd(read.control + i, ddsl_gather_four(read.pieces.control + j, places) + rise);
        if (!read.level)
            continue;
        rise = ddsl_gather_four(read.pieces.drift + j, places) * beyond;
        _mm256_storeu_pd(read.level + i, ddsl_gather_four(read.pieces.level + j, places) + rise);
        _mm256_storeu_pd(read.gain + i, ddsl_gather_four(read.pieces.gain + j, places));
    }
    return (ddsl_cursor){i, j};
}

#endif

static void read_along_line(const policy_read *read, int n) {
#ifdef DDSL_X86_VECTORS
    int lanes = n > 2 ? ddsl_window_lanes() : 0;
    if (lanes == 8)
        read_in_eights(read, n);
    for (ddsl_cursor at = {0, 0}; lanes == 4 && at.point < n;) {
        at = read_in_fours(read, at, n);
        at = at.point < n ? resume_merge(read, at, n) : at;
    }
    if (lanes)
        return;
#endif
    read_in_turn(read, (ddsl_cursor){0, 0}, n);
}

DDSL_INLINE void select_line(policy_read *read, const ddsl_table *table, double line) {
    ptrdiff_t number = line >= 0 ? (ptrdiff_t)line : 0;
    read->pieces = ddsl_pieces_from(&table->pieces, number * table->stride);
    read->count = table->piece_counts[number];
}

void ddsl_read_policy(const ddsl_call *call, const ddsl_table *table, double line, int n, const double *cash,
                      double *control, double *level, double *gain) {
    policy_read read = {.call = call, .cash = cash, .control = control, .level = level, .gain = gain};
    select_line(&read, table, line);
    if (line >= 0)
        read_along_line(&read, n);
    else
        read_infeasible(&read, 0, n);
}

DDSL_CLONES static void read_scattered(policy_read *read, const ddsl_table *table, const double *line,
                                       int n) {
    for (int first = 0, end = 1; first < n; first = end++) {
        while (end < n && line[end] == line[first])
            end++;
        select_line(read, table, line[first]);
        if (!(line[first] >= 0)) {
            read_infeasible(read, first, end);
        } else if (end - first <= BISECTED_TOGETHER) {
            read_by_bisection(read, first, end - first, 0, read->count);
        } else {
            ddsl_read_policy(read->call, table, line[first], end - first, read->cash + first,
                             read->control + first, read->level ? read->level + first : NULL,
                             read->level ? read->gain + first : NULL);
        }
    }
}

void ddsl_read_policy_scattered(const ddsl_call *call, const ddsl_table *table, const double *line, int n,
                                const double *cash, double *control, double *level, double *gain) {
    read_scattered(
        &(policy_read){.call = call, .cash = cash, .control = control, .level = level, .gain = gain}, table,
        line, n);
}
