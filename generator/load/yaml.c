/* Reads a YAML file, and the files that it includes, into nodes through libyaml's events. */
#include "load/load.h"

#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <yaml.h>

/* libyaml's errors */

/* Each further error costs another scan of the file. */
enum { MAX_RESCANNED_BYTES = 200000 };

/* The offset of a mark in bytes. libyaml's own index counts characters. */
static size_t offset_of(const char *text, yaml_mark_t mark) {
    size_t offset = 0;
    for (size_t seen = 0; text[offset] && seen < mark.index; seen++)
        do
            offset++;
        while (((unsigned char)text[offset] & 0xC0U) == 0x80U);
    return offset;
}

static const char *usual_cause(const yaml_parser_t *parser, const char *text, const char *at) {
    const char *context = parser->context ? parser->context : "";
    if (starts_with(text, "```") || starts_with(at, "```"))
        return "; remove the lines of backticks, which are Markdown";
    if (*at == '@')
        return "; put text that starts with `@` in quotes, as in \"@in R+\"";
    if (*at == '\t' || strstr(parser->problem, "tab "))
        return "; indent with spaces, because YAML allows no tab here";
    bool follows_bracket = at > text && at[-1] == '[';
    if ((strstr(context, "flow") && (*at == '[' || *at == '{')) || (follows_bracket && *at == '>'))
        return "; inside `{...}` or `[...]`, put text with brackets in quotes, as in \"V[>]\"";
    if (strstr(context, "flow"))
        return format("; is the bracket on line %d closed?", (int)parser->context_mark.line + 1);
    if (strstr(parser->problem, "escape") || strstr(parser->problem, "hexdecimal"))
        return "; text with a backslash stands in single quotes";
    if (strstr(context, "quoted"))
        return format("; is the quote on line %d closed?", (int)parser->context_mark.line + 1);
    if (strstr(parser->problem, "mapping values"))
        return "; check the indentation, and put text that holds `: ` in quotes";
    return strstr(context, "block") || strstr(context, "simple key") ? "; check the indentation" : "";
}

static size_t problem_offset(const char *text, const yaml_parser_t *parser) {
    return parser->error == YAML_READER_ERROR ? parser->problem_offset
                                              : offset_of(text, parser->problem_mark);
}

static void report_at(const Source *source, const yaml_parser_t *parser, size_t offset) {
    error_at(source_position(source, offset), "invalid YAML: %s%s", parser->problem,
             usual_cause(parser, source->text, source->text + offset));
}

/* Whether the scanner can go on once a letter replaces this character. A file with an unquoted `@` or `[>]`
 * usually has more of them. */
static bool can_recover(const char *text, size_t offset) {
    return text[offset] == '@' || (text[offset] == '>' && offset > 0 && text[offset - 1] == '[');
}

/* Reports the next error if the scanner can recover from it too. Any other may be a result of the first. */
static bool report_next(const Source *source, const char *text, size_t *offset) {
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return false;
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    yaml_token_t token;
    for (bool more = true; more && yaml_parser_scan(&parser, &token); yaml_token_delete(&token))
        more = token.type != YAML_STREAM_END_TOKEN;
    *offset = problem_offset(text, &parser);
    bool is_found = parser.problem && can_recover(text, *offset);
    if (is_found)
        report_at(source, &parser, *offset);
    yaml_parser_delete(&parser);
    return is_found;
}

/* Reports the parser's error with its usual cause, and later errors that are independent of it. `text` is the
 * parser's input, and is changed. */
static void report_invalid_yaml(const Source *source, char *text, const yaml_parser_t *parser) {
    if (!parser->problem) {
        error_at((Pos){.source = source}, "there is not enough memory to read this file");
        return;
    }
    size_t offset = problem_offset(text, parser);
    report_at(source, parser, offset);
    size_t scans = MAX_RESCANNED_BYTES / (strlen(text) + 1);
    for (bool goes_on = can_recover(text, offset); goes_on && scans > 0; scans--) {
        text[offset] = 'x';
        goes_on = report_next(source, text, &offset);
    }
}

/* The limit on the values in a model's files */

enum { MAX_NODES = 1200000, MAX_KEYS = 5000, MAX_NESTING = 100 };

static bool is_break(char c) {
    return c == ' ' || c == '\n' || c == '\t' || !c;
}

/* A lower bound on the values in a text, but for commas in its formulas and descriptions. A file is measured
 * by its punctuation first, because parsing as far as the limit takes too long for a refusal. */
static long values_in_yaml(const char *text) {
    long count = 0;
    bool expects_item = false; /* after an opening bracket or a comma */
    bool starts_line = true;
    for (const char *at = text; *at; at++) {
        if (*at == '#' && (at == text || is_break(at[-1]))) {
            at += strcspn(at, "\n") - 1;
            continue;
        }
        if (is_break(*at)) {
            starts_line |= *at == '\n';
            continue;
        }
        bool is_dash = starts_line && *at == '-' && is_break(at[1]);
        count += expects_item && *at != ']' && *at != '}';
        count += is_dash || (*at == ':' && is_break(at[1]));
        expects_item = *at == ',' || *at == '[' || *at == '{';
        starts_line = is_dash;
    }
    return count;
}

/* False once the limit is passed. Only the first time is reported. */
static bool is_within_limit(Files *files, long values, Pos pos) {
    if (!files->is_full && files->nodes + values > MAX_NODES) {
        error_at(pos, "with this, the model holds more than the limit of %d values", MAX_NODES);
        files->is_full = true;
    }
    return !files->is_full;
}

/* From events to nodes */

typedef struct {
    Files *files;
    const Source *source;
    char *text; /* what libyaml reads */
    yaml_parser_t parser;
    yaml_event_t event;
    bool failed;
    int free_tag_depth; /* how many of the enclosing keys allow any tag */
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

static bool next_event(Reader *reader) {
    yaml_event_delete(&reader->event);
    reader->failed |= reader->files->is_full;
    if (!reader->failed && !yaml_parser_parse(&reader->parser, &reader->event)) {
        report_invalid_yaml(reader->source, reader->text, &reader->parser);
        reader->failed = true;
    }
    return !reader->failed;
}

static Node *stop_reading(Reader *reader, Pos pos, const char *message) {
    if (!reader->failed && !reader->files->is_full)
        error_at(pos, "%s", message);
    reader->failed = true;
    return node_new(NODE_BROKEN, pos);
}

static bool add_values(Files *files, long count, Pos pos) {
    bool fits = is_within_limit(files, count, pos);
    files->nodes += count;
    return fits;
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

static bool starts_like_table(const char *text) {
    text += strspn(text, " \t\n");
    return *text && strchr("0123456789+-.#\"", *text);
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
    if (node->style == '|' && starts_like_table(node->text)) {
        node->weight = values_in_table(node->text);
        add_values(reader->files, node->weight, pos);
    }
    if (!node->style && (!*node->text || same_string(node->text, "~") || same_string(node->text, "null")))
        node->kind = NODE_EMPTY;
    return node;
}

/* YAML's merge key `<<`. The map's own keys win, and then those of earlier sources. */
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
    else if (node_get(map, key->text) && node_key(map, key->text)->pos.line == key->pos.line)
        error_at(key->pos, "the key `%s` is repeated on this line", key->text);
    else if (node_get(map, key->text))
        error_at(key->pos, "the key `%s` is repeated: it is on line %d and on line %d", key->text,
                 node_key(map, key->text)->pos.line, key->pos.line);
    else if (key->kind != NODE_BROKEN)
        node_put(map, key, item);
}

/* Whether any tag may stand under this key. A methodization checks its own, and the other keys are for other
 * tools. */
static bool takes_tags(const char *key) {
    static const char *const keys[] = {"method", "methods", "schemes", "dolo_plus", "wiring", "options"};
    return strings_contain((Strings){(const char **)keys, COUNT_OF(keys), 0}, key);
}

static Node *with_known_tag(const Reader *reader, Node *node) {
    bool is_own = node->pos.source == reader->source && node->tag && !reader->free_tag_depth;
    if (!is_own || same_string(node->tag, "stage") || same_string(node->tag, "period"))
        return node;
    const char *nearest = nearest_name(node->tag, words("include stage period"));
    if (same_string(node->tag, "include"))
        error_at(node->pos, "`!include` takes the name of one file");
    else if (same_string(nearest, "include"))
        error_at(node->pos, "unknown tag `!%s`; did you mean `!include`?", node->tag);
    else
        warning_at(node->pos, "the tag `!%s` has no effect here; %s", node->tag,
                   nearest ? format("did you mean `!%s`?", nearest) : "remove it");
    return same_string(node->tag, "include") || same_string(nearest, "include")
               ? node_new(NODE_BROKEN, node->pos)
               : node;
}

static Node *read_node(Reader *reader, int depth);

static Node *read_collection(Reader *reader, Node *node, int depth) {
    yaml_event_type_t end = node->kind == NODE_MAP ? YAML_MAPPING_END_EVENT : YAML_SEQUENCE_END_EVENT;
    Nodes merged = {0};
    while (next_event(reader) && reader->event.type != end) {
        Node *key = node->kind == NODE_MAP ? read_node(reader, depth + 1) : NULL;
        if (key && !next_event(reader))
            break;
        bool takes_any_tag = key && takes_tags(key->text);
        reader->free_tag_depth += takes_any_tag;
        Node *item = read_node(reader, depth + 1);
        reader->free_tag_depth -= takes_any_tag;
        node->weight += item->weight;
        node->height = item->height < node->height ? node->height : item->height + 1;
        if (node->weight > MAX_NODES && !reader->files->is_full) {
            error_at(node->pos, "with its aliases and includes, this holds more than the limit of %d values",
                     MAX_NODES);
            reader->files->is_full = true;
        }
        if (node->keys.count >= MAX_KEYS)
            return stop_reading(reader, node->pos,
                                format("this map has more keys than the limit of %d", MAX_KEYS));
        if (!key)
            vec_push(&node->items, item);
        else if (same_string(key->text, "<<") && !key->style)
            vec_push(&merged, item);
        else
            add_entry(node, key, item);
    }
    for (int i = 0; i < merged.count && !reader->failed; i++)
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
    if (!add_values(reader->files, 1, pos))
        return node_new(NODE_BROKEN, pos);
    if (event->type == YAML_ALIAS_EVENT)
        return read_alias(reader, pos);
    const char *anchor = NULL;
    Node *node = NULL;
    if (event->type == YAML_SCALAR_EVENT) {
        anchor = copy_of(event->data.scalar.anchor);
        node = read_scalar(reader, pos);
    } else if (depth < MAX_NESTING) {
        bool is_map = event->type == YAML_MAPPING_START_EVENT;
        anchor = copy_of(is_map ? event->data.mapping_start.anchor : event->data.sequence_start.anchor);
        node = node_new(is_map ? NODE_MAP : NODE_LIST, pos);
        node->tag = tag_of(is_map ? event->data.mapping_start.tag : event->data.sequence_start.tag);
        node = read_collection(reader, node, depth);
    }
    if (!node || node->height > MAX_NESTING)
        return stop_reading(reader, pos,
                            format("this is nested deeper than the limit of %d levels", MAX_NESTING));
    node = with_known_tag(reader, node);
    if (anchor)
        map_put(&reader->anchors, intern_name(anchor), node);
    return node;
}

/* Models write a placeholder as `{!stage}` too, which libyaml refuses. Blanks keep every column in place. */
static char *without_braced_tags(const char *text) {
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
    if (!is_within_limit(files, values_in_yaml(source->text), documents->pos))
        return node_new(NODE_BROKEN, documents->pos);
    if (!yaml_parser_initialize(&reader.parser))
        return stop_reading(&reader, documents->pos, "there is not enough memory to read this file");
    reader.text = without_braced_tags(source->text);
    yaml_parser_set_input_string(&reader.parser, (const unsigned char *)reader.text, strlen(reader.text));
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

/* Files and includes */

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

/* A broken node. If no other file asked for this one, its position is the file itself, so every node has a
 * source. */
static Node *unread_file(const char *path, Pos wanted_at) {
    Source unread = {path, ""};
    return node_new(NODE_BROKEN,
                    wanted_at.source ? wanted_at : (Pos){.source = arena_copy(&unread, sizeof unread)});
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
    if (root || files->is_full)
        return root ? root : unread_file(path, wanted_at);
    if (files->opened.count >= MAX_NESTING) {
        error_at(wanted_at, "includes are nested deeper than the limit of %d files", MAX_NESTING);
        return unread_file(path, wanted_at);
    }
    if (identity && wanted_at.source && !S_ISREG(status.st_mode)) {
        error_at(wanted_at, "cannot include `%s`: it is not an ordinary file", path);
        return unread_file(path, wanted_at);
    }
    const Source *source = source_read(path, wanted_at);
    if (!source || !identity)
        return unread_file(path, wanted_at);
    vec_push(&files->paths, path);
    Node *placeholder = node_text(path, wanted_at);
    map_put(&files->roots, identity, placeholder);
    vec_push(&files->opened, placeholder);
    if (!names_table(path))
        root = load_yaml(files, source);
    else if (add_values(files, values_in_table(source->text), (Pos){source, 1, 1}))
        root = load_table(source);
    else
        root = unread_file(path, wanted_at);
    files->opened.count--;
    map_put(&files->roots, identity, root);
    return root;
}
