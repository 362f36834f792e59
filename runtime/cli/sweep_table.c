/* Reads the table of a sweep: matches its columns with the model's names, and checks its cells. */
#include "cli/cli.h"

#include "core/core.h"
#include "text/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

typedef struct {
    ddsl_solver *solver;
    ddsl_csv csv;
    char *known;  /* every name that can be set, with blanks in between */
    int *sources; /* for each column of the table, its column in the file */
    ddsl_sweep_table *table;
} sweep_reader;

static const char annotation_columns[] =
    "id name label scenario description note notes comment comments remark remarks";

static char *settable_names(const ddsl_solver *solver) {
    char *text = NULL;
    size_t size;
    FILE *file = open_memstream(&text, &size);
    const ddsl_named_value *value;
    for (int i = 0; file && (value = ddsl_value_at(solver, i)); i++) {
        ddsl_print(file, "%s%s", i ? " " : "", value->name);
        if (value->scope)
            ddsl_print(file, " %s.%s", value->scope, value->name);
    }
    return file ? ddsl_close_text(file, &text) : NULL;
}

/* Where `name` is in a blank-separated list, or NULL. Case counts only where it tells two names apart. */
static const char *find_in_names(const char *list, const char *name) {
    const char *match = NULL;
    bool ambiguous = false;
    for (size_t length; *list; list += length + (list[length] == ' ')) {
        length = strcspn(list, " ");
        if (length != strlen(name) || strncasecmp(list, name, length) != 0)
            continue;
        if (strncmp(list, name, length) == 0)
            return list;
        ambiguous |= match && strncmp(match, list, length) != 0;
        match = list;
    }
    return ambiguous ? NULL : match;
}

/* Reports an unknown column with the message that --set would give, which suggests a name. */
static bool refuse_sweep_column(sweep_reader *reader, const ddsl_csv_cell *cell) {
    if (ddsl_set(reader->solver, cell->text, "0") == DDSL_OK)
        ddsl_calibrate(reader->solver);
    const char *reason = reader->solver->error_text;
    return ddsl_csv_error(&reader->csv, cell, "%s",
                          *ddsl_error(reader->solver) && reason ? reason : "unknown column");
}

static bool read_sweep_column(sweep_reader *reader, int source) {
    ddsl_sweep_table *table = reader->table;
    const ddsl_csv_cell *cell = &reader->csv.cells[source];
    const char *known = find_in_names(reader->known, cell->text);
    if (!known && !find_in_names(annotation_columns, cell->text))
        return refuse_sweep_column(reader, cell);
    char *name = strndup(known ? known : cell->text, strlen(cell->text));
    if (!name)
        return ddsl_csv_error(&reader->csv, NULL, "out of memory");
    reader->sources[table->width] = source;
    table->columns[table->width++] = (ddsl_sweep_column){name, !known};
    for (int c = 0; c < table->width - 1; c++)
        if (strcmp(table->columns[c].name, name) == 0)
            return ddsl_csv_error(&reader->csv, cell, "the column '%.60s' is repeated", name);
    if (strcmp(name, cell->text) != 0) {
        char where[300];
        (void)snprintf(where, sizeof where, "%.250s:%d:%d", reader->csv.path, cell->line, cell->column);
        ddsl_warn(reader->solver, where, "the column '%s' is taken for '%s'", cell->text, name);
    }
    return true;
}

static bool check_unnamed_column(ddsl_csv *csv, int column) {
    for (size_t row = 1; row < csv->row_count; row++)
        if (*ddsl_csv_row(csv, row)[column].text)
            return ddsl_csv_error(csv, &ddsl_csv_row(csv, row)[column],
                                  "this cell's column has no name in the header");
    return true;
}

static bool read_sweep_header(sweep_reader *reader) {
    ddsl_csv *csv = &reader->csv;
    bool ok = true;
    /* An unnamed first column holds the row numbers that R and pandas write. */
    for (int c = 0; c < csv->width && ok; c++)
        ok = *csv->cells[c].text ? read_sweep_column(reader, c) : c == 0 || check_unnamed_column(csv, c);
    return ok && (csv->row_count > 1 || ddsl_csv_error(csv, csv->cells, "the table has no rows"));
}

/* The cell as ddsl_set reads it, or NULL when out of memory. Lists and words such as `inf` are left for
 * ddsl_set to check.
 */
static char *value_of_cell(ddsl_csv *csv, const ddsl_csv_cell *cell, bool *ok) {
    const char *text = cell->text;
    double number;
    *ok = true;
    if (*text && ddsl_cell_is_missing(cell))
        *ok = ddsl_csv_error(csv, cell, "'%s' is no value; an empty cell keeps the model's own", text);
    else if (*text && *text != '[' && !isalpha((unsigned char)text[*text == '-']) &&
             (*ok = ddsl_csv_number(csv, cell, &number)))
        return strdup(ddsl_format_number(number + 0.0).text);
    return strdup(text);
}

static bool read_sweep_row(sweep_reader *reader, int row) {
    ddsl_sweep_table *table = reader->table;
    char **cells = ddsl_sweep_cells(table, row);
    for (int c = 0; c < table->width; c++) {
        const ddsl_csv_cell *cell = &ddsl_csv_row(&reader->csv, (size_t)row + 1)[reader->sources[c]];
        bool ok = true;
        cells[c] =
            table->columns[c].is_annotation ? strdup(cell->text) : value_of_cell(&reader->csv, cell, &ok);
        if (!cells[c] || (!ok && !table->errors[row] && !(table->errors[row] = strdup(reader->csv.error))))
            return ddsl_csv_error(&reader->csv, NULL, "out of memory");
    }
    return true;
}

static bool read_sweep_rows(sweep_reader *reader) {
    ddsl_sweep_table *table = reader->table;
    size_t rows = reader->csv.row_count, width = (size_t)reader->csv.width;
    reader->sources = calloc(width, sizeof(int));
    table->columns = calloc(width, sizeof(ddsl_sweep_column));
    table->cells = calloc(rows * width, sizeof(char *));
    table->errors = calloc(rows, sizeof(char *));
    if (!reader->sources || !table->columns || !table->cells || !table->errors)
        return ddsl_csv_error(&reader->csv, NULL, "out of memory");
    bool ok = read_sweep_header(reader);
    while (ok && (size_t)table->row_count + 1 < rows)
        ok = read_sweep_row(reader, table->row_count++);
    return ok;
}

ddsl_status ddsl_read_sweep_table(ddsl_solver *solver, const char *path, ddsl_sweep_table *table) {
    sweep_reader reader = {.solver = solver, .known = settable_names(solver), .table = table};
    *table = (ddsl_sweep_table){0};
    if (!reader.known)
        return ddsl_out_of_memory(solver);
    bool ok = ddsl_read_csv(&reader.csv, path, reader.known) && read_sweep_rows(&reader);
    if (!ok)
        (void)snprintf(solver->error, sizeof solver->error, "%s", reader.csv.error);
    ddsl_free_csv(&reader.csv);
    free(reader.sources);
    free(reader.known);
    return ok ? DDSL_OK : DDSL_BAD_INPUT;
}

void ddsl_free_sweep_table(ddsl_sweep_table *table) {
    for (int row = 0; row < table->row_count; row++) {
        for (int c = 0; c < table->width; c++)
            free(ddsl_sweep_cells(table, row)[c]);
        free(table->errors[row]);
    }
    for (int c = 0; c < table->width; c++)
        free(table->columns[c].name);
    free(table->columns);
    free((void *)table->cells);
    free((void *)table->errors);
}
