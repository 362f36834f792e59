/* Lowers the operators that bind a variable: E, max, argmax and AGGREGATE. */
#include "model/calibrate/calibrate.h"

#include <string.h>

bool read_binder(const Template *template, const Syntax *call, Binder *binder) {
    static const char *const operators[] = {"E", "max", "argmax", "min", "argmin", "AGGREGATE"};
    if (call->kind != SYNTAX_CALL)
        return false;
    const Syntax *head = call->head;
    *binder = (Binder){head->name, head->args, head->tail};
    if (head->kind == SYNTAX_BINDER)
        return true;
    const char *name = syntax_plain_name(head);
    if (!template || !name || declares(template, ROLE_COUNT, name))
        return false;
    if (same_string(name, "E") || same_string(name, "AGGREGATE"))
        return true;
    if (same_string(name, "max") && template->is_branching && (call->tail.count || call->bracket == '{'))
        return true;
    for (int i = 0; i < COUNT_OF(operators); i++) {
        size_t length = strlen(operators[i]);
        if (!starts_with(name, operators[i]) || name[length] != '_' || !name[length + 1])
            continue;
        Pos pos = head->pos;
        pos.column += (int)length + 1;
        binder->name = operators[i];
        vec_push(&binder->bound, syntax_at(SYNTAX_NAME, intern_name(name + length + 1), pos));
        return true;
    }
    return false;
}

static Bindings named_exactly(Bindings candidates, const char *name) {
    Bindings found = {0};
    vec_each (i, candidates)
        if (same_string(candidates.items[i]->name, name) || same_string(candidates.items[i]->vector, name))
            vec_push(&found, candidates.items[i]);
    return found;
}

/* Splits `a_b_c` into names of candidates, by the longest match. None if that fails. */
static Bindings named_in_turn(Bindings candidates, const char *names) {
    Bindings found = {0};
    while (*names) {
        Binding *longest = NULL;
        vec_each (i, candidates) {
            const char *name = candidates.items[i]->name;
            bool leads = name && starts_with(names, name) && strchr("_,", names[strlen(name)]);
            if (leads && (!longest || strlen(name) > strlen(longest->name)))
                longest = candidates.items[i];
        }
        if (!longest)
            return (Bindings){0};
        vec_push(&found, longest);
        names += strlen(longest->name);
        names += strspn(names, "_, ");
    }
    return found;
}

Bindings subscripted(Bindings candidates, const char *subscript) {
    Bindings found = named_exactly(candidates, subscript);
    found = found.count ? found : named_in_turn(candidates, subscript);
    if (found.count)
        return found;
    vec_each (i, candidates)
        if (candidates.items[i]->name && starts_with(candidates.items[i]->name, subscript))
            vec_push(&found, candidates.items[i]);
    return found.count == 1 ? found : (Bindings){0};
}

Bindings bound_by(const StageBuilder *stage, Bindings candidates, const char *subscript) {
    bool is_a_field = declaration_named(stage->template->declared[ROLE_STATE], subscript) ||
                      declaration_named(stage->template->declared[ROLE_ARRIVAL], subscript);
    return is_a_field ? named_exactly(candidates, subscript) : subscripted(candidates, subscript);
}

BranchBuilders branches_in(Expr *e) {
    BranchBuilders branches = {0};
    Exprs values = expr_find(e, OP_NEXT);
    Map seen = {0};
    vec_each (i, values)
        if (map_add(&seen, values.items[i]->ref))
            vec_push(&branches, values.items[i]->ref);
    return branches;
}

/* Adds the variables of a binder's subscript to `bound`. False after an error. */
static bool find_bound(const Scope *scope, const Binder *binder, Bindings candidates, const char *kind,
                       Bindings *bound) {
    bool found_all = true;
    vec_each (i, binder->bound) {
        const Syntax *name = binder->bound.items[i];
        Bindings found = bound_by(scope->stage, candidates, name->name);
        found_all &= found.count > 0;
        if (!found.count && scope->stage->template->is_broken)
            poison(scope);
        else if (!found.count)
            error_in(scope, name->pos, "`%s` needs a %s here, and `%s` is none%s", binder->name, kind,
                     name->name, suggestion_or_list(name->name, binding_names(candidates), "this stage has"));
        vec_each (k, found) {
            if (binding_named(*bound, found.items[k]->name))
                error_in(scope, name->pos, "`%s` is listed twice", found.items[k]->name);
            else
                vec_push(bound, found.items[k]);
        }
    }
    return found_all;
}

static Expr *lower_scale(const Scope *scope, const Syntax *call) {
    if (call->tail.count > 1)
        return error_in(scope, call->tail.items[1]->pos, "only the scale follows the `;`");
    Expr *scale = lower(scope, call->tail.items[0]);
    if (scale->bears_value)
        return error_in(scope, call->tail.items[0]->pos, "a scale cannot depend on a value function");
    require(scope, expr_binary(OP_LE, expr_number(0), scale), call->tail.items[0]->pos, scale,
            "the scale of taste shocks cannot be negative, but it is");
    return scale;
}

/* The scale of taste shocks where none is written: `smooth_sigma` or `sigma`. A name that the stage uses for
 * nothing else is preferred, since `sigma` is often the risk aversion. */
static Expr *implied_scale(const Scope *scope, const Syntax *call, const char *reason) {
    Strings names = words("smooth_sigma sigma");
    const char *best = NULL;
    int most = 0;
    vec_each (i, names) {
        const char *name = intern_name(names.items[i]);
        bool is_declared = declared_parameter(scope, name);
        int score = 1 + is_declared + 2 * !template_mentions(scope->stage->template, name);
        if (score > most && (is_declared || has_entry(scope->era->loader, name))) {
            best = name;
            most = score;
        }
    }
    if (!best)
        return error_in(scope, call->pos,
                        "%s needs a scale: write it after a `;`, or declare a parameter `sigma`", reason);
    if (template_mentions(scope->stage->template, best))
        note_at(call->pos,
                "%s takes `%s` as its scale, though that has another use too; write the scale after a `;`",
                reason, best);
    Scope open = open_stage_scope(scope->stage, PLACE_PARAMETERS);
    Syntax scaled = {0};
    vec_push(&scaled.tail, syntax_at(SYNTAX_NAME, best, call->pos));
    return lower_scale(&open, &scaled);
}

/* Nests one OP_EXPECT for each shock. A shock whose law depends on another shock is the inner one, and the
 * components of a vector law stay adjacent. */
static Expr *expectation(const Scope *scope, Pos pos, Bindings shocks, Expr *body) {
    const Law *last_law = NULL;
    while (shocks.count) {
        int next = -1;
        vec_each (i, shocks) {
            bool is_needed = false;
            vec_each (k, shocks)
                is_needed |= vars_contain(law_variables(shocks.items[k]->var), shocks.items[i]->var);
            if (!is_needed && (next < 0 || shocks.items[next]->var->law != last_law ||
                               shocks.items[i]->var->law == last_law))
                next = i;
        }
        if (next < 0)
            return error_in(scope, pos, "the laws of %s mention each other in a cycle",
                            quoted_list(binding_names(shocks)));
        last_law = shocks.items[next]->var->law;
        body = expr_bind(OP_EXPECT, shocks.items[next]->var, 1, &body);
        shocks.count--;
        memmove(shocks.items + next, shocks.items + next + 1,
                sizeof(Binding *) * (size_t)(shocks.count - next));
    }
    return body;
}

Expr *for_branch(const StageBuilder *stage, const BranchBuilder *branch, Expr *e) {
    Var *selector = stage->stage.selector;
    return selector ? expr_substitute(e, selector, label_value(stage->era->loader, branch->branch.label)) : e;
}

/* The set of `x ∈ SET`, where that is not the one that the variable is declared in. Otherwise NULL. */
static const Domain *other_set(const Scope *scope, const Syntax *name, const Var *var) {
    Scope open = open_stage_scope(scope->stage, scope->place);
    const Domain *set =
        name->head
            ? lower_domain(&open, &(Declaration){.name = name->name, .pos = name->pos, .type = name->head})
            : NULL;
    return set && !is_unknown_domain(set) && !same_domain(set, var->domain) ? set : NULL;
}

/* The one finite control or arg that a binder ranges over, or NULL after an error. `d in SET` must name the
 * variable's own set. */
static Var *finite_variable(const Scope *scope, const Syntax *call, const Binder *binder) {
    const Template *template = scope->stage->template;
    Syntax *name = binder->bound.count == 1 ? binder->bound.items[0] : NULL;
    Bindings bound = {0};
    if (name && declaration_named(template->declared[ROLE_SPACE], name->name)) {
        error_in(scope, name->pos,
                 "`%s` is a space, so it is unclear which variable ranges over it; declare `d: \"@in %s\"` "
                 "under `args`, and write `%s_d`",
                 name->name, name->name, binder->name);
        return NULL;
    }
    if (name &&
        !find_bound(scope, binder, scope->stage->controls, "variable from `args` or `controls`", &bound))
        return NULL;
    if (bound.count != 1) {
        error_in(scope, call->pos, "`%s` takes one variable as its subscript here", binder->name);
        return NULL;
    }
    Var *var = bound.items[0]->var;
    if (var->domain->kind != DOMAIN_FINITE) {
        if (!is_unknown_domain(var->domain))
            error_in(scope, name->pos, "`%s` must have a finite domain for this `%s`", name->name,
                     binder->name);
        return NULL;
    }
    if (other_set(scope, name, var))
        error_in(scope, name->head->pos, "this set is not the one that `%s` is declared in", name->name);
    return var;
}

Expr *branch_option(const Expr *probabilities, const BranchBuilder *branch) {
    for (int i = 2; probabilities->op == OP_AGGREGATE && i < probabilities->arity; i++) {
        BranchBuilders mentioned = branches_in(probabilities->args[i]);
        if (mentioned.count == 1 && mentioned.items[0] == branch)
            return expr_number(i - 2);
    }
    return NULL;
}

/* E_d[p; X] */
static Expr *lower_weighted_sum(const Scope *scope, Syntax *call, const Binder *binder) {
    StageBuilder *stage = scope->stage;
    if (call->args.count != 1 || call->tail.count != 1)
        return error_in(scope, call->pos, "a weighted sum is written `E_d[weights; value]`");
    Expr *weights = lower_any(scope, call->args.items[0]);
    Expr *body = lower(scope, call->tail.items[0]);
    Var *var = finite_variable(scope, call, binder);
    if (!var)
        return poison(scope);
    Expr *position = position_in(var->domain, var->expr);
    if (is_array(weights)) {
        require_extent(scope, weights->var, size_of(weights->var), var->domain, var->name,
                       call->args.items[0]->pos);
        weights = expr_entry(weights->var, position);
    }
    if (var != stage->stage.selector) {
        Expr *term = expr_mul(expr_substitute(weights, scope->era->option, position), body);
        return expr_bind(OP_TOTAL, var, 1, &term);
    }
    Expr *sum = expr_number(0);
    vec_each (i, stage->branches) {
        const BranchBuilder *branch = stage->branches.items[i];
        Expr *option = branch_option(weights, branch);
        Expr *weight = expr_substitute(weights, scope->era->option, option ? option : position);
        sum = expr_add(sum, for_branch(stage, branch, expr_mul(weight, body)));
    }
    return sum;
}

static Expr *lower_expectation(const Scope *scope, Syntax *call, const Binder *binder) {
    if (call->tail.count)
        return lower_weighted_sum(scope, call, binder);
    if (call->args.count != 1)
        return error_in(scope, call->pos, "`E` takes one expression");
    Expr *body = lower(scope, call->args.items[0]);
    Bindings shocks = {0};
    if (!binder->bound.count)
        return error_in(scope, call->pos, "say which shock this integrates, as in `E_{y}(...)`");
    find_bound(scope, binder, scope->stage->shocks, "shock", &shocks);
    for (int i = 0; shocks.count == binder->bound.count && i < shocks.count; i++)
        if (other_set(scope, binder->bound.items[i], shocks.items[i]->var))
            warning_at(binder->bound.items[i]->head->pos,
                       "this set has no effect: the mean is over the whole law of `%s`",
                       shocks.items[i]->name);
    vec_each (i, shocks)
        if (scope->place == PLACE_DECISION && shocks.items[i]->timing == DRAWN_BEFORE)
            return error_in(
                scope, call->pos,
                "both movers integrate `%s`, but a shock is drawn either before the decision or after it",
                shocks.items[i]->name);
    return expectation(scope, call->pos, shocks, body);
}

static Expr *maximum(Bindings controls, const Var *selector, Expr *body, Expr *scale) {
    for (int finite = 0; finite < 2; finite++)
        for (int i = controls.count - 1; i >= 0; i--) {
            Var *control = controls.items[i]->var;
            if (control != selector && (control->domain->kind != DOMAIN_REAL) == finite)
                body =
                    expr_bind(finite ? OP_CHOOSE : OP_MAXIMISE, control, 1 + finite, (Expr *[]){body, scale});
        }
    return body;
}

/* One value for each branch, in the order written. None after an error. */
static Exprs branch_options(const Scope *scope, const Syntax *call, Exprs args) {
    StageBuilder *stage = scope->stage;
    Exprs options = {0};
    Map taken = {0};
    if (args.count == 1 && stage->stage.selector && expr_depends(args.items[0], stage->stage.selector)) {
        vec_each (i, stage->branches)
            vec_push(&options, for_branch(stage, stage->branches.items[i], args.items[0]));
        return options;
    }
    vec_each (i, args) {
        BranchBuilders mentioned = branches_in(args.items[i]);
        if (mentioned.count != 1 || args.count == 1) {
            error_if_first(
                scope, call->args.items[i]->pos,
                format("a max over the branches takes one expression for each, as in `max_d{V[>][a], "
                       "V[>][b]}`, and this one mentions %s",
                       mentioned.count > 1 ? "several"
                       : mentioned.count   ? "the only one here"
                                           : "none; a final payoff is the value of a leaf stage "
                                             "that the branch leads to"));
            return (Exprs){0};
        }
        if (!map_add(&taken, mentioned.items[0])) {
            error_in(scope, call->args.items[i]->pos, "the branch `%s` stands twice in this max",
                     mentioned.items[0]->branch.label);
            return (Exprs){0};
        }
        vec_push(&options, for_branch(stage, mentioned.items[0], args.items[i]));
    }
    return options;
}

/* A balanced tree of OP_BEST, because each gets a kernel that computes all the options under it. */
static Expr *best_of(Expr *const *options, int count, Expr *scale) {
    if (count == 1)
        return options[0];
    int first = (count + 1) / 2;
    Expr *earlier = best_of(options, first, scale);
    return expr_ternary(OP_BEST, earlier, best_of(options + first, count - first, scale), scale);
}

static Expr *lower_best_branch(const Scope *scope, Syntax *call, Bindings controls, Exprs args) {
    StageBuilder *stage = scope->stage;
    const Node *control = stage->template->branch_control;
    Expr *scale = call->tail.count ? lower_scale(scope, call) : expr_number(0);
    if (!call->tail.count && control && same_string(control->text, "mixed"))
        scale = implied_scale(scope, call, "with `branch_control: mixed`, this max");
    Exprs options = branch_options(scope, call, args);
    vec_each (i, options)
        options.items[i] = maximum(controls, stage->stage.selector, options.items[i], scale);
    return options.count ? within_limits(scope, best_of(options.items, options.count, scale), call->pos)
                         : poison(scope);
}

Expr *best_of_branches(const Scope *scope, Syntax *call, Exprs args) {
    bool each_has_one = scope->is_mover && scope->place == PLACE_DECISION && scope->stage->branches.count > 1;
    for (int i = 0; each_has_one && i < args.count; i++) {
        BranchBuilders mentioned = branches_in(args.items[i]);
        each_has_one =
            mentioned.count == 1 && (i == 0 || mentioned.items[0] != branches_in(args.items[0]).items[0]);
    }
    return each_has_one ? lower_best_branch(scope, call, (Bindings){0}, args) : NULL;
}

/* An option outside the set of `max_{c ∈ SET}` is not feasible. */
static void keep_to_sets(const Scope *scope, const Binder *binder, Exprs options) {
    vec_each (i, binder->bound) {
        Bindings controls = bound_by(scope->stage, scope->stage->controls, binder->bound.items[i]->name);
        const Domain *set =
            controls.count ? other_set(scope, binder->bound.items[i], controls.items[0]->var) : NULL;
        Exprs conditions = set ? domain_conditions(set, controls.items[0]->var->expr) : (Exprs){0};
        vec_each (k, options)
            vec_each (c, conditions)
                options.items[k] = expr_binary(OP_GUARD, conditions.items[c], options.items[k]);
    }
}

static Expr *lower_maximum(const Scope *scope, Syntax *call, Binder binder) {
    StageBuilder *stage = scope->stage;
    Exprs args = lower_each(scope, call->args);
    bool lists_branches = args.count > 1 && stage->branches.count > 1;
    /* The selector need not be declared. */
    if (lists_branches && !stage->stage.selector && binder.bound.count &&
        !subscripted(stage->controls, binder.bound.items[0]->name).count) {
        binder.bound.items++;
        binder.bound.count--;
    }
    Bindings controls = {0};
    if (!find_bound(scope, &binder, stage->controls, "control", &controls))
        return poison(scope);
    if (scope->place != PLACE_DECISION || !scope->is_mover)
        return error_in(
            scope, call->pos,
            "a control is chosen at the decision, so this max must stand in `cntn_to_dcsn_mover`");
    bool has_selector = false;
    bool has_finite = false;
    vec_each (i, controls) {
        has_finite |= controls.items[i]->var->domain->kind != DOMAIN_REAL;
        has_selector |= controls.items[i]->var == stage->stage.selector;
    }
    if (same_string(binder.name, "argmax") && !scope->hint)
        return error_in(
            scope, call->pos,
            "`argmax` can only give a control its policy, as a hint; use the control itself inside the max");
    if (same_string(binder.name, "argmax"))
        return args.count == 1 && !has_finite ? hint_argmax(scope, args.items[0], controls) : poison(scope);
    keep_to_sets(scope, &binder, args);
    if (has_selector || (lists_branches && (!stage->stage.selector || !controls.count)))
        return lower_best_branch(scope, call, controls, args);
    if (args.count != 1 && stage->template->is_broken)
        return poison(scope);
    if (args.count != 1)
        return error_in(scope, call->pos,
                        "a max over a control takes one expression; only a max over branches takes several");
    if (call->tail.count && !has_finite)
        return error_in(scope, call->tail.items[0]->pos,
                        "taste shocks need a finite control or branches, but this max is over real numbers");
    return maximum(controls, NULL, args.items[0],
                   call->tail.count ? lower_scale(scope, call) : expr_number(0));
}

/* The result depends on the era's index `option`, which a subscript or a weighted sum later replaces. */
static Expr *lower_aggregate(const Scope *scope, Syntax *call, const Binder *binder) {
    StageBuilder *stage = scope->stage;
    Exprs values = lower_each(scope, call->args);
    Var *var = binder->bound.count ? finite_variable(scope, call, binder) : NULL;
    if (binder->bound.count && !var)
        return poison(scope);
    Expr *scale = call->tail.count ? lower_scale(scope, call) : implied_scale(scope, call, "`AGGREGATE`");
    if (var && var != stage->stage.selector) {
        if (values.count != 1)
            return error_in(scope, call->pos, "`AGGREGATE_%s` takes one expression", var->name);
        return expr_ternary(OP_AGGREGATE_OVER, expr_bind(OP_OPTIONS, var, 1, values.items),
                            scope->era->option->expr, scale);
    }
    if (var && !(values = branch_options(scope, call, values)).count)
        return poison(scope);
    if (values.count < 2)
        return error_in(
            scope, call->pos,
            "`AGGREGATE` takes at least two values, or a variable to range over, as in `AGGREGATE_d(...)`");
    Exprs operands = exprs_of(2, (Expr *[]){scope->era->option->expr, scale});
    vec_each (i, values) {
        BranchBuilders mentioned = branches_in(values.items[i]);
        vec_push(&operands, mentioned.count == 1 ? for_branch(stage, mentioned.items[0], values.items[i])
                                                 : values.items[i]);
    }
    return expr_make(OP_AGGREGATE, operands.count, operands.items);
}

Expr *lower_binder(const Scope *scope, Syntax *call, const Binder *binder) {
    Strings known = words("E max argmax AGGREGATE");
    if (ends_with(binder->name, "min"))
        return error_in(scope, call->pos,
                        "there is no `%s` over a control; maximise the negative of the costs", binder->name);
    if (!strings_contain(known, binder->name))
        return error_in(scope, call->pos, "unknown operator `%s_{...}`%s", binder->name,
                        suggestion_or_list(binder->name, known, "the operators are"));
    if (!has_variables(scope))
        return error_in(scope, call->pos, "`%s` can only stand in a stage's equations", binder->name);
    if (binder->given.count && !same_string(binder->name, "E"))
        return error_in(scope, binder->given.items[0]->pos, "only `E` takes a condition after `|`");
    if (same_string(binder->name, "E"))
        return lower_expectation(scope, call, binder);
    if (same_string(binder->name, "AGGREGATE"))
        return lower_aggregate(scope, call, binder);
    return lower_maximum(scope, call, *binder);
}
