/* The stationary distribution of T = M L (see transition.c), without forming the product.
 *
 * The nodes of one endogenous state form a block. Symmetric block Gauss-Seidel solves
 *
 *     x_b = (inflow to b from the other blocks) (I - Q_b)^-1,
 *
 * where Q_b is the part of T within block b. The flow out of a block is a small dense product with the Markov
 * matrix, and then a few sparse edges. */
#include "forward/internal.h"
#include "maths/maths.h"

#include <stdlib.h>
#include <string.h>

enum { MOST_EXOGENOUS = 64 }; /* states, and outcomes */

/* Where an edge leads: to an earlier block, to its own, or to a later one. */
enum { EDGES_DOWN, EDGES_WITHIN, EDGES_UP, EDGE_DIRECTIONS };

typedef struct {
    int outcome, to;
    double probability;
} factored_edge;

/* Nodes are numbered by their positions, endo*exo_count + exo. */
typedef struct {
    const ddsl_entrance *entrance;
    const ddsl_sparse_matrix *lotteries;
    int count;                /* of nodes */
    int first_endo, end_endo; /* the blocks that may hold mass */
    factored_edge *edges;     /* sorted by block, and then by direction */
    size_t *bounds;           /* of the edges, at endo*EDGE_DIRECTIONS + direction */
    double *markov;           /* with its rows padded to whole vectors, as are those of `visits` */
    double **visits;          /* (I - Q)^-1 for each block that has edges within it, and else NULL */
    double *from_earlier, *from_later, *later_before; /* the inflows from other blocks */
} factored_chain;

static const factored_edge *first_edge_of(const factored_chain *chain, ptrdiff_t endo, int direction) {
    return chain->edges + chain->bounds[endo * EDGE_DIRECTIONS + direction];
}

enum { FACTORED_LANES = 8 };
typedef double factored_lanes
    __attribute__((vector_size(sizeof(double) * FACTORED_LANES), aligned(sizeof(double))));

static int padded_to_lanes(int count) {
    return (count + FACTORED_LANES - 1) / FACTORED_LANES * FACTORED_LANES;
}

/* False if an interim state of the block loses mass. */
static bool sort_edges(factored_chain *chain, int endo) {
    const ddsl_entrance *entrance = chain->entrance;
    const ddsl_sparse_matrix *lotteries = chain->lotteries;
    size_t *bounds = chain->bounds + endo * EDGE_DIRECTIONS, end = bounds[0], within = end, up = end;
    double total = 0;
    /* A three-way partition: to make space for an edge, the first edge of each later direction moves to that
     * direction's end. */
    for (int k = 0, interim = endo; k < entrance->outcome_count; k++, interim += entrance->endo_count)
        for (size_t e = lotteries->first[interim]; e < lotteries->first[interim + 1]; e++) {
            int to = entrance->position_of_node[lotteries->to[e]], beyond = to - endo * entrance->exo_count;
            size_t at = end++;
            if (beyond < entrance->exo_count) {
                chain->edges[at] = chain->edges[up];
                at = up++;
            }
            if (beyond < 0) {
                chain->edges[at] = chain->edges[within];
                at = within++;
            }
            chain->edges[at] = (factored_edge){k, to, lotteries->probability[e]};
            total += lotteries->probability[e];
        }
    bounds[EDGES_WITHIN] = within;
    bounds[EDGES_UP] = up;
    bounds[EDGE_DIRECTIONS] = end;
    return fabs(total - entrance->outcome_count) < 1e-11;
}

/* The fundamental matrix (I - Q)^-1, where Q is `stay`: the expected visits to each node of a block, from an
 * entry at each. Each pivot is a sum of the probabilities of leaving, as in the GTH algorithm (Grassmann,
 * Taksar and Heyman, 1985), so that no digits cancel. False if the block is never left.
 */
static bool invert_by_gth(int exo_count, double stay[][MOST_EXOGENOUS], double *leave, double *visits) {
    int width = padded_to_lanes(exo_count);
    for (int p = 0; p < exo_count; p++)
        visits[p * width + p] = 1;
    for (int p = 0; p < exo_count; p++) {
        double pivot = leave[p];
        for (int g = p + 1; g < exo_count; g++)
            pivot += stay[p][g];
        if (!(pivot > 1e-150))
            return false;
        leave[p] /= pivot;
        for (int g = 0; g < exo_count; g++) {
            stay[p][g] /= pivot;
            visits[p * width + g] /= pivot;
        }
        for (int exo = 0; exo < exo_count; exo++) {
            double through = exo == p ? 0 : stay[exo][p];
            leave[exo] += through * leave[p];
            for (int g = 0; g < exo_count; g++) {
                stay[exo][g] += g > p ? through * stay[p][g] : 0;
                visits[exo * width + g] += through * visits[p * width + g];
            }
        }
    }
    return true;
}

static bool find_visits(factored_chain *chain, int endo) {
    const ddsl_entrance *entrance = chain->entrance;
    int exo_count = entrance->exo_count;
    double stay[MOST_EXOGENOUS][MOST_EXOGENOUS], leave[MOST_EXOGENOUS] = {0};
    for (int exo = 0; exo < exo_count; exo++) {
        memset(stay[exo], 0, sizeof(double) * (size_t)exo_count);
        for (const factored_edge *edge = first_edge_of(chain, endo, 0);
             edge < first_edge_of(chain, endo + 1, 0); edge++) {
            int exo_to = edge->to - endo * exo_count;
            *(exo_to >= 0 && exo_to < exo_count ? &stay[exo][exo_to] : &leave[exo]) +=
                entrance->markov[exo * entrance->outcome_count + edge->outcome] * edge->probability;
        }
    }
    chain->visits[endo] = calloc((size_t)exo_count * (size_t)padded_to_lanes(exo_count), sizeof(double));
    return chain->visits[endo] && invert_by_gth(exo_count, stay, leave, chain->visits[endo]);
}

/* (x + y) times the matrix. */
DDSL_INLINE void times_matrix(int exo_count, int width, const double *x, const double *y,
                              const double *matrix, double *product) {
    for (int first = 0; first < width; first += FACTORED_LANES) {
        factored_lanes sum = {0};
        for (ptrdiff_t exo = 0; exo < exo_count; exo++)
            sum += (x[exo] + y[exo]) * *(const factored_lanes *)(matrix + exo * width + first);
        *(factored_lanes *)(product + first) = sum;
    }
}

static size_t first_position(const factored_chain *chain) {
    return (size_t)chain->first_endo * (size_t)chain->entrance->exo_count;
}

static size_t position_count(const factored_chain *chain) {
    return (size_t)(chain->end_endo - chain->first_endo) * (size_t)chain->entrance->exo_count;
}

/* Half an iteration: sends the inflow of each block in turn on to the blocks that are still to come. */
DDSL_CLONES static void send_inflows(const factored_chain *chain, int direction, double *inflows) {
    const int exo_count = chain->entrance->exo_count, width = padded_to_lanes(chain->entrance->outcome_count),
              blocks = chain->end_endo - chain->first_endo;
    const double *other = direction == EDGES_UP ? chain->from_later : chain->from_earlier;
    static const double zeros[MOST_EXOGENOUS];
    double entering[MOST_EXOGENOUS] = {0}, leaving[MOST_EXOGENOUS] = {0};
    memset(inflows + first_position(chain), 0, sizeof(double) * position_count(chain));
    for (int step = 0; step < blocks; step++) {
        ptrdiff_t endo = direction == EDGES_UP ? chain->first_endo + step : chain->end_endo - 1 - step;
        const double *own = inflows + endo * exo_count, *rest = other + endo * exo_count;
        if (chain->visits[endo]) {
            times_matrix(exo_count, padded_to_lanes(exo_count), own, rest, chain->visits[endo], entering);
            own = entering;
            rest = zeros;
        }
        times_matrix(exo_count, width, own, rest, chain->markov, leaving);
        for (const factored_edge *edge = first_edge_of(chain, endo, direction),
                                 *end = first_edge_of(chain, endo, direction + 1);
             edge < end; edge++)
            inflows[edge->to] += leaving[edge->outcome] * edge->probability;
    }
}

/* The sum has one order, whatever the width of the machine's vectors. */
DDSL_CLONES static double total_inflow(size_t count, const double *from_earlier, const double *from_later) {
    factored_lanes sums = {0};
    double total = 0;
    size_t j = 0;
    for (; j + FACTORED_LANES <= count; j += FACTORED_LANES)
        sums += *(const factored_lanes *)(from_earlier + j) + *(const factored_lanes *)(from_later + j);
    for (; j < count; j++)
        total += from_earlier[j] + from_later[j];
    for (int lane = 0; lane < FACTORED_LANES; lane++)
        total += sums[lane];
    return total;
}

DDSL_CLONES static void scale_inflows(size_t count, double scale, const double *before,
                                      double *restrict inflows) {
    for (size_t j = 0; j < count; j++)
        inflows[j] = scale * inflows[j] + DDSL_CHAIN_DAMPING * before[j];
}

/* One iteration, up and then down. The mean inflow is kept at 1. */
static bool block_gauss_seidel(void *context) {
    const factored_chain *chain = context;
    size_t first = first_position(chain), count = position_count(chain);
    memcpy(chain->later_before + first, chain->from_later + first, sizeof(double) * count);
    send_inflows(chain, EDGES_UP, chain->from_earlier);
    send_inflows(chain, EDGES_DOWN, chain->from_later);
    double scale = (1 - DDSL_CHAIN_DAMPING) * (double)count /
                   total_inflow(count, chain->from_earlier + first, chain->from_later + first);
    scale_inflows(count, scale, chain->later_before + first, chain->from_later + first);
    return scale > 0 && isfinite(scale);
}

/* The masses, from the inflows. Acceleration may have left some a rounding error below 0. */
static void find_masses(const factored_chain *chain, double *mass) {
    int exo_count = chain->entrance->exo_count;
    double total = 0, visited[MOST_EXOGENOUS] = {0};
    memset(mass, 0, sizeof(double) * (size_t)chain->count);
    for (int endo = chain->first_endo; endo < chain->end_endo; endo++) {
        const double *earlier = chain->from_earlier + endo * exo_count,
                     *later = chain->from_later + endo * exo_count;
        if (chain->visits[endo])
            times_matrix(exo_count, padded_to_lanes(exo_count), earlier, later, chain->visits[endo], visited);
        for (int exo = 0; exo < exo_count; exo++)
            total += mass[endo * exo_count + exo] =
                fabs(chain->visits[endo] ? visited[exo] : earlier[exo] + later[exo]);
    }
    for (int j = 0; j < chain->count; j++)
        mass[j] *= 1 / total;
}

/* The closed class */

/* Marks the nodes of a block that have an edge to a marked node, and returns how many are new. */
static int mark_predecessors(const factored_chain *chain, int endo, bool *leads) {
    const ddsl_entrance *entrance = chain->entrance;
    bool outcome_leads[MOST_EXOGENOUS] = {0}, *own = leads + endo * entrance->exo_count;
    int found = 0;
    if (!memchr(own, false, (size_t)entrance->exo_count))
        return 0;
    for (const factored_edge *edge = first_edge_of(chain, endo, 0); edge < first_edge_of(chain, endo + 1, 0);
         edge++)
        outcome_leads[edge->outcome] |= leads[edge->to];
    for (int exo = 0; exo < entrance->exo_count; exo++)
        for (int k = 0; k < entrance->outcome_count && !own[exo]; k++)
            found += own[exo] = outcome_leads[k] && entrance->markov[exo * entrance->outcome_count + k] > 0;
    return found;
}

static bool all_lead_to(const factored_chain *chain, int position) {
    enum { MOST_PASSES = 64 };
    int endo_count = chain->entrance->endo_count, marked = 1;
    bool *leads = calloc((size_t)chain->count + 1, sizeof *leads);
    if (!leads)
        return false;
    leads[position] = true;
    for (int pass = 0, before = 0; pass < MOST_PASSES && marked > before && marked < chain->count; pass++) {
        before = marked;
        for (int step = 0; step < endo_count; step++)
            marked += mark_predecessors(chain, pass % 2 ? endo_count - 1 - step : step, leads);
    }
    free(leads);
    return marked == chain->count;
}

/* Narrows the iteration to a range of blocks around this one that no edge leaves. */
static void enclose_block(factored_chain *chain, int endo) {
    int exo_count = chain->entrance->exo_count, lowest = endo * exo_count, highest = lowest;
    chain->first_endo = chain->end_endo = endo;
    while (chain->first_endo > lowest / exo_count || chain->end_endo <= highest / exo_count) {
        endo = chain->first_endo > lowest / exo_count ? --chain->first_endo : chain->end_endo++;
        for (const factored_edge *edge = first_edge_of(chain, endo, 0);
             edge < first_edge_of(chain, endo + 1, 0); edge++) {
            lowest = edge->to < lowest ? edge->to : lowest;
            highest = edge->to > highest ? edge->to : highest;
        }
    }
}

/* A node to which all others lead is in the only closed class. Returns such a node, or -1. The node with most
 * mass is one, once the mass of a uniform start has left the transient nodes. */
static int find_recurrent_node(factored_chain *chain, double *mass) {
    enum { MOST_TRIES = 8 };
    for (int j = 0; j < chain->count; j++)
        chain->from_later[j] = 1;
    for (int tries = 0; tries < MOST_TRIES && block_gauss_seidel(chain); tries++) {
        int fullest = 0;
        find_masses(chain, mass);
        for (int j = 0; j < chain->count; j++)
            fullest = mass[j] > mass[fullest] ? j : fullest;
        if (all_lead_to(chain, fullest))
            return fullest;
    }
    return -1;
}

/* Sets the inflows to those of the guess within the closed class, which is all that `root` leads to. So
 * transient nodes never get mass. False without memory, and if none of that mass flows down. */
static bool start_from_guess(const factored_chain *chain, int root, const double *guess) {
    const ddsl_entrance *entrance = chain->entrance;
    size_t count = (size_t)chain->count;
    int *stack = malloc(sizeof(int) * count), depth = 0;
    bool *seen = calloc(count, sizeof(bool));
    double total[EDGE_DIRECTIONS] = {0};
    if (stack && seen)
        seen[stack[depth++] = root] = true;
    while (depth > 0) {
        int from = stack[--depth], endo = from / entrance->exo_count;
        const double *markov = entrance->markov + from % entrance->exo_count * entrance->outcome_count;
        double mass = fmax(guess[entrance->node_at[from]], 0);
        for (int direction = 0; direction < EDGE_DIRECTIONS; direction++)
            for (const factored_edge *edge = first_edge_of(chain, endo, direction);
                 edge < first_edge_of(chain, endo, direction + 1); edge++) {
                double flow = mass * markov[edge->outcome] * edge->probability;
                total[direction] += flow;
                chain->from_later[edge->to] += direction == EDGES_DOWN ? flow : 0;
                if (markov[edge->outcome] > 0 && !seen[edge->to])
                    seen[stack[depth++] = edge->to] = true;
            }
    }
    free(stack);
    free(seen);
    double scale = (double)position_count(chain) / (total[EDGES_DOWN] + total[EDGES_UP]);
    bool usable = total[EDGES_DOWN] > 0 && scale > 0 && isfinite(scale);
    for (size_t j = 0; j < count; j++)
        chain->from_later[j] = usable ? scale * chain->from_later[j] : 0;
    return usable;
}

/* The solver */

static bool solve_blocks(factored_chain *chain, const double *guess, double *mass, int *iterations) {
    const ddsl_entrance *entrance = chain->entrance;
    for (int exo = 0; exo < entrance->exo_count; exo++)
        memcpy(chain->markov + exo * padded_to_lanes(entrance->outcome_count),
               entrance->markov + exo * entrance->outcome_count,
               sizeof(double) * (size_t)entrance->outcome_count);
    for (int endo = 0; endo < entrance->endo_count; endo++)
        if (!sort_edges(chain, endo) ||
            (first_edge_of(chain, endo, EDGES_WITHIN) < first_edge_of(chain, endo, EDGES_UP) &&
             !find_visits(chain, endo)))
            return false;
    int root = find_recurrent_node(chain, mass);
    if (root < 0)
        return false;
    enclose_block(chain, root / entrance->exo_count);
    memset(chain->from_later, 0, sizeof(double) * (size_t)chain->count);
    if (!guess || !start_from_guess(chain, root, guess))
        chain->from_later[root] = 1;
    ddsl_linear_iteration problem = {position_count(chain), chain->from_later + first_position(chain),
                                     chain->later_before + first_position(chain), block_gauss_seidel, chain};
    if (ddsl_iterate_linear(&problem, iterations) != DDSL_LINEAR_CONVERGED)
        return false;
    /* A last half iteration puts the inflows from both sides on one scale. */
    send_inflows(chain, EDGES_UP, chain->from_earlier);
    find_masses(chain, mass);
    return true;
}

bool ddsl_solve_factored_chain(const ddsl_entrance *entrance, const ddsl_sparse_matrix *lotteries,
                               const double *guess, double *mass, int *iterations) {
    if (entrance->exo_count > MOST_EXOGENOUS || entrance->outcome_count > MOST_EXOGENOUS)
        return false;
    size_t endo_count = (size_t)entrance->endo_count, count = endo_count * (size_t)entrance->exo_count;
    double *memory =
        calloc(4 * count + (size_t)entrance->exo_count * (size_t)padded_to_lanes(entrance->outcome_count),
               sizeof(double));
    size_t edge_count = lotteries->first[entrance->endo_count * entrance->outcome_count];
    factored_chain chain = {.entrance = entrance,
                            .lotteries = lotteries,
                            .count = (int)count,
                            .edges = malloc(sizeof(factored_edge) * (edge_count + 1)),
                            .bounds = calloc(EDGE_DIRECTIONS * endo_count + 1, sizeof(size_t)),
                            .visits = calloc(endo_count, sizeof(double *)),
                            .end_endo = entrance->endo_count};
    bool solved = memory && chain.edges && chain.bounds && chain.visits;
    if (solved) {
        double *by_position = memory + 3 * count;
        chain.from_earlier = memory;
        chain.from_later = memory + count;
        chain.later_before = memory + 2 * count;
        chain.markov = memory + 4 * count;
        solved = solve_blocks(&chain, guess, by_position, iterations);
        for (size_t node = 0; solved && node < count; node++)
            mass[node] = by_position[entrance->position_of_node[node]];
    }
    for (size_t endo = 0; chain.visits && endo < endo_count; endo++)
        free(chain.visits[endo]);
    free((void *)chain.visits);
    free(chain.edges);
    free(chain.bounds);
    free(memory);
    return solved;
}
