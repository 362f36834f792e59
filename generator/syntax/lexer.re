/* The tokens of the equation language, for re2c. */
#include "syntax/parser.h"

#include <string.h>
#include <utf8proc.h>

static Token token_of(int kind, const char *start, const unsigned char *end, const char *name) {
    return (Token){.kind = kind, .start = start, .end = (const char *)end, .name = name};
}

static Token perch_token(const char *start, const unsigned char *end, Perch perch) {
    Token token = token_of(TOKEN_PERCH, start, end, NULL);
    token.perch = perch;
    return token;
}

/* The rules take any character beyond ASCII for a letter, which keeps the automaton small. So this cuts a
 * name at its first character that is no letter, mark or digit. A binder's name leaves out its `_{`. */
static Token name_token(int kind, const char *start, const unsigned char *end) {
    Text name = {0};
    for (const char *at = start; at < (const char *)end - (kind == TOKEN_BINDER ? 2 : 0);) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)at, -1, &code);
        utf8proc_category_t category = utf8proc_category(code);
        bool is_letter = category >= UTF8PROC_CATEGORY_LU && category <= UTF8PROC_CATEGORY_NO;
        bool is_superscript = code == 0xB2 || code == 0xB3 || code == 0xB9 || (code >= 0x2070 && code <= 0x2079);
        bytes = bytes > 0 ? bytes : 1;
        if (code >= 0x80 && (!is_letter || is_superscript)) {
            if (at == start)
                return token_of(TOKEN_INVALID, start, (const unsigned char *)at + bytes, NULL);
            return token_of(TOKEN_NAME, start, (const unsigned char *)at, intern_name(text_string(&name)));
        }
        if (*at != ' ')
            text_append(&name, at, (size_t)bytes);
        at += bytes;
    }
    return token_of(kind, start, end, intern_name(text_string(&name)));
}

Token lex_token(const char *text) {
    const unsigned char *YYCURSOR = (const unsigned char *)text;
    const unsigned char *YYMARKER = YYCURSOR;
    for (;;) {
        const char *start = (const char *)YYCURSOR;
#define TOKEN(kind, name) token_of(kind, start, YYCURSOR, name)
        /*!re2c
        re2c:define:YYCTYPE = "unsigned char";
        re2c:yyfill:enable = 0;
        re2c:encoding:utf8 = 1;

        sign = [\u00B7\u00D7\u00F7\u2192\u2208\u2212\u2217\u221E\u2260\u2264\u2265\u22C5\u2026\u227A\u227B];
        letter = [a-zA-Z_] | ([\u0080-\U0010FFFF] \ sign);
        name = letter (letter | [0-9])*;
        digits = [0-9]+;
        number = (digits ("." [0-9]*)? | "." digits) ([eE] [+-]? digits)?;
        blank = [ \t]*;
        derivative = [dD] "_{" blank name blank ("," blank name blank)* "}";

        "\x00" { return token_of(TOKEN_END, start, (const unsigned char *)start, NULL); }
        [ \t\r]+ | "#" [^\n\x00]* | "\\" blank "\n" { continue; }
        "\n" { return TOKEN('\n', NULL); }

        number { return TOKEN(TOKEN_NUMBER, NULL); }
        "and" | "&&" { return TOKEN(TOKEN_AND, "and"); }
        "or" | "||" { return TOKEN(TOKEN_OR, "or"); }
        "not" { return TOKEN(TOKEN_NOT, "not"); }
        [\u221E] | "." 'inf' { return TOKEN(TOKEN_NAME, intern_name("inf")); }
        derivative* name { return name_token(TOKEN_NAME, start, YYCURSOR); }
        name "_{" { return name_token(TOKEN_BINDER, start, YYCURSOR); }

        "[" blank ("<" | "<-" | "_arvl" | [\u227A]) blank "]" { return perch_token(start, YYCURSOR, PERCH_ARRIVAL); }
        "[" blank ("~" | "-" | "_dcsn") blank "]" { return perch_token(start, YYCURSOR, PERCH_DECISION); }
        "[" blank (">" | "->" | "_cntn" | [\u227B]) blank "]" { return perch_token(start, YYCURSOR, PERCH_CONTINUATION); }

        "@in" | "@\\in" | "\\in" | [\u2208] { return TOKEN(TOKEN_IN, NULL); }
        "@def" { return TOKEN(TOKEN_DEF, NULL); }
        "@dist" { return TOKEN(TOKEN_DIST, NULL); }
        "->" | [\u2192] { return TOKEN(TOKEN_ARROW, NULL); }
        "..." | [\u2026] { return TOKEN(TOKEN_ELLIPSIS, NULL); }

        "<" { return TOKEN(TOKEN_COMPARISON, "<"); }
        ">" { return TOKEN(TOKEN_COMPARISON, ">"); }
        "<=" | [\u2264] { return TOKEN(TOKEN_COMPARISON, "<="); }
        ">=" | [\u2265] { return TOKEN(TOKEN_COMPARISON, ">="); }
        "==" { return TOKEN(TOKEN_COMPARISON, "=="); }
        "!=" | [\u2260] { return TOKEN(TOKEN_COMPARISON, "!="); }
        "+" { return TOKEN('+', "+"); }
        "-" | [\u2212] { return TOKEN('-', "-"); }
        "*" | [\u00B7\u00D7\u2217\u22C5] { return TOKEN('*', "*"); }
        "/" | [\u00F7] { return TOKEN('/', "/"); }
        "^" | "**" { return TOKEN('^', "^"); }
        [()[\]{},;|=] { return TOKEN(*start, NULL); }
        sign { return TOKEN(TOKEN_INVALID, NULL); }
        * { return TOKEN(TOKEN_INVALID, NULL); }
        */
#undef TOKEN
    }
}
