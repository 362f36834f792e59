/* Gives a model its parameters and settings by name, and finds those that were set in vain. */
#include "core/core.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

/* A new name has no last period. NULL when out of memory. */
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
        ddsl_refuse(setup, NULL, "%s is a number, but it was set to a matrix", set->name);
    else if (setup->period >= set->array.size)
        ddsl_refuse(setup, NULL,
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
        return ddsl_keep(setup, NULL, size, columns, entries);
    ddsl_array array = {.size = size, .columns = columns, .at = entries};
    if (known->override) {
        ddsl_array set = known->override->array;
        /* An array of one entry is both a list and a matrix. */
        bool either = (size == 1 && columns == 1) || (set.size == 1 && set.columns == 1);
        if (set.size == 0 || (!either && (set.columns == 1) != (columns == 1)))
            ddsl_refuse(setup, NULL, "%s is %s, but it was set to %s", known->override->name,
                        shape_in_words(array), shape_in_words(set));
        else
            array = set;
    }
    if (known->last_period >= 0 && ddsl_same_array(array, known->value.array)) {
        array = known->value.array;
    } else {
        array = ddsl_keep(setup, NULL, array.size, array.columns, array.at);
        if (known->last_period < 0)
            known->value.array = array;
        else
            known->value.varies = true;
    }
    known->last_period = setup->period;
    return array;
}

void ddsl_check_schedules_settle(ddsl_setup *setup) {
    for (int i = 0; i < setup->name_count; i++) {
        const ddsl_known_name *known = &setup->names[i];
        if (!known->override || known->value.array.at || known->last_period != setup->period)
            continue;
        ddsl_array schedule = known->override->array;
        for (int t = setup->period + 1; t < schedule.size; t++)
            if (schedule.at[t] != schedule.at[setup->period])
                ddsl_refuse(setup, NULL,
                            "the schedule set for %s changes in period %d, but period %d repeats for ever",
                            known->override->name, t, setup->period);
    }
}

/* Letters to add, drop, change or swap, where case is free. */
static int misspelling_distance(const char *a, const char *b) {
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
        int distance = misspelling_distance(bare, value->name);
        if (3 * distance <= (int)strlen(bare) + 1) {
            distance += dot ? misspelling_distance(unknown, full) : 0;
            if (distance < least)
                (void)snprintf(nearest, sizeof nearest, "%s", dot ? full : value->name);
            least = distance < least ? distance : least;
        }
        size_t used = strlen(all);
        if (snprintf(all + used, sizeof all - used, "%s%s", i ? ", " : "", full) >= (int)(sizeof all - used))
            memcpy(all + sizeof all - sizeof "...", "...", sizeof "...");
    }
    if (*nearest)
        ddsl_refuse(setup, NULL, "the model has no parameter or setting '%s'; did you mean '%s'?", unknown,
                    nearest);
    else
        ddsl_refuse(setup, NULL, "the model has no parameter or setting '%s'; it has %s", unknown,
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
