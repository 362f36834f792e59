/* The commands of a generated solver. */
#include "cli/arguments.h"
#include "cli/eval.h"
#include "cli/progress.h"
#include "core/instance.h"
#include "output/spell.h"

#include <errno.h>
#include <string.h>

typedef struct {
    ddsl_solver *solver;
    ddsl_arguments arguments;
    ddsl_options options;
    ddsl_progress_line progress;
    ddsl_outcome outcome;
    double solve_seconds;
    int warnings_shown;
} invocation;

static void show_warnings(invocation *run) {
    ddsl_erase_progress(&run->progress);
    for (const char *line; (line = ddsl_warning(run->solver, run->warnings_shown)); run->warnings_shown++)
        ddsl_print(stderr, "%s\n", line);
}

static ddsl_status solve_timed(invocation *run) {
    ddsl_status status;
    uint64_t done = 0;
    run->solve_seconds = INFINITY;
    show_warnings(run);
    do {
        double start = ddsl_seconds_now();
        status = ddsl_solve(run->solver, &run->options, &run->outcome);
        run->solve_seconds = fmin(run->solve_seconds, ddsl_seconds_now() - start);
    } while (status == DDSL_OK && ++done < run->arguments.repeat);
    show_warnings(run);
    return status;
}

static void print_summary_as_json(const invocation *run) {
    const ddsl_outcome *outcome = &run->outcome;
    ddsl_put(stdout, "{\"model\": ");
    ddsl_put_json_text(stdout, ddsl_model_of(run->solver)->name);
    ddsl_print(stdout, ", \"solve_seconds\": %.9g, \"iterations\": %d, \"converged\": %s, \"distance\": ",
               run->solve_seconds, outcome->iterations, outcome->converged ? "true" : "false");
    ddsl_put_json_number(stdout, outcome->distance);
    ddsl_print(stdout, ", \"periods\": %d, \"has_values\": %s, \"stored_bytes\": %zu}\n",
               ddsl_period_count(run->solver), outcome->has_values ? "true" : "false", outcome->stored_bytes);
}

static void print_summary(const invocation *run) {
    int periods = ddsl_period_count(run->solver);
    bool stationary = ddsl_period_at(run->solver, periods - 1)->stationary;
    int finite = periods - stationary;
    ddsl_print(stdout, "model       %s\nhorizon     ", ddsl_model_of(run->solver)->name);
    if (finite > 0)
        ddsl_print(stdout, "%d period%s%s", finite, finite == 1 ? "" : "s", stationary ? ", then " : "\n");
    if (stationary)
        ddsl_print(stdout, "stationary\niterations  %d, converged to within %.2g\n", run->outcome.iterations,
                   run->outcome.distance);
    ddsl_print(stdout, "solution    %s, %.3g MB\nsolved in   %.3g ms\n",
               run->outcome.has_values ? "policies and values" : "policies",
               (double)run->outcome.stored_bytes / 1e6, 1e3 * run->solve_seconds);
}

static ddsl_status run_solve(invocation *run) {
    ddsl_status status = solve_timed(run);
    if (run->arguments.json && (status == DDSL_OK || status == DDSL_NUMERICAL_FAILURE))
        print_summary_as_json(run);
    else if (status == DDSL_OK)
        print_summary(run);
    return status;
}

/* The file is read first, so that a fault in it shows before a long solve. */
static ddsl_status run_eval(invocation *run) {
    ddsl_points points;
    ddsl_status status = ddsl_read_points(run->solver, run->arguments.points, &points);
    if (status == DDSL_OK)
        status = solve_timed(run);
    if (status == DDSL_OK)
        status = ddsl_print_solution_at(run->solver, &run->options, &points);
    ddsl_free_points(&points);
    return status;
}

static ddsl_status run_command(invocation *run) {
    run->options =
        (ddsl_options){.threads = (int)run->arguments.threads, .policy_only = run->arguments.policy_only};
    ddsl_attach_progress(&run->progress, &run->options);
    ddsl_status status = ddsl_calibrate(run->solver);
    if (status != DDSL_OK)
        return status;
    switch (run->arguments.command) {
    case DDSL_SOLVE: return run_solve(run);
    case DDSL_EVAL: return run_eval(run);
    default: return ddsl_fail(run->solver, DDSL_BAD_USAGE, NULL, "this command is not available");
    }
}

int ddsl_main(const ddsl_model *model, int argc, char **argv) {
    const char *program = argc > 0 ? argv[0] : "solver";
    invocation run = {.solver = ddsl_create(model)};
    if (!run.solver) {
        ddsl_put(stderr, "error: out of memory\n");
        return DDSL_BAD_INPUT;
    }
    ddsl_status status = ddsl_parse_arguments(run.solver, argc, argv, &run.arguments);
    if (status == DDSL_OK && run.arguments.help)
        ddsl_print_help(model, program);
    else if (status == DDSL_OK)
        status = run_command(&run);
    show_warnings(&run);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == DDSL_OK)
        status = ddsl_fail(run.solver, DDSL_BAD_INPUT, NULL, "cannot write the results: %s", strerror(errno));
    if (status != DDSL_OK)
        ddsl_print(stderr, "%s\n", ddsl_error(run.solver));
    if (status == DDSL_BAD_USAGE)
        ddsl_print(stderr, "Try '%s --help'.\n", program);
    ddsl_destroy(run.solver);
    return (int)status;
}
