/* A solver instance and its calibration, for the rest of the runtime. */
#ifndef DDSL_CORE_CORE_H
#define DDSL_CORE_CORE_H

#include "ddsl/calibration.h"
#include "ddsl/solver.h"

#include <stddef.h>
#include <stdint.h>

struct ddsl_solver {
    const ddsl_model *model;
    ddsl_setup *setup; /* the overrides, and the arrays of the calibration */
    bool calibrated;
    bool solved, has_values; /* under the current calibration */
    int period_count;
    ddsl_period *periods;
    ddsl_era_settings settings; /* of the last era */

    struct ddsl_storage *storage; /* the tables' memory: NULL until a solve lays it out */
    void (*free_storage)(struct ddsl_storage *storage);
    struct ddsl_start *start; /* the last stationary solution, in one allocation, or NULL */

    bool skips_check;
    ddsl_check_result check;

    char error[1024];
    const char *error_text; /* within `error`, after the position and the kind. Valid after a failure. */
    char **warnings;
    int warning_count;
    bool lost_warning; /* one was dropped, because memory ran out */
};

/* Records the message and returns `status`. `where` may be NULL. */
ddsl_status ddsl_fail(ddsl_solver *solver, ddsl_status status, const char *where, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
/* Records a warning, unless an equal one has been recorded. */
void ddsl_warn(ddsl_solver *solver, const char *where, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
ddsl_status ddsl_out_of_memory(ddsl_solver *solver);
void ddsl_clear_warnings(ddsl_solver *solver);

/* As ddsl_set, from NAME=VALUE. */
ddsl_status ddsl_assign(ddsl_solver *solver, const char *text);

/* Frees the tables, as a new calibration must. */
void ddsl_release_storage(ddsl_solver *solver);

/* Threads, the clock and large memory */

/* The monotonic clock. */
double ddsl_seconds_now(void);

/* Memory that will all be written soon, aligned to a cache line. NULL when there is none. Release it with
 * free. */
void *ddsl_allocate_large(size_t bytes);

/* The cache of a calibration's arrays. Equal arrays are interned, so that they share memory, and computed
 * arrays are memoised by their arguments, so that like periods compute them once. */

typedef struct ddsl_array_key ddsl_array_key;

/* Computes an array, and returns the result of ddsl_intern_array on it. */
typedef ddsl_array ddsl_array_builder(ddsl_setup *setup, const char *where, const ddsl_array_key *key);

/* All that a computed array depends on. */
struct ddsl_array_key {
    ddsl_array_builder *make;
    const char *name;                 /* for messages */
    ddsl_array source, second_source; /* interned arrays, or zeroed */
    double numbers[4];
};

typedef struct {
    struct ddsl_cache_slot *slots; /* one hash table for interned arrays and for keys */
    size_t capacity, used;
    size_t bytes;
    double *scratch;
    size_t scratch_capacity;
} ddsl_array_cache;

/* The array for this key, which is computed only the first time. After an error, a placeholder. */
ddsl_array ddsl_cached_array(ddsl_setup *setup, const char *where, ddsl_array_key key);
/* Memory for a builder to work in, valid until the next call. NULL after an error. */
double *ddsl_scratch_array(ddsl_setup *setup, const char *where, int size, int columns);
/* The cache's one copy of these entries. After an error, a placeholder, and `entries` may then be NULL. */
ddsl_array ddsl_intern_array(ddsl_setup *setup, const char *where, int size, int columns,
                             const double *entries);
/* The list [0, 1], which generated code can go on with after an error. */
ddsl_array ddsl_placeholder_array(void);
bool ddsl_same_array(ddsl_array a, ddsl_array b);

void ddsl_clear_array_cache(ddsl_array_cache *cache);

/* Overrides, which are the values that the user set, and the state of a calibration */

typedef struct {
    char *name; /* NAME or SCOPE.NAME */
    double number;
    ddsl_array array; /* has size 0 for a number, and owns its entries */
} ddsl_override;

/* A name that the model has asked for. */
typedef struct {
    ddsl_named_value value;
    const ddsl_override *override; /* or NULL */
    int last_period;               /* the last that asked for the name */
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
    ddsl_array_cache cache;
};

/* Fails the calibration. Only the first error is kept. */
void ddsl_setup_error(ddsl_setup *setup, const char *where, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
void ddsl_setup_out_of_memory(ddsl_setup *setup);

/* `number` as a whole number from `least` to `most`. Otherwise records an error, which calls the number
 * `what` followed by `name`, and returns `least`. */
int ddsl_whole_number(ddsl_setup *setup, const char *where, const char *what, const char *name, double number,
                      int least, int most);

/* Records an error for an override that the model never asked for. */
void ddsl_check_overrides_used(ddsl_setup *setup);
/* Records an error for an overriding schedule that changes after the current period, which is stationary. */
void ddsl_check_schedules_constant(ddsl_setup *setup);

/* threads.c */

/* How many threads the options ask for. Always 1 without OpenMP. */
int ddsl_thread_count(const ddsl_options *options);

typedef struct {
    int64_t task_count;
    int threads;
    /* `thread` is below `threads`, and no two tasks run at once with the same one. */
    void (*work)(void *context, int thread, int64_t task);
    /* Follows a task's `work` on its thread, for one task at a time. A failure cancels the tasks that have
     * not been collected yet. */
    ddsl_status (*collect)(void *context, int thread, int64_t task);
    void *context;
} ddsl_tasks;

/* Collects in the order of the tasks, so that the number of threads changes no sum and no reported error. */
ddsl_status ddsl_run_tasks(const ddsl_tasks *tasks);
/* For tasks of uneven length: an idle thread takes the next task, and each is collected when it ends.
 * `collect` may be NULL, and then a thread takes several neighbouring tasks at a time. */
ddsl_status ddsl_run_tasks_unordered(const ddsl_tasks *tasks);

static inline int64_t ddsl_tasks_for(int64_t items, int per_task) {
    return (items + per_task - 1) / per_task;
}

static inline int ddsl_items_of_task(int64_t items, int per_task, int64_t task) {
    return items - task * per_task < per_task ? (int)(items - task * per_task) : per_task;
}

static inline void ddsl_show_progress(const ddsl_options *options, const char *what, double fraction) {
    if (options->progress)
        options->progress(options->context, what, fraction);
}

#endif
