/* Finding the interval that holds a point. */
#ifndef DDSL_SOLVE_LOCATE_H
#define DDSL_SOLVE_LOCATE_H

/* The last of `count` rising nodes that is not above x, or 0. */
static inline int ddsl_locate(const double *nodes, int count, double x) {
    int first = 0;
    while (count > 1) {
        int half = count / 2;
        first += nodes[first + half] <= x ? half : 0;
        count -= half;
    }
    return first;
}

/* The same, from the answer for the point before. */
static inline int ddsl_relocate(const double *nodes, int count, double x, int previous) {
    enum { NEAR = 3 };
    if (x < nodes[previous] || previous + NEAR >= count || nodes[previous + NEAR] <= x)
        return ddsl_locate(nodes, count, x);
    return previous + (nodes[previous + 1] <= x) + (nodes[previous + 2] <= x);
}

#endif
