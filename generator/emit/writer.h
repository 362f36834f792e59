/* Writes C: indented lines, and a model's text as identifiers, strings and comments. */
#ifndef EMIT_WRITER_H
#define EMIT_WRITER_H

#include "base/base.h"

typedef struct {
    Text text;
    int depth;
} Writer;

/* A line that ends in `{` indents those after it, and one that starts with `}` ends that. */
void put_line(Writer *out, const char *format, ...) PRINTF_LIKE(2);
/* `head`, the items and `tail`, on as many lines as they need. */
void put_list(Writer *out, const char *head, Strings items, const char *tail);
/* Any text is safe here. A line that starts with a space is kept as it is, and others are wrapped. */
void put_comment(Writer *out, Strings lines);
void put_remark(Writer *out, const char *text);

/* The identifiers of one scope. A zeroed set is empty. */
typedef struct {
    const char **slots;
    int count, capacity;
} Identifiers;

/* A new identifier that is as close to `name` as C allows. Greek letters are spelt out. */
const char *claim_identifier(Identifiers *taken, const char *name);

/* NULL gives `NULL`. */
const char *c_string(const char *text);
const char *c_number(double number);
/* "file:line:column" */
const char *c_place(Pos pos);

/* The name of the Greek letter at `*text`, which then moves past it. Otherwise NULL. */
const char *greek_name(const char **text);
/* A compound literal, or NULL for no items. */
const char *c_array(const char *type, Strings items);

#endif
