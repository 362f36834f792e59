/* Source files, and the trees of nodes that point into them. */
#include "load/load.h"
#include "text/text.h"

#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <utf8proc.h>

/* Paths */

bool path_is_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && !S_ISDIR(status.st_mode);
}

bool path_is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

const char *path_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? format("%.*s", (int)(slash + 1 - path), path) : "";
}

const char *path_stem(const char *path) {
    const char *name = path + strlen(path_folder(path));
    const char *dot = strrchr(name, '.');
    return dot && dot != name ? format("%.*s", (int)(dot - name), name) : name;
}

/* Source text is composed (NFC), but some file systems store names decomposed (NFD). */
static const char *as_stored(const char *path) {
    if (path_is_file(path) || path_is_folder(path))
        return path;
    char *decomposed = (char *)utf8proc_NFD((const utf8proc_uint8_t *)path);
    if (decomposed && (path_is_file(decomposed) || path_is_folder(decomposed)))
        path = format("%s", decomposed);
    free(decomposed);
    return path;
}

const char *path_join(const char *folder, const char *name) {
    if (*name == '/' || !*folder)
        return as_stored(name);
    return as_stored(format("%s%s%s", folder, ends_with(folder, "/") ? "" : "/", name));
}

/* Sources */

enum { MAX_FILE_BYTES = 16 << 20 };

/* Whether this character can make the composed form differ. Composing is slow, and seldom needed. */
static bool may_compose(utf8proc_int32_t code) {
    const utf8proc_property_t *property = code < 0x300 ? NULL : utf8proc_get_property(code);
    return property &&
           (code >= 0x900 || property->combining_class || property->decomp_seqindex != UINT16_MAX);
}

/* A copy in Unicode's composed form (NFC). */
static const char *composed_copy(const char *text) {
    bool needs_composing = false;
    for (const utf8proc_uint8_t *at = (const utf8proc_uint8_t *)text; *at && !needs_composing;) {
        utf8proc_int32_t code = 0;
        at += *at < 0x80 ? 1 : utf8proc_iterate(at, -1, &code);
        needs_composing = may_compose(code);
    }
    char *composed = needs_composing ? (char *)utf8proc_NFC((const utf8proc_uint8_t *)text) : NULL;
    const char *copy =
        composed ? arena_copy(composed, strlen(composed) + 1) : arena_copy(text, strlen(text) + 1);
    free(composed);
    return copy;
}

Pos source_position(const Source *source, size_t offset) {
    Pos pos = {source, 1, 1};
    for (const char *at = source->text; *at && at < source->text + offset; at++) {
        pos.line += *at == '\n';
        pos.column = *at == '\n' ? 1 : pos.column + (((unsigned char)*at & 0xC0U) != 0x80U);
    }
    return pos;
}

const Source *source_decode(const char *path, const char *bytes, size_t length) {
    Source *source = NEW(Source);
    *source = (Source){path, ""};
    ddsl_decoded decoded = ddsl_decode(bytes, length, '?');
    if (!decoded.text) {
        error_at((Pos){.source = source}, "%s",
                 decoded.encoding == DDSL_ENCODING_UNKNOWN
                     ? "this is not a text file in a known encoding; save it as UTF-8"
                     : decoded.error);
        return NULL;
    }
    source->text = composed_copy(decoded.text);
    if (decoded.encoding == DDSL_ENCODING_MIXED) {
        decoded.text[decoded.first_invalid] = '\0';
        warning_at(source_position(source, strlen(composed_copy(decoded.text))),
                   "this file is UTF-8, but this character is not, so it is read as `?`; type it again");
    } else if (decoded.encoding == DDSL_ENCODING_WINDOWS_1252) {
        note_at((Pos){.source = source}, "this file is not UTF-8, so it is read as Windows-1252");
    }
    free(decoded.text);
    return source;
}

const Source *source_read(const char *path, Pos wanted_at) {
    FILE *file = fopen(path, "rb");
    size_t size = 0;
    char *bytes = file ? ddsl_read_stream(file, MAX_FILE_BYTES, &size) : NULL;
    int error = errno;
    if (file)
        (void)fclose(file);
    if (!bytes) {
        error_at(wanted_at, "cannot read `%s`: %s", path,
                 error == EFBIG ? format("it is larger than the limit of %d MB", MAX_FILE_BYTES >> 20)
                                : strerror(error));
        return NULL;
    }
    const Source *source = source_decode(path, bytes, size);
    free(bytes);
    return source;
}

/* Nodes */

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

/* The source positions of the characters of a YAML scalar */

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

/* The characters that the source uses for the next character of the value: more than one for an escape. */
static int written_length(const char *at, char style) {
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

/* Skips the anchor, the tag, and the opening quote or block header. */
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

/* Folding and indentation change only blanks, so the n-th other character of the value is the n-th of its
 * source. */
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
            advance(&cursor, written_length(cursor.at, node->style));
    }
    return positions;
}
