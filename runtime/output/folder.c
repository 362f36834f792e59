/* Writes files into a folder atomically: after an error or an interrupt, the folder is as it was. */
#include "core/core.h"
#include "output/output.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

ddsl_status ddsl_fail_in_folder(ddsl_solver *solver, const char *folder) {
    return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot use the folder '%s': %s", folder, strerror(errno));
}

ddsl_status ddsl_refuse_to_replace(ddsl_solver *solver, const char *folder, const char *name) {
    return ddsl_fail(
        solver, DDSL_BAD_INPUT, NULL,
        "'%s/%s' is in the way, and is not as a solver wrote it; move it, or choose another folder", folder,
        name);
}

ddsl_status ddsl_open_folder(ddsl_solver *solver, const char *folder, int *handle) {
    char *path = strdup(folder);
    *handle = -1;
    if (!path)
        return ddsl_out_of_memory(solver);
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        mkdir(path, 0777);
    }
    free(path);
    if (mkdir(folder, 0777) == 0 || errno == EEXIST)
        *handle = open(folder, O_RDONLY | O_DIRECTORY);
    return *handle >= 0 && access(folder, W_OK) == 0 ? DDSL_OK : ddsl_fail_in_folder(solver, folder);
}

char *ddsl_read_in_folder(int handle, const char *name) {
    struct stat about;
    bool regular = fstatat(handle, name, &about, AT_SYMLINK_NOFOLLOW) == 0 && S_ISREG(about.st_mode);
    int descriptor = regular ? openat(handle, name, O_RDONLY) : -1;
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "rb") : NULL;
    char *text = NULL;
    size_t size = 0;
    bool whole = file && getdelim(&text, &size, '\0', file) > 0;
    if (file)
        (void)fclose(file);
    else if (descriptor >= 0)
        close(descriptor);
    if (whole)
        return text;
    free(text);
    return NULL;
}

/* SIGXFSZ, which a limit on file sizes sends, is ignored, so that the write fails as on a full disk. */
static const int deferred_signals[] = {SIGINT, SIGTERM, SIGHUP, SIGXFSZ};
enum { DEFERRED_SIGNAL_COUNT = sizeof deferred_signals / sizeof *deferred_signals };
static struct sigaction earlier_actions[DEFERRED_SIGNAL_COUNT];
static volatile sig_atomic_t caught_signal;

static void note_signal(int number) {
    caught_signal = number;
}

static void defer_signals(void) {
    for (int s = 0; s < DEFERRED_SIGNAL_COUNT; s++) {
        /* A second interrupt ends the program at once. */
        struct sigaction action = {.sa_flags = SA_RESTART | SA_RESETHAND};
        sigaction(deferred_signals[s], NULL, &earlier_actions[s]);
        bool ignored = deferred_signals[s] == SIGXFSZ || earlier_actions[s].sa_handler == SIG_IGN;
        action.sa_handler = ignored ? SIG_IGN : note_signal;
        sigaction(deferred_signals[s], &action, NULL);
    }
}

static ddsl_status fail_to_write(const ddsl_transaction *transaction, const char *name, int error) {
    return ddsl_fail(transaction->solver, DDSL_BAD_INPUT, NULL, "cannot write '%s/%s': %s",
                     transaction->folder, name, strerror(error));
}

ddsl_status ddsl_begin_transaction(ddsl_transaction *transaction, ddsl_solver *solver, const char *folder) {
    static const char pattern[] = "/.ddsl-partial-XXXXXX";
    *transaction = (ddsl_transaction){.solver = solver, .folder = folder, .hidden_handle = -1};
    size_t size = strlen(folder) + sizeof pattern;
    transaction->hidden = malloc(size);
    if (!transaction->hidden)
        return ddsl_out_of_memory(solver);
    (void)snprintf(transaction->hidden, size, "%s%s", folder, pattern);
    defer_signals();
    transaction->folder_handle = open(folder, O_RDONLY | O_DIRECTORY);
    if (transaction->folder_handle >= 0 && mkdtemp(transaction->hidden))
        transaction->hidden_handle = open(transaction->hidden, O_RDONLY | O_DIRECTORY);
    return transaction->hidden_handle >= 0 ? DDSL_OK : fail_to_write(transaction, "", errno);
}

void ddsl_end_transaction(ddsl_transaction *transaction) {
    if (!transaction->hidden)
        return;
    for (int f = 0; f < transaction->count; f++) {
        if (transaction->files[f].file)
            (void)fclose(transaction->files[f].file);
        unlinkat(transaction->hidden_handle, transaction->files[f].name, 0);
        free(transaction->files[f].name);
    }
    if (transaction->hidden_handle >= 0) {
        close(transaction->hidden_handle);
        rmdir(transaction->hidden);
    }
    if (transaction->folder_handle >= 0)
        close(transaction->folder_handle);
    free(transaction->files);
    free(transaction->hidden);
    *transaction = (ddsl_transaction){0};
    for (int s = 0; s < DEFERRED_SIGNAL_COUNT; s++)
        sigaction(deferred_signals[s], &earlier_actions[s], NULL);
    if (caught_signal)
        (void)raise(caught_signal);
    caught_signal = 0;
}

ddsl_status ddsl_create_file(ddsl_transaction *transaction, const char *name, FILE **file) {
    ddsl_pending_file *files = realloc(transaction->files, sizeof *files * ((size_t)transaction->count + 1));
    transaction->files = files ? files : transaction->files;
    char *copy = files ? strdup(name) : NULL;
    if (!copy)
        return ddsl_out_of_memory(transaction->solver);
    int handle = openat(transaction->hidden_handle, name, O_WRONLY | O_CREAT | O_EXCL, 0666);
    *file = handle >= 0 ? fdopen(handle, "wb") : NULL;
    files[transaction->count++] = (ddsl_pending_file){copy, *file};
    if (*file)
        return DDSL_OK;
    ddsl_status status = fail_to_write(transaction, name, errno);
    if (handle >= 0)
        close(handle);
    return status;
}

ddsl_status ddsl_check_transaction(ddsl_transaction *transaction) {
    if (caught_signal)
        return ddsl_fail(transaction->solver, DDSL_BAD_INPUT, NULL, "interrupted");
    for (const ddsl_pending_file *pending = transaction->files;
         pending < transaction->files + transaction->count; pending++)
        if (pending->file && ferror(pending->file)) {
            /* The reason may have been lost since, so the write is tried again. */
            errno = EIO;
            (void)fputc(0, pending->file);
            (void)fflush(pending->file);
            return fail_to_write(transaction, pending->name, errno);
        }
    return DDSL_OK;
}

ddsl_status ddsl_finish_file(ddsl_transaction *transaction, FILE *file) {
    ddsl_status status = ddsl_check_transaction(transaction);
    for (int f = 0; f < transaction->count && status == DDSL_OK; f++) {
        if (transaction->files[f].file != file)
            continue;
        /* Some file systems cannot be asked to sync. */
        int error = fflush(file) == 0 && (fsync(fileno(file)) == 0 || errno == EINVAL) ? 0 : errno;
        transaction->files[f].file = NULL;
        error = fclose(file) == 0 || error ? error : errno;
        return error ? fail_to_write(transaction, transaction->files[f].name, error) : DDSL_OK;
    }
    return status;
}

typedef enum { MOVE_FORWARD, MOVE_BACK, MOVE_DISCARD } move_kind;

/* One step of a commit. The first steps move obsolete files into the hidden folder, and the others move the
 * new files out of it. */
static bool make_move(const ddsl_transaction *transaction, char *const *obsolete, int obsolete_count,
                      int move, move_kind kind) {
    char aside[32];
    (void)snprintf(aside, sizeof aside, ".earlier-%d", move);
    bool old = move < obsolete_count;
    const char *name = old ? obsolete[move] : transaction->files[move - obsolete_count].name;
    const char *hidden_name = old ? aside : name;
    if (kind == MOVE_DISCARD)
        return unlinkat(transaction->hidden_handle, hidden_name, 0) == 0;
    int failed = old == (kind == MOVE_FORWARD)
                     ? renameat(transaction->folder_handle, name, transaction->hidden_handle, hidden_name)
                     : renameat(transaction->hidden_handle, hidden_name, transaction->folder_handle, name);
    return !failed || (old && errno == ENOENT);
}

ddsl_status ddsl_commit_transaction(ddsl_transaction *transaction, char *const *obsolete,
                                    int obsolete_count) {
    ddsl_status status = ddsl_check_transaction(transaction);
    for (int f = 0; f < transaction->count && status == DDSL_OK; f++)
        if (transaction->files[f].file)
            status = ddsl_finish_file(transaction, transaction->files[f].file);
    if (status != DDSL_OK)
        return status;
    int done = 0, moves = obsolete_count + transaction->count;
    while (done < moves && make_move(transaction, obsolete, obsolete_count, done, MOVE_FORWARD))
        done++;
    if (done < moves) {
        status = fail_to_write(
            transaction,
            done < obsolete_count ? obsolete[done] : transaction->files[done - obsolete_count].name, errno);
        while (done-- > 0)
            make_move(transaction, obsolete, obsolete_count, done, MOVE_BACK);
        return status;
    }
    fsync(transaction->folder_handle);
    for (int move = 0; move < obsolete_count; move++)
        make_move(transaction, obsolete, obsolete_count, move, MOVE_DISCARD);
    return DDSL_OK;
}
