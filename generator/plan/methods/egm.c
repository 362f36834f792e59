/* The endogenous grid method (Carroll 2006). For max u(c) + W(a), where a = cash - spending(c), the
 * first-order condition is
 *
 *     u'(c)/spending'(c) = W'(a).
 *
 * Solved for c at each node of a, it gives the policy at cash = a + spending(c), with no search. This file
 * derives the condition and its inverse, eliminates further controls by their own first-order conditions, and
 * tests that the reward is concave. The runtime takes the upper envelope where W is not concave. */
#include "plan/methods/methods.h"

#include <math.h>

typedef struct {
    const Problem *problem;
    Budget budget;
    EgmPlan egm;
    Bounds bounds;      /* of the lead control */
    Assignments others; /* the other controls, as formulas in the lead control */
    Strings derived;
} Derivation;

/* Plausible values of `vars`, at which to learn a formula's shape under the present calibration. */
static double *sample_values(Vars vars, int trial) {
    double *values = NEW_ARRAY(double, vars.count);
    vec_each (i, vars) {
        const Var *var = vars.items[i];
        const Var *members = has_finite_domain(var) ? var->domain->members : NULL;
        double lo = isfinite(var->range.lo) ? var->range.lo : fmin(0, var->range.hi - 2);
        double width = fmin(var->range.hi - lo, 2);
        if (members && members->entries)
            values[i] = members->entries[trial * (members->rows - 1) / 2];
        else
            values[i] = var->kind == VAR_INDEX ? (trial == 2) : lo + width * (0.2 + 0.3 * trial);
    }
    return values;
}

/* `e` where the control is x, and the other variables have the sample values of that trial. */
static double sample(Expr *e, int trial, const Var *control, double x) {
    ArenaMark mark = arena_mark();
    double *values = sample_values(e->free, trial);
    vec_each (i, e->free)
        values[i] = e->free.items[i] == control ? x : values[i];
    double value = expr_evaluate_at(e, e->free, values);
    arena_rewind(mark);
    return value;
}

/* Whether `e` rises with the control wherever it has a value, and is not constant. A formula with a closed
 * inverse is monotone, so a few points show its direction. Any other is tried at steps of 0.3%, over all
 * sizes up to well above the grid's. The solver checks again, with its own parameters and controls. */
static bool rises_with(const Derivation *job, Expr *e, Var *control, Expr *least, Expr *greatest) {
    enum { TRIALS = 3 };
    const double step = expr_solve(e, control, job->budget.post->expr) ? 2 : 1.003;
    Expr *top = given_grid_setting(job->budget.field, GRID_MAX, true, NULL);
    double reach = top && expr_evaluate(top) > 0 ? 30 * expr_evaluate(top) : 1e10;
    bool rises = false;
    for (int trial = 0; trial < TRIALS; trial++) {
        double lo = sample(least, trial, NULL, 0), hi = sample(greatest, trial, NULL, 0), before = NAN;
        lo = isfinite(lo) ? lo : fmin(hi, 0) - reach;
        double width = isfinite(hi) && hi - lo < reach ? hi - lo : reach - fmin(lo, 0);
        for (int k = (int)(log(top ? 1e-9 : 1e-16) / log(step)); k < 0 && width > 0; k++) {
            double now = sample(e, trial, control, lo + width * pow(step, k));
            if (now < before - 1e-12 * fabs(before))
                return false;
            rises |= now > before + 1e-12 * fabs(before) || (isinf(before) && now > before);
            before = now;
        }
        if (e->free.count == 1 && !least->free.count && !greatest->free.count)
            break;
    }
    return rises;
}

static Expr *marginal_of(const Derivation *job, Var *control) {
    Expr *spending = expr_derivative(job->budget.spending, control);
    return expr_simplify(expr_div(expr_derivative(job->budget.reward, control), spending));
}

/* Each further control equates its marginal reward per unit of spending with that of the lead control. */
static bool eliminate_control(Derivation *job, Var *control, Exprs *conditions) {
    Var *lead = job->egm.control;
    Vars others = vars_without(job->budget.controls, control->expr->free);
    Bounds bounds = bounds_from(*conditions, control, others);
    Expr *price;
    Expr *unused;
    *conditions = bounds.rest;
    vec_append(&job->budget.post_conditions, bounds.implied);
    if (!expr_affine(job->budget.spending, control, &price, &unused) || expr_depends_any(price, others))
        return problem_refuse(job->problem, "spending is not linear in `%s`", control->name);
    Expr *gain = expr_derivative(job->budget.reward, control);
    Expr *ratio = expr_simplify(expr_div(gain, expr_mul(price, marginal_of(job, lead))));
    Expr *root = expr_is(price, 0) ? NULL : expr_solve(ratio, control, expr_number(1));
    if (!root || expr_depends_any(root, vars_without(others, lead->expr->free)))
        return problem_refuse(job->problem, "the first-order condition for `%s` has no closed form",
                              control->name);
    if (!rises_with(job, expr_neg(gain), control, bounds.lo, bounds.hi))
        return problem_refuse(job->problem, "the reward is not strictly concave in `%s`", control->name);
    vec_push(&job->others, (Assignment){control, expr_clamp(root, bounds.lo, bounds.hi)});
    vec_push(&job->derived, format("%s = %s, within [%s, %s]", control->name, expr_text(root),
                                   expr_text(bounds.lo), expr_text(bounds.hi)));
    for (int end = 0; end < 2; end++) {
        Expr *bound = end ? bounds.hi : bounds.lo;
        Expr *kink = isinf(expr_evaluate(bound)) ? NULL : expr_solve(root, lead, bound);
        if (kink)
            vec_push(&job->egm.kinks, kink);
    }
    return true;
}

static bool invert_marginal(Derivation *job) {
    EgmPlan *egm = &job->egm;
    Expr *raw = marginal_of(job, egm->control);
    egm->marginal = assign_all(raw, job->others);
    egm->slope = var_new(VAR_FIELD, format("dW_d%s", job->budget.post->name), egm->control->pos);
    if (!expr_depends(egm->marginal, egm->control))
        return problem_refuse(job->problem, "the reward is linear in `%s`", egm->control->name);
    egm->inverse = raw == egm->marginal ? expr_solve(raw, egm->control, egm->slope->expr) : NULL;
    /* A marginal reward that never turns negative must not be inverted for a negative slope. */
    if (egm->inverse && expr_range(egm->inverse).lo < 0 && sample(egm->marginal, 1, egm->control, 1e30) >= 0)
        egm->inverse =
            expr_substitute(egm->inverse, egm->slope, expr_binary(OP_MAX, egm->slope->expr, expr_number(0)));
    return true;
}

/* Whether the first-order condition alone keeps the lead control inside its bounds. */
static bool bounds_never_bind(const Derivation *job) {
    const EgmPlan *egm = &job->egm;
    if (!expr_is(job->bounds.hi, INFINITY))
        return false;
    if (egm->inverse)
        return job->bounds.lo->op == OP_NUMBER && expr_range(egm->inverse).lo >= job->bounds.lo->number;
    if (job->bounds.lo->op != OP_NUMBER || !isfinite(job->bounds.lo->number))
        return false;
    /* The Inada condition: the marginal reward grows without limit towards the lower bound. */
    double near = sample(egm->marginal, 1, egm->control, job->bounds.lo->number + 1e-20);
    return near > 0 && sample(egm->marginal, 1, egm->control, job->bounds.lo->number + 1e-200) >= 1e3 * near;
}

/* Where the lead control is at a bound, the others still move with the marginal value of cash, as hours rise
 * once consumption is 0. So the table holds the lead control as if it had no bound, out to where the marginal
 * value of cash is `factor` times that at the bound. */
static Expr *past_bound(const EgmPlan *egm, Expr *bound, double factor) {
    if (bound->op == OP_NUMBER && isinf(bound->number))
        return bound;
    Expr *marginal = expr_substitute(egm->marginal, egm->control, bound);
    Expr *is_regular = expr_binary(OP_AND, expr_binary(OP_LT, expr_number(0), marginal),
                                   expr_binary(OP_LT, marginal, expr_number(INFINITY)));
    return expr_ifelse(is_regular,
                       expr_substitute(egm->inverse, egm->slope, expr_mul(expr_number(factor), marginal)),
                       bound);
}

static bool derive_outcome(Derivation *job) {
    EgmPlan *egm = &job->egm;
    bool free = bounds_never_bind(job);
    if (!free && !egm->inverse)
        return problem_refuse(job->problem,
                              "a bound on `%s` may bind, and its first-order condition has no closed inverse",
                              egm->control->name);
    Assignments bounded = {0};
    vec_append(&bounded, job->others);
    if (!free) {
        vec_push(&bounded,
                 (Assignment){egm->control, expr_clamp(egm->control->expr, job->bounds.lo, job->bounds.hi)});
        vec_push(&job->egm.kinks, job->bounds.lo);
        vec_push(&job->egm.kinks, job->bounds.hi);
    }
    egm->unbounded_spending = assign_all(job->budget.spending, job->others);
    egm->unbounded_reward = assign_all(job->budget.reward, job->others);
    egm->spending = assign_all(job->budget.spending, bounded);
    egm->reward = assign_all(job->budget.reward, bounded);
    job->others = bounded;
    Expr *least = job->bounds.lo;
    if (egm->inverse && !(free && least->op == OP_NUMBER && expr_range(egm->inverse).lo == least->number &&
                          expr_find(egm->inverse, OP_ADD).count == 0))
        least = expr_binary(OP_MAX, least, expr_substitute(egm->inverse, egm->slope, expr_number(INFINITY)));
    bool others_vary = !free && job->budget.controls.count > 1;
    egm->control_min = others_vary ? past_bound(egm, least, 1e4) : least;
    egm->control_max = others_vary ? past_bound(egm, job->bounds.hi, 1e-4) : job->bounds.hi;
    Expr *unused;
    egm->linear_spending = expr_affine(egm->unbounded_spending, egm->control, &unused, &unused);
    if (!rises_with(job, egm->unbounded_spending, egm->control, least, job->bounds.hi))
        return problem_refuse(job->problem, "spending does not rise with `%s`", egm->control->name);
    if (!rises_with(job, expr_neg(egm->marginal), egm->control, least, job->bounds.hi))
        return problem_refuse(job->problem, "the reward is not strictly concave in what is spent");
    return true;
}

static bool derive(Derivation *job) {
    Budget *budget = &job->budget;
    job->egm.control = budget->controls.items[0];
    if (!expr_is_smooth(expr_add(budget->reward, budget->spending), budget->controls))
        return problem_refuse(job->problem, "the reward or the budget has a kink or a jump in the controls");
    budget->reward = expr_simplify(budget->reward);
    Exprs conditions = budget->control_conditions;
    for (int i = 1; i < budget->controls.count; i++)
        if (!eliminate_control(job, budget->controls.items[i], &conditions))
            return false;
    job->bounds = bounds_from(conditions, job->egm.control,
                              vars_without(budget->controls, job->egm.control->expr->free));
    if (job->bounds.rest.count)
        return problem_refuse(job->problem, "the condition `%s` is no simple bound",
                              expr_text(job->bounds.rest.items[0]));
    return invert_marginal(job) && derive_outcome(job);
}

static Expr *end_of_grid(Var *grid, bool last) {
    return expr_entry(grid,
                      last ? expr_sub(expr_unary(OP_SIZE, grid->expr), expr_number(1)) : expr_number(0));
}

/* A choice between two assets can put all wealth into the asset of axis 0, beyond its grid, and a search
 * would then favour the line whose extrapolation errs most. So where the other asset's range is over half of
 * this one's, axis 0 gets a few more nodes, out to eight times its range. */
static void extend_for_second_asset(Axes axes, Expr *greatest) {
    Expr *other_range = expr_number(-INFINITY);
    for (int i = 1; i < axes.count; i++) {
        const Axis *axis = &axes.items[i];
        if (axis->real && axis->var->domain->kind == DOMAIN_REAL && !shock_behind(axis->var))
            other_range =
                expr_binary(OP_MAX, other_range,
                            expr_sub(end_of_grid(axis->nodes, true), end_of_grid(axis->nodes, false)));
    }
    if (other_range->op == OP_NUMBER || !expr_is(greatest, INFINITY))
        return;
    Var *grid = axes.items[0].nodes;
    Expr *first = end_of_grid(grid, false), *last = end_of_grid(grid, true), *range = expr_sub(last, first);
    Expr *far = expr_ifelse(expr_binary(OP_LT, range, expr_mul(expr_number(2), other_range)),
                            expr_add(first, expr_mul(expr_number(8), range)), last);
    axes.items[0].nodes = refined_grid(axes.items[0].var->stage->era, format("%s_far", grid->name),
                                       "ddsl_grid_to_limits", 0, 3, (Expr *[]){grid->expr, first, far});
}

static Table *make_table(Derivation *job) {
    const Problem *problem = job->problem;
    Budget *budget = &job->budget;
    Exprs constant = {0};
    Exprs moving = job->bounds.implied;
    vec_each (i, budget->post_conditions) {
        Expr *condition = budget->post_conditions.items[i];
        vec_push(condition->free.count == 1 ? &constant : &moving, condition);
    }
    /* The model omits a condition that always holds, but the grid needs it. */
    Exprs own = budget->is_field ? own_conditions(budget->field) : (Exprs){0};
    vec_each (i, own)
        if (own.items[i]->free.count == 1 &&
            !exprs_contain(constant, expr_substitute(own.items[i], budget->field, budget->post->expr)))
            vec_push(&constant, expr_substitute(own.items[i], budget->field, budget->post->expr));
    Bounds limits = bounds_from(constant, budget->post, (Vars){0});
    Expr *continuation =
        guard_all(moving, guard_all(limits.rest, guard_all(limits.implied, budget->continuation)));
    job->egm.saved_min = limits.lo;
    job->egm.saved_max = limits.hi;

    /* The axes are the states that any of these formulas holds. */
    Exprs formulas = egm_limits(&job->egm);
    vec_push(&formulas, expr_add(expr_add(continuation, job->egm.reward), job->egm.spending));
    Expr *everything = expr_list(formulas);
    Axes axes = {0};
    vec_push(&axes,
             (Axis){budget->post,
                    post_decision_grid(problem->plan, budget->field, budget->is_field, limits.lo, limits.hi),
                    true});
    add_axes_across(problem->plan, &axes,
                    vars_without(vars_without(everything->free, budget->controls), budget->post->expr->free));
    extend_for_second_asset(axes, limits.hi);
    Table *table = table_new(TABLE_EGM, problem->stage, problem->stage->name,
                             format("the choice of %s, by EGM", vars_text(problem->controls)), axes);
    table->formula = continuation;
    table->egm = job->egm;
    table->egm.cash = expr_suggest_name(budget->cash, "cash");
    vec_push(&plan_of_stage(problem->plan, problem->stage)->tables, table);
    return table;
}

/* Where spending is not linear, an interpolated control misses the budget a little. At the borrowing limit,
 * two Newton steps make it spend the budget exactly, since a benefit may depend on saving nothing. */
static Expr *within_budget(const EgmPlan *egm, Expr *chosen) {
    Expr *least_saved = egm->saved_min, *control = egm->control->expr;
    if (egm->linear_spending || expr_is(least_saved, -INFINITY))
        return chosen;
    Expr *affordable = expr_sub(egm->cash, least_saved);
    Expr *size = expr_add(expr_unary(OP_ABS, affordable), expr_unary(OP_ABS, control));
    Expr *excess = expr_sub(egm->spending, expr_add(affordable, expr_mul(expr_number(5e-16), size)));
    Expr *step = expr_div(excess, expr_derivative(egm->spending, egm->control));
    Expr *is_at_limit = expr_binary(OP_AND, expr_binary(OP_LT, expr_mul(expr_number(-1e-4), size), excess),
                                    expr_binary(OP_LT, expr_unary(OP_ABS, step), expr_number(INFINITY)));
    Expr *better = expr_ifelse(is_at_limit, expr_sub(control, step), control);
    return expr_substitute(better, egm->control, expr_substitute(better, egm->control, chosen));
}

static void read_solution(const Derivation *job, Table *table, Solution *solution) {
    const EgmPlan *egm = &table->egm;
    Var *line = line_variable();
    Var *cash = line_variable();
    Expr *args[] = {line->expr, cash->expr};
    Expr *control = expr_refer(OP_READ, table, PART_CONTROL, 2, args);
    Expr *level = expr_refer(OP_READ, table, PART_VALUE, 2, args);
    Expr *gain = expr_refer(OP_READ, table, PART_GAIN, 2, args);
    Expr *rise = expr_weigh(gain, expr_substitute(egm->unbounded_reward, egm->control, control));
    Expr *slope = expr_substitute(egm->marginal, egm->control, control);
    if (!expr_is(job->bounds.hi, INFINITY)) {
        Expr *is_unbounded = expr_binary(OP_LE, expr_number(DDSL_UNBOUNDED_CONTROL), control);
        rise = expr_ifelse(is_unbounded, expr_number(0), rise);
        slope = expr_ifelse(is_unbounded, gain, slope);
    }
    Expr *value = expr_ternary(OP_WITH_SLOPE, expr_binary(OP_EGM_VALUE, expr_add(level, rise), level), slope,
                               cash->expr);
    value = across_lines(table, value, line, cash, egm->cash);
    solution->value = solution->exact_value = expr_substitute(job->budget.outside, job->budget.inside, value);

    /* Bounds apply on each line, since an unbounded control cannot be averaged. */
    Expr *feasible = expr_binary(OP_NE, level, expr_number(-INFINITY));
    Expr *chosen = expr_ifelse(feasible, expr_binary(OP_MIN, control, egm->control_max), expr_number(NAN));
    chosen = within_budget(egm, across_lines(table, chosen, line, cash, egm->cash));
    vec_each (i, job->problem->controls) {
        Var *var = job->problem->controls.items[i];
        Expr *formula = assign_all(assign_all(var->expr, job->budget.changed), job->others);
        /* A control that follows from interpolated ones may be slightly outside its interval. */
        if (job->budget.changed.count)
            formula = expr_clamp(formula, domain_end(var, GRID_MIN), domain_end(var, GRID_MAX));
        vec_push(&solution->controls, (Assignment){var, expr_substitute(formula, egm->control, chosen)});
    }
}

static void describe(const Derivation *job, const Table *table) {
    const Problem *problem = job->problem;
    const EgmPlan *egm = &table->egm;
    const char *post = job->budget.post->name;
    problem_note(
        problem,
        "EGM for %s: the continuation depends on the choice only through %s, and the reward is concave; "
        "the first-order condition is inverted %s",
        vars_text(problem->controls), post, egm->inverse ? "in closed form" : "numerically");
    problem_note(problem,
                 "%s upper envelope is exact, with no tuning constant, and is taken wherever the endogenous "
                 "grid doubles back",
                 problem->stage->asks_for_envelope ? "whichever algorithm the methodization names, the"
                                                   : "the");
    vec_each (i, job->budget.changed)
        problem_derived(problem, "%s = %s", job->budget.changed.items[i].var->name,
                        expr_text(job->budget.changed.items[i].value));
    problem_derived(problem, "%s = cash - %s, where cash = %s", post,
                    job->budget.spending->arity ? format("(%s)", expr_text(job->budget.spending))
                                                : expr_text(job->budget.spending),
                    expr_text(egm->cash));
    problem_derived(problem, "W = %s", expr_text(table->formula));
    problem_derived(problem, "dV_dcash = %s, which equals %s unless a limit binds", expr_text(egm->marginal),
                    egm->slope->name);
    if (egm->inverse)
        problem_derived(problem, "%s = %s", egm->control->name, expr_text(egm->inverse));
    vec_each (i, job->derived)
        problem_derived(problem, "%s", job->derived.items[i]);
}

bool solve_by_egm(const Problem *problem, Solution *solution) {
    for (int attempt = 0; attempt < 2 * problem->controls.count; attempt++) {
        Derivation job = {.problem = problem};
        Var *lead = problem->controls.items[attempt % problem->controls.count];
        if (!find_budget(problem, lead, attempt >= problem->controls.count, &job.budget) || !derive(&job))
            continue;
        Table *table = make_table(&job);
        read_solution(&job, table, solution);
        describe(&job, table);
        return true;
    }
    return false;
}
