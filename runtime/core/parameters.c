/* Parameters and settings by name: parses the user's overrides, and gives the generated code each value. */
#include "core/core.h"
#include "text/text.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Parsing and setting overrides */

enum { OVERRIDE_MAX_BYTES = 1 << 26 };

typedef struct {
    const char *at;
    const char *error; /* only the first is kept */
    double *entries;
    int count;
} value_reader;

static void skip_value_blanks(value_reader *reader) {
    reader->at += strspn(reader->at, " \t\r\n");
}

static bool accept_in_value(value_reader *reader, char character) {
    skip_value_blanks(reader);
    if (reader->error || *reader->at != character)
        return false;
    reader->at++;
    return true;
}

static void expect_in_value(value_reader *reader, bool holds, const char *error) {
    if (!holds && !reader->error)
        reader->error = error;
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
    /* strtod follows the locale of the program that the solver is linked into. */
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

/* Reads the comma or the closing bracket after an item. A comma may follow the last item too. */
static bool value_list_goes_on(value_reader *reader) {
    bool comma = accept_in_value(reader, ',');
    if (accept_in_value(reader, ']'))
        return false;
    expect_in_value(reader, comma && *reader->at, "a comma or a closing bracket is missing");
    return !reader->error;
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
        expect_in_value(reader, accept_in_value(reader, '['), "each row of a matrix needs its own brackets");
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
    char *copy = strdup(name);
    if (!copy)
        return NULL;
    grown[setup->override_count] = (ddsl_override){.name = copy};
    return &grown[setup->override_count++];
}

static ddsl_status set_plain_text(ddsl_solver *solver, const char *name, const char *value) {
    size_t length = strlen(value);
    value_reader reader = {.at = value};
    ddsl_array array = {0};
    double number = 0;
    if (accept_in_value(&reader, '[')) {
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
    ddsl_override *override = reader.error ? NULL : override_named(solver->setup, name);
    if (!override) {
        free(reader.entries);
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot set %s to '%.60s%s': %s", name, value,
                         length > 60 ? "..." : "", reader.error ? reader.error : "out of memory");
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
    ddsl_decoded plain_name = ddsl_decode(name, strlen(name), 0),
                 plain_value = ddsl_decode(value, strlen(value), 0);
    const char *error = plain_name.text ? plain_value.error : plain_name.error;
    ddsl_status status =
        plain_name.text && plain_value.text
            ? set_plain_text(solver, without_padding(plain_name.text), without_padding(plain_value.text))
            : ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot set %s: %s", name, error);
    free(plain_name.text);
    free(plain_value.text);
    return status;
}

ddsl_status ddsl_unset(ddsl_solver *solver, const char *name) {
    ddsl_decoded plain = ddsl_decode(name, strlen(name), 0);
    if (!plain.text)
        return ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot unset %s: %s", name, plain.error);
    ddsl_setup *setup = solver->setup;
    for (int i = 0; i < setup->override_count; i++)
        if (strcmp(setup->overrides[i].name, without_padding(plain.text)) == 0) {
            free(setup->overrides[i].name);
            free((void *)setup->overrides[i].array.at);
            setup->overrides[i] = setup->overrides[--setup->override_count];
            solver->calibrated = false;
            break;
        }
    free(plain.text);
    return DDSL_OK;
}

ddsl_status ddsl_assign(ddsl_solver *solver, const char *text) {
    const char *equals = strchr(text, '=');
    if (!equals || equals == text)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--set takes NAME=VALUE, not '%s'", text);
    char *name = strndup(text, (size_t)(equals - text));
    ddsl_status status = name ? ddsl_set(solver, name, equals + 1) : ddsl_out_of_memory(solver);
    free(name);
    return status;
}

/* Looking names up for the generated code */

enum { NAME_MAX_COMPARED = 128 };

static bool same_optional_text(const char *a, const char *b) {
    return a == b || (a && b && strcmp(a, b) == 0);
}

static bool is_scoped_name(const char *text, const ddsl_named_value *value) {
    size_t length = value->scope ? strlen(value->scope) : 0;
    return value->scope && strncmp(text, value->scope, length) == 0 && text[length] == '.' &&
           strcmp(text + length + 1, value->name) == 0;
}

/* SCOPE.NAME wins over NAME. */
static const ddsl_override *override_for(const ddsl_setup *setup, const ddsl_named_value *value) {
    const ddsl_override *found = NULL;
    for (int i = 0; i < setup->override_count; i++) {
        if (is_scoped_name(setup->overrides[i].name, value))
            return &setup->overrides[i];
        if (strcmp(setup->overrides[i].name, value->name) == 0)
            found = &setup->overrides[i];
    }
    return found;
}

/* Finds or adds the name. A new one has a last_period of -1. NULL when out of memory. */
static ddsl_known_name *known_name(ddsl_setup *setup, const char *scope, const char *name) {
    for (int tried = 0, i = setup->next_name; tried < setup->name_count; tried++, i++) {
        if (i == setup->name_count)
            i = 0;
        ddsl_known_name *known = &setup->names[i];
        if (same_optional_text(known->value.name, name) && same_optional_text(known->value.scope, scope)) {
            setup->next_name = i + 1;
            return known;
        }
    }
    if (setup->name_count == setup->name_capacity) {
        int capacity = 2 * setup->name_capacity + 16;
        ddsl_known_name *grown = realloc(setup->names, (size_t)capacity * sizeof *grown);
        if (!grown) {
            ddsl_setup_out_of_memory(setup);
            return NULL;
        }
        setup->names = grown;
        setup->name_capacity = capacity;
    }
    ddsl_known_name *known = &setup->names[setup->name_count++];
    *known = (ddsl_known_name){.value = {.scope = scope, .name = name}, .last_period = -1};
    known->override = override_for(setup, &known->value);
    return known;
}

static double overridden_number(ddsl_setup *setup, const ddsl_override *set, double otherwise) {
    if (set->array.size == 0)
        return set->number;
    if (set->array.columns > 1)
        ddsl_setup_error(setup, NULL, "%s is a number, but it was set to a matrix", set->name);
    else if (setup->period >= set->array.size)
        ddsl_setup_error(setup, NULL,
                         "the schedule set for %s is too short: it ends at period %d, and period %d needs it",
                         set->name, set->array.size - 1, setup->period);
    else
        return set->array.at[setup->period];
    return otherwise;
}

double ddsl_number(ddsl_setup *setup, const char *scope, const char *name, double value) {
    ddsl_known_name *known = known_name(setup, scope, name);
    if (!known)
        return value;
    if (known->override)
        value = overridden_number(setup, known->override, value);
    if (known->last_period < 0)
        known->value.number = value;
    else if (value != known->value.number && !(isnan(value) && isnan(known->value.number)))
        known->value.varies = true;
    known->last_period = setup->period;
    return value;
}

static const char *shape_in_words(ddsl_array array) {
    return array.size == 0 ? "a number" : (array.columns == 1 ? "a list" : "a matrix");
}

ddsl_array ddsl_list(ddsl_setup *setup, const char *scope, const char *name, int size, int columns,
                     const double *entries) {
    ddsl_known_name *known = name ? known_name(setup, scope, name) : NULL;
    if (!known)
        return ddsl_intern_array(setup, NULL, size, columns, entries);
    ddsl_array array = {.size = size, .columns = columns, .at = entries};
    if (known->override) {
        ddsl_array set = known->override->array;
        /* An array of one entry is both a list and a matrix. */
        bool either = (size == 1 && columns == 1) || (set.size == 1 && set.columns == 1);
        if (set.size == 0 || (!either && (set.columns == 1) != (columns == 1)))
            ddsl_setup_error(setup, NULL, "%s is %s, but it was set to %s", known->override->name,
                             shape_in_words(array), shape_in_words(set));
        else
            array = set;
    }
    if (known->last_period >= 0 && ddsl_same_array(array, known->value.array)) {
        array = known->value.array;
    } else {
        array = ddsl_intern_array(setup, NULL, array.size, array.columns, array.at);
        if (known->last_period < 0)
            known->value.array = array;
        else
            known->value.varies = true;
    }
    known->last_period = setup->period;
    return array;
}

void ddsl_check_schedules_constant(ddsl_setup *setup) {
    for (int i = 0; i < setup->name_count; i++) {
        const ddsl_known_name *known = &setup->names[i];
        if (!known->override || known->value.array.at || known->last_period != setup->period)
            continue;
        ddsl_array schedule = known->override->array;
        for (int t = setup->period + 1; t < schedule.size; t++)
            if (schedule.at[t] != schedule.at[setup->period])
                ddsl_setup_error(
                    setup, NULL,
                    "the schedule set for %s changes in period %d, but period %d repeats for ever",
                    known->override->name, t, setup->period);
    }
}

/* The Damerau-Levenshtein distance, in its restricted form. A change of case costs nothing. */
static int name_edit_distance(const char *a, const char *b) {
    int rows[3][NAME_MAX_COMPARED + 1] = {{0}}, a_length = (int)strlen(a), b_length = (int)strlen(b);
    if (b_length > NAME_MAX_COMPARED)
        return NAME_MAX_COMPARED;
    for (int i = 0; i <= a_length; i++) {
        int *row = rows[i % 3];
        const int *last = rows[(i + 2) % 3], *earlier = rows[(i + 1) % 3];
        for (int j = 0; j <= b_length; j++) {
            if (i == 0 || j == 0) {
                row[j] = i + j;
                continue;
            }
            int best = last[j - 1] + (tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]));
            int gap = 1 + (last[j] < row[j - 1] ? last[j] : row[j - 1]);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] && earlier[j - 2] + 1 < best)
                best = earlier[j - 2] + 1;
            row[j] = gap < best ? gap : best;
        }
    }
    return rows[a_length % 3][b_length];
}

static void report_unknown_name(ddsl_setup *setup, const char *unknown) {
    const char *dot = strrchr(unknown, '.'), *bare = dot ? dot + 1 : unknown;
    char nearest[2 * NAME_MAX_COMPARED] = "", all[512] = "";
    int least = NAME_MAX_COMPARED;
    for (int i = 0; i < setup->name_count; i++) {
        const ddsl_named_value *value = &setup->names[i].value;
        char full[sizeof nearest];
        (void)snprintf(full, sizeof full, "%s%s%s", value->scope ? value->scope : "", value->scope ? "." : "",
                       value->name);
        int distance = name_edit_distance(bare, value->name);
        if (3 * distance <= (int)strlen(bare) + 1) {
            distance += dot ? name_edit_distance(unknown, full) : 0;
            if (distance < least)
                (void)snprintf(nearest, sizeof nearest, "%s", dot ? full : value->name);
            least = distance < least ? distance : least;
        }
        size_t used = strlen(all);
        if (snprintf(all + used, sizeof all - used, "%s%s", i ? ", " : "", full) >= (int)(sizeof all - used))
            memcpy(all + sizeof all - sizeof "...", "...", sizeof "...");
    }
    if (*nearest)
        ddsl_setup_error(setup, NULL, "the model has no parameter or setting '%s'; did you mean '%s'?",
                         unknown, nearest);
    else
        ddsl_setup_error(setup, NULL, "the model has no parameter or setting '%s'; it has %s", unknown,
                         *all ? all : "none");
}

void ddsl_check_overrides_used(ddsl_setup *setup) {
    for (int i = 0; i < setup->override_count && !setup->failed; i++) {
        const char *name = setup->overrides[i].name;
        bool used = false;
        for (int j = 0; j < setup->name_count && !used; j++)
            used =
                strcmp(name, setup->names[j].value.name) == 0 || is_scoped_name(name, &setup->names[j].value);
        if (!used)
            report_unknown_name(setup, name);
    }
}
