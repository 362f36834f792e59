/* Writes C: indented lines, comments and literals, and the identifiers for a model's names. */
#include "emit/c/c.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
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

/* `text`, changed so that it cannot end a comment, nest in it, form a trigraph or a line splice, or reverse
 * the direction of writing. */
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
        " call now next setup period main model ";
    for (Op op = 0; op < OP_COUNT; op++)
        if (same_string(operator_of(op)->c_name, name))
            return true;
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

const char *claim_identifier(Identifiers *taken, const char *name) {
    const char *word = spell_identifier(name);
    const char *candidate = intern_name(word);
    for (int copy = 2; map_get(taken, candidate); copy++)
        candidate = intern_name(format("%s_%d", word, copy));
    map_put(taken, candidate, taken);
    return candidate;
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

const char *c_array(const char *type, Strings items) {
    return items.count ? format("(%s[]){%s}", type, join(items, ", ")) : "NULL";
}

const char *name_in_c(const Layout *layout, const void *thing) {
    return thing ? map_get(&layout->names, thing) : "NULL";
}

const char *claim_global(Layout *layout, const Era *era, const char *name) {
    return claim_identifier(&layout->globals, format("%s_%s", name_in_c(layout, era), name));
}

const char *offset_in_c(const Layout *layout, const void *member) {
    if (!member)
        return "-1";
    return format("offsetof(struct %s, %s)", name_in_c(layout, map_get(&layout->eras, member)),
                  name_in_c(layout, member));
}

bool holds_array(const Var *parameter) {
    Recipe recipe = parameter->parameter->recipe;
    return recipe != RECIPE_NUMBER && recipe != RECIPE_TIME;
}

static void add_member(Layout *layout, Identifiers *members, Era *era, const void *member, const char *name) {
    map_put(&layout->names, member, (void *)claim_identifier(members, name));
    map_put(&layout->eras, member, era);
}

Layout layout_of(const Plan *plan) {
    Layout layout = {.plan = plan};
    vec_each (e, plan->eras) {
        const EraPlan *era = plan->eras.items[e];
        Identifiers members = {0};
        /* No struct of the runtime or of the C library ends in `_`, and none of their names holds `__`. */
        map_put(&layout.names, era->era,
                (void *)claim_identifier(&layout.globals, format("%s_", era->era->name)));
        vec_each (i, era->era->parameters) {
            const Parameter *parameter = era->era->parameters.items[i];
            bool scoped = parameter->scope && parameter->recipe != RECIPE_CALL;
            add_member(&layout, &members, era->era, parameter->var,
                       scoped ? format("%s_%s", parameter->scope, parameter->var->name)
                              : parameter->var->name);
        }
        vec_each (i, era->tables)
            add_member(&layout, &members, era->era, era->tables.items[i], era->tables.items[i]->name);
        vec_each (i, era->kernels)
            map_put(&layout.names, era->kernels.items[i],
                    (void *)claim_global(&layout, era->era, era->kernels.items[i]->name));
    }
    return layout;
}

/* The relative path from the folder `from` to `to`. Both are absolute and canonical. */
static const char *relative_path(const char *from, const char *to) {
    from = ends_with(from, "/") ? from : format("%s/", from);
    size_t shared = 0;
    for (size_t i = 0; from[i] && from[i] == to[i]; i++)
        shared = from[i] == '/' ? i + 1 : shared;
    Text path = {0};
    for (const char *c = from + shared; *c; c++)
        text_add(&path, "%s", *c == '/' ? "../" : "");
    return format("%s%s", text_string(&path), to + shared);
}

/* `path` relative to the model's folder, so that the generated C does not depend on where the model lies. */
static const char *path_from_model(const Model *model, const char *path) {
    if (starts_with(path, model->folder) && path[strlen(model->folder)] != '/')
        return path + strlen(model->folder);
    char *folder = realpath(*model->folder ? model->folder : ".", NULL), *file = realpath(path, NULL);
    path = folder && file ? relative_path(folder, file) : path;
    free(folder);
    free(file);
    return path;
}

const char *c_place(const Layout *layout, Pos pos) {
    if (!pos.source)
        return "NULL";
    return c_string(
        format("%s:%d:%d", path_from_model(layout->plan->model, pos.source->path), pos.line, pos.column));
}
