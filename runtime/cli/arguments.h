/* A solver's command line, parsed. */
#ifndef DDSL_CLI_ARGUMENTS_H
#define DDSL_CLI_ARGUMENTS_H

#include "ddsl/solver.h"

#include <stdint.h>

typedef enum {
    DDSL_SOLVE,
    DDSL_EVAL,
    DDSL_SIMULATE,
    DDSL_DISTRIBUTION,
    DDSL_ACCURACY,
    DDSL_REPORT,
    DDSL_SWEEP
} ddsl_command;

/* A count that was not given is 0. */
typedef struct {
    ddsl_command command;
    const char *table, *out; /* the first holds points, or the rows of a sweep */
    uint64_t threads, repeat, agents, periods, seed;
    int assignment_count;
    const char **assignments; /* the caller frees the list */
    bool help, json, policy_only, continuous, nodes, csv, restart, retry;
} ddsl_arguments;

/* Passes each --set to the solver. A fault is recorded there. */
ddsl_status ddsl_parse_arguments(ddsl_solver *solver, int argc, char **argv, ddsl_arguments *arguments);
void ddsl_print_help(const ddsl_model *model, const char *program);

#endif
