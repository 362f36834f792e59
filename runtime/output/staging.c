#include "output/staging.h"

#include "core/core.h"
#include "core/threads.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The last is what a limit on the size of files sends. It is ignored, so that the write fails as on a full
 * disk. */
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

static ddsl_status fail_to_write(const ddsl_staging *staging, const char *name, int problem) {
    return ddsl_fail(staging->solver, DDSL_BAD_INPUT, NULL, "cannot write '%s/%s': %s", staging->folder, name,
                     strerror(problem));
}

ddsl_status ddsl_open_staging(ddsl_staging *staging, ddsl_solver *solver, const char *folder) {
    static const char pattern[] = "/.ddsl-partial-XXXXXX";
    *staging = (ddsl_staging){.solver = solver, .folder = folder, .hidden_handle = -1};
    size_t size = strlen(folder) + sizeof pattern;
    staging->hidden = malloc(size);
    if (!staging->hidden)
        return ddsl_lacks_memory(solver);
    (void)snprintf(staging->hidden, size, "%s%s", folder, pattern);
    defer_signals();
    staging->folder_handle = open(folder, O_RDONLY | O_DIRECTORY);
    if (staging->folder_handle >= 0 && mkdtemp(staging->hidden))
        staging->hidden_handle = open(staging->hidden, O_RDONLY | O_DIRECTORY);
    return staging->hidden_handle >= 0 ? DDSL_OK : fail_to_write(staging, "", errno);
}

void ddsl_close_staging(ddsl_staging *staging) {
    if (!staging->hidden)
        return;
    for (int f = 0; f < staging->count; f++) {
        if (staging->files[f].file)
            (void)fclose(staging->files[f].file);
        unlinkat(staging->hidden_handle, staging->files[f].name, 0);
        free(staging->files[f].name);
    }
    if (staging->hidden_handle >= 0) {
        close(staging->hidden_handle);
        rmdir(staging->hidden);
    }
    if (staging->folder_handle >= 0)
        close(staging->folder_handle);
    free(staging->files);
    free(staging->hidden);
    *staging = (ddsl_staging){0};
    for (int s = 0; s < DEFERRED_SIGNAL_COUNT; s++)
        sigaction(deferred_signals[s], &earlier_actions[s], NULL);
    if (caught_signal)
        (void)raise(caught_signal);
    caught_signal = 0;
}

ddsl_status ddsl_stage_file(ddsl_staging *staging, const char *name, FILE **file) {
    ddsl_staged_file *files = realloc(staging->files, sizeof *files * ((size_t)staging->count + 1));
    staging->files = files ? files : staging->files;
    char *copy = files ? strdup(name) : NULL;
    if (!copy)
        return ddsl_lacks_memory(staging->solver);
    int handle = openat(staging->hidden_handle, name, O_WRONLY | O_CREAT | O_EXCL, 0666);
    *file = handle >= 0 ? fdopen(handle, "wb") : NULL;
    files[staging->count++] = (ddsl_staged_file){copy, *file};
    if (*file)
        return DDSL_OK;
    ddsl_status status = fail_to_write(staging, name, errno);
    if (handle >= 0)
        close(handle);
    return status;
}

ddsl_status ddsl_check_staging(ddsl_staging *staging) {
    if (caught_signal)
        return ddsl_fail(staging->solver, DDSL_BAD_INPUT, NULL, "interrupted");
    for (const ddsl_staged_file *staged = staging->files; staged < staging->files + staging->count; staged++)
        if (staged->file && ferror(staged->file)) {
            /* The reason may have been lost since, so the write is tried again. */
            errno = EIO;
            (void)fputc(0, staged->file);
            (void)fflush(staged->file);
            return fail_to_write(staging, staged->name, errno);
        }
    return DDSL_OK;
}

ddsl_status ddsl_finish_file(ddsl_staging *staging, FILE *file) {
    ddsl_status status = ddsl_check_staging(staging);
    for (int f = 0; f < staging->count && status == DDSL_OK; f++) {
        if (staging->files[f].file != file)
            continue;
        /* Some file systems cannot be asked to sync. */
        int problem = fflush(file) == 0 && (fsync(fileno(file)) == 0 || errno == EINVAL) ? 0 : errno;
        staging->files[f].file = NULL;
        problem = fclose(file) == 0 || problem ? problem : errno;
        return problem ? fail_to_write(staging, staging->files[f].name, problem) : DDSL_OK;
    }
    return status;
}

typedef enum { MOVE_FORWARD, MOVE_BACK, MOVE_DISCARD } move_kind;

/* The first moves put obsolete files aside, and the others bring in the new ones. */
static bool make_move(const ddsl_staging *staging, char *const *obsolete, int obsolete_count, int move,
                      move_kind kind) {
    char aside[32];
    (void)snprintf(aside, sizeof aside, ".earlier-%d", move);
    bool old = move < obsolete_count;
    const char *name = old ? obsolete[move] : staging->files[move - obsolete_count].name;
    const char *hidden_name = old ? aside : name;
    if (kind == MOVE_DISCARD)
        return unlinkat(staging->hidden_handle, hidden_name, 0) == 0;
    int failed = old == (kind == MOVE_FORWARD)
                     ? renameat(staging->folder_handle, name, staging->hidden_handle, hidden_name)
                     : renameat(staging->hidden_handle, hidden_name, staging->folder_handle, name);
    return !failed || (old && errno == ENOENT);
}

ddsl_status ddsl_publish(ddsl_staging *staging, char *const *obsolete, int obsolete_count) {
    ddsl_status status = ddsl_check_staging(staging);
    for (int f = 0; f < staging->count && status == DDSL_OK; f++)
        if (staging->files[f].file)
            status = ddsl_finish_file(staging, staging->files[f].file);
    if (status != DDSL_OK)
        return status;
    int done = 0, moves = obsolete_count + staging->count;
    while (done < moves && make_move(staging, obsolete, obsolete_count, done, MOVE_FORWARD))
        done++;
    if (done < moves) {
        status = fail_to_write(
            staging, done < obsolete_count ? obsolete[done] : staging->files[done - obsolete_count].name,
            errno);
        while (done-- > 0)
            make_move(staging, obsolete, obsolete_count, done, MOVE_BACK);
        return status;
    }
    fsync(staging->folder_handle);
    for (int move = 0; move < obsolete_count; move++)
        make_move(staging, obsolete, obsolete_count, move, MOVE_DISCARD);
    return DDSL_OK;
}
