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
static void read_below(const policy_read *read, int i) {
    double lowest = read->pieces.start[0];
    if (read->cash[i] >= infeasible_below(read))
        read_piece(read, i, ddsl_locate(read->pieces.start, read->count, lowest), lowest);
    else
        read_infeasible(read, i, i + 1);
}

enum { BISECTED_TOGETHER = 8 };

/* For a few points in no order, or far apart. The searches advance together, so that their loads overlap.
 * Returns the last one's piece. */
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

static void read_in_turn(const policy_read *read, ddsl_cursor at, int end) {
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
/* Vectors fuse no multiplication, so that a point's result does not depend on which path reads it. */
DDSL_INLINE DDSL_FOR_EIGHTS bool read_eight(const policy_read *read, ddsl_cursor *at, int n,
                                            bool with_values) {
    const ddsl_pieces pieces = ddsl_pieces_from(&read->pieces, at->node);
    const ptrdiff_t i = at->point;
    __m512d cash = _mm512_loadu_pd(read->cash + i);
    ddsl_found_eight found = ddsl_search_eight(pieces.start, cash, read->cash[i + 8 - (i + 8 == n)]);
    __m512d beyond = cash - ddsl_gather_eight(pieces.start, found.places);
    __m512d rise = ddsl_gather_eight(pieces.propensity, found.places) * beyond;
    _mm512_mask_storeu_pd(read->control + i, found.inside,
                          ddsl_gather_eight(pieces.control, found.places) + rise);
    if (with_values) {
        rise = ddsl_gather_eight(pieces.drift, found.places) * beyond;
        _mm512_mask_storeu_pd(read->level + i, found.inside,
                              ddsl_gather_eight(pieces.level, found.places) + rise);
        _mm512_mask_storeu_pd(read->gain + i, found.inside, ddsl_gather_eight(pieces.gain, found.places));
    }
    if (found.step.point)
        *at = (ddsl_cursor){i + found.step.point, at->node + found.step.node};
    return found.step.point;
}

/* A walk reads on until it is at `end`, or until a point is out of the window's reach. */
typedef struct {
    ddsl_cursor at;
    ptrdiff_t end;
    bool stuck;
} policy_walk;

/* Each step waits for the one before, so two walks together are as fast as one. They end when either does. */
DDSL_INLINE DDSL_FOR_EIGHTS void walk_in_eights(const policy_read *shared, policy_walk *walks, int n,
                                                bool with_values) {
    const policy_read read = *shared; /* which no store can change */
    ddsl_cursor low = walks[0].at, high = walks[1].at;
    while (low.point < walks[0].end && high.point < walks[1].end) {
        if (!read_eight(&read, &low, n, with_values)) {
            walks[0].stuck = true;
            break;
        }
        if (!read_eight(&read, &high, n, with_values)) {
            walks[1].stuck = true;
            break;
        }
    }
    walks[0].at = low;
    walks[1].at = high;
}

DDSL_FOR_EIGHTS static void walk_twice_in_eights(const policy_read *read, policy_walk *walks, int n) {
    if (read->level)
        walk_in_eights(read, walks, n, true);
    else
        walk_in_eights(read, walks, n, false);
}

/* The lanes past a step are written again by the next one. */
DDSL_FOR_FOURS static ddsl_cursor read_in_fours(const policy_read *shared, ddsl_cursor from, int n) {
    const policy_read read = *shared; /* which no store can change */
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

DDSL_CLONES static int count_below(int n, const double *x, double limit) {
    long count = 0;
    for (int i = 0; i < n; i++)
        count += x[i] < limit;
    return (int)count;
}

/* Takes the points that have stopped a walk: a stretch of infeasible ones, or else a few by bisection. */
static ddsl_cursor leap(const policy_read *read, ddsl_cursor at, int n) {
    const double *cash = read->cash + at.point, *start = read->pieces.start;
    double limit = infeasible_below(read);
    int below = cash[0] < limit ? count_below(n - at.point, cash, limit) : 0;
    if (below && (at.point + below == n || count_below(below, cash, limit) == below)) {
        read_infeasible(read, at.point, at.point + below);
        return (ddsl_cursor){at.point + below, 0};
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

/* Returns where the points that are left over begin. */
static ddsl_cursor read_in_eights(const policy_read *read, int n) {
    const double *start = read->pieces.start;
    int half = n / 16 * 8;
    policy_walk walks[] = {{{0, ddsl_locate(start, read->count, read->cash[0])}, half, false},
                           {{half, ddsl_locate(start, read->count, read->cash[half])}, n - 7, false}};
    ddsl_cursor furthest = walks[1].at;
    for (;;) {
        walk_twice_in_eights(read, walks, n);
        bool twins = walks[0].end == walks[1].end;
        for (int k = 0; k < 2; k++) {
            if (walks[k].stuck)
                walks[k] = (policy_walk){leap(read, walks[k].at, n), walks[k].end, false};
            furthest = walks[k].at.point > furthest.point ? walks[k].at : furthest;
        }
        /* A walk that has ended shadows the other. */
        int ended = twins || walks[1].at.point >= walks[1].end ? 1
                    : walks[0].at.point >= walks[0].end        ? 0
                                                               : -1;
        if (ended >= 0)
            walks[ended] = walks[!ended];
        if (walks[0].at.point >= walks[0].end)
            return furthest;
    }
}
#endif

static void read_along_line(const policy_read *read, int lanes, int n) {
    ddsl_cursor at = {0, 0};
#ifdef DDSL_X86_VECTORS
    if (lanes == 8 && n >= 8)
        at = read_in_eights(read, n);
    while (lanes == 4 && at.point + BISECTED_TOGETHER <= n) {
        at = read_in_fours(read, at, n);
        if (at.point + BISECTED_TOGETHER <= n)
            at = leap(read, at, n);
    }
#endif
    (void)lanes;
    read_in_turn(read, at, n);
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
        read_along_line(&read, ddsl_window_lanes(), n);
    else
        read_infeasible(&read, 0, n);
}

void ddsl_read_policy_scattered(const ddsl_call *call, const ddsl_table *table, const double *line, int n,
                                const double *cash, double *control, double *level, double *gain) {
    policy_read read = {.call = call, .cash = cash, .control = control, .level = level, .gain = gain};
    for (int first = 0, end = 1; first < n; first = end++) {
        while (end < n && end < first + BISECTED_TOGETHER && line[end] == line[first])
            end++;
        select_line(&read, table, line[first]);
        if (line[first] >= 0)
            read_by_bisection(&read, first, end - first, 0, read.count);
        else
            read_infeasible(&read, first, end);
    }
}
