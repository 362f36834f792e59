/* Checks hints (declared Euler equations, marginal values and reverse transitions) against the Bellman line,
 * by evaluating both of their sides at sample points.
 *
 * A hint must hold for every continuation value and every law. So each value function is replaced by a linear
 * one, V(x) = v + sum_i s_i x_i with free slopes s_i, and each shock and finite control takes one value. At a
 * sample state, Newton's method moves the slopes and the real controls until the first-order conditions hold.
 * There the hint's two sides must agree. */
#include "model/lower/lower.h"

#include <math.h>
#include <string.h>

enum { SAMPLES = 6, NEWTON_STEPS = 60, MOST_NODES_SAMPLED = 5000 };

struct HintCheck {
    StageBuilder *stage;
    Map slope_of; /* a real poststate or state to its slope s_i, and a perch to its intercept v */
    Vars slopes, controls;
    Expr *objective;  /* V, without its max */
    Exprs conditions; /* first-order: the objective's derivative in each real control */
    Vars assumed;     /* parameters that have no value, and so are sampled */
    bool failed;
    bool can_sample; /* the stage is small enough */
};

void hint_failed(HintCheck *check) {
    check->failed = true;
}

static Expr *linearise(Expr *e, void *context) {
    const HintCheck *check = context;
    if (e->op == OP_MAXIMISE || e->op == OP_CHOOSE)
        return e->args[0];
    if (e->op != OP_NEXT && e->op != OP_DECISION)
        return e;
    Assignments fields = e->op == OP_NEXT ? ((Branch *)e->ref)->fields : ((Stage *)e->ref)->states;
    Expr *linear = ((Var *)map_get(&check->slope_of, e->ref))->expr;
    for (int i = 0; i < e->arity; i++) {
        const Var *slope = map_get(&check->slope_of, fields.items[i].var);
        linear = slope ? expr_add(linear, expr_mul(slope->expr, e->args[i])) : linear;
    }
    return linear;
}

static Expr *without_expectation(Expr *e, void *context) {
    (void)context;
    return e->op == OP_EXPECT ? e->args[0] : e;
}

static Expr *for_one_draw(HintCheck *check, Expr *e) {
    return expr_rewrite(expr_rewrite(e, linearise, check), without_expectation, NULL);
}

static Vars real_ones(Bindings fields) {
    Vars real = {0};
    vec_each (i, fields)
        if (fields.items[i]->name && fields.items[i]->var->domain->kind == DOMAIN_REAL)
            vec_push(&real, fields.items[i]->var);
    return real;
}

static void add_linear_value(HintCheck *check, const void *owner, Bindings fields, const char *value) {
    Var *intercept = var_new(VAR_FIELD, value, (Pos){0});
    intercept->value = 3;
    map_put(&check->slope_of, owner, intercept);
    bool is_alone =
        real_ones(fields).count == 1 && (owner == check->stage || check->stage->branches.count == 1);
    vec_each (i, fields) {
        const Binding *field = fields.items[i];
        if (field->var->domain->kind != DOMAIN_REAL)
            continue;
        Var *slope =
            var_new(VAR_FIELD,
                    is_alone ? format("d%s", value)
                             : format("d_{%s}%s", field->name ? field->name : field->var->name, value),
                    (Pos){0});
        map_put(&check->slope_of, field->var, slope);
        if (owner != check->stage)
            vec_push(&check->slopes, slope);
    }
}

/* The variable of `d_{a}V`, `dV_a` or `dV`, or NULL. */
static Var *marginal_variable(const Scope *scope, const Syntax *name, Bindings fields) {
    Vars real = real_ones(fields);
    const char *brace = strchr(name->name, '{');
    const char *written = brace           ? format("%.*s", (int)strcspn(brace + 1, "}"), brace + 1)
                          : name->name[2] ? name->name + strlen("dV_")
                                          : NULL;
    Bindings found = written ? subscripted(fields, written) : (Bindings){0};
    if (found.count == 1 && found.items[0]->var->domain->kind == DOMAIN_REAL)
        return found.items[0]->var;
    if (real.count == 1 && found.count == 0)
        return real.items[0];
    error_in(scope, name->pos, "it is unclear which variable `%s` is the derivative in; that perch has %s",
             name->name, quoted_list(binding_names(fields)));
    return NULL;
}

Expr *hint_marginal(const Scope *scope, Syntax *name) {
    HintCheck *check = scope->hint;
    StageBuilder *stage = check->stage;
    const char *brace = strchr(name->name, '}');
    if (brace && (!same_string(brace + 1, "V") || name->name[0] != 'd' || strchr(name->name, ',')))
        return poison(scope);
    Bindings fields = name->perch == PERCH_ARRIVAL        ? stage->arrivals
                      : name->perch == PERCH_CONTINUATION ? stage->poststates
                                                          : stage->states;
    Var *var = marginal_variable(scope, name, fields);
    if (!var)
        return poison(scope);
    if (name->perch == PERCH_ARRIVAL)
        return expr_derivative(expr_rewrite(stage->stage.arrival_value, linearise, check), var);
    if (name->perch == PERCH_CONTINUATION || scope->place == PLACE_ARRIVAL)
        return ((Var *)map_get(&check->slope_of, var))->expr;
    return expr_derivative(check->objective, var);
}

/* c + d(objective)/dc, which equals the control c exactly where its first-order condition holds. */
Expr *hint_argmax(const Scope *scope, Expr *objective, Bindings controls) {
    Var *control = controls.items[0]->var;
    if (controls.count > 1)
        return poison(scope);
    return expr_add(control->expr, expr_derivative(expr_rewrite(objective, linearise, scope->hint), control));
}

/* The next number of the golden-ratio sequence, scaled to (0.1, 0.9), so every run samples the same
 * points. */
static double next_fraction(double *last) {
    *last = fmod(*last + 0.6180339887498949, 1);
    return 0.1 + 0.8 * *last;
}

static double sample_between(double lo, double hi, double size, double *last) {
    double fraction = next_fraction(last);
    if (isfinite(lo) && isfinite(hi))
        return lo + fraction * (hi - lo);
    return isfinite(hi) && hi < 2 * size ? hi - size * fraction : fmax(lo, 0) + size * (0.5 + fraction);
}

static void sample_all(Bindings variables, double size, double *last) {
    vec_each (i, variables) {
        Var *var = variables.items[i]->var;
        const Var *members = var->domain->members;
        if (members)
            var->value = members->entries ? members->entries[(int)(next_fraction(last) * members->rows)] : 1;
        else
            var->value =
                sample_between(expr_evaluate(var->domain->lo), expr_evaluate(var->domain->hi), size, last);
        var->value = var->domain->kind == DOMAIN_INTEGER ? round(var->value) : var->value;
    }
}

static double dot(const double *a, const double *b, int count) {
    double sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* One damped Newton step on an underdetermined system: the step of least relative norm that solves the
 * linearised conditions, by Gram-Schmidt. Returns the largest residual, divided by its gradient's norm. */
static double newton_step(Exprs conditions, Vars unknowns) {
    int n = unknowns.count;
    double *step = NEW_ARRAY(double, n);
    double *basis = NEW_ARRAY(double, n *conditions.count);
    double *gradient = NEW_ARRAY(double, n);
    double worst = 0;
    vec_each (i, conditions) {
        double residual = expr_evaluate(conditions.items[i]);
        double *direction = basis + (ptrdiff_t)i * n;
        vec_each (k, unknowns) {
            double value = unknowns.items[k]->value;
            unknowns.items[k]->value *= 1 + 1e-7;
            direction[k] = gradient[k] = (expr_evaluate(conditions.items[i]) - residual) / 1e-7;
            unknowns.items[k]->value = value;
        }
        for (const double *earlier = basis; earlier < direction; earlier += n) {
            double projection = dot(direction, earlier, n) / dot(earlier, earlier, n);
            for (int k = 0; k < n; k++)
                direction[k] -= projection * earlier[k];
        }
        double length = -(residual + dot(gradient, step, n)) / dot(gradient, direction, n);
        for (int k = 0; k < n; k++)
            step[k] += length * direction[k];
        double miss = fabs(residual) / sqrt(dot(gradient, gradient, n));
        worst = miss <= worst || isnan(worst) ? worst : miss;
    }
    double damping = fmin(1, 0.7 / sqrt(dot(step, step, n)));
    for (int k = 0; worst > 1e-12 && k < n; k++)
        unknowns.items[k]->value *= 1 + damping * step[k];
    return worst;
}

/* Sets all variables to a sample point that satisfies the first-order conditions. False if none is found. */
static bool move_to_sample(HintCheck *check, int sample) {
    StageBuilder *stage = check->stage;
    double last = 0.137 * sample;
    vec_each (i, check->assumed)
        check->assumed.items[i]->value =
            sample_between(check->assumed.items[i]->range.lo, check->assumed.items[i]->range.hi, 0.6, &last);
    sample_all(stage->arrivals, 4, &last);
    sample_all(stage->shocks, 0.8, &last);
    vec_each (i, stage->states)
        stage->states.items[i]->var->value = expr_evaluate(stage->states.items[i]->value);
    sample_all(stage->controls, 0.7, &last);
    Vars unknowns = {0};
    vec_each (i, check->slopes) {
        /* A slope may have to be negative, as that of debt is. */
        check->slopes.items[i]->value = (sample % 3 == 2 ? -1 : 1) * (0.5 + next_fraction(&last));
        vec_push(&unknowns, check->slopes.items[i]);
    }
    vec_append(&unknowns, check->controls);
    double worst = check->conditions.count ? INFINITY : 0;
    for (int step = 0; step < NEWTON_STEPS && worst > 1e-12; step++)
        worst = newton_step(check->conditions, unknowns);
    Expr *objective = for_one_draw(check, check->objective);
    vec_each (i, stage->states) {
        Var *slope = map_get(&check->slope_of, stage->states.items[i]->var);
        if (slope)
            slope->value = expr_evaluate(expr_derivative(objective, stage->states.items[i]->var));
    }
    return worst <= 1e-12;
}

static bool disagrees(HintCheck *check, Expr *left, Expr *right) {
    Exprs names = expr_find(expr_add(expr_add(left, right), check->objective), OP_VAR);
    vec_each (i, names)
        if (!names.items[i]->var->parameter && names.items[i]->var->kind == VAR_PARAMETER &&
            !vars_contain(check->assumed, names.items[i]->var) &&
            check->stage->era->loader->model->incomplete)
            vec_push(&check->assumed, names.items[i]->var);
    left = for_one_draw(check, left);
    right = for_one_draw(check, right);
    int balance = 0;
    for (int sample = 0; sample < SAMPLES; sample++) {
        if (!move_to_sample(check, sample))
            continue;
        double a = expr_evaluate(left);
        double b = expr_evaluate(right);
        double floor = a == 0 || b == 0 ? 1e-7 : 0;
        if (isfinite(a) && isfinite(b))
            balance += fabs(a - b) > 1e-7 * fmax(fabs(a), fabs(b)) + floor ? 1 : -1;
    }
    return balance > 0;
}

static const char *tidy_text(Expr *e) {
    return expr_text(expr_simplify(e));
}

/* Removes the max(x, 0) that expr_solve puts around an inverse's argument, which would clutter a message. */
static Expr *without_floor(Expr *e, void *original) {
    bool was_added = e->op == OP_MAX && expr_is(e->args[1], 0) && !exprs_contain(expr_nodes(original), e);
    return was_added ? e->args[0] : e;
}

static Expr *solved_for(Expr *e, Var *var, Expr *target) {
    Expr *solution = expr_solve(e, var, target);
    return solution ? expr_rewrite(solution, without_floor, e) : NULL;
}

/* Writes a marginal value in terms of the control, by substituting the first-order condition for a slope. */
static Expr *in_controls(const HintCheck *check, Expr *marginal) {
    for (int i = 0; check->controls.count == 1 && i < check->slopes.count; i++) {
        Expr *condition = expr_derivative(check->objective, check->controls.items[0]);
        Expr *slope = expr_find(condition, OP_EXPECT).count
                          ? NULL
                          : solved_for(condition, check->slopes.items[i], expr_number(0));
        if (slope && expr_depends(marginal, check->slopes.items[i]))
            return expr_substitute(marginal, check->slopes.items[i], slope);
    }
    return marginal;
}

static const char *derived_form(const HintCheck *check, const Syntax *name, Expr *left) {
    const StageBuilder *stage = check->stage;
    const char *tag = !name                               ? ""
                      : name->perch == PERCH_ARRIVAL      ? "[<]"
                      : name->perch == PERCH_CONTINUATION ? "[>]"
                                                          : "";
    if (name && names_derivative(name->name) && name->perch != PERCH_CONTINUATION)
        return format("%s%s = %s", name->name, tag, tidy_text(in_controls(check, left)));
    const Binding *state = name ? binding_named(stage->states, name->name) : NULL;
    for (int i = 0; state && i < stage->poststates.count; i++) {
        const Binding *field = stage->poststates.items[i];
        Expr *reverse = expr_depends(field->value, state->var)
                            ? solved_for(field->value, state->var, field->var->expr)
                            : NULL;
        if (reverse)
            return format("%s%s = %s", name->name, tag, tidy_text(reverse));
    }
    Strings conditions = {0};
    vec_each (i, check->controls) {
        Var *control = check->controls.items[i];
        Expr *condition = expr_simplify(expr_derivative(check->objective, control));
        Expr *solved = left == control->expr ? solved_for(condition, control, expr_number(0)) : NULL;
        if (solved && name)
            return format("%s%s = %s", name->name, tag, tidy_text(solved));
        vec_push(&conditions, format("%s = 0", expr_text(condition)));
    }
    return conditions.count && !state ? join(conditions, "`, `") : NULL;
}

static bool is_meaningful(const Scope *scope, const Syntax *name) {
    return name->perch != PERCH_UNMARKED || names_derivative(name->name) || names_quantity(scope, name) ||
           binding_named(scope->stage->mover_locals, name->name);
}

static void check_hint(const Scope *scope, Syntax *hint) {
    HintCheck *check = scope->hint;
    const Syntax *name = assigned_name(hint);
    check->failed = false;
    if (hint->kind == SYNTAX_CALL && same_string(hint->head->name, "solve")) {
        vec_each (i, hint->args)
            if (hint->args.items[i]->kind == SYNTAX_EQUATION)
                check_hint(scope, hint->args.items[i]);
        return;
    }
    Binder binder;
    if (map_get(&scope->stage->constraints_seen, hint) ||
        (read_binder(scope->stage->template, hint, &binder) && same_string(binder.name, "argmax")))
        return;
    if (hint->kind != SYNTAX_EQUATION && !(is_comparison(hint) && same_string(hint->name, "=="))) {
        lower(scope, hint);
        if (!check->failed)
            warning_at(hint->start.source ? hint->start : hint->pos,
                       "this line has no effect, and is not checked: %s",
                       is_comparison(hint) ? "a constraint cannot mention a value or a marginal value"
                                           : "a hint is an equation");
        return;
    }
    Expr *right = lower(scope, hint->args.items[1]);
    if (name && !is_meaningful(scope, name)) {
        binding_add(
            scope->locals,
            (Binding){.name = name->name, .pos = name->pos, .value = right, .is_used = check->failed});
        return;
    }
    Expr *left = lower(scope, hint->args.items[0]);
    Var *selector = scope->stage->stage.selector;
    if (check->failed || !check->can_sample || (selector && expr_depends(right, selector)) ||
        !disagrees(check, left, right))
        return;
    const char *form = derived_form(check, name, left);
    warning_at(name ? name->pos : hint->pos,
               "this does not follow from the Bellman line and the transitions%s",
               form ? format(", which give `%s`; the derived form is used", form) : ", so it is not used");
}

static void check_block(HintCheck *check, Syntaxes hints, Place place) {
    Bindings locals = {0};
    if (place == PLACE_DECISION)
        vec_append(&locals, check->stage->mover_locals);
    Scope scope = stage_scope(check->stage, place);
    scope.locals = &locals;
    scope.is_mover = true;
    scope.hint = check;
    int first = locals.count;
    vec_each (i, hints)
        check_hint(&scope, hints.items[i]);
    for (int i = first; i < locals.count; i++)
        if (!locals.items[i]->is_used)
            warning_at(locals.items[i]->pos,
                       "this hint is not checked: `%s` is not declared, and no other hint uses it",
                       locals.items[i]->name);
}

void check_hints(StageBuilder *stage) {
    const Template *template = stage->template;
    if (!template->decision_hints.count && !template->arrival_hints.count)
        return;
    HintCheck check = {.stage = stage, .controls = real_ones(stage->controls)};
    add_linear_value(&check, stage, stage->states, "V");
    vec_each (i, stage->branches)
        add_linear_value(&check, stage->branches.items[i], stage->branches.items[i]->fields, "V[>]");
    check.objective = expr_rewrite(stage->stage.decision_value, linearise, &check);
    check.can_sample = expr_nodes(check.objective).count < MOST_NODES_SAMPLED &&
                       check.slopes.count + check.controls.count < 20;
    for (int i = 0; check.can_sample && i < check.controls.count; i++)
        vec_push(&check.conditions,
                 expr_derivative(for_one_draw(&check, check.objective), check.controls.items[i]));
    check_block(&check, template->decision_hints, PLACE_DECISION);
    check_block(&check, template->arrival_hints, PLACE_ARRIVAL);
    const Bindings sampled[] = {stage->arrivals, stage->states, stage->controls, stage->shocks};
    for (int i = 0; i < COUNT_OF(sampled); i++)
        vec_each (k, sampled[i])
            sampled[i].items[k]->var->value = NAN;
    vec_each (i, check.assumed)
        check.assumed.items[i]->value = NAN;
}
