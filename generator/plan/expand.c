#include "plan/expand.h"

#include "algebra/algebra.h"
#include "plan/feasibility.h"
#include "plan/logit.h"
#include "plan/loops.h"
#include "plan/passage.h"

#include <math.h>

enum { PROBIT_NODES = 48 };

typedef struct {
    Plan *plan;
    Stage *stage;
    Map option_loops; /* so that all uses of one AGGREGATE share its loop */
} Expansion;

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
static Expr *expand_choice(Expansion *job, Var *control, Expr *body, Expr *scale) {
    if (control->domain->kind == DOMAIN_FINITE)
        return loop_over(OP_LARGEST, loop_for_options(job->plan, control), body, scale);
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
    Domain *declared = control->domain;
    control->domain = &(Domain){.kind = DOMAIN_INTEGER,
                                .lo = expr_unary(OP_CEIL, expr_sub(bounds.lo, expr_number(1e-9))),
                                .hi = bounds.hi};
    Loop *loop = loop_for_options(job->plan, control);
    control->domain = declared;
    return loop_over(OP_LARGEST, loop, guard_all(conditions, value), scale);
}

/* The chance that `own` plus its normal error beats `rival` plus another, given the first error. */
static Expr *beats(Expr *own, Expr *rival, Expr *error, Expr *scale) {
    Expr *lead =
        expr_ifelse(expr_binary(OP_EQ, own, rival), expr_number(0), expr_div(expr_sub(own, rival), scale));
    Expr *chance = expr_unary(OP_NORMAL_CDF, expr_add(error, lead));
    Expr *certain = expr_binary(OP_OR, expr_binary(OP_EQ, scale, expr_number(0)),
                                expr_binary(OP_EQ, expr_binary(OP_MIN, own, rival), expr_number(-INFINITY)));
    Expr *decided = expr_binary(OP_AND, certain, expr_binary(OP_NE, own, rival));
    return expr_ifelse(decided, expr_binary(OP_LT, rival, own), chance);
}

static Loop *probit_error(Expansion *job) {
    Var *error = var_new(VAR_SHOCK, "taste", job->stage->bellman_pos);
    error->stage = job->stage;
    return loop_for_standard_normal(job->plan, error, PROBIT_NODES);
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
        Expr *share = expr_ternary(OP_LOGIT, best, values[i], scale);
        if (i >= position)
            probability = expr_mul(probability, i == position ? expr_sub(expr_number(1), share) : share);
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
        loop = loop_for_options(job->plan, options->var);
        map_put(&job->option_loops, options, loop);
    }
    Expr *index = loop->index->expr;
    Expr *rival = assign_all(options->args[0], loop->values);
    Expr *own = expr_substitute(rival, loop->index, position);
    if (position->op == OP_POSITION && position->args[1] == options->var->expr)
        own = options->args[0];
    if (job->stage->probit) {
        Loop *error = probit_error(job);
        Expr *chance =
            expr_binary(OP_MAX, beats(own, rival, error->values.items[0].value, scale), expr_number(1e-300));
        Expr *term = expr_weigh(expr_binary(OP_NE, index, position), expr_unary(OP_LOG, chance));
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

/* A probability that values decide switches off a value of -inf, as any other weight does. */
static Expr *with_weight(Expr *e) {
    bool has_weight =
        e->args[0]->bears_value && e->args[1]->bears_value && is_passed(e, 0) != is_passed(e, 1);
    return has_weight ? expr_weigh(e->args[is_passed(e, 0)], e->args[is_passed(e, 1)]) : e;
}

static Expr *expand_node(Expr *e, void *context) {
    Expansion *job = context;
    switch (e->op) {
    case OP_EXPECT: return expand_mean(job, e->var, e->args[0]);
    case OP_CHOOSE: return expand_choice(job, e->var, e->args[0], e->args[1]);
    case OP_TOTAL: return loop_over(OP_SUM, loop_for_options(job->plan, e->var), e->args[0], NULL);
    case OP_AGGREGATE: return expand_list_aggregate(job, e);
    case OP_AGGREGATE_OVER: return expand_aggregate(job, e->args[0], e->args[1], e->args[2]);
    case OP_MUL: return with_weight(e);
    default: return with_logit(job->plan, job->stage, e);
    }
}

Expr *expand_operators(Plan *plan, Stage *stage, Expr *e) {
    return expr_rewrite(e, expand_node, &(Expansion){.plan = plan, .stage = stage});
}
