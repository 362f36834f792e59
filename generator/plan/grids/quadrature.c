/* An expectation as a quadrature sum: E f(x) = sum_i w_i*f(location + spread*z_i), over the standard nodes
 * z_i of a Gauss-Hermite, Gauss-Legendre, equiprobable or Monte Carlo rule. A normal vector takes a product
 * rule through the Cholesky factor of its covariance. */
#include "plan/grids/grids.h"

#include <math.h>

enum { DEFAULT_DRAWS = 1000 };

static Expr *rule_entry(const Loop *loop, int column) {
    return expr_ternary(OP_AT, loop->rule->expr, loop->index->expr, expr_number(column));
}

static Loop *loop_for_rule(const Var *shock, ddsl_standard_law law, const char *function, int arity,
                           Expr *const *args) {
    Var *rule = array_from_call(shock->stage->era, format("%s_rule", shock->name), shock->pos, function, NULL,
                                expr_evaluate(args[0]), arity, args);
    Loop *loop = loop_new(LOOP_SHOCK, shock->name, shock->stage, expr_unary(OP_SIZE, rule->expr));
    loop->law = law;
    loop->rule = rule;
    loop->node_count = 1;
    loop->weight = rule_entry(loop, 0);
    return loop;
}

Loop *loop_for_standard_normal(Var *var, int count) {
    Loop *loop = loop_for_rule(var, DDSL_STANDARD_NORMAL, "ddsl_normal_gauss_hermite", 1,
                               (Expr *[]){expr_number(count)});
    vec_push(&loop->values, (Assignment){var, rule_entry(loop, 1)});
    return loop;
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

static Loop *loop_for_draws(const Var *shock, ddsl_standard_law law, int dimensions) {
    Expr *args[] = {node_count(shock, DEFAULT_DRAWS), shock->law->seed ? shock->law->seed : expr_number(0),
                    stream_of(shock), expr_number(dimensions)};
    bool normal = law == DDSL_STANDARD_NORMAL;
    Loop *loop = loop_for_rule(shock, law, normal ? "ddsl_normal_monte_carlo" : "ddsl_uniform_monte_carlo",
                               normal ? 4 : 3, args);
    loop->node_count = dimensions;
    return loop;
}

/* A Gauss rule converges slowly across the kink of a hard choice. Closer nodes replace it, unless the model
 * names a rule or a count. Several such shocks get fewer nodes each, since they multiply the work, and each
 * smooths the kinks that the others meet. */
static void use_nodes_for_kinks(Plan *plan, const Var *shock, Loop *loop) {
    static const int close_counts[] = {64, 24, 16};
    Era *era = shock->stage->era;
    int shocks = decisive_shock_count(plan, era);
    if (shock->law->node_count || shocks < 1 || shocks > 3 ||
        what_it_decides(plan, shock) != DDSL_DECIDES_ALWAYS || shock->stage->n_nodes)
        return;
    Expr *count = loop->rule->parameter->args.items[0];
    loop->gauss_rule = loop->rule;
    loop->rule = array_from_call(
        era, format("%s_close_rule", shock->name), shock->pos,
        loop->law == DDSL_STANDARD_NORMAL ? "ddsl_normal_across_kinks" : "ddsl_uniform_across_kinks", NULL,
        close_counts[shocks - 1], 2, (Expr *[]){count, expr_number(close_counts[shocks - 1])});
    loop->index->count = expr_unary(OP_SIZE, loop->rule->expr);
    loop->weight = rule_entry(loop, 0);
}

static Loop *loop_for_normal(const Var *shock, Expr *count, Expr *log_sd) {
    Expr *args[] = {count, log_sd};
    switch (shock->law->rule) {
    case RULE_GAUSS_LEGENDRE:
        return loop_for_rule(shock, DDSL_STANDARD_NORMAL, "ddsl_normal_gauss_legendre", 1, args);
    case RULE_EQUIPROBABLE:
        if (!must_be_constant(shock, log_sd, "!equiprobable"))
            args[1] = expr_number(0);
        return loop_for_rule(shock, DDSL_STANDARD_NORMAL, "ddsl_normal_equiprobable", 2, args);
    default: return loop_for_rule(shock, DDSL_STANDARD_NORMAL, "ddsl_normal_gauss_hermite", 1, args);
    }
}

static Loop *loop_for_scalar(Plan *plan, Var *shock) {
    const Law *law = shock->law;
    Expr *location =
        law->kind == LAW_AR1 ? expr_mul(law->args.items[0], law->args.items[2]) : law->args.items[0];
    Expr *spread = law->kind == LAW_UNIFORM ? expr_sub(law->args.items[1], location) : law->args.items[1];
    Loop *loop;
    if (law->rule == RULE_MONTE_CARLO)
        loop =
            loop_for_draws(shock, law->kind == LAW_UNIFORM ? DDSL_STANDARD_UNIFORM : DDSL_STANDARD_NORMAL, 1);
    else if (law->kind == LAW_UNIFORM)
        loop = loop_for_rule(shock, DDSL_STANDARD_UNIFORM,
                             law->rule == RULE_EQUIPROBABLE ? "ddsl_uniform_equiprobable"
                                                            : "ddsl_uniform_gauss_legendre",
                             1, (Expr *[]){node_count(shock, DEFAULT_NODES)});
    else
        loop = loop_for_normal(shock, node_count(shock, DEFAULT_NODES),
                               law->kind == LAW_LOGNORMAL ? spread : expr_number(0));
    if (law->rule == RULE_DEFAULT)
        use_nodes_for_kinks(plan, shock, loop);
    Expr *value = expr_add(location, expr_mul(spread, rule_entry(loop, 1)));
    vec_push(&loop->values,
             (Assignment){shock, law->kind == LAW_LOGNORMAL ? expr_unary(OP_EXP, value) : value});
    return loop;
}

/* `value`, given that the covariance is `valid`: tested per point if that varies, else at calibration. */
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

/* The lower factor L of the covariance L*L', row by row. It is symbolic so that a covariance may depend on
 * the state, and it allows a singular one. */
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
        vec_push(&loops, loop_for_draws(law->components.items[0], DDSL_STANDARD_NORMAL, size));
    for (int i = 0; i < size; i++) {
        if (law->rule != RULE_MONTE_CARLO) {
            Expr *side = expr_pow(node_count(shock, pow(DEFAULT_NODES, size)), expr_number(1.0 / size));
            side = expr_unary(OP_CEIL, expr_sub(side, expr_number(1e-9)));
            vec_push(&loops, loop_for_normal(law->components.items[i], side, expr_number(0)));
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

static Loop *loop_for_one_shock(Plan *plan, Var *shock) {
    if (shock->law->kind != LAW_FINITE) {
        Loop *loop = is_chain(shock) ? loop_for_chain(plan, shock) : loop_for_chain_start(plan, shock);
        return loop ? loop : loop_for_scalar(plan, shock);
    }
    Loop *loop = loop_for_options(shock);
    loop->kind = LOOP_SHOCK;
    loop->weight = assign_all(shock->law->args.items[0], loop->values);
    return loop;
}

Loops loops_for_shock(Plan *plan, Var *shock) {
    Loops loops = shock->law->kind == LAW_VECTOR ? loops_for_vector(plan, shock) : (Loops){0};
    if (!loops.count)
        vec_push(&loops, loop_for_one_shock(plan, shock));
    vec_each (i, loops)
        loops.items[i]->shock = shock;
    return loops;
}
