/* A program that holds two models. It checks the C API against their closed forms, and prints only its
 * failures. */
#include <ddsl/api.h>

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern const ddsl_model ddsl_saver_model, ddsl_machine_model;

#define CHECK(condition) check(condition, __LINE__, #condition)

static void check(bool holds, int line, const char *condition) {
    if (holds)
        return;
    (void)fprintf(stderr, "host.c:%d: %s does not hold\n", line, condition);
    exit(1);
}

static const ddsl_options options = {0};

static bool near(double x, double expected) {
    return fabs(x - expected) < 1e-6;
}

static ddsl_status solve(ddsl_solver *solver) {
    ddsl_outcome outcome;
    return ddsl_solve(solver, &options, &outcome);
}

static ddsl_status at_cash(ddsl_solver *solver, double cash, ddsl_frame *result) {
    ddsl_frame_column column = {.name = "m", .at = &cash};
    ddsl_frame point = {.row_count = 1, .column_count = 1, .columns = &column};
    return ddsl_solution_at(solver, &options, 0, "consume", &point, result);
}

static double saver_consumes(double cash, double income) {
    return fmin(cash, (cash + income / 1.03) / 1.96);
}

static void check_saver(ddsl_solver *solver, double income) {
    ddsl_frame frame;
    CHECK(ddsl_set_number(solver, "y", income) == DDSL_OK && solve(solver) == DDSL_OK);
    CHECK(at_cash(solver, 5, &frame) == DDSL_OK);
    CHECK(near(ddsl_frame_numbers(&frame, "c")[0], saver_consumes(5, income)));
    ddsl_free_frame(&frame);

    CHECK(ddsl_solution_on_grid(solver, &options, 0, NULL, &frame) == DDSL_OK);
    CHECK(frame.axis_count == 1 && frame.shape[0] == frame.row_count && frame.row_count > 10);
    const double *m = ddsl_frame_numbers(&frame, "m"), *c = ddsl_frame_numbers(&frame, "c");
    for (int64_t i = 0; i < frame.row_count; i++)
        CHECK(near(c[i], saver_consumes(m[i], income)));
    CHECK(ddsl_frame_numbers(&frame, "absent") == NULL);
    ddsl_free_frame(&frame);

    /* Agents start with k = 3. The rows are m and c in period 0, and then in period 1. */
    CHECK(ddsl_moments(solver, &options, &(ddsl_population){.agents = 5000}, &frame) == DDSL_OK);
    CHECK(frame.row_count == 4 && strcmp(frame.columns[2].labels[(int)frame.columns[2].at[1]], "c") == 0);
    CHECK(near(ddsl_frame_numbers(&frame, "mean")[1], saver_consumes(3.09 + income, income)));
    ddsl_free_frame(&frame);
}

static void check_machine(ddsl_solver *solver, double output) {
    const double conditions[] = {0, 1}, sizes[] = {2, 2 + 1e-12};
    const ddsl_frame_column states[] = {{"size", sizes, 0, NULL},
                                        {"condition", conditions, 2, (const char *[]){"broken", "sound"}}};
    ddsl_frame frame, points = {.row_count = 2, .column_count = 2, .columns = states};
    CHECK(ddsl_set_array(solver, "output", 3, 1, (double[]){1, output, 3}) == DDSL_OK);
    CHECK(solve(solver) == DDSL_OK &&
          ddsl_solution_at(solver, &options, 50, NULL, &points, &frame) == DDSL_OK);
    const double *value = ddsl_frame_numbers(&frame, "V");
    CHECK(near(value[0], fmax(0, 9 * output - 10)) && near(value[1], 10 * output));
    ddsl_free_frame(&frame);
}

static void check_failures(void) {
    ddsl_solver *solver = ddsl_create(&ddsl_saver_model);
    ddsl_frame frame;
    CHECK(at_cash(solver, 5, &frame) == DDSL_BAD_USAGE && frame.column_count == 0);
    CHECK(ddsl_set_number(solver, "y", NAN) == DDSL_BAD_INPUT);
    CHECK(ddsl_set_number(solver, "bta", 1) == DDSL_OK && solve(solver) == DDSL_BAD_INPUT);
    CHECK(strstr(ddsl_error(solver), "did you mean 'beta'"));
    ddsl_unset(solver, "bta");
    CHECK(solve(solver) == DDSL_OK);
    CHECK(at_cash(solver, NAN, &frame) == DDSL_BAD_INPUT);
    CHECK(ddsl_solution_on_grid(solver, &options, 2, NULL, &frame) == DDSL_BAD_USAGE);
    CHECK(ddsl_panel(solver, &options, &(ddsl_population){0}, "save", &frame) == DDSL_BAD_USAGE);
    CHECK(ddsl_moments(solver, &options, &(ddsl_population){.agents = -1}, &frame) == DDSL_BAD_USAGE);

    CHECK(at_cash(solver, -1, &frame) == DDSL_OK && ddsl_warning(solver, 0));
    CHECK(ddsl_set_number(solver, "y", 2) == DDSL_OK);
    ddsl_frame stale;
    CHECK(at_cash(solver, 5, &stale) == DDSL_BAD_USAGE);
    ddsl_destroy(solver);
    CHECK(strcmp(frame.columns[0].name, "V") == 0 && isnan(frame.columns[0].at[0]));
    ddsl_free_frame(&frame);
}

typedef struct {
    const ddsl_model *model;
    void (*check)(ddsl_solver *solver, double parameter);
    double first;
    pthread_barrier_t *start;
} errand;

static void *run_errand(void *context) {
    const errand *own = context;
    ddsl_solver *solver = ddsl_create(own->model);
    pthread_barrier_wait(own->start);
    for (int round = 0; round < 50; round++)
        own->check(solver, own->first + 0.01 * round);
    ddsl_destroy(solver);
    return NULL;
}

int main(void) {
    enum { THREADS = 4 };
    pthread_t threads[THREADS];
    pthread_barrier_t start;
    errand errands[THREADS] = {{&ddsl_saver_model, check_saver, 0.5, &start},
                               {&ddsl_saver_model, check_saver, 1.5, &start},
                               {&ddsl_machine_model, check_machine, 1, &start},
                               {&ddsl_machine_model, check_machine, 2, &start}};
    check_failures();
    pthread_barrier_init(&start, NULL, THREADS);
    for (int t = 0; t < THREADS; t++)
        CHECK(pthread_create(&threads[t], NULL, run_errand, &errands[t]) == 0);
    for (int t = 0; t < THREADS; t++)
        pthread_join(threads[t], NULL);
    return 0;
}
