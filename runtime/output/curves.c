/* Samples a stage's policies and values for the report's plots, and refines the samples around jumps. */
#include "output/output.h"

#include "forward/forward.h"
#include "text/text.h"

#include <stdlib.h>
#include <string.h>

enum {
    CURVE_GRID_POINTS = 200,
    CURVE_EVEN_POINTS = 600,
    CURVE_MAX_POINTS = 8000,
    CURVE_SPLIT = 16, /* an interval that may hold a jump is cut into this many, */
    CURVE_ROUNDS = 3, /* this many times */
    CURVE_MAX_SLICES = 28,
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
    int state_count, slices_written;

    int along;        /* -1 where there is no state to draw along */
    double *at;       /* the other states */
    int *held_counts; /* how many values of each are drawn */
    int count;
    double x[CURVE_MAX_POINTS], finer[CURVE_MAX_POINTS];
    bool jumps[CURVE_MAX_POINTS]; /* between a point and the next */
    ddsl_answers answers;
} curve_sampler;

static const ddsl_array *sampler_grid(const curve_sampler *sampler, int state) {
    return sampler->states[state].idle ? NULL : ddsl_grid_of(sampler->period, &sampler->states[state]);
}

static bool is_real_state(const curve_sampler *sampler, int state) {
    return state >= 0 && sampler_grid(sampler, state) && !sampler->states[state].finite &&
           !sampler->states[state].integer;
}

/* The end of the part of the grid that agents visit. */
static double focus_end(const curve_sampler *sampler, int state) {
    const ddsl_array *grid = sampler_grid(sampler, state);
    double focus = sampler->request.focus[state];
    return focus > grid->at[0] ? fmin(focus, grid->at[grid->size - 1]) : grid->at[grid->size - 1];
}

static int compare_abscissae(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static void initial_abscissae(curve_sampler *sampler) {
    sampler->x[0] = 0;
    sampler->count = 1;
    if (sampler->along < 0)
        return;
    const ddsl_array *grid = sampler_grid(sampler, sampler->along);
    int count = grid->size < CURVE_GRID_POINTS ? grid->size : CURVE_GRID_POINTS;
    for (int64_t i = 0; i < count; i++)
        sampler->x[i] = grid->at[count > 1 ? i * (grid->size - 1) / (count - 1) : 0];
    for (int i = 1; is_real_state(sampler, sampler->along) && i <= CURVE_EVEN_POINTS; i++)
        sampler->x[count++] =
            grid->at[0] + (focus_end(sampler, sampler->along) - grid->at[0]) * i / CURVE_EVEN_POINTS;
    qsort(sampler->x, (size_t)count, sizeof(double), compare_abscissae);
    for (int i = 1; i < count; i++)
        if (sampler->x[i] - sampler->x[sampler->count - 1] > 1e-9 * fabs(sampler->x[i]))
            sampler->x[sampler->count++] = sampler->x[i];
}

static void fill_from_slice(const void *context, int64_t first, int n, double *const *states) {
    const curve_sampler *sampler = context;
    for (int s = 0; s < sampler->state_count; s++)
        for (int i = 0; i < n; i++)
            states[s][i] = s == sampler->along ? sampler->x[first + i] : sampler->at[s];
}

/* Marks as a jump each step that the slope on neither side explains. A value may be steep, but is never
 * marked. */
static void mark_jumps(curve_sampler *sampler, const ddsl_column *column) {
    const double *x = sampler->x, *y = column->at;
    double lo = INFINITY, hi = -INFINITY;
    if (column->kind == DDSL_COLUMN_VALUE || !is_real_state(sampler, sampler->along))
        return;
    double end = focus_end(sampler, sampler->along);
    for (int i = 0; i < sampler->count && x[i] <= end; i++) {
        lo = y[i] < lo ? y[i] : lo;
        hi = y[i] > hi ? y[i] : hi;
    }
    double least = 1e-3 * (hi - lo) + 1e-9 * fmax(fabs(lo), fabs(hi));
    for (int i = 0; i + 1 < sampler->count; i++) {
        double rise = y[i + 1] - y[i], excess = fabs(rise);
        for (int j = i - 1; j <= i + 1; j += 2)
            if (excess > least && j >= 0 && j + 1 < sampler->count && !column->labels)
                excess = fmin(excess, fabs(rise - (y[j + 1] - y[j]) * (x[i + 1] - x[i]) / (x[j + 1] - x[j])));
        sampler->jumps[i] |= excess > least;
    }
}

static bool refine_abscissae(curve_sampler *sampler) {
    int count = 0;
    memset(sampler->jumps, 0, sizeof sampler->jumps);
    for (int c = 0; c < sampler->answers.count; c++)
        mark_jumps(sampler, &sampler->answers.columns[c]);
    for (int i = 0; i < sampler->count; i++) {
        bool fits = count + CURVE_SPLIT + sampler->count - i <= CURVE_MAX_POINTS;
        sampler->finer[count++] = sampler->x[i];
        for (int k = 1; sampler->jumps[i] && fits && k < CURVE_SPLIT; k++)
            sampler->finer[count++] = sampler->x[i] + (sampler->x[i + 1] - sampler->x[i]) * k / CURVE_SPLIT;
    }
    bool grew = count > sampler->count;
    memcpy(sampler->x, sampler->finer, sizeof(double) * (size_t)count);
    sampler->count = count;
    return grew;
}

static ddsl_status sample_slice(curve_sampler *sampler) {
    ddsl_query query = {.period = sampler->request.period,
                        .stage = sampler->request.stage,
                        .fill = fill_from_slice,
                        .context = sampler};
    ddsl_options one_thread = *sampler->options;
    one_thread.threads = 1;
    initial_abscissae(sampler);
    for (int round = 0;; round++) {
        query.count = sampler->count;
        ddsl_free_answers(&sampler->answers);
        ddsl_status status = ddsl_evaluate(sampler->solver, &one_thread, &query, &sampler->answers);
        if (status != DDSL_OK || round == CURVE_ROUNDS || !refine_abscissae(sampler))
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

/* Writes a polyline, without the points that a chord passes through anyway. */
static void put_piece(const curve_sampler *sampler, const double *y, int first, int last) {
    bool real = is_real_state(sampler, sampler->along);
    ddsl_print(sampler->file, "[%.7g,%.7g", sampler->x[first], y[first]);
    while (first < last) {
        int next = first + 1;
        /* The stride doubles while the chord fits, and then halves, so a long straight stretch costs little.
         */
        for (int stride = 1, growing = 1; real && stride > 0; stride = growing ? 2 * stride : stride / 2) {
            bool fits = next + stride <= last && chord_fits(sampler->x, y, first, next + stride);
            next += fits ? stride : 0;
            growing &= fits;
        }
        first = next;
        ddsl_print(sampler->file, ",%.7g,%.7g", sampler->x[first], y[first]);
    }
    ddsl_put(sampler->file, "]");
}

static void put_curve(curve_sampler *sampler, const ddsl_column *column) {
    static const char *const kinds[] = {"value", "control", "selector", "branch", "option"};
    FILE *file = sampler->file;
    const double *y = column->at;
    memset(sampler->jumps, 0, sizeof sampler->jumps);
    mark_jumps(sampler, column);
    ddsl_print(file, "{\"kind\":\"%s\",\"name\":", kinds[column->kind]);
    ddsl_put_json_text(file, column->name);
    ddsl_print(file, ",\"labelled\":%s,\"pieces\":[", column->labels ? "true" : "false");
    for (int first = 0, pieces = 0; first < sampler->count; first++) {
        int last = first;
        if (!isfinite(y[first]))
            continue;
        while (last + 1 < sampler->count && isfinite(y[last + 1]) && !sampler->jumps[last])
            last++;
        ddsl_put(file, pieces++ ? "," : "");
        put_piece(sampler, y, first, last);
        first = last;
    }
    ddsl_put(file, "]}");
}

static void put_slice(curve_sampler *sampler) {
    FILE *file = sampler->file;
    int options = 0;
    ddsl_print(file, "%s\n{\"period\":%d,\"along\":%d,\"focus\":", sampler->slices_written++ ? "," : "",
               sampler->request.period, sampler->along);
    ddsl_put_json_number(file,
                         is_real_state(sampler, sampler->along) ? focus_end(sampler, sampler->along) : NAN);
    ddsl_put(file, ",\"at\":");
    ddsl_put_json_numbers(file, sampler->at, (size_t)sampler->state_count);
    for (int c = 0; c < sampler->answers.count; c++)
        options += sampler->answers.columns[c].kind == DDSL_COLUMN_OPTION;
    for (int c = 0; c < sampler->answers.count - (options > CURVE_MAX_OPTIONS ? options : 0); c++) {
        ddsl_put(file, c ? "," : ",\"curves\":[");
        put_curve(sampler, &sampler->answers.columns[c]);
    }
    ddsl_put(file, "]}");
}

/* The k-th value at which a state is held fixed: a member of a finite grid, or else a round number. */
static double held_value(const curve_sampler *sampler, int state, int k) {
    const ddsl_array *grid = sampler_grid(sampler, state);
    int count = sampler->held_counts[state];
    if (!grid || state == sampler->along)
        return NAN;
    if (!is_real_state(sampler, state))
        return grid->at[count > 1 ? (int64_t)k * (grid->size - 1) / (count - 1) : grid->size / 2];
    double width = focus_end(sampler, state) - grid->at[0], fraction = (k + 1.0) / (count + 1);
    double per_unit = pow(10, 1 - floor(log10(width)));
    return width > 0 ? round((grid->at[0] + width * pow(fraction, 1.5)) * per_unit) / per_unit : grid->at[0];
}

/* Returns the number of slices, which is the product of the counts. */
static int choose_held_counts(curve_sampler *sampler) {
    for (int s = 0; s < sampler->state_count; s++) {
        const ddsl_array *grid = sampler_grid(sampler, s);
        int wanted = is_real_state(sampler, s) ? 3 : 7;
        sampler->held_counts[s] = grid && s != sampler->along ? (int)fmin(wanted, grid->size) : 1;
    }
    for (;;) {
        double slices = 1;
        int most = 0;
        for (int s = 0; s < sampler->state_count; s++) {
            slices *= sampler->held_counts[s];
            most = sampler->held_counts[s] >= sampler->held_counts[most] ? s : most;
        }
        if (slices <= CURVE_MAX_SLICES || sampler->held_counts[most] <= 1)
            return (int)slices;
        sampler->held_counts[most]--;
    }
}

static ddsl_status put_slices_along(curve_sampler *sampler, int along) {
    sampler->along = along;
    ddsl_status status = DDSL_OK;
    for (int slice = 0, slices = choose_held_counts(sampler); slice < slices && status == DDSL_OK; slice++) {
        for (int s = 0, rest = slice; s < sampler->state_count; rest /= sampler->held_counts[s++])
            sampler->at[s] = held_value(sampler, s, rest % sampler->held_counts[s]);
        status = sample_slice(sampler);
        if (status == DDSL_OK)
            put_slice(sampler);
    }
    return status;
}

/* Along each real state, or without one, along the longest finite state. */
static ddsl_status put_all_slices(curve_sampler *sampler) {
    int axes = 0, longest = -1, most = 0;
    ddsl_status status = DDSL_OK;
    for (int s = 0; s < sampler->state_count && status == DDSL_OK; s++) {
        const ddsl_array *grid = sampler_grid(sampler, s);
        if (is_real_state(sampler, s) && axes++ < CURVE_MAX_AXES)
            status = put_slices_along(sampler, s);
        if (grid && grid->size > most) {
            most = grid->size;
            longest = s;
        }
    }
    return axes == 0 ? put_slices_along(sampler, longest) : status;
}

ddsl_status ddsl_put_curves(FILE *file, ddsl_solver *solver, const ddsl_options *options,
                            ddsl_curve_request request) {
    const ddsl_period *period = ddsl_period_at(solver, request.period);
    const ddsl_stage *stage = &period->era->stages[request.stage];
    curve_sampler *sampler = calloc(1, sizeof(curve_sampler));
    if (!sampler)
        return ddsl_out_of_memory(solver);
    *sampler = (curve_sampler){.file = file,
                               .solver = solver,
                               .options = options,
                               .request = request,
                               .period = period,
                               .states = stage->slots + stage->arrival_count,
                               .state_count = stage->state_count,
                               .at = calloc((size_t)stage->state_count + 1, sizeof(double)),
                               .held_counts = calloc((size_t)stage->state_count + 1, sizeof(int))};
    ddsl_put(file, "[");
    ddsl_status status =
        sampler->at && sampler->held_counts ? put_all_slices(sampler) : ddsl_out_of_memory(solver);
    ddsl_put(file, "]");
    ddsl_free_answers(&sampler->answers);
    free(sampler->at);
    free(sampler->held_counts);
    free(sampler);
    return status;
}
