/* Interpolates a table of values and slopes, by a shape-preserving rational Hermite curve. In a cell of width
 * h, with t = (x - x0)/h, the chord's slope s, a = V'(x0) - s and b = s - V'(x1):
 *
 *     V(x) = (1 - t)*V(x0) + t*V(x1) + h*t*(1 - t)*(a*|b|*(1 - t) + |a|*b*t)/(|a|*t + |b|*(1 - t)).
 *
 * Unlike a cubic this keeps concavity, however sharply the slope falls, and it is exact for quadratics and
 * for 1/x. Steep cells, cells beside -inf and points outside the grid go to power_law.c. */
#include "grids/interpolate.h"

#include <float.h>

static inline void gather_cell(ddsl_value_cells *cells, int i, const ddsl_table *table, double line, int cell,
                               double x) {
    ptrdiff_t node = (line >= 0 ? (ptrdiff_t)line : 0) * table->stride + cell;
    cells->width[i] = table->nodes->at[cell + 1] - table->nodes->at[cell];
    cells->along[i] = x - table->nodes->at[cell];
    cells->left[i] = line >= 0 ? table->value[node] : -INFINITY;
    cells->right[i] = line >= 0 ? table->value[node + 1] : -INFINITY;
    cells->left_slope[i] = table->slope[node];
    cells->right_slope[i] = table->slope[node + 1];
}

/* Returns whether any point needs power_law.c, and flags those in `is_special`. */
DDSL_CLONES static bool interpolate_cells(const ddsl_value_cells *cells, int n, double *restrict value,
                                          double *restrict slope, double *restrict is_special) {
    long special = 0;
    for (int i = 0; i < n; i++) {
        double per_width = 1 / cells->width[i];
        double t = cells->along[i] * per_width;
        double chord = (cells->right[i] - cells->left[i]) * per_width;
        double a = cells->left_slope[i] - chord;
        double b = chord - cells->right_slope[i];
        /* Slopes are divided before they are multiplied, since a product of two may overflow. */
        double per_blend = 1 / (fabs(a) * t + fabs(b) * (1 - t) + DBL_MIN);
        double a_part = fabs(a) * per_blend, b_part = fabs(b) * per_blend;
        double bump = a * b_part * (1 - t) + a_part * b * t;
        double bend = a_part * b - a * b_part - bump * (a_part - b_part);
        value[i] = (1 - t) * cells->left[i] + t * cells->right[i] + cells->along[i] * (1 - t) * bump;
        slope[i] = chord + (1 - 2 * t) * bump + t * (1 - t) * bend;
        double left = fabs(cells->left_slope[i]), right = fabs(cells->right_slope[i]);
        bool is_steep = (left > DDSL_STEEP_RATIO * right) | (right > DDSL_STEEP_RATIO * left);
        bool own = (t < 0) | (t > 1) | is_steep | !(fabs(value[i]) <= DBL_MAX);
        is_special[i] = ddsl_ifelse(own, 1, 0);
        special |= own;
    }
    return special;
}

DDSL_INLINE bool is_flagged(const double *flag) {
    return flag[0] != 0;
}

DDSL_CLONES static void list_special_points(ddsl_value_cells *cells, int n, const double *is_special) {
    int count = 0;
    for (int first = 0; first < n; first += DDSL_MASK_BITS)
        for (ddsl_bitmask mask = ddsl_mask_where(is_flagged, is_special + first, n - first); mask;)
            cells->special[count++] = first + ddsl_pop_lowest_bit(&mask);
    cells->special_count = count;
}

static void finish_value_read(ddsl_value_cells *cells, int n, const double *x, double *value, double *slope) {
    ddsl_block unwanted, is_special;
    slope = slope ? slope : unwanted;
    if (!interpolate_cells(cells, n, value, slope, is_special))
        return;
    list_special_points(cells, n, is_special);
    if (cells->table->edges && ddsl_cut_cells_at_edges(cells, x))
        interpolate_cells(cells, n, value, slope, is_special);
    ddsl_read_power_laws(cells, value, slope);
}

#ifdef DDSL_X86_VECTORS
/* A line's nodes, values and slopes. They are not padded, so the last window ends at the last node. */
typedef struct {
    const double *nodes, *value, *slope;
    ptrdiff_t last_window;
} value_line;

DDSL_FOR_EIGHTS static ddsl_cursor gather_in_eights(ddsl_value_cells *cells, value_line line,
                                                    ddsl_cursor from, int n, const double *x) {
    ptrdiff_t i = from.point, j = from.node;
    for (ddsl_cursor step; i + 8 <= n; i += step.point, j += step.node) {
        __m512d points = _mm512_loadu_pd(x + i);
        j = j < line.last_window ? j : line.last_window;
        ddsl_found_eight found = ddsl_search_eight(line.nodes + j, points, x[i + 8 < n ? i + 8 : i]);
        __m512i places = found.places;
        step = found.step;
        if (!step.point)
            break;
        __m512d left = ddsl_gather_eight(line.nodes + j, places);
        _mm512_storeu_pd(cells->width + i, ddsl_gather_eight(line.nodes + j + 1, places) - left);
        _mm512_storeu_pd(cells->along + i, points - left);
        _mm512_storeu_pd(cells->left + i, ddsl_gather_eight(line.value + j, places));
        _mm512_storeu_pd(cells->right + i, ddsl_gather_eight(line.value + j + 1, places));
        _mm512_storeu_pd(cells->left_slope + i, ddsl_gather_eight(line.slope + j, places));
        _mm512_storeu_pd(cells->right_slope + i, ddsl_gather_eight(line.slope + j + 1, places));
    }
    return (ddsl_cursor){i, j};
}

DDSL_FOR_FOURS static ddsl_cursor gather_in_fours(ddsl_value_cells *cells, value_line line, ddsl_cursor from,
                                                  int n, const double *x) {
    ptrdiff_t i = from.point, j = from.node;
    for (ddsl_cursor step; i + 4 <= n; i += step.point, j += step.node) {
        __m256d points = _mm256_loadu_pd(x + i);
        __m256i places;
        j = j < line.last_window ? j : line.last_window;
        step = ddsl_search_four(line.nodes + j, points, x[i + 4 < n ? i + 4 : i], &places);
        if (!step.point)
            break;
        __m256d left = ddsl_gather_four(line.nodes + j, places);
        _mm256_storeu_pd(cells->width + i, ddsl_gather_four(line.nodes + j + 1, places) - left);
        _mm256_storeu_pd(cells->along + i, points - left);
        _mm256_storeu_pd(cells->left + i, ddsl_gather_four(line.value + j, places));
        _mm256_storeu_pd(cells->right + i, ddsl_gather_four(line.value + j + 1, places));
        _mm256_storeu_pd(cells->left_slope + i, ddsl_gather_four(line.slope + j, places));
        _mm256_storeu_pd(cells->right_slope + i, ddsl_gather_four(line.slope + j + 1, places));
    }
    return (ddsl_cursor){i, j};
}
#endif

/* Gathers cells for as long as the points rise and stay near each other. Returns where it stopped. */
static ddsl_cursor gather_in_vectors(ddsl_value_cells *cells, const ddsl_table *table, double line,
                                     ddsl_cursor from, int n, const double *x) {
#ifdef DDSL_X86_VECTORS
    int lanes = line >= 0 && table->nodes->size > DDSL_WINDOW ? ddsl_window_lanes() : 0;
    if (lanes && from.point + lanes <= n) {
        ptrdiff_t first = (ptrdiff_t)line * table->stride;
        value_line own = {table->nodes->at, table->value + first, table->slope + first,
                          table->nodes->size - 1 - lanes};
        return (lanes == 8 ? gather_in_eights : gather_in_fours)(cells, own, from, n, x);
    }
#endif
    (void)cells, (void)table, (void)line, (void)n, (void)x;
    return from;
}

void ddsl_read_value(const ddsl_table *table, double line, int n, const double *x, double *value,
                     double *slope) {
    ddsl_value_cells cells;
    cells.table = table, cells.line = &line, cells.line_step = 0;
    int last_cell = table->nodes->size - 2;
    for (ddsl_cursor at = {0, ddsl_locate(table->nodes->at, last_cell + 1, x[0])}; at.point < n;) {
        at = gather_in_vectors(&cells, table, line, at, n, x);
        at.node = at.node < last_cell ? at.node : last_cell;
        for (int end = at.point + 8 < n ? at.point + 8 : n; at.point < end; at.point++) {
            at.node = ddsl_relocate(table->nodes->at, last_cell + 1, x[at.point], at.node);
            gather_cell(&cells, at.point, table, line, at.node, x[at.point]);
        }
    }
    finish_value_read(&cells, n, x, value, slope);
}

void ddsl_read_value_scattered(const ddsl_table *table, const double *line, int n, const double *x,
                               double *value, double *slope) {
    ddsl_value_cells cells;
    cells.table = table, cells.line = line, cells.line_step = 1;
    for (int i = 0, cell = 0; i < n; i++) {
        cell = ddsl_relocate(table->nodes->at, table->nodes->size - 1, x[i], cell);
        gather_cell(&cells, i, table, line[i], cell, x[i]);
    }
    finish_value_read(&cells, n, x, value, slope);
}

/* Weighted sums of an intermediate table's lines, as in interpolation between lines and in a Markov
 * expectation. */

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
