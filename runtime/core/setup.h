/* What the user set, and the state of a calibration. */
#ifndef DDSL_CORE_SETUP_H
#define DDSL_CORE_SETUP_H

#include "core/instance.h"
#include "core/store.h"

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
