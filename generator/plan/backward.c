#include "plan/backward.h"

#include "algebra/algebra.h"
#include "plan/corners.h"
#include "plan/feasibility.h"
#include "plan/grids.h"
#include "plan/hoist.h"
#include "plan/kernels.h"
#include "plan/kinks.h"
#include "plan/loops.h"
#include "plan/problem.h"
#include "plan/resolve.h"
#include "plan/screen.h"
#include "plan/sharing.h"
#include "plan/switches.h"
#include "plan/tables.h"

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

static Kernel *line_kernel(const Table *table, const char *job, const char *purpose, Var *input) {
    Vars inputs = {0};
    vec_push(&inputs, input);
    return kernel_new(table->stage, format("%s_%s", table->name, job), purpose, line_states(table), inputs);
}

static Kernel *kind_kernel(const Table *table, NextKind kind, const char *job, const char *purpose) {
    return line_kernel(table, name_for_kind(table->stage->era, job, kind), purpose, along(table));
}

static Expr *slope_along(const Table *table, Expr *e) {
    return table_is_smooth(table) ? expr_derivative(e, along(table)) : expr_number(0);
}

/* Without values, a slope of NaN is how a kernel says that it met something infeasible. */
static Expr *flag_infeasible(Expr *e, void *context) {
    if (e->op != OP_GUARD)
        return e;
    return expr_ifelse(e->args[0], e->args[1],
                       expr_ternary(OP_WITH_SLOPE, expr_number(0), expr_number(NAN), context));
}

/* The slope of `e` for a policy-only solve. It notes when the slope needs values, or `e` may jump. */
static Expr *slope_alone(Plan *plan, const Table *table, Expr *e) {
    Expr *slope = slope_along(table, expr_rewrite(e, flag_infeasible, along(table)->expr));
    Exprs used = expr_nodes(plan_computable(slope));
    vec_each (i, used)
        plan->policies_need_values |= op_has(used.items[i]->op, READS_TABLE) &&
                                      (used.items[i]->part == PART_VALUE || used.items[i]->part == PART_GAIN);
    Exprs nodes = expr_nodes(expr_rewrite(e, without_guard, NULL));
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        bool jumps = expr_is_condition(node) || node->op == OP_FLOOR || node->op == OP_CEIL;
        plan->policies_need_values |= jumps && expr_depends(node, along(table));
    }
    return slope;
}

/* What a table computes at its nodes, for each kind of period: whole, with helpers, and its slope alone. */
typedef struct {
    Expr *whole, *hoisted, *slope_only;
    Tables helpers;
    Exprs helper_slopes;
} Filling;

static void prepare_fillings(Plan *plan, Table *table, Filling fillings[NEXT_KINDS]) {
    Era *era = table->stage->era;
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        if (!era_has_kind(era, kind))
            continue;
        fillings[kind].whole = resolve_perches(plan, table->formula, kind);
        vec_each (i, table->axes)
            add_kink_nodes(era, &table->axes.items[i], i == 0, fillings[kind].whole);
        /* The kinks of so many lines may not all get nodes, but a guest keeps those that it would have had.
         */
        vec_each (i, table->guests) {
            if (!table->guests.items[i]->slice.axis)
                continue;
            Expr *formula = resolve_perches(plan, table->guests.items[i]->formula, kind);
            add_kink_nodes(era, &table->axes.items[0], true,
                           expr_substitute(formula, along(table->guests.items[i]), along(table)->expr));
        }
        fillings[kind].whole = unroll_switches(plan, fillings[kind].whole);
    }
    for (NextKind kind = 0; kind < NEXT_KINDS && table->kind != TABLE_SEARCH; kind++) {
        Filling *filling = &fillings[kind];
        if (!filling->whole)
            continue;
        filling->hoisted = hoist(plan, table, filling->whole, &filling->helpers);
        if (table->kind != TABLE_EGM)
            continue;
        filling->slope_only = slope_alone(plan, table, filling->hoisted);
        vec_each (i, filling->helpers)
            vec_push(&filling->helper_slopes, slope_alone(plan, table, filling->helpers.items[i]->formula));
    }
}

/* The same value, with the savings that need a whole block of the grid's own nodes. */
static Expr *on_whole_blocks(Plan *plan, Table *table, Expr *formula) {
    if (table->axes.count > 1)
        formula = at_nodes(plan, (Axes){table->axes.items + 1, table->axes.count - 1, 0}, formula);
    return reuse_corners(plan, table, screen_options(plan, table, formula));
}

static Kernel *fill_kernel(Plan *plan, Table *table, NextKind kind, Expr *value) {
    Kernel *kernel = kind_kernel(table, kind, "fill", table->purpose);
    value = on_whole_blocks(plan, table, value);
    kernel_output(kernel, "V", value);
    if (table_is_smooth(table))
        kernel_output(kernel, "dV", slope_along(table, value));
    return kernel_done(plan, kernel);
}

/* It only looks for an edge of feasibility. */
static Kernel *kernel_between_nodes(Plan *plan, const Table *table, NextKind kind, Expr *value) {
    Kernel *kernel = kind_kernel(table, kind, "between", format("%s, between the nodes", table->purpose));
    kernel->rarely_run = true;
    kernel_output(kernel, "V", value);
    kernel_output(kernel, "dV", slope_along(table, value));
    return kernel_done(plan, kernel);
}

static void add_helpers(Plan *plan, const Filling *filling, NextKind kind) {
    vec_each (i, filling->helpers) {
        Table *helper = filling->helpers.items[i];
        helper->fill[kind] = fill_kernel(plan, helper, kind, helper->formula);

        vec_push(&plan_of_era(plan, helper->stage->era)->tables, helper);
    }
}

static Kernel *egm_step(Plan *plan, const Table *table, NextKind kind, const char *job, Expr *value,
                        Expr *slope) {
    const EgmPlan *egm = &table->egm;
    const char *post = along(table)->name;
    Kernel *kernel =
        kind_kernel(table, kind, job,
                    format("the continuation value W at each %s, and the %s at which its slope equals the "
                           "marginal reward",
                           post, egm->control->name));
    Expr *first = named(slope, egm->slope);
    if (egm->inverse)
        first = expr_substitute(egm->inverse, egm->slope, first);
    /* The fixed point's vector may hold infinities, but no NaN. */
    if (value && !table->stage->era->length)
        first = expr_ifelse(expr_binary(OP_EQ, value, expr_number(-INFINITY)), expr_number(INFINITY), first);
    kernel_output(kernel, egm->inverse ? egm->control->name : egm->slope->name, first);
    if (value)
        kernel_output(kernel, "W", value);
    return kernel_done(plan, kernel);
}

static Kernel *outcome_kernel(Plan *plan, const Table *table, const char *job, int count,
                              Expr *const *values) {
    static const char *const names[] = {"spending", "reward", "marginal"};
    Var *control = table->egm.control;
    Kernel *kernel = line_kernel(table, job,
                                 format("what %s costs%s", control->name,
                                        count > 2   ? " and gives, also at the margin"
                                        : count > 1 ? " and gives"
                                                    : ""),
                                 control);
    for (int i = 0; i < count; i++)
        kernel_output(kernel, names[i], values[i]);
    return kernel_done(plan, kernel);
}

static void plan_egm_kernels(Plan *plan, Table *table, const Filling *fillings) {
    static const char *const limit_names[] = {"least_control", "greatest_control", "least_saved",
                                              "greatest_saved"};
    EgmPlan *egm = &table->egm;
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        const Filling *filling = &fillings[kind];
        if (!filling->whole)
            continue;
        egm->step[kind] =
            egm_step(plan, table, kind, "step", filling->whole, slope_along(table, filling->whole));
        Expr *on_grid = on_whole_blocks(plan, table, filling->hoisted);
        if (on_grid != filling->whole)
            egm->step_on_grid[kind] =
                egm_step(plan, table, kind, "step_on_grid", on_grid, slope_along(table, on_grid));
    }
    Expr *outcome[] = {egm->spending, egm->reward, egm->marginal};

    egm->outcome_kernel = outcome_kernel(plan, table, "outcome", 2, outcome);
    egm->margin_kernel = outcome_kernel(plan, table, "margin", 3, outcome);
    if (egm->unbounded_spending != egm->spending)
        egm->unbounded_kernel = outcome_kernel(plan, table, "unbounded", 2,
                                               (Expr *[]){egm->unbounded_spending, egm->unbounded_reward});
    Kernel *limits = line_kernel(table, "limits", "the limits of the choice", NULL);
    vec_each (i, egm->limits)
        kernel_output(limits, i < COUNT_OF(limit_names) ? limit_names[i] : "kink", egm->limits.items[i]);
    egm->limits_kernel = kernel_done(plan, limits);
}

static int real_axes(Axes axes) {
    int count = 0;
    vec_each (i, axes)
        count += axes.items[i].real;
    return count;
}

static bool has_loops(const Plan *plan, Expr *e) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes)
        if (nodes.items[i]->arity && nodes.items[i]->var &&
            loop_of(plan, nodes.items[i]->var)->kind != LOOP_INTERNAL)
            return true;
    return false;
}

typedef struct {
    Plan *plan;
    const Table *search;
    NextKind kind;
} Shortcut;

/* The table of a branch's continuation value, where that is costly and has few enough states, or NULL. */
static Table *continuation_table(const Shortcut *job, Branch *branch) {
    Plan *plan = job->plan;
    Exprs fields = {0};
    vec_each (i, branch->fields) {
        Var *field = branch->fields.items[i].var;
        vec_push(&fields, vars_contain(branch->stage->era->idle, field) ? expr_number(0) : field->expr);
    }
    Expr *perch = expr_refer(OP_NEXT, branch, 0, fields.count, fields.items);
    if (!has_loops(plan, resolve_perches(plan, perch, job->kind)))
        return NULL;
    Table *table = map_get(&plan->continuation_tables, branch);
    if (table)
        return table;
    table = tabulate(plan, branch->stage,
                     format("%s_%s", branch->stage->name, branch->label ? branch->label : "next"),
                     "the continuation value, which a search reads many times", perch);
    if (real_axes(table->axes) > real_axes(job->search->axes) + 1)
        return NULL;
    map_put(&plan->continuation_tables, branch, table);
    plan_table(plan, table);
    return table;
}

static Expr *take_shortcut(Expr *e, void *context) {
    const Shortcut *job = context;
    Table *table = e->op == OP_NEXT ? continuation_table(job, e->ref) : NULL;
    if (!table)
        return e;
    Expr *value = map_get(&job->plan->continuation_tables, table);
    if (!value) {
        value = table_value(job->plan, table);
        map_put(&job->plan->continuation_tables, table, value);
    }
    Assignments fields = {0};
    for (int i = 0; i < e->arity; i++)
        vec_push(&fields, (Assignment){((const Branch *)e->ref)->fields.items[i].var, e->args[i]});
    return assign_all(value, fields);
}

static Expr *searched(Plan *plan, const Table *table, NextKind kind, Expr *e) {
    return resolve_perches(plan, expr_rewrite(e, take_shortcut, &(Shortcut){plan, table, kind}), kind);
}

static Kernel *search_kernel(const Table *table, NextKind kind, const char *job, const char *purpose) {
    Kernel *kernel = kind_kernel(table, kind, job, purpose);
    vec_each (i, table->search.shares)
        vec_push(&kernel->inputs, table->search.shares.items[i]);
    return kernel;
}

static void plan_margin_kernel(Plan *plan, Table *table, NextKind kind) {
    SearchPlan *search = &table->search;
    Expr *margin = searched(plan, table, kind, search->margin);
    Kernel *kernel =
        kind_kernel(table, kind, "margin", "the least margin of the constraints, and its slopes");
    Expr *is_number = expr_binary(OP_LT, expr_number(-INFINITY), margin);
    kernel_output(kernel, "margin",
                  expr_binary(OP_GUARD, is_number, expr_binary(OP_MIN, margin, expr_number(1e300))));
    kernel_output(kernel, "state_slope", expr_number(0));
    for (int i = 0; i < search->margin_controls; i++) {
        Var *share = search->shares.items[i];
        vec_push(&kernel->inputs, share);
        kernel_output(kernel, format("%s_slope", share->name), expr_derivative(margin, share));
    }
    search->margin_kernel[kind] = kernel_done(plan, kernel);
}

static void plan_search_kernels(Plan *plan, Table *table, NextKind kind) {
    SearchPlan *search = &table->search;
    Expr *value = searched(plan, table, kind, table->formula);
    Kernel *objective = search_kernel(table, kind, "objective",
                                      "the objective, with each control as a share of its interval");
    /* An open end is tried as a limit. Where it is all there is and the limit is no number, nothing is
     * feasible. */
    Expr *has_value = expr_binary(OP_OR, expr_unary(OP_NOT, searched(plan, table, kind, search->empty)),
                                  expr_binary(OP_LT, value, expr_number(INFINITY)));
    Expr *feasible_value = expr_binary(OP_GUARD, has_value, value);
    kernel_output(objective, "value", feasible_value);
    search->objective[kind] = kernel_done(plan, objective);

    Kernel *gradient = search_kernel(table, kind, "gradient", "the objective and its slopes");
    Expr *endless =
        expr_binary(OP_AND, search->unbounded, expr_binary(OP_NE, feasible_value, expr_number(-INFINITY)));
    kernel_output(gradient, "value", expr_ifelse(endless, expr_number(INFINITY), feasible_value));
    kernel_output(gradient, "state_slope", slope_along(table, searched(plan, table, kind, search->held)));
    vec_each (i, search->shares)
        kernel_output(gradient, format("%s_slope", search->shares.items[i]->name),
                      expr_derivative(value, search->shares.items[i]));
    search->gradient[kind] = kernel_done(plan, gradient);
    if (search->margin)
        plan_margin_kernel(plan, table, kind);
    if (!search->at_node)
        return;
    Kernel *at_node =
        kind_kernel(table, kind, "at_node", format("the objective at one node of %s", search->control->name));
    vec_push(&at_node->fixed, search->control);
    /* Not the states: `eval` searches between their nodes. */
    Axes settled = {&(Axis){search->control, search->control_nodes, true}, 1, 1};
    kernel_output(at_node, "value", at_nodes(plan, settled, searched(plan, table, kind, search->at_node)));
    kernel_output(at_node, "share", search->share_at_node);
    search->node_kernel[kind] = kernel_done(plan, at_node);
}

static void plan_table(Plan *plan, Table *table) {
    table = stored_table(table);
    if (map_get(&plan->fillings, table))
        return;
    Filling *fillings = NEW_ARRAY(Filling, NEXT_KINDS);
    map_put(&plan->fillings, table, fillings);
    plan->policies_need_values |= table->kind != TABLE_EGM;
    prepare_fillings(plan, table, fillings);
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        add_helpers(plan, &fillings[kind], kind);
        if (fillings[kind].whole && table->kind == TABLE_VALUE)
            table->fill[kind] = fill_kernel(plan, table, kind, fillings[kind].hoisted);
        if (fillings[kind].whole && table->kind == TABLE_VALUE && table_is_smooth(table))
            table->fill_between[kind] = kernel_between_nodes(plan, table, kind, fillings[kind].whole);
        if (fillings[kind].whole && table->kind == TABLE_SEARCH)
            plan_search_kernels(plan, table, kind);
    }
    if (table->kind == TABLE_EGM)
        plan_egm_kernels(plan, table, fillings);
    vec_push(&plan_of_era(plan, table->stage->era)->tables, table);
}

static void plan_policy_kernels(Plan *plan, Table *table, const Filling *fillings) {
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        const Filling *filling = &fillings[kind];
        vec_each (i, filling->helpers) {
            Table *helper = filling->helpers.items[i];
            Kernel *kernel =
                kind_kernel(helper, kind, "slopes", format("%s, for policies alone", helper->purpose));
            kernel_output(kernel, "dV", filling->helper_slopes.items[i]);
            helper->fill_slopes[kind] = kernel_done(plan, kernel);
        }
        if (filling->whole)
            table->egm.policy_step[kind] =
                egm_step(plan, table, kind, "policy_step", NULL, filling->slope_only);
    }
    if (table->egm.spending != table->egm.control->expr)
        table->egm.spending_kernel = outcome_kernel(plan, table, "spending", 1, &table->egm.spending);
}

static Tables in_solve_order(const EraPlan *era) {
    Tables tables = {0};
    for (int i = era->stages.count - 1; i >= 0; i--)
        vec_each (j, era->stages.items[i]->tables)
            vec_push(&tables, era->stages.items[i]->tables.items[j]);
    return tables;
}

void plan_backward(Plan *plan) {
    vec_each (e, plan->eras)
        share_tables(plan, in_solve_order(plan->eras.items[e]));
    vec_each (e, plan->eras) {
        Tables tables = in_solve_order(plan->eras.items[e]);
        vec_each (i, tables)
            plan_table(plan, tables.items[i]);
    }
    vec_each (e, plan->eras) {
        EraPlan *era = plan->eras.items[e];
        for (int i = 0; i < era->tables.count && !plan->policies_need_values; i++)
            if (era->tables.items[i]->kind == TABLE_EGM)
                plan_policy_kernels(plan, era->tables.items[i],
                                    map_get(&plan->fillings, era->tables.items[i]));
        era->solving_kernels = era->kernels.count;
    }
}
