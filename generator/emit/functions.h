/* The functions of a generated file. */
#ifndef EMIT_FUNCTIONS_H
#define EMIT_FUNCTIONS_H

#include "emit/layout.h"

void put_kernel(Writer *out, const Layout *layout, const Kernel *kernel, bool with_equations);
/* Returns the function's name. */
const char *put_calibration(Writer *out, Layout *layout, const EraPlan *era);

#endif
