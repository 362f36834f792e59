#include "driver/program.h"

#include "base/map.h"
#include "base/text.h"
#include "driver/embedded.h"

#include <string.h>

typedef struct {
    Text text;
    const char *model_code;
    Map included; /* the files that their include guard would skip */
} Program;

static void add_file(Program *program, const EmbeddedFile *file);

static const char *after_prefix(const char *text, const char *prefix) {
    size_t length = strlen(prefix);
    return strncmp(text, prefix, length) == 0 ? text + length : NULL;
}

static const EmbeddedFile *find_file(const char *path) {
    for (int i = 0; i < embedded_count; i++) {
        if (same_string(embedded_files[i].path, path))
            return &embedded_files[i];
    }
    return NULL;
}

/* The runtime's file that an `#include "..."` line names, or NULL for any other line. */
static const EmbeddedFile *included_file(const char *line) {
    const char *name = after_prefix(line, "#include \"");
    if (!name)
        return NULL;
    int length = (int)strcspn(name, "\"");
    const EmbeddedFile *file = find_file(format("runtime/include/%.*s", length, name));
    return file ? file : find_file(format("runtime/%.*s", length, name));
}

static bool has_include_guard(const EmbeddedFile *file) {
    const char *first_directive = strstr(file->text, "\n#");
    return first_directive && after_prefix(first_directive, "\n#ifndef ");
}

static void include_file(Program *program, const EmbeddedFile *file) {
    if (map_get(&program->included, file))
        return;
    if (has_include_guard(file))
        map_put(&program->included, file, program);
    text_add(&program->text, "\n/* ======== %s ======== */\n", file->path);
    add_file(program, file);
}

static void add_runtime(Program *program) {
    for (int i = 0; i < embedded_count; i++) {
        const EmbeddedFile *file = &embedded_files[i];
        if (after_prefix(file->path, "runtime/") && same_string(strrchr(file->path, '.'), ".c"))
            include_file(program, file);
    }
}

static void add_file(Program *program, const EmbeddedFile *file) {
    for (const char *line = file->text; *line;) {
        size_t length = strcspn(line, "\n");
        const EmbeddedFile *header = included_file(line);
        if (header)
            include_file(program, header);
        else if (after_prefix(line, "/* @MODEL@ */"))
            text_add(&program->text, "%s", program->model_code);
        else if (after_prefix(line, "/* @RUNTIME@ */"))
            add_runtime(program);
        else
            text_add(&program->text, "%.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
}

const char *program_text(const char *model_code, bool standalone) {
    Program program = {.model_code = model_code};
    add_file(&program, find_file(standalone ? "templates/standalone.c" : "templates/solver.c"));
    return text_string(&program.text);
}
