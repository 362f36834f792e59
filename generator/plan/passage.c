#include "plan/passage.h"

#include "algebra/algebra.h"
#include "base/base.h"

static bool reaches(const Passage *passage, const void *perch) {
    vec_each (i, passage->perches)
        if (passage->perches.items[i] == perch)
            return true;
    return false;
}

static bool is_power(const Expr *e) {
    const Passage *passage = passage_of(e);
    if (e->op == OP_MUL || e->op == OP_WEIGH)
        return is_power(e->args[0]) && is_power(e->args[1]);
    return !e->bears_value || (passage->kind == PASSAGE_AFFINE && passage->sign) ||
           (passage->kind && (e->op == OP_POW || e->op == OP_SQRT));
}

static bool is_geometric_mean(const Expr *product) {
    const Passage *second = passage_of(product->args[1]);
    vec_each (i, second->perches)
        if (reaches(passage_of(product->args[0]), second->perches.items[i]))
            return false;
    return is_power(product->args[0]) && is_power(product->args[1]);
}

/* Whether a factor is the weight of the other. A probability compares more branches than the value that it
 * weighs. */
static bool is_weight(const Expr *product, int factor) {
    const Passage *own = passage_of(product->args[factor]);
    const Passage *other = passage_of(product->args[1 - factor]);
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
    case OP_POW: return operand == 0 || !passage_of(e->args[0])->kind;
    case OP_LOGIT:
    case OP_PICK: return false;
    default: return !expr_is_condition(e);
    }
}

static bool passes(const Expr *e, int operand) {
    return passage_of(e->args[operand])->kind && is_passed(e, operand);
}

static bool selects(const Expr *e) {
    return e->op == OP_IFELSE || e->op == OP_MIN || e->op == OP_MAX || e->op == OP_BEST || e->op == OP_ABS;
}

bool is_linear_step(const Expr *e) {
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
    return (flips ? -1 : 1) * passage_of(e->args[operand])->sign;
}

static void add_operand(Passage *whole, const Expr *e, int operand) {
    const Passage *part = passage_of(e->args[operand]);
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
static bool compares_branches(const Expr *e, const Passage *passage) {
    if (e->op == OP_DIV && passes(e, 0))
        return passage->kind == PASSAGE_NONLINEAR && passage_of(e->args[1])->perches.count > 1;
    return !is_linear_step(e) && !e->var && passage->perches.count > 1 &&
           (!passage->sign || e->op == OP_NORMAL_CDF || e->op == OP_TANH);
}

/* For what leads nowhere: whether values enter it other than through a probability, which may set a price. */
static bool measures_gap(const Expr *e) {
    bool found = false;
    for (int i = 0; i < (e->op == OP_DIV ? 1 : e->arity); i++)
        found |= (is_passed(e, i) || e->op == OP_MUL) &&
                 (passage_of(e->args[i])->has_gap || (passes(e, i) && e->op != OP_DIV));
    return found && e->op != OP_IFELSE && e->op != OP_NORMAL_CDF && e->op != OP_TANH;
}

static Passage find_passage(const Expr *e) {
    Passage passage = {0};
    bool is_weighted = selects(e) || e->op == OP_LARGEST;
    bool has_bare_sum = false;
    for (int i = 0; i < e->arity; i++) {
        const Passage *part = passage_of(e->args[i]);
        bool is_term = e->op == OP_ADD || e->op == OP_SUB;
        if (passes(e, i)) {
            add_operand(&passage, e, i);
            has_bare_sum |= part->is_unweighted && is_linear_step(e->args[i]) && part->perches.count > 1;
        } else if (e->args[i]->bears_value && e->op != OP_GUARD) {
            passage.has_gap |= is_term && part->has_gap;
            passage.has_weight |= !is_term;
            is_weighted |= !is_term;
        }
    }
    if (!passage.kind || compares_branches(e, &passage))
        return (Passage){.has_gap = measures_gap(e)};
    if (is_linear_step(e) || e->var) {
        passage.kind = is_weighted && passage.kind == PASSAGE_AFFINE ? PASSAGE_WEIGHTED : passage.kind;
        passage.is_unweighted |= e->var && passage.kind == PASSAGE_NONLINEAR && passage.perches.count == 1;
        return passage;
    }
    passage.is_ambiguous |=
        has_bare_sum || (e->op == OP_MUL && passage.perches.count > 1 && !is_geometric_mean(e));
    passage.kind = PASSAGE_NONLINEAR;
    passage.is_unweighted = true;
    passage.sign = 1;
    return passage;
}

const Passage *passage_of(const Expr *e) {
    static const Passage none;
    static Map known;
    static unsigned generation;
    if (!e->bears_value)
        return &none;
    known = generation == arena_generation() ? known : (Map){0};
    generation = arena_generation();
    Passage *passage = map_get(&known, e);
    if (passage)
        return passage;
    passage = NEW(Passage);
    if (e->op == OP_NEXT || e->op == OP_DECISION) {
        *passage = (Passage){.kind = PASSAGE_AFFINE, .sign = 1};
        vec_push(&passage->perches, e->ref);
    } else {
        *passage = find_passage(e);
    }
    map_put(&known, e, passage);
    return passage;
}
