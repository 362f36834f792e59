/* The commands of a generated solver. */
#include "cli/cli.h"
#include "core/core.h"
#include "forward/forward.h"
#include "output/output.h"
#include "text/text.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* A progress line on standard error */

typedef struct {
    double next_time;
    bool shown;
} progress_line;

static void draw_progress(void *context, const char *what, double fraction) {
    progress_line *line = context;
    double now = ddsl_seconds_now();
    if (now < line->next_time)
        return;
    line->next_time = now + 0.1;
    line->shown = true;
    ddsl_print(stderr, "\r%-40.40s %3.0f%%", what, 100 * fmin(fmax(fraction, 0), 1));
}

/* Does nothing unless standard error is a terminal. */
static void attach_progress(progress_line *line, ddsl_options *options) {
    *line = (progress_line){.next_time = ddsl_seconds_now() + 0.3};
    if (isatty(STDERR_FILENO)) {
        options->progress = draw_progress;
        options->context = line;
    }
}

/* Call this before printing anything else. */
static void erase_progress(progress_line *line) {
    if (line->shown)
        ddsl_print(stderr, "\r%45s\r", "");
    line->shown = false;
}

/* The commands */

typedef struct {
    ddsl_solver *solver;
    const ddsl_ranks *ranks;
    bool reports; /* whether this rank prints the messages, which are the same on all */
    ddsl_arguments arguments;
    ddsl_options options;
    progress_line progress;
    ddsl_outcome outcome;
    ddsl_results results;
    ddsl_statistics stats;
    double solve_seconds, check_seconds, forward_seconds;
    int warnings_shown;
} invocation;

static void show_warnings(invocation *run) {
    erase_progress(&run->progress);
    for (const char *line; (line = ddsl_warning(run->solver, run->warnings_shown)); run->warnings_shown++)
        if (run->reports)
            ddsl_print(stderr, "%s\n", line);
}

/* With --repeat, keeps the shortest time. */
static ddsl_status solve_timed(void *context) {
    invocation *run = context;
    ddsl_status status;
    uint64_t done = 0;
    run->solve_seconds = run->check_seconds = INFINITY;
    show_warnings(run);
    do {
        double start = ddsl_seconds_now();
        status = ddsl_solve(run->solver, &run->options, &run->outcome);
        double checking = ddsl_check_of(run->solver)->seconds;
        run->solve_seconds = fmin(run->solve_seconds, ddsl_seconds_now() - start - checking);
        run->check_seconds = fmin(run->check_seconds, checking);
    } while (status == DDSL_OK && ++done < run->arguments.repeat);
    show_warnings(run);
    return status;
}

static void print_summary_as_json(const invocation *run) {
    const ddsl_outcome *outcome = &run->outcome;
    ddsl_put(stdout, "{\"model\": ");
    ddsl_put_json_text(stdout, ddsl_model_of(run->solver)->name);
    ddsl_print(stdout,
               ", \"solve_seconds\": %.9g, \"iterations\": %d, \"coarse_iterations\": %d, \"converged\": %s, "
               "\"distance\": ",
               run->solve_seconds, outcome->iterations, outcome->coarse_iterations,
               outcome->converged ? "true" : "false");
    ddsl_put_json_number(stdout, outcome->distance);
    ddsl_print(stdout, ", \"periods\": %d, \"has_values\": %s, \"stored_bytes\": %zu",
               ddsl_period_count(run->solver), outcome->has_values ? "true" : "false", outcome->stored_bytes);
    ddsl_print(stdout, ", \"check_seconds\": %.9g, \"check_error\": ", run->check_seconds);
    ddsl_put_json_number(stdout, ddsl_check_of(run->solver)->error);
    if (run->arguments.command == DDSL_DISTRIBUTION)
        ddsl_print(stdout, ", \"distribution_seconds\": %.9g", run->forward_seconds);
    ddsl_put(stdout, "}\n");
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
    const ddsl_check_result *check = ddsl_check_of(run->solver);
    if (isnan(check->error))
        return;
    ddsl_print(stdout, "checked in  %.3g ms, worst error %.2g", 1e3 * run->check_seconds, check->error);
    if (check->stage)
        ddsl_print(stdout, " (period %d, stage %s)", check->period, check->stage);
    ddsl_put(stdout, "\n");
}

/* Does nothing without --out. It comes first, so that a folder that cannot be used fails before a long solve.
 */
static ddsl_status prepare_results(invocation *run, const char *command) {
    const ddsl_arguments *arguments = &run->arguments;
    run->results = (ddsl_results){.solver = run->solver,
                                  .folder = arguments->out,
                                  .command = command,
                                  .csv = arguments->csv,
                                  .assignment_count = arguments->assignment_count,
                                  .assignments = arguments->assignments};
    return arguments->out ? ddsl_open_results(&run->results) : DDSL_OK;
}

static ddsl_status run_solve(invocation *run) {
    ddsl_status status = prepare_results(run, "solve");
    if (status == DDSL_OK)
        status = solve_timed(run);
    if (status == DDSL_OK && run->arguments.out)
        status = ddsl_store_solution(&run->results, &run->options, run->outcome.has_values);
    if (status == DDSL_OK && run->arguments.out)
        status = ddsl_commit_results(&run->results);
    show_warnings(run);
    if (run->arguments.json &&
        (status == DDSL_OK || (status == DDSL_NUMERICAL_FAILURE && !run->outcome.converged)))
        print_summary_as_json(run);
    else if (status == DDSL_OK)
        print_summary(run);
    return status;
}

static ddsl_population population_asked_for(const ddsl_arguments *arguments) {
    bool always_sampled = arguments->command != DDSL_DISTRIBUTION && arguments->command != DDSL_SWEEP;
    int64_t agents = always_sampled && !arguments->agents ? DDSL_DEFAULT_AGENTS : (int64_t)arguments->agents;
    return (ddsl_population){agents, arguments->seed, (int)arguments->periods, arguments->continuous,
                             arguments->nodes};
}

static ddsl_status run_forward(invocation *run, const ddsl_sim_spec *spec, bool stored) {
    ddsl_free_statistics(&run->stats);
    if (!stored)
        return ddsl_compute_statistics(run->solver, &run->options, spec, &run->stats);
    ddsl_status status = (spec->agents ? ddsl_store_panel : ddsl_store_distribution)(
        &run->results, &run->options, spec, &run->stats);
    return status == DDSL_OK ? ddsl_check_mass(run->solver, &run->stats) : status;
}

/* Only the last of the repeats is stored. */
static ddsl_status forward_timed(invocation *run, const ddsl_sim_spec *spec) {
    ddsl_status status;
    uint64_t done = 0;
    run->forward_seconds = INFINITY;
    do {
        double start = ddsl_seconds_now();
        status = run_forward(run, spec, run->arguments.out && done + 1 >= run->arguments.repeat);
        run->forward_seconds = fmin(run->forward_seconds, ddsl_seconds_now() - start);
    } while (status == DDSL_OK && ++done < run->arguments.repeat);
    return status;
}

static ddsl_status run_moments(invocation *run, bool sampled) {
    ddsl_sim_spec spec;
    ddsl_population population = population_asked_for(&run->arguments);
    ddsl_status status = ddsl_sim_spec_of(run->solver, &population, &spec);
    if (status == DDSL_OK)
        status = prepare_results(run, sampled ? "simulate" : "distribution");
    if (status == DDSL_OK)
        status = solve_timed(run);
    if (status == DDSL_OK)
        status = forward_timed(run, &spec);
    if (status == DDSL_OK && run->arguments.out)
        status = ddsl_store_moments(&run->results, &spec, sampled, &run->stats);
    if (status == DDSL_OK && run->arguments.out)
        status = ddsl_commit_results(&run->results);
    show_warnings(run);
    if (status == DDSL_OK && run->arguments.json)
        print_summary_as_json(run);
    else if (status == DDSL_OK)
        ddsl_write_moments(stdout, run->solver, &run->stats);
    return status;
}

/* `accuracy`, and `report`, which shows the same diagnostics. */
static ddsl_status run_diagnostics(invocation *run) {
    ddsl_population population = population_asked_for(&run->arguments);
    ddsl_sim_spec spec = {.agents = population.agents,
                          .seed = population.seed,
                          .continuous = population.continuous,
                          .nodes = population.nodes};
    ddsl_diagnostics diagnostics = {0};
    int stages = ddsl_extents_of(ddsl_model_of(run->solver)).stages;
    ddsl_rows *stationary = calloc((size_t)stages, sizeof(ddsl_rows));
    if (!stationary)
        return ddsl_out_of_memory(run->solver);
    ddsl_status status =
        ddsl_plan_simulation(run->solver, DDSL_TO_MEASURE_ACCURACY, population.periods, &spec);
    if (status == DDSL_OK && (status = solve_timed(run)) == DDSL_OK) {
        ddsl_prepare_accuracy(run->solver, &run->options, &spec, stationary);
        status = ddsl_simulate(run->solver, &run->options, &spec, &run->stats);
    }
    if (status == DDSL_OK)
        status = ddsl_list_diagnostics(run->solver, &run->stats, &diagnostics);
    if (status == DDSL_OK && run->arguments.command == DDSL_REPORT) {
        const char *path = run->arguments.out ? run->arguments.out : "report.html";
        status = ddsl_write_report(run->solver, &run->options, &spec, &diagnostics, path);
    } else if (status == DDSL_OK) {
        /* When agents start at every node, some mass always leaves from a grid's last nodes. */
        if (spec.start != DDSL_FROM_GRIDS)
            status = ddsl_check_mass(run->solver, &run->stats);
        show_warnings(run);
        if (status == DDSL_OK)
            ddsl_write_diagnostics(stdout, &diagnostics);
    }
    free(diagnostics.at);
    ddsl_free_row_lists(stationary, stages);
    return status;
}

static ddsl_status run_sweep(invocation *run) {
    const ddsl_arguments *arguments = &run->arguments;
    ddsl_sweep sweep = {.solver = run->solver,
                        .options = run->options,
                        .population = population_asked_for(arguments),
                        .folder = arguments->out,
                        .assignment_count = arguments->assignment_count,
                        .assignments = arguments->assignments,
                        .restart = arguments->restart,
                        .retry = arguments->retry,
                        .ranks = run->ranks,
                        .notes = stderr};
    ddsl_status status = ddsl_read_sweep_table(run->solver, arguments->table, &sweep.table);
    show_warnings(run);
    status = ddsl_run_sweep(&sweep, status);
    run->reports = sweep.reports;
    show_warnings(run);
    ddsl_put(stdout, sweep.summary ? sweep.summary : "");
    free(sweep.summary);
    ddsl_free_sweep_table(&sweep.table);
    return status;
}

static ddsl_status run_command(invocation *run) {
    run->options =
        (ddsl_options){.threads = (int)run->arguments.threads, .policy_only = run->arguments.policy_only};
    if (run->ranks->count > 1 && run->arguments.command != DDSL_SWEEP)
        return ddsl_fail(run->solver, DDSL_BAD_USAGE, NULL, "only sweep shares its work among ranks");
    if (run->reports)
        attach_progress(&run->progress, &run->options);
    ddsl_status status = ddsl_calibrate(run->solver);
    if (status != DDSL_OK)
        return status;
    switch (run->arguments.command) {
    case DDSL_SOLVE: return run_solve(run);
    case DDSL_EVAL: return ddsl_run_eval(run->solver, &run->options, run->arguments.table, solve_timed, run);
    case DDSL_SIMULATE: return run_moments(run, true);
    case DDSL_DISTRIBUTION: return run_moments(run, false);
    case DDSL_SWEEP: return run_sweep(run);
    default: return run_diagnostics(run);
    }
}

int ddsl_main_on_ranks(const ddsl_model *model, int argc, char **argv, const ddsl_ranks *ranks) {
    const char *program = argc > 0 ? argv[0] : "solver";
    invocation run = {.solver = ddsl_create(model), .ranks = ranks, .reports = ranks->rank == 0};
    if (!run.solver) {
        ddsl_put(stderr, "error: out of memory\n");
        return DDSL_BAD_INPUT;
    }
    ddsl_status status = ddsl_parse_arguments(run.solver, argc, argv, &run.arguments);
    if (status == DDSL_OK && !run.arguments.help)
        status = run_command(&run);
    else if (status == DDSL_OK && run.reports)
        ddsl_print_help(model, program);
    show_warnings(&run);
    ddsl_close_results(&run.results);
    ddsl_free_statistics(&run.stats);
    free((void *)run.arguments.assignments);
    if ((fflush(stdout) != 0 || ferror(stdout)) && status == DDSL_OK)
        status = ddsl_fail(run.solver, DDSL_BAD_INPUT, NULL, "cannot write the results: %s", strerror(errno));
    if (status != DDSL_OK && run.reports)
        ddsl_print(stderr, "%s\n", ddsl_error(run.solver));
    if (status == DDSL_BAD_USAGE && run.reports)
        ddsl_print(stderr, "Try '%s --help'.\n", program);
    ddsl_destroy(run.solver);
    return (int)status;
}

int ddsl_main(const ddsl_model *model, int argc, char **argv) {
    return ddsl_main_on_ranks(model, argc, argv, &(ddsl_ranks){.count = 1});
}
