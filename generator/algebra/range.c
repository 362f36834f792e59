/* Interval arithmetic: what holds for every calibration and state. */
#include "algebra/algebra.h"

#include <math.h>

static const Range anything = {-INFINITY, INFINITY, true, true};
static const Range not_negative = {0, INFINITY, false, true};

static Range hull(Range a, Range b) {
    Range lower = a.lo < b.lo || (a.lo == b.lo && !a.lo_open) ? a : b;
    Range upper = a.hi > b.hi || (a.hi == b.hi && !a.hi_open) ? a : b;
    return (Range){lower.lo, upper.hi, lower.lo_open, upper.hi_open};
}

static Range negated(Range a) {
    return (Range){-a.hi, -a.lo, a.hi_open, a.lo_open};
}

static Range added(Range a, Range b) {
    return (Range){a.lo + b.lo, a.hi + b.hi, a.lo_open || b.lo_open, a.hi_open || b.hi_open};
}

static bool is_positive(Range a) {
    return a.lo > 0 || (a.lo == 0 && a.lo_open);
}

static Range multiplied(Range a, Range b) {
    Range product = {0};
    for (int corner = 0; corner < 4; corner++) {
        double x = corner & 1 ? a.hi : a.lo;
        double y = corner & 2 ? b.hi : b.lo;
        double value = x == 0 || y == 0 ? 0 : x * y;
        Range point = {value, value, isinf(value), isinf(value)};
        product = corner ? hull(product, point) : point;
    }
    product.lo_open |= product.lo == 0 && is_positive(a) && is_positive(b);
    return product;
}

static Range reciprocal(Range a) {
    if (a.lo < 0)
        return a.hi <= 0 ? negated(reciprocal(negated(a))) : anything;
    return (Range){1 / a.hi, 1 / fabs(a.lo), a.hi_open, a.lo_open};
}

static Range increasing_image(Op op, Range a) {
    double (*function)(const double *) = operator_of(op)->evaluate;
    bool strictly = !op_has(op, STEPWISE);
    double lo = function(&a.lo);
    return (Range){isnan(lo) ? function(&(double){op == OP_LOG1P ? -1 : 0}) : lo, function(&a.hi),
                   strictly && a.lo_open && !isnan(lo), strictly && a.hi_open};
}

static Range larger(Range a, Range b) {
    Range range = hull(a, b);
    range.lo = fmax(a.lo, b.lo);
    range.lo_open = a.lo > b.lo ? a.lo_open : b.lo_open;
    return range;
}

static Range power(Range base, Range exponent) {
    if (base.lo >= 0)
        return (Range){0, INFINITY, is_positive(base), true};
    bool is_number = exponent.lo == exponent.hi;
    return is_number && fabs(fmod(exponent.lo, 2)) != 1 ? not_negative : anything;
}

static Range compared(Op op, Range a, Range b) {
    Range margin = added(b, negated(a));
    bool holds = op == OP_LT ? is_positive(margin) : margin.lo >= 0;
    bool fails = op == OP_LT ? margin.hi <= 0 : is_positive(negated(margin));
    return (Range){holds, !fails, false, false};
}

static Range combine(const Expr *e, const Range *of) {
    switch (e->op) {
    case OP_NEG: return negated(of[0]);
    case OP_ADD: return added(of[0], of[1]);
    case OP_SUB: return added(of[0], negated(of[1]));
    case OP_MUL:
    case OP_WEIGH: return multiplied(of[0], of[1]);
    case OP_DIV: return multiplied(of[0], reciprocal(of[1]));
    case OP_POW: return power(of[0], of[1]);
    case OP_LT:
    case OP_LE: return compared(e->op, of[0], of[1]);
    case OP_ABS: return not_negative;
    case OP_MAX: return larger(of[0], of[1]);
    case OP_MIN: return negated(larger(negated(of[0]), negated(of[1])));
    case OP_IFELSE: return hull(of[1], of[2]);
    case OP_AT: return of[0];
    default:
        if (op_has(e->op, ANNOTATION))
            return of[0];
        if (expr_is_condition(e))
            return (Range){0, 1, false, false};
        return op_has(e->op, INCREASING) ? increasing_image(e->op, of[0]) : anything;
    }
}

static Range range_of(Map *known, const Expr *e) {
    if (e->op == OP_NUMBER)
        return (Range){e->number, e->number, false, false};
    if (e->op == OP_VAR)
        return e->var->range;
    if (!operator_of(e->op)->evaluate && e->op != OP_AT)
        return anything;
    const Range *found = map_get(known, e);
    if (found)
        return *found;
    Range operands[3] = {{0}};
    for (int i = 0; i < e->arity; i++)
        operands[i] = range_of(known, e->args[i]);
    Range range = combine(e, operands);
    if (!(range.lo <= range.hi))
        range = anything;
    map_put(known, e, arena_copy(&range, sizeof range));
    return range;
}

Range expr_range(Expr *e) {
    return range_of(&(Map){0}, e);
}
