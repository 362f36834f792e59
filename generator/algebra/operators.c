/* One row for each operator, and numerical evaluation inside the generator. */
#include "algebra/algebra.h"
#include "ddsl/members.h"

#include <math.h>

#define EVALUATOR(name, formula)                                                                             \
    static double evaluate_##name(const double *x) {                                                         \
        return (formula);                                                                                    \
    }

#define DERIVATIVE(name, formula)                                                                            \
    static Expr *derive_##name(Expr *e, Expr *x) {                                                           \
        Expr *one = expr_number(1);                                                                          \
        (void)e, (void)x, (void)one;                                                                         \
        return (formula);                                                                                    \
    }

static double logit_gap(const double *x) {
    return x[2] == 0 || x[0] == -INFINITY || x[1] == -INFINITY ? -INFINITY : -fabs(x[0] - x[1]) / x[2];
}

EVALUATOR(neg, -x[0])
EVALUATOR(add, x[0] + x[1])
EVALUATOR(sub, x[0] - x[1])
EVALUATOR(mul, x[0] * x[1])
EVALUATOR(div, x[0] / x[1])
EVALUATOR(pow, pow(x[0], x[1]))
EVALUATOR(lt, x[0] < x[1])
EVALUATOR(le, x[0] <= x[1])
EVALUATOR(eq, x[0] == x[1])
EVALUATOR(ne, x[0] != x[1])
EVALUATOR(and, x[0] != 0 && x[1] != 0)
EVALUATOR(or, x[0] != 0 || x[1] != 0)
EVALUATOR(not, x[0] == 0)
EVALUATOR(log, log(x[0]))
EVALUATOR(exp, exp(x[0]))
EVALUATOR(sqrt, sqrt(x[0]))
EVALUATOR(abs, fabs(x[0]))
EVALUATOR(min, x[0] < x[1] || isnan(x[0]) ? x[0] : x[1])
EVALUATOR(max, x[0] > x[1] || isnan(x[0]) ? x[0] : x[1])
EVALUATOR(log1p, log1p(x[0]))
EVALUATOR(expm1, expm1(x[0]))
EVALUATOR(tanh, tanh(x[0]))
EVALUATOR(floor, floor(x[0]))
EVALUATOR(ceil, ceil(x[0]))
EVALUATOR(ifelse, x[0] != 0 ? x[1] : x[2])
EVALUATOR(normal_cdf, erfc(-x[0] / sqrt(2)) / 2)
EVALUATOR(box_cox, x[1] == 0 ? log(x[0]) : expm1(x[1] * log(x[0])) / x[1])
EVALUATOR(weigh, x[0] == 0 ? 0 : x[0] * x[1])
EVALUATOR(blend, x[0] != 0 && x[1] == -INFINITY ? x[1] : evaluate_weigh(x))
EVALUATOR(guard, x[0] != 0 ? x[1] : -INFINITY)
EVALUATOR(best, evaluate_max(x) + x[2] * log1p(exp(logit_gap(x))))
EVALUATOR(logit, (x[0] < x[1] ? exp(logit_gap(x)) : 1) / (1 + exp(logit_gap(x))))
EVALUATOR(first, x[0])

DERIVATIVE(log, expr_div(one, x))
DERIVATIVE(sqrt, expr_div(expr_number(0.5), e))
DERIVATIVE(abs, expr_ifelse(expr_binary(OP_LT, x, expr_number(0)), expr_number(-1), one))
DERIVATIVE(log1p, expr_div(one, expr_add(one, x)))
DERIVATIVE(expm1, expr_add(e, one))
DERIVATIVE(tanh, expr_sub(one, expr_mul(e, e)))
DERIVATIVE(normal_cdf, expr_mul(expr_number(1 / sqrt(8 * atan(1))),
                                expr_unary(OP_EXP, expr_mul(expr_number(-0.5), expr_mul(x, x)))))

enum {
    FROM_TABLES = FORM_TABLES | FORM_INLINED | FORM_KERNEL,
    FROM_LOOPS = FORM_LOOPS | FROM_TABLES,
    ANY_FORM = FORM_MODEL | FROM_LOOPS,
    UNTIL_LOOPS = FORM_MODEL | FORM_LOOPS,
    UNTIL_TABLES = UNTIL_LOOPS | FORM_TABLES,
    UNTIL_INLINED = UNTIL_TABLES | FORM_INLINED,
    TEST = CONDITION | KINKED | STEPWISE | JUMPS,
    LOOK_UP = TAKES_ARRAY | KINKED | STEPWISE,
    TABLE_CALL = READS_TABLE | HAS_REF | KINKED | BLOCK_CALL,
};

/* A function that a model may call, which C computes under `c_name`. */
#define FUNCTION(name, arity, traits, c_name)                                                                \
#name, arity, 0, ANY_FORM, CALLABLE | (traits), evaluate_##name, c_name

static const Operator operators[OP_COUNT] = {
    [OP_NUMBER] = {"number", 0, BINDS_ATOM, .forms = ANY_FORM},
    [OP_VAR] = {"variable", 0, BINDS_ATOM, .forms = ANY_FORM},
    [OP_NEG] = {"-", 1, BINDS_SIGN, ANY_FORM, 0, evaluate_neg, "-", .inverse = OP_NEG},
    [OP_ADD] = {"+", 2, BINDS_SUM, ANY_FORM, ARITHMETIC, evaluate_add, .c_name = "+"},
    [OP_SUB] = {"-", 2, BINDS_SUM, ANY_FORM, ARITHMETIC, evaluate_sub, .c_name = "-"},
    [OP_MUL] = {"*", 2, BINDS_PRODUCT, ANY_FORM, ARITHMETIC, evaluate_mul, .c_name = "*"},
    [OP_DIV] = {"/", 2, BINDS_PRODUCT, ANY_FORM, ARITHMETIC, evaluate_div, .c_name = "/"},
    [OP_POW] = {"^", 2, BINDS_POWER, ANY_FORM, 0, evaluate_pow, "pow", .c_block = "ddsl_pow_block"},
    [OP_LT] = {"<", 2, BINDS_COMPARISON, ANY_FORM, COMPARISON | TEST, evaluate_lt, .c_name = "<"},
    [OP_LE] = {"<=", 2, BINDS_COMPARISON, ANY_FORM, COMPARISON | TEST, evaluate_le, .c_name = "<="},
    [OP_EQ] = {"==", 2, BINDS_COMPARISON, ANY_FORM, COMPARISON | TEST, evaluate_eq, .c_name = "=="},
    [OP_NE] = {"!=", 2, BINDS_COMPARISON, ANY_FORM, COMPARISON | TEST, evaluate_ne, .c_name = "!="},
    [OP_AND] = {"and", 2, BINDS_AND, ANY_FORM, TEST, evaluate_and, .c_name = "&&"},
    [OP_OR] = {"or", 2, BINDS_OR, ANY_FORM, TEST, evaluate_or, .c_name = "||"},
    [OP_NOT] = {"not", 1, 0, ANY_FORM, TEST, evaluate_not, .c_name = "!"},
    [OP_LOG] = {FUNCTION(log, 1, INCREASING, "log"), "ddsl_log_block", derive_log, OP_EXP},
    [OP_EXP] = {FUNCTION(exp, 1, INCREASING, "exp"), "ddsl_exp_block", .inverse = OP_LOG},
    [OP_SQRT] = {FUNCTION(sqrt, 1, INCREASING, "sqrt"), .derivative = derive_sqrt},
    [OP_ABS] = {FUNCTION(abs, 1, KINKED, "fabs"), .derivative = derive_abs},
    [OP_MIN] = {FUNCTION(min, 2, KINKED, "ddsl_min"), .c_block = NULL},
    [OP_MAX] = {FUNCTION(max, 2, KINKED, "ddsl_max"), .c_block = NULL},
    [OP_LOG1P] = {FUNCTION(log1p, 1, INCREASING, "log1p"), "ddsl_log1p_block", derive_log1p, OP_EXPM1},
    [OP_EXPM1] = {FUNCTION(expm1, 1, INCREASING, "expm1"), "ddsl_expm1_block", derive_expm1, OP_LOG1P},
    [OP_TANH] = {FUNCTION(tanh, 1, INCREASING, "tanh"), "ddsl_tanh_block", .derivative = derive_tanh},
    [OP_FLOOR] = {FUNCTION(floor, 1, INCREASING | KINKED | STEPWISE | JUMPS, "floor"), .c_block = NULL},
    [OP_CEIL] = {FUNCTION(ceil, 1, INCREASING | KINKED | STEPWISE | JUMPS, "ceil"), .c_block = NULL},
    [OP_IFELSE] = {FUNCTION(ifelse, 3, KINKED, "ddsl_ifelse"), .c_block = NULL},
    [OP_NORMAL_CDF] = {FUNCTION(normal_cdf, 1, INCREASING, "ddsl_normal_cdf"), "ddsl_normal_cdf_block",
                       .derivative = derive_normal_cdf},
    [OP_BOX_COX] = {"box_cox", 2, 0, ANY_FORM, 0, evaluate_box_cox, "ddsl_box_cox",
                    .c_block = "ddsl_box_cox_block"},
    [OP_WEIGH] = {"*", 2, BINDS_PRODUCT, ANY_FORM, ARITHMETIC, evaluate_weigh, .c_name = "ddsl_weigh"},
    [OP_BLEND] = {"*", 2, BINDS_PRODUCT, FROM_TABLES, 0, evaluate_blend, .c_name = "ddsl_blend"},
    [OP_GUARD] = {"provided", 2, 0, ANY_FORM, IS_VALUE, evaluate_guard, .c_name = "ddsl_guard"},
    [OP_BEST] = {"best", 3, 0, UNTIL_INLINED, KINKED, .evaluate = evaluate_best},
    [OP_LOGIT] = {"logit", 3, 0, UNTIL_INLINED, .evaluate = evaluate_logit},
    [OP_LOGIT_GAP] = {"logit_gap", 3, 0, FROM_TABLES, 0, logit_gap, .c_name = "ddsl_logit_gap"},
    [OP_STOP_GRADIENT] = {"stop_gradient", 1, 0, UNTIL_INLINED, ANNOTATION | STEPWISE,
                          .evaluate = evaluate_first},
    [OP_WITH_SLOPE] = {"with_slope", 3, 0, UNTIL_INLINED, ANNOTATION, .evaluate = evaluate_first},
    [OP_NAMED] = {"named", 1, 0, UNTIL_INLINED, ANNOTATION | HAS_REF, .evaluate = evaluate_first},
    [OP_EGM_VALUE] = {"egm_value", 2, 0, FORM_TABLES | FORM_INLINED, ANNOTATION, .evaluate = evaluate_first},
    [OP_AT] = {"entry", 3, 0, ANY_FORM, LOOK_UP, .c_name = "ddsl_at"},
    [OP_SIZE] = {"size", 1, 0, ANY_FORM, .traits = LOOK_UP},
    [OP_COLUMNS] = {"columns", 1, 0, ANY_FORM, .traits = LOOK_UP},
    [OP_POSITION] = {"position", 2, 0, ANY_FORM, LOOK_UP, .c_name = "ddsl_position"},
    [OP_CELL] = {"cell", 2, 0, FROM_LOOPS, LOOK_UP, .c_name = "ddsl_cell"},
    [OP_CORNER] = {"corner", 2, 0, FORM_TABLES | FORM_INLINED, STEPWISE, .evaluate = evaluate_add},
    [OP_DECISION] = {"V", -1, 0, UNTIL_TABLES, .traits = IS_VALUE | KINKED | HAS_REF},
    [OP_NEXT] = {"V[>]", -1, 0, UNTIL_TABLES, .traits = IS_VALUE | KINKED | HAS_REF},
    [OP_EXPECT] = {"E", 1, .forms = FORM_MODEL},
    [OP_MAXIMISE] = {"max", 1, .forms = UNTIL_LOOPS},
    [OP_CHOOSE] = {"max", 2, .forms = FORM_MODEL},
    [OP_TOTAL] = {"sum", 1, .forms = FORM_MODEL},
    [OP_AGGREGATE] = {"AGGREGATE", -1, .forms = FORM_MODEL},
    [OP_AGGREGATE_OVER] = {"AGGREGATE", 3, .forms = FORM_MODEL},
    [OP_OPTIONS] = {"options", 1, .forms = FORM_MODEL},
    [OP_LIST] = {"list", -1, .forms = 0},
    [OP_DERIVATIVE] = {"derivative", 2, 0, FORM_TABLES | FORM_INLINED, .traits = HAS_REF},
    [OP_SUM] = {"sum", 2, 0, FROM_LOOPS, .traits = REDUCTION},
    [OP_LARGEST] = {"largest", 3, 0, FROM_LOOPS, .traits = REDUCTION | KINKED},
    [OP_PICK] = {"pick", 4, 0, FROM_LOOPS, .traits = REDUCTION},
    [OP_PRUNE] = {"prune", -1, 0, FORM_INLINED | FORM_KERNEL, .traits = BLOCK_CALL | HAS_REF},
    [OP_READ] = {"read", 2, 0, FROM_TABLES, .traits = TABLE_CALL},
    [OP_STORED] = {"stored", 2, 0, FROM_TABLES, .traits = READS_TABLE | HAS_REF | KINKED | STEPWISE},
    [OP_ROW] = {"row", 2, 0, FORM_INLINED | FORM_KERNEL, .traits = TABLE_CALL},
    [OP_SEARCH] = {"search", -1, 0, FROM_TABLES, .traits = TABLE_CALL},
    [OP_VALUE_BOUNDS] = {"value_bounds", 3, 0, FORM_INLINED | FORM_KERNEL, .traits = TABLE_CALL},
};

const Operator *operator_of(Op op) {
    return &operators[op];
}

bool op_has(Op op, int traits) {
    return operators[op].traits & traits;
}

Op operator_named(const char *name) {
    for (int op = 0; op < OP_COUNT; op++)
        if (op_has((Op)op, CALLABLE) && same_string(operators[op].name, name))
            return (Op)op;
    return OP_COUNT;
}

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
    const double *found = map_get(known, e);
    if (found)
        return *found;
    if (e->op == OP_NUMBER || e->op == OP_VAR)
        return e->var ? e->var->value : e->number;
    if (e->arity == 0 || e->arity > 3)
        return NAN;
    double operands[3] = {0};
    for (int i = 0; i < e->arity; i++)
        operands[i] = evaluate(known, e->args[i]);
    double value = apply(e, operands);
    map_put(known, e, arena_copy(&value, sizeof value));
    return value;
}

double expr_evaluate_at(Expr *e, Vars vars, const double *values) {
    Map known = {0};
    vec_each (i, vars)
        map_put(&known, vars.items[i]->expr, (void *)&values[i]);
    return evaluate(&known, e);
}

double expr_evaluate(Expr *e) {
    return expr_evaluate_at(e, (Vars){0}, NULL);
}
