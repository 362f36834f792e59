/* The calibration: what the files give, and the parameters and checks that an era makes of it. */
#ifndef MODEL_VALUES_H
#define MODEL_VALUES_H

#include "model/scope.h"

enum { MOST_MEMBERS = 1000000, MOST_PERIODS = 1000000, MOST_STAGES = 1000, MOST_STAGES_IN_ALL = 5000 };
/* Of a set that is searched for repeats, since each member is compared with all before it. */
enum { MOST_COMPARED_MEMBERS = 1000 };

/* Later wins. */
typedef enum { RANK_DEFAULT, RANK_LIBRARY, RANK_MODEL, RANK_PERIOD, RANK_STAGE, RANK_FILE, RANK_SET } Rank;

typedef struct Entry {
    const char *name;
    Pos pos;
    Node *value;
    Syntax *syntax; /* once it is parsed */
    Rank rank;
    const void *owner; /* the Template, Period or period entry that alone sees it, or NULL */
    const char *stage; /* the occurrence that alone sees it, or NULL */
    Pos stage_pos;
    bool is_setting, is_schedule, is_used, is_broken;
} Entry;

/* calibration.c */

/* Each entry starts as a copy of `like`. */
void add_calibration(Loader *loader, Node *node, Entry like);
void add_defaults(Loader *loader, Declarations declarations, const void *owner, bool is_setting);
void add_assignment(Loader *loader, const char *assignment);
/* The entry that wins for a stage, or for the era when `stage` is NULL. All that it sees count as used. */
Entry *entry_for(EraDraft *era, const StageDraft *stage, const char *name);
Strings entry_names(const Loader *loader, bool only_unused);

/* parameters.c */

/* The parameter of that name, or NULL when the calibration has none. */
Var *value_named(const Scope *scope, const char *name);
/* The same for a name that must have a value, and is declared or used at `pos`. */
Var *required_value(const Scope *scope, const char *name, Pos pos);
/* An array that has no name in the model. Equal ones are shared. */
Var *derived_array(EraDraft *era, Recipe recipe, Exprs args, const char *name, Pos pos);
/* A list or a matrix that is written out. NULL after a fault. */
Var *written_array(const Scope *scope, Syntax *list, const char *name);
Var *new_setting(EraDraft *era, const char *name, Expr *value);
Expr *period_number(EraDraft *era);
bool is_array(const Expr *e);
Exprs exprs_of(int count, Expr *const *items);

/* checks.c */

/* Whether it has a value: no fault, and no missing calibration, stands in the way. */
bool is_known(Expr *e);
/* Computes a parameter's value from its recipe. After a fault it has none. `when` ends each message. */
void compute(Var *parameter, const char *when);
/* Tests a condition on parameters now, and has the solver test it again. False when it is known to fail. */
bool require(const Scope *scope, Expr *holds, Pos pos, Expr *shown, const char *pattern, ...) PRINTF_LIKE(5);
/* Stands for each entry of an array in turn, whatever size that is set to. */
Expr *any_entry(const Var *array);
/* Requires a condition on such an entry, which follows the message. */
void require_each(const Scope *scope, Expr *entry, Expr *holds, const char *message);
void require_count(const Scope *scope, Expr *count, Pos pos, const char *what, int least);
void check_later_periods(EraDraft *era);

/* settings.c */

/* Checks an era's settings, and stores those that belong to no grid. */
void read_settings(EraDraft *era);
/* Stores each variable's grid settings in its stage. The model must be valid and wired. */
void resolve_grid_settings(Loader *loader);
void report_unused_values(Loader *loader);
/* The real variable that a setting such as `n_a` or `a_max` is about, nearest to `stage` first, or NULL. */
Var *grid_variable(const EraDraft *era, const StageDraft *stage, const char *setting);

#endif
