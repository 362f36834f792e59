#include "plan/routing.h"

#include "algebra/algebra.h"
#include "plan/loops.h"
#include "plan/passage.h"
#include "plan/problem.h"

bool leads_on(const Expr *e) {
    return passage_of(e)->kind != PASSAGE_NONE;
}

static bool has_several_branches(const Expr *e) {
    return passage_of(e)->perches.count > 1;
}

/* The chance of one side of an operator that takes only one, or NULL. */
static Expr *chance_of(Expr *e, int operand) {
    Expr *first;
    switch (e->op) {
    case OP_BEST: first = expr_make(OP_LOGIT, 3, e->args); break;
    case OP_MAX: first = expr_binary(OP_LE, e->args[1], e->args[0]); break;
    case OP_MIN: first = expr_binary(OP_LE, e->args[0], e->args[1]); break;
    case OP_IFELSE: return expr_binary(operand == 1 ? OP_NE : OP_EQ, e->args[0], expr_number(0));
    default: return NULL;
    }
    return operand ? expr_sub(expr_number(1), first) : first;
}

Exprs routes_of(Expr *e, Exprs *weights) {
    Exprs routes = {0};
    for (int i = 0; i < e->arity; i++) {
        Expr *chance = is_passed(e, i) ? chance_of(e, i) : NULL;
        if (!is_passed(e, i) || (!chance && !leads_on(e->args[i])))
            continue;
        /* In a geometric mean the exponents are the weights. */
        if (e->op == OP_MUL && e->args[i]->op == OP_POW)
            chance = e->args[i]->args[1];
        vec_push(&routes, e->args[i]);
        vec_push(weights, chance);
    }
    return routes;
}

/* With `only`, the weight on that one term of a sum. */
static Expr *weight_on(Plan *plan, Stage *stage, Expr *e, const Expr *only) {
    if (only && e != only && !is_linear_step(e))
        return expr_number(0);
    only = only && e != only ? only : NULL;
    if (e->op == OP_NEXT || e->op == OP_DECISION || !leads_on(e))
        return expr_number(leads_on(e));
    if (e->op == OP_MAXIMISE) {
        const Solution *solution = solution_of(plan, stage, e);
        while (e->op == OP_MAXIMISE)
            e = e->args[0];
        return assign_all(weight_on(plan, stage, e, only), solution->controls);
    }
    if (e->op == OP_SUM)
        return expr_rebuild(e, (Expr *[]){e->args[0], weight_on(plan, stage, e->args[1], only)});
    if (e->op == OP_LARGEST)
        return expr_bind(
            OP_PICK, e->var, 4,
            (Expr *[]){e->args[0], e->args[1], e->args[2], weight_on(plan, stage, e->args[1], only)});
    if (e->op == OP_WEIGH)
        return expr_weigh(e->args[0], weight_on(plan, stage, e->args[1], only));
    if (e->op == OP_MUL && leads_on(e->args[0]) != leads_on(e->args[1])) {
        int value = leads_on(e->args[1]);
        return expr_weigh(e->args[!value], weight_on(plan, stage, e->args[value], only));
    }
    if (e->op == OP_ABS && has_several_branches(e)) {
        Expr *sign =
            expr_ifelse(expr_binary(OP_LT, e->args[0], expr_number(0)), expr_number(-1), expr_number(1));
        return expr_mul(sign, weight_on(plan, stage, e->args[0], only));
    }
    /* A floor or a cap on one branch's value stops nobody. */
    if ((e->op == OP_MAX || e->op == OP_MIN) && !has_several_branches(e) &&
        leads_on(e->args[0]) != leads_on(e->args[1]))
        return weight_on(plan, stage, e->args[leads_on(e->args[1])], only);
    if (e->op == OP_DIV && leads_on(e->args[0]))
        return expr_div(weight_on(plan, stage, e->args[0], only), e->args[1]);
    Exprs chances = {0};
    Exprs routes = routes_of(e, &chances);
    Expr *total = expr_number(0);
    vec_each (i, routes) {
        Expr *weight = weight_on(plan, stage, routes.items[i], only);
        bool subtracted =
            e->op == OP_NEG || (e->op == OP_SUB && i == routes.count - 1 && leads_on(e->args[1]));
        total = expr_binary(subtracted ? OP_SUB : OP_ADD, total,
                            chances.items[i] ? expr_weigh(chances.items[i], weight) : weight);
    }
    return total;
}

Expr *total_weight(Plan *plan, Stage *stage, Expr *e) {
    return weight_on(plan, stage, e, NULL);
}

/* The distinct parts that `e` adds up. */
static void find_terms(Expr *e, Map *seen, Exprs *terms) {
    if (!leads_on(e) || map_get(seen, e))
        return;
    map_put(seen, e, e);
    if (!is_linear_step(e)) {
        vec_push(terms, e);
        return;
    }
    for (int i = 0; i < e->arity; i++)
        if (is_passed(e, i))
            find_terms(e->args[i], seen, terms);
}

static bool is_difference(const Expr *e) {
    return leads_on(e) && !passage_of(e)->sign;
}

/* Its terms, where `e` takes from one branch what it gives another, as V2 + q*(V1 - V2) does. Otherwise none.
 */
static Exprs terms_of_difference(Expr *e) {
    bool holds_one = is_difference(e);
    for (int i = 0; i < e->arity; i++)
        holds_one |= is_passed(e, i) && is_difference(e->args[i]);
    Exprs terms = {0};
    if (holds_one && is_linear_step(e))
        find_terms(e, &(Map){0}, &terms);
    return terms;
}

Expr *loop_in_difference(Expr *e) {
    Exprs terms = terms_of_difference(e);
    vec_each (i, terms)
        if (is_difference(terms.items[i]))
            return terms.items[i];
    return NULL;
}

Exprs split_of(Plan *plan, Stage *stage, Expr *e, Exprs *weights) {
    Exprs routes = terms_of_difference(e);
    vec_each (i, routes)
        vec_push(weights, weight_on(plan, stage, e, routes.items[i]));
    bool may_differ = has_several_branches(e) && (routes.count || e->op == OP_ADD || e->op == OP_SUB);
    if (!routes.count)
        routes = routes_of(e, weights);
    /* Inside a falling function, as in exp(-k*V), all weights are negative. */
    Expr *sum = expr_number(0);
    Expr *size = sum;
    vec_each (i, routes) {
        Expr *weight = weights->items[i] ? weights->items[i] : total_weight(plan, stage, routes.items[i]);
        sum = expr_binary(!weights->items[i] && e->op == OP_SUB && i ? OP_SUB : OP_ADD, sum, weight);
        weights->items[i] = expr_unary(OP_ABS, weight);
        size = expr_add(size, weights->items[i]);
    }
    /* Weights that differ in sign are no probabilities, so nobody can go on. */
    Expr *differ = expr_binary(OP_LT, expr_unary(OP_ABS, sum), expr_mul(expr_number(1 - 1e-9), size));
    for (int i = 0; may_differ && i < routes.count; i++)
        weights->items[i] = expr_ifelse(differ, expr_number(0), weights->items[i]);
    return routes;
}

bool implies_probabilities(const Stage *stage, const Expr *line) {
    const Passage *passage = passage_of(line);
    return stage->branches.count < 2 ||
           (passage->perches.count == stage->branches.count && !passage->is_ambiguous &&
            (!passage->has_gap || passage->has_weight || stage->chooser == CHOOSER_NATURE));
}
