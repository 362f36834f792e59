/* Simulation. A batch of agents lives its whole life on one thread, and leaves only its sums behind. */
#include "core/threads.h"
#include "forward/population.h"
#include "forward/stationary.h"
#include "maths/maths.h"

#include <stdlib.h>
#include <string.h>

/* Larger than a block, so that blocks stay well filled after agents part at a branch. */
enum { AGENTS_PER_BATCH = 4 * DDSL_BLOCK };

typedef struct {
    ddsl_convoy convoy;
    const ddsl_rows *entrants;
    double *reach; /* the running sum of their masses, stage after stage */
    size_t entrant_count;
    ddsl_rows sorted; /* one batch's records */
} simulation;

/* These streams count down from the top, and those of the model's steps count up. */
static double placing_draw(const simulation *run, int64_t agent, int t, int stream) {
    return ddsl_uniform(run->convoy.spec->seed, (uint64_t)agent, (uint32_t)t, UINT32_MAX - (uint32_t)stream);
}

/* Errors vanish at the nodes, so an agent moves to a point between its node and one beside it. */
static double step_off_node(const ddsl_array *grid, double x, double u) {
    if (grid->size < 2)
        return x;
    int cell = (int)ddsl_cell(grid, x);
    if (cell > 0 && x == grid->at[cell] && u < 0.5)
        cell--;
    return grid->at[cell] + (u < 0.5 ? 2 * u : 2 * u - 1) * (grid->at[cell + 1] - grid->at[cell]);
}

/* Without `fields`, each is a node drawn evenly from its grid. */
static void place_agent(const simulation *run, ddsl_mover *mover, int t, int position, int64_t agent,
                        const double *fields) {
    const ddsl_period *period = ddsl_period_of_age(run->convoy.solver, t);
    const ddsl_stage *stage = &period->era->stages[position];
    double *atom = ddsl_mover_rows(mover, &mover->now[position], DDSL_ATOM_FIELDS + stage->arrival_count, 1);
    if (!atom)
        return;
    atom[DDSL_ATOM_MASS] = 1;
    atom[DDSL_ATOM_ORIGIN] = (double)agent;
    for (int f = 0; f < stage->arrival_count; f++) {
        const ddsl_slot *slot = &stage->slots[f];
        const ddsl_array *grid = slot->idle ? NULL : ddsl_grid_of(period, slot);
        double x = fields ? fields[f] : NAN;
        if (grid && !fields)
            x = grid->at[(int)(placing_draw(run, agent, t, 2 * f + 1) * grid->size)];
        if (grid && run->convoy.spec->measures_errors && !slot->finite && !slot->integer)
            x = step_off_node(grid, x, placing_draw(run, agent, t, 2 * f + 2));
        atom[DDSL_ATOM_FIELDS + f] = x;
    }
}

static void place_from_stationary(const simulation *run, ddsl_mover *mover, int64_t agent) {
    double u = placing_draw(run, agent, 0, 0) * run->reach[run->entrant_count - 1];
    size_t k = 0;
    for (size_t width = run->entrant_count; width > 1; width -= width / 2)
        k += run->reach[k + width / 2 - 1] <= u ? width / 2 : 0;
    int s = 0;
    for (; k >= run->entrants[s].count; s++)
        k -= run->entrants[s].count;
    place_agent(run, mover, 0, s, agent, ddsl_row(&run->entrants[s], k) + DDSL_ATOM_FIELDS);
}

/* The entrances take the agents in turn. */
static void place_on_grids(const simulation *run, ddsl_mover *mover, int t, int64_t first, int n) {
    int stages = run->convoy.stats->most.stages, entrances = 0, turn = 0;
    for (int s = 0; s < stages; s++)
        entrances += ddsl_is_entrance(run->convoy.solver, t, s);
    for (int s = 0; s < stages; s++) {
        mover->now[s].count = 0;
        if (ddsl_is_entrance(run->convoy.solver, t, s))
            for (int i = turn++; i < n; i += entrances)
                place_agent(run, mover, t, s, first + i, NULL);
    }
}

static void live_batch(void *context, int thread, int64_t task) {
    const simulation *run = context;
    const ddsl_sim_spec *spec = run->convoy.spec;
    ddsl_mover *mover = &run->convoy.movers[thread];
    int64_t first = task * AGENTS_PER_BATCH;
    int n = ddsl_items_of_task(spec->agents, AGENTS_PER_BATCH, task);
    for (int s = 0; s < run->convoy.stats->most.stages; s++)
        mover->now[s].count = 0;
    if (spec->start == DDSL_FROM_INITIAL)
        ddsl_move_newborns(mover, first, n);
    for (int i = 0; spec->start == DDSL_FROM_STATIONARY && i < n; i++)
        place_from_stationary(run, mover, first + i);
    for (int t = 0; t < spec->periods && mover->status == DDSL_OK; t++) {
        if (spec->start == DDSL_FROM_GRIDS)
            place_on_grids(run, mover, t, first, n);
        ddsl_cross_period(mover, t);
    }
}

/* By agent, and for each in the order of its life. */
static ddsl_status pass_on_records(simulation *run, const ddsl_rows *records) {
    size_t place[AGENTS_PER_BATCH + 1] = {0};
    run->sorted.count = 0;
    if (!ddsl_add_rows(&run->sorted, records->width, records->count))
        return ddsl_lacks_memory(run->convoy.solver);
    for (size_t i = 0; i < records->count; i++)
        place[(int64_t)ddsl_row(records, i)[DDSL_RECORD_AGENT] % AGENTS_PER_BATCH + 1]++;
    for (int a = 0; a < AGENTS_PER_BATCH; a++)
        place[a + 1] += place[a];
    for (size_t i = 0; i < records->count; i++) {
        const double *record = ddsl_row(records, i);
        memcpy(ddsl_row(&run->sorted, place[(int64_t)record[DDSL_RECORD_AGENT] % AGENTS_PER_BATCH]++), record,
               sizeof(double) * (size_t)records->width);
    }
    return run->convoy.spec->take_records(run->convoy.spec->context, &run->sorted);
}

static ddsl_status collect_batch(void *context, int thread, int64_t task) {
    simulation *run = context;
    ddsl_mover *mover = &run->convoy.movers[thread];
    ddsl_show_progress(run->convoy.options, "simulating",
                       (double)task * AGENTS_PER_BATCH / (double)run->convoy.spec->agents);
    ddsl_status status = ddsl_report_mover(mover);
    if (status == DDSL_OK && run->convoy.spec->take_records)
        status = pass_on_records(run, &mover->records);
    mover->records.count = 0;
    ddsl_move_census(run->convoy.stats, &mover->stats, 0);
    return status;
}

static ddsl_status prepare_entrants(simulation *run, ddsl_rows *found) {
    run->entrants = run->convoy.spec->entrants ? run->convoy.spec->entrants : found;
    ddsl_from_law from_law = ddsl_laws_of_journey(run->convoy.solver, run->convoy.spec);
    ddsl_status status =
        run->convoy.spec->entrants
            ? DDSL_OK
            : ddsl_find_stationary(run->convoy.solver, run->convoy.options, from_law, found, NULL);
    if (status != DDSL_OK)
        return status;
    for (int s = 0; s < run->convoy.stats->most.stages; s++)
        run->entrant_count += run->entrants[s].count;
    double *reach = run->reach = calloc(run->entrant_count + 1, sizeof(double)), total = 0;
    if (!reach)
        return ddsl_lacks_memory(run->convoy.solver);
    for (int s = 0; s < run->convoy.stats->most.stages; s++)
        for (size_t i = 0; i < run->entrants[s].count; i++)
            *reach++ = total += ddsl_row(&run->entrants[s], i)[DDSL_ATOM_MASS];
    return DDSL_OK;
}

ddsl_status ddsl_simulate(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                          ddsl_statistics *stats) {
    simulation run = {.convoy = {.solver = solver, .options = options, .spec = spec, .stats = stats}};
    if (!ddsl_form_convoy(&run.convoy, true))
        return ddsl_lacks_memory(solver);
    ddsl_rows *found = calloc((size_t)stats->most.stages, sizeof(ddsl_rows));
    ddsl_status status = found ? DDSL_OK : ddsl_lacks_memory(solver);
    if (found && status == DDSL_OK && spec->start == DDSL_FROM_STATIONARY)
        status = prepare_entrants(&run, found);
    if (status == DDSL_OK)
        status = ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for(spec->agents, AGENTS_PER_BATCH),
                                              run.convoy.threads, live_batch, collect_batch, &run});
    ddsl_divide_census(stats, (double)spec->agents);
    ddsl_free_row_lists(found, stats->most.stages);
    ddsl_close_movers(run.convoy.movers, run.convoy.threads);
    free(run.reach);
    free(run.sorted.at);
    return status;
}
