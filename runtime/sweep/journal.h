/* Where finished rows wait until the sweep is whole. Each rank of each run appends to a file of its own,
 * journal/0, journal/1 and so on, so no file has two writers, and a torn record is always a last one. */
#ifndef DDSL_SWEEP_JOURNAL_H
#define DDSL_SWEEP_JOURNAL_H

#include "sweep/sweep.h"

#include <sys/types.h>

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
} ddsl_record_place;

typedef struct {
    const ddsl_sweep *sweep;
    uint64_t fingerprint; /* of all that the rows share */
    int file_count;
    ddsl_record_place *places; /* of each row's last record */
    FILE *own;                 /* the file that this rank writes */
    int own_number;
    time_t last_sync;
} ddsl_journal;

/* Reads the files from `file_count` on. A record counts only if it is whole, and of the row as it is now. */
ddsl_status ddsl_scan_journal(ddsl_journal *journal);
/* The caller frees the record's text, also after a failure. */
ddsl_status ddsl_recall_row(const ddsl_journal *journal, int row, ddsl_row_record *record);

/* Makes `count` empty files after those that were scanned. */
ddsl_status ddsl_extend_journal(const ddsl_journal *journal, int count);
/* Removes the files from `first` on. */
ddsl_status ddsl_remove_journal(const ddsl_journal *journal, int first);

ddsl_status ddsl_start_journal_file(ddsl_journal *journal, int file);
/* For one thread at a time. Once it returns, the row outlives the process. */
ddsl_status ddsl_record_row(ddsl_journal *journal, const ddsl_row_record *record);
ddsl_status ddsl_end_journal_file(ddsl_journal *journal);

/* Leaves one file with the rows in order, so that a finished folder is the same whoever solved them. No row
 * can be recalled after it. */
ddsl_status ddsl_compact_journal(ddsl_journal *journal);

#endif
