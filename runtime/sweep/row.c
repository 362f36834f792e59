#include "sweep/row.h"

#include "core/core.h"
#include "forward/forward.h"
#include "output/spell.h"
#include "output/tables.h"

typedef struct {
    FILE *file;
    int row;
} row_writer;

static ddsl_status set_row_values(const ddsl_sweep *sweep, int row, ddsl_solver *solver) {
    char *const *cells = ddsl_sweep_cells(&sweep->table, row);
    ddsl_status status = DDSL_OK;
    for (int a = 0; a < sweep->assignment_count && status == DDSL_OK; a++)
        status = ddsl_assign(solver, sweep->assignments[a]);
    for (int c = 0; c < sweep->table.width && status == DDSL_OK; c++)
        if (!sweep->table.columns[c].is_remark && *cells[c])
            status = ddsl_set(solver, sweep->table.columns[c].name, cells[c]);
    return status;
}

static void put_on_one_line(FILE *file, const char *message) {
    ddsl_put(file, ftell(file) > 0 ? " | " : "");
    for (; *message; message++)
        (void)fputc(*message == '\n' ? ' ' : *message, file);
}

static void put_moment_of_row(void *context, const ddsl_moment *moment) {
    const row_writer *writer = context;
    ddsl_print(writer->file, "%d,", writer->row + 1);
    ddsl_write_moment(writer->file, moment);
}

static void fill_row_record(const ddsl_sweep *sweep, const ddsl_options *options, ddsl_solver *solver,
                            FILE *file, ddsl_row_record *record) {
    const char *fault = sweep->table.faults[record->row];
    ddsl_outcome outcome = {0};
    ddsl_sim_spec spec;
    ddsl_statistics stats = {0};
    ddsl_status status = fault ? DDSL_BAD_INPUT : set_row_values(sweep, record->row, solver);
    if (status == DDSL_OK)
        status = ddsl_calibrate(solver);
    if (status == DDSL_OK)
        status = ddsl_sim_spec_of(solver, &sweep->population, &spec);
    if (status == DDSL_OK)
        status = ddsl_solve(solver, options, &outcome);
    if (status == DDSL_OK)
        status = ddsl_compute_statistics(solver, options, &spec, &stats);
    record->status = status == DDSL_BAD_USAGE ? DDSL_BAD_INPUT : status;
    record->iterations = outcome.iterations;

    if (status != DDSL_OK)
        put_on_one_line(file, fault ? fault : ddsl_error(solver));
    for (int w = 0; ddsl_warning(solver, w); w++)
        put_on_one_line(file, ddsl_warning(solver, w));
    ddsl_put(file, "\n");
    if (status == DDSL_OK)
        ddsl_each_moment(solver, &stats, put_moment_of_row, &(row_writer){file, record->row});
    ddsl_free_statistics(&stats);
}

ddsl_row_record ddsl_solve_row(const ddsl_sweep *sweep, int row, int threads) {
    ddsl_row_record record = {.row = row};
    ddsl_solver *solver = ddsl_create(ddsl_model_of(sweep->solver));
    FILE *file = solver ? open_memstream(&record.text, &record.size) : NULL;
    if (file) {
        ddsl_set_check(solver, !sweep->solver->skips_check);
        fill_row_record(sweep, &(ddsl_options){.threads = threads}, solver, file, &record);
        record.text = ddsl_close_text(file, &record.text);
    }
    ddsl_destroy(solver);
    return record;
}
