/* A whole C program: a template around the model's own C. */
#ifndef DRIVER_PROGRAM_H
#define DRIVER_PROGRAM_H

#include <stdbool.h>

/* The name by which the templates know the model's descriptor. */
#define MODEL_SYMBOL "model"

const char *program_text(const char *model_code, bool standalone);

#endif
