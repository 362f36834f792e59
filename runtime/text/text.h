/* Text in and out: decoding, CSV, and numbers that read back exactly. The generator links these files too, so
 * they depend on nothing else in the runtime. */
#ifndef DDSL_TEXT_TEXT_H
#define DDSL_TEXT_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* Decoding */

typedef enum {
    DDSL_ENCODING_UNICODE,
    DDSL_ENCODING_WINDOWS_1252,
    DDSL_ENCODING_MIXED, /* UTF-8 with some invalid bytes, as after pasting from a file in Windows-1252 */
    DDSL_ENCODING_UNKNOWN,
} ddsl_encoding;

typedef struct {
    char *text;        /* the caller frees it. NULL if the encoding is unknown or memory ran out. */
    const char *error; /* why `text` is NULL */
    ddsl_encoding encoding;
    size_t first_invalid; /* in mixed text, the offset in `text` of the first invalid byte's replacement */
} ddsl_decoded;

/* Converts UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252, to UTF-8. Line
 * ends become \n, typographic spaces and minus signs become ASCII, common accents are composed with their
 * letters, and invisible characters are dropped. In mixed text an invalid byte becomes `replacement`, or is
 * read as Windows-1252 if that is 0. */
ddsl_decoded ddsl_decode(const char *bytes, size_t size, char replacement);

/* The rest of a stream, which the caller frees. NULL with errno set on failure: EFBIG beyond `limit` bytes.
 */
char *ddsl_read_stream(FILE *file, size_t limit, size_t *size);

/* The CSV tokeniser */

typedef struct {
    const char *at;
    int line, column; /* of `at`, in characters from 1 */
    char separator;
    /* NULL for the quoting of RFC 4180, in which a quote opens only at the start of a field, and a line end
     * outside quotes ends the row. Otherwise the row ends here, and a quote opens anywhere. */
    const char *row_end;
} ddsl_csv_scanner;

/* A field as it is written, with its padding and its quotes. */
typedef struct {
    const char *start, *end;
    int line, column;
    bool is_unclosed; /* a quote in it */
    bool is_last;     /* in its row */
} ddsl_csv_field;

/* Moves past the next field and its separator, but never past the end of the row. */
ddsl_csv_field ddsl_csv_next_field(ddsl_csv_scanner *scanner);
/* Moves to the start of the next line. */
void ddsl_csv_skip_line(ddsl_csv_scanner *scanner);
/* The length of the first row, for a separator that is not known yet. A row goes past a line end only inside
 * quotes that enclose a whole field. */
size_t ddsl_csv_row_length(const char *text);

/* Whether the text starts with a spreadsheet's error value, such as #N/A or #DIV/0!. */
bool ddsl_csv_is_error_value(const char *text);
/* A comment starts with # and is no error value. */
bool ddsl_csv_is_comment(const char *line);
/* Whether a number's one point or comma could also group thousands, as in 1,234 and 12.500. */
bool ddsl_may_group_thousands(const char *text);

/* CSV tables with a header: the points of `eval` and the rows of a sweep. They may have commas, semicolons,
 * tabs or bars, quotes, padding, decimal commas, titles above the header, comments and empty rows. */

typedef struct {
    const char *text;
    int line, column;
} ddsl_csv_cell;

typedef struct {
    const char *path;
    int width;
    size_t row_count;     /* the header is row 0 */
    ddsl_csv_cell *cells; /* row by row. A short row is filled with empty cells. */
    char separator;
    char decimal_mark; /* as shown by a number that cannot group thousands, or 0 */
    char *text;        /* of all the cells */
    char error[512];   /* a whole line, as `file:line:column: error: ...` */
} ddsl_csv;

/* The header is the first row with a cell that equals one of the blank-separated `keys`, in any case. The
 * path `-` is standard input. The table must be freed also after a failure. */
bool ddsl_read_csv(ddsl_csv *csv, const char *path, const char *keys);
bool ddsl_parse_csv(ddsl_csv *csv, const char *path, const char *keys, const char *bytes, size_t size);
void ddsl_free_csv(ddsl_csv *csv);

static inline const ddsl_csv_cell *ddsl_csv_row(const ddsl_csv *csv, size_t row) {
    return csv->cells + row * (size_t)csv->width;
}

/* Empty, or a word for a missing number such as NA. */
bool ddsl_cell_is_missing(const ddsl_csv_cell *cell);
/* Records an error unless the cell is a finite number whose decimal mark is unambiguous. */
bool ddsl_csv_number(ddsl_csv *csv, const ddsl_csv_cell *cell, double *number);
/* Records the error, at the cell unless that is NULL, and returns false. */
bool ddsl_csv_error(ddsl_csv *csv, const ddsl_csv_cell *cell, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Formatting. A failed write shows in ferror(file). */

typedef struct {
    char text[32];
} ddsl_number_text;

/* With the fewest digits, from 15 to 17, that read back exactly. Pass x + 0.0 to turn -0 into 0. */
ddsl_number_text ddsl_format_number(double x);

void ddsl_put(FILE *file, const char *text);
void ddsl_print(FILE *file, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Closes a stream from open_memstream, and returns its text, or NULL when memory ran out. */
char *ddsl_close_text(FILE *file, char **text);

/* NaN is an empty cell, and -0 is 0. With `labels`, x is the index of a label. */
void ddsl_put_csv_number(FILE *file, double x, const char *const *labels);
/* Text that a spreadsheet would take for a formula gets a leading apostrophe. */
void ddsl_put_csv_text(FILE *file, const char *text);

/* NaN is null, -0 is 0, and an infinity is the string "inf" or "-inf". */
void ddsl_put_json_number(FILE *file, double x);
void ddsl_put_json_numbers(FILE *file, const double *x, size_t count);
/* NULL is null. The string is safe inside an HTML script element too. */
void ddsl_put_json_text(FILE *file, const char *text);
void ddsl_put_json_texts(FILE *file, const char *const *texts, int count);

#endif
