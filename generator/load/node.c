#include "load/load.h"

#include <string.h>

Node *node_new(NodeKind kind, Pos pos) {
    Node *node = NEW(Node);
    *node = (Node){.kind = kind, .pos = pos, .text = "", .weight = 1};
    return node;
}

Node *node_text(const char *text, Pos pos) {
    Node *node = node_new(NODE_TEXT, pos);
    node->text = text;
    return node;
}

void node_put(Node *map, Node *key, Node *item) {
    vec_push(&map->keys, key);
    vec_push(&map->items, item);
    map_put(&map->by_key, intern_name(key->text), item);
}

bool node_is(const Node *node, NodeKind kind) {
    return node && node->kind == kind;
}

bool node_is_blank(const Node *node) {
    if (!node || node->kind == NODE_EMPTY)
        return true;
    if (node->kind == NODE_TEXT)
        return !node->text[strspn(node->text, " \n")];
    return node->kind != NODE_BROKEN && node->items.count == 0;
}

Node *node_get(const Node *map, const char *key) {
    return node_is(map, NODE_MAP) ? map_get(&map->by_key, intern_name(key)) : NULL;
}

Node *node_key(const Node *map, const char *key) {
    for (int i = 0; map && i < map->keys.count; i++)
        if (same_string(map->keys.items[i]->text, key))
            return map->keys.items[i];
    return NULL;
}

Node *node_get_any(const Node *map, const char *spellings) {
    Strings keys = words(spellings);
    const char *found = NULL;
    vec_each (i, keys) {
        Node *key = node_key(map, keys.items[i]);
        if (key && found)
            error_at(key->pos, "`%s` means the same as `%s` on line %d; keep one of them", key->text, found,
                     node_key(map, found)->pos.line);
        else if (key)
            found = key->text;
    }
    return found ? node_get(map, found) : NULL;
}

const char *node_get_text(const Node *map, const char *key) {
    Node *item = node_get(map, key);
    return node_expect(item, NODE_TEXT, format("`%s`", key)) ? item->text : NULL;
}

Nodes node_as_list(Node *node) {
    Nodes list = {0};
    if (node_is(node, NODE_LIST))
        list = node->items;
    else if (!node_is_blank(node))
        vec_push(&list, node);
    return list;
}

bool node_expect(const Node *node, NodeKind kind, const char *what) {
    static const char *const kinds[] = {
        [NODE_TEXT] = "text", [NODE_LIST] = "a list", [NODE_MAP] = "a map of `key: value` entries"};
    if (node_is(node, kind))
        return true;
    if (!node_is_blank(node) && node->kind != NODE_BROKEN)
        error_at(node->pos, "%s must be %s, but this is %s", what, kinds[kind], kinds[node->kind]);
    return false;
}

bool node_check_keys(Node *map, const char *known, const char *where) {
    Strings names = words(known);
    bool is_understood = true;
    for (int i = 0; map && i < map->keys.count; i++) {
        const Node *key = map->keys.items[i];
        if (strings_contain(names, key->text))
            continue;
        error_at(key->pos, "unknown key `%s` in %s%s", key->text, where,
                 is_understood ? suggestion_or_list(key->text, names, "the keys are")
                               : suggestion(key->text, names));
        const char *meant = nearest_name(key->text, names);
        if (meant && !node_get(map, meant)) {
            map->keys.items[i] = node_text(meant, key->pos);
            map_put(&map->by_key, intern_name(meant), map->items.items[i]);
        } else {
            is_understood = false;
        }
    }
    return is_understood;
}

typedef struct {
    const char *at;
    Pos pos;
} Cursor;

static bool continues_character(char byte) {
    return ((unsigned char)byte & 0xC0U) == 0x80U;
}

static bool is_blank(char c) {
    return c == ' ' || c == '\t' || c == '\n';
}

static void advance(Cursor *cursor, int characters) {
    for (; characters > 0 && *cursor->at; characters--) {
        bool ends_line = *cursor->at == '\n';
        cursor->pos.line += ends_line;
        cursor->pos.column = ends_line ? 1 : cursor->pos.column + 1;
        do
            cursor->at++;
        while (continues_character(*cursor->at));
    }
}

static void skip_blanks(Cursor *cursor, char style) {
    for (;;) {
        if (is_blank(*cursor->at))
            advance(cursor, 1);
        else if (style == '"' && cursor->at[0] == '\\' && cursor->at[1] && strchr("nt \t\n", cursor->at[1]))
            advance(cursor, 2);
        else
            return;
    }
}

/* How many characters of the source spell the next one of the value. */
static int spelling_length(const char *at, char style) {
    if (style == '\'' && *at == '\'')
        return 2;
    if (style != '"' || *at != '\\')
        return 1;
    switch (at[1]) {
    case 'x': return 4;
    case 'u': return 6;
    case 'U': return 10;
    default: return 2;
    }
}

static Cursor content_start(const Node *node) {
    Cursor cursor = {node->written, node->pos};
    while (*cursor.at == '&' || *cursor.at == '!') {
        while (*cursor.at && !is_blank(*cursor.at))
            advance(&cursor, 1);
        skip_blanks(&cursor, 0);
    }
    if (node->style == '|' || node->style == '>') {
        while (*cursor.at && *cursor.at != '\n')
            advance(&cursor, 1);
    } else if (node->style) {
        advance(&cursor, 1);
    }
    return cursor;
}

/* Folding and indentation only change blanks, so the other characters of the value and of its source pair
 * off in order. */
const Pos *node_positions(const Node *node) {
    size_t length = strlen(node->text);
    Pos *positions = NEW_ARRAY(Pos, length + 1);
    Cursor cursor = node->written ? content_start(node) : (Cursor){"", node->pos};
    for (size_t i = 0; i <= length; i++) {
        char c = node->text[i];
        bool is_visible = c && !is_blank(c) && !continues_character(c);
        if (is_visible)
            skip_blanks(&cursor, node->style);
        positions[i] = cursor.pos;
        if (is_visible)
            advance(&cursor, spelling_length(cursor.at, node->style));
    }
    return positions;
}
