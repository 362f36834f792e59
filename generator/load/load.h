/* Source files, read into trees of YAML nodes that know their positions. */
#ifndef LOAD_LOAD_H
#define LOAD_LOAD_H

#include "base/base.h"

/* Files as people save them, turned into clean UTF-8. */

enum { MOST_FILE_BYTES = 16 << 20 };

/* NULL after an error. One about the file as a whole is reported at `wanted_at`. */
const Source *source_read(const char *path, Pos wanted_at);
/* Takes UTF-8, UTF-16, UTF-32 and Windows-1252. The text has `\n` for line ends, composed letters, and plain
 * forms of blanks and of the minus sign. NULL after an error. */
const Source *source_decode(const char *path, const char *bytes, size_t length);

/* Of a byte of its text. */
Pos source_position(const Source *source, size_t offset);

bool path_is_file(const char *path);
bool path_is_folder(const char *path);
/* "" for a bare name, and otherwise with its final slash. */
const char *path_folder(const char *path);
/* The last part, without its extension. */
const char *path_stem(const char *path);
const char *path_join(const char *folder, const char *name);

/* The positioned tree that YAML and CSV files become. An alias or an include shares its node. */

typedef enum {
    NODE_EMPTY,
    NODE_TEXT,
    NODE_LIST,
    NODE_MAP,
    NODE_BROKEN, /* it could not be read, and that was reported */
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
    long weight;             /* the nodes that it stands for, with aliases expanded */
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
 * that the faults under it are found in the same run. False when one is left that means nothing. */
bool node_check_keys(Node *map, const char *known, const char *where);

/* The source position of each byte of a scalar's text, and of its end. */
const Pos *node_positions(const Node *node);

/* Reads YAML and CSV into nodes. A result is never NULL: after an error it is, or holds, a broken node. */

enum { MOST_NODES = 1200000, MOST_KEYS = 5000, MOST_NESTING = 100 };

/* The files of one model. A zeroed Files has read none. */
typedef struct {
    Strings paths;
    Map roots;    /* interned identity to the root node, so that a file is read once */
    Nodes opened; /* a stand-in for each file that is still being read */
    long nodes;
    bool is_full; /* the limit on values was reported, so nothing more is read */
} Files;

/* A file named *.csv, *.tsv or *.txt is a table, and any other is YAML. */
Node *load_file(Files *files, const char *path, Pos wanted_at);
Node *load_yaml(Files *files, const Source *source);

/* A table of numbers as a list of rows, or as a plain list when it has one row or one column. */
Node *load_table(const Source *source);
/* The same for rows that are typed in a scalar, or NULL when it holds anything else. */
Node *table_in_text(const Node *scalar);

/* At least how many values a text holds, short of commas in its formulas and descriptions. */
long values_in_yaml(const char *text);
long values_in_table(const char *text);
/* False once the limit is passed. Only the first time is reported. */
bool files_have_room(Files *files, long values, Pos pos);

/* Whether all of the text is one decimal number. */
bool read_number(const char *text, double *number);

#endif
