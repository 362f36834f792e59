/* The quadrature rules of a calibration. */
#include "core/core.h"
#include "ddsl/maths.h"
#include "grids/grids.h"

#include <limits.h>
#include <math.h>
#include <string.h>

enum { RULE_MAX_DIMENSIONS = 1000 };

typedef enum {
    RULE_HERMITE,
    RULE_NORMAL_LEGENDRE,
    RULE_LEGENDRE,
    RULE_NORMAL_MIDPOINTS,
    RULE_NORMAL_BINS,
    RULE_UNIFORM_BINS
} rule_kind;

static int count_of_rule_nodes(ddsl_setup *setup, const char *where, double count, int most) {
    return ddsl_whole_number(setup, where, "the number of quadrature nodes (n_nodes)", "", count, 1, most);
}

static ddsl_array make_rule(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    rule_kind kind = (rule_kind)(int)recipe->numbers[0];
    bool bins = kind == RULE_NORMAL_BINS || kind == RULE_UNIFORM_BINS;
    int count =
        count_of_rule_nodes(setup, where, recipe->numbers[1], bins ? DDSL_MAX_MEMBERS : DDSL_MAX_GAUSS_NODES);
    double *rows = ddsl_draft(setup, where, count, 2);
    if (!rows)
        return ddsl_harmless_array();
    switch (kind) {
    case RULE_HERMITE: ddsl_fill_hermite(count, rows); break;
    case RULE_NORMAL_LEGENDRE: ddsl_fill_normal_legendre(count, rows); break;
    case RULE_LEGENDRE: ddsl_fill_legendre(count, rows); break;
    case RULE_NORMAL_MIDPOINTS: ddsl_fill_normal_midpoints(count, rows); break;
    case RULE_NORMAL_BINS: ddsl_fill_normal_bins(count, recipe->numbers[2], rows); break;
    case RULE_UNIFORM_BINS: ddsl_fill_uniform_bins(count, rows); break;
    }
    return ddsl_keep(setup, where, count, 2, rows);
}

static ddsl_array rule_of_kind(ddsl_setup *setup, const char *where, rule_kind kind, double count,
                               double log_sd) {
    return ddsl_made(setup, where, (ddsl_recipe){.make = make_rule, .numbers = {kind, count, log_sd}});
}

ddsl_array ddsl_normal_gauss_hermite(ddsl_setup *setup, const char *where, double count) {
    return rule_of_kind(setup, where, RULE_HERMITE, count, 0);
}

ddsl_array ddsl_normal_gauss_legendre(ddsl_setup *setup, const char *where, double count) {
    return rule_of_kind(setup, where, RULE_NORMAL_LEGENDRE, count, 0);
}

ddsl_array ddsl_normal_equiprobable(ddsl_setup *setup, const char *where, double count, double log_sd) {
    ddsl_require(setup, where, log_sd >= 0 && log_sd <= 30,
                 "the standard deviation of the logarithm must be from 0 to 30, but it is", log_sd);
    return rule_of_kind(setup, where, RULE_NORMAL_BINS, count, log_sd);
}

ddsl_array ddsl_uniform_gauss_legendre(ddsl_setup *setup, const char *where, double count) {
    return rule_of_kind(setup, where, RULE_LEGENDRE, count, 0);
}

ddsl_array ddsl_uniform_equiprobable(ddsl_setup *setup, const char *where, double count) {
    return rule_of_kind(setup, where, RULE_UNIFORM_BINS, count, 0);
}

static bool node_count_is_set(const ddsl_setup *setup) {
    for (int i = 0; i < setup->override_count; i++)
        if (strcmp(setup->overrides[i].name, "n_nodes") == 0)
            return true;
    return false;
}

ddsl_array ddsl_normal_across_kinks(ddsl_setup *setup, const char *where, double count, double close_count) {
    return node_count_is_set(setup) ? ddsl_normal_gauss_hermite(setup, where, count)
                                    : rule_of_kind(setup, where, RULE_NORMAL_MIDPOINTS, close_count, 0);
}

ddsl_array ddsl_uniform_across_kinks(ddsl_setup *setup, const char *where, double count, double close_count) {
    return node_count_is_set(setup) ? ddsl_uniform_gauss_legendre(setup, where, count)
                                    : ddsl_uniform_equiprobable(setup, where, close_count);
}

static ddsl_array make_uniform_draws(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    int count = count_of_rule_nodes(setup, where, recipe->numbers[0], DDSL_MAX_MEMBERS);
    double seed = recipe->numbers[1];
    ddsl_require(setup, where, seed >= 0 && seed <= 0x1p53 && seed == floor(seed),
                 "the seed must be a whole number from 0 to 2^53, but it is", seed);
    int stream = ddsl_whole_number(setup, where, "the stream of a shock", "", recipe->numbers[2], 0, INT_MAX);
    int dimensions = ddsl_whole_number(setup, where, "the number of shocks", "", recipe->numbers[3], 1,
                                       RULE_MAX_DIMENSIONS);
    double *rows = ddsl_draft(setup, where, count, 1 + dimensions);
    if (rows)
        ddsl_fill_uniform_draws(count, dimensions, (uint64_t)seed, (uint32_t)stream, rows);
    return ddsl_keep(setup, where, count, 1 + dimensions, rows);
}

static ddsl_array make_normal_draws(ddsl_setup *setup, const char *where, const ddsl_recipe *recipe) {
    ddsl_array uniform = make_uniform_draws(setup, where, recipe);
    double *rows = ddsl_draft(setup, where, uniform.size, uniform.columns);
    for (int i = 0; rows && i < uniform.size * uniform.columns; i++)
        rows[i] = i % uniform.columns ? ddsl_normal_quantile(uniform.at[i]) : uniform.at[i];
    return ddsl_keep(setup, where, uniform.size, uniform.columns, rows);
}

ddsl_array ddsl_uniform_monte_carlo(ddsl_setup *setup, const char *where, double count, double seed,
                                    double stream) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_uniform_draws, .numbers = {count, seed, stream, 1}});
}

ddsl_array ddsl_normal_monte_carlo(ddsl_setup *setup, const char *where, double count, double seed,
                                   double stream, double dimensions) {
    return ddsl_made(setup, where,
                     (ddsl_recipe){.make = make_normal_draws, .numbers = {count, seed, stream, dimensions}});
}
