#include "cli/sheet.h"

#include "core/decode.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { SHEET_MAX_BYTES = 1 << 28, SHEET_MAX_CELLS = 1 << 26 };
static const char sheet_digits[] = "0123456789";

typedef struct {
    const char *at;
    char *out; /* where the cells' text goes */
    int line, column;
} sheet_cursor;

bool ddsl_sheet_fault(ddsl_sheet *sheet, const ddsl_sheet_cell *cell, const char *format, ...) {
    int used = cell ? snprintf(sheet->error, sizeof sheet->error, "%.250s:%d:%d: error: ", sheet->path,
                               cell->line, cell->column)
                    : snprintf(sheet->error, sizeof sheet->error, "%.250s: error: ", sheet->path);
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(sheet->error + used, sizeof sheet->error - (size_t)used, format, arguments);
    va_end(arguments);
    for (char *at = sheet->error; *at; at++)
        *at = (char)(iscntrl((unsigned char)*at) ? ' ' : *at);
    return false;
}

static char take_byte(sheet_cursor *cursor) {
    char c = *cursor->at++;
    cursor->line += c == '\n';
    cursor->column = c == '\n' ? 1 : cursor->column + ((c & 0xC0) != 0x80);
    return c;
}

static void skip_line(sheet_cursor *cursor) {
    while (*cursor->at && take_byte(cursor) != '\n')
        continue;
}

static const char sheet_padding[] = " \"";

/* What follows the key that the cell starts with, if nothing else is in the cell. Otherwise NULL. */
static const char *after_key(const char *cell, const char *keys) {
    for (size_t length; *keys; keys += length + (keys[length] == ' ')) {
        length = strcspn(keys, " ");
        if (strncasecmp(cell, keys, length) != 0)
            continue;
        const char *after = cell + length + strspn(cell + length, sheet_padding);
        if (strchr(",;\t|\n", *after))
            return after;
    }
    return NULL;
}

/* Moves to the header's line, and finds the separator beside a key. A key that is alone on its line may be a
 * title, so it heads a table of one column only where there is no other header. */
static bool find_header(ddsl_sheet *sheet, sheet_cursor *cursor, const char *keys) {
    sheet_cursor alone = {0};
    for (; *cursor->at; skip_line(cursor)) {
        char before = 0;
        for (const char *cell = cursor->at;; before = *cell++) {
            cell += strspn(cell, sheet_padding);
            const char *after = after_key(cell, keys);
            if (after && (sheet->separator = (char)(!*after || *after == '\n' ? before : *after)))
                return true;
            if (after && !alone.at)
                alone = *cursor;
            cell += strcspn(cell, ",;\t|\n");
            if (!*cell || *cell == '\n')
                break;
        }
    }
    if (!alone.at)
        return ddsl_sheet_fault(
            sheet, &(ddsl_sheet_cell){"", 1, 1},
            "no header: a row must name the columns, %s'%.200s' among them, with commas, semicolons "
            "or tabs in between",
            strchr(keys, ' ') ? "one of " : "", keys);
    *cursor = alone;
    sheet->separator = '\t';
    return true;
}

/* Stops at the separator or the line's end. */
static bool read_cell(ddsl_sheet *sheet, sheet_cursor *cursor, ddsl_sheet_cell *cell) {
    while (*cursor->at == ' ' || (*cursor->at == '\t' && sheet->separator != '\t'))
        take_byte(cursor);
    char *start = cursor->out;
    *cell = (ddsl_sheet_cell){start, cursor->line, cursor->column};
    if (*cursor->at == '"') {
        take_byte(cursor);
        for (char c; (c = *cursor->at) != '"' || cursor->at[1] == '"'; *cursor->out++ = take_byte(cursor)) {
            if (!c)
                return ddsl_sheet_fault(sheet, cell, "this quote is never closed");
            if (c == '"')
                take_byte(cursor);
        }
        take_byte(cursor);
    }
    while (*cursor->at && *cursor->at != '\n' && *cursor->at != sheet->separator)
        *cursor->out++ = take_byte(cursor);
    while (cursor->out > start && isspace((unsigned char)cursor->out[-1]))
        cursor->out--;
    *cursor->out++ = '\0';
    cell->text += strspn(start, " \t");
    /* The apostrophe that keeps text from being a formula. */
    cell->text += cell->text[0] == '\'' && cell->text[1] && strchr("=+-@", cell->text[1]);
    return true;
}

static bool store_cell(ddsl_sheet *sheet, size_t *capacity, size_t position, ddsl_sheet_cell cell) {
    if (position >= SHEET_MAX_CELLS)
        return ddsl_sheet_fault(sheet, &cell, "the table has more than %d cells", SHEET_MAX_CELLS);
    if (position >= *capacity) {
        *capacity = 2 * position + 64;
        ddsl_sheet_cell *cells = realloc(sheet->cells, sizeof cell * *capacity);
        if (!cells)
            return ddsl_sheet_fault(sheet, NULL, "out of memory");
        sheet->cells = cells;
    }
    sheet->cells[position] = cell;
    return true;
}

static bool repeats_header(const ddsl_sheet *sheet) {
    for (int c = 0; c < sheet->width; c++)
        if (strcmp(ddsl_sheet_row(sheet, sheet->row_count)[c].text, sheet->cells[c].text) != 0)
            return false;
    return sheet->row_count > 0;
}

static bool read_row(ddsl_sheet *sheet, sheet_cursor *cursor, size_t *capacity) {
    size_t first = sheet->row_count * (size_t)sheet->width;
    bool header = sheet->row_count == 0, empty = true, more = true;
    for (int c = 0; more || c < sheet->width; c++) {
        ddsl_sheet_cell cell = {"", cursor->line, cursor->column};
        if (more && !read_cell(sheet, cursor, &cell))
            return false;
        more = more && *cursor->at == sheet->separator;
        if (more)
            take_byte(cursor);
        empty &= !*cell.text;
        sheet->width += header;
        if (c >= sheet->width && *cell.text)
            return ddsl_sheet_fault(sheet, &cell, "this row has more cells than the header's %d%s",
                                    sheet->width,
                                    sheet->separator == ',' ? "; a decimal comma needs quotes" : "");
        if (c < sheet->width && !store_cell(sheet, capacity, first + (size_t)c, cell))
            return false;
    }
    sheet->row_count += !empty && !repeats_header(sheet);
    return true;
}

/* A spreadsheet's error, such as #N/A or #REF!, starts a row of data. */
static bool starts_comment(const char *line) {
    size_t length = *line == '#' ? strspn(line + 1, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0/") : 0;
    bool is_error = length > 1 && (line[length + 1] == '!' || line[length + 1] == '?' || line[2] == '/' ||
                                   (length == 2 && strncmp(line, "#NV", 3) == 0));
    return *line == '#' && !is_error;
}

/* The one mark in a number, or 0. It is in doubt where it could also group thousands, as in 1,234. */
static char mark_of_number(const char *text, bool *in_doubt) {
    text += *text == '-' || *text == '+';
    size_t whole = strspn(text, sheet_digits);
    char mark = text[whole];
    *in_doubt = false;
    if ((mark != '.' && mark != ',') || strpbrk(text + whole + 1, ".,") ||
        !isdigit((unsigned char)text[whole + 1]))
        return 0;
    *in_doubt = whole >= 1 && whole <= 3 && *text != '0' && strspn(text + whole + 1, sheet_digits) == 3 &&
                !text[whole + 4];
    return mark;
}

static void find_decimal_mark(ddsl_sheet *sheet) {
    for (size_t i = (size_t)sheet->width; i < sheet->row_count * (size_t)sheet->width; i++) {
        bool in_doubt;
        char mark = mark_of_number(sheet->cells[i].text, &in_doubt);
        if (mark && !in_doubt && sheet->decimal_mark != ',')
            sheet->decimal_mark = mark;
    }
}

bool ddsl_parse_sheet(ddsl_sheet *sheet, const char *path, const char *keys, const unsigned char *bytes,
                      size_t size) {
    *sheet = (ddsl_sheet){.path = path};
    const char *problem = "out of memory";
    char *source = ddsl_decode_text(bytes, size, &problem);
    sheet->text = source ? malloc(strlen(source) + 2) : NULL;
    sheet_cursor cursor = {source, sheet->text, 1, 1};
    size_t capacity = 0;
    bool sound =
        sheet->text ? find_header(sheet, &cursor, keys) : ddsl_sheet_fault(sheet, NULL, "%s", problem);
    for (; sound && source && *cursor.at; skip_line(&cursor))
        if (sheet->row_count == 0 || !starts_comment(cursor.at))
            sound = read_row(sheet, &cursor, &capacity);
    free(source);
    if (sound)
        find_decimal_mark(sheet);
    return sound;
}

bool ddsl_read_sheet(ddsl_sheet *sheet, const char *path, const char *keys) {
    bool piped = strcmp(path, "-") == 0;
    *sheet = (ddsl_sheet){.path = piped ? "<stdin>" : path};
    FILE *file = piped ? stdin : fopen(path, "rb");
    if (!file)
        return ddsl_sheet_fault(sheet, NULL, "cannot read it: %s", strerror(errno));
    unsigned char *bytes = NULL;
    size_t size = 0;
    int problem = 0;
    for (size_t capacity = 1 << 16; !problem && !feof(file); capacity *= 2) {
        unsigned char *grown = capacity <= SHEET_MAX_BYTES ? realloc(bytes, capacity) : NULL;
        if (!grown) {
            problem = capacity <= SHEET_MAX_BYTES ? ENOMEM : EFBIG;
            break;
        }
        bytes = grown;
        size += fread(bytes + size, 1, capacity - size, file);
        problem = ferror(file) ? errno : 0;
    }
    if (!piped)
        (void)fclose(file);
    bool sound = problem ? ddsl_sheet_fault(sheet, NULL, "cannot read it: %s", strerror(problem))
                         : ddsl_parse_sheet(sheet, sheet->path, keys, bytes, size);
    free(bytes);
    return sound;
}

void ddsl_free_sheet(ddsl_sheet *sheet) {
    free(sheet->cells);
    free(sheet->text);
}

bool ddsl_cell_is_missing(const ddsl_sheet_cell *cell) {
    static const char *const words[] = {"", "NA", "N/A", "#N/A", "NaN", "NULL", "None", "missing", ".", "-"};
    for (size_t w = 0; w < sizeof words / sizeof *words; w++)
        if (strcasecmp(cell->text, words[w]) == 0)
            return true;
    return false;
}

bool ddsl_sheet_number(ddsl_sheet *sheet, const ddsl_sheet_cell *cell, double *number) {
    bool in_doubt;
    char mark = mark_of_number(cell->text, &in_doubt), text[128], *end;
    char usual = sheet->decimal_mark;
    if (!usual)
        usual = sheet->separator == ';' ? ',' : '.';
    if (in_doubt && mark != usual)
        return ddsl_sheet_fault(
            sheet, cell,
            "the '%c' in '%s' could mark decimals or thousands; write '%c' for decimals, and "
            "nothing between thousands",
            mark, cell->text, usual);
    bool fits = (size_t)snprintf(text, sizeof text, "%s", cell->text) < sizeof text;
    if (mark == ',' && fits)
        *strchr(text, ',') = '.';
    *number = strtod(text, &end);
    if (!fits || end == text || *end || !isfinite(*number) || strpbrk(text, "xX"))
        return ddsl_sheet_fault(
            sheet, cell, "expected a finite number, with nothing between thousands, not '%.60s'", cell->text);
    return true;
}
