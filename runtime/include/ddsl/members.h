/* When a number counts as a member of a finite set. The generator and the solver must agree on it. */
#ifndef DDSL_MEMBERS_H
#define DDSL_MEMBERS_H

#include "ddsl/limits.h"

#include <math.h>

/* The index of x among members in any order, or -1. x may miss a member by DDSL_MEMBER_TOLERANCE of the gap
 * to that member's nearest neighbour, or to 0 if it is the only one. */
static inline int ddsl_position_in_list(int count, const double *members, double x) {
    for (int i = 0; i < count; i++)
        if (members[i] == x)
            return i;
    int nearest = 0;
    for (int i = 1; i < count; i++)
        nearest = fabs(members[i] - x) < fabs(members[nearest] - x) ? i : nearest;
    double gap = INFINITY;
    for (int i = 0; i < count; i++) {
        double distance = fabs(members[i] - members[nearest]);
        gap = distance > 0 && distance < gap ? distance : gap;
    }
    if (count && gap == INFINITY)
        gap = members[nearest] != 0 ? fabs(members[nearest]) : 1;
    double miss = count ? fabs(members[nearest] - x) : INFINITY;
    return miss < INFINITY && miss <= DDSL_MEMBER_TOLERANCE * gap ? nearest : -1;
}

#endif
