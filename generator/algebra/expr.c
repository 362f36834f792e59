/* Makes and interns nodes. */
#include "algebra/algebra.h"

#include <math.h>
#include <stdint.h>
#include <string.h>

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
    e->bears_value =
        e->op == OP_DECISION || e->op == OP_NEXT || e->op == OP_GUARD || (e->op >= OP_RECALL && !e->part);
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
    Expr *simpler = expr_fold(&wanted);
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

Expr *expr_entry(Var *list, Expr *row) {
    return expr_ternary(OP_AT, list->expr, row, expr_number(0));
}

bool expr_is_condition(const Expr *e) {
    return e->op >= OP_LT && e->op <= OP_NOT;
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
