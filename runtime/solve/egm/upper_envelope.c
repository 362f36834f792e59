/* The upper envelope of DC-EGM (Iskhakov, Jorgensen, Rust and Schjerning, 2017): V(cash) = max_k V_k(cash).
 *
 * Where W is not concave, cash falls along the endogenous grid, and several choices meet the Euler equation
 * at one cash. Each run of nodes along which cash rises is a candidate V_k. With a concave reward the best
 * saving rises with cash, so a later run crosses an earlier one at most once, from below. A stack then finds
 * the envelope with a few evaluations for each run, and each crossing is a root that is found to rounding
 * error. */
#include "maths/maths.h"
#include "solve/egm/egm.h"

/* A run: the segments from `first` to before `end`. It is on the envelope from cash = `from`. */
typedef struct {
    double from;
    int first, end, last_found;
    int entry; /* the segment that holds `from` */
} envelope_run;

DDSL_INLINE bool cash_falls_next(const double *cash) {
    return cash[1] - cash[0] < -1e-14 * fabs(cash[0]);
}

DDSL_CLONES static ddsl_bitmask falls_among(const double *cash, int count) {
    return ddsl_mask_where(cash_falls_next, cash, count);
}

bool ddsl_has_folds(int node_count, const double *cash) {
    for (int first = 0; first < node_count - 1; first += DDSL_MASK_BITS)
        if (falls_among(cash + first, node_count - 1 - first))
            return true;
    return false;
}

/* Runs cross near their ends, so the search widens from the segment that was found last. */
static int segment_at(const ddsl_candidates *candidates, envelope_run *run, double cash) {
    const double *start = candidates->segments.start;
    int first = run->last_found, end = first + 1;
    for (int step = 2; first > run->first && cash < start[first]; step *= 4) {
        end = first;
        first = first - step > run->first ? first - step : run->first;
    }
    for (int step = 2; end < run->end && cash >= start[end]; step *= 4) {
        first = end;
        end = end + step < run->end ? end + step : run->end;
    }
    return run->last_found = first + ddsl_locate(start + first, end - first, cash);
}

/* V of the later run less V of the earlier one. `growth` gets the derivative of that in cash. */
static double advantage(const ddsl_candidates *candidates, envelope_run *const runs[2], double cash,
                        double *growth) {
    const ddsl_pieces *segments = &candidates->segments;
    double control[2];
    double reward[2];
    double marginal[2];
    double value[2];
    int at[2];
    for (int k = 0; k < 2; k++) {
        at[k] = segment_at(candidates, runs[k], cash);
        control[k] = segments->control[at[k]] + segments->propensity[at[k]] * (cash - segments->start[at[k]]);
    }
    candidates->reward(candidates->context, control, reward, marginal);
    for (int k = 0; k < 2; k++) {
        value[k] = segments->level[at[k]] + segments->drift[at[k]] * (cash - segments->start[at[k]]) +
                   (control[k] < DDSL_UNBOUNDED_CONTROL ? ddsl_weigh(segments->gain[at[k]], reward[k]) : 0);
        value[k] = isnan(value[k]) ? -INFINITY : value[k];
    }
    *growth = marginal[1] - marginal[0];
    return value[1] == -INFINITY ? -INFINITY : value[1] - value[0];
}

/* Where the later run takes over in [lo, hi]: `lo` if it is better throughout, and `hi` if it never is.
 * Newton's method, with the ends tried only when a step leaves the interval. */
static double find_crossing(const ddsl_candidates *candidates, envelope_run *const runs[2], double lo,
                            double hi) {
    enum { MOST_STEPS = 80 };
    bool lo_tried = false;
    bool hi_tried = false;
    double cash = (lo + hi) / 2;
    double tolerance = 1e-12 * (fabs(lo) + fabs(hi));
    for (int step = 0; step < MOST_STEPS && hi - lo > tolerance; step++) {
        double growth;
        double lead = advantage(candidates, runs, cash, &growth);
        *(lead > 0 ? &hi : &lo) = cash;
        *(lead > 0 ? &hi_tried : &lo_tried) = true;
        double next = cash - lead / growth;
        bool inside = growth > 0 && growth < INFINITY && next >= lo && next <= hi && step < MOST_STEPS / 4;
        if (inside && fabs(next - cash) <= 1e3 * tolerance)
            return next;
        cash = inside ? next : !lo_tried ? lo : !hi_tried ? hi : (lo + hi) / 2;
    }
    return lo_tried ? hi : lo;
}

/* A kink of W lies somewhere in the cell where cash falls, so a run may hold for about a cell more. A run
 * that starts on a limit may not be extended past it. */
static double lowest_cash(const ddsl_candidates *candidates, const envelope_run *run) {
    const double *cash = candidates->segments.start + run->first;
    return candidates->a[run->first] == candidates->a[run->first + 1] ? cash[0] : 2 * cash[0] - cash[1];
}

static double highest_cash(const ddsl_candidates *candidates, const envelope_run *run) {
    const double *cash = candidates->segments.start + run->end;
    const double *a = candidates->a + run->end;
    if (run->end == candidates->node_count - 1)
        return cash[0];
    return cash[0] + (a[0] == a[-1] ? fmin(cash[0] - cash[-1], 2 * (a[1] - a[0])) : cash[0] - cash[-1]);
}

/* Returns the new height of the stack. */
static int push_run(const ddsl_candidates *candidates, envelope_run *stack, int height, envelope_run run) {
    double lowest = lowest_cash(candidates, &run);
    double highest = highest_cash(candidates, &run);
    bool is_last = run.end == candidates->node_count - 1;
    int kept = height;
    for (; kept > 0; kept--) {
        envelope_run *top = &stack[kept - 1];
        if (!is_last && highest <= top->from)
            continue; /* if the run wins further down, it beats this one too */
        double top_highest = highest_cash(candidates, top);
        double lo = fmax(top->from, lowest);
        double hi = is_last ? top_highest : fmin(top_highest, highest);
        run.from = lo < hi ? find_crossing(candidates, (envelope_run *const[]){top, &run}, lo, hi) : hi;
        if (!is_last && run.from >= highest)
            return height;
        if (run.from > top->from)
            break;
    }
    /* A run that reaches below all others is the only choice there. */
    if (!kept)
        run.from = fmin(run.from, candidates->segments.start[run.first]);
    run.entry = segment_at(candidates, &run, run.from);
    run.last_found = run.end - 1;
    stack[kept] = run;
    return kept + 1;
}

/* Pushes each run between two falls in cash. Returns the height of the stack. */
static int stack_runs(const ddsl_candidates *candidates, envelope_run *stack) {
    const double *cash = candidates->segments.start;
    const int last = candidates->node_count - 1;
    int height = 0, first = 0;
    for (int chunk = 0; chunk <= last; chunk += DDSL_MASK_BITS) {
        ddsl_bitmask ends = falls_among(cash + chunk, last - chunk);
        if (last - chunk < DDSL_MASK_BITS)
            ends |= (ddsl_bitmask)1 << (last - chunk);
        while (ends) {
            int end = chunk + ddsl_pop_lowest_bit(&ends);
            if (end > first)
                height = push_run(candidates, stack, height,
                                  (envelope_run){cash[first], first, end, first, first});
            first = end + 1;
        }
    }
    return height;
}

int ddsl_upper_envelope(const ddsl_candidates *candidates, double *scratch) {
    const ddsl_pieces *segments = &candidates->segments;
    envelope_run *stack = (envelope_run *)(void *)scratch;
    int height = stack_runs(candidates, stack);
    int done = 0;
    for (int k = 0; k < height; k++) {
        envelope_run *run = &stack[k];
        int first = run->entry;
        int end = k + 1 < height ? segment_at(candidates, run, stack[k + 1].from) + 1 : run->end;
        double shift = run->from - segments->start[first];
        segments->control[first] += segments->propensity[first] * shift;
        segments->level[first] += segments->drift[first] * shift;
        while (done <= first)
            segments->start[done++] = run->from;
        done = end;
    }
    return done;
}
