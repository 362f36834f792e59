/* The grammar of one statement, expression, domain, law or function. The first token says which. */
%require "3.6"
%define api.pure full
%define api.prefix {grammar_}
%define api.token.prefix {TOKEN_}
%param {Parse *parse}
%expect 0

/* What the lexer, the parser and parse.c share, in the header that Bison writes. */
%code requires {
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
}

%union {
    const Token *token;
    Syntax *tree;
    Syntaxes list;
}

%code {
#include <stdlib.h>

#define NONE ((Syntaxes){0})
#define ONE(a) syntaxes_with(NONE, a)
#define TWO(a, b) syntaxes_with(ONE(a), b)
#define NODE(kind, token, head, args, tail) syntax_join(parse, syntax_new(kind, token), head, args, tail)

static int grammar_lex(GRAMMAR_STYPE *value, Parse *parse) {
    value->token = parse_next(parse);
    return value->token->kind;
}

static void grammar_error(Parse *parse, const char *message) {
    if (same_string(message, "memory exhausted"))
        parse_too_deep(parse, parse->tokens->pos);
    else
        parse_unexpected(parse);
}

static Syntax *call(Parse *parse, Syntax *head, const Token *bracket, Syntaxes args, Syntaxes tail) {
    Syntax *node = NODE(SYNTAX_CALL, bracket, head, args, tail);
    node->pos = head->pos;
    return node;
}
}

%token END 0
%token <token> AS_STATEMENT AS_EXPRESSION AS_DOMAIN AS_LAW AS_FUNCTION
%token <token> NUMBER NAME BINDER PERCH COMPARISON AND OR NOT IN DEF DIST ARROW ELLIPSIS INVALID
%token <token> '+' '-' '*' '/' '^' '(' ')' '[' ']' '{' '}' '='

%type <tree> statement expression operand head number name bound domain space named_space member
%type <list> arguments some_arguments tail bounds given names expressions members shape
%type <token> opening closing

%left OR
%left AND
%precedence NOT
%left COMPARISON
%left '+' '-'
%left '*' '/'
%precedence SIGN
%right '^'

%%

text
    : AS_STATEMENT statement { parse->result = $2; (void)yynerrs; }
    | AS_EXPRESSION expression { parse->result = $2; }
    | AS_DOMAIN domain_mark domain { parse->result = $3; }
    | AS_LAW law_mark operand { parse->result = $3; }
    | AS_FUNCTION names ARROW expression { parse->result = NODE(SYNTAX_FUNCTION, $3, $4, $2, NONE); }
    | AS_FUNCTION '(' names ')' ARROW expression { parse->result = NODE(SYNTAX_FUNCTION, $5, $6, $3, NONE); }
    ;

domain_mark : %empty | IN | DEF ;
law_mark : %empty | DIST ;

statement
    : expression
    | expression '=' expression { $$ = NODE(SYNTAX_EQUATION, $2, NULL, TWO($1, $3), NONE); }
    ;

expression
    : operand
    | expression OR expression { $$ = syntax_operator(parse, $2, $1, $3); }
    | expression AND expression { $$ = syntax_operator(parse, $2, $1, $3); }
    | NOT expression { $$ = syntax_operator(parse, $1, $2, NULL); }
    | expression COMPARISON expression { $$ = syntax_comparison(parse, $2, $1, $3); }
    | expression '+' expression { $$ = syntax_operator(parse, $2, $1, $3); }
    | expression '-' expression { $$ = syntax_operator(parse, $2, $1, $3); }
    | expression '*' expression { $$ = syntax_operator(parse, $2, $1, $3); }
    | expression '/' expression { $$ = syntax_operator(parse, $2, $1, $3); }
    | '-' expression %prec SIGN { $$ = syntax_operator(parse, $1, $2, NULL); }
    | '+' expression %prec SIGN { $$ = $2; }
    | expression '^' expression { $$ = syntax_operator(parse, $2, $1, $3); }
    ;

operand
    : number
    | name
    | '(' expression ')' { $$ = $2; $$->parenthesised = true; }
    | '[' expressions ']' { $$ = NODE(SYNTAX_LIST, $1, NULL, $2, NONE); }
    | head '(' arguments tail ')' { $$ = call(parse, $1, $2, $3, $4); }
    | head '{' arguments tail '}' { $$ = call(parse, $1, $2, $3, $4); }
    | head '[' arguments tail ']' { $$ = call(parse, $1, $2, $3, $4); }
    ;

head
    : name
    | BINDER bounds given '}' { $$ = NODE(SYNTAX_BINDER, $1, NULL, $2, $3); }
    | head '[' arguments tail ']' { $$ = call(parse, $1, $2, $3, $4); }
    ;

number : NUMBER { $$ = syntax_new(SYNTAX_NUMBER, $1); $$->number = strtod(format("%.*s", (int)($1->end - $1->start), $1->start), NULL); } ;

name
    : NAME { $$ = syntax_new(SYNTAX_NAME, $1); }
    | NAME PERCH { $$ = syntax_new(SYNTAX_NAME, $1); $$->perch = $2->perch; }
    ;

names : name { $$ = ONE($1); } | names ',' name { $$ = syntaxes_with($1, $3); } ;
bound : name | name IN space { $$ = syntax_join(parse, $1, $3, NONE, NONE); } ;
bounds : bound { $$ = ONE($1); } | bounds ',' bound { $$ = syntaxes_with($1, $3); } ;
given : %empty { $$ = NONE; } | '|' names { $$ = $2; } ;

arguments : %empty { $$ = NONE; } | some_arguments ;
some_arguments : statement { $$ = ONE($1); } | some_arguments ',' statement { $$ = syntaxes_with($1, $3); } ;
tail : %empty { $$ = NONE; } | ';' expressions { $$ = $2; } ;
expressions : expression { $$ = ONE($1); } | expressions ',' expression { $$ = syntaxes_with($1, $3); } ;

domain : space | space '^' shape { $$ = NODE(SYNTAX_ARRAY, $2, $1, $3, NONE); } ;

shape
    : number { $$ = ONE($1); }
    | name { $$ = ONE($1); }
    | '(' expressions ')' { $$ = $2; }
    | '{' expressions '}' { $$ = $2; }
    ;

space
    : named_space
    | NAME '(' expressions ')' { $$ = call(parse, syntax_new(SYNTAX_NAME, $1), $2, $3, NONE); }
    | '{' members '}' { $$ = NODE(SYNTAX_SET, $1, NULL, $2, NONE); }
    | opening expression ',' expression closing {
        $$ = NODE(SYNTAX_INTERVAL, $1, NULL, TWO($2, $4), NONE);
        $$->closing = *$5->start;
    }
    ;

named_space
    : NAME { $$ = syntax_new(SYNTAX_SPACE, $1); }
    | NAME '+' { $$ = syntax_new(SYNTAX_SPACE, $1); $$->name = intern_name(format("%s+", $1->name)); }
    | NAME '+' '+' { $$ = syntax_new(SYNTAX_SPACE, $1); $$->name = intern_name(format("%s++", $1->name)); }
    ;

opening : '(' | '[' ;
closing : ')' | ']' ;
member : expression | ELLIPSIS { $$ = syntax_new(SYNTAX_ELLIPSIS, $1); } ;
members : member { $$ = ONE($1); } | members ',' member { $$ = syntaxes_with($1, $3); } ;
