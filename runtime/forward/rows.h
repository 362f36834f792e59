/* A growing table of numbers, row by row. */
#ifndef DDSL_FORWARD_ROWS_H
#define DDSL_FORWARD_ROWS_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    size_t count, capacity; /* rows, and numbers */
    int width;
    double *at;
} ddsl_rows;

/* An atom is some mass at one point: a row with these, and then a stage's arrival fields. */
enum { DDSL_ATOM_MASS, DDSL_ATOM_ORIGIN, DDSL_ATOM_FIELDS };

/* Room for n more rows, or NULL when out of memory. An empty table may change its width. */
double *ddsl_add_rows(ddsl_rows *rows, int width, size_t n);
bool ddsl_append_rows(ddsl_rows *rows, const ddsl_rows *more);
/* Frees a list of tables, which may be NULL, and the list itself. */
void ddsl_free_row_lists(ddsl_rows *lists, int count);

static inline double *ddsl_row(const ddsl_rows *rows, size_t i) {
    return rows->at + i * (size_t)rows->width;
}

#endif
