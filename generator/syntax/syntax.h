/* The syntax tree of equations, domains, laws and functions. Names are not yet resolved. */
#ifndef SYNTAX_SYNTAX_H
#define SYNTAX_SYNTAX_H

#include "load/load.h"

enum { MOST_SYNTAX_HEIGHT = 1000 };

typedef enum {
    SYNTAX_NUMBER,
    SYNTAX_NAME,     /* name, perch. A marginal such as `d_{a}V` is one name. */
    SYNTAX_OPERATOR, /* name: its sign, or `and`, `or`, `not`. One or two args. */
    SYNTAX_CALL,     /* head(args; tail), with any `bracket`, so also a subscript */
    SYNTAX_BINDER, /* name_{args | tail}, as the head of a call. An arg `d in SET` has the set as its head. */
    SYNTAX_LIST,   /* [args] */
    SYNTAX_EQUATION, /* args: its two sides */
    SYNTAX_FUNCTION, /* args -> head */
    SYNTAX_SPACE,    /* name, with its signs, as in `R++` */
    SYNTAX_INTERVAL, /* args: its ends, between `bracket` and `closing` */
    SYNTAX_SET,      /* {args} */
    SYNTAX_ELLIPSIS,
    SYNTAX_ARRAY, /* head^(args) */
    SYNTAX_ERROR, /* stands for text whose error was reported */
} SyntaxKind;

typedef enum { PERCH_UNMARKED, PERCH_ARRIVAL, PERCH_DECISION, PERCH_CONTINUATION } Perch;

typedef struct Syntax Syntax;
typedef VEC(Syntax *) Syntaxes;

struct Syntax {
    SyntaxKind kind;
    Pos pos;
    double number;
    const char *name; /* interned */
    Perch perch;
    Syntax *head;
    Syntaxes args, tail;
    char bracket, closing;
    bool parenthesised;
    int height;
    const char *text; /* of a whole statement or declaration: as written, on one line, without comments */
    Pos start;        /* where that text starts */
};

typedef enum {
    GRAMMAR_STATEMENT, /* an equation, or an expression alone */
    GRAMMAR_EXPRESSION,
    GRAMMAR_DOMAIN, /* after an optional `@in` or `@def` */
    GRAMMAR_LAW,    /* after an optional `@dist` */
    GRAMMAR_FUNCTION,
} Grammar;

/* A syntax error in a hint is only a warning. The result is never NULL. */
Syntax *parse_text(const Node *text, Grammar grammar, bool is_hint);
/* The statements of a block. An equation with an error keeps its left side, if that is a name. */
Syntaxes parse_block(const Node *text, bool is_hint);

/* A number or an expression, or a list of them at any depth. */
Syntax *parse_value(const Node *value);
/* Whether any text under the node holds the interned name. Reports nothing. */
bool value_mentions(const Node *value, const char *name);

/* Whether the limit on the tokens of all formulas was reported. From then on, every text is SYNTAX_ERROR. */
bool parser_over_limit(void);

Syntax *syntax_at(SyntaxKind kind, const char *name, Pos pos);
/* All nodes of the tree, in preorder. */
Syntaxes syntax_nodes(Syntax *tree);
/* Whether any of the trees holds the interned name. */
bool syntax_mentions(Syntaxes trees, const char *name);
bool syntax_is(const Syntax *tree, SyntaxKind kind);
/* The name of a plain name with no perch tag, or NULL. */
const char *syntax_plain_name(const Syntax *tree);

#endif
