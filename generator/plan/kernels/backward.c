/* The kernels of backward induction: for each table, those that its kind's method in the runtime calls.
 * Slopes are symbolic derivatives of the formulas that the passes leave. A kernel that looks ahead comes in
 * two versions, one for each kind of next period. */
#include "plan/kernels/kernels.h"

#include <math.h>

static void plan_table(Plan *plan, Table *table);

static Vars line_states(const Table *table) {
    Vars vars = {0};
    for (int i = 1; i < table->axes.count; i++)
        vec_push(&vars, table->axes.items[i].var);
    return vars;
}

static Var *along(const Table *table) {
    return table->axes.count ? table->axes.items[0].var : NULL;
}

static Kernel *line_kernel(const Table *table, const char *suffix, const char *purpose, Var *input) {
    Vars inputs = {0};
    vec_push(&inputs, input);
    Kernel *kernel =
        kernel_new(table->stage, format("%s_%s", table->name, suffix), purpose, line_states(table), inputs);
    kernel->table = table->kind == TABLE_EGM ? table : NULL;
    kernel->next = usual_kind(table->stage->era);
    return kernel;
}

static Kernel *kind_kernel(const Table *table, NextKind kind, const char *suffix, const char *purpose) {
    Kernel *kernel =
        line_kernel(table, name_for_kind(table->stage->era, suffix, kind), purpose, along(table));
    kernel->next = kind;
    return kernel;
}

static Expr *slope_along(const Table *table, Expr *e) {
    return table_is_smooth(table) ? expr_derivative(e, along(table)) : expr_number(0);
}

/* In a solve without values, a kernel reports an infeasible choice by a slope of NaN. */
static Expr *flag_infeasible(Expr *e, void *context) {
    if (e->op != OP_GUARD)
        return e;
    return expr_ifelse(e->args[0], e->args[1],
                       expr_ternary(OP_WITH_SLOPE, expr_number(0), expr_number(NAN), context));
}

/* The slope of `e`, for a solve of policies alone. Sets policies_need_values if the slope is not enough. */
static Expr *slope_alone(Plan *plan, const Table *table, Expr *e) {
    Expr *slope = slope_along(table, expr_rewrite(e, flag_infeasible, along(table)->expr));
    Exprs used = expr_nodes(lowered(slope));
    vec_each (i, used)
        plan->policies_need_values |= op_has(used.items[i]->op, READS_TABLE) &&
                                      (used.items[i]->part == PART_VALUE || used.items[i]->part == PART_GAIN);
    plan->policies_need_values |= table->prunes_options;
    Exprs nodes = expr_nodes(without_guards(e));
    vec_each (i, nodes)
        plan->policies_need_values |=
            op_has(nodes.items[i]->op, JUMPS) && expr_depends(nodes.items[i], along(table));
    return slope;
}

static void plan_fill(Plan *plan, Table *table, NextKind kind, Expr *formula);

/* `formula`, for whole blocks of the table's own nodes. The intermediate tables that it reads go before it in
 * the solve order. */
static Expr *on_grid(Plan *plan, Table *table, NextKind kind, Expr *formula) {
    Unit unit = {UNIT_GRID, plan, table->name, .table = table, .next = kind};
    if (table->axes.count > 1)
        unit.at_nodes = (Axes){table->axes.items + 1, table->axes.count - 1, 0};
    formula = run_passes(&unit, formula);
    vec_each (i, unit.new_tables) {
        plan_fill(plan, unit.new_tables.items[i], kind, unit.new_tables.items[i]->formula);
        vec_push(&plan_of_era(plan, table->stage->era)->tables, unit.new_tables.items[i]);
    }
    vec_each (i, unit.prunings)
        vec_each (k, unit.prunings.items[i]->bounds)
            unit.prunings.items[i]->bounds.items[k] =
                kernel_finish(plan, unit.prunings.items[i]->bounds.items[k]);
    if (!plan->policies_need_values)
        table->policy_slope[kind] = slope_alone(plan, table, formula);
    return formula;
}

static void plan_fill(Plan *plan, Table *table, NextKind kind, Expr *formula) {
    Kernel *kernel = kind_kernel(table, kind, "fill", table->purpose);
    Expr *value = on_grid(plan, table, kind, formula);
    kernel_output(kernel, "V", value);
    if (table_is_smooth(table))
        kernel_output(kernel, "dV", slope_along(table, value));
    table->fill[kind] = kernel_finish(plan, kernel);
}

/* The runtime calls this kernel only to locate an edge of feasibility. */
static Kernel *kernel_between_nodes(Plan *plan, const Table *table, NextKind kind, Expr *value) {
    Kernel *kernel = kind_kernel(table, kind, "between", format("%s, between the nodes", table->purpose));
    kernel->rarely_run = true;
    kernel_output(kernel, "V", value);
    kernel_output(kernel, "dV", slope_along(table, value));
    return kernel_finish(plan, kernel);
}

static Kernel *egm_step(Plan *plan, const Table *table, NextKind kind, const char *suffix, Expr *value,
                        Expr *slope) {
    const EgmPlan *egm = &table->egm;
    const char *post = along(table)->name;
    Kernel *kernel =
        kind_kernel(table, kind, suffix,
                    format("the continuation value W at each %s, and the %s at which its slope equals the "
                           "marginal reward",
                           post, egm->control->name));
    Expr *first = named(slope, egm->slope);
    if (egm->inverse)
        first = expr_substitute(egm->inverse, egm->slope, first);
    /* The vector that the fixed-point solver accelerates may hold infinities, but no NaN. */
    if (value && !table->stage->era->length)
        first = expr_ifelse(expr_binary(OP_EQ, value, expr_number(-INFINITY)), expr_number(INFINITY), first);
    kernel_output(kernel, egm->inverse ? egm->control->name : egm->slope->name, first);
    if (value)
        kernel_output(kernel, "W", value);
    return kernel_finish(plan, kernel);
}

static Kernel *outcome_kernel(Plan *plan, const Table *table, const char *suffix, int count,
                              Expr *const *values) {
    static const char *const names[] = {"spending", "reward", "marginal"};
    Var *control = table->egm.control;
    Kernel *kernel = line_kernel(table, suffix,
                                 format("what %s costs%s", control->name,
                                        count > 2   ? " and gives, also at the margin"
                                        : count > 1 ? " and gives"
                                                    : ""),
                                 control);
    for (int i = 0; i < count; i++)
        kernel_output(kernel, names[i], values[i]);
    return kernel_finish(plan, kernel);
}

static void plan_egm_steps(Plan *plan, Table *table, NextKind kind, Expr *anywhere) {
    Expr *at_nodes = on_grid(plan, table, kind, anywhere);
    table->egm.step[kind] = egm_step(plan, table, kind, "step", anywhere, slope_along(table, anywhere));
    if (at_nodes != anywhere)
        table->egm.step_on_grid[kind] =
            egm_step(plan, table, kind, "step_on_grid", at_nodes, slope_along(table, at_nodes));
}

/* The kernels of EGM that do not look ahead. */
static void plan_egm_outcomes(Plan *plan, Table *table) {
    static const char *const limit_names[] = {"least_control", "greatest_control", "least_saved",
                                              "greatest_saved"};
    EgmPlan *egm = &table->egm;
    Expr *outcome[] = {egm->spending, egm->reward, egm->marginal};
    egm->outcome_kernel = outcome_kernel(plan, table, "outcome", 2, outcome);
    egm->margin_kernel = outcome_kernel(plan, table, "margin", 3, outcome);
    if (egm->unbounded_spending != egm->spending)
        egm->unbounded_kernel = outcome_kernel(plan, table, "unbounded", 2,
                                               (Expr *[]){egm->unbounded_spending, egm->unbounded_reward});
    Kernel *kernel = line_kernel(table, "limits", "the limits of the choice", NULL);
    Exprs limits = egm_limits(egm);
    vec_each (i, limits)
        kernel_output(kernel, i < COUNT_OF(limit_names) ? limit_names[i] : "kink", limits.items[i]);
    egm->limits_kernel = kernel_finish(plan, kernel);
}

static Expr *prepare_at_nodes(Plan *plan, Table *table, NextKind kind, Expr *e, Axes at_nodes) {
    Unit unit = {UNIT_OBJECTIVE, plan, table->name, .table = table, .next = kind, .at_nodes = at_nodes};
    e = run_passes(&unit, e);
    vec_each (i, unit.new_tables)
        plan_table(plan, unit.new_tables.items[i]);
    return e;
}

static Expr *prepare(Plan *plan, Table *table, NextKind kind, Expr *e) {
    return prepare_at_nodes(plan, table, kind, e, (Axes){0});
}

static Kernel *search_kernel(const Table *table, NextKind kind, const char *suffix, const char *purpose) {
    Kernel *kernel = kind_kernel(table, kind, suffix, purpose);
    vec_append(&kernel->inputs, table->search.fractions);
    return kernel;
}

static void plan_margin_kernel(Plan *plan, Table *table, NextKind kind) {
    SearchPlan *search = &table->search;
    Expr *margin = prepare(plan, table, kind, search->margin);
    Kernel *kernel =
        kind_kernel(table, kind, "margin", "the least margin of the constraints, and its slopes");
    Expr *is_number = expr_binary(OP_LT, expr_number(-INFINITY), margin);
    kernel_output(kernel, "margin",
                  expr_binary(OP_GUARD, is_number, expr_binary(OP_MIN, margin, expr_number(1e300))));
    kernel_output(kernel, "state_slope", expr_number(0));
    for (int i = 0; i < search->margin_controls; i++) {
        Var *fraction = search->fractions.items[i];
        vec_push(&kernel->inputs, fraction);
        kernel_output(kernel, format("%s_slope", fraction->name), expr_derivative(margin, fraction));
    }
    search->margin_kernel[kind] = kernel_finish(plan, kernel);
}

static void plan_search_kernels(Plan *plan, Table *table, NextKind kind) {
    SearchPlan *search = &table->search;
    Expr *value = prepare(plan, table, kind, table->formula);
    Kernel *objective = search_kernel(table, kind, "objective",
                                      "the objective, with each control as a fraction of its interval");
    /* The search tries an open end, for the limit of the objective. Where the interval is only that end, and
     * the limit is no number, nothing is feasible. */
    Expr *has_value = expr_binary(OP_OR, expr_unary(OP_NOT, prepare(plan, table, kind, search->empty)),
                                  expr_binary(OP_LT, value, expr_number(INFINITY)));
    Expr *feasible_value = expr_binary(OP_GUARD, has_value, value);
    kernel_output(objective, "value", feasible_value);
    search->objective[kind] = kernel_finish(plan, objective);

    Kernel *gradient = search_kernel(table, kind, "gradient", "the objective and its slopes");
    Expr *is_unbounded =
        expr_binary(OP_AND, search->unbounded, expr_binary(OP_NE, feasible_value, expr_number(-INFINITY)));
    kernel_output(gradient, "value", expr_ifelse(is_unbounded, expr_number(INFINITY), feasible_value));
    kernel_output(gradient, "state_slope", slope_along(table, prepare(plan, table, kind, search->held)));
    vec_each (i, search->fractions)
        kernel_output(gradient, format("%s_slope", search->fractions.items[i]->name),
                      expr_derivative(value, search->fractions.items[i]));
    search->gradient[kind] = kernel_finish(plan, gradient);
    if (search->margin)
        plan_margin_kernel(plan, table, kind);
    if (!search->at_node)
        return;
    Kernel *at_node =
        kind_kernel(table, kind, "at_node", format("the objective at one node of %s", search->control->name));
    vec_push(&at_node->fixed, search->control);
    /* Only the control is known to be at a node: `eval` searches between the nodes of the states. */
    Axes control = {&(Axis){search->control, search->control_nodes, true}, 1, 1};
    kernel_output(at_node, "value", prepare_at_nodes(plan, table, kind, search->at_node, control));
    kernel_output(at_node, "fraction", search->fraction_at_node);
    search->node_kernel[kind] = kernel_finish(plan, at_node);
}

static void plan_table(Plan *plan, Table *table) {
    table = stored_table(table);
    if (table->has_kernels)
        return;
    table->has_kernels = true;
    plan->policies_need_values |= table->kind != TABLE_EGM;
    /* Both formulas come first, since each may add nodes to the table's grids. */
    Expr *formulas[NEXT_KINDS] = {0};
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
        if (era_has_kind(table->stage->era, kind))
            formulas[kind] = run_passes(&(Unit){UNIT_TABLE, plan, table->name, .table = table, .next = kind},
                                        table->formula);
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        if (!formulas[kind])
            continue;
        switch (table->kind) {
        case TABLE_EGM: plan_egm_steps(plan, table, kind, formulas[kind]); break;
        case TABLE_SEARCH: plan_search_kernels(plan, table, kind); break;
        case TABLE_VALUE:
            plan_fill(plan, table, kind, formulas[kind]);
            if (table_is_smooth(table))
                table->fill_between[kind] = kernel_between_nodes(plan, table, kind, formulas[kind]);
        }
    }
    if (table->kind == TABLE_EGM)
        plan_egm_outcomes(plan, table);
    vec_push(&plan_of_era(plan, table->stage->era)->tables, table);
}

/* For a solve of policies alone. Every table is then an EGM table, or an intermediate table of one. */
static void plan_policy_kernels(Plan *plan, Table *table) {
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        if (table->policy_slope[kind] && table->is_intermediate) {
            Kernel *kernel =
                kind_kernel(table, kind, "slopes", format("%s, for policies alone", table->purpose));
            kernel_output(kernel, "dV", table->policy_slope[kind]);
            table->fill_slopes[kind] = kernel_finish(plan, kernel);
        } else if (table->policy_slope[kind]) {
            table->egm.policy_step[kind] =
                egm_step(plan, table, kind, "policy_step", NULL, table->policy_slope[kind]);
        }
    }
    if (!table->is_intermediate && table->egm.spending != table->egm.control->expr)
        table->egm.spending_kernel = outcome_kernel(plan, table, "spending", 1, &table->egm.spending);
}

static Tables in_solve_order(const EraPlan *era) {
    Tables tables = {0};
    for (int i = era->stages.count - 1; i >= 0; i--)
        vec_append(&tables, era->stages.items[i]->tables);
    return tables;
}

void plan_backward(Plan *plan) {
    vec_each (e, plan->eras) {
        Unit unit = {UNIT_ERA, plan, plan->eras.items[e]->era->name,
                     .tables = in_solve_order(plan->eras.items[e])};
        Exprs formulas = {0};
        vec_each (i, unit.tables)
            vec_push(&formulas, unit.tables.items[i]->formula);
        const Expr *result = run_passes(&unit, expr_list(formulas));
        vec_each (i, unit.tables)
            unit.tables.items[i]->formula = result->args[i];
    }
    vec_each (e, plan->eras) {
        Tables tables = in_solve_order(plan->eras.items[e]);
        vec_each (i, tables)
            plan_table(plan, tables.items[i]);
    }
    vec_each (e, plan->eras) {
        EraPlan *era = plan->eras.items[e];
        for (int i = 0; i < era->tables.count && !plan->policies_need_values; i++)
            plan_policy_kernels(plan, era->tables.items[i]);
        era->first_forward_kernel = era->kernels.count;
    }
}
