#include "cli/progress.h"

#include "output/spell.h"

#include <unistd.h>

static void draw_progress(void *context, const char *what, double fraction) {
    ddsl_progress_line *line = context;
    double now = ddsl_seconds_now();
    if (now < line->next_time)
        return;
    line->next_time = now + 0.1;
    line->shown = true;
    ddsl_print(stderr, "\r%-40.40s %3.0f%%", what, 100 * fmin(fmax(fraction, 0), 1));
}

void ddsl_attach_progress(ddsl_progress_line *line, ddsl_options *options) {
    *line = (ddsl_progress_line){.next_time = ddsl_seconds_now() + 0.3};
    if (isatty(STDERR_FILENO)) {
        options->progress = draw_progress;
        options->context = line;
    }
}

void ddsl_erase_progress(ddsl_progress_line *line) {
    if (line->shown)
        ddsl_print(stderr, "\r%45s\r", "");
    line->shown = false;
}
