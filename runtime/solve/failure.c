#include "solve/failure.h"

#include "solve/origin.h"
#include "solve/storage.h"

#include <stdio.h>

typedef struct {
    char text[400];
} place_text;

static place_text describe_place(const ddsl_job *job, int t, ptrdiff_t number, double x) {
    place_text place;
    ddsl_line line;
    ddsl_open_line(&line, job, number, NULL);
    size_t length =
        (size_t)snprintf(place.text, sizeof place.text, "period %d, stage `%s`", t, job->plan->stage);
    const char *separator = ", at ";
    for (int axis = isnan(x); axis < job->plan->axis_count && length < sizeof place.text;
         axis++, separator = ", ")
        length += (size_t)snprintf(place.text + length, sizeof place.text - length, "%s%s = %.6g", separator,
                                   job->plan->axes[axis].name, axis ? line.fixed[axis - 1] : x);
    return place;
}

ddsl_status ddsl_explain_fault(ddsl_solver *solver, const ddsl_job *job, int t) {
    static const char *const messages[][2] = {
        [DDSL_NO_FAULT] = {"the solve failed", "report this"},
        [DDSL_NEEDS_VALUES] = {"the policy depends on values", "solve without --policy-only"},
        [DDSL_NOT_A_NUMBER] =
            {"the value is not a number (NaN)",
             "look for a logarithm, root or power of a negative number, or 0/0, in this equation, "
             "its transitions or what follows it, and rule it out with a domain or a constraint"},
        [DDSL_UNBOUNDED] = {"the value has no maximum",
                            "give the control or what it leaves behind a limit, or give a terminal value"},
        [DDSL_NOT_CONCAVE] = {"the reward is not strictly concave with these parameters, as EGM needs",
                              "generate the solver with these parameters, or ask for the method !vfi"},
        [DDSL_TOO_IRREGULAR] = {"the continuation value has more jumps and gaps than the grid can hold",
                                "use a finer grid, or ask for the method !vfi"},
    };
    const char *const *message = messages[job->fault.kind];
    place_text place = describe_place(job, t, job->fault.line, job->fault.x);
    ddsl_origin_of_nan origin;
    if (job->fault.kind == DDSL_NOT_A_NUMBER && ddsl_trace_nan(solver, job, t, &origin))
        return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, origin.stage->where,
                         "%s in period %d, stage `%s`%s, in `%s`, and so in %s: %s", message[0],
                         origin.period, origin.stage->name, origin.state,
                         origin.stage->equation ? origin.stage->equation : "V", place.text, message[1]);
    return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, job->plan->where, "%s in %s, in `%s`: %s", message[0],
                     place.text, job->plan->equation, message[1]);
}

/* The job whose draft holds `entry`, and the entry's node in it. */
static const ddsl_job *owner_of(const ddsl_solver *solver, int t, const double *entry, ptrdiff_t *node) {
    const ddsl_job *job = solver->storage->jobs[t];
    const ddsl_job *owner = job;
    *node = 0;
    for (int i = 0; i < solver->periods[t].era->table_count; i++, job++)
        for (int part = 0; part < 2 && !job->plan->helper; part++) {
            ptrdiff_t offset = entry - (part ? job->companions : job->values);
            if (offset >= 0 && offset < job->table->line_count * job->node_count) {
                owner = job;
                *node = offset;
            }
        }
    return owner;
}

static place_text describe_entry(const ddsl_solver *solver, int t, const double *entry,
                                 const ddsl_job **job) {
    ptrdiff_t node;
    const ddsl_job *owner = *job = owner_of(solver, t, entry, &node);
    return describe_place(owner, t, node / owner->node_count,
                          owner->table->nodes->at[node % owner->node_count]);
}

static const char cycle_advice[] =
    "more sweeps will not help, but a finer or wider grid there may, or a larger "
    "n_scan for a search, or taste shocks on a hard choice";

static place_text describe_cycle(const ddsl_cycle *cycle) {
    place_text size = {"states that are feasible in one sweep and not in the next"};
    if (isfinite(cycle->size))
        (void)snprintf(size.text, sizeof size.text,
                       cycle->size > cycle->of_values
                           ? "values moving by up to %.2g%% a sweep and controls by %.2g%%"
                           : "values moving by up to %.2g%% a sweep",
                       100 * cycle->of_values, 100 * cycle->size);
    return size;
}

void ddsl_warn_of_cycle(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst, int t) {
    const ddsl_job *job;
    place_text place = describe_entry(solver, t, worst, &job), size = describe_cycle(&result->cycle);
    if (result->status == DDSL_FIXED_CONVERGED)
        ddsl_warn(
            solver, job->plan->where,
            "the sweeps fell into a cycle, with %s, most in %s: damping ended it, and the solution meets tol",
            size.text, place.text);
    else
        ddsl_warn(solver, job->plan->where,
                  "the sweeps end in a cycle, with %s, most in %s. The solution is a damped point of it, and "
                  "does not meet tol: %s",
                  size.text, place.text, cycle_advice);
}

ddsl_status ddsl_explain_divergence(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst,
                                    int t) {
    if (result->status == DDSL_FIXED_NO_MEMORY)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "out of memory: use smaller grids");
    const ddsl_job *job;
    place_text place = describe_entry(solver, t, worst, &job);
    if (result->status == DDSL_FIXED_CYCLES)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, job->plan->where,
            "no convergence: the sweeps cycle even when damped, with %s, most in %s, in `%s`: %s",
            describe_cycle(&result->cycle).text, place.text, job->plan->equation, cycle_advice);
    if (result->status == DDSL_FIXED_DIVERGES)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, job->plan->where,
            "no convergence: each sweep multiplies errors by about %.6g, most in %s, in `%s`: check that "
            "the future is discounted enough for the value to be finite",
            result->rate, place.text, job->plan->equation);
    char distance[32] = "still unknown";
    if (isfinite(result->distance))
        (void)snprintf(distance, sizeof distance, "about %.3g", result->distance);
    return ddsl_fail(
        solver, DDSL_NUMERICAL_FAILURE, job->plan->where,
        "no convergence after %d sweeps: the distance from the fixed point is %s, and the change is "
        "largest in %s, in `%s`: raise max_iter or tol",
        result->sweeps, distance, place.text, job->plan->equation);
}
