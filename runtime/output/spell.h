/* Numbers that read back exactly, and names that stay text. A failed write shows in ferror(file). */
#ifndef DDSL_OUTPUT_SPELL_H
#define DDSL_OUTPUT_SPELL_H

#include <stdio.h>

void ddsl_put(FILE *file, const char *text);
void ddsl_print(FILE *file, const char *format, ...) __attribute__((format(printf, 2, 3)));
/* Closes a stream from open_memstream, and returns its text, or NULL when memory ran out. */
char *ddsl_close_text(FILE *file, char **text);

typedef struct {
    char text[32];
} ddsl_spelling;
ddsl_spelling ddsl_spell_number(double x);

/* NaN is an empty cell. With `labels`, x is a position among them. */
void ddsl_put_csv_number(FILE *file, double x, const char *const *labels);
/* Text that a spreadsheet would take for a formula gets a leading apostrophe. */
void ddsl_put_csv_text(FILE *file, const char *text);

/* NaN is null, and an infinity is the string "inf" or "-inf". */
void ddsl_put_json_number(FILE *file, double x);
void ddsl_put_json_numbers(FILE *file, const double *x, size_t count);
/* Safe inside an HTML script element too. */
void ddsl_put_json_text(FILE *file, const char *text);
void ddsl_put_json_texts(FILE *file, const char *const *texts, int count);

#endif
