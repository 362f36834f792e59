#include "base/base.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

enum { LONGEST_COMPARED = 48, MOST_COMPARED = 500, MOST_LISTED = 60 };

static struct {
    const char **slots;
    size_t count, capacity;
    unsigned generation;
} interned;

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

typedef struct {
    int length;
    utf8proc_int32_t letters[LONGEST_COMPARED];
} Spelling;

/* Without its case, its accent or its style, so that `ϵ` is near `ε`, and a pasted `𝛽` near `β`. */
static utf8proc_int32_t base_letter(utf8proc_int32_t code) {
    utf8proc_int32_t parts[4] = {code};
    int boundary = 0;
    if (code >= 0x80)
        (void)utf8proc_decompose_char(code, parts, COUNT_OF(parts), UTF8PROC_DECOMPOSE | UTF8PROC_COMPAT,
                                      &boundary);
    return utf8proc_tolower(parts[0]);
}

static Spelling spelling_of(const char *name) {
    Spelling spelling = {0};
    while (*name && spelling.length < LONGEST_COMPARED) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)name, -1, &code);
        spelling.letters[spelling.length++] = bytes > 0 ? base_letter(code) : '?';
        name += bytes > 0 ? bytes : 1;
    }
    return spelling;
}

static int least(int a, int b) {
    return a < b ? a : b;
}

/* Insertions, deletions, replacements and swaps of neighbours. */
static int edit_distance(const Spelling *a, const Spelling *b) {
    int cost[LONGEST_COMPARED + 1][LONGEST_COMPARED + 1] = {{0}};
    for (int i = 0; i <= a->length; i++)
        for (int j = 0; j <= b->length; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            cost[i][j] = least(least(cost[i - 1][j], cost[i][j - 1]) + 1,
                               cost[i - 1][j - 1] + (a->letters[i - 1] != b->letters[j - 1]));
            if (i > 1 && j > 1 && a->letters[i - 1] == b->letters[j - 2] &&
                a->letters[i - 2] == b->letters[j - 1])
                cost[i][j] = least(cost[i][j], cost[i - 2][j - 2] + 1);
        }
    return cost[a->length][b->length];
}

/* People write both `beta` and `β`. */
static bool names_letter(const char *word, const Spelling *letter) {
    static const char *const greek[] = {"alpha",   "beta", "gamma", "delta",    "epsilon", "zeta", "eta",
                                        "theta",   "iota", "kappa", "lambda",   "mu",      "nu",   "xi",
                                        "omicron", "pi",   "rho",   "varsigma", "sigma",   "tau",  "upsilon",
                                        "phi",     "chi",  "psi",   "omega"};
    int place = letter->letters[0] - 0x3B1;
    return letter->length == 1 && place >= 0 && place < COUNT_OF(greek) && same_string(word, greek[place]);
}

const char *nearest_name(const char *name, Strings candidates) {
    Spelling wanted = spelling_of(name);
    const char *best = NULL;
    int best_distance = LONGEST_COMPARED;
    for (int i = 0; i < candidates.count && i < MOST_COMPARED; i++) {
        const char *candidate = candidates.items[i];
        Spelling other = spelling_of(candidate);
        bool same_letter = names_letter(name, &other) || names_letter(candidate, &wanted);

        int longer = wanted.length > other.length ? wanted.length : other.length;
        int allowed = longer == 2 && wanted.length != other.length ? 1 : longer / 3;
        if (!same_letter && abs(wanted.length - other.length) > allowed)
            continue;
        int distance = same_letter ? 0 : edit_distance(&wanted, &other);
        if (distance <= allowed && distance < best_distance && !same_string(name, candidate)) {
            best = candidate;
            best_distance = distance;
        }
    }
    return best;
}

const char *suggestion(const char *name, Strings candidates) {
    const char *nearest = nearest_name(name, candidates);
    return nearest ? format("; did you mean `%s`?", nearest) : "";
}

const char *suggestion_or_list(const char *name, Strings candidates, const char *introduction) {
    const char *hint = suggestion(name, candidates);
    return *hint || !candidates.count ? hint : format("; %s %s", introduction, quoted_list(candidates));
}
