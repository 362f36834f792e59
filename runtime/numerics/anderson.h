/* Anderson mixing: the combination of a map's last outputs whose residuals cancel best.
 *
 * The weights come from a sample of the entries, so that only the mixing itself runs over whole vectors. */
#ifndef DDSL_NUMERICS_ANDERSON_H
#define DDSL_NUMERICS_ANDERSON_H

#include "numerics/relative.h"

#include <stdbool.h>
#include <stddef.h>

enum { DDSL_ANDERSON_DEPTH = 8, DDSL_ANDERSON_SAMPLE = 256 };

typedef struct {
    size_t count;
    int depth, stored, newest; /* a ring of the last steps */
    double *outputs;           /* depth vectors */
    ddsl_scales scales;        /* none, unless the caller sets them */

    int sample_count, next_replaced;
    size_t sample[DDSL_ANDERSON_SAMPLE];
    double weights[DDSL_ANDERSON_SAMPLE]; /* 1/scale in the last output */
    double residuals[DDSL_ANDERSON_DEPTH][DDSL_ANDERSON_SAMPLE];
    double basis[DDSL_ANDERSON_DEPTH + 1][DDSL_ANDERSON_SAMPLE]; /* room for the least squares */
} ddsl_anderson;

/* The residuals that count are those of the first `held` entries. NULL when out of memory. */
ddsl_anderson *ddsl_anderson_create(size_t count, size_t held);
void ddsl_anderson_destroy(ddsl_anderson *history);

void ddsl_anderson_record(ddsl_anderson *history, const double *input, const double *output);
/* The output of the last step that was recorded, also after forgetting. */
const double *ddsl_anderson_last_output(const ddsl_anderson *history);
void ddsl_anderson_forget(ddsl_anderson *history);

/* The size of a step's residual as a multiple of the last recorded one's. */
double ddsl_anderson_growth(const ddsl_anderson *history, const double *input, const double *output);
/* The largest relative residual of the sample in the last recorded step. */
double ddsl_anderson_sampled_residual(const ddsl_anderson *history);
/* Puts an entry into the sample, and forgets. */
void ddsl_anderson_watch(ddsl_anderson *history, size_t entry);

/* Room for a vector, at the price of the oldest step. */
double *ddsl_anderson_lend(ddsl_anderson *history);

/* A direction in the first `count` entries that one step shrinks by `factor`, and that moves nothing else. */
typedef struct {
    const float *direction;
    size_t count; /* 0 when none is known */
    double factor;
} ddsl_known_mode;

typedef enum { DDSL_UNMIXED, DDSL_MOVED_ALONG_MODE, DDSL_MIXED } ddsl_mixing;

/* Turns `x`, the last output, into the mixture, if that promises to leave less than the share `gain` of the
 * residual. An entry that is not finite in all its parts stays. */
ddsl_mixing ddsl_anderson_mix(ddsl_anderson *history, ddsl_known_mode mode, double gain, double *x);

#endif
