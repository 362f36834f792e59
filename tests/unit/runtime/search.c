#include "solve/search/search.h"

#include <criterion/criterion.h>

static ddsl_local_search search_locally(double (*f)(double, double *), double below, double start,
                                        double above) {
    ddsl_local_search search = ddsl_start_local_search(below, start, above);
    while (!search.done) {
        double slope;
        double value = f(search.next, &slope);
        ddsl_step_local_search(&search, value, slope);
    }
    return search;
}

static double smooth_hill(double x, double *slope) {
    *slope = 1 / x - 3;
    return log(x) - 3 * x;
}

static double ridge(double x, double *slope) {
    *slope = x < 0.4 ? 1 : -2;
    return *slope * (x - 0.4);
}

static double cliff(double x, double *slope) {
    *slope = 1;
    return x <= 0.4 ? x : -INFINITY;
}

/* A smooth peak at 0.45 lies below a drop at 0.4, on a level that dwarfs both. */
static double drop_on_a_level(double x, double *slope) {
    *slope = -2 * (x - 0.45);
    return 1e6 - (x - 0.45) * (x - 0.45) - (x > 0.4);
}

Test(local_search, does_not_step_over_a_drop_on_a_high_level) {
    cr_assert_float_eq(search_locally(drop_on_a_level, 0.2, 0.35, 0.5).next, 0.4, 1e-12);
}

Test(local_search, finds_a_smooth_peak_to_rounding_in_few_steps) {
    ddsl_local_search search = search_locally(smooth_hill, 0.25, 0.3, 0.4);
    cr_assert_float_eq(search.next, 1.0 / 3, 1e-14);
    cr_assert(search.smooth);
    cr_assert_lt(search.samples, 10);
}

Test(local_search, finds_a_kink_and_an_edge_and_says_that_they_are_not_smooth) {
    for (int i = 0; i < 2; i++) {
        ddsl_local_search search = search_locally(i ? cliff : ridge, 0.2, 0.35, 0.5);
        cr_assert_float_eq(search.next, 0.4, 1e-12);
        cr_assert_not(search.smooth);
    }
}

/* Two hills in the first share, at 0.2 and 0.8, whose heights are x and 1 - x. The second should equal it. */
static void two_hills(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        double x = call->in[0][i];
        double first = call->in[1][i];
        double gap = call->in[2][i] - first;
        bool left = x - 9 * pow(first - 0.2, 2) > 1 - x - 9 * pow(first - 0.8, 2);
        double off = first - (left ? 0.2 : 0.8);
        call->out[0][i] = (left ? x : 1 - x) - 9 * off * off - gap * gap;
        call->out[1][i] = left ? 1 : -1;
        call->out[2][i] = 2 * gap - 18 * off;
        call->out[3][i] = -2 * gap;
    }
}

Test(maximise, finds_the_higher_of_two_nearly_equal_peaks) {
    static ddsl_search_points points = {.n = 4, .x = {0.1, 0.4999, 0.5001, 0.9}};
    const double scan_count = 12;
    ddsl_table_plan plan = {
        .search = {.control_count = 2, .objective = {two_hills}, .gradient = {two_hills}}};
    ddsl_maximise(&plan, &(ddsl_call){.now = &scan_count}, NULL, NULL, &points);
    for (int i = 0; i < points.n; i++) {
        cr_expect_float_eq(points.z[0][i], i < 2 ? 0.8 : 0.2, 1e-10);
        cr_expect_float_eq(points.z[1][i], i < 2 ? 0.8 : 0.2, 1e-10);
        cr_expect_float_eq(points.value[i], fmax(points.x[i], 1 - points.x[i]), 1e-14);
        cr_expect_eq(points.slope[0][i], i < 2 ? -1 : 1);
    }
}

/* Feasible within x of 0.5, with a peak on each side, of which the upper is higher. */
static void twin_peaks_in_band(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        double width = call->in[0][i], off = (call->in[1][i] - 0.5) / width;
        double from_peak = fabs(off) - 0.5;
        call->out[0][i] = ddsl_guard(fabs(off) <= 1, (off > 0) - from_peak * from_peak);
        call->out[1][i] = 0;
        call->out[2][i] = -2 * from_peak * copysign(1, off) / width;
    }
}

static void margin_of_band(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        call->out[0][i] = call->in[0][i] - fabs(call->in[1][i] - 0.5);
        call->out[2][i] = copysign(1, 0.5 - call->in[1][i]);
    }
}

Test(maximise, searches_a_feasible_interval_of_any_width) {
    static ddsl_search_points points = {.n = 4, .x = {0.3, 1e-2, 1e-5, 1e-9}};
    const ddsl_table_plan plan = {.search = {.control_count = 1,
                                             .objective = {twin_peaks_in_band},
                                             .gradient = {twin_peaks_in_band},
                                             .margin = {margin_of_band},
                                             .margin_controls = 1}};
    /* An odd scan hits the middle of the band, and an even one misses it. */
    for (int count = 12; count <= 13; count++) {
        ddsl_maximise(&plan, &(ddsl_call){.now = &(double){count}}, NULL, NULL, &points);
        for (int i = 0; i < points.n; i++)
            cr_expect_float_eq((points.z[0][i] - 0.5) / points.x[i], 0.5, 1e-4);
    }
}

typedef struct {
    double scan_count;
    ddsl_array nodes;
} node_period;

/* sqrt(share) - x*share */
static void root_at_node(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        call->out[0][i] = sqrt(call->fixed[0]) - call->in[0][i] * call->fixed[0];
        call->out[1][i] = call->fixed[0];
    }
}

static void root_anywhere(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        double z = call->in[1][i];
        call->out[0][i] = sqrt(z) - call->in[0][i] * z;
        call->out[1][i] = -z;
        call->out[2][i] = 0.5 / sqrt(z) - call->in[0][i];
    }
}

static void maximise_on_five_nodes(ddsl_kernel *at_node, ddsl_kernel *anywhere, ddsl_search_points *points) {
    const node_period period = {12, {.size = 5, .columns = 1, .at = (const double[]){0, 0.25, 0.5, 0.75, 1}}};
    const ddsl_table_plan plan = {.search = {.control_count = 1,
                                             .objective = {anywhere},
                                             .gradient = {anywhere},
                                             .at_node = {at_node},
                                             .control_nodes = offsetof(node_period, nodes)}};
    double fixed[1] = {0};
    ddsl_maximise(&plan, &(ddsl_call){.now = &period, .fixed = fixed}, fixed, NULL, points);
}

Test(maximise, over_nodes_finds_a_peak_just_inside_an_end_and_stays_on_the_other) {
    static ddsl_search_points points = {.n = 3, .x = {5, 50, 0.1}};
    maximise_on_five_nodes(root_at_node, root_anywhere, &points);
    for (int i = 0; i < points.n; i++) {
        double best = fmin(0.25 / (points.x[i] * points.x[i]), 1);
        cr_expect_float_eq(points.z[0][i], best, 1e-9);
        cr_expect_float_eq(points.value[i], sqrt(best) - points.x[i] * best, 1e-12);
    }
}

Test(maximise, over_nodes_does_not_jump_where_another_node_becomes_the_best) {
    static ddsl_search_points points = {.n = 2};
    const double tie = (sqrt(0.75) - sqrt(0.5)) / 0.25;
    points.x[0] = tie - 1e-9;
    points.x[1] = tie + 1e-9;
    maximise_on_five_nodes(root_at_node, root_anywhere, &points);
    cr_expect_float_eq(points.value[0], points.value[1], 1e-8);
    cr_expect_float_eq(points.value[0], 0.25 / tie, 2e-3);
}

/* log(share) + log(x - share) */
static void two_logs_at_node(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        double z = call->out[1][i] = call->fixed[0];
        call->out[0][i] = ddsl_guard(z < call->in[0][i], log(z) + log(call->in[0][i] - z));
    }
}

static void two_logs_anywhere(const ddsl_call *call) {
    for (int i = 0; i < call->n; i++) {
        double z = call->in[1][i], rest = call->in[0][i] - z;
        call->out[0][i] = ddsl_guard(rest > 0, log(z) + log(rest));
        call->out[1][i] = 1 / rest;
        call->out[2][i] = 1 / z - 1 / rest;
    }
}

Test(maximise, over_nodes_does_not_overshoot_beside_a_node_that_is_barely_feasible) {
    static ddsl_search_points points = {.n = 2, .x = {0.75 + 1e-15, 1 + 1e-15}};
    maximise_on_five_nodes(two_logs_at_node, two_logs_anywhere, &points);
    for (int i = 0; i < points.n; i++)
        cr_expect_float_eq(points.value[i], 2 * log(points.x[i] / 2), 0.12);
}
