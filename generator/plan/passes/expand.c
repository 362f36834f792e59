/* The pass `expand`. Each expectation, sum, finite choice and AGGREGATE becomes a reduction over an index.
 * Under type I extreme value taste shocks of scale s, a choice is worth s*log(sum_j exp(V_j/s)), and option j
 * has the logit probability exp(V_j/s)/sum_k exp(V_k/s). A probit takes a Gauss-Hermite sum over the option's
 * own error. Maxima over real controls stay. */
#include "plan/passes/passes.h"

#include <math.h>

enum { PROBIT_NODES = 48 };

typedef struct {
    Plan *plan;
    Stage *stage;
    Map option_loops; /* so that all uses of one AGGREGATE share its loop */
} Expansion;

static bool sums_options(const Expr *e) {
    return e->op == OP_SUM && e->bears_value && e->var->loop->kind == LOOP_OPTIONS;
}

static bool has_several_options(Expr *e) {
    const void *branch = NULL;
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        if (sums_options(node) || (node->op == OP_NEXT && branch && node->ref != branch))
            return true;
        branch = node->op == OP_NEXT ? node->ref : branch;
    }
    return false;
}

/* The logarithm of sums, products and powers of exponentials, or NULL for anything else. */
static Expr *log_of(Expr *e) {
    Expr *one = expr_number(1);
    if (!e->bears_value)
        return expr_evaluate(e) < 0 ? NULL : expr_unary(OP_LOG, e);
    if (e->op == OP_EXP)
        return e->args[0];
    bool is_sum = sums_options(e);
    if (!is_sum && e->op != OP_ADD && e->op != OP_MUL && e->op != OP_WEIGH && e->op != OP_DIV &&
        e->op != OP_POW)
        return NULL;
    Expr *a = log_of(e->args[is_sum]);
    Expr *b = !a || is_sum || e->op == OP_POW ? e->args[1] : log_of(e->args[1]);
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

/* log(exp(V1) + exp(V2)) as an OP_BEST. With weights, as in -log(s*exp(-V1) + (1 - s)*exp(-V2)), the formula
 * is a certainty equivalent over nature's branches, and stays as it is. */
static Expr *log_sum_exp(const Stage *stage, Expr *e) {
    Expr *sum = e->op == OP_LOG1P ? expr_add(expr_number(1), e->args[0]) : e->args[0];
    Expr *result = log_of(sum);
    Expr *factor = result ? common_factor(sum) : NULL;
    if (!result || (factor && expr_is(factor, 1)))
        return result ? result : e;
    if (sign_in_values(result) < 0 || stage->chooser == CHOOSER_NATURE)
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

/* exp(exponent - total). Where no option is feasible any weight will do, since the value is -inf. */
static Expr *logit_weight(Expr *exponent, Expr *total) {
    return expr_ifelse(expr_binary(OP_EQ, total, expr_number(-INFINITY)), expr_number(1),
                       expr_unary(OP_EXP, expr_sub(exponent, total)));
}

/* e/exp(total), with the divisor inside each exponential. */
static Expr *divided(Expr *e, Expr *total) {
    if (e->op == OP_ADD || e->op == OP_SUB)
        return expr_binary(e->op, divided(e->args[0], total), divided(e->args[1], total));
    if (sums_options(e) && !expr_depends(total, e->var))
        return expr_with_operand(e, 1, divided(e->args[1], total));
    if (!is_exponential(e))
        return expr_weigh(logit_weight(expr_number(0), total), e);
    if (e->op == OP_EXP)
        return logit_weight(e->args[0], total);
    int weight = !is_exponential(e->args[0]);
    return expr_weigh(divided(e->args[weight], total), e->args[1 - weight]);
}

static Expr *softmax(Expr *e) {
    Expr *total = log_of(e->args[1]);
    Expr *factor = total ? common_factor(e->args[1]) : NULL;
    bool is_probability = total && (e->args[0]->bears_value || (factor && expr_is(factor, 1)));
    return is_probability ? divided(e->args[0], total) : e;
}

/* A log-sum-exp or a softmax over several options that is written out, in a form that cannot overflow and
 * that shows its logit probabilities. Anything else stays as it is. */
static Expr *with_logit(const Stage *stage, Expr *e) {
    bool is_log = e->op == OP_LOG || e->op == OP_LOG1P;
    if ((!is_log && e->op != OP_DIV) || !e->args[!is_log]->bears_value ||
        !has_several_options(e->args[!is_log]))
        return e;
    return is_log ? log_sum_exp(stage, e) : softmax(e);
}

static Expr *loop_over(Op op, const Loop *loop, Expr *body, Expr *scale) {
    Expr *args[] = {loop->index->count, assign_all(body, loop->values), scale};
    return expr_bind(op, loop->index, scale ? 3 : 2, args);
}

static Expr *expand_mean(Expansion *job, Var *shock, Expr *body) {
    bool matters = expr_depends(body, shock) || expr_depends_any(body, shock->law->components);
    Loops loops = matters ? loops_for_shock(job->plan, shock) : (Loops){0};
    for (int i = loops.count - 1; i >= 0; i--)
        body = loop_mean(loops.items[i], body);
    return body;
}

/* An integer control takes its ends from its conditions too, so `n in Z+` with `n <= stock` is finite. */
static Expr *expand_choice(Var *control, Expr *body, Expr *scale) {
    if (control->domain->kind == DOMAIN_FINITE)
        return loop_over(OP_LARGEST, loop_for_options(control), body, scale);
    Exprs conditions = own_conditions(control);
    Expr *value = unguard(body, &conditions);
    Bounds bounds = bounds_from(conditions, control, (Vars){0});
    if (expr_is(bounds.lo, -INFINITY) || expr_is(bounds.hi, INFINITY)) {
        error_at(control->pos,
                 "nothing limits the whole numbers that `%s` can take: give it a finite domain, or a "
                 "constraint that is linear in it",
                 control->name);
        return body;
    }
    Loop *loop =
        loop_for_integers(control, expr_unary(OP_CEIL, expr_sub(bounds.lo, expr_number(1e-9))), bounds.hi);
    return loop_over(OP_LARGEST, loop, guard_all(conditions, value), scale);
}

/* The probability that `own` plus its normal error beats `rival` plus another, given the first error. */
static Expr *beats(Expr *own, Expr *rival, Expr *error, Expr *scale) {
    Expr *lead =
        expr_ifelse(expr_binary(OP_EQ, own, rival), expr_number(0), expr_div(expr_sub(own, rival), scale));
    Expr *probability = expr_unary(OP_NORMAL_CDF, expr_add(error, lead));
    Expr *certain = expr_binary(OP_OR, expr_binary(OP_EQ, scale, expr_number(0)),
                                expr_binary(OP_EQ, expr_binary(OP_MIN, own, rival), expr_number(-INFINITY)));
    Expr *decided = expr_binary(OP_AND, certain, expr_binary(OP_NE, own, rival));
    return expr_ifelse(decided, expr_binary(OP_LT, rival, own), probability);
}

static Loop *probit_error(Expansion *job) {
    Var *error = var_new(VAR_SHOCK, "taste", job->stage->bellman_pos);
    error->stage = job->stage;
    return loop_for_standard_normal(error, PROBIT_NODES);
}

static Expr *probability_in_list(Expansion *job, Expr *e, int position) {
    Expr *scale = e->args[1];
    Expr *const *values = e->args + 2;
    int count = e->arity - 2;
    Expr *probability = expr_number(1);
    if (job->stage->probit) {
        Loop *error = probit_error(job);
        for (int i = 0; i < count; i++)
            if (i != position)
                probability = expr_weigh(
                    probability, beats(values[position], values[i], error->values.items[0].value, scale));
        return loop_mean(error, probability);
    }
    Expr *best = values[0];
    for (int i = 1; i < count; i++) {
        Expr *logit = expr_ternary(OP_LOGIT, best, values[i], scale);
        if (i >= position)
            probability = expr_mul(probability, i == position ? expr_sub(expr_number(1), logit) : logit);
        best = expr_ternary(OP_BEST, best, values[i], scale);
    }
    return probability;
}

static Expr *expand_list_aggregate(Expansion *job, Expr *e) {
    Expr *probability = expr_number(NAN);
    for (int i = e->arity - 3; i >= 0; i--)
        if (e->args[0]->op != OP_NUMBER || expr_is(e->args[0], i))
            probability = expr_ifelse(expr_binary(OP_EQ, e->args[0], expr_number(i)),
                                      probability_in_list(job, e, i), probability);
    return probability;
}

static Expr *expand_aggregate(Expansion *job, Expr *options, Expr *position, Expr *scale) {
    Loop *loop = map_get(&job->option_loops, options);
    if (!loop) {
        loop = loop_for_options(options->var);
        map_put(&job->option_loops, options, loop);
    }
    Expr *index = loop->index->expr;
    Expr *rival = assign_all(options->args[0], loop->values);
    Expr *own = expr_substitute(rival, loop->index, position);
    if (position->op == OP_POSITION && position->args[1] == options->var->expr)
        own = options->args[0];
    if (job->stage->probit) {
        Loop *error = probit_error(job);
        Expr *wins =
            expr_binary(OP_MAX, beats(own, rival, error->values.items[0].value, scale), expr_number(1e-300));
        Expr *term = expr_weigh(expr_binary(OP_NE, index, position), expr_unary(OP_LOG, wins));
        Expr *logs = expr_bind(OP_SUM, loop->index, 2, (Expr *[]){loop->index->count, term});
        Expr *probability = loop_mean(error, expr_unary(OP_EXP, logs));
        return expr_weigh(expr_binary(OP_LT, expr_number(1e-200), probability), probability);
    }
    Expr *total = loop_over(OP_LARGEST, loop, rival, scale);
    Expr *best = expr_bind(OP_PICK, loop->index, 4, (Expr *[]){loop->index->count, rival, scale, index});
    Expr *hard = expr_binary(OP_OR, expr_binary(OP_EQ, scale, expr_number(0)),
                             expr_binary(OP_EQ, total, expr_number(-INFINITY)));
    return expr_ifelse(hard, expr_binary(OP_EQ, position, best),
                       expr_unary(OP_EXP, expr_div(expr_sub(own, total), scale)));
}

/* probability*value becomes an OP_WEIGH even if values decide the probability, so that 0*-inf is 0. */
static Expr *with_weight(Expr *e) {
    bool has_weight =
        e->args[0]->bears_value && e->args[1]->bears_value && is_passed(e, 0) != is_passed(e, 1);
    return has_weight ? expr_weigh(e->args[is_passed(e, 0)], e->args[is_passed(e, 1)]) : e;
}

static Expr *expand_node(Expr *e, void *context) {
    Expansion *job = context;
    switch (e->op) {
    case OP_EXPECT: return expand_mean(job, e->var, e->args[0]);
    case OP_CHOOSE: return expand_choice(e->var, e->args[0], e->args[1]);
    case OP_TOTAL: return loop_over(OP_SUM, loop_for_options(e->var), e->args[0], NULL);
    case OP_AGGREGATE: return expand_list_aggregate(job, e);
    case OP_AGGREGATE_OVER: return expand_aggregate(job, e->args[0], e->args[1], e->args[2]);
    case OP_MUL: return with_weight(e);
    default: return with_logit(job->stage, e);
    }
}

Expr *expand_operators(Plan *plan, Stage *stage, Expr *e) {
    return expr_rewrite(e, expand_node, &(Expansion){.plan = plan, .stage = stage});
}

Expr *pass_expand(Unit *unit, Expr *e) {
    Expr *decision = expand_operators(unit->plan, unit->stage->stage, e->args[0]);
    return expr_binary(OP_LIST, decision, expand_operators(unit->plan, unit->stage->stage, e->args[1]));
}
