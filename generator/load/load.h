/* Reads YAML and CSV into nodes. A result is never NULL: after an error it is, or holds, a broken node. */
#ifndef LOAD_LOAD_H
#define LOAD_LOAD_H

#include "load/node.h"
#include "load/source.h"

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
