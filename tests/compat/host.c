/* Usage: host CASH... Prints V and c in period 0 of the model in the library that it is linked with. */
#include <ddsl/api.h>

#include <stdio.h>
#include <stdlib.h>

extern const ddsl_model *const ddsl_model_in_library;

static const ddsl_options options = {0};

static ddsl_status print_solution(ddsl_solver *solver, double cash) {
    ddsl_frame_column column = {.name = "m", .at = &cash};
    ddsl_frame point = {.row_count = 1, .column_count = 1, .columns = &column}, frame;
    ddsl_status status = ddsl_solution_at(solver, &options, 0, NULL, &point, &frame);
    if (status == DDSL_OK)
        printf("%.17g,%.17g\n", *ddsl_frame_numbers(&frame, "V"), *ddsl_frame_numbers(&frame, "c"));
    ddsl_free_frame(&frame);
    return status;
}

int main(int argc, char **argv) {
    ddsl_solver *solver = ddsl_create(ddsl_model_in_library);
    if (!solver)
        return EXIT_FAILURE;
    ddsl_outcome outcome;
    ddsl_status status = ddsl_solve(solver, &options, &outcome);
    puts("V,c");
    for (int i = 1; i < argc && status == DDSL_OK; i++)
        status = print_solution(solver, strtod(argv[i], NULL));
    if (status != DDSL_OK)
        (void)fprintf(stderr, "%s\n", ddsl_error(solver));
    ddsl_destroy(solver);
    return (int)status;
}
