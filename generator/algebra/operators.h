/* One row for each operator: how it is spelt, evaluated and written in C. */
#ifndef ALGEBRA_OPERATORS_H
#define ALGEBRA_OPERATORS_H

#include "algebra/expr.h"

enum {
    BINDS_OR = 1,
    BINDS_AND,
    BINDS_COMPARISON,
    BINDS_SUM,
    BINDS_PRODUCT,
    BINDS_SIGN,
    BINDS_POWER,
    BINDS_ATOM
};

typedef struct {
    const char *name;    /* its sign or its function name */
    int arity;           /* -1: any number */
    int precedence;      /* 0 for function notation */
    bool callable;       /* a model may call it by name */
    const char *c_name;  /* the C function for one number */
    const char *c_block; /* the runtime's function for a block of numbers, where that is faster than a loop */
    double (*evaluate)(const double *operands);
} Operator;

const Operator *operator_of(Op op);
/* The built-in function of that name, or OP_COUNT. */
Op operator_named(const char *name);

#endif
