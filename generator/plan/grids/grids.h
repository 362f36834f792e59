/* Discretisation: the nodes of each shock, the grid of each state, and interpolation on tables. */
#ifndef PLAN_GRIDS_GRIDS_H
#define PLAN_GRIDS_GRIDS_H

#include "plan/core/core.h"

/* quantities.c */

/* A real or integer variable, as a node of the graph of transitions. */
typedef struct Quantity {
    Var *var;
    Expr *given[GRID_PARTS];             /* by settings or a methodization, for this very variable */
    Expr *definition;                    /* by a transition that is no identity, or NULL */
    VEC(struct Quantity *) same, linked; /* its neighbours by identities, and by any transitions */
    Vars sources, sources_before; /* passed on to it unchanged, in its period and from the one before */
    Expr *chain;                  /* its Markov chain, cached by markov.c */
    Var *chain_before;            /* the chain of the period before */
    Expr *ends[GRID_PARTS];       /* the range that its definition or law gives, cached by ranges.c */
    bool asked[GRID_PARTS];
} Quantity;
typedef VEC(Quantity *) Quantities;

/* Builds the graph. Call it before any other function of this folder. */
void find_quantities(Plan *plan);
bool has_finite_domain(const Var *var);
/* The variables that are the same quantity, or that transitions link to it: nearest first, from `var`. */
Quantities relatives(const Var *var, bool through_transitions);
/* A grid setting that is given for the variable, or for the nearest that is the same quantity, or NULL. With
 * `through_transitions`, the largest among those that transitions link to it. `owner` may be NULL. */
Expr *given_grid_setting(const Var *var, GridPart part, bool through_transitions, Var **owner);
/* `e` in the era's own parameters: those of the same names, or else their present values. */
Expr *as_seen_from(Era *era, Expr *e);
/* The poststates through which the quantity comes to the variable's era from a period before. */
Vars fields_from_before(const Var *var);
/* Whether any transition gives the quantity a value of its own. */
bool is_set_by_formula(const Var *var);
/* The poststate that is the same quantity as a control, or NULL. */
Var *field_behind(const Var *control);
/* The shock that is the same quantity as `var`, or NULL. */
Var *shock_behind(const Var *var);

/* markov.c */

enum { DEFAULT_NODES = 7 };
/* The number of a real shock's nodes, by its methodization or the setting `n_nodes`. */
Expr *node_count(const Var *shock, double fallback);
/* An error, unless `argument` of the shock's law depends on parameters only, as `rule` needs. */
bool must_be_constant(const Var *shock, Expr *argument, const char *rule);
/* Whether the law is normal, lognormal or uniform. */
bool is_iid_real(const Law *law);
/* Whether the shock is discretised as a Markov chain. */
bool is_chain(const Var *shock);
/* The values of a variable that is the same quantity as such a shock. Before the draw they are those of the
 * period before. */
Var *chain_nodes(Plan *plan, Var *var);
/* Three standard deviations from the shock's mean. */
Expr *chain_end(Plan *plan, Var *shock, GridPart end);
Loop *loop_for_chain(Plan *plan, Var *shock);
/* For a draw that starts a chain, over that chain's nodes. NULL for any other shock. */
Loop *loop_for_chain_start(Plan *plan, Var *shock);

/* hard_choices.c */

/* Whether `var` decides a hard choice, in its own stage or through the states of later ones. */
ddsl_decides what_it_decides(Plan *plan, const Var *var);
/* How many real shocks of the era decide a hard choice under every calibration. */
int decisive_shock_count(Plan *plan, const Era *era);
/* The condition, in parameters, that a logit scale of the stage is 0. NULL if no draw depends on that. */
Expr *zero_scale_condition(Plan *plan, const Stage *stage);

/* quadrature.c */

/* New loops each time, the outermost first. A vector law may need several. */
Loops loops_for_shock(Plan *plan, Var *shock);
/* Over the Gauss-Hermite nodes of a standard normal, with the node as the value of `var`. */
Loop *loop_for_standard_normal(Var *var, int count);

/* ranges.c */

/* An end of the variable's own domain in parameters, which may be infinite. */
Expr *domain_end(const Var *var, GridPart end);
/* domain_end, widened to the same end in the period before, if a field brings the quantity from there. */
Expr *reached_domain_end(Var *var, GridPart end);
/* One end of the variable's range, from settings, domains and transitions, with every value that the period
 * before can leave. NULL if nothing bounds it. */
Expr *derived_end(Plan *plan, Var *var, GridPart end);
/* The width of a grid that nothing bounds: a power of ten that is at least 30 times what transitions add to
 * the variable, and 10 times its first value. It is 100 in place of 1 or 10, and where neither shows. */
double guess_span(const Plan *plan, const Var *var);

/* grids.c */

typedef enum {
    GRID_ALONG,   /* axis 0 of a table */
    GRID_ACROSS,  /* any other axis */
    GRID_FORWARD, /* only distributions and stored policies use it */
} GridUse;

/* For a field, a control, a shock or an index. */
Axis axis_for(Plan *plan, Var *var, GridUse use);
/* The x of the settings n_x, x_min and x_max that move the variable's grid, or NULL. */
const char *grid_name_of(const Var *var);
/* The grid of a post-decision state between `floor` and `ceiling`. It is the poststate `field`, or else, if
 * not `same_quantity`, only feeds it. */
Var *post_decision_grid(Plan *plan, Var *field, bool same_quantity, Expr *floor, Expr *ceiling);
/* Axes for these variables, with the best for axis 0 first. */
Axes axes_along_best(Plan *plan, Vars vars);
/* Appends axes after the first. */
void add_axes_across(Plan *plan, Axes *axes, Vars vars);
/* A table of `formula` over its own variables. */
Table *tabulate(Plan *plan, Stage *stage, const char *name, const char *purpose, Expr *formula);

/* interpolation.c */

/* The value of a table of values or maxima, in the variables of its axes. */
Expr *table_value(Table *table);
/* The stage's V[<] in its arrival fields, as a predecessor reads it: from its table, if it has one. */
Expr *arrival_as_read(StagePlan *stage);
/* A placeholder for the number of a line, or for the point on it, in what is passed to across_lines. */
Var *line_variable(void);
/* Interpolates between the lines of a table. `on_line` is in `line`, in `along`, which stands for `x`, and in
 * the variables of the other axes, which it finds at their nodes. */
Expr *across_lines(const Table *table, Expr *on_line, Var *line, Var *along, Expr *x);
/* If `e` is the interpolation along one such axis, its OP_CORNER, and in `term` what is interpolated. */
Expr *corner_of(Expr *e, Expr **term);
/* Which node of the axis its variable is at. */
Expr *position_of_node(Axis axis);
/* The number of the line on which the variables of the axes after the first lie exactly, or -1. */
Expr *line_at_nodes(const Table *table);

#endif
