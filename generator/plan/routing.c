#include "plan/routing.h"

#include "algebra/algebra.h"
#include "plan/loops.h"
#include "plan/problem.h"

static bool is_passed(const Expr *e, int operand) {
    switch (e->op) {
    case OP_WEIGH:
    case OP_GUARD:
    case OP_SUM:
    case OP_LARGEST: return operand == 1;
    case OP_IFELSE: return operand > 0;
    case OP_BEST: return operand < 2;
    case OP_SHARE:
    case OP_PICK: return false;
    default: return !expr_is_condition(e);
    }
}

static bool reaches_perch(Map *barren, const Expr *e) {
    if (e->op == OP_NEXT || e->op == OP_DECISION)
        return true;
    if (!e->bears_value || map_get(barren, e))
        return false;
    for (int i = 0; i < e->arity; i++)
        if (is_passed(e, i) && reaches_perch(barren, e->args[i]))
            return true;
    map_put(barren, e, barren);
    return false;
}

bool leads_on(const Expr *e) {
    return reaches_perch(&(Map){0}, e);
}

/* The chance of one side of an operator that takes only one, or NULL. */
static Expr *chance_of(Expr *e, int operand) {
    Expr *first;
    switch (e->op) {
    case OP_BEST: first = expr_make(OP_SHARE, 3, e->args); break;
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

Expr *total_weight(Plan *plan, Stage *stage, Expr *e) {
    if (e->op == OP_NEXT || e->op == OP_DECISION || !leads_on(e))
        return expr_number(leads_on(e));
    if (e->op == OP_MAXIMISE) {
        const Solution *solution = solution_of(plan, stage, e);
        while (e->op == OP_MAXIMISE)
            e = e->args[0];
        return assign_all(total_weight(plan, stage, e), solution->controls);
    }
    if (e->op == OP_SUM)
        return expr_rebuild(e, (Expr *[]){e->args[0], total_weight(plan, stage, e->args[1])});
    if (e->op == OP_LARGEST)
        return expr_bind(
            OP_PICK, e->var, 4,
            (Expr *[]){e->args[0], e->args[1], e->args[2], total_weight(plan, stage, e->args[1])});
    if (e->op == OP_WEIGH)
        return expr_weigh(e->args[0], total_weight(plan, stage, e->args[1]));
    if (e->op == OP_MUL && leads_on(e->args[0]) != leads_on(e->args[1])) {
        int value = leads_on(e->args[1]);
        return expr_weigh(e->args[!value], total_weight(plan, stage, e->args[value]));
    }
    if (e->op == OP_DIV && !leads_on(e->args[1]))
        return expr_div(total_weight(plan, stage, e->args[0]), e->args[1]);
    Exprs chances = {0};
    Exprs routes = routes_of(e, &chances);
    Expr *total = expr_number(0);
    vec_each (i, routes) {
        Expr *weight = total_weight(plan, stage, routes.items[i]);
        bool subtracted =
            e->op == OP_NEG || (e->op == OP_SUB && i == routes.count - 1 && leads_on(e->args[1]));
        total = expr_binary(subtracted ? OP_SUB : OP_ADD, total,
                            chances.items[i] ? expr_weigh(chances.items[i], weight) : weight);
    }
    return total;
}
