#include "forward/factor.h"

#include <stdlib.h>

enum { MOST_SOURCES = 1 << 26 };

static void place_nodes(ddsl_factor *factor) {
    const ddsl_tensor_grid *lattice = factor->lattice;
    for (int node = 0; node < lattice->count; node++) {
        int set = 0, row = 0;
        for (int a = 0; a < lattice->axis_count; a++) {
            int *number = factor->draw.step && factor->stage->slots[a].only_conditions ? &row : &set;
            *number = *number * lattice->axes[a].nodes.size + ddsl_position_on_axis(lattice, a, node);
        }
        factor->place_of_node[node] = set * factor->rows + row;
        factor->node_of_place[set * factor->rows + row] = node;
    }
}

static void find_row_of_chances(ddsl_factor *factor, ddsl_walker *walker, int row) {
    double *const *slots = walker->start->slots, *chances = factor->matrix + row * factor->outcomes,
                  total = 0;
    for (int a = 0; a < factor->lattice->axis_count; a++)
        slots[a][0] = ddsl_coordinate(factor->lattice, a, factor->node_of_place[row]);
    for (int k = 0; k < factor->outcomes; k++) {
        slots[factor->draw.step->index][0] = k;
        ddsl_apply(walker, factor->draw.step->kernel[walker->period->next_kind], walker->start,
                   (double *[]){&chances[k]});
        total += chances[k] >= DDSL_LEAST_WEIGHT ? fmax(chances[k], 0) : NAN;
    }
    for (int k = 0; k < factor->outcomes; k++)
        chances[k] = total < INFINITY && chances[k] > 0 ? chances[k] / total : 0;
}

static void find_draw(ddsl_factor *factor, ddsl_walker *walker) {
    ddsl_given_draw draw = {&factor->stage->steps[factor->stage->markov_step], 0};
    int rows = 1;
    double outcomes = 0;
    for (int a = 0; a < factor->lattice->axis_count; a++)
        if (factor->stage->slots[a].only_conditions) {
            rows *= factor->lattice->axes[a].nodes.size;
            draw.slot = a;
        }
    if (rows > 1)
        ddsl_apply(walker, draw.step->count, walker->start, (double *[]){&outcomes});
    if (!(outcomes >= 1 && outcomes * factor->sets <= MOST_SOURCES))
        return;
    factor->draw = draw;
    factor->rows = rows;
    factor->sets /= rows;
    factor->outcomes = (int)outcomes;
}

bool ddsl_open_factor(ddsl_factor *factor, ddsl_walker *walker, const ddsl_period *period,
                      const ddsl_stage *stage, const ddsl_tensor_grid *lattice) {
    *factor = (ddsl_factor){
        .lattice = lattice, .stage = stage, .sets = (int)lattice->count, .rows = 1, .outcomes = 1};
    ddsl_place_walker(walker, period, stage, false);
    walker->start->n = 1;
    find_draw(factor, walker);
    factor->place_of_node = calloc(2 * (size_t)lattice->count, sizeof(int));
    factor->matrix = malloc(sizeof(double) * (size_t)factor->rows * (size_t)factor->outcomes);
    if (!factor->place_of_node || !factor->matrix)
        return false;
    factor->node_of_place = factor->place_of_node + lattice->count;
    place_nodes(factor);
    factor->matrix[0] = 1;
    for (int row = 0; factor->draw.step && row < factor->rows; row++)
        find_row_of_chances(factor, walker, row);
    return true;
}

void ddsl_close_factor(ddsl_factor *factor) {
    free(factor->place_of_node);
    free(factor->matrix);
}

void ddsl_fields_of_source(const ddsl_factor *factor, int source, double *fields) {
    int outcome = source / factor->sets, node = factor->node_of_place[source % factor->sets * factor->rows];
    for (int a = 0; a < factor->lattice->axis_count; a++)
        fields[a] =
            factor->draw.step && a == factor->draw.slot ? outcome : ddsl_coordinate(factor->lattice, a, node);
}

ddsl_status ddsl_mix_sources(ddsl_solver *solver, const ddsl_factor *factor, const ddsl_chain *sources,
                             int first, size_t spare, ddsl_edges *mixed) {
    size_t own = sources->first[first + factor->sets * factor->outcomes] - sources->first[first];
    ddsl_status status = ddsl_reserve_edges(solver, mixed, own * (size_t)factor->rows + spare);
    for (int node = 0; status == DDSL_OK && node < factor->lattice->count; node++) {
        int set = factor->place_of_node[node] / factor->rows,
            row = factor->place_of_node[node] % factor->rows;
        for (int k = 0; k < factor->outcomes; k++)
            ddsl_add_edges_of(mixed, sources, first + k * factor->sets + set,
                              factor->matrix[row * factor->outcomes + k]);
        ddsl_end_node(mixed);
    }
    return status;
}

double ddsl_mass_of_source(const ddsl_factor *factor, const double *mass, int outcome, int set) {
    double own = 0;
    for (int row = 0; row < factor->rows; row++)
        own += mass[factor->node_of_place[set * factor->rows + row]] *
               factor->matrix[row * factor->outcomes + outcome];
    return own;
}

bool ddsl_atoms_of_sources(const ddsl_factor *factor, const double *mass, ddsl_rows *atoms) {
    for (int k = 0; k < factor->outcomes; k++)
        for (int set = 0; set < factor->sets; set++) {
            double own = ddsl_mass_of_source(factor, mass, k, set);
            if (own == 0)
                continue;
            double *atom = ddsl_add_rows(atoms, DDSL_ATOM_FIELDS + factor->lattice->axis_count, 1);
            if (!atom)
                return false;
            atom[DDSL_ATOM_MASS] = own;
            atom[DDSL_ATOM_ORIGIN] = 0;
            ddsl_fields_of_source(factor, k * factor->sets + set, atom + DDSL_ATOM_FIELDS);
        }
    return true;
}
