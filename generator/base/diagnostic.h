/* Source positions, and the one place that reports faults. */
#ifndef BASE_DIAGNOSTIC_H
#define BASE_DIAGNOSTIC_H

#include "base/text.h"

#include <stdio.h>

typedef struct {
    const char *path; /* as the user would type it */
    const char *text; /* the whole file, as UTF-8 */
} Source;

/* Lines and columns count from 1, and columns count characters. A zeroed Pos is "nowhere". */
typedef struct {
    const Source *source;
    int line, column;
} Pos;

/* Each prints `file:line:column: kind: message`, the source line and a caret. A repeat is dropped. */
void error_at(Pos pos, const char *format, ...) PRINTF_LIKE(2);
void warning_at(Pos pos, const char *format, ...) PRINTF_LIKE(2);
void note_at(Pos pos, const char *format, ...) PRINTF_LIKE(2);

/* Starts a run. Under `strict`, warnings count as errors. */
void diagnostics_begin(FILE *stream, bool strict);
int error_count(void);

#endif
