/* Builds syntax trees: splits a YAML scalar into statements, runs the parser on each, and reports its
 * errors. */
#include "syntax/parser.h"

#include <string.h>

Syntax *syntax_at(SyntaxKind kind, const char *name, Pos pos) {
    Syntax *node = NEW(Syntax);
    *node = (Syntax){.kind = kind, .pos = pos, .name = name, .text = name ? name : "", .start = pos};
    return node;
}

Syntax *syntax_new(SyntaxKind kind, const Token *token) {
    Syntax *node = syntax_at(kind, token->name, token->pos);
    node->bracket = *token->start;
    return node;
}

Syntaxes syntaxes_with(Syntaxes list, Syntax *item) {
    vec_push(&list, item);
    return list;
}

static void raise_above(Syntax *node, const Syntax *part) {
    if (part && part->height >= node->height)
        node->height = part->height + 1;
}

Syntax *syntax_join(Parse *parse, Syntax *node, Syntax *head, Syntaxes args, Syntaxes tail) {
    node->head = head;
    node->args = args;
    node->tail = tail;
    raise_above(node, head);
    vec_each (i, args)
        raise_above(node, args.items[i]);
    vec_each (i, tail)
        raise_above(node, tail.items[i]);
    if (node->height > MOST_SYNTAX_HEIGHT)
        parse_too_deep(parse, node->pos);
    return node;
}

Syntax *syntax_operator(Parse *parse, const Token *sign, Syntax *a, Syntax *b) {
    Syntaxes args = syntaxes_with((Syntaxes){0}, a);
    return syntax_join(parse, syntax_new(SYNTAX_OPERATOR, sign), NULL, b ? syntaxes_with(args, b) : args,
                       (Syntaxes){0});
}

Syntax *syntax_comparison(Parse *parse, const Token *sign, Syntax *a, Syntax *b) {
    const Syntax *last = a;
    if (a->kind == SYNTAX_OPERATOR && !a->parenthesised && same_string(a->name, "and"))
        last = a->args.items[1];
    bool chains = last->kind == SYNTAX_OPERATOR && !last->parenthesised &&
                  strings_contain(words("< <= > >= == !="), last->name);
    if (!chains)
        return syntax_operator(parse, sign, a, b);
    Syntax *middle = last->args.items[1];
    Token both = *sign;
    both.name = "and";
    return syntax_operator(parse, &both, a, syntax_operator(parse, sign, middle, b));
}

static void collect(Syntax *tree, Syntaxes *nodes, Map *seen) {
    if (!tree || !map_add(seen, tree))
        return;
    vec_push(nodes, tree);
    collect(tree->head, nodes, seen);
    vec_each (i, tree->args)
        collect(tree->args.items[i], nodes, seen);
    vec_each (i, tree->tail)
        collect(tree->tail.items[i], nodes, seen);
}

Syntaxes syntax_nodes(Syntax *tree) {
    Syntaxes nodes = {0};
    Map seen = {0};
    collect(tree, &nodes, &seen);
    return nodes;
}

bool syntax_mentions(Syntaxes trees, const char *name) {
    vec_each (i, trees) {
        Syntaxes nodes = syntax_nodes(trees.items[i]);
        vec_each (k, nodes)
            if (nodes.items[k]->name == name)
                return true;
    }
    return false;
}

bool syntax_is(const Syntax *tree, SyntaxKind kind) {
    return tree && tree->kind == kind;
}

const char *syntax_plain_name(const Syntax *tree) {
    return syntax_is(tree, SYNTAX_NAME) && tree->perch == PERCH_UNMARKED ? tree->name : NULL;
}

enum { MOST_FORMULA_BYTES = 1 << 20, MOST_TOKENS = 1000000 };

typedef VEC(Token) Tokens;

static bool is_opening(const Token *token) {
    return token->kind == '(' || token->kind == '[' || token->kind == '{' || token->kind == TOKEN_BINDER;
}

static bool is_closing(const Token *token) {
    return token->kind == ')' || token->kind == ']' || token->kind == '}';
}

static bool is_infix(const Token *token) {
    int kind = token->kind;
    return kind == '+' || kind == '-' || kind == '*' || kind == '/' || kind == '^' || kind == '=' ||
           kind == TOKEN_COMPARISON || kind == TOKEN_AND || kind == TOKEN_OR;
}

static const char *spelling(const Token *token) {
    return format("%.*s", (int)(token->end - token->start), token->start);
}

const Token *parse_next(Parse *parse) {
    int at = parse->next++ - 1;
    if (at < 0)
        return &parse->opening;
    return at < parse->count && !parse->failed ? &parse->tokens[at] : &parse->end;
}

void parse_error(Parse *parse, Pos pos, const char *message) {
    if (!parse->failed)
        (parse->is_hint ? warning_at : error_at)(pos, "%s%s", message,
                                                 parse->is_hint ? "; this line is skipped" : "");
    parse->failed = true;
}

void parse_too_deep(Parse *parse, Pos pos) {
    if (!parse->failed)
        parse_error(
            parse, pos,
            format("this formula is nested deeper than the limit of %d operations", MOST_SYNTAX_HEIGHT));
}

/* Advice on a character from a paper, a spreadsheet or another language. NULL for any other token. */
static const char *character_advice(const Token *token) {
    static const char *const advices[][2] = {
        {"' ’ ′", "; a name cannot hold a prime, so write next period's `a` as `a[>]` or `a_next`"},
        {"%", "; write a share as a decimal, as in 0.03"},
        {"\\ $", "; a formula is plain text, without the marks of LaTeX or of a currency"},
        {"“ ” „ ‘", "; YAML only knows the straight quotes \" and '"},
        {"² ³ ¹ ⁻", "; a power is written `x^2`"},
        {"—", "; a minus is written `-`"},
        {"√", "; a root is written `sqrt(x)`"},
        {"∑ ∫", "; a sum over a shock is written `E_{y}(...)`"},
        {": ≡ ≔", "; a name is set with a plain `=`"},
        {".", "; a name cannot hold a point, and a file is read with `!include`"},
    };
    for (int i = 0; token->kind == TOKEN_INVALID && i < COUNT_OF(advices); i++)
        if (strings_contain(words(advices[i][0]), spelling(token)))
            return advices[i][1];
    return NULL;
}

static bool stands_in_subscript(const Parse *parse, const Token *token) {
    while (token > parse->tokens && token != &parse->end && !is_opening(token - 1) && !is_closing(token - 1))
        token--;
    return token > parse->tokens && token != &parse->end && token[-1].kind == TOKEN_BINDER;
}

static const char *advice(const Parse *parse, const Token *token) {
    const Token *before = token > parse->tokens && token != &parse->end ? token - 1 : NULL;
    bool starts_operand = token->kind == TOKEN_NAME || token->kind == TOKEN_NUMBER || token->kind == '(' ||
                          token->kind == TOKEN_BINDER;
    bool follows_operand = before && (before->kind == TOKEN_NAME || before->kind == TOKEN_NUMBER ||
                                      before->kind == TOKEN_PERCH || is_closing(before));
    if (character_advice(token))
        return character_advice(token);
    if (parse->opening.kind == TOKEN_AS_DOMAIN)
        return "; a domain looks like `@in R+`, `@in [0, 1]` or `@in {1, ..., n}`";
    if (parse->opening.kind == TOKEN_AS_LAW)
        return "; a law looks like `@dist Normal(0, sigma)`";
    if (starts_operand && follows_operand && before->pos.line < token->pos.line)
        return "; if a new equation starts here, write the block with `|`, which keeps line breaks";
    if (follows_operand && before->kind == TOKEN_NUMBER &&
        (token->kind == TOKEN_NUMBER || *token->start == '_'))
        return "; put commas between the entries of a list, and nothing between the thousands of a number";
    if (starts_operand && follows_operand && before->kind == TOKEN_NAME &&
        strings_contain(words("log exp sqrt"), before->name))
        return format("; a function's argument stands in brackets, as in `%s(x)`", before->name);
    if (starts_operand && follows_operand)
        return "; an operator such as `*` is missing before it";
    if (parse->opening.kind == TOKEN_AS_FUNCTION)
        return "; a function looks like `c, h -> log(c) + log(h)`";
    if (token->kind == ',' && before && before->kind == TOKEN_NUMBER)
        return "; write a number with a decimal point, and a list in `[...]`";
    if (token->kind == '{' && before && before->kind == '^')
        return "; an exponent stands in round brackets, as in `x^(1 - a)`";
    if (token->kind == '{' && before && before->kind == TOKEN_NUMBER)
        return "; a comparison is its own indicator, as in `cost*(q > 0)`";
    if (stands_in_subscript(parse, token))
        return "; only names stand in this subscript, and their bounds go in a domain or under `constraints`";
    return token->kind == '=' ? "; a comparison is written `==`" : "";
}

void parse_unexpected(Parse *parse) {
    int at = parse->next - 2;
    const Token *token = at >= 0 && at < parse->count ? &parse->tokens[at] : &parse->end;
    if (token == &parse->end)
        parse_error(parse, token->pos, format("this ends too early%s", advice(parse, token)));
    else
        parse_error(parse, token->pos, format("unexpected `%s`%s", spelling(token), advice(parse, token)));
}

static bool closes(const Token *closing, const Token *opening, bool in_domain) {
    char opened = opening->end[-1];
    if (opened == '{' || closing->kind == '}')
        return opened == '{' && closing->kind == '}';
    return in_domain || (opened == '(') == (closing->kind == ')');
}

static void check_brackets(Parse *parse) {
    VEC(const Token *) open = {0};
    for (const Token *token = parse->tokens; token < parse->tokens + parse->count && !parse->failed;
         token++) {
        if (is_opening(token))
            vec_push(&open, token);
        if (open.count > MOST_SYNTAX_HEIGHT)
            parse_error(parse, token->pos,
                        format("brackets are nested deeper than the limit of %d", MOST_SYNTAX_HEIGHT));
        if (!is_closing(token))
            continue;
        const Token *opening = open.count ? open.items[--open.count] : NULL;
        if (!opening)
            parse_error(parse, token->pos, format("this `%c` closes no bracket", token->kind));
        else if (!closes(token, opening, parse->opening.kind == TOKEN_AS_DOMAIN))
            parse_error(parse, opening->pos,
                        format("this `%s` is not closed before the `%c` on line %d, column %d",
                               spelling(opening), token->kind, token->pos.line, token->pos.column));
    }
    if (open.count) {
        const Token *opening = open.items[open.count - 1];
        parse_error(parse, opening->pos, format("this `%s` is never closed", spelling(opening)));
    }
}

static const char *one_line(Tokens tokens) {
    Text text = {0};
    vec_each (i, tokens) {
        const Token *token = &tokens.items[i];
        if (i > 0 && token[-1].end != token->start)
            text_append(&text, " ", 1);
        text_append(&text, token->start, (size_t)(token->end - token->start));
    }
    return text_string(&text);
}

/* Whether the tokens start with a name, an optional perch tag and `=`. Another token must follow the name. */
static bool starts_assignment(const Token *token) {
    return token->kind == TOKEN_NAME && token[token[1].kind == TOKEN_PERCH ? 2 : 1].kind == '=';
}

/* The tree of a statement with an error. It keeps the name that is set, which spares an error at each use. */
static Syntax *error_statement(Tokens tokens, Pos pos) {
    Syntax *error = syntax_at(SYNTAX_ERROR, NULL, pos);
    int equals = 0;
    vec_each (i, tokens)
        equals += tokens.items[i].kind == '=';
    if (tokens.count < 3 || equals > 1 || !starts_assignment(tokens.items))
        return error;
    Syntax *equation = syntax_new(SYNTAX_EQUATION, tokens.items);
    Syntax *name = syntax_new(SYNTAX_NAME, tokens.items);
    name->perch = tokens.items[1].perch;
    vec_push(&equation->args, name);
    vec_push(&equation->args, error);
    return equation;
}

static Syntax *parse_tokens(Tokens tokens, Pos end, Grammar grammar, bool is_hint) {
    static const int openings[] = {[GRAMMAR_STATEMENT] = TOKEN_AS_STATEMENT,
                                   [GRAMMAR_EXPRESSION] = TOKEN_AS_EXPRESSION,
                                   [GRAMMAR_DOMAIN] = TOKEN_AS_DOMAIN,
                                   [GRAMMAR_LAW] = TOKEN_AS_LAW,
                                   [GRAMMAR_FUNCTION] = TOKEN_AS_FUNCTION};
    Parse parse = {.tokens = tokens.items,
                   .count = tokens.count,
                   .opening = {.kind = openings[grammar]},
                   .end = {.kind = TOKEN_END, .start = "", .pos = end},
                   .is_hint = is_hint};
    if (tokens.count)
        check_brackets(&parse);
    if (parse.failed || grammar_parse(&parse) != 0 || parse.failed || !tokens.count)
        return error_statement(grammar == GRAMMAR_STATEMENT ? tokens : (Tokens){0}, end);
    parse.result->text = one_line(tokens);
    parse.result->start = tokens.items[0].pos;
    return parse.result;
}

/* How many tokens have been read since the arena's last reset. A YAML alias counts at each of its uses. */
static long *tokens_read(void) {
    static long count;
    static unsigned generation;
    count = generation == arena_generation() ? count : 0;
    generation = arena_generation();
    return &count;
}

bool parser_over_limit(void) {
    return *tokens_read() > MOST_TOKENS;
}

/* The tokens of a scalar, ending in TOKEN_END. None after an error. */
static Tokens tokens_of(const Node *text) {
    Tokens tokens = {0};
    if (parser_over_limit())
        return tokens;
    if (strlen(text->text) > MOST_FORMULA_BYTES) {
        error_at(text->pos, "this text is longer than the limit of %d MB", MOST_FORMULA_BYTES >> 20);
        return tokens;
    }
    const Pos *positions = node_positions(text);
    Token token = {.end = text->text};
    do {
        token = lex_token(token.end);
        token.pos = positions[token.start - text->text];
        bool repeats_break =
            token.kind == '\n' && (!tokens.count || tokens.items[tokens.count - 1].kind == '\n');
        if (!repeats_break)
            vec_push(&tokens, token);
    } while (token.kind != TOKEN_END);
    *tokens_read() += tokens.count - 1;
    if (!parser_over_limit())
        return tokens;
    error_at(text->pos,
             "with this, the model's formulas hold more than the limit of %d names, numbers and signs",
             MOST_TOKENS);
    return (Tokens){0};
}

Syntax *parse_text(const Node *text, Grammar grammar, bool is_hint) {
    Tokens all = tokens_of(text);
    Tokens kept = {all.items, 0, all.count};
    vec_each (i, all)
        if (all.items[i].kind != '\n' && all.items[i].kind != TOKEN_END)
            vec_push(&kept, all.items[i]);
    if (!all.count)
        return syntax_at(SYNTAX_ERROR, NULL, text->pos);
    return parse_tokens(kept, all.items[all.count - 1].pos, grammar, is_hint);
}

bool value_mentions(const Node *value, const char *name) {
    if (!value)
        return false;
    vec_each (i, value->items)
        if (value_mentions(value->items.items[i], name))
            return true;
    for (Token token = lex_token(value->text); token.kind != TOKEN_END; token = lex_token(token.end))
        if (token.kind == TOKEN_NAME && token.name == name)
            return true;
    return false;
}

Syntax *parse_value(const Node *value) {
    const Node *table = value->kind == NODE_TEXT ? table_in_text(value) : NULL;
    value = table ? table : value;
    Syntax *tree = syntax_at(SYNTAX_ERROR, NULL, value->pos);
    if (value->kind == NODE_LIST) {
        for (int i = 0; i < value->items.count && !parser_over_limit(); i++)
            vec_push(&tree->args, parse_value(value->items.items[i]));
        tree->kind = parser_over_limit() ? SYNTAX_ERROR : SYNTAX_LIST;
    } else if (value->kind == NODE_MAP) {
        error_at(value->pos, "a number, an expression or a list must stand here, but this is a map");
    } else if (node_is_blank(value)) {
        error_at(value->pos, "a value is missing here");
    } else if (read_number(value->text, &tree->number)) {
        tree->kind = SYNTAX_NUMBER;
        tree->text = value->text;
    } else if (value->kind == NODE_TEXT) {
        return parse_text(value, GRAMMAR_EXPRESSION, false);
    }
    return tree;
}

static bool line_holds(const Token *line, int kind) {
    int depth = 0;
    for (; line->kind != '\n' && line->kind != TOKEN_END; line++) {
        depth += is_opening(line) - is_closing(line);
        if (line->kind == kind && depth == 0)
            return true;
    }
    return false;
}

/* A statement that is being read. Its tokens are compacted in place, without the line breaks. */
typedef struct {
    Tokens tokens;
    int depth;
    bool compares, equates;
} Statement;

/* A statement continues past a line break while a bracket is open, and across an operator. But a line with a
 * leading sign starts a new statement, if both it and the line before are whole comparisons or equations. */
static bool continues(const Statement *statement, const Token *line_break) {
    const Token *next = line_break + 1;
    const Token *last = &statement->tokens.items[statement->tokens.count - 1];
    if (statement->depth > 0)
        return !starts_assignment(next) || last->kind == ',' || is_opening(last);
    if (is_infix(last))
        return !starts_assignment(next);
    bool has_sign = next->kind == '-' || next->kind == '+';
    bool is_whole = statement->equates ? line_holds(next, '=')
                                       : statement->compares && line_holds(next, TOKEN_COMPARISON);
    return is_infix(next) && !(has_sign && is_whole);
}

/* Whether the token ends a statement: a `;`, or a comma between comparisons that is no decimal comma. */
static bool separates(const Statement *statement, const Token *token) {
    if (statement->depth > 0 || token->kind != ',')
        return statement->depth <= 0 && token->kind == ';';
    return statement->compares && !statement->equates && line_holds(token + 1, TOKEN_COMPARISON) &&
           !(token[1].kind == TOKEN_NUMBER && token[1].start == token->end);
}

Syntaxes parse_block(const Node *text, bool is_hint) {
    Tokens all = tokens_of(text);
    Syntaxes statements = {0};
    Statement statement = {.tokens = {all.items, 0, all.count}};
    if (!all.count)
        vec_push(&statements, syntax_at(SYNTAX_ERROR, NULL, text->pos));
    vec_each (i, all) {
        const Token *token = &all.items[i];
        statement.depth += is_opening(token) - is_closing(token);
        statement.compares |= token->kind == TOKEN_COMPARISON;
        statement.equates |= token->kind == '=';
        if (token->kind != '\n' && token->kind != TOKEN_END && !separates(&statement, token)) {
            vec_push(&statement.tokens, *token);
        } else if (statement.tokens.count && (token->kind != '\n' || !continues(&statement, token))) {
            vec_push(&statements, parse_tokens(statement.tokens, token->pos, GRAMMAR_STATEMENT, is_hint));
            statement = (Statement){.tokens = {all.items, 0, all.count}};
        }
    }
    return statements;
}
