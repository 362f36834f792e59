/* Reads whole files, writes them atomically, and lists a product's sources for build tools. */
#include "driver/driver.h"
#include "load/load.h"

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

bool atomic_begin(AtomicFile *file, const char *target) {
    *file = (AtomicFile){target, target};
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
        file->target = format("%s", resolved); /* so that a symbolic link stays one */
    char *path = (char *)format("%s.partial-XXXXXX", file->target);
    int descriptor = mkstemp(path);
    if (descriptor < 0)
        return system_error("write", target);
    file->path = path;
    remove_on_interrupt(path);

    mode_t mask = umask(0);
    umask(mask);
    fchmod(descriptor, exists ? old.st_mode & 0666 : 0666 & ~mask);
    close(descriptor);
    return true;
}

bool atomic_end(const AtomicFile *file, bool complete) {
    if (file->path == file->target)
        return complete;
    bool placed = complete && (rename(file->path, file->target) == 0 || system_error("write", file->target));
    if (!placed)
        unlink(file->path);
    unfinished_path = NULL;
    return placed;
}

bool write_text(const char *path, const char *text) {
    if (!path)
        return (fputs(text, stdout) >= 0 && fflush(stdout) == 0) || system_error("write", "standard output");
    AtomicFile file;
    if (!atomic_begin(&file, path))
        return false;
    FILE *stream = fopen(file.path, "w");
    bool complete = stream && fputs(text, stream) >= 0;
    if (stream && fclose(stream) != 0)
        complete = false;
    return atomic_end(&file, complete || system_error("write", path));
}

static const char *escape_for_make(const char *path) {
    Text text = {0};
    for (; *path; path++)
        text_add(&text, "%s%c", *path == '$' ? "$" : (strchr(" \t#", *path) ? "\\" : ""), *path);
    return text_string(&text);
}

/* The absolute path, because build tools differ on the base of a relative one. Symbolic links stay
 * unresolved, since they may change too. */
static const char *escape_source(const char *path) {
    char folder[PATH_MAX];
    return escape_for_make(getcwd(folder, sizeof folder) ? path_join(folder, path) : path);
}

const char *depfile_text(const char *target, Strings sources) {
    Text text = {0};
    text_add(&text, "%s:", escape_for_make(target));
    vec_each (i, sources)
        text_add(&text, " \\\n  %s", escape_source(sources.items[i]));
    /* With a rule of its own, a source that has since been removed does not stop make. */
    vec_each (i, sources)
        text_add(&text, "\n%s:", escape_source(sources.items[i]));
    return format("%s\n", text_string(&text));
}
