#include "forward/mixture.h"

#include "forward/linear.h"
#include "forward/mixture_flow.h"
#include "maths/maths.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MIXTURE_LANES = 8 };
typedef double mixture_lanes
    __attribute__((vector_size(sizeof(double) * MIXTURE_LANES), aligned(sizeof(double))));

static int padded(int count) {
    return (count + MIXTURE_LANES - 1) / MIXTURE_LANES * MIXTURE_LANES;
}

/* False if a source loses mass. */
static bool sort_edges(ddsl_mixture_flow *flow, int set) {
    const ddsl_mixture *mixture = flow->mixture;
    const ddsl_chain *sources = mixture->sources;
    size_t *bounds = flow->bounds + set * DDSL_EDGE_WAYS, end = bounds[0], within = end, up = end;
    double total = 0;
    /* Each new edge displaces the first of each later way to that way's end. */
    for (int k = 0, source = set; k < mixture->outcomes; k++, source += mixture->sets)
        for (size_t e = sources->first[source]; e < sources->first[source + 1]; e++) {
            int to = mixture->place_of_target[sources->to[e]], beyond = to - set * mixture->rows;
            size_t at = end++;
            if (beyond < mixture->rows) {
                flow->edges[at] = flow->edges[up];
                at = up++;
            }
            if (beyond < 0) {
                flow->edges[at] = flow->edges[within];
                at = within++;
            }
            flow->edges[at] = (ddsl_set_edge){k, to, sources->chance[e]};
            total += sources->chance[e];
        }
    bounds[DDSL_EDGES_WITHIN] = within;
    bounds[DDSL_EDGES_UP] = up;
    bounds[DDSL_EDGE_WAYS] = end;
    return fabs(total - mixture->outcomes) < 1e-11;
}

/* Inverts 1 - stay. A pivot is summed from the ways out of its row, as Grassmann, Taksar and Heyman do, so
 * that a set that is seldom left keeps its digits. False if it is never left. */
static bool count_visits(int rows, double stay[][DDSL_MOST_MIXED], double *leave, double *visits) {
    int width = padded(rows);
    for (int p = 0; p < rows; p++)
        visits[p * width + p] = 1;
    for (int p = 0; p < rows; p++) {
        double pivot = leave[p];
        for (int g = p + 1; g < rows; g++)
            pivot += stay[p][g];
        if (!(pivot > 1e-150))
            return false;
        leave[p] /= pivot;
        for (int g = 0; g < rows; g++) {
            stay[p][g] /= pivot;
            visits[p * width + g] /= pivot;
        }
        for (int f = 0; f < rows; f++) {
            double through = f == p ? 0 : stay[f][p];
            leave[f] += through * leave[p];
            for (int g = 0; g < rows; g++) {
                stay[f][g] += g > p ? through * stay[p][g] : 0;
                visits[f * width + g] += through * visits[p * width + g];
            }
        }
    }
    return true;
}

static bool find_visits(ddsl_mixture_flow *flow, int set) {
    const ddsl_mixture *mixture = flow->mixture;
    int rows = mixture->rows;
    double stay[DDSL_MOST_MIXED][DDSL_MOST_MIXED], leave[DDSL_MOST_MIXED] = {0};
    for (int f = 0; f < rows; f++) {
        memset(stay[f], 0, sizeof(double) * (size_t)rows);
        for (const ddsl_set_edge *edge = ddsl_first_edge(flow, set, 0);
             edge < ddsl_first_edge(flow, set + 1, 0); edge++) {
            int row = edge->to - set * rows;
            *(row >= 0 && row < rows ? &stay[f][row] : &leave[f]) +=
                mixture->matrix[f * mixture->outcomes + edge->outcome] * edge->chance;
        }
    }
    flow->visits[set] = calloc((size_t)rows * (size_t)padded(rows), sizeof(double));
    return flow->visits[set] && count_visits(rows, stay, leave, flow->visits[set]);
}

/* (x + y) times the matrix. */
DDSL_INLINE void times_matrix(int rows, int width, const double *x, const double *y, const double *matrix,
                              double *product) {
    for (int first = 0; first < width; first += MIXTURE_LANES) {
        mixture_lanes sum = {0};
        for (ptrdiff_t f = 0; f < rows; f++)
            sum += (x[f] + y[f]) * *(const mixture_lanes *)(matrix + f * width + first);
        *(mixture_lanes *)(product + first) = sum;
    }
}

static size_t first_place(const ddsl_mixture_flow *flow) {
    return (size_t)flow->first_set * (size_t)flow->mixture->rows;
}

static size_t place_count(const ddsl_mixture_flow *flow) {
    return (size_t)(flow->end_set - flow->first_set) * (size_t)flow->mixture->rows;
}

/* Takes what has flowed into each set in turn, and sends it on to those that are still to come. */
DDSL_CLONES static void sweep_one_way(const ddsl_mixture_flow *flow, int way, double *inflows) {
    const int rows = flow->mixture->rows, width = padded(flow->mixture->outcomes),
              sets = flow->end_set - flow->first_set;
    const double *other = way == DDSL_EDGES_UP ? flow->from_later : flow->from_earlier;
    static const double nothing[DDSL_MOST_MIXED];
    double entering[DDSL_MOST_MIXED] = {0}, leaving[DDSL_MOST_MIXED] = {0};
    memset(inflows + first_place(flow), 0, sizeof(double) * place_count(flow));
    for (int step = 0; step < sets; step++) {
        ptrdiff_t set = way == DDSL_EDGES_UP ? flow->first_set + step : flow->end_set - 1 - step;
        const double *own = inflows + set * rows, *rest = other + set * rows;
        if (flow->visits[set]) {
            times_matrix(rows, padded(rows), own, rest, flow->visits[set], entering);
            own = entering;
            rest = nothing;
        }
        times_matrix(rows, width, own, rest, flow->matrix, leaving);
        for (const ddsl_set_edge *edge = ddsl_first_edge(flow, set, way),
                                 *end = ddsl_first_edge(flow, set, way + 1);
             edge < end; edge++)
            inflows[edge->to] += leaving[edge->outcome] * edge->chance;
    }
}

/* In a fixed order, whatever the width of the vectors. */
DDSL_CLONES static double total_inflow(size_t count, const double *from_earlier, const double *from_later) {
    mixture_lanes sums = {0};
    double total = 0;
    size_t j = 0;
    for (; j + MIXTURE_LANES <= count; j += MIXTURE_LANES)
        sums += *(const mixture_lanes *)(from_earlier + j) + *(const mixture_lanes *)(from_later + j);
    for (; j < count; j++)
        total += from_earlier[j] + from_later[j];
    for (int lane = 0; lane < MIXTURE_LANES; lane++)
        total += sums[lane];
    return total;
}

DDSL_CLONES static void scale_inflows(size_t count, double scale, const double *before,
                                      double *restrict inflows) {
    for (size_t j = 0; j < count; j++)
        inflows[j] = scale * inflows[j] + DDSL_FLOW_INERTIA * before[j];
}

/* Gauss-Seidel up and then down, as for a plain chain. The mean inflow is kept at 1. */
static bool sweep_mixture(void *context) {
    const ddsl_mixture_flow *flow = context;
    size_t first = first_place(flow), count = place_count(flow);
    memcpy(flow->later_before + first, flow->from_later + first, sizeof(double) * count);
    sweep_one_way(flow, DDSL_EDGES_UP, flow->from_earlier);
    sweep_one_way(flow, DDSL_EDGES_DOWN, flow->from_later);
    double scale = (1 - DDSL_FLOW_INERTIA) * (double)count /
                   total_inflow(count, flow->from_earlier + first, flow->from_later + first);
    scale_inflows(count, scale, flow->later_before + first, flow->from_later + first);
    return scale > 0 && isfinite(scale);
}

/* From the inflows. Mixing may have left some a rounding error below 0. */
static void find_masses(const ddsl_mixture_flow *flow, double *mass) {
    int rows = flow->mixture->rows;
    double total = 0, visited[DDSL_MOST_MIXED] = {0};
    memset(mass, 0, sizeof(double) * (size_t)flow->count);
    for (int set = flow->first_set; set < flow->end_set; set++) {
        const double *earlier = flow->from_earlier + set * rows, *later = flow->from_later + set * rows;
        if (flow->visits[set])
            times_matrix(rows, padded(rows), earlier, later, flow->visits[set], visited);
        for (int f = 0; f < rows; f++)
            total += mass[set * rows + f] = fabs(flow->visits[set] ? visited[f] : earlier[f] + later[f]);
    }
    for (int j = 0; j < flow->count; j++)
        mass[j] *= 1 / total;
}

/* A node to which all others lead is in the one closed class, and mass that starts there stays in it. The
 * fullest is one, once the mass of an even start has drained. */
static bool start_in_class(ddsl_mixture_flow *flow, double *mass) {
    enum { MOST_TRIES = 8 };
    for (int j = 0; j < flow->count; j++)
        flow->from_later[j] = 1;
    for (int tries = 0; tries < MOST_TRIES && sweep_mixture(flow); tries++) {
        int fullest = 0;
        find_masses(flow, mass);
        for (int j = 0; j < flow->count; j++)
            fullest = mass[j] > mass[fullest] ? j : fullest;
        if (!ddsl_all_lead_to(flow, fullest))
            continue;
        ddsl_enclose_set(flow, fullest / flow->mixture->rows);
        memset(flow->from_later, 0, sizeof(double) * (size_t)flow->count);
        flow->from_later[fullest] = 1;
        return true;
    }
    return false;
}

static bool settle_flow(ddsl_mixture_flow *flow, double *mass) {
    const ddsl_mixture *mixture = flow->mixture;
    for (int f = 0; f < mixture->rows; f++)
        memcpy(flow->matrix + f * padded(mixture->outcomes), mixture->matrix + f * mixture->outcomes,
               sizeof(double) * (size_t)mixture->outcomes);
    for (int set = 0; set < mixture->sets; set++)
        if (!sort_edges(flow, set) ||
            (ddsl_first_edge(flow, set, DDSL_EDGES_WITHIN) < ddsl_first_edge(flow, set, DDSL_EDGES_UP) &&
             !find_visits(flow, set)))
            return false;
    if (!start_in_class(flow, mass))
        return false;
    ddsl_linear_sweep problem = {place_count(flow), flow->from_later + first_place(flow),
                                 flow->later_before + first_place(flow), sweep_mixture, flow};
    if (ddsl_settle_flows(&problem, &(int){0}) != DDSL_FLOWS_SETTLED)
        return false;
    /* A last sweep, so that the inflows from both sides are on one scale. */
    sweep_one_way(flow, DDSL_EDGES_UP, flow->from_earlier);
    find_masses(flow, mass);
    return true;
}

bool ddsl_settle_mixture(const ddsl_mixture *mixture, double *mass) {
    if (mixture->rows > DDSL_MOST_MIXED || mixture->outcomes > DDSL_MOST_MIXED)
        return false;
    size_t sets = (size_t)mixture->sets, count = sets * (size_t)mixture->rows;
    double *room =
        calloc(3 * count + (size_t)mixture->rows * (size_t)padded(mixture->outcomes), sizeof(double));
    ddsl_mixture_flow flow = {
        .mixture = mixture,
        .count = (int)count,
        .edges =
            malloc(sizeof(ddsl_set_edge) * (mixture->sources->first[sets * (size_t)mixture->outcomes] + 1)),
        .bounds = calloc(DDSL_EDGE_WAYS * sets + 1, sizeof(size_t)),
        .visits = calloc(sets, sizeof(double *)),
        .end_set = mixture->sets};
    bool settled = room && flow.edges && flow.bounds && flow.visits;
    if (settled) {
        flow.from_earlier = room;
        flow.from_later = room + count;
        flow.later_before = room + 2 * count;
        flow.matrix = room + 3 * count;
        settled = settle_flow(&flow, mass);
    }
    for (size_t set = 0; flow.visits && set < sets; set++)
        free(flow.visits[set]);
    free((void *)flow.visits);
    free(flow.edges);
    free(flow.bounds);
    free(room);
    return settled;
}
