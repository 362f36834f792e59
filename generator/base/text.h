/* Strings and string builders in the arena. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include "base/vec.h"

#include <stdarg.h>
#include <stdbool.h>

#define PRINTF_LIKE(at) __attribute__((format(printf, at, (at) + 1)))

typedef VEC(const char *) Strings;

/* A zeroed Text is empty. */
typedef struct {
    char *chars;
    size_t length, capacity;
} Text;

void text_append(Text *text, const char *chars, size_t length);
void text_add(Text *text, const char *format, ...) PRINTF_LIKE(2);
void text_add_list(Text *text, const char *format, va_list arguments);
const char *text_string(const Text *text);

const char *format(const char *pattern, ...) PRINTF_LIKE(1);
/* The shortest spelling that reads back exactly. */
const char *format_number(double number);
const char *join(Strings strings, const char *separator);
/* False when either is NULL. */
bool same_string(const char *a, const char *b);

#endif
