/* The upper envelope of an EGM step, read at a rising list of cash levels (Druedahl 2021). */
#ifndef BENCH_ENVELOPE_H
#define BENCH_ENVELOPE_H

#include "harness.h"

/* On a savings grid from 0: the discounted continuation value, and the consumption that the Euler equation
 * gives, which is infinite where saving is worthless. */
typedef struct {
    int n;
    const double *savings, *continuation, *consumption;
} EulerRow;

static inline void upper_envelope(EulerRow line, double (*utility)(double), int count, const double *cash,
                                  double *restrict consumption, double *restrict value) {
    double constrained_below = line.consumption[0];
    for (int j = 0; j < count; j++) {
        consumption[j] = cash[j];
        value[j] = cash[j] <= constrained_below ? utility(cash[j]) + line.continuation[0] : -INFINITY;
    }
    for (int i = 0, j = 0; i < line.n - 1; i++) {
        double lo = line.savings[i] + line.consumption[i], hi = line.savings[i + 1] + line.consumption[i + 1];
        if (!(lo < hi))
            continue; /* where cash falls, the Euler equation finds minima */
        while (j > 0 && cash[j - 1] >= lo)
            j--;
        while (j < count && cash[j] < lo)
            j++;
        for (; j < count && (cash[j] < hi || i == line.n - 2); j++) {
            Place place = {i, (cash[j] - lo) / (hi - lo)};
            double c = interpolate(line.consumption, place);
            double v = utility(c) + interpolate(line.continuation, place);
            if (v > value[j]) {
                consumption[j] = c;
                value[j] = v;
            }
        }
    }
}

#endif
