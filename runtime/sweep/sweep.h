/* A sweep: one solve, with moments, for each row of a table of parameter values. */
#ifndef DDSL_SWEEP_SWEEP_H
#define DDSL_SWEEP_SWEEP_H

#include "ddsl/api.h"
#include "ddsl/ranks.h"

#include <stdio.h>
#include <sys/types.h>

typedef struct {
    char *name;
    bool is_annotation; /* a column such as `id` or `note`, which sets nothing */
} ddsl_sweep_column;

typedef struct {
    int width, row_count;
    ddsl_sweep_column *columns;
    char **cells;  /* row by row, as ddsl_set reads them. An empty one sets nothing. */
    char **errors; /* for each row: why it cannot be read, or NULL */
} ddsl_sweep_table;

static inline char **ddsl_sweep_cells(const ddsl_sweep_table *table, int row) {
    return table->cells + (size_t)row * (size_t)table->width;
}

typedef struct {
    ddsl_solver *solver; /* calibrated, with the values of --set. It records the sweep's messages. */
    ddsl_options options;
    ddsl_population population;
    ddsl_sweep_table table;
    const char *folder;
    int assignment_count;
    const char *const *assignments; /* of --set */
    bool restart, retry;
    const ddsl_ranks *ranks;
    FILE *notes; /* for notes on resuming */

    /* Results */
    char *summary; /* the text of rows.csv, or NULL. The caller frees it. */
    bool reports;  /* whether this rank is the one to print a failure */
} ddsl_sweep;

/* Every rank calls this, with the `status` of its preparations. If rows failed, all results are still
 * written, and the greatest of their statuses is returned. */
ddsl_status ddsl_run_sweep(ddsl_sweep *sweep, ddsl_status status);

/* The journal keeps finished rows, so that an interrupted sweep can resume. Each rank of each run appends to
 * its own file, journal/0, journal/1 and so on. So no file has two writers, and only a file's last record can
 * be torn. */

/* A finished row. */
typedef struct {
    int row;
    ddsl_status status;
    int iterations;
    char *text; /* the messages, on one line, and then the lines of its moments */
    size_t size;
} ddsl_row_record;

typedef struct {
    bool found;
    ddsl_status status;
    int file;
    off_t offset;
} ddsl_record_location;

typedef struct {
    const ddsl_sweep *sweep;
    uint64_t fingerprint; /* the hash of sweep.json */
    int file_count;
    ddsl_record_location *locations; /* of each row's last record */
    FILE *own;                       /* the file that this rank writes */
    int own_number;
    time_t last_sync;
} ddsl_journal;

/* Reads the files from `file_count` on. A record counts only if it is complete, and its row has not been
 * edited since. */
ddsl_status ddsl_scan_journal(ddsl_journal *journal);
/* The caller frees the record's text, also after a failure. */
ddsl_status ddsl_read_journal_row(const ddsl_journal *journal, int row, ddsl_row_record *record);

/* Creates `count` empty files after those that were scanned. */
ddsl_status ddsl_extend_journal(const ddsl_journal *journal, int count);
/* Removes the files from `first` on. */
ddsl_status ddsl_remove_journal(const ddsl_journal *journal, int first);

ddsl_status ddsl_start_journal_file(ddsl_journal *journal, int file);
/* For one thread at a time. Once it returns, the row outlives the process. */
ddsl_status ddsl_record_row(ddsl_journal *journal, const ddsl_row_record *record);
ddsl_status ddsl_end_journal_file(ddsl_journal *journal);

/* Leaves one file with the rows in order, so that a finished folder is the same whichever rank solved them.
 * No row can be read afterwards. */
ddsl_status ddsl_compact_journal(ddsl_journal *journal);

#endif
