/* Fits a piece (ddsl_pieces) between each two nodes of an endogenous grid. The policy c(cash) is linear
 * there, so the envelope condition V' = u'(c) integrates to
 *
 *     V = level + gain*u(c),    gain = 1 + (W[j + 1] - W[j])/(u[j + 1] - u[j]).
 *
 * That gain makes V meet both nodes. So V stays between their values, and keeps its digits where one is
 * larger by orders of magnitude. Where the left value is -inf, the gain is d(cash)/d(spending). Where u does
 * not change, V is linear in cash, with slope `drift`. */
#include "maths/maths.h"
#include "solve/egm/egm.h"

#include <float.h>

/* Every line of every iteration passes here, so this is one vector loop. `excess` is gain - 1. */
DDSL_INLINE ddsl_egm_fit_report fit_loop(ddsl_egm_nodes nodes, bool with_values, double *restrict start,
                                         double *restrict own_control, double *restrict propensity,
                                         double *restrict level, double *restrict drift,
                                         double *restrict gain) {
    const double *control = nodes.control, *value = nodes.value, *reward = nodes.reward;
    long irregular = 0, falls = 0;
    for (int j = 0; j < nodes.count - 1; j++) {
        double cash = nodes.a[j] + nodes.bounded_spending[j];
        double width = nodes.a[j + 1] + nodes.bounded_spending[j + 1] - cash;
        double size = fabs(control[j + 1]) + fabs(width);
        start[j] = cash;
        own_control[j] = control[j];
        falls |= width < 0;
        if (!with_values) {
            propensity[j] = width == 0 ? 0 : (control[j + 1] - control[j]) / width;
            irregular |= !(size < DDSL_SATED);
            continue;
        }
        double spent = nodes.spending[j + 1] - nodes.spending[j];
        double rewarded = reward[j + 1] - reward[j], continued = value[j + 1] - value[j];
        bool meets_both = fabs(rewarded) + fabs(continued) <= DBL_MAX;
        bool flat = (fabs(spent) <= 1e-8 * fabs(nodes.spending[j + 1])) |
                    (fabs(rewarded) <= 1e-12 * fabs(reward[j + 1]));
        double per_width = ddsl_ifelse(width == 0, 0, 1 / width);
        double excess =
            ddsl_ifelse(meets_both, continued, width - spent) / ddsl_ifelse(meets_both, rewarded, spent);
        excess = ddsl_ifelse(flat, -1, excess);
        double rate = ddsl_ifelse(flat & meets_both, (continued + rewarded) * per_width, 0);
        /* The level comes from the node with the smaller |u|, whose digits the other's rounding would
         * swamp. */
        bool from_left = meets_both & (fabs(reward[j]) < fabs(reward[j + 1]));
        propensity[j] = (control[j + 1] - control[j]) * per_width;
        gain[j] = 1 + excess;
        drift[j] = rate;
        level[j] = ddsl_ifelse(from_left, value[j], value[j + 1] - rate * width) -
                   ddsl_weigh(excess, ddsl_ifelse(from_left, reward[j], reward[j + 1]));
        irregular |= !(size < DDSL_SATED) | !(fabs(value[j + 1] + reward[j + 1]) <= DBL_MAX);
    }
    return (ddsl_egm_fit_report){.is_irregular = irregular, .cash_falls = falls};
}

DDSL_CLONES static ddsl_egm_fit_report fit_policies(const ddsl_egm_nodes *nodes, double *restrict start,
                                                    double *restrict control, double *restrict propensity) {
    return fit_loop(*nodes, false, start, control, propensity, NULL, NULL, NULL);
}

DDSL_CLONES static ddsl_egm_fit_report
fit_policies_and_values(const ddsl_egm_nodes *nodes, double *restrict start, double *restrict control,
                        double *restrict propensity, double *restrict level, double *restrict drift,
                        double *restrict gain) {
    return fit_loop(*nodes, true, start, control, propensity, level, drift, gain);
}

ddsl_egm_fit_report ddsl_egm_fit(const ddsl_egm_nodes *nodes, const ddsl_pieces *pieces) {
    int last = nodes->count - 1;
    pieces->start[last] = nodes->a[last] + nodes->bounded_spending[last];
    pieces->control[last] = nodes->control[last];
    if (!nodes->value)
        return fit_policies(nodes, pieces->start, pieces->control, pieces->propensity);
    return fit_policies_and_values(nodes, pieces->start, pieces->control, pieces->propensity, pieces->level,
                                   pieces->drift, pieces->gain);
}
