/* Writes a kernel. */
#include "algebra/algebra.h"
#include "emit/body.h"
#include "emit/functions.h"

#include <ctype.h>
#include <string.h>

static void declare_inputs(Body *body, const Kernel *kernel, Vars vars, bool varying) {
    Expr *all = expr_make(OP_LIST, kernel->outputs.count, kernel->outputs.items);
    vec_each (i, vars) {
        Var *var = vars.items[i];
        if (!var || !expr_depends(all, var))
            continue;
        const char *name = body_name(body, NULL, var->name);
        put_line(&body->prologue,
                 varying ? "const double *%s = call->in[%d];" : "const double %s = call->fixed[%d];", name,
                 i);
        body_define(body, var->expr, name, varying);
        if (varying)
            vec_push(&body->varying, var);
    }
}

static void write_kernel(Body *body, const void *subject) {
    const Kernel *kernel = subject;
    open_scope(body, kernel->outputs);
    declare_inputs(body, kernel, kernel->fixed, false);
    declare_inputs(body, kernel, kernel->inputs, true);
    Stores stores = {0};
    vec_each (i, kernel->outputs) {
        const char *name = body_name(body, NULL, kernel->output_names.items[i]);
        put_line(&body->prologue, "double *%s = call->out[%d];", name, i);
        map_put(&body->outputs, kernel->outputs.items[i], (void *)name);
        vec_push(&stores, (Store){name, true, kernel->outputs.items[i]});
    }
    body_store(body, stores);
}

static bool mentions(const char *code, const char *word) {
    size_t length = strlen(word);
    for (const char *at = code; (at = strstr(at, word)); at += length) {
        bool joined = (at > code && (isalnum((unsigned char)at[-1]) || at[-1] == '_')) ||
                      isalnum((unsigned char)at[length]) || at[length] == '_';
        if (!joined)
            return true;
    }
    return false;
}

/* Drops each declaration that the code does not use, as when only the position of a state matters. */
static void put_used_declarations(Writer *out, const char *declarations, const char *code) {
    for (const char *line = declarations, *end; (end = strchr(line, '\n')); line = end + 1) {
        const char *name_end = strstr(line, " = ");
        const char *name = name_end;
        while (name[-1] != ' ' && name[-1] != '*')
            name--;
        if (mentions(code, format("%.*s", (int)(name_end - name), name)))
            text_append(&out->text, line, (size_t)(end - line) + 1);
    }
}

static void put_heading(Writer *out, const Kernel *kernel, bool with_equations) {
    Strings lines = {0};
    vec_push(&lines, format("%s: %s.", kernel->stages.items[0]->name, kernel->purpose));
    for (int s = 0; with_equations && s < kernel->stages.count; s++) {
        const Stage *stage = kernel->stages.items[s];
        vec_each (i, stage->equations)
            vec_push(&lines, format("    %-*s %s", 14, i ? "" : format("%s:", stage->name),
                                    stage->equations.items[i].text));
    }
    put_comment(out, lines);
}

void put_kernel(Writer *out, const Layout *layout, const Kernel *kernel, bool with_equations) {
    const Body *body = write_body((Body){.layout = layout, .names = &kernel->names}, write_kernel, kernel);
    Writer declarations = {.depth = 1};
    const char *code = text_string(&body->out.text);
    put_used_declarations(&declarations, text_string(&body->prologue.text), code);
    const char *all = format("%s%s", text_string(&declarations.text), code);
    put_heading(out, kernel, with_equations);
    put_line(out, "%sstatic void %s(const ddsl_call *call) {", kernel->rarely_run ? "DDSL_RARELY_RUN " : "",
             name_in_c(layout, kernel));
    if (mentions(all, "now"))
        put_line(out, "const struct %s *now = call->now;", name_in_c(layout, body->now));
    if (mentions(all, "next"))
        put_line(out, "const struct %s *next = call->next;", name_in_c(layout, body->next));
    put_line(out, "const int n = ddsl_block_length(call);");
    text_add(&out->text, "%s\n%s", text_string(&declarations.text), code);
    put_line(out, "}");
    put_line(out, "%s", "");
}
