/* Positions in finite sets and grids. */
#include "ddsl/kernel.h"
#include "solve/locate.h"

double ddsl_position(const ddsl_array *members, double x) {
    const double tolerance = 1e-9;
    if (members->per_step > 0) {
        double steps = (x - members->at[0]) * members->per_step + 0.5;
        int nearest = steps >= 0 && steps < members->size ? (int)steps : 0;
        return fabs(members->at[nearest] - x) <= tolerance ? nearest : -1;
    }
    for (int i = 0; i < members->size; i++)
        if (fabs(members->at[i] - x) <= tolerance)
            return i;
    return -1;
}

double ddsl_cell(const ddsl_array *nodes, double x) {
    return ddsl_locate(nodes->at, nodes->size - 1, x);
}
