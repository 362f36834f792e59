/* The inside of a solver, shared by its calibration and its backward induction. */
#ifndef DDSL_CORE_INSTANCE_H
#define DDSL_CORE_INSTANCE_H

#include "ddsl/solver.h"

struct ddsl_solver {
    const ddsl_model *model;
    ddsl_setup *setup; /* what the user set, and the arrays of the calibration */
    bool calibrated;
    bool solved, has_values; /* of this calibration */
    int period_count;
    ddsl_period *periods;
    ddsl_era_settings settings; /* of the last era */

    struct ddsl_storage *storage; /* the tables' memory: NULL until a solve lays it out */
    void (*free_storage)(struct ddsl_storage *storage);
    struct ddsl_start *start; /* the last stationary solution, in one allocation, or NULL */

    bool skips_check;
    ddsl_check_result check;

    char error[1024];
    char **warnings;
    int warning_count;
    bool lost_warning; /* for want of memory */
};

/* Records the message and returns `status`. `where` may be NULL. */
ddsl_status ddsl_fail(ddsl_solver *solver, ddsl_status status, const char *where, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* A repeat is dropped. */
void ddsl_warn(ddsl_solver *solver, const char *where, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
ddsl_status ddsl_lacks_memory(ddsl_solver *solver);

/* As ddsl_set, from NAME=VALUE. */
ddsl_status ddsl_assign(ddsl_solver *solver, const char *text);

/* Frees the tables, as a new calibration must. */
void ddsl_release_storage(ddsl_solver *solver);

#endif
