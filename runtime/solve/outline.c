#include "solve/outline.h"

#include "maths/maths.h"
#include "solve/pieces.h"

#include <float.h>
#include <stdint.h>
#include <string.h>

static const int64_t bits_of_one = 0x3FF0000000000000;

/* The last knot that is not above `cash`. It may be far outside the outline. */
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

/* The knots reach well past the last piece, and are 16 to a doubling, or 8 for a short line. */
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

/* Where the control falls, the knot above takes what it fell from. */
DDSL_CLONES static void note_falls(const ddsl_outline *outline, ddsl_pieces pieces, int count,
                                   double *peaks) {
    for (int first = 0; first < count - 1; first += DDSL_MARKS)
        for (ddsl_marks falls = ddsl_mark(is_about_to_fall, pieces.control + first, count - 1 - first);
             falls;) {
            int j = first + ddsl_take_mark(&falls);
            double *peak = peaks + knot_below(outline, pieces.start[j]) + 1;
            *peak = pieces.control[j] > *peak ? pieces.control[j] : *peak;
        }
}

DDSL_CLONES static void draw_outline(ddsl_line *line) {
    const ddsl_table *table = line->job->table;
    const ddsl_pieces pieces = ddsl_pieces_from(&table->pieces, line->number * table->stride);
    const int piece_count = table->piece_counts[line->number];
    ddsl_outline *outline = &table->outlines[line->number];
    place_knots(outline, pieces.start, piece_count, line->job->node_count);
    const int n = outline->count;
    if (!n)
        return;
    ddsl_block cash, control, level, gain, spending, reward, marginal;
    for (int k = 0; k < n; k++)
        cash[k] = cash_at_knot(outline, k);
    cash[0] = pieces.start[0];
    ddsl_read_policy(&line->call, table, (double)line->number, n, cash, control, level, gain);
    ddsl_run_line(line, line->job->plan->egm.outcome, n, control, 2, (double *[]){spending, reward});
    note_falls(outline, pieces, piece_count, control);
    for (int k = 0; k < n; k++)
        outline->value[k] = level[k] + ddsl_weigh(gain[k], reward[k]);
    double peak = -INFINITY;
    for (int k = 0; k < n; k++)
        control[k] = peak = peak > control[k] ? peak : control[k];
    ddsl_run_line(line, line->job->plan->egm.margin, n, control, 3, (double *[]){spending, reward, marginal});
    /* A table's values and controls agree only to its own error, so the values have a say too. */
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

void ddsl_draw_outline(ddsl_line *line) {
    draw_outline(line);
}

enum { GROUP = DDSL_CELLS_AT_ONCE };

DDSL_INLINE void bound_group(const ddsl_outline *restrict outline, const double *left, const double *right,
                             double *restrict low, double *restrict high, double *restrict rate) {
    const int64_t last = outline->count - 1;
    int64_t below[GROUP], above[GROUP];
    DDSL_EACH_POINT (i, GROUP) {
        below[i] = knot_below(outline, left[i]);
        above[i] = knot_below(outline, right[i]) + 1;
        below[i] = below[i] < last ? below[i] : last;
        above[i] = above[i] < last ? above[i] : last;
    }
    DDSL_EACH_POINT (i, GROUP) {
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
    for (int first = 0; first < n; first += GROUP) {
        const ddsl_outline *outline = line[first] >= 0 ? &table->outlines[(ptrdiff_t)line[first]] : NULL;
        if (outline && outline->count) {
            bound_group(outline, left + first, right + first, low + first, high + first, rate + first);
            continue;
        }
        for (int i = first; i < first + GROUP; i++) {
            low[i] = high[i] = -INFINITY;
            rate[i] = !outline || right[i] < outline->least_cash ? 0 : NAN;
        }
    }
}

void ddsl_read_outline(const ddsl_table *table, const double *line, int n, const double *left,
                       const double *right, double *low, double *high, double *rate) {
    bound_groups(table, line, n, left, right, low, high, rate);
}
