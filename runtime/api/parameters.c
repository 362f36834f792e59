/* Sets parameters from numbers. They go through ddsl_set as text, so that one reader checks every value. */
#include "ddsl/api.h"

#include "core/core.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SPELT_NUMBER_BYTES = 32 };

/* Returns the end of the text, which reads back exactly. */
static char *spell_for_set(char *text, double number) {
    int length = snprintf(text, SPELT_NUMBER_BYTES, "%.17g", number);
    char *comma = strchr(text, ','); /* from the locale of the program that holds the solver */
    if (comma)
        *comma = '.';
    return text + length;
}

ddsl_status ddsl_set_number(ddsl_solver *solver, const char *name, double number) {
    char text[SPELT_NUMBER_BYTES];
    spell_for_set(text, number);
    return ddsl_set(solver, name, text);
}

ddsl_status ddsl_set_array(ddsl_solver *solver, const char *name, int rows, int columns,
                           const double *entries) {
    if (rows < 1 || columns < 1)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot set %s to an array without entries", name);
    char *text = calloc((size_t)rows * (size_t)columns + 1, SPELT_NUMBER_BYTES), *end = text;
    if (!text)
        return ddsl_lacks_memory(solver);
    for (int row = 0; row < rows; row++) {
        *end++ = row ? ',' : '[';
        for (int column = 0; column < columns; column++) {
            *end++ = column ? ',' : '[';
            end = spell_for_set(end, *entries++);
        }
        *end++ = ']';
    }
    *end = ']';
    ddsl_status status = ddsl_set(solver, name, text);
    free(text);
    return status;
}
