/* Markov chains for the AR(1) process x' = rho*x + sd*e, with e standard normal, by the method of Rouwenhorst
 * (1995) or Tauchen (1986). Outside the stationary distribution each period has its own even grid, which
 * follows mean' = rho*mean,    variance' = rho^2*variance + sd^2, as in Fella, Gallipoli and Pan (2019). A
 * period that can be reached from several starts has several such grids. */
#include "core/core.h"
#include "grids/grids.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CHAIN_MAX_STATES = 1000 };

/* Two nodes count as equal if they are at most this fraction of a step apart. */
static const double chain_tolerance = 1e-6;

/* One row of a chain: `count` even nodes from mean - half_width to mean + half_width. */
typedef struct {
    double mean, half_width, count;
} chain_grid;

enum { CHAIN_COLUMNS = 3 };

static chain_grid grid_of_chain(ddsl_array chain, ptrdiff_t row) {
    const double *at = chain.at + row * CHAIN_COLUMNS;
    return (chain_grid){at[0], at[1], at[2]};
}

static int chain_grid_count(ddsl_array chain) {
    return chain.columns == CHAIN_COLUMNS ? chain.size : 0;
}

static double step_of_grid(chain_grid grid) {
    return 2 * grid.half_width / (grid.count - 1);
}

static double node_of_grid(chain_grid grid, int i) {
    return grid.mean + (i == grid.count - 1 ? grid.half_width
                                            : 2 * grid.half_width * i / (grid.count - 1) - grid.half_width);
}

/* The width has a floor, so that the nodes differ even with sd = 0, though by too little to matter. */
static chain_grid chain_grid_at(double mean, double half_width, double count) {
    return (chain_grid){mean, fmax(half_width, 1e-12 * (count - 1) * fmax(1, fabs(mean))), count};
}

static int row_of_grid(ddsl_array chain, chain_grid grid) {
    for (int row = 0; row < chain_grid_count(chain); row++) {
        chain_grid known = grid_of_chain(chain, row);
        if (known.count == grid.count &&
            fabs(known.mean - grid.mean) + fabs(known.half_width - grid.half_width) <=
                chain_tolerance * step_of_grid(grid))
            return row;
    }
    return -1;
}

static ddsl_array chain_with_grid(ddsl_setup *setup, const char *where, ddsl_array chain, chain_grid grid) {
    if (row_of_grid(chain, grid) >= 0)
        return chain;
    int rows = chain_grid_count(chain);
    ptrdiff_t used = (ptrdiff_t)rows * CHAIN_COLUMNS;
    double *entries = ddsl_scratch_array(setup, where, rows + 1, CHAIN_COLUMNS);
    for (ptrdiff_t i = 0; entries && i < used; i++)
        entries[i] = chain.at[i];
    if (entries)
        memcpy(entries + used, (double[]){grid.mean, grid.half_width, grid.count},
               CHAIN_COLUMNS * sizeof *entries);
    return ddsl_intern_array(setup, where, rows + 1, CHAIN_COLUMNS, entries);
}

/* Checks the process, and returns the number of its states. */
static int checked_chain_size(ddsl_setup *setup, const char *where, double count, double rho, double sd) {
    ddsl_require(setup, where, isfinite(rho), "the persistence of AR1 must be finite, but it is", rho);
    ddsl_require(setup, where, sd >= 0 && isfinite(sd),
                 "the standard deviation of AR1 must be finite and at least 0, but it is", sd);
    return ddsl_whole_number(setup, where, "the number of states of AR1 (n_nodes)", "", count, 2,
                             CHAIN_MAX_STATES);
}

/* The half-width of the stationary grid, in standard deviations of the innovation. */
static double stationary_half_width(bool tauchen, double count, double rho) {
    return (tauchen ? ddsl_tauchen_half_width : ddsl_rouwenhorst_half_width)((int)count, rho);
}

static chain_grid stationary_grid(bool tauchen, double count, double rho, double sd) {
    return chain_grid_at(0, stationary_half_width(tauchen, count, fabs(rho) < 1 ? rho : 0) * sd, count);
}

/* The next period's grid: the mean is multiplied by rho, and the variance v becomes rho^2*v + sd^2. */
static chain_grid grid_after_draw(chain_grid from, bool tauchen, double count, double rho, double sd) {
    chain_grid stationary = stationary_grid(tauchen, count, rho, sd);
    double unit = stationary_half_width(tauchen, count, 0),
           before = stationary_half_width(tauchen, from.count, 0);
    double half_width = hypot(rho * from.half_width * fmax(unit / before, 1), unit * sd);
    if (fabs(half_width - stationary.half_width) <= 1e-13 * half_width)
        half_width = stationary.half_width;
    return chain_grid_at(rho * from.mean + 0.0, half_width, count);
}

ddsl_array ddsl_stationary_chain(ddsl_setup *setup, const char *where, double tauchen, double count,
                                 double rho, double sd) {
    int size = checked_chain_size(setup, where, count, rho, sd);
    return chain_with_grid(setup, where, (ddsl_array){0}, stationary_grid(tauchen != 0, size, rho, sd));
}

ddsl_array ddsl_chain_after_draw(ddsl_setup *setup, const char *where, ddsl_array before, double tauchen,
                                 double count, double rho, double sd) {
    int size = checked_chain_size(setup, where, count, rho, sd);
    ddsl_array chain = {0};
    for (int row = 0; row < chain_grid_count(before) && !setup->failed; row++) {
        chain_grid grid = grid_after_draw(grid_of_chain(before, row), tauchen != 0, size, rho, sd);
        ddsl_require(setup, where, isfinite(fabs(grid.mean) + 2 * grid.half_width),
                     "AR1 grows beyond all numbers with a persistence of", rho);
        chain = chain_with_grid(setup, where, chain, grid);
    }
    return setup->failed ? ddsl_placeholder_array() : chain;
}

ddsl_array ddsl_chain_with_start(ddsl_setup *setup, const char *where, ddsl_array chain, double mean,
                                 double sd) {
    if (!chain_grid_count(chain) || !isfinite(mean + sd))
        return chain;
    chain_grid grid = grid_of_chain(chain, 0);
    if (sd > 0) {
        grid = chain_grid_at(mean, ddsl_rouwenhorst_half_width((int)grid.count, 0) * sd, grid.count);
    } else {
        double nearest = round((mean - node_of_grid(grid, 0)) / step_of_grid(grid));
        int node = (int)(nearest >= 0 && nearest < grid.count ? nearest : grid.count / 2);
        grid = chain_grid_at(grid.mean + mean - node_of_grid(grid, node), grid.half_width, grid.count);
    }
    return chain_with_grid(setup, where, chain, grid);
}

ddsl_array ddsl_joined_chain(ddsl_setup *setup, const char *where, ddsl_array chain, ddsl_array more) {
    for (int row = 0; row < chain_grid_count(more); row++)
        chain = chain_with_grid(setup, where, chain, grid_of_chain(more, row));
    return chain;
}

static double extent_of_chain(ddsl_array chain) {
    double extent = -1;
    for (int row = 0; row < chain_grid_count(chain); row++)
        extent = fmax(extent, fabs(grid_of_chain(chain, row).mean) + grid_of_chain(chain, row).half_width);
    return extent;
}

ddsl_array ddsl_wider_chain(ddsl_setup *setup, const char *where, ddsl_array a, ddsl_array b) {
    (void)setup, (void)where;
    return extent_of_chain(b) > extent_of_chain(a) ? b : a;
}

static int nearest_chain_node(int count, const double *nodes, double x) {
    int cell = ddsl_cell_of_node(count, nodes, x);
    return cell + (x - nodes[cell] > nodes[cell + 1] - x);
}

static ddsl_array make_chain_nodes(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    int rows = chain_grid_count(key->source), count = 0;
    double *nodes = ddsl_scratch_array(setup, where, rows * CHAIN_MAX_STATES, 1);
    for (int row = 0; nodes && row < rows; row++) {
        chain_grid grid = grid_of_chain(key->source, row);
        for (int i = 0, at = 0; i < grid.count; i++) {
            double node = node_of_grid(grid, i), near = chain_tolerance * step_of_grid(grid);
            while (at < count && nodes[at] < node - near)
                at++;
            if (at < count && nodes[at] <= node + near)
                continue;
            memmove(nodes + at + 1, nodes + at, (size_t)(count++ - at) * sizeof *nodes);
            nodes[at] = node;
        }
    }
    return ddsl_intern_array(setup, where, count, 1, nodes);
}

ddsl_array ddsl_chain_nodes(ddsl_setup *setup, const char *where, ddsl_array chain) {
    return ddsl_cached_array(setup, where, (ddsl_array_key){.make = make_chain_nodes, .source = chain});
}

/* The matrix of a stationary process. It serves between two periods too: measured in each period's own
 * standard deviation, the process has the persistence rho*sd(x)/sd(x'). */
static ddsl_array make_standard_matrix(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    int size = (int)key->numbers[0];
    bool tauchen = key->numbers[2] != 0 && fabs(key->numbers[1]) < 1 - 1e-12;
    double *matrix = ddsl_scratch_array(setup, where, size, size);
    if (matrix)
        (tauchen ? ddsl_fill_tauchen : ddsl_fill_rouwenhorst)(size, key->numbers[1], matrix);
    return ddsl_intern_array(setup, where, size, size, matrix);
}

static ddsl_array standard_matrix(ddsl_setup *setup, const char *where, bool tauchen, double count,
                                  double rho) {
    return ddsl_cached_array(
        setup, where, (ddsl_array_key){.make = make_standard_matrix, .numbers = {count, rho, tauchen}});
}

typedef struct {
    ddsl_array from, to; /* nodes */
    bool tauchen;
    double rho, sd;
    double *matrix;
} chain_transition;

/* Clears and returns the row of a node. */
static double *new_transition_row(const chain_transition *transition, double node) {
    ptrdiff_t row = nearest_chain_node(transition->from.size, transition->from.at, node);
    return memset(transition->matrix + row * transition->to.size, 0,
                  (size_t)transition->to.size * sizeof *transition->matrix);
}

static void fill_standard_rows(ddsl_setup *setup, const char *where, const chain_transition *transition,
                               chain_grid from, chain_grid to) {
    double persistence = fmax(-1, fmin(transition->rho * (from.half_width / to.half_width), 1));
    ddsl_array standard = standard_matrix(setup, where, transition->tauchen, to.count, persistence);
    for (int i = 0; i < from.count && !setup->failed; i++) {
        double *row = new_transition_row(transition, node_of_grid(from, i));
        for (int j = 0; j < to.count; j++)
            row[nearest_chain_node(transition->to.size, transition->to.at, node_of_grid(to, j))] +=
                standard.at[i * standard.columns + j];
    }
}

/* For a grid whose successor the next period lacks: rows that match the conditional mean and variance. */
static void fill_matched_rows(ddsl_setup *setup, const char *where, const chain_transition *transition,
                              chain_grid from) {
    double variance_error = 0,
           variance = transition->sd * transition->sd + from.half_width * from.half_width / (from.count - 1);
    for (int i = 0; i < from.count; i++) {
        double node = node_of_grid(from, i);
        variance_error = fmax(variance_error, ddsl_match_moments(transition->to.size, transition->to.at,
                                                                 transition->rho * node, transition->sd,
                                                                 new_transition_row(transition, node)));
    }
    if (variance_error > 0.01 * variance)
        ddsl_warn(setup->solver, where,
                  "in period %d the nodes of AR1 are too far apart to give its variance from each earlier "
                  "value; raise n_nodes",
                  setup->period);
}

static ddsl_array make_chain_matrix(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    ddsl_array before = key->source, after = key->second_source;
    chain_transition transition = {.from = ddsl_chain_nodes(setup, where, before),
                                   .to = ddsl_chain_nodes(setup, where, after),
                                   .tauchen = key->numbers[0] != 0,
                                   .rho = key->numbers[1],
                                   .sd = key->numbers[2]};
    transition.matrix =
        calloc((size_t)transition.from.size * (size_t)transition.to.size, sizeof *transition.matrix);
    if (!transition.matrix)
        ddsl_setup_out_of_memory(setup);
    /* The first grid is filled last, so that its rows win at nodes that several grids have. */
    for (int row = chain_grid_count(before) - 1; row >= 0 && transition.matrix && !setup->failed; row--) {
        chain_grid from = grid_of_chain(before, row);
        int next = row_of_grid(
            after, grid_after_draw(from, transition.tauchen, from.count, transition.rho, transition.sd));
        if (next >= 0)
            fill_standard_rows(setup, where, &transition, from, grid_of_chain(after, next));
        else
            fill_matched_rows(setup, where, &transition, from);
    }
    ddsl_array matrix =
        ddsl_intern_array(setup, where, transition.from.size, transition.to.size, transition.matrix);
    free(transition.matrix);
    return matrix;
}

ddsl_array ddsl_chain_matrix(ddsl_setup *setup, const char *where, ddsl_array before, ddsl_array after,
                             double tauchen, double rho, double sd) {
    ddsl_array_key key = {
        .make = make_chain_matrix, .source = before, .second_source = after, .numbers = {tauchen, rho, sd}};
    return ddsl_cached_array(setup, where, key);
}

static ddsl_array make_chain_slopes(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    ddsl_array chain = key->source, matrix = key->second_source;
    ddsl_array nodes = ddsl_chain_nodes(setup, where, chain);
    ptrdiff_t length = matrix.columns;
    double *slopes = ddsl_scratch_array(setup, where, matrix.size, matrix.columns);
    for (int row = chain_grid_count(chain) - 1; slopes && row >= 0; row--) {
        chain_grid grid = grid_of_chain(chain, row);
        int last = (int)grid.count - 1;
        for (int i = 0; i <= last; i++) {
            /* The slope of the parabola through three rows, or of the straight line if there are only two. */
            int middle = i == last ? i - 1 : i == 0 && last > 1 ? 1 : i;
            const double *rows[3];
            for (int k = 0; k < 3; k++)
                rows[k] = matrix.at + length * nearest_chain_node(nodes.size, nodes.at,
                                                                  node_of_grid(grid, abs(middle + k - 1)));
            double curvature_weight = last > 1 ? i - middle - 0.5 : 0;
            double *out = slopes + length * nearest_chain_node(nodes.size, nodes.at, node_of_grid(grid, i));
            for (ptrdiff_t j = 0; j < length; j++)
                out[j] = (rows[2][j] - rows[1][j] +
                          curvature_weight * (rows[2][j] - 2 * rows[1][j] + rows[0][j])) /
                         step_of_grid(grid);
        }
    }
    return ddsl_intern_array(setup, where, matrix.size, matrix.columns, slopes);
}

ddsl_array ddsl_chain_slopes(ddsl_setup *setup, const char *where, ddsl_array before, ddsl_array matrix) {
    return ddsl_cached_array(
        setup, where, (ddsl_array_key){.make = make_chain_slopes, .source = before, .second_source = matrix});
}

static int stationary_size(ddsl_setup *setup, const char *where, double count, double rho, double sd) {
    ddsl_require(setup, where, fabs(rho) < 1,
                 "the persistence of AR1 must lie strictly between -1 and 1, but it is", rho);
    return checked_chain_size(setup, where, count, rho, sd);
}

ddsl_array ddsl_rouwenhorst_nodes(ddsl_setup *setup, const char *where, double count, double rho, double sd) {
    int size = stationary_size(setup, where, count, rho, sd);
    return ddsl_chain_nodes(setup, where, ddsl_stationary_chain(setup, where, false, size, rho, sd));
}

ddsl_array ddsl_rouwenhorst_matrix(ddsl_setup *setup, const char *where, double count, double rho,
                                   double sd) {
    return standard_matrix(setup, where, false, stationary_size(setup, where, count, rho, sd), rho);
}

ddsl_array ddsl_tauchen_nodes(ddsl_setup *setup, const char *where, double count, double rho, double sd) {
    int size = stationary_size(setup, where, count, rho, sd);
    return ddsl_chain_nodes(setup, where, ddsl_stationary_chain(setup, where, true, size, rho, sd));
}

ddsl_array ddsl_tauchen_matrix(ddsl_setup *setup, const char *where, double count, double rho, double sd) {
    return standard_matrix(setup, where, true, stationary_size(setup, where, count, rho, sd), rho);
}
