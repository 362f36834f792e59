/* The constructors of expressions: constant folding, algebraic identities and hash-consing. */
#include "algebra/algebra.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

static Expr *fold_numbers(const Expr *e) {
    double operands[3];
    if (!operator_of(e->op)->evaluate)
        return NULL;
    for (int i = 0; i < e->arity; i++) {
        if (e->args[i]->op != OP_NUMBER)
            return NULL;
        operands[i] = e->args[i]->number;
    }
    return expr_number(operator_of(e->op)->evaluate(operands));
}

static bool is_negative(const Expr *e) {
    return e->op == OP_NEG || (e->op == OP_NUMBER && e->number < 0);
}

static Expr *fold_sum(Op op, Expr *a, Expr *b) {
    if (expr_is(b, 0))
        return a;
    if (expr_is(a, 0))
        return op == OP_ADD ? b : expr_neg(b);
    return is_negative(b) ? expr_binary(op == OP_ADD ? OP_SUB : OP_ADD, a, expr_neg(b)) : NULL;
}

static Expr *fold_product(Expr *a, Expr *b) {
    for (int swapped = 0; swapped < 2; swapped++) {
        Expr *x = swapped ? b : a;
        Expr *y = swapped ? a : b;
        if (expr_is(x, 1))
            return y;
        if (expr_is(x, -1))
            return expr_neg(y);
        /* 0*y is 0 even for an infinite y, if the 0 is a literal or the value of a condition. */
        if (expr_is(x, 0) || expr_is_condition(x))
            return expr_weigh(x, y);
    }
    return NULL;
}

/* x for x^e - 1, or NULL. */
static Expr *box_cox_base(const Expr *numerator, const Expr *exponent) {
    if (numerator->op != OP_SUB || !expr_is(numerator->args[1], 1))
        return NULL;
    const Expr *power = numerator->args[0];
    return power->op == OP_POW && power->args[1] == exponent ? power->args[0] : NULL;
}

static Expr *fold_quotient(Expr *a, Expr *b) {
    if (expr_is(b, 1))
        return a;
    if (expr_is(b, -1))
        return expr_neg(a);
    if (box_cox_base(a, b))
        return expr_binary(OP_BOX_COX, box_cox_base(a, b), b);
    for (int i = 0; a->op == OP_MUL && i < 2; i++)
        if (box_cox_base(a->args[i], b))
            return expr_mul(a->args[1 - i], expr_div(a->args[i], b));
    return NULL;
}

static Expr *fold_weight(Op op, Expr *weight, Expr *x) {
    if (expr_is(weight, 0) || expr_is(x, 0))
        return expr_number(0);
    if (expr_is(weight, 1))
        return x;
    if (op == OP_WEIGH && expr_is(x, 1))
        return weight;
    return op == OP_WEIGH && weight->op == OP_NUMBER ? expr_mul(weight, x) : NULL;
}

static Expr *fold_logic(Op op, Expr *a, Expr *b) {
    if (b->op == OP_NUMBER || (a == b && expr_is_condition(a)))
        return a == b ? a : expr_binary(op, b, a);
    if (a->op != OP_NUMBER)
        return NULL;
    if ((a->number != 0) == (op == OP_OR))
        return expr_number(op == OP_OR);
    return expr_is_condition(b) ? b : expr_binary(OP_NE, b, expr_number(0));
}

static Expr *fold_extreme(Op op, Expr *a, Expr *b) {
    double neutral = op == OP_MIN ? INFINITY : -INFINITY;
    if (a == b || expr_is(b, neutral))
        return a;
    return expr_is(a, neutral) ? b : NULL;
}

static Expr *fold_position(const Expr *list, const Expr *x) {
    bool is_entry = x->op == OP_AT && x->args[0] == list;
    return is_entry && x->args[1]->op == OP_VAR && x->args[1]->var->kind == VAR_INDEX ? x->args[1] : NULL;
}

static Expr *fold_unary(const Expr *e, Expr *a) {
    switch (e->op) {
    case OP_NEG: return a->op == OP_NEG ? a->args[0] : NULL;
    case OP_NAMED: return a->arity ? NULL : a;
    case OP_STOP_GRADIENT: return a->free.count && a->op != OP_STOP_GRADIENT ? NULL : a;
    default: return NULL;
    }
}

static Expr *fold_several(const Expr *e, Expr *a, Expr *b) {
    switch (e->op) {
    case OP_ADD:
    case OP_SUB: return fold_sum(e->op, a, b);
    case OP_MUL: return fold_product(a, b);
    case OP_DIV: return fold_quotient(a, b);
    case OP_POW: return expr_is(b, 1) ? a : expr_is(b, 0) ? expr_number(1) : NULL;
    case OP_WEIGH:
    case OP_BLEND: return fold_weight(e->op, a, b);
    case OP_AND:
    case OP_OR: return fold_logic(e->op, a, b);
    case OP_MIN:
    case OP_MAX: return fold_extreme(e->op, a, b);
    case OP_IFELSE: return a->op == OP_NUMBER ? e->args[a->number != 0 ? 1 : 2] : b == e->args[2] ? b : NULL;
    case OP_GUARD: return a->op != OP_NUMBER ? NULL : a->number != 0 ? b : expr_number(-INFINITY);
    case OP_POSITION: return fold_position(a, b);
    case OP_SUM: return expr_is(b, 0) ? b : NULL;
    case OP_PICK: return expr_depends(e->args[3], e->var) ? NULL : e->args[3];
    default: return NULL;
    }
}

/* A simpler node equal to the one described, or NULL. Each identity holds for infinite operands too. */
static Expr *fold(const Expr *wanted) {
    if (!wanted->arity)
        return NULL;
    Expr *number = fold_numbers(wanted);
    if (number)
        return number;
    Expr *first = wanted->args[0];
    return wanted->arity == 1 ? fold_unary(wanted, first) : fold_several(wanted, first, wanted->args[1]);
}

static struct {
    unsigned generation;
    Expr **slots;
    int capacity, node_count, var_count;
} pool;

static void refresh_pool(void) {
    if (pool.generation != arena_generation()) {
        memset(&pool, 0, sizeof pool);
        pool.generation = arena_generation();
    }
}

static uint64_t number_bits(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static uint64_t hash_of(const Expr *e) {
    const uint64_t mixer = 0x9E3779B97F4A7C15U;
    uint64_t hash = number_bits(e->number) ^ (uintptr_t)e->ref ^ (uintptr_t)e->var;
    hash = (hash ^ hash >> 32) * mixer + (uint64_t)e->op + ((uint64_t)e->part << 8);
    for (int i = 0; i < e->arity; i++)
        hash = hash * mixer + (uint64_t)e->args[i]->id;
    return hash * mixer >> 32;
}

static bool same_node(const Expr *a, const Expr *b) {
    if (a->op != b->op || number_bits(a->number) != number_bits(b->number) || a->var != b->var ||
        a->ref != b->ref || a->part != b->part || a->arity != b->arity)
        return false;
    for (int i = 0; i < a->arity; i++)
        if (a->args[i] != b->args[i])
            return false;
    return true;
}

static Expr **slot_of(const Expr *e) {
    uint64_t mask = (uint64_t)pool.capacity - 1;
    uint64_t slot = hash_of(e);
    while (pool.slots[slot & mask] && !same_node(pool.slots[slot & mask], e))
        slot++;
    return &pool.slots[slot & mask];
}

static void grow_pool(void) {
    Expr **old = pool.slots;
    int old_capacity = pool.capacity;
    pool.capacity = old_capacity ? 4 * old_capacity : 4096;
    pool.slots = NEW_ARRAY(Expr *, pool.capacity);
    for (int i = 0; i < old_capacity; i++)
        if (old[i])
            *slot_of(old[i]) = old[i];
}

static Vars merge_without(Vars a, Vars b, const Var *bound) {
    if (!bound && (!a.count || !b.count))
        return a.count ? a : b;
    Vars merged = {0};
    for (int i = 0, j = 0; i < a.count || j < b.count;) {
        bool from_a = j == b.count || (i < a.count && a.items[i]->id <= b.items[j]->id);
        Var *var = from_a ? a.items[i++] : b.items[j++];
        if (var != bound && !(merged.count && merged.items[merged.count - 1] == var))
            vec_push(&merged, var);
    }
    return merged;
}

static void summarise(Expr *e) {
    e->bears_value = op_has(e->op, IS_VALUE) || (op_has(e->op, READS_TABLE) && !e->part);
    if (e->op == OP_VAR && e->var->kind == VAR_PARAMETER)
        e->mentions_parameter = true;
    else if (e->op == OP_VAR)
        vec_push(&e->free, e->var);
    for (int i = 0; i < e->arity; i++) {
        e->free = merge_without(e->free, e->args[i]->free, e->var);
        e->mentions_parameter |= e->args[i]->mentions_parameter;
        e->bears_value |= e->args[i]->bears_value;
    }
    /* So that a push to a copy never writes into the shared list. */
    e->free.capacity = e->free.count;
}

static Expr *intern(Expr wanted) {
    Expr *simpler = fold(&wanted);
    if (simpler)
        return simpler;
    refresh_pool();
    if (2 * pool.node_count >= pool.capacity)
        grow_pool();
    Expr **slot = slot_of(&wanted);
    if (!*slot) {
        Expr *e = *slot = arena_copy(&wanted, sizeof wanted);
        e->args = arena_copy(wanted.args, sizeof(Expr *) * (size_t)wanted.arity);
        e->id = pool.node_count++;
        summarise(e);
    }
    return *slot;
}

Var *var_new(VarKind kind, const char *name, Pos pos) {
    refresh_pool();
    Var *var = NEW(Var);
    *var = (Var){.id = pool.var_count++, .kind = kind, .name = name, .pos = pos, .value = NAN};
    var->range = (Range){-INFINITY, INFINITY, true, true};
    var->expr = intern((Expr){.op = OP_VAR, .var = var});
    return var;
}

Expr *expr_number(double number) {
    /* Adding 0 turns -0 into 0. */
    return intern((Expr){.op = OP_NUMBER, .number = isnan(number) ? NAN : number + 0.0});
}

Expr *expr_bind(Op op, Var *var, int arity, Expr *const *args) {
    return intern((Expr){.op = op, .var = var, .arity = arity, .args = (Expr **)args});
}

Expr *expr_refer(Op op, void *ref, int part, int arity, Expr *const *args) {
    return intern((Expr){.op = op, .ref = ref, .part = part, .arity = arity, .args = (Expr **)args});
}

Expr *expr_make(Op op, int arity, Expr *const *args) {
    return expr_bind(op, NULL, arity, args);
}

Expr *expr_rebuild(Expr *e, Expr *const *args) {
    if (!e->arity)
        return e;
    return intern((Expr){.op = e->op,
                         .var = e->var,
                         .ref = e->ref,
                         .part = e->part,
                         .arity = e->arity,
                         .args = (Expr **)args});
}

Expr *expr_unary(Op op, Expr *a) {
    return expr_make(op, 1, &a);
}

Expr *expr_binary(Op op, Expr *a, Expr *b) {
    return expr_make(op, 2, (Expr *[]){a, b});
}

Expr *expr_ternary(Op op, Expr *a, Expr *b, Expr *c) {
    return expr_make(op, 3, (Expr *[]){a, b, c});
}

Expr *expr_add(Expr *a, Expr *b) {
    return expr_binary(OP_ADD, a, b);
}

Expr *expr_sub(Expr *a, Expr *b) {
    return expr_binary(OP_SUB, a, b);
}

Expr *expr_mul(Expr *a, Expr *b) {
    return expr_binary(OP_MUL, a, b);
}

Expr *expr_div(Expr *a, Expr *b) {
    return expr_binary(OP_DIV, a, b);
}

Expr *expr_pow(Expr *a, Expr *b) {
    return expr_binary(OP_POW, a, b);
}

Expr *expr_neg(Expr *a) {
    return expr_unary(OP_NEG, a);
}

Expr *expr_weigh(Expr *weight, Expr *x) {
    return expr_binary(OP_WEIGH, weight, x);
}

Expr *expr_ifelse(Expr *condition, Expr *yes, Expr *no) {
    return expr_ternary(OP_IFELSE, condition, yes, no);
}

Expr *expr_clamp(Expr *e, Expr *lo, Expr *hi) {
    return expr_binary(OP_MIN, expr_binary(OP_MAX, e, lo), hi);
}

Expr *expr_list(Exprs items) {
    return expr_make(OP_LIST, items.count, items.items);
}

Expr *expr_suggest_name(Expr *e, const char *name) {
    if (e->arity && !e->name && !op_has(e->op, ANNOTATION))
        e->name = name;
    return e;
}

Expr *expr_entry(Var *list, Expr *row) {
    return expr_ternary(OP_AT, list->expr, row, expr_number(0));
}

bool expr_is_condition(const Expr *e) {
    return op_has(e->op, CONDITION);
}

bool expr_is(const Expr *e, double number) {
    return e->op == OP_NUMBER && e->number == number;
}

bool vars_contain(Vars vars, const Var *var) {
    vec_each (i, vars)
        if (vars.items[i] == var)
            return true;
    return false;
}

Vars vars_without(Vars vars, Vars removed) {
    Vars kept = {0};
    vec_each (i, vars)
        if (!vars_contain(removed, vars.items[i]))
            vec_push(&kept, vars.items[i]);
    return kept;
}

bool exprs_contain(Exprs exprs, const Expr *e) {
    vec_each (i, exprs)
        if (exprs.items[i] == e)
            return true;
    return false;
}

bool expr_depends(const Expr *e, const Var *var) {
    return vars_contain(e->free, var);
}

bool expr_depends_any(const Expr *e, Vars vars) {
    vec_each (i, vars)
        if (expr_depends(e, vars.items[i]))
            return true;
    return false;
}
