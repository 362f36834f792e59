/* The generator's command line. */
#ifndef DRIVER_OPTIONS_H
#define DRIVER_OPTIONS_H

#include "driver/product.h"
#include "plan/plan.h"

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

#endif
