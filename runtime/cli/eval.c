/* The `eval` command: the solution at the points of a CSV file. */
#include "cli/cli.h"
#include "core/core.h"
#include "forward/forward.h"
#include "text/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Reading the points: a period, a stage and its decision states in each row */

typedef struct {
    double written_period;
    int period, stage; /* the periods of a stationary tail all map to its first */
    int line;
    double *states; /* NaN where an unused state is left out */
} eval_point;

typedef struct {
    const char *path;
    size_t count;
    eval_point *at;
    int name_count;
    const char **names; /* of the states that the file has columns for, as the model writes them */
    double *numbers;
} eval_points;

/* The names that a cell may hold. */
typedef struct {
    int count;
    const char **at;
} name_list;

typedef struct {
    ddsl_solver *solver;
    ddsl_csv csv;
    name_list known;
    const char **columns; /* the name of each, or NULL */
    int period_column, stage_column;
    char choices[240], place[300]; /* parts of a message */
} points_reader;

static void add_known_name(name_list *list, const char *name) {
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->at[i], name) == 0)
            return;
    list->at[list->count++] = name;
}

/* The index of a name, or -1. Case counts only where it tells two names apart. */
static int find_name(const name_list *list, const char *text) {
    int match = -1, matches = 0;
    for (int i = 0; i < list->count; i++) {
        if (strcmp(list->at[i], text) == 0)
            return i;
        if (strcasecmp(list->at[i], text) == 0) {
            match = i;
            matches++;
        }
    }
    return matches == 1 ? match : -1;
}

static const char *known_names(points_reader *reader) {
    size_t used = 0;
    for (int i = 0; i < reader->known.count && used < sizeof reader->choices; i++)
        used += (size_t)snprintf(reader->choices + used, sizeof reader->choices - used, "%s%s", i ? ", " : "",
                                 reader->known.at[i]);
    return reader->choices;
}

static int match_name(points_reader *reader, const ddsl_csv_cell *cell, const char *what) {
    int match = find_name(&reader->known, cell->text);
    if (match < 0)
        ddsl_csv_error(&reader->csv, cell, "unknown %s '%.60s'; expected one of: %s", what, cell->text,
                       known_names(reader));
    return match;
}

static const char *header_place(points_reader *reader, int column) {
    const ddsl_csv_cell *cell = &reader->csv.cells[column];
    (void)snprintf(reader->place, sizeof reader->place, "%s:%d:%d", reader->csv.path, cell->line,
                   cell->column);
    return reader->place;
}

static void list_column_names(const ddsl_model *model, name_list *list) {
    list->at[0] = "period";
    list->at[1] = "stage";
    list->count = 2;
    for (int e = 0; e < model->era_count; e++)
        for (int s = 0; s < model->eras[e].stage_count; s++) {
            const ddsl_stage *stage = &model->eras[e].stages[s];
            for (int i = 0; i < stage->state_count; i++)
                add_known_name(list, stage->slots[stage->arrival_count + i].name);
        }
}

static bool read_header(points_reader *reader, eval_points *points) {
    ddsl_csv *csv = &reader->csv;
    list_column_names(ddsl_model_of(reader->solver), &reader->known);
    reader->period_column = reader->stage_column = -1;
    for (int c = 0; c < csv->width; c++) {
        if (!*csv->cells[c].text)
            continue;
        int match = find_name(&reader->known, csv->cells[c].text);
        if (match < 0) {
            /* The column may hold the user's notes. If it is a misspelt state, the rows that need it fail. */
            ddsl_warn(reader->solver, header_place(reader, c),
                      "the column '%.60s' is left out; expected one of: %s", csv->cells[c].text,
                      known_names(reader));
            continue;
        }
        const char *name = reader->known.at[match];
        for (int earlier = 0; earlier < c; earlier++)
            if (reader->columns[earlier] == name)
                return ddsl_csv_error(csv, &csv->cells[c], "the column '%s' is repeated", name);
        reader->columns[c] = name;
        if (match == 0)
            reader->period_column = c;
        else if (match == 1)
            reader->stage_column = c;
        else
            points->names[points->name_count++] = name;
    }
    return (reader->period_column >= 0 && reader->stage_column >= 0) ||
           ddsl_csv_error(csv, csv->cells, "the header needs the columns 'period' and 'stage'");
}

static bool read_period(points_reader *reader, const ddsl_csv_cell *cell, eval_point *point) {
    int last = ddsl_period_count(reader->solver) - 1;
    double t;
    if (!ddsl_csv_number(&reader->csv, cell, &t))
        return false;
    if (t < 0 || t != floor(t))
        return ddsl_csv_error(&reader->csv, cell, "a period is a whole number from 0, not %s", cell->text);
    if (t > last && !ddsl_period_at(reader->solver, last)->stationary)
        return ddsl_csv_error(&reader->csv, cell, "there is no period %s: they run from 0 to %d", cell->text,
                              last);
    point->written_period = t;
    point->period = t > last ? last : (int)t;
    return true;
}

static bool read_label(points_reader *reader, const ddsl_array *members, const ddsl_csv_cell *cell,
                       double *x) {
    const ddsl_model *model = ddsl_model_of(reader->solver);
    reader->known.count = members ? members->size : model->label_count;
    for (int k = 0; k < reader->known.count; k++)
        reader->known.at[k] = model->labels[members ? (int)members->at[k] : k];
    int match = match_name(reader, cell, "label");
    *x = members && match >= 0 ? members->at[match] : match;
    return match >= 0;
}

static bool read_state(points_reader *reader, const ddsl_period *period, const ddsl_slot *slot,
                       const ddsl_csv_cell *cell, double *x) {
    const ddsl_array *members = slot->finite ? ddsl_grid_of(period, slot) : NULL;
    if (slot->labelled)
        return !*cell->text || read_label(reader, members, cell, x);
    if (ddsl_cell_is_missing(cell))
        return true;
    if (!ddsl_csv_number(&reader->csv, cell, x))
        return false;
    *x = ddsl_snap_to_member(period, slot, *x);
    return true;
}

/* The column of a state, or else the column `stage`, as the place of an error. */
static int column_for(const points_reader *reader, const char *state) {
    for (int c = 0; c < reader->csv.width; c++)
        if (reader->columns[c] && strcmp(reader->columns[c], state) == 0)
            return c;
    return reader->stage_column;
}

static bool read_states(points_reader *reader, const ddsl_csv_cell *row, eval_point *point) {
    const ddsl_period *period = ddsl_period_at(reader->solver, point->period);
    const ddsl_stage *stage = &period->era->stages[point->stage];
    const ddsl_slot *slots = stage->slots + stage->arrival_count;
    for (int s = 0; s < stage->state_count; s++)
        point->states[s] = NAN;
    for (int c = 0; c < reader->csv.width; c++) {
        const char *name = reader->columns[c];
        int s = name ? ddsl_state_named(stage, name) : -1;
        /* An unnamed first column holds the row numbers that R and pandas write. */
        if (c == reader->period_column || c == reader->stage_column || (!name && c == 0))
            continue;
        if (s >= 0 && !read_state(reader, period, &slots[s], &row[c], &point->states[s]))
            return false;
        if (s >= 0 || ddsl_cell_is_missing(&row[c]))
            continue;
        if (!*reader->csv.cells[c].text)
            return ddsl_csv_error(&reader->csv, &row[c], "this cell's column has no name in the header");
        if (name)
            ddsl_warn(reader->solver, header_place(reader, c),
                      "'%s' is not a state of stage '%s', and is left out of its rows", name, stage->name);
    }
    for (int s = 0; s < stage->state_count; s++)
        if (isnan(point->states[s]) && !slots[s].idle)
            return ddsl_csv_error(&reader->csv, &row[column_for(reader, slots[s].name)],
                                  "stage '%s' needs a value for its state '%s'", stage->name, slots[s].name);
    return true;
}

static bool read_point(points_reader *reader, const ddsl_csv_cell *row, eval_point *point) {
    point->line = row->line;
    if (!read_period(reader, &row[reader->period_column], point))
        return false;
    const ddsl_era *era = ddsl_period_at(reader->solver, point->period)->era;
    reader->known.count = era->stage_count;
    for (int s = 0; s < era->stage_count; s++)
        reader->known.at[s] = era->stages[s].name;
    point->stage = match_name(reader, &row[reader->stage_column], "stage");
    return point->stage >= 0 && read_states(reader, row, point);
}

static bool read_rows(points_reader *reader, eval_points *points) {
    const ddsl_model *model = ddsl_model_of(reader->solver);
    ddsl_extents most = ddsl_extents_of(model);
    size_t rows = reader->csv.row_count, width = (size_t)reader->csv.width, slots = (size_t)most.slots;
    size_t names = 2 + (size_t)model->label_count + (size_t)model->era_count * (size_t)most.stages * slots;
    reader->known.at = calloc(names, sizeof(char *));
    reader->columns = calloc(width, sizeof(char *));
    points->names = calloc(width, sizeof(char *));
    points->at = calloc(rows, sizeof(eval_point));
    points->numbers = calloc(rows * slots, sizeof(double));
    if (!reader->known.at || !reader->columns || !points->names || !points->at || !points->numbers)
        return ddsl_csv_error(&reader->csv, NULL, "out of memory");
    if (!read_header(reader, points))
        return false;
    for (points->count = 0; points->count + 1 < rows; points->count++) {
        eval_point *point = &points->at[points->count];
        point->states = points->numbers + points->count * slots;
        if (!read_point(reader, ddsl_csv_row(&reader->csv, points->count + 1), point))
            return false;
    }
    return true;
}

/* The points must be freed also after a failure. */
static ddsl_status read_eval_points(ddsl_solver *solver, const char *path, eval_points *points) {
    points_reader reader = {.solver = solver};
    *points = (eval_points){0};
    bool ok = ddsl_read_csv(&reader.csv, path, "stage") && read_rows(&reader, points);
    points->path = reader.csv.path;
    if (!ok)
        (void)snprintf(solver->error, sizeof solver->error, "%s", reader.csv.error);
    ddsl_free_csv(&reader.csv);
    free((void *)reader.known.at);
    free((void *)reader.columns);
    return ok ? DDSL_OK : DDSL_BAD_INPUT;
}

static void free_eval_points(eval_points *points) {
    free(points->at);
    free((void *)points->names);
    free(points->numbers);
}

/* Evaluating and printing */

/* The points of one stage in one period, which are evaluated together. */
typedef struct {
    const ddsl_stage *stage;
    size_t count, printed;
    const eval_point **members;
    ddsl_answers answers;
    int *sources; /* for each name: the answers' column, or -1 */
} point_group;

typedef struct {
    ddsl_solver *solver;
    const eval_points *points;
    size_t stages, group_count;
    point_group *groups; /* period by period */
    size_t name_count;
    const char **names; /* of the printed columns after `period,stage` */
    bool *warned;       /* for each state: whether a point beyond its grid has been reported */
} eval_table;

static point_group *group_of(const eval_table *table, const eval_point *point) {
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
        group->members = calloc(group->count + 1, sizeof(eval_point *));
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

/* Each era's first period is evaluated even without points, so that the columns do not depend on the rows. */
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

static size_t index_of_column(eval_table *table, const char *name) {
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
                    index_of_column(table, group->answers.columns[c].name);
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
            group->sources[index_of_column(table, group->answers.columns[c].name)] = c;
    }
    return true;
}

static ddsl_status refuse_unbounded_values(const eval_table *table) {
    const eval_point *first = NULL;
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

static void warn_of_extrapolation(const eval_table *table, const eval_point *point) {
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

static void print_point(const eval_table *table, const eval_point *point) {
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
        return ddsl_out_of_memory(table->solver);
    ddsl_status status = evaluate_groups(table, options);
    if (status == DDSL_OK)
        status = refuse_unbounded_values(table);
    if (status != DDSL_OK)
        return status;
    table->warned = calloc((size_t)table->points->name_count + 1, sizeof(bool));
    if (!table->warned || !name_columns(table) || !find_sources(table))
        return ddsl_out_of_memory(table->solver);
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

static ddsl_status print_solution_at(ddsl_solver *solver, const ddsl_options *options,
                                     const eval_points *points) {
    eval_table table = {.solver = solver, .points = points};
    table.stages = (size_t)ddsl_extents_of(ddsl_model_of(solver)).stages;
    table.group_count = table.stages * (size_t)ddsl_period_count(solver);
    table.groups = calloc(table.group_count, sizeof(point_group));
    if (!table.groups)
        return ddsl_out_of_memory(solver);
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

ddsl_status ddsl_run_eval(ddsl_solver *solver, const ddsl_options *options, const char *path,
                          ddsl_status (*solve)(void *context), void *context) {
    eval_points points;
    ddsl_status status = read_eval_points(solver, path, &points);
    if (status == DDSL_OK)
        status = solve(context);
    if (status == DDSL_OK)
        status = print_solution_at(solver, options, &points);
    free_eval_points(&points);
    return status;
}
