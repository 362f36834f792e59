/* The `eval` command: the solution at the points of a CSV file. */
#ifndef DDSL_CLI_EVAL_H
#define DDSL_CLI_EVAL_H

#include "cli/points.h"

/* Prints the rows with their answers, and warns of each infeasible one. */
ddsl_status ddsl_print_solution_at(ddsl_solver *solver, const ddsl_options *options,
                                   const ddsl_points *points);

#endif
