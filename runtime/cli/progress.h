/* One line on standard error that shows how far long work has come. */
#ifndef DDSL_CLI_PROGRESS_H
#define DDSL_CLI_PROGRESS_H

#include "core/core.h"

typedef struct {
    double next_time;
    bool shown;
} ddsl_progress_line;

/* Only where standard error is a terminal. */
void ddsl_attach_progress(ddsl_progress_line *line, ddsl_options *options);
/* Before anything else is printed. */
void ddsl_erase_progress(ddsl_progress_line *line);

#endif
