#include "emit/writer.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

enum { LINE_WIDTH = 110, INDENT = 4 };

void put_line(Writer *out, const char *format, ...) {
    Text line = {0};
    va_list arguments;
    va_start(arguments, format);
    text_add_list(&line, format, arguments);
    va_end(arguments);
    const char *chars = text_string(&line);
    out->depth -= chars[0] == '}';
    text_add(&out->text, "%*s%s\n", line.length ? INDENT * out->depth : 0, "", chars);
    out->depth += line.length && chars[line.length - 1] == '{';
}

void put_list(Writer *out, const char *head, Strings items, const char *tail) {
    Text line = {0};
    text_add(&line, "%s", head);
    vec_each (i, items) {
        if (i && INDENT * (size_t)out->depth + line.length + strlen(items.items[i]) + 3 > LINE_WIDTH) {
            put_line(out, "%s,", line.chars);
            line = (Text){0};
            text_add(&line, "%*s", INDENT, "");
        } else if (i) {
            text_add(&line, ", ");
        }
        text_add(&line, "%s", items.items[i]);
    }
    put_line(out, "%s%s", text_string(&line), tail);
}

/* Nothing may end the comment, nest in it, or form a trigraph or a line splice. */
static const char *comment_text(const char *text) {
    Text safe = {0};
    for (const char *c = text; *c; c++) {
        bool pairs =
            (c[0] == '*' && c[1] == '/') || (c[0] == '/' && c[1] == '*') || (c[0] == '?' && c[1] == '?');
        bool reorders =
            !strncmp(c, "\xE2\x80", 2)
                ? (unsigned char)c[2] >= 0xAA && (unsigned char)c[2] <= 0xAE
                : !strncmp(c, "\xE2\x81", 2) && (unsigned char)c[2] >= 0xA6 && (unsigned char)c[2] <= 0xA9;
        text_add(&safe, "%c%s", (unsigned char)*c < ' ' || reorders ? ' ' : *c,
                 pairs                                    ? " "
                 : *c == '\\' && c[1] <= ' ' && c[1] >= 0 ? "."
                                                          : "");
        c += reorders ? 2 : 0;
    }
    return text_string(&safe);
}

static void wrap_into(Strings *lines, const char *text, size_t width) {
    while (text[0] != ' ' && strlen(text) > width) {
        size_t cut = width;
        while (cut && text[cut] != ' ')
            cut--;
        if (!cut)
            break;
        vec_push(lines, format("%.*s", (int)cut, text));
        text += cut + strspn(text + cut, " ");
    }
    vec_push(lines, text);
}

void put_comment(Writer *out, Strings lines) {
    Strings wrapped = {0};
    vec_each (i, lines)
        wrap_into(&wrapped, comment_text(lines.items[i]),
                  LINE_WIDTH - 6 - INDENT * (size_t)(out->depth % 16));
    vec_each (i, wrapped)
        text_add(&out->text, "%*s%s%s%s%s\n", INDENT * out->depth, "", i ? " *" : "/*",
                 wrapped.items[i][0] ? " " : "", wrapped.items[i], i == wrapped.count - 1 ? " */" : "");
}

void put_remark(Writer *out, const char *text) {
    put_comment(out, (Strings){&text, 1, 1});
}

const char *greek_name(const char **text) {
    static const char *const names[] = {"alpha",   "beta", "gamma", "delta",    "epsilon", "zeta", "eta",
                                        "theta",   "iota", "kappa", "lambda",   "mu",      "nu",   "xi",
                                        "omicron", "pi",   "rho",   "varsigma", "sigma",   "tau",  "upsilon",
                                        "phi",     "chi",  "psi",   "omega"};
    const unsigned char *bytes = (const unsigned char *)*text;
    int code = (bytes[0] & 0xFE) == 0xCE ? (bytes[0] & 0x1F) << 6 | (bytes[1] & 0x3F) : 0;
    int letter = code - (code >= 0x3B1 ? 0x3B1 : 0x391);
    if (letter < 0 || letter >= COUNT_OF(names))
        return NULL;
    *text += 2;
    return code >= 0x3B1 ? names[letter] : format("%c%s", toupper(names[letter][0]), names[letter] + 1);
}

static bool is_reserved(const char *name) {
    static const char words[] =
        " alignas alignof asm auto bool break case char const constexpr continue default do double else enum "
        "extern false"
        " float for goto if inline int long nullptr register restrict return short signed sizeof static "
        "static_assert struct"
        " switch thread_local true typedef typeof typeof_unqual union unsigned void volatile while"
        " INFINITY NAN NULL MAXFLOAT DOMAIN SING OVERFLOW UNDERFLOW TLOSS PLOSS X_TLOSS "
        "errno linux unix i386"
        " math_errhandling offsetof unreachable ptrdiff_t size_t fpclassify signbit isfinite isinf isnan "
        "isnormal isgreater"
        " isgreaterequal isless islessequal islessgreater isunordered"
        " log exp sqrt fabs pow log1p expm1 tanh floor ceil call now next setup period main model ";
    return strstr(words, format(" %s ", name)) != NULL;
}

static const char *spell_identifier(const char *name) {
    static const char *const reserved_starts[] = {"_",   "ddsl_", "DDSL_", "M_",
                                                  "FP_", "HUGE",  "MATH_", "SNAN"};
    Text spelt = {0};
    while (*name) {
        const char *greek = greek_name(&name);
        unsigned char c = greek ? 0 : (unsigned char)*name++;
        if (greek)
            text_add(&spelt, "%s", greek);
        else if (c < 0x80)
            text_add(&spelt, "%c", isalnum(c) ? c : '_');
        else
            text_add(&spelt, c >= 0xC0 ? "u%02x" : "%02x", c);
    }
    const char *word = text_string(&spelt);
    bool clashes = !word[0] || isdigit((unsigned char)word[0]);
    for (int i = 0; i < COUNT_OF(reserved_starts); i++)
        clashes |= strncmp(word, reserved_starts[i], strlen(reserved_starts[i])) == 0;
    return clashes ? format("v_%s", word) : is_reserved(word) ? format("%s_", word) : word;
}

static const char **identifier_slot(const Identifiers *taken, const char *name) {
    unsigned hash = 5381;
    for (const char *c = name; *c; c++)
        hash = hash * 33 + (unsigned char)*c;
    unsigned mask = (unsigned)taken->capacity - 1;
    while (taken->slots[hash & mask] && strcmp(taken->slots[hash & mask], name) != 0)
        hash += 7;
    return &taken->slots[hash & mask];
}

const char *claim_identifier(Identifiers *taken, const char *name) {
    if (2 * taken->count >= taken->capacity) {
        Identifiers old = *taken;
        taken->capacity = old.capacity ? 4 * old.capacity : 64;
        taken->slots = NEW_ARRAY(const char *, taken->capacity);
        for (int i = 0; i < old.capacity; i++)
            if (old.slots[i])
                *identifier_slot(taken, old.slots[i]) = old.slots[i];
    }
    const char *word = spell_identifier(name);
    const char *candidate = word;
    for (int copy = 2; *identifier_slot(taken, candidate); copy++)
        candidate = format("%s_%d", word, copy);
    taken->count++;
    return *identifier_slot(taken, candidate) = candidate;
}

const char *c_string(const char *text) {
    if (!text)
        return "NULL";
    Text quoted = {0};
    for (const char *c = text; *c; c++) {
        unsigned char byte = (unsigned char)*c;
        if (byte < ' ' || byte >= 0x7F)
            text_add(&quoted, "\\%03o", byte);
        else
            text_add(&quoted, "%s%c", strchr("\"\\?", byte) ? "\\" : "", byte);
    }
    return format("\"%s\"", text_string(&quoted));
}

const char *c_number(double number) {
    if (!isfinite(number))
        return isnan(number) ? "NAN" : number > 0 ? "INFINITY" : "-INFINITY";
    const char *digits = format_number(number);
    return strpbrk(digits, ".e") ? digits : format("%s.0", digits);
}

const char *c_place(Pos pos) {
    return c_string(pos.source ? format("%s:%d:%d", pos.source->path, pos.line, pos.column) : NULL);
}

const char *c_array(const char *type, Strings items) {
    return items.count ? format("(%s[]){%s}", type, join(items, ", ")) : "NULL";
}
