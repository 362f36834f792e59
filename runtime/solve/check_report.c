/* Turns what a check has found into warnings or a failure, and finds the setting that would help. */
#include "solve/check.h"

#include <stdarg.h>
#include <stdio.h>

/* A choice that leads more than this many ranges above a grid relies on its extrapolation. */
static const double greatest_overshoot = 1;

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

static check_text name_point(const ddsl_check *check, int t, const double *state) {
    check_text place = {"", 0};
    append_text(&place, "period %d, stage `%s`", t, check->stage);
    for (int s = 0; s < check->state_count; s++)
        append_text(&place, ", %s%s = %.6g", s ? "" : "at ", check->states[s].name, state[s]);
    return place;
}

static bool is_interpolated(const ddsl_checked_variable *state) {
    return state->real && state->is_axis && state->grid_name;
}

/* The grids to blame are those at whose nodes most of the error goes: point s has state s at its nearest
 * node, and the last point has all. What is left there is the method's own. */
static check_text name_settings(const ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_check *check = record->check;
    const int all = check->state_count;
    ddsl_sample_points sample = {check, &solver->periods[record->period], .n = all + 1};
    for (int s = 0; s < all; s++) {
        const ddsl_array *nodes = ddsl_array_in(sample.period->data, check->states[s].nodes);
        const double x = record->state[s], *cell = nodes->at;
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
                (ddsl_bellman_error(&sample, together ? all : s) < record->error / 3 ||
                 (together && !check->settings)))
                append_text(&names, "%s`n_%s`", names.length ? " and " : "", check->states[s].grid_name);
    if (!names.length)
        append_text(&names, "%s", check->settings ? check->settings : "the grids' sizes, or lower `tol`");
    return names;
}

static check_text name_error(const ddsl_check_record *record) {
    check_text error = {"", 0};
    if (record->stored == -INFINITY)
        append_text(&error, "it counts as infeasible, but a choice there is worth %.6g", record->best);
    else if (!record->check->control_count)
        append_text(&error, "V is stored as %.6g, but its equation gives %.6g", record->stored, record->best);
    else
        append_text(&error,
                    "V is stored as %.6g, the stored choice gives %.6g, and the best that was tried %.6g",
                    record->stored, record->attained, record->best);
    if (isfinite(record->error))
        append_text(&error, ", a gap worth %.3g%% of the states", 100 * record->error);
    return error;
}

static void warn_of_overshoot(ddsl_solver *solver, const ddsl_check_record *record) {
    const ddsl_checked_variable *field = &record->check->fields[record->field];
    const ddsl_array *nodes = ddsl_array_in(solver->periods[record->overshoot_period].data, field->nodes);
    ddsl_warn(
        solver, record->check->where,
        "the best choice in period %d, stage `%s`, leads to %s = %.6g, far above its grid's end at %.6g, and "
        "so relies on extrapolated values: raise `%s_max`",
        record->overshoot_period, record->check->stage, field->name, record->reached,
        nodes->at[nodes->size - 1], field->grid_name);
}

ddsl_status ddsl_report_check(ddsl_solver *solver, const ddsl_check_record *record) {
    static const char *const to_see_it = "--no-check gives the solution as it is";
    const ddsl_check *check = record->check;
    if (record->overshoot > greatest_overshoot)
        warn_of_overshoot(solver, record);
    if (record->excess > DDSL_NOTABLE_ERROR) {
        check_text text = {"", 0};
        append_text(&text, "V is %.6g in %s, but its equations keep it %s %.6g: use finer or longer grids",
                    record->outside, name_point(check, record->excess_period, record->excess_state).text,
                    record->outside > record->bound ? "below" : "above", record->bound + 0.0);
        if (record->excess > 4 * DDSL_LARGE_ERROR)
            return ddsl_fail(solver, DDSL_NUMERICAL_FAILURE, check->where, "the solution is wrong: %s (%s)",
                             text.text, to_see_it);
        ddsl_warn(solver, check->where, "%s", text.text);
    }
    if (!(record->error > DDSL_NOTABLE_ERROR))
        return DDSL_OK;
    const check_text place = name_point(check, record->period, record->state), error = name_error(record);
    const check_text settings = name_settings(solver, record);
    /* A few poor cells spoil only what passes through them, and finer grids shrink them. */
    if (record->large >= 4 && 3 * record->large >= record->count)
        return ddsl_fail(
            solver, DDSL_NUMERICAL_FAILURE, check->where,
            "the solution is wrong: it is far from `%s` at %.0f%% of the points that were checked. In "
            "%s, %s. Raise %s (%s)",
            check->equation, 100.0 * (double)record->large / (double)record->count, place.text, error.text,
            settings.text, to_see_it);
    ddsl_warn(solver, check->where, "the solution is inaccurate in %s: %s: raise %s", place.text, error.text,
              settings.text);
    return DDSL_OK;
}
