/* The rows of a CSV file as points of a model: a period, a stage and its decision states. */
#ifndef DDSL_CLI_POINTS_H
#define DDSL_CLI_POINTS_H

#include "ddsl/solver.h"
#include "text/text.h"

typedef struct {
    double written_period;
    int period, stage; /* every period of a stationary tail is its first */
    int line;
    double *states; /* NaN where an idle one is left out */
} ddsl_point;

typedef struct {
    const char *path;
    size_t count;
    ddsl_point *at;
    int name_count;
    const char **names; /* of the states that the file has columns for, as the model spells them */
    double *numbers;
} ddsl_points;

/* Needs a calibration. The points need to be freed also after a failure. */
ddsl_status ddsl_read_points(ddsl_solver *solver, const char *path, ddsl_points *points);
void ddsl_free_points(ddsl_points *points);

#endif
