/* Interpolation and extrapolation by a value function with hyperbolic absolute risk aversion (HARA):
 *
 *     V'(x) = V'(x1)*z^-rho,    where z is linear in x, and 1 at x1.
 *
 * That is exact for powers, logarithms and exponentials, with any added constant and in any units. Near zero
 * wealth, or at high risk aversion, a value changes by orders of magnitude within a cell, and no polynomial
 * or rational curve keeps its digits. */
#include "grids/interpolate.h"

#include <float.h>

/* Cells whose slopes fall by the factor exp(fall), and whose chords are exp(rise) times the last slope. */
typedef struct {
    int count;
    ddsl_block fall, rise;
    ddsl_block q; /* q = log(z at the end/z at the start), so that rho = fall/q */
} hara_fits;

/* No block here is empty. Knowing that, a compiler sees that each array is written before it is read. */
DDSL_INLINE int at_least_one(int count) {
    return count < 1 ? 1 : count;
}

DDSL_INLINE double off_zero(double x, double least) {
    return fabs(x) < least ? least : x;
}

/* With E(x) = expm1(x)/x, matching the chord requires log E(fall - q) - log E(-q) = rise. The left side is
 * S-shaped in q, so Newton's method converges from a lower bound on the root's distance from the middle, q =
 * fall/2. */
DDSL_CLONES static void fit_hara_exponents(hara_fits *fits) {
    enum { STEPS = 4 };
    const int n = at_least_one(fits->count);
    double *q = fits->q;
    ddsl_block x[2], grown[2], ratio, logs;
    for (int i = 0; i < n; i++) {
        double fall = fits->fall[i], y = ddsl_min(ddsl_max(1 - 2 * fits->rise[i] / fall, -0.999), 0.999);
        q[i] = fall / 2 + y * ddsl_max(fall / 2, 2 * (3 - y * y) / (1 - y * y));
    }
    for (int step = 0; step < STEPS; step++) {
        for (int i = 0; i < n; i++) {
            q[i] = ddsl_min(ddsl_max(q[i], fits->fall[i] - 600), 600);
            x[0][i] = off_zero(fits->fall[i] - q[i], 1e-9);
            x[1][i] = off_zero(-q[i], 1e-9);
        }
        ddsl_expm1_block(n, x[0], grown[0]);
        ddsl_expm1_block(n, x[1], grown[1]);
        for (int i = 0; i < n; i++)
            ratio[i] = grown[0][i] / grown[1][i] * (x[1][i] / x[0][i]);
        ddsl_log_block(n, ratio, logs);
        for (int i = 0; i < n; i++) {
            double decline = (1 / grown[0][i] - 1 / x[0][i]) - (1 / grown[1][i] - 1 / x[1][i]);
            q[i] += (logs[i] - fits->rise[i]) / decline;
        }
    }
    for (int i = 0; i < n; i++)
        q[i] = off_zero(ddsl_min(ddsl_max(q[i], fits->fall[i] - 600), 600), 1e-6);
}

/* Fits q where `fall` and `rise` still hold ratios: of the first slope and of the chord to the last slope. */
static void fit_ratios(hara_fits *fits) {
    const int n = at_least_one(fits->count);
    ddsl_block ratios;
    for (int k = 0; k < 2; k++) {
        double *logs = k ? fits->rise : fits->fall;
        for (int i = 0; i < n; i++)
            ratios[i] = ddsl_min(logs[i], 1e200);
        ddsl_log_block(n, ratios, logs);
    }
    fit_hara_exponents(fits);
}

/* V = anchor + amplitude*(z^exponent - 1)/exponent and V' = slope*z^(exponent - 1). Each is blended, with
 * `weight`, into the rational interpolant. */
typedef struct {
    int count;
    int point[DDSL_BLOCK];
    ddsl_block anchor, amplitude, z, exponent, slope, weight;
} hara_curves;

/* Adds the curve with the value `anchor` and with `slope` at z = 1, where dz/dx = `rate`. */
static void add_curve(hara_curves *curves, int point, double anchor, double slope, double rate, double z,
                      double rho) {
    int k = curves->count++;
    curves->point[k] = point;
    curves->anchor[k] = anchor;
    curves->exponent[k] = off_zero(1 - rho, 1e-100);
    curves->amplitude[k] = slope / rate;
    curves->z[k] = z;
    curves->slope[k] = slope;
    curves->weight[k] = 1;
}

static void evaluate_curves(const hara_curves *curves, double *value, double *slope) {
    const int n = at_least_one(curves->count);
    ddsl_block logs, scaled, grown, steepening;
    ddsl_log_block(n, curves->z, logs);
    for (int k = 0; k < n; k++)
        scaled[k] = curves->exponent[k] * logs[k];
    ddsl_expm1_block(n, scaled, grown);
    for (int k = 0; k < n; k++)
        scaled[k] -= logs[k];
    ddsl_exp_block(n, scaled, steepening);
    for (int k = 0; k < n; k++) {
        int i = curves->point[k];
        double own = curves->anchor[k] + curves->amplitude[k] * (grown[k] / curves->exponent[k]);
        double weight = curves->weight[k];
        value[i] = ddsl_weigh(1 - weight, value[i]) + weight * own;
        slope[i] = ddsl_weigh(1 - weight, slope[i]) + weight * curves->slope[k] * steepening[k];
    }
}

/* The anchor is the end with the smaller slope, since the value at the other may be far larger. Steep cells
 * are the first of the curves. Until fit_steep_cells, `z` holds the distance from the steep end, in cell
 * widths. */
static void add_steep_cell(const ddsl_value_cells *cells, int i, hara_fits *fits, hara_curves *curves) {
    bool mirrored = fabs(cells->left_slope[i]) < fabs(cells->right_slope[i]);
    double flat = mirrored ? cells->left_slope[i] : cells->right_slope[i];
    double fall = (mirrored ? cells->right_slope[i] : cells->left_slope[i]) / flat;
    double gain = cells->right[i] - cells->left[i], rise = gain / cells->width[i] / flat;
    if (!(fall > DDSL_STEEP_RATIO && rise > 1 && rise < fall))
        return;
    int k = fits->count++;
    fits->fall[k] = fall;
    fits->rise[k] = rise;
    add_curve(curves, i, mirrored ? cells->left[i] : cells->right[i], flat, 1,
              (mirrored ? cells->width[i] - cells->along[i] : cells->along[i]) / cells->width[i], 0);
    curves->amplitude[k] = mirrored ? gain : -gain;
    /* The power law fades in, so that the value does not jump as a cell becomes steep. */
    curves->weight[k] = ddsl_min(3 * (fall / DDSL_STEEP_RATIO - 1), 1);
}

static void fit_steep_cells(hara_fits *fits, hara_curves *curves) {
    const int n = at_least_one(fits->count);
    ddsl_block x, least_z, grown;
    fit_ratios(fits);
    for (int k = 0; k < n; k++)
        x[k] = -fits->q[k];
    ddsl_exp_block(n, x, least_z);
    for (int k = 0; k < n; k++)
        x[k] = off_zero(fits->fall[k] - fits->q[k], 1e-100);
    ddsl_expm1_block(n, x, grown);
    for (int k = 0; k < n; k++) {
        curves->z[k] += (1 - curves->z[k]) * least_z[k];
        curves->exponent[k] = -x[k] / fits->q[k];
        curves->amplitude[k] *= curves->exponent[k] / grown[k];
    }
}

/* The dz/dx that explains the fall in slope from one node to a later one, or 0. */
static double rate_between(const double *x, const double *slope, int from, int to, double rho) {
    return slope[from] / slope[to] > 1 + 1e-7 ? -expm1(log(slope[to] / slope[from]) / rho) / (x[to] - x[from])
                                              : 0;
}

/* rho is fitted to the upper half of the line, since one cell says too little of it. The curvature is the
 * last cell's. But a search that extrapolates other tables makes the top linear, so the curvature is at least
 * the upper half's, unless the whole top quarter is linear. A linear last cell leaves rho at 2. */
ddsl_tail ddsl_fit_tail(const ddsl_table *table, ptrdiff_t line) {
    const double *x = table->nodes->at;
    const double *value = table->value + line * table->stride;
    const double *slope = table->slope + line * table->stride;
    const int last = table->nodes->size - 1, middle = ddsl_locate(x, last, (x[0] + x[last]) / 2);
    ddsl_tail tail = {0, 2};
    hara_fits fit;
    fit.count = 1;
    fit.fall[0] = slope[middle] / slope[last];
    fit.rise[0] = (value[last] - value[middle]) / (x[last] - x[middle]) / slope[last];
    if (fit.rise[0] > 1 + 1e-6 && fit.rise[0] < fit.fall[0] &&
        rate_between(x, slope, last - 1, last, 1) > 0) {
        fit_ratios(&fit);
        tail.rho = 1 / ddsl_min(ddsl_max(fit.q[0] / fit.fall[0], 1e-3), 4);
    }
    const int quarter = ddsl_locate(x, last, (x[0] + 3 * x[last]) / 4);
    const double wide = fmin(rate_between(x, slope, middle, last, tail.rho),
                             4 * rate_between(x, slope, quarter, last, tail.rho));
    tail.rate = fmax(rate_between(x, slope, last - 1, last, tail.rho), wide);
    double limit = value[last] + slope[last] / (tail.rate * (tail.rho - 1));
    if (tail.rho > 1 && tail.rate > 0 && value[last] * slope[last] < 0)
        tail.rate *= (limit - value[last]) / (ddsl_limit_near_zero(limit, value[last]) - value[last]);
    return tail;
}

/* Beside a node at -inf, V falls to a pole at that node. Were the whole cell infeasible, the infeasible set
 * would grow by a cell in each period. */
static void add_pole(const ddsl_value_cells *cells, int i, hara_curves *curves) {
    bool rises = cells->left[i] == -INFINITY;
    double width = cells->width[i], steepness = fabs(rises ? cells->right_slope[i] : cells->left_slope[i]);
    double rho = fabs(rises ? cells->left_slope[i] : cells->right_slope[i]) / steepness;
    add_curve(curves, i, rises ? cells->right[i] : cells->left[i], rises ? steepness : -steepness,
              (rises ? 1 : -1) / width, (rises ? cells->along[i] : width - cells->along[i]) / width,
              rho > 1 && rho <= DBL_MAX ? rho : 1);
}

static void read_outside(const ddsl_value_cells *cells, int i, hara_curves *curves, double *value,
                         double *slope) {
    const double beyond = cells->along[i] - cells->width[i];
    *slope = beyond >= 0 ? cells->right_slope[i] : cells->left_slope[i];
    *value = beyond >= 0 ? cells->right[i] + *slope * beyond : cells->left[i] + *slope * cells->along[i];
    if (!(beyond > 0 && cells->right[i] > -INFINITY))
        return;
    const ptrdiff_t line = (ptrdiff_t)cells->line[i * cells->line_step];
    const ddsl_tail tail =
        cells->table->tails ? cells->table->tails[line] : ddsl_fit_tail(cells->table, line);
    if (tail.rate > 0)
        add_curve(curves, i, cells->right[i], *slope, tail.rate, 1 + tail.rate * beyond, tail.rho);
}

bool ddsl_cut_cells_at_edges(ddsl_value_cells *cells, const double *x) {
    bool any = false;
    for (int k = 0; k < cells->special_count; k++) {
        const int i = cells->special[k];
        const bool is_upper = cells->right[i] == -INFINITY;
        if (is_upper == (cells->left[i] == -INFINITY))
            continue;
        const ddsl_edge *edge =
            &cells->table->edges[2 * (ptrdiff_t)cells->line[i * cells->line_step] + is_upper];
        const double cut = edge->x - (x[i] - cells->along[i]); /* from the cell's left node */
        if (!(cut > 0 && cut < cells->width[i] && cells->along[i] > 0 && cells->along[i] < cells->width[i]))
            continue;
        any = true;
        if (is_upper ? x[i] > edge->x : x[i] < edge->x) {
            cells->left[i] = cells->right[i] = -INFINITY;
        } else if (is_upper) {
            cells->width[i] = cut;
            cells->right[i] = edge->value;
            cells->right_slope[i] = edge->slope;
        } else {
            cells->width[i] -= cut;
            cells->along[i] = x[i] - edge->x;
            cells->left[i] = edge->value;
            cells->left_slope[i] = edge->slope;
        }
    }
    return any;
}

void ddsl_read_power_laws(const ddsl_value_cells *cells, double *value, double *slope) {
    hara_fits fits;
    hara_curves curves;
    fits.count = curves.count = 0;
    for (int k = 0; k < cells->special_count; k++) {
        const int i = cells->special[k];
        if (cells->along[i] > 0 && cells->along[i] < cells->width[i] &&
            isfinite(cells->left[i] + cells->right[i]))
            add_steep_cell(cells, i, &fits, &curves);
    }
    if (fits.count)
        fit_steep_cells(&fits, &curves);
    for (int k = 0; k < cells->special_count; k++) {
        const int i = cells->special[k];
        if (cells->along[i] <= 0 || cells->along[i] >= cells->width[i])
            read_outside(cells, i, &curves, &value[i], &slope[i]);
        else if (cells->left[i] == -INFINITY && cells->right[i] == -INFINITY)
            value[i] = -INFINITY, slope[i] = 0;
        else if (cells->left[i] == -INFINITY || cells->right[i] == -INFINITY)
            add_pole(cells, i, &curves);
    }
    if (curves.count)
        evaluate_curves(&curves, value, slope);
}

double ddsl_slope_at_first_node(const double *x, const double *value, const double *slope, int count) {
    enum { GREATEST_RHO = 200 };
    /* The two nodes of a kink say nothing of the exponent. */
    const double width_ratio = count > 2 && isfinite(value[1] + value[2]) ? (x[2] - x[0]) / (x[1] - x[0]) : 0;
    const double rise = (value[1] - value[0]) / (x[1] - x[0]) / slope[1];
    if (!(width_ratio > 1.2 && rise > 1.1 && slope[0] / slope[1] <= 1.001 * rise && slope[1] / slope[2] > 1))
        return value[0] == -INFINITY ? 0 : slope[0];
    const double rho = fmin(log(slope[1] / slope[2]) / log(width_ratio), GREATEST_RHO);
    if (value[0] == -INFINITY)
        return isfinite(slope[1] * rho) ? slope[1] * rho : 0;
    double low = 0, high = fmin(40, 400 / rho);
    while (high - low > 1e-6) {
        double q = (low + high) / 2, exponent = off_zero(rho - 1, 1e-9);
        *(expm1(exponent * q) / exponent / -expm1(-q) < rise ? &low : &high) = q;
    }
    double steepest = slope[1] * fmax(exp(rho * high), 2 * rise - 1);
    return isfinite(steepest) ? steepest : slope[0];
}
