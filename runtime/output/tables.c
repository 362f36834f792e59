/* Tables of a population: its moments, its diagnostics and the panel of simulated agents. */
#include "core/core.h"
#include "forward/forward.h"
#include "output/output.h"
#include "text/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* Moments and diagnostics */

void ddsl_write_moment(void *file, const ddsl_moment *moment) {
    ddsl_print(file, "%d,", moment->period);
    ddsl_put_csv_text(file, moment->stage);
    ddsl_put(file, ",");
    ddsl_put_csv_text(file, moment->variable);
    const double cells[] = {moment->mass, moment->mean, moment->sd};
    for (int c = 0; c < 3; c++) {
        ddsl_put(file, ",");
        ddsl_put_csv_number(file, cells[c], NULL);
    }
    ddsl_put(file, "\n");
}

void ddsl_write_moments(FILE *file, const ddsl_solver *solver, const ddsl_statistics *stats) {
    ddsl_put(file, DDSL_MOMENTS_HEADER);
    ddsl_each_moment(solver, stats, ddsl_write_moment, file);
}

ddsl_status ddsl_store_moments(ddsl_results *results, const ddsl_sim_spec *spec, bool sampled,
                               const ddsl_statistics *stats) {
    FILE *file;
    ddsl_status status = ddsl_add_file(
        results, (ddsl_file_name){.kind = "moments", .quantity = results->command, .extension = "csv"},
        &file);
    if (status != DDSL_OK)
        return status;
    ddsl_print(results->entries, ", \"start\": \"%s\", \"periods\": [0, %d]", ddsl_start_names[spec->start],
               spec->periods - 1);
    if (sampled)
        ddsl_print(results->entries, ", \"agents\": %" PRId64 ", \"seed\": %" PRIu64 ", \"continuous\": %s",
                   spec->agents, spec->seed, spec->continuous ? "true" : "false");
    if (spec->nodes)
        ddsl_put(results->entries, ", \"nodes\": true");
    ddsl_write_moments(file, results->solver, stats);
    return DDSL_OK;
}

void ddsl_write_diagnostics(FILE *file, const ddsl_diagnostics *diagnostics) {
    ddsl_put(file, "stage,measure,variable,share,mean_log10,worst_log10\n");
    for (int grids = 0; grids < 2; grids++)
        for (const ddsl_diagnostic *diagnostic = diagnostics->at;
             diagnostic < diagnostics->at + diagnostics->count; diagnostic++) {
            const ddsl_error_accumulator *errors = &diagnostic->errors;
            if ((diagnostic->slot != NULL) != grids)
                continue;
            ddsl_put_csv_text(file, diagnostic->stage);
            ddsl_print(file, ",%s,", ddsl_diagnostic_names[diagnostic->kind]);
            ddsl_put_csv_text(file, diagnostic->slot ? diagnostic->slot->name : "");
            ddsl_print(file, ",%.4g", diagnostic->fraction);
            if (errors->mass > 0)
                ddsl_print(file, ",%.2f,%.2f\n", errors->sum / errors->mass, errors->worst);
            else
                ddsl_put(file, ",,\n");
        }
}

/* The panel */

typedef struct {
    FILE *file;
    int64_t rows;
    ddsl_panel_layout layout;
} panel_table;

typedef struct {
    ddsl_results *results;
    ddsl_extents most;
    panel_table *tables; /* era by era */
    double *row;
} panel_writer;

static panel_table *panel_table_at(const panel_writer *writer, int t, int stage) {
    const ddsl_solver *solver = writer->results->solver;
    return &writer->tables[(ddsl_period_of_age(solver, t)->era - ddsl_model_of(solver)->eras) *
                               writer->most.stages +
                           stage];
}

static ddsl_status put_panel_header(const panel_writer *writer, const panel_table *table) {
    for (int c = 0; writer->results->csv && c < table->layout.width; c++) {
        ddsl_put_csv_text(table->file, table->layout.names[c]);
        ddsl_put(table->file, c + 1 < table->layout.width ? "," : "\n");
    }
    ddsl_npy_layout layout = {1, &table->rows, table->layout.width, DDSL_PANEL_KEYS, table->layout.names};
    return writer->results->csv || ddsl_put_npy_header(table->file, layout)
               ? DDSL_OK
               : ddsl_out_of_memory(writer->results->solver);
}

static ddsl_status open_panel_table(const panel_writer *writer, panel_table *table, int t,
                                    const ddsl_stage *stage) {
    ddsl_results *results = writer->results;
    if (!ddsl_lay_out_panel(&table->layout, ddsl_model_of(results->solver), stage, true))
        return ddsl_out_of_memory(results->solver);
    int first = t > ddsl_first_period_with(results->solver, stage->name) ? t : 0, labelled = 0;
    ddsl_status status = ddsl_add_file(
        results, (ddsl_file_name){"panel", stage->name, first, NULL, results->csv ? "csv" : "npy"},
        &table->file);
    ddsl_put(results->entries, ", \"columns\": ");
    ddsl_put_json_texts(results->entries, table->layout.names, table->layout.width);
    ddsl_put(results->entries, ", \"labels\": {");
    for (int c = 0; c < table->layout.width; c++)
        if (table->layout.columns[c].labels) {
            ddsl_put(results->entries, labelled++ ? ", " : "");
            ddsl_put_json_text(results->entries, table->layout.names[c]);
            ddsl_put(results->entries, ": ");
            ddsl_put_json_texts(results->entries, table->layout.columns[c].labels,
                                table->layout.columns[c].label_count);
        }
    ddsl_put(results->entries, "}");
    return status == DDSL_OK ? put_panel_header(writer, table) : status;
}

static void put_panel_row(const panel_writer *writer, panel_table *table, const double *record) {
    table->rows++;
    for (int c = 0; c < table->layout.width; c++) {
        double x = writer->row[c] = record[table->layout.columns[c].source];
        if (writer->results->csv) {
            ddsl_put_csv_number(table->file, x, table->layout.columns[c].labels);
            ddsl_put(table->file, c + 1 < table->layout.width ? "," : "\n");
        } else if (c < DDSL_PANEL_KEYS) {
            memcpy(&writer->row[c], &(int64_t){(int64_t)x}, sizeof(int64_t));
        }
    }
    if (!writer->results->csv)
        (void)fwrite(writer->row, sizeof(double), (size_t)table->layout.width, table->file);
}

static ddsl_status put_panel_rows(void *context, const ddsl_rows *records) {
    const panel_writer *writer = context;
    for (size_t i = 0; i < records->count; i++) {
        const double *record = ddsl_row(records, i);
        put_panel_row(writer,
                      panel_table_at(writer, (int)record[DDSL_RECORD_PERIOD], (int)record[DDSL_RECORD_STAGE]),
                      record);
    }
    return ddsl_check_transaction(&writer->results->transaction);
}

static ddsl_status fill_panel(panel_writer *writer, const ddsl_options *options, ddsl_sim_spec spec,
                              ddsl_statistics *stats) {
    ddsl_solver *solver = writer->results->solver;
    ddsl_status status = DDSL_OK;
    for (int t = 0; t < spec.periods; t++) {
        const ddsl_era *era = ddsl_period_of_age(solver, t)->era;
        for (int s = 0; s < era->stage_count && status == DDSL_OK; s++)
            if (!panel_table_at(writer, t, s)->file)
                status = open_panel_table(writer, panel_table_at(writer, t, s), t, &era->stages[s]);
    }
    spec.take_records = put_panel_rows;
    spec.context = writer;
    return status == DDSL_OK ? ddsl_simulate(solver, options, &spec, stats) : status;
}

ddsl_status ddsl_store_panel(ddsl_results *results, const ddsl_options *options, const ddsl_sim_spec *spec,
                             ddsl_statistics *stats) {
    const ddsl_model *model = ddsl_model_of(results->solver);
    panel_writer writer = {.results = results, .most = ddsl_extents_of(model)};
    int count = model->era_count * writer.most.stages;
    writer.tables = calloc((size_t)count, sizeof(panel_table));
    writer.row = calloc((size_t)writer.most.slots + DDSL_PANEL_KEYS + 1, sizeof(double));
    ddsl_status status = writer.tables && writer.row ? fill_panel(&writer, options, *spec, stats)
                                                     : ddsl_out_of_memory(results->solver);
    for (int i = 0; writer.tables && i < count; i++) {
        panel_table *table = &writer.tables[i];
        /* Only now is the number of rows known. A seek that fails leaves the file in error. */
        if (status == DDSL_OK && table->file && !results->csv && fseek(table->file, 0, SEEK_SET) == 0)
            status = put_panel_header(&writer, table);
        ddsl_free_panel_layout(&table->layout);
    }
    free(writer.tables);
    free(writer.row);
    return status;
}
