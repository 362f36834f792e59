#include "driver/files.h"

#include "base/base.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *volatile unfinished_path;

bool system_error(const char *action, const char *path) {
    const char *reason = strerror(errno);
    error_at((Pos){0}, "cannot %s '%s': %s", action, path, reason);
    return false;
}

bool read_stream(FILE *stream, Text *text) {
    char block[BUFSIZ];
    for (size_t count; (count = fread(block, 1, sizeof block, stream)) > 0;)
        text_append(text, block, count);
    return !ferror(stream);
}

bool read_file(const char *path, Text *text) {
    FILE *stream = fopen(path, "rb");
    bool done = (stream && read_stream(stream, text)) || system_error("read", path);
    if (stream)
        fclose(stream);
    return done;
}

bool same_file(const char *a, const char *b) {
    struct stat first, second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static void remove_unfinished(int signal_number) {
    if (unfinished_path)
        unlink(unfinished_path);
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static void remove_on_interrupt(const char *path) {
    static const int interrupts[] = {SIGHUP, SIGINT, SIGTERM};
    unfinished_path = path;
    for (int i = 0; i < COUNT_OF(interrupts); i++) {
        if (signal(interrupts[i], remove_unfinished) == SIG_IGN)
            signal(interrupts[i], SIG_IGN); /* as under nohup */
    }
}

bool draft_begin(Draft *draft, const char *target) {
    *draft = (Draft){target, target};
    struct stat old;
    bool exists = stat(target, &old) == 0;
    if (exists && S_ISDIR(old.st_mode)) {
        errno = EISDIR;
        return system_error("write", target);
    }
    if (exists && !S_ISREG(old.st_mode))
        return true; /* a pipe or a device is written to, never replaced */

    char resolved[PATH_MAX];
    if (exists && realpath(target, resolved))
        draft->target = format("%s", resolved); /* so that a symbolic link stays one */
    char *path = (char *)format("%s.draft-XXXXXX", draft->target);
    int descriptor = mkstemp(path);
    if (descriptor < 0)
        return system_error("write", target);
    draft->path = path;
    remove_on_interrupt(path);

    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, exists ? old.st_mode & 0666 : 0666 & ~mask);
    close(descriptor);
    return true;
}

bool draft_end(const Draft *draft, bool whole) {
    if (draft->path == draft->target)
        return whole;
    bool placed = whole && (rename(draft->path, draft->target) == 0 || system_error("write", draft->target));
    if (!placed)
        unlink(draft->path);
    unfinished_path = NULL;
    return placed;
}

bool write_text(const char *path, const char *text) {
    if (!path)
        return (fputs(text, stdout) >= 0 && fflush(stdout) == 0) || system_error("write", "standard output");
    Draft draft;
    if (!draft_begin(&draft, path))
        return false;
    FILE *stream = fopen(draft.path, "w");
    bool whole = stream && fputs(text, stream) >= 0;
    if (stream && fclose(stream) != 0)
        whole = false;
    return draft_end(&draft, whole || system_error("write", path));
}
