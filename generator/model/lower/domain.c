/* Lowers domains and their labels, and forms the conditions under which a value lies in a domain. */
#include "model/calibrate/calibrate.h"

#include <math.h>
#include <string.h>
#include <strings.h>

/* Labels. Each is stored as its position in Model.labels, and a pair such as {no, yes} counts as 0 and 1. */

/* Each word for 0 is followed by its word for 1. */
static const char *const truth_words[] = {"false", "true", "no", "yes", "off", "on"};

static int truth_word(const char *word) {
    for (int i = 0; word && i < COUNT_OF(truth_words); i++)
        if (!strcasecmp(word, truth_words[i]))
            return i;
    return -1;
}

Expr *truth_value(const char *word) {
    return truth_word(word) < 0 ? NULL : expr_number(truth_word(word) % 2);
}

static bool are_opposites(const char *a, const char *b) {
    return truth_word(a) >= 0 && truth_word(b) == (truth_word(a) ^ 1);
}

Expr *label_value(Loader *loader, const char *label) {
    label = intern_name(label);
    if (!map_get(&loader->lowering.label_values, label)) {
        map_put(&loader->lowering.label_values, label, expr_number(loader->model->labels.count));
        vec_push(&loader->model->labels, label);
    }
    return map_get(&loader->lowering.label_values, label);
}

static void number_truth_sets(Loader *loader, Declarations declarations) {
    vec_each (i, declarations) {
        const Syntax *set = declarations.items[i]->type;
        if (!syntax_is(set, SYNTAX_SET) || set->args.count != 2)
            continue;
        const char *names[] = {syntax_plain_name(set->args.items[0]), syntax_plain_name(set->args.items[1])};
        for (int k = 0; k < 2 && are_opposites(names[0], names[1]); k++)
            label_value(loader, names[(k + truth_word(names[0])) % 2]);
    }
}

void number_truth_labels(Loader *loader) {
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages) {
        const Template *template = stages.items[i]->template;
        for (Role role = 0; role < ROLE_COUNT; role++)
            number_truth_sets(loader, template->declared[role]);
        vec_each (k, template->continuations)
            number_truth_sets(loader, template->continuations.items[k]->fields);
    }
}

Strings labels_of(const Loader *loader, const Domain *domain) {
    Strings labels = {0};
    for (int i = 0; domain && domain->labelled && domain->members->entries && i < domain->members->rows; i++)
        vec_push(&labels, loader->model->labels.items[(int)domain->members->entries[i]]);
    return labels;
}

Expr *truth_label(Loader *loader, const Domain *domain, bool truth) {
    Strings labels = labels_of(loader, domain);
    if (labels.count != 2 || !are_opposites(labels.items[0], labels.items[1]))
        return NULL;
    return label_value(loader, labels.items[truth_word(labels.items[0]) % 2 != truth]);
}

Expr *as_label(Loader *loader, const Domain *domain, Expr *value) {
    Expr *yes = truth_label(loader, domain, true);
    if (!yes || expr_is(yes, 1))
        return value;
    Expr *no = truth_label(loader, domain, false);
    Expr *is_no =
        expr_binary(OP_OR, expr_binary(OP_EQ, value, no), expr_binary(OP_EQ, value, expr_number(0)));
    return expr_ifelse(is_no, no, yes);
}

Expr *as_number(const Scope *scope, const Syntax *name, const Domain *domain, Expr *value, bool is_relative) {
    Loader *loader = scope->era->loader;
    Strings labels = labels_of(loader, domain);
    Expr *yes = truth_label(loader, domain, true);
    if (yes || !labels.count)
        return !yes || expr_is(yes, 1) ? value : expr_binary(OP_EQ, value, yes);
    double first = is_relative ? domain->members->entries[0] : 0;
    vec_each (i, labels)
        if (domain->members->entries[i] != first + i)
            return error_in(scope, name->pos, "`%s` is a label, not a number; compare it, as in `(%s == %s)`",
                            name->name, name->name, labels.items[labels.count - 1]);
    if (!scope->hint)
        warning_at(name->pos,
                   "`%s` is a label, not a number, so %s count from %g here; `(%s == %s)` is 0 or 1",
                   name->name, quoted_list(labels), first, name->name, labels.items[labels.count - 1]);
    return value;
}

static const struct {
    const char *spellings;
    double lo;
    DomainKind kind;
    bool lo_open;
} built_in[] = {
    {"R ℝ", -INFINITY, DOMAIN_REAL, true},
    {"R+ R_plus ℝ+", 0, DOMAIN_REAL, false},
    {"R++ R_plusplus ℝ++", 0, DOMAIN_REAL, true},
    {"Z ℤ", -INFINITY, DOMAIN_INTEGER, true},
    {"Z+ Z_plus N ℤ+ ℕ", 0, DOMAIN_INTEGER, false},
    {"Z++ Z_plusplus N+ N_plus ℤ++ ℕ+", 1, DOMAIN_INTEGER, false},
};

Domain *real_domain(double lo, bool lo_open) {
    Domain domain = {DOMAIN_REAL, expr_number(lo), expr_number(INFINITY), lo_open, true, NULL, false};
    return arena_copy(&domain, sizeof domain);
}

/* `unknown` is what poison or error_in returned. */
static Domain *unknown_domain(Expr *unknown) {
    Domain *domain = real_domain(-INFINITY, true);
    domain->hi = unknown;
    return domain;
}

bool is_unknown_domain(const Domain *domain) {
    return domain->kind == DOMAIN_REAL && domain->hi->op == OP_VAR && !domain->hi->var->pos.source;
}

Domain *listed_domain(Var *members) {
    Domain domain = {.kind = DOMAIN_FINITE, .members = members};
    return arena_copy(&domain, sizeof domain);
}

bool same_domain(const Domain *a, const Domain *b) {
    return a->kind == b->kind && a->members == b->members && a->lo == b->lo && a->hi == b->hi &&
           a->lo_open == b->lo_open && a->hi_open == b->hi_open;
}

static Range hull_of(Exprs values) {
    Range hull = {INFINITY, -INFINITY, false, false};
    vec_each (i, values) {
        Range range = expr_range(values.items[i]);
        hull.lo = fmin(hull.lo, range.lo);
        hull.hi = fmax(hull.hi, range.hi);
    }
    hull.lo_open = isinf(hull.lo);
    hull.hi_open = isinf(hull.hi);
    return hull;
}

static Range range_of(const Domain *domain) {
    if (!domain->members) {
        Range lo = expr_range(domain->lo);
        Range hi = expr_range(domain->hi);
        return (Range){lo.lo, hi.hi, lo.lo_open || domain->lo_open, hi.hi_open || domain->hi_open};
    }
    const Parameter *members = domain->members->parameter;
    if (members->settable)
        return domain->members->range;
    if (members->recipe == RECIPE_RANGE)
        return range_of(&(Domain){.lo = members->args.items[0], .hi = members->args.items[1]});
    Exprs ends = members->args;
    ends.count -= members->recipe == RECIPE_LINSPACE;
    return hull_of(ends);
}

void set_domain(Var *var, Domain *domain) {
    var->domain = domain;
    var->range = range_of(domain);
    if (domain->members)
        domain->members->range = var->range;
}

Var *range_list(const Scope *scope, Expr *first, Expr *last, const char *name, Pos pos) {
    return derived_array(scope->era, RECIPE_RANGE, exprs_of(2, (Expr *[]){first, last}),
                         format("%s_set", name), pos);
}

static Domain *lower_interval(const Scope *scope, const Syntax *interval, const char *name) {
    Domain *domain = real_domain(0, interval->bracket == '(');
    domain->lo = lower(scope, interval->args.items[0]);
    domain->hi = lower(scope, interval->args.items[1]);
    domain->lo_open |= expr_is(domain->lo, -INFINITY);
    domain->hi_open = interval->closing == ')' || expr_is(domain->hi, INFINITY);
    Op order = domain->lo_open || domain->hi_open ? OP_LT : OP_LE;
    Expr *is_ordered = expr_binary(order, domain->lo, domain->hi);
    if (!expr_is(domain->lo, -INFINITY) && !expr_is(domain->hi, INFINITY) &&
        !require(scope, is_ordered, interval->pos, NULL,
                 "the domain of `%s` is empty, because its lower end is not below its upper end", name))
        return unknown_domain(poison(scope));
    return domain;
}

/* {first, ..., last} and {first, second, ..., last} */
static Domain *lower_steps(const Scope *scope, const Syntax *set, const char *name) {
    int count = set->args.count;
    Exprs written = lower_each(scope, (Syntaxes){set->args.items, count - 2, 0});
    Expr *first = written.items[0];
    Expr *last = lower(scope, set->args.items[count - 1]);
    Expr *step = written.count > 1 ? expr_simplify(expr_sub(written.items[1], first)) : expr_number(1);
    for (int i = 2; i < written.count; i++)
        if (fabs(expr_evaluate(written.items[i]) - expr_evaluate(written.items[i - 1]) -
                 expr_evaluate(step)) > 1e-6 * fabs(expr_evaluate(step)))
            error_in(scope, set->args.items[i]->pos, "the members before `...` must be evenly spaced");
    bool is_bounded =
        !first->free.count && !last->free.count && !expr_is(first, -INFINITY) && !expr_is(last, INFINITY);
    if (expr_is(step, 1) && is_bounded)
        return listed_domain(range_list(scope, first, last, name, set->pos));
    if (expr_is(step, 1)) {
        Domain domain = {DOMAIN_INTEGER, first, last, .lo_open = expr_is(first, -INFINITY),
                         .hi_open = expr_is(last, INFINITY)};
        return arena_copy(&domain, sizeof domain);
    }
    if (!is_bounded || step->free.count)
        return unknown_domain(error_in(scope, set->pos, "a set with no fixed end must go in steps of 1"));
    Expr *steps = expr_unary(OP_FLOOR, expr_add(expr_div(expr_sub(last, first), step), expr_number(0.5)));
    require(scope,
            expr_binary(OP_LE, expr_unary(OP_ABS, expr_sub(expr_add(first, expr_mul(steps, step)), last)),
                        expr_mul(expr_number(1e-6), expr_unary(OP_ABS, step))),
            set->pos, NULL, "the steps of this set do not land on its last member");
    Exprs args = exprs_of(3, (Expr *[]){first, last, expr_add(steps, expr_number(1))});
    return listed_domain(derived_array(scope->era, RECIPE_LINSPACE, args, format("%s_set", name), set->pos));
}

/* Whether a set lists labels: names of the stage's branches, or names that are no parameters. */
static bool lists_labels(const Scope *scope, const Syntax *set) {
    bool are_branches = true;
    bool have_values = true;
    bool any_is_declared = false;
    vec_each (i, set->args) {
        const char *name = syntax_plain_name(set->args.items[i]);
        if (!name)
            return false;
        are_branches &= scope->stage && continuation_labelled(scope->stage->template, name);
        have_values &= has_entry(scope->era->loader, name);
        any_is_declared |= declared_parameter(scope, name) != NULL;
    }
    return are_branches || (!have_values && !any_is_declared);
}

static bool rises_by_one(Exprs members) {
    vec_each (i, members)
        if (members.items[i]->op != OP_NUMBER ||
            members.items[i]->number != floor(members.items[0]->number) + i)
            return false;
    return true;
}

static void require_distinct(const Scope *scope, const Syntax *set, Var *list) {
    Exprs members = list->parameter->args;
    for (int i = 1; i < members.count && i < MOST_COMPARED_MEMBERS; i++) {
        Expr *is_first =
            expr_binary(OP_EQ, expr_binary(OP_POSITION, list->expr, members.items[i]), expr_number(i));
        if (members.items[i]->mentions_parameter || expr_evaluate(is_first) == 0)
            require(scope, is_first, set->args.items[i]->pos, NULL,
                    "this member equals an earlier one of its set");
    }
}

static Domain *lower_set(const Scope *scope, const Syntax *set, const char *name) {
    vec_each (i, set->args) {
        if (set->args.items[i]->kind != SYNTAX_ELLIPSIS)
            continue;
        if (i > 0 && i == set->args.count - 2)
            return lower_steps(scope, set, name);
        return unknown_domain(error_in(scope, set->args.items[i]->pos,
                                       "`...` stands just before the last member, as in `{1, ..., n}`"));
    }
    bool labelled = lists_labels(scope, set);
    Exprs members = {0};
    vec_each (i, set->args) {
        Syntax *member = set->args.items[i];
        vec_push(&members, labelled ? label_value(scope->era->loader, member->name) : lower(scope, member));
        if (members.items[i]->free.count)
            return unknown_domain(error_in(
                scope, member->pos,
                "the members of a set may only mention parameters; use `constraints` to rule some out"));
    }
    if (!labelled && rises_by_one(members))
        return listed_domain(
            range_list(scope, members.items[0], members.items[members.count - 1], name, set->pos));
    Domain *domain =
        listed_domain(derived_array(scope->era, RECIPE_LIST, members, format("%s_set", name), set->pos));
    require_distinct(scope, set, domain->members);
    domain->labelled = labelled;
    if (labelled && scope->stage)
        vec_push(&scope->stage->label_sets, domain);
    return domain;
}

static Declarations spaces_of(const Scope *scope) {
    return scope->stage ? scope->stage->template->declared[ROLE_SPACE] : (Declarations){0};
}

/* The definition that a declared space's name leads to. */
static Syntax *without_aliases(const Scope *scope, Syntax *type) {
    Declarations spaces = spaces_of(scope);
    const Declaration *last = NULL;
    for (int steps = 0; type->kind == SYNTAX_SPACE; steps++) {
        const Declaration *space = declaration_named(spaces, type->name);
        if (!space || (space == last && steps <= spaces.count))
            break;
        if (!space->type || steps > spaces.count) {
            error_in(scope, space->pos, "the space `%s` %s", space->name,
                     space->type ? "is defined by itself" : "needs a definition, such as \"@def R+\"");
            return syntax_at(SYNTAX_ERROR, NULL, space->pos);
        }
        last = space;
        type = space->type;
    }
    return type;
}

static Domain *lower_named_space(const Scope *scope, Syntax *type) {
    Strings known = {0};
    add_declared_names(&known, spaces_of(scope));
    for (int i = 0; i < COUNT_OF(built_in); i++) {
        Strings spellings = words(built_in[i].spellings);
        vec_push(&known, spellings.items[0]);
        if (strings_contain(spellings, type->name)) {
            Domain *domain = real_domain(built_in[i].lo, built_in[i].lo_open);
            domain->kind = built_in[i].kind;
            return domain;
        }
    }
    if (declared_parameter(scope, type->name)) {
        Var *list = lower_array(scope, syntax_at(SYNTAX_NAME, type->name, type->pos));
        return list ? listed_domain(list) : unknown_domain(poison(scope));
    }
    if (!scope->stage || !scope->stage->template->is_broken)
        error_in(scope, type->pos, "unknown space `%s`%s", type->name,
                 suggestion_or_list(type->name, known, "the spaces are"));
    return unknown_domain(poison(scope));
}

static bool is_simplex(const Syntax *type) {
    return type->kind == SYNTAX_CALL && same_string(type->head->name, "simplex") && type->args.count == 1;
}

static Domain *lower_space(const Scope *scope, Syntax *type, const char *name) {
    type = without_aliases(scope, type);
    if (type->kind == SYNTAX_SPACE)
        return lower_named_space(scope, type);
    if (type->kind == SYNTAX_INTERVAL)
        return lower_interval(scope, type, name);
    if (type->kind == SYNTAX_SET)
        return lower_set(scope, type, name);
    if (type->kind == SYNTAX_ARRAY || is_simplex(type)) {
        error_in(scope, type->start,
                 "only a parameter can be an array, so `%s` needs a domain of single numbers", name);
    } else if (type->kind == SYNTAX_CALL && same_string(type->head->name, "linspace") &&
               type->args.count == 3) {
        Var *points = lower_array(scope, type);
        if (points)
            return listed_domain(points);
    } else if (type->kind == SYNTAX_CALL) {
        error_in(scope, type->pos,
                 "unknown space `%s(...)`; write `linspace(first, last, count)` or `simplex(count)`",
                 type->head->name);
    }
    return unknown_domain(poison(scope));
}

Domain *lower_domain(const Scope *scope, const Declaration *declaration) {
    if (declaration->type)
        return lower_space(scope, declaration->type, declaration->name);
    return unknown_domain(error_in(scope, declaration->pos, "`%s` needs a domain, as in `%s: \"@in R+\"`",
                                   declaration->name, declaration->name));
}

static bool has_whole_members(const Domain *domain) {
    if (!domain || domain->kind != DOMAIN_FINITE)
        return domain && domain->kind == DOMAIN_INTEGER;
    const Parameter *members = domain->members->parameter;
    int count = members->recipe == RECIPE_RANGE ? 1 : members->args.count;
    for (int i = 0; i < count; i++)
        if (members->args.items[i]->op != OP_NUMBER ||
            members->args.items[i]->number != floor(members->args.items[i]->number))
            return false;
    return !members->settable && members->recipe != RECIPE_LINSPACE;
}

static bool is_whole(Expr *e) {
    Map whole = {0};
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes) {
        Expr *node = nodes.items[i];
        bool holds = node->op == OP_NEG || node->op == OP_ADD || node->op == OP_SUB || node->op == OP_MUL ||
                     node->op == OP_WEIGH || node->op == OP_MIN || node->op == OP_MAX ||
                     node->op == OP_IFELSE;
        for (int k = node->op == OP_IFELSE; k < node->arity; k++)
            holds &= map_get(&whole, node->args[k]) != NULL;
        holds |= expr_is_condition(node) || node->op == OP_FLOOR || node->op == OP_CEIL ||
                 (node->op == OP_NUMBER && node->number == floor(node->number)) ||
                 (node->op == OP_VAR && has_whole_members(node->var->domain));
        map_put(&whole, node, holds ? node : NULL);
    }
    return map_get(&whole, e) != NULL;
}

/* Whether the value is known not to cross one end, from its own domain or from a `min` or `max` with that
 * end. `depth` limits the search. */
static bool respects_end(const Expr *value, const Expr *end, bool is_open, bool is_lower, int depth) {
    const Domain *own = value->op == OP_VAR ? value->var->domain : NULL;
    if (own && (is_lower ? own->lo : own->hi) == end)
        return !is_open || (is_lower ? own->lo_open : own->hi_open);
    if (value == end || depth == 0 || value->op != (is_lower ? OP_MAX : OP_MIN))
        return value == end && !is_open;
    return respects_end(value->args[0], end, is_open, is_lower, depth - 1) ||
           respects_end(value->args[1], end, is_open, is_lower, depth - 1);
}

static void add_condition(Exprs *conditions, Expr *condition) {
    if (expr_range(condition).lo < 1)
        vec_push(conditions, condition);
}

Exprs domain_conditions(const Domain *domain, Expr *value) {
    Exprs conditions = {0};
    if (domain->members) {
        Expr *is_member = expr_binary(OP_LE, expr_number(0), position_in(domain, value));
        const Parameter *members = domain->members->parameter;
        bool is_listed =
            !members->settable && members->recipe == RECIPE_LIST && exprs_contain(members->args, value);
        bool is_first = !members->settable && members->args.items[0] == value;
        if (!is_listed && !is_first &&
            !(value->op == OP_VAR && value->var->domain && value->var->domain->members == domain->members))
            vec_push(&conditions, is_member);
        return conditions;
    }
    if (!expr_is(domain->lo, -INFINITY) && !respects_end(value, domain->lo, domain->lo_open, true, 4))
        add_condition(&conditions, expr_binary(domain->lo_open ? OP_LT : OP_LE, domain->lo, value));
    if (!expr_is(domain->hi, INFINITY) && !respects_end(value, domain->hi, domain->hi_open, false, 4))
        add_condition(&conditions, expr_binary(domain->hi_open ? OP_LT : OP_LE, value, domain->hi));
    if (domain->kind == DOMAIN_INTEGER && !is_whole(value))
        vec_push(&conditions, expr_binary(OP_LE, value, expr_unary(OP_FLOOR, value)));
    return conditions;
}

Expr *lies_in(const Domain *domain, Expr *value) {
    Exprs conditions = domain_conditions(domain, value);
    Expr *all = expr_number(1);
    vec_each (i, conditions)
        all = expr_binary(OP_AND, all, conditions.items[i]);
    return all;
}

const char *domain_text(const Syntax *type) {
    const char *text = type->text;
    return *text == '@' && strchr(text, ' ') ? strchr(text, ' ') + 1 : text;
}

/* Requires an array to have its declared rows and columns. False after an error. */
static bool check_shape(const Scope *scope, Var *array, const Syntax *shape, const char *declared) {
    Exprs extents = lower_each(scope, shape->args);
    if (extents.count > 2) {
        error_in(scope, shape->start, "an array has one or two dimensions");
        return false;
    }
    Expr *columns = expr_unary(OP_COLUMNS, array->expr);
    return require(scope, expr_binary(OP_EQ, columns, extents.count == 2 ? extents.items[1] : expr_number(1)),
                   array->pos, columns, "`%s` is declared in `%s`, but its number of columns is", array->name,
                   declared) &&
           require(scope, expr_binary(OP_EQ, size_of(array), extents.items[0]), array->pos, size_of(array),
                   "`%s` is declared in `%s`, but its number of %s is", array->name, declared,
                   extents.count == 2 ? "rows" : "entries");
}

static void narrow(Range *range, Range by) {
    if (by.lo > range->lo || (by.lo == range->lo && by.lo_open))
        *range = (Range){by.lo, range->hi, by.lo_open, range->hi_open};
    if (by.hi < range->hi || (by.hi == range->hi && by.hi_open))
        *range = (Range){range->lo, by.hi, range->lo_open, by.hi_open};
}

void check_declared(const Scope *scope, Var *parameter, const Declaration *declaration) {
    if (!declaration->type || !parameter->parameter)
        return;
    Syntax *type = without_aliases(scope, declaration->type);
    const char *declared = domain_text(type);
    bool has_shape = type->kind == SYNTAX_ARRAY || is_simplex(type);
    if (has_shape && !is_array(parameter->expr)) {
        if (is_known(parameter->expr))
            error_at(parameter->pos, "`%s` is declared in `%s`, so it must be a list, but it is one number",
                     parameter->name, declared);
        parameter->value = NAN;
        return;
    }
    if (has_shape && !check_shape(scope, parameter, type, declared)) {
        parameter->entries = NULL; /* so that its uses raise no further errors */
        return;
    }
    if (is_simplex(type)) {
        checked_probabilities(scope->era, parameter);
        return;
    }
    Domain *domain = lower_space(scope, has_shape ? type->head : type, declaration->name);
    if (truth_label(scope->era->loader, domain, true))
        domain =
            listed_domain(range_list(scope, expr_number(0), expr_number(1), declaration->name, type->pos));
    Expr *entry = is_array(parameter->expr) ? any_entry(parameter) : NULL;
    if (entry)
        require_each(scope, entry, lies_in(domain, entry),
                     format("the entries of `%s` must lie in `%s`, but one is", parameter->name, declared));
    else if (require(scope, lies_in(domain, parameter->expr), parameter->pos, parameter->expr,
                     "`%s` must lie in `%s`, but it is", parameter->name, declared))
        narrow(&parameter->range, range_of(domain));
    else
        parameter->value = NAN;
}
