/* The distribution without sampling. Mass stays at exact points while they are few, and only then goes on the
 * grids, since each lottery adds a little variance. */
#include "core/threads.h"
#include "forward/lattice.h"
#include "forward/population.h"
#include "forward/stationary.h"

#include <stdlib.h>

enum {
    ATOMS_BETWEEN_PERIODS = 1 << 15,
    ATOMS_WITHIN_PERIOD = 1 << 21,
    POOL_MAX_NODES = 1 << 25,
    POOL_REFINED_NODES = 1 << 13
};

/* The mass that waits at one stage. */
typedef struct {
    ddsl_rows atoms;
    ddsl_tensor_grid lattice;
    double *histogram; /* NULL until there are too many atoms */
} mass_pool;

typedef struct {
    ddsl_convoy convoy;
    mass_pool *pools; /* for each stage of an even period, and then of an odd one */
    int t, stage;
    ddsl_given_draw drawn; /* for those who begin period 0 */
} mass_flow;

static mass_pool *pool_at(const mass_flow *flow, int t, int stage) {
    return &flow->pools[t % 2 * flow->convoy.stats->most.stages + stage];
}

static ddsl_status bin_atoms(const mass_flow *flow, mass_pool *pool, const ddsl_stage *stage,
                             const ddsl_rows *atoms) {
    for (size_t i = 0; i < atoms->count; i++) {
        const double *atom = ddsl_row(atoms, i);
        if (!ddsl_add_to_histogram(&pool->lattice, atom + DDSL_ATOM_FIELDS, atom[DDSL_ATOM_MASS],
                                   pool->histogram))
            return ddsl_fail_off_grid(flow->convoy.solver, stage);
    }
    return DDSL_OK;
}

/* On finite grids a histogram is exact, so it pays as soon as it is the smaller. */
static bool exceeds_finite_grids(const ddsl_period *period, const ddsl_stage *stage, size_t atoms) {
    double nodes = 1;
    for (const ddsl_slot *slot = stage->slots; slot < stage->slots + stage->arrival_count; slot++)
        nodes *= slot->finite && !slot->idle ? (double)ddsl_grid_of(period, slot)->size : INFINITY;
    return (double)atoms > nodes;
}

static ddsl_status pour_atoms(const mass_flow *flow, int t, int position, const ddsl_rows *atoms,
                              size_t limit) {
    if (atoms->count == 0 || t >= flow->convoy.spec->periods)
        return DDSL_OK;
    const ddsl_period *period = ddsl_period_of_age(flow->convoy.solver, t);
    const ddsl_stage *stage = &period->era->stages[position];
    mass_pool *pool = pool_at(flow, t, position);
    size_t count = pool->atoms.count + atoms->count;
    if (pool->histogram)
        return bin_atoms(flow, pool, stage, atoms);
    if (!ddsl_append_rows(&pool->atoms, atoms))
        return ddsl_lacks_memory(flow->convoy.solver);
    bool has_drawn =
        t == 0 && flow->drawn.step == &stage->steps[stage->markov_step]; /* then it is on no grid */
    if (has_drawn || (count <= limit && !exceeds_finite_grids(period, stage, count)))
        return DDSL_OK;
    ddsl_status status = ddsl_open_tensor_grid(flow->convoy.solver, &pool->lattice, period, stage->slots,
                                               stage->arrival_count, POOL_MAX_NODES);
    if (status == DDSL_OK && flow->convoy.movers->rules.from_law)
        status = ddsl_refine_lattice(flow->convoy.solver, &pool->lattice, POOL_REFINED_NODES);
    if (status != DDSL_OK)
        return status;
    ddsl_warn_of_thinning(flow->convoy.solver, &pool->lattice, stage);
    pool->histogram = calloc((size_t)pool->lattice.count, sizeof(double));
    status =
        pool->histogram ? bin_atoms(flow, pool, stage, &pool->atoms) : ddsl_lacks_memory(flow->convoy.solver);
    pool->atoms.count = 0;
    return status;
}

static void drop_histogram(mass_pool *pool) {
    ddsl_close_tensor_grid(&pool->lattice);
    free(pool->histogram);
    pool->histogram = NULL;
}

static ddsl_status unload_mover(const mass_flow *flow, ddsl_mover *mover) {
    ddsl_status status = ddsl_report_mover(mover);
    for (int s = 0; s < flow->convoy.stats->most.stages && status == DDSL_OK; s++) {
        status = pour_atoms(flow, flow->t, s, &mover->now[s], ATOMS_WITHIN_PERIOD);
        if (status == DDSL_OK)
            status = pour_atoms(flow, flow->t + 1, s, &mover->next[s], ATOMS_BETWEEN_PERIODS);
        mover->now[s].count = mover->next[s].count = 0;
    }
    if (status == DDSL_OK && flow->convoy.spec->take_records)
        status = flow->convoy.spec->take_records(flow->convoy.spec->context, &mover->records);
    mover->records.count = 0;
    ddsl_move_census(flow->convoy.stats, &mover->stats, flow->t);
    return status;
}

static void push_block(void *context, int thread, int64_t task) {
    const mass_flow *flow = context;
    const ddsl_rows *atoms = &pool_at(flow, flow->t, flow->stage)->atoms;
    flow->convoy.movers[thread].first_period = flow->t;
    flow->convoy.movers[thread].walker.given = flow->t == 0 ? flow->drawn : (ddsl_given_draw){0};
    flow->convoy.movers[thread].walker.quantiles.atom = task * DDSL_BLOCK;
    ddsl_cross_stage(&flow->convoy.movers[thread], flow->t, flow->stage, atoms, (size_t)task * DDSL_BLOCK,
                     (size_t)ddsl_items_of_task((int64_t)atoms->count, DDSL_BLOCK, task));
}

static ddsl_status collect_block(void *context, int thread, int64_t task) {
    (void)task;
    const mass_flow *flow = context;
    ddsl_show_progress(flow->convoy.options, "distribution", (double)flow->t / flow->convoy.spec->periods);
    return unload_mover(flow, &flow->convoy.movers[thread]);
}

static ddsl_status push_stage(mass_flow *flow) {
    mass_pool *pool = pool_at(flow, flow->t, flow->stage);
    if (pool->histogram && !ddsl_atoms_of_histogram(&pool->lattice, pool->histogram, &pool->atoms))
        return ddsl_lacks_memory(flow->convoy.solver);
    drop_histogram(pool);
    ddsl_status status = ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for((int64_t)pool->atoms.count, DDSL_BLOCK),
                                                      flow->convoy.threads, push_block, collect_block, flow});
    pool->atoms.count = 0;
    return status;
}

static ddsl_status start_flow(mass_flow *flow) {
    const ddsl_sim_spec *spec = flow->convoy.spec;
    ddsl_status status = DDSL_OK;
    if (spec->start == DDSL_FROM_INITIAL)
        ddsl_move_newborns(flow->convoy.movers, 0, 1);
    else if (!spec->entrants)
        status = ddsl_find_stationary(flow->convoy.solver, flow->convoy.options,
                                      flow->convoy.movers->rules.from_law, flow->convoy.movers->now,
                                      spec->take_records ? NULL : &flow->drawn);
    for (int s = 0; spec->entrants && s < flow->convoy.stats->most.stages && status == DDSL_OK; s++)
        status = pour_atoms(flow, 0, s, &spec->entrants[s], ATOMS_WITHIN_PERIOD);
    return status == DDSL_OK ? unload_mover(flow, flow->convoy.movers) : status;
}

static ddsl_status run_flow(mass_flow *flow) {
    ddsl_status status = start_flow(flow);
    for (flow->t = 0; flow->t < flow->convoy.spec->periods; flow->t++)
        for (flow->stage = 0; flow->stage < flow->convoy.stats->most.stages && status == DDSL_OK;
             flow->stage++)
            status = push_stage(flow);
    return status;
}

ddsl_status ddsl_distribute(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                            ddsl_statistics *stats) {
    mass_flow flow = {.convoy = {.solver = solver, .options = options, .spec = spec, .stats = stats}};
    if (!ddsl_form_convoy(&flow.convoy, false))
        return ddsl_lacks_memory(solver);
    flow.pools = calloc(2 * (size_t)stats->most.stages, sizeof(mass_pool));
    ddsl_status status = flow.pools ? run_flow(&flow) : ddsl_lacks_memory(solver);
    for (int p = 0; flow.pools && p < 2 * stats->most.stages; p++) {
        drop_histogram(&flow.pools[p]);
        free(flow.pools[p].atoms.at);
    }
    free(flow.pools);
    ddsl_close_movers(flow.convoy.movers, flow.convoy.threads);
    return status;
}
