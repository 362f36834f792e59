/* Reading whole files, and replacing them atomically. A function that fails has reported why. */
#ifndef DRIVER_FILES_H
#define DRIVER_FILES_H

#include "base/base.h"

#include <stdio.h>

/* Reports "cannot ACTION 'PATH'" with the reason in errno, and returns false. */
bool system_error(const char *action, const char *path);

/* Appends the rest of the stream. This one reports nothing. */
bool read_stream(FILE *stream, Text *text);
bool read_file(const char *path, Text *text);
bool same_file(const char *a, const char *b);

/* A new version of a file. It is written to `path`, and takes the target's place only when it is whole.
 * There is one draft at a time, and an interrupt removes it. */
typedef struct {
    const char *path, *target;
} Draft;

bool draft_begin(Draft *draft, const char *target);
/* Puts the draft in place if it is `whole`, or else removes it. True when it is in place. */
bool draft_end(const Draft *draft, bool whole);

/* A NULL path is the standard output. */
bool write_text(const char *path, const char *text);

#endif
