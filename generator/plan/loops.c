#include "plan/loops.h"

#include "algebra/algebra.h"
#include "plan/chains.h"
#include "plan/decisive.h"
#include "plan/parameters.h"

#include <math.h>

enum { DEFAULT_DRAWS = 1000 };

Loop *loop_new(Plan *plan, LoopKind kind, const char *name, Stage *stage, Expr *count) {
    Loop *loop = NEW(Loop);
    loop->kind = kind;
    loop->index = var_new(VAR_INDEX, format("i_%s", name), stage->pos);
    loop->index->stage = stage;
    loop->index->count = count;
    loop->index->value = 0;
    loop->index->range = (Range){0, INFINITY, false, true};
    map_put(&plan->loops, loop->index, loop);
    return loop;
}

Loop *loop_of(const Plan *plan, const Var *index) {
    return map_get(&plan->loops, index->original ? index->original : index);
}

Expr *assign_all(Expr *e, Assignments values) {
    Var **vars = NEW_ARRAY(Var *, values.count);
    Expr **exprs = NEW_ARRAY(Expr *, values.count);
    vec_each (i, values) {
        vars[i] = values.items[i].var;
        exprs[i] = values.items[i].value;
    }
    return expr_substitute_all(e, values.count, vars, exprs);
}

Expr *loop_mean(const Loop *loop, Expr *body) {
    Expr *term = expr_weigh(loop->weight, assign_all(body, loop->values));
    return expr_bind(OP_SUM, loop->index, 2, (Expr *[]){loop->index->count, term});
}

bool is_shock_mean(const Plan *plan, const Expr *e) {
    return e->op == OP_SUM && loop_of(plan, e->var)->kind == LOOP_SHOCK && e->args[1]->op == OP_WEIGH &&
           !e->args[1]->args[0]->bears_value;
}

Loop *loop_for_options(Plan *plan, Var *var) {
    const Domain *domain = var->domain;
    if (domain->kind == DOMAIN_FINITE) {
        Loop *loop =
            loop_new(plan, LOOP_OPTIONS, var->name, var->stage, expr_unary(OP_SIZE, domain->members->expr));
        vec_push(&loop->values, (Assignment){var, expr_entry(domain->members, loop->index->expr)});
        return loop;
    }
    Expr *slack = expr_number(1e-9);
    Expr *first = domain->lo->op == OP_NUMBER ? domain->lo : expr_unary(OP_CEIL, expr_sub(domain->lo, slack));
    Expr *last = expr_unary(OP_FLOOR, expr_add(domain->hi, slack));
    Loop *loop =
        loop_new(plan, LOOP_OPTIONS, var->name, var->stage, expr_add(expr_sub(last, first), expr_number(1)));
    vec_push(&loop->values, (Assignment){var, expr_add(first, loop->index->expr)});
    return loop;
}

Expr *node_count(const Var *shock, double fallback) {
    if (shock->law->node_count)
        return shock->law->node_count;
    Era *era = shock->stage->era;
    Expr *given = shock->stage->n_nodes;
    return given ? given : setting_with_default(era, SETTING_N_NODES, shock->pos, expr_number(fallback));
}

static Expr *rule_entry(const Loop *loop, int column) {
    return expr_ternary(OP_AT, loop->rule->expr, loop->index->expr, expr_number(column));
}

static Loop *loop_for_rule(Plan *plan, const Var *shock, StandardLaw law, const char *function, int arity,
                           Expr *const *args) {
    Var *rule = array_from_call(shock->stage->era, format("%s_rule", shock->name), shock->pos, function, NULL,
                                expr_evaluate(args[0]), arity, args);
    Loop *loop = loop_new(plan, LOOP_SHOCK, shock->name, shock->stage, expr_unary(OP_SIZE, rule->expr));
    loop->law = law;
    loop->rule = rule;
    loop->node_count = 1;
    loop->weight = rule_entry(loop, 0);
    return loop;
}

Loop *loop_for_standard_normal(Plan *plan, Var *var, int count) {
    Loop *loop = loop_for_rule(plan, var, STANDARD_NORMAL, "ddsl_normal_gauss_hermite", 1,
                               (Expr *[]){expr_number(count)});
    vec_push(&loop->values, (Assignment){var, rule_entry(loop, 1)});
    return loop;
}

bool must_be_constant(const Var *shock, Expr *argument, const char *rule) {
    if (argument->free.count)
        error_at(shock->law->pos, "%s needs `%s` to depend on parameters only: use !gauss-hermite for `%s`",
                 rule, expr_text(argument), shock->name);
    return !argument->free.count;
}

/* Tells the Monte Carlo draws of different shocks apart, whatever their names. */
static Expr *stream_of(const Var *shock) {
    int stream = 0;
    const Era *era = shock->stage->era;
    vec_each (i, era->stages)
        vec_each (j, era->stages.items[i]->shocks) {
            if (era->stages.items[i]->shocks.items[j] == shock)
                return expr_number(stream);
            stream++;
        }
    return expr_number(stream);
}

static Loop *loop_for_draws(Plan *plan, const Var *shock, StandardLaw law, int dimensions) {
    Expr *args[] = {node_count(shock, DEFAULT_DRAWS), shock->law->seed ? shock->law->seed : expr_number(0),
                    stream_of(shock), expr_number(dimensions)};
    bool normal = law == STANDARD_NORMAL;
    Loop *loop =
        loop_for_rule(plan, shock, law, normal ? "ddsl_normal_monte_carlo" : "ddsl_uniform_monte_carlo",
                      normal ? 4 : 3, args);
    loop->node_count = dimensions;
    return loop;
}

/* A Gauss rule converges slowly across the kink of a hard choice. Closer nodes replace it, unless the model
 * names a rule or a count. Shocks multiply the work, and each smooths the kinks that the others meet. */
static void use_nodes_for_kinks(Plan *plan, const Var *shock, Loop *loop) {
    static const int close_counts[] = {64, 24, 16};
    Era *era = shock->stage->era;
    int shocks = decisive_shock_count(plan, era);
    if (shock->law->node_count || shocks < 1 || shocks > 3 ||
        what_it_decides(plan, shock) != DECIDES_ALWAYS || shock->stage->n_nodes)
        return;
    Expr *count = loop->rule->parameter->args.items[0];
    loop->gauss_rule = loop->rule;
    loop->rule = array_from_call(
        era, format("%s_close_rule", shock->name), shock->pos,
        loop->law == STANDARD_NORMAL ? "ddsl_normal_across_kinks" : "ddsl_uniform_across_kinks", NULL,
        close_counts[shocks - 1], 2, (Expr *[]){count, expr_number(close_counts[shocks - 1])});
    loop->index->count = expr_unary(OP_SIZE, loop->rule->expr);
    loop->weight = rule_entry(loop, 0);
}

static Loop *loop_for_normal(Plan *plan, const Var *shock, Expr *count, Expr *log_sd) {
    Expr *args[] = {count, log_sd};
    switch (shock->law->rule) {
    case RULE_GAUSS_LEGENDRE:
        return loop_for_rule(plan, shock, STANDARD_NORMAL, "ddsl_normal_gauss_legendre", 1, args);
    case RULE_EQUIPROBABLE:
        if (!must_be_constant(shock, log_sd, "!equiprobable"))
            args[1] = expr_number(0);
        return loop_for_rule(plan, shock, STANDARD_NORMAL, "ddsl_normal_equiprobable", 2, args);
    default: return loop_for_rule(plan, shock, STANDARD_NORMAL, "ddsl_normal_gauss_hermite", 1, args);
    }
}

static Loop *loop_for_scalar(Plan *plan, Var *shock) {
    const Law *law = shock->law;
    Expr *location =
        law->kind == LAW_AR1 ? expr_mul(law->args.items[0], law->args.items[2]) : law->args.items[0];
    Expr *spread = law->kind == LAW_UNIFORM ? expr_sub(law->args.items[1], location) : law->args.items[1];
    Loop *loop;
    if (law->rule == RULE_MONTE_CARLO)
        loop = loop_for_draws(plan, shock, law->kind == LAW_UNIFORM ? STANDARD_UNIFORM : STANDARD_NORMAL, 1);
    else if (law->kind == LAW_UNIFORM)
        loop = loop_for_rule(plan, shock, STANDARD_UNIFORM,
                             law->rule == RULE_EQUIPROBABLE ? "ddsl_uniform_equiprobable"
                                                            : "ddsl_uniform_gauss_legendre",
                             1, (Expr *[]){node_count(shock, DEFAULT_NODES)});
    else
        loop = loop_for_normal(plan, shock, node_count(shock, DEFAULT_NODES),
                               law->kind == LAW_LOGNORMAL ? spread : expr_number(0));
    if (law->rule == RULE_DEFAULT)
        use_nodes_for_kinks(plan, shock, loop);
    Expr *value = expr_add(location, expr_mul(spread, rule_entry(loop, 1)));
    vec_push(&loop->values,
             (Assignment){shock, law->kind == LAW_LOGNORMAL ? expr_unary(OP_EXP, value) : value});
    return loop;
}

/* `value` if the covariance allows it. The solver checks that beforehand, unless it depends on the state. */
static Expr *if_covariance(const Var *shock, Expr *valid, Expr *value) {
    if (valid->free.count)
        return expr_ifelse(valid, value, expr_number(NAN));
    vec_push(&shock->stage->era->checks,
             (Check){valid, shock->law->pos,
                     "the covariance matrix is not symmetric and positive semidefinite", NULL, false});
    return value;
}

static Expr *is_negligible(Expr *e, Expr *beside) {
    return expr_binary(OP_LE, expr_unary(OP_ABS, e), expr_mul(expr_number(1e-9), expr_unary(OP_ABS, beside)));
}

/* Row by row. It is symbolic so that a covariance may depend on the state, and it allows a singular one. */
static Expr **cholesky_factor(const Var *shock, int size) {
    Expr *const *covariance = shock->law->args.items + size;
    Expr **factor = NEW_ARRAY(Expr *, size * size);
    Expr *zero = expr_number(0);
    for (int i = 0; i < size; i++)
        for (int j = 0; j <= i; j++) {
            Expr *entry = covariance[i * size + j];
            Expr *rest = entry;
            for (int k = 0; k < j; k++)
                rest = expr_sub(rest, expr_mul(factor[i * size + k], factor[j * size + k]));
            if (i == j) {
                Expr *valid = expr_binary(OP_OR, expr_binary(OP_LE, zero, rest), is_negligible(rest, entry));
                factor[i * size + i] =
                    if_covariance(shock, valid, expr_unary(OP_SQRT, expr_binary(OP_MAX, rest, zero)));
                continue;
            }
            Expr *pivot = factor[j * size + j];
            Expr *valid = expr_binary(OP_AND, is_negligible(expr_sub(entry, covariance[j * size + i]), entry),
                                      expr_binary(OP_OR, expr_binary(OP_NE, pivot, zero),
                                                  is_negligible(rest, covariance[i * size + i])));
            factor[i * size + j] = if_covariance(
                shock, valid, expr_ifelse(expr_binary(OP_EQ, pivot, zero), zero, expr_div(rest, pivot)));
        }
    return factor;
}

static Loops loops_for_vector(Plan *plan, const Var *shock) {
    const Law *law = shock->law;
    int size = law->components.count;
    Loops loops = {0};
    Expr **nodes = NEW_ARRAY(Expr *, size);
    if (law->rule == RULE_MONTE_CARLO)
        vec_push(&loops, loop_for_draws(plan, law->components.items[0], STANDARD_NORMAL, size));
    for (int i = 0; i < size; i++) {
        if (law->rule != RULE_MONTE_CARLO) {
            Expr *side = expr_pow(node_count(shock, pow(DEFAULT_NODES, size)), expr_number(1.0 / size));
            side = expr_unary(OP_CEIL, expr_sub(side, expr_number(1e-9)));
            vec_push(&loops, loop_for_normal(plan, law->components.items[i], side, expr_number(0)));
            if (law->rule == RULE_DEFAULT)
                use_nodes_for_kinks(plan, law->components.items[i], loops.items[i]);
        }
        nodes[i] = rule_entry(loops.items[loops.count - 1], law->rule == RULE_MONTE_CARLO ? 1 + i : 1);
    }
    Expr **factor = cholesky_factor(shock, size);
    vec_each (i, law->components) {
        Var *component = law->components.items[i];
        Expr *value = law->args.items[i];
        for (int j = 0; j <= i; j++)
            value = expr_add(value, expr_mul(factor[i * size + j], nodes[j]));
        bool positive = component->range.lo == 0 && component->range.lo_open;
        vec_push(&loops.items[loops.count - 1]->values,
                 (Assignment){component, positive ? expr_unary(OP_EXP, value) : value});
    }
    return loops;
}

Loops loops_for_shock(Plan *plan, Var *shock) {
    if (shock->law->kind == LAW_VECTOR)
        return loops_for_vector(plan, shock);
    Loop *loop;
    if (shock->law->kind == LAW_FINITE) {
        loop = loop_for_options(plan, shock);
        loop->kind = LOOP_SHOCK;
        loop->weight = assign_all(shock->law->args.items[0], loop->values);
    } else {
        loop = is_chain(shock) ? loop_for_chain(plan, shock) : loop_for_chain_start(plan, shock);
        loop = loop ? loop : loop_for_scalar(plan, shock);
    }
    Loops loops = {0};
    vec_push(&loops, loop);
    return loops;
}
