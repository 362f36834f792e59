/* Lowers subscripts: of arrays, of vectors of probabilities, and of the branches' values `V[>][label]`. */
#include "model/calibrate/calibrate.h"

#include <math.h>

Expr *size_of(const Var *array) {
    return expr_unary(OP_SIZE, array->expr);
}

Expr *position_in(const Domain *domain, Expr *value) {
    return expr_binary(OP_POSITION, domain->members->expr, value);
}

static const char *extent_name(const Var *array, const Expr *size) {
    return size->op == OP_COLUMNS ? "columns" : array->columns > 1 ? "rows" : "entries";
}

/* A field holds a member's value and not its position, so two equal members would pick the same entry. */
static void require_distinct_members(const Scope *scope, Var *members, const char *variable) {
    const Parameter *recipe = members->parameter;
    const char *message = format("`%s` picks entries by its position, so the members of its domain must "
                                 "differ, but there are two of",
                                 variable);
    if (recipe->recipe == RECIPE_LINSPACE) {
        Expr *last = expr_sub(size_of(members), expr_number(1));
        Expr *member = expr_entry(members, last);
        Expr *spread = expr_unary(OP_ABS, expr_sub(member, expr_entry(members, expr_number(0))));
        require(scope, expr_binary(OP_LE, expr_mul(expr_number(1e-9), last), spread), members->pos, member,
                "%s", message);
    } else if (recipe->settable && members->rows <= MOST_COMPARED_MEMBERS) {
        Expr *entry = any_entry(members);
        /* The entry is perturbed, because POSITION(list, list[i]) would otherwise fold to i. */
        Expr *found = expr_binary(OP_POSITION, members->expr, expr_add(entry, expr_number(1e-12)));
        require_each(scope, entry, expr_binary(OP_EQ, found, entry->args[1]), message);
    }
}

/* Rows and columns count by position, so headings that list a domain's labels in another order are an
 * error. */
static void check_headings(const Scope *scope, const Var *array, const Domain *domain, const char *variable) {
    Strings labels = labels_of(scope->era->loader, domain);
    const Entry *entry = labels.count && array->parameter && array->parameter->settable
                             ? entry_for(scope->era, scope->stage, array->name)
                             : NULL;
    for (int axis = 0; entry && entry->value->headings && axis < 2; axis++) {
        Strings headings = entry->value->headings[axis];
        int first = headings.count - labels.count;
        bool names_all = first >= 0;
        bool is_in_order = true;
        for (int i = 0; names_all && i < labels.count; i++) {
            names_all = strings_contain(labels, headings.items[first + i]);
            is_in_order &= same_string(labels.items[i], headings.items[first + i]);
        }
        if (names_all && !is_in_order)
            error_at(
                entry->pos,
                "the %s of `%s` count by their position, so put them in the order of the domain of `%s`: %s",
                axis ? "columns" : "rows", array->name, variable, quoted_list(labels));
    }
}

bool require_extent(const Scope *scope, const Var *array, Expr *size, const Domain *domain,
                    const char *variable, Pos pos) {
    check_headings(scope, array, domain, variable);
    return require(scope, expr_binary(OP_EQ, size, size_of(domain->members)), pos, size,
                   "`%s` needs as many %s as the domain of `%s` has members (%d as calibrated), but it has",
                   array->name, extent_name(array, size), variable, domain->members->rows);
}

/* The variables whose values enter a computed subscript, and not only its conditions. */
static void find_index_variables(Expr *e, Map *seen, Vars *indices) {
    if (!map_add(seen, e) || op_has(e->op, STEPWISE) || (e->arity && !operator_of(e->op)->evaluate))
        return;
    if (e->op == OP_VAR && e->var->kind != VAR_PARAMETER)
        vec_push(indices, e->var);
    for (int i = e->op == OP_IFELSE; i < e->arity; i++)
        find_index_variables(e->args[i], seen, indices);
}

/* The first member of a domain of consecutive integers, or NULL. */
static Expr *first_integer(const Domain *domain) {
    if (domain->kind == DOMAIN_INTEGER)
        return expr_is(domain->lo, -INFINITY) ? expr_number(0) : domain->lo;
    const Parameter *members = domain->members->parameter;
    return members->recipe == RECIPE_RANGE ? members->args.items[0] : NULL;
}

/* The position of a computed subscript. It counts from the first member of its variable's domain, so that
 * `z[y + 1]` is the entry after `z[y]`. */
static Expr *computed_position(const Scope *scope, Pos pos, Expr *value, Expr *size) {
    Vars indices = {0};
    find_index_variables(value, &(Map){0}, &indices);
    const Domain *chosen = NULL;
    bool agree = true;
    vec_each (i, indices) {
        const Domain *domain = indices.items[i]->domain;
        if (!domain || is_unknown_domain(domain))
            return poison(scope);
        if (domain->kind == DOMAIN_REAL)
            return error_in(
                scope, pos,
                "a subscript must be whole, but `%s` is a real number; give it a finite domain, or "
                "use `floor`",
                indices.items[i]->name);
        chosen = chosen ? chosen : domain;
        agree &= same_domain(domain, chosen) ||
                 (first_integer(domain) && first_integer(domain) == first_integer(chosen));
    }
    int fitting = 0;
    for (int i = 0; !agree && i < indices.count; i++) {
        const Domain *domain = indices.items[i]->domain;
        if (domain->kind == DOMAIN_FINITE && domain->members->rows == expr_evaluate(size)) {
            chosen = domain;
            fitting++;
        }
    }
    if (!agree && fitting != 1 && is_known(size))
        return error_in(scope, pos,
                        "the variables in this subscript count from different starts, so it is unclear which "
                        "entry is the first; wrap it in `floor(...)` to count from 0");
    if (!chosen)
        return value;
    return first_integer(chosen) ? expr_sub(value, first_integer(chosen)) : position_in(chosen, value);
}

/* Whether a position is a whole number from 0 to size - 1. */
static Expr *is_in_range(Expr *position, Expr *size) {
    Expr *between =
        expr_binary(OP_AND, expr_binary(OP_LE, expr_number(0), position), expr_binary(OP_LT, position, size));
    return expr_binary(OP_AND, between, expr_binary(OP_EQ, expr_unary(OP_FLOOR, position), position));
}

Expr *lower_position(const Scope *scope, Syntax *subscript, const Var *array, Expr *size, Expr **inside) {
    const Domain *domain = NULL;
    Expr *value =
        subscript->kind == SYNTAX_NAME ? resolve(scope, subscript, &domain) : lower(scope, subscript);
    if (is_array(value))
        return error_in(scope, subscript->pos, "a subscript must be one number, but this is a list");
    domain = !domain && value->op == OP_VAR ? value->var->domain : domain;
    if (domain && domain->kind == DOMAIN_FINITE) {
        require_extent(scope, array, size, domain, subscript->text, subscript->pos);
        if (value->op == OP_VAR && value->var->kind == VAR_FIELD)
            require_distinct_members(scope, domain->members, subscript->text);
        return position_in(domain, value);
    }
    Expr *position = computed_position(scope, subscript->pos, value, size);
    Expr *in_range = is_in_range(position, size);
    if (!position->free.count) {
        bool holds = require(scope, in_range, subscript->pos, position,
                             "a subscript of `%s` counts from 0 and must be a whole number below its number "
                             "of %s, but this one is",
                             array->name, extent_name(array, size));
        return holds ? position : poison(scope);
    }
    *inside = expr_binary(OP_AND, *inside, in_range);
    return expr_binary(OP_MAX, expr_number(0), expr_binary(OP_MIN, position, expr_sub(size, expr_number(1))));
}

static Expr *array_entry(const Scope *scope, const Syntax *name, const Var *array, Syntaxes subscripts) {
    int wanted = array->columns > 1 ? 2 : 1;
    if (!subscripts.count || subscripts.count > 2 ||
        (array->entries && subscripts.count != wanted && array->rows * array->columns > 1))
        return error_in(scope, name->pos, "`%s` is a %s, but here it has %d", name->name,
                        wanted == 2 ? "matrix, so it takes two subscripts"
                                    : "list, so it takes one subscript",
                        subscripts.count);
    Expr *inside = expr_number(1);
    Expr *columns = expr_unary(OP_COLUMNS, array->expr);
    Expr *row = lower_position(scope, subscripts.items[0], array, size_of(array), &inside);
    Expr *column = subscripts.count == 2 ? lower_position(scope, subscripts.items[1], array, columns, &inside)
                                         : expr_number(0);
    if (subscripts.count == 1)
        require(scope, expr_binary(OP_EQ, columns, expr_number(1)), name->pos, NULL,
                "`%s` must be a list, not a matrix", name->name);
    /* The solver reports a NaN with the state at which it arose. */
    return expr_ifelse(inside, expr_ternary(OP_AT, array->expr, row, column), expr_number(NAN));
}

/* `p(k)` counts from 1 and `p[k]` from 0. A variable or a label picks its own option. */
static Expr *probability(const Scope *scope, Syntax *call, Expr *probabilities) {
    Exprs over = expr_find(probabilities, OP_OPTIONS);
    const Domain *options =
        over.count && probabilities->op != OP_AGGREGATE ? over.items[over.count - 1]->var->domain : NULL;
    if (call->args.count != 1)
        return error_in(scope, call->pos, "a vector of probabilities takes one subscript");
    Syntax *subscript = call->args.items[0];
    const BranchBuilder *branch = branch_labelled(scope->stage, syntax_plain_name(subscript));
    Expr *position = branch ? branch_option(probabilities, branch) : NULL;
    if (!position) {
        const Domain *domain = NULL;
        Expr *value =
            subscript->kind == SYNTAX_NAME ? resolve(scope, subscript, &domain) : lower(scope, subscript);
        int first = call->bracket == '(';
        bool is_member = domain && domain->kind == DOMAIN_FINITE;
        position = is_member ? position_in(domain, value) : expr_sub(value, expr_number(first));
        Expr *count =
            options ? size_of(options->members)
                    : expr_number(probabilities->op == OP_AGGREGATE ? probabilities->arity - 2 : INFINITY);
        if (!require(scope, is_in_range(position, count), subscript->pos, value,
                     "the %g probabilities count from %d here, so there is none at", expr_evaluate(count),
                     first))
            return poison(scope);
    }
    return expr_substitute(probabilities, scope->era->option, position);
}

static Expr *branch_value(const Scope *scope, Syntax *call) {
    StageBuilder *stage = scope->stage;
    const char *label = call->args.count == 1 ? syntax_plain_name(call->args.items[0]) : NULL;
    const Binding *selector = binding_named(stage->controls, label);
    if (selector && selector->var == stage->stage.selector)
        return lower(scope, call->head);
    if (stage->template->is_broken && !branch_labelled(stage, label))
        return poison(scope);
    if (!label || call->bracket != '[' || !stage->template->is_branching)
        return error_in(scope, call->pos,
                        "a value function takes no arguments, because the transitions say where it is read%s",
                        stage->template->is_branching ? "; a branch's value is `V[>][label]`"
                                                      : "; write `V[>]` for what comes next");
    if (!branch_labelled(stage, label))
        return error_in(scope, call->args.items[0]->pos, "`%s` is not a branch under `poststates`%s", label,
                        suggestion_or_list(label, branch_labels(stage->template), "the branches are"));
    return value_function(scope, call->head, branch_labelled(stage, label));
}

Expr *lower_subscript(const Scope *scope, Syntax *call) {
    if (has_variables(scope) && names_value(call->head))
        return branch_value(scope, call);
    Syntax *name = call->head;
    Syntaxes subscripts = {0};
    if (name->kind == SYNTAX_CALL && name->head->kind == SYNTAX_NAME && !names_value(name->head)) {
        vec_append(&subscripts, name->args);
        name = name->head;
    }
    vec_append(&subscripts, call->args);
    if (name->kind != SYNTAX_NAME)
        return error_in(scope, call->pos, "only the name of a list or of a matrix takes a subscript");
    Expr *subject = lower_any(scope, name);
    if (expr_depends(subject, scope->era->option) && name == call->head)
        return probability(scope, call, subject);
    if (subject->op == OP_VAR && !subject->var->parameter && !is_known(subject)) {
        Expr *entry = subject;
        vec_each (i, subscripts)
            entry = expr_add(entry, lower(scope, subscripts.items[i]));
        return entry;
    }
    if (!is_known(subject) && !is_array(subject))
        return poison(scope);
    if (!is_array(subject))
        return error_in(scope, name->pos, "`%s` is one number, so it takes no %s", name->name,
                        call->bracket == '[' ? "subscript" : "arguments; to multiply, write `*`");
    if (call->bracket != '[')
        return error_in(scope, name->pos, "a subscript of `%s` stands in square brackets", name->name);
    return array_entry(scope, name, subject->var, subscripts);
}
