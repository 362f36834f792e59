/* The decision states at which a solution is asked for. */
#ifndef DDSL_FORWARD_STATES_H
#define DDSL_FORWARD_STATES_H

#include "forward/walk.h"

/* The position of that decision state among the stage's, or -1. */
int ddsl_state_named(const ddsl_stage *stage, const char *name);
/* The member of a finite or whole domain that is within 1e-9 of x, or else x. */
double ddsl_snap_to_member(const ddsl_period *period, const ddsl_slot *slot, double x);

typedef struct {
    char text[480];
} ddsl_remark;
/* Whether x lies beyond the slot's grid. If so, the remark says what to do. */
bool ddsl_is_extrapolated(const ddsl_period *period, const ddsl_slot *slot, double x, ddsl_remark *remark);

/* The `fill` of a query whose points are the nodes of the ddsl_tensor_grid `context`. */
void ddsl_fill_from_grid(const void *context, int64_t first, int n, double *const *states);

#endif
