/* The messages of a failed solve, which name the period, the stage, the state and the equation. */
#include "solve/solve.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    int period;
    const ddsl_stage *stage;
    char state[200]; /* as in ", at m = 0, y = 1" */
} nan_origin;

enum { TRACED_SLOTS = 64, TRACED_POINTS = 100000 };

/* Loads the states of point `number` of the stage's grids, with the first state fastest. False past the last
 * point. */
static bool load_traced_point(const ddsl_period *period, const ddsl_stage *stage, long number,
                              double *slots) {
    for (int s = stage->arrival_count; s < stage->arrival_count + stage->state_count; s++) {
        const ddsl_array *grid =
            stage->slots[s].grid < 0 ? NULL : ddsl_array_in(period->data, stage->slots[s].grid);
        slots[s] = grid ? grid->at[number % grid->size] : 0;
        number /= grid ? grid->size : 1;
    }
    return number == 0;
}

static void name_traced_point(const ddsl_stage *stage, const double *slots, nan_origin *origin) {
    size_t length = 0;
    origin->state[0] = '\0';
    for (int s = stage->arrival_count; s < stage->arrival_count + stage->state_count; s++)
        if (!stage->slots[s].idle && length < sizeof origin->state)
            length += (size_t)snprintf(origin->state + length, sizeof origin->state - length, ", %s%s = %.6g",
                                       length ? "" : "at ", stage->slots[s].name, slots[s]);
}

static bool gives_nan(const ddsl_period *period, int next_kind, nan_origin *origin) {
    const ddsl_stage *stage = origin->stage;
    if (stage->arrival_count + stage->state_count > TRACED_SLOTS || !stage->value[next_kind])
        return false;
    double slots[TRACED_SLOTS] = {0}, result = 0, *out = &result;
    const double *in[TRACED_SLOTS];
    for (int s = 0; s < TRACED_SLOTS; s++)
        in[s] = &slots[s];
    ddsl_call call = ddsl_call_in(period, &(ddsl_worker){0});
    call.next_kind = next_kind;
    call.n = 1;
    call.in = in;
    call.out = &out;
    for (long number = 0; number < TRACED_POINTS && load_traced_point(period, stage, number, slots);
         number++) {
        stage->in_domain(&call);
        if (result != 0)
            stage->value[next_kind](&call);
        if (isnan(result)) {
            name_traced_point(stage, slots, origin);
            return true;
        }
    }
    return false;
}

static bool has_no_successor(const ddsl_stage *stage) {
    for (int i = 0; i < stage->step_count; i++)
        if (stage->steps[i].kind == DDSL_STEP_EXIT &&
            (stage->steps[i].target[0] >= 0 || stage->steps[i].target[1] >= 0))
            return false;
    return true;
}

/* A stage without a table is inlined into the one before it, so a NaN may show first in a stage that did not
 * cause it. This finds the last of the solved stages after the failed table's, in period t or the next, whose
 * V is NaN on its own grids. */
static bool trace_nan(const ddsl_solver *solver, const ddsl_fill *fill, int t, nan_origin *origin) {
    const ddsl_period *period = ddsl_period_at(solver, t), *next = ddsl_period_at(solver, t + 1);
    for (int s = next && fill->with_values ? next->era->stage_count - 1 : -1; s >= 0; s--) {
        *origin = (nan_origin){.period = t + 1, .stage = &next->era->stages[s]};
        if (gives_nan(next, next->next_kind, origin))
            return true;
    }
    /* Once a stationary period follows itself, only a stage with no successor is sure not to read the table
     * that failed. */
    bool follows_itself = period->stationary && fill->next_kind == 0, is_later = true;
    for (int s = fill->with_values ? period->era->stage_count - 1 : -1; s >= 0; s--) {
        *origin = (nan_origin){.period = t, .stage = &period->era->stages[s]};
        bool is_failed = strcmp(origin->stage->name, fill->plan->stage) == 0;
        is_later &= !is_failed;
        bool is_solved = follows_itself ? !is_failed && has_no_successor(origin->stage) : is_later;
        if (is_solved && gives_nan(period, fill->next_kind, origin))
            return true;
    }
    return false;
}

typedef struct {
    char text[400];
} place_text;

static place_text describe_place(const ddsl_fill *fill, int t, ptrdiff_t number, double x) {
    place_text place;
    ddsl_line line;
    ddsl_open_line(&line, fill, number, NULL);
    size_t length =
        (size_t)snprintf(place.text, sizeof place.text, "period %d, stage `%s`", t, fill->plan->stage);
    const char *separator = ", at ";
    for (int axis = isnan(x); axis < fill->plan->axis_count && length < sizeof place.text;
         axis++, separator = ", ")
        length += (size_t)snprintf(place.text + length, sizeof place.text - length, "%s%s = %.6g", separator,
                                   fill->plan->axes[axis].name, axis ? line.fixed[axis - 1] : x);
    return place;
}

ddsl_status ddsl_report_fill_error(ddsl_solver *solver, const ddsl_fill *fill, int t) {
    static const char *const messages[][2] = {
        [DDSL_NO_ERROR] = {"the solve failed", "report this"},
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
    const char *const *message = messages[fill->error.kind];
    place_text place = describe_place(fill, t, fill->error.line, fill->error.x);
    nan_origin origin;
    if (fill->error.kind == DDSL_NOT_A_NUMBER && trace_nan(solver, fill, t, &origin))
        return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, origin.stage->where,
                         "%s in period %d, stage `%s`%s, in `%s`, and so in %s: %s", message[0],
                         origin.period, origin.stage->name, origin.state,
                         origin.stage->equation ? origin.stage->equation : "V", place.text, message[1]);
    return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, fill->plan->where, "%s in %s, in `%s`: %s", message[0],
                     place.text, fill->plan->equation, message[1]);
}

/* The table whose buffer holds `entry`, and the entry's index in that buffer. */
static const ddsl_fill *owner_of(const ddsl_solver *solver, int t, const double *entry, ptrdiff_t *node) {
    const ddsl_fill *fill = solver->storage->fills[t];
    const ddsl_fill *owner = fill;
    *node = 0;
    for (int i = 0; i < solver->periods[t].era->table_count; i++, fill++)
        for (int part = 0; part < 2 && !fill->plan->helper; part++) {
            ptrdiff_t offset = entry - (part ? fill->slopes : fill->values);
            if (offset >= 0 && offset < ddsl_node_total(fill)) {
                owner = fill;
                *node = offset;
            }
        }
    return owner;
}

static place_text describe_entry(const ddsl_solver *solver, int t, const double *entry,
                                 const ddsl_fill **fill) {
    ptrdiff_t node;
    const ddsl_fill *owner = *fill = owner_of(solver, t, entry, &node);
    return describe_place(owner, t, node / owner->node_count,
                          owner->table->nodes->at[node % owner->node_count]);
}

static const char cycle_advice[] =
    "more iterations will not help, but a finer or wider grid there may, or a larger "
    "n_scan for a search, or taste shocks on a hard choice";

static place_text describe_cycle(const ddsl_cycle *cycle) {
    place_text size = {"states that are feasible in one iteration and not in the next"};
    if (isfinite(cycle->size))
        (void)snprintf(size.text, sizeof size.text,
                       cycle->size > cycle->of_values
                           ? "values moving by up to %.2g%% an iteration and controls by %.2g%%"
                           : "values moving by up to %.2g%% an iteration",
                       100 * cycle->of_values, 100 * cycle->size);
    return size;
}

void ddsl_warn_of_cycle(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst, int t) {
    const ddsl_fill *fill;
    place_text place = describe_entry(solver, t, worst, &fill), size = describe_cycle(&result->cycle);
    if (result->status == DDSL_FIXED_CONVERGED)
        ddsl_warn(solver, fill->plan->where,
                  "the iterations fell into a cycle, with %s, most in %s: damping ended it, and the solution "
                  "meets tol",
                  size.text, place.text);
    else
        ddsl_warn(
            solver, fill->plan->where,
            "the iterations end in a cycle, with %s, most in %s. The solution is a damped point of it, and "
            "does not meet tol: %s",
            size.text, place.text, cycle_advice);
}

ddsl_status ddsl_report_divergence(ddsl_solver *solver, const ddsl_fixed_result *result, const double *worst,
                                   int t) {
    if (result->status == DDSL_FIXED_NO_MEMORY)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "out of memory: use smaller grids");
    const ddsl_fill *fill;
    place_text place = describe_entry(solver, t, worst, &fill);
    if (result->status == DDSL_FIXED_CYCLES)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, fill->plan->where,
            "no convergence: the iterations cycle even when damped, with %s, most in %s, in `%s`: %s",
            describe_cycle(&result->cycle).text, place.text, fill->plan->equation, cycle_advice);
    if (result->status == DDSL_FIXED_DIVERGES)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, fill->plan->where,
            "no convergence: each iteration multiplies errors by about %.6g, most in %s, in `%s`: check that "
            "the future is discounted enough for the value to be finite",
            result->rate, place.text, fill->plan->equation);
    char distance[32] = "still unknown";
    if (isfinite(result->distance))
        (void)snprintf(distance, sizeof distance, "about %.3g", result->distance);
    return ddsl_fail(
        solver, DDSL_NUMERICAL_FAILURE, fill->plan->where,
        "no convergence after %d iterations: the distance from the fixed point is %s, and the change is "
        "largest in %s, in `%s`: raise max_iter or tol",
        result->iterations, distance, place.text, fill->plan->equation);
}
