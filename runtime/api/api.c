/* The functions of ddsl/api.h: they check a program's arguments, and return the results of the forward pass
 * as frames. */
#include "ddsl/api.h"
#include "core/core.h"
#include "forward/forward.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Builds a frame. A zeroed builder has no rows and no columns. It only notes a lack of memory, which
 * ddsl_finish_frame reports. */
typedef struct {
    ddsl_frame frame;
    int64_t capacity; /* in rows */
    bool failed;
} ddsl_frame_builder;

static void ddsl_set_frame_cell(ddsl_frame_builder *builder, int column, int64_t row, double x) {
    if (!builder->failed)
        ((double *)builder->frame.columns[column].at)[row] = x;
}

/* After a failure, returns the items as they were. */
static void *resize_in_frame(ddsl_frame_builder *builder, const void *items, int64_t count, size_t size) {
    void *resized = builder->failed ? NULL : realloc((void *)items, ((size_t)count + 1) * size);
    builder->failed = !resized;
    return resized ? resized : (void *)items;
}

static char *copy_into_frame(ddsl_frame_builder *builder, const char *text) {
    char *copy = builder->failed ? NULL : strdup(text);
    builder->failed = !copy;
    return copy;
}

static void blank_frame_rows(ddsl_frame_builder *builder, int column, int64_t first) {
    for (int64_t row = first; row < builder->frame.row_count; row++)
        ddsl_set_frame_cell(builder, column, row, NAN);
}

static int find_frame_column(const ddsl_frame *frame, const char *name) {
    for (int c = 0; c < frame->column_count; c++)
        if (strcmp(frame->columns[c].name, name) == 0)
            return c;
    return -1;
}

const double *ddsl_frame_numbers(const ddsl_frame *frame, const char *name) {
    int c = find_frame_column(frame, name);
    return c < 0 ? NULL : frame->columns[c].at;
}

/* The position of the column of that name. A new one holds NaN. */
static int ddsl_frame_column_named(ddsl_frame_builder *builder, const char *name) {
    ddsl_frame *frame = &builder->frame;
    int c = builder->failed ? 0 : find_frame_column(frame, name);
    if (c >= 0)
        return c;
    ddsl_frame_column *columns =
        resize_in_frame(builder, frame->columns, frame->column_count, sizeof *columns);
    frame->columns = columns;
    if (builder->failed)
        return 0;
    c = frame->column_count++;
    columns[c] = (ddsl_frame_column){.name = copy_into_frame(builder, name)};
    columns[c].at = resize_in_frame(builder, NULL, builder->capacity, sizeof(double));
    blank_frame_rows(builder, c, 0);
    return c;
}

/* The new rows hold NaN. */
static void ddsl_add_frame_rows(ddsl_frame_builder *builder, int64_t count) {
    ddsl_frame *frame = &builder->frame;
    ddsl_frame_column *columns = (ddsl_frame_column *)frame->columns;
    int64_t first = frame->row_count;
    frame->row_count += count;
    if (frame->row_count > builder->capacity) {
        builder->capacity = first + frame->row_count;
        for (int c = 0; c < frame->column_count; c++)
            columns[c].at = resize_in_frame(builder, columns[c].at, builder->capacity, sizeof(double));
    }
    for (int c = 0; c < frame->column_count; c++)
        blank_frame_rows(builder, c, first);
}

/* The label's position in the column's own list, where it is added if it is new. */
static double ddsl_frame_label(ddsl_frame_builder *builder, int column, const char *label) {
    if (builder->failed)
        return NAN;
    ddsl_frame_column *own = (ddsl_frame_column *)&builder->frame.columns[column];
    for (int k = 0; k < own->label_count; k++)
        if (strcmp(own->labels[k], label) == 0)
            return k;
    const char **labels =
        resize_in_frame(builder, (const void *)own->labels, own->label_count, sizeof(char *));
    own->labels = labels;
    if (builder->failed)
        return NAN;
    labels[own->label_count] = copy_into_frame(builder, label);
    return own->label_count++;
}

static void ddsl_add_frame_axis(ddsl_frame_builder *builder, int64_t size) {
    int64_t *shape = resize_in_frame(builder, builder->frame.shape, builder->frame.axis_count, sizeof size);
    builder->frame.shape = shape;
    if (!builder->failed)
        shape[builder->frame.axis_count++] = size;
}

/* Gives `result` the frame, or frees it after a failure. */
static ddsl_status ddsl_finish_frame(ddsl_solver *solver, ddsl_status status, ddsl_frame_builder *builder,
                                     ddsl_frame *result) {
    if (status == DDSL_OK && builder->failed)
        status = ddsl_out_of_memory(solver);
    if (status != DDSL_OK)
        ddsl_free_frame(&builder->frame);
    *result = builder->frame;
    return status;
}

void ddsl_free_frame(ddsl_frame *frame) {
    for (int c = 0; c < frame->column_count; c++) {
        const ddsl_frame_column *column = &frame->columns[c];
        for (int k = 0; k < column->label_count; k++)
            free((void *)column->labels[k]);
        free((void *)column->labels);
        free((void *)column->name);
        free((void *)column->at);
    }
    free((void *)frame->columns);
    free((void *)frame->shape);
    *frame = (ddsl_frame){0};
}

/* With `labels`, x is a position among them. */
static void ddsl_set_frame_label(ddsl_frame_builder *builder, int column, int64_t row, double x,
                                 const char *const *labels) {
    ddsl_set_frame_cell(builder, column, row,
                        labels && !isnan(x) ? ddsl_frame_label(builder, column, labels[(int)x]) : x);
}

/* Parameters go through ddsl_set as text, so that one parser checks every value. */

enum { SET_NUMBER_BYTES = 32 };

/* Writes enough digits to read back exactly, and returns the end of the text. */
static char *format_for_set(char *text, double number) {
    int length = snprintf(text, SET_NUMBER_BYTES, "%.17g", number);
    char *comma = strchr(text, ','); /* from the locale of the program that holds the solver */
    if (comma)
        *comma = '.';
    return text + length;
}

ddsl_status ddsl_set_number(ddsl_solver *solver, const char *name, double number) {
    char text[SET_NUMBER_BYTES];
    format_for_set(text, number);
    return ddsl_set(solver, name, text);
}

ddsl_status ddsl_set_array(ddsl_solver *solver, const char *name, int rows, int columns,
                           const double *entries) {
    if (rows < 1 || columns < 1)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot set %s to an array without entries", name);
    char *text = calloc((size_t)rows * (size_t)columns + 1, SET_NUMBER_BYTES), *end = text;
    if (!text)
        return ddsl_out_of_memory(solver);
    for (int row = 0; row < rows; row++) {
        *end++ = row ? ',' : '[';
        for (int column = 0; column < columns; column++) {
            *end++ = column ? ',' : '[';
            end = format_for_set(end, *entries++);
        }
        *end++ = ']';
    }
    *end = ']';
    ddsl_status status = ddsl_set(solver, name, text);
    free(text);
    return status;
}

/* What every reading of a solution checks first */

/* Drops the earlier warnings, and refuses a solver that holds no solution. */
static ddsl_status begin_reading(ddsl_solver *solver) {
    ddsl_clear_warnings(solver);
    if (solver->calibrated && solver->solved)
        return DDSL_OK;
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "there is no solution: solve the model after each change");
}

/* The stage's position in the era, or -1. NULL names an era's only stage. */
static int find_stage_in_era(const ddsl_era *era, const char *name) {
    for (int s = 0; s < era->stage_count; s++)
        if (name ? strcmp(era->stages[s].name, name) == 0 : era->stage_count == 1)
            return s;
    return -1;
}

/* Fails with the names of the stages that these eras do have. */
static ddsl_status refuse_stage_name(ddsl_solver *solver, const char *name, const ddsl_era *eras,
                                     int era_count) {
    char known[400] = "";
    for (const ddsl_era *era = eras; era < eras + era_count; era++)
        for (int s = 0; s < era->stage_count; s++) {
            const ddsl_era *first = eras;
            while (find_stage_in_era(first, era->stages[s].name) < 0)
                first++;
            size_t used = strlen(known);
            if (first == era)
                (void)snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "",
                               era->stages[s].name);
        }
    if (!name)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "name one of the stages: %s", known);
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "unknown stage '%.60s'; expected one of: %s", name, known);
}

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
    ddsl_status status = begin_reading(solver);
    if (status != DDSL_OK)
        return status;
    int last = ddsl_period_count(solver) - 1;
    reading->query.period = t > last && ddsl_period_at(solver, last)->stationary ? last : t;
    reading->period = ddsl_period_at(solver, reading->query.period);
    if (!reading->period) {
        ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "there is no period %d: they run from 0 to %d", t, last);
        return DDSL_BAD_USAGE;
    }
    reading->query.stage = find_stage_in_era(reading->period->era, name);
    if (reading->query.stage < 0) {
        refuse_stage_name(solver, name, reading->period->era, 1);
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

/* The solution at given points */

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
        return ddsl_out_of_memory(reading->solver);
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

/* The solution on the grids */

static void add_nodes_to_frame(stage_reading *reading, const ddsl_tensor_grid *grid) {
    ddsl_add_frame_rows(&reading->builder, grid->count);
    for (int a = 0; a < grid->axis_count; a++) {
        const ddsl_slot *slot = grid->axes[a].slot;
        if (slot->idle)
            continue;
        int column = ddsl_frame_column_named(&reading->builder, slot->name);
        ddsl_add_frame_axis(&reading->builder, grid->axes[a].nodes.size);
        for (int64_t node = 0; node < grid->count; node++)
            ddsl_set_frame_label(&reading->builder, column, node, ddsl_coordinate(grid, a, node),
                                 slot->labelled ? ddsl_model_of(reading->solver)->labels : NULL);
    }
}

ddsl_status ddsl_solution_on_grid(ddsl_solver *solver, const ddsl_options *options, int period,
                                  const char *stage, ddsl_frame *result) {
    ddsl_tensor_grid grid = {0};
    stage_reading reading = {.solver = solver, .query = {.fill = ddsl_fill_from_grid, .context = &grid}};
    ddsl_answers answers = {0};
    ddsl_status status = find_stage_to_read(&reading, period, stage);
    if (status == DDSL_OK)
        status = ddsl_open_tensor_grid(solver, &grid, reading.period, reading.states,
                                       reading.stage->state_count, DDSL_MAX_FRAME_NODES);
    reading.query.count = grid.count;
    if (status == DDSL_OK && (status = ddsl_evaluate(solver, options, &reading.query, &answers)) == DDSL_OK) {
        ddsl_warn_of_thinning(solver, &grid, reading.stage);
        add_nodes_to_frame(&reading, &grid);
        add_answers_to_frame(&reading, &answers);
    }
    ddsl_free_answers(&answers);
    ddsl_close_tensor_grid(&grid);
    return ddsl_finish_frame(solver, status, &reading.builder, result);
}

/* The moments and the panel of a population */

static ddsl_status begin_population(ddsl_solver *solver, const ddsl_population *population,
                                    ddsl_sim_spec *spec) {
    ddsl_status status = begin_reading(solver);
    if (status == DDSL_OK && !solver->has_values)
        status = ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                           "moving a population needs the values that a policy-only solve skipped");
    return status == DDSL_OK ? ddsl_sim_spec_of(solver, population, spec) : status;
}

static const char *const moment_columns[] = {"period", "stage", "variable", "mass", "mean", "sd"};
enum { MOMENT_COLUMN_COUNT = sizeof moment_columns / sizeof *moment_columns };

static void add_moment_to_frame(void *context, const ddsl_moment *moment) {
    ddsl_frame_builder *builder = context;
    double stage = ddsl_frame_label(builder, 1, moment->stage);
    double variable = ddsl_frame_label(builder, 2, moment->variable);
    const double cells[] = {moment->period, stage, variable, moment->mass, moment->mean, moment->sd};
    ddsl_add_frame_rows(builder, 1);
    for (int c = 0; c < MOMENT_COLUMN_COUNT; c++)
        ddsl_set_frame_cell(builder, c, builder->frame.row_count - 1, cells[c]);
}

ddsl_status ddsl_moments(ddsl_solver *solver, const ddsl_options *options, const ddsl_population *population,
                         ddsl_frame *result) {
    ddsl_frame_builder builder = {0};
    ddsl_sim_spec spec;
    ddsl_statistics stats = {0};
    ddsl_status status = begin_population(solver, population, &spec);
    if (status == DDSL_OK && (status = ddsl_compute_statistics(solver, options, &spec, &stats)) == DDSL_OK) {
        for (int c = 0; c < MOMENT_COLUMN_COUNT; c++)
            ddsl_frame_column_named(&builder, moment_columns[c]);
        ddsl_each_moment(solver, &stats, add_moment_to_frame, &builder);
    }
    ddsl_free_statistics(&stats);
    return ddsl_finish_frame(solver, status, &builder, result);
}

/* Stages of one name may differ between eras. The frame has the columns of them all. */
typedef struct {
    int stage; /* or -1 */
    ddsl_panel_layout layout;
    int *targets; /* in the frame, for each column of the layout */
} era_panel;

typedef struct {
    ddsl_solver *solver;
    era_panel *eras;
    ddsl_frame_builder builder;
} panel_reading;

static ddsl_status add_records_to_frame(void *context, const ddsl_rows *records) {
    panel_reading *reading = context;
    ddsl_frame_builder *builder = &reading->builder;
    for (size_t i = 0; i < records->count; i++) {
        const double *record = ddsl_row(records, i);
        const ddsl_period *period = ddsl_period_of_age(reading->solver, (int)record[DDSL_RECORD_PERIOD]);
        const era_panel *panel = &reading->eras[period->era - ddsl_model_of(reading->solver)->eras];
        if (record[DDSL_RECORD_STAGE] != panel->stage)
            continue;
        ddsl_add_frame_rows(builder, 1);
        for (int c = 0; c < panel->layout.width; c++) {
            const ddsl_panel_column *column = &panel->layout.columns[c];
            ddsl_set_frame_label(builder, panel->targets[c], builder->frame.row_count - 1,
                                 record[column->source], column->labels);
        }
    }
    return builder->failed ? ddsl_out_of_memory(reading->solver) : DDSL_OK;
}

static ddsl_status lay_out_era_panels(panel_reading *reading, const char *name, bool sampled) {
    const ddsl_model *model = ddsl_model_of(reading->solver);
    const char *wanted = name ? name : model->eras->stages->name;
    bool found = false;
    for (int e = 0; e < model->era_count; e++) {
        const ddsl_era *era = &model->eras[e];
        era_panel *panel = &reading->eras[e];
        panel->stage = find_stage_in_era(era, wanted);
        if (!name && (panel->stage < 0 || era->stage_count > 1))
            return refuse_stage_name(reading->solver, NULL, model->eras, model->era_count);
        if (panel->stage < 0)
            continue;
        found = true;
        if (!ddsl_lay_out_panel(&panel->layout, model, &era->stages[panel->stage], sampled) ||
            !(panel->targets = calloc((size_t)panel->layout.width, sizeof(int))))
            return ddsl_out_of_memory(reading->solver);
        for (int c = 0; c < panel->layout.width; c++)
            panel->targets[c] = ddsl_frame_column_named(&reading->builder, panel->layout.names[c]);
    }
    return found ? DDSL_OK : refuse_stage_name(reading->solver, name, model->eras, model->era_count);
}

ddsl_status ddsl_panel(ddsl_solver *solver, const ddsl_options *options, const ddsl_population *population,
                       const char *stage, ddsl_frame *result) {
    int era_count = ddsl_model_of(solver)->era_count;
    panel_reading reading = {.solver = solver, .eras = calloc((size_t)era_count, sizeof(era_panel))};
    if (!reading.eras)
        return ddsl_finish_frame(solver, ddsl_out_of_memory(solver), &reading.builder, result);
    ddsl_sim_spec spec;
    ddsl_statistics stats = {0};
    ddsl_status status = begin_population(solver, population, &spec);
    if (status == DDSL_OK)
        status = lay_out_era_panels(&reading, stage, population->agents > 0);
    spec.take_records = add_records_to_frame;
    spec.context = &reading;
    if (status == DDSL_OK)
        status = ddsl_compute_statistics(solver, options, &spec, &stats);
    for (int e = 0; e < era_count; e++) {
        ddsl_free_panel_layout(&reading.eras[e].layout);
        free(reading.eras[e].targets);
    }
    free(reading.eras);
    ddsl_free_statistics(&stats);
    return ddsl_finish_frame(solver, status, &reading.builder, result);
}
