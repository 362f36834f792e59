/* A whole C file: a template around the model's own C. */
#ifndef DRIVER_PROGRAM_H
#define DRIVER_PROGRAM_H

#include "driver/product.h"
#include "plan/plan.h"

/* A library's model is called ddsl_NAME_model, after the file `output` or, where that is NULL, after itself.
 */
const char *program_text(const Plan *plan, Product product, bool standalone, const char *output);
/* Where a product is built, unless the user says. */
const char *default_output(const Model *model, Product product);
/* A file's name without its extension, and with `_` for all but letters and digits. */
const char *plain_stem(const char *path);

#endif
