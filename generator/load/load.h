/* Source files, read into trees of YAML nodes that know their positions. */
#ifndef LOAD_LOAD_H
#define LOAD_LOAD_H

#include "base/base.h"

/* Source files and paths */

/* NULL after an error. If the file cannot be read, that is reported at `wanted_at`. */
const Source *source_read(const char *path, Pos wanted_at);
/* The text is as ddsl_decode gives it, with all accents composed (NFC). NULL after an error. */
const Source *source_decode(const char *path, const char *bytes, size_t length);

/* The line and column of a byte of the text. */
Pos source_position(const Source *source, size_t offset);

bool path_is_file(const char *path);
bool path_is_folder(const char *path);
/* The folder with its final slash, or "" for a bare name. */
const char *path_folder(const char *path);
/* The last part, without its extension. */
const char *path_stem(const char *path);
const char *path_join(const char *folder, const char *name);

/* The tree that YAML and CSV files become. An alias or an include shares the node that it names. */

typedef enum {
    NODE_EMPTY,
    NODE_TEXT,
    NODE_LIST,
    NODE_MAP,
    NODE_BROKEN, /* an error was reported here */
} NodeKind;

typedef struct Node Node;
typedef VEC(Node *) Nodes;

struct Node {
    NodeKind kind;
    Pos pos;
    const char *tag;         /* without its `!`, or NULL */
    const char *text;        /* "" unless it is text */
    char style;              /* the character that opens a quoted or block scalar, or 0 */
    const char *written;     /* where the scalar starts in its source, or NULL */
    Nodes keys, items;       /* a map has a key for each item */
    Map by_key;              /* interned key to item */
    bool is_documents;       /* a list of the documents that `---` separates */
    const Strings *headings; /* of a table: the labels of its rows, then its header. Otherwise NULL. */
    long weight;             /* the size of the subtree, with aliases expanded */
    int height;
};

Node *node_new(NodeKind kind, Pos pos);
Node *node_text(const char *text, Pos pos);
void node_put(Node *map, Node *key, Node *item);

/* These take NULL, and nodes of any kind. */
bool node_is(const Node *node, NodeKind kind);
bool node_is_blank(const Node *node);
Node *node_get(const Node *map, const char *key);
Node *node_key(const Node *map, const char *key);
/* The item under one of several spellings, separated by blanks. Two at once are an error. */
Node *node_get_any(const Node *map, const char *spellings);
/* The text under a key, or NULL. */
const char *node_get_text(const Node *map, const char *key);
/* The items of a list, nothing for a blank, and otherwise the node alone. */
Nodes node_as_list(Node *node);

/* Whether the node is of that kind. If it is of another, and not blank, reports "`what` must be ...". */
bool node_expect(const Node *node, NodeKind kind, const char *what);
/* Reports each key of a map that is not among `known`, separated by blanks. A misspelt one is corrected, so
 * that the errors under it are found in the same run. False if an unknown key could not be corrected. */
bool node_check_keys(Node *map, const char *known, const char *where);

/* The source position of each byte of a scalar's text, and of its end. */
const Pos *node_positions(const Node *node);

/* Reads YAML and CSV into nodes. A result is never NULL: after an error it is, or holds, a broken node. */

/* The files of one model. A zeroed Files has read none. */
typedef struct {
    Strings paths;
    Map roots;    /* from a file's device and inode to its root, so that it is read once */
    Nodes opened; /* a placeholder for each file that is still being read */
    long nodes;
    bool is_full; /* the limit on values was reported, so nothing more is read */
} Files;

/* A file named *.csv, *.tsv or *.txt is a table, and any other is YAML. */
Node *load_file(Files *files, const char *path, Pos wanted_at);
Node *load_yaml(Files *files, const Source *source);

/* A table of numbers as a list of rows, or as a plain list when it has one row or one column. */
Node *load_table(const Source *source);
/* As load_table, for rows that are typed in a block scalar. NULL if the scalar holds anything else. */
Node *table_in_text(const Node *scalar);

/* An estimate, from the separators alone, of how many values a table holds. */
long values_in_table(const char *text);

/* Whether all of the text is one decimal number. */
bool read_number(const char *text, double *number);

#endif
