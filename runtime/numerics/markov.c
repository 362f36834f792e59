#include "numerics/markov.h"

#include "ddsl/maths.h"

#include <math.h>
#include <stddef.h>

double ddsl_rouwenhorst_reach(int count, double rho) {
    return sqrt((count - 1) / (1 - rho * rho));
}

/* State i has i of count - 1 switches on, and each keeps its position with the chance (1 + rho)/2. */
void ddsl_fill_rouwenhorst(int count, double rho, double *matrix) {
    double keep = (1 + rho) / 2, flip = (1 - rho) / 2;
    for (ptrdiff_t i = 0; i < count; i++) {
        double *row = matrix + i * count;
        row[0] = 1;
        for (int added = 1; added < count; added++) {
            double on = added <= i ? keep : flip, off = added <= i ? flip : keep;
            row[added] = on * row[added - 1];
            for (int j = added - 1; j > 0; j--)
                row[j] = off * row[j] + on * row[j - 1];
            row[0] *= off;
        }
    }
}

double ddsl_tauchen_reach(int count, double rho) {
    return count > 1 ? 3 / sqrt(1 - rho * rho) : 0;
}

void ddsl_fill_tauchen(int count, double rho, double *matrix) {
    double reach = ddsl_tauchen_reach(count, rho), step = count > 1 ? 2 * reach / (count - 1) : 0;
    for (int i = 0; i < count; i++) {
        double first = -reach - rho * (i * step - reach);
        for (int j = 0; j < count; j++) {
            double from = j > 0 ? first + (j - 0.5) * step : -INFINITY;
            double to = j < count - 1 ? first + (j + 0.5) * step : INFINITY;
            /* The lower tail is the one that keeps its digits. */
            *matrix++ = from > 0 ? ddsl_normal_cdf(-from) - ddsl_normal_cdf(-to)
                                 : ddsl_normal_cdf(to) - ddsl_normal_cdf(from);
        }
    }
}
