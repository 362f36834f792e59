/* The generator's outputs. */
#ifndef EMIT_EMIT_H
#define EMIT_EMIT_H

#include "plan/plan.h"

/* The model's own C: its kernels and their descriptors, ending in `const ddsl_model SYMBOL`. It needs the
 * declarations of "ddsl/model.h" before it, and has no #include and no main. */
const char *emit_model(const Plan *plan, const char *symbol);

/* What `ddsl-gen explain` prints. */
const char *emit_explanation(const Plan *plan);
const char *emit_dot(const Plan *plan);
const char *emit_latex(const Plan *plan);

#endif
