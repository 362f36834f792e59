/* A stage's policies and values as curves to draw: along one state, at a few values of the others. */
#ifndef DDSL_OUTPUT_CURVES_H
#define DDSL_OUTPUT_CURVES_H

#include "forward/forward.h"

#include <stdio.h>

typedef struct {
    int period, stage;
    const double *reach; /* for each state, the value up to which it matters most, or NaN */
} ddsl_curve_request;

/* Writes a JSON list of lines, each {period, along, at, curves}. A curve is a list of unbroken pieces, so
 * that a jump lies between two of them, and a piece is a flat list x, y, x, y. */
ddsl_status ddsl_put_curves(FILE *file, ddsl_solver *solver, const ddsl_options *options,
                            ddsl_curve_request request);

#endif
