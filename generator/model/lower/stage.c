/* Lowers one occurrence of a stage: its variables, transitions, laws, movers and constraints. */
#include "model/calibrate/calibrate.h"

static void check_declared_values(StageBuilder *stage, Declarations declarations) {
    Scope scope = open_stage_scope(stage, PLACE_PARAMETERS);
    vec_each (i, declarations) {
        const Declaration *declaration = declarations.items[i];
        bool is_setting = declared_value(stage->era, stage, ROLE_SETTING, declaration->name) == declaration;
        if (!entry_for(stage->era, stage, declaration->name) || (is_setting && !declaration->type))
            continue;
        scope.place = is_setting ? PLACE_CALIBRATION : PLACE_PARAMETERS;
        check_declared(&scope, value_named(&scope, declaration->name), declaration);
    }
}

static Binding *add_variable(StageBuilder *stage, Bindings *bindings, VarKind kind,
                             const Declaration *declaration, Domain *domain) {
    Var *var = var_new(kind, period_name(stage->slot, declaration->name), declaration->pos);
    var->stage = &stage->stage;
    set_domain(var, domain);
    return binding_add(bindings, (Binding){.name = declaration->name,
                                           .pos = declaration->pos,
                                           .var = var,
                                           .domain = domain,
                                           .declaration = declaration});
}

static void add_fields(StageBuilder *stage, Bindings *bindings, Declarations declarations) {
    Scope scope = open_stage_scope(stage, PLACE_PARAMETERS);
    vec_each (i, declarations)
        add_variable(stage, bindings, VAR_FIELD, declarations.items[i],
                     lower_domain(&scope, declarations.items[i]));
}

/* A control's domain is lowered later, because it may mention the states. */
static void declare_variables(StageBuilder *stage) {
    const Template *template = stage->template;
    Scope scope = open_stage_scope(stage, PLACE_PARAMETERS);
    add_fields(stage, &stage->arrivals, template->declared[ROLE_ARRIVAL]);
    add_fields(stage, &stage->states, template->declared[ROLE_STATE]);
    vec_each (i, template->continuations) {
        BranchBuilder *branch = NEW(BranchBuilder);
        branch->stage = stage;
        branch->continuation = template->continuations.items[i];
        branch->branch = (Branch){.stage = &stage->stage, .label = branch->continuation->label};
        add_fields(stage, &branch->fields, branch->continuation->fields);
        vec_append(&stage->poststates, branch->fields);
        if (branch->branch.label)
            label_value(stage->era->loader, branch->branch.label);
        vec_push(&stage->branches, branch);
        vec_push(&stage->stage.branches, &branch->branch);
    }
    for (Role role = ROLE_CONTROL; role <= ROLE_ARG; role++)
        vec_each (i, template->declared[role])
            add_variable(stage, &stage->controls, VAR_CONTROL, template->declared[role].items[i],
                         real_domain(0, true));
    Declarations shocks = template->declared[ROLE_SHOCK];
    vec_each (i, shocks)
        if (!is_vector_law(template, shocks.items[i]))
            add_variable(stage, &stage->shocks, VAR_SHOCK, shocks.items[i],
                         shock_domain(&scope, shocks.items[i]));
    vec_each (i, shocks)
        if (is_vector_law(template, shocks.items[i]))
            assign_components(stage, shocks.items[i]);
}

static void note_expectation(StageBuilder *stage, const Binder *binder, Timing timing) {
    Bindings shocks = {0};
    vec_each (i, binder->bound) {
        Bindings named = bound_by(stage, stage->shocks, binder->bound.items[i]->name);
        vec_append(&shocks, named);
    }
    Bindings persistent = {0};
    vec_each (i, shocks) {
        shocks.items[i]->timing = shocks.items[i]->timing ? shocks.items[i]->timing : timing;
        if (is_persistent(shocks.items[i]->declaration->law))
            vec_push(&persistent, shocks.items[i]);
    }
    Scope scope = stage_scope(stage, PLACE_ARRIVAL);
    Bindings paired = persistent.count ? persistent : shocks;
    if (binder->given.count && persistent.count && persistent.count != binder->given.count)
        error_in(&scope, binder->given.items[0]->pos,
                 "after the `|`, name one variable for each of %s, in that order",
                 quoted_list(binding_names(persistent)));
    for (int i = 0; i < paired.count && i < binder->given.count; i++) {
        Binding *shock = paired.items[i];
        if (shock->given && shock->given->name != binder->given.items[i]->name)
            error_in(&scope, binder->given.items[i]->pos,
                     "`%s` is conditioned on `%s` on line %d, and a shock has one law", shock->name,
                     shock->given->name, shock->given->pos.line);
        shock->given = binder->given.items[i];
    }
}

static void note_expectations(StageBuilder *stage, Syntaxes block, Timing timing) {
    vec_each (i, block) {
        Syntaxes nodes = syntax_nodes(block.items[i]);
        Binder binder;
        vec_each (k, nodes)
            if (read_binder(stage->template, nodes.items[k], &binder) && same_string(binder.name, "E") &&
                !nodes.items[k]->tail.count)
                note_expectation(stage, &binder, timing);
    }
}

/* Whether an error may hide an expectation: a line that could not be read, or an `E` with no subscript. */
static bool may_hide_expectation(const Template *template, Syntaxes block) {
    vec_each (i, block) {
        Syntaxes nodes = syntax_nodes(block.items[i]);
        Binder binder;
        vec_each (k, nodes)
            if (nodes.items[k]->kind == SYNTAX_ERROR ||
                (read_binder(template, nodes.items[k], &binder) && same_string(binder.name, "E") &&
                 !binder.bound.count))
                return true;
    }
    return false;
}

/* A shock is drawn before the decision if the arrival mover integrates it. */
static void time_shocks(StageBuilder *stage) {
    const Template *template = stage->template;
    Scope scope = stage_scope(stage, PLACE_ARRIVAL);
    note_expectations(stage, template->arrival_mover, DRAWN_BEFORE);
    note_expectations(stage, template->decision_mover, DRAWN_AFTER);
    note_expectations(stage, template->definitions, DRAWN_AFTER);
    vec_each (i, template->continuations)
        note_expectations(stage, template->continuations.items[i]->transition, DRAWN_AFTER);
    bool may_be_hidden = template->is_broken || may_hide_expectation(template, template->arrival_mover) ||
                         may_hide_expectation(template, template->decision_mover);
    vec_each (i, stage->shocks) {
        const Binding *shock = stage->shocks.items[i];
        const char *name = shock->name;
        bool is_marked_late = shock->declaration->perch == PERCH_CONTINUATION;
        if (shock->timing == DRAWN_NEVER && may_be_hidden)
            poison(&scope);
        else if (shock->timing == DRAWN_NEVER)
            error_in(
                &scope, shock->pos,
                "nothing integrates the shock `%s`; write %s`E_{%s}(V[>])` in the Bellman line%s", name,
                is_marked_late
                    ? ""
                    : format("`V[<] = E_{%s}(V)` in `dcsn_to_arvl_mover` to draw it before the decision, or ",
                             name),
                name, is_marked_late ? "" : " to draw it after");
        else if (shock->timing == DRAWN_BEFORE && is_marked_late)
            error_in(&scope, shock->pos,
                     "`%s[>]` is drawn after the decision, but the arrival mover integrates it", name);
    }
}

static void record(StageBuilder *stage, Block block, const Syntax *statement) {
    vec_each (i, stage->stage.equations)
        if (stage->template->shares_transition && stage->stage.equations.items[i].text == statement->text)
            return;
    vec_push(&stage->stage.equations, (Equation){block, statement->text, statement->start});
}

/* A description of what the name already stands for, which keeps a line from defining it, or NULL. */
static const char *other_meaning(const Scope *scope, const Syntax *name) {
    const StageBuilder *stage = scope->stage;
    if (declared_parameter(scope, name->name))
        return "a parameter, whose value comes from the calibration";
    if (binding_named(stage->states, name->name))
        return "a state, which `arvl_to_dcsn_transition` sets";
    if (binding_named(stage->controls, name->name))
        return "a control, which the Bellman line chooses";
    if (binding_named(stage->shocks, name->name))
        return "a shock, which its law draws";
    if (binding_named(stage->poststates, name->name))
        return scope->branch ? "a poststate of another branch"
                             : "a poststate, which `dcsn_to_cntn_transition` sets";
    if (binding_named(stage->arrivals, name->name))
        return "an arrival field, which the stage before sets";
    return names_value(name) ? "a value function that another block gives" : NULL;
}

static const char *statement_advice(const Syntax *statement) {
    if (statement->kind == SYNTAX_OPERATOR)
        return same_string(statement->name, "==") ? ", with one `=`"
                                                  : "; an inequality belongs under `constraints`";
    bool has_index = statement->kind == SYNTAX_EQUATION && statement->args.items[0]->kind == SYNTAX_CALL;
    return has_index ? "; a variable takes no arguments and no index of time" : "";
}

static void define_local(const Scope *scope, const Syntax *statement, Strings fields) {
    const Syntax *name = assigned_name(statement);
    if (!name) {
        error_in(scope, statement->start, "this line must set a name, as in `a = m - c`%s",
                 statement_advice(statement));
        return;
    }
    const Binding *earlier = binding_named(*scope->locals, name->name);
    Expr *value = within_limits(scope, lower_any(scope, statement->args.items[1]), name->pos);
    expr_suggest_name(value, name->name);
    if (earlier)
        error_in(scope, name->pos, "`%s` is set twice: on line %d and on line %d", name->name,
                 earlier->pos.line, name->pos.line);
    else if (other_meaning(scope, name))
        error_in(scope, name->pos, "`%s` cannot be set here: it is %s", name->name,
                 other_meaning(scope, name));
    else if (name->perch == PERCH_ARRIVAL || name->perch == PERCH_CONTINUATION)
        scope->stage->template->is_broken
            ? poison(scope)
            : error_in(scope, name->pos, "`%s` is not a field that this block sets%s", name->name,
                       suggestion_or_list(name->name, fields, "it sets"));
    else
        binding_add(scope->locals, (Binding){.name = name->name, .pos = name->pos, .value = value});
}

/* A field that no line sets takes the value of the shock, or else of the earlier variable, of the same
 * name. */
static void take_by_name(const Scope *scope, Binding *field) {
    const StageBuilder *stage = scope->stage;
    const Binding *shock = binding_named(stage->shocks, field->name);
    Syntax *name = syntax_at(SYNTAX_NAME, field->name, field->pos);
    bool is_state = scope->place == PLACE_ARRIVAL;
    if (shock && (shock->timing == DRAWN_NEVER || shock->timing == (is_state ? DRAWN_BEFORE : DRAWN_AFTER)))
        field->value = shock->var->expr;
    else if (binding_named(stage->arrivals, field->name) ||
             (!is_state && (shock || binding_named(stage->states, field->name) ||
                            binding_named(stage->controls, field->name))))
        field->value = lower(scope, name);
}

static void report_never_set(const Scope *scope, Binding *field) {
    const char *nearest = nearest_name(field->name, binding_names(*scope->locals));
    const BranchBuilder *branch = scope->branch;
    bool may_be_hidden = scope->stage->template->is_broken;
    vec_each (i, scope->block)
        may_be_hidden |= !assigned_name(scope->block.items[i]) ||
                         (assigned_name(scope->block.items[i])->perch &&
                          nearest_name(assigned_name(scope->block.items[i])->name, words(field->name)));
    const char *advice =
        nearest ? format("line %d sets `%s`: is that misspelt?",
                         binding_named(*scope->locals, nearest)->pos.line, nearest)
                : format("add `%s = ...` to `%s`%s", field->name,
                         branch ? "dcsn_to_cntn_transition" : "arvl_to_dcsn_transition",
                         branch && branch->branch.label ? format(" under `%s`", branch->branch.label) : "");
    field->value = may_be_hidden ? poison(scope)
                                 : error_in(scope, field->pos, "the %s `%s` is never set; %s",
                                            branch ? "poststate" : "state", field->name, advice);
}

static bool sets_other_branch(const Scope *scope, const Syntax *name) {
    return scope->branch && scope->stage->template->shares_transition &&
           binding_named(scope->stage->poststates, name->name);
}

static void build_transition(const Scope *scope, Bindings fields, Block kind) {
    Syntaxes block = scope->block;
    Perch own = scope->branch ? PERCH_CONTINUATION : PERCH_DECISION;
    vec_each (i, fields)
        if (!assignment_to(block, fields.items[i]->name))
            take_by_name(scope, fields.items[i]);
    vec_each (i, block) {
        const Syntax *name = assigned_name(block.items[i]);
        Binding *field = name ? binding_named(fields, name->name) : NULL;
        record(scope->stage, kind, block.items[i]);
        if (!field) {
            if (!name || !sets_other_branch(scope, name))
                define_local(scope, block.items[i], binding_names(fields));
            continue;
        }
        Syntax *formula = block.items[i]->args.items[1];
        bool takes_labels = field->domain->labelled ? !truth_label(scope->era->loader, field->domain, true)
                                                    : is_unknown_domain(field->domain);
        Expr *value = within_limits(
            scope, takes_labels ? lower(scope, formula) : lower_operand(scope, formula, false), name->pos);
        if (field->value)
            error_in(scope, name->pos, "`%s` is set twice in this block", name->name);
        else if (name->perch != PERCH_UNMARKED && name->perch != own)
            error_in(scope, name->pos, "this block sets `%s%s`, so the tag here is wrong", name->name,
                     scope->branch ? "[>]" : "");
        field->value = as_label(scope->era->loader, field->domain, value);
    }
    vec_each (i, fields)
        if (!fields.items[i]->value)
            report_never_set(scope, fields.items[i]);
}

/* Makes the control the stage's selector, if its values are the labels of the branches. */
static void consider_selector(const Scope *scope, const Binding *control) {
    StageBuilder *stage = scope->stage;
    Strings labels = branch_labels(stage->template);
    Strings listed = labels_of(scope->era->loader, control->domain);
    int shared = 0;
    vec_each (i, listed)
        shared += strings_contain(labels, listed.items[i]);
    if (!shared || stage->stage.selector)
        return;
    if (shared != labels.count || shared != listed.count)
        error_in(scope, control->declaration->type->start,
                 "`%s` ranges over %s, but the branches under `poststates` are %s", control->name,
                 quoted_list(listed), quoted_list(labels));
    stage->stage.selector = control->var;
}

static void build_control_domains(StageBuilder *stage) {
    Scope scope = open_stage_scope(stage, PLACE_DECISION);
    vec_each (i, stage->controls) {
        Binding *control = stage->controls.items[i];
        Domain *domain = lower_domain(&scope, control->declaration);
        set_domain(control->var, domain);
        control->domain = domain;
        consider_selector(&scope, control);
        if (domain->kind == DOMAIN_FINITE)
            continue;
        Vars mentioned = expr_add(domain->lo, domain->hi)->free;
        vec_each (k, mentioned)
            if (mentioned.items[k]->kind != VAR_FIELD)
                error_in(
                    &scope, control->declaration->type->start,
                    "a control's domain may mention states and parameters, but not `%s`; write this under "
                    "`constraints`",
                    mentioned.items[k]->name);
        vec_push(&stage->formulas, domain->lo);
        vec_push(&stage->formulas, domain->hi);
    }
}

static void build_branch(StageBuilder *stage, BranchBuilder *branch) {
    Scope scope = stage_scope(stage, PLACE_DECISION);
    scope.branch = branch;
    scope.locals = &branch->locals;
    scope.block = branch->continuation->transition;
    build_transition(&scope, branch->fields, BLOCK_TRANSITION);
    vec_each (i, branch->fields) {
        Binding *field = branch->fields.items[i];
        field->value = for_branch(stage, branch, field->value);
        Exprs conditions = domain_conditions(field->domain, field->value);
        vec_append(&branch->branch.conditions, conditions);
        vec_each (k, conditions)
            if (!conditions.items[k]->free.count && expr_evaluate(conditions.items[k]) == 0 &&
                is_known(conditions.items[k]))
                warning_at(field->pos,
                           "the value of `%s` is never in its domain, so nothing that leads here is feasible",
                           field->name);
    }
}

static Scope law_scope(StageBuilder *stage, const Binding *shock) {
    bool is_early = shock->timing == DRAWN_BEFORE ||
                    (shock->timing == DRAWN_NEVER && binding_named(stage->states, shock->name));
    return open_stage_scope(stage, is_early ? PLACE_ARRIVAL : PLACE_DECISION);
}

static void build_laws(StageBuilder *stage) {
    vec_each (i, stage->shocks) {
        Binding *shock = stage->shocks.items[i];
        Scope scope = law_scope(stage, shock);
        if (shock->declaration->law)
            lower_law(&scope, shock, shock->declaration->law);
        else if (!shock->vector)
            error_in(&scope, shock->pos,
                     "the shock `%s` needs a law, as in `%s: [\"@in R\", \"@dist Normal(0, sigma)\"]`",
                     shock->name, shock->name);
    }
    Declarations declared = stage->template->declared[ROLE_SHOCK];
    vec_each (i, declared) {
        if (!is_vector_law(stage->template, declared.items[i]))
            continue;
        Bindings components = bound_by(stage, stage->shocks, declared.items[i]->name);
        Scope scope =
            components.count ? law_scope(stage, components.items[0]) : stage_scope(stage, PLACE_ARRIVAL);
        if (components.count && components.items[0]->vector)
            lower_vector_law(&scope, declared.items[i], components);
        else
            error_in(&scope, declared.items[i]->pos,
                     "a vector law supplies the shocks that have no law of their own, and there are none; "
                     "declare each, as in `y: \"@in R\"`");
    }
}

/* The value that a mover's block gives, or NULL when it gives none. */
static Expr *build_mover(const Scope *scope, Block kind, Pos *pos) {
    Perch own = kind == BLOCK_BELLMAN ? PERCH_DECISION : PERCH_ARRIVAL;
    const char *sets = kind == BLOCK_BELLMAN ? "V" : "V[<]";
    Expr *value = NULL;
    vec_each (i, scope->block) {
        Syntax *statement = scope->block.items[i];
        const Syntax *name = assigned_name(statement);
        record(scope->stage, kind, statement);
        if (!name || !same_string(name->name, "V")) {
            define_local(scope, statement, (Strings){0});
            continue;
        }
        if (value)
            error_in(scope, name->pos, "`V` is set twice: on line %d and on line %d", pos->line,
                     name->pos.line);
        else if ((name->perch ? name->perch : PERCH_DECISION) != own)
            error_in(scope, name->pos, "this mover sets `%s`", sets);
        value = within_limits(scope, lower(scope, statement->args.items[1]), name->pos);
        *pos = name->pos;
    }
    if (value || !scope->block.count)
        return value;
    return error_if_first(scope, scope->block.items[0]->start,
                          format("no line of this block sets `%s`", sets));
}

static void add_constraint(const Scope *scope, Expr *condition, Pos pos) {
    StageBuilder *stage = scope->stage;
    void *owner = scope->branch ? (void *)scope->branch : stage;
    if (map_get(&stage->constraints_seen, condition) == owner)
        return;
    map_put(&stage->constraints_seen, condition, owner);
    if (condition->op == OP_AND) {
        add_constraint(scope, condition->args[0], pos);
        add_constraint(scope, condition->args[1], pos);
    } else if (!is_known(condition) && !expr_is_condition(condition)) {
        poison(scope);
    } else if (condition->op == OP_EQ && !has_only_discrete(condition)) {
        error_in(
            scope, pos,
            "a constraint on real numbers must be an inequality; solve an equality for one variable, and "
            "write it as a transition");
    } else if (!expr_is_condition(condition) && condition->op != OP_NUMBER) {
        error_in(scope, pos, "a constraint must be a comparison, such as `c <= m`");
    } else if (scope->branch) {
        vec_push(&scope->branch->branch.conditions, for_branch(stage, scope->branch, condition));
    } else if (!condition->free.count) {
        require(scope, condition, pos, NULL, "this constraint is on parameters alone, and it fails");
    } else if (stage->stage.selector && expr_depends(condition, stage->stage.selector)) {
        vec_each (i, stage->branches) {
            Expr *own = for_branch(stage, stage->branches.items[i], condition);
            if (!expr_is(own, 1))
                vec_push(&stage->branches.items[i]->branch.conditions, own);
        }
    } else {
        vec_push(&stage->stage.constraints, condition);
    }
}

static void add_constraints(const Scope *scope, Syntaxes constraints) {
    vec_each (i, constraints) {
        Syntax *constraint = constraints.items[i];
        record(scope->stage, BLOCK_CONSTRAINT, constraint);
        Expr *condition =
            constraint->kind == SYNTAX_EQUATION
                ? error_in(scope, constraint->start, "a constraint must be a comparison, such as `c <= m`")
                : lower(scope, constraint);
        if (condition->bears_value)
            error_in(scope, constraint->start, "a constraint cannot depend on a value function");
        else
            add_constraint(scope, condition, constraint->start);
    }
}

/* The hints that are constraints: comparisons of the stage's own variables. A comparison of values, marginal
 * values or multipliers is an optimality condition and stays a hint, as does an equality of real numbers. */
static Syntaxes constraints_among(const Scope *scope, Syntaxes hints) {
    Syntaxes constraints = {0};
    vec_each (i, hints) {
        bool constrains = is_comparison(hints.items[i]);
        Syntaxes nodes = syntax_nodes(hints.items[i]);
        for (int k = 0; constrains && k < nodes.count; k++) {
            const Syntax *name = nodes.items[k];
            constrains = name->kind != SYNTAX_NAME ||
                         (is_defined(scope, name) && !names_value(name) && !names_derivative(name->name) &&
                          !declaration_named(scope->stage->template->declared[ROLE_VALUE], name->name));
        }
        if (constrains &&
            (!same_string(hints.items[i]->name, "==") || has_only_discrete(lower(scope, hints.items[i])))) {
            vec_push(&constraints, hints.items[i]);
            map_put(&scope->stage->constraints_seen, hints.items[i], scope->stage);
        }
    }
    return constraints;
}

static void build_decision(StageBuilder *stage) {
    const Template *template = stage->template;
    Scope scope = stage_scope(stage, PLACE_DECISION);
    scope.locals = &stage->mover_locals;
    scope.block = template->decision_mover;
    scope.is_mover = true;
    stage->stage.bellman_pos = stage->stage.pos;
    Expr *value = build_mover(&scope, BLOCK_BELLMAN, &stage->stage.bellman_pos);
    if (!value && template->is_broken)
        value = poison(&scope);
    else if (!value && stage->branches.count == 1)
        value = next_value(stage->branches.items[0]);
    else if (!value)
        value = error_in(&scope, template->node->pos,
                         "the stage `%s` needs a line `V = ...` under `cntn_to_dcsn_mover`, because it %s",
                         stage->stage.name,
                         stage->branches.count ? "branches" : "has no `poststates`, so life ends here");
    stage->stage.decision_value = value;
    scope.is_mover = false;
    add_constraints(&scope, template->constraints);
    add_constraints(&scope, constraints_among(&scope, template->decision_hints));
    add_constraints(&scope, constraints_among(&scope, template->arrival_hints));
    vec_each (i, stage->branches) {
        scope.branch = stage->branches.items[i];
        add_constraints(&scope, scope.branch->continuation->constraints);
    }
}

static void build_arrival(StageBuilder *stage) {
    Bindings locals = {0};
    Scope scope = stage_scope(stage, PLACE_ARRIVAL);
    scope.locals = &locals;
    scope.block = stage->template->arrival_mover;
    scope.is_mover = true;
    stage->arrival_pos = stage->stage.pos;
    Expr *value = build_mover(&scope, BLOCK_ARRIVAL_MOVER, &stage->arrival_pos);
    stage->stage.arrival_value = value ? value : decision_value_at(stage);
    warn_of_unused(stage, locals);
}

/* A definition is lowered only where its name is used, so this warns of those that can never be used. */
static void check_definitions(StageBuilder *stage) {
    Scope scope = stage_scope(stage, PLACE_DECISION);
    Syntaxes definitions = stage->template->definitions;
    for (int i = 0; i < definitions.count && !stage->has_errors; i++) {
        const Syntax *name = assigned_name(definitions.items[i]);
        if (!name)
            warning_at(definitions.items[i]->start,
                       "this line has no effect, because it does not set a name%s",
                       statement_advice(definitions.items[i]));
        else if (assignment_to((Syntaxes){definitions.items, i, 0}, name->name))
            warning_at(name->pos, "this line has no effect, because an earlier one defines `%s`", name->name);
        else if (declared_parameter(&scope, name->name))
            warning_at(name->pos, "this hides the parameter `%s` from the stage's equations", name->name);
        else if (other_meaning(&scope, name))
            warning_at(name->pos, "this line has no effect, because `%s` is %s", name->name,
                       other_meaning(&scope, name));
    }
}

static Assignments assignments_of(Bindings fields) {
    Assignments assignments = {0};
    vec_each (i, fields)
        vec_push(&assignments, (Assignment){fields.items[i]->var, fields.items[i]->value});
    return assignments;
}

static void finish_stage(StageBuilder *builder) {
    Stage *stage = &builder->stage;
    const Node *control = builder->template->branch_control;
    if (control)
        stage->chooser = same_string(control->text, "nature") ? CHOOSER_NATURE : CHOOSER_AGENT;
    vec_each (i, builder->arrivals)
        vec_push(&stage->arrivals, builder->arrivals.items[i]->var);
    stage->states = assignments_of(builder->states);
    vec_each (i, builder->controls)
        if (builder->controls.items[i]->var != stage->selector)
            vec_push(&stage->controls, builder->controls.items[i]->var);
    vec_each (i, builder->shocks)
        vec_push(&stage->shocks, builder->shocks.items[i]->var);
    vec_each (i, builder->branches)
        builder->branches.items[i]->branch.fields = assignments_of(builder->branches.items[i]->fields);
}

void lower_stage(StageBuilder *stage) {
    const Template *template = stage->template;
    const EraBuilder *era = stage->era;
    const Declarations values[] = {
        era->loader->parameters, era->period->parameters, template->declared[ROLE_PARAMETER],
        era->loader->settings,   era->period->settings,   template->declared[ROLE_SETTING]};
    stage->has_errors = template->is_broken;
    for (int i = 0; i < COUNT_OF(values); i++)
        check_declared_values(stage, values[i]);
    declare_variables(stage);
    time_shocks(stage);
    Scope arrival = stage_scope(stage, PLACE_ARRIVAL);
    arrival.locals = &stage->arrival_locals;
    arrival.block = template->arrival_transition;
    build_transition(&arrival, stage->states, BLOCK_ARRIVAL_TRANSITION);
    build_control_domains(stage);
    vec_each (i, stage->branches)
        build_branch(stage, stage->branches.items[i]);
    stage->has_transitions = true;
    build_laws(stage);
    build_decision(stage);
    build_arrival(stage);
    check_definitions(stage);
    finish_stage(stage);
    check_stage(stage);
}
