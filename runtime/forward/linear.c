#include "forward/linear.h"

#include "fixpoint/fixpoint.h"

ddsl_flows_end ddsl_settle_flows(const ddsl_linear_sweep *problem, int *sweeps) {
    enum { MOST_ROUNDS = 60 };
    ddsl_anderson *history = ddsl_anderson_create(problem->count, problem->count);
    ddsl_flows_end end = DDSL_FLOWS_UNSETTLED;
    double last_change = INFINITY;
    bool mixed = false;
    for (int round = 0; history && round < MOST_ROUNDS; round++) {
        size_t worst;
        ++*sweeps;
        bool sound = problem->sweep(problem->context);
        double change = ddsl_largest_change(problem->count, problem->before, problem->flows, &worst);
        end = !sound ? DDSL_FLOWS_BROKEN : change < DDSL_FLOW_TOLERANCE ? DDSL_FLOWS_SETTLED : end;
        if (end != DDSL_FLOWS_UNSETTLED || (mixed && change > 2 * last_change))
            break;
        last_change = change;
        ddsl_anderson_record(history, problem->before, problem->flows);
        mixed = ddsl_anderson_mix(history, (ddsl_known_mode){0}, 0.9, problem->flows) != DDSL_UNMIXED;
    }
    ddsl_anderson_destroy(history);
    return end;
}
