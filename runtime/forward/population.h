/* Moves a population through a solved model, by sampling agents or by pushing the whole distribution. */
#ifndef DDSL_FORWARD_POPULATION_H
#define DDSL_FORWARD_POPULATION_H

#include "ddsl/api.h"
#include "forward/mover.h"

typedef enum {
    DDSL_FROM_INITIAL,
    DDSL_FROM_STATIONARY,
    DDSL_FROM_GRIDS, /* each period starts anew, with equal weight on its entrances' grid points. Only
                        sampled. */
} ddsl_sim_start;
extern const char *const ddsl_start_names[];

typedef struct {
    ddsl_sim_start start;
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
} ddsl_sim_spec;

enum { DDSL_DEFAULT_AGENTS = 10000 };

typedef enum { DDSL_TO_SIMULATE, DDSL_TO_DISTRIBUTE, DDSL_TO_MEASURE_ACCURACY } ddsl_purpose;

/* Sets the origin and the periods, from the model and from the periods that were asked for, or 0. It needs
 * only a calibration. */
ddsl_status ddsl_plan_simulation(ddsl_solver *solver, ddsl_purpose purpose, int periods, ddsl_sim_spec *spec);

/* The draws that follow their laws, apart from what `continuous` adds. */
ddsl_from_law ddsl_laws_of_journey(const ddsl_solver *solver, const ddsl_sim_spec *spec);

/* Readies a journey that was planned to measure. Where it starts from the stationary distribution, that is
 * kept in `entrants`, which has a table for each stage. If there is none, it starts from the grids, and says
 * so. */
void ddsl_prepare_accuracy(ddsl_solver *solver, const ddsl_options *options, ddsl_sim_spec *spec,
                           ddsl_rows *entrants);

/* The census needs to be freed also after a failure. Masses are shares of the first period's population. */
ddsl_status ddsl_simulate(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                          ddsl_statistics *stats);
ddsl_status ddsl_distribute(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                            ddsl_statistics *stats);

/* What those two share: the job, and a mover for each thread. */
typedef struct {
    ddsl_solver *solver;
    const ddsl_options *options;
    const ddsl_sim_spec *spec;
    ddsl_statistics *stats;
    int threads;
    ddsl_mover *movers;
} ddsl_convoy;

/* The caller sets the first four members, and closes the movers. False when out of memory. */
bool ddsl_form_convoy(ddsl_convoy *convoy, bool sampled);

enum { DDSL_MOST_PERIODS = 1000000 };

/* It needs only a calibration, so a fault shows before a long solve. */
ddsl_status ddsl_sim_spec_of(ddsl_solver *solver, const ddsl_population *population, ddsl_sim_spec *spec);
/* Simulates the journey's agents, or moves the whole distribution if it has none, and warns of strays. */
ddsl_status ddsl_compute_statistics(ddsl_solver *solver, const ddsl_options *options,
                                    const ddsl_sim_spec *spec, ddsl_statistics *stats);

#endif
