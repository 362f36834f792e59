/* The positioned tree that YAML and CSV files become. An alias or an include shares its node. */
#ifndef LOAD_NODE_H
#define LOAD_NODE_H

#include "base/diagnostic.h"
#include "base/map.h"
#include "base/names.h"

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

#endif
