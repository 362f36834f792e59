/* Reads a CSV file as people save it: with commas, semicolons, tabs or bars, quotes, padding, decimal commas,
 * titles above the header, comments and empty rows. */
#ifndef DDSL_CLI_SHEET_H
#define DDSL_CLI_SHEET_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    const char *text;
    int line, column;
} ddsl_sheet_cell;

typedef struct {
    const char *path;
    int width;
    size_t row_count;       /* the header is row 0 */
    ddsl_sheet_cell *cells; /* row by row. A short row is filled with empty cells. */
    char separator;
    char decimal_mark; /* the one that its numbers show beyond doubt, or 0 */
    char *text;
    char error[512]; /* a whole line, as `file:line:column: error: ...` */
} ddsl_sheet;

/* The header is the first row with a cell that reads one of the blank-separated `keys`, in any case. The path
 * `-` is standard input. The sheet needs to be freed also after a failure. */
bool ddsl_read_sheet(ddsl_sheet *sheet, const char *path, const char *keys);
bool ddsl_parse_sheet(ddsl_sheet *sheet, const char *path, const char *keys, const unsigned char *bytes,
                      size_t size);
void ddsl_free_sheet(ddsl_sheet *sheet);

static inline const ddsl_sheet_cell *ddsl_sheet_row(const ddsl_sheet *sheet, size_t row) {
    return sheet->cells + row * (size_t)sheet->width;
}

/* Empty, or a word for a missing number such as NA. */
bool ddsl_cell_is_missing(const ddsl_sheet_cell *cell);
bool ddsl_sheet_number(ddsl_sheet *sheet, const ddsl_sheet_cell *cell, double *number);
/* Records the error, at the cell unless that is NULL, and returns false. */
bool ddsl_sheet_fault(ddsl_sheet *sheet, const ddsl_sheet_cell *cell, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
