/* Linked into a solver with --wrap, it counts and times the parts of the fastest solve, and prints them as
 * JSON on the standard error. For one thread. */
#include "solve/solve.h"

#include <stdio.h>
#include <time.h>

typedef enum { REST, SEGMENTS, READS, MATHS, PARTS } Part;
static const char *const part_names[] = {"rest", "segments", "reads", "maths"};

typedef struct {
    double seconds[PARTS], elements[PARTS], total;
} Meter;

static Meter current, fastest = {.total = INFINITY};
static Part running;
static double since, clock_seconds;

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

/* Each moment counts for the innermost part alone. Returns the part that was running. */
static Part turn_to(Part part, int elements) {
    Part before = running;
    double time = now();
    current.seconds[before] += time - since - clock_seconds;
    current.elements[part] += elements;
    since = time;
    running = part;
    return before;
}

#define METER(name, part, elements, parameters, arguments)                                                   \
    void __real_##name parameters;                                                                           \
    void __wrap_##name parameters {                                                                          \
        Part before = turn_to(part, elements);                                                               \
        __real_##name arguments;                                                                             \
        turn_to(before, 0);                                                                                  \
    }

extern const ddsl_method __real_ddsl_egm_method;
ddsl_method __wrap_ddsl_egm_method;

static void metered_discontinuities(ddsl_line *line) {
    Part before = turn_to(SEGMENTS, line->fill->node_count);
    __real_ddsl_egm_method.find_discontinuities(line);
    turn_to(before, 0);
}

static void metered_commit(ddsl_line *line) {
    Part before = turn_to(SEGMENTS, 0);
    __real_ddsl_egm_method.commit(line);
    turn_to(before, 0);
}

__attribute__((constructor)) static void meter_egm(void) {
    __wrap_ddsl_egm_method = __real_ddsl_egm_method;
    __wrap_ddsl_egm_method.find_discontinuities = metered_discontinuities;
    __wrap_ddsl_egm_method.commit = metered_commit;
}

METER(ddsl_read_policy, READS, n,
      (const ddsl_call *call, const ddsl_table *table, double line, int n, const double *cash,
       double *control, double *level, double *gain),
      (call, table, line, n, cash, control, level, gain))
METER(ddsl_read_value, READS, n,
      (const ddsl_table *table, double line, int n, const double *x, double *value, double *slope),
      (table, line, n, x, value, slope))
METER(ddsl_log_block, MATHS, n, (int n, const double *x, double *out), (n, x, out))
METER(ddsl_exp_block, MATHS, n, (int n, const double *x, double *out), (n, x, out))
METER(ddsl_pow_block, MATHS, n, (int n, const double *x, double exponent, double *out), (n, x, exponent, out))

ddsl_status __real_ddsl_solve(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome);

ddsl_status __wrap_ddsl_solve(ddsl_solver *solver, const ddsl_options *options, ddsl_outcome *outcome) {
    enum { TRIALS = 2000 };
    double start = now();
    for (int i = 0; i < TRIALS; i++)
        since = now();
    clock_seconds = (since - start) / TRIALS;
    current = (Meter){0};
    ddsl_status status = __real_ddsl_solve(solver, options, outcome);
    turn_to(REST, 0);
    for (Part part = 0; part < PARTS; part++)
        current.total += current.seconds[part];
    fastest = current.total < fastest.total ? current : fastest;
    return status;
}

__attribute__((destructor)) static void print_meter(void) {
    for (Part part = 0; part < PARTS; part++)
        (void)fprintf(stderr, "%s\"%s\": [%.9g, %.0f]", part ? ", " : "{", part_names[part],
                      fastest.seconds[part], fastest.elements[part]);
    (void)fputs("}\n", stderr);
}
