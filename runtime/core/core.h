/* A solver instance, its calibration, and what it asks of the machine. */
#ifndef DDSL_CORE_CORE_H
#define DDSL_CORE_CORE_H

#include "ddsl/calibration.h"
#include "ddsl/solver.h"

#include <stddef.h>

/* The inside of a solver, shared by its calibration and its backward induction. */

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

/* What the runtime asks of the machine: threads, the time, and large memory. */

/* How many threads the options ask for. Always 1 without OpenMP. */
int ddsl_team_size(const ddsl_options *options);

/* On a clock that never goes back. */
double ddsl_seconds_now(void);

/* Memory that will all be written soon, aligned to a cache line. NULL when there is none. Release it with
 * free. */
void *ddsl_allocate_large(size_t bytes);

/* The arrays of one calibration. Equal arrays share memory, and a call's result is found by its arguments. */

typedef struct ddsl_recipe ddsl_recipe;

/* Computes an array, and returns it from ddsl_keep. */
typedef ddsl_array ddsl_maker(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe);

/* All that an array depends on. */
struct ddsl_recipe {
    ddsl_maker *make;
    const char *name;                 /* for messages */
    ddsl_array source, second_source; /* where it is made from others */
    double numbers[4];
};

typedef struct {
    struct ddsl_store_slot *slots; /* a hash table of both arrays and recipes */
    size_t capacity, used;
    size_t bytes;
    double *draft;
    size_t draft_capacity;
} ddsl_store;

/* The recipe's array, which is made only the first time. After a fault, something harmless. */
ddsl_array ddsl_made(ddsl_setup *setup, const char *where, ddsl_recipe recipe);
/* Room for a maker to work in, until the next call. NULL after a fault. */
double *ddsl_draft(ddsl_setup *setup, const char *where, int size, int columns);
/* The calibration's own copy of these entries. After a fault, something harmless. */
ddsl_array ddsl_keep(ddsl_setup *setup, const char *where, int size, int columns, const double *entries);
ddsl_array ddsl_harmless_array(void);
bool ddsl_same_array(ddsl_array a, ddsl_array b);

void ddsl_clear_store(ddsl_store *store);

/* What the user set, and the state of a calibration. */

typedef struct {
    char *name; /* NAME or SCOPE.NAME */
    double number;
    ddsl_array array; /* has size 0 for a number, and owns its entries */
} ddsl_override;

/* A name that the model has asked for. */
typedef struct {
    ddsl_named_value value;
    const ddsl_override *override; /* or NULL */
    int last_period;               /* that asked for it */
} ddsl_known_name;

struct ddsl_setup {
    ddsl_solver *solver;
    ddsl_override *overrides;
    int override_count;

    /* Of the current calibration. */
    int period;
    bool failed;
    bool looked_ahead; /* a period asked for a value of the next, so all must be calibrated once more */
    ddsl_known_name *names;
    int name_count, name_capacity;
    int next_name; /* periods ask in the same order, so the search starts here */
    ddsl_store store;
};

/* Only the first fault is kept. */
void ddsl_refuse(ddsl_setup *setup, const char *where, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void ddsl_setup_out_of_memory(ddsl_setup *setup);

/* `number` as a whole number from `least` to `most`. Otherwise a fault, and `least`. `what` and `name` are
 * joined to say what it counts. */
int ddsl_whole_number(ddsl_setup *setup, const char *where, const char *what, const char *name, double number,
                      int least, int most);

/* A fault for a name that was set and never asked for. */
void ddsl_check_overrides_used(ddsl_setup *setup);
/* A fault for a schedule that was set, and still changes after the current period, which is stationary. */
void ddsl_check_schedules_settle(ddsl_setup *setup);

void ddsl_clear_warnings(ddsl_solver *solver);
void ddsl_clear_calibration(ddsl_solver *solver);

#endif
