#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { MAX_COLUMNS = 32, MAX_LINE = 1024, MAX_ITERATIONS = 100000 };

static char *column_names[MAX_COLUMNS], *cells[MAX_COLUMNS];

static _Noreturn void fail(const char *message, const char *subject) {
    fprintf(stderr, "error: %s %s\n", message, subject);
    exit(1);
}

void *allocate(size_t count, size_t item_bytes) {
    void *memory = calloc(count, item_bytes);
    if (!memory)
        fail("out of", "memory");
    return memory;
}

double *numbers(size_t count) {
    return allocate(count, sizeof(double));
}

double *make_grid(double lo, double hi, int n, double power) {
    double *grid = numbers(n);
    for (int i = 0; i < n; i++)
        grid[i] = lo + (hi - lo) * pow(i / (n - 1.0), power);
    return grid;
}

bool has_converged(Convergence *convergence, int n, const double *current, double *previous) {
    double step = 0;
    for (int i = 0; i < n; i++) {
        double change = fabs(current[i] - previous[i]), scale = fabs(current[i]) > 1 ? fabs(current[i]) : 1;
        if (change > step * scale)
            step = change / scale;
        previous[i] = current[i];
    }
    if (++convergence->iterations > MAX_ITERATIONS)
        fail("no", "convergence");
    double rate = step / convergence->last_step;
    convergence->last_step = step;
    return step == 0 || (rate < 1 && step * rate / (1 - rate) < convergence->tol);
}

void expect_markov(int rows, int n, double factor, const double *matrix, const double *in, double *out) {
    memset(out, 0, sizeof *out * rows * n);
    for (int from = 0; from < rows; from++) {
        for (int to = 0; to < rows; to++) {
            double weight = factor * matrix[from * rows + to];
            for (int i = 0; i < n; i++)
                out[from * n + i] += weight * in[to * n + i];
        }
    }
}

static void split(char *line, char **fields) {
    for (int i = 0; i < MAX_COLUMNS && line; i++) {
        fields[i] = line;
        line += strcspn(line, ",\n");
        bool more = *line == ',';
        *line = '\0';
        line = more ? line + 1 : NULL;
    }
}

static const char *cell(const char *name) {
    for (int i = 0; i < MAX_COLUMNS && column_names[i]; i++) {
        if (strcmp(column_names[i], name) == 0)
            return cells[i];
    }
    fail("no column", name);
}

double state(const char *name) {
    return strtod(cell(name), NULL);
}

static void print_answers(const char *path) {
    static char header[MAX_LINE], line[MAX_LINE];
    FILE *points = fopen(path, "r");
    if (!points || !fgets(header, sizeof header, points))
        fail("cannot read", path);
    split(header, column_names);
    puts(answer_header);
    while (fgets(line, sizeof line, points)) {
        split(line, cells);
        print_answer((int)state("period"), cell("stage"));
    }
    fclose(points);
}

static void set_parameter(const char *assignment) {
    size_t length = strcspn(assignment, "=");
    for (const Parameter *parameter = parameters; parameter->name && assignment[length]; parameter++) {
        if (strlen(parameter->name) == length && strncmp(parameter->name, assignment, length) == 0) {
            *parameter->value = strtod(assignment + length + 1, NULL);
            return;
        }
    }
    fail("cannot set", assignment);
}

static double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* solver (solve | eval POINTS.csv) [--policy-only] [--repeat N] [--set NAME=VALUE]... */
int main(int argc, char **argv) {
    const char *points = NULL;
    bool policy_only = false;
    long repeats = 1;
    for (int i = 1; i < argc; i++) {
        bool has_value = i + 1 < argc;
        if (has_value && strcmp(argv[i], "eval") == 0)
            points = argv[++i];
        else if (has_value && strcmp(argv[i], "--set") == 0)
            set_parameter(argv[++i]);
        else if (has_value && strcmp(argv[i], "--repeat") == 0)
            repeats = strtol(argv[++i], NULL, 10);
        else if (strcmp(argv[i], "--policy-only") == 0)
            policy_only = true;
        else if (strcmp(argv[i], "solve") != 0)
            fail("unknown argument", argv[i]);
    }
    prepare();
    double fastest = INFINITY;
    int iterations = 0;
    for (long i = 0; i < repeats; i++) {
        double start = seconds_now();
        iterations = solve(policy_only);
        fastest = fmin(fastest, seconds_now() - start);
    }
    if (points)
        print_answers(points);
    else
        printf("{\"solve_seconds\": %.9g, \"iterations\": %d}\n", fastest, iterations);
    return 0;
}
