/* The probabilities of a calibration. */
#include "core/core.h"

#include <math.h>
#include <stdio.h>

/* Copies one row so that it sums to 1, and returns the sum that it had. `number` is 0 for a list. */
static double normalise_row(ddsl_setup *setup, const char *where, const char *name, int number, int length,
                            const double *row, double *out) {
    double sum = 0;
    int bad = -1;
    for (int j = length - 1; j >= 0; j--) {
        sum += row[j];
        bad = row[j] >= 0 ? bad : j;
    }
    for (int j = 0; j < length; j++)
        out[j] = row[j] / sum;
    if (bad < 0 && fabs(sum - 1) <= DDSL_PROBABILITY_TOLERANCE)
        return sum;
    char label[32] = "";
    if (number)
        (void)snprintf(label, sizeof label, "row %d of ", number);
    if (bad >= 0)
        ddsl_refuse(setup, where, "entry %d of %s%s is %g, which is not a probability (counting from 1)",
                    bad + 1, label, name, row[bad]);
    else
        ddsl_refuse(setup, where, "%s%s sums to %.10g, but probabilities must sum to 1", label, name, sum);
    return 1;
}

static ddsl_array make_probabilities(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array given = recipe->source;
    bool list = given.columns == 1;
    int rows = list ? 1 : given.size, length = list ? given.size : given.columns, worst_row = 0;
    double *scaled = ddsl_draft(setup, where, given.size, given.columns), worst_sum = 1;
    for (int i = 0; scaled && i < rows; i++) {
        ptrdiff_t start = (ptrdiff_t)i * length;
        double sum = normalise_row(setup, where, recipe->name, list ? 0 : i + 1, length, given.at + start,
                                   scaled + start);
        if (fabs(sum - 1) > fabs(worst_sum - 1)) {
            worst_sum = sum;
            worst_row = i + 1;
        }
    }
    if (!setup->failed && fabs(worst_sum - 1) > DDSL_PROBABILITY_ROUNDING) {
        if (list)
            ddsl_warn(setup->solver, where, "%s sums to %.10g, and was rescaled to sum to 1", recipe->name,
                      worst_sum);
        else
            ddsl_warn(setup->solver, where,
                      "row %d of %s sums to %.10g, so the rows were rescaled to sum to 1", worst_row,
                      recipe->name, worst_sum);
    }
    return ddsl_keep(setup, where, given.size, given.columns, scaled);
}

ddsl_array ddsl_probabilities(ddsl_setup *setup, const char *where, const char *name, ddsl_array rows) {
    return ddsl_made(setup, where, (ddsl_recipe){.make = make_probabilities, .name = name, .source = rows});
}
