#include "forward/internal.h"

#include <criterion/criterion.h>

/* A stage with a state x and one step with alternatives, whose kernels each test chooses. */
enum { STATE, INDEX, OPTIONS = 300 };

static double scale, reached[OPTIONS], infeasible_mass, nan_mass;

static void count_of_state(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++)
        call->out[0][i] = call->in[STATE][i];
}

static void falling_value(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        call->out[0][i] = 1000 - call->in[INDEX][i];
        call->out[1][i] = scale;
    }
}

static double listed[4];

static void listed_weight(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        call->out[0][i] = listed[(int)call->in[INDEX][i]];
        if (scale >= 0)
            call->out[1][i] = scale;
    }
}

static void note_exit(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch) {
    (void)runner, (void)step;
    for (int i = 0; i < batch->n; i++) {
        cr_assert_gt(batch->mass[i], 0);
        reached[(int)batch->slots[INDEX][i]] += batch->mass[i];
    }
}

static void note_dropped(ddsl_stage_runner *runner, const ddsl_agent_batch *batch, int i, bool infeasible) {
    (void)runner;
    *(infeasible ? &infeasible_mass : &nan_mass) += batch->mass[i];
}

static void even_uniforms(ddsl_stage_runner *runner, const ddsl_step *step, int dimension,
                          const ddsl_agent_batch *batch, double *out) {
    (void)runner, (void)step, (void)dimension;
    for (int i = 0; i < batch->n; i++)
        out[i] = ((double)batch->id[i] + 0.5) / DDSL_BLOCK;
}

/* Takes a block with a mass of 1 in all through the step, where it has `count` alternatives. */
static void run_through(ddsl_step step, int count, bool sampled) {
    step.child_count = 1;
    step.children = (int[]){1};
    step.count = count_of_state;
    step.index = INDEX;
    ddsl_stage stage = {.slot_count = 2,
                        .state_count = 1,
                        .step_count = 2,
                        .steps = (ddsl_step[]){step, {.kind = DDSL_STEP_EXIT}}};
    ddsl_model model = {.era_count = 1, .eras = &(ddsl_era){.stage_count = 1, .stages = &stage}};
    ddsl_visitor visitor = {
        .at_exit = note_exit, .drop = note_dropped, .uniforms = sampled ? even_uniforms : NULL};
    ddsl_period period = {0};
    ddsl_stage_runner runner;
    cr_assert(ddsl_open_runner(&runner, &model, visitor));
    ddsl_set_stage(&runner, &period, &stage, true);
    runner.start->n = DDSL_BLOCK;
    for (int i = 0; i < DDSL_BLOCK; i++) {
        runner.start->slots[STATE][i] = count;
        runner.start->mass[i] = 1.0 / DDSL_BLOCK;
        runner.start->id[i] = i;
    }
    for (int k = 0; k < OPTIONS; k++)
        reached[k] = 0;
    ddsl_run_stage(&runner, 0);
    ddsl_close_runner(&runner);
}

static void choose_between(double first, double second, double logit_scale) {
    listed[0] = first;
    listed[1] = second;
    scale = logit_scale;
    run_through((ddsl_step){.kind = DDSL_STEP_CHOOSE, .kernel = {listed_weight}}, 2, false);
}

Test(stage, logit_shares_do_not_overflow) {
    choose_between(1000, 999, 1);
    cr_expect_float_eq(reached[0], 0.7310585786, 1e-10);
    choose_between(1, -INFINITY, 1);
    cr_expect(reached[0] == 1 && reached[1] == 0);
}

Test(stage, the_first_best_wins_a_hard_max) {
    choose_between(2, 2, 0);
    cr_expect_eq(reached[0], 1);
    choose_between(2, 2 + 1e-15, 0);
    cr_expect_eq(reached[1], 1);
}

Test(stage, no_feasible_choice_and_a_nan_are_told_apart) {
    choose_between(-INFINITY, -INFINITY, 1);
    cr_expect(infeasible_mass == 1 && nan_mass == 0 && reached[0] == 0);
    choose_between(1, NAN, 0);
    cr_expect(nan_mass == 1 && reached[0] == 0);
}

Test(stage, a_long_list_of_options_is_geometric_both_ways) {
    scale = 100;
    double ratio = exp(-1 / scale);
    for (int sampled = 0; sampled < 2; sampled++) {
        run_through((ddsl_step){.kind = DDSL_STEP_CHOOSE, .kernel = {falling_value}}, OPTIONS, sampled);
        double sum = 0;
        for (int k = 0; k < OPTIONS; k++) {
            sum += reached[k];
            cr_assert_float_eq(sum, (1 - pow(ratio, k + 1)) / (1 - pow(ratio, OPTIONS)),
                               sampled ? 0.5 / DDSL_BLOCK : 1e-12);
        }
    }
}

Test(stage, a_probability_of_0_is_never_followed) {
    const double probabilities[] = {0, 0.25, 0, 0.75};
    scale = -1; /* a draw has no second result */
    for (int k = 0; k < 4; k++)
        listed[k] = probabilities[k];
    for (int way = 0; way < 3; way++) {
        run_through((ddsl_step){.kind = DDSL_STEP_DRAW, .kernel = {listed_weight}, .same_for_all = way == 2},
                    4, way > 0);
        cr_expect_arr_eq(reached, probabilities, sizeof probabilities);
    }
}
