/* Runs a sweep: claims its folder, solves the rows that the journal lacks, and writes the tables. */
#include "sweep/sweep.h"
#include "core/core.h"
#include "ddsl/hash.h"
#include "forward/forward.h"
#include "maths/maths.h"
#include "output/output.h"
#include "text/text.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* The folder: sweep.json identifies the sweep, and rows.csv and moments.csv are the results. */

static const char sweep_opening[] = "{\n  \"format\": \"ddsl sweep\",\n  \"format_version\": 1,\n";
static char sweep_manifest[] = "sweep.json", sweep_rows[] = "rows.csv", sweep_moments[] = "moments.csv";

/* The journal's checksums cover the description, so a sweep that another release began keeps its own. */
static char *keep_stored_description(const ddsl_sweep *sweep, char *description) {
    int folder = description && !sweep->restart ? open(sweep->folder, O_RDONLY | O_DIRECTORY) : -1;
    if (folder < 0)
        return description;
    char *stored = ddsl_read_in_folder(folder, sweep_manifest);
    close(folder);
    bool kept = stored && ddsl_differs_by_release(stored, description);
    if (kept && sweep->ranks->rank == 0)
        ddsl_print(
            sweep->notes,
            "warning: another release began the sweep in '%s', for a model of this name and calibration. "
            "Its rows are kept; --restart solves them again\n",
            sweep->folder);
    free(kept ? description : stored);
    return kept ? stored : description;
}

/* The text of sweep.json: all that the rows have in common. NULL when out of memory. */
static char *describe_sweep(const ddsl_sweep *sweep) {
    const ddsl_population *population = &sweep->population;
    char *text = NULL;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    if (!file)
        return NULL;
    ddsl_put(file, sweep_opening);
    ddsl_put_provenance(file, sweep->solver, sweep->assignments, sweep->assignment_count);
    ddsl_print(file,
               ",\n  \"population\": {\"agents\": %" PRId64 ", \"seed\": %" PRIu64
               ", \"periods\": %d, \"continuous\": %s%s}\n}\n",
               population->agents, population->seed, population->periods,
               population->continuous ? "true" : "false", population->nodes ? ", \"nodes\": true" : "");
    return keep_stored_description(sweep, ddsl_close_text(file, &text));
}

static ddsl_status check_sweep_names_are_free(const ddsl_sweep *sweep, int folder) {
    const char *names[] = {sweep_manifest, sweep_rows, sweep_moments, "journal"};
    struct stat about;
    for (size_t n = 0; n < sizeof names / sizeof *names; n++)
        if (fstatat(folder, names[n], &about, AT_SYMLINK_NOFOLLOW) == 0)
            return ddsl_refuse_to_replace(sweep->solver, sweep->folder, names[n]);
    return DDSL_OK;
}

/* Also removes the tables of any earlier sweep. */
static ddsl_status write_sweep_manifest(const ddsl_sweep *sweep, const char *description) {
    ddsl_transaction transaction;
    FILE *file;
    ddsl_status status = ddsl_begin_transaction(&transaction, sweep->solver, sweep->folder);
    if (status == DDSL_OK && (status = ddsl_create_file(&transaction, sweep_manifest, &file)) == DDSL_OK) {
        ddsl_put(file, description);
        status = ddsl_commit_transaction(&transaction, (char *[]){sweep_rows, sweep_moments}, 2);
    }
    ddsl_end_transaction(&transaction);
    return status;
}

/* Takes the folder for this sweep, unless it holds another. It stays locked until the caller closes `handle`.
 */
static ddsl_status claim_sweep_folder(const ddsl_journal *journal, const char *description, int *handle) {
    const ddsl_sweep *sweep = journal->sweep;
    ddsl_status status = ddsl_open_folder(sweep->solver, sweep->folder, handle);
    if (status != DDSL_OK)
        return status;
    /* On a file system without locks, the checksums still reject a mixed record. */
    if (flock(*handle, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return ddsl_fail(sweep->solver, DDSL_BAD_INPUT, NULL,
                         "another sweep is running in '%s'; to share one among ranks, build with --mpi",
                         sweep->folder);
    char *earlier = ddsl_read_in_folder(*handle, sweep_manifest);
    bool ours = earlier && strncmp(earlier, sweep_opening, sizeof sweep_opening - 1) == 0;
    bool same = earlier && strcmp(earlier, description) == 0;
    free(earlier);
    if (same && !sweep->restart)
        return DDSL_OK;
    if (ours && !sweep->restart)
        return ddsl_fail(sweep->solver, DDSL_BAD_INPUT, NULL,
                         "'%s' holds a sweep of another model or with other options, as %s shows; choose "
                         "another folder, or discard it with --restart",
                         sweep->folder, sweep_manifest);
    status = ours ? ddsl_remove_journal(journal, 0) : check_sweep_names_are_free(sweep, *handle);
    return status == DDSL_OK ? write_sweep_manifest(sweep, description) : status;
}

static void put_sweep_header(FILE *file, const ddsl_sweep_table *table) {
    ddsl_put(file, "row,");
    for (int c = 0; c < table->width; c++) {
        ddsl_put_csv_text(file, table->columns[c].name);
        ddsl_put(file, ",");
    }
    ddsl_put(file, "status,iterations,message\n");
}

static void put_sweep_row(FILE *file, const ddsl_sweep_table *table, const ddsl_row_record *record) {
    ddsl_print(file, "%d,", record->row + 1);
    for (int c = 0; c < table->width; c++) {
        ddsl_put_csv_text(file, ddsl_sweep_cells(table, record->row)[c]);
        ddsl_put(file, ",");
    }
    ddsl_print(file, "%s,%d,", record->status == DDSL_OK ? "ok" : "failed", record->iterations);
    ddsl_put_csv_text(file, record->text);
    ddsl_put(file, "\n");
}

static ddsl_status fill_sweep_tables(const ddsl_journal *journal, ddsl_transaction *transaction, FILE *rows,
                                     FILE *moments) {
    const ddsl_sweep *sweep = journal->sweep;
    ddsl_status status = DDSL_OK;
    put_sweep_header(rows, &sweep->table);
    ddsl_put(moments, "row," DDSL_MOMENTS_HEADER);
    for (int row = 0; row < sweep->table.row_count && status == DDSL_OK; row++) {
        ddsl_row_record record;
        status = ddsl_read_journal_row(journal, row, &record);
        if (status == DDSL_OK) {
            char *end = record.text + strcspn(record.text, "\n");
            ddsl_put(moments, end + (*end == '\n'));
            *end = '\0';
            put_sweep_row(rows, &sweep->table, &record);
            status = ddsl_check_transaction(transaction);
        }
        free(record.text);
    }
    return status;
}

/* Writes both tables in the order of the rows. `summary` gets the text of rows.csv. */
static ddsl_status write_sweep_tables(const ddsl_journal *journal, char **summary) {
    const ddsl_sweep *sweep = journal->sweep;
    ddsl_transaction transaction;
    FILE *rows, *moments;
    ddsl_status status = ddsl_begin_transaction(&transaction, sweep->solver, sweep->folder);
    if (status == DDSL_OK && (status = ddsl_create_file(&transaction, sweep_moments, &moments)) == DDSL_OK &&
        (status = ddsl_create_file(&transaction, sweep_rows, &rows)) == DDSL_OK)
        status = fill_sweep_tables(journal, &transaction, rows, moments);
    if (status == DDSL_OK)
        status = ddsl_commit_transaction(&transaction, (char *[]){sweep_rows, sweep_moments}, 2);
    if (status == DDSL_OK && !(*summary = ddsl_read_in_folder(transaction.folder_handle, sweep_rows)))
        status = ddsl_fail_in_folder(sweep->solver, sweep->folder);
    ddsl_end_transaction(&transaction);
    return status;
}

/* Solving one row */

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
        if (!sweep->table.columns[c].is_annotation && *cells[c])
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
    const char *error = sweep->table.errors[record->row];
    ddsl_outcome outcome = {0};
    ddsl_sim_spec spec;
    ddsl_statistics stats = {0};
    ddsl_status status = error ? DDSL_BAD_INPUT : set_row_values(sweep, record->row, solver);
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
        put_on_one_line(file, error ? error : ddsl_error(solver));
    for (int w = 0; ddsl_warning(solver, w); w++)
        put_on_one_line(file, ddsl_warning(solver, w));
    ddsl_put(file, "\n");
    if (status == DDSL_OK)
        ddsl_each_moment(solver, &stats, put_moment_of_row, &(row_writer){file, record->row});
    ddsl_free_statistics(&stats);
}

/* Each row gets a new solver and a cold start, so its result depends on no other row, thread or rank. The
 * caller frees the record's text, which is NULL when out of memory. */
static ddsl_row_record solve_sweep_row(const ddsl_sweep *sweep, int row, int threads) {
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

/* Dividing the rows among ranks and threads. Rank 0 manages the folder, and solves rows like the others. */

typedef struct {
    ddsl_sweep *sweep;
    ddsl_journal journal;
    int folder_handle;
    int *rows; /* first a flag for each row that is still to be solved, then the list of this rank's rows */
    int unsolved_count, own_count, finished_count;
    int threads_per_row;
    ddsl_row_record *records; /* the last of each thread */
} sweep_run;

static void reduce_to_maximum(const ddsl_ranks *ranks, int *values, int count) {
    if (ranks->count > 1)
        ranks->take_greatest(values, count);
}

/* All ranks go on or stop together, and the lowest rank that failed reports the error. */
static ddsl_status agree_on_status(ddsl_sweep *sweep, ddsl_status status) {
    int priority = sweep->ranks->count - sweep->ranks->rank;
    int values[] = {(int)status, status == DDSL_OK ? 0 : priority};
    reduce_to_maximum(sweep->ranks, values, 2);
    if (values[0] != DDSL_OK)
        sweep->reports = values[1] == priority;
    return (ddsl_status)values[0];
}

static ddsl_status find_unsolved_rows(sweep_run *run, const char *description) {
    const ddsl_sweep *sweep = run->sweep;
    int count = sweep->table.row_count, unsolved = 0;
    ddsl_status status = claim_sweep_folder(&run->journal, description, &run->folder_handle);
    if (status == DDSL_OK)
        status = ddsl_scan_journal(&run->journal);
    if (status != DDSL_OK)
        return status;
    for (int row = 0; row < count; row++) {
        const ddsl_record_location *location = &run->journal.locations[row];
        unsolved += run->rows[row] = !location->found || (sweep->retry && location->status != DDSL_OK);
    }
    if (unsolved < count)
        ddsl_print(sweep->notes, "note: %d of %d rows were finished earlier\n", count - unsolved, count);
    return unsolved > 0 ? ddsl_extend_journal(&run->journal, sweep->ranks->count) : DDSL_OK;
}

static ddsl_status prepare_sweep(sweep_run *run) {
    const ddsl_sweep *sweep = run->sweep;
    size_t count = (size_t)sweep->table.row_count;
    char *description = describe_sweep(sweep);
    run->rows = calloc(count + 1, sizeof(int));
    run->journal.locations = calloc(count + 1, sizeof(ddsl_record_location));
    ddsl_status status = DDSL_OK;
    if (description && run->rows && run->journal.locations) {
        run->journal.fingerprint = ddsl_hash(DDSL_EMPTY_HASH, description, strlen(description));
        if (sweep->ranks->rank == 0)
            status = find_unsolved_rows(run, description);
    } else {
        status = ddsl_out_of_memory(sweep->solver);
    }
    free(description);
    return status;
}

/* Round-robin, but each round starts at a random rank. Otherwise a table whose slow rows come at regular
 * intervals could give them all to one rank. */
static ddsl_status assign_rows_to_ranks(sweep_run *run) {
    const ddsl_ranks *ranks = run->sweep->ranks;
    int count = run->sweep->table.row_count, agreed[] = {count, -count, run->journal.file_count};
    reduce_to_maximum(ranks, agreed, 3);
    if (agreed[0] != -agreed[1])
        return ddsl_fail(run->sweep->solver, DDSL_BAD_INPUT, NULL, "the ranks have read different tables");
    reduce_to_maximum(ranks, run->rows, count);
    for (int row = 0; row < count; row++) {
        if (!run->rows[row])
            continue;
        int start =
            (int)(ddsl_uniform(0, (uint64_t)(run->unsolved_count / ranks->count), 0, 0) * ranks->count);
        if ((start + run->unsolved_count++) % ranks->count == ranks->rank)
            run->rows[run->own_count++] = row;
    }
    return run->unsolved_count > 0 ? ddsl_start_journal_file(&run->journal, agreed[2] + ranks->rank)
                                   : DDSL_OK;
}

static void solve_row_task(void *context, int thread, int64_t task) {
    sweep_run *run = context;
    free(run->records[thread].text);
    run->records[thread] = solve_sweep_row(run->sweep, run->rows[task], run->threads_per_row);
}

static ddsl_status record_row_task(void *context, int thread, int64_t task) {
    (void)task;
    sweep_run *run = context;
    const ddsl_row_record *record = &run->records[thread];
    ddsl_status status =
        record->text ? ddsl_record_row(&run->journal, record) : ddsl_out_of_memory(run->sweep->solver);
    ddsl_show_progress(&run->sweep->options, "sweeping", (double)++run->finished_count / run->own_count);
    return status;
}

static ddsl_status solve_own_rows(sweep_run *run) {
    const ddsl_sweep *sweep = run->sweep;
    /* Ranks usually fill the cores already. */
    int threads = sweep->ranks->count > 1 && !sweep->options.threads ? 1 : ddsl_thread_count(&sweep->options);
    run->threads_per_row = run->own_count == 1 ? threads : 1;
    run->records = calloc((size_t)threads, sizeof *run->records);
    if (!run->records)
        return ddsl_out_of_memory(sweep->solver);
    ddsl_status status = ddsl_run_tasks_unordered(&(ddsl_tasks){.task_count = run->own_count,
                                                                .threads = threads,
                                                                .work = solve_row_task,
                                                                .collect = record_row_task,
                                                                .context = run});
    for (int thread = 0; thread < threads; thread++)
        free(run->records[thread].text);
    free(run->records);
    return status == DDSL_OK && run->journal.own ? ddsl_end_journal_file(&run->journal) : status;
}

/* Returns the greatest status of any row, with a message that quotes the first failed row. */
static ddsl_status report_failed_rows(const sweep_run *run) {
    const ddsl_sweep *sweep = run->sweep;
    ddsl_status worst = DDSL_OK;
    int failed = 0, first = 0;
    for (int row = sweep->table.row_count - 1; row >= 0; row--) {
        ddsl_status status = run->journal.locations[row].status;
        failed += status != DDSL_OK;
        first = status != DDSL_OK ? row : first;
        worst = status > worst ? status : worst;
    }
    ddsl_row_record record = {0};
    if (failed > 0 && ddsl_read_journal_row(&run->journal, first, &record) == DDSL_OK)
        ddsl_fail(sweep->solver, worst, NULL,
                  "%d of %d rows failed, as '%s/rows.csv' shows. The first is row %d:\n%.*s", failed,
                  sweep->table.row_count, sweep->folder, first + 1, (int)strcspn(record.text, "\n"),
                  record.text);
    free(record.text);
    return worst;
}

static ddsl_status gather_rows(sweep_run *run) {
    ddsl_status status = ddsl_scan_journal(&run->journal);
    if (status == DDSL_OK)
        status = write_sweep_tables(&run->journal, &run->sweep->summary);
    if (status != DDSL_OK)
        return status;
    ddsl_status row_status = report_failed_rows(run);
    status = ddsl_compact_journal(&run->journal);
    return status == DDSL_OK ? row_status : status;
}

ddsl_status ddsl_run_sweep(ddsl_sweep *sweep, ddsl_status status) {
    sweep_run run = {.sweep = sweep, .journal = {.sweep = sweep}, .folder_handle = -1};
    bool is_root = sweep->reports = sweep->ranks->rank == 0;
    status = agree_on_status(sweep, status);
    if (status == DDSL_OK)
        status = agree_on_status(sweep, prepare_sweep(&run));
    if (status == DDSL_OK)
        status = agree_on_status(sweep, assign_rows_to_ranks(&run));
    if (status == DDSL_OK)
        status = agree_on_status(sweep, solve_own_rows(&run));
    if (status == DDSL_OK)
        status = agree_on_status(sweep, is_root ? gather_rows(&run) : DDSL_OK);
    if (run.journal.own)
        (void)fclose(run.journal.own);
    if (run.folder_handle >= 0)
        close(run.folder_handle);
    free(run.journal.locations);
    free(run.rows);
    return status;
}
