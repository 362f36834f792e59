/* Reads the probabilities of the branches off a Bellman equation. In u(c) + beta*(s*V1 + (1 - s)*V2), agents
 * pass through V1 and V2, and s only weighs them. An abstract interpretation first classifies each node by
 * how it depends on the values below it. The weights then follow from the products, maxima and log-sum-exps
 * on the way down. */
#include "plan/passes/passes.h"

/* How an expression depends on the values that agents reach through it. The order matters: of two factors,
 * the one of the later kind is the value and the other is its weight. */
typedef enum {
    FLOW_NONE, /* a reward or a probability, even one that values decide */
    FLOW_NONLINEAR,
    FLOW_WEIGHTED, /* linear, with weights that values decide */
    FLOW_AFFINE,
} FlowKind;

typedef struct {
    FlowKind kind;
    VEC(const void *) perches; /* the branches that agents reach */
    int sign;                  /* of its slope as calibrated, and 0 for a difference between branches */
    bool is_unweighted;        /* it sums functions of values, with no weight on any */
    bool has_weight;           /* values decide a weight that is written out */
    bool has_gap;              /* it adds a function of the gap between values, as a smoothed maximum does */
    bool is_ambiguous;
} Flow;

static const Flow *flow_of(const Expr *e);

static bool reaches(const Flow *flow, const void *perch) {
    vec_each (i, flow->perches)
        if (flow->perches.items[i] == perch)
            return true;
    return false;
}

static bool is_power(const Expr *e) {
    const Flow *flow = flow_of(e);
    if (e->op == OP_MUL || e->op == OP_WEIGH)
        return is_power(e->args[0]) && is_power(e->args[1]);
    return !e->bears_value || (flow->kind == FLOW_AFFINE && flow->sign) ||
           (flow->kind && (e->op == OP_POW || e->op == OP_SQRT));
}

static bool is_geometric_mean(const Expr *product) {
    const Flow *second = flow_of(product->args[1]);
    vec_each (i, second->perches)
        if (reaches(flow_of(product->args[0]), second->perches.items[i]))
            return false;
    return is_power(product->args[0]) && is_power(product->args[1]);
}

/* Whether a factor is the weight of the other. A probability compares more branches than the value that it
 * weighs. */
static bool is_weight(const Expr *product, int factor) {
    const Flow *own = flow_of(product->args[factor]);
    const Flow *other = flow_of(product->args[1 - factor]);
    if (!own->kind || !other->kind || is_geometric_mean(product))
        return !own->kind;
    return own->kind == other->kind ? own->perches.count > other->perches.count : own->kind < other->kind;
}

bool is_passed(const Expr *e, int operand) {
    switch (e->op) {
    case OP_WEIGH:
    case OP_GUARD:
    case OP_SUM:
    case OP_LARGEST: return operand == 1;
    case OP_IFELSE: return operand > 0;
    case OP_BEST: return operand < 2;
    case OP_MUL: return !is_weight(e, operand);
    case OP_DIV:
    case OP_POW: return operand == 0 || !flow_of(e->args[0])->kind;
    case OP_LOGIT:
    case OP_PICK: return false;
    default: return !expr_is_condition(e);
    }
}

static bool passes(const Expr *e, int operand) {
    return flow_of(e->args[operand])->kind && is_passed(e, operand);
}

static bool selects(const Expr *e) {
    return e->op == OP_IFELSE || e->op == OP_MIN || e->op == OP_MAX || e->op == OP_BEST || e->op == OP_ABS;
}

/* Whether `e` adds up the values that it passes on, each times a weight. */
static bool is_linear_step(const Expr *e) {
    switch (e->op) {
    case OP_NEG:
    case OP_ADD:
    case OP_SUB:
    case OP_WEIGH:
    case OP_GUARD: return true;
    case OP_MUL: return !passes(e, 0) || !passes(e, 1);
    case OP_DIV: return !passes(e, 1);
    default: return selects(e);
    }
}

static int sign_through(const Expr *e, int operand) {
    bool scales = e->op == OP_MUL || e->op == OP_DIV || e->op == OP_WEIGH;
    Expr *factor = scales ? e->args[1 - operand] : NULL;
    bool flips = e->op == OP_NEG || (e->op == OP_SUB && operand == 1) ||
                 (factor && !factor->free.count && !factor->bears_value && expr_evaluate(factor) < 0);
    return (flips ? -1 : 1) * flow_of(e->args[operand])->sign;
}

static void add_operand(Flow *whole, const Expr *e, int operand) {
    const Flow *part = flow_of(e->args[operand]);
    int sign = sign_through(e, operand);
    vec_each (i, part->perches)
        if (!reaches(whole, part->perches.items[i]))
            vec_push(&whole->perches, part->perches.items[i]);
    if (sign * whole->sign < 0)
        whole->sign = whole->perches.count > 1 ? 0 : whole->sign;
    else
        whole->sign = whole->sign ? whole->sign : sign;
    whole->is_unweighted =
        part->is_unweighted && (whole->is_unweighted || !whole->kind) && (e->op == OP_ADD || e->op == OP_SUB);
    whole->kind = part->kind > whole->kind ? part->kind : whole->kind;
    whole->has_weight |= part->has_weight;
    whole->has_gap |= part->has_gap;
    whole->is_ambiguous |= part->is_ambiguous;
}

/* A function of a difference of values, or of their ratio, compares branches and leads to none. */
static bool compares_branches(const Expr *e, const Flow *flow) {
    if (e->op == OP_DIV && passes(e, 0))
        return flow->kind == FLOW_NONLINEAR && flow_of(e->args[1])->perches.count > 1;
    return !is_linear_step(e) && !e->var && flow->perches.count > 1 &&
           (!flow->sign || e->op == OP_NORMAL_CDF || e->op == OP_TANH);
}

/* For an expression that leads to no perch: whether it is a function of the gap between values, as against a
 * probability or what a probability sets, such as a price. */
static bool measures_gap(const Expr *e) {
    bool found = false;
    for (int i = 0; i < (e->op == OP_DIV ? 1 : e->arity); i++)
        found |= (is_passed(e, i) || e->op == OP_MUL) &&
                 (flow_of(e->args[i])->has_gap || (passes(e, i) && e->op != OP_DIV));
    return found && e->op != OP_IFELSE && e->op != OP_NORMAL_CDF && e->op != OP_TANH;
}

static Flow find_flow(const Expr *e) {
    Flow flow = {0};
    bool is_weighted = selects(e) || e->op == OP_LARGEST;
    bool has_bare_sum = false;
    for (int i = 0; i < e->arity; i++) {
        const Flow *part = flow_of(e->args[i]);
        bool is_term = e->op == OP_ADD || e->op == OP_SUB;
        if (passes(e, i)) {
            add_operand(&flow, e, i);
            has_bare_sum |= part->is_unweighted && is_linear_step(e->args[i]) && part->perches.count > 1;
        } else if (e->args[i]->bears_value && e->op != OP_GUARD) {
            flow.has_gap |= is_term && part->has_gap;
            flow.has_weight |= !is_term;
            is_weighted |= !is_term;
        }
    }
    if (!flow.kind || compares_branches(e, &flow))
        return (Flow){.has_gap = measures_gap(e)};
    if (is_linear_step(e) || e->var) {
        flow.kind = is_weighted && flow.kind == FLOW_AFFINE ? FLOW_WEIGHTED : flow.kind;
        flow.is_unweighted |= e->var && flow.kind == FLOW_NONLINEAR && flow.perches.count == 1;
        return flow;
    }
    flow.is_ambiguous |= has_bare_sum || (e->op == OP_MUL && flow.perches.count > 1 && !is_geometric_mean(e));
    flow.kind = FLOW_NONLINEAR;
    flow.is_unweighted = true;
    flow.sign = 1;
    return flow;
}

static const Flow *flow_of(const Expr *e) {
    static const Flow none;
    static Map known;
    static unsigned generation;
    if (!e->bears_value)
        return &none;
    known = generation == arena_generation() ? known : (Map){0};
    generation = arena_generation();
    Flow *flow = map_get(&known, e);
    if (flow)
        return flow;
    flow = NEW(Flow);
    if (e->op == OP_NEXT || e->op == OP_DECISION) {
        *flow = (Flow){.kind = FLOW_AFFINE, .sign = 1};
        vec_push(&flow->perches, e->ref);
    } else {
        *flow = find_flow(e);
    }
    map_put(&known, e, flow);
    return flow;
}

int sign_in_values(const Expr *e) {
    return flow_of(e)->sign;
}

bool leads_on(const Expr *e) {
    return flow_of(e)->kind != FLOW_NONE;
}

static bool has_several_branches(const Expr *e) {
    return flow_of(e)->perches.count > 1;
}

/* The probability of one side of an operator that takes only one, or NULL. */
static Expr *probability_of(Expr *e, int operand) {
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
        Expr *probability = is_passed(e, i) ? probability_of(e, i) : NULL;
        if (!is_passed(e, i) || (!probability && !leads_on(e->args[i])))
            continue;
        /* In a geometric mean the exponents are the weights. */
        if (e->op == OP_MUL && e->args[i]->op == OP_POW)
            probability = e->args[i]->args[1];
        vec_push(&routes, e->args[i]);
        vec_push(weights, probability);
    }
    return routes;
}

/* The weight that `e` puts on continuation values. With `only`, that on this one term of a sum. */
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
    /* A floor or a cap on one branch's value does not change where agents go. */
    if ((e->op == OP_MAX || e->op == OP_MIN) && !has_several_branches(e) &&
        leads_on(e->args[0]) != leads_on(e->args[1]))
        return weight_on(plan, stage, e->args[leads_on(e->args[1])], only);
    if (e->op == OP_DIV && leads_on(e->args[0]))
        return expr_div(weight_on(plan, stage, e->args[0], only), e->args[1]);
    Exprs probabilities = {0};
    Exprs routes = routes_of(e, &probabilities);
    Expr *total = expr_number(0);
    vec_each (i, routes) {
        Expr *weight = weight_on(plan, stage, routes.items[i], only);
        bool subtracted =
            e->op == OP_NEG || (e->op == OP_SUB && i == routes.count - 1 && leads_on(e->args[1]));
        total = expr_binary(subtracted ? OP_SUB : OP_ADD, total,
                            probabilities.items[i] ? expr_weigh(probabilities.items[i], weight) : weight);
    }
    return total;
}

Expr *total_weight(Plan *plan, Stage *stage, Expr *e) {
    return weight_on(plan, stage, e, NULL);
}

/* The distinct parts that `e` adds up. */
static void find_terms(Expr *e, Map *seen, Exprs *terms) {
    if (!leads_on(e) || !map_add(seen, e))
        return;
    if (!is_linear_step(e)) {
        vec_push(terms, e);
        return;
    }
    for (int i = 0; i < e->arity; i++)
        if (is_passed(e, i))
            find_terms(e->args[i], seen, terms);
}

static bool is_difference(const Expr *e) {
    return leads_on(e) && !flow_of(e)->sign;
}

/* The terms of `e`, if it takes from one branch what it gives another, as V2 + q*(V1 - V2) does. Otherwise
 * none. */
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
    /* Weights that differ in sign are no probabilities, so they become 0, which the runtime reports. */
    Expr *differ = expr_binary(OP_LT, expr_unary(OP_ABS, sum), expr_mul(expr_number(1 - 1e-9), size));
    for (int i = 0; may_differ && i < routes.count; i++)
        weights->items[i] = expr_ifelse(differ, expr_number(0), weights->items[i]);
    return routes;
}

bool implies_probabilities(const Stage *stage, const Expr *value) {
    const Flow *flow = flow_of(value);
    return stage->branches.count < 2 ||
           (flow->perches.count == stage->branches.count && !flow->is_ambiguous &&
            (!flow->has_gap || flow->has_weight || stage->chooser == CHOOSER_NATURE));
}
