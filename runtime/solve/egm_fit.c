/* Fits a piece to each segment between two nodes. Every line of every sweep passes here, so it is one loop.
 */
#include "numerics/clones.h"
#include "solve/egm.h"

#include <float.h>

/* Along a linear policy, dV = marginal reward * d(cash), so V is `gain` times the reward plus a constant.
 * `drift` takes up what is left, so that V meets both nodes. Near the least control the reward may be -inf,
 * or so large that its rounding would swamp the piece, so the right node is the anchor. */
DDSL_INLINE ddsl_egm_fit_report fit_loop(ddsl_egm_stretch nodes, bool with_values, double least,
                                         double *restrict start, double *restrict own_control,
                                         double *restrict propensity, double *restrict level,
                                         double *restrict drift, double *restrict gain) {
    const double *control = nodes.control, *value = nodes.value, *reward = nodes.reward;
    long odd = 0, falls = 0;
    for (int j = 0; j < nodes.count - 1; j++) {
        double cash = nodes.a[j] + nodes.outlay[j];
        double width = nodes.a[j + 1] + nodes.outlay[j + 1] - cash;
        double size = fabs(control[j + 1]) + fabs(width);
        start[j] = cash;
        own_control[j] = control[j];
        falls |= width < 0;
        if (!with_values) {
            propensity[j] = width == 0 ? 0 : (control[j + 1] - control[j]) / width;
            odd |= !(size < DDSL_SATED);
            continue;
        }
        double spent = nodes.spending[j + 1] - nodes.spending[j];
        bool flat = fabs(spent) <= 1e-6 * fabs(width);
        double divisor = flat ? 1 : spent;
        double both = width == 0 ? 0 : 1 / (width * divisor); /* one division serves for two */
        double per_width = both * divisor;
        double excess = flat ? -1 : (width - spent) * (both * width);
        double right = value[j + 1] - ddsl_weigh(excess, reward[j + 1]);
        double rate = (right - (value[j] - excess * reward[j])) * per_width;
        bool steep = fabs(control[j] - least) < 0.05 * (control[j + 1] - least);
        rate = (steep & !flat) ? 0 : fabs(rate) <= DBL_MAX ? rate : 0;
        propensity[j] = (control[j + 1] - control[j]) * per_width;
        gain[j] = 1 + excess;
        drift[j] = rate;
        level[j] = right - rate * width;
        odd |= !(size + fabs(value[j + 1] + reward[j + 1]) < DDSL_SATED);
    }
    return (ddsl_egm_fit_report){.is_odd = odd, .cash_falls = falls};
}

DDSL_CLONES static ddsl_egm_fit_report fit_policies(const ddsl_egm_stretch *nodes, double *restrict start,
                                                    double *restrict control, double *restrict propensity) {
    return fit_loop(*nodes, false, 0, start, control, propensity, NULL, NULL, NULL);
}

DDSL_CLONES static ddsl_egm_fit_report
fit_policies_and_values(const ddsl_egm_stretch *nodes, double least, double *restrict start,
                        double *restrict control, double *restrict propensity, double *restrict level,
                        double *restrict drift, double *restrict gain) {
    return fit_loop(*nodes, true, least, start, control, propensity, level, drift, gain);
}

ddsl_egm_fit_report ddsl_egm_fit(const ddsl_egm_stretch *nodes, double least_control,
                                 const ddsl_pieces *pieces) {
    int last = nodes->count - 1;
    pieces->start[last] = nodes->a[last] + nodes->outlay[last];
    pieces->control[last] = nodes->control[last];
    if (!nodes->value)
        return fit_policies(nodes, pieces->start, pieces->control, pieces->propensity);
    return fit_policies_and_values(nodes, least_control, pieces->start, pieces->control, pieces->propensity,
                                   pieces->level, pieces->drift, pieces->gain);
}
