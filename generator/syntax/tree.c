/* Building and walking syntax trees. */
#include "syntax/tokens.h"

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

static void stand_above(Syntax *node, const Syntax *part) {
    if (part && part->height >= node->height)
        node->height = part->height + 1;
}

Syntax *syntax_join(Parse *parse, Syntax *node, Syntax *head, Syntaxes args, Syntaxes tail) {
    node->head = head;
    node->args = args;
    node->tail = tail;
    stand_above(node, head);
    vec_each (i, args)
        stand_above(node, args.items[i]);
    vec_each (i, tail)
        stand_above(node, tail.items[i]);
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
    if (!tree || map_get(seen, tree))
        return;
    map_put(seen, tree, tree);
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

bool syntax_is(const Syntax *tree, SyntaxKind kind) {
    return tree && tree->kind == kind;
}

const char *syntax_plain_name(const Syntax *tree) {
    return syntax_is(tree, SYNTAX_NAME) && tree->perch == PERCH_UNMARKED ? tree->name : NULL;
}
