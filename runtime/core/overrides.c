/* Reads the values that the user sets. */
#include "core/core.h"
#include "core/decode.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OVERRIDE_MAX_BYTES = 1 << 26 };

typedef struct {
    const char *at;
    const char *problem; /* the first */
    double *entries;
    int count;
} value_reader;

static void skip_value_blanks(value_reader *reader) {
    reader->at += strspn(reader->at, " \t\r\n");
}

static bool take_value_mark(value_reader *reader, char mark) {
    skip_value_blanks(reader);
    if (reader->problem || *reader->at != mark)
        return false;
    reader->at++;
    return true;
}

static void expect_in_value(value_reader *reader, bool holds, const char *problem) {
    if (!holds && !reader->problem)
        reader->problem = problem;
}

static bool read_spacing_word(const char *word, double *spacing) {
    static const struct {
        const char *word;
        double spacing;
    } words[] = {{"even", 1},  {"linear", 1}, {"uniform", 1},  {"quadratic", 2},
                 {"cubic", 3}, {"log", 0},    {"geometric", 0}};
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (strcmp(word, words[i].word) == 0) {
            *spacing = words[i].spacing;
            return true;
        }
    return false;
}

static bool read_decimal(char *word, double *number) {
    /* strtod follows the locale of the program that holds the solver. */
    char half[8], *point = strchr(word, '.'), *end;
    if (point && snprintf(half, sizeof half, "%.1f", 0.5) == 3)
        *point = half[1];
    errno = 0;
    *number = strtod(word, &end);
    return end != word && *end == '\0' && !isnan(*number) && !(errno == ERANGE && isinf(*number));
}

static double read_value_number(value_reader *reader, bool is_spacing) {
    char word[128] = "";
    double number = 0;
    skip_value_blanks(reader);
    size_t length = strcspn(reader->at, " \t\r\n,[]");
    if (length < sizeof word)
        memcpy(word, reader->at, length);
    reader->at += length;
    expect_in_value(reader, (is_spacing && read_spacing_word(word, &number)) || read_decimal(word, &number),
                    is_spacing
                        ? "write a power, or even, quadratic, cubic or geometric"
                        : "write a number, a list such as [1, 2] or a matrix such as [[1, 2], [3, 4]]");
    return number;
}

/* A comma may follow the last item. */
static bool value_list_goes_on(value_reader *reader) {
    bool comma = take_value_mark(reader, ',');
    if (take_value_mark(reader, ']'))
        return false;
    expect_in_value(reader, comma && *reader->at, "a comma or a closing bracket is missing");
    return !reader->problem;
}

/* Starts after the opening bracket, and returns the length. */
static int read_value_row(value_reader *reader) {
    int start = reader->count;
    do
        reader->entries[reader->count++] = read_value_number(reader, false);
    while (value_list_goes_on(reader));
    return reader->count - start;
}

static ddsl_array read_value_array(value_reader *reader) {
    ddsl_array array = {.columns = 1, .at = reader->entries};
    skip_value_blanks(reader);
    if (*reader->at != '[') {
        array.size = read_value_row(reader);
        return array;
    }
    do {
        expect_in_value(reader, take_value_mark(reader, '['), "each row of a matrix needs its own brackets");
        int columns = read_value_row(reader);
        expect_in_value(reader, array.size == 0 || columns == array.columns, "its rows differ in length");
        array.columns = columns;
        array.size++;
    } while (value_list_goes_on(reader));
    return array;
}

static bool names_a_spacing(const char *name) {
    size_t length = strlen(name), ending = strlen("spacing");
    return length >= ending && strcmp(name + length - ending, "spacing") == 0;
}

/* The name's override, or a new one. NULL when out of memory. */
static ddsl_override *override_named(ddsl_setup *setup, const char *name) {
    for (int i = 0; i < setup->override_count; i++)
        if (strcmp(setup->overrides[i].name, name) == 0)
            return &setup->overrides[i];
    ddsl_override *grown = realloc(setup->overrides, ((size_t)setup->override_count + 1) * sizeof *grown);
    if (!grown)
        return NULL;
    setup->overrides = grown;
    char *copy = malloc(strlen(name) + 1);
    if (!copy)
        return NULL;
    grown[setup->override_count] = (ddsl_override){.name = memcpy(copy, name, strlen(name) + 1)};
    return &grown[setup->override_count++];
}

static ddsl_status set_plain_text(ddsl_solver *solver, const char *name, const char *value) {
    size_t length = strlen(value);
    value_reader reader = {.at = value};
    ddsl_array array = {0};
    double number = 0;
    if (take_value_mark(&reader, '[')) {
        reader.entries = malloc((length / 2 + 2) * sizeof *reader.entries);
        if (!reader.entries)
            return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "out of memory for the value of %s", name);
        array = read_value_array(&reader);
    } else {
        number = read_value_number(&reader, names_a_spacing(name));
    }
    skip_value_blanks(&reader);
    expect_in_value(&reader, *reader.at == '\0',
                    "write one value, with a point for decimals and brackets around a list");
    ddsl_override *override = reader.problem ? NULL : override_named(solver->setup, name);
    if (!override) {
        free(reader.entries);
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot set %s to '%.60s%s': %s", name, value,
                         length > 60 ? "..." : "", reader.problem ? reader.problem : "out of memory");
    }
    free((void *) override->array.at);
    override->number = number;
    override->array = array;
    solver->calibrated = false;
    return DDSL_OK;
}

static char *without_padding(char *text) {
    for (size_t end = strlen(text); end > 0 && text[end - 1] == ' '; end--)
        text[end - 1] = '\0';
    return text + strspn(text, " ");
}

ddsl_status ddsl_set(ddsl_solver *solver, const char *name, const char *value) {
    if (strlen(value) > OVERRIDE_MAX_BYTES)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "the value for %s is longer than %d MB", name,
                         OVERRIDE_MAX_BYTES >> 20);
    const char *problem = "";
    char *plain_name = ddsl_decode_text((const unsigned char *)name, strlen(name), &problem);
    char *plain_value = ddsl_decode_text((const unsigned char *)value, strlen(value), &problem);
    ddsl_status status =
        plain_name && plain_value
            ? set_plain_text(solver, without_padding(plain_name), without_padding(plain_value))
            : ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot set %s: %s", name, problem);
    free(plain_name);
    free(plain_value);
    return status;
}

ddsl_status ddsl_unset(ddsl_solver *solver, const char *name) {
    const char *problem = "";
    char *plain = ddsl_decode_text((const unsigned char *)name, strlen(name), &problem);
    if (!plain)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot unset %s: %s", name, problem);
    ddsl_setup *setup = solver->setup;
    for (int i = 0; i < setup->override_count; i++)
        if (strcmp(setup->overrides[i].name, without_padding(plain)) == 0) {
            free(setup->overrides[i].name);
            free((void *)setup->overrides[i].array.at);
            setup->overrides[i] = setup->overrides[--setup->override_count];
            solver->calibrated = false;
            break;
        }
    free(plain);
    return DDSL_OK;
}

ddsl_status ddsl_assign(ddsl_solver *solver, const char *text) {
    const char *equals = strchr(text, '=');
    if (!equals || equals == text)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--set takes NAME=VALUE, not '%s'", text);
    char *name = strndup(text, (size_t)(equals - text));
    ddsl_status status = name ? ddsl_set(solver, name, equals + 1) : ddsl_lacks_memory(solver);
    free(name);
    return status;
}
