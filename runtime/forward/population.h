/* Moves a population through a solved model, by sampling agents or by pushing the whole distribution. */
#ifndef DDSL_FORWARD_POPULATION_H
#define DDSL_FORWARD_POPULATION_H

#include "forward/mover.h"

typedef enum {
    DDSL_FROM_INITIAL,
    DDSL_FROM_STATIONARY,
    DDSL_FROM_GRIDS, /* each period starts anew, with equal weight on its entrances' grid points. Only
                        sampled. */
} ddsl_origin;
extern const char *const ddsl_origin_names[];

typedef struct {
    ddsl_origin origin;
    int periods;
    bool nodes;                /* also for the shocks that decide hard choices */
    const ddsl_rows *entrants; /* the stationary distribution, if it is known already */

    /* Takes the records of mover.h, in an order that no thread count changes. May be NULL. */
    ddsl_status (*take_records)(void *context, const ddsl_rows *records);
    void *context;

    /* For sampling */
    int64_t agents;
    uint64_t seed;
    bool continuous;
    bool measures_errors; /* then agents who start from nodes are moved a little off them */
} ddsl_journey;

enum { DDSL_DEFAULT_AGENTS = 10000 };

typedef enum { DDSL_TO_SIMULATE, DDSL_TO_DISTRIBUTE, DDSL_TO_MEASURE } ddsl_purpose;

/* Sets the origin and the periods, from the model and from the periods that were asked for, or 0. It needs
 * only a calibration. */
ddsl_status ddsl_plan_journey(ddsl_solver *solver, ddsl_purpose purpose, int periods, ddsl_journey *journey);

/* The draws that follow their laws, apart from what `continuous` adds. */
ddsl_from_law ddsl_laws_of_journey(const ddsl_solver *solver, const ddsl_journey *journey);

/* Readies a journey that was planned to measure. Where it starts from the stationary distribution, that is
 * kept in `entrants`, which has a table for each stage. If there is none, it starts from the grids, and says
 * so. */
void ddsl_prepare_measuring(ddsl_solver *solver, const ddsl_options *options, ddsl_journey *journey,
                            ddsl_rows *entrants);

/* The census needs to be freed also after a failure. Masses are shares of the first period's population. */
ddsl_status ddsl_simulate(ddsl_solver *solver, const ddsl_options *options, const ddsl_journey *journey,
                          ddsl_census *census);
ddsl_status ddsl_distribute(ddsl_solver *solver, const ddsl_options *options, const ddsl_journey *journey,
                            ddsl_census *census);

/* What those two share: the job, and a mover for each thread. */
typedef struct {
    ddsl_solver *solver;
    const ddsl_options *options;
    const ddsl_journey *journey;
    ddsl_census *census;
    int threads;
    ddsl_mover *movers;
} ddsl_convoy;

/* The caller sets the first four members, and closes the movers. False when out of memory. */
bool ddsl_form_convoy(ddsl_convoy *convoy, bool sampled);

#endif
