/* The identities that every constructor applies. They hold for infinite operands too. */
#ifndef ALGEBRA_FOLD_H
#define ALGEBRA_FOLD_H

#include "algebra/expr.h"

/* A simpler node equal to the one described, or NULL. */
Expr *expr_fold(const Expr *wanted);

#endif
