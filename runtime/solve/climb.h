/* Climbs to a local maximum of a function of one variable. The caller evaluates, so that many climbs can
 * share each call of a kernel. */
#ifndef DDSL_SOLVE_CLIMB_H
#define DDSL_SOLVE_CLIMB_H

#include <stdbool.h>

typedef struct {
    double at, value, slope;
} ddsl_sample;

typedef struct {
    double below, above; /* the ends of the range */
    ddsl_sample near;    /* it rises from here towards `far`, so that a maximum lies between them */
    ddsl_sample far;
    ddsl_sample previous; /* the sample before the newest */
    double first_slope, step;

    double next; /* where to evaluate, or the answer when done */
    int samples;
    bool done;
    bool smooth; /* the answer is an end of [0, 1] or has slope 0 */
} ddsl_climb;

/* `start` is at least as high as the points `below` and `above` it, which may equal it. */
ddsl_climb ddsl_climb_from(double below, double start, double above);
/* Takes the function at `next`. A value that is not finite is infeasible. */
void ddsl_climb_on(ddsl_climb *climb, double value, double slope);

#endif
