/* Monte Carlo simulation. Each task follows some agents through all periods on one thread, and leaves only
 * its statistics and records. A random number depends on the seed, the agent, the period and the step.
 */
#include "forward/internal.h"
#include "maths/maths.h"

#include <stdlib.h>
#include <string.h>

/* More than one batch, so that batches stay well filled after agents part at a branch. */
enum { AGENTS_PER_TASK = 4 * DDSL_BLOCK };

typedef struct {
    ddsl_sim_context sim;
    const ddsl_rows *stationary; /* the mass points of the stationary distribution, for each stage */
    double *cumulative;          /* their cumulative mass, stage after stage */
    size_t point_count;
    ddsl_rows sorted; /* one task's records */
} simulation;

/* A random number for an agent's initial state. Its streams count down from the top, and those of the model's
 * steps count up. */
static double initial_uniform(const simulation *run, int64_t agent, int t, int stream) {
    return ddsl_uniform(run->sim.spec->seed, (uint64_t)agent, (uint32_t)t, UINT32_MAX - (uint32_t)stream);
}

/* Errors vanish at the nodes, so an agent whose errors are measured moves to a random point of a cell beside
 * its node. */
static double step_off_node(const ddsl_array *grid, double x, double u) {
    if (grid->size < 2)
        return x;
    int cell = (int)ddsl_cell(grid, x);
    if (cell > 0 && x == grid->at[cell] && u < 0.5)
        cell--;
    return grid->at[cell] + (u < 0.5 ? 2 * u : 2 * u - 1) * (grid->at[cell + 1] - grid->at[cell]);
}

/* Without `fields`, each field is a node drawn uniformly from its grid. */
static void place_agent(const simulation *run, ddsl_propagator *propagator, int t, int position,
                        int64_t agent, const double *fields) {
    const ddsl_period *period = ddsl_period_of_age(run->sim.solver, t);
    const ddsl_stage *stage = &period->era->stages[position];
    double *point = ddsl_propagator_rows(propagator, &propagator->now[position],
                                         DDSL_POINT_FIELDS + stage->arrival_count, 1);
    if (!point)
        return;
    point[DDSL_POINT_MASS] = 1;
    point[DDSL_POINT_ID] = (double)agent;
    for (int f = 0; f < stage->arrival_count; f++) {
        const ddsl_slot *slot = &stage->slots[f];
        const ddsl_array *grid = slot->idle ? NULL : ddsl_grid_of(period, slot);
        double x = fields ? fields[f] : NAN;
        if (grid && !fields)
            x = grid->at[(int)(initial_uniform(run, agent, t, 2 * f + 1) * grid->size)];
        if (grid && run->sim.spec->measures_errors && !slot->finite && !slot->integer)
            x = step_off_node(grid, x, initial_uniform(run, agent, t, 2 * f + 2));
        point[DDSL_POINT_FIELDS + f] = x;
    }
}

static void place_from_stationary(const simulation *run, ddsl_propagator *propagator, int64_t agent) {
    double u = initial_uniform(run, agent, 0, 0) * run->cumulative[run->point_count - 1];
    size_t k = 0;
    for (size_t width = run->point_count; width > 1; width -= width / 2)
        k += run->cumulative[k + width / 2 - 1] <= u ? width / 2 : 0;
    int s = 0;
    for (; k >= run->stationary[s].count; s++)
        k -= run->stationary[s].count;
    place_agent(run, propagator, 0, s, agent, ddsl_row(&run->stationary[s], k) + DDSL_POINT_FIELDS);
}

/* The entrances take the agents in turn. */
static void place_on_grids(const simulation *run, ddsl_propagator *propagator, int t, int64_t first, int n) {
    int stages = run->sim.stats->most.stages, entrances = 0, turn = 0;
    for (int s = 0; s < stages; s++)
        entrances += ddsl_is_entrance(run->sim.solver, t, s);
    for (int s = 0; s < stages; s++) {
        propagator->now[s].count = 0;
        if (ddsl_is_entrance(run->sim.solver, t, s))
            for (int i = turn++; i < n; i += entrances)
                place_agent(run, propagator, t, s, first + i, NULL);
    }
}

static void simulate_agents(void *context, int thread, int64_t task) {
    const simulation *run = context;
    const ddsl_sim_spec *spec = run->sim.spec;
    ddsl_propagator *propagator = &run->sim.propagators[thread];
    int64_t first = task * AGENTS_PER_TASK;
    int n = ddsl_items_of_task(spec->agents, AGENTS_PER_TASK, task);
    for (int s = 0; s < run->sim.stats->most.stages; s++)
        propagator->now[s].count = 0;
    if (spec->start == DDSL_FROM_INITIAL)
        ddsl_propagate_newborns(propagator, first, n);
    for (int i = 0; spec->start == DDSL_FROM_STATIONARY && i < n; i++)
        place_from_stationary(run, propagator, first + i);
    for (int t = 0; t < spec->periods && propagator->status == DDSL_OK; t++) {
        if (spec->start == DDSL_FROM_GRIDS)
            place_on_grids(run, propagator, t, first, n);
        ddsl_propagate_period(propagator, t);
    }
}

/* Passes the records on by agent, and for each agent in order of time. This is a counting sort. */
static ddsl_status pass_on_records(simulation *run, const ddsl_rows *records) {
    size_t offsets[AGENTS_PER_TASK + 1] = {0};
    run->sorted.count = 0;
    if (!ddsl_add_rows(&run->sorted, records->width, records->count))
        return ddsl_out_of_memory(run->sim.solver);
    for (size_t i = 0; i < records->count; i++)
        offsets[(int64_t)ddsl_row(records, i)[DDSL_RECORD_AGENT] % AGENTS_PER_TASK + 1]++;
    for (int a = 0; a < AGENTS_PER_TASK; a++)
        offsets[a + 1] += offsets[a];
    for (size_t i = 0; i < records->count; i++) {
        const double *record = ddsl_row(records, i);
        memcpy(ddsl_row(&run->sorted, offsets[(int64_t)record[DDSL_RECORD_AGENT] % AGENTS_PER_TASK]++),
               record, sizeof(double) * (size_t)records->width);
    }
    return run->sim.spec->take_records(run->sim.spec->context, &run->sorted);
}

static ddsl_status collect_agents(void *context, int thread, int64_t task) {
    simulation *run = context;
    ddsl_propagator *propagator = &run->sim.propagators[thread];
    ddsl_show_progress(run->sim.options, "simulating",
                       (double)task * AGENTS_PER_TASK / (double)run->sim.spec->agents);
    ddsl_status status = ddsl_report_propagator(propagator);
    if (status == DDSL_OK && run->sim.spec->take_records)
        status = pass_on_records(run, &propagator->records);
    propagator->records.count = 0;
    ddsl_merge_statistics(run->sim.stats, &propagator->stats, 0);
    return status;
}

static ddsl_status prepare_stationary_start(simulation *run, ddsl_rows *found) {
    run->stationary = run->sim.spec->stationary ? run->sim.spec->stationary : found;
    ddsl_draw_set continuous = ddsl_decisive_draws(run->sim.solver, run->sim.spec);
    ddsl_status status = run->sim.spec->stationary ? DDSL_OK
                                                   : ddsl_find_stationary(run->sim.solver, run->sim.options,
                                                                          continuous, found, NULL);
    if (status != DDSL_OK)
        return status;
    for (int s = 0; s < run->sim.stats->most.stages; s++)
        run->point_count += run->stationary[s].count;
    double *cumulative = run->cumulative = calloc(run->point_count + 1, sizeof(double)), total = 0;
    if (!cumulative)
        return ddsl_out_of_memory(run->sim.solver);
    for (int s = 0; s < run->sim.stats->most.stages; s++)
        for (size_t i = 0; i < run->stationary[s].count; i++)
            *cumulative++ = total += ddsl_row(&run->stationary[s], i)[DDSL_POINT_MASS];
    return DDSL_OK;
}

ddsl_status ddsl_simulate(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                          ddsl_statistics *stats) {
    simulation run = {.sim = {.solver = solver, .options = options, .spec = spec, .stats = stats}};
    if (!ddsl_open_sim_context(&run.sim, true))
        return ddsl_out_of_memory(solver);
    ddsl_rows *found = calloc((size_t)stats->most.stages, sizeof(ddsl_rows));
    ddsl_status status = found ? DDSL_OK : ddsl_out_of_memory(solver);
    if (found && status == DDSL_OK && spec->start == DDSL_FROM_STATIONARY)
        status = prepare_stationary_start(&run, found);
    if (status == DDSL_OK)
        status = ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for(spec->agents, AGENTS_PER_TASK), run.sim.threads,
                                              simulate_agents, collect_agents, &run});
    ddsl_normalise_statistics(stats, (double)spec->agents);
    ddsl_free_row_lists(found, stats->most.stages);
    ddsl_close_propagators(run.sim.propagators, run.sim.threads);
    free(run.cumulative);
    free(run.sorted.at);
    return status;
}
