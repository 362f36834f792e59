/* Weighted sums of a helper's rows, as in a Markov expectation. */
#include "ddsl/table.h"
#include "maths/maths.h"

DDSL_INLINE void sum_rows(const ddsl_row_sum *sum, int count, int n, const double *earlier,
                          double *restrict total) {
    for (int i = 0; i < n; i++) {
        double own = earlier[i];
#pragma GCC unroll 8
        for (int k = 0; k < count; k++)
            own += sum->weights[k] * sum->rows[k][i];
        total[i] = own;
    }
}

/* Each count gets a loop of its own, with all its weights in registers. */
DDSL_CLONES static void sum_any_rows(const ddsl_row_sum *sum, int n, const double *earlier,
                                     double *restrict total) {
#pragma GCC unroll 9
    for (int count = 0; count <= DDSL_ROWS_AT_ONCE; count++)
        if (count == sum->count)
            sum_rows(sum, count, n, earlier, total);
}

void ddsl_total_rows(ddsl_row_sum *sum, int n) {
    static const ddsl_block nothing;
    ddsl_block earlier;
    for (int i = 0; sum->has_total && i < n; i++)
        earlier[i] = sum->total[i];
    sum_any_rows(sum, n, sum->has_total ? earlier : nothing, sum->total);
    sum->has_total = true;
    sum->count = 0;
}
