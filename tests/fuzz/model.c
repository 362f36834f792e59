/* Any model, from load to emit: it is refused with an error, or every output is written without one.
 *
 * The input is model.yaml. A line `#file NAME` starts another file beside it. The linker sends the
 * generator's `fopen` and `stat` here, so that no input reaches the real file system. */
#include "base/base.h"
#include "emit/emit.h"
#include "load/load.h"
#include "target.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#define FOLDER "bundle/"
#define MARK "\n#file "

typedef struct {
    const char *path;
    char *bytes;
    size_t size;
} File;

static VEC(File) files;

static void unpack(const uint8_t *bytes, size_t size) {
    char *at = memcpy(arena_alloc(size + 1), bytes, size);
    char *end = at + size;
    files.items = NULL;
    files.count = files.capacity = 0;
    for (const char *name = "model.yaml"; name;) {
        char *mark = strstr(at, MARK);
        vec_push(&files, (File){format(FOLDER "%s", name), at, (size_t)((mark ? mark : end) - at)});
        char *start = mark ? mark + strlen(MARK) : end;
        at = start + strcspn(start, "\n");
        name = mark ? format("%.*s", (int)(at - start), start) : NULL;
    }
}

FILE *__real_fopen(const char *path, const char *mode);

FILE *__wrap_fopen(const char *path, const char *mode) {
    if (!files.count || *mode != 'r') /* libFuzzer writes the input that failed */
        return __real_fopen(path, mode);
    vec_each (i, files)
        if (same_string(files.items[i].path, path))
            return fmemopen(files.items[i].bytes, files.items[i].size, mode);
    errno = ENOENT;
    return NULL;
}

int __real_stat(const char *path, struct stat *status);

int __wrap_stat(const char *path, struct stat *status) {
    if (!files.count)
        return __real_stat(path, status);
    vec_each (i, files) {
        bool is_file = same_string(files.items[i].path, path);
        if (is_file || starts_with(files.items[i].path, ends_with(path, "/") ? path : format("%s/", path))) {
            *status = (struct stat){.st_mode = is_file ? S_IFREG : S_IFDIR, .st_ino = is_file ? i + 1 : 0};
            return 0;
        }
    }
    errno = ENOENT;
    return -1;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    trial_begin();
    unpack(bytes, size);
    Model *model = model_load(&(ModelRequest){.path = FOLDER, .allow_incomplete = true});
    const Plan *plan = model && !model->incomplete ? plan_model(model, (PassOptions){0}) : NULL;
    if (plan) {
        assert(*emit_model(plan, "model") && *emit_explanation(plan) && *emit_dot(plan) && *emit_latex(plan));
        assert(!error_count());
    } else {
        assert(error_count() || (model && model->incomplete));
    }
    files.count = 0;
    trial_end();
    return 0;
}
