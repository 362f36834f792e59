/* A table of numerical maxima, for any problem. Each control is normalised to a fraction s of its feasible
 * interval, x = (1 - s)*lo + s*hi. The runtime then searches the unit cube, and the envelope theorem gives V'
 * as the objective's slope at a fixed s, even where a bound binds. */
#include "plan/methods/methods.h"

#include <math.h>

static bool may_be_infinite(Expr *e) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes)
        if (!nodes.items[i]->arity && !nodes.items[i]->free.count && isinf(expr_evaluate(nodes.items[i])))
            return true;
    return false;
}

static Expr *is_infinite(Expr *end) {
    return may_be_infinite(end) ? expr_binary(OP_EQ, expr_unary(OP_ABS, end), expr_number(INFINITY))
                                : expr_number(0);
}

/* scale*s/(1 + 1e-9 - s), which goes from 0 to 1e9*scale as the fraction s goes from 0 to 1. */
static Expr *stretched(Expr *fraction, Expr *scale) {
    return expr_mul(scale, expr_div(fraction, expr_sub(expr_number(1 + 1e-9), fraction)));
}

static Expr *half_span(Var *nodes) {
    Expr *last = expr_entry(nodes, expr_sub(expr_unary(OP_SIZE, nodes->expr), expr_number(1)));
    return expr_mul(expr_number(0.5), expr_sub(last, expr_entry(nodes, expr_number(0))));
}

static Expr *control_at(Expr *fraction, const Bounds *bounds, Expr *scale) {
    Expr *rest = expr_sub(expr_number(1), fraction);
    Expr *between = expr_add(expr_mul(rest, bounds->lo), expr_mul(fraction, bounds->hi));
    Expr *no_floor = is_infinite(bounds->lo);
    return expr_ifelse(is_infinite(bounds->hi),
                       expr_add(expr_ifelse(no_floor, expr_neg(stretched(rest, scale)), bounds->lo),
                                stretched(fraction, scale)),
                       expr_ifelse(no_floor, expr_sub(bounds->hi, stretched(rest, scale)), between));
}

static Expr *at_infinite_end(Expr *fraction, const Bounds *bounds) {
    return expr_binary(
        OP_OR, expr_binary(OP_AND, is_infinite(bounds->hi), expr_binary(OP_EQ, fraction, expr_number(1))),
        expr_binary(OP_AND, is_infinite(bounds->lo), expr_binary(OP_EQ, fraction, expr_number(0))));
}

/* The grid between whose nodes the objective interpolates a table at exactly this control, or NULL. */
static Var *nodes_read_at(Expr *objective, const Var *control) {
    Exprs cells = expr_find(objective, OP_CELL);
    vec_each (i, cells)
        if (cells.items[i]->args[1] == control->expr)
            return cells.items[i]->args[0]->var;
    return NULL;
}

/* The grid of a poststate that is this very control, and that would not be axis 0 of a table of the
 * continuation. Or NULL. */
static Var *nodes_passed_on(const Problem *problem, const Var *control) {
    Exprs perches = expr_find(problem->objective, OP_NEXT);
    vec_each (i, perches) {
        const Branch *branch = perches.items[i]->ref;
        Vars fields = {0};
        Var *own = NULL;
        vec_each (j, branch->fields) {
            if (perches.items[i]->args[j]->free.count)
                vec_push(&fields, branch->fields.items[j].var);
            own = perches.items[i]->args[j] == control->expr ? branch->fields.items[j].var : own;
        }
        bool continues = branch->links[NEXT_SAME_ERA].target;
        Axes axes = own && continues ? axes_along_best(problem->plan, fields) : (Axes){0};
        for (int k = 1; k < axes.count; k++)
            if (axes.items[k].var == own && axes.items[k].real)
                return axes.items[k].nodes;
    }
    return NULL;
}

static bool is_only_bounded(Exprs conditions, Var *control) {
    vec_each (i, conditions) {
        Expr *margin = margin_of(conditions.items[i]);
        Expr *slope;
        Expr *intercept;
        if (margin && expr_depends(margin, control) && !expr_affine(margin, control, &slope, &intercept))
            return false;
    }
    return true;
}

/* A constraint becomes a bound only on the innermost control that it holds, so those in which all are linear
 * go last. */
static Vars bounded_controls_last(const Problem *problem) {
    Vars ordered = {0};
    for (int bounded = 0; bounded < 2; bounded++)
        vec_each (i, problem->controls)
            if (is_only_bounded(problem->conditions, problem->controls.items[i]) == bounded)
                vec_push(&ordered, problem->controls.items[i]);
    return ordered;
}

/* A control that is best tried at nodes goes first. Returns those nodes, or NULL. */
static Var *order_controls(Problem *problem) {
    if (problem->controls.count == 1)
        return nodes_read_at(problem->objective, problem->controls.items[0]);
    problem->controls = bounded_controls_last(problem);
    vec_each (i, problem->controls) {
        Var *control = problem->controls.items[i];
        Var *nodes = nodes_passed_on(problem, control);
        if (!nodes)
            continue;
        Vars others = vars_without(problem->controls, control->expr->free);
        problem->controls = control->expr->free;
        vec_append(&problem->controls, others);
        return nodes;
    }
    return NULL;
}

static void plan_node_search(SearchPlan *search, Var *control, Var *nodes, const Bounds *bounds,
                             Expr *objective) {
    if (!nodes || may_be_infinite(bounds->lo) || may_be_infinite(bounds->hi))
        return;
    search->control = control;
    search->control_nodes = nodes;
    Expr *inside = expr_binary(OP_AND, expr_binary(OP_LE, bounds->lo, control->expr),
                               expr_binary(OP_LE, control->expr, bounds->hi));
    search->at_node = expr_binary(OP_GUARD, inside, objective);
    search->fraction_at_node =
        expr_div(expr_sub(control->expr, bounds->lo), expr_sub(bounds->hi, bounds->lo));
}

static Var *scan_count_for(const Problem *problem) {
    Stage *stage = problem->stage;
    Expr *count = stage->n_scan;
    if (!count || count->op != OP_VAR)
        count = setting_with_default(stage->era, SETTING_N_SCAN, stage->pos,
                                     count ? count : expr_number(problem->controls.count > 1 ? 20 : 48));
    if (count->op != OP_VAR)
        error_at(stage->bellman_pos,
                 "`n_scan` is a setting of the numerical search, and cannot be a parameter");
    return count->var;
}

/* Whether the strict conditions leave nothing of control `index`'s interval. */
static Expr *is_open_and_empty(const Problem *problem, int index, const Bounds *bounds) {
    Exprs strict = {0};
    Vars inner = {0};
    vec_each (i, problem->conditions)
        if (problem->conditions.items[i]->op == OP_LT)
            vec_push(&strict, problem->conditions.items[i]);
    for (int i = index + 1; i < problem->controls.count; i++)
        vec_push(&inner, problem->controls.items[i]);
    Bounds open = bounds_from(strict, problem->controls.items[index], inner);
    Expr *empty = expr_is(open.lo, -INFINITY) ? expr_number(0) : expr_binary(OP_LE, bounds->hi, open.lo);
    return expr_is(open.hi, INFINITY) ? empty
                                      : expr_binary(OP_OR, empty, expr_binary(OP_LE, open.hi, bounds->lo));
}

/* A margin that is >= 0 where the condition holds: min for `and`, max for `or`. NULL if there is none. */
static Expr *joint_margin(Expr *condition) {
    if (condition->op != OP_AND && condition->op != OP_OR)
        return margin_of(condition);
    Expr *first = joint_margin(condition->args[0]);
    Expr *second = joint_margin(condition->args[1]);
    return first && second ? expr_binary(condition->op == OP_AND ? OP_MIN : OP_MAX, first, second) : NULL;
}

/* What the controls must satisfy for those that another method chooses inside the objective to be feasible.
 * None if these conditions are all linear: the feasible set then reaches an end of the interval, which the
 * grid search tries. */
static Exprs conditions_of_inner_controls(const Problem *problem, Vars states) {
    if (!problem->whole)
        return (Exprs){0};
    Problem inner = *problem->whole;
    inner.controls = vars_without(vars_without(inner.controls, problem->controls), states);
    Exprs implied = inner.conditions;
    bounds_of_controls(inner.controls, &implied);
    Exprs outer_conditions = {0};
    vec_each (i, implied)
        if (!vars_without(vars_without(implied.items[i]->free, problem->controls), states).count &&
            !exprs_contain(problem->conditions, implied.items[i]))
            vec_push(&outer_conditions, implied.items[i]);
    vec_each (i, problem->controls)
        if (!is_only_bounded(outer_conditions, problem->controls.items[i]))
            return outer_conditions;
    return (Exprs){0};
}

static void plan_margin(SearchPlan *search, const Problem *problem, Exprs conditions, Assignments controls) {
    Expr *least = NULL;
    vec_each (i, conditions) {
        Expr *margin = joint_margin(conditions.items[i]);
        if (margin && expr_depends_any(margin, problem->controls) && !(expr_range(margin).lo >= 0))
            least = least ? expr_binary(OP_MIN, least, margin) : margin;
    }
    if (!least)
        return;
    search->margin = assign_all(least, controls);
    vec_each (i, problem->controls)
        if (expr_depends(least, problem->controls.items[i]))
            search->margin_controls = i + 1;
}

/* The size of the states, for a control without a bound. Without a real axis, it is that of the widest finite
 * set. */
static Expr *scale_of_states(const Table *table) {
    if (table_is_smooth(table))
        return half_span(table->axes.items[0].nodes);
    Expr *scale = expr_number(1);
    vec_each (i, table->axes)
        scale = expr_binary(OP_MAX, scale, expr_unary(OP_ABS, half_span(table->axes.items[i].nodes)));
    return scale;
}

static void read_solution(Table *table, Assignments controls, Solution *solution) {
    Exprs states = {0};
    vec_each (i, table->axes)
        vec_push(&states, table->axes.items[i].var->expr);
    if (!states.count)
        vec_push(&states, expr_number(0));
    Assignments fractions = {0};
    vec_each (i, table->search.fractions)
        vec_push(&fractions, (Assignment){table->search.fractions.items[i],
                                          expr_refer(OP_SEARCH, table, PART_FIRST_FRACTION + i, states.count,
                                                     states.items)});
    vec_each (i, controls)
        vec_push(&solution->controls,
                 (Assignment){controls.items[i].var, assign_all(controls.items[i].value, fractions)});
    solution->value = table_value(table);
    solution->exact_value = expr_refer(OP_SEARCH, table, PART_VALUE, states.count, states.items);
}

void solve_by_search(const Problem *given, Solution *solution) {
    Problem *problem = arena_copy(given, sizeof *given);
    Var *nodes = order_controls(problem);
    Stage *stage = problem->stage;
    if (problem->controls.count > DDSL_MAX_CONTROLS)
        error_at(stage->bellman_pos,
                 "a numerical search takes at most %d real controls at once, and this one has %d: "
                 "choose some of them in a stage of their own",
                 DDSL_MAX_CONTROLS, problem->controls.count);
    Exprs conditions = problem->conditions;
    Vars states = vars_without(guard_all(conditions, problem->objective)->free, problem->controls);
    Bounds *bounds = bounds_of_controls(problem->controls, &conditions);
    Expr *objective = guard_all(conditions, keep_margins_positive(problem->objective, problem->conditions));
    Table *table = table_new(TABLE_SEARCH, stage, format("%s_search", stage->name),
                             format("the maximum over %s", vars_text(problem->controls)),
                             axes_along_best(problem->plan, states));
    SearchPlan *search = &table->search;
    Expr *scale = scale_of_states(table);

    Assignments moving = {0};
    Assignments held = {0};
    search->unbounded = search->empty = expr_number(0);
    vec_each (i, problem->controls) {
        Var *control = problem->controls.items[i];
        Var *fraction = var_new(VAR_CONTROL, format("%s_fraction", control->name), control->pos);
        Expr *value = control_at(fraction->expr, &bounds[i], scale);
        Expr *interior = expr_binary(OP_AND, expr_binary(OP_LT, expr_number(0), fraction->expr),
                                     expr_binary(OP_LT, fraction->expr, expr_number(1)));
        /* An interval of no width has no interior. */
        interior =
            expr_binary(OP_AND, interior, assign_all(expr_binary(OP_LT, bounds[i].lo, bounds[i].hi), moving));
        search->unbounded = expr_binary(OP_OR, search->unbounded,
                                        assign_all(at_infinite_end(fraction->expr, &bounds[i]), moving));
        search->empty =
            expr_binary(OP_OR, search->empty, assign_all(is_open_and_empty(problem, i, &bounds[i]), moving));
        Expr *free_value = assign_all(value, moving);
        Expr *held_value =
            expr_ifelse(interior, expr_unary(OP_STOP_GRADIENT, free_value), assign_all(value, held));
        vec_push(&search->fractions, fraction);
        vec_push(&moving, (Assignment){control, free_value});
        vec_push(&held, (Assignment){control, held_value});
    }
    table->formula = assign_all(objective, moving);
    Exprs confining = conditions_of_inner_controls(problem, states);
    vec_append(&confining, conditions);
    plan_margin(search, problem, confining, moving);
    search->scan_count = scan_count_for(problem);
    plan_node_search(search, problem->controls.items[0], nodes, bounds,
                     problem->controls.count == 1 ? objective : expr_number(0));
    /* At the vertex of a parabola through nodes, the objective's slope in the control is not quite 0, and
     * must not enter V'. */
    search->held = search->at_node ? assign_all(objective, held) : table->formula;
    vec_push(&plan_of_stage(problem->plan, stage)->tables, table);
    read_solution(table, moving, solution);
    problem_note(
        problem, "numerical search for %s, because %s: %s", vars_text(problem->controls),
        *problem->obstacle ? *problem->obstacle : "no faster method applies",
        search->at_node
            ? "every node of its grid is tried, and a parabola refines the best"
            : "a grid search over the whole interval, then a local search from each of the best peaks");
}
