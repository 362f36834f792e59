#include "driver/starter.h"

#include "base/base.h"
#include "driver/embedded.h"
#include "driver/files.h"
#include "driver/program.h"
#include "load/load.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

const char *schema_text(void) {
    return embedded_file("templates/ddsl.schema.json")->text;
}

static bool exists(const char *path) {
    struct stat about;
    return lstat(path, &about) == 0;
}

void write_starter(const char *path) {
    bool is_file = ends_with(path, ".yaml") || ends_with(path, ".yml");
    const char *model = is_file ? path : path_join(path, "model.yaml");
    const char *schema = path_join(path_folder(model), "ddsl.schema.json");
    if (exists(model)) {
        error_at((Pos){0}, "'%s' exists already: choose another name", model);
        return;
    }
    if (!is_file && mkdir(path, 0777) != 0 && errno != EEXIST) {
        system_error("create the folder", path);
        return;
    }
    char resolved[PATH_MAX];
    const char *name = plain_stem(!is_file && realpath(path, resolved) ? resolved : path);
    if (write_text(model, fill_in(embedded_file("templates/model.yaml")->text, "@NAME@", name)) &&
        (exists(schema) || write_text(schema, schema_text())))
        write_text(NULL, format("Wrote %s. To solve it: ddsl-gen run %s\n", model, path));
}
