#include "sweep/folder.h"

#include "core/core.h"
#include "output/folder.h"
#include "output/spell.h"
#include "output/tables.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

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

char *ddsl_describe_sweep(const ddsl_sweep *sweep) {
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

/* Takes away the tables of any earlier sweep. */
static ddsl_status write_sweep_manifest(const ddsl_sweep *sweep, const char *description) {
    ddsl_staging staging;
    FILE *file;
    ddsl_status status = ddsl_open_staging(&staging, sweep->solver, sweep->folder);
    if (status == DDSL_OK && (status = ddsl_stage_file(&staging, sweep_manifest, &file)) == DDSL_OK) {
        ddsl_put(file, description);
        status = ddsl_publish(&staging, (char *[]){sweep_rows, sweep_moments}, 2);
    }
    ddsl_close_staging(&staging);
    return status;
}

ddsl_status ddsl_claim_sweep_folder(const ddsl_journal *journal, const char *description, int *handle) {
    const ddsl_sweep *sweep = journal->sweep;
    ddsl_status status = ddsl_open_folder(sweep->solver, sweep->folder, handle);
    if (status != DDSL_OK)
        return status;
    /* Where locks are not to be had, the checksums still keep each row whole. */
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

static ddsl_status fill_sweep_tables(const ddsl_journal *journal, ddsl_staging *staging, FILE *rows,
                                     FILE *moments) {
    const ddsl_sweep *sweep = journal->sweep;
    ddsl_status status = DDSL_OK;
    put_sweep_header(rows, &sweep->table);
    ddsl_put(moments, "row," DDSL_MOMENTS_HEADER);
    for (int row = 0; row < sweep->table.row_count && status == DDSL_OK; row++) {
        ddsl_row_record record;
        status = ddsl_recall_row(journal, row, &record);
        if (status == DDSL_OK) {
            char *end = record.text + strcspn(record.text, "\n");
            ddsl_put(moments, end + (*end == '\n'));
            *end = '\0';
            put_sweep_row(rows, &sweep->table, &record);
            status = ddsl_check_staging(staging);
        }
        free(record.text);
    }
    return status;
}

ddsl_status ddsl_publish_sweep(const ddsl_journal *journal, char **summary) {
    const ddsl_sweep *sweep = journal->sweep;
    ddsl_staging staging;
    FILE *rows, *moments;
    ddsl_status status = ddsl_open_staging(&staging, sweep->solver, sweep->folder);
    if (status == DDSL_OK && (status = ddsl_stage_file(&staging, sweep_moments, &moments)) == DDSL_OK &&
        (status = ddsl_stage_file(&staging, sweep_rows, &rows)) == DDSL_OK)
        status = fill_sweep_tables(journal, &staging, rows, moments);
    if (status == DDSL_OK)
        status = ddsl_publish(&staging, (char *[]){sweep_rows, sweep_moments}, 2);
    if (status == DDSL_OK && !(*summary = ddsl_read_in_folder(staging.folder_handle, sweep_rows)))
        status = ddsl_fail_in_folder(sweep->solver, sweep->folder);
    ddsl_close_staging(&staging);
    return status;
}
