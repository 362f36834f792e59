#include "forward/stationary.h"

#include "core/instance.h"
#include "forward/chain.h"
#include "forward/lattice.h"
#include "forward/mover.h"
#include "forward/team.h"

#include <stdlib.h>
#include <string.h>

enum { STATIONARY_MAX_NODES = 1 << 20, STATIONARY_MAX_EDGES = 1 << 28 };

typedef struct {
    int to, next; /* the next of the same node */
    double chance;
} loose_edge;

/* The chain's nodes are those of each entrance's lattice in turn, and last a node for birth, where the dead
 * go. Time spent there does not count, so a newborn takes a place in the very next period. */
typedef struct {
    ddsl_solver *solver;
    const ddsl_options *options;
    const ddsl_era *era;
    int threads;
    ddsl_mover *movers;
    ddsl_lattice *lattices; /* empty for a stage that is no entrance */
    int *first_node;
    int birth;
    bool has_deaths;

    ddsl_chain chain;
    size_t edge_capacity;
    size_t *edge_to; /* for each node, 1 + the last edge that leads to it */
    /* The edges of one block of nodes, in the order in which they turn up. */
    loose_edge *loose;
    int loose_count, loose_capacity, last_loose[DDSL_BLOCK];
} transition;

static void trace_nodes(void *context, int thread, int64_t task) {
    const transition *build = context;
    ddsl_mover *mover = &build->movers[thread];
    int first = (int)task * DDSL_BLOCK, n = ddsl_items_of_task(build->birth, DDSL_BLOCK, task), s = 0;
    for (int i = 0; i < n; i++) {
        while (first + i >= build->first_node[s + 1])
            s++;
        const ddsl_lattice *lattice = &build->lattices[s];
        double *atom = ddsl_mover_rows(mover, &mover->now[s], DDSL_ATOM_FIELDS + lattice->axis_count, 1);
        if (!atom)
            return;
        atom[DDSL_ATOM_MASS] = 1;
        atom[DDSL_ATOM_ORIGIN] = i;
        for (int a = 0; a < lattice->axis_count; a++)
            atom[DDSL_ATOM_FIELDS + a] = ddsl_coordinate(lattice, a, first + i - build->first_node[s]);
    }
    ddsl_cross_period(mover, 0);
}

static bool add_loose_edge(transition *build, const double *atom, int to, double share) {
    int from = (int)atom[DDSL_ATOM_ORIGIN];
    double chance = atom[DDSL_ATOM_MASS] * share;
    /* The reciprocal of a smaller chance could overflow. */
    if (chance < 1e-150)
        return true;
    if (build->loose_count == build->loose_capacity) {
        int capacity = 2 * build->loose_capacity + 1024;
        loose_edge *loose = capacity < STATIONARY_MAX_EDGES
                                ? realloc(build->loose, sizeof(loose_edge) * (size_t)capacity)
                                : NULL;
        if (!loose)
            return false;
        build->loose = loose;
        build->loose_capacity = capacity;
    }
    build->loose[build->loose_count] = (loose_edge){to, build->last_loose[from], chance};
    build->last_loose[from] = build->loose_count++;
    return true;
}

/* An atom that is on no node is lost, and the chain reports it if any mass takes that way. */
static bool take_loose_edges(transition *build, ddsl_mover *mover) {
    bool sound = true;
    build->loose_count = 0;
    memset(build->last_loose, -1, sizeof build->last_loose);
    for (int s = 0; s < build->era->stage_count; s++) {
        ddsl_lattice *lattice = &build->lattices[s];
        const double *drawn = NULL;
        int corners = 0;
        for (size_t i = 0; i < mover->now[s].count; i++) {
            const double *atom = ddsl_row(&mover->now[s], i), *point = atom + DDSL_ATOM_FIELDS;
            /* Neighbours who met in a decision state come to the same point. */
            bool same = drawn != NULL;
            for (int a = 0; same && a < lattice->axis_count; a++)
                same = point[a] == drawn[a];
            if (!same)
                corners = ddsl_draw_lottery(lattice, drawn = point);
            for (int c = 0; c < corners; c++)
                sound &= add_loose_edge(build, atom, build->first_node[s] + (int)lattice->corners[c],
                                        lattice->chances[c]);
        }
        mover->now[s].count = 0;
    }
    for (size_t i = 0; i < mover->dead.count; i++)
        sound &= add_loose_edge(build, ddsl_row(&mover->dead, i), build->birth, 1);
    build->has_deaths |= mover->dead.count > 0;
    mover->dead.count = 0;
    return sound;
}

static ddsl_status reserve_edges(transition *build, size_t needed) {
    ddsl_chain *chain = &build->chain;
    if (needed <= build->edge_capacity)
        return DDSL_OK;
    if (needed > STATIONARY_MAX_EDGES)
        return ddsl_fail(
            build->solver, DDSL_BAD_INPUT, NULL,
            "the stationary distribution needs more than %d transitions; use smaller grids, or fewer "
            "quadrature nodes",
            STATIONARY_MAX_EDGES);
    build->edge_capacity = 2 * needed;
    int *to = realloc(chain->to, sizeof(int) * build->edge_capacity);
    chain->to = to ? to : chain->to;
    double *chance = realloc(chain->chance, sizeof(double) * build->edge_capacity);
    chain->chance = chance ? chance : chain->chance;
    return to && chance ? DDSL_OK : ddsl_lacks_memory(build->solver);
}

/* Appends n nodes to the chain, with one edge for each place that the mover took them to. */
static ddsl_status add_chain_nodes(transition *build, ddsl_mover *mover, int n) {
    ddsl_chain *chain = &build->chain;
    size_t end = chain->first[chain->count];
    if (mover->status != DDSL_OK)
        return ddsl_report_mover(mover);
    if (!take_loose_edges(build, mover))
        return ddsl_lacks_memory(build->solver);
    ddsl_status status = reserve_edges(build, end + (size_t)build->loose_count);
    for (int i = 0; i < n && status == DDSL_OK; i++) {
        for (int l = build->last_loose[i]; l >= 0; l = build->loose[l].next) {
            const loose_edge *edge = &build->loose[l];
            if (build->edge_to[edge->to] > chain->first[chain->count]) {
                chain->chance[build->edge_to[edge->to] - 1] += edge->chance;
                continue;
            }
            chain->to[end] = edge->to;
            chain->chance[end] = edge->chance;
            build->edge_to[edge->to] = ++end;
        }
        chain->first[++chain->count] = end;
    }
    return status;
}

static ddsl_status collect_nodes(void *context, int thread, int64_t task) {
    transition *build = context;
    ddsl_show_progress(build->options, "stationary distribution", (double)build->chain.count / build->birth);
    return add_chain_nodes(build, &build->movers[thread], ddsl_items_of_task(build->birth, DDSL_BLOCK, task));
}

static void warn_of_newborns_off_grid(const transition *build) {
    int entrance = ddsl_model_of(build->solver)->entrance;
    const ddsl_lattice *lattice = &build->lattices[entrance];
    const ddsl_rows *newborns = &build->movers->now[entrance];
    for (size_t i = 0; build->has_deaths && i < newborns->count; i++)
        for (int a = 0; a < lattice->axis_count; a++) {
            const ddsl_lattice_axis *axis = &lattice->axes[a];
            double x = ddsl_row(newborns, i)[DDSL_ATOM_FIELDS + a];
            bool above = x > axis->nodes.at[axis->nodes.size - 1];
            if (!axis->slot->finite && (above || x < axis->nodes.at[0]))
                ddsl_warn(
                    build->solver, NULL,
                    "`initial:` gives %s a value beyond its grid, so newborns start at the grid's end; %s",
                    axis->slot->name, ddsl_advise_on_grid(axis->slot, above).text);
        }
}

/* The lottery would move newborns from outside the domain onto the grid, so they first try a period as they
 * are. */
static ddsl_status try_newborns(const transition *build) {
    ddsl_mover *mover = build->movers;
    mover->rules.checks_start = true;
    ddsl_move_newborns(mover, 0, 1);
    ddsl_cross_period(mover, 0);
    mover->rules.checks_start = false;
    for (int s = 0; s < build->era->stage_count; s++)
        mover->now[s].count = 0;
    mover->dead.count = 0;
    return ddsl_report_mover(mover);
}

static ddsl_status build_chain(transition *build) {
    for (int s = 0; s < build->era->stage_count; s++) {
        const ddsl_stage *stage = &build->era->stages[s];
        if (ddsl_is_entrance(build->solver, 0, s)) {
            ddsl_status status =
                ddsl_open_lattice(build->solver, &build->lattices[s], ddsl_period_at(build->solver, 0),
                                  stage->slots, stage->arrival_count, STATIONARY_MAX_NODES);
            if (status != DDSL_OK)
                return status;
            ddsl_warn_of_thinning(build->solver, &build->lattices[s], stage);
        }
        build->birth = build->first_node[s + 1] = build->first_node[s] + (int)build->lattices[s].count;
    }
    build->chain.first = calloc((size_t)build->birth + 2, sizeof(size_t));
    build->edge_to = calloc((size_t)build->birth + 1, sizeof(size_t));
    if (!build->chain.first || !build->edge_to)
        return ddsl_lacks_memory(build->solver);
    ddsl_status status = ddsl_model_of(build->solver)->initial ? try_newborns(build) : DDSL_OK;
    if (status == DDSL_OK)
        status = ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for(build->birth, DDSL_BLOCK), build->threads,
                                              trace_nodes, collect_nodes, build});
    if (status == DDSL_OK && ddsl_model_of(build->solver)->initial) {
        ddsl_move_newborns(build->movers, 0, 1);
        warn_of_newborns_off_grid(build);
    }
    return status == DDSL_OK ? add_chain_nodes(build, build->movers, 1) : status;
}

static bool mass_dies(const transition *build, const double *mass) {
    for (int node = 0; node < build->birth; node++)
        for (size_t e = build->chain.first[node]; mass[node] > 0 && e < build->chain.first[node + 1]; e++)
            if (build->chain.to[e] == build->birth)
                return true;
    return false;
}

static ddsl_status judge_long_run(const transition *build, ddsl_long_run run, const double *mass) {
    ddsl_solver *solver = build->solver;
    if (run.status == DDSL_CHAIN_NO_MEMORY)
        return ddsl_lacks_memory(solver);
    if (run.status == DDSL_CHAIN_TOO_SLOW)
        return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, NULL,
                         "the stationary distribution did not converge in %d sweeps", run.sweeps);
    if (build->has_deaths && !ddsl_model_of(solver)->initial &&
        (run.status != DDSL_CHAIN_SETTLED || mass_dies(build, mass)))
        return ddsl_fail(
            solver, DDSL_BAD_INPUT, NULL,
            "lives end in this model, so a stationary distribution needs newborns; add `initial:` "
            "to say where they start");
    if (run.status == DDSL_CHAIN_NOT_UNIQUE)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "there is more than one stationary distribution, since some states never lead to "
                         "others; add `initial:` to say where agents start");
    if (run.status == DDSL_CHAIN_DRAINS || run.held_back > 1e-4)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, NULL,
            "there is no stationary distribution on these grids: mass reaches nodes where no choice is "
            "feasible; let the grids start inside the feasible set");
    if (run.held_back > 1e-9)
        ddsl_warn(
            solver, NULL,
            "in each period a mass of %.2g would reach grid nodes where no choice is feasible, and is left "
            "where it was",
            run.held_back);
    return DDSL_OK;
}

static ddsl_status settle_entrants(const transition *build, ddsl_rows *entrants) {
    double *mass = malloc(sizeof(double) * ((size_t)build->birth + 1)), living = 0;
    if (!mass)
        return ddsl_lacks_memory(build->solver);
    int start = ddsl_model_of(build->solver)->initial ? build->birth : -1;
    ddsl_status status = judge_long_run(build, ddsl_settle_chain(&build->chain, start, mass), mass);
    for (int node = 0; node < build->birth; node++)
        living += mass[node];
    for (int node = 0; node < build->birth; node++)
        mass[node] /= living;
    for (int s = 0; s < build->era->stage_count && status == DDSL_OK; s++)
        if (!ddsl_atoms_of_histogram(&build->lattices[s], mass + build->first_node[s], &entrants[s]))
            status = ddsl_lacks_memory(build->solver);
    free(mass);
    return status;
}

ddsl_status ddsl_find_stationary(ddsl_solver *solver, const ddsl_options *options, ddsl_rows *entrants) {
    transition build = {.solver = solver,
                        .options = options,
                        .era = ddsl_period_at(solver, 0)->era,
                        .threads = ddsl_team_size(options)};
    int stages = build.era->stage_count;
    build.movers =
        ddsl_open_movers(solver, build.threads, (ddsl_mover_rules){.probes = true, .traces_only = true}, 1);
    build.lattices = calloc((size_t)stages, sizeof(ddsl_lattice));
    build.first_node = calloc((size_t)stages + 1, sizeof(int));
    ddsl_status status;
    if (!build.movers || !build.lattices || !build.first_node)
        status = ddsl_lacks_memory(solver);
    else if ((status = build_chain(&build)) == DDSL_OK)
        status = settle_entrants(&build, entrants);
    for (int s = 0; build.lattices && s < stages; s++)
        ddsl_close_lattice(&build.lattices[s]);
    ddsl_close_movers(build.movers, build.threads);
    free(build.lattices);
    free(build.first_node);
    free(build.chain.first);
    free(build.chain.to);
    free(build.chain.chance);
    free(build.edge_to);
    free(build.loose);
    return status;
}
