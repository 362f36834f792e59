/* Writes numbers so that they read back exactly, and names so that they stay text, in CSV and JSON. */
#include "text/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

void ddsl_put(FILE *file, const char *text) {
    (void)fputs(text, file);
}

void ddsl_print(FILE *file, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    (void)vfprintf(file, format, arguments);
    va_end(arguments);
}

char *ddsl_close_text(FILE *file, char **text) {
    bool failed = ferror(file);
    if (fclose(file) == 0 && !failed)
        return *text;
    free(*text);
    return NULL;
}

ddsl_number_text ddsl_format_number(double x) {
    ddsl_number_text number;
    for (int digits = 15; digits <= 17; digits++) {
        (void)snprintf(number.text, sizeof number.text, "%.*g", digits, isnan(x) ? NAN : x);
        if (digits == 17 || strtod(number.text, NULL) == x)
            break;
    }
    return number;
}

void ddsl_put_csv_number(FILE *file, double x, const char *const *labels) {
    if (isnan(x))
        return;
    if (labels)
        ddsl_put_csv_text(file, labels[(int)x]);
    else
        ddsl_put(file, ddsl_format_number(x + 0.0).text);
}

static bool looks_like_formula(const char *text) {
    char *end;
    (void)strtod(text, &end);
    return *text && strchr("=+-@\t\r", *text) && *end;
}

void ddsl_put_csv_text(FILE *file, const char *text) {
    const char *quote = strpbrk(text, ",;\"\r\n\t") ? "\"" : "";
    ddsl_print(file, "%s%s", quote, looks_like_formula(text) ? "'" : "");
    for (const char *at = text; *at; at++)
        ddsl_print(file, "%c%s", *at, *at == '"' ? "\"" : "");
    ddsl_put(file, quote);
}

void ddsl_put_json_number(FILE *file, double x) {
    if (isfinite(x))
        ddsl_put(file, ddsl_format_number(x + 0.0).text);
    else if (isnan(x))
        ddsl_put(file, "null");
    else
        ddsl_put(file, x > 0 ? "\"inf\"" : "\"-inf\"");
}

void ddsl_put_json_numbers(FILE *file, const double *x, size_t count) {
    ddsl_put(file, "[");
    for (size_t i = 0; i < count; i++) {
        ddsl_put(file, i ? ", " : "");
        ddsl_put_json_number(file, x[i]);
    }
    ddsl_put(file, "]");
}

void ddsl_put_json_text(FILE *file, const char *text) {
    if (!text) {
        ddsl_put(file, "null");
        return;
    }
    ddsl_put(file, "\"");
    for (const char *at = text; *at; at++)
        ddsl_print(file, (unsigned char)*at < ' ' || strchr("\"\\<>&", *at) ? "\\u%04x" : "%c", *at);
    ddsl_put(file, "\"");
}

void ddsl_put_json_texts(FILE *file, const char *const *texts, int count) {
    ddsl_put(file, "[");
    for (int i = 0; i < count; i++) {
        ddsl_put(file, i ? ", " : "");
        ddsl_put_json_text(file, texts[i]);
    }
    ddsl_put(file, "]");
}
