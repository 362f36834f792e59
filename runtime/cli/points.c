#include "cli/points.h"

#include "core/core.h"
#include "forward/forward.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

static void offer_name(name_list *list, const char *name) {
    for (int i = 0; i < list->count; i++)
        if (strcmp(list->at[i], name) == 0)
            return;
    list->at[list->count++] = name;
}

/* Its position, or -1. Case counts only where it tells two names apart. */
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

static void offer_column_names(const ddsl_model *model, name_list *list) {
    list->at[0] = "period";
    list->at[1] = "stage";
    list->count = 2;
    for (int e = 0; e < model->era_count; e++)
        for (int s = 0; s < model->eras[e].stage_count; s++) {
            const ddsl_stage *stage = &model->eras[e].stages[s];
            for (int i = 0; i < stage->state_count; i++)
                offer_name(list, stage->slots[stage->arrival_count + i].name);
        }
}

static bool read_header(points_reader *reader, ddsl_points *points) {
    ddsl_csv *csv = &reader->csv;
    offer_column_names(ddsl_model_of(reader->solver), &reader->known);
    reader->period_column = reader->stage_column = -1;
    for (int c = 0; c < csv->width; c++) {
        if (!*csv->cells[c].text)
            continue;
        int match = find_name(&reader->known, csv->cells[c].text);
        if (match < 0) {
            /* It may hold the user's remarks. If it is a misspelt state, the rows that need it are errors. */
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

static bool read_period(points_reader *reader, const ddsl_csv_cell *cell, ddsl_point *point) {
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

/* That of the stage, where the state has none. */
static int column_for(const points_reader *reader, const char *state) {
    for (int c = 0; c < reader->csv.width; c++)
        if (reader->columns[c] && strcmp(reader->columns[c], state) == 0)
            return c;
    return reader->stage_column;
}

static bool read_states(points_reader *reader, const ddsl_csv_cell *row, ddsl_point *point) {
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

static bool read_point(points_reader *reader, const ddsl_csv_cell *row, ddsl_point *point) {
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

static bool read_rows(points_reader *reader, ddsl_points *points) {
    const ddsl_model *model = ddsl_model_of(reader->solver);
    ddsl_extents most = ddsl_extents_of(model);
    size_t rows = reader->csv.row_count, width = (size_t)reader->csv.width, slots = (size_t)most.slots;
    size_t names = 2 + (size_t)model->label_count + (size_t)model->era_count * (size_t)most.stages * slots;
    reader->known.at = calloc(names, sizeof(char *));
    reader->columns = calloc(width, sizeof(char *));
    points->names = calloc(width, sizeof(char *));
    points->at = calloc(rows, sizeof(ddsl_point));
    points->numbers = calloc(rows * slots, sizeof(double));
    if (!reader->known.at || !reader->columns || !points->names || !points->at || !points->numbers)
        return ddsl_csv_error(&reader->csv, NULL, "out of memory");
    if (!read_header(reader, points))
        return false;
    for (points->count = 0; points->count + 1 < rows; points->count++) {
        ddsl_point *point = &points->at[points->count];
        point->states = points->numbers + points->count * slots;
        if (!read_point(reader, ddsl_csv_row(&reader->csv, points->count + 1), point))
            return false;
    }
    return true;
}

ddsl_status ddsl_read_points(ddsl_solver *solver, const char *path, ddsl_points *points) {
    points_reader reader = {.solver = solver};
    *points = (ddsl_points){0};
    bool ok = ddsl_read_csv(&reader.csv, path, "stage") && read_rows(&reader, points);
    points->path = reader.csv.path;
    if (!ok)
        (void)snprintf(solver->error, sizeof solver->error, "%s", reader.csv.error);
    ddsl_free_csv(&reader.csv);
    free((void *)reader.known.at);
    free((void *)reader.columns);
    return ok ? DDSL_OK : DDSL_BAD_INPUT;
}

void ddsl_free_points(ddsl_points *points) {
    free(points->at);
    free((void *)points->names);
    free(points->numbers);
}
