/* Positions in finite sets and grids. */
#include "ddsl/kernel.h"
#include "ddsl/members.h"
#include "maths/maths.h"
#include "solve/locate.h"

DDSL_INLINE double even_position(double first, double per_step, int size, double x) {
    double steps = (x - first) * per_step;
    double nearest =
        (steps + 0x1.8p52) - 0x1.8p52; /* rounds, also where vectors have no instruction for it */
    bool is_member = fabs(steps - nearest) <= DDSL_MEMBER_TOLERANCE && nearest >= 0 && nearest < size;
    return ddsl_ifelse(is_member, nearest, -1);
}

double ddsl_position(const ddsl_array *members, double x) {
    if (members->per_step > 0)
        return even_position(members->at[0], members->per_step, members->size, x);
    return ddsl_position_in_list(members->size, members->at, x);
}

DDSL_CLONES static void even_positions(double first, double per_step, int size, int n, const double *x,
                                       double *restrict positions) {
    for (int i = 0; i < n; i++)
        positions[i] = even_position(first, per_step, size, x[i]);
}

void ddsl_position_block(const ddsl_array *members, int n, const double *x, double *positions) {
    if (members->per_step > 0)
        even_positions(members->at[0], members->per_step, members->size, n, x, positions);
    else
        for (int i = 0; i < n; i++)
            positions[i] = ddsl_position(members, x[i]);
}

double ddsl_cell(const ddsl_array *nodes, double x) {
    double steps = (x - nodes->at[0]) * nodes->per_step;
    int guess = steps > 0 && steps < nodes->size - 1 ? (int)steps : 0;
    if (nodes->per_step > 0 && nodes->at[guess] <= x && x < nodes->at[guess + 1])
        return guess;
    return ddsl_locate(nodes->at, nodes->size - 1, x);
}

void ddsl_cell_block(const ddsl_array *nodes, int n, const double *x, double *cells) {
    for (int i = 0; i < n; i++)
        cells[i] = ddsl_cell(nodes, x[i]);
}
