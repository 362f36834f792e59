#include "algebra/algebra.h"

#include <math.h>

#define EVALUATOR(name, formula)                                                                             \
    static double evaluate_##name(const double *x) {                                                         \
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
EVALUATOR(share, (x[0] < x[1] ? exp(logit_gap(x)) : 1) / (1 + exp(logit_gap(x))))
EVALUATOR(first, x[0])

static const Operator operators[OP_COUNT] = {
    [OP_NUMBER] = {"number", 0, BINDS_ATOM, false, NULL, NULL, NULL},
    [OP_VAR] = {"variable", 0, BINDS_ATOM, false, NULL, NULL, NULL},
    [OP_NEG] = {"-", 1, BINDS_SIGN, false, "-", NULL, evaluate_neg},
    [OP_ADD] = {"+", 2, BINDS_SUM, false, "+", NULL, evaluate_add},
    [OP_SUB] = {"-", 2, BINDS_SUM, false, "-", NULL, evaluate_sub},
    [OP_MUL] = {"*", 2, BINDS_PRODUCT, false, "*", NULL, evaluate_mul},
    [OP_DIV] = {"/", 2, BINDS_PRODUCT, false, "/", NULL, evaluate_div},
    [OP_POW] = {"^", 2, BINDS_POWER, false, "pow", "ddsl_pow_block", evaluate_pow},
    [OP_LT] = {"<", 2, BINDS_COMPARISON, false, "<", NULL, evaluate_lt},
    [OP_LE] = {"<=", 2, BINDS_COMPARISON, false, "<=", NULL, evaluate_le},
    [OP_EQ] = {"==", 2, BINDS_COMPARISON, false, "==", NULL, evaluate_eq},
    [OP_NE] = {"!=", 2, BINDS_COMPARISON, false, "!=", NULL, evaluate_ne},
    [OP_AND] = {"and", 2, BINDS_AND, false, "&&", NULL, evaluate_and},
    [OP_OR] = {"or", 2, BINDS_OR, false, "||", NULL, evaluate_or},
    [OP_NOT] = {"not", 1, 0, false, "!", NULL, evaluate_not},
    [OP_LOG] = {"log", 1, 0, true, "log", "ddsl_log_block", evaluate_log},
    [OP_EXP] = {"exp", 1, 0, true, "exp", "ddsl_exp_block", evaluate_exp},
    [OP_SQRT] = {"sqrt", 1, 0, true, "sqrt", NULL, evaluate_sqrt},
    [OP_ABS] = {"abs", 1, 0, true, "fabs", NULL, evaluate_abs},
    [OP_MIN] = {"min", 2, 0, true, "ddsl_min", NULL, evaluate_min},
    [OP_MAX] = {"max", 2, 0, true, "ddsl_max", NULL, evaluate_max},
    [OP_LOG1P] = {"log1p", 1, 0, true, "log1p", "ddsl_log1p_block", evaluate_log1p},
    [OP_EXPM1] = {"expm1", 1, 0, true, "expm1", "ddsl_expm1_block", evaluate_expm1},
    [OP_TANH] = {"tanh", 1, 0, true, "tanh", "ddsl_tanh_block", evaluate_tanh},
    [OP_FLOOR] = {"floor", 1, 0, true, "floor", NULL, evaluate_floor},
    [OP_CEIL] = {"ceil", 1, 0, true, "ceil", NULL, evaluate_ceil},
    [OP_IFELSE] = {"ifelse", 3, 0, true, "ddsl_ifelse", NULL, evaluate_ifelse},
    [OP_NORMAL_CDF] = {"normal_cdf", 1, 0, true, "ddsl_normal_cdf", "ddsl_normal_cdf_block",
                       evaluate_normal_cdf},
    [OP_BOX_COX] = {"box_cox", 2, 0, false, "ddsl_box_cox", "ddsl_box_cox_block", evaluate_box_cox},
    [OP_WEIGH] = {"*", 2, BINDS_PRODUCT, false, "ddsl_weigh", NULL, evaluate_weigh},
    [OP_BLEND] = {"*", 2, BINDS_PRODUCT, false, "ddsl_blend", NULL, evaluate_blend},
    [OP_GUARD] = {"provided", 2, 0, false, "ddsl_guard", NULL, evaluate_guard},
    [OP_BEST] = {"best", 3, 0, false, NULL, NULL, evaluate_best},
    [OP_SHARE] = {"share", 3, 0, false, NULL, NULL, evaluate_share},
    [OP_GAP] = {"gap", 3, 0, false, "ddsl_logit_gap", NULL, logit_gap},
    [OP_HOLD] = {"held", 1, 0, false, NULL, NULL, evaluate_first},
    [OP_SLOPED] = {"sloped", 3, 0, false, NULL, NULL, evaluate_first},
    [OP_NAMED] = {"named", 1, 0, false, NULL, NULL, evaluate_first},
    [OP_AT] = {"entry", 3, 0, false, "ddsl_at", NULL, NULL},
    [OP_SIZE] = {"size", 1, 0, false, NULL, NULL, NULL},
    [OP_COLUMNS] = {"columns", 1, 0, false, NULL, NULL, NULL},
    [OP_POSITION] = {"position", 2, 0, false, "ddsl_position", NULL, NULL},
    [OP_CELL] = {"cell", 2, 0, false, "ddsl_cell", NULL, NULL},
    [OP_DECISION] = {"V", -1, 0, false, NULL, NULL, NULL},
    [OP_NEXT] = {"V[>]", -1, 0, false, NULL, NULL, NULL},
    [OP_EXPECT] = {"E", 1, 0, false, NULL, NULL, NULL},
    [OP_MAXIMISE] = {"max", 1, 0, false, NULL, NULL, NULL},
    [OP_CHOOSE] = {"max", 2, 0, false, NULL, NULL, NULL},
    [OP_TOTAL] = {"sum", 1, 0, false, NULL, NULL, NULL},
    [OP_AGGREGATE] = {"AGGREGATE", -1, 0, false, NULL, NULL, NULL},
    [OP_AGGREGATE_OVER] = {"AGGREGATE", 3, 0, false, NULL, NULL, NULL},
    [OP_OPTIONS] = {"options", 1, 0, false, NULL, NULL, NULL},
    [OP_LIST] = {"list", -1, 0, false, NULL, NULL, NULL},
    [OP_DERIVATIVE] = {"derivative", 2, 0, false, NULL, NULL, NULL},
    [OP_SUM] = {"sum", 2, 0, false, NULL, NULL, NULL},
    [OP_LARGEST] = {"largest", 3, 0, false, NULL, NULL, NULL},
    [OP_PICK] = {"pick", 4, 0, false, NULL, NULL, NULL},
    [OP_SCREEN] = {"screen", -1, 0, false, NULL, NULL, NULL},
    [OP_RECALL] = {"recall", -1, 0, false, NULL, NULL, NULL},
    [OP_READ] = {"read", 2, 0, false, NULL, NULL, NULL},
    [OP_STORED] = {"stored", 2, 0, false, NULL, NULL, NULL},
    [OP_ROW] = {"row", 2, 0, false, NULL, NULL, NULL},
    [OP_SEARCH] = {"search", -1, 0, false, NULL, NULL, NULL},
    [OP_OUTLINE] = {"outline", 3, 0, false, NULL, NULL, NULL},
};

const Operator *operator_of(Op op) {
    return &operators[op];
}

Op operator_named(const char *name) {
    for (int op = 0; op < OP_COUNT; op++)
        if (operators[op].callable && same_string(operators[op].name, name))
            return (Op)op;
    return OP_COUNT;
}
