/* The solution of one stage at given decision states. */
#ifndef DDSL_FORWARD_EVALUATE_H
#define DDSL_FORWARD_EVALUATE_H

#include "forward/walk.h"

typedef enum {
    DDSL_COLUMN_VALUE,
    DDSL_COLUMN_CONTROL,
    DDSL_COLUMN_SELECTOR,
    DDSL_COLUMN_BRANCH, /* the probability of a branch */
    DDSL_COLUMN_OPTION, /* the probability of one member of a finite control */
} ddsl_column_kind;

typedef struct {
    char *name;
    ddsl_column_kind kind;
    int slot;                  /* of a control, or of an option's control */
    const char *const *labels; /* then the entries are positions in this list */
    int label_count;
    double *at; /* NaN where it does not apply */
} ddsl_column;

/* V comes first. It is NaN at a point outside the domain. */
typedef struct {
    int count;
    ddsl_column *columns;
} ddsl_answers;

typedef struct {
    int period, stage;
    int64_t count;
    /* Writes each state of the points from `first` to `first + n`. It may run on several threads. */
    void (*fill)(const void *context, int64_t first, int n, double *const *states);
    const void *context;
    bool exact;        /* search anew at each point */
    bool every_option; /* give the probabilities of a long list of options too, unless a hard max picks one */
    bool without_value; /* after a policy-only solve. V is then 0 inside the domain. */
} ddsl_query;

/* The answers need to be freed also after a failure. With no points they only name the columns. */
ddsl_status ddsl_evaluate(ddsl_solver *solver, const ddsl_options *options, const ddsl_query *query,
                          ddsl_answers *answers);
void ddsl_free_answers(ddsl_answers *answers);

#endif
