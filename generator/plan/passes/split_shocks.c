/* The pass `split-shocks`. A shock with two values often makes another irrelevant, as unemployment does the
 * wage's shock:
 *
 *     E_w E_u f(u*w) = p*f(0) + (1 - p)*E_w f(w).
 *
 * That outcome then needs one evaluation, and not one for each node of the other shock. */
#include "plan/passes/passes.h"

/* Member k of a list of two numbers that no calibration can change, or NULL. */
static Expr *fixed_member(const Var *list, int k) {
    const Parameter *recipe = (list->original ? list->original : list)->parameter;
    bool is_pair = list->rows == 2 && (recipe->recipe == RECIPE_LIST || recipe->recipe == RECIPE_RANGE);
    if (!is_pair || recipe->settable || recipe->args.items[0]->op != OP_NUMBER ||
        recipe->args.items[1]->op != OP_NUMBER)
        return NULL;
    return expr_number(list->entries[k]);
}

/* The weighted term of outcome k, or NULL unless the shock has two fixed values. */
static Expr *outcome_of(Expr *mean, int k) {
    Expr *count = mean->args[0];
    Expr *member = count->op == OP_SIZE ? fixed_member(count->args[0]->var, k) : NULL;
    if (!member)
        return NULL;
    Expr *term = expr_replace(mean->args[1], expr_entry(count->args[0]->var, mean->var->expr), member);
    return expr_substitute(term, mean->var, expr_number(k));
}

static int shocks_that_matter(Expr *e) {
    int count = 0;
    vec_each (i, e->free)
        count += e->free.items[i]->kind == VAR_INDEX && e->free.items[i]->loop->kind == LOOP_SHOCK;
    Exprs sums = expr_find(e, OP_SUM);
    vec_each (i, sums)
        count +=
            is_shock_mean(sums.items[i]) && expr_depends(sums.items[i]->args[1]->args[1], sums.items[i]->var);
    return count;
}

/* The terms of `e` that depend on `index`, or else those that do not. */
static Expr *terms_by(Expr *e, const Var *index, bool dependent) {
    if (!expr_depends(e, index))
        return dependent ? expr_number(0) : e;
    if (e->op == OP_ADD)
        return expr_add(terms_by(e->args[0], index, dependent), terms_by(e->args[1], index, dependent));
    if (e->op == OP_NAMED)
        return terms_by(e->args[0], index, dependent);
    if ((e->op == OP_WEIGH || is_shock_mean(e)) && !expr_depends(e->args[0], index))
        return expr_rebuild(e, (Expr *[]){e->args[0], terms_by(e->args[1], index, dependent)});
    return dependent ? e : expr_number(0);
}

/* The probabilities sum to 1, so a term that ignores the shock is its own mean. */
static Expr *move_constant_terms_out(Expr *e, void *context) {
    (void)context;
    Expr *constant = is_shock_mean(e) ? terms_by(e->args[1]->args[1], e->var, false) : NULL;
    if (!constant || !constant->bears_value)
        return e;
    Expr *rest = expr_weigh(e->args[1]->args[0], terms_by(e->args[1]->args[1], e->var, true));
    return expr_add(expr_rebuild(e, (Expr *[]){e->args[0], rest}), constant);
}

static Expr *unroll_two_outcomes(Expr *e, void *context) {
    bool *unrolled = context;
    if (!e->bears_value || !is_shock_mean(e))
        return e;
    Expr *outcomes[] = {outcome_of(e, 0), outcome_of(e, 1)};
    if (!outcomes[0] || !outcomes[1] || shocks_that_matter(outcomes[0]) == shocks_that_matter(outcomes[1]))
        return e;
    *unrolled = true;
    return expr_add(outcomes[0], outcomes[1]);
}

Expr *pass_split_shocks(Unit *unit, Expr *e) {
    bool unrolled = false;
    e = expr_rewrite(e, unroll_two_outcomes, &unrolled);
    return unrolled ? expr_rewrite(e, move_constant_terms_out, unit) : e;
}
