#include "driver/program.h"

#include "base/base.h"
#include "driver/embedded.h"
#include "emit/emit.h"
#include "load/load.h"

#include <ctype.h>
#include <string.h>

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

const char *plain_stem(const char *path) {
    char *stem = (char *)format("%s", path_stem(path));
    for (char *at = stem; *at; at++) {
        if (!isalnum((unsigned char)*at))
            *at = '_';
    }
    return stem;
}

const char *default_output(const Model *model, Product product) {
    return product == PRODUCT_LIBRARY ? format("lib%s.so", plain_stem(model->name)) : "solver";
}

/* Two libraries of one program differ in their files' names, but their models need not. */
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
