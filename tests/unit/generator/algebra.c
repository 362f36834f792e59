#include "algebra/algebra.h"

#include <criterion/criterion.h>
#include <math.h>

static Var *positive(const char *name, VarKind kind, double value) {
    Var *var = var_new(kind, name, (Pos){0});
    var->range = (Range){0, INFINITY, true, true};
    var->value = value;
    return var;
}

static Expr *crra(Expr *c, Expr *rho) {
    Expr *exponent = expr_sub(expr_number(1), rho);
    return expr_div(expr_pow(c, exponent), exponent);
}

static double difference_quotient(Expr *e, Var *var) {
    double centre = var->value;
    var->value = centre + 1e-6;
    double above = expr_evaluate(e);
    var->value = centre - 1e-6;
    double below = expr_evaluate(e);
    var->value = centre;
    return (above - below) / 2e-6;
}

Test(algebra, equal_expressions_are_one_node) {
    Var *x = positive("x", VAR_FIELD, 1);
    cr_assert_eq(expr_add(x->expr, expr_number(2)), expr_add(x->expr, expr_number(2)));
    cr_assert_neq(x->expr, positive("x", VAR_FIELD, 1)->expr);
}

Test(algebra, derivatives_agree_with_difference_quotients) {
    Var *x = positive("x", VAR_FIELD, 0.7);
    Expr *square = expr_mul(x->expr, x->expr);
    Expr *other = expr_add(expr_number(0.2), x->expr);
    for (Op op = 0; op < OP_COUNT; op++) {
        if (!operator_of(op)->evaluate || op_has(op, ANNOTATION) || op == OP_LOGIT_GAP || op == OP_CORNER)
            continue;
        Expr *e = expr_make(op, operator_of(op)->arity, (Expr *[]){square, other, expr_mul(x->expr, other)});
        cr_expect_float_eq(expr_evaluate(expr_derivative(e, x)), difference_quotient(e, x), 1e-7, "%s",
                           expr_text(e));
    }
}

Test(algebra, marginal_utility_is_one_power) {
    Var *c = positive("c", VAR_CONTROL, 2);
    Var *rho = positive("rho", VAR_PARAMETER, 3);
    cr_assert_str_eq(expr_text(expr_simplify(expr_derivative(crra(c->expr, rho->expr), c))), "c^(-rho)");
}

Test(algebra, a_marginal_utility_of_two_goods_is_inverted) {
    Var *c = positive("c", VAR_CONTROL, 1.3);
    Var *d = positive("d", VAR_FIELD, 0.4);
    Var *share = positive("share", VAR_PARAMETER, 0.8);
    Expr *basket =
        expr_mul(expr_pow(c->expr, share->expr), expr_pow(d->expr, expr_sub(expr_number(1), share->expr)));
    Expr *marginal = expr_derivative(crra(basket, positive("rho", VAR_PARAMETER, 2.5)->expr), c);
    Expr *inverse = expr_solve(marginal, c, expr_number(expr_evaluate(marginal)));
    cr_assert_not_null(inverse);
    cr_assert_not(expr_depends(inverse, c));
    cr_assert_float_eq(expr_evaluate(inverse), 1.3, 1e-13);
}

Test(algebra, an_equation_with_two_roots_is_not_solved) {
    Var *x = var_new(VAR_CONTROL, "x", (Pos){0});
    cr_assert_null(expr_solve(expr_pow(x->expr, expr_number(2)), x, expr_number(4)));
    cr_assert_null(expr_solve(expr_add(x->expr, expr_unary(OP_EXP, x->expr)), x, expr_number(4)));
}

Test(algebra, simplifying_keeps_the_sign_under_a_root) {
    Var *x = var_new(VAR_FIELD, "x", (Pos){0});
    x->value = -3;
    cr_assert_float_eq(expr_evaluate(expr_simplify(expr_unary(OP_SQRT, expr_mul(x->expr, x->expr)))), 3,
                       1e-15);
}

Test(algebra, an_indicator_of_0_removes_an_infinite_term) {
    Var *x = positive("x", VAR_FIELD, 0);
    Expr *indicator = expr_binary(OP_LT, expr_number(0), x->expr);
    cr_assert_eq(expr_evaluate(expr_mul(expr_unary(OP_LOG, x->expr), indicator)), 0);
}

Test(algebra, the_box_cox_formula_takes_its_limit) {
    Var *rho = positive("rho", VAR_PARAMETER, 1);
    Expr *exponent = expr_sub(expr_number(1), rho->expr);
    Expr *utility = expr_div(expr_sub(expr_pow(expr_number(2), exponent), expr_number(1)), exponent);
    cr_assert_float_eq(expr_evaluate(utility), log(2), 1e-15);
}

Test(algebra, substitution_stops_at_a_binder) {
    Var *y = var_new(VAR_SHOCK, "y", (Pos){0});
    Expr *mean = expr_bind(OP_EXPECT, y, 1, &y->expr);
    cr_assert_eq(expr_substitute(expr_add(y->expr, mean), y, expr_number(3)), expr_add(expr_number(3), mean));
}

Test(algebra, ranges_decide_comparisons) {
    Var *x = positive("x", VAR_FIELD, 1);
    Expr *income = expr_add(x->expr, expr_unary(OP_EXP, var_new(VAR_SHOCK, "y", (Pos){0})->expr));
    cr_assert_eq(expr_range(expr_binary(OP_LT, expr_number(0), income)).lo, 1);
    Range open = expr_range(expr_binary(OP_LT, expr_number(1), income));
    cr_assert(open.lo == 0 && open.hi == 1);
}
