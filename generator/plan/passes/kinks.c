/* The pass `kinks`. Interpolation loses its order across a kink or a jump. Where a formula switches at a
 * linear function of one state, as a tax bracket or a means test does, that state's grid gets nodes at the
 * root. */
#include "plan/passes/passes.h"

#include <math.h>

enum { MOST_KINKS = 32 };

/* The function whose sign decides which way `e` goes, or NULL. */
static Expr *switching_function(Expr *e) {
    if (e->op == OP_ABS)
        return e->args[0];
    bool switches = op_has(e->op, COMPARISON) || e->op == OP_MIN || e->op == OP_MAX;
    return switches ? expr_sub(e->args[0], e->args[1]) : NULL;
}

/* Within min(max(x, lo), hi), the outer kink is where x itself is hi. */
static Expr *inside_clamps(Expr *e, void *context) {
    if (e->op != OP_MIN && e->op != OP_MAX)
        return e;
    return e->args[!expr_depends(e->args[0], context)];
}

static bool is_known_to(const Era *era, Expr *e) {
    Exprs used = expr_find(e, OP_VAR);
    vec_each (i, used)
        if (!owns_parameter(era, used.items[i]->var))
            return false;
    return true;
}

static Expr *next_period_parameter(Expr *e, void *context) {
    Era *era = context;
    if (e->op != OP_VAR || e->var->kind != VAR_PARAMETER || !e->var->original)
        return e;
    return era->length ? of_period_after(era, e->var->original) : e->var->original->expr;
}

/* `e` with the next period's parameters as leads, which are NaN where no such period follows. */
static Expr *in_calibration(Era *era, Expr *e) {
    return expr_rewrite(e, next_period_parameter, era);
}

/* A normal form shows which kinks are the same, but that of a long formula is not worth its cost. */
static Expr *simplified_if_small(Expr *e) {
    return expr_nodes(e).count <= 100 ? expr_simplify(e) : e;
}

/* One kink for each value of the finite variables that it depends on, if they are few. */
static void add_kinks(Era *era, Exprs *kinks, Expr *kink) {
    if (!kink->free.count) {
        kink = simplified_if_small(in_calibration(era, simplified_if_small(kink)));
        if (is_known_to(era, kink) && !exprs_contain(*kinks, kink) && kinks->count < MOST_KINKS)
            vec_push(kinks, kink);
        return;
    }
    Var *var = kink->free.items[0];
    Var *members = var->domain && var->domain->kind == DOMAIN_FINITE ? var->domain->members : NULL;
    double count = members ? members->rows : var->kind == VAR_INDEX ? expr_evaluate(var->count) : 0;
    for (int k = 0; count <= MOST_KINKS && k < count && kinks->count < MOST_KINKS; k++)
        add_kinks(era, kinks,
                  expr_substitute(kink, var, members ? expr_entry(members, expr_number(k)) : expr_number(k)));
}

static bool are_equal(Expr *a, Expr *b) {
    return a == b || expr_is(expr_simplify(expr_sub(lowered(a), lowered(b))), 0);
}

/* The reward for spending nothing, if the value of `e` falls with it as `cash` runs out. Otherwise NULL. */
static Expr *reward_without_cash(const Expr *e, Expr *cash) {
    bool is_arithmetic = op_has(e->op, ARITHMETIC);
    if (is_arithmetic && e->args[0]->bears_value != e->args[1]->bears_value)
        return reward_without_cash(e->args[e->args[1]->bears_value], cash);
    if (e->op == OP_GUARD)
        return reward_without_cash(e->args[1], cash);
    const Table *table = e->op == OP_READ && are_equal(e->args[1], cash) ? e->ref : NULL;
    if (!table || table->kind != TABLE_EGM || !are_equal(table->egm.spending, table->egm.control->expr) ||
        !expr_is(table->egm.control_min, 0) || !expr_is(table->egm.saved_min, 0))
        return NULL;
    Expr *reward = lowered(expr_substitute(table->egm.reward, table->egm.control, expr_number(0)));
    return reward->free.count ? NULL : reward;
}

/* An option that is worth -inf where it has just become affordable is dominated there, so that boundary is no
 * kink of the maximum. Maps each test `0 < cash` to the condition that the reward at 0 is -inf. */
static Map dominated_boundaries(Era *era, Exprs nodes) {
    Map boundaries = {0};
    vec_each (i, nodes) {
        const Expr *e = nodes.items[i];
        for (int k = 0; (e->op == OP_MAX || e->op == OP_LARGEST) && k < e->arity; k++) {
            const Expr *option = e->args[k];
            const Expr *test = option->op == OP_GUARD ? option->args[0] : NULL;
            bool is_cash_test = test && test->op == OP_LT && expr_is(test->args[0], 0);
            Expr *reward = is_cash_test ? reward_without_cash(option, test->args[1]) : NULL;
            if (reward && is_known_to(era, in_calibration(era, reward)))
                map_put(&boundaries, test, expr_binary(OP_EQ, reward, expr_number(-INFINITY)));
        }
    }
    return boundaries;
}

/* The jumps at which the point itself differs from what lies below it, and from what lies above it. */
typedef struct {
    Exprs from_below, from_above;
} Sides;

static void add_sides(Sides *sides, const Expr *test, Expr *slope, Expr *kink) {
    bool is_equality = test->op == OP_EQ || test->op == OP_NE;
    double rise = expr_evaluate(slope) * (test->op == OP_LT ? 1 : -1);
    if (is_equality || rise > 0)
        vec_push(&sides->from_below, kink);
    if (is_equality || rise < 0)
        vec_push(&sides->from_above, kink);
}

/* The values of `var` at which `formula` switches. With `sides`, those of its comparisons, which may be
 * jumps. Without, those of its min, max and abs. */
static Exprs kinks_in(Era *era, Var *var, Expr *formula, Sides *sides) {
    Exprs nodes = expr_nodes(lowered(formula));
    Exprs kinks = {0};
    Map dominated = dominated_boundaries(era, nodes);
    for (int i = 0; i < nodes.count && kinks.count < MOST_KINKS; i++) {
        Expr *e = nodes.items[i];
        Expr *test = expr_depends(e, var) && !e->bears_value && expr_is_condition(e) == (sides != NULL)
                         ? switching_function(e)
                         : NULL;
        Expr *slope;
        Expr *intercept;
        if (!test || expr_find(test, OP_READ).count || expr_find(test, OP_CELL).count ||
            !expr_affine(expr_rewrite(test, inside_clamps, var), var, &slope, &intercept))
            continue;
        Expr *kink = expr_div(expr_neg(intercept), slope);
        Expr *is_dominated = map_get(&dominated, e);
        Exprs own = {0};
        add_kinks(era, &own, is_dominated ? expr_ifelse(is_dominated, expr_number(INFINITY), kink) : kink);
        vec_each (k, own) {
            if (!exprs_contain(kinks, own.items[k]) && kinks.count < MOST_KINKS)
                vec_push(&kinks, own.items[k]);
            if (sides)
                add_sides(sides, e, slope, own.items[k]);
        }
    }
    return kinks;
}

static bool is_isolated_point(const Sides *sides, const Expr *kink) {
    return exprs_contain(sides->from_below, kink) && exprs_contain(sides->from_above, kink);
}

static void add_nodes(Era *era, Axis *axis, bool along, Expr *formula, bool jumps) {
    if (!axis->nodes->grid)
        return; /* a chain's nodes, or whole numbers */
    Sides sides = {0};
    Exprs kinks = kinks_in(era, axis->var, formula, jumps ? &sides : NULL);
    /* One call for each run of kinks of one kind. */
    for (int first = 0, end; first < kinks.count; first = end) {
        bool is_point = is_isolated_point(&sides, kinks.items[first]);
        for (end = first; end < kinks.count && is_isolated_point(&sides, kinks.items[end]) == is_point;)
            end++;
        Exprs run = {kinks.items + first, end - first, end - first};
        /* Only axis 0 has slopes, which need a node on each side of a kink. */
        const char *function = is_point         ? "ddsl_grid_with_points"
                               : along || jumps ? "ddsl_grid_with_kinks"
                                                : "ddsl_grid_with_nodes";
        if (along)
            axis->nodes =
                refined_grid(era, format("%s_kinked", axis->var->name), function, (2 + is_point) * run.count,
                             2, (Expr *[]){axis->nodes->expr, expr_list(run)});
        else
            refine_in_place(era, axis->nodes, function, run);
    }
}

static void add_kink_nodes(Era *era, Axis *axis, bool along, Expr *formula) {
    add_nodes(era, axis, along, formula, false);
    add_nodes(era, axis, along, formula, true);
}

void add_jump_nodes(Era *era, Axis *axis, Expr *formula) {
    add_nodes(era, axis, true, without_guards(formula), true);
}

Expr *pass_kinks(Unit *unit, Expr *e) {
    Table *table = unit->table;
    Era *era = table->stage->era;
    vec_each (i, table->axes)
        add_kink_nodes(era, &table->axes.items[i], i == 0, e);
    /* MOST_KINKS may cut the whole table's kinks short, but a slice keeps the nodes that it would have had
     * alone. */
    vec_each (i, table->aliases) {
        const Table *alias = table->aliases.items[i];
        if (!alias->slice.axis)
            continue;
        Expr *formula = inline_perches(unit->plan, alias->formula, unit->next);
        add_kink_nodes(era, &table->axes.items[0], true,
                       expr_substitute(formula, alias->axes.items[0].var, table->axes.items[0].var->expr));
    }
    return e;
}
