/* What a census says about a solution's accuracy, over all periods. */
#ifndef DDSL_FORWARD_FINDINGS_H
#define DDSL_FORWARD_FINDINGS_H

#include "forward/census.h"

/* The first two are the census's kinds of error. */
typedef enum { DDSL_BELOW_GRID = DDSL_ERROR_KINDS, DDSL_ABOVE_GRID, DDSL_FINDING_KINDS } ddsl_finding_kind;
extern const char *const ddsl_diagnostic_names[DDSL_FINDING_KINDS];

typedef struct {
    const char *stage;
    int kind;
    /* Of errors: `share` is the part of the stage's visits in which they are defined. */
    ddsl_error_accumulator errors;
    double visits;
    /* Of a grid: `share` is the greatest mass beyond its end in any period. */
    const ddsl_slot *slot;
    double end;
    double fraction;
} ddsl_diagnostic;

typedef struct {
    int count;
    ddsl_diagnostic *at; /* the caller frees it */
} ddsl_diagnostics;

ddsl_status ddsl_list_diagnostics(ddsl_solver *solver, const ddsl_statistics *stats,
                                  ddsl_diagnostics *diagnostics);
/* Warns of mass that leaves a grid or has no feasible choice. */
ddsl_status ddsl_check_mass(ddsl_solver *solver, const ddsl_statistics *stats);

#endif
