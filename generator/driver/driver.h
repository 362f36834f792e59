/* What surrounds the translation: the command line, output files, templates and the C compiler. A function
 * that fails has reported why. */
#ifndef DRIVER_DRIVER_H
#define DRIVER_DRIVER_H

#include "plan/plan.h"

/* options.c */

/* What is made of a model's C. */
typedef enum { PRODUCT_SOLVER, PRODUCT_MPI_SOLVER, PRODUCT_LIBRARY } Product;

typedef enum {
    COMMAND_GENERATE,
    COMMAND_BUILD,
    COMMAND_RUN,
    COMMAND_CHECK,
    COMMAND_EXPLAIN,
    COMMAND_NEW,
    COMMAND_SCHEMA,
    COMMAND_HELP,
    COMMAND_VERSION,
} Command;

typedef enum { FORMAT_TEXT, FORMAT_DOT, FORMAT_LATEX } Format;

typedef struct {
    Command command;
    ModelRequest request;
    PassOptions passes;
    const char *output; /* NULL: the standard output, or the default of `build` */
    const char *depfile;
    Product product;
    Format format;
    bool standalone, cached, strict, verbose;
    Strings solver_arguments;
} Options;

extern const char help_text[];

/* False when wrong usage was reported. */
bool options_parse(Options *options, int argc, char **argv);

/* files.c */

/* Reports "cannot ACTION 'PATH'" with the reason in errno, and returns false. */
bool system_error(const char *action, const char *path);
/* Appends the rest of the stream, and reports nothing. */
bool read_stream(FILE *stream, Text *text);
bool read_file(const char *path, Text *text);
bool same_file(const char *a, const char *b);

/* An atomic write: to the temporary file `path`, which is renamed to `target` once it is complete. There is
 * one at a time, and an interrupt removes its file. */
typedef struct {
    const char *path, *target;
} AtomicFile;

bool atomic_begin(AtomicFile *file, const char *target);
/* Renames the file if it is `complete`, and otherwise removes it. True when the target was written. */
bool atomic_end(const AtomicFile *file, bool complete);
/* Atomically. A NULL path is the standard output. */
bool write_text(const char *path, const char *text);
/* A rule in make's syntax, as a C compiler's -MD -MP writes it. */
const char *depfile_text(const char *target, Strings sources);

/* templates.c */

/* The templates and the runtime's sources, which embed.cmake puts into the generator. */
typedef struct {
    const char *path; /* from the project's root */
    const char *text;
} EmbeddedFile;

extern const EmbeddedFile embedded_files[];
extern const int embedded_count;

/* A whole C file. A library's model is called ddsl_NAME_model, after the file `output`, or if that is NULL
 * after the model. */
const char *program_text(const Plan *plan, Product product, bool standalone, const char *output);
const char *default_output(const Model *model, Product product);
/* The JSON Schema of a model. */
const char *schema_text(void);
/* `ddsl-gen new`: writes a first model and the schema. `path` is a YAML file or a folder. No file is
 * replaced. */
void write_starter(const char *path);

/* compiler.c */

/* Compiles the program. For `run` the solver then replaces this process. `invoked_as` is argv[0]. */
void compile_program(const Options *options, const char *program, const char *invoked_as);

#endif
