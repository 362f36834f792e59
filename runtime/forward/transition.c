/* One period's law of motion on the arrival grids, as a Markov matrix T = M L.
 *
 * An exogenous field, such as last period's income, often decides only the probabilities of one draw. M holds
 * those probabilities, and takes a node (endo, exo) to the interim states (outcome, endo). Without such a
 * draw, M = I. A row of the sparse matrix L follows one interim state through the period's stages, and then
 * through Young's (2010) lottery onto the nodes. The product has up to exo_count times as many entries as L,
 * so T is kept as its factors.
 *
 * Those who die are replaced from `initial:` in the very next period. */
#include "forward/internal.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* Writing a sparse matrix, row after row */

typedef struct {
    ddsl_sparse_matrix matrix;
    size_t end, capacity;
    size_t *edge_to; /* for each column, 1 + the last edge that leads to it */
} matrix_writer;

static bool open_matrix_writer(matrix_writer *writer, int rows, int columns) {
    *writer = (matrix_writer){.matrix.first = calloc((size_t)rows + 1, sizeof(size_t)),
                              .edge_to = calloc((size_t)columns, sizeof(size_t))};
    return writer->matrix.first && writer->edge_to;
}

static ddsl_status reserve_edges(ddsl_solver *solver, matrix_writer *writer, size_t more) {
    ddsl_sparse_matrix *matrix = &writer->matrix;
    if (matrix->to && writer->end + more <= writer->capacity)
        return DDSL_OK;
    if (writer->end + more > DDSL_MAX_TRANSITIONS)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL,
                         "the stationary distribution needs more than %d transitions; use smaller grids, or "
                         "fewer quadrature nodes",
                         DDSL_MAX_TRANSITIONS);
    size_t capacity = 2 * writer->end + more + 1;
    double *probability = ddsl_allocate_large((sizeof(double) + sizeof(int)) * capacity);
    if (!probability)
        return ddsl_out_of_memory(solver);
    int *to = (int *)(void *)(probability + capacity);
    if (matrix->to && matrix->probability) {
        memcpy(probability, matrix->probability, sizeof(double) * writer->end);
        memcpy(to, matrix->to, sizeof(int) * writer->end);
    }
    free(matrix->probability);
    matrix->probability = probability;
    matrix->to = to;
    writer->capacity = capacity;
    return DDSL_OK;
}

/* A row gets one edge for each column. A probability whose reciprocal could overflow is left out. */
static inline void add_matrix_edge(matrix_writer *writer, int to, double probability) {
    ddsl_sparse_matrix *matrix = &writer->matrix;
    if (probability < 1e-150)
        return;
    if (writer->edge_to[to] > matrix->first[matrix->count]) {
        matrix->probability[writer->edge_to[to] - 1] += probability;
        return;
    }
    matrix->to[writer->end] = to;
    matrix->probability[writer->end] = probability;
    writer->edge_to[to] = ++writer->end;
}

static void end_matrix_row(matrix_writer *writer) {
    writer->matrix.first[++writer->matrix.count] = writer->end;
}

void ddsl_free_sparse_matrix(ddsl_sparse_matrix *matrix) {
    free(matrix->first);
    free(matrix->probability); /* and with it `to` */
}

/* M: the Markov draw at an entrance */

enum { MOST_INTERIM_STATES = 1 << 26 };

static void number_positions(ddsl_entrance *entrance) {
    const ddsl_tensor_grid *grid = &entrance->grid;
    for (int node = 0; node < grid->count; node++) {
        int endo = 0, exo = 0;
        for (int a = 0; a < grid->axis_count; a++) {
            int *number = entrance->draw.step && grid->axes[a].slot->only_conditions ? &exo : &endo;
            *number = *number * grid->axes[a].nodes.size + ddsl_position_on_axis(grid, a, node);
        }
        entrance->position_of_node[node] = endo * entrance->exo_count + exo;
        entrance->node_at[endo * entrance->exo_count + exo] = node;
    }
}

static void fill_markov_row(ddsl_entrance *entrance, ddsl_stage_runner *runner, int exo) {
    double *const *slots = runner->start->slots,
                  *probabilities = entrance->markov + exo * entrance->outcome_count, total = 0;
    for (int a = 0; a < entrance->grid.axis_count; a++)
        slots[a][0] = ddsl_coordinate(&entrance->grid, a, entrance->node_at[exo]);
    for (int k = 0; k < entrance->outcome_count; k++) {
        slots[entrance->draw.step->index][0] = k;
        ddsl_apply(runner, entrance->draw.step->kernel[runner->period->next_kind], runner->start,
                   (double *[]){&probabilities[k]});
        total += probabilities[k] >= DDSL_LEAST_WEIGHT ? fmax(probabilities[k], 0) : NAN;
    }
    for (int k = 0; k < entrance->outcome_count; k++)
        probabilities[k] = total < INFINITY && probabilities[k] > 0 ? probabilities[k] / total : 0;
}

static void find_markov_draw(ddsl_entrance *entrance, ddsl_stage_runner *runner) {
    ddsl_given_draw draw = {&runner->stage->steps[runner->stage->markov_step], 0};
    int exo_count = 1;
    double outcome_count = 0;
    for (int a = 0; a < entrance->grid.axis_count; a++)
        if (entrance->grid.axes[a].slot->only_conditions) {
            exo_count *= entrance->grid.axes[a].nodes.size;
            draw.slot = a;
        }
    if (exo_count > 1)
        ddsl_apply(runner, draw.step->count, runner->start, (double *[]){&outcome_count});
    if (!(outcome_count >= 1 && outcome_count * entrance->endo_count <= MOST_INTERIM_STATES))
        return;
    entrance->draw = draw;
    entrance->exo_count = exo_count;
    entrance->endo_count /= exo_count;
    entrance->outcome_count = (int)outcome_count;
}

/* Fills in the entrance from its grid. The runner is at the entrance's stage. False when out of memory. */
static bool factor_entrance(ddsl_entrance *entrance, ddsl_stage_runner *runner) {
    const ddsl_tensor_grid *grid = &entrance->grid;
    entrance->endo_count = (int)grid->count;
    entrance->exo_count = entrance->outcome_count = runner->start->n = 1;
    find_markov_draw(entrance, runner);
    entrance->position_of_node = calloc(2 * (size_t)grid->count, sizeof(int));
    entrance->markov = malloc(sizeof(double) * (size_t)entrance->exo_count * (size_t)entrance->outcome_count);
    if (!entrance->position_of_node || !entrance->markov)
        return false;
    entrance->node_at = entrance->position_of_node + grid->count;
    number_positions(entrance);
    entrance->markov[0] = 1;
    for (int exo = 0; entrance->draw.step && exo < entrance->exo_count; exo++)
        fill_markov_row(entrance, runner, exo);
    return true;
}

/* An interim state as arrival fields, with the outcome in place of an exogenous field. Consecutive states
 * have the same outcome, and so read the same rows of a table. */
static void fields_of_interim(const ddsl_entrance *entrance, int interim, double *fields) {
    int outcome = interim / entrance->endo_count,
        node = entrance->node_at[interim % entrance->endo_count * entrance->exo_count];
    for (int a = 0; a < entrance->grid.axis_count; a++)
        fields[a] = entrance->draw.step && a == entrance->draw.slot
                        ? outcome
                        : ddsl_coordinate(&entrance->grid, a, node);
}

/* One entry of M' mass. */
static double interim_mass_of(const ddsl_entrance *entrance, const double *mass, int outcome, int endo) {
    double own = 0;
    for (int exo = 0; exo < entrance->exo_count; exo++)
        own += mass[entrance->node_at[endo * entrance->exo_count + exo]] *
               entrance->markov[exo * entrance->outcome_count + outcome];
    return own;
}

bool ddsl_points_after_draw(const ddsl_entrance *entrance, const double *mass, ddsl_rows *points) {
    for (int k = 0; k < entrance->outcome_count; k++)
        for (int endo = 0; endo < entrance->endo_count; endo++) {
            double own = interim_mass_of(entrance, mass, k, endo);
            if (own == 0)
                continue;
            double *point = ddsl_add_rows(points, DDSL_POINT_FIELDS + entrance->grid.axis_count, 1);
            if (!point)
                return false;
            point[DDSL_POINT_MASS] = own;
            point[DDSL_POINT_ID] = 0;
            fields_of_interim(entrance, k * entrance->endo_count + endo, point + DDSL_POINT_FIELDS);
        }
    return true;
}

/* L: from the interim states to the nodes */

typedef struct {
    int to, next; /* `next` is another edge of the same row, or -1 */
    double probability;
} pending_edge;

typedef struct {
    ddsl_transition *transition;
    ddsl_solver *solver;
    const ddsl_options *options;
    int t, threads;
    ddsl_propagator *propagators;
    double *weights; /* NULL, or each interim state's mass, which sets its number of points */
    matrix_writer writer;
    /* The edges of one task's rows, as a linked list for each row. */
    pending_edge *pending;
    int pending_count, pending_capacity, last_pending[DDSL_BLOCK];
} transition_builder;

static double weight_of_row(const transition_builder *build, int row) {
    return build->weights && row < build->transition->interim_count ? build->weights[row] : 1;
}

/* Takes one task's interim states through the period. The id of a mass point is its row within the task. */
static void propagate_interim(void *context, int thread, int64_t task) {
    const transition_builder *build = context;
    ddsl_propagator *propagator = &build->propagators[thread];
    int first = (int)task * DDSL_BLOCK,
        end = first + ddsl_items_of_task(build->transition->interim_count, DDSL_BLOCK, task);
    propagator->first_period = build->t;
    propagator->runner.qmc.index = first;
    /* Last stage first, so that a given draw never applies to mass that comes from an earlier stage. */
    for (int s = build->transition->stage_count - 1; s >= 0; s--) {
        const ddsl_entrance *entrance = &build->transition->entrances[s];
        int own_end = entrance->first_interim + entrance->endo_count * entrance->outcome_count;
        int from = first > entrance->first_interim ? first : entrance->first_interim;
        int to = end < own_end ? end : own_end;
        if (from >= to)
            continue;
        ddsl_rows *points = &propagator->now[s];
        if (!ddsl_propagator_rows(propagator, points, DDSL_POINT_FIELDS + entrance->grid.axis_count,
                                  (size_t)(to - from)))
            return;
        for (int row = from; row < to; row++) {
            double *point = ddsl_row(points, (size_t)(row - from));
            point[DDSL_POINT_MASS] = weight_of_row(build, row);
            point[DDSL_POINT_ID] = row - first;
            fields_of_interim(entrance, row - entrance->first_interim, point + DDSL_POINT_FIELDS);
        }
        propagator->runner.given = entrance->draw;
        ddsl_propagate_stage(propagator, build->t, s, points, 0, points->count);
        propagator->runner.given.step = NULL;
        points->count = 0;
    }
    ddsl_propagate_period(propagator, build->t);
}

static bool add_pending_edge(transition_builder *build, const double *point, int to, double probability) {
    int from = (int)point[DDSL_POINT_ID];
    if (build->pending_count == build->pending_capacity) {
        int capacity = 2 * build->pending_capacity + 1024;
        pending_edge *pending = capacity < DDSL_MAX_TRANSITIONS
                                    ? realloc(build->pending, sizeof(pending_edge) * (size_t)capacity)
                                    : NULL;
        if (!pending)
            return false;
        build->pending = pending;
        build->pending_capacity = capacity;
    }
    build->pending[build->pending_count] =
        (pending_edge){to, build->last_pending[from], point[DDSL_POINT_MASS] * probability};
    build->last_pending[from] = build->pending_count++;
    return true;
}

/* Takes the propagator's mass points through the lottery. A point that is on no node is lost, which the
 * stationary solver reports if any mass takes that way. False when out of memory. */
static bool take_pending_edges(transition_builder *build, ddsl_propagator *propagator) {
    bool ok = true;
    build->pending_count = 0;
    memset(build->last_pending, -1, sizeof build->last_pending);
    for (int s = 0; s < build->transition->stage_count; s++) {
        ddsl_entrance *entrance = &build->transition->entrances[s];
        ddsl_tensor_grid *grid = &entrance->grid;
        const double *previous = NULL;
        int corners = 0;
        for (size_t i = 0; i < propagator->now[s].count; i++) {
            const double *point = ddsl_row(&propagator->now[s], i), *fields = point + DDSL_POINT_FIELDS;
            /* Consecutive agents with the same decision state come to the same point. */
            bool same = previous != NULL;
            for (int a = 0; same && a < grid->axis_count; a++)
                same = fields[a] == previous[a];
            if (!same)
                corners = ddsl_lottery(grid, previous = fields);
            for (int c = 0; c < corners; c++)
                ok &= add_pending_edge(build, point, entrance->first_node + (int)grid->corners[c],
                                       grid->probabilities[c]);
        }
        propagator->now[s].count = 0;
    }
    for (size_t i = 0; i < propagator->dead.count; i++)
        ok &= add_pending_edge(build, ddsl_row(&propagator->dead, i), build->transition->node_count, 1);
    build->transition->has_deaths |= propagator->dead.count > 0;
    propagator->dead.count = 0;
    return ok;
}

/* Appends n rows to L, with an edge for each node that the propagator took their mass to. */
static ddsl_status add_lottery_rows(transition_builder *build, ddsl_propagator *propagator, int n) {
    if (propagator->status != DDSL_OK)
        return ddsl_report_propagator(propagator);
    if (!take_pending_edges(build, propagator))
        return ddsl_out_of_memory(build->solver);
    ddsl_status status = reserve_edges(build->solver, &build->writer, (size_t)build->pending_count);
    for (int i = 0; i < n && status == DDSL_OK; i++) {
        double per_weight = 1 / weight_of_row(build, build->writer.matrix.count);
        for (int l = build->last_pending[i]; l >= 0; l = build->pending[l].next)
            add_matrix_edge(&build->writer, build->pending[l].to, build->pending[l].probability * per_weight);
        end_matrix_row(&build->writer);
    }
    return status;
}

static ddsl_status collect_interim(void *context, int thread, int64_t task) {
    transition_builder *build = context;
    ddsl_show_progress(build->options, "stationary distribution",
                       (double)build->writer.matrix.count / build->transition->interim_count);
    return add_lottery_rows(build, &build->propagators[thread],
                            ddsl_items_of_task(build->transition->interim_count, DDSL_BLOCK, task));
}

static void warn_of_newborns_off_grid(const transition_builder *build) {
    int entrance = ddsl_model_of(build->solver)->entrance;
    const ddsl_tensor_grid *grid = &build->transition->entrances[entrance].grid;
    const ddsl_rows *newborns = &build->propagators->now[entrance];
    for (size_t i = 0; build->transition->has_deaths && i < newborns->count; i++)
        for (int a = 0; a < grid->axis_count; a++) {
            const ddsl_tensor_axis *axis = &grid->axes[a];
            double x = ddsl_row(newborns, i)[DDSL_POINT_FIELDS + a];
            bool above = x > axis->nodes.at[axis->nodes.size - 1];
            if (!axis->slot->finite && (above || x < axis->nodes.at[0]))
                ddsl_warn(
                    build->solver, NULL,
                    "`initial:` gives %s a value beyond its grid, so newborns start at the grid's end; %s",
                    axis->slot->name, ddsl_advise_on_grid(axis->slot, above).text);
        }
}

/* The lottery would move newborns from outside the domain onto the grid, so they first run through a period
 * from their exact states. */
static ddsl_status check_newborn_states(const transition_builder *build) {
    ddsl_propagator *propagator = build->propagators;
    propagator->mode.checks_initial = true;
    ddsl_propagate_newborns(propagator, 0, 1);
    ddsl_propagate_period(propagator, 0);
    propagator->mode.checks_initial = false;
    for (int s = 0; s < build->transition->stage_count; s++)
        propagator->now[s].count = 0;
    propagator->dead.count = 0;
    return ddsl_report_propagator(propagator);
}

static ddsl_status open_entrances(const transition_builder *build) {
    enum { REFINED_NODES = 1 << 12 };
    ddsl_transition *transition = build->transition;
    const ddsl_period *period = ddsl_period_of_age(build->solver, build->t);
    for (int s = 0; s < transition->stage_count; s++) {
        const ddsl_stage *stage = &period->era->stages[s];
        ddsl_entrance *entrance = &transition->entrances[s];
        if (!ddsl_is_entrance(build->solver, build->t, s))
            continue;
        ddsl_status status = ddsl_open_tensor_grid(build->solver, &entrance->grid, period, stage->slots,
                                                   stage->arrival_count, DDSL_MAX_STATIONARY_NODES);
        if (status == DDSL_OK && build->propagators->mode.continuous)
            status = ddsl_refine_tensor_grid(build->solver, &entrance->grid, REFINED_NODES);
        if (status != DDSL_OK)
            return status;
        entrance->grid.snaps = true;
        ddsl_warn_of_thinning(build->solver, &entrance->grid, stage);
        ddsl_set_stage(&build->propagators->runner, period, stage, false);
        if (!factor_entrance(entrance, &build->propagators->runner))
            return ddsl_out_of_memory(build->solver);
        entrance->first_node = transition->node_count;
        entrance->first_interim = transition->interim_count;
        transition->node_count += (int)entrance->grid.count;
        transition->interim_count += entrance->endo_count * entrance->outcome_count;
        transition->has_markov_draw |= entrance->draw.step != NULL;
    }
    return DDSL_OK;
}

/* An interim state meets the same quasi-Monte Carlo points in every period, so even a light one needs
 * several, or its mass might never leave. NULL when out of memory. */
static double *weigh_interim_states(const ddsl_transition *transition, const double *mass) {
    double *weights = calloc((size_t)transition->interim_count + 1, sizeof(double)), *weight = weights;
    double even = fmax(1.0 / transition->interim_count, 1.0 / DDSL_QMC_PAIRS);
    for (int s = 0; weights && s < transition->stage_count; s++) {
        const ddsl_entrance *entrance = &transition->entrances[s];
        for (int k = 0; k < entrance->outcome_count; k++)
            for (int endo = 0; endo < entrance->endo_count; endo++)
                *weight++ =
                    mass ? fmax(4 * even, interim_mass_of(entrance, mass + entrance->first_node, k, endo))
                         : even;
    }
    return weights;
}

static ddsl_status write_lotteries(transition_builder *build, const double *mass) {
    const ddsl_transition *transition = build->transition;
    bool has_initial = ddsl_model_of(build->solver)->initial != NULL;
    if (!open_matrix_writer(&build->writer, transition->interim_count + 1, transition->node_count + 1) ||
        (build->propagators->mode.continuous && !(build->weights = weigh_interim_states(transition, mass))))
        return ddsl_out_of_memory(build->solver);
    ddsl_status status = has_initial ? check_newborn_states(build) : DDSL_OK;
    if (status == DDSL_OK)
        status = ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for(transition->interim_count, DDSL_BLOCK),
                                              build->threads, propagate_interim, collect_interim, build});
    if (status == DDSL_OK && has_initial) {
        ddsl_propagate_newborns(build->propagators, 0, 1);
        warn_of_newborns_off_grid(build);
    }
    return status == DDSL_OK ? add_lottery_rows(build, build->propagators, 1) : status;
}

/* The transition */

ddsl_status ddsl_build_transition(ddsl_solver *solver, const ddsl_options *options, int t,
                                  ddsl_draw_set continuous, const double *mass, ddsl_transition *transition) {
    const ddsl_era *era = ddsl_period_at(solver, 0)->era;
    assert(ddsl_period_of_age(solver, t + 1) && ddsl_period_of_age(solver, t + 1)->era == era);
    *transition = (ddsl_transition){.solver = solver,
                                    .stage_count = era->stage_count,
                                    .entrances = calloc((size_t)era->stage_count, sizeof(ddsl_entrance))};
    transition_builder build = {.transition = transition,
                                .solver = solver,
                                .options = options,
                                .t = t,
                                .threads = ddsl_thread_count(options)};
    ddsl_propagator_mode mode = {.continuous = continuous, .from_nodes = true, .builds_transition = true};
    build.propagators = ddsl_open_propagators(solver, build.threads, mode, 1);
    bool ready = transition->entrances && build.propagators;
    ddsl_status status = ready ? open_entrances(&build) : ddsl_out_of_memory(solver);
    if (ready && status == DDSL_OK)
        status = write_lotteries(&build, mass);
    transition->lotteries = build.writer.matrix;
    ddsl_close_propagators(build.propagators, build.threads);
    free(build.writer.edge_to);
    free(build.pending);
    free(build.weights);
    return status;
}

void ddsl_free_transition(ddsl_transition *transition) {
    for (int s = 0; transition->entrances && s < transition->stage_count; s++) {
        ddsl_close_tensor_grid(&transition->entrances[s].grid);
        free(transition->entrances[s].position_of_node);
        free(transition->entrances[s].markov);
    }
    free(transition->entrances);
    ddsl_free_sparse_matrix(&transition->lotteries);
    *transition = (ddsl_transition){0};
}

/* Adds `mass` times a row of L to `next`, and returns the part that dies. */
static double push_lottery_row(const ddsl_transition *transition, int row, double mass, double *next) {
    const ddsl_sparse_matrix *lotteries = &transition->lotteries;
    double deaths = 0;
    for (size_t e = lotteries->first[row]; mass != 0 && e < lotteries->first[row + 1]; e++)
        if (lotteries->to[e] < transition->node_count)
            next[lotteries->to[e]] += mass * lotteries->probability[e];
        else
            deaths += mass * lotteries->probability[e];
    return deaths;
}

double ddsl_transition_push(const ddsl_transition *transition, const double *mass, double *next) {
    double deaths = 0;
    int row = 0;
    memset(next, 0, sizeof(double) * (size_t)transition->node_count);
    for (int s = 0; s < transition->stage_count; s++) {
        const ddsl_entrance *entrance = &transition->entrances[s];
        for (int k = 0; k < entrance->outcome_count; k++)
            for (int endo = 0; endo < entrance->endo_count; endo++)
                deaths += push_lottery_row(
                    transition, row++, interim_mass_of(entrance, mass + entrance->first_node, k, endo), next);
    }
    push_lottery_row(transition, transition->interim_count, deaths, next);
    return deaths;
}

/* A row of L times f, where death is worth `at_death`. */
static double expect_lottery_row(const ddsl_transition *transition, int row, const double *f,
                                 double at_death) {
    const ddsl_sparse_matrix *lotteries = &transition->lotteries;
    double sum = 0;
    for (size_t e = lotteries->first[row]; e < lotteries->first[row + 1]; e++)
        sum += lotteries->probability[e] *
               (lotteries->to[e] < transition->node_count ? f[lotteries->to[e]] : at_death);
    return sum;
}

void ddsl_transition_expect(const ddsl_transition *transition, const double *f, double *mean) {
    double of_newborns = expect_lottery_row(transition, transition->interim_count, f, 0);
    int row = 0;
    memset(mean, 0, sizeof(double) * (size_t)transition->node_count);
    for (int s = 0; s < transition->stage_count; s++) {
        const ddsl_entrance *entrance = &transition->entrances[s];
        for (int k = 0; k < entrance->outcome_count; k++)
            for (int endo = 0; endo < entrance->endo_count; endo++) {
                double after_draw = expect_lottery_row(transition, row++, f, of_newborns);
                for (int exo = 0; exo < entrance->exo_count; exo++)
                    mean[entrance->first_node + entrance->node_at[endo * entrance->exo_count + exo]] +=
                        entrance->markov[exo * entrance->outcome_count + k] * after_draw;
            }
    }
}

static inline void add_lottery_row(matrix_writer *writer, const ddsl_sparse_matrix *lotteries, int row,
                                   double weight) {
    for (size_t e = lotteries->first[row]; e < lotteries->first[row + 1]; e++)
        add_matrix_edge(writer, lotteries->to[e], weight * lotteries->probability[e]);
}

ddsl_status ddsl_multiply_factors(const ddsl_transition *transition, ddsl_sparse_matrix *product) {
    const ddsl_sparse_matrix *lotteries = &transition->lotteries;
    const size_t *first = lotteries->first;
    size_t most_edges = first[transition->interim_count + 1] - first[transition->interim_count];
    for (int s = 0; s < transition->stage_count; s++) {
        const ddsl_entrance *entrance = &transition->entrances[s];
        const size_t *own = first + entrance->first_interim;
        most_edges +=
            (own[entrance->endo_count * entrance->outcome_count] - own[0]) * (size_t)entrance->exo_count;
    }
    matrix_writer writer;
    bool ready = open_matrix_writer(&writer, transition->node_count + 1, transition->node_count + 1);
    ddsl_status status = ready ? reserve_edges(transition->solver, &writer, most_edges)
                               : ddsl_out_of_memory(transition->solver);
    if (ready && writer.matrix.to) {
        for (int s = 0; s < transition->stage_count; s++) {
            const ddsl_entrance *entrance = &transition->entrances[s];
            for (int node = 0; node < entrance->grid.count; node++) {
                int endo = entrance->position_of_node[node] / entrance->exo_count;
                int exo = entrance->position_of_node[node] % entrance->exo_count;
                for (int k = 0; k < entrance->outcome_count; k++)
                    add_lottery_row(&writer, lotteries,
                                    entrance->first_interim + k * entrance->endo_count + endo,
                                    entrance->markov[exo * entrance->outcome_count + k]);
                end_matrix_row(&writer);
            }
        }
        add_lottery_row(&writer, lotteries, transition->interim_count, 1);
        end_matrix_row(&writer);
    }
    *product = writer.matrix;
    free(writer.edge_to);
    return status;
}
