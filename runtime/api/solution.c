/* One stage's solution as a frame: at given points, or on its grids. */
#include "api/frame.h"
#include "api/request.h"
#include "core/core.h"
#include "forward/forward.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    ddsl_solver *solver;
    const ddsl_period *period;
    const ddsl_stage *stage;
    const ddsl_slot *states;
    ddsl_query query;
    double *points; /* state by state, as the kernels take them */
    ddsl_frame_builder builder;
} stage_reading;

static ddsl_status find_stage_to_read(stage_reading *reading, int t, const char *name) {
    ddsl_solver *solver = reading->solver;
    ddsl_status status = ddsl_begin_reading(solver);
    if (status != DDSL_OK)
        return status;
    int last = ddsl_period_count(solver) - 1;
    reading->query.period = t > last && ddsl_period_at(solver, last)->stationary ? last : t;
    reading->period = ddsl_period_at(solver, reading->query.period);
    if (!reading->period) {
        ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "there is no period %d: they run from 0 to %d", t, last);
        return DDSL_BAD_USAGE;
    }
    reading->query.stage = ddsl_stage_named(reading->period->era, name);
    if (reading->query.stage < 0) {
        ddsl_refuse_stage(solver, name, reading->period->era, 1);
        return DDSL_BAD_USAGE;
    }
    reading->stage = &reading->period->era->stages[reading->query.stage];
    reading->states = reading->stage->slots + reading->stage->arrival_count;
    reading->query.without_value = !solver->has_values;
    return DDSL_OK;
}

static void add_answers_to_frame(stage_reading *reading, const ddsl_answers *answers) {
    for (int c = reading->query.without_value; c < answers->count; c++) {
        const ddsl_column *answer = &answers->columns[c];
        int column = ddsl_frame_column_named(&reading->builder, answer->name);
        for (int64_t row = 0; row < reading->query.count; row++)
            ddsl_set_frame_label(&reading->builder, column, row, answer->at[row], answer->labels);
    }
}

/* At given points */

static void fill_from_points(const void *context, int64_t first, int n, double *const *states) {
    const stage_reading *reading = context;
    for (int s = 0; s < reading->stage->state_count; s++)
        memcpy(states[s], reading->points + s * reading->query.count + first, sizeof(double) * (size_t)n);
}

/* Turns a position among the column's labels into one among the model's. */
static ddsl_status translate_label(const stage_reading *reading, const ddsl_frame_column *column, double *x) {
    const ddsl_model *model = ddsl_model_of(reading->solver);
    if (!(*x >= 0 && *x < column->label_count && *x == floor(*x)))
        return ddsl_fail(reading->solver, DDSL_BAD_INPUT, NULL,
                         "the state '%s' takes labels, and %g is not one", column->name, *x);
    const char *label = column->labels[(int)*x];
    for (int k = 0; k < model->label_count; k++)
        if (strcmp(model->labels[k], label) == 0) {
            *x = k;
            return DDSL_OK;
        }
    return ddsl_fail(reading->solver, DDSL_BAD_INPUT, NULL, "unknown label '%.60s' for the state '%s'", label,
                     column->name);
}

static ddsl_status take_state_column(stage_reading *reading, const ddsl_frame_column *column) {
    int s = ddsl_state_named(reading->stage, column->name);
    if (s < 0)
        return ddsl_fail(reading->solver, DDSL_BAD_USAGE, NULL, "'%.60s' is not a state of stage '%s'",
                         column->name, reading->stage->name);
    const ddsl_slot *slot = &reading->states[s];
    if (column->label_count > 0 && !slot->labelled)
        return ddsl_fail(reading->solver, DDSL_BAD_INPUT, NULL, "the state '%s' takes numbers, not labels",
                         slot->name);
    bool warned = false;
    for (int64_t row = 0; row < reading->query.count; row++) {
        double x = column->at[row];
        ddsl_remark remark;
        if (isnan(x))
            continue;
        if (slot->labelled && translate_label(reading, column, &x) != DDSL_OK)
            return DDSL_BAD_INPUT;
        if (!warned && (warned = ddsl_is_extrapolated(reading->period, slot, x, &remark)))
            ddsl_warn(reading->solver, NULL, "%s", remark.text);
        reading->points[s * reading->query.count + row] = ddsl_snap_to_member(reading->period, slot, x);
    }
    return DDSL_OK;
}

static ddsl_status take_points(stage_reading *reading, const ddsl_frame *points) {
    if (points->row_count < 0)
        return ddsl_fail(reading->solver, DDSL_BAD_USAGE, NULL, "the number of points is negative");
    int64_t count = reading->query.count = points->row_count, cells = count * reading->stage->state_count;
    reading->points = calloc((size_t)cells + 1, sizeof(double));
    if (!reading->points)
        return ddsl_lacks_memory(reading->solver);
    for (int64_t i = 0; i < cells; i++)
        reading->points[i] = NAN;
    ddsl_status status = DDSL_OK;
    for (int c = 0; c < points->column_count && status == DDSL_OK; c++)
        status = take_state_column(reading, &points->columns[c]);
    for (int64_t i = 0; i < cells && status == DDSL_OK; i++)
        if (!isfinite(reading->points[i]) && !reading->states[i / count].idle)
            return ddsl_fail(reading->solver, DDSL_BAD_INPUT, NULL,
                             "stage '%s' needs a finite value for its state '%s' at point %" PRId64,
                             reading->stage->name, reading->states[i / count].name, i % count);
    return status;
}

static ddsl_status check_values_at_points(const stage_reading *reading, const double *values) {
    bool warned = false;
    for (int64_t row = 0; row < reading->query.count; row++) {
        if (values[row] == INFINITY)
            return ddsl_fail(reading->solver, DDSL_NUMERICAL_FAILURE, NULL,
                             "V is +inf at point %" PRId64 ": the value of stage '%s' has no maximum", row,
                             reading->stage->name);
        if (!warned && (warned = !(values[row] > -INFINITY)))
            ddsl_warn(reading->solver, NULL,
                      "point %" PRId64 " is the first that is infeasible in stage '%s'", row,
                      reading->stage->name);
    }
    return DDSL_OK;
}

ddsl_status ddsl_solution_at(ddsl_solver *solver, const ddsl_options *options, int period, const char *stage,
                             const ddsl_frame *points, ddsl_frame *result) {
    stage_reading reading = {
        .solver = solver,
        .query = {.fill = fill_from_points, .context = &reading, .exact = true, .every_option = true}};
    ddsl_answers answers = {0};
    ddsl_status status = find_stage_to_read(&reading, period, stage);
    if (status == DDSL_OK)
        status = take_points(&reading, points);
    if (status == DDSL_OK && (status = ddsl_evaluate(solver, options, &reading.query, &answers)) == DDSL_OK)
        status = check_values_at_points(&reading, answers.columns[0].at);
    if (status == DDSL_OK) {
        ddsl_add_frame_rows(&reading.builder, reading.query.count);
        add_answers_to_frame(&reading, &answers);
    }
    ddsl_free_answers(&answers);
    free(reading.points);
    return ddsl_finish_frame(solver, status, &reading.builder, result);
}

/* On the grids */

static void add_nodes_to_frame(stage_reading *reading, const ddsl_tensor_grid *lattice) {
    ddsl_add_frame_rows(&reading->builder, lattice->count);
    for (int a = 0; a < lattice->axis_count; a++) {
        const ddsl_slot *slot = lattice->axes[a].slot;
        if (slot->idle)
            continue;
        int column = ddsl_frame_column_named(&reading->builder, slot->name);
        ddsl_add_frame_axis(&reading->builder, lattice->axes[a].nodes.size);
        for (int64_t node = 0; node < lattice->count; node++)
            ddsl_set_frame_label(&reading->builder, column, node, ddsl_coordinate(lattice, a, node),
                                 slot->labelled ? ddsl_model_of(reading->solver)->labels : NULL);
    }
}

ddsl_status ddsl_solution_on_grid(ddsl_solver *solver, const ddsl_options *options, int period,
                                  const char *stage, ddsl_frame *result) {
    enum { MOST_NODES = 1 << 23 };
    ddsl_tensor_grid lattice = {0};
    stage_reading reading = {.solver = solver, .query = {.fill = ddsl_fill_from_grid, .context = &lattice}};
    ddsl_answers answers = {0};
    ddsl_status status = find_stage_to_read(&reading, period, stage);
    if (status == DDSL_OK)
        status = ddsl_open_tensor_grid(solver, &lattice, reading.period, reading.states,
                                       reading.stage->state_count, MOST_NODES);
    reading.query.count = lattice.count;
    if (status == DDSL_OK && (status = ddsl_evaluate(solver, options, &reading.query, &answers)) == DDSL_OK) {
        ddsl_warn_of_thinning(solver, &lattice, reading.stage);
        add_nodes_to_frame(&reading, &lattice);
        add_answers_to_frame(&reading, &answers);
    }
    ddsl_free_answers(&answers);
    ddsl_close_tensor_grid(&lattice);
    return ddsl_finish_frame(solver, status, &reading.builder, result);
}
