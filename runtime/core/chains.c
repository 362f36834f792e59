/* The Markov chains that stand for an AR(1) process, from one period to the next. */
#include "core/core.h"
#include "grids/grids.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CHAIN_MAX_STATES = 1000 };

/* Nodes are one if they are this share of a step apart, or less. */
static const double chain_tolerance = 1e-6;

/* One row of a chain: `count` even nodes from mean - reach to mean + reach. */
typedef struct {
    double mean, reach, count;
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
    return 2 * grid.reach / (grid.count - 1);
}

static double node_of_grid(chain_grid grid, int i) {
    return grid.mean +
           (i == grid.count - 1 ? grid.reach : 2 * grid.reach * i / (grid.count - 1) - grid.reach);
}

/* Without risk the nodes still differ, by too little to matter. */
static chain_grid chain_grid_at(double mean, double reach, double count) {
    return (chain_grid){mean, fmax(reach, 1e-12 * (count - 1) * fmax(1, fabs(mean))), count};
}

static int row_of_grid(ddsl_array chain, chain_grid grid) {
    for (int row = 0; row < chain_grid_count(chain); row++) {
        chain_grid known = grid_of_chain(chain, row);
        if (known.count == grid.count && fabs(known.mean - grid.mean) + fabs(known.reach - grid.reach) <=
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
    double *entries = ddsl_draft(setup, where, rows + 1, CHAIN_COLUMNS);
    for (ptrdiff_t i = 0; entries && i < used; i++)
        entries[i] = chain.at[i];
    if (entries)
        memcpy(entries + used, (double[]){grid.mean, grid.reach, grid.count},
               CHAIN_COLUMNS * sizeof *entries);
    return ddsl_keep(setup, where, rows + 1, CHAIN_COLUMNS, entries);
}

/* Checks the process, and returns the number of its states. */
static int checked_chain_size(ddsl_setup *setup, const char *where, double count, double rho, double sd) {
    ddsl_require(setup, where, isfinite(rho), "the persistence of AR1 must be finite, but it is", rho);
    ddsl_require(setup, where, sd >= 0 && isfinite(sd),
                 "the standard deviation of AR1 must be finite and at least 0, but it is", sd);
    return ddsl_whole_number(setup, where, "the number of states of AR1 (n_nodes)", "", count, 2,
                             CHAIN_MAX_STATES);
}

/* In standard deviations of the innovation. */
static double stationary_reach(bool tauchen, double count, double rho) {
    return (tauchen ? ddsl_tauchen_reach : ddsl_rouwenhorst_reach)((int)count, rho);
}

static chain_grid stationary_grid(bool tauchen, double count, double rho, double sd) {
    return chain_grid_at(0, stationary_reach(tauchen, count, fabs(rho) < 1 ? rho : 0) * sd, count);
}

/* The mean shrinks by rho, and the variance v becomes rho^2 v + sd^2. */
static chain_grid grid_after_draw(chain_grid from, bool tauchen, double count, double rho, double sd) {
    chain_grid stationary = stationary_grid(tauchen, count, rho, sd);
    double unit = stationary_reach(tauchen, count, 0), before = stationary_reach(tauchen, from.count, 0);
    double reach = hypot(rho * from.reach * fmax(unit / before, 1), unit * sd);
    if (fabs(reach - stationary.reach) <= 1e-13 * reach)
        reach = stationary.reach;
    return chain_grid_at(rho * from.mean + 0.0, reach, count);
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
        ddsl_require(setup, where, isfinite(fabs(grid.mean) + 2 * grid.reach),
                     "AR1 grows beyond all numbers with a persistence of", rho);
        chain = chain_with_grid(setup, where, chain, grid);
    }
    return setup->failed ? ddsl_harmless_array() : chain;
}

ddsl_array ddsl_chain_with_start(ddsl_setup *setup, const char *where, ddsl_array chain, double mean,
                                 double sd) {
    if (!chain_grid_count(chain) || !isfinite(mean + sd))
        return chain;
    chain_grid grid = grid_of_chain(chain, 0);
    if (sd > 0) {
        grid = chain_grid_at(mean, ddsl_rouwenhorst_reach((int)grid.count, 0) * sd, grid.count);
    } else {
        double nearest = round((mean - node_of_grid(grid, 0)) / step_of_grid(grid));
        int node = (int)(nearest >= 0 && nearest < grid.count ? nearest : grid.count / 2);
        grid = chain_grid_at(grid.mean + mean - node_of_grid(grid, node), grid.reach, grid.count);
    }
    return chain_with_grid(setup, where, chain, grid);
}

ddsl_array ddsl_joined_chain(ddsl_setup *setup, const char *where, ddsl_array chain, ddsl_array more) {
    for (int row = 0; row < chain_grid_count(more); row++)
        chain = chain_with_grid(setup, where, chain, grid_of_chain(more, row));
    return chain;
}

static double reach_of_chain(ddsl_array chain) {
    double reach = -1;
    for (int row = 0; row < chain_grid_count(chain); row++)
        reach = fmax(reach, fabs(grid_of_chain(chain, row).mean) + grid_of_chain(chain, row).reach);
    return reach;
}

ddsl_array ddsl_wider_chain(ddsl_setup *setup, const char *where, ddsl_array a, ddsl_array b) {
    (void)setup, (void)where;
    return reach_of_chain(b) > reach_of_chain(a) ? b : a;
}

static int nearest_chain_node(int count, const double *nodes, double x) {
    int cell = ddsl_cell_of_node(count, nodes, x);
    return cell + (x - nodes[cell] > nodes[cell + 1] - x);
}

static ddsl_array make_chain_nodes(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    int rows = chain_grid_count(recipe->source), count = 0;
    double *nodes = ddsl_draft(setup, where, rows * CHAIN_MAX_STATES, 1);
    for (int row = 0; nodes && row < rows; row++) {
        chain_grid grid = grid_of_chain(recipe->source, row);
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
    return ddsl_keep(setup, where, count, 1, nodes);
}

ddsl_array ddsl_chain_nodes(ddsl_setup *setup, const char *where, ddsl_array chain) {
    return ddsl_made(setup, where, (ddsl_recipe){.make = make_chain_nodes, .source = chain});
}

/* In units of the standard deviation of each period, the process is stationary with this persistence. */
static ddsl_array make_standard_matrix(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    int size = (int)recipe->numbers[0];
    bool tauchen = recipe->numbers[2] != 0 && fabs(recipe->numbers[1]) < 1 - 1e-12;
    double *matrix = ddsl_draft(setup, where, size, size);
    if (matrix)
        (tauchen ? ddsl_fill_tauchen : ddsl_fill_rouwenhorst)(size, recipe->numbers[1], matrix);
    return ddsl_keep(setup, where, size, size, matrix);
}

static ddsl_array standard_matrix(ddsl_setup *setup, const char *where, bool tauchen, double count,
                                  double rho) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_standard_matrix, .numbers = {count, rho, tauchen}});
}

typedef struct {
    ddsl_array from, to; /* nodes */
    bool tauchen;
    double rho, sd;
    double *matrix;
} chain_transition;

/* Clears and returns the row of a node. */
static double *new_transition_row(const chain_transition *job, double node) {
    ptrdiff_t row = nearest_chain_node(job->from.size, job->from.at, node);
    return memset(job->matrix + row * job->to.size, 0, (size_t)job->to.size * sizeof *job->matrix);
}

static void fill_standard_rows(ddsl_setup *setup, const char *where, const chain_transition *job,
                               chain_grid from, chain_grid to) {
    double persistence = fmax(-1, fmin(job->rho * (from.reach / to.reach), 1));
    ddsl_array standard = standard_matrix(setup, where, job->tauchen, to.count, persistence);
    for (int i = 0; i < from.count && !setup->failed; i++) {
        double *row = new_transition_row(job, node_of_grid(from, i));
        for (int j = 0; j < to.count; j++)
            row[nearest_chain_node(job->to.size, job->to.at, node_of_grid(to, j))] +=
                standard.at[i * standard.columns + j];
    }
}

static void fill_matched_rows(ddsl_setup *setup, const char *where, const chain_transition *job,
                              chain_grid from) {
    double miss = 0, variance = job->sd * job->sd + from.reach * from.reach / (from.count - 1);
    for (int i = 0; i < from.count; i++) {
        double node = node_of_grid(from, i);
        miss = fmax(miss, ddsl_match_moments(job->to.size, job->to.at, job->rho * node, job->sd,
                                             new_transition_row(job, node)));
    }
    if (miss > 0.01 * variance)
        ddsl_warn(setup->solver, where,
                  "in period %d the nodes of AR1 are too far apart to give its variance from each earlier "
                  "value; raise n_nodes",
                  setup->period);
}

static ddsl_array make_chain_matrix(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array before = recipe->source, after = recipe->second_source;
    chain_transition job = {.from = ddsl_chain_nodes(setup, where, before),
                            .to = ddsl_chain_nodes(setup, where, after),
                            .tauchen = recipe->numbers[0] != 0,
                            .rho = recipe->numbers[1],
                            .sd = recipe->numbers[2]};
    job.matrix = calloc((size_t)job.from.size * (size_t)job.to.size, sizeof *job.matrix);
    if (!job.matrix)
        ddsl_setup_out_of_memory(setup);
    /* The first grid comes last, so that it has the rows of the nodes that it shares. */
    for (int row = chain_grid_count(before) - 1; row >= 0 && job.matrix && !setup->failed; row--) {
        chain_grid from = grid_of_chain(before, row);
        int next = row_of_grid(after, grid_after_draw(from, job.tauchen, from.count, job.rho, job.sd));
        if (next >= 0)
            fill_standard_rows(setup, where, &job, from, grid_of_chain(after, next));
        else
            fill_matched_rows(setup, where, &job, from);
    }
    ddsl_array matrix = ddsl_keep(setup, where, job.from.size, job.to.size, job.matrix);
    free(job.matrix);
    return matrix;
}

ddsl_array ddsl_chain_matrix(ddsl_setup *setup, const char *where, ddsl_array before, ddsl_array after,
                             double tauchen, double rho, double sd) {
    ddsl_recipe recipe = {
        .make = make_chain_matrix, .source = before, .second_source = after, .numbers = {tauchen, rho, sd}};
    return ddsl_made(setup, where, recipe);
}

static ddsl_array make_chain_slopes(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array chain = recipe->source, matrix = recipe->second_source;
    ddsl_array nodes = ddsl_chain_nodes(setup, where, chain);
    ptrdiff_t length = matrix.columns;
    double *slopes = ddsl_draft(setup, where, matrix.size, matrix.columns);
    for (int row = chain_grid_count(chain) - 1; slopes && row >= 0; row--) {
        chain_grid grid = grid_of_chain(chain, row);
        int last = (int)grid.count - 1;
        for (int i = 0; i <= last; i++) {
            /* Of the parabola through three rows, or of the line through the only two. */
            int middle = i == last ? i - 1 : i == 0 && last > 1 ? 1 : i;
            const double *rows[3];
            for (int k = 0; k < 3; k++)
                rows[k] = matrix.at + length * nearest_chain_node(nodes.size, nodes.at,
                                                                  node_of_grid(grid, abs(middle + k - 1)));
            double bend = last > 1 ? i - middle - 0.5 : 0;
            double *out = slopes + length * nearest_chain_node(nodes.size, nodes.at, node_of_grid(grid, i));
            for (ptrdiff_t j = 0; j < length; j++)
                out[j] = (rows[2][j] - rows[1][j] + bend * (rows[2][j] - 2 * rows[1][j] + rows[0][j])) /
                         step_of_grid(grid);
        }
    }
    return ddsl_keep(setup, where, matrix.size, matrix.columns, slopes);
}

ddsl_array ddsl_chain_slopes(ddsl_setup *setup, const char *where, ddsl_array before, ddsl_array matrix) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_chain_slopes, .source = before, .second_source = matrix});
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
