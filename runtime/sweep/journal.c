/* The append-only journal of a sweep's finished rows. A record is the line "CHECKSUM ROW STATUS ITERATIONS
 * SIZE", and then SIZE bytes of text. */
#include "sweep/sweep.h"

#include "core/core.h"
#include "ddsl/hash.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    char text[PATH_MAX + 32];
} journal_path;

/* A negative `file` gives the journal's folder. */
static journal_path path_in_journal(const ddsl_journal *journal, int file) {
    journal_path path;
    (void)snprintf(path.text, sizeof path.text, file < 0 ? "%s/journal" : "%s/journal/%d",
                   journal->sweep->folder, file);
    return path;
}

static ddsl_status fail_in_journal(const ddsl_journal *journal, const char *action, int file) {
    const char *reason = strerror(errno);
    return ddsl_fail(journal->sweep->solver, DDSL_BAD_INPUT, NULL, "cannot %s '%s': %s", action,
                     path_in_journal(journal, file).text, reason);
}

static uint64_t hash_with_end(uint64_t hash, const char *text) {
    return ddsl_hash(hash, text, strlen(text) + 1);
}

/* The checksum covers the row's cells too, so a record becomes stale when its row is edited. */
static uint64_t checksum_of_record(const ddsl_journal *journal, const ddsl_row_record *record) {
    const ddsl_sweep_table *table = &journal->sweep->table;
    char *const *cells = ddsl_sweep_cells(table, record->row), numbers[64];
    (void)snprintf(numbers, sizeof numbers, "%d %d %d", record->row, (int)record->status, record->iterations);
    uint64_t hash = hash_with_end(journal->fingerprint, numbers);
    for (int c = 0; c < table->width; c++)
        if (!table->columns[c].is_annotation && *cells[c])
            hash = hash_with_end(hash_with_end(hash, table->columns[c].name), cells[c]);
    hash = hash_with_end(hash, table->errors[record->row] ? table->errors[record->row] : "");
    return ddsl_hash(hash, record->text, record->size);
}

typedef enum { RECORD_VALID, RECORD_STALE, RECORD_ABSENT, RECORD_TOO_LARGE } record_state;

static record_state read_record(const ddsl_journal *journal, FILE *file, ddsl_row_record *record) {
    char line[128], *at;
    struct stat about;
    *record = (ddsl_row_record){0};
    if (!fgets(line, sizeof line, file) || fstat(fileno(file), &about) != 0)
        return RECORD_ABSENT;
    uint64_t checksum = strtoull(line, &at, 16), numbers[4];
    for (int i = 0; i < 4; i++)
        numbers[i] = strtoull(at, &at, 10);
    if (*at != '\n' || numbers[3] > (uint64_t)about.st_size)
        return RECORD_ABSENT;
    *record = (ddsl_row_record){(int)numbers[0], (ddsl_status)numbers[1], (int)numbers[2],
                                calloc(numbers[3] + 1, 1), numbers[3]};
    if (!record->text)
        return RECORD_TOO_LARGE;
    if (fread(record->text, 1, record->size, file) < record->size)
        return RECORD_ABSENT;
    bool ok = numbers[0] < (uint64_t)journal->sweep->table.row_count &&
              numbers[1] <= DDSL_NUMERICAL_FAILURE && checksum == checksum_of_record(journal, record);
    return ok ? RECORD_VALID : RECORD_STALE;
}

static ddsl_status scan_journal_file(ddsl_journal *journal, FILE *file) {
    record_state state;
    do {
        ddsl_row_record record;
        off_t offset = ftello(file);
        state = read_record(journal, file, &record);
        free(record.text);
        if (state == RECORD_VALID)
            journal->locations[record.row] =
                (ddsl_record_location){true, record.status, journal->file_count, offset};
    } while (state == RECORD_VALID || state == RECORD_STALE);
    if (state == RECORD_TOO_LARGE)
        return ddsl_out_of_memory(journal->sweep->solver);
    return ferror(file) ? fail_in_journal(journal, "read", journal->file_count) : DDSL_OK;
}

ddsl_status ddsl_scan_journal(ddsl_journal *journal) {
    for (;; journal->file_count++) {
        FILE *file = fopen(path_in_journal(journal, journal->file_count).text, "rb");
        if (!file)
            return errno == ENOENT ? DDSL_OK : fail_in_journal(journal, "read", journal->file_count);
        ddsl_status status = scan_journal_file(journal, file);
        (void)fclose(file);
        if (status != DDSL_OK)
            return status;
    }
}

ddsl_status ddsl_read_journal_row(const ddsl_journal *journal, int row, ddsl_row_record *record) {
    const ddsl_record_location *location = &journal->locations[row];
    *record = (ddsl_row_record){0};
    FILE *file = location->found ? fopen(path_in_journal(journal, location->file).text, "rb") : NULL;
    record_state state = file && fseeko(file, location->offset, SEEK_SET) == 0
                             ? read_record(journal, file, record)
                             : RECORD_ABSENT;
    if (file)
        (void)fclose(file);
    if (state == RECORD_TOO_LARGE)
        return ddsl_out_of_memory(journal->sweep->solver);
    return state == RECORD_VALID
               ? DDSL_OK
               : ddsl_fail(journal->sweep->solver, DDSL_BAD_INPUT, NULL,
                           "row %d cannot be read back from '%s'; run the same command again", row + 1,
                           path_in_journal(journal, -1).text);
}

ddsl_status ddsl_extend_journal(const ddsl_journal *journal, int count) {
    if (mkdir(path_in_journal(journal, -1).text, 0777) != 0 && errno != EEXIST)
        return fail_in_journal(journal, "create", -1);
    for (int f = journal->file_count; f < journal->file_count + count; f++) {
        FILE *file = fopen(path_in_journal(journal, f).text, "wb");
        if (!file || fclose(file) != 0)
            return fail_in_journal(journal, "create", f);
    }
    return DDSL_OK;
}

/* Last first, so that an interrupt leaves no gap. */
ddsl_status ddsl_remove_journal(const ddsl_journal *journal, int first) {
    int count = first;
    while (access(path_in_journal(journal, count).text, F_OK) == 0)
        count++;
    while (count-- > first)
        if (unlink(path_in_journal(journal, count).text) != 0)
            return fail_in_journal(journal, "remove", count);
    return DDSL_OK;
}

ddsl_status ddsl_start_journal_file(ddsl_journal *journal, int file) {
    journal->own_number = file;
    journal->own = fopen(path_in_journal(journal, file).text, "r+b");
    journal->last_sync = time(NULL);
    if (!journal->own && errno == ENOENT)
        return ddsl_fail(journal->sweep->solver, DDSL_BAD_INPUT, NULL,
                         "rank %d does not see '%s'; choose a folder that all ranks share",
                         journal->sweep->ranks->rank, path_in_journal(journal, file).text);
    return journal->own ? DDSL_OK : fail_in_journal(journal, "write", file);
}

/* Some file systems cannot be asked to sync. */
static bool sync_journal(ddsl_journal *journal) {
    journal->last_sync = time(NULL);
    return fsync(fileno(journal->own)) == 0 || errno == EINVAL;
}

/* A sync can take longer than a solve, so there is at most one a second. Only a power cut loses unsynced
 * rows. */
ddsl_status ddsl_record_row(ddsl_journal *journal, const ddsl_row_record *record) {
    bool written = fprintf(journal->own, "%016" PRIx64 " %d %d %d %zu\n", checksum_of_record(journal, record),
                           record->row, (int)record->status, record->iterations, record->size) > 0 &&
                   fwrite(record->text, 1, record->size, journal->own) == record->size &&
                   fflush(journal->own) == 0 && (time(NULL) == journal->last_sync || sync_journal(journal));
    return written ? DDSL_OK : fail_in_journal(journal, "write", journal->own_number);
}

ddsl_status ddsl_end_journal_file(ddsl_journal *journal) {
    bool synced = sync_journal(journal), closed = fclose(journal->own) == 0;
    journal->own = NULL;
    return synced && closed ? DDSL_OK : fail_in_journal(journal, "write", journal->own_number);
}

ddsl_status ddsl_compact_journal(ddsl_journal *journal) {
    int last = journal->file_count;
    ddsl_status status = ddsl_extend_journal(journal, 1);
    if (status == DDSL_OK)
        status = ddsl_start_journal_file(journal, last);
    for (int row = 0; row < journal->sweep->table.row_count && status == DDSL_OK; row++) {
        ddsl_row_record record;
        if ((status = ddsl_read_journal_row(journal, row, &record)) == DDSL_OK)
            status = ddsl_record_row(journal, &record);
        free(record.text);
    }
    if (status != DDSL_OK || (status = ddsl_end_journal_file(journal)) != DDSL_OK)
        return status;
    if (rename(path_in_journal(journal, last).text, path_in_journal(journal, 0).text) != 0)
        return fail_in_journal(journal, "replace", 0);
    return ddsl_remove_journal(journal, 1);
}
