/* Fills in the embedded templates: a whole C file around the model's own C, and a first model. */
#include "driver/driver.h"
#include "emit/emit.h"
#include "load/load.h"

#include <ctype.h>
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* NULL where there is none. */
static const EmbeddedFile *embedded_file(const char *path) {
    for (int i = 0; i < embedded_count; i++)
        if (same_string(embedded_files[i].path, path))
            return &embedded_files[i];
    return NULL;
}

static const char *fill_in(const char *text, const char *placeholder, const char *value) {
    Text filled = {0};
    for (const char *at; (at = strstr(text, placeholder)); text = at + strlen(placeholder))
        text_add(&filled, "%.*s%s", (int)(at - text), text, value);
    text_add(&filled, "%s", text);
    return text_string(&filled);
}

typedef struct {
    Text text;
    const EmbeddedFile *body;
    const char *model_code;
    Map included; /* the files that their include guard would skip */
} Program;

static void add_lines(Program *program, const char *text);

/* The runtime's file that an `#include "..."` line names, or NULL for any other line. */
static const EmbeddedFile *included_file(const char *line) {
    if (!starts_with(line, "#include \""))
        return NULL;
    const char *name = strchr(line, '"') + 1;
    int length = (int)strcspn(name, "\"");
    const EmbeddedFile *file = embedded_file(format("runtime/include/%.*s", length, name));
    return file ? file : embedded_file(format("runtime/%.*s", length, name));
}

static bool has_include_guard(const EmbeddedFile *file) {
    const char *first_directive = strstr(file->text, "\n#");
    return first_directive && starts_with(first_directive, "\n#ifndef ");
}

static void include_file(Program *program, const EmbeddedFile *file) {
    if (map_get(&program->included, file))
        return;
    if (has_include_guard(file))
        map_put(&program->included, file, program);
    text_add(&program->text, "\n/* ======== %s ======== */\n", file->path);
    add_lines(program, file->text);
}

static void add_runtime(Program *program) {
    for (int i = 0; i < embedded_count; i++) {
        const EmbeddedFile *file = &embedded_files[i];
        if (starts_with(file->path, "runtime/") && ends_with(file->path, ".c"))
            include_file(program, file);
    }
}

static void add_lines(Program *program, const char *text) {
    for (const char *line = text; *line;) {
        size_t length = strcspn(line, "\n");
        const EmbeddedFile *header = included_file(line);
        if (header)
            include_file(program, header);
        else if (starts_with(line, "/* @BODY@ */"))
            add_lines(program, program->body->text);
        else if (starts_with(line, "/* @MODEL@ */"))
            text_add(&program->text, "%s", program->model_code);
        else if (starts_with(line, "/* @RUNTIME@ */"))
            add_runtime(program);
        else
            text_add(&program->text, "%.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
}

/* A file's name without its extension, and with `_` for all but letters and digits. */
static const char *plain_stem(const char *path) {
    char *stem = (char *)format("%s", path_stem(path));
    for (char *at = stem; *at; at++)
        if (!isalnum((unsigned char)*at))
            *at = '_';
    return stem;
}

const char *default_output(const Model *model, Product product) {
    return product == PRODUCT_LIBRARY ? format("lib%s.so", plain_stem(model->name)) : "solver";
}

/* The model's symbol is named after the library's file, since two libraries may hold models of one name. */
static const char *library_symbol(const char *output) {
    const char *stem = plain_stem(output);
    return format("ddsl_%s_model", starts_with(stem, "lib") && ends_with(output, ".so") ? stem + 3 : stem);
}

const char *program_text(const Plan *plan, Product product, bool standalone, const char *output) {
    static const char *const templates[] = {[PRODUCT_SOLVER] = "templates/solver.c",
                                            [PRODUCT_MPI_SOLVER] = "templates/mpi_solver.c",
                                            [PRODUCT_LIBRARY] = "templates/library.c"};
    const char *symbol = "model";
    if (product == PRODUCT_LIBRARY)
        symbol = library_symbol(output ? output : default_output(plan->model, product));
    Program program = {
        .model_code = emit_model(plan, symbol),
        .body = embedded_file(standalone ? "templates/runtime_inside.c" : "templates/runtime_linked.c")};
    const char *outer = fill_in(embedded_file(templates[product])->text, "MODEL_SYMBOL", symbol);
    add_lines(&program,
              fill_in(outer, "@LIBRARIES@", standalone ? "-lm" : "$(pkg-config --cflags --libs ddsl)"));
    return text_string(&program.text);
}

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
