/* Solves the first-order condition at post-decision points. */
#include "solve/egm.h"
#include "solve/locate.h"

ddsl_egm_limits ddsl_egm_limits_of(ddsl_line *line) {
    ddsl_egm_limits limits = {0};
    double *out[4 + DDSL_MAX_EGM_KINKS] = {&limits.least_control, &limits.greatest_control, &limits.least_a,
                                           &limits.greatest_a};
    for (int i = 0; i < line->job->plan->egm.kink_count; i++)
        out[4 + i] = &limits.kinks[i];
    line->call.n = 1;
    line->call.out = out;
    line->job->plan->egm.limits(&line->call);
    line->call.out = NULL;
    return limits;
}

static void marginal_rewards(ddsl_line *line, int n, const double *control, double *marginal) {
    double spending[DDSL_BLOCK];
    double reward[DDSL_BLOCK];
    ddsl_run_line(line, line->job->plan->egm.margin, n, control, 3, (double *[]){spending, reward, marginal});
}

/* Controls from 1e-12 to 1e12 above the least, with their marginal rewards negated so that they rise. */
enum { LADDER_RUNGS = 250 };
typedef struct {
    double control[LADDER_RUNGS], falling[LADDER_RUNGS];
} control_ladder;

static void build_ladder(ddsl_line *line, double least, control_ladder *ladder) {
    double distance = 1e-12;
    for (int k = 0; k < LADDER_RUNGS; k++) {
        ladder->control[k] = least + distance;
        distance *= 1.25;
    }
    marginal_rewards(line, LADDER_RUNGS, ladder->control, ladder->falling);
    for (int k = 0; k < LADDER_RUNGS; k++) {
        ladder->falling[k] = -ladder->falling[k];
        if (k && ladder->falling[k] < ladder->falling[k - 1] - 1e-9 * fabs(ladder->falling[k]))
            ddsl_line_fault(line, DDSL_NOT_CONCAVE, NAN);
    }
}

typedef struct {
    double target, old, old_excess, newest, newest_excess;
} root_bracket;

/* Regula falsi with the Anderson-Björck scaling. Returns the next control to try. */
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
    control_ladder ladder;
    root_bracket brackets[DDSL_BLOCK];
    double tried[DDSL_BLOCK];
    double marginal[DDSL_BLOCK];
    int active[DDSL_BLOCK];
    int count = 0;
    build_ladder(line, least, &ladder);
    for (int i = 0; i < n; i++) {
        double target = control[i];
        int k = ddsl_locate(ladder.falling, LADDER_RUNGS, -target);
        if (!(-target > ladder.falling[0]) || k == LADDER_RUNGS - 1) {
            control[i] = isnan(target) ? NAN : k ? INFINITY : least;
            continue;
        }
        brackets[i] = (root_bracket){target, ladder.control[k], -ladder.falling[k] - target,
                                     ladder.control[k + 1], -ladder.falling[k + 1] - target};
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
    if (!line->job->plan->egm.closed_inverse)
        invert_marginal_reward(line, n, control);
    /* Below its grid, a model need not have a value. That is then where its limit lies. */
    for (int i = 0; value && i < n && a[i] < line->job->table->nodes->at[0]; i++)
        value[i] = isnan(value[i]) ? -INFINITY : value[i];
    if (value)
        ddsl_check_values(line, n, a, value);
}

void ddsl_egm_probe(ddsl_line *line, int n, const double *a, double *control, double *value) {
    ddsl_run_line(line, line->job->plan->egm.step[line->job->next_kind], n, a, 2,
                  (double *[]){control, value});
    finish_step(line, n, a, control, value);
}

/* A stated limit that is the natural one to rounding error, as -y/r is, leaves a control that is all noise.
 */
static void snap_to_natural_limit(ddsl_line *line) {
    const double a = line->job->table->nodes->at[0];
    if (a == 0 || !line->job->period->stationary)
        return;
    const double least = ddsl_egm_limits_of(line).least_control, spare = line->companions[0] - least;
    if (!(spare > 0 && spare <= 1e-7 * fabs(a)))
        return;
    line->companions[0] = line->job->with_values ? INFINITY : least;
    if (line->job->with_values)
        line->values[0] = -INFINITY;
}

void ddsl_egm_draft(ddsl_line *line, int first, int n) {
    const ddsl_job *job = line->job;
    const ddsl_egm_plan *egm = &job->plan->egm;
    double *control = line->companions + first;
    double *value = job->with_values ? line->values + first : NULL;
    ddsl_kernel *const *kernels = !value                              ? egm->policy_step
                                  : egm->step_on_grid[job->next_kind] ? egm->step_on_grid
                                                                      : egm->step;
    ddsl_run_nodes(line, kernels[job->next_kind], first, n, control, value);
    finish_step(line, n, job->table->nodes->at + first, control, value);
    if (first == 0)
        snap_to_natural_limit(line);
}

const ddsl_method *ddsl_egm_method(void) {
    static const ddsl_method method = {ddsl_egm_draft, ddsl_egm_survey, ddsl_egm_publish};
    return &method;
}
