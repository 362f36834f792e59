/* Name resolution: what a name stands for, given the block and the perch in which it is written. */
#include "model/calibrate/calibrate.h"

#include <math.h>
#include <string.h>

Binding *binding_named(Bindings bindings, const char *name) {
    for (int i = 0; name && i < bindings.count; i++)
        if (bindings.items[i]->name == name)
            return bindings.items[i];
    return NULL;
}

Binding *binding_add(Bindings *bindings, Binding binding) {
    vec_push(bindings, arena_copy(&binding, sizeof binding));
    return bindings->items[bindings->count - 1];
}

Strings binding_names(Bindings bindings) {
    Strings names = {0};
    vec_each (i, bindings)
        if (bindings.items[i]->name)
            vec_push(&names, bindings.items[i]->name);
    return names;
}

const Declaration *declared_value(const EraBuilder *era, const StageBuilder *stage, Role role,
                                  const char *name) {
    bool is_setting = role == ROLE_SETTING;
    const Declaration *found = stage ? declaration_named(stage->template->declared[role], name) : NULL;
    if (!found && era->period)
        found = declaration_named(is_setting ? era->period->settings : era->period->parameters, name);
    return found ? found
                 : declaration_named(is_setting ? era->loader->settings : era->loader->parameters, name);
}

const Declaration *declared_parameter(const Scope *scope, const char *name) {
    return declared_value(scope->era, scope->stage, ROLE_PARAMETER, name);
}

BranchBuilder *branch_labelled(const StageBuilder *stage, const char *label) {
    vec_each (i, stage->branches)
        if (same_string(stage->branches.items[i]->branch.label, label))
            return stage->branches.items[i];
    return NULL;
}

static Expr *value_at(Op op, void *owner, Bindings fields) {
    Exprs values = {0};
    vec_each (i, fields)
        vec_push(&values, fields.items[i]->value);
    return expr_refer(op, owner, 0, values.count, values.items);
}

Expr *next_value(BranchBuilder *branch) {
    return value_at(OP_NEXT, &branch->branch, branch->fields);
}

Expr *decision_value_at(StageBuilder *stage) {
    return value_at(OP_DECISION, &stage->stage, stage->states);
}

static bool is_early(const StageBuilder *stage, const Var *var) {
    vec_each (i, stage->arrivals)
        if (stage->arrivals.items[i]->var == var)
            return true;
    vec_each (i, stage->shocks)
        if (stage->shocks.items[i]->var == var)
            return stage->shocks.items[i]->timing == DRAWN_BEFORE;
    return false;
}

/* The state that holds an arrival field or an earlier shock. The decision may depend only on states, so one
 * is added if none is declared. */
static Expr *state_holding(const Scope *scope, Var *early) {
    StageBuilder *stage = scope->stage;
    bool name_is_taken = false;
    vec_each (i, stage->states) {
        if (stage->states.items[i]->value == early->expr)
            return stage->states.items[i]->var->expr;
        name_is_taken |= stage->states.items[i]->var->name == early->name;
    }
    if (scope->hint)
        return early->expr;
    vec_each (i, stage->controls)
        name_is_taken |= stage->controls.items[i]->var->name == early->name;
    const char *name = name_is_taken
                           ? format("%s_%s", early->name, early->kind == VAR_SHOCK ? "shock" : "arrival")
                           : early->name;
    Var *var = var_new(VAR_FIELD, intern_name(name), early->pos);
    var->stage = &stage->stage;
    set_domain(var, early->domain);
    binding_add(&stage->states,
                (Binding){.pos = early->pos, .var = var, .value = early->expr, .domain = var->domain});
    return var->expr;
}

Expr *at_decision(const Scope *scope, Expr *e) {
    StageBuilder *stage = scope->stage;
    for (int i = stage->states.count - 1; i >= 0; i--) {
        const Binding *state = stage->states.items[i];
        if (state->value->free.count && state->value->op != OP_VAR)
            e = expr_replace(e, state->value, state->var->expr);
    }
    Vars free = e->free;
    vec_each (i, free)
        if (is_early(stage, free.items[i]))
            e = expr_substitute(e, free.items[i], state_holding(scope, free.items[i]));
    return e;
}

static Expr *use(Binding *binding, Expr *value, const Domain **domain) {
    binding->is_used = true;
    *domain = binding->domain;
    return value;
}

static Expr *not_yet(const Scope *scope, const Syntax *name, const char *what) {
    return error_in(scope, name->pos, "`%s` is used before it is known: it is %s", name->name, what);
}

static Binding *shock_named(const StageBuilder *stage, const char *name) {
    Binding *shock = binding_named(stage->shocks, name);
    if (shock || !ends_with(name, "_shock") || declared_value(stage->era, stage, ROLE_PARAMETER, name))
        return shock;
    return binding_named(stage->shocks,
                         intern_name(format("%.*s", (int)(strlen(name) - strlen("_shock")), name)));
}

static Expr *variable_on_arrival(const Scope *scope, const Syntax *name, const Domain **domain) {
    StageBuilder *stage = scope->stage;
    bool may_be_state = name->perch == PERCH_UNMARKED || name->perch == PERCH_DECISION;
    Binding *state = may_be_state ? binding_named(stage->states, name->name) : NULL;
    Binding *shock = name->perch != PERCH_ARRIVAL ? shock_named(stage, name->name) : NULL;
    Binding *arrival = binding_named(stage->arrivals, name->name);
    if (state && state->value)
        return use(state, state->value, domain);
    if (shock && shock->timing != DRAWN_AFTER)
        return use(shock, shock->var->expr, domain);
    if (arrival && (name->perch == PERCH_UNMARKED || name->perch == PERCH_ARRIVAL))
        return use(arrival, arrival->var->expr, domain);
    if (state)
        return not_yet(scope, name, "a state that no earlier line sets");
    if (shock)
        return not_yet(scope, name,
                       "a shock that the decision mover integrates, so it is drawn after the decision");
    if (name->perch == PERCH_ARRIVAL)
        return NULL;
    Binding *control = binding_named(stage->controls, name->name);
    if (control && scope->hint)
        return control->var->expr;
    if (control)
        return not_yet(scope, name, "a control, which is chosen at the decision");
    return binding_named(stage->poststates, name->name)
               ? not_yet(scope, name, "a poststate, which follows the decision")
               : NULL;
}

/* A poststate or a transition's local definition, as a mover sees it. NULL when no branch has it. */
static Expr *from_transitions(const Scope *scope, const Syntax *name, bool is_field, const Domain **domain) {
    StageBuilder *stage = scope->stage;
    Expr *value = NULL;
    vec_each (i, stage->branches) {
        BranchBuilder *branch = stage->branches.items[i];
        Binding *binding = binding_named(is_field ? branch->fields : branch->locals, name->name);
        if (!binding || (scope->branch && scope->branch != branch))
            continue;
        if (!binding->value)
            return not_yet(scope, name, "a poststate that no earlier line sets");
        Expr *own = use(binding, binding->value, domain);
        if (value && value != own && !stage->stage.selector)
            return error_in(scope, name->pos,
                            "`%s` differs from branch to branch, so it is unclear which is meant here",
                            name->name);
        if (value && value != own) {
            Expr *label = label_value(scope->era->loader, branch->branch.label);
            own = expr_ifelse(expr_binary(OP_EQ, stage->stage.selector->expr, label), own, value);
        }
        value = own;
    }
    return value;
}

static Expr *unmarked_poststate(const Scope *scope, const Syntax *name, const Domain **domain) {
    Binding *arrival = binding_named(scope->stage->arrivals, name->name);
    const Binding *own = scope->branch ? binding_named(scope->branch->fields, name->name) : NULL;
    bool is_set = scope->branch ? own && own->value : scope->stage->has_transitions;
    if (arrival && !is_set)
        return NULL;
    Expr *value = from_transitions(scope, name, true, domain);
    if (value && arrival && !scope->hint && value != at_decision(scope, arrival->var->expr))
        return error_in(scope, name->pos,
                        "`%s` is both an arrival field and a poststate; write `%s[<]` or `%s[>]`", name->name,
                        name->name, name->name);
    return value;
}

/* In a hint, `c[>]` and `m[>]` are the control and the state that go with a poststate. */
static Expr *tagged_as_continuation(const Scope *scope, const Syntax *name, const Domain **domain) {
    StageBuilder *stage = scope->stage;
    Binding *state = scope->hint ? binding_named(stage->states, name->name) : NULL;
    Binding *control = scope->hint ? binding_named(stage->controls, name->name) : NULL;
    Binding *shock = binding_named(stage->shocks, name->name);
    Expr *value = from_transitions(scope, name, true, domain);
    if (value && state && value != state->var->expr)
        return poison(scope);
    if (value)
        return value;
    if (shock && shock->timing != DRAWN_BEFORE)
        return use(shock, shock->var->expr, domain);
    return control ? control->var->expr : state ? state->var->expr : NULL;
}

static Expr *variable_at_decision(const Scope *scope, const Syntax *name, const Domain **domain) {
    StageBuilder *stage = scope->stage;
    Binding *early = binding_named(stage->arrivals, name->name);
    if (name->perch == PERCH_CONTINUATION)
        return tagged_as_continuation(scope, name, domain);
    if (name->perch != PERCH_ARRIVAL) {
        Binding *own = binding_named(stage->states, name->name);
        own = own ? own : binding_named(stage->controls, name->name);
        own = own ? own : shock_named(stage, name->name);
        if (own)
            return use(own, own->timing == DRAWN_BEFORE ? state_holding(scope, own->var) : own->var->expr,
                       domain);
        Expr *value = unmarked_poststate(scope, name, domain);
        value = value ? value : from_transitions(scope, name, false, domain);
        if (value)
            return value;
    }
    if (early)
        return use(early, state_holding(scope, early->var), domain);
    Binding *local = name->perch == PERCH_UNMARKED ? binding_named(stage->arrival_locals, name->name) : NULL;
    return local ? use(local, at_decision(scope, local->value), domain) : NULL;
}

bool names_value(const Syntax *name) {
    return name->kind == SYNTAX_NAME && (same_string(name->name, "V") || same_string(name->name, "V_cntn"));
}

static BranchBuilder *branch_valued(const StageBuilder *stage, const char *name) {
    vec_each (i, stage->branches)
        if (stage->branches.items[i]->continuation->value_name == name)
            return stage->branches.items[i];
    return starts_with(name, "V_") ? branch_labelled(stage, name + strlen("V_")) : NULL;
}

/* With a selector, `V[>]` is the value of the branch that it names. */
static Expr *chosen_next_value(const Scope *scope, const Syntax *name) {
    StageBuilder *stage = scope->stage;
    if (stage->template->is_broken && stage->branches.count != 1)
        return poison(scope);
    if (!stage->branches.count)
        return error_in(
            scope, name->pos,
            "`V[>]` has no meaning here: a stage with no `poststates` is a leaf, where life ends");
    if (stage->branches.count > 1 && !stage->stage.selector)
        return error_in(scope, name->pos, "say which branch this is the value of, as in `V[>][%s]`",
                        stage->branches.items[0]->branch.label);
    Expr *value = next_value(stage->branches.items[0]);
    for (int i = 1; i < stage->branches.count; i++) {
        Expr *label = label_value(scope->era->loader, stage->branches.items[i]->branch.label);
        value = expr_ifelse(expr_binary(OP_EQ, stage->stage.selector->expr, label),
                            next_value(stage->branches.items[i]), value);
    }
    return value;
}

Expr *value_function(const Scope *scope, const Syntax *name, BranchBuilder *branch) {
    StageBuilder *stage = scope->stage;
    bool is_next = branch || name->perch == PERCH_CONTINUATION || same_string(name->name, "V_cntn");
    if (!scope->is_mover)
        return error_in(scope, name->pos, "a value function can only stand in a mover");
    if (scope->place == PLACE_DECISION && is_next)
        return branch ? next_value(branch) : chosen_next_value(scope, name);
    if (scope->place == PLACE_ARRIVAL && !is_next && name->perch != PERCH_ARRIVAL)
        return decision_value_at(stage);
    if (scope->hint && !is_next)
        return name->perch == PERCH_ARRIVAL ? stage->stage.arrival_value : stage->stage.decision_value;
    return error_in(scope, name->pos, "%s",
                    scope->place == PLACE_DECISION
                        ? "the decision mover gives `V` from the continuation value, which is written `V[>]`"
                        : "the arrival mover gives `V[<]` from the decision value, which is written `V`");
}

static Expr *expand_definition(const Scope *scope, const Syntax *name, Syntax *definition) {
    Map *open = &scope->stage->definitions_open;
    if (map_get(open, definition))
        return error_in(scope, name->pos, "the definition of `%s` leads back to itself", name->name);
    map_put(open, definition, definition);
    Expr *value = lower_any(scope, definition->args.items[1]);
    map_put(open, definition, NULL);
    return within_limits(scope, value, name->pos);
}

/* The stage's set that holds the label, or NULL. */
static const Domain *set_with_label(const StageBuilder *stage, const char *name) {
    Expr *label = map_get(&stage->era->loader->lowering.label_values, name);
    for (int i = 0; label && i < stage->label_sets.count; i++)
        if (expr_evaluate(position_in(stage->label_sets.items[i], label)) >= 0)
            return stage->label_sets.items[i];
    return NULL;
}

static Strings names_in_reach(const Scope *scope) {
    Strings names = scope->is_open ? entry_names(scope->era->loader, false) : (Strings){0};
    const StageBuilder *stage = scope->stage;
    for (int i = 0; scope->locals && i < scope->locals->count; i++)
        vec_push(&names, scope->locals->items[i]->name);
    if (!stage || scope->place == PLACE_CALIBRATION)
        return names;
    for (Role role = scope->place == PLACE_PARAMETERS ? ROLE_PARAMETER : 0; role <= ROLE_PARAMETER; role++)
        add_declared_names(&names, stage->template->declared[role]);
    vec_each (i, stage->poststates)
        vec_push(&names, stage->poststates.items[i]->name);
    vec_append(&names, scope->era->loader->model->labels);
    return names;
}

static bool is_variable(const StageBuilder *stage, const char *name) {
    return declares(stage->template, VARIABLE_ROLES, name) || binding_named(stage->poststates, name);
}

static const char *why_unknown(const Scope *scope, const Syntax *syntax) {
    const char *name = syntax->name;
    const StageBuilder *stage = scope->place == PLACE_CALIBRATION ? NULL : scope->stage;
    if (syntax->perch == PERCH_ARRIVAL || syntax->perch == PERCH_CONTINUATION)
        return format("`%s` is not %s of this stage%s", name,
                      syntax->perch == PERCH_ARRIVAL ? "an arrival field" : "a poststate",
                      suggestion(name, names_in_reach(scope)));
    if (scope->is_terminal && scope->locals)
        return format(
            "unknown name `%s`%s", name,
            suggestion_or_list(name, binding_names(*scope->locals), "after the last twister the fields are"));
    if (stage && is_variable(stage, name) && scope->function)
        return format("the function `%s` may only mention its arguments and parameters; pass `%s` to it",
                      scope->function, name);
    if (stage && is_variable(stage, name))
        return format("`%s` is a variable, but only parameters may stand here", name);
    if (assignment_to(scope->block, name))
        return format("`%s` is used before it is known: move the line that defines it above this one", name);
    if (stage && declaration_named(stage->template->declared[ROLE_FUNCTION], name))
        return format("`%s` is a function, so it needs arguments", name);
    if (stage && declaration_named(stage->template->declared[ROLE_VALUE], name))
        return format("`%s` is declared under `values`, but no earlier line of this mover sets it", name);
    if (stage && entry_for(scope->era, stage, name))
        return format("`%s` has a value, but this stage does not declare it; add it to `parameters`", name);
    if (stage && same_string(name, "t"))
        return "a stage does not know the period `t`; give a parameter that varies under `schedules` in the "
               "calibration";
    if (ends_with(scope->era->loader->calibration.open.count ? scope->era->loader->calibration.open.items[0]
                                                             : "",
                  "_spacing"))
        return format("unknown spacing `%s`; write a power, or `even`, `quadratic`, `cubic` or `geometric`",
                      name);
    const char *hint = suggestion(name, names_in_reach(scope));
    if (!*hint && scope->is_mover && (name[0] == 'V' || starts_with(name, "EV")))
        hint = "; the value of what comes next is `V[>]`";
    return format("unknown name `%s`%s", name, hint);
}

static Expr *named_parameter(const Scope *scope, const Syntax *name) {
    EraBuilder *era = scope->era;
    if (scope->place == PLACE_CALIBRATION) {
        Var *var = value_named(scope, name->name);
        return var ? var->expr : same_string(name->name, "t") ? period_number(era) : NULL;
    }
    const Declaration *declaration = declared_parameter(scope, name->name);
    if (!declaration && declared_value(era, scope->stage, ROLE_SETTING, name->name))
        return error_in(scope, name->pos,
                        "`%s` is a setting, which may not change the model; declare it under `parameters`",
                        name->name);
    bool may_be_undeclared = scope->is_open && !(scope->stage && is_variable(scope->stage, name->name));
    Var *var = declaration ? required_value(scope, name->name, declaration->pos) : NULL;
    if (!var && may_be_undeclared)
        var = era->loader->calibration.is_given || truth_value(name->name)
                  ? value_named(scope, name->name)
                  : required_value(scope, name->name, name->pos);
    if (var)
        map_put(&era->era.parameter_names, name->name, var);
    return var ? var->expr : NULL;
}

static Expr *resolve_in_stage(const Scope *scope, Syntax *name, const Domain **domain) {
    StageBuilder *stage = scope->stage;
    Expr *value = scope->place == PLACE_ARRIVAL ? variable_on_arrival(scope, name, domain)
                                                : variable_at_decision(scope, name, domain);
    if (value)
        return value;
    Binding *local = binding_named(stage->arrival_locals, syntax_plain_name(name));
    if (local)
        return use(local, local->value, domain);
    bool is_parameter = !name->perch && declared_parameter(scope, name->name);
    BranchBuilder *branch = is_parameter ? NULL : branch_valued(stage, name->name);
    if (branch || names_value(name))
        return value_function(scope, name, branch);
    if (names_derivative(name->name) && !declared_parameter(scope, name->name))
        return scope->hint ? hint_marginal(scope, name)
                           : error_in(scope, name->pos,
                                      "a marginal value can only stand in a hint, such as `InvEuler`");
    Syntax *definition = assignment_to(stage->template->definitions, syntax_plain_name(name));
    if (!definition && scope->place == PLACE_DECISION && !stage->has_transitions)
        definition = assignment_to(stage->template->decision_mover, syntax_plain_name(name));
    if (definition)
        map_put(&stage->used_early, name->name, definition);
    return definition ? expand_definition(scope, name, definition) : NULL;
}

static bool names_infinity(const char *name) {
    return same_string(name, "inf") || same_string(name, "Inf") || same_string(name, "infinity");
}

Expr *resolve(const Scope *scope, Syntax *name, const Domain **domain) {
    StageBuilder *stage = scope->stage;
    *domain = NULL;
    Binding *local = scope->locals ? binding_named(*scope->locals, syntax_plain_name(name)) : NULL;
    if (local)
        return use(local, local->value, domain);
    Expr *value = has_variables(scope) ? resolve_in_stage(scope, name, domain) : NULL;
    if (value)
        return value;
    const Declaration *parameter = names_infinity(name->name) ? declared_parameter(scope, name->name) : NULL;
    if (parameter)
        return error_in(scope, parameter->pos, "`%s` means infinity, so a parameter needs another name",
                        name->name);
    if (names_infinity(name->name))
        return expr_number(INFINITY);
    bool may_be_label = stage && scope->place != PLACE_CALIBRATION && !declared_parameter(scope, name->name);
    *domain = may_be_label ? set_with_label(stage, name->name) : NULL;
    if (*domain)
        return label_value(scope->era->loader, name->name);
    value = name->perch == PERCH_UNMARKED ? named_parameter(scope, name) : NULL;
    value = value ? value : truth_value(syntax_plain_name(name));
    if (value)
        return value;
    if ((stage && stage->template->is_broken) ||
        (scope->is_open && scope->era->loader->calibration.is_partial))
        return poison(scope);
    return error_once(scope, name->pos, why_unknown(scope, name));
}

bool names_quantity(const Scope *scope, const Syntax *name) {
    const StageBuilder *stage = scope->place == PLACE_CALIBRATION ? NULL : scope->stage;
    if (scope->locals && binding_named(*scope->locals, name->name))
        return true;
    if (stage && (is_variable(stage, name->name) || names_value(name) ||
                  assignment_to(stage->template->definitions, name->name) ||
                  declaration_named(stage->template->declared[ROLE_VALUE], name->name)))
        return true;
    return declared_value(scope->era, stage, ROLE_PARAMETER, name->name) ||
           (scope->is_open && has_entry(scope->era->loader, name->name));
}

bool is_defined(const Scope *scope, const Syntax *name) {
    const StageBuilder *stage = scope->stage;
    if (name->perch == PERCH_CONTINUATION)
        return binding_named(stage->poststates, name->name);
    vec_each (i, stage->branches)
        if (binding_named(stage->branches.items[i]->locals, name->name))
            return true;
    return names_quantity(scope, name) || binding_named(stage->arrival_locals, name->name) ||
           shock_named(stage, name->name) || set_with_label(stage, name->name) ||
           names_infinity(name->name) || truth_value(name->name) || operator_named(name->name) != OP_COUNT ||
           declaration_named(stage->template->declared[ROLE_FUNCTION], name->name);
}
