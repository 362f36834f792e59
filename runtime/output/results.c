/* Names the files of a result folder, and keeps its manifest.json. */
#include "output/output.h"

#include "core/core.h"
#include "text/text.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* A manifest has one line for each file, so reading ours back takes no JSON parser. */
static const char manifest_opening[] = "{\n  \"format\": \"ddsl results\",\n  \"format_version\": 1,\n";
static const char manifest_files[] = "  \"files\": [";
static const char manifest_entry[] = "\n    {\"path\": \"";
static char manifest_name[] = "manifest.json";

static void put_named_value(FILE *file, const ddsl_named_value *value) {
    const ddsl_array *array = &value->array;
    if (array->size == 0) {
        ddsl_put_json_number(file, value->number);
    } else if (array->columns == 1) {
        ddsl_put_json_numbers(file, array->at, (size_t)array->size);
    } else {
        for (int row = 0; row < array->size; row++) {
            ddsl_put(file, row ? ", " : "[");
            ddsl_put_json_numbers(file, array->at + (ptrdiff_t)row * array->columns, (size_t)array->columns);
        }
        ddsl_put(file, "]");
    }
}

static void put_value_name(FILE *file, const ddsl_named_value *value) {
    char name[512];
    (void)snprintf(name, sizeof name, "%s%s%s", value->scope ? value->scope : "", value->scope ? "." : "",
                   value->name);
    ddsl_put_json_text(file, name);
}

void ddsl_put_calibration(FILE *file, const ddsl_solver *solver) {
    const ddsl_model *model = ddsl_model_of(solver);
    int periods = ddsl_period_count(solver), varying = 0;
    const ddsl_named_value *value;
    ddsl_put(file, "  \"model\": ");
    ddsl_put_json_text(file, model->name);
    ddsl_put(file, ",\n  \"description\": ");
    ddsl_put_json_text(file, model->description);
    ddsl_put(file, ",\n  \"model_hash\": ");
    ddsl_put_json_text(file, model->hash);
    ddsl_print(file, ",\n  \"periods\": %d,\n  \"stationary\": %s,\n  \"calibration\": {", periods,
               ddsl_period_at(solver, periods - 1)->stationary ? "true" : "false");
    for (int i = 0; (value = ddsl_value_at(solver, i)); i++) {
        ddsl_put(file, i ? ",\n    " : "\n    ");
        put_value_name(file, value);
        ddsl_put(file, ": ");
        put_named_value(file, value);
    }
    ddsl_put(file, "\n  },\n  \"varies_by_period\": [");
    for (int i = 0; (value = ddsl_value_at(solver, i)); i++)
        if (value->varies) {
            ddsl_put(file, varying++ ? ", " : "");
            put_value_name(file, value);
        }
    ddsl_put(file, "],\n");
}

/* `*text` is NULL if the folder has no manifest. */
static ddsl_status read_manifest(const ddsl_results *results, int folder, char **text) {
    struct stat about;
    *text = NULL;
    if (fstatat(folder, manifest_name, &about, AT_SYMLINK_NOFOLLOW) != 0)
        return errno == ENOENT ? DDSL_OK : ddsl_fail_in_folder(results->solver, results->folder);
    *text = ddsl_read_in_folder(folder, manifest_name);
    bool ours = *text && strncmp(*text, manifest_opening, sizeof manifest_opening - 1) == 0 &&
                strstr(*text, manifest_files);
    return ours ? DDSL_OK : ddsl_refuse_to_replace(results->solver, results->folder, manifest_name);
}

ddsl_status ddsl_open_results(ddsl_results *results) {
    char *manifest = NULL;
    int folder;
    results->entries = open_memstream(&results->entry_text, &results->entry_size);
    if (!results->entries)
        return ddsl_out_of_memory(results->solver);
    ddsl_status status = ddsl_open_folder(results->solver, results->folder, &folder);
    if (status == DDSL_OK)
        status = read_manifest(results, folder, &manifest);
    free(manifest);
    if (folder >= 0)
        close(folder);
    return status;
}

void ddsl_close_results(ddsl_results *results) {
    if (results->entries)
        (void)fclose(results->entries);
    free(results->entry_text);
    ddsl_end_transaction(&results->transaction);
}

/* Appends a part and a point. Anything but letters and digits, of any alphabet, becomes `_`. */
static char *append_to_file_name(char *out, const char *part) {
    size_t length = strnlen(part, 80);
    while (length > 0 && (part[length] & 0xC0) == 0x80)
        length--;
    for (size_t i = 0; i < length; i++)
        *out++ = (char)(isalnum((unsigned char)part[i]) || (part[i] & 0x80) ? part[i] : '_');
    *out++ = '.';
    return out;
}

/* Case is ignored, as some file systems do. */
static bool is_pending(const ddsl_transaction *transaction, const char *name) {
    for (int f = 0; f < transaction->count; f++)
        if (strcasecmp(transaction->files[f].name, name) == 0)
            return true;
    return false;
}

ddsl_status ddsl_add_file(ddsl_results *results, ddsl_file_name name, FILE **file) {
    char path[300], *end = append_to_file_name(path, name.kind);
    if (name.stage)
        end = append_to_file_name(end, name.stage);
    if (name.first > 0)
        end += snprintf(end, 24, "from_%d.", name.first);
    if (name.quantity)
        end = append_to_file_name(end, name.quantity);
    (void)snprintf(end, 24, "%s", name.extension);
    for (int copy = 2; is_pending(&results->transaction, path); copy++)
        (void)snprintf(end, 24, "%d.%s", copy, name.extension);

    ddsl_print(results->entries, "%s%s%s\", \"command\": \"%s\", \"kind\": \"%s\"",
               results->transaction.count ? "}," : "", manifest_entry, path, results->command, name.kind);
    if (name.stage) {
        ddsl_put(results->entries, ", \"stage\": ");
        ddsl_put_json_text(results->entries, name.stage);
    }
    /* Opened this late so that an interrupt ends a long solve at once. */
    ddsl_status status =
        results->transaction.hidden
            ? DDSL_OK
            : ddsl_begin_transaction(&results->transaction, results->solver, results->folder);
    return status == DDSL_OK ? ddsl_create_file(&results->transaction, path, file) : status;
}

void ddsl_put_provenance(FILE *file, const ddsl_solver *solver, const char *const *assignments, int count) {
    ddsl_put_calibration(file, solver);
    ddsl_put(file, "  \"set\": ");
    ddsl_put_json_texts(file, assignments, count);
}

bool ddsl_differs_by_release(const char *stored, const char *text) {
    static const char key[] = "\n  \"model_hash\": \"";
    enum { DIGITS_AFTER_RELEASE = 16 };
    const char *found = strstr(text, key);
    size_t start = found ? (size_t)(found - text) + sizeof key - 1 : 0;
    if (!found || strncmp(stored, text, start) != 0)
        return false;
    const char *theirs = stored + start, *ours = text + start;
    size_t their_length = strcspn(theirs, "\""), length = strcspn(ours, "\"");
    size_t release = length > DIGITS_AFTER_RELEASE ? length - DIGITS_AFTER_RELEASE : 0;
    return (their_length != length || strncmp(theirs, ours, release) != 0) &&
           strncmp(theirs + their_length, ours + length, strlen(ours + length)) == 0;
}

/* All that comes before the list of files, or NULL when out of memory. */
static char *manifest_head(const ddsl_results *results) {
    char *text = NULL;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    if (!file)
        return NULL;
    ddsl_put(file, manifest_opening);
    ddsl_put_provenance(file, results->solver, results->assignments, results->assignment_count);
    ddsl_print(file, ",\n%s", manifest_files);
    return ddsl_close_text(file, &text);
}

/* Copies to `file` the earlier entries that stay, and lists the files of the others. The names point into
 * `earlier`, which is changed. */
static int partition_entries(const ddsl_results *results, char *earlier, bool same_head, FILE *file,
                             char **obsolete) {
    char own[64];
    int count = 0;
    (void)snprintf(own, sizeof own, "\", \"command\": \"%s\"", results->command);
    obsolete[count++] = manifest_name;
    for (char *entry = strstr(earlier, manifest_entry), *end; entry; entry = strstr(end, manifest_entry)) {
        char *path = entry + sizeof manifest_entry - 1, *after = path + strcspn(path, "\"/\\\n");
        struct stat about;
        end = path + strcspn(path, "\n");
        if (same_head && strncmp(after, own, strlen(own)) != 0) {
            ddsl_print(file, "%.*s,", (int)(end - entry) - (end[-1] == ','), entry);
        } else if (*after == '"') {
            *after = '\0';
            if (fstatat(results->transaction.folder_handle, path, &about, AT_SYMLINK_NOFOLLOW) == 0 &&
                S_ISREG(about.st_mode))
                obsolete[count++] = path;
        }
    }
    return count;
}

static ddsl_status check_paths_are_free(const ddsl_results *results, char *const *obsolete, int count) {
    const ddsl_transaction *transaction = &results->transaction;
    for (int f = 0; f < transaction->count; f++) {
        struct stat about;
        int o = 0;
        while (o < count && strcmp(obsolete[o], transaction->files[f].name) != 0)
            o++;
        if (o == count &&
            fstatat(transaction->folder_handle, transaction->files[f].name, &about, AT_SYMLINK_NOFOLLOW) == 0)
            return ddsl_refuse_to_replace(results->solver, results->folder, transaction->files[f].name);
    }
    return DDSL_OK;
}

static ddsl_status replace_results(ddsl_results *results, const char *head, char *earlier, char **obsolete) {
    FILE *file;
    ddsl_status status = ddsl_create_file(&results->transaction, manifest_name, &file);
    if (status != DDSL_OK)
        return status;
    ddsl_put(file, head);
    bool other_release = earlier && ddsl_differs_by_release(earlier, head);
    bool same_head = other_release || (earlier && strncmp(earlier, head, strlen(head)) == 0);
    long before = ftell(file);
    int count = earlier ? partition_entries(results, earlier, same_head, file, obsolete) : 0;
    if (other_release && ftell(file) > before)
        ddsl_warn(
            results->solver, NULL,
            "'%s' keeps the files of other commands, which another release wrote for a model of this name "
            "and calibration; run those commands again to have this release's numbers",
            results->folder);
    ddsl_print(file, "%s}\n  ]\n}\n", results->entry_text);
    status = check_paths_are_free(results, obsolete, count);
    return status == DDSL_OK ? ddsl_commit_transaction(&results->transaction, obsolete, count) : status;
}

ddsl_status ddsl_commit_results(ddsl_results *results) {
    char *earlier, *head = manifest_head(results);
    /* Two runs may share the folder. On a file system without locks, the later one still leaves complete
     * files. */
    flock(results->transaction.folder_handle, LOCK_EX);
    ddsl_status status = read_manifest(results, results->transaction.folder_handle, &earlier);
    char **obsolete =
        calloc((status == DDSL_OK && earlier ? strlen(earlier) : 0) / (sizeof manifest_entry - 1) + 1,
               sizeof(char *));
    if (!head || !obsolete || fflush(results->entries) != 0 || ferror(results->entries))
        status = ddsl_out_of_memory(results->solver);
    else if (status == DDSL_OK)
        status = replace_results(results, head, earlier, obsolete);
    free((void *)obsolete);
    free(earlier);
    free(head);
    ddsl_end_transaction(&results->transaction);
    return status;
}
