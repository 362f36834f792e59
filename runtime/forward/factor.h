/* Splits the transitions from a lattice into a Markov draw and what follows it.
 *
 * A field such as last period's income often decides only the chances of one draw. Nodes that differ in such
 * fields alone form a *set*, and take the same paths. So only each *source*, which is a set with one outcome
 * of the draw, is traced. Without such a draw, each node is a set with one certain outcome. */
#ifndef DDSL_FORWARD_FACTOR_H
#define DDSL_FORWARD_FACTOR_H

#include "forward/edges.h"
#include "forward/lattice.h"

typedef struct {
    const ddsl_tensor_grid *lattice;
    const ddsl_stage *stage;
    ddsl_given_draw draw; /* its step is NULL where there is none */
    int sets, rows, outcomes;
    int *place_of_node; /* set*rows + row */
    int *node_of_place;
    double *matrix; /* the chance of each outcome from each row. A row with a faulty one has none. */
} ddsl_factor;

/* False when out of memory. A factor that is zeroed, or that failed to open, may be closed. */
bool ddsl_open_factor(ddsl_factor *factor, ddsl_walker *walker, const ddsl_period *period,
                      const ddsl_stage *stage, const ddsl_tensor_grid *lattice);
void ddsl_close_factor(ddsl_factor *factor);

/* Source outcome*sets + set, as an atom's fields. Neighbours then read the same lines of a table. */
void ddsl_fields_of_source(const ddsl_factor *factor, int source, double *fields);

/* Appends the lattice's nodes, each with a mixture of the edges of its sources. These start at `first`. It
 * leaves room for `spare` edges. */
ddsl_status ddsl_mix_sources(ddsl_solver *solver, const ddsl_factor *factor, const ddsl_chain *sources,
                             int first, size_t spare, ddsl_edges *mixed);

/* From the mass at each node. */
double ddsl_mass_of_source(const ddsl_factor *factor, const double *mass, int outcome, int set);
/* From the mass at each node, an atom for each source that has some. False when out of memory. */
bool ddsl_atoms_of_sources(const ddsl_factor *factor, const double *mass, ddsl_rows *atoms);

#endif
