/* Tables of numbers, as spreadsheets save them and as people type them. */
#include "load/load.h"

#include <stdlib.h>
#include <string.h>

bool read_number(const char *text, double *number) {
    char *end = NULL;
    *number = strtod(text, &end);
    return end != text && !*end && !text[strspn(text, "0123456789+-.eE")];
}

static bool is_number(const Node *cell) {
    double number = 0;
    return read_number(cell->text, &number);
}

/* The mark between cells, judged by the last line that holds a digit, because a title may hold any. */
static char separator_of(const char *text) {
    char separator = ' ';
    while (*text) {
        size_t length = strcspn(text, "\n");
        bool quoted = false;
        bool has_digit = false;
        const char *marks = ";\t|, ";
        const char *best = strchr(marks, ' ');
        for (size_t i = 0; i < length && *text != '#'; i++) {
            quoted ^= text[i] == '"';
            has_digit |= text[i] >= '0' && text[i] <= '9';
            const char *mark = quoted ? NULL : strchr(marks, text[i]);
            best = mark && mark < best ? mark : best;
        }
        if (has_digit)
            separator = *best;
        text += length + (text[length] == '\n');
    }
    return separator;
}

static Node *read_cell(const char *start, const char *end, char separator, Pos pos) {
    while (start < end && strchr(" \t\"", *start))
        start++;
    while (start < end && strchr(" \t\"", end[-1]))
        end--;
    char *text = arena_alloc((size_t)(end - start) + 1);
    memcpy(text, start, (size_t)(end - start));
    char *comma = strchr(text, ',');
    bool may_be_thousands = separator == ',' && comma && strlen(comma) == 4 && !starts_with(text, "0,");
    if (comma && !may_be_thousands)
        *comma = '.';
    Node *cell = node_text(text, pos);
    if (comma && !is_number(cell))
        *comma = ',';
    return cell;
}

/* Without its empty cells at the end. */
static Node *read_row(const char *line, const char *end, char separator, Pos pos) {
    Node *row = node_new(NODE_LIST, pos);
    for (const char *at = line; at < end && *line != '#'; at++) {
        const char *start = at;
        Pos cell_pos = pos;
        for (bool quoted = false; at < end && (quoted || *at != separator); at++) {
            quoted ^= *at == '"';
            pos.column += ((unsigned char)*at & 0xC0U) != 0x80U;
        }
        pos.column++;
        if (at > start || separator != ' ')
            vec_push(&row->items, read_cell(start, at, separator, cell_pos));
    }
    while (row->items.count && !*row->items.items[row->items.count - 1]->text)
        row->items.count--;
    return row;
}

static Nodes read_rows(const char *text, char separator, Pos pos) {
    Nodes rows = {0};
    for (; *text; pos.line++) {
        size_t length = strcspn(text, "\n");
        Node *row = read_row(text, text + length, separator, pos);
        if (row->items.count)
            vec_push(&rows, row);
        text += length + (text[length] == '\n');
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

/* Drops titles and headers above the numbers, and a first column of labels. Numbers are only labels when an
 * empty corner says so, as data frames write them. */
static Nodes without_headings(Nodes rows) {
    bool has_corner = false;
    while (rows.count) {
        Nodes cells = rows.items[0]->items;
        bool is_cornered = !has_corner && !*cells.items[0]->text && are_labels(cells, 1);
        if (numbers_in(rows.items[0]) && !(is_cornered && rows.count > 1 && cells.count > 2))
            break;
        has_corner |= is_cornered;
        rows.items++;
        rows.count--;
    }
    Nodes first_column = {0};
    vec_each (i, rows) {
        if (rows.items[i]->items.count < 2)
            return rows;
        vec_push(&first_column, rows.items[i]->items.items[0]);
    }
    if (!first_column.count || !are_labels(first_column, 0) ||
        (is_number(first_column.items[0]) && !has_corner))
        return rows;
    vec_each (i, rows) {
        rows.items[i]->items.items++;
        rows.items[i]->items.count--;
    }
    return rows;
}

/* One column with decimal commas looks like two columns of whole numbers. A heading of one cell tells them
 * apart, and so does a row with no comma. */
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

static const char *cell_problem(const Node *cell) {
    if (!*cell->text)
        return "this cell is empty, but a number must stand here";
    bool has_comma = strchr(cell->text, ',');
    return format("`%s` is not a number%s", cell->text,
                  has_comma ? "; write it with a decimal point, and with no mark between thousands" : "");
}

Node *load_table(const Source *source) {
    Pos start = {source, 1, 1};
    long marks = 0;
    for (const char *at = source->text; *at; at++)
        marks += strchr(";\t|,\n", *at) || (*at == ' ' && at[1] != ' ' && at > source->text && at[-1] != ',');
    if (marks > MOST_NODES) {
        error_at(start, "this table holds more than the limit of %d values", MOST_NODES);
        return node_new(NODE_BROKEN, start);
    }
    char separator = separator_of(source->text);
    if ((separator == ',' || separator == ' ') && strchr(source->text, ',') &&
        has_decimal_commas(read_rows(source->text, ',', start))) {
        note_at(start, "this table is read as one column with decimal commas");
        separator = ';';
    }
    Nodes rows = without_headings(read_rows(source->text, separator, start));
    vec_each (i, rows)
        vec_each (k, rows.items[i]->items) {
            const Node *cell = rows.items[i]->items.items[k];
            if (!is_number(cell)) {
                error_at(cell->pos, "%s", cell_problem(cell));
                return node_new(NODE_BROKEN, start);
            }
        }
    if (rows.count)
        return as_array(rows, start);
    error_at(start, "this table holds no numbers");
    return node_new(NODE_BROKEN, start);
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
