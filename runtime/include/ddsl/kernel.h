/* The one signature of generated kernels, and the scalar helpers that they use. */
#ifndef DDSL_KERNEL_H
#define DDSL_KERNEL_H

#include "ddsl/calibration.h"
#include "ddsl/limits.h"
#include "ddsl/maths.h"

#include <math.h>
#include <stddef.h>

#ifdef __GNUC__
typedef double ddsl_block[DDSL_BLOCK] __attribute__((aligned(64)));
#else
typedef double ddsl_block[DDSL_BLOCK];
#endif

typedef struct ddsl_memo ddsl_memo;

/* One thread's state. Kernels allocate nothing. */
typedef struct {
    bool search_exactly; /* maximise anew at each point, in place of interpolating a searched policy */
    bool met_infeasible; /* a read fell outside the feasible set, which a policy-only solve cannot handle */
    void *scratch;
    ddsl_memo *memo; /* the results of ddsl_recall */
} ddsl_worker;

typedef struct {
    const void *now, *next; /* the generated structs of this period and of the one after */
    int next_kind;          /* which of a pair of kernels applies */
    ddsl_worker *worker;
    int n;                   /* points in this block */
    int offset;              /* of the block in its line of the table */
    const double *fixed;     /* the inputs that all points of the block share */
    const double *const *in; /* the inputs that differ between points */
    double *const *out;
    int line_length; /* the nodes of the whole line */
} ddsl_call;

typedef void ddsl_kernel(const ddsl_call *call);

#if defined(_OPENMP) || defined(DDSL_OPENMP_SIMD)
#define DDSL_IN_VECTORS _Pragma("omp simd")
#ifdef __clang__ /* which warns of each loop that it leaves scalar, as it may one that indexes an array */
#pragma clang diagnostic ignored "-Wpass-failed"
#endif
#else
#define DDSL_IN_VECTORS
#endif
#define DDSL_EACH_POINT(i, n) DDSL_IN_VECTORS for (int i = 0; i < (n); i++)

/* For functions that run rarely. Optimising them would double the time to compile a solver, for no gain that
 * shows. */
#if defined(__clang__)
#define DDSL_RARELY_RUN __attribute__((optnone))
#elif defined(__GNUC__)
#define DDSL_RARELY_RUN __attribute__((optimize("O0")))
#else
#define DDSL_RARELY_RUN
#endif

/* A block is never empty. Knowing that, a compiler sees that each array is written before it is read. */
static inline int ddsl_block_length(const ddsl_call *call) {
    return call->n < 1 ? 1 : call->n;
}

/* A select by bit masks. A compiler turns `?:` into branches and threads them, and then cannot vectorise. */
static inline double ddsl_ifelse(bool condition, double yes, double no) {
    union {
        double number;
        unsigned long long bits;
    } a = {yes}, b = {no};
    unsigned long long mask = -(unsigned long long)condition;
    b.bits = (a.bits & mask) | (b.bits & ~mask);
    return b.number;
}

/* Unlike fmin and fmax these keep a NaN, and they vectorise. */
static inline double ddsl_min(double a, double b) {
    return ddsl_ifelse((a < b) | (a != a), a, b);
}

static inline double ddsl_max(double a, double b) {
    return ddsl_ifelse((a > b) | (a != a), a, b);
}

/* A weight of 0 removes its term, even an infinite one. */
static inline double ddsl_weigh(double weight, double x) {
    return ddsl_ifelse(weight != 0, weight * x, 0);
}

/* A term of an interpolation. -inf stays -inf even under the negative weight of an extrapolation. */
static inline double ddsl_blend(double weight, double x) {
    return ddsl_ifelse(weight != 0, ddsl_ifelse(x == -INFINITY, x, weight * x), 0);
}

static inline double ddsl_guard(bool feasible, double value) {
    return ddsl_ifelse(feasible, value, -INFINITY);
}

/* Minus the distance between two values, in units of a logit scale that may be 0. */
static inline double ddsl_logit_gap(double a, double b, double scale) {
    double gap = -fabs(a - b) * (1 / scale);
    return ddsl_ifelse(gap == gap, gap, ddsl_ifelse(a == b, -INFINITY, gap));
}

static inline double ddsl_at(const ddsl_array *array, double row, double column) {
    bool inside = (row >= 0) & (row < array->size) & (column >= 0) & (column < array->columns);
    int entry = (int)ddsl_ifelse(inside, row, 0) * array->columns + (int)ddsl_ifelse(inside, column, 0);
    return ddsl_ifelse(inside, array->at[entry], NAN);
}

/* ddsl_at outside a vector loop, where a branch is quicker. */
static inline double ddsl_one_entry(const ddsl_array *array, double row, double column) {
    bool inside = row >= 0 && row < array->size && column >= 0 && column < array->columns;
    return inside ? array->at[(int)row * array->columns + (int)column] : NAN;
}

/* The index of x among the members of a finite set, within the tolerance of ddsl/members.h, or -1. */
double ddsl_position(const ddsl_array *members, double x);
void ddsl_position_block(const ddsl_array *members, int n, const double *x, double *positions);
/* The cell of a rising grid that holds x, or the nearest cell. */
double ddsl_cell(const ddsl_array *nodes, double x);
void ddsl_cell_block(const ddsl_array *nodes, int n, const double *x, double *cells);

#endif
