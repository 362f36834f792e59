/* A rate is a number only if the value rises with each table that it reads. Bounds on those then give its
 * own.
 */
#include "plan/enclose.h"

#include "algebra/algebra.h"

#include <math.h>

typedef struct {
    Var *x, *left, *right;
    Map rates;
    int part; /* which bound is being put in */
} Enclosing;

static Expr *rate_of(Enclosing *job, Expr *e);

static bool moves(const Enclosing *job, const Expr *e) {
    return expr_depends(e, job->x);
}

static Expr *is_not_negative(Expr *e) {
    return expr_binary(OP_LE, expr_number(0), e);
}

static Expr *provided(Expr *condition, Expr *rate) {
    return condition && rate ? expr_ifelse(condition, rate, expr_number(NAN)) : NULL;
}

static Expr *scaled_rate(Enclosing *job, Expr *factor, Expr *e) {
    Expr *rate = moves(job, factor) ? NULL : rate_of(job, e);
    return rate ? expr_weigh(factor, provided(is_not_negative(factor), rate)) : NULL;
}

/* Whether a condition stays true once it is. */
static Expr *stays_true(Enclosing *job, Expr *condition) {
    if (!moves(job, condition))
        return expr_number(1);
    if (condition->op == OP_AND || condition->op == OP_OR) {
        Expr *a = stays_true(job, condition->args[0]);
        Expr *b = stays_true(job, condition->args[1]);
        return a && b ? expr_binary(OP_AND, a, b) : NULL;
    }
    bool compares = (condition->op == OP_LT || condition->op == OP_LE) && !condition->bears_value;
    Expr *room = compares ? rate_of(job, expr_sub(condition->args[1], condition->args[0])) : NULL;
    return room ? is_not_negative(room) : NULL;
}

/* A floor or a ceiling stops the rise only where it binds. */
static Expr *rate_of_extreme(Enclosing *job, Expr *e) {
    Expr *own = e->args[moves(job, e->args[1])];
    Expr *limit = e->args[!moves(job, e->args[1])];
    Expr *rate = rate_of(job, own);
    if (!rate || !rate_of(job, limit))
        return NULL;
    Expr *least = expr_binary(OP_MIN, rate, rate_of(job, limit));
    if (e->op == OP_BEST || own->bears_value || moves(job, limit))
        return least;
    Expr *is_free = e->op == OP_MIN
                        ? expr_binary(OP_LE, expr_substitute(own, job->x, job->right->expr), limit)
                        : expr_binary(OP_LE, limit, expr_substitute(own, job->x, job->left->expr));
    return expr_ifelse(is_free, rate, least);
}

/* The read of its level, if `e` is the value on one line of an EGM table. */
static Expr *egm_read_in(const Expr *e) {
    Expr *level = e->op == OP_WITH_SLOPE && e->args[0]->op == OP_ADD ? e->args[0]->args[0] : NULL;
    return level && level->op == OP_READ && ((const Table *)level->ref)->kind == TABLE_EGM ? level : NULL;
}

static Expr *read_outline(const Enclosing *job, Expr *read, int part) {
    Expr *args[] = {read->args[0], expr_substitute(read->args[1], job->x, job->left->expr),
                    expr_substitute(read->args[1], job->x, job->right->expr)};
    return expr_refer(OP_VALUE_BOUNDS, read->ref, part, 3, args);
}

/* More cash is feasible whenever less is, if the control has no ceiling. */
static Expr *rate_of_solution(Enclosing *job, Expr *read) {
    const EgmPlan *egm = &((const Table *)read->ref)->egm;
    Expr *of_cash = rate_of(job, read->args[1]);
    if (!of_cash || read->args[1]->bears_value || moves(job, read->args[0]) ||
        !expr_is(egm->limits.items[1], INFINITY) || egm->unbounded_spending != egm->spending)
        return NULL;
    return provided(is_not_negative(of_cash), expr_mul(of_cash, read_outline(job, read, OUTLINE_RATE)));
}

static Expr *rate_of_loop(Enclosing *job, Expr *e) {
    Expr *rate = moves(job, e->args[0]) ? NULL : rate_of(job, e->args[1]);
    if (!rate || (e->op == OP_LARGEST && moves(job, e->args[2])))
        return NULL;
    if (e->op == OP_SUM)
        return expr_rebuild(e, (Expr *[]){e->args[0], rate});
    return expr_neg(expr_rebuild(e, (Expr *[]){e->args[0], expr_neg(rate), expr_number(0)}));
}

/* Whether it is affine in x, and holds no value. */
static bool is_straight(const Enclosing *job, Expr *e) {
    Expr *unused;
    return !moves(job, e) || (!e->bears_value && expr_affine(plan_computable(e), job->x, &unused, &unused));
}

static Expr *rate_of_pair(Enclosing *job, Op op, Expr *a, Expr *b) {
    return rate_of(job, a) && rate_of(job, b) ? expr_binary(op, rate_of(job, a), rate_of(job, b)) : NULL;
}

static Expr *rate_of_node(Enclosing *job, Expr *e) {
    if (is_straight(job, e))
        return expr_derivative(plan_computable(e), job->x);
    Expr *a = e->args[0];
    Expr *b = e->args[e->arity > 1];
    switch (e->op) {
    case OP_NAMED: return rate_of(job, a);
    case OP_ADD: return rate_of_pair(job, OP_ADD, a, b);
    case OP_SUB: return is_straight(job, b) ? rate_of_pair(job, OP_SUB, a, b) : NULL;
    case OP_MUL: return moves(job, a) ? scaled_rate(job, b, a) : scaled_rate(job, a, b);
    case OP_WEIGH:
    case OP_BLEND: return scaled_rate(job, a, b);
    case OP_DIV: return scaled_rate(job, expr_div(expr_number(1), b), a);
    case OP_GUARD: return provided(stays_true(job, a), rate_of(job, b));
    case OP_IFELSE:
        return moves(job, a) || !rate_of(job, b) || !rate_of(job, e->args[2])
                   ? NULL
                   : expr_ifelse(a, rate_of(job, b), rate_of(job, e->args[2]));
    case OP_BEST: return moves(job, e->args[2]) ? NULL : rate_of_extreme(job, e);
    case OP_MIN:
    case OP_MAX: return rate_of_extreme(job, e);
    case OP_WITH_SLOPE: return egm_read_in(e) ? rate_of_solution(job, egm_read_in(e)) : rate_of(job, a);
    case OP_SUM:
    case OP_LARGEST: return rate_of_loop(job, e);
    default: return NULL;
    }
}

static Expr *rate_of(Enclosing *job, Expr *e) {
    Expr *unknown = job->x->expr; /* which no rate holds */
    if (!moves(job, e))
        return expr_number(0);
    if (!map_get(&job->rates, e)) {
        Expr *rate = rate_of_node(job, e);
        map_put(&job->rates, e, rate ? rate : unknown);
    }
    return map_get(&job->rates, e) == unknown ? NULL : map_get(&job->rates, e);
}

static Expr *put_in_bound(Expr *e, void *context) {
    const Enclosing *job = context;
    return moves(job, e) && egm_read_in(e) ? read_outline(job, egm_read_in(e), job->part) : e;
}

static Expr *bound_at(Enclosing *job, Expr *e, int part, Var *end) {
    job->part = part;
    return expr_substitute(expr_rewrite(e, put_in_bound, job), job->x, end->expr);
}

Enclosure enclose(Expr *e, Var *x, Var *left, Var *right) {
    Enclosing job = {.x = x, .left = left, .right = right};
    Expr *rate = rate_of(&job, e);
    if (!rate || moves(&job, rate))
        return (Enclosure){0};
    Expr *low = bound_at(&job, e, OUTLINE_LOW, left);
    return (Enclosure){low, bound_at(&job, e, OUTLINE_HIGH, right), rate};
}
