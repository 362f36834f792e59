/* Normal forms of sums and products, so that equal things cancel. */
#include "algebra/algebra.h"

#include <math.h>

/* A sum is a constant plus multiples of terms. */
typedef struct {
    Expr *term;
    double multiple;
} Summand;

typedef struct {
    double constant;
    VEC(Summand) summands;
} Sum;

/* A product is a coefficient times powers. */
typedef struct {
    Expr *base, *exponent;
} Factor;

typedef struct {
    double coefficient;
    VEC(Factor) factors;
} Product;

static Expr *normal_sum(Expr *e);

static bool is_whole(const Expr *e) {
    return e->op == OP_NUMBER && e->number == floor(e->number);
}

static bool is_product(const Expr *e) {
    return e->op == OP_MUL || e->op == OP_DIV || e->op == OP_POW || e->op == OP_NEG || e->op == OP_SQRT ||
           (e->op == OP_WEIGH && !e->bears_value);
}

static void put_summand(Sum *sum, Expr *term, double multiple);

/* Adds multiple*e, for `e` in normal form. Normalising nested products again would take exponential time. */
static void add_normal(Sum *sum, Expr *e, double multiple) {
    if (e->op == OP_NUMBER) {
        sum->constant += multiple * e->number;
    } else if (e->op == OP_ADD || e->op == OP_SUB) {
        add_normal(sum, e->args[0], multiple);
        add_normal(sum, e->args[1], e->op == OP_ADD ? multiple : -multiple);
    } else if (e->op == OP_NEG) {
        add_normal(sum, e->args[0], -multiple);
    } else if (e->op == OP_MUL && e->args[0]->op == OP_NUMBER) {
        add_normal(sum, e->args[1], multiple * e->args[0]->number);
    } else {
        put_summand(sum, e, multiple);
    }
}

/* A hash of a sum's terms that ignores their multiples, to tell unlike sums apart without allocating. */
static long sum_of_term_ids(const Expr *e) {
    if (e->op == OP_ADD || e->op == OP_SUB)
        return sum_of_term_ids(e->args[0]) + sum_of_term_ids(e->args[1]);
    if (e->op == OP_NEG || (e->op == OP_MUL && e->args[0]->op == OP_NUMBER))
        return sum_of_term_ids(e->args[e->arity - 1]);
    return e->op == OP_NUMBER ? 0 : e->id;
}

/* The number k for which the sum `a` is k times the sum `b`, as -1 - r is of 1 + r. Otherwise 0. */
static double ratio_of_sums(Expr *a, Expr *b) {
    Sum sums[2] = {{0}};
    if ((a->op != OP_ADD && a->op != OP_SUB) || (b->op != OP_ADD && b->op != OP_SUB) ||
        sum_of_term_ids(a) != sum_of_term_ids(b))
        return 0;
    add_normal(&sums[0], a, 1);
    add_normal(&sums[1], b, 1);
    if (!sums[0].summands.count || sums[0].summands.count != sums[1].summands.count)
        return 0;
    double ratio = sums[0].summands.items[0].multiple / sums[1].summands.items[0].multiple;
    vec_each (i, sums[0].summands) {
        Summand own = sums[0].summands.items[i], other = sums[1].summands.items[i];
        if (own.term != other.term || own.multiple != ratio * other.multiple)
            return 0;
    }
    return sums[0].constant == ratio * sums[1].constant ? ratio : 0;
}

static void put_factor(Product *product, Expr *base, Expr *exponent) {
    vec_each (i, product->factors) {
        Factor *factor = &product->factors.items[i];
        double ratio = factor->base == base ? 1 : is_whole(exponent) ? ratio_of_sums(base, factor->base) : 0;
        if (ratio != 0) {
            product->coefficient *= ratio == 1 ? 1 : pow(ratio, exponent->number);
            factor->exponent = normal_sum(expr_add(factor->exponent, exponent));
            return;
        }
    }
    vec_push(&product->factors, (Factor){base, exponent});
    for (Factor *f = &product->factors.items[product->factors.count - 1];
         f > product->factors.items && f[-1].base->id > base->id; f--) {
        f[0] = f[-1];
        f[-1] = (Factor){base, exponent};
    }
}

static bool looks_negative(const Expr *e) {
    if (e->op == OP_MUL || e->op == OP_DIV)
        return looks_negative(e->args[0]);
    return e->op == OP_NEG || (e->op == OP_NUMBER && e->number < 0);
}

static Expr *product_expr(const Product *product) {
    Expr *numerator = expr_number(fabs(product->coefficient));
    Expr *denominator = expr_number(1);
    vec_each (i, product->factors) {
        Factor factor = product->factors.items[i];
        if (is_whole(factor.exponent) && looks_negative(factor.exponent))
            denominator = expr_mul(denominator, expr_pow(factor.base, expr_neg(factor.exponent)));
        else
            numerator = expr_mul(numerator, expr_pow(factor.base, factor.exponent));
    }
    Expr *size = expr_is(numerator, 0) ? numerator : expr_div(numerator, denominator);
    return product->coefficient < 0 ? expr_neg(size) : size;
}

static void multiply(Product *product, Expr *e, Expr *exponent);

/* (x*y)^p is x^p * y^p only where x >= 0, so the factors of unknown sign stay under one power. A factor that
 * already has a fractional power cannot be negative. */
static void multiply_by_root(Product *product, Expr *e, Expr *exponent) {
    Product inside = {.coefficient = 1};
    multiply(&inside, e, expr_number(1));
    Product unknown_sign = {.coefficient = inside.coefficient};
    vec_each (i, inside.factors) {
        Factor factor = inside.factors.items[i];
        if (!is_whole(factor.exponent) || expr_range(factor.base).lo >= 0)
            put_factor(product, factor.base, normal_sum(expr_mul(factor.exponent, exponent)));
        else
            vec_push(&unknown_sign.factors, factor);
    }
    Expr *rest = product_expr(&unknown_sign);
    if (!expr_is(rest, 1))
        put_factor(product, rest, exponent);
}

static void multiply(Product *product, Expr *e, Expr *exponent) {
    if (e->op == OP_NUMBER && exponent->op == OP_NUMBER) {
        product->coefficient *= pow(e->number, exponent->number);
    } else if (!is_product(e)) {
        put_factor(product, e, exponent);
    } else if (!is_whole(exponent)) {
        multiply_by_root(product, e, exponent);
    } else if (e->op == OP_NEG) {
        product->coefficient *= pow(-1, exponent->number);
        multiply(product, e->args[0], exponent);
    } else if (e->op == OP_POW || e->op == OP_SQRT) {
        Expr *own = e->op == OP_POW ? e->args[1] : expr_number(0.5);
        Expr *total = expr_is(exponent, 1) ? own : normal_sum(expr_mul(own, exponent));
        if (is_whole(total) && !is_whole(own))
            put_factor(product, e->args[0], total);
        else
            multiply(product, e->args[0], total);
    } else {
        multiply(product, e->args[0], exponent);
        multiply(product, e->args[1], e->op == OP_DIV ? expr_neg(exponent) : exponent);
    }
}

static void put_summand(Sum *sum, Expr *term, double multiple) {
    vec_each (i, sum->summands)
        if (sum->summands.items[i].term == term) {
            sum->summands.items[i].multiple += multiple;
            return;
        }
    vec_push(&sum->summands, (Summand){term, multiple});
    for (Summand *s = &sum->summands.items[sum->summands.count - 1];
         s > sum->summands.items && s[-1].term->id > term->id; s--) {
        s[0] = s[-1];
        s[-1] = (Summand){term, multiple};
    }
}

static void add(Sum *sum, Expr *e, double multiple) {
    if (is_product(e)) {
        Product product = {.coefficient = 1};
        multiply(&product, e, expr_number(1));
        multiple *= product.coefficient;
        product.coefficient = 1;
        e = product_expr(&product);
    }
    if (e->op == OP_NUMBER) {
        sum->constant += multiple * e->number;
    } else if (e->op == OP_ADD || e->op == OP_SUB) {
        add(sum, e->args[0], multiple);
        add(sum, e->args[1], e->op == OP_ADD ? multiple : -multiple);
    } else {
        put_summand(sum, e, multiple);
    }
}

static Expr *scaled(Expr *term, double multiple) {
    if (term->op == OP_DIV)
        return expr_div(scaled(term->args[0], multiple), term->args[1]);
    return expr_mul(expr_number(multiple), term);
}

/* Positive terms come first, as a person would write them. */
static Expr *normal_sum(Expr *e) {
    Sum sum = {0};
    add(&sum, e, 1);
    vec_push(&sum.summands, (Summand){expr_number(1), sum.constant});
    Expr *total = expr_number(0);
    for (int sign = 1; sign >= -1; sign -= 2)
        vec_each (i, sum.summands) {
            Summand summand = sum.summands.items[i];
            if (sign * summand.multiple > 0 || (sign > 0 && isnan(summand.multiple)))
                total = expr_binary(sign > 0 ? OP_ADD : OP_SUB, total,
                                    scaled(summand.term, sign * summand.multiple));
        }
    return total;
}

static Expr *normalise(Expr *e, void *context) {
    (void)context;
    return e->op == OP_ADD || e->op == OP_SUB || is_product(e) ? normal_sum(e) : e;
}

Expr *expr_simplify(Expr *e) {
    return expr_rewrite(e, normalise, NULL);
}

Exprs expr_terms(Expr *e, Vars vars) {
    Exprs terms = {0};
    if (e->op == OP_ADD || e->op == OP_SUB || e->op == OP_NEG) {
        if (e->op != OP_NEG)
            terms = expr_terms(e->args[0], vars);
        Exprs last = expr_terms(e->args[e->arity - 1], vars);
        vec_each (i, last)
            vec_push(&terms, e->op == OP_ADD ? last.items[i] : expr_neg(last.items[i]));
        return terms;
    }
    int sides = e->op == OP_MUL || e->op == OP_WEIGH ? 2 : e->op == OP_DIV ? 1 : 0;
    for (int side = 0; side < sides; side++) {
        if (!expr_depends_any(e->args[side], vars) || expr_depends_any(e->args[1 - side], vars))
            continue;
        terms = expr_terms(e->args[side], vars);
        vec_each (i, terms) {
            Expr *args[] = {e->args[0], e->args[1]};
            args[side] = terms.items[i];
            terms.items[i] = expr_rebuild(e, args);
        }
        return terms;
    }
    vec_push(&terms, e);
    return terms;
}

Expr *expr_sum(Exprs terms) {
    Expr *total = expr_number(0);
    vec_each (i, terms)
        total = expr_add(total, terms.items[i]);
    return total;
}
