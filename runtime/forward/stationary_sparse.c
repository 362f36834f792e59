/* The long-run distribution of a sparse Markov chain P, which may be periodic, slow or reducible.
 *
 * Tarjan's algorithm finds the closed classes. In each, symmetric Gauss-Seidel solves the balance equations
 *
 *     x_j sum_{k != j} P_jk = sum_{i != j} x_i P_ij.
 *
 * The classes are weighted by their probabilities of absorption from the start, in which a guess has no part.
 * An edge to a draining node counts as staying. */
#include "fixpoint/fixpoint.h"
#include "forward/internal.h"

#include <stdlib.h>
#include <string.h>

/* Each node belongs to one of these groups, or to a closed class, numbered from GROUP_CLOSED on. From a
 * draining node, every path ends at a node without edges. */
enum { GROUP_UNREACHED, GROUP_DRAINING, GROUP_TRANSIENT, GROUP_CLOSED };

typedef struct {
    const ddsl_sparse_matrix *chain;
    int group_count;
    int *group;
    int *members, *first_member; /* the nodes, group by group, and in rising order within each */
    int *position;               /* of a node among its group's members */
} chain_groups;

/* Tarjan's (1972) strongly connected components, without recursion */

typedef struct {
    chain_groups *groups;
    int *order, *low, *path, *stack;
    size_t *edge; /* the next to try, for each node on the path */
    int visited, depth, stack_size;
} component_search;

/* A component is found after all those that it leads to, so their groups are known. */
static void close_component(component_search *search, int root) {
    const ddsl_sparse_matrix *chain = search->groups->chain;
    int *group = search->groups->group, first = search->stack_size;
    bool loops = false, leaves = false;
    do {
        int node = search->stack[--first];
        for (size_t e = chain->first[node]; e < chain->first[node + 1]; e++) {
            loops |= group[chain->to[e]] == GROUP_UNREACHED;
            leaves |= group[chain->to[e]] >= GROUP_TRANSIENT;
        }
    } while (search->stack[first] != root);
    int kind = leaves ? GROUP_TRANSIENT : GROUP_DRAINING;
    if (loops && !leaves)
        kind = search->groups->group_count++;
    while (search->stack_size > first)
        group[search->stack[--search->stack_size]] = kind;
}

static void enter_node(component_search *search, int node) {
    search->order[node] = search->low[node] = ++search->visited;
    search->stack[search->stack_size++] = node;
    search->path[search->depth] = node;
    search->edge[search->depth++] = search->groups->chain->first[node];
}

static void search_components(component_search *search, int root) {
    const ddsl_sparse_matrix *chain = search->groups->chain;
    const int *group = search->groups->group;
    enter_node(search, root);
    while (search->depth > 0) {
        int node = search->path[search->depth - 1], low = search->low[node];
        size_t e = search->edge[search->depth - 1];
        /* An edge that was followed is met again on the way back, and then passes its low link up. */
        for (; e < chain->first[node + 1] && search->order[chain->to[e]]; e++)
            if (group[chain->to[e]] == GROUP_UNREACHED && search->low[chain->to[e]] < low)
                low = search->low[chain->to[e]];
        search->low[node] = low;
        search->edge[search->depth - 1] = e;
        if (e < chain->first[node + 1]) {
            enter_node(search, chain->to[e]);
            continue;
        }
        search->depth--;
        if (low == search->order[node])
            close_component(search, node);
    }
}

static bool find_groups(chain_groups *groups, int start) {
    size_t count = (size_t)groups->chain->count;
    int *memory = calloc(4 * count, sizeof(int));
    size_t *edge = malloc(sizeof(size_t) * count);
    bool ready = memory && edge;
    if (ready) {
        component_search search = {.groups = groups,
                                   .order = memory,
                                   .low = memory + count,
                                   .path = memory + 2 * count,
                                   .stack = memory + 3 * count,
                                   .edge = edge};
        for (int node = 0; node < (int)count; node++)
            if (!search.order[node] && (start < 0 || node == start))
                search_components(&search, node);
    }
    free(memory);
    free(edge);
    return ready;
}

static void list_members(chain_groups *groups) {
    int *first = groups->first_member;
    for (int node = 0; node < groups->chain->count; node++)
        groups->position[node] = first[groups->group[node] + 1]++;
    for (int g = 0; g < groups->group_count; g++)
        first[g + 1] += first[g];
    for (int node = 0; node < groups->chain->count; node++)
        groups->members[first[groups->group[node]] + groups->position[node]] = node;
}

/* Anderson (1965) acceleration after every step, which is safe only because the map is linear. */
ddsl_linear_status ddsl_iterate_linear(const ddsl_linear_iteration *problem, int *iterations) {
    enum { MOST_ITERATIONS = 60 };
    ddsl_anderson *history = ddsl_anderson_create(problem->count, problem->count);
    ddsl_linear_status status = DDSL_LINEAR_GAVE_UP;
    double last_change = INFINITY;
    bool mixed = false;
    for (int i = 0; history && i < MOST_ITERATIONS; i++) {
        size_t worst;
        ++*iterations;
        bool ok = problem->iterate(problem->context);
        double change = ddsl_largest_change(problem->count, problem->before, problem->x, &worst);
        status = !ok ? DDSL_LINEAR_FAILED : change < DDSL_CHAIN_TOLERANCE ? DDSL_LINEAR_CONVERGED : status;
        if (status != DDSL_LINEAR_GAVE_UP || (mixed && change > 2 * last_change))
            break;
        last_change = change;
        ddsl_anderson_record(history, problem->before, problem->x);
        mixed = ddsl_anderson_mix(history, (ddsl_known_mode){0}, 0.9, problem->x) != DDSL_UNMIXED;
    }
    ddsl_anderson_destroy(history);
    return status;
}

/* The balance equations of one group */

/* The transposed matrix. The edges into node j from earlier nodes start at bounds[j], and those from later
 * nodes at bounds[count + j], so that each half of an iteration reads contiguous memory. */
typedef struct {
    int count;
    size_t *bounds;
    int *from;
    double *probability;
    double *per_outflow, *before, *x;
    double *from_earlier, *from_later, *later_before; /* inflows */
    bool knows_inflows;                               /* `from_later` was computed from the present `x` */
} flow_balance;

/* The position within the group to which an edge leads, or -1 if the mass stays. An edge from the transient
 * nodes to a closed class returns to `start`. */
static int edge_within(const chain_groups *groups, int g, int node, int to, int start) {
    if (groups->group[to] != g)
        to = groups->group[to] >= GROUP_CLOSED ? start : node;
    return to == node ? -1 : groups->position[to];
}

static bool gather_inflows(const chain_groups *groups, int g, int start, flow_balance *balance) {
    const ddsl_sparse_matrix *chain = groups->chain;
    const int *members = groups->members + groups->first_member[g];
    size_t *bounds = balance->bounds, sides = 2 * (size_t)balance->count;
    for (int i = 0; i < balance->count; i++)
        for (size_t e = chain->first[members[i]]; e < chain->first[members[i] + 1]; e++) {
            int j = edge_within(groups, g, members[i], chain->to[e], start);
            if (j >= 0)
                bounds[j + (i > j) * balance->count + 2]++;
        }
    for (size_t side = 2; side < sides + 2; side++)
        bounds[side] += bounds[side - 1];
    balance->probability = ddsl_allocate_large((sizeof(double) + sizeof(int)) * bounds[sides + 1]);
    if (!balance->probability)
        return false;
    balance->from = (int *)(void *)(balance->probability + bounds[sides + 1]);
    for (int i = 0; i < balance->count; i++) {
        /* Summed, since 1 - P_ii would lose every digit for a node that is seldom left. */
        double outflow = 0;
        for (size_t e = chain->first[members[i]]; e < chain->first[members[i] + 1]; e++) {
            int j = edge_within(groups, g, members[i], chain->to[e], start);
            if (j < 0)
                continue;
            size_t at = bounds[j + (i > j) * balance->count + 1]++;
            balance->from[at] = i;
            outflow += balance->probability[at] = chain->probability[e];
        }
        balance->per_outflow[i] = 1 / outflow;
    }
    return true;
}

static inline double inflow_on_side(const flow_balance *balance, int side) {
    const double *probability = balance->probability, *x = balance->x;
    const int *from = balance->from;
    size_t e = balance->bounds[side], end = balance->bounds[side + 1];
    double sum = 0;
    /* In fours, so that few additions wait for each other. */
    for (; e + 4 <= end; e += 4)
        sum += (probability[e] * x[from[e]] + probability[e + 1] * x[from[e + 1]]) +
               (probability[e + 2] * x[from[e + 2]] + probability[e + 3] * x[from[e + 3]]);
    for (; e < end; e++)
        sum += probability[e] * x[from[e]];
    return sum;
}

static double sum_of_masses(const double *x, int count) {
    double sum = 0;
    for (int j = 0; j < count; j++)
        sum += x[j];
    return sum;
}

static void gauss_seidel_up(const flow_balance *balance) {
    for (int j = 0; j < balance->count; j++) {
        balance->from_earlier[j] = inflow_on_side(balance, j);
        balance->x[j] = (balance->from_earlier[j] + balance->from_later[j]) * balance->per_outflow[j];
    }
}

/* One iteration, up and then down. Nodes are in the order of their grids, so it carries mass along a whole
 * spell of saving or of dissaving, which takes the chain itself many steps. The mean of x is kept at 1. */
static bool gauss_seidel(void *context, bool edited) {
    flow_balance *balance = context;
    int count = balance->count;
    double *x = balance->x, *from_later = balance->from_later;
    for (int j = 0; j < count && (edited || !balance->knows_inflows); j++)
        from_later[j] = inflow_on_side(balance, count + j);
    balance->knows_inflows = true;
    memcpy(balance->before, x, sizeof(double) * (size_t)count);
    memcpy(balance->later_before, from_later, sizeof(double) * (size_t)count);
    gauss_seidel_up(balance);
    double total = 0;
    for (int j = count - 1; j >= 0; j--) {
        from_later[j] = inflow_on_side(balance, count + j);
        total += x[j] = (balance->from_earlier[j] + from_later[j]) * balance->per_outflow[j];
    }
    double scale = (1 - DDSL_CHAIN_DAMPING) * count / total;
    for (int j = 0; j < count; j++) {
        x[j] = scale * x[j] + DDSL_CHAIN_DAMPING * balance->before[j];
        from_later[j] = scale * from_later[j] + DDSL_CHAIN_DAMPING * balance->later_before[j];
    }
    return scale > 0 && isfinite(scale);
}

static bool gauss_seidel_unedited(void *balance) {
    return gauss_seidel(balance, false);
}

/* The first iterate is the guess, scaled to a mean of 1, or uniform if the guess has no mass here. */
static void start_balance(const flow_balance *balance, const int *members, const double *guess) {
    double total = 0;
    for (int j = 0; guess && j < balance->count; j++)
        total += balance->x[j] = fmax(guess[members[j]], 0);
    for (int j = 0; j < balance->count; j++)
        balance->x[j] = total > 0 && isfinite(total) ? balance->x[j] / total * balance->count : 1;
}

static ddsl_chain_status iterate_balance(flow_balance *balance, int *iterations) {
    size_t count = (size_t)balance->count;
    if (count == 1)
        return DDSL_CHAIN_CONVERGED;
    /* The inflows from later nodes determine the next iteration, so they are the vector to accelerate. */
    ddsl_linear_status status =
        ddsl_iterate_linear(&(ddsl_linear_iteration){count, balance->from_later, balance->later_before,
                                                     gauss_seidel_unedited, balance},
                            iterations);
    if (status == DDSL_LINEAR_CONVERGED)
        gauss_seidel_up(balance); /* x from the final inflows alone */
    for (size_t j = 0; j < count; j++)
        balance->x[j] = status == DDSL_LINEAR_FAILED ? 1 : fabs(balance->x[j]);
    balance->knows_inflows = false;
    if (status == DDSL_LINEAR_CONVERGED)
        return DDSL_CHAIN_CONVERGED;
    ddsl_fixed_result result = ddsl_find_fixed_point(&(ddsl_fixed_point){.x = balance->x,
                                                                         .policy_count = count,
                                                                         .count = count,
                                                                         .apply = gauss_seidel,
                                                                         .context = balance,
                                                                         .tol = DDSL_CHAIN_TOLERANCE,
                                                                         .max_iterations = 100000});
    *iterations += result.iterations;
    if (result.status == DDSL_FIXED_NO_MEMORY)
        return DDSL_CHAIN_NO_MEMORY;
    return result.status == DDSL_FIXED_CONVERGED ? DDSL_CHAIN_CONVERGED : DDSL_CHAIN_TOO_SLOW;
}

/* Gives the group's members their stationary masses, which sum to `total`. */
static void solve_group(const chain_groups *groups, int g, int start, const double *guess, double total,
                        double *mass, ddsl_chain_result *result) {
    const int *members = groups->members + groups->first_member[g];
    int count = groups->first_member[g + 1] - groups->first_member[g];
    double *memory = calloc(6 * (size_t)count + 1, sizeof(double));
    flow_balance balance = {.count = count, .bounds = calloc(2 * (size_t)count + 2, sizeof(size_t))};
    result->status = DDSL_CHAIN_NO_MEMORY;
    if (memory && balance.bounds) {
        balance.x = memory;
        balance.before = memory + count;
        balance.from_earlier = balance.before + count;
        balance.from_later = balance.from_earlier + count;
        balance.later_before = balance.from_later + count;
        balance.per_outflow = balance.later_before + count;
        start_balance(&balance, members, guess);
        if (gather_inflows(groups, g, start, &balance))
            result->status = iterate_balance(&balance, &result->iterations);
        for (int j = 0; j < count; j++)
            balance.x[j] = fmax(balance.x[j], 0);
        double scale = total / sum_of_masses(balance.x, count);
        for (int j = 0; j < count; j++)
            mass[members[j]] = scale * balance.x[j];
    }
    free(memory);
    free(balance.bounds);
    free(balance.probability);
}

/* The probability of absorption in each closed class is its fraction of the flow out of the transient nodes,
 * in a chain that starts again at each absorption. */
static void find_absorption(const chain_groups *groups, int start, double *mass, double *weights,
                            ddsl_chain_result *result) {
    const ddsl_sparse_matrix *chain = groups->chain;
    solve_group(groups, GROUP_TRANSIENT, start, NULL, 1, mass, result);
    for (int node = 0; node < chain->count; node++) {
        for (size_t e = chain->first[node]; e < chain->first[node + 1]; e++)
            weights[groups->group[chain->to[e]]] += mass[node] * chain->probability[e];
        mass[node] = 0;
    }
    result->absorption_time = 1 / sum_of_masses(weights + GROUP_CLOSED, groups->group_count - GROUP_CLOSED);
}

static void solve_classes(const chain_groups *groups, int start, const double *guess, double *mass,
                          double *weights, ddsl_chain_result *result) {
    int classes = groups->group_count - GROUP_CLOSED;
    if (classes == 0 || (classes > 1 && start < 0)) {
        result->status = classes ? DDSL_CHAIN_NOT_UNIQUE : DDSL_CHAIN_DRAINS;
        return;
    }
    if (start >= 0 && groups->group[start] == GROUP_TRANSIENT)
        find_absorption(groups, start, mass, weights, result);
    if (classes == 1) { /* all mass ends there, even if the transient nodes did not converge */
        weights[GROUP_CLOSED] = 1;
        result->status = DDSL_CHAIN_CONVERGED;
    }
    double total = sum_of_masses(weights + GROUP_CLOSED, classes);
    for (int g = GROUP_CLOSED; g < groups->group_count && result->status == DDSL_CHAIN_CONVERGED; g++)
        solve_group(groups, g, -1, guess, weights[g] / total, mass, result);
}

ddsl_chain_result ddsl_solve_sparse_chain(const ddsl_sparse_matrix *chain, int start, const double *guess,
                                          double *mass) {
    size_t count = (size_t)chain->count;
    int *memory = calloc(4 * count + GROUP_CLOSED + 1, sizeof(int));
    double *weights = calloc(count + GROUP_CLOSED, sizeof(double));
    ddsl_chain_result result = {.status = DDSL_CHAIN_NO_MEMORY};
    memset(mass, 0, sizeof(double) * count);
    if (memory && weights) {
        chain_groups groups = {chain,          GROUP_CLOSED,       memory,
                               memory + count, memory + 3 * count, memory + 2 * count};
        if (find_groups(&groups, start)) {
            list_members(&groups);
            result.status = DDSL_CHAIN_CONVERGED;
            solve_classes(&groups, start, guess, mass, weights, &result);
        }
    }
    free(memory);
    free(weights);
    return result;
}
