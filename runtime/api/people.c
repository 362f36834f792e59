/* A population's moments and panels as frames. */
#include "api/frame.h"
#include "api/request.h"
#include "core/core.h"
#include "forward/forward.h"

#include <stdlib.h>

static ddsl_status begin_journey(ddsl_solver *solver, const ddsl_population *population,
                                 ddsl_sim_spec *spec) {
    ddsl_status status = ddsl_begin_reading(solver);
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
    ddsl_status status = begin_journey(solver, population, &spec);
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
    return builder->failed ? ddsl_lacks_memory(reading->solver) : DDSL_OK;
}

static ddsl_status lay_out_era_panels(panel_reading *reading, const char *name, bool sampled) {
    const ddsl_model *model = ddsl_model_of(reading->solver);
    const char *wanted = name ? name : model->eras->stages->name;
    bool found = false;
    for (int e = 0; e < model->era_count; e++) {
        const ddsl_era *era = &model->eras[e];
        era_panel *panel = &reading->eras[e];
        panel->stage = ddsl_stage_named(era, wanted);
        if (!name && (panel->stage < 0 || era->stage_count > 1))
            return ddsl_refuse_stage(reading->solver, NULL, model->eras, model->era_count);
        if (panel->stage < 0)
            continue;
        found = true;
        if (!ddsl_lay_out_panel(&panel->layout, model, &era->stages[panel->stage], sampled) ||
            !(panel->targets = calloc((size_t)panel->layout.width, sizeof(int))))
            return ddsl_lacks_memory(reading->solver);
        for (int c = 0; c < panel->layout.width; c++)
            panel->targets[c] = ddsl_frame_column_named(&reading->builder, panel->layout.names[c]);
    }
    return found ? DDSL_OK : ddsl_refuse_stage(reading->solver, name, model->eras, model->era_count);
}

ddsl_status ddsl_panel(ddsl_solver *solver, const ddsl_options *options, const ddsl_population *population,
                       const char *stage, ddsl_frame *result) {
    int era_count = ddsl_model_of(solver)->era_count;
    panel_reading reading = {.solver = solver, .eras = calloc((size_t)era_count, sizeof(era_panel))};
    if (!reading.eras)
        return ddsl_finish_frame(solver, ddsl_lacks_memory(solver), &reading.builder, result);
    ddsl_sim_spec spec;
    ddsl_statistics stats = {0};
    ddsl_status status = begin_journey(solver, population, &spec);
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
