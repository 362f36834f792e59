#include "base/base.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *make_room(Text *text, size_t extra) {
    if (!text->chars || text->length + extra >= text->capacity) {
        text->capacity = 2 * text->length + extra + 1;
        char *grown = arena_alloc(text->capacity);
        text->chars = text->chars ? memcpy(grown, text->chars, text->length) : grown;
    }
    char *end = text->chars + text->length;
    text->length += extra;
    text->chars[text->length] = '\0';
    return end;
}

void text_append(Text *text, const char *chars, size_t length) {
    memcpy(make_room(text, length), chars, length);
}

void text_add_list(Text *text, const char *format, va_list arguments) {
    va_list measured;
    va_copy(measured, arguments);
    char brief[512]; /* spares most texts a second pass */
    size_t length = (size_t)vsnprintf(brief, sizeof brief, format, measured);
    va_end(measured);
    if (length < sizeof brief)
        text_append(text, brief, length);
    else
        vsnprintf(make_room(text, length), length + 1, format, arguments);
}

void text_add(Text *text, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    text_add_list(text, format, arguments);
    va_end(arguments);
}

const char *text_string(const Text *text) {
    return text->length ? text->chars : "";
}

const char *format(const char *pattern, ...) {
    Text text = {0};
    va_list arguments;
    va_start(arguments, pattern);
    text_add_list(&text, pattern, arguments);
    va_end(arguments);
    return text_string(&text);
}

const char *format_number(double number) {
    char digits[32];
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits, sizeof digits, "%.*g", precision, number);
        if (strtod(digits, NULL) == number)
            break;
    }
    return format("%s", isnan(number) ? "nan" : digits);
}

const char *join(Strings strings, const char *separator) {
    Text text = {0};
    vec_each (i, strings)
        text_add(&text, "%s%s", i ? separator : "", strings.items[i]);
    return text_string(&text);
}

bool same_string(const char *a, const char *b) {
    return a && b && strcmp(a, b) == 0;
}
