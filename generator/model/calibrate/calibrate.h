/* Calibration: the values that the files give, and the parameters, checks and settings that an era makes of
 * them. */
#ifndef MODEL_CALIBRATE_CALIBRATE_H
#define MODEL_CALIBRATE_CALIBRATE_H

#include "model/lower/lower.h"

/* Where a value comes from, from the lowest precedence to the highest. */
typedef enum { RANK_DEFAULT, RANK_LIBRARY, RANK_MODEL, RANK_PERIOD, RANK_STAGE, RANK_FILE, RANK_SET } Rank;

/* One `name: value` of a calibration. */
typedef struct Entry {
    const char *name;
    Pos pos;
    Node *value;
    Syntax *syntax; /* once it is parsed */
    Rank rank;
    const void *owner; /* the Template, Period or entry of `periods` that alone sees it, or NULL */
    const char *stage; /* the occurrence that alone sees it, or NULL */
    Pos stage_pos;
    bool is_setting, is_schedule, is_used, is_broken;
} Entry;

/* entries.c */

/* Each entry starts as a copy of `like`. */
void add_calibration(Loader *loader, Node *node, Entry like);
void add_defaults(Loader *loader, Declarations declarations, const void *owner, bool is_setting);
/* NAME=VALUE or STAGE.NAME=VALUE, from `--set`. */
void add_assignment(Loader *loader, const char *assignment);
/* Whether any stage or era has an entry of the interned name. */
bool has_entry(const Loader *loader, const char *name);
/* The entry of highest precedence for a stage, or for the era if `stage` is NULL. Marks all it sees as used.
 */
Entry *entry_for(EraBuilder *era, const StageBuilder *stage, const char *name);
Strings entry_names(const Loader *loader, bool only_unused);

/* parameters.c */

/* The parameter of that name, or NULL when the calibration has none. */
Var *value_named(const Scope *scope, const char *name);
/* value_named for a name that must have a value, and is declared or used at `pos`. */
Var *required_value(const Scope *scope, const char *name, Pos pos);
/* An array that has no name in the model. Equal ones are shared. */
Var *derived_array(EraBuilder *era, Recipe recipe, Exprs args, const char *name, Pos pos);
/* A list or a matrix that is written out. NULL after an error. */
Var *written_array(const Scope *scope, Syntax *list, const char *name);
Var *new_setting(EraBuilder *era, const char *name, Expr *value);
Expr *period_number(EraBuilder *era);
bool is_array(const Expr *e);
Exprs exprs_of(int count, Expr *const *items);

/* conditions.c */

/* Whether all parameters in `e` have values, which an error or a missing calibration may prevent. */
bool is_known(Expr *e);
/* Computes a parameter's value from its recipe. After an error it has none. `when` ends each message. */
void compute(Var *parameter, const char *when);
/* Tests a condition on parameters now, and has the solver test it again. False when it is known to fail. */
bool require(const Scope *scope, Expr *holds, Pos pos, Expr *shown, const char *pattern, ...) PRINTF_LIKE(5);
/* array[row, column] with free indices, for require_each. */
Expr *any_entry(const Var *array);
/* Requires a condition at every entry of an array. The first entry that fails is shown after the message. */
void require_each(const Scope *scope, Expr *entry, Expr *holds, const char *message);
void require_count(const Scope *scope, Expr *count, Pos pos, const char *what, int least);
void check_later_periods(EraBuilder *era);

/* settings.c */

/* Checks an era's settings, and stores those that belong to no grid. */
void read_settings(EraBuilder *era);
/* Stores each variable's grid settings in its stage. The model must be valid and wired. */
void resolve_grid_settings(Loader *loader);
/* The stage's settings for a variable's grid, which are added empty if there are none. */
GridSettings *grid_settings_of(Stage *stage, Var *var);
void report_unused_values(Loader *loader);
/* The real field that a setting such as `n_a` or `a_max` is about, in `stage` if possible, or NULL. */
Var *grid_variable(const EraBuilder *era, const StageBuilder *stage, const char *setting);

#endif
