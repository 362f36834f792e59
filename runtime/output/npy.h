/* The header of NumPy's .npy format. The data follow it row by row, in this machine's byte order. */
#ifndef DDSL_OUTPUT_NPY_H
#define DDSL_OUTPUT_NPY_H

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

/* Without fields the entries are doubles. With them each is a record of 8-byte members. */
typedef struct {
    int rank;
    const int64_t *shape;
    int field_count;
    int integer_count; /* the first fields are integers, and the rest are doubles */
    const char *const *fields;
} ddsl_npy_layout;

/* Its length does not depend on the sizes in `shape`, so it can be written again once they are known. False
 * when out of memory. */
bool ddsl_put_npy_header(FILE *file, ddsl_npy_layout layout);

#endif
