/* The kernels by which a solve checks itself (see ddsl/check.h). They evaluate each maximum as it was
 * written, before any method touched it, at the stored policy and at other controls. */
#include "plan/kernels/kernels.h"

#include <math.h>

/* What a check evaluates, in its states and in FORM_TABLES. */
typedef struct {
    Expr *stored;
    Exprs policy;
    Expr *written; /* also in `trial` */
    Vars trial;    /* each control, and then its move */
} Formulas;

/* The stage's own tables that `e` reads. */
static Tables tables_in(const StagePlan *stage, Expr *e) {
    Tables found = {0};
    Exprs nodes = expr_nodes(e);
    vec_each (t, stage->tables) {
        bool is_read = false;
        vec_each (i, nodes)
            is_read |= nodes.items[i]->arity && nodes.items[i]->ref == stage->tables.items[t];
        if (is_read)
            vec_push(&found, stage->tables.items[t]);
    }
    return found;
}

static CheckedVariable on_grid(Axis axis, bool is_axis) {
    const Grid *grid = axis.nodes->grid;
    /* Whole numbers and the nodes of a Markov chain have nothing between them. */
    axis.real &= grid != NULL;
    return (CheckedVariable){axis, grid ? grid->name : NULL, is_axis};
}

/* False where a state has no grid to draw from. */
static bool add_states(Plan *plan, ValueCheck *check, Tables tables, Vars states) {
    vec_each (i, states) {
        Var *state = states.items[i];
        const Axis *axis = NULL;
        for (int t = tables.count - 1; t >= 0 && !axis; t--)
            axis = axis_of(tables.items[t], state);
        if (!axis && state->kind == VAR_INDEX && state->count->free.count)
            return false;
        vec_push(&check->states, on_grid(axis ? *axis : axis_for(plan, state, GRID_FORWARD), axis != NULL));
    }
    return states.count <= DDSL_MAX_CHECKED_STATES;
}

static void add_settings(ValueCheck *check, Tables tables, Vars states) {
    vec_each (t, tables) {
        const Table *table = tables.items[t];
        vec_each (i, table->axes) {
            const Grid *grid = table->axes.items[i].nodes->grid;
            if (grid && !vars_contain(states, table->axes.items[i].var))
                strings_add_once(&check->settings, format("`%s`", grid_setting_name(grid->name, GRID_COUNT)));
        }
        if (table->kind == TABLE_SEARCH && !table->search.at_node)
            strings_add_once(&check->settings, "`" SETTING_N_SCAN "`");
    }
}

/* `e` at the middle index of each loop around it, or NULL if their counts are not fixed. */
static Expr *at_middle_indices(Expr *e, Vars known) {
    Vars indices = vars_without(e->free, known);
    vec_each (i, indices) {
        Expr *count = indices.items[i]->count;
        if (!count || count->free.count)
            return NULL;
        e = expr_substitute(e, indices.items[i], expr_unary(OP_FLOOR, expr_div(count, expr_number(2))));
    }
    return e;
}

/* The real poststates that the controls move, and that can leave their grids upward. */
static void add_fields(Plan *plan, ValueCheck *check, Expr *objective, Assignments controls, Exprs *policy) {
    Exprs perches = expr_find(objective, OP_NEXT);
    vec_each (i, perches) {
        const Branch *branch = perches.items[i]->ref;
        for (int j = 0; j < branch->fields.count && branch->links[NEXT_SAME_ERA].target; j++) {
            Var *field = branch->fields.items[j].var;
            Expr *value = at_middle_indices(perches.items[i]->args[j], objective->free);
            if (!value || !expr_depends_any(value, check->controls) || field->domain->kind != DOMAIN_REAL ||
                check->fields.count == DDSL_MAX_CHECKED_FIELDS)
                continue;
            CheckedVariable checked = on_grid(axis_for(plan, field, GRID_FORWARD), false);
            if (!checked.grid_name)
                continue;
            vec_push(&check->fields, checked);
            vec_push(policy, assign_all(value, controls));
        }
    }
}

static Expr *hold_continuation(Expr *e, void *context) {
    (void)context;
    return e->op == OP_NEXT ? expr_unary(OP_STOP_GRADIENT, e) : e;
}

/* The sum of |c*u'(c)| over the controls, the unit in which a loss of value is measured. NaN if the controls
 * have no reward of their own. */
static Expr *marginal_reward_of(Expr *objective, Vars controls) {
    Expr *reward = expr_rewrite(objective, hold_continuation, NULL), *total = expr_number(0);
    vec_each (i, controls) {
        Expr *gain = expr_mul(controls.items[i]->expr, expr_derivative(reward, controls.items[i]));
        total = expr_add(total, expr_unary(OP_ABS, gain));
    }
    return expr_is(total, 0) ? expr_number(NAN) : total;
}

static Expr *is_finite_number(Expr *e) {
    return expr_binary(OP_LT, expr_unary(OP_ABS, e), expr_number(INFINITY));
}

/* (1 - |move|)*from + |move|*bound, for the bound on the side of `move`. Towards an infinite bound it is from
 * + size*move/(1.01 - |move|). Where no control is stored, `from` is the middle of the bounds. */
static Expr *moved_control(Expr *from, Expr *move, const Bounds *bounds, Expr *size) {
    Expr *zero = expr_number(0), *fraction = expr_unary(OP_ABS, move);
    Expr *middle = expr_mul(expr_number(0.5), expr_add(bounds->lo, bounds->hi));
    from = expr_ifelse(is_finite_number(from), from, expr_ifelse(is_finite_number(middle), middle, size));
    from = expr_clamp(from, bounds->lo, bounds->hi);
    Expr *end = expr_ifelse(expr_binary(OP_LT, move, zero), bounds->lo, bounds->hi);
    size = expr_ifelse(expr_binary(OP_EQ, from, zero), size, expr_unary(OP_ABS, from));
    Expr *outward = expr_add(from, expr_div(expr_mul(size, move), expr_sub(expr_number(1.01), fraction)));
    Expr *inward = expr_add(expr_mul(expr_sub(expr_number(1), fraction), from), expr_mul(fraction, end));
    return expr_ifelse(is_finite_number(end), inward, outward);
}

/* Sets a poststate to 0 where it is 0 within rounding, as the forward pass does. */
static Expr *round_poststates(Expr *e, void *context) {
    const ValueCheck *check = context;
    for (int i = 0; e->op == OP_NEXT && i < e->arity; i++)
        if (expr_depends_any(e->args[i], check->controls))
            e = expr_with_operand(e, i, zero_within_rounding(e->args[i]));
    return e;
}

static void write_objective(const ValueCheck *check, Exprs conditions, Expr *objective, Formulas *formulas) {
    objective = expr_rewrite(keep_margins_positive(objective, conditions), round_poststates, (void *)check);
    const Bounds *bounds = bounds_of_controls(check->controls, &conditions);
    Expr *size = expr_number(0);
    vec_each (i, check->states)
        if (check->states.items[i].axis.real)
            size = expr_add(size, expr_unary(OP_ABS, check->states.items[i].axis.var->expr));
    for (int moves = 0; moves < 2; moves++)
        vec_each (i, check->controls) {
            const Var *control = check->controls.items[i];
            vec_push(&formulas->trial,
                     var_new(VAR_CONTROL, format("%s_%s", control->name, moves ? "move" : "stored"),
                             control->pos));
        }
    Assignments tried = {0};
    vec_each (i, check->controls) {
        Expr *value = moved_control(formulas->trial.items[i]->expr,
                                    formulas->trial.items[check->controls.count + i]->expr, &bounds[i],
                                    expr_is(size, 0) ? expr_number(1) : size);
        value = named(assign_all(value, tried), check->controls.items[i]);
        vec_push(&tried, (Assignment){check->controls.items[i], value});
    }
    formulas->written = assign_all(guard_all(conditions, objective), tried);
}

/* How many times one evaluation reads a table, with the present calibration. */
static double reads_in(Expr *e, Vars inputs) {
    Exprs nodes = expr_nodes(lowered(e));
    double reads = 0;
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        bool is_term = node->op == OP_SUM || node->op == OP_LARGEST;
        if (!is_term && !(node->op == OP_READ && node->part == PART_VALUE))
            continue;
        Vars loops = vars_without((is_term ? node->args[1] : node)->free, inputs);
        double iterations = is_term ? 0.2 : 1;
        vec_each (j, loops) {
            double count = expr_evaluate(loops.items[j]->count);
            iterations *= count >= 1 ? count : 10;
        }
        reads += iterations;
    }
    return ceil(reads);
}

static Kernel *check_kernel(Plan *plan, const ValueCheck *check, NextKind kind, const char *suffix,
                            const char *purpose, Vars inputs, Exprs outputs) {
    const char *name =
        name_for_kind(check->stage->era, format("%s_check_%s", check->stage->name, suffix), kind);
    Kernel *kernel = kernel_new(check->stage, name, purpose, (Vars){0}, inputs);
    vec_each (i, outputs)
        kernel_output(kernel, suffix,
                      run_passes(&(Unit){UNIT_POINT, plan, name, .next = kind}, outputs.items[i]));
    return kernel_finish(plan, kernel);
}

static void add_check(Plan *plan, EraPlan *era, ValueCheck *check, Formulas *formulas) {
    Vars states = {0};
    vec_each (i, check->states)
        vec_push(&states, check->states.items[i].axis.var);
    Vars inputs = vars_without(states, (Vars){0});
    vec_append(&inputs, formulas->trial);
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        if (!agents_meet(era->era, kind))
            continue;
        check->stored[kind] = check_kernel(plan, check, kind, "stored", "the value as the tables hold it",
                                           states, (Exprs){&formulas->stored, 1, 1});
        if (formulas->policy.count)
            check->policy[kind] =
                check_kernel(plan, check, kind, "policy", "the stored controls, and where they lead", states,
                             formulas->policy);
        check->written[kind] =
            check_kernel(plan, check, kind, "written", "the Bellman equation as it was written", inputs,
                         (Exprs){&formulas->written, 1, 1});
        check->reads = fmax(check->reads, reads_in(check->written[kind]->outputs.items[0], inputs));
    }
    vec_push(&era->checks, check);
}

static void check_maximum(Plan *plan, EraPlan *era, const StagePlan *stage, Expr *maximum) {
    const Solution *solution = map_get(&plan->solutions, maximum);
    if (!solution)
        return; /* it stands directly inside another */
    ValueCheck *check = NEW(ValueCheck);
    *check = (ValueCheck){.stage = stage->stage, .subject = maximum};
    Formulas formulas = {.stored = solution->value};
    Expr *body = maximum, *all = solution->value;
    for (; body->op == OP_MAXIMISE; body = body->args[0]) {
        vec_push(&check->controls, body->var);
        vec_push(&formulas.policy, assign_all(body->var->expr, solution->controls));
        all = expr_binary(OP_LIST, all, formulas.policy.items[formulas.policy.count - 1]);
    }
    body = solve_maxima(plan, stage->stage, body, false);
    Tables tables = tables_in(stage, all);
    Vars states = vars_without(expr_binary(OP_LIST, body, all)->free, check->controls);
    if (!tables.count || check->controls.count > DDSL_MAX_CONTROLS ||
        !add_states(plan, check, tables, states))
        return;
    add_settings(check, tables, states);
    Exprs conditions = {0};
    vec_push(&formulas.policy, assign_all(marginal_reward_of(body, check->controls), solution->controls));
    add_fields(plan, check, body, solution->controls, &formulas.policy);
    Expr *objective = unguard(body, &conditions);
    write_objective(check, conditions, objective, &formulas);
    add_check(plan, era, check, &formulas);
}

static void check_arrival(Plan *plan, EraPlan *era, StagePlan *stage) {
    ValueCheck *check = NEW(ValueCheck);
    *check = (ValueCheck){.stage = stage->stage, .subject = stage->arrival_mover};
    if (add_states(plan, check, (Tables){&stage->arrival_table, 1, 1}, stage->arrival->free))
        add_check(plan, era, check, &(Formulas){.stored = arrival_as_read(stage), .written = stage->arrival});
}

/* Interval arithmetic on the Bellman equations. The ends are formulas in the parameters, so they hold for any
 * calibration: with a reward of c^(1 - rho)/(1 - rho), V is below 0 if rho > 1, and above it if rho < 1. The
 * intervals hold the finite values, and -inf is always possible. */

/* A larger period gets no bounds, which would only make its solver slow to compile. */
enum { MOST_BOUNDED_NODES = 1500 };

typedef struct {
    Expr *lo, *hi;
} Interval;

typedef struct {
    Plan *plan;
    NextKind kind;
    Interval next; /* the bounds on V[<] of the next period */
    Map known;
    int visited;
} Bounding;

static Interval interval_of(Bounding *job, Expr *e);

static Interval between(double lo, double hi) {
    return (Interval){expr_number(lo), expr_number(hi)};
}

static bool is_unbounded(Interval a) {
    return expr_is(a.lo, -INFINITY) && expr_is(a.hi, INFINITY);
}

static Interval hull_of(Interval a, Interval b) {
    if (is_unbounded(a) || is_unbounded(b))
        return between(-INFINITY, INFINITY);
    return (Interval){expr_binary(OP_MIN, a.lo, b.lo), expr_binary(OP_MAX, a.hi, b.hi)};
}

static Interval sorted(Expr *a, Expr *b) {
    return hull_of((Interval){a, a}, (Interval){b, b});
}

static Interval sum_of(Interval a, Interval b) {
    if (is_unbounded(a) || is_unbounded(b))
        return between(-INFINITY, INFINITY);
    return (Interval){expr_add(a.lo, b.lo), expr_add(a.hi, b.hi)};
}

static Interval negative_of(Interval a) {
    return (Interval){expr_neg(a.hi), expr_neg(a.lo)};
}

/* An infinite end is never reached, so 0 times it is 0. */
static Expr *end_product(Expr *a, Expr *b) {
    return expr_ifelse(expr_binary(OP_EQ, b, expr_number(0)), expr_number(0), expr_weigh(a, b));
}

static Interval product_of(Interval a, Interval b) {
    if (is_unbounded(a) || is_unbounded(b))
        return between(-INFINITY, INFINITY);
    return hull_of(sorted(end_product(a.lo, b.lo), end_product(a.lo, b.hi)),
                   sorted(end_product(a.hi, b.lo), end_product(a.hi, b.hi)));
}

static Interval provided(Expr *condition, Interval a) {
    return (Interval){expr_ifelse(condition, a.lo, expr_number(-INFINITY)),
                      expr_ifelse(condition, a.hi, expr_number(INFINITY))};
}

static Interval reciprocal_of(Interval a) {
    Expr *zero = expr_number(0), *one = expr_number(1);
    if (a.lo == a.hi)
        return (Interval){expr_div(one, a.lo), expr_div(one, a.lo)};
    Expr *is_positive = expr_binary(OP_LE, zero, a.lo),
         *sign = expr_ifelse(is_positive, one, expr_number(-1));
    return provided(
        expr_binary(OP_OR, is_positive, expr_binary(OP_LE, a.hi, zero)),
        sorted(expr_div(sign, expr_unary(OP_ABS, a.lo)), expr_div(sign, expr_unary(OP_ABS, a.hi))));
}

/* A negative base has a power only with a whole exponent. */
static Interval power_of(Op op, Interval base, Interval exponent) {
    Expr *zero = expr_number(0), *p = exponent.lo;
    if (p != exponent.hi)
        return provided(expr_binary(OP_AND, expr_number(op == OP_POW), expr_binary(OP_LE, zero, base.lo)),
                        between(0, INFINITY));
    Expr *is_whole = op == OP_POW ? expr_binary(OP_EQ, p, expr_unary(OP_FLOOR, p)) : zero;
    Interval of_positive = sorted(expr_binary(op, expr_unary(OP_ABS, expr_binary(OP_MAX, base.lo, zero)), p),
                                  expr_binary(op, expr_unary(OP_ABS, expr_binary(OP_MAX, base.hi, zero)), p));
    Expr *is_monotone = expr_binary(OP_OR, expr_binary(OP_LE, zero, base.lo), expr_unary(OP_NOT, is_whole));
    Interval ends = provided(is_monotone, of_positive);
    if (op == OP_POW && p->op == OP_NUMBER && fmod(p->number, 2) == 0)
        ends.lo = expr_binary(OP_MAX, ends.lo, zero);
    return ends;
}

/* The best of `count` options, of which all but one may be infeasible. Taste shocks add scale*log(count). */
static Interval best_of(Interval options, Expr *count, Interval scale) {
    Expr *bonus = end_product(scale.hi, expr_unary(OP_LOG, count));
    return (Interval){options.lo, expr_add(options.hi, bonus)};
}

static Interval interval_of_variable(const Var *var) {
    if (var->kind == VAR_PARAMETER || !var->domain || var->domain->kind == DOMAIN_FINITE)
        return between(var->range.lo, var->range.hi);
    return (Interval){domain_end(var, GRID_MIN), domain_end(var, GRID_MAX)};
}

static Interval interval_at_perch(Bounding *job, const Branch *branch) {
    const Link *link = &branch->links[job->kind];
    Expr *guess = plan_of_era(job->plan, branch->stage->era)->first_guess;
    if (!link->target)
        return interval_of(job, guess && expr_is(link->terminal, 0) ? guess : link->terminal);
    return branch->leaves_period ? job->next
                                 : interval_of(job, plan_of_stage(job->plan, link->target)->arrival_mover);
}

static Interval interval_of_loop(Bounding *job, Expr *e) {
    Interval count = interval_of(job, e->args[0]);
    if (e->op == OP_LARGEST)
        return best_of(interval_of(job, e->args[1]), count.hi, interval_of(job, e->args[2]));
    if (e->op == OP_PICK)
        return interval_of(job, e->args[3]);
    return is_shock_mean(e) ? interval_of(job, e->args[1]->args[1])
                            : product_of(count, interval_of(job, e->args[1]));
}

static Interval interval_of_arithmetic(Bounding *job, Expr *e) {
    Interval a = interval_of(job, e->args[0]), b = interval_of(job, e->args[e->arity > 1]);
    switch (e->op) {
    case OP_NEG: return negative_of(a);
    case OP_ADD: return sum_of(a, b);
    case OP_SUB: return sum_of(a, negative_of(b));
    case OP_MUL:
    case OP_WEIGH: return product_of(a, b);
    case OP_DIV: return product_of(a, reciprocal_of(b));
    case OP_POW:
    case OP_BOX_COX: return power_of(e->op, a, b);
    case OP_SQRT: return power_of(OP_POW, a, between(0.5, 0.5));
    case OP_LOG: return power_of(OP_BOX_COX, a, between(0, 0));
    case OP_ABS: return between(0, INFINITY);
    case OP_MIN: return (Interval){expr_binary(OP_MIN, a.lo, b.lo), expr_binary(OP_MIN, a.hi, b.hi)};
    case OP_MAX:
        return e->bears_value ? hull_of(a, b)
                              : (Interval){expr_binary(OP_MAX, a.lo, b.lo), expr_binary(OP_MAX, a.hi, b.hi)};
    case OP_BEST: return best_of(hull_of(a, b), expr_number(2), interval_of(job, e->args[2]));
    case OP_IFELSE: return hull_of(b, interval_of(job, e->args[2]));
    case OP_GUARD: return b;
    case OP_AT:
    case OP_NAMED:
    case OP_MAXIMISE: return a;
    default:
        if (op_has(e->op, INCREASING) && !op_has(e->op, JUMPS) &&
            !isnan(operator_of(e->op)->evaluate(&(double){-INFINITY})))
            return (Interval){expr_unary(e->op, a.lo), expr_unary(e->op, a.hi)};
        return expr_is_condition(e) || e->op == OP_LOGIT ? between(0, 1) : between(-INFINITY, INFINITY);
    }
}

static Interval interval_of(Bounding *job, Expr *e) {
    bool is_array = e->op == OP_VAR && e->var->rows;
    if (!e->free.count && !e->bears_value && !is_array && !expr_find(e, OP_MAXIMISE).count)
        return (Interval){e, e};
    const Interval *found = map_get(&job->known, e);
    if (found || job->visited++ > MOST_BOUNDED_NODES)
        return found ? *found : between(-INFINITY, INFINITY);
    Interval ends;
    switch (e->op) {
    case OP_VAR: ends = interval_of_variable(e->var); break;
    case OP_NEXT: ends = interval_at_perch(job, e->ref); break;
    case OP_DECISION: ends = interval_of(job, plan_of_stage(job->plan, e->ref)->choice); break;
    case OP_SUM:
    case OP_LARGEST:
    case OP_PICK: ends = interval_of_loop(job, e); break;
    default: ends = interval_of_arithmetic(job, e);
    }
    map_put(&job->known, e, arena_copy(&ends, sizeof ends));
    return ends;
}

static void add_ends(Kernel *kernel, Interval ends) {
    kernel_output(kernel, "least", ends.lo);
    kernel_output(kernel, "greatest", ends.hi);
}

/* The kernel ddsl_era_checks.bounds. */
static Kernel *plan_value_bounds(Plan *plan, const EraPlan *era, NextKind kind) {
    Stage *first = era->stages.items[0]->stage;
    Vars next = {0};
    vec_push(&next, var_new(VAR_FIELD, "next_least", first->pos));
    vec_push(&next, var_new(VAR_FIELD, "next_greatest", first->pos));
    Bounding job = {plan, kind, {next.items[0]->expr, next.items[1]->expr}, {0}, 0};
    Kernel *kernel = kernel_new(first, name_for_kind(era->era, "value_bounds", kind),
                                "the bounds that the Bellman equations put on the values", next, (Vars){0});
    kernel->rarely_run = true;
    Interval entering = {0};
    vec_each (i, era->stages) {
        if (!entries_from_before(plan->model, era->stages.items[i]->stage))
            continue;
        Interval own = interval_of(&job, era->stages.items[i]->arrival_mover);
        entering = entering.lo ? hull_of(entering, own) : own;
    }
    add_ends(kernel, entering.lo ? entering : between(-INFINITY, INFINITY));
    vec_each (i, era->checks)
        add_ends(kernel, interval_of(&job, era->checks.items[i]->subject));
    return kernel_finish(plan, kernel);
}

void plan_checks(Plan *plan, EraPlan *era) {
    era->first_checking_kernel = era->kernels.count;
    vec_each (i, era->stages) {
        StagePlan *stage = era->stages.items[i];
        if (stage->arrival_table)
            check_arrival(plan, era, stage);
        Exprs maxima = expr_find(expr_binary(OP_LIST, stage->arrival_mover, stage->choice), OP_MAXIMISE);
        vec_each (j, maxima)
            check_maximum(plan, era, stage, maxima.items[j]);
    }
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
        if (era_has_kind(era->era, kind))
            era->bounds[kind] = plan_value_bounds(plan, era, kind);
}
