/* A small summary of an EGM line, from which bounds on its value cost no search.
 *
 * By the envelope theorem the slope of the value is the marginal reward, which falls as the control rises. So
 * up to some cash the slope is at least the marginal reward of the highest control so far. */
#ifndef DDSL_SOLVE_OUTLINE_H
#define DDSL_SOLVE_OUTLINE_H

#include "solve/job.h"

enum { DDSL_MOST_KNOTS = 160 };

/* Knot k lies at origin + unit*g, where g is the kth number from 1 on whose last `shift` bits are 0. The
 * knots so crowd towards the least cash, and the bits of a point give its knot. */
struct ddsl_outline {
    double least_cash, origin, unit, per_unit;
    int shift, count;
    double value[DDSL_MOST_KNOTS], rate[DDSL_MOST_KNOTS]; /* at each knot, and the least slope below it */
};

/* For a line that has been published. */
void ddsl_draw_outline(ddsl_line *line);

#endif
