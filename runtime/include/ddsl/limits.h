/* The limits and thresholds on which the generator, the generated code and the runtime must agree. */
#ifndef DDSL_LIMITS_H
#define DDSL_LIMITS_H

enum {
    /* The most points in one call of a kernel. Temporaries of this length stay in the first-level cache. */
    DDSL_BLOCK = 256,
    /* The states of one table. */
    DDSL_MAX_AXES = 16,
    /* The real controls of one maximum. */
    DDSL_MAX_CONTROLS = 6,
    /* The states of a value that the check after a solve covers, and the poststates that it follows. */
    DDSL_MAX_CHECKED_STATES = 24,
    DDSL_MAX_CHECKED_FIELDS = 6,
    /* The periods of one era, and of a simulation. */
    DDSL_MAX_PERIODS = 1000000,
    /* The nodes of one grid, and the members of a range or a linspace at run time. */
    DDSL_MAX_GRID_NODES = 10000000,
    /* The members of a finite set as a model writes it, and the nodes of an equiprobable or Monte Carlo rule.
     */
    DDSL_MAX_MEMBERS = 1000000,
    /* The nodes of a stage's grids together, beyond which they are thinned: for the stationary distribution,
     * for the distribution of one period, and for a frame of the C API. */
    DDSL_MAX_STATIONARY_NODES = 1 << 20,
    DDSL_MAX_HISTOGRAM_NODES = 1 << 25,
    DDSL_MAX_FRAME_NODES = 1 << 23,
    /* The entries of a transition matrix that are not 0. */
    DDSL_MAX_TRANSITIONS = 1 << 28,
};

/* What EGM stores for an unbounded control: one that would be infinite, because W' = 0. */
#define DDSL_SATED 1e30
/* A control from here on counts as unbounded. The margin allows for interpolation towards DDSL_SATED. */
#define DDSL_UNBOUNDED_CONTROL (DDSL_SATED / 1e3)

/* The fraction of the gap between two members of a finite set by which a number may miss a member. */
#define DDSL_MEMBER_TOLERANCE 1e-6

/* Probabilities are rescaled to sum to 1: silently if the sum is off by at most DDSL_PROBABILITY_ROUNDING,
 * and with a warning up to DDSL_PROBABILITY_TOLERANCE, which admits 0.333 three times. Beyond that is an
 * error. */
#define DDSL_PROBABILITY_ROUNDING 1e-9
#define DDSL_PROBABILITY_TOLERANCE (1e-3 + 1e-12)

#endif
