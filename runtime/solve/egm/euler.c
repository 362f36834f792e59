/* The EGM step of Carroll (2006). At each post-decision state a, the Euler equation
 *
 *     u'(c)/spending'(c) = W'(a)
 *
 * gives c with no search over a. The kernel inverts the left side, the marginal reward, in closed form where
 * it can. Otherwise the kernel gives W', and c is found here by bracketing and regula falsi. */
#include "solve/egm/egm.h"

ddsl_egm_limits ddsl_egm_limits_of(ddsl_line *line) {
    ddsl_egm_limits limits = {0};
    double *out[4 + DDSL_MAX_EGM_KINKS] = {&limits.least_control, &limits.greatest_control, &limits.least_a,
                                           &limits.greatest_a};
    for (int i = 0; i < line->fill->plan->egm.kink_count; i++)
        out[4 + i] = &limits.kinks[i];
    line->call.n = 1;
    line->call.out = out;
    line->fill->plan->egm.limits(&line->call);
    line->call.out = NULL;
    return limits;
}

static void marginal_rewards(ddsl_line *line, int n, const double *control, double *marginal) {
    double spending[DDSL_BLOCK];
    double reward[DDSL_BLOCK];
    ddsl_run_line(line, line->fill->plan->egm.margin, n, control, 3,
                  (double *[]){spending, reward, marginal});
}

/* A table that brackets the root: controls from 1e-12 to 1e12 above the least, and their marginal rewards,
 * which are negated so that they rise. */
enum { BRACKET_NODES = 250 };
typedef struct {
    double control[BRACKET_NODES], negated[BRACKET_NODES];
} bracket_table;

static void build_bracket_table(ddsl_line *line, double least, bracket_table *table) {
    double distance = 1e-12;
    for (int k = 0; k < BRACKET_NODES; k++) {
        table->control[k] = least + distance;
        distance *= 1.25;
    }
    marginal_rewards(line, BRACKET_NODES, table->control, table->negated);
    for (int k = 0; k < BRACKET_NODES; k++) {
        table->negated[k] = -table->negated[k];
        if (k && table->negated[k] < table->negated[k - 1] - 1e-9 * fabs(table->negated[k]))
            ddsl_line_error(line, DDSL_NOT_CONCAVE, NAN);
    }
}

typedef struct {
    double target, old, old_excess, newest, newest_excess;
} root_bracket;

/* Regula falsi with the scaling of Anderson and Björck (1973). `excess` is the marginal reward at `tried`,
 * less the target. Returns the next control to try. */
static double narrow_bracket(root_bracket *bracket, double tried, double excess) {
    if (excess * bracket->newest_excess < 0) {
        bracket->old = bracket->newest;
        bracket->old_excess = bracket->newest_excess;
    } else if (tried != bracket->newest) {
        double shrink = 1 - excess / bracket->newest_excess;
        bracket->old_excess *= shrink > 0 ? shrink : 0.5;
    }
    bracket->newest = tried;
    bracket->newest_excess = excess;
    double next = tried - excess * (tried - bracket->old) / (excess - bracket->old_excess);
    return excess == 0 ? tried : isfinite(next) ? next : (tried + bracket->old) / 2;
}

/* Replaces each W' by the control whose marginal reward equals it. */
static void invert_marginal_reward(ddsl_line *line, int n, double *control) {
    enum { MOST_ROUNDS = 40 };
    double least = ddsl_egm_limits_of(line).least_control;
    bracket_table table;
    root_bracket brackets[DDSL_BLOCK];
    double tried[DDSL_BLOCK];
    double marginal[DDSL_BLOCK];
    int active[DDSL_BLOCK];
    int count = 0;
    build_bracket_table(line, least, &table);
    for (int i = 0; i < n; i++) {
        double target = control[i];
        int k = ddsl_locate(table.negated, BRACKET_NODES, -target);
        if (!(-target > table.negated[0]) || k == BRACKET_NODES - 1) {
            control[i] = isnan(target) ? NAN : k ? INFINITY : least;
            continue;
        }
        brackets[i] = (root_bracket){target, table.control[k], -table.negated[k] - target,
                                     table.control[k + 1], -table.negated[k + 1] - target};
        tried[count] = narrow_bracket(&brackets[i], brackets[i].newest, brackets[i].newest_excess);
        active[count++] = i;
    }
    for (int round = 0; count && round < MOST_ROUNDS; round++) {
        marginal_rewards(line, count, tried, marginal);
        int remaining = 0;
        for (int k = 0; k < count; k++) {
            int i = active[k];
            control[i] = narrow_bracket(&brackets[i], tried[k], marginal[k] - brackets[i].target);
            if (fabs(control[i] - tried[k]) > 1e-12 * fabs(tried[k] - least)) {
                tried[remaining] = control[i];
                active[remaining++] = i;
            }
        }
        count = remaining;
    }
}

static void finish_step(ddsl_line *line, int n, const double *a, double *control, double *value) {
    if (!line->fill->plan->egm.closed_inverse)
        invert_marginal_reward(line, n, control);
    /* Below its grid, a model's formulas may give NaN. That counts as infeasible, and so places the limit. */
    for (int i = 0; value && i < n && a[i] < line->fill->table->nodes->at[0]; i++)
        value[i] = isnan(value[i]) ? -INFINITY : value[i];
    if (value)
        ddsl_check_values(line, n, a, value);
}

void ddsl_egm_evaluate(ddsl_line *line, int n, const double *a, double *control, double *value) {
    ddsl_run_line(line, line->fill->plan->egm.step[line->fill->next_kind], n, a, 2,
                  (double *[]){control, value});
    finish_step(line, n, a, control, value);
}

/* Where a stated borrowing limit equals the natural one to rounding error, as -y/r does, the control at the
 * limit is all noise. So the first node is treated as the natural limit. */
static void snap_to_natural_limit(ddsl_line *line) {
    const double a = line->fill->table->nodes->at[0];
    if (a == 0 || !line->fill->period->stationary)
        return;
    const double least = ddsl_egm_limits_of(line).least_control, spare = line->controls[0] - least;
    if (!(spare > 0 && spare <= 1e-7 * fabs(a)))
        return;
    line->controls[0] = line->fill->with_values ? INFINITY : least;
    if (line->fill->with_values)
        line->values[0] = -INFINITY;
}

void ddsl_egm_compute(ddsl_line *line, int first, int n) {
    const ddsl_fill *fill = line->fill;
    const ddsl_egm_plan *egm = &fill->plan->egm;
    double *control = line->controls + first;
    double *value = fill->with_values ? line->values + first : NULL;
    ddsl_kernel *const *kernels = !value                               ? egm->policy_step
                                  : egm->step_on_grid[fill->next_kind] ? egm->step_on_grid
                                                                       : egm->step;
    ddsl_run_nodes(line, kernels[fill->next_kind], first, n, control, value);
    finish_step(line, n, fill->table->nodes->at + first, control, value);
    if (first == 0)
        snap_to_natural_limit(line);
}

double ddsl_egm_euler_error(ddsl_line *line, int n, const double *a) {
    const ddsl_table *table = line->fill->table;
    ddsl_block control, unused, cash, stored;
    ddsl_egm_evaluate(line, n, a, control, unused);
    ddsl_run_line(line, table->plan->egm.outcome, n, control, 2, (double *[]){cash, unused});
    for (int i = 0; i < n; i++)
        cash[i] = isfinite(cash[i]) ? cash[i] + a[i] : a[i];
    ddsl_read_policy(&line->call, table, (double)line->number, n, cash, stored, NULL, NULL);
    double largest = 0;
    for (int i = 0; i < n; i++) {
        double error = fabs(stored[i] - control[i]) / (fabs(control[i]) + fabs(a[i] - table->nodes->at[0]));
        largest = error > largest && isfinite(control[i]) ? error : largest;
    }
    return largest;
}
