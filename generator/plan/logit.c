#include "plan/logit.h"

#include "algebra/algebra.h"
#include "plan/loops.h"
#include "plan/passage.h"

#include <math.h>

static bool sums_options(const Plan *plan, const Expr *e) {
    return e->op == OP_SUM && e->bears_value && loop_of(plan, e->var)->kind == LOOP_OPTIONS;
}

static bool has_several_options(const Plan *plan, Expr *e) {
    const void *branch = NULL;
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        if (sums_options(plan, node) || (node->op == OP_NEXT && branch && node->ref != branch))
            return true;
        branch = node->op == OP_NEXT ? node->ref : branch;
    }
    return false;
}

/* The logarithm of sums, products and powers of exponentials, or NULL for anything else. */
static Expr *log_of(const Plan *plan, Expr *e) {
    Expr *one = expr_number(1);
    if (!e->bears_value)
        return expr_evaluate(e) < 0 ? NULL : expr_unary(OP_LOG, e);
    if (e->op == OP_EXP)
        return e->args[0];
    bool is_sum = sums_options(plan, e);
    if (!is_sum && e->op != OP_ADD && e->op != OP_MUL && e->op != OP_WEIGH && e->op != OP_DIV &&
        e->op != OP_POW)
        return NULL;
    Expr *a = log_of(plan, e->args[is_sum]);
    Expr *b = !a || is_sum || e->op == OP_POW ? e->args[1] : log_of(plan, e->args[1]);
    if (!a || !b)
        return NULL;
    switch (e->op) {
    case OP_SUM: return expr_bind(OP_LARGEST, e->var, 3, (Expr *[]){e->args[0], a, one});
    case OP_ADD: return expr_ternary(OP_BEST, a, b, one);
    case OP_POW: return expr_weigh(b, a);
    case OP_DIV: return expr_sub(a, b);
    default: return expr_add(a, b);
    }
}

/* The factor that every term of a sum has: 1 where some term has none, and NULL where they differ. */
static Expr *common_factor(const Expr *e) {
    Expr *one = expr_number(1);
    if (e->op == OP_SUM) {
        Expr *factor = common_factor(e->args[1]);
        return factor && expr_depends(factor, e->var) ? NULL : factor;
    }
    if (!e->bears_value || (e->op != OP_ADD && e->op != OP_MUL && e->op != OP_WEIGH && e->op != OP_DIV))
        return one;
    if (e->op != OP_ADD) {
        int value = e->op != OP_DIV && e->args[1]->bears_value;
        return common_factor(e->args[value]) ? e->args[1 - value] : NULL;
    }
    Expr *a = common_factor(e->args[0]);
    Expr *b = common_factor(e->args[1]);
    return a == one || b == one ? one : a == b ? a : NULL;
}

/* With weights, the same formula is a certainty equivalent over nature's branches, as in
 * -log(s*exp(-V1) + (1 - s)*exp(-V2)), and then the weights are the probabilities. */
static Expr *log_sum_exp(const Plan *plan, const Stage *stage, Expr *e) {
    Expr *sum = e->op == OP_LOG1P ? expr_add(expr_number(1), e->args[0]) : e->args[0];
    Expr *result = log_of(plan, sum);
    Expr *factor = result ? common_factor(sum) : NULL;
    if (!result || (factor && expr_is(factor, 1)))
        return result ? result : e;
    if (passage_of(result)->sign < 0 || stage->chooser == CHOOSER_NATURE)
        return e;
    if (factor || stage->chooser == CHOOSER_AGENT)
        return result;
    note_at(stage->bellman_pos,
            "the weights of the exponentials are taken as the probabilities; `branch_control: agent` "
            "makes this a logit choice, and `branch_control: nature` confirms it");
    return e;
}

static bool is_exponential(const Expr *e) {
    if (e->op == OP_MUL || e->op == OP_WEIGH)
        return is_exponential(e->args[0]) || is_exponential(e->args[1]);
    return e->op == OP_EXP && e->bears_value;
}

/* Where no option is feasible any weight will do, since the value is -inf. */
static Expr *share_of(Expr *exponent, Expr *total) {
    return expr_ifelse(expr_binary(OP_EQ, total, expr_number(-INFINITY)), expr_number(1),
                       expr_unary(OP_EXP, expr_sub(exponent, total)));
}

/* e/exp(total), with the divisor inside each exponential. */
static Expr *divided(const Plan *plan, Expr *e, Expr *total) {
    if (e->op == OP_ADD || e->op == OP_SUB)
        return expr_binary(e->op, divided(plan, e->args[0], total), divided(plan, e->args[1], total));
    if (sums_options(plan, e) && !expr_depends(total, e->var))
        return expr_with_operand(e, 1, divided(plan, e->args[1], total));
    if (!is_exponential(e))
        return expr_weigh(share_of(expr_number(0), total), e);
    if (e->op == OP_EXP)
        return share_of(e->args[0], total);
    int weight = !is_exponential(e->args[0]);
    return expr_weigh(divided(plan, e->args[weight], total), e->args[1 - weight]);
}

static Expr *softmax(const Plan *plan, Expr *e) {
    Expr *total = log_of(plan, e->args[1]);
    Expr *factor = total ? common_factor(e->args[1]) : NULL;
    bool is_share = total && (e->args[0]->bears_value || (factor && expr_is(factor, 1)));
    return is_share ? divided(plan, e->args[0], total) : e;
}

Expr *with_logit(const Plan *plan, const Stage *stage, Expr *e) {
    bool is_log = e->op == OP_LOG || e->op == OP_LOG1P;
    if ((!is_log && e->op != OP_DIV) || !e->args[!is_log]->bears_value ||
        !has_several_options(plan, e->args[!is_log]))
        return e;
    return is_log ? log_sum_exp(plan, stage, e) : softmax(plan, e);
}
