/* Branch-and-bound pruning of a hard maximum over options, max_j V_j(x).
 *
 * A block of x is cut into a few cells. Over each cell, every V_j lies between a lower and an upper linear
 * bound of equal slope. An option whose upper bound is below another's lower bound at both ends of a cell is
 * skipped there. Generated kernels derive those bounds from the bounds on EGM values in the second half of
 * this file. */
#include "grids/grids.h"
#include "maths/maths.h"
#include "solve/solve.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

/* The gap between the bounds grows as the square of a cell's width, so a short line has more cells in a
 * block. */
enum { LONG_LINE = 700, OPTIONS_AT_ONCE = DDSL_BLOCK / DDSL_CELLS_AT_ONCE };
typedef double per_cell[DDSL_CELLS_AT_ONCE];

typedef struct {
    int first, length, end; /* the first point, the points in a cell, and the end of the block */
    per_cell left, right;
    per_cell low[DDSL_MOST_SCREENED], high[DDSL_MOST_SCREENED], rise[DDSL_MOST_SCREENED];
} option_bounds;

DDSL_CLONES static void spread_cells(const option_bounds *cells, int first, int count, double *restrict left,
                                     double *restrict right, double *restrict options) {
    for (int j = 0; j < count; j++)
        DDSL_EACH_POINT (k, DDSL_CELLS_AT_ONCE) {
            left[j * DDSL_CELLS_AT_ONCE + k] = cells->left[k];
            right[j * DDSL_CELLS_AT_ONCE + k] = cells->right[k];
            options[j * DDSL_CELLS_AT_ONCE + k] = first + j;
        }
}

static void bound_contender(ddsl_call call, ddsl_contender contender, int before, option_bounds *cells) {
    ddsl_block left, right, options;
    call.in = (const double *const[]){left, right, options};
    for (int first = 0; first < contender.count; first += OPTIONS_AT_ONCE) {
        int count =
            contender.count - first < OPTIONS_AT_ONCE ? (int)contender.count - first : OPTIONS_AT_ONCE;
        spread_cells(cells, first, count, left, right, options);
        call.n = count * DDSL_CELLS_AT_ONCE;
        call.out = (double *const[]){cells->low[before + first], cells->high[before + first],
                                     cells->rise[before + first]};
        contender.bounds(&call);
    }
}

/* For each option, sets a bit for each cell in which it may be the best. The leader of a cell has the highest
 * lower bound at the middle. An option whose rise is NaN neither leads nor loses. */
DDSL_CLONES static void find_live_cells(option_bounds *restrict cells, int count,
                                        unsigned long *restrict live) {
    per_cell middle, half_rise;
    DDSL_EACH_POINT (k, DDSL_CELLS_AT_ONCE) {
        middle[k] = -INFINITY;
        half_rise[k] = 0;
    }
    for (int j = 0; j < count; j++)
        DDSL_EACH_POINT (k, DDSL_CELLS_AT_ONCE) {
            double rise = cells->rise[j][k] *= cells->right[k] - cells->left[k];
            bool leads = cells->low[j][k] + rise / 2 > middle[k];
            middle[k] = ddsl_ifelse(leads, cells->low[j][k] + rise / 2, middle[k]);
            half_rise[k] = ddsl_ifelse(leads, rise / 2, half_rise[k]);
        }
    DDSL_EACH_POINT (k, DDSL_CELLS_AT_ONCE)
        middle[k] -= 1e-12 * (fabs(middle[k]) + fabs(half_rise[k]));
    for (int j = 0; j < count; j++) {
        unsigned long bits = 0;
        for (long k = 0; k < DDSL_CELLS_AT_ONCE; k++) {
            bool loses = (cells->high[j][k] < middle[k] + half_rise[k]) &
                         (cells->high[j][k] - cells->rise[j][k] < middle[k] - half_rise[k]);
            bits |= (unsigned long)!loses << k;
        }
        live[j] = bits;
    }
}

static void widen_spans(option_bounds *cells, ddsl_screen *screen) {
    unsigned long live[DDSL_MOST_SCREENED];
    find_live_cells(cells, screen->option_count, live);
    for (int j = 0; j < screen->option_count; j++) {
        ddsl_span *span = &screen->spans[j];
        int first = live[j] ? cells->first + cells->length * __builtin_ctzl(live[j]) : cells->end;
        if (first >= cells->end)
            continue;
        int end = cells->first + cells->length * (32 - __builtin_clz((unsigned)live[j]));
        *span = (ddsl_span){span->end ? span->first : first, end < cells->end ? end : cells->end};
    }
}

void ddsl_screen_options(const ddsl_call *call, const double *x, const double *fixed, int count,
                         const ddsl_contender *contenders, ddsl_screen *screen) {
    const int n = screen->n = call->n;
    double total = 0;
    for (int i = 0; i < count; i++)
        total += contenders[i].count >= 1 ? contenders[i].count : NAN;
    bool pays = total > 2 && n >= 2 * DDSL_CELLS_AT_ONCE && call->line_length >= DDSL_SHORTEST_SCREENED;
    screen->option_count = pays && total <= DDSL_MOST_SCREENED ? (int)total : 0;
    for (int j = 0; j < screen->option_count; j++)
        screen->spans[j] = (ddsl_span){0, 0};
    ddsl_call bounding = *call;
    bounding.fixed = fixed;
    option_bounds cells;
    cells.end = n;
    cells.length = call->line_length >= LONG_LINE ? 32 : n > 64 ? 16 : 8;
    for (cells.first = 0; screen->option_count && cells.first < n;
         cells.first += DDSL_CELLS_AT_ONCE * cells.length) {
        for (int k = 0, first = cells.first; k < DDSL_CELLS_AT_ONCE; k++, first += cells.length) {
            cells.left[k] = x[first < n ? first : n - 1];
            cells.right[k] = x[(first + cells.length < n ? first + cells.length : n) - 1];
        }
        for (int i = 0, before = 0; i < count; before += (int)contenders[i++].count)
            bound_contender(bounding, contenders[i], before, &cells);
        widen_spans(&cells, screen);
    }
}

/* Bounds on the value of an EGM line, which cost no search.
 *
 * By the envelope theorem V'(cash) = u'(c), which falls as c rises. So below a knot, V' is at least u' at the
 * highest c chosen below that knot. With V at the knots, that bounds V from both sides between them. */

static const int64_t bits_of_one = 0x3FF0000000000000;

/* The last knot that is not above `cash`. It may be far beyond the knots that are stored. */
DDSL_INLINE int64_t knot_below(const ddsl_outline *outline, double cash) {
    double scaled = (cash - outline->origin) * outline->per_unit;
    int64_t bits;
    scaled = scaled > 1 ? scaled : 1;
    memcpy(&bits, &scaled, sizeof bits);
    return (bits - bits_of_one) >> outline->shift;
}

DDSL_INLINE double cash_at_knot(const ddsl_outline *outline, int64_t knot) {
    int64_t bits = bits_of_one + (knot << outline->shift);
    double scaled;
    memcpy(&scaled, &bits, sizeof scaled);
    return outline->origin + outline->unit * scaled;
}

/* The knots reach well past the last piece. There are 16 to each doubling, or 8 on a short line. */
static void place_knots(ddsl_outline *outline, const double *start, int piece_count, int node_count) {
    int halvings = node_count < 600 ? 3 : 4;
    double span = 2 * (start[piece_count - 1] - start[0]);
    outline->shift = DBL_MANT_DIG - 1 - halvings;
    outline->unit =
        fmax((start[piece_count / 2] - start[0]) / 4, ldexp(span, 1 - (DDSL_MOST_KNOTS >> halvings)));
    outline->per_unit = 1 / outline->unit;
    outline->origin = start[0] - outline->unit;
    outline->least_cash = start[0] - 1e-12 * fabs(start[0]);
    outline->count = 0;
    if (node_count >= DDSL_SHORTEST_SCREENED && outline->unit > 1e-9 * fabs(start[0]) && span < DDSL_SATED)
        outline->count = (int)knot_below(outline, start[0] + span) + 2;
}

DDSL_INLINE bool is_about_to_fall(const double *control) {
    return control[1] < control[0];
}

/* Where the control falls between two knots, the upper knot takes the control before the fall as its peak. */
DDSL_CLONES static void note_falls(const ddsl_outline *outline, ddsl_pieces pieces, int count,
                                   double *peaks) {
    for (int first = 0; first < count - 1; first += DDSL_MASK_BITS)
        for (ddsl_bitmask falls =
                 ddsl_mask_where(is_about_to_fall, pieces.control + first, count - 1 - first);
             falls;) {
            int j = first + ddsl_pop_lowest_bit(&falls);
            double *peak = peaks + knot_below(outline, pieces.start[j]) + 1;
            *peak = pieces.control[j] > *peak ? pieces.control[j] : *peak;
        }
}

DDSL_CLONES static void tabulate_bounds(ddsl_line *line) {
    const ddsl_table *table = line->fill->table;
    const ddsl_pieces pieces = ddsl_pieces_from(&table->pieces, line->number * table->stride);
    const int piece_count = table->piece_counts[line->number];
    ddsl_outline *outline = &table->outlines[line->number];
    place_knots(outline, pieces.start, piece_count, line->fill->node_count);
    const int n = outline->count;
    if (!n)
        return;
    ddsl_block cash, control, level, gain, spending, reward, marginal;
    for (int k = 0; k < n; k++)
        cash[k] = cash_at_knot(outline, k);
    cash[0] = pieces.start[0];
    ddsl_read_policy(&line->call, table, (double)line->number, n, cash, control, level, gain);
    ddsl_run_line(line, line->fill->plan->egm.outcome, n, control, 2, (double *[]){spending, reward});
    note_falls(outline, pieces, piece_count, control);
    for (int k = 0; k < n; k++)
        outline->value[k] = level[k] + ddsl_weigh(gain[k], reward[k]);
    double peak = -INFINITY;
    for (int k = 0; k < n; k++)
        control[k] = peak = peak > control[k] ? peak : control[k];
    ddsl_run_line(line, line->fill->plan->egm.margin, n, control, 3,
                  (double *[]){spending, reward, marginal});
    /* A table's values and controls agree only to its own error, so the slope is bounded by the chords
     * too. */
    for (int k = 1; k < n; k++) {
        double chord = (outline->value[k] - outline->value[k - 1]) / (cash[k] - cash[k - 1]);
        marginal[k] = chord < marginal[k] ? chord : marginal[k];
    }
    double least = INFINITY;
    for (int k = 0; k < n; k++) {
        least = marginal[k] < least ? marginal[k] : least;
        outline->rate[k] = least >= 0 && least <= DBL_MAX && !isnan(marginal[k]) ? least : NAN;
    }
}

void ddsl_tabulate_value_bounds(ddsl_line *line) {
    tabulate_bounds(line);
}

enum { BOUND_GROUP = DDSL_CELLS_AT_ONCE };

DDSL_INLINE void bound_group(const ddsl_outline *restrict outline, const double *left, const double *right,
                             double *restrict low, double *restrict high, double *restrict rate) {
    const int64_t last = outline->count - 1;
    int64_t below[BOUND_GROUP], above[BOUND_GROUP];
    DDSL_EACH_POINT (i, BOUND_GROUP) {
        below[i] = knot_below(outline, left[i]);
        above[i] = knot_below(outline, right[i]) + 1;
        below[i] = below[i] < last ? below[i] : last;
        above[i] = above[i] < last ? above[i] : last;
    }
    DDSL_EACH_POINT (i, BOUND_GROUP) {
        double past = left[i] - cash_at_knot(outline, below[i]);
        double short_of = cash_at_knot(outline, above[i]) - right[i];
        double least = outline->rate[above[i]];
        bool is_infeasible = right[i] < outline->least_cash;
        low[i] = ddsl_guard(past >= 0, outline->value[below[i]] + least * past);
        high[i] = ddsl_guard(!is_infeasible, outline->value[above[i]] - least * short_of);
        rate[i] = ddsl_ifelse(is_infeasible, 0, ddsl_ifelse(short_of >= 0, least, NAN));
    }
}

DDSL_CLONES static void bound_groups(const ddsl_table *table, const double *line, int n, const double *left,
                                     const double *right, double *low, double *high, double *rate) {
    for (int first = 0; first < n; first += BOUND_GROUP) {
        const ddsl_outline *outline = line[first] >= 0 ? &table->outlines[(ptrdiff_t)line[first]] : NULL;
        if (outline && outline->count) {
            bound_group(outline, left + first, right + first, low + first, high + first, rate + first);
            continue;
        }
        for (int i = first; i < first + BOUND_GROUP; i++) {
            low[i] = high[i] = -INFINITY;
            rate[i] = !outline || right[i] < outline->least_cash ? 0 : NAN;
        }
    }
}

void ddsl_read_outline(const ddsl_table *table, const double *line, int n, const double *left,
                       const double *right, double *low, double *high, double *rate) {
    bound_groups(table, line, n, left, right, low, high, rate);
}
