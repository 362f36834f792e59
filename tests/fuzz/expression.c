/* Any text, under every grammar: a tree comes back, and a fault in it has been reported. */
#include "load/load.h"
#include "syntax/syntax.h"
#include "target.h"

#include <assert.h>

static void check_tree(Syntax *tree, const Source *source) {
    assert(tree && tree->height <= MOST_SYNTAX_HEIGHT + 1);
    Syntaxes nodes = syntax_nodes(tree);
    vec_each (i, nodes) {
        assert(nodes.items[i]->pos.source == source && nodes.items[i]->pos.column >= 1);
        assert(nodes.items[i]->kind != SYNTAX_ERROR || error_count());
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    trial_begin();
    const Source *source = source_decode("formula", (const char *)bytes, size);
    if (source) {
        Node *text = node_text(source->text, (Pos){source, 1, 1});
        text->written = source->text;
        Syntaxes statements = parse_block(text, false);
        vec_each (i, statements)
            check_tree(statements.items[i], source);
        for (Grammar grammar = GRAMMAR_STATEMENT; grammar <= GRAMMAR_FUNCTION; grammar++)
            check_tree(parse_text(text, grammar, false), source);
    }
    trial_end();
    return 0;
}
