/* String builders, interned names and lists of strings. */
#include "base/base.h"

#include "text/text.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char *extend(Text *text, size_t extra) {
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
    memcpy(extend(text, length), chars, length);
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
        vsnprintf(extend(text, length), length + 1, format, arguments);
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
    return format("%s", ddsl_format_number(number).text);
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

enum { MOST_LISTED = 60 };

static struct {
    const char **slots;
    size_t count, capacity;
    unsigned generation;
} interned;

/* FNV-1a, with linear probing. */
static const char **slot_of(const char *name) {
    uint32_t hash = 2166136261U;
    for (const char *at = name; *at; at++)
        hash = (hash ^ (unsigned char)*at) * 16777619U;
    size_t slot = hash % interned.capacity;
    while (interned.slots[slot] && strcmp(interned.slots[slot], name) != 0)
        slot = (slot + 1) % interned.capacity;
    return &interned.slots[slot];
}

const char *intern_name(const char *name) {
    if (interned.generation != arena_generation())
        interned.count = interned.capacity = 0;
    interned.generation = arena_generation();
    if (2 * interned.count >= interned.capacity) {
        const char **old = interned.slots;
        size_t old_capacity = interned.capacity;
        interned.capacity = 2 * old_capacity + 1021;
        interned.slots = NEW_ARRAY(const char *, interned.capacity);
        for (size_t i = 0; i < old_capacity; i++)
            if (old[i])
                *slot_of(old[i]) = old[i];
    }
    const char **slot = slot_of(name);
    if (!*slot) {
        *slot = arena_copy(name, strlen(name) + 1);
        interned.count++;
    }
    return *slot;
}

bool starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool ends_with(const char *text, const char *suffix) {
    return strlen(text) >= strlen(suffix) && strcmp(text + strlen(text) - strlen(suffix), suffix) == 0;
}

Strings words(const char *text) {
    Strings found = {0};
    for (text += strspn(text, " "); *text; text += strspn(text, " ")) {
        int length = (int)strcspn(text, " ");
        vec_push(&found, format("%.*s", length, text));
        text += length;
    }
    return found;
}

int strings_find(Strings strings, const char *name) {
    vec_each (i, strings)
        if (same_string(strings.items[i], name))
            return i;
    return -1;
}

bool strings_contain(Strings strings, const char *name) {
    return strings_find(strings, name) >= 0;
}

void strings_add_once(Strings *strings, const char *name) {
    if (!strings_contain(*strings, name))
        vec_push(strings, name);
}

const char *quoted_list(Strings names) {
    if (names.count > MOST_LISTED) {
        names.count = MOST_LISTED;
        return format("`%s` and more", join(names, "`, `"));
    }
    return names.count ? format("`%s`", join(names, "`, `")) : "none";
}

const char *greek_letter(int code) {
    static const char *const names[] = {"alpha",   "beta", "gamma", "delta",    "epsilon", "zeta", "eta",
                                        "theta",   "iota", "kappa", "lambda",   "mu",      "nu",   "xi",
                                        "omicron", "pi",   "rho",   "varsigma", "sigma",   "tau",  "upsilon",
                                        "phi",     "chi",  "psi",   "omega"};
    return code >= 0x3B1 && code < 0x3B1 + COUNT_OF(names) ? names[code - 0x3B1] : NULL;
}
