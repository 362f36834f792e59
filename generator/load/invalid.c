#include "load/invalid.h"

#include "base/base.h"

#include <string.h>

/* Each further fault costs another scan of the file. */
enum { MOST_RESCANNED_BYTES = 200000 };

/* In bytes. A mark's own index counts characters. */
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

/* An unquoted `@` or `[>]` seldom comes alone, and a letter in its place lets the scanner go on. */
static bool can_mend(const char *text, size_t offset) {
    return text[offset] == '@' || (text[offset] == '>' && offset > 0 && text[offset - 1] == '[');
}

/* Scans to the next fault. False unless that can be mended too, since any other may follow from the first. */
static bool report_next(const Source *source, const char *text, size_t *offset) {
    yaml_parser_t parser;
    if (!yaml_parser_initialize(&parser))
        return false;
    yaml_parser_set_input_string(&parser, (const unsigned char *)text, strlen(text));
    yaml_token_t token;
    for (bool more = true; more && yaml_parser_scan(&parser, &token); yaml_token_delete(&token))
        more = token.type != YAML_STREAM_END_TOKEN;
    *offset = problem_offset(text, &parser);
    bool is_found = parser.problem && can_mend(text, *offset);
    if (is_found)
        report_at(source, &parser, *offset);
    yaml_parser_delete(&parser);
    return is_found;
}

void report_invalid_yaml(const Source *source, char *text, const yaml_parser_t *parser) {
    if (!parser->problem) {
        error_at((Pos){.source = source}, "there is not enough memory to read this file");
        return;
    }
    size_t offset = problem_offset(text, parser);
    report_at(source, parser, offset);
    size_t scans = MOST_RESCANNED_BYTES / (strlen(text) + 1);
    for (bool goes_on = can_mend(text, offset); goes_on && scans > 0; scans--) {
        text[offset] = 'x';
        goes_on = report_next(source, text, &offset);
    }
}
