/* The one printer of C expressions. */
#include "algebra/algebra.h"
#include "emit/body.h"

static const char *bracketed(const Value *operand, int least) {
    return operand->precedence < least ? format("(%s)", operand->text) : operand->text;
}

/* A comparison is an int in C, which would make a quotient whole. */
static Value as_number(Value operand) {
    if (operand.precedence > BINDS_COMPARISON)
        return operand;
    return (Value){.text = format("(%s ? 1.0 : 0.0)", bracketed(&operand, BINDS_COMPARISON)),
                   .precedence = BINDS_ATOM};
}

static Value as_condition(Value operand) {
    if (operand.precedence <= BINDS_COMPARISON)
        return operand;
    return (Value){.text = format("%s != 0", operand.text), .precedence = BINDS_COMPARISON};
}

static Value c_call(const Expr *e, const Value *operands) {
    Strings texts = {0};
    for (int i = 0; i < e->arity; i++) {
        bool is_test = i == 0 && (e->op == OP_IFELSE || e->op == OP_GUARD);
        bool is_list = i == 0 && op_has(e->op, TAKES_ARRAY);
        vec_push(&texts, is_list ? format("&%s", operands[i].text)
                                 : (is_test ? as_condition : as_number)(operands[i]).text);
    }
    return (Value){.text = format("%s(%s)", operator_of(e->op)->c_name, join(texts, ", ")),
                   .precedence = BINDS_ATOM};
}

Value c_formula(const Expr *e, const Value *operands) {
    const Operator *row = operator_of(e->op);
    Value result = {.precedence = row->precedence};
    Value a = as_number(operands[0]);
    Value b = as_number(operands[e->arity - 1]);
    if (e->op == OP_SIZE || e->op == OP_COLUMNS) {
        result = (Value){.text = format("(double)%s.%s", a.text, row->name), .precedence = BINDS_SIGN};
    } else if (e->op == OP_NOT) {
        a = as_condition(operands[0]);
        result = (Value){.text = format("!(%s)", a.text), .precedence = BINDS_COMPARISON};
    } else if (e->op == OP_AND || e->op == OP_OR) {
        a = as_condition(operands[0]);
        b = as_condition(operands[1]);
        result.text =
            format("%s %s %s", bracketed(&a, BINDS_COMPARISON), row->c_name, bracketed(&b, BINDS_COMPARISON));
    } else if (e->op == OP_NEG) {
        result.text = format("-%s", bracketed(&a, BINDS_ATOM));
    } else if (op_has(e->op, ARITHMETIC | COMPARISON) && e->op != OP_WEIGH) {
        result.text = format("%s %s %s", bracketed(&a, row->precedence), row->c_name,
                             bracketed(&b, row->precedence + 1));
    } else {
        result = c_call(e, operands);
    }
    return result;
}
