/* The problem is max log(c) + W(a), where W is the largest of several functions k + log(a + y). Each gives
 * c = (cash + y)/2 and the value k + 2 log((cash + y)/2), so every crossing is known. */
#include "solve/egm/egm.h"

#include <criterion/criterion.h>

enum { MOST_NODES = 4000 };

typedef struct {
    double k, y;
} plan;

static double saved[MOST_NODES], scratch[2 * MOST_NODES];
static double segment_memory[DDSL_PIECE_ARRAYS * MOST_NODES];

static void log_reward(void *context, const double *control, double *reward, double *marginal) {
    (void)context;
    for (int i = 0; i < 2; i++) {
        reward[i] = log(control[i]);
        marginal[i] = 1 / control[i];
    }
}

static const plan *best_plan(const plan *plans, int count, double x, double power) {
    const plan *best = plans;
    for (const plan *p = plans; p < plans + count; p++)
        if (p->k + power * log(x + p->y) > best->k + power * log(x + best->y))
            best = p;
    return best;
}

static void check_envelope(const plan *plans, int plan_count, int node_count, double top) {
    ddsl_pieces segments = ddsl_pieces_over(segment_memory, MOST_NODES);
    for (int j = 0; j < node_count; j++) {
        saved[j] = top * j / (node_count - 1);
        const plan *best = best_plan(plans, plan_count, saved[j], 1);
        segments.control[j] = saved[j] + best->y;
        segments.start[j] = saved[j] + segments.control[j];
        segments.propensity[j] = 0.5;
        segments.level[j] = best->k;
        segments.gain[j] = 2;
    }
    cr_assert(ddsl_has_folds(node_count, segments.start));
    ddsl_candidates candidates = {node_count, saved, segments, log_reward, NULL};
    int count = ddsl_upper_envelope(&candidates, scratch);
    cr_assert_eq(count, node_count - 1);
    for (int j = 0; j < count; j++) {
        cr_assert(j == 0 || segments.start[j] >= segments.start[j - 1]);
        for (int side = -1; side <= 1 && j; side += 2) {
            double x = segments.start[j] + side * 1e-7;
            int at = ddsl_locate(segments.start, count, x);
            cr_assert_float_eq(segments.control[at] + 0.5 * (x - segments.start[at]),
                               (x + best_plan(plans, plan_count, x, 2)->y) / 2, 1e-9);
        }
    }
}

Test(envelope, puts_a_jump_at_its_crossing_however_long_the_dominated_run) {
    const int node_counts[] = {30, 250, 1100, MOST_NODES};
    for (int i = 0; i < 4; i++)
        check_envelope((plan[]){{-2 * log(1.25), 1.5}, {0, 0.5}}, 2, node_counts[i], 4);
}

Test(envelope, drops_a_run_that_is_never_best) {
    check_envelope((plan[]){{-0.8, 3}, {-0.45, 1.8}, {0, 0.5}}, 3, 2000, 10);
}

Test(envelope, handles_many_runs) {
    enum { PLANS = 60 };
    plan plans[PLANS];
    plans[0] = (plan){0, 20};
    /* Plan i takes over in W at a = i/2. */
    for (int i = 1; i < PLANS; i++) {
        plans[i].y = plans[i - 1].y - 0.3;
        plans[i].k = plans[i - 1].k + log((i / 2.0 + plans[i - 1].y) / (i / 2.0 + plans[i].y));
    }
    check_envelope(plans, PLANS, MOST_NODES, 40);
}

Test(envelope, sees_no_fold_in_a_rising_path) {
    cr_assert_not(ddsl_has_folds(4, (double[]){0, 1, 1, 3}));
}
