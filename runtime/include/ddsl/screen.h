/* Screening is branch-and-bound pruning. It finds where each option of a hard maximum can be the best, so
 * that a kernel evaluates the option only there. */
#ifndef DDSL_SCREEN_H
#define DDSL_SCREEN_H

#include "ddsl/kernel.h"

/* With more options than the first, or on a line of fewer nodes than the second, nothing is pruned. */
enum { DDSL_MOST_SCREENED = 512, DDSL_SHORTEST_SCREENED = 128 };
/* A cell is a run of a block's points. Bounds are computed for this many cells of each option together. */
enum { DDSL_CELLS_AT_ONCE = 8 };

/* The candidates from one loop over options, or from one branch. The kernel takes the two ends of a cell and
 * an option. It gives a lower bound on the option's value at the left end, an upper bound at the right end,
 * and a lower bound on its slope between. A slope of NaN means that nothing is known. */
typedef struct {
    ddsl_kernel *bounds;
    double count;
} ddsl_contender;

/* A range of a block's points, from `first` to before `end`. */
typedef struct {
    int first, end;
} ddsl_span;

#define DDSL_EACH_POINT_OF(i, span) DDSL_IN_VECTORS for (int i = (span).first; i < (span).end; i++)

typedef struct {
    int option_count, n;
    ddsl_span spans[DDSL_MOST_SCREENED];
} ddsl_screen;

/* `x` is the block's nodes, and `fixed` is for the contenders' kernels. */
void ddsl_screen_options(const ddsl_call *call, const double *x, const double *fixed, int count,
                         const ddsl_contender *contenders, ddsl_screen *screen);

/* The points at which an option may be the best. Options are numbered through all the contenders. */
static inline ddsl_span ddsl_span_of(const ddsl_screen *screen, double option) {
    return option < screen->option_count ? screen->spans[(int)option] : (ddsl_span){0, screen->n};
}

#endif
