#include "output/folder.h"

#include "core/core.h"

#include <errno.h>
#include <fcntl.h>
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
        return ddsl_lacks_memory(solver);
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
