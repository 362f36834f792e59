/* Reads a stage's equations, and sorts them into the blocks that define the stage and the hints. */
#include "model/loader.h"

#include <string.h>
#include <strings.h>

#define BLOCKS                                                                                               \
    "arvl_to_dcsn_transition dcsn_to_cntn_transition cntn_to_dcsn_mover dcsn_to_arvl_mover constraints "     \
    "definitions cntn_to_dcsn_transition dcsn_to_arvl_transition objective transitions movers"

Declaration *declaration_named(Declarations declarations, const char *name) {
    vec_each (i, declarations)
        if (declarations.items[i]->name == name)
            return declarations.items[i];
    return NULL;
}

bool declares(const Template *template, int roles, const char *name) {
    for (int role = 0; role < roles; role++)
        if (declaration_named(template->declared[role], name))
            return true;
    return false;
}

void add_declared_names(Strings *names, Declarations declarations) {
    vec_each (i, declarations)
        vec_push(names, declarations.items[i]->name);
}

Continuation *continuation_labelled(const Template *template, const char *label) {
    vec_each (i, template->continuations)
        if (same_string(template->continuations.items[i]->label, label))
            return template->continuations.items[i];
    return NULL;
}

Strings branch_labels(const Template *template) {
    Strings labels = {0};
    for (int i = 0; template->is_branching && i < template->continuations.count; i++)
        vec_push(&labels, template->continuations.items[i]->label);
    return labels;
}

const char *block_name(const char *spelling) {
    const char *ending = strrchr(spelling, '_');
    if (same_string(ending, "_builder") || same_string(ending, "_opr"))
        return format("%.*s_mover", (int)(ending - spelling), spelling);
    return spelling;
}

bool names_derivative(const char *name) {
    return same_string(name, "dV") || starts_with(name, "dV_") || strchr(name, '{');
}

Syntax *assigned_name(const Syntax *statement) {
    bool assigns = statement->kind == SYNTAX_EQUATION && statement->args.items[0]->kind == SYNTAX_NAME;
    return assigns ? statement->args.items[0] : NULL;
}

Syntax *assignment_to(Syntaxes block, const char *name) {
    vec_each (i, block)
        if (assigned_name(block.items[i]) && assigned_name(block.items[i])->name == name)
            return block.items[i];
    return NULL;
}

bool is_comparison(const Syntax *statement) {
    return statement->kind == SYNTAX_OPERATOR &&
           strings_contain(words("< <= > >= == != and or not"), statement->name);
}

static bool declarations_mention(Declarations declarations, const char *name) {
    vec_each (i, declarations)
        if (syntax_mentions(
                (Syntaxes){(Syntax *[]){declarations.items[i]->type, declarations.items[i]->law}, 2, 2},
                name))
            return true;
    return false;
}

bool template_mentions(const Template *template, const char *name) {
    const Syntaxes blocks[] = {template->arrival_transition, template->decision_mover,
                               template->arrival_mover, template->constraints, template->definitions};
    bool found = false;
    for (int i = 0; i < COUNT_OF(blocks); i++)
        found |= syntax_mentions(blocks[i], name);
    for (Role role = 0; role < ROLE_COUNT; role++)
        found |= declarations_mention(template->declared[role], name);
    vec_each (i, template->continuations) {
        const Continuation *continuation = template->continuations.items[i];
        found |= syntax_mentions(continuation->transition, name) ||
                 syntax_mentions(continuation->constraints, name) ||
                 declarations_mention(continuation->fields, name);
    }
    return found;
}

static void add_statements(Template *template, Syntaxes *statements, Node *block, bool is_hint) {
    Nodes texts = node_as_list(block);
    vec_each (i, texts) {
        Node *text =
            node_get(texts.items[i], "equation") ? node_get(texts.items[i], "equation") : texts.items[i];
        for (int k = 0; text != texts.items[i] && k < texts.items[i]->keys.count; k++) {
            const Node *key = texts.items[i]->keys.items[k];
            if (!strings_contain(words("name equation description"), key->text))
                warning_at(key->pos, "`%s` has no effect beside an `equation`", key->text);
        }
        if (is_hint && text->kind != NODE_TEXT) {
            warning_at(text->pos, "this hint is not text, so it is skipped");
            continue;
        }
        if (!node_expect(text, NODE_TEXT, "a block of equations")) {
            template->is_broken |= !node_is_blank(text);
            continue;
        }
        Syntaxes parsed = parse_block(text, is_hint);
        if (statements->count + parsed.count > MOST_PER_BLOCK) {
            error_at(text->pos, "this block has more lines than the limit of %d", MOST_PER_BLOCK);
            template->is_broken = true;
            return;
        }
        vec_each (k, parsed) {
            template->is_broken |= !is_hint && parsed.items[k]->kind == SYNTAX_ERROR;
            if (parsed.items[k]->kind != SYNTAX_ERROR &&
                !same_string(syntax_plain_name(parsed.items[k]), "identity"))
                vec_push(statements, parsed.items[k]);
        }
    }
}

/* Adds the lines of a block to `equations`, but its comparisons to `constraints`. */
static void add_sorted(Template *template, Syntaxes *equations, Syntaxes *constraints, Node *block) {
    Syntaxes lines = {0};
    add_statements(template, &lines, block, false);
    vec_each (i, lines) {
        /* A lone `==` is more likely a typo for `=`. */
        bool constrains = is_comparison(lines.items[i]) && !same_string(lines.items[i]->name, "==");
        Syntaxes *home = constrains ? constraints : equations;
        vec_push(home, lines.items[i]);
    }
}

static bool has_labels(const Node *block) {
    return node_is(block, NODE_MAP) && !node_get(block, "equation");
}

/* The lines under label `i`. In `{c <= m, a >= 0}` YAML takes each line itself for a label. */
static Node *part_under(const Node *map, int i) {
    bool is_line = node_is_blank(map->items.items[i]) && strpbrk(map->keys.items[i]->text, "<>=");
    return is_line ? map->keys.items[i] : map->items.items[i];
}

/* The blocks under the labels, or the one block. */
static Nodes parts_of(Node *block) {
    Nodes parts = {0};
    for (int i = 0; i < (has_labels(block) ? block->items.count : 1); i++)
        vec_push(&parts, has_labels(block) ? part_under(block, i) : block);
    return parts;
}

/* A label is ignored, unless it names a branch. Lines that are no comparisons go to `others`, if given. */
static void read_constraints(Template *template, Syntaxes *others, Node *block) {
    Nodes parts = parts_of(block);
    vec_each (i, parts) {
        Continuation *branch =
            has_labels(block) ? continuation_labelled(template, block->keys.items[i]->text) : NULL;
        Syntaxes *constraints = branch ? &branch->constraints : &template->constraints;
        add_sorted(template, others ? others : constraints, constraints, parts.items[i]);
    }
}

static void read_definitions(Template *template, Node *block) {
    Nodes parts = parts_of(block);
    vec_each (i, parts)
        add_sorted(template, &template->definitions, &template->constraints, parts.items[i]);
}

static bool sets_value(const Syntax *statement) {
    return assigned_name(statement) && same_string(assigned_name(statement)->name, "V");
}

/* A line of a Bellman block is a hint if it gives a policy or a marginal value. */
static bool is_hint_line(const Template *template, const Syntax *statement) {
    const Syntax *name = assigned_name(statement);
    if (name)
        return names_derivative(name->name) ||
               declaration_named(template->declared[ROLE_CONTROL], name->name);
    const Syntax *call = statement->kind == SYNTAX_EQUATION ? statement->args.items[1] : statement;
    return call->kind == SYNTAX_CALL && call->head->name &&
           (starts_with(call->head->name, "argmax") || same_string(call->head->name, "solve"));
}

static void add_bellman(Template *template, Syntaxes *mover, Syntaxes *hints, Node *block) {
    Syntaxes lines = {0};
    add_sorted(template, &lines, &template->constraints, block);
    vec_each (i, lines) {
        /* In `dV = V[>][a] - V[>][b]` the name is a local definition. */
        const Syntax *name = assigned_name(lines.items[i]);
        bool is_local = name && names_derivative(name->name) &&
                        syntax_mentions((Syntaxes){lines.items + i, 1, 0}, intern_name("V")) &&
                        syntax_mentions((Syntaxes){lines.items + i + 1, lines.count - i - 1, 0}, name->name);
        Syntaxes *home = is_hint_line(template, lines.items[i]) && !is_local ? hints : mover;
        vec_push(home, lines.items[i]);
    }
}

static void add_hints(Template *template, Syntaxes *hints, Node *block) {
    Nodes parts = parts_of(block);
    vec_each (i, parts)
        add_statements(template, hints, parts.items[i], true);
}

static void read_mover(Template *template, Syntaxes *mover, Syntaxes *hints, Node *block) {
    if (!node_is(block, NODE_MAP)) {
        add_bellman(template, mover, hints, block);
        return;
    }
    vec_each (i, block->keys)
        if (strcasecmp(block->keys.items[i]->text, "Bellman") == 0)
            add_bellman(template, mover, hints, block->items.items[i]);
    vec_each (i, block->keys) {
        const Node *label = block->keys.items[i];
        if (strcasecmp(label->text, "Bellman") == 0)
            continue;
        int first = hints->count;
        if (strncasecmp(label->text, "constraint", strlen("constraint")) == 0)
            read_constraints(template, hints, block->items.items[i]);
        else
            add_hints(template, hints, part_under(block, i));
        for (int k = first; !mover->count && k < hints->count; k++)
            if (sets_value(hints->items[k])) {
                error_at(label->pos,
                         "the line that sets `V` must stand under `Bellman`, because `%s` only labels a hint",
                         label->text);
                template->is_broken = true;
            }
    }
}

static void read_branch_transition(Template *template, const char *label, Pos pos, Node *block) {
    Continuation *continuation = continuation_labelled(template, label);
    if (continuation) {
        add_sorted(template, &continuation->transition, &continuation->constraints, block);
        return;
    }
    if (!template->is_broken)
        error_at(pos, "`%s` is not a branch under `poststates`%s", label,
                 suggestion_or_list(label, branch_labels(template), "the branches are"));
    template->is_broken = true;
}

static void read_transition(Template *template, const Node *key, Node *block) {
    if (node_is(block, NODE_MAP)) {
        vec_each (i, block->keys)
            read_branch_transition(template, block->keys.items[i]->text, block->keys.items[i]->pos,
                                   block->items.items[i]);
        return;
    }
    Syntaxes statements = {0};
    add_sorted(template, &statements, &template->constraints, block);
    template->shares_transition = template->is_branching;
    if (statements.count && !template->continuations.count && !template->is_broken) {
        error_at(key->pos, "this transition leads nowhere, because the stage has no `poststates`");
        template->is_broken = true;
    }
    vec_each (i, template->continuations)
        vec_append(&template->continuations.items[i]->transition, statements);
}

static void read_block(Template *template, Map *seen, const Node *key, Node *block);

/* The normalized form's `transitions` and `movers`: blocks that hold their own names. */
static void read_named_blocks(Template *template, Map *seen, Node *list) {
    if (node_is(list, NODE_MAP)) {
        vec_each (i, list->keys)
            read_block(template, seen, list->keys.items[i], list->items.items[i]);
        return;
    }
    Nodes blocks = node_as_list(list);
    vec_each (i, blocks) {
        Node *item = blocks.items[i];
        node_check_keys(item, "name equation subequations description", "a block of equations");
        if (node_is(node_get(item, "name"), NODE_TEXT)) {
            read_block(template, seen, node_get(item, "name"), node_get_any(item, "equation subequations"));
        } else {
            error_at(item->pos, "this block needs a `name`, such as `dcsn_to_cntn_transition`");
            template->is_broken = true;
        }
    }
}

/* The label in `dcsn_to_cntn_own_transition` or `dcsn_to_cntn_transition.own`, or NULL. */
static const char *label_in(const char *name) {
    const char *start = "dcsn_to_cntn_";
    if (starts_with(name, "dcsn_to_cntn_transition."))
        return strchr(name, '.') + 1;
    int length = (int)strlen(name) - (int)strlen(start) - (int)strlen("_transition");
    bool fits = length > 0 && starts_with(name, start) && ends_with(name, "_transition");
    return fits ? format("%.*s", length, name + strlen(start)) : NULL;
}

static void read_block(Template *template, Map *seen, const Node *key, Node *block) {
    const char *name = intern_name(block_name(key->text));
    const Node *earlier = map_get(seen, name);
    map_put(seen, name, (void *)key);
    if (earlier) {
        error_at(key->pos, "`%s` is given twice: on line %d and on line %d", name, earlier->pos.line,
                 key->pos.line);
    } else if (same_string(name, "arvl_to_dcsn_transition")) {
        add_statements(template, &template->arrival_transition, block, false);
    } else if (same_string(name, "dcsn_to_cntn_transition")) {
        read_transition(template, key, block);
    } else if (same_string(name, "cntn_to_dcsn_mover") || same_string(name, "objective")) {
        read_mover(template, &template->decision_mover, &template->decision_hints, block);
    } else if (same_string(name, "dcsn_to_arvl_mover")) {
        read_mover(template, &template->arrival_mover, &template->arrival_hints, block);
    } else if (same_string(name, "constraints")) {
        read_constraints(template, NULL, block);
    } else if (same_string(name, "definitions")) {
        read_definitions(template, block);
    } else if (same_string(name, "cntn_to_dcsn_transition")) {
        add_statements(template, &template->decision_hints, block, true);
    } else if (same_string(name, "dcsn_to_arvl_transition")) {
        add_statements(template, &template->arrival_hints, block, true);
    } else if (same_string(name, "transitions") || same_string(name, "movers")) {
        read_named_blocks(template, seen, block);
    } else if (label_in(name)) {
        read_branch_transition(template, label_in(name), key->pos, block);
    } else {
        error_at(key->pos, "unknown block of equations `%s`%s", key->text,
                 suggestion_or_list(name, words(BLOCKS), "the blocks are"));
        template->is_broken = true;
    }
}

static bool mentions_next_value(Syntaxes statements) {
    vec_each (i, statements) {
        Syntaxes nodes = syntax_nodes(statements.items[i]);
        vec_each (k, nodes)
            if (nodes.items[k]->perch == PERCH_CONTINUATION && same_string(nodes.items[k]->name, "V"))
                return true;
    }
    return false;
}

void read_equations(Template *template, Node *equations) {
    Map seen = {0};
    if (node_expect(equations, NODE_MAP, "`equations`"))
        vec_each (i, equations->keys)
            read_block(template, &seen, equations->keys.items[i], equations->items.items[i]);
    else
        template->is_broken |= !node_is_blank(equations);
    /* A stage with no fields is no leaf if its Bellman line mentions `V[>]`. */
    if (!template->continuations.count && !template->declared[ROLE_ARRIVAL].count &&
        mentions_next_value(template->decision_mover)) {
        vec_push(&template->continuations, NEW(Continuation));
        template->continuations.items[0]->pos = template->node->pos;
    }
}
