/* An entry's name is the hash of all its inputs, so none goes stale. It appears by a rename, so parallel runs
 * need no lock: at worst each builds the same file. */
#include "driver/cache.h"

#include "base/base.h"
#include "ddsl/hash.h"
#include "driver/files.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { SECONDS_KEPT_UNUSED = 30 * 24 * 60 * 60 };
static const char entry_prefix[] = "solver-";

static bool make_folder(const char *path) {
    return mkdir(path, 0700) == 0 || errno == EEXIST || system_error("create the cache folder", path);
}

static const char *cache_folder(void) {
    const char *base = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if (!base || base[0] != '/')
        base = home && *home ? format("%s/.cache", home) : NULL;
    if (!base) {
        error_at((Pos){0}, "there is no folder for the cache: set HOME or XDG_CACHE_HOME");
        return NULL;
    }
    const char *folder = format("%s/ddsl-gen", base);
    if (!make_folder(base) || !make_folder(folder))
        return NULL;
    struct stat status;
    if (stat(folder, &status) != 0 || status.st_uid != geteuid() || (status.st_mode & (S_IWGRP | S_IWOTH))) {
        error_at((Pos){0}, "others can write to the cache '%s': remove it, or set XDG_CACHE_HOME", folder);
        return NULL;
    }
    bool is_private = !(status.st_mode & (S_IRWXG | S_IRWXO)) || chmod(folder, 0700) == 0;
    return is_private || system_error("hide the cache", folder) ? folder : NULL;
}

static void remove_unused_entries(const char *folder) {
    DIR *entries = opendir(folder);
    if (!entries)
        return;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        const char *path = format("%s/%s", folder, entry->d_name);
        struct stat status;
        if (strncmp(entry->d_name, entry_prefix, strlen(entry_prefix)) == 0 && stat(path, &status) == 0 &&
            difftime(time(NULL), status.st_mtime) > SECONDS_KEPT_UNUSED)
            unlink(path);
    }
    closedir(entries);
}

const char *cached_executable(const Compiler *compiler, const char *program) {
    const char *folder = cache_folder();
    Text inputs = {0};
    if (!folder || !compiler_inputs(compiler, program, &inputs))
        return NULL;
    const char *path = format("%s/%s%016" PRIx64, folder, entry_prefix,
                              ddsl_hash(DDSL_EMPTY_HASH, inputs.chars, inputs.length));
    bool found_and_marked_used = utimensat(AT_FDCWD, path, NULL, 0) == 0;
    if (found_and_marked_used)
        return path;
    remove_unused_entries(folder);
    return compiler_build(compiler, program, path) ? path : NULL;
}
