/* libyaml's events become nodes. */
#include "load/load.h"

#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <yaml.h>

typedef struct {
    Files *files;
    const Source *source;
    yaml_parser_t parser;
    yaml_event_t event;
    bool failed;
    Map anchors;
    const char *cursor; /* in the source's text, at cursor_pos */
    Pos cursor_pos;
} Reader;

static Pos pos_of(const Reader *reader, yaml_mark_t mark) {
    return (Pos){reader->source, (int)mark.line + 1, (int)mark.column + 1};
}

/* The source's text from `pos` on. Events come in order, so the cursor seldom starts again. */
static const char *text_at(Reader *reader, Pos pos) {
    Pos *now = &reader->cursor_pos;
    if (!reader->cursor || pos.line < now->line || (pos.line == now->line && pos.column < now->column)) {
        reader->cursor = reader->source->text;
        *now = (Pos){reader->source, 1, 1};
    }
    while (*reader->cursor && (now->line < pos.line || (now->line == pos.line && now->column < pos.column))) {
        bool ends_line = *reader->cursor == '\n';
        now->line += ends_line;
        now->column = ends_line ? 1 : now->column + 1;
        do
            reader->cursor++;
        while (((unsigned char)*reader->cursor & 0xC0U) == 0x80U);
    }
    return reader->cursor;
}

static const char *usual_cause(Reader *reader, Pos pos) {
    const char *at = text_at(reader, pos);
    const char *context = reader->parser.context ? reader->parser.context : "";
    const char *problem = reader->parser.problem;
    if (starts_with(reader->source->text, "```") || starts_with(at, "```"))
        return "; remove the lines of backticks, which are Markdown";
    if (*at == '@')
        return "; put text that starts with `@` in quotes, as in \"@in R+\"";
    if (*at == '\t' || strstr(problem, "tab "))
        return "; indent with spaces, because YAML allows no tab here";
    bool follows_bracket = at > reader->source->text && at[-1] == '[';
    if ((strstr(context, "flow") && (*at == '[' || *at == '{')) || (follows_bracket && *at == '>'))
        return "; inside `{...}` or `[...]`, put text with brackets in quotes, as in \"V[>]\"";
    if (strstr(context, "flow"))
        return format("; is the bracket on line %d closed?", (int)reader->parser.context_mark.line + 1);
    if (strstr(context, "quoted"))
        return format("; is the quote on line %d closed?", (int)reader->parser.context_mark.line + 1);
    if (strstr(problem, "mapping values"))
        return "; check the indentation, and put text that holds `: ` in quotes";
    return strstr(context, "block") || strstr(context, "simple key") ? "; check the indentation" : "";
}

static void report_invalid(Reader *reader) {
    const yaml_parser_t *parser = &reader->parser;
    Pos pos = pos_of(reader, parser->problem_mark);
    if (parser->error == YAML_READER_ERROR) {
        pos.line = pos.column = 1;
        for (const char *at = reader->source->text; *at && at < reader->source->text + parser->problem_offset;
             at++) {
            pos.line += *at == '\n';
            pos.column = *at == '\n' ? 1 : pos.column + (((unsigned char)*at & 0xC0U) != 0x80U);
        }
    }
    if (parser->problem)
        error_at(pos, "invalid YAML: %s%s", parser->problem, usual_cause(reader, pos));
    else
        error_at(pos, "there is not enough memory to read this file");
}

static bool next_event(Reader *reader) {
    yaml_event_delete(&reader->event);
    if (!reader->failed && !yaml_parser_parse(&reader->parser, &reader->event)) {
        report_invalid(reader);
        reader->failed = true;
    }
    return !reader->failed;
}

static Node *give_up(Reader *reader, Pos pos, const char *message) {
    if (!reader->failed)
        error_at(pos, "%s", message);
    reader->failed = true;
    return node_new(NODE_BROKEN, pos);
}

static const char *copy_of(const yaml_char_t *text) {
    return text ? arena_copy(text, strlen((const char *)text) + 1) : NULL;
}

/* YAML's own tags, such as `!!str`, say nothing that a model needs. */
static const char *tag_of(const yaml_char_t *tag) {
    return tag && tag[0] == '!' && tag[1] ? copy_of(tag + 1) : NULL;
}

static Node *read_include(Reader *reader, const Node *name) {
    char *path = arena_copy(name->text, strlen(name->text) + 1);
    for (char *slash = strchr(path, '\\');
         slash && !path_is_file(path_join(path_folder(reader->source->path), path));
         slash = strchr(path, '\\'))
        *slash = '/';
    if (*path)
        return load_file(reader->files, path_join(path_folder(reader->source->path), path), name->pos);
    error_at(name->pos, "`!include` needs the name of a file");
    return node_new(NODE_BROKEN, name->pos);
}

static Node *read_scalar(Reader *reader, Pos pos) {
    static const char styles[] = {[YAML_SINGLE_QUOTED_SCALAR_STYLE] = '\'',
                                  [YAML_DOUBLE_QUOTED_SCALAR_STYLE] = '"',
                                  [YAML_LITERAL_SCALAR_STYLE] = '|',
                                  [YAML_FOLDED_SCALAR_STYLE] = '>'};
    Node *node = node_text(copy_of(reader->event.data.scalar.value), pos);
    node->tag = tag_of(reader->event.data.scalar.tag);
    node->style = styles[reader->event.data.scalar.style];
    node->written = text_at(reader, pos);
    if (same_string(node->tag, "include"))
        return read_include(reader, node);
    if (!node->style && (!*node->text || same_string(node->text, "~") || same_string(node->text, "null")))
        node->kind = NODE_EMPTY;
    return node;
}

static void merge_into(Node *map, Node *merged) {
    Nodes sources = node_as_list(merged);
    vec_each (i, sources) {
        const Node *source = sources.items[i];
        if (!node_expect(source, NODE_MAP, "what `<<` merges"))
            continue;
        vec_each (k, source->keys)
            if (!node_get(map, source->keys.items[k]->text))
                node_put(map, source->keys.items[k], source->items.items[k]);
    }
}

static void add_entry(Node *map, Node *key, Node *item) {
    if (key->kind == NODE_LIST || key->kind == NODE_MAP)
        error_at(key->pos, "a key must be a name; put text that starts with a bracket in quotes");
    else if (node_get(map, key->text))
        error_at(key->pos, "the key `%s` is repeated: it is on line %d and on line %d", key->text,
                 node_key(map, key->text)->pos.line, key->pos.line);
    else if (key->kind != NODE_BROKEN)
        node_put(map, key, item);
}

static Node *read_node(Reader *reader, int depth);

static Node *read_collection(Reader *reader, Node *node, int depth) {
    yaml_event_type_t end = node->kind == NODE_MAP ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT;
    Nodes merged = {0};
    while (next_event(reader) && reader->event.type != end) {
        Node *key = node->kind == NODE_MAP ? read_node(reader, depth + 1) : NULL;
        if (key && !next_event(reader))
            break;
        Node *item = read_node(reader, depth + 1);
        node->weight += item->weight;
        node->height = item->height < node->height ? node->height : item->height + 1;
        if (node->weight > MOST_NODES)
            return give_up(
                reader, node->pos,
                format("with its aliases and includes, this holds more than the limit of %d values",
                       MOST_NODES));
        if (node->keys.count >= MOST_KEYS)
            return give_up(reader, node->pos,
                           format("this map has more keys than the limit of %d", MOST_KEYS));
        if (!key)
            vec_push(&node->items, item);
        else if (same_string(key->text, "<<") && !key->style)
            vec_push(&merged, item);
        else
            add_entry(node, key, item);
    }
    vec_each (i, merged)
        merge_into(node, merged.items[i]);
    return node;
}

static Node *read_alias(Reader *reader, Pos pos) {
    const char *name = intern_name((const char *)reader->event.data.alias.anchor);
    Node *node = map_get(&reader->anchors, name);
    if (!node)
        error_at(pos, "`*%s` names no anchor that ends before it", name);
    return node ? node : node_new(NODE_BROKEN, pos);
}

static Node *read_node(Reader *reader, int depth) {
    const yaml_event_t *event = &reader->event;
    Pos pos = pos_of(reader, event->start_mark);
    if (++reader->files->nodes > MOST_NODES)
        return give_up(reader, pos, format("the model holds more than the limit of %d values", MOST_NODES));
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(reader, pos);
    const char *anchor = NULL;
    Node *node = NULL;
    if (event->type == YAML_SCALAR_EVENT) {
        anchor = copy_of(event->data.scalar.anchor);
        node = read_scalar(reader, pos);
    } else if (depth < MOST_NESTING) {
        bool is_map = event->type == YAML_MAPPING_START_EVENT;
        anchor = copy_of(is_map ? event->data.mapping_start.anchor : event->data.sequence_start.anchor);
        node = node_new(is_map ? NODE_MAP : NODE_LIST, pos);
        node->tag = tag_of(is_map ? event->data.mapping_start.tag : event->data.sequence_start.tag);
        node = read_collection(reader, node, depth);
    }
    if (!node || node->height > MOST_NESTING)
        return give_up(reader, pos,
                       format("this is nested deeper than the limit of %d levels", MOST_NESTING));
    if (anchor)
        map_put(&reader->anchors, intern_name(anchor), node);
    return node;
}

/* Models write a placeholder as `{!stage}` too, which libyaml refuses. Blanks keep every column in place. */
static const char *without_braced_tags(const char *text) {
    static const char *const braced[] = {"{!stage}", "{!period}"};
    char *copy = arena_copy(text, strlen(text) + 1);
    for (int i = 0; i < COUNT_OF(braced); i++)
        for (char *at = strstr(copy, braced[i]); at; at = strstr(at, braced[i]))
            at[0] = at[strlen(braced[i]) - 1] = ' ';
    return copy;
}

Node *load_yaml(Files *files, const Source *source) {
    Reader reader = {.files = files, .source = source};
    Node *documents = node_new(NODE_LIST, (Pos){source, 1, 1});
    documents->is_documents = true;
    if (!yaml_parser_initialize(&reader.parser))
        return give_up(&reader, documents->pos, "there is not enough memory to read this file");
    const char *text = without_braced_tags(source->text);
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)text, strlen(text));
    while (next_event(&reader) && reader.event.type != YAML_STREAM_END_EVENT) {
        if (reader.event.type != YAML_DOCUMENT_START_EVENT || !next_event(&reader))
            continue;
        Node *document = read_node(&reader, 0);
        documents->weight += document->weight;
        documents->height = document->height < documents->height ? documents->height : document->height + 1;
        if (document->kind != NODE_EMPTY)
            vec_push(&documents->items, document);
    }
    yaml_event_delete(&reader.event);
    yaml_parser_delete(&reader.parser);
    if (reader.failed || documents->items.count == 0)
        return node_new(reader.failed ? NODE_BROKEN : NODE_EMPTY, documents->pos);
    return documents->items.count == 1 ? documents->items.items[0] : documents;
}

static bool names_table(const char *path) {
    const char *dot = strrchr(path, '.');
    return dot && (!strcasecmp(dot, ".csv") || !strcasecmp(dot, ".tsv") || !strcasecmp(dot, ".txt"));
}

static Node *report_cycle(const Files *files, int first, const char *path, Pos wanted_at) {
    Strings cycle = {0};
    for (int i = first; i < files->opened.count; i++)
        vec_push(&cycle, files->opened.items[i]->text);
    error_at(wanted_at, "the includes form a cycle: %s -> %s", join(cycle, " -> "), path);
    return node_new(NODE_BROKEN, wanted_at);
}

Node *load_file(Files *files, const char *path, Pos wanted_at) {
    struct stat status;
    const char *identity = NULL;
    if (stat(path, &status) == 0)
        identity = intern_name(
            format("%llu:%llu", (unsigned long long)status.st_dev, (unsigned long long)status.st_ino));
    Node *root = identity ? map_get(&files->roots, identity) : NULL;
    vec_each (i, files->opened)
        if (root && files->opened.items[i] == root)
            return report_cycle(files, i, path, wanted_at);
    if (root)
        return root;
    if (files->opened.count >= MOST_NESTING) {
        error_at(wanted_at, "includes are nested deeper than the limit of %d files", MOST_NESTING);
        return node_new(NODE_BROKEN, wanted_at);
    }
    if (identity && wanted_at.source && !S_ISREG(status.st_mode)) {
        error_at(wanted_at, "cannot include `%s`: it is not an ordinary file", path);
        return node_new(NODE_BROKEN, wanted_at);
    }
    const Source *source = source_read(path, wanted_at);
    if (!source || !identity)
        return node_new(NODE_BROKEN, wanted_at);
    vec_push(&files->paths, path);
    Node *stand_in = node_text(path, wanted_at);
    map_put(&files->roots, identity, stand_in);
    vec_push(&files->opened, stand_in);
    root = names_table(path) ? load_table(source) : load_yaml(files, source);
    files->opened.count--;
    map_put(&files->roots, identity, root);
    return root;
}
