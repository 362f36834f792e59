/* Numerical evaluation inside the generator, for calibrations and checks. */
#include "algebra/algebra.h"
#include "base/base.h"
#include "ddsl/members.h"

#include <math.h>

static double entry(const Var *array, double row, double column) {
    bool inside = array->entries && row >= 0 && row < array->rows && column >= 0 && column < array->columns;
    return inside ? array->entries[(ptrdiff_t)row * array->columns + (ptrdiff_t)column] : NAN;
}

static double position(const Var *list, double x) {
    return list->entries ? (double)ddsl_position_in_list(list->rows, list->entries, x) : NAN;
}

static double apply(const Expr *e, const double *operands) {
    const Var *array = e->args[0]->op == OP_VAR ? e->args[0]->var : NULL;
    if (operator_of(e->op)->evaluate)
        return operator_of(e->op)->evaluate(operands);
    if (!array)
        return NAN;
    switch (e->op) {
    case OP_AT: return entry(array, operands[1], operands[2]);
    case OP_SIZE: return array->rows;
    case OP_COLUMNS: return array->columns;
    case OP_POSITION: return position(array, operands[1]);
    default: return NAN;
    }
}

static double evaluate(Map *known, const Expr *e) {
    if (e->op == OP_NUMBER || e->op == OP_VAR)
        return e->var ? e->var->value : e->number;
    if (e->arity == 0 || e->arity > 3)
        return NAN;
    const double *found = map_get(known, e);
    if (found)
        return *found;
    double operands[3] = {0};
    for (int i = 0; i < e->arity; i++)
        operands[i] = evaluate(known, e->args[i]);
    double value = apply(e, operands);
    map_put(known, e, arena_copy(&value, sizeof value));
    return value;
}

double expr_evaluate(Expr *e) {
    return evaluate(&(Map){0}, e);
}
