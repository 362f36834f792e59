/* The parts of a solver's command line. */
#ifndef DDSL_CLI_CLI_H
#define DDSL_CLI_CLI_H

#include "ddsl/solver.h"
#include "sweep/sweep.h"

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
    const char *table, *out; /* `table` is the CSV file of eval or sweep */
    uint64_t threads, repeat, agents, periods, seed;
    int assignment_count;
    const char **assignments; /* the caller frees the list */
    bool help, json, policy_only, continuous, nodes, csv, restart, retry;
} ddsl_arguments;

/* Passes each --set to the solver. An error is recorded in the solver. */
ddsl_status ddsl_parse_arguments(ddsl_solver *solver, int argc, char **argv, ddsl_arguments *arguments);
void ddsl_print_help(const ddsl_model *model, const char *program);

/* The `eval` command. It reads the points first, so that an error in them shows before a long solve, then
 * calls `solve`, and prints the rows with their answers. Needs a calibration. */
ddsl_status ddsl_run_eval(ddsl_solver *solver, const ddsl_options *options, const char *path,
                          ddsl_status (*solve)(void *context), void *context);

/* Reads a CSV file as the parameter values of a sweep. Needs a calibration. An error in the header fails the
 * call, and one in a cell fails only its row. The table must be freed also after a failure. */
ddsl_status ddsl_read_sweep_table(ddsl_solver *solver, const char *path, ddsl_sweep_table *table);
void ddsl_free_sweep_table(ddsl_sweep_table *table);

#endif
