#include "api/journey.h"

#include "core/core.h"
#include "forward/forward.h"

ddsl_status ddsl_journey_of(ddsl_solver *solver, const ddsl_population *population, ddsl_journey *journey) {
    *journey = (ddsl_journey){.agents = population->agents,
                              .seed = population->seed,
                              .continuous = population->continuous,
                              .nodes = population->nodes};
    if (population->agents < 0 || population->periods < 0 || population->periods > DDSL_MOST_PERIODS)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                         "the number of agents cannot be negative, and that of periods runs from 0 to %d",
                         DDSL_MOST_PERIODS);
    if (population->agents == 0 && (population->continuous || population->seed))
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "a seed and continuous draws need a number of agents");
    return ddsl_plan_journey(solver, population->agents ? DDSL_TO_SIMULATE : DDSL_TO_DISTRIBUTE,
                             population->periods, journey);
}

ddsl_status ddsl_take_census(ddsl_solver *solver, const ddsl_options *options, const ddsl_journey *journey,
                             ddsl_census *census) {
    ddsl_status status =
        (journey->agents ? ddsl_simulate : ddsl_distribute)(solver, options, journey, census);
    return status == DDSL_OK ? ddsl_warn_of_strays(solver, census) : status;
}
