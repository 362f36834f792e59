/* Checks a lowered stage: that each variable is bound, each branch is used, and no denominator is 0. */
#include "model/calibrate/calibrate.h"

#include <math.h>

bool has_only_discrete(const Expr *e) {
    vec_each (i, e->free)
        if (e->free.items[i]->domain->kind == DOMAIN_REAL)
            return false;
    return true;
}

void warn_of_unused(const StageBuilder *stage, Bindings locals) {
    Strings fields = binding_names(stage->states);
    Strings poststates = binding_names(stage->poststates);
    vec_append(&fields, poststates);
    for (int i = 0; !stage->has_errors && i < locals.count; i++) {
        const Binding *local = locals.items[i];
        bool is_mentioned = local->is_used || map_get(&stage->used_early, local->name) ||
                            syntax_mentions(stage->template->decision_hints, local->name) ||
                            syntax_mentions(stage->template->arrival_hints, local->name);
        if (!is_mentioned)
            warning_at(local->pos,
                       "`%s` is not declared, so this line is a local definition, and nothing uses it%s",
                       local->name, suggestion(local->name, fields));
    }
}

/* The free variables, with those that the laws of its shocks mention. */
static Vars unbound(Map *known, Expr *e) {
    const Vars *found = map_get(known, e);
    if (found || !e->arity)
        return found ? *found : e->free;
    Vars vars = e->op == OP_EXPECT ? law_variables(e->var) : (Vars){0};
    for (int i = 0; i < e->arity; i++) {
        Vars inner = unbound(known, e->args[i]);
        vec_each (k, inner)
            if (inner.items[k] != e->var && !vars_contain(vars, inner.items[k]))
                vec_push(&vars, inner.items[k]);
    }
    map_put(known, e, arena_copy(&vars, sizeof vars));
    return vars;
}

static bool is_arg(const StageBuilder *stage, const Var *var) {
    vec_each (i, stage->controls)
        if (stage->controls.items[i]->var == var)
            return declaration_named(stage->template->declared[ROLE_ARG], stage->controls.items[i]->name);
    return false;
}

static bool binds(Expr *e, const Var *var) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes)
        if (nodes.items[i]->op != OP_VAR && nodes.items[i]->var == var)
            return true;
    return false;
}

static void report_unbound(const Scope *scope, Expr *value, Pos pos, const Var *var) {
    const char *name = var->name;
    if (var->kind == VAR_SHOCK && var->law)
        error_in(
            scope, pos,
            "this line depends on the shock `%s` outside `E_{%s}(...)`, directly or through a transition "
            "or a law",
            name, name);
    else if (var == scope->stage->stage.selector)
        error_in(scope, pos, "this line depends on the selector `%s` outside the max over the branches",
                 name);
    else if (is_arg(scope->stage, var))
        error_in(scope, pos,
                 "this line depends on `%s` outside `E_%s[p; ...]` and `AGGREGATE_%s`, directly or through a "
                 "transition",
                 name, name, name);
    else if (var->kind == VAR_CONTROL && binds(value, var))
        error_in(
            scope, pos,
            "this line depends on the control `%s` outside `max_{%s}(...)`, directly or through a transition",
            name, name);
    else if (var->kind == VAR_CONTROL)
        error_in(scope, pos, "nothing maximises the control `%s`; write `V = max_{%s}(...)`", name, name);
}

static void check_vector_laws(const Scope *scope, Expr *value, Pos pos) {
    Exprs expectations = expr_find(value, OP_EXPECT);
    Map is_inner = {0};
    for (int i = expectations.count - 1; i >= 0; i--) {
        const Expr *e = expectations.items[i];
        const Law *law = e->var->law;
        if (!law || law->kind != LAW_VECTOR || map_get(&is_inner, e))
            continue;
        int count = 0;
        for (; e->op == OP_EXPECT && e->var->law == law; e = e->args[0], count++)
            map_put(&is_inner, e, value);
        if (count != law->components.count)
            error_in(scope, pos,
                     "`%s` is drawn together with the other components of its vector law, so one `E` must "
                     "integrate them all",
                     expectations.items[i]->var->name);
    }
}

static void check_binders(const Scope *scope, Expr *value, Pos pos) {
    Vars free = unbound(&(Map){0}, value);
    vec_each (i, free) {
        bool was_reported = false;
        vec_each (k, scope->stage->shocks)
            was_reported |= scope->stage->shocks.items[k]->var == free.items[i] &&
                            scope->stage->shocks.items[k]->timing == DRAWN_NEVER;
        if (!was_reported)
            report_unbound(scope, value, pos, free.items[i]);
    }
    check_vector_laws(scope, value, pos);
}

/* Whether one branch's value may decide the weight of another. */
static bool compares_branches(Expr *value) {
    Exprs nodes = expr_nodes(value);
    vec_each (i, nodes) {
        Op op = nodes.items[i]->op;
        bool is_function = op == OP_LOG || op == OP_LOG1P || op == OP_EXP || op == OP_NORMAL_CDF ||
                           op == OP_TANH || op == OP_MAX || op == OP_ABS || expr_is_condition(nodes.items[i]);
        Expr *part = op == OP_DIV ? nodes.items[i]->args[1] : is_function ? nodes.items[i] : NULL;
        if (part && part->bears_value && branches_in(part).count > 1)
            return true;
    }
    return false;
}

static void check_branch_control(const StageBuilder *stage) {
    const Node *stated = stage->template->branch_control;
    Expr *value = stage->stage.decision_value;
    bool chooses = expr_find(value, OP_BEST).count > 0;
    bool aggregates = expr_find(value, OP_AGGREGATE).count > 0;
    if (!stated || !stage->template->is_branching || aggregates)
        return;
    if (chooses && same_string(stated->text, "nature"))
        warning_at(stated->pos, "the Bellman line takes a max over the branches, so the agent chooses, and "
                                "`branch_control: nature` is ignored");
    if (!chooses && !same_string(stated->text, "nature") && !stage->stage.controls.count &&
        !compares_branches(value))
        warning_at(
            stated->pos,
            "the Bellman line weighs the branches, so nature chooses, and `branch_control: %s` is ignored",
            stated->text);
}

/* Replaces each branch's value by a variable, and drops the maxima and expectations. */
static Expr *in_branch_values(Expr *e, void *values) {
    if (e->op == OP_NEXT)
        return ((Var *)map_get(values, e->ref))->expr;
    return e->op == OP_MAXIMISE || e->op == OP_CHOOSE || e->op == OP_EXPECT ? e->args[0] : e;
}

/* Weights become probabilities when they are divided by their sum, so they must not differ in sign. */
static void check_branch_weights(const Scope *scope) {
    const Stage *stage = &scope->stage->stage;
    if (stage->branches.count < 2 || expr_find(stage->decision_value, OP_BEST).count)
        return;
    Map values = {0};
    vec_each (i, stage->branches)
        map_put(&values, stage->branches.items[i], var_new(VAR_FIELD, "V", stage->pos));
    Expr *value = expr_rewrite(stage->decision_value, in_branch_values, &values);
    Expr *least = NULL;
    Expr *most = NULL;
    vec_each (i, stage->branches) {
        Expr *weight = expr_derivative(value, map_get(&values, stage->branches.items[i]));
        if (weight->free.count || isnan(expr_evaluate(weight)))
            continue;
        least = least ? expr_binary(OP_MIN, least, weight) : weight;
        most = most ? expr_binary(OP_MAX, most, weight) : weight;
    }
    if (least != most)
        require(scope,
                expr_unary(OP_NOT, expr_binary(OP_AND, expr_binary(OP_LT, least, expr_number(-1e-12)),
                                               expr_binary(OP_LT, expr_number(1e-12), most))),
                stage->bellman_pos, least,
                "the weights of the branches stand for probabilities, so none may be negative, but one is");
}

static void check_coverage(const Scope *scope) {
    const StageBuilder *stage = scope->stage;
    Expr *value = stage->stage.decision_value;
    vec_each (i, stage->stage.controls) {
        Var *control = stage->stage.controls.items[i];
        if (!binds(value, control) && is_arg(stage, control))
            error_in(scope, control->pos,
                     "nothing ranges over `%s`; write `E_%s[p; ...]` in the Bellman line", control->name,
                     control->name);
        else if (!binds(value, control))
            report_unbound(scope, value, stage->stage.bellman_pos, control);
    }
    BranchBuilders mentioned = branches_in(value);
    vec_each (i, stage->branches) {
        const BranchBuilder *branch = stage->branches.items[i];
        bool is_mentioned = false;
        vec_each (k, mentioned)
            is_mentioned |= mentioned.items[k] == branch;
        if (!is_mentioned && branch->branch.label)
            error_in(scope, stage->stage.bellman_pos,
                     "this line must combine the values of all branches, but it leaves out `V[>][%s]`",
                     branch->branch.label);
        else if (!is_mentioned)
            warning_at(stage->stage.bellman_pos,
                       "this line does not mention `V[>]`, so nothing after this stage counts");
    }
    if (!expr_find(stage->stage.arrival_value, OP_DECISION).count)
        error_in(scope, stage->arrival_pos, "this line must mention `V`, the value at the decision");
}

static void check_denominator(EraBuilder *era, const Expr *quotient) {
    Expr *denominator = quotient->args[1];
    const Pos *pos = map_get(&era->values.division_positions, denominator);
    Range range = expr_range(denominator);
    if (!pos || range.lo > 0 || range.hi < 0 || (range.lo == 0 && range.lo_open))
        return;
    const char *advice = "";
    Exprs powers = expr_find(quotient->args[0], OP_POW);
    vec_each (i, powers)
        if (powers.items[i]->args[1] == denominator) {
            const char *base = expr_text(powers.items[i]->args[0]);
            advice =
                format(", so this has no value; write `log(%s)`, or `(%s - 1)/(%s)`, which has that limit",
                       base, expr_text(powers.items[i]), expr_text(denominator));
        }
    Scope scope = {.era = era};
    require(&scope, expr_binary(OP_NE, denominator, expr_number(0)), *pos, NULL,
            "the denominator `%s` is 0%s", expr_text(denominator), advice);
}

/* Skips the operands of a condition on parameters, since that is how models guard a division. */
static void find_divisions(EraBuilder *era, Map *seen, Expr *e) {
    if (!map_add(seen, e))
        return;
    if (e->op == OP_DIV && !e->args[1]->free.count)
        check_denominator(era, e);
    bool is_conditional = (e->op == OP_IFELSE || e->op == OP_WEIGH) && !e->args[0]->free.count;
    for (int i = 0; i < (is_conditional ? 1 : e->arity); i++)
        find_divisions(era, seen, e->args[i]);
}

void check_divisions(EraBuilder *era, Expr *formula) {
    find_divisions(era, &(Map){0}, formula);
}

void check_stage(StageBuilder *builder) {
    const Stage *stage = &builder->stage;
    Scope scope = stage_scope(builder, PLACE_DECISION);
    check_binders(&scope, stage->decision_value, stage->bellman_pos);
    check_binders(&scope, stage->arrival_value, builder->arrival_pos);
    vec_push(&builder->formulas, stage->decision_value);
    vec_push(&builder->formulas, stage->arrival_value);
    vec_append(&builder->formulas, stage->constraints);
    vec_each (i, stage->branches)
        vec_append(&builder->formulas, stage->branches.items[i]->conditions);
    vec_each (i, builder->formulas)
        check_divisions(builder->era, builder->formulas.items[i]);
    vec_each (i, stage->shocks)
        for (int k = 0; stage->shocks.items[i]->law && k < stage->shocks.items[i]->law->args.count; k++)
            check_divisions(builder->era, stage->shocks.items[i]->law->args.items[k]);
    if (!builder->has_errors)
        check_coverage(&scope);
    if (builder->has_errors)
        return;
    check_branch_control(builder);
    check_branch_weights(&scope);
    warn_of_unused(builder, builder->arrival_locals);
    warn_of_unused(builder, builder->mover_locals);
    vec_each (i, builder->branches) {
        Bindings locals = builder->branches.items[i]->locals;
        /* One branch may use a line of a transition that all share. */
        for (int k = 0; builder->template->shares_transition && k < locals.count; k++)
            vec_each (b, builder->branches) {
                const Binding *same =
                    binding_named(builder->branches.items[b]->locals, locals.items[k]->name);
                locals.items[k]->is_used |= same && same->is_used;
            }
        warn_of_unused(builder, locals);
    }
    check_hints(builder);
}
