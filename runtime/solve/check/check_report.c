/* Turns the check's results into warnings or a failure, and finds the setting that would help. */
#include "solve/check/check.h"

#include <stdarg.h>
#include <stdio.h>

/* A choice that leads more than this many ranges above a grid relies on its extrapolation. */
static const double greatest_overshoot = 1;
/* A loss is of the second order in the control's error: with log utility, this one is consumption that is
 * about 4% off. */
static const double notable_loss = 0.001;

typedef struct {
    char text[400];
    size_t length;
} check_text;

__attribute__((format(printf, 2, 3))) static void append_text(check_text *out, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (out->length < sizeof out->text)
        out->length +=
            (size_t)vsnprintf(out->text + out->length, sizeof out->text - out->length, format, arguments);
    va_end(arguments);
}

static check_text name_point(const ddsl_check *check, const ddsl_worst_point *found) {
    check_text place = {"", 0};
    append_text(&place, "period %d, stage `%s`", found->period, check->stage);
    for (int s = 0; s < check->state_count; s++)
        append_text(&place, ", %s%s = %.6g", s ? "" : "at ", check->states[s].name, found->state[s]);
    return place;
}

static bool is_interpolated(const ddsl_checked_variable *state) {
    return state->real && state->is_axis && state->grid_name;
}

/* Names the grids to refine: those at whose nodes most of the error vanishes. Point s has state s at its
 * nearest node, and the last point has all states there. An error that remains at the nodes is the method's
 * own. */
static check_text name_settings(const ddsl_solver *solver, const ddsl_check *check,
                                const ddsl_worst_point *found) {
    const int all = check->state_count;
    ddsl_sample_points sample = {check, &solver->periods[found->period], .n = all + 1};
    for (int s = 0; s < all; s++) {
        const ddsl_array *nodes = ddsl_array_in(sample.period->data, check->states[s].nodes);
        const double x = found->state[s], *cell = nodes->at;
        cell += is_interpolated(&check->states[s]) ? (int)ddsl_cell(nodes, x) : 0;
        for (int i = 0; i <= all; i++)
            sample.state[s][i] = is_interpolated(&check->states[s]) && (i == s || i == all)
                                     ? cell[x - cell[0] > cell[1] - x]
                                     : x;
    }
    ddsl_measure_sample(&sample, DDSL_BLOCK);
    check_text names = {"", 0};
    for (int together = 0; together < 2 && !names.length; together++)
        for (int s = 0; s < all; s++)
            if (is_interpolated(&check->states[s]) &&
                (ddsl_bellman_error(&sample, together ? all : s) < found->size / 3 ||
                 (together && !check->settings)))
                append_text(&names, "%s`n_%s`", names.length ? " and " : "", check->states[s].grid_name);
    if (!names.length)
        append_text(&names, "%s", check->settings ? check->settings : "the grids' sizes, or lower `tol`");
    return names;
}

static check_text name_error(const ddsl_check *check, const ddsl_worst_point *found) {
    check_text error = {"", 0};
    if (found->stored == -INFINITY)
        append_text(&error, "it counts as infeasible, but a choice there is worth %.6g", found->best);
    else if (!check->control_count)
        append_text(&error, "V is stored as %.6g, but its equation gives %.6g", found->stored, found->best);
    else
        append_text(&error,
                    "V is stored as %.6g, the stored choice gives %.6g, and the best that was tried %.6g",
                    found->stored, found->attained, found->best);
    if (isfinite(found->size))
        append_text(&error, ", a gap worth %.3g%% of the states", 100 * found->size);
    return error;
}

static void warn_of_overshoot(ddsl_solver *solver, const ddsl_check *check, const ddsl_worst_point *found) {
    const ddsl_checked_variable *field = &check->fields[found->field];
    const ddsl_array *nodes = ddsl_array_in(solver->periods[found->period].data, field->nodes);
    ddsl_warn(solver, check->where,
              "the best choice in %s, leads to %s = %.6g, far above its grid's end at %.6g, and so relies on "
              "extrapolated values: raise `%s_max`",
              name_point(check, found).text, field->name, found->reached, nodes->at[nodes->size - 1],
              field->grid_name);
}

static const char *const to_see_it = "--no-check gives the solution as it is";

/* A few poor cells spoil only the agents who pass through them, and finer grids shrink them. So an error is
 * gross only where it is large at some fraction of all points. */
static bool is_gross(const ddsl_check_record *record, const ddsl_worst_point *found, double fraction) {
    return found->large >= 4 && (double)found->large >= fraction * (double)record->count;
}

static ddsl_status report_excess(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_worst_point *found = &record->excess;
    check_text text = {"", 0};
    append_text(&text, "V is %.6g in %s, but its equations keep it %s %.6g: use finer or longer grids",
                found->stored, name_point(record->check, found).text,
                found->stored > found->reached ? "below" : "above", found->reached + 0.0);
    if (is_gross(record, found, 0.1))
        return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, record->check->where,
                         "the solution is wrong: %s (%s)", text.text, to_see_it);
    ddsl_warn(solver, record->check->where, "%s", text.text);
    return DDSL_OK;
}

static ddsl_status report_error(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    const check_text place = name_point(check, &record->error), error = name_error(check, &record->error);
    const check_text settings = name_settings(solver, check, &record->error);
    if (is_gross(record, &record->error, 1.0 / 3))
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, check->where,
            "the solution is wrong: it is far from `%s` at %.0f%% of the points that were checked. In "
            "%s, %s. Raise %s (%s)",
            check->equation, 100.0 * (double)record->error.large / (double)record->count, place.text,
            error.text, settings.text, to_see_it);
    ddsl_warn(solver, check->where, "the solution is inaccurate in %s: %s: raise %s", place.text, error.text,
              settings.text);
    return DDSL_OK;
}

/* EGM alone needs only marginal values, which keep their digits however large V is. */
static void warn_of_lost_digits(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    if (2 * record->vanished > record->count)
        ddsl_warn(
            solver, check->where,
            "in stage `%s`, utility is too close to 0 for a double, so choices cannot be compared: measure "
            "money in a unit near that of consumption",
            check->stage);
    else if (solver->model->policies_need_values && 20 * record->swamped > record->count)
        ddsl_warn(solver, check->where,
                  "in stage `%s`, the level of V is over 1e13 times its changes at %.0f%% of the points, so "
                  "choices "
                  "there cannot be compared: drop the constant from the utility",
                  check->stage, 100.0 * (double)record->swamped / (double)record->count);
}

ddsl_status ddsl_report_check(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    warn_of_lost_digits(solver, record);
    if (record->overshoot.size > greatest_overshoot)
        warn_of_overshoot(solver, check, &record->overshoot);
    if (record->excess.size > DDSL_NOTABLE_ERROR && report_excess(solver, record))
        return DDSL_NUMERICAL_FAILURE;
    if (record->error.size > DDSL_NOTABLE_ERROR)
        return report_error(solver, record);
    if (record->loss.size > notable_loss)
        ddsl_warn(
            solver, check->where,
            "the policy is inaccurate in %s: another choice is better, by %.2g%% of a period's consumption: "
            "raise %s",
            name_point(check, &record->loss).text, 100 * record->loss.size,
            check->settings ? check->settings : "the grids' sizes");
    return DDSL_OK;
}
