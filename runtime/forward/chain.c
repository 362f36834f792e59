#include "forward/chain.h"

#include "core/core.h"
#include "fixpoint/fixpoint.h"
#include "forward/linear.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Each node belongs to one of these groups, or to a closed class, numbered from GROUP_CLOSED on. */
enum { GROUP_UNREACHED, GROUP_DRAINING, GROUP_TRANSIENT, GROUP_CLOSED };

typedef struct {
    const ddsl_chain *chain;
    int group_count;
    int *group;
    int *members, *first_member; /* the nodes, group by group, and in rising order within each */
    int *place;                  /* of a node among its group's members */
} chain_groups;

/* Tarjan's strongly connected components, without recursion */

typedef struct {
    chain_groups *groups;
    int *order, *low, *path, *open;
    size_t *edge; /* the next to try, for each node on the path */
    int visited, depth, open_count;
} component_search;

/* Components are found after all those that they lead to. */
static void close_component(component_search *search, int root) {
    const ddsl_chain *chain = search->groups->chain;
    int *group = search->groups->group, first = search->open_count;
    bool loops = false, leaves = false;
    do {
        int node = search->open[--first];
        for (size_t e = chain->first[node]; e < chain->first[node + 1]; e++) {
            loops |= group[chain->to[e]] == GROUP_UNREACHED;
            leaves |= group[chain->to[e]] >= GROUP_TRANSIENT;
        }
    } while (search->open[first] != root);
    int kind = leaves ? GROUP_TRANSIENT : GROUP_DRAINING;
    if (loops && !leaves)
        kind = search->groups->group_count++;
    while (search->open_count > first)
        group[search->open[--search->open_count]] = kind;
}

static void enter_node(component_search *search, int node) {
    search->order[node] = search->low[node] = ++search->visited;
    search->open[search->open_count++] = node;
    search->path[search->depth] = node;
    search->edge[search->depth++] = search->groups->chain->first[node];
}

static void search_components(component_search *search, int root) {
    const ddsl_chain *chain = search->groups->chain;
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
    int *room = calloc(4 * count, sizeof(int));
    size_t *edge = malloc(sizeof(size_t) * count);
    bool ready = room && edge;
    if (ready) {
        component_search search = {groups, room, room + count, room + 2 * count, room + 3 * count, edge, 0,
                                   0,      0};
        for (int node = 0; node < (int)count; node++)
            if (!search.order[node] && (start < 0 || node == start))
                search_components(&search, node);
    }
    free(room);
    free(edge);
    return ready;
}

static void list_members(chain_groups *groups) {
    int *first = groups->first_member;
    for (int node = 0; node < groups->chain->count; node++)
        groups->place[node] = first[groups->group[node] + 1]++;
    for (int g = 0; g < groups->group_count; g++)
        first[g + 1] += first[g];
    for (int node = 0; node < groups->chain->count; node++)
        groups->members[first[groups->group[node]] + groups->place[node]] = node;
}

/* The balance of one group: at each node, what flows in equals what flows out */

/* Node j is fed by earlier nodes from bounds[j] on, and by later ones from bounds[count + j] on, so that each
 * half of a sweep reads one unbroken stretch of memory. */
typedef struct {
    int count;
    size_t *bounds;
    int *from;
    double *chance;
    double *per_outflow, *before, *x;
    double *from_earlier, *from_later, *later_before; /* inflows */
    bool knows_inflows;                               /* `from_later` is that of `x` */
} flow_balance;

/* Where an edge leads within the group, or -1. One that leaves the transient nodes returns to `start`. */
static int edge_within(const chain_groups *groups, int g, int node, int to, int start) {
    if (groups->group[to] != g)
        to = groups->group[to] >= GROUP_CLOSED ? start : node;
    return to == node ? -1 : groups->place[to];
}

static bool gather_inflows(const chain_groups *groups, int g, int start, flow_balance *balance) {
    const ddsl_chain *chain = groups->chain;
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
    balance->chance = ddsl_allocate_large((sizeof(double) + sizeof(int)) * bounds[sides + 1]);
    if (!balance->chance)
        return false;
    balance->from = (int *)(void *)(balance->chance + bounds[sides + 1]);
    for (int i = 0; i < balance->count; i++) {
        /* Summed, since 1 minus the chance of staying would lose every digit for a node that is seldom left.
         */
        double outflow = 0;
        for (size_t e = chain->first[members[i]]; e < chain->first[members[i] + 1]; e++) {
            int j = edge_within(groups, g, members[i], chain->to[e], start);
            if (j < 0)
                continue;
            size_t at = bounds[j + (i > j) * balance->count + 1]++;
            balance->from[at] = i;
            outflow += balance->chance[at] = chain->chance[e];
        }
        balance->per_outflow[i] = 1 / outflow;
    }
    return true;
}

static inline double inflow_on_side(const flow_balance *balance, int side) {
    const double *chance = balance->chance, *x = balance->x;
    const int *from = balance->from;
    size_t e = balance->bounds[side], end = balance->bounds[side + 1];
    double sum = 0;
    /* In fours, so that few additions wait for each other. */
    for (; e + 4 <= end; e += 4)
        sum += (chance[e] * x[from[e]] + chance[e + 1] * x[from[e + 1]]) +
               (chance[e + 2] * x[from[e + 2]] + chance[e + 3] * x[from[e + 3]]);
    for (; e < end; e++)
        sum += chance[e] * x[from[e]];
    return sum;
}

static double sum_of_masses(const double *x, int count) {
    double sum = 0;
    for (int j = 0; j < count; j++)
        sum += x[j];
    return sum;
}

static void sweep_up(const flow_balance *balance) {
    for (int j = 0; j < balance->count; j++) {
        balance->from_earlier[j] = inflow_on_side(balance, j);
        balance->x[j] = (balance->from_earlier[j] + balance->from_later[j]) * balance->per_outflow[j];
    }
}

/* Gauss-Seidel up and then down. Nodes are in the order of their grids, so one sweep carries mass along a
 * whole spell of saving or of dissaving, which takes the chain itself many steps. The mean entry is kept
 * at 1. */
static bool sweep_balance(void *context, bool edited) {
    flow_balance *balance = context;
    int count = balance->count;
    double *x = balance->x, *from_later = balance->from_later;
    for (int j = 0; j < count && (edited || !balance->knows_inflows); j++)
        from_later[j] = inflow_on_side(balance, count + j);
    balance->knows_inflows = true;
    memcpy(balance->before, x, sizeof(double) * (size_t)count);
    memcpy(balance->later_before, from_later, sizeof(double) * (size_t)count);
    sweep_up(balance);
    double total = 0;
    for (int j = count - 1; j >= 0; j--) {
        from_later[j] = inflow_on_side(balance, count + j);
        total += x[j] = (balance->from_earlier[j] + from_later[j]) * balance->per_outflow[j];
    }
    double scale = (1 - DDSL_FLOW_INERTIA) * count / total;
    for (int j = 0; j < count; j++) {
        x[j] = scale * x[j] + DDSL_FLOW_INERTIA * balance->before[j];
        from_later[j] = scale * from_later[j] + DDSL_FLOW_INERTIA * balance->later_before[j];
    }
    return scale > 0 && isfinite(scale);
}

static bool sweep_known_inflows(void *balance) {
    return sweep_balance(balance, false);
}

static ddsl_chain_status iterate_balance(flow_balance *balance, int *sweeps) {
    size_t count = (size_t)balance->count;
    for (size_t j = 0; j < count; j++)
        balance->x[j] = 1;
    if (count == 1)
        return DDSL_CHAIN_SETTLED;
    /* The inflows from later nodes decide the next sweep. */
    ddsl_flows_end end = ddsl_settle_flows(
        &(ddsl_linear_sweep){count, balance->from_later, balance->later_before, sweep_known_inflows, balance},
        sweeps);
    if (end == DDSL_FLOWS_SETTLED)
        sweep_up(balance); /* for masses that owe nothing to earlier iterates */
    for (size_t j = 0; j < count; j++)
        balance->x[j] = end == DDSL_FLOWS_BROKEN ? 1 : fabs(balance->x[j]);
    balance->knows_inflows = false;
    if (end == DDSL_FLOWS_SETTLED)
        return DDSL_CHAIN_SETTLED;
    ddsl_fixed_result result = ddsl_find_fixed_point(&(ddsl_fixed_point){.x = balance->x,
                                                                         .policy_count = count,
                                                                         .count = count,
                                                                         .sweep = sweep_balance,
                                                                         .context = balance,
                                                                         .tol = DDSL_FLOW_TOLERANCE,
                                                                         .max_sweeps = 100000});
    *sweeps += result.sweeps;
    if (result.status == DDSL_FIXED_NO_MEMORY)
        return DDSL_CHAIN_NO_MEMORY;
    return result.status == DDSL_FIXED_CONVERGED ? DDSL_CHAIN_SETTLED : DDSL_CHAIN_TOO_SLOW;
}

/* Gives the group's members their shares of `total`. */
static void settle_group(const chain_groups *groups, int g, int start, double total, double *mass,
                         ddsl_long_run *run) {
    int count = groups->first_member[g + 1] - groups->first_member[g];
    double *room = calloc(6 * (size_t)count + 1, sizeof(double));
    flow_balance balance = {.count = count, .bounds = calloc(2 * (size_t)count + 2, sizeof(size_t))};
    run->status = DDSL_CHAIN_NO_MEMORY;
    if (room && balance.bounds) {
        balance.x = room;
        balance.before = room + count;
        balance.from_earlier = balance.before + count;
        balance.from_later = balance.from_earlier + count;
        balance.later_before = balance.from_later + count;
        balance.per_outflow = balance.later_before + count;
        if (gather_inflows(groups, g, start, &balance))
            run->status = iterate_balance(&balance, &run->sweeps);
        for (int j = 0; j < count; j++)
            balance.x[j] = fmax(balance.x[j], 0);
        double scale = total / sum_of_masses(balance.x, count);
        for (int j = 0; j < count; j++)
            mass[groups->members[groups->first_member[g] + j]] = scale * balance.x[j];
    }
    free(room);
    free(balance.bounds);
    free(balance.chance);
}

/* The chance of ending in each class is its share of the flow out of the transient nodes, in a chain that
 * starts again on each such exit. */
static void weigh_classes(const chain_groups *groups, int start, double *mass, double *weights,
                          ddsl_long_run *run) {
    const ddsl_chain *chain = groups->chain;
    settle_group(groups, GROUP_TRANSIENT, start, 1, mass, run);
    for (int node = 0; node < chain->count; node++) {
        for (size_t e = chain->first[node]; e < chain->first[node + 1]; e++)
            weights[groups->group[chain->to[e]]] += mass[node] * chain->chance[e];
        mass[node] = 0;
    }
    run->settling_steps = 1 / sum_of_masses(weights + GROUP_CLOSED, groups->group_count - GROUP_CLOSED);
}

static void settle_classes(const chain_groups *groups, int start, double *mass, double *weights,
                           ddsl_long_run *run) {
    const ddsl_chain *chain = groups->chain;
    int classes = groups->group_count - GROUP_CLOSED;
    if (classes == 0 || (classes > 1 && start < 0)) {
        run->status = classes ? DDSL_CHAIN_NOT_UNIQUE : DDSL_CHAIN_DRAINS;
        return;
    }
    if (start >= 0 && groups->group[start] == GROUP_TRANSIENT)
        weigh_classes(groups, start, mass, weights, run);
    if (classes == 1) { /* then the way there does not matter */
        weights[GROUP_CLOSED] = 1;
        run->status = DDSL_CHAIN_SETTLED;
    }
    double total = sum_of_masses(weights + GROUP_CLOSED, classes);
    for (int g = GROUP_CLOSED; g < groups->group_count && run->status == DDSL_CHAIN_SETTLED; g++)
        settle_group(groups, g, -1, weights[g] / total, mass, run);
    for (int node = 0; node < chain->count; node++) {
        double moving = 0;
        for (size_t e = chain->first[node]; e < chain->first[node + 1]; e++)
            moving += groups->group[chain->to[e]] == GROUP_DRAINING ? 0 : chain->chance[e];
        run->held_back += mass[node] * (1 - moving);
    }
}

ddsl_long_run ddsl_settle_chain(const ddsl_chain *chain, int start, double *mass) {
    size_t count = (size_t)chain->count;
    int *room = calloc(4 * count + GROUP_CLOSED + 1, sizeof(int));
    double *weights = calloc(count + GROUP_CLOSED, sizeof(double));
    ddsl_long_run run = {.status = DDSL_CHAIN_NO_MEMORY};
    memset(mass, 0, sizeof(double) * count);
    if (room && weights) {
        chain_groups groups = {chain, GROUP_CLOSED, room, room + count, room + 3 * count, room + 2 * count};
        if (find_groups(&groups, start)) {
            list_members(&groups);
            run.status = DDSL_CHAIN_SETTLED;
            settle_classes(&groups, start, mass, weights, &run);
        }
    }
    free(room);
    free(weights);
    return run;
}
