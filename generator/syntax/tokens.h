/* What the lexer, the parser and parse.c share. */
#ifndef SYNTAX_TOKENS_H
#define SYNTAX_TOKENS_H

#include "syntax/syntax.h"

typedef struct {
    int kind; /* a character, or a token of parser.y */
    const char *start, *end;
    const char *name; /* a name, or the plain spelling of an operator */
    Perch perch;
    Pos pos;
} Token;

/* The first token at or after `text`, past blanks and comments. */
Token lex_token(const char *text);

/* One run of the parser. */
typedef struct {
    const Token *tokens;
    int count, next;
    Token opening; /* a first token that selects the grammar */
    Token end;
    Syntax *result;
    bool is_hint, failed;
} Parse;

const Token *parse_next(Parse *parse);
void parse_error(Parse *parse, Pos pos, const char *message);
void parse_too_deep(Parse *parse, Pos pos);
/* Reports the token that was read last. */
void parse_unexpected(Parse *parse);

Syntax *syntax_new(SyntaxKind kind, const Token *token);
/* Sets a node's children, and refuses a tree that is too deep for later phases to recurse through. */
Syntax *syntax_join(Parse *parse, Syntax *node, Syntax *head, Syntaxes args, Syntaxes tail);
Syntax *syntax_operator(Parse *parse, const Token *sign, Syntax *a, Syntax *b);
/* `a < b < c` means `a < b and b < c`. */
Syntax *syntax_comparison(Parse *parse, const Token *sign, Syntax *a, Syntax *b);
Syntaxes syntaxes_with(Syntaxes list, Syntax *item);

#endif
