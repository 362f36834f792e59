/* Linked into a solver with --wrap=ddsl_main: the command `library` makes every call of the C API. */
#include "ddsl/api.h"

#include <stdio.h>
#include <string.h>

enum { CALLS = 5 };

int __real_ddsl_main(const ddsl_model *model, int argc, char **argv);

static ddsl_status make_call(ddsl_solver *solver, const ddsl_options *options, int call, ddsl_frame *result) {
    const ddsl_frame_column columns[] = {{"w", (const double[]){20}, 0, NULL},
                                         {"y", (const double[]){1}, 0, NULL}};
    const ddsl_frame point = {.row_count = 1, .column_count = 2, .columns = columns};
    const ddsl_population sample = {.agents = 20}, everyone = {0};
    switch (call) {
    case 0: return ddsl_solution_at(solver, options, 0, "épargne", &point, result);
    case 1: return ddsl_solution_on_grid(solver, options, 0, "bequest", result);
    case 2: return ddsl_moments(solver, options, &everyone, result);
    case 3: return ddsl_panel(solver, options, &sample, "choose", result);
    default: return ddsl_panel(solver, options, &everyone, "choose", result);
    }
}

int __wrap_ddsl_main(const ddsl_model *model, int argc, char **argv) {
    if (argc < 2 || strcmp(argv[1], "library") != 0)
        return __real_ddsl_main(model, argc, argv);
    const ddsl_options options = {.threads = 1};
    ddsl_solver *solver = ddsl_create(model);
    ddsl_status status = solver ? ddsl_set_number(solver, "T", 2) : DDSL_BAD_INPUT;
    if (status == DDSL_OK)
        status = ddsl_set_array(solver, "wages", 2, 1, (const double[]){1, 2});
    if (status == DDSL_OK)
        status = ddsl_solve(solver, &options, &(ddsl_outcome){0});
    for (int call = 0; call < CALLS && status == DDSL_OK; call++) {
        ddsl_frame result;
        status = make_call(solver, &options, call, &result);
        if (status == DDSL_OK)
            (void)printf("%ld %f\n", (long)result.row_count, result.columns[result.column_count - 1].at[0]);
        ddsl_free_frame(&result);
    }
    if (status != DDSL_OK)
        (void)fprintf(stderr, "%s\n", solver ? ddsl_error(solver) : "error: out of memory");
    ddsl_destroy(solver);
    return (int)status;
}
