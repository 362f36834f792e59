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
                strings_add_once(&check->settings, format("`%s`", extent_setting(grid->name, EXTENT_COUNT)));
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

/* `from`, moved by the fraction |move| of the way to a bound. The way to an infinite bound is a hundred times
 * `size`, but most fractions stay near. Where no control is stored, the move starts between the bounds. */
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

/* The poststates as agents carry them on. */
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
    vec_each (i, formulas->trial)
        vec_push(&inputs, formulas->trial.items[i]);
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
