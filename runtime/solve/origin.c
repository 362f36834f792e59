#include "solve/origin.h"

#include <stdio.h>
#include <string.h>

enum { TRACED_SLOTS = 64, TRACED_POINTS = 100000 };

/* The states of the point with that number, where the first state runs fastest. False past the last point. */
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

static void name_traced_point(const ddsl_stage *stage, const double *slots, ddsl_origin_of_nan *origin) {
    size_t length = 0;
    origin->state[0] = '\0';
    for (int s = stage->arrival_count; s < stage->arrival_count + stage->state_count; s++)
        if (!stage->slots[s].idle && length < sizeof origin->state)
            length += (size_t)snprintf(origin->state + length, sizeof origin->state - length, ", %s%s = %.6g",
                                       length ? "" : "at ", stage->slots[s].name, slots[s]);
}

static bool gives_nan(const ddsl_period *period, int next_kind, ddsl_origin_of_nan *origin) {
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

static bool ends_every_life(const ddsl_stage *stage) {
    for (int i = 0; i < stage->step_count; i++)
        if (stage->steps[i].kind == DDSL_STEP_EXIT &&
            (stage->steps[i].target[0] >= 0 || stage->steps[i].target[1] >= 0))
            return false;
    return true;
}

bool ddsl_trace_nan(const ddsl_solver *solver, const ddsl_job *job, int t, ddsl_origin_of_nan *origin) {
    const ddsl_period *period = ddsl_period_at(solver, t), *next = ddsl_period_at(solver, t + 1);
    for (int s = next && job->with_values ? next->era->stage_count - 1 : -1; s >= 0; s--) {
        *origin = (ddsl_origin_of_nan){.period = t + 1, .stage = &next->era->stages[s]};
        if (gives_nan(next, next->next_kind, origin))
            return true;
    }
    /* Once a stationary period follows itself, only a leaf is sure not to read the table that failed. */
    bool follows_itself = period->stationary && job->next_kind == 0, is_later = true;
    for (int s = job->with_values ? period->era->stage_count - 1 : -1; s >= 0; s--) {
        *origin = (ddsl_origin_of_nan){.period = t, .stage = &period->era->stages[s]};
        bool is_failed = strcmp(origin->stage->name, job->plan->stage) == 0;
        is_later &= !is_failed;
        bool is_solved = follows_itself ? !is_failed && ends_every_life(origin->stage) : is_later;
        if (is_solved && gives_nan(period, job->next_kind, origin))
            return true;
    }
    return false;
}
