/* The fixed point of a sweep over the flows of a chain.
 *
 * Such a sweep is linear, so it bears Anderson mixing after every step, which the general search does not
 * dare.
 */
#ifndef DDSL_FORWARD_LINEAR_H
#define DDSL_FORWARD_LINEAR_H

#include <stdbool.h>
#include <stddef.h>

/* Far below what anyone needs: mass that seldom crosses between two regions moves by very little in a sweep.
 */
#define DDSL_FLOW_TOLERANCE 1e-12
/* A sweep keeps this much of the old iterate, so that a cycle does not go round for ever. */
#define DDSL_FLOW_INERTIA 0.02

typedef struct {
    size_t count;
    double *flows;
    const double *before;         /* where a sweep leaves the flows that it started from */
    bool (*sweep)(void *context); /* false if the flows are no longer numbers */
    void *context;
} ddsl_linear_sweep;

typedef enum { DDSL_FLOWS_SETTLED, DDSL_FLOWS_UNSETTLED, DDSL_FLOWS_BROKEN } ddsl_flows_end;

/* Gives up when a mixture does no good, and without memory. Adds to `sweeps`. */
ddsl_flows_end ddsl_settle_flows(const ddsl_linear_sweep *problem, int *sweeps);

#endif
