/* The arrays of a calibration, and the cache that owns them. The formulas for the nodes are in grids/. */
#include "core/core.h"
#include "ddsl/maths.h"
#include "grids/grids.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The cache */

enum { CACHE_MAX_MEGABYTES = 512 };

/* A slot without a builder in its key owns an interned array. The other slots point to such arrays. */
struct ddsl_cache_slot {
    uint64_t hash;
    ddsl_array_key key;
    ddsl_array array;
};

static uint64_t hash_word(uint64_t hash, uint64_t word) {
    hash = (hash ^ word) * 0x9E3779B97F4A7C15U;
    return hash ^ (hash >> 32);
}

static uint64_t bits_of_number(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static uint64_t hash_numbers(uint64_t hash, size_t count, const double *numbers) {
    for (size_t i = 0; i < count; i++)
        hash = hash_word(hash, bits_of_number(numbers[i]));
    return hash_word(hash, count);
}

static size_t entry_count_of(ddsl_array array) {
    return (size_t)array.size * (size_t)array.columns;
}

bool ddsl_same_array(ddsl_array a, ddsl_array b) {
    return a.size == b.size && a.columns == b.columns &&
           (a.at == b.at || memcmp(a.at, b.at, entry_count_of(a) * sizeof *a.at) == 0);
}

static bool cache_slot_matches(const struct ddsl_cache_slot *slot, const struct ddsl_cache_slot *wanted) {
    const ddsl_array_key *a = &slot->key, *b = &wanted->key;
    if (slot->hash != wanted->hash || a->make != b->make)
        return false;
    if (!a->make)
        return ddsl_same_array(slot->array, wanted->array);
    for (int i = 0; i < 4; i++)
        if (bits_of_number(a->numbers[i]) != bits_of_number(b->numbers[i]))
            return false;
    return a->name == b->name && a->source.at == b->source.at && ddsl_same_array(a->source, b->source) &&
           a->second_source.at == b->second_source.at;
}

/* The matching slot, or else the empty one where it belongs. */
static struct ddsl_cache_slot *find_cache_slot(const ddsl_array_cache *cache,
                                               const struct ddsl_cache_slot *wanted) {
    for (size_t i = wanted->hash;; i++) {
        struct ddsl_cache_slot *slot = &cache->slots[i & (cache->capacity - 1)];
        if (!slot->array.at || cache_slot_matches(slot, wanted))
            return slot;
    }
}

/* Grows the table, if need be, to take one more slot. False after an error. */
static bool reserve_cache_slot(ddsl_setup *setup) {
    ddsl_array_cache *cache = &setup->cache, grown = *cache;
    if (setup->failed || 2 * cache->used < cache->capacity)
        return !setup->failed;
    grown.capacity = cache->capacity ? 2 * cache->capacity : 32;
    grown.slots = calloc(grown.capacity, sizeof *grown.slots);
    if (!grown.slots) {
        ddsl_setup_out_of_memory(setup);
        return false;
    }
    for (size_t i = 0; i < cache->capacity; i++)
        if (cache->slots[i].array.at)
            *find_cache_slot(&grown, &cache->slots[i]) = cache->slots[i];
    free(cache->slots);
    *cache = grown;
    return true;
}

static bool array_fits_in_cache(ddsl_setup *setup, const char *where, int size, int columns) {
    double megabytes = ((double)setup->cache.bytes + (double)size * columns * sizeof(double)) / (1 << 20);
    if (size < 0 || columns < 1)
        ddsl_setup_error(setup, where, "an array cannot have %d rows and %d columns", size, columns);
    else if (megabytes > CACHE_MAX_MEGABYTES)
        ddsl_setup_error(
            setup, where,
            "the grids and arrays need %.0f MB by period %d, and the limit is %d MB: use fewer nodes",
            ceil(megabytes), setup->period, CACHE_MAX_MEGABYTES);
    return !setup->failed;
}

/* 1/spacing if the list rises evenly, up to rounding. Otherwise 0. */
static double steps_per_unit(ddsl_array list) {
    if (list.columns != 1 || list.size < 2)
        return 0;
    double first = list.at[0], last = list.at[list.size - 1], step = (last - first) / (list.size - 1);
    double rounding = 4 * DBL_EPSILON * fmax(fabs(first), fabs(last));
    if (!(step > 4 * rounding))
        return 0;
    for (int i = 1; i < list.size; i++)
        if (!(fabs(list.at[i] - (first + i * step)) <= rounding))
            return 0;
    return (list.size - 1) / (last - first);
}

ddsl_array ddsl_placeholder_array(void) {
    static const double nodes[] = {0, 1};
    return (ddsl_array){.size = 2, .columns = 1, .at = nodes, .per_step = 1};
}

ddsl_array ddsl_intern_array(ddsl_setup *setup, const char *where, int size, int columns,
                             const double *entries) {
    if (!array_fits_in_cache(setup, where, size, columns) || !reserve_cache_slot(setup) || (size && !entries))
        return ddsl_placeholder_array();
    struct ddsl_cache_slot wanted = {
        .array = {.size = size, .columns = columns, .at = size ? entries : ddsl_placeholder_array().at}};
    size_t count = entry_count_of(wanted.array);
    wanted.hash = hash_numbers((uint64_t)columns, count, wanted.array.at);
    struct ddsl_cache_slot *slot = find_cache_slot(&setup->cache, &wanted);
    if (slot->array.at)
        return slot->array;
    double *copy = malloc((count + 1) * sizeof *copy);
    if (!copy) {
        ddsl_setup_out_of_memory(setup);
        return ddsl_placeholder_array();
    }
    wanted.array.at = memcpy(copy, wanted.array.at, count * sizeof *copy);
    wanted.array.per_step = steps_per_unit(wanted.array);
    *slot = wanted;
    setup->cache.used++;
    setup->cache.bytes += count * sizeof *copy;
    return slot->array;
}

double *ddsl_scratch_array(ddsl_setup *setup, const char *where, int size, int columns) {
    if (!array_fits_in_cache(setup, where, size, columns))
        return NULL;
    ddsl_array_cache *cache = &setup->cache;
    size_t count = (size_t)size * (size_t)columns + 1;
    if (count > cache->scratch_capacity) {
        free(cache->scratch);
        cache->scratch = malloc(count * sizeof *cache->scratch);
        cache->scratch_capacity = cache->scratch ? count : 0;
    }
    if (!cache->scratch)
        ddsl_setup_out_of_memory(setup);
    return cache->scratch;
}

ddsl_array ddsl_cached_array(ddsl_setup *setup, const char *where, ddsl_array_key key) {
    if (!reserve_cache_slot(setup))
        return ddsl_placeholder_array();
    /* A source is an interned array, which never changes, so its address stands for its entries. */
    uint64_t addresses = hash_word((uintptr_t)key.make, (uintptr_t)key.source.at);
    addresses = hash_word(addresses, (uintptr_t)key.second_source.at);
    struct ddsl_cache_slot wanted = {.hash = hash_numbers(addresses, 4, key.numbers), .key = key};
    const struct ddsl_cache_slot *slot = find_cache_slot(&setup->cache, &wanted);
    if (slot->array.at)
        return slot->array;
    wanted.array = key.make(setup, where, &key);
    if (!reserve_cache_slot(setup))
        return ddsl_placeholder_array();
    *find_cache_slot(&setup->cache, &wanted) = wanted;
    setup->cache.used++;
    return wanted.array;
}

void ddsl_clear_array_cache(ddsl_array_cache *cache) {
    for (size_t i = 0; i < cache->capacity; i++)
        if (!cache->slots[i].key.make)
            free((void *)cache->slots[i].array.at);
    free(cache->slots);
    free(cache->scratch);
    *cache = (ddsl_array_cache){0};
}

/* Sets and grids */

static ddsl_array make_linspace(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    double first = key->numbers[0], last = key->numbers[1];
    if (!isfinite(last - first))
        ddsl_setup_error(setup, where, "linspace needs finite ends, but they are %g and %g", first, last);
    int count =
        ddsl_whole_number(setup, where, "the count of linspace", "", key->numbers[2], 1, DDSL_MAX_GRID_NODES);
    double *nodes = ddsl_scratch_array(setup, where, count, 1);
    if (nodes)
        ddsl_fill_even(count, first, last, nodes);
    return ddsl_intern_array(setup, where, count, 1, nodes);
}

ddsl_array ddsl_linspace(ddsl_setup *setup, const char *where, double first, double last, double count) {
    return ddsl_cached_array(setup, where,
                             (ddsl_array_key){.make = make_linspace, .numbers = {first, last, count}});
}

ddsl_array ddsl_range(ddsl_setup *setup, const char *where, double first, double last) {
    double from = round(first), to = round(last);
    if (!(fabs(first - from) <= 1e-9 && fabs(last - to) <= 1e-9 && fabs(from) < 1e15))
        ddsl_setup_error(setup, where, "the set {%.15g, ..., %.15g} needs whole numbers as its ends", first,
                         last);
    else if (to < from)
        ddsl_setup_error(setup, where, "the set {%.15g, ..., %.15g} is empty", first, last);
    else if (to - from >= DDSL_MAX_GRID_NODES)
        ddsl_setup_error(setup, where, "the set {%.15g, ..., %.15g} is too large: the limit is %d members",
                         first, last, DDSL_MAX_GRID_NODES);
    return ddsl_linspace(setup, where, from + 0.0, to + 0.0, to - from + 1); /* adding 0 turns -0 into 0 */
}

static ddsl_array make_grid(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    const char *name = key->name;
    double lo = key->numbers[1], hi = key->numbers[2], spacing = key->numbers[3];
    int count =
        ddsl_whole_number(setup, where, "the grid size n_", name, key->numbers[0], 2, DDSL_MAX_GRID_NODES);
    if (!isfinite(spacing))
        ddsl_setup_error(setup, where, "%s_spacing must be finite, but it is %g", name, spacing);
    double *nodes = ddsl_scratch_array(setup, where, count, 1);
    if (nodes && !ddsl_fill_grid(count, lo, hi, spacing, nodes))
        ddsl_setup_error(setup, where, "%s_min = %.17g and %s_max = %.17g are too close for n_%s = %d nodes",
                         name, lo, name, hi, name, count);
    return ddsl_intern_array(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid(ddsl_setup *setup, const char *where, const char *name, double count, double lo,
                     double hi, double spacing, double floor, double ceiling) {
    double first = lo < floor ? floor : lo, last = hi > ceiling ? ceiling : hi;
    if (isnan(first) || isnan(last))
        ddsl_setup_error(
            setup, where,
            "the grid of %s has no end, because a transition that leads to %s is not a number (NaN) at an "
            "end of an earlier grid: rule that out with a domain, or set %s_min and %s_max",
            name, name, name, name);
    else if (!isfinite(last - first))
        ddsl_setup_error(setup, where,
                         "the grid of %s would run from %g to %g: set %s_min and %s_max to finite numbers",
                         name, first, last, name, name);
    else if (lo >= hi)
        ddsl_setup_error(setup, where, "the grid of %s is empty: %s_min = %.15g must be below %s_max = %.15g",
                         name, name, lo, name, hi);
    else if (first >= last)
        ddsl_setup_error(
            setup, where,
            "the grid of %s is empty: %s_min = %.15g and %s_max = %.15g leave no room in its domain, from "
            "%.15g to %.15g",
            name, name, lo, name, hi, floor, ceiling);
    return ddsl_cached_array(
        setup, where,
        (ddsl_array_key){.make = make_grid, .name = name, .numbers = {count, first, last, spacing}});
}

static double *scratch_for_grid(ddsl_setup *setup, const char *where, ddsl_array grid, int capacity) {
    if (grid.size < 1 || grid.columns != 1)
        ddsl_setup_error(setup, where, "a grid must be a list of numbers");
    return ddsl_scratch_array(setup, where, capacity, 1);
}

static ddsl_array make_grid_to_limits(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    ddsl_array grid = key->source;
    double *nodes = scratch_for_grid(setup, where, grid, grid.size + DDSL_MAX_ADDED_NODES);
    int count = nodes ? ddsl_fill_to_limits(grid.size, grid.at, key->numbers[0], key->numbers[1], nodes) : 0;
    return ddsl_intern_array(setup, where, count, 1, nodes);
}

ddsl_array ddsl_grid_to_limits(ddsl_setup *setup, const char *where, ddsl_array grid, double floor,
                               double ceiling) {
    return ddsl_cached_array(
        setup, where,
        (ddsl_array_key){.make = make_grid_to_limits, .source = grid, .numbers = {floor, ceiling}});
}

/* Which nodes a grid gains at each number of a list. */
typedef enum { REFINE_AT_KINKS, REFINE_AT_POINTS, REFINE_AT_NODES } grid_refinement;

/* Inserts x into rising nodes, in place, unless it is outside them or within `margin` of a cell's width from
 * one of them. Returns the new count. */
static int insert_grid_node(int count, double *nodes, double x, double margin) {
    for (int i = 1; i < count; i++) {
        if (!(nodes[i - 1] < x && x < nodes[i]))
            continue;
        double fraction = (x - nodes[i - 1]) / (nodes[i] - nodes[i - 1]);
        if (margin > 0 && !(fraction > margin && fraction < 1 - margin))
            break;
        memmove(nodes + i + 1, nodes + i, (size_t)(count - i) * sizeof *nodes);
        nodes[i] = x;
        return count + 1;
    }
    return count;
}

static ddsl_array make_refined_grid(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    ddsl_array grid = key->source, list = key->second_source;
    grid_refinement refinement = (grid_refinement)(int)key->numbers[0];
    /* Each number adds at most three nodes. A kink's are added while copying, so there are two buffers. */
    int count = grid.size, capacity = count + 3 * list.size;
    double *buffers = scratch_for_grid(setup, where, grid, 2 * capacity);
    if (!buffers)
        return ddsl_placeholder_array();
    double *nodes = memcpy(buffers, grid.at, (size_t)count * sizeof *nodes);
    for (int i = 0; i < list.size; i++) {
        if (refinement != REFINE_AT_NODES) {
            double *other = nodes == buffers ? buffers + capacity : buffers;
            count = ddsl_fill_with_kink(count, nodes, list.at[i], other);
            nodes = other;
        }
        if (refinement != REFINE_AT_KINKS)
            count = insert_grid_node(count, nodes, list.at[i], refinement == REFINE_AT_NODES ? 0.01 : 0);
    }
    return ddsl_intern_array(setup, where, count, 1, nodes);
}

static ddsl_array refined_grid(ddsl_setup *setup, const char *where, ddsl_array grid,
                               grid_refinement refinement, int count, const double *numbers) {
    ddsl_array list = ddsl_intern_array(setup, where, count, 1, numbers);
    return ddsl_cached_array(
        setup, where,
        (ddsl_array_key){
            .make = make_refined_grid, .source = grid, .second_source = list, .numbers = {refinement}});
}

ddsl_array ddsl_grid_with_kinks(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                const double *kinks) {
    return refined_grid(setup, where, grid, REFINE_AT_KINKS, count, kinks);
}

ddsl_array ddsl_grid_with_points(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                 const double *points) {
    return refined_grid(setup, where, grid, REFINE_AT_POINTS, count, points);
}

ddsl_array ddsl_grid_with_nodes(ddsl_setup *setup, const char *where, ddsl_array grid, int count,
                                const double *nodes) {
    return refined_grid(setup, where, grid, REFINE_AT_NODES, count, nodes);
}

ddsl_array ddsl_grid_with_kink(ddsl_setup *setup, const char *where, ddsl_array grid, double kink) {
    return ddsl_grid_with_kinks(setup, where, grid, 1, &kink);
}

ddsl_array ddsl_grid_with_point(ddsl_setup *setup, const char *where, ddsl_array grid, double point) {
    return ddsl_grid_with_points(setup, where, grid, 1, &point);
}

ddsl_array ddsl_grid_with_node(ddsl_setup *setup, const char *where, ddsl_array grid, double node) {
    return ddsl_grid_with_nodes(setup, where, grid, 1, &node);
}

/* Quadrature rules */

enum { MONTE_CARLO_MAX_DIMENSIONS = 1000 };

typedef enum {
    QUADRATURE_HERMITE,
    QUADRATURE_NORMAL_LEGENDRE,
    QUADRATURE_LEGENDRE,
    QUADRATURE_NORMAL_MIDPOINTS,
    QUADRATURE_NORMAL_BINS,
    QUADRATURE_UNIFORM_BINS
} quadrature_kind;

static int quadrature_size(ddsl_setup *setup, const char *where, double count, int most) {
    return ddsl_whole_number(setup, where, "the number of quadrature nodes (n_nodes)", "", count, 1, most);
}

static ddsl_array make_quadrature(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    quadrature_kind kind = (quadrature_kind)(int)key->numbers[0];
    bool bins = kind == QUADRATURE_NORMAL_BINS || kind == QUADRATURE_UNIFORM_BINS;
    int count =
        quadrature_size(setup, where, key->numbers[1], bins ? DDSL_MAX_MEMBERS : DDSL_MAX_GAUSS_NODES);
    double *rows = ddsl_scratch_array(setup, where, count, 2);
    if (!rows)
        return ddsl_placeholder_array();
    switch (kind) {
    case QUADRATURE_HERMITE: ddsl_fill_hermite(count, rows); break;
    case QUADRATURE_NORMAL_LEGENDRE: ddsl_fill_normal_legendre(count, rows); break;
    case QUADRATURE_LEGENDRE: ddsl_fill_legendre(count, rows); break;
    case QUADRATURE_NORMAL_MIDPOINTS: ddsl_fill_normal_midpoints(count, rows); break;
    case QUADRATURE_NORMAL_BINS: ddsl_fill_normal_bins(count, key->numbers[2], rows); break;
    case QUADRATURE_UNIFORM_BINS: ddsl_fill_uniform_bins(count, rows); break;
    }
    return ddsl_intern_array(setup, where, count, 2, rows);
}

static ddsl_array quadrature_of_kind(ddsl_setup *setup, const char *where, quadrature_kind kind, double count,
                                     double log_sd) {
    return ddsl_cached_array(setup, where,
                             (ddsl_array_key){.make = make_quadrature, .numbers = {kind, count, log_sd}});
}

ddsl_array ddsl_normal_gauss_hermite(ddsl_setup *setup, const char *where, double count) {
    return quadrature_of_kind(setup, where, QUADRATURE_HERMITE, count, 0);
}

ddsl_array ddsl_normal_gauss_legendre(ddsl_setup *setup, const char *where, double count) {
    return quadrature_of_kind(setup, where, QUADRATURE_NORMAL_LEGENDRE, count, 0);
}

ddsl_array ddsl_normal_equiprobable(ddsl_setup *setup, const char *where, double count, double log_sd) {
    ddsl_require(setup, where, log_sd >= 0 && log_sd <= 30,
                 "the standard deviation of the logarithm must be from 0 to 30, but it is", log_sd);
    return quadrature_of_kind(setup, where, QUADRATURE_NORMAL_BINS, count, log_sd);
}

ddsl_array ddsl_uniform_gauss_legendre(ddsl_setup *setup, const char *where, double count) {
    return quadrature_of_kind(setup, where, QUADRATURE_LEGENDRE, count, 0);
}

ddsl_array ddsl_uniform_equiprobable(ddsl_setup *setup, const char *where, double count) {
    return quadrature_of_kind(setup, where, QUADRATURE_UNIFORM_BINS, count, 0);
}

static bool node_count_is_set(const ddsl_setup *setup) {
    for (int i = 0; i < setup->override_count; i++)
        if (strcmp(setup->overrides[i].name, "n_nodes") == 0)
            return true;
    return false;
}

ddsl_array ddsl_normal_across_kinks(ddsl_setup *setup, const char *where, double count, double close_count) {
    return node_count_is_set(setup)
               ? ddsl_normal_gauss_hermite(setup, where, count)
               : quadrature_of_kind(setup, where, QUADRATURE_NORMAL_MIDPOINTS, close_count, 0);
}

ddsl_array ddsl_uniform_across_kinks(ddsl_setup *setup, const char *where, double count, double close_count) {
    return node_count_is_set(setup) ? ddsl_uniform_gauss_legendre(setup, where, count)
                                    : ddsl_uniform_equiprobable(setup, where, close_count);
}

static ddsl_array make_uniform_draws(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    int count = quadrature_size(setup, where, key->numbers[0], DDSL_MAX_MEMBERS);
    double seed = key->numbers[1];
    ddsl_require(setup, where, seed >= 0 && seed <= 0x1p53 && seed == floor(seed),
                 "the seed must be a whole number from 0 to 2^53, but it is", seed);
    int stream = ddsl_whole_number(setup, where, "the stream of a shock", "", key->numbers[2], 0, INT_MAX);
    int dimensions = ddsl_whole_number(setup, where, "the number of shocks", "", key->numbers[3], 1,
                                       MONTE_CARLO_MAX_DIMENSIONS);
    double *rows = ddsl_scratch_array(setup, where, count, 1 + dimensions);
    if (rows)
        ddsl_fill_uniform_draws(count, dimensions, (uint64_t)seed, (uint32_t)stream, rows);
    return ddsl_intern_array(setup, where, count, 1 + dimensions, rows);
}

static ddsl_array make_normal_draws(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    ddsl_array uniform = make_uniform_draws(setup, where, key);
    double *rows = ddsl_scratch_array(setup, where, uniform.size, uniform.columns);
    for (int i = 0; rows && i < uniform.size * uniform.columns; i++)
        rows[i] = i % uniform.columns ? ddsl_normal_quantile(uniform.at[i]) : uniform.at[i];
    return ddsl_intern_array(setup, where, uniform.size, uniform.columns, rows);
}

ddsl_array ddsl_uniform_monte_carlo(ddsl_setup *setup, const char *where, double count, double seed,
                                    double stream) {
    return ddsl_cached_array(
        setup, where, (ddsl_array_key){.make = make_uniform_draws, .numbers = {count, seed, stream, 1}});
}

ddsl_array ddsl_normal_monte_carlo(ddsl_setup *setup, const char *where, double count, double seed,
                                   double stream, double dimensions) {
    return ddsl_cached_array(
        setup, where,
        (ddsl_array_key){.make = make_normal_draws, .numbers = {count, seed, stream, dimensions}});
}

/* Probabilities */

/* Copies one row so that it sums to 1, and returns the sum that it had. `number` counts rows from 1, and is 0
 * for a list. */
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
        ddsl_setup_error(setup, where, "entry %d of %s%s is %g, which is not a probability (counting from 1)",
                         bad + 1, label, name, row[bad]);
    else
        ddsl_setup_error(setup, where, "%s%s sums to %.10g, but probabilities must sum to 1", label, name,
                         sum);
    return 1;
}

static ddsl_array make_probabilities(ddsl_setup *setup, const char *where, const ddsl_array_key *key) {
    ddsl_array given = key->source;
    bool list = given.columns == 1;
    int rows = list ? 1 : given.size, length = list ? given.size : given.columns, worst_row = 0;
    double *scaled = ddsl_scratch_array(setup, where, given.size, given.columns), worst_sum = 1;
    for (int i = 0; scaled && i < rows; i++) {
        ptrdiff_t start = (ptrdiff_t)i * length;
        double sum = normalise_row(setup, where, key->name, list ? 0 : i + 1, length, given.at + start,
                                   scaled + start);
        if (fabs(sum - 1) > fabs(worst_sum - 1)) {
            worst_sum = sum;
            worst_row = i + 1;
        }
    }
    if (!setup->failed && fabs(worst_sum - 1) > DDSL_PROBABILITY_ROUNDING) {
        if (list)
            ddsl_warn(setup->solver, where, "%s sums to %.10g, and was rescaled to sum to 1", key->name,
                      worst_sum);
        else
            ddsl_warn(setup->solver, where,
                      "row %d of %s sums to %.10g, so the rows were rescaled to sum to 1", worst_row,
                      key->name, worst_sum);
    }
    return ddsl_intern_array(setup, where, given.size, given.columns, scaled);
}

ddsl_array ddsl_probabilities(ddsl_setup *setup, const char *where, const char *name, ddsl_array rows) {
    return ddsl_cached_array(setup, where,
                             (ddsl_array_key){.make = make_probabilities, .name = name, .source = rows});
}
