/* Reads lists and matrices of numbers from CSV, as spreadsheets save them and as people type them. Unlike the
 * tables of a solver, these need no header, so headings and labels are told from numbers by their content. */
#include "load/load.h"

#include "text/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static size_t digits_at(const char *text) {
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9')
        count++;
    return count;
}

static bool is_decimal(const char *text) {
    text += *text == '+' || *text == '-';
    size_t whole = digits_at(text);
    text += whole + (text[whole] == '.');
    if (!whole && !digits_at(text))
        return false;
    text += digits_at(text);
    if (*text != 'e' && *text != 'E')
        return !*text;
    text += text[1] == '+' || text[1] == '-' ? 2 : 1;
    return digits_at(text) && !text[digits_at(text)];
}

bool read_number(const char *text, double *number) {
    bool is_valid = is_decimal(text);
    *number = is_valid ? strtod(text, NULL) : 0;
    return is_valid;
}

static bool is_number(const Node *cell) {
    return is_decimal(cell->text);
}

/* The separator, judged by the last row that holds a digit, because a title may hold any punctuation. */
static char separator_of(const char *text) {
    char separator = ' ';
    while (*text) {
        size_t length = ddsl_csv_row_length(text);
        bool quoted = false;
        bool has_digit = false;
        const char *marks = ";\t|, ";
        const char *best = marks + strlen(marks) - 1;
        size_t end = length;
        while (end > 0 && (text[end - 1] == ' ' || text[end - 1] == '\t'))
            end--;
        for (size_t i = ddsl_csv_is_comment(text) ? end : strspn(text, " \t"); i < end; i++) {
            bool is_digit = text[i] >= '0' && text[i] <= '9';
            quoted ^= text[i] == '"';
            has_digit |= is_digit;
            bool is_padding = text[i] == '\t' && text[i - 1] == ',';
            const char *mark = quoted || is_digit || is_padding ? NULL : strchr(marks, text[i]);
            best = mark && mark < best ? mark : best;
        }
        if (has_digit)
            separator = *best;
        text += length + (text[length] == '\n');
    }
    return separator;
}

/* Without padding and quotes. A decimal comma becomes a point. */
static Node *read_cell(ddsl_csv_field field, char separator, const Source *source) {
    const char *start = field.start;
    const char *end = field.end;
    while (start < end && strchr(" \t\"", *start))
        start++;
    while (start < end && strchr(" \t\"", end[-1]))
        end--;
    char *text = arena_alloc((size_t)(end - start) + 1);
    memcpy(text, start, (size_t)(end - start));
    char *comma = strchr(text, ',');
    if (comma && !(separator == ',' && ddsl_may_group_thousands(text)))
        *comma = '.';
    Node *cell = node_text(text, (Pos){source, field.line, field.column});
    cell->written = start;
    if (comma && !is_number(cell))
        *comma = ',';
    return cell;
}

/* Without its empty cells at the end. Blanks as the separator count as one. */
static Node *read_row(ddsl_csv_scanner *scanner, const Source *source) {
    Node *row = node_new(NODE_LIST, (Pos){source, scanner->line, scanner->column});
    while (scanner->at < scanner->row_end) {
        ddsl_csv_field field = ddsl_csv_next_field(scanner);
        if (field.end > field.start || scanner->separator != ' ')
            vec_push(&row->items, read_cell(field, scanner->separator, source));
    }
    while (row->items.count && !*row->items.items[row->items.count - 1]->text)
        row->items.count--;
    return row;
}

static Nodes read_rows(const char *text, char separator, Pos start) {
    Nodes rows = {0};
    ddsl_csv_scanner scanner = {.at = text, .line = start.line, .separator = separator};
    for (; *scanner.at; ddsl_csv_skip_line(&scanner)) {
        scanner.column = start.column; /* a block scalar's lines are all indented alike */
        scanner.row_end = scanner.at + ddsl_csv_row_length(scanner.at);
        Node *row = ddsl_csv_is_comment(scanner.at) ? NULL : read_row(&scanner, start.source);
        if (row && row->items.count)
            vec_push(&rows, row);
    }
    return rows;
}

static int numbers_in(const Node *row) {
    int count = 0;
    vec_each (i, row->items)
        count += is_number(row->items.items[i]);
    return count;
}

/* Whether the cells from `first` on are names, or count up by one. */
static bool are_labels(Nodes cells, int first) {
    double start = 0;
    double number = 0;
    bool counts = first < cells.count && read_number(cells.items[first]->text, &start);
    for (int i = first; i < cells.count; i++) {
        bool is_numeric = read_number(cells.items[i]->text, &number);
        if (counts ? !is_numeric || number != start + (i - first) : is_numeric || !*cells.items[i]->text)
            return false;
    }
    return true;
}

/* Whether the cell is a missing or mistyped number. Taking it for a heading would move all later rows up. */
static bool stands_for_number(const Node *cell) {
    static const char *const missing[] = {"NA",  "N/A",  "NaN",      "NULL", "None",
                                          "inf", "-inf", "infinity", ".",    "-"};
    for (int i = 0; i < COUNT_OF(missing); i++)
        if (strcasecmp(cell->text, missing[i]) == 0)
            return true;
    const char *digits = cell->text + (*cell->text == '-');
    const char *mark = digits + digits_at(digits);
    return ddsl_csv_is_error_value(cell->text) ||
           (mark > digits && (*mark == '.' || *mark == ',') && digits_at(mark + 1) && !strchr(mark, ' '));
}

/* Warns if the rows and the columns have the same labels in different orders. */
static void check_label_order(Nodes header, Nodes labels) {
    int skipped = header.count - labels.count;
    Map place = {0};
    for (int i = skipped; (skipped == 0 || skipped == 1) && i < header.count; i++)
        map_put(&place, intern_name(header.items[i]->text), header.items[i]);
    for (int i = 0; place.count == labels.count && i < labels.count; i++) {
        const Node *column = map_get(&place, intern_name(labels.items[i]->text));
        if (column && column != header.items[skipped + i]) {
            warning_at(
                labels.items[i]->pos,
                "the rows are not in the order of the columns, and both count by their position, not by "
                "their labels");
            return;
        }
    }
}

/* Whether the last row is labelled as a total, and its first number is the sum of those above. */
static bool ends_with_total(Nodes rows, const Node *label) {
    if (rows.count < 3 || (strcasecmp(label->text, "total") != 0 && strcasecmp(label->text, "sum") != 0))
        return false;
    double balance = 0;
    double size = 0;
    vec_each (i, rows) {
        double number = 0;
        read_number(rows.items[i]->items.items[0]->text, &number);
        balance += i == rows.count - 1 ? -number : number;
        size += fabs(number);
    }
    return fabs(balance) <= 1e-3 * size;
}

static Strings texts_of(Nodes cells) {
    Strings texts = {0};
    vec_each (i, cells)
        vec_push(&texts, cells.items[i]->text);
    return texts;
}

/* Warns of a second heading that is probably a first row of data with an empty or mistyped number. */
static void check_headings(Nodes above, Nodes rows) {
    if (above.count < 2 || !rows.count)
        return;
    Nodes header = above.items[above.count - 2]->items;
    Nodes cells = above.items[above.count - 1]->items;
    Nodes data = rows.items[0]->items;
    const char *last = cells.items[cells.count - 1]->text;
    bool lacks_number = cells.count < data.count && *header.items[0]->text && !is_number(data.items[0]);
    bool holds_number = cells.count == data.count && last[strcspn(last, "0123456789")] && strchr(last, ' ');
    if (header.count == data.count && (lacks_number || holds_number))
        warning_at(cells.items[0]->pos,
                   "this row holds no number, so it is taken for a heading, and the next row is the first");
}

/* Drops titles and headers above the numbers, and a first column of labels. Numbers count as labels only if
 * the header starts with an empty cell (the corner), as data frames write it. */
static Nodes without_headings(Nodes rows, Strings headings[2]) {
    bool has_corner = false;
    Nodes header = {0};
    Nodes above = {rows.items, 0, 0};
    while (rows.count) {
        Nodes cells = rows.items[0]->items;
        bool starts_at_corner = !has_corner && !*cells.items[0]->text && are_labels(cells, 1);
        bool is_data = numbers_in(rows.items[0]) || stands_for_number(cells.items[cells.count - 1]);
        if (is_data && !(starts_at_corner && rows.count > 1 && cells.count > 2))
            break;
        header = cells;
        has_corner |= starts_at_corner;
        rows.items++;
        rows.count--;
        above.count++;
    }
    check_headings(above, rows);
    headings[1] = texts_of(header);
    Nodes first_column = {0};
    vec_each (i, rows) {
        if (rows.items[i]->items.count < 2)
            return rows;
        vec_push(&first_column, rows.items[i]->items.items[0]);
    }
    if (!first_column.count || !are_labels(first_column, 0) ||
        ((is_number(first_column.items[0]) || stands_for_number(first_column.items[0])) && !has_corner))
        return rows;
    check_label_order(header, first_column);
    headings[0] = texts_of(first_column);
    vec_each (i, rows) {
        rows.items[i]->items.items++;
        rows.items[i]->items.count--;
    }
    if (ends_with_total(rows, first_column.items[rows.count - 1]))
        warning_at(first_column.items[--rows.count]->pos, "this row sums the others, so it is left out");
    return rows;
}

/* One column with decimal commas looks like two columns of whole numbers. It is recognised by a heading of
 * one cell, or by a row with no comma. */
static bool has_decimal_commas(Nodes rows) {
    bool has_single = false;
    bool has_pair = false;
    vec_each (i, rows) {
        Nodes cells = rows.items[i]->items;
        bool is_pair = cells.count == 2 && !strchr(cells.items[0]->text, '.') && is_number(cells.items[0]) &&
                       !cells.items[1]->text[strspn(cells.items[1]->text, "0123456789eE+-")] &&
                       *cells.items[1]->text != '-';
        if (cells.count > 1 && !is_pair)
            return false;
        has_single |= cells.count == 1;
        has_pair |= is_pair;
    }
    return has_single && has_pair;
}

static Node *as_array(Nodes rows, Pos pos) {
    if (rows.count == 1)
        return rows.items[0];
    bool is_column = true;
    vec_each (i, rows)
        is_column &= rows.items[i]->items.count == 1;
    Node *table = node_new(NODE_LIST, pos);
    vec_each (i, rows) {
        vec_push(&table->items, is_column ? rows.items[i]->items.items[0] : rows.items[i]);
        table->weight += rows.items[i]->items.count;
    }
    return table;
}

static const char *cell_error(const Node *cell) {
    if (!*cell->text)
        return "this cell is empty, but a number must stand here";
    bool has_comma = strchr(cell->text, ',');
    return format("`%s` is not a number%s", cell->text,
                  has_comma ? "; write it with a decimal point, and with no mark between thousands" : "");
}

/* The decimal point or comma of a number as it was written, or 0. */
static char decimal_mark(const Node *cell) {
    const char *point = strchr(cell->text, '.');
    return (char)(point ? cell->written[point - cell->text] : 0);
}

/* Reports a number such as 1.234 or 1,234, whose mark may group thousands, unless another number shows that
 * the mark is a decimal one. */
static void check_decimal_marks(Nodes rows, char separator) {
    const Node *ambiguous[2] = {0}; /* the first with a point, and with a comma */
    bool is_decimal_mark[2] = {0};
    vec_each (i, rows)
        vec_each (k, rows.items[i]->items) {
            const Node *cell = rows.items[i]->items.items[k];
            int kind = decimal_mark(cell) == ',';
            if (decimal_mark(cell) && !ddsl_may_group_thousands(cell->text))
                is_decimal_mark[kind] = true;
            else if (decimal_mark(cell) && !ambiguous[kind])
                ambiguous[kind] = cell;
        }
    for (int kind = 0; kind < 2; kind++) {
        const Node *cell = is_decimal_mark[kind] ? NULL : ambiguous[kind];
        if (cell && is_decimal_mark[!kind])
            error_at(
                cell->pos,
                "the `%c` here seems to group thousands, because other numbers have a decimal `%c`; write "
                "nothing between thousands",
                ".,"[kind], ",."[kind]);
        else if (cell && (separator == ';') != kind)
            warning_at(cell->pos, "this is read as %s; if the `%c` groups thousands, leave it out",
                       cell->text, ".,"[kind]);
    }
}

long values_in_table(const char *text) {
    char separator = separator_of(text);
    long count = 0;
    for (const char *at = text; *at; at++)
        count += *at == '\n' || (*at == separator && (separator != ' ' || (at > text && at[-1] > ' ')));
    return count;
}

Node *load_table(const Source *source) {
    Pos start = {source, 1, 1};
    char separator = separator_of(source->text);
    Nodes rows = read_rows(source->text, separator, start);
    if (separator == ',' && has_decimal_commas(rows)) {
        note_at(start, "this table is read as one column with decimal commas");
        rows = read_rows(source->text, ';', start);
    }
    Strings headings[2] = {0};
    rows = without_headings(rows, headings);
    vec_each (i, rows)
        vec_each (k, rows.items[i]->items) {
            const Node *cell = rows.items[i]->items.items[k];
            if (!is_number(cell)) {
                error_at(cell->pos, "%s", cell_error(cell));
                return node_new(NODE_BROKEN, start);
            }
        }
    check_decimal_marks(rows, separator);
    if (!rows.count) {
        error_at(start, "this table holds no numbers");
        return node_new(NODE_BROKEN, start);
    }
    Node *table = as_array(rows, start);
    table->headings = arena_copy(headings, sizeof headings);
    return table;
}

Node *table_in_text(const Node *scalar) {
    if (scalar->style != '|')
        return NULL;
    Nodes rows = read_rows(scalar->text, separator_of(scalar->text), node_positions(scalar)[0]);
    vec_each (i, rows)
        if (numbers_in(rows.items[i]) != rows.items[i]->items.count)
            return NULL;
    bool is_one_number = rows.count == 1 && rows.items[0]->items.count == 1;
    return rows.count && !is_one_number ? as_array(rows, scalar->pos) : NULL;
}
