/* Stores the solution and the distribution on the grids of the decision states, as .npy or CSV files. */
#include "core/core.h"
#include "forward/forward.h"
#include "output/output.h"
#include "text/text.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* NumPy's .npy format */

static void describe_npy_layout(FILE *file, ddsl_npy_layout layout) {
    const uint16_t probe = 1;
    char order = *(const unsigned char *)&probe ? '<' : '>';
    ddsl_put(file, "{'descr': ");
    for (int f = 0; f < layout.field_count; f++) {
        ddsl_put(file, f ? ", (" : "[(");
        ddsl_put_json_text(file, layout.fields[f]); /* a JSON string is a Python string too */
        ddsl_print(file, ", '%c%c8')", order, f < layout.integer_count ? 'i' : 'f');
    }
    if (layout.field_count)
        ddsl_put(file, "]");
    else
        ddsl_print(file, "'%cf8'", order);
    ddsl_put(file, ", 'fortran_order': False, 'shape': (");
    int padding = 0;
    for (int axis = 0; axis < layout.rank; axis++) {
        ddsl_print(file, "%s%" PRId64 "%s", axis ? ", " : "", layout.shape[axis],
                   layout.rank == 1 ? "," : "");
        padding += 20 - snprintf(NULL, 0, "%" PRId64, layout.shape[axis]);
    }
    ddsl_print(file, "), }%*s", padding, "");
}

bool ddsl_put_npy_header(FILE *file, ddsl_npy_layout layout) {
    char *text = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&text, &size);
    if (!memory)
        return false;
    describe_npy_layout(memory, layout);
    if (!ddsl_close_text(memory, &text))
        return false;
    /* Every reader knows version 1, but only version 3 has UTF-8 and long headers. */
    int version = size < 65000 ? 1 : 3;
    for (size_t i = 0; i < size; i++)
        version = text[i] & 0x80 ? 3 : version;
    size_t length_bytes = version == 1 ? 2 : 4, before = 8 + length_bytes;
    size_t length = (before + size + 64) / 64 * 64 - before;
    ddsl_print(file, "\x93NUMPY%c%c", version, 0);
    for (size_t b = 0; b < length_bytes; b++)
        (void)fputc((int)(length >> 8 * b & 0xFF), file);
    ddsl_print(file, "%-*s\n", (int)length - 1, text);
    free(text);
    return true;
}

/* Series */

/* A series is one stage over a run of periods in which its grids stay the same. */
typedef struct {
    ddsl_results *results;
    const char *kind;
    const ddsl_stage *stage;
    int first, end;
    ddsl_tensor_grid grid;
    int file_count;
    FILE **files;
} grid_series;

int ddsl_first_period_with(const ddsl_solver *solver, const char *stage) {
    for (int t = 0;; t++) {
        const ddsl_era *era = ddsl_period_at(solver, t)->era;
        for (int s = 0; s < era->stage_count; s++)
            if (strcmp(era->stages[s].name, stage) == 0)
                return t;
    }
}

static bool keeps_grids(const ddsl_stage *stage, const ddsl_period *period, const ddsl_period *later) {
    for (int s = stage->arrival_count; later->era == period->era && s < stage->slot_count; s++) {
        const ddsl_array *a = ddsl_grid_of(period, &stage->slots[s]),
                         *b = ddsl_grid_of(later, &stage->slots[s]);
        if (a && (a->size != b->size || memcmp(a->at, b->at, sizeof(double) * (size_t)a->size) != 0))
            return false;
    }
    return later->era == period->era;
}

static void close_series(grid_series *series) {
    ddsl_close_tensor_grid(&series->grid);
    free((void *)series->files);
    series->files = NULL;
}

/* Starts a new series at period t, if the last one has ended. */
static ddsl_status advance_series(grid_series *series, int t, int position, int periods) {
    ddsl_solver *solver = series->results->solver;
    const ddsl_period *period = ddsl_period_of_age(solver, t);
    if (t < series->end)
        return DDSL_OK;
    close_series(series);
    const ddsl_stage *stage = series->stage = &period->era->stages[position];
    series->first = t;
    for (series->end = t + 1;
         series->end < periods && keeps_grids(stage, period, ddsl_period_of_age(solver, series->end));)
        series->end++;
    /* About 250 MB for each quantity, but never less than a million nodes. */
    int64_t limit = (int64_t)fmin(1 << 23, fmax(1 << 20, (double)(1 << 25) / ddsl_period_count(solver)));
    ddsl_status status = ddsl_open_tensor_grid(
        solver, &series->grid, period, stage->slots + stage->arrival_count, stage->state_count, limit);
    if (status == DDSL_OK)
        ddsl_warn_of_thinning(solver, &series->grid, stage);
    return status;
}

static ddsl_status add_series_file(const grid_series *series, const char *kind, const char *quantity,
                                   FILE **file) {
    ddsl_results *results = series->results;
    int first =
        series->first > ddsl_first_period_with(results->solver, series->stage->name) ? series->first : 0;
    ddsl_status status = ddsl_add_file(
        results, (ddsl_file_name){kind, series->stage->name, first, quantity, results->csv ? "csv" : "npy"},
        file);
    ddsl_print(results->entries, ", \"periods\": [%d, %d], \"thinned\": %s", series->first, series->end - 1,
               series->grid.thinned ? "true" : "false");
    if (quantity) {
        ddsl_put(results->entries, ", \"quantity\": ");
        ddsl_put_json_text(results->entries, quantity);
    }
    return status;
}

static void put_labels_entry(const ddsl_results *results, const char *const *labels, int count) {
    if (!labels)
        return;
    ddsl_put(results->entries, ", \"labels\": ");
    ddsl_put_json_texts(results->entries, labels, count);
}

static const char *const *labels_of_axis(const grid_series *series, int axis) {
    return series->grid.axes[axis].slot->labelled ? ddsl_model_of(series->results->solver)->labels : NULL;
}

/* The grids are the pending files from `grid_file` on, unless that is negative. */
static void put_axes_entry(const grid_series *series, int grid_file) {
    const ddsl_results *results = series->results;
    ddsl_put(results->entries, ", \"axes\": [{\"name\": \"period\"}");
    for (int a = 0; a < series->grid.axis_count; a++)
        if (!series->grid.axes[a].slot->idle) {
            ddsl_put(results->entries, ", {\"name\": ");
            ddsl_put_json_text(results->entries, series->grid.axes[a].slot->name);
            if (grid_file >= 0)
                ddsl_print(results->entries, ", \"grid\": \"%s\"",
                           results->transaction.files[grid_file++].name);
            ddsl_put(results->entries, "}");
        }
    ddsl_put(results->entries, "]");
}

/* CSV: one file, with a row for each period and node */

static ddsl_status open_csv_series(grid_series *series, const ddsl_column *columns, int count) {
    ddsl_status status = add_series_file(series, series->kind, NULL, series->files);
    if (status != DDSL_OK)
        return status;
    FILE *file = series->files[0];
    ddsl_put(file, "period");
    put_axes_entry(series, -1);
    for (int a = 0; a < series->grid.axis_count; a++) {
        const ddsl_slot *slot = series->grid.axes[a].slot;
        if (slot->idle)
            continue;
        ddsl_put(file, ",");
        ddsl_put_csv_text(file, slot->name);
    }
    for (int c = 0; c < count; c++) {
        ddsl_put(file, ",");
        ddsl_put_csv_text(file, columns[c].name);
    }
    ddsl_put(file, "\n");
    return DDSL_OK;
}

static ddsl_status append_csv_rows(const grid_series *series, int t, const ddsl_column *columns, int count) {
    FILE *file = series->files[0];
    ddsl_status status = DDSL_OK;
    for (int64_t node = 0; node < series->grid.count && status == DDSL_OK; node++) {
        ddsl_print(file, "%d", t);
        for (int a = 0; a < series->grid.axis_count; a++)
            if (!series->grid.axes[a].slot->idle) {
                ddsl_put(file, ",");
                ddsl_put_csv_number(file, ddsl_coordinate(&series->grid, a, node), labels_of_axis(series, a));
            }
        for (int c = 0; c < count; c++) {
            ddsl_put(file, ",");
            ddsl_put_csv_number(file, columns[c].at[node], columns[c].labels);
        }
        ddsl_put(file, "\n");
        if (node % 4096 == 0)
            status = ddsl_check_transaction(&series->results->transaction);
    }
    return status;
}

/* npy: a file for each grid, and one for each quantity */

static ddsl_status store_grid(const grid_series *series, int axis) {
    const ddsl_tensor_axis *along = &series->grid.axes[axis];
    char kind[32];
    FILE *file;
    (void)snprintf(kind, sizeof kind, "%s_grid", series->kind);
    ddsl_status status = add_series_file(series, kind, along->slot->name, &file);
    if (status != DDSL_OK)
        return status;
    put_labels_entry(series->results, labels_of_axis(series, axis),
                     ddsl_model_of(series->results->solver)->label_count);
    if (!ddsl_put_npy_header(file, (ddsl_npy_layout){.rank = 1, .shape = (int64_t[]){along->nodes.size}}))
        return ddsl_out_of_memory(series->results->solver);
    (void)fwrite(along->nodes.at, sizeof(double), (size_t)along->nodes.size, file);
    return ddsl_finish_file(&series->results->transaction, file);
}

static ddsl_status open_npy_series(grid_series *series, const ddsl_column *columns, int count) {
    int64_t *shape = malloc(sizeof(int64_t) * ((size_t)series->grid.axis_count + 1));
    if (!shape)
        return ddsl_out_of_memory(series->results->solver);
    int rank = 0, grid_file = series->results->transaction.count;
    ddsl_status status = DDSL_OK;
    shape[rank++] = series->end - series->first;
    for (int a = 0; a < series->grid.axis_count && status == DDSL_OK; a++)
        if (!series->grid.axes[a].slot->idle) {
            shape[rank++] = series->grid.axes[a].nodes.size;
            status = store_grid(series, a);
        }
    for (int c = 0; c < count && status == DDSL_OK; c++) {
        status = add_series_file(series, series->kind, columns[c].name, &series->files[c]);
        put_axes_entry(series, grid_file);
        put_labels_entry(series->results, columns[c].labels, columns[c].label_count);
        if (status == DDSL_OK &&
            !ddsl_put_npy_header(series->files[c], (ddsl_npy_layout){.rank = rank, .shape = shape}))
            status = ddsl_out_of_memory(series->results->solver);
    }
    free(shape);
    return status;
}

static ddsl_status append_to_series(grid_series *series, int t, const ddsl_column *columns, int count) {
    ddsl_results *results = series->results;
    ddsl_status status = DDSL_OK;
    if (!series->files) {
        series->file_count = results->csv ? 1 : count;
        series->files = calloc((size_t)count + 1, sizeof(FILE *));
        if (!series->files)
            return ddsl_out_of_memory(results->solver);
        status = (results->csv ? open_csv_series : open_npy_series)(series, columns, count);
    }
    if (status == DDSL_OK && results->csv)
        status = append_csv_rows(series, t, columns, count);
    for (int c = 0; c < count && status == DDSL_OK && !results->csv; c++)
        (void)fwrite(columns[c].at, sizeof(double), (size_t)series->grid.count, series->files[c]);
    for (int f = 0; f < series->file_count && status == DDSL_OK && t == series->end - 1; f++)
        status = ddsl_finish_file(&results->transaction, series->files[f]);
    return status == DDSL_OK ? ddsl_check_transaction(&results->transaction) : status;
}

/* The solution */

static ddsl_status store_stage_solution(grid_series *series, const ddsl_options *options, int t, int position,
                                        bool has_values) {
    ddsl_solver *solver = series->results->solver;
    ddsl_answers answers = {0};
    ddsl_status status = advance_series(series, t, position, ddsl_period_count(solver));
    ddsl_query query = {.period = t,
                        .stage = position,
                        .count = series->grid.count,
                        .fill = ddsl_fill_from_grid,
                        .context = &series->grid,
                        .without_value = !has_values};
    if (status == DDSL_OK)
        status = ddsl_evaluate(solver, options, &query, &answers);
    if (status == DDSL_OK)
        status = append_to_series(series, t, answers.columns + !has_values, answers.count - !has_values);
    ddsl_free_answers(&answers);
    return status;
}

ddsl_status ddsl_store_solution(ddsl_results *results, const ddsl_options *options, bool has_values) {
    int stages = ddsl_extents_of(ddsl_model_of(results->solver)).stages,
        periods = ddsl_period_count(results->solver);
    ddsl_status status = DDSL_OK;
    for (int s = 0; s < stages; s++) {
        grid_series series = {.results = results, .kind = "solution"};
        for (int t = 0; t < periods && status == DDSL_OK; t++) {
            ddsl_show_progress(options, "storing the solution", (s + (double)t / periods) / stages);
            if (s < ddsl_period_at(results->solver, t)->era->stage_count)
                status = store_stage_solution(&series, options, t, s, has_values);
        }
        close_series(&series);
    }
    return status;
}

/* The distribution. Records come stage by stage, so one histogram is filled at a time. */

typedef struct {
    int periods, stages;
    grid_series *series; /* for each stage */
    int t, stage;        /* of the current histogram */
    double *histogram;
} histogram_writer;

/* Stores every histogram before that of the given stage, also the empty ones. */
static ddsl_status advance_histograms(histogram_writer *writer, int t, int stage) {
    static char name[] = "mass";
    ddsl_solver *solver = writer->series->results->solver;
    ddsl_status status = DDSL_OK;
    while (status == DDSL_OK && writer->t < writer->periods) {
        grid_series *series = &writer->series[writer->stage];
        if (!writer->histogram) {
            status = advance_series(series, writer->t, writer->stage, writer->periods);
            if (status == DDSL_OK &&
                !(writer->histogram = calloc((size_t)series->grid.count, sizeof(double))))
                status = ddsl_out_of_memory(solver);
        }
        if (status != DDSL_OK || (writer->t == t && writer->stage == stage))
            break;
        status =
            append_to_series(series, writer->t, &(ddsl_column){.name = name, .at = writer->histogram}, 1);
        free(writer->histogram);
        writer->histogram = NULL;
        writer->stage = (writer->stage + 1) % ddsl_period_of_age(solver, writer->t)->era->stage_count;
        writer->t += writer->stage == 0;
    }
    return status;
}

static ddsl_status bin_records(void *context, const ddsl_rows *records) {
    histogram_writer *writer = context;
    ddsl_results *results = writer->series->results;
    if (records->count == 0)
        return DDSL_OK;
    ddsl_status status =
        advance_histograms(writer, (int)records->at[DDSL_RECORD_PERIOD], (int)records->at[DDSL_RECORD_STAGE]);
    grid_series *series = &writer->series[writer->stage];
    for (size_t i = 0; i < records->count && status == DDSL_OK; i++) {
        const double *record = ddsl_row(records, i),
                     *states = record + DDSL_RECORD_SLOTS + series->stage->arrival_count;
        if (!ddsl_add_to_histogram(&series->grid, states, record[DDSL_RECORD_MASS], writer->histogram))
            status = ddsl_fail_off_grid(results->solver, series->stage);
    }
    return status == DDSL_OK ? ddsl_check_transaction(&results->transaction) : status;
}

ddsl_status ddsl_store_distribution(ddsl_results *results, const ddsl_options *options,
                                    const ddsl_sim_spec *spec, ddsl_statistics *stats) {
    histogram_writer writer = {.periods = spec->periods,
                               .stages = ddsl_extents_of(ddsl_model_of(results->solver)).stages};
    writer.series = calloc((size_t)writer.stages, sizeof(grid_series));
    if (!writer.series)
        return ddsl_out_of_memory(results->solver);
    for (int s = 0; s < writer.stages; s++)
        writer.series[s] = (grid_series){.results = results, .kind = "distribution"};
    ddsl_sim_spec recorded = *spec;
    recorded.take_records = bin_records;
    recorded.context = &writer;
    ddsl_status status = ddsl_distribute(results->solver, options, &recorded, stats);
    if (status == DDSL_OK)
        status = advance_histograms(&writer, spec->periods, 0);
    for (int s = 0; s < writer.stages; s++)
        close_series(&writer.series[s]);
    free(writer.series);
    free(writer.histogram);
    return status;
}
