/* Calls the model as a library: how does the cost of working change the length of a career?
 *
 *     ddsl-gen build . --shared -o libretirement.so
 *     cc embed.c ./libretirement.so $(pkg-config --cflags ddsl) -o embed
 */
#include <ddsl/api.h>

#include <stdio.h>

extern const ddsl_model ddsl_retirement_model;

static ddsl_status print_career(ddsl_solver *solver, double cost) {
    ddsl_options options = {0};
    ddsl_outcome outcome;
    ddsl_frame years = {0};
    ddsl_status status = ddsl_set_number(solver, "delta", cost);
    if (status == DDSL_OK)
        status = ddsl_solve(solver, &options, &outcome);
    if (status == DDSL_OK)
        status = ddsl_panel(solver, &options, &(ddsl_population){.agents = 1}, "worker", &years);
    if (status == DDSL_OK)
        printf("%g,%d\n", cost, (int)years.row_count);
    ddsl_free_frame(&years);
    return status;
}

int main(void) {
    ddsl_solver *solver = ddsl_create(&ddsl_retirement_model);
    if (!solver)
        return 1;
    ddsl_status status = DDSL_OK;
    puts("delta,years_of_work");
    for (int step = 0; step <= 4 && status == DDSL_OK; step++)
        status = print_career(solver, 0.5 * step);
    if (status != DDSL_OK)
        fprintf(stderr, "%s\n", ddsl_error(solver));
    ddsl_destroy(solver);
    return (int)status;
}
