/* The CSV tokeniser of both programs, and over it the reader of tables with a header. */
#include "text/text.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { CSV_MAX_BYTES = 1 << 28, CSV_MAX_CELLS = 1 << 26 };
static const char csv_digits[] = "0123456789";

/* The tokeniser */

static char take_byte(ddsl_csv_scanner *scanner) {
    char c = *scanner->at++;
    scanner->line += c == '\n';
    scanner->column = c == '\n' ? 1 : scanner->column + ((c & 0xC0) != 0x80);
    return c;
}

static bool is_at_row_end(const ddsl_csv_scanner *scanner, bool quoted) {
    return scanner->row_end ? scanner->at == scanner->row_end
                            : !*scanner->at || (*scanner->at == '\n' && !quoted);
}

ddsl_csv_field ddsl_csv_next_field(ddsl_csv_scanner *scanner) {
    ddsl_csv_field field = {.start = scanner->at, .line = scanner->line, .column = scanner->column};
    bool quoted = false, in_padding = true;
    bool has_just_closed = false; /* a doubled quote closes and opens again */
    while (!is_at_row_end(scanner, quoted) && (quoted || *scanner->at != scanner->separator)) {
        char c = take_byte(scanner);
        bool toggles = c == '"' && (quoted || in_padding || has_just_closed || scanner->row_end);
        quoted ^= toggles;
        has_just_closed = toggles && !quoted;
        in_padding &= c == ' ' || c == '\t';
    }
    field.end = scanner->at;
    field.is_unclosed = quoted;
    field.is_last = is_at_row_end(scanner, quoted);
    if (!field.is_last)
        take_byte(scanner);
    return field;
}

void ddsl_csv_skip_line(ddsl_csv_scanner *scanner) {
    while (*scanner->at && take_byte(scanner) != '\n')
        continue;
}

size_t ddsl_csv_row_length(const char *text) {
    size_t length = 0;
    for (; text[length] && text[length] != '\n'; length++) {
        bool opens = text[length] == '"' && (length == 0 || strchr(";\t|,", text[length - 1])) &&
                     !ddsl_csv_is_comment(text);
        const char *closing = opens ? strchr(text + length + 1, '"') : NULL;
        length = closing && strchr(";\t|,\n", closing[1]) ? (size_t)(closing - text) : length;
    }
    return length;
}

bool ddsl_csv_is_error_value(const char *text) {
    size_t length = *text == '#' ? strspn(text + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0/") : 0;
    return length > 1 && (text[length + 1] == '!' || text[length + 1] == '?' || text[2] == '/' ||
                          (length == 2 && strncmp(text, "#NV", 3) == 0));
}

bool ddsl_csv_is_comment(const char *line) {
    return *line == '#' && !ddsl_csv_is_error_value(line);
}

bool ddsl_may_group_thousands(const char *text) {
    text += *text == '-' || *text == '+';
    size_t whole = strspn(text, csv_digits);
    return whole >= 1 && whole <= 3 && *text != '0' && (text[whole] == '.' || text[whole] == ',') &&
           strspn(text + whole + 1, csv_digits) == 3 && !text[whole + 4];
}

/* Tables with a header */

typedef struct {
    ddsl_csv *csv;
    ddsl_csv_scanner scanner;
    char *out;       /* where the next cell's text goes */
    size_t capacity; /* in cells */
} csv_reader;

bool ddsl_csv_error(ddsl_csv *csv, const ddsl_csv_cell *cell, const char *format, ...) {
    int used = cell ? snprintf(csv->error, sizeof csv->error, "%.250s:%d:%d: error: ", csv->path, cell->line,
                               cell->column)
                    : snprintf(csv->error, sizeof csv->error, "%.250s: error: ", csv->path);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(csv->error + used, sizeof csv->error - (size_t)used, format, arguments);
    va_end(arguments);
    for (char *at = csv->error; *at; at++)
        *at = (char)(iscntrl((unsigned char)*at) ? ' ' : *at);
    return false;
}

static const char csv_padding[] = " \"";

/* The end of the cell, if the cell holds one of the keys and nothing else. Otherwise NULL. */
static const char *after_key(const char *cell, const char *keys) {
    for (size_t length; *keys; keys += length + (keys[length] == ' ')) {
        length = strcspn(keys, " ");
        if (strncasecmp(cell, keys, length) != 0)
            continue;
        const char *after = cell + length + strspn(cell + length, csv_padding);
        if (strchr(",;\t|\n", *after))
            return after;
    }
    return NULL;
}

/* Moves to the header's line, and finds the separator beside a key. A key that is alone on its line may be a
 * title, so it heads a table of one column only where there is no other header. */
static bool find_header(ddsl_csv *csv, ddsl_csv_scanner *scanner, const char *keys) {
    ddsl_csv_scanner alone = {0};
    for (; *scanner->at; ddsl_csv_skip_line(scanner)) {
        char before = 0;
        for (const char *cell = scanner->at;; before = *cell++) {
            cell += strspn(cell, csv_padding);
            const char *after = after_key(cell, keys);
            if (after && (csv->separator = (char)(!*after || *after == '\n' ? before : *after)))
                return true;
            if (after && !alone.at)
                alone = *scanner;
            cell += strcspn(cell, ",;\t|\n");
            if (!*cell || *cell == '\n')
                break;
        }
    }
    if (!alone.at)
        return ddsl_csv_error(
            csv, &(ddsl_csv_cell){"", 1, 1},
            "no header: a row must name the columns, %s'%.200s' among them, with commas, semicolons "
            "or tabs in between",
            strchr(keys, ' ') ? "one of " : "", keys);
    *scanner = alone;
    csv->separator = '\t';
    return true;
}

/* Copies a field without its padding and its quotes. */
static ddsl_csv_cell unquoted_cell(csv_reader *reader, ddsl_csv_field field) {
    const char *at = field.start;
    while (at < field.end && (*at == ' ' || *at == '\t'))
        at++;
    char *start = reader->out, *out = start;
    int column = field.column + (int)(at - field.start);
    bool quoted = at < field.end && *at == '"';
    for (at += quoted; at < field.end; at++) {
        if (quoted && *at == '"' && at[1] != '"') {
            quoted = false;
            continue;
        }
        at += quoted && *at == '"';
        *out++ = *at;
    }
    while (out > start && isspace((unsigned char)out[-1]))
        out--;
    *out = '\0';
    reader->out = out + 1;
    start += strspn(start, " \t");
    /* Drops the apostrophe that keeps a spreadsheet from taking text for a formula. */
    start += start[0] == '\'' && start[1] && strchr("=+-@", start[1]);
    return (ddsl_csv_cell){start, field.line, column};
}

static bool store_cell(csv_reader *reader, size_t position, ddsl_csv_cell cell) {
    ddsl_csv *csv = reader->csv;
    if (position >= CSV_MAX_CELLS)
        return ddsl_csv_error(csv, &cell, "the table has more than %d cells", CSV_MAX_CELLS);
    if (position >= reader->capacity) {
        reader->capacity = 2 * position + 64;
        ddsl_csv_cell *cells = realloc(csv->cells, sizeof cell * reader->capacity);
        if (!cells)
            return ddsl_csv_error(csv, NULL, "out of memory");
        csv->cells = cells;
    }
    csv->cells[position] = cell;
    return true;
}

static bool repeats_header(const ddsl_csv *csv) {
    for (int c = 0; c < csv->width; c++)
        if (strcmp(ddsl_csv_row(csv, csv->row_count)[c].text, csv->cells[c].text) != 0)
            return false;
    return csv->row_count > 0;
}

static bool read_csv_row(csv_reader *reader) {
    ddsl_csv *csv = reader->csv;
    size_t first = csv->row_count * (size_t)csv->width;
    bool header = csv->row_count == 0, empty = true;
    ddsl_csv_field field = {0};
    for (int c = 0; !field.is_last || c < csv->width; c++) {
        ddsl_csv_cell cell = {"", reader->scanner.line, reader->scanner.column};
        if (!field.is_last) {
            field = ddsl_csv_next_field(&reader->scanner);
            cell = unquoted_cell(reader, field);
        }
        if (field.is_unclosed)
            return ddsl_csv_error(csv, &cell, "this quote is never closed");
        empty &= !*cell.text;
        csv->width += header;
        if (c >= csv->width && *cell.text)
            return ddsl_csv_error(csv, &cell, "this row has more cells than the header's %d%s", csv->width,
                                  csv->separator == ',' ? "; a decimal comma needs quotes" : "");
        if (c < csv->width && !store_cell(reader, first + (size_t)c, cell))
            return false;
    }
    csv->row_count += !empty && !repeats_header(csv);
    return true;
}

/* The only point or comma in a number, or 0. */
static char mark_of_number(const char *text) {
    text += *text == '-' || *text == '+';
    text += strspn(text, csv_digits);
    bool is_mark =
        (*text == '.' || *text == ',') && isdigit((unsigned char)text[1]) && !strpbrk(text + 1, ".,");
    return (char)(is_mark ? *text : 0);
}

/* A comma wins where unambiguous numbers show both marks. */
static void find_decimal_mark(ddsl_csv *csv) {
    for (size_t i = (size_t)csv->width; i < csv->row_count * (size_t)csv->width; i++) {
        char mark = mark_of_number(csv->cells[i].text);
        if (mark && !ddsl_may_group_thousands(csv->cells[i].text) && csv->decimal_mark != ',')
            csv->decimal_mark = mark;
    }
}

static bool read_csv_rows(ddsl_csv *csv, const char *text, const char *keys) {
    csv->text = malloc(strlen(text) + 2);
    csv_reader reader = {.csv = csv, .scanner = {.at = text, .line = 1, .column = 1}, .out = csv->text};
    if (!csv->text)
        return ddsl_csv_error(csv, NULL, "out of memory");
    if (!find_header(csv, &reader.scanner, keys))
        return false;
    reader.scanner.separator = csv->separator;
    for (; *reader.scanner.at; ddsl_csv_skip_line(&reader.scanner))
        if ((csv->row_count == 0 || !ddsl_csv_is_comment(reader.scanner.at)) && !read_csv_row(&reader))
            return false;
    find_decimal_mark(csv);
    return true;
}

bool ddsl_parse_csv(ddsl_csv *csv, const char *path, const char *keys, const char *bytes, size_t size) {
    *csv = (ddsl_csv){.path = path};
    if (size >= 4 && (!memcmp(bytes, "PK\3\4", 4) || !memcmp(bytes, "\xD0\xCF\x11\xE0", 4)))
        return ddsl_csv_error(csv, NULL, "this is a workbook or an archive; save the table as CSV");
    ddsl_decoded decoded = ddsl_decode(bytes, size, 0);
    if (!decoded.text)
        return ddsl_csv_error(csv, NULL, "%s%s", decoded.error,
                              decoded.encoding == DDSL_ENCODING_UNKNOWN ? "; save the table as UTF-8 CSV"
                                                                        : "");
    bool ok = read_csv_rows(csv, decoded.text, keys);
    free(decoded.text);
    return ok;
}

bool ddsl_read_csv(ddsl_csv *csv, const char *path, const char *keys) {
    bool piped = strcmp(path, "-") == 0;
    *csv = (ddsl_csv){.path = piped ? "<stdin>" : path};
    FILE *file = piped ? stdin : fopen(path, "rb");
    size_t size = 0;
    char *bytes = file ? ddsl_read_stream(file, CSV_MAX_BYTES, &size) : NULL;
    bool ok = bytes ? ddsl_parse_csv(csv, csv->path, keys, bytes, size)
                    : ddsl_csv_error(csv, NULL, "cannot read it: %s", strerror(errno));
    if (file && !piped)
        (void)fclose(file);
    free(bytes);
    return ok;
}

void ddsl_free_csv(ddsl_csv *csv) {
    free(csv->cells);
    free(csv->text);
}

bool ddsl_cell_is_missing(const ddsl_csv_cell *cell) {
    static const char *const words[] = {"", "NA", "N/A", "#N/A", "NaN", "NULL", "None", "missing", ".", "-"};
    for (size_t w = 0; w < sizeof words / sizeof *words; w++)
        if (strcasecmp(cell->text, words[w]) == 0)
            return true;
    return false;
}

bool ddsl_csv_number(ddsl_csv *csv, const ddsl_csv_cell *cell, double *number) {
    char mark = mark_of_number(cell->text), text[128], *end;
    char usual = csv->decimal_mark;
    if (!usual)
        usual = csv->separator == ';' ? ',' : '.';
    if (ddsl_may_group_thousands(cell->text) && mark != usual)
        return ddsl_csv_error(
            csv, cell,
            "the '%c' in '%s' could mark decimals or thousands; write '%c' for decimals, and "
            "nothing between thousands",
            mark, cell->text, usual);
    bool fits = (size_t)snprintf(text, sizeof text, "%s", cell->text) < sizeof text;
    if (mark == ',' && fits)
        *strchr(text, ',') = '.';
    *number = strtod(text, &end);
    if (!fits || end == text || *end || !isfinite(*number) || strpbrk(text, "xX"))
        return ddsl_csv_error(
            csv, cell, "expected a finite number, with nothing between thousands, not '%.60s'", cell->text);
    return true;
}
