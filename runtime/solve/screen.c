/* A block is cut into a few cells, and over each cell an option's value lies between two parallel lines. An
 * option whose upper line is below another's lower line cannot be the best there. */
#include "ddsl/screen.h"

#include "maths/maths.h"

/* The gap between the lines grows as the square of a cell's width, so a short line has more cells a block. */
enum { LONG_LINE = 700, OPTIONS_AT_ONCE = DDSL_BLOCK / DDSL_CELLS_AT_ONCE };
typedef double of_cells[DDSL_CELLS_AT_ONCE];

typedef struct {
    int first, length, end; /* the first point, the points in a cell, and the end of the block */
    of_cells left, right;
    of_cells low[DDSL_MOST_SCREENED], high[DDSL_MOST_SCREENED], rise[DDSL_MOST_SCREENED];
} screened_cells;

DDSL_CLONES static void spread_cells(const screened_cells *cells, int first, int count, double *restrict left,
                                     double *restrict right, double *restrict options) {
    for (int j = 0; j < count; j++)
        DDSL_EACH_POINT (k, DDSL_CELLS_AT_ONCE) {
            left[j * DDSL_CELLS_AT_ONCE + k] = cells->left[k];
            right[j * DDSL_CELLS_AT_ONCE + k] = cells->right[k];
            options[j * DDSL_CELLS_AT_ONCE + k] = first + j;
        }
}

static void bound_contender(ddsl_call call, ddsl_contender contender, int before, screened_cells *cells) {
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

/* For each option, a bit for each cell in which it may be the best. A NaN rise neither leads nor loses. */
DDSL_CLONES static void find_live_cells(screened_cells *restrict cells, int count,
                                        unsigned long *restrict live) {
    of_cells middle, half_rise;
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

static void widen_spans(screened_cells *cells, ddsl_screen *screen) {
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
    screened_cells cells;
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
