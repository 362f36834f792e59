/* Names: one copy of each, lists of them, and the nearest to a misspelt one. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/text.h"

/* The one copy of these characters, so that a name can be the key of a Map. */
const char *intern_name(const char *name);

bool starts_with(const char *text, const char *prefix);
bool ends_with(const char *text, const char *suffix);
/* The words of a text that separates them by blanks. */
Strings words(const char *text);
/* -1 when it is absent. */
int strings_find(Strings strings, const char *name);
bool strings_contain(Strings strings, const char *name);
void strings_add_once(Strings *strings, const char *name);
/* "`a`, `b`", or "none". */
const char *quoted_list(Strings names);

/* The candidate that `name` is most likely a slip for, or NULL. */
const char *nearest_name(const char *name, Strings candidates);
/* "; did you mean `x`?", or "". */
const char *suggestion(const char *name, Strings candidates);
/* The suggestion, or else "; `introduction` `a`, `b`". */
const char *suggestion_or_list(const char *name, Strings candidates, const char *introduction);

#endif
