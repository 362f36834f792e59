#include "forward/stationary.h"

#include "core/core.h"
#include "core/threads.h"
#include "forward/factor.h"
#include "forward/mixture.h"
#include "forward/mover.h"

#include <stdlib.h>
#include <string.h>

enum { STATIONARY_MAX_NODES = 1 << 20, STATIONARY_REFINED_NODES = 1 << 12 };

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
    ddsl_tensor_grid *lattices; /* empty for a stage that is no entrance */
    ddsl_factor *factors;
    int *first_node, *first_source;
    int birth, source_count; /* birth is a source too, after these */
    bool has_deaths;
    /* Where draws follow their laws, the mass of each source, which sets its number of points. Else NULL. */
    double *weights;
    bool is_draft; /* the chain only serves to find those weights */

    ddsl_edges edges; /* from the sources, and in the end from the nodes */
    /* The edges of one block of sources, in the order in which they turn up. */
    loose_edge *loose;
    int loose_count, loose_capacity, last_loose[DDSL_BLOCK];
} transition;

static double weight_of_source(const transition *build, int source) {
    return build->weights && source < build->source_count ? build->weights[source] : 1;
}

static void trace_sources(void *context, int thread, int64_t task) {
    const transition *build = context;
    ddsl_mover *mover = &build->movers[thread];
    int first = (int)task * DDSL_BLOCK,
        end = first + ddsl_items_of_task(build->source_count, DDSL_BLOCK, task);
    mover->walker.quantiles.atom = first;
    /* Last stage first, so that each crosses only its own sources here. */
    for (int s = build->era->stage_count - 1; s >= 0; s--) {
        const ddsl_factor *factor = &build->factors[s];
        int from = first > build->first_source[s] ? first : build->first_source[s];
        int to = end < build->first_source[s + 1] ? end : build->first_source[s + 1];
        if (from >= to)
            continue;
        ddsl_rows *atoms = &mover->now[s];
        if (!ddsl_mover_rows(mover, atoms, DDSL_ATOM_FIELDS + factor->lattice->axis_count,
                             (size_t)(to - from)))
            return;
        for (int source = from; source < to; source++) {
            double *atom = ddsl_row(atoms, (size_t)(source - from));
            atom[DDSL_ATOM_MASS] = weight_of_source(build, source);
            atom[DDSL_ATOM_ORIGIN] = source - first;
            ddsl_fields_of_source(factor, source - build->first_source[s], atom + DDSL_ATOM_FIELDS);
        }
        mover->walker.given = factor->draw;
        ddsl_cross_stage(mover, 0, s, atoms, 0, atoms->count);
        mover->walker.given.step = NULL;
        atoms->count = 0;
    }
    ddsl_cross_period(mover, 0);
}

static bool add_loose_edge(transition *build, const double *atom, int to, double share) {
    int from = (int)atom[DDSL_ATOM_ORIGIN];
    if (build->loose_count == build->loose_capacity) {
        int capacity = 2 * build->loose_capacity + 1024;
        loose_edge *loose =
            capacity < DDSL_MOST_EDGES ? realloc(build->loose, sizeof(loose_edge) * (size_t)capacity) : NULL;
        if (!loose)
            return false;
        build->loose = loose;
        build->loose_capacity = capacity;
    }
    build->loose[build->loose_count] =
        (loose_edge){to, build->last_loose[from], atom[DDSL_ATOM_MASS] * share};
    build->last_loose[from] = build->loose_count++;
    return true;
}

/* An atom that is on no node is lost, and the chain reports it if any mass takes that way. */
static bool take_loose_edges(transition *build, ddsl_mover *mover) {
    bool sound = true;
    build->loose_count = 0;
    memset(build->last_loose, -1, sizeof build->last_loose);
    for (int s = 0; s < build->era->stage_count; s++) {
        ddsl_tensor_grid *lattice = &build->lattices[s];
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

/* Appends n sources, with an edge for each place that the mover took them to. */
static ddsl_status add_sources(transition *build, ddsl_mover *mover, int n) {
    if (mover->status != DDSL_OK)
        return ddsl_report_mover(mover);
    if (!take_loose_edges(build, mover))
        return ddsl_lacks_memory(build->solver);
    ddsl_status status = ddsl_reserve_edges(build->solver, &build->edges, (size_t)build->loose_count);
    for (int i = 0; i < n && status == DDSL_OK; i++) {
        double per_weight = 1 / weight_of_source(build, build->edges.chain.count);
        for (int l = build->last_loose[i]; l >= 0; l = build->loose[l].next)
            ddsl_add_edge(&build->edges, build->loose[l].to, build->loose[l].chance * per_weight);
        ddsl_end_node(&build->edges);
    }
    return status;
}

static ddsl_status collect_sources(void *context, int thread, int64_t task) {
    transition *build = context;
    ddsl_show_progress(build->options, "stationary distribution",
                       (double)build->edges.chain.count / build->source_count);
    return add_sources(build, &build->movers[thread],
                       ddsl_items_of_task(build->source_count, DDSL_BLOCK, task));
}

/* Replaces the edges of the sources by those of the nodes. */
static ddsl_status mix_sources(transition *build) {
    bool any_draw = false;
    for (int s = 0; s < build->era->stage_count; s++)
        any_draw |= build->factors[s].draw.step != NULL;
    if (!any_draw)
        return DDSL_OK;
    ddsl_edges mixed;
    ddsl_status status = ddsl_open_edges(&mixed, build->birth + 1, build->birth + 1)
                             ? DDSL_OK
                             : ddsl_lacks_memory(build->solver);
    const ddsl_chain *sources = &build->edges.chain;
    size_t of_birth = sources->first[build->source_count + 1] - sources->first[build->source_count];
    for (int s = 0; s < build->era->stage_count && status == DDSL_OK; s++)
        if (build->factors[s].sets)
            status = ddsl_mix_sources(build->solver, &build->factors[s], sources, build->first_source[s],
                                      of_birth, &mixed);
    if (status == DDSL_OK) {
        ddsl_add_edges_of(&mixed, sources, build->source_count, 1);
        ddsl_end_node(&mixed);
    }
    ddsl_close_edges(&build->edges);
    build->edges = mixed;
    return status;
}

static void warn_of_newborns_off_grid(const transition *build) {
    int entrance = ddsl_model_of(build->solver)->entrance;
    const ddsl_tensor_grid *lattice = &build->lattices[entrance];
    const ddsl_rows *newborns = &build->movers->now[entrance];
    for (size_t i = 0; build->has_deaths && i < newborns->count; i++)
        for (int a = 0; a < lattice->axis_count; a++) {
            const ddsl_tensor_axis *axis = &lattice->axes[a];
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

static ddsl_status open_chain_lattices(transition *build) {
    for (int s = 0; s < build->era->stage_count; s++) {
        const ddsl_stage *stage = &build->era->stages[s];
        if (ddsl_is_entrance(build->solver, 0, s)) {
            ddsl_status status =
                ddsl_open_tensor_grid(build->solver, &build->lattices[s], ddsl_period_at(build->solver, 0),
                                      stage->slots, stage->arrival_count, STATIONARY_MAX_NODES);
            if (status == DDSL_OK && build->movers->rules.from_law)
                status = ddsl_refine_lattice(build->solver, &build->lattices[s], STATIONARY_REFINED_NODES);
            if (status != DDSL_OK)
                return status;
            build->lattices[s].snaps = true;
            ddsl_warn_of_thinning(build->solver, &build->lattices[s], stage);
            if (!ddsl_open_factor(&build->factors[s], &build->movers->walker,
                                  ddsl_period_at(build->solver, 0), stage, &build->lattices[s]))
                return ddsl_lacks_memory(build->solver);
        }
        build->birth = build->first_node[s + 1] = build->first_node[s] + (int)build->lattices[s].count;
        build->source_count = build->first_source[s + 1] =
            build->first_source[s] + build->factors[s].sets * build->factors[s].outcomes;
    }
    return DDSL_OK;
}

static ddsl_status build_chain(transition *build) {
    ddsl_close_edges(&build->edges);
    if (!ddsl_open_edges(&build->edges, build->source_count + 1, build->birth + 1))
        return ddsl_lacks_memory(build->solver);
    ddsl_status status = ddsl_model_of(build->solver)->initial ? try_newborns(build) : DDSL_OK;
    if (status == DDSL_OK)
        status = ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for(build->source_count, DDSL_BLOCK), build->threads,
                                              trace_sources, collect_sources, build});
    if (status == DDSL_OK && ddsl_model_of(build->solver)->initial) {
        ddsl_move_newborns(build->movers, 0, 1);
        warn_of_newborns_off_grid(build);
    }
    return status == DDSL_OK ? add_sources(build, build->movers, 1) : status;
}

static bool mass_dies(const transition *build, const double *mass) {
    for (int node = 0; node < build->birth; node++)
        for (size_t e = build->edges.chain.first[node];
             mass[node] > 0 && e < build->edges.chain.first[node + 1]; e++)
            if (build->edges.chain.to[e] == build->birth)
                return true;
    return false;
}

static ddsl_status judge_long_run(const transition *build, ddsl_long_run run, const double *mass) {
    ddsl_solver *solver = build->solver;
    if (run.status == DDSL_CHAIN_NO_MEMORY)
        return ddsl_lacks_memory(solver);
    if (build->is_draft)
        return DDSL_OK;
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
    if (run.settling_steps > 1000)
        ddsl_warn(solver, NULL,
                  "agents take about %.1g periods from `initial:` to the stationary distribution, so small "
                  "errors of "
                  "the policies may decide it; --periods follows a cohort",
                  run.settling_steps);
    return DDSL_OK;
}

/* Where agents begin each period at one stage with a Markov draw, and nobody dies. False leaves it to the
 * general way. `by_place` is room for the masses. */
static bool settle_as_mixture(const transition *build, double *by_place, double *mass) {
    const ddsl_factor *factor = build->factors;
    while (!factor->sets)
        factor++;
    if (!factor->draw.step || factor->lattice->count < build->birth || build->has_deaths)
        return false;
    ddsl_mixture mixture = {factor->sets,   factor->rows,        factor->outcomes,
                            factor->matrix, &build->edges.chain, factor->place_of_node};
    if (!ddsl_settle_mixture(&mixture, by_place))
        return false;
    for (int node = 0; node < build->birth; node++)
        mass[node] = by_place[factor->place_of_node[node]];
    return true;
}

static ddsl_status settle_as_chain(transition *build, double *mass) {
    int start = ddsl_model_of(build->solver)->initial ? build->birth : -1;
    ddsl_status status = mix_sources(build);
    if (status != DDSL_OK)
        return status;
    status = judge_long_run(build, ddsl_settle_chain(&build->edges.chain, start, mass), mass);
    double living = 0;
    for (int node = 0; node < build->birth; node++)
        living += mass[node];
    for (int node = 0; node < build->birth; node++)
        mass[node] /= living;
    return status;
}

/* The chain is first built with equal weights, to learn where the mass is. A source meets the same points in
 * every period, so even a light one needs several, or it might never be left. */
static ddsl_status weigh_sources(transition *build) {
    double *weight = build->weights = calloc((size_t)build->source_count + 1, sizeof(double));
    double *mass = malloc(sizeof(double) * (2 * (size_t)build->birth + 1));
    if (!weight || !mass) {
        free(mass);
        return ddsl_lacks_memory(build->solver);
    }
    double least = 4 * fmax(1.0 / build->source_count, 1.0 / DDSL_PAIRS_OF_POPULATION);
    for (int source = 0; source < build->source_count; source++)
        weight[source] = least / 4;
    build->is_draft = true;
    ddsl_status status = build_chain(build);
    if (status == DDSL_OK && !settle_as_mixture(build, mass + build->birth, mass))
        status = settle_as_chain(build, mass);
    build->is_draft = false;
    for (int s = 0; s < build->era->stage_count && status == DDSL_OK; s++)
        for (int k = 0; k < build->factors[s].outcomes; k++)
            for (int set = 0; set < build->factors[s].sets; set++, weight++)
                *weight =
                    fmax(least, ddsl_mass_of_source(&build->factors[s], mass + build->first_node[s], k, set));
    free(mass);
    return status;
}

static ddsl_status settle_entrants(transition *build, ddsl_rows *entrants, ddsl_given_draw *drawn) {
    double *mass = malloc(sizeof(double) * (2 * (size_t)build->birth + 1));
    if (!mass)
        return ddsl_lacks_memory(build->solver);
    bool as_mixture = settle_as_mixture(build, mass + build->birth, mass);
    ddsl_status status = as_mixture ? DDSL_OK : settle_as_chain(build, mass);
    for (int s = 0; s < build->era->stage_count && status == DDSL_OK; s++) {
        bool draws = as_mixture && drawn && build->factors[s].sets;
        if (draws)
            *drawn = build->factors[s].draw;
        if (!(draws
                  ? ddsl_atoms_of_sources(&build->factors[s], mass, &entrants[s])
                  : ddsl_atoms_of_histogram(&build->lattices[s], mass + build->first_node[s], &entrants[s])))
            status = ddsl_lacks_memory(build->solver);
    }
    free(mass);
    return status;
}

ddsl_status ddsl_find_stationary(ddsl_solver *solver, const ddsl_options *options, ddsl_from_law from_law,
                                 ddsl_rows *entrants, ddsl_given_draw *drawn) {
    transition build = {.solver = solver,
                        .options = options,
                        .era = ddsl_period_at(solver, 0)->era,
                        .threads = ddsl_team_size(options)};
    int stages = build.era->stage_count;
    build.movers =
        ddsl_open_movers(solver, build.threads,
                         (ddsl_mover_rules){.from_law = from_law, .probes = true, .traces_only = true}, 1);
    build.lattices = calloc((size_t)stages, sizeof(ddsl_tensor_grid));
    build.factors = calloc((size_t)stages, sizeof(ddsl_factor));
    build.first_node = calloc((size_t)stages + 1, sizeof(int));
    build.first_source = calloc((size_t)stages + 1, sizeof(int));
    ddsl_status status;
    if (!build.movers || !build.lattices || !build.factors || !build.first_node || !build.first_source)
        status = ddsl_lacks_memory(solver);
    else
        status = open_chain_lattices(&build);
    if (status == DDSL_OK && from_law)
        status = weigh_sources(&build);
    if (status == DDSL_OK && (status = build_chain(&build)) == DDSL_OK)
        status = settle_entrants(&build, entrants, drawn);
    for (int s = 0; build.lattices && s < stages; s++)
        ddsl_close_tensor_grid(&build.lattices[s]);
    for (int s = 0; build.factors && s < stages; s++)
        ddsl_close_factor(&build.factors[s]);
    ddsl_close_movers(build.movers, build.threads);
    free(build.lattices);
    free(build.first_node);
    free(build.first_source);
    free(build.factors);
    ddsl_close_edges(&build.edges);
    free(build.loose);
    free(build.weights);
    return status;
}
