#include "forward/rows.h"

#include <stdlib.h>
#include <string.h>

double *ddsl_add_rows(ddsl_rows *rows, int width, size_t n) {
    size_t needed = (rows->count + n) * (size_t)width;
    if (needed > rows->capacity || !rows->at) {
        size_t capacity = needed + needed / 2 + 64;
        double *at = realloc(rows->at, sizeof(double) * capacity);
        if (!at)
            return NULL;
        rows->at = at;
        rows->capacity = capacity;
    }
    rows->width = width;
    rows->count += n;
    return ddsl_row(rows, rows->count - n);
}

bool ddsl_append_rows(ddsl_rows *rows, const ddsl_rows *more) {
    if (more->count == 0)
        return true;
    double *room = ddsl_add_rows(rows, more->width, more->count);
    if (room)
        memcpy(room, more->at, sizeof(double) * more->count * (size_t)more->width);
    return room != NULL;
}

void ddsl_free_row_lists(ddsl_rows *lists, int count) {
    for (int i = 0; lists && i < count; i++)
        free(lists[i].at);
    free(lists);
}
