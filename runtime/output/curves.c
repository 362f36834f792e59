#include "output/curves.h"

#include "core/threads.h"
#include "forward/forward.h"
#include "output/spell.h"

#include <stdlib.h>
#include <string.h>

enum {
    CURVE_GRID_POINTS = 200,
    CURVE_EVEN_POINTS = 600,
    CURVE_MAX_POINTS = 8000,
    CURVE_SPLIT = 16, /* an interval that may hold a jump is cut into this many, */
    CURVE_ROUNDS = 3, /* this many times */
    CURVE_MAX_LINES = 28,
    CURVE_MAX_AXES = 3,
    CURVE_MAX_OPTIONS = 12,
};

typedef struct {
    FILE *file;
    ddsl_solver *solver;
    const ddsl_options *options;
    ddsl_curve_request request;
    const ddsl_period *period;
    const ddsl_slot *states;
    int state_count, lines_written;

    int along;   /* -1 where there is no state to draw along */
    double *at;  /* the other states */
    int *levels; /* how many values of each are drawn */
    int count;
    double x[CURVE_MAX_POINTS], finer[CURVE_MAX_POINTS];
    bool jumps[CURVE_MAX_POINTS]; /* between a point and the next */
    ddsl_answers answers;
} curve_tracer;

static const ddsl_array *tracer_grid(const curve_tracer *tracer, int state) {
    return tracer->states[state].idle ? NULL : ddsl_grid_of(tracer->period, &tracer->states[state]);
}

static bool is_real_state(const curve_tracer *tracer, int state) {
    return state >= 0 && tracer_grid(tracer, state) && !tracer->states[state].finite &&
           !tracer->states[state].integer;
}

/* Where the part of the grid that matters most ends. */
static double focus_end(const curve_tracer *tracer, int state) {
    const ddsl_array *grid = tracer_grid(tracer, state);
    double reach = tracer->request.reach[state];
    return reach > grid->at[0] ? fmin(reach, grid->at[grid->size - 1]) : grid->at[grid->size - 1];
}

static int compare_abscissae(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void lay_abscissae(curve_tracer *tracer) {
    tracer->x[0] = 0;
    tracer->count = 1;
    if (tracer->along < 0)
        return;
    const ddsl_array *grid = tracer_grid(tracer, tracer->along);
    int count = grid->size < CURVE_GRID_POINTS ? grid->size : CURVE_GRID_POINTS;
    for (int64_t i = 0; i < count; i++)
        tracer->x[i] = grid->at[count > 1 ? i * (grid->size - 1) / (count - 1) : 0];
    for (int i = 1; is_real_state(tracer, tracer->along) && i <= CURVE_EVEN_POINTS; i++)
        tracer->x[count++] =
            grid->at[0] + (focus_end(tracer, tracer->along) - grid->at[0]) * i / CURVE_EVEN_POINTS;
    qsort(tracer->x, (size_t)count, sizeof(double), compare_abscissae);
    for (int i = 1; i < count; i++)
        if (tracer->x[i] - tracer->x[tracer->count - 1] > 1e-9 * fabs(tracer->x[i]))
            tracer->x[tracer->count++] = tracer->x[i];
}

static void fill_from_line(const void *context, int64_t first, int n, double *const *states) {
    const curve_tracer *tracer = context;
    for (int s = 0; s < tracer->state_count; s++)
        for (int i = 0; i < n; i++)
            states[s][i] = s == tracer->along ? tracer->x[first + i] : tracer->at[s];
}

/* Marks each step that the slope on neither side of it accounts for. A value never counts: it is only steep.
 */
static void mark_jumps(curve_tracer *tracer, const ddsl_column *column) {
    const double *x = tracer->x, *y = column->at;
    double lo = INFINITY, hi = -INFINITY;
    if (column->kind == DDSL_COLUMN_VALUE || !is_real_state(tracer, tracer->along))
        return;
    double end = focus_end(tracer, tracer->along);
    for (int i = 0; i < tracer->count && x[i] <= end; i++) {
        lo = y[i] < lo ? y[i] : lo;
        hi = y[i] > hi ? y[i] : hi;
    }
    double least = 1e-3 * (hi - lo) + 1e-9 * fmax(fabs(lo), fabs(hi));
    for (int i = 0; i + 1 < tracer->count; i++) {
        double rise = y[i + 1] - y[i], surprise = fabs(rise);
        for (int j = i - 1; j <= i + 1; j += 2)
            if (surprise > least && j >= 0 && j + 1 < tracer->count && !column->labels)
                surprise =
                    fmin(surprise, fabs(rise - (y[j + 1] - y[j]) * (x[i + 1] - x[i]) / (x[j + 1] - x[j])));
        tracer->jumps[i] |= surprise > least;
    }
}

static bool refine_abscissae(curve_tracer *tracer) {
    int count = 0;
    memset(tracer->jumps, 0, sizeof tracer->jumps);
    for (int c = 0; c < tracer->answers.count; c++)
        mark_jumps(tracer, &tracer->answers.columns[c]);
    for (int i = 0; i < tracer->count; i++) {
        bool fits = count + CURVE_SPLIT + tracer->count - i <= CURVE_MAX_POINTS;
        tracer->finer[count++] = tracer->x[i];
        for (int k = 1; tracer->jumps[i] && fits && k < CURVE_SPLIT; k++)
            tracer->finer[count++] = tracer->x[i] + (tracer->x[i + 1] - tracer->x[i]) * k / CURVE_SPLIT;
    }
    bool grew = count > tracer->count;
    memcpy(tracer->x, tracer->finer, sizeof(double) * (size_t)count);
    tracer->count = count;
    return grew;
}

static ddsl_status trace_line(curve_tracer *tracer) {
    ddsl_query query = {.period = tracer->request.period,
                        .stage = tracer->request.stage,
                        .fill = fill_from_line,
                        .context = tracer};
    ddsl_options alone = *tracer->options;
    alone.threads = 1;
    lay_abscissae(tracer);
    for (int round = 0;; round++) {
        query.count = tracer->count;
        ddsl_free_answers(&tracer->answers);
        ddsl_status status = ddsl_evaluate(tracer->solver, &alone, &query, &tracer->answers);
        if (status != DDSL_OK || round == CURVE_ROUNDS || !refine_abscissae(tracer))
            return status;
    }
}

static bool chord_fits(const double *x, const double *y, int first, int last) {
    double rise = y[last] - y[first], slack = 3e-3 * fabs(rise) + 1e-6 * fabs(y[first]) + 1e-12;
    for (int i = first + 1; i < last; i++)
        if (fabs(y[first] + rise * (x[i] - x[first]) / (x[last] - x[first]) - y[i]) > slack)
            return false;
    return true;
}

/* Leaves out the points that a straight line passes through anyway. */
static void put_piece(const curve_tracer *tracer, const double *y, int first, int last) {
    bool real = is_real_state(tracer, tracer->along);
    ddsl_print(tracer->file, "[%.7g,%.7g", tracer->x[first], y[first]);
    while (first < last) {
        int next = first + 1;
        /* The stride doubles while the chord fits, and then halves, so a long straight stretch costs little.
         */
        for (int stride = 1, growing = 1; real && stride > 0; stride = growing ? 2 * stride : stride / 2) {
            bool fits = next + stride <= last && chord_fits(tracer->x, y, first, next + stride);
            next += fits ? stride : 0;
            growing &= fits;
        }
        first = next;
        ddsl_print(tracer->file, ",%.7g,%.7g", tracer->x[first], y[first]);
    }
    ddsl_put(tracer->file, "]");
}

static void put_curve(curve_tracer *tracer, const ddsl_column *column) {
    static const char *const kinds[] = {"value", "control", "selector", "branch", "option"};
    FILE *file = tracer->file;
    const double *y = column->at;
    memset(tracer->jumps, 0, sizeof tracer->jumps);
    mark_jumps(tracer, column);
    ddsl_print(file, "{\"kind\":\"%s\",\"name\":", kinds[column->kind]);
    ddsl_put_json_text(file, column->name);
    ddsl_print(file, ",\"labelled\":%s,\"pieces\":[", column->labels ? "true" : "false");
    for (int first = 0, pieces = 0; first < tracer->count; first++) {
        int last = first;
        if (!isfinite(y[first]))
            continue;
        while (last + 1 < tracer->count && isfinite(y[last + 1]) && !tracer->jumps[last])
            last++;
        ddsl_put(file, pieces++ ? "," : "");
        put_piece(tracer, y, first, last);
        first = last;
    }
    ddsl_put(file, "]}");
}

static void put_line(curve_tracer *tracer) {
    FILE *file = tracer->file;
    int options = 0;
    ddsl_print(file, "%s\n{\"period\":%d,\"along\":%d,\"focus\":", tracer->lines_written++ ? "," : "",
               tracer->request.period, tracer->along);
    ddsl_put_json_number(file, is_real_state(tracer, tracer->along) ? focus_end(tracer, tracer->along) : NAN);
    ddsl_put(file, ",\"at\":");
    ddsl_put_json_numbers(file, tracer->at, (size_t)tracer->state_count);
    for (int c = 0; c < tracer->answers.count; c++)
        options += tracer->answers.columns[c].kind == DDSL_COLUMN_OPTION;
    for (int c = 0; c < tracer->answers.count - (options > CURVE_MAX_OPTIONS ? options : 0); c++) {
        ddsl_put(file, c ? "," : ",\"curves\":[");
        put_curve(tracer, &tracer->answers.columns[c]);
    }
    ddsl_put(file, "]}");
}

/* The k-th of the values at which a state is held: members of a finite grid, and else round numbers. */
static double held_value(const curve_tracer *tracer, int state, int k) {
    const ddsl_array *grid = tracer_grid(tracer, state);
    int levels = tracer->levels[state];
    if (!grid || state == tracer->along)
        return NAN;
    if (!is_real_state(tracer, state))
        return grid->at[levels > 1 ? (int64_t)k * (grid->size - 1) / (levels - 1) : grid->size / 2];
    double width = focus_end(tracer, state) - grid->at[0], share = (k + 1.0) / (levels + 1);
    double per_unit = pow(10, 1 - floor(log10(width)));
    return width > 0 ? round((grid->at[0] + width * pow(share, 1.5)) * per_unit) / per_unit : grid->at[0];
}

static int choose_levels(curve_tracer *tracer) {
    for (int s = 0; s < tracer->state_count; s++) {
        const ddsl_array *grid = tracer_grid(tracer, s);
        int wanted = is_real_state(tracer, s) ? 3 : 7;
        tracer->levels[s] = grid && s != tracer->along ? (int)fmin(wanted, grid->size) : 1;
    }
    for (;;) {
        double lines = 1;
        int most = 0;
        for (int s = 0; s < tracer->state_count; s++) {
            lines *= tracer->levels[s];
            most = tracer->levels[s] >= tracer->levels[most] ? s : most;
        }
        if (lines <= CURVE_MAX_LINES || tracer->levels[most] <= 1)
            return (int)lines;
        tracer->levels[most]--;
    }
}

static ddsl_status put_lines_along(curve_tracer *tracer, int along) {
    tracer->along = along;
    ddsl_status status = DDSL_OK;
    for (int line = 0, lines = choose_levels(tracer); line < lines && status == DDSL_OK; line++) {
        for (int s = 0, rest = line; s < tracer->state_count; rest /= tracer->levels[s++])
            tracer->at[s] = held_value(tracer, s, rest % tracer->levels[s]);
        status = trace_line(tracer);
        if (status == DDSL_OK)
            put_line(tracer);
    }
    return status;
}

/* Along each real state, or without one, along the longest finite state. */
static ddsl_status put_all_lines(curve_tracer *tracer) {
    int axes = 0, longest = -1, most = 0;
    ddsl_status status = DDSL_OK;
    for (int s = 0; s < tracer->state_count && status == DDSL_OK; s++) {
        const ddsl_array *grid = tracer_grid(tracer, s);
        if (is_real_state(tracer, s) && axes++ < CURVE_MAX_AXES)
            status = put_lines_along(tracer, s);
        if (grid && grid->size > most) {
            most = grid->size;
            longest = s;
        }
    }
    return axes == 0 ? put_lines_along(tracer, longest) : status;
}

ddsl_status ddsl_put_curves(FILE *file, ddsl_solver *solver, const ddsl_options *options,
                            ddsl_curve_request request) {
    const ddsl_period *period = ddsl_period_at(solver, request.period);
    const ddsl_stage *stage = &period->era->stages[request.stage];
    curve_tracer *tracer = calloc(1, sizeof(curve_tracer));
    if (!tracer)
        return ddsl_lacks_memory(solver);
    *tracer = (curve_tracer){.file = file,
                             .solver = solver,
                             .options = options,
                             .request = request,
                             .period = period,
                             .states = stage->slots + stage->arrival_count,
                             .state_count = stage->state_count,
                             .at = calloc((size_t)stage->state_count + 1, sizeof(double)),
                             .levels = calloc((size_t)stage->state_count + 1, sizeof(int))};
    ddsl_put(file, "[");
    ddsl_status status = tracer->at && tracer->levels ? put_all_lines(tracer) : ddsl_lacks_memory(solver);
    ddsl_put(file, "]");
    ddsl_free_answers(&tracer->answers);
    free(tracer->at);
    free(tracer->levels);
    free(tracer);
    return status;
}
