/* From a population to its census, for the library and the command line alike. */
#ifndef DDSL_API_JOURNEY_H
#define DDSL_API_JOURNEY_H

#include "ddsl/api.h"
#include "forward/forward.h"

enum { DDSL_MOST_PERIODS = 1000000 };

/* It needs only a calibration, so a fault shows before a long solve. */
ddsl_status ddsl_journey_of(ddsl_solver *solver, const ddsl_population *population, ddsl_journey *journey);
/* Simulates the journey's agents, or moves the whole distribution if it has none, and warns of strays. */
ddsl_status ddsl_take_census(ddsl_solver *solver, const ddsl_options *options, const ddsl_journey *journey,
                             ddsl_census *census);

#endif
