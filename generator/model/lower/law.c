/* Lowers the laws (probability distributions) of shocks, and checks their arguments. */
#include "model/calibrate/calibrate.h"

#include <math.h>
#include <string.h>
#include <strings.h>

typedef enum { NORMAL, LOGNORMAL, UNIFORM, AR1, BERNOULLI, DISTRIBUTION, MARKOV, FAMILIES } Family;

static const struct {
    const char *spellings, *form;
    int least, most; /* arguments */
    LawKind kind;
} families[FAMILIES] = {
    [NORMAL] = {"Normal MvNormal", "Normal(mean, sd)", 2, 2, LAW_NORMAL},
    [LOGNORMAL] = {"LogNormal", "LogNormal(mean, sd)", 2, 2, LAW_LOGNORMAL},
    [UNIFORM] = {"Uniform", "Uniform(lo, hi)", 2, 2, LAW_UNIFORM},
    [AR1] = {"AR1", "AR1(rho, sd)", 2, 2, LAW_AR1},
    [BERNOULLI] = {"Bernoulli", "Bernoulli(p)", 1, 1, LAW_FINITE},
    [DISTRIBUTION] = {"Distribution Categorical", "Distribution(P)", 1, DDSL_MAX_MEMBERS, LAW_FINITE},
    [MARKOV] = {"MarkovChain DiscreteMarkov", "MarkovChain(Pi, values)", 1, 2, LAW_FINITE},
};

/* Prefixes of the names of a law's first and second arguments, and of names that suggest a variance. */
#define FIRST_NAMES "mean mu μ lo min rho ρ pers"
#define SECOND_NAMES "sig σ Σ sd std cov scale hi upper max val nodes states"
#define VARIANCE_NAMES "var cov prec sigma2 sigma_sq σ2"

static const char *law_name(const Syntax *law) {
    return law->kind == SYNTAX_CALL ? law->head->name : law->name;
}

static Family family_of(const Syntax *law) {
    Family family = 0;
    while (family < FAMILIES && !(law && strings_contain(words(families[family].spellings), law_name(law))))
        family++;
    return family;
}

static bool is_continuous(Family family) {
    return family != FAMILIES && families[family].kind != LAW_FINITE;
}

bool is_persistent(const Syntax *law) {
    return family_of(law) == MARKOV || family_of(law) == AR1;
}

bool has_finite_law(const Syntax *law) {
    return law->kind == SYNTAX_CALL && family_of(law) != FAMILIES && !is_continuous(family_of(law));
}

static bool is_named_like(const Syntax *argument, const char *starts) {
    Strings known = words(starts);
    for (int i = 0; assigned_name(argument) && i < known.count; i++)
        if (!strncasecmp(assigned_name(argument)->name, known.items[i], strlen(known.items[i])))
            return true;
    return false;
}

/* A law's arguments by position. Two named ones are swapped if their names say so. */
static Syntaxes arguments_of(const Syntax *law) {
    Syntaxes args = {NEW_ARRAY(Syntax *, law->args.count + 1), law->args.count, law->args.count};
    bool swaps =
        law->args.count == 2 && family_of(law) != DISTRIBUTION &&
        (is_named_like(law->args.items[0], SECOND_NAMES) ||
         (is_named_like(law->args.items[1], FIRST_NAMES) && !is_named_like(law->args.items[0], FIRST_NAMES)));
    vec_each (i, law->args) {
        Syntax *argument = law->args.items[swaps ? 1 - i : i];
        args.items[i] = argument->kind == SYNTAX_EQUATION ? argument->args.items[1] : argument;
    }
    return args;
}

bool is_vector_law(const Template *template, const Declaration *shock) {
    if (family_of(shock->law) != NORMAL || !shock->law->args.count)
        return false;
    bool any_lacks_law = false;
    vec_each (i, template->declared[ROLE_SHOCK])
        any_lacks_law |= !template->declared[ROLE_SHOCK].items[i]->law;
    return arguments_of(shock->law).items[0]->kind == SYNTAX_LIST ||
           (any_lacks_law && !syntax_is(shock->type, SYNTAX_SPACE)) ||
           same_string(law_name(shock->law), "MvNormal");
}

Var *checked_probabilities(EraBuilder *era, Var *array) {
    return derived_array(era, RECIPE_PROBABILITIES, exprs_of(1, &array->expr), array->name, array->pos);
}

Domain *shock_domain(const Scope *scope, const Declaration *shock) {
    Family family = family_of(shock->law);
    Domain *domain = shock->type ? lower_domain(scope, shock) : NULL;
    if (family == BERNOULLI && (!domain || domain->kind != DOMAIN_FINITE))
        return listed_domain(range_list(scope, expr_number(0), expr_number(1), shock->name, shock->pos));
    if (!domain && family == MARKOV && shock->law->args.count == 2) {
        Var *values = lower_array(scope, arguments_of(shock->law).items[1]);
        if (values)
            return listed_domain(values);
    }
    if (!domain && (family == MARKOV || family == DISTRIBUTION))
        return lower_domain(scope, shock);
    if (!is_continuous(family) || (domain && (domain->kind != DOMAIN_REAL || is_unknown_domain(domain))))
        return domain ? domain : real_domain(-INFINITY, true);
    Domain *support = real_domain(family == LOGNORMAL ? 0 : -INFINITY, true);
    if (family == UNIFORM)
        return domain ? domain : support;
    if (domain && (expr_range(domain->lo).hi > support->lo->number || domain->hi != support->hi))
        warning_at(shock->type->start,
                   "a draw of `%s` can fall outside this domain, and is not cut off; its domain is `%s`%s",
                   law_name(shock->law), family == LOGNORMAL ? "R++" : "R",
                   family == NORMAL ? ", and a positive shock is `LogNormal`" : "");
    return support;
}

Vars law_variables(const Var *shock) {
    Vars mentioned = {0};
    for (int i = 0; shock->law && i < shock->law->args.count; i++)
        vec_each (k, shock->law->args.items[i]->free) {
            Var *var = shock->law->args.items[i]->free.items[k];
            if (var != shock && !vars_contain(mentioned, var))
                vec_push(&mentioned, var);
        }
    return mentioned;
}

static const char *space_name(const Binding *binding) {
    return binding->declaration && binding->declaration->type ? domain_text(binding->declaration->type)
                                                              : NULL;
}

/* The field that has the shock's domain, if there is exactly one, and otherwise NULL. */
static const Binding *only_of_same_space(Bindings fields, const Binding *shock) {
    for (int by_name = 0; by_name < 2; by_name++) {
        Bindings alike = {0};
        vec_each (i, fields)
            if (fields.items[i]->name && same_domain(fields.items[i]->domain, shock->domain) &&
                (!by_name || same_string(space_name(fields.items[i]), space_name(shock))))
                vec_push(&alike, fields.items[i]);
        if (alike.count == 1)
            return alike.items[0];
    }
    return NULL;
}

/* The variable that a persistent shock is conditioned on, or NULL after an error. */
static Syntax *previous_draw(const Scope *scope, const Binding *shock, Pos pos) {
    const StageBuilder *stage = scope->stage;
    if (scope->place == PLACE_PARAMETERS) {
        error_in(scope, pos,
                 "a first value has no earlier draw to follow; give its probabilities with `Distribution`");
        return NULL;
    }
    Syntax *name = syntax_at(SYNTAX_NAME, intern_name(format("%s_pre", shock->name)), pos);
    bool is_late = scope->place == PLACE_DECISION;
    if (shock->given) {
        *name = *shock->given;
    } else if (!binding_named(stage->arrivals, name->name) && !binding_named(stage->states, name->name)) {
        const Binding *arrival = binding_named(stage->arrivals, shock->name);
        const Binding *state = is_late ? binding_named(stage->states, shock->name) : NULL;
        arrival = arrival ? arrival : only_of_same_space(stage->arrivals, shock);
        state = state || !is_late ? state : only_of_same_space(stage->states, shock);
        bool is_unclear =
            arrival && state && state->value != arrival->var->expr && state->name != shock->name;
        if ((!arrival && !state) || is_unclear) {
            error_if_first(scope, pos,
                           format("it is unclear which variable holds the last draw of `%s`; write "
                                  "`E_{%s|previous}`, or call that arrival field `%s`",
                                  shock->name, shock->name, name->name));
            return NULL;
        }
        name->name = name->text = state ? state->name : arrival->name;
    }
    if (!is_late && name->perch == PERCH_UNMARKED && binding_named(stage->arrivals, name->name))
        name->perch = PERCH_ARRIVAL;
    return name;
}

static Expr *row_probability(const Scope *scope, const Binding *shock, Var *matrix, Syntax *row, Pos pos) {
    Expr *inside = expr_number(1);
    Expr *columns = expr_unary(OP_COLUMNS, matrix->expr);
    if (!require_extent(scope, matrix, columns, shock->domain, shock->name, pos))
        return poison(scope);
    Expr *position = lower_position(scope, row, matrix, size_of(matrix), &inside);
    Expr *entry = expr_ternary(OP_AT, checked_probabilities(scope->era, matrix)->expr, position,
                               position_in(shock->domain, shock->var->expr));
    return expr_ifelse(inside, entry, expr_number(NAN));
}

static Expr *markov_probability(const Scope *scope, const Binding *shock, Syntaxes args, Pos pos) {
    Var *matrix = lower_array(scope, args.items[0]);
    Var *values = args.count == 2 ? lower_array(scope, args.items[1]) : NULL;
    if (values)
        require_extent(scope, values, size_of(values), shock->domain, shock->name, args.items[1]->pos);
    Syntax *previous = previous_draw(scope, shock, pos);
    return matrix && previous ? row_probability(scope, shock, matrix, previous, args.items[0]->pos)
                              : scope->era->values.unknown->expr;
}

static Expr *list_probability(const Scope *scope, const Binding *shock, Var *list, Pos pos) {
    Expr *is_list = expr_binary(OP_EQ, expr_unary(OP_COLUMNS, list->expr), expr_number(1));
    if (!require(scope, is_list, pos, NULL,
                 "`%s` must be a list; pick a row of a matrix, as in `%s[previous]`", list->name,
                 list->name) ||
        !require_extent(scope, list, size_of(list), shock->domain, shock->name, pos))
        return poison(scope);
    return expr_entry(checked_probabilities(scope->era, list), position_in(shock->domain, shock->var->expr));
}

/* Probabilities that are written out may depend on the state. They then give NaN in the solver wherever they
 * do not sum to 1. */
static Expr *written_probability(const Scope *scope, const Binding *shock, Syntaxes written, Pos pos) {
    Exprs weights = lower_each(scope, written);
    Expr *sum = expr_sum(weights);
    if (!sum->free.count)
        return list_probability(
            scope, shock, derived_array(scope->era, RECIPE_LIST, weights, format("P_%s", shock->name), pos),
            pos);
    Expr *members = size_of(shock->domain->members);
    require(scope, expr_binary(OP_EQ, members, expr_number(weights.count)), pos, members,
            "there are %d probabilities here, but the number of values of `%s` is", weights.count,
            shock->name);
    Expr *position = position_in(shock->domain, shock->var->expr);
    Expr *weight = weights.items[0];
    for (int i = 1; i < weights.count; i++)
        weight = expr_ifelse(expr_binary(OP_EQ, position, expr_number(i)), weights.items[i], weight);
    Expr *sums_to_one =
        expr_binary(OP_LE, expr_unary(OP_ABS, expr_sub(sum, expr_number(1))), expr_number(1e-6));
    return within_limits(scope, expr_ifelse(sums_to_one, weight, expr_number(NAN)), pos);
}

static Expr *listed_probability(const Scope *scope, const Binding *shock, Syntaxes args) {
    Syntax *first = args.items[0];
    if (args.count > 1 || first->kind == SYNTAX_LIST)
        return written_probability(scope, shock, args.count > 1 ? args : first->args, first->pos);
    bool is_row = first->kind == SYNTAX_CALL && first->bracket == '[' && first->args.count == 1;
    Var *array = lower_array(scope, is_row ? first->head : first);
    if (!array)
        return scope->era->values.unknown->expr;
    return is_row ? row_probability(scope, shock, array, first->args.items[0], first->pos)
                  : list_probability(scope, shock, array, first->pos);
}

static Expr *bernoulli_probability(const Scope *scope, const Binding *shock, Syntax *argument) {
    Expr *p = lower(scope, argument);
    const Domain *domain = shock->domain;
    require(scope,
            expr_binary(OP_AND, expr_binary(OP_LE, expr_number(0), p), expr_binary(OP_LE, p, expr_number(1))),
            argument->pos, p, "the probability of `Bernoulli` must lie between 0 and 1, but it is");
    Expr *has_both = expr_binary(OP_AND, lies_in(domain, expr_number(0)), lies_in(domain, expr_number(1)));
    require(
        scope,
        expr_binary(OP_AND, expr_binary(OP_EQ, size_of(domain->members), expr_number(2)),
                    domain->labelled ? expr_number(1) : has_both),
        shock->pos, NULL,
        "a `Bernoulli` shock needs the domain {0, 1}, or two labels; for other values use `Distribution`");
    Expr *yes = truth_label(scope->era->loader, domain, true);
    if (yes)
        return expr_ifelse(expr_binary(OP_EQ, shock->var->expr, yes), p, expr_sub(expr_number(1), p));
    Expr *outcome = domain->labelled ? position_in(domain, shock->var->expr) : shock->var->expr;
    return expr_ifelse(expr_binary(OP_EQ, outcome, expr_number(1)), p, expr_sub(expr_number(1), p));
}

static void lower_continuous(const Scope *scope, Binding *shock, Family family, Syntaxes args, Law *law) {
    Expr *first = lower(scope, args.items[0]);
    Expr *second = lower(scope, args.items[1]);
    law->args = exprs_of(2, (Expr *[]){first, second});
    if (expr_depends(first, shock->var) || expr_depends(second, shock->var))
        error_in(scope, law->pos, "the law of `%s` cannot mention `%s` itself", shock->name, shock->name);
    if (family == UNIFORM) {
        require(scope, expr_binary(OP_LE, first, second), args.items[1]->pos, second,
                "the upper end of `Uniform` cannot be below its lower end, but it is");
        Domain closed = *shock->domain;
        closed.lo_open = closed.hi_open = false;
        require(scope, expr_binary(OP_AND, lies_in(&closed, first), lies_in(&closed, second)), law->pos, NULL,
                "the ends of `Uniform` must lie in the domain of `%s`", shock->name);
        return;
    }
    require(scope, expr_binary(OP_LE, expr_number(0), second), args.items[1]->pos, second,
            "a standard deviation cannot be negative, but this one is");
    if (family != AR1)
        return;
    Expr *length = scope->era->era.length;
    Expr *ends = length ? expr_binary(OP_LT, length, expr_number(INFINITY)) : expr_number(0);
    Expr *is_constant =
        expr_binary(OP_AND, expr_binary(OP_EQ, first, expr_number(1)), expr_unary(OP_NOT, second));
    Expr *is_stationary =
        expr_binary(OP_OR, expr_binary(OP_LT, expr_unary(OP_ABS, first), expr_number(1)), is_constant);
    require(scope, expr_binary(OP_OR, ends, is_stationary), args.items[0]->pos, first,
            "in a period that repeats for ever, the persistence of `AR1` must lie strictly between -1 and 1, "
            "but it is");
    Syntax *previous = previous_draw(scope, shock, law->pos);
    Expr *last = previous ? lower(scope, previous) : poison(scope);
    vec_push(&law->args, last);
}

/* The family, or FAMILIES after an error. */
static Family checked_family(const Scope *scope, const Syntax *law) {
    Family family = family_of(law);
    Strings known = {0};
    for (Family other = 0; other < FAMILIES; other++)
        vec_push(&known, words(families[other].spellings).items[0]);
    if (law->kind == SYNTAX_ERROR)
        poison(scope);
    else if (family == FAMILIES && law_name(law))
        error_in(scope, law->pos, "unknown law `%s`%s", law_name(law),
                 suggestion_or_list(law_name(law), known, "the laws are"));
    else if (family == FAMILIES)
        error_in(scope, law->pos, "a law looks like `@dist Normal(0, sigma)`");
    else if (law->args.count < families[family].least || law->args.count > families[family].most ||
             law->tail.count)
        error_in(scope, law->pos, "this law is written `%s`", families[family].form);
    else if (is_continuous(family) &&
             (is_named_like(law->args.items[0], "var") || is_named_like(law->args.items[1], "var")))
        error_in(scope, law->pos, "this law takes a standard deviation, not a variance");
    else
        return family;
    return FAMILIES;
}

static void check_argument_names(const Syntax *law, Family family) {
    vec_each (i, law->args) {
        const Syntax *argument = law->args.items[i];
        if (is_named_like(argument, VARIANCE_NAMES))
            warning_at(assigned_name(argument)->pos, "this is taken as a standard deviation, not a variance");
        else if (assigned_name(argument) && family != UNIFORM &&
                 !is_named_like(argument, FIRST_NAMES " " SECOND_NAMES) &&
                 !is_named_like(law->args.items[1 - i], FIRST_NAMES " " SECOND_NAMES))
            note_at(assigned_name(argument)->pos,
                    "this name means nothing here, so the arguments count in the order of `%s`",
                    families[family].form);
    }
}

/* The law's arguments, in the order of the shock's labels if they are named after those. */
static Syntaxes by_label(const Scope *scope, const Binding *shock, const Syntax *law) {
    Strings labels = labels_of(scope->era->loader, shock->domain);
    Syntaxes args = {0};
    vec_each (i, labels)
        vec_each (k, law->args)
            if (assigned_name(law->args.items[k]) &&
                assigned_name(law->args.items[k])->name == labels.items[i])
                vec_push(&args, law->args.items[k]->args.items[1]);
    return args.count > 1 && args.count == law->args.count ? args : arguments_of(law);
}

void lower_law(const Scope *scope, Binding *shock, Syntax *syntax) {
    Family family = checked_family(scope, syntax);
    if (family == FAMILIES || is_unknown_domain(shock->domain))
        return;
    if (is_continuous(family) == (shock->domain->kind == DOMAIN_FINITE)) {
        error_in(scope, syntax->pos, "`%s` needs a %s domain, and that of `%s` is not", law_name(syntax),
                 is_continuous(family) ? "real" : "finite", shock->name);
        return;
    }
    if (shock->given && family != MARKOV && family != AR1)
        lower(scope, shock->given);
    Law *law = NEW(Law);
    *law = (Law){.kind = families[family].kind, .pos = syntax->pos};
    Syntaxes args = arguments_of(syntax);
    if (is_continuous(family)) {
        check_argument_names(syntax, family);
        lower_continuous(scope, shock, family, args, law);
    } else {
        Expr *probability = family == MARKOV ? markov_probability(scope, shock, args, syntax->pos)
                            : family == BERNOULLI
                                ? bernoulli_probability(scope, shock, args.items[0])
                                : listed_probability(scope, shock, by_label(scope, shock, syntax));
        vec_push(&law->args, probability);
    }
    shock->var->law = law;
}

void assign_components(StageBuilder *stage, const Declaration *vector) {
    Syntax *means = arguments_of(vector->law).items[0];
    Scope scope = stage_scope(stage, PLACE_PARAMETERS);
    const Var *list = syntax_plain_name(means) ? value_named(&scope, means->name) : NULL;
    int count = means->kind == SYNTAX_LIST ? means->args.count
                : list && list->rows       ? list->rows
                                           : stage->shocks.count;
    vec_each (i, stage->shocks) {
        Binding *shock = stage->shocks.items[i];
        if (!shock->declaration->law && !shock->vector && count-- > 0)
            shock->vector = vector->name;
    }
}

/* Adds the entries of a list or matrix that is written out or named. False after an error. */
static bool add_entries(const Scope *scope, Syntax *array, int rows, int columns, Exprs *entries) {
    int before = entries->count;
    bool has_shape = true;
    if (array->kind == SYNTAX_LIST) {
        vec_each (i, array->args) {
            Syntax *row = array->args.items[i];
            Exprs values = lower_each(scope, row->kind == SYNTAX_LIST ? row->args : (Syntaxes){&row, 1, 1});
            has_shape &= values.count == columns;
            vec_append(entries, values);
        }
    } else {
        const Var *named = lower_array(scope, array);
        if (!named)
            return false;
        Expr *fits =
            expr_binary(OP_AND, expr_binary(OP_EQ, size_of(named), expr_number(rows)),
                        expr_binary(OP_EQ, expr_unary(OP_COLUMNS, named->expr), expr_number(columns)));
        if (!require(scope, fits, array->pos, NULL,
                     "`%s` must have %d rows and %d columns, for a law of %d shocks", named->name, rows,
                     columns, rows))
            return false;
        for (int i = 0; i < rows; i++)
            for (int k = 0; k < columns; k++)
                vec_push(entries, expr_ternary(OP_AT, named->expr, expr_number(i), expr_number(k)));
    }
    if (has_shape && entries->count - before == rows * columns)
        return true;
    error_in(scope, array->pos,
             "this must be %s, because the law supplies the %d shocks that have none of their own",
             columns == 1 ? format("a list of %d", rows) : format("a %d by %d matrix", rows, columns), rows);
    return false;
}

/* Whether the matrix is symmetric and positive semidefinite, by Gaussian elimination. True if it is
 * unknown. */
static bool is_covariance(Expr *const *entries, int n) {
    double *a = NEW_ARRAY(double, n *n);
    double size = 0;
    for (int i = 0; i < n * n; i++) {
        if (entries[i]->free.count || !is_known(entries[i]))
            return true;
        a[i] = expr_evaluate(entries[i]);
        size = fmax(size, fabs(a[i]));
    }
    for (int k = 0; k < n; k++) {
        double pivot = a[k * n + k];
        bool is_zero = pivot <= 1e-12 * size;
        if (!(pivot >= -1e-10 * size))
            return false;
        for (int i = k + 1; i < n; i++) {
            if (fabs(a[i * n + k] - a[k * n + i]) > 1e-9 * size ||
                (is_zero && fabs(a[i * n + k]) > 1e-6 * size))
                return false;
            for (int j = k + 1; !is_zero && j < n; j++)
                a[i * n + j] -= a[i * n + k] * a[k * n + j] / pivot;
        }
    }
    return true;
}

void lower_vector_law(const Scope *scope, const Declaration *vector, Bindings components) {
    if (checked_family(scope, vector->law) == FAMILIES)
        return;
    Syntaxes args = arguments_of(vector->law);
    Law *law = NEW(Law);
    *law = (Law){.kind = LAW_VECTOR, .pos = vector->law->pos};
    int n = components.count;
    if (!add_entries(scope, args.items[0], n, 1, &law->args) ||
        !add_entries(scope, args.items[1], n, n, &law->args))
        return;
    if (!is_covariance(law->args.items + n, n))
        error_in(scope, args.items[1]->pos,
                 "this is no covariance matrix: it must be symmetric and positive semidefinite");
    vec_each (i, components) {
        Var *shock = components.items[i]->var;
        const Domain *domain = shock->domain;
        if (!same_domain(domain, real_domain(0, true)) &&
            !same_domain(domain, real_domain(-INFINITY, true)) && !is_unknown_domain(domain))
            error_in(scope, shock->pos,
                     "a component of a vector law lies in `R`, or in `R++` as the exponential of its normal");
        shock->law = law;
        vec_push(&law->components, shock);
    }
}
