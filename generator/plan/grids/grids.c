/* The grid of each variable, and the axes of each table. A grid's size, ends and spacing come from its
 * settings, from those of the same quantity under another name, or from the transitions. */
#include "plan/grids/grids.h"

#include <math.h>

enum { DEFAULT_COUNT = 200 };

typedef struct {
    Var *var;
    const char *name;
    Expr *floor, *ceiling;
    bool in_domain; /* `floor` and `ceiling` are the ends of the variable's domain */
    Expr *parts[GRID_PARTS];
} Extent;

const char *grid_name_of(const Var *var) {
    if (!var->domain || var->domain->kind == DOMAIN_FINITE)
        return NULL;
    if (is_chain(shock_behind(var)))
        return NULL;
    Var *owner = (Var *)var;
    if (!given_grid_setting(var, GRID_MAX, false, &owner) &&
        !given_grid_setting(var, GRID_MIN, false, &owner))
        given_grid_setting(var, GRID_COUNT, false, &owner);
    return owner->name;
}

static bool is_finite_now(Expr *e) {
    return isfinite(expr_evaluate(e));
}

static Expr *guess_upper_end(Plan *plan, const Extent *extent, bool warn) {
    Expr *linked = given_grid_setting(extent->var, GRID_MAX, true, NULL);
    if (linked)
        return linked;
    Expr *lo = extent->parts[GRID_MIN];
    Expr *hi = expr_add(lo ? lo : expr_number(0), expr_number(guess_span(plan, extent->var)));
    if (warn)
        warning_at(extent->var->pos, "nothing says how large `%s` gets, so its grid ends at %s: set `%s`",
                   extent->var->name, is_finite_now(hi) ? format("%g", expr_evaluate(hi)) : expr_text(hi),
                   grid_setting_name(extent->name, GRID_MAX));
    return hi;
}

/* Fills in the count and both ends. Returns whether the lower end is only a guess. */
static bool complete_extent(Plan *plan, Extent *extent, bool warn) {
    Expr **parts = extent->parts;
    parts[GRID_COUNT] = given_grid_setting(extent->var, GRID_COUNT, false, NULL);
    if (!parts[GRID_COUNT])
        parts[GRID_COUNT] = given_grid_setting(extent->var, GRID_COUNT, true, NULL);
    if (!parts[GRID_COUNT])
        parts[GRID_COUNT] = expr_number(DEFAULT_COUNT);
    if (!parts[GRID_MIN])
        parts[GRID_MIN] = derived_end(plan, extent->var, GRID_MIN);
    parts[GRID_MAX] = derived_end(plan, extent->var, GRID_MAX);
    if (!parts[GRID_MAX])
        parts[GRID_MAX] = guess_upper_end(plan, extent, warn);
    if (parts[GRID_MIN])
        return false;
    parts[GRID_MIN] = expr_neg(expr_unary(OP_ABS, parts[GRID_MAX]));
    return true;
}

/* A derived range may have no width, as when a shock has no variance. It then gets a thousandth of its size,
 * or 0.001 if it is only 0. */
static void ensure_width(Extent *extent) {
    Expr *lo = extent->parts[GRID_MIN];
    Expr *hi = extent->parts[GRID_MAX];
    if (given_grid_setting(extent->var, GRID_MAX, false, NULL) ||
        hi == reached_domain_end(extent->var, GRID_MAX))
        return;
    Expr *size = expr_binary(OP_MAX, expr_unary(OP_ABS, lo), expr_unary(OP_ABS, hi));
    Expr *least = expr_mul(expr_number(1e-3), expr_ifelse(size, size, expr_number(1)));
    extent->parts[GRID_MAX] = expr_binary(OP_MAX, hi, expr_add(lo, least));
}

/* A formula may have no value at an open end of a domain, so the grid stops just inside. */
static void leave_open_ends(Extent *extent) {
    const Domain *domain = extent->var->domain;
    Expr *lo = expr_binary(OP_MAX, extent->parts[GRID_MIN], extent->floor);
    Expr *hi = expr_binary(OP_MIN, extent->parts[GRID_MAX], extent->ceiling);
    Expr *margin = expr_mul(expr_number(1e-12), expr_add(expr_unary(OP_ABS, lo), expr_unary(OP_ABS, hi)));
    if (domain->kind == DOMAIN_REAL && domain->lo_open && is_finite_now(extent->floor))
        extent->floor = expr_add(extent->floor, margin);
    if (domain->kind == DOMAIN_REAL && domain->hi_open && is_finite_now(extent->ceiling))
        extent->ceiling = expr_sub(extent->ceiling, margin);
}

static Var *build_grid(Extent *extent, double spacing) {
    Era *era = extent->var->stage->era;
    Pos pos = extent->var->pos;
    Expr **parts = extent->parts;
    ensure_width(extent);
    parts[GRID_SPACING] = given_grid_setting(extent->var, GRID_SPACING, false, NULL);
    if (!parts[GRID_SPACING])
        parts[GRID_SPACING] = expr_number(spacing);
    for (int part = 0; part < GRID_PARTS; part++) {
        const char *setting = grid_setting_name(extent->name, part);
        Expr *given = given_grid_setting(extent->var, part, false, NULL);
        bool follows_setting = given && given->op == OP_VAR && same_string(given->var->name, setting) &&
                               exprs_contain(expr_find(parts[part], OP_VAR), given);
        parts[part] = follows_setting ? parts[part] : setting_with_default(era, setting, pos, parts[part]);
    }
    if (extent->in_domain)
        leave_open_ends(extent);
    const char *name = format("%s_grid", extent->name);
    if (extent->var->domain->kind == DOMAIN_INTEGER) {
        Expr *first = expr_unary(OP_CEIL, expr_binary(OP_MAX, parts[GRID_MIN], extent->floor));
        Expr *last = expr_unary(OP_CEIL, expr_binary(OP_MIN, parts[GRID_MAX], extent->ceiling));
        return array_from_range(era, name, pos, first,
                                expr_binary(OP_MAX, last, expr_add(first, expr_number(1))));
    }
    Expr *args[] = {parts[GRID_COUNT],   parts[GRID_MIN], parts[GRID_MAX],
                    parts[GRID_SPACING], extent->floor,   extent->ceiling};
    Var *nodes = array_from_call(era, name, pos, "ddsl_grid", extent->name, expr_evaluate(parts[GRID_COUNT]),
                                 COUNT_OF(args), args);
    Grid grid = {extent->name,    nodes->rows,         parts[GRID_MIN],
                 parts[GRID_MAX], parts[GRID_SPACING], extent->floor};
    nodes->grid = nodes->grid ? nodes->grid : arena_copy(&grid, sizeof grid);
    return nodes;
}

/* The grid, with a few more nodes out to the limits of the variable where its settings stop short of them. */
static Var *reach_limits(const Extent *extent, Var *grid) {
    bool reached = (extent->parts[GRID_MIN] == extent->floor || expr_is(extent->floor, -INFINITY)) &&
                   expr_is(extent->ceiling, INFINITY);
    if (reached || extent->var->domain->kind == DOMAIN_INTEGER)
        return grid;
    return refined_grid(extent->var->stage->era, format("%s_nodes", extent->name), "ddsl_grid_to_limits", 0,
                        3, (Expr *[]){grid->expr, extent->floor, extent->ceiling});
}

Var *post_decision_grid(Plan *plan, Var *field, bool same_quantity, Expr *floor, Expr *ceiling) {
    Extent extent = {field, grid_name_of(field), floor, ceiling, false, {0}};
    Expr *given = same_quantity ? given_grid_setting(field, GRID_MIN, false, NULL) : NULL;
    extent.parts[GRID_MIN] = given || !is_finite_now(floor) ? given : floor;
    if (!same_quantity && !extent.parts[GRID_MIN]) {
        Expr *lo = derived_end(plan, field, GRID_MIN);
        extent.parts[GRID_MIN] = lo ? expr_binary(OP_MIN, lo, expr_number(0)) : NULL;
    }
    /* Policies bend most near the borrowing limit, or near 0 while that is unknown. */
    bool guessed = complete_extent(plan, &extent, true);
    if (!same_quantity)
        extent.name = format("%s_post", extent.name);
    return reach_limits(&extent, build_grid(&extent, guessed ? -3 : 3));
}

Axis axis_for(Plan *plan, Var *var, GridUse use) {
    Era *era = var->stage->era;
    if (var->kind == VAR_INDEX) {
        Expr *count = var->count;
        if (count->free.count) {
            error_at(var->stage->bellman_pos,
                     "a real control is chosen for each value of `%s`, whose number depends on the state: "
                     "give it a "
                     "fixed finite domain and a constraint",
                     var->loop->name);
            count = expr_number(1);
        }
        Expr *last = expr_sub(count, expr_number(1));
        return (Axis){
            var, array_from_range(era, format("%s_range", var->name), var->pos, expr_number(0), last), false};
    }
    if (var->domain->kind == DOMAIN_FINITE)
        return (Axis){var, var->domain->members, false};
    /* A control that is passed on unchanged shares the grid of its poststate. */
    Var *field = var->kind == VAR_CONTROL ? field_behind(var) : NULL;
    if (field)
        return (Axis){var, axis_for(plan, field, use).nodes, true};
    if (is_chain(shock_behind(var)))
        return (Axis){var, chain_nodes(plan, var), true};
    Extent extent = {
        var, grid_name_of(var), reached_domain_end(var, GRID_MIN), reached_domain_end(var, GRID_MAX), true,
        {0}};
    bool guessed = complete_extent(plan, &extent, use != GRID_FORWARD);
    bool has_floor = is_finite_now(extent.floor);
    bool has_ceiling = is_finite_now(extent.ceiling);
    double spacing = !has_floor           ? (guessed ? -2 : 1)
                     : use == GRID_ACROSS ? (has_ceiling ? 1 : 2)
                     : has_ceiling        ? 2
                                          : 3;
    Var *grid = build_grid(&extent, spacing);
    return (Axis){var, use == GRID_ALONG ? reach_limits(&extent, grid) : grid, true};
}

void add_axes_across(Plan *plan, Axes *axes, Vars vars) {
    int first = axes->count;
    vec_each (i, vars) {
        Axis axis = axis_for(plan, vars.items[i], GRID_ACROSS);
        vec_push(axes, axis);
        /* In the order of their grids, so that equal tables of different stages look equal. */
        for (int k = axes->count - 1; k > first && axes->items[k - 1].nodes->id > axis.nodes->id; k--) {
            axes->items[k] = axes->items[k - 1];
            axes->items[k - 1] = axis;
        }
    }
}

/* Interpolation along a line is of a higher order, so it goes to the state that needs it most: a real one
 * that choices move, with a floor and no ceiling, and with many nodes. */
static double fitness_along(Plan *plan, Var *var) {
    Axis axis = axis_for(plan, var, GRID_ACROSS);
    if (!axis.real || var->domain->kind != DOMAIN_REAL)
        return axis.real ? 0 : axis.nodes->rows * 1e-9 + 1e-3;
    double fitness = axis.nodes->rows * (var->range.hi > 1e300 ? 4 : 1);
    return shock_behind(var) ? 1 + fitness * 1e-9 : 2 + fitness;
}

Axes axes_along_best(Plan *plan, Vars vars) {
    Axes axes = {0};
    Var *best = NULL;
    vec_each (i, vars)
        if (!best || fitness_along(plan, vars.items[i]) > fitness_along(plan, best))
            best = vars.items[i];
    Vars others = {0};
    vec_each (i, vars)
        if (vars.items[i] != best)
            vec_push(&others, vars.items[i]);
    if (best)
        vec_push(&axes, axis_for(plan, best, GRID_ALONG));
    add_axes_across(plan, &axes, others);
    return axes;
}

Table *tabulate(Plan *plan, Stage *stage, const char *name, const char *purpose, Expr *formula) {
    Table *table = table_new(TABLE_VALUE, stage, name, purpose, axes_along_best(plan, formula->free));
    table->formula = formula;
    return table;
}
