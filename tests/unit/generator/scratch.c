#include "scratch.h"

#include "load/load.h"

#include <criterion/criterion.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static char folder[4096];
static Strings made;
static FILE *stream;
static char *printed;
static size_t printed_length;

void scratch_begin(void) {
    const char *temporary = getenv("TMPDIR");
    (void)snprintf(folder, sizeof folder, "%s/ddsl-test-XXXXXX", temporary ? temporary : "/tmp");
    cr_assert_not_null(mkdtemp(folder));
    stream = open_memstream(&printed, &printed_length);
    diagnostics_begin(stream, false);
}

void scratch_end(void) {
    for (int i = made.count - 1; i >= 0; i--)
        (void)remove(made.items[i]);
    (void)remove(folder);
    (void)fclose(stream);
    free(printed);
}

const char *scratch_bytes(const char *name, const char *bytes, size_t length) {
    const char *path = format("%s/%s", folder, name);
    if (mkdir(path_folder(path), 0700) == 0)
        vec_push(&made, path_folder(path));
    FILE *file = fopen(path, "wb");
    cr_assert_not_null(file);
    cr_assert_eq(fwrite(bytes, 1, length, file), length);
    (void)fclose(file);
    vec_push(&made, path);
    return path;
}

const char *scratch_file(const char *name, const char *text) {
    return scratch_bytes(name, text, strlen(text));
}

const char *scratch_folder(void) {
    return folder;
}

const char *diagnostics(void) {
    (void)fflush(stream);
    return printed;
}
