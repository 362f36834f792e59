#include "cli/eval.h"

#include "core/core.h"
#include "core/threads.h"
#include "forward/forward.h"
#include "output/spell.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The points of one stage in one period, which are evaluated together. */
typedef struct {
    const ddsl_stage *stage;
    size_t count, printed;
    const ddsl_point **members;
    ddsl_answers answers;
    int *sources; /* for each name: the answers' column, or -1 */
} point_group;

typedef struct {
    ddsl_solver *solver;
    const ddsl_points *points;
    size_t stages, group_count;
    point_group *groups; /* period by period */
    size_t name_count;
    const char **names; /* of the printed columns after `period,stage` */
    bool *warned;       /* for each state's name: that it lies beyond its grid */
} eval_table;

static point_group *group_of(const eval_table *table, const ddsl_point *point) {
    return &table->groups[(size_t)point->period * table->stages + (size_t)point->stage];
}

static void fill_from_group(const void *context, int64_t first, int n, double *const *states) {
    const point_group *group = context;
    for (int s = 0; s < group->stage->state_count; s++)
        for (int i = 0; i < n; i++)
            states[s][i] = group->members[first + i]->states[s];
}

static bool form_groups(eval_table *table) {
    for (size_t p = 0; p < table->points->count; p++)
        group_of(table, &table->points->at[p])->count++;
    for (size_t g = 0; g < table->group_count; g++) {
        point_group *group = &table->groups[g];
        group->members = calloc(group->count + 1, sizeof(ddsl_point *));
        group->count = 0;
        if (!group->members)
            return false;
    }
    for (size_t p = 0; p < table->points->count; p++) {
        point_group *group = group_of(table, &table->points->at[p]);
        group->members[group->count++] = &table->points->at[p];
    }
    return true;
}

/* Each era's first period is asked even without points, so that the columns do not depend on the rows. */
static ddsl_status evaluate_groups(eval_table *table, const ddsl_options *options) {
    for (size_t g = 0; g < table->group_count; g++) {
        point_group *group = &table->groups[g];
        int t = (int)(g / table->stages), s = (int)(g % table->stages);
        const ddsl_era *era = ddsl_period_at(table->solver, t)->era;
        bool opens_era = t == 0 || ddsl_period_at(table->solver, t - 1)->era != era;
        if (s >= era->stage_count || (group->count == 0 && !opens_era))
            continue;
        group->stage = &era->stages[s];
        ddsl_query query = {.period = t,
                            .stage = s,
                            .count = (int64_t)group->count,
                            .fill = fill_from_group,
                            .context = group,
                            .exact = true,
                            .every_option = true};
        ddsl_status status = ddsl_evaluate(table->solver, options, &query, &group->answers);
        if (status != DDSL_OK)
            return status;
    }
    return DDSL_OK;
}

static size_t place_of_name(eval_table *table, const char *name) {
    for (size_t n = 0; n < table->name_count; n++)
        if (strcmp(table->names[n], name) == 0)
            return n;
    table->names[table->name_count] = name;
    return table->name_count++;
}

/* A name that is a state of one stage and a control of another has one column. */
static bool name_columns(eval_table *table) {
    size_t most = (size_t)table->points->name_count + 1;
    for (size_t g = 0; g < table->group_count; g++)
        most += (size_t)table->groups[g].answers.count;
    table->names = calloc(most, sizeof(char *));
    if (!table->names)
        return false;
    table->name_count = (size_t)table->points->name_count;
    memcpy((void *)table->names, (const void *)table->points->names, sizeof(char *) * table->name_count);
    for (int probabilities = 0; probabilities < 2; probabilities++)
        for (const point_group *group = table->groups; group < table->groups + table->group_count; group++)
            for (int c = 0; c < group->answers.count; c++)
                if ((group->answers.columns[c].kind >= DDSL_COLUMN_BRANCH) == probabilities)
                    place_of_name(table, group->answers.columns[c].name);
    return true;
}

static bool find_sources(eval_table *table) {
    for (point_group *group = table->groups; group < table->groups + table->group_count; group++) {
        if (group->count == 0)
            continue;
        group->sources = malloc(sizeof(int) * (table->name_count + 1));
        if (!group->sources)
            return false;
        for (size_t n = 0; n < table->name_count; n++)
            group->sources[n] = -1;
        for (int c = 0; c < group->answers.count; c++)
            group->sources[place_of_name(table, group->answers.columns[c].name)] = c;
    }
    return true;
}

static ddsl_status refuse_unbounded_values(const eval_table *table) {
    const ddsl_point *first = NULL;
    for (const point_group *group = table->groups; group < table->groups + table->group_count; group++)
        for (size_t row = 0; row < group->count; row++)
            if (group->answers.columns[0].at[row] == INFINITY && (!first || group->members[row] < first))
                first = group->members[row];
    if (!first)
        return DDSL_OK;
    char where[512];
    (void)snprintf(where, sizeof where, "%.480s:%d:1", table->points->path, first->line);
    return ddsl_fail(table->solver, DDSL_NUMERICAL_FAILURE, where,
                     "V is +inf at this point: the value of stage '%s' has no maximum",
                     group_of(table, first)->stage->name);
}

static void warn_of_extrapolation(const eval_table *table, const ddsl_point *point) {
    const ddsl_stage *stage = group_of(table, point)->stage;
    for (int n = 0; n < table->points->name_count; n++) {
        int state = table->warned[n] ? -1 : ddsl_state_named(stage, table->names[n]);
        if (state < 0)
            continue;
        const ddsl_slot *slot = &stage->slots[stage->arrival_count + state];
        ddsl_remark remark;
        table->warned[n] = ddsl_is_extrapolated(ddsl_period_at(table->solver, point->period), slot,
                                                point->states[state], &remark);
        if (table->warned[n])
            ddsl_print(stderr, "%s:%d:1: warning: %s\n", table->points->path, point->line, remark.text);
    }
}

static void print_point(const eval_table *table, const ddsl_point *point) {
    point_group *group = group_of(table, point);
    const ddsl_stage *stage = group->stage;
    size_t row = group->printed++;
    double value = group->answers.columns[0].at[row];
    if (!(value > -INFINITY))
        ddsl_print(stderr, "%s:%d:1: warning: this point is infeasible: %s stage '%s'\n", table->points->path,
                   point->line, isnan(value) ? "it lies outside the domain of" : "V is -inf in", stage->name);
    else
        warn_of_extrapolation(table, point);
    ddsl_put_csv_number(stdout, point->written_period, NULL);
    ddsl_put(stdout, ",");
    ddsl_put_csv_text(stdout, stage->name);
    for (size_t n = 0; n < table->name_count; n++) {
        int state = n < (size_t)table->points->name_count ? ddsl_state_named(stage, table->names[n]) : -1;
        ddsl_put(stdout, ",");
        if (group->sources[n] >= 0) {
            const ddsl_column *column = &group->answers.columns[group->sources[n]];
            ddsl_put_csv_number(stdout, column->at[row], column->labels);
        } else if (state >= 0) {
            bool labelled = stage->slots[stage->arrival_count + state].labelled;
            ddsl_put_csv_number(stdout, point->states[state],
                                labelled ? ddsl_model_of(table->solver)->labels : NULL);
        }
    }
    ddsl_put(stdout, "\n");
}

static ddsl_status print_table_of_points(eval_table *table, const ddsl_options *options) {
    if (!form_groups(table))
        return ddsl_lacks_memory(table->solver);
    ddsl_status status = evaluate_groups(table, options);
    if (status == DDSL_OK)
        status = refuse_unbounded_values(table);
    if (status != DDSL_OK)
        return status;
    table->warned = calloc((size_t)table->points->name_count + 1, sizeof(bool));
    if (!table->warned || !name_columns(table) || !find_sources(table))
        return ddsl_lacks_memory(table->solver);
    ddsl_put(stdout, "period,stage");
    for (size_t n = 0; n < table->name_count; n++) {
        ddsl_put(stdout, ",");
        ddsl_put_csv_text(stdout, table->names[n]);
    }
    ddsl_put(stdout, "\n");
    for (size_t p = 0; p < table->points->count; p++)
        print_point(table, &table->points->at[p]);
    return DDSL_OK;
}

ddsl_status ddsl_print_solution_at(ddsl_solver *solver, const ddsl_options *options,
                                   const ddsl_points *points) {
    eval_table table = {.solver = solver, .points = points};
    table.stages = (size_t)ddsl_extents_of(ddsl_model_of(solver)).stages;
    table.group_count = table.stages * (size_t)ddsl_period_count(solver);
    table.groups = calloc(table.group_count, sizeof(point_group));
    if (!table.groups)
        return ddsl_lacks_memory(solver);
    ddsl_status status = print_table_of_points(&table, options);
    for (size_t g = 0; g < table.group_count; g++) {
        ddsl_free_answers(&table.groups[g].answers);
        free((void *)table.groups[g].members);
        free(table.groups[g].sources);
    }
    free(table.groups);
    free(table.warned);
    free((void *)table.names);
    return status;
}
