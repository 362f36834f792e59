/* Names, text and expressions in LaTeX, using amsmath and amssymb only. */
#ifndef EMIT_LATEX_MATHS_H
#define EMIT_LATEX_MATHS_H

#include "model/model.h"

const char *latex_text(const char *text);
const char *latex_name(const char *name);
const char *latex_domain(const Model *model, const Domain *domain);
/* The name of a value function: `perch` is a subscript such as \prec, or empty. */
const char *latex_value(const Stage *stage, const char *perch, const char *branch);
const char *latex_maths(const Model *model, const Expr *e);

#endif
