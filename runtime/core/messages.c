/* The errors and warnings of a solver, and the checks that fail a calibration. */
#include "core/core.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Returns the text of the message, after its position and kind. */
__attribute__((format(printf, 5, 0))) static const char *format_message(char *line, size_t size,
                                                                        const char *where, const char *kind,
                                                                        const char *format,
                                                                        va_list arguments) {
    int length = snprintf(line, size, "%s%s%s: ", where ? where : "", where ? ": " : "", kind);
    if (length < 0 || (size_t)length >= size)
        return "";
    (void)vsnprintf(line + length, size - (size_t)length, format, arguments);
    return line + length;
}

ddsl_status ddsl_fail(ddsl_solver *solver, ddsl_status status, const char *where, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    solver->error_text =
        format_message(solver->error, sizeof solver->error, where, "error", format, arguments);
    va_end(arguments);
    return status;
}

ddsl_status ddsl_out_of_memory(ddsl_solver *solver) {
    return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "out of memory");
}

const char *ddsl_error(const ddsl_solver *solver) {
    return solver->error;
}

void ddsl_warn(ddsl_solver *solver, const char *where, const char *format, ...) {
    char line[sizeof solver->error];
    va_list arguments;
    va_start(arguments, format);
    format_message(line, sizeof line, where, "warning", format, arguments);
    va_end(arguments);
    for (int i = 0; i < solver->warning_count; i++)
        if (strcmp(solver->warnings[i], line) == 0)
            return;
    char **warnings = realloc(solver->warnings, ((size_t)solver->warning_count + 1) * sizeof *warnings);
    if (warnings)
        solver->warnings = warnings;
    char *copy = warnings ? strdup(line) : NULL;
    if (copy)
        warnings[solver->warning_count++] = copy;
    else
        solver->lost_warning = true;
}

const char *ddsl_warning(const ddsl_solver *solver, int index) {
    if (index == solver->warning_count && solver->lost_warning)
        return "warning: there was no memory to keep further warnings";
    return index >= 0 && index < solver->warning_count ? solver->warnings[index] : NULL;
}

void ddsl_clear_warnings(ddsl_solver *solver) {
    for (int i = 0; i < solver->warning_count; i++)
        free(solver->warnings[i]);
    free(solver->warnings);
    solver->warnings = NULL;
    solver->warning_count = 0;
    solver->lost_warning = false;
}

void ddsl_setup_error(ddsl_setup *setup, const char *where, const char *format, ...) {
    if (setup->failed)
        return;
    setup->failed = true;
    va_list arguments;
    va_start(arguments, format);
    setup->solver->error_text =
        format_message(setup->solver->error, sizeof setup->solver->error, where, "error", format, arguments);
    va_end(arguments);
}

void ddsl_setup_out_of_memory(ddsl_setup *setup) {
    ddsl_setup_error(setup, NULL, "out of memory for the calibration");
}

void ddsl_require(ddsl_setup *setup, const char *where, bool holds, const char *message, double shown) {
    if (holds)
        return;
    char number[32] = "", period[32] = "";
    if (!isnan(shown))
        (void)snprintf(number, sizeof number, " %.15g", shown);
    if (setup->period > 0)
        (void)snprintf(period, sizeof period, " (in period %d)", setup->period);
    ddsl_setup_error(setup, where, "%s%s%s", message, number, period);
}

int ddsl_whole_number(ddsl_setup *setup, const char *where, const char *what, const char *name, double number,
                      int least, int most) {
    double whole = round(number);
    if (fabs(number - whole) <= 1e-9 && whole >= least && whole <= most)
        return (int)whole;
    ddsl_setup_error(setup, where, "%s%s must be a whole number from %d to %d, but it is %.15g", what, name,
                     least, most, number);
    return least;
}
