/* Puts a model's C together. Each era has a struct, a function that calibrates it, and three groups of
 * kernels with their descriptors: those that solve, those that move agents, and those that check. */
#include "ddsl/hash.h"
#include "emit/c/c.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

static void put_members(Writer *out, const Layout *layout, const Era *era, bool arrays, bool settings) {
    Strings names = {0};
    vec_each (i, era->parameters) {
        const Parameter *parameter = era->parameters.items[i];
        if (holds_array(parameter->var) == arrays && parameter->is_setting == settings)
            vec_push(&names, name_in_c(layout, parameter->var));
    }
    if (names.count)
        put_list(out, arrays ? "ddsl_array " : "double ", names, settings ? "; /* numerical */" : ";");
}

static void put_period_struct(Writer *out, const Layout *layout, const EraPlan *era) {
    put_remark(out,
               format("One period of `%s`: its parameters, its grids and its solution.", era->era->name));
    put_line(out, "struct %s {", name_in_c(layout, era->era));
    for (int group = 0; group < 4; group++)
        put_members(out, layout, era->era, group % 2, group / 2);
    vec_each (i, era->tables) {
        put_remark(out, era->tables.items[i]->purpose);
        put_line(out, "ddsl_table %s;", name_in_c(layout, era->tables.items[i]));
    }
    put_line(out, "};");
    put_line(out, "%s", "");
}

static void declare_inputs(Body *body, const Kernel *kernel, Vars vars, bool varying) {
    Expr *all = expr_list(kernel->outputs);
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

/* The kernels of one table have the same Euler equation, whose text takes a derivative of the whole formula.
 */
static const char *euler_equation_of(Layout *layout, const Kernel *kernel) {
    Map *known = &layout->euler_equations[kernel->next];
    if (!map_get(known, kernel->table))
        map_put(known, kernel->table, (void *)euler_equation(kernel->table, kernel->next));
    return map_get(known, kernel->table);
}

static void put_heading(Writer *out, Layout *layout, const Kernel *kernel, bool with_equations) {
    Strings lines = {0};
    vec_push(&lines, format("%s: %s.", kernel->stages.items[0]->name, kernel->purpose));
    if (kernel->table) {
        const EgmPlan *egm = &kernel->table->egm;
        vec_push(&lines, format("    Euler equation:  %s", euler_equation_of(layout, kernel)));
        vec_push(&lines, format("    Endogenous grid: cash = %s + %s", kernel->table->axes.items[0].var->name,
                                expr_text(expr_simplify(egm->spending))));
    }
    for (int s = 0; with_equations && s < kernel->stages.count; s++) {
        const Stage *stage = kernel->stages.items[s];
        vec_each (i, stage->equations)
            vec_push(&lines, format("    %-*s %s", 16, i ? "" : format("%s:", stage->name),
                                    stage->equations.items[i].text));
    }
    put_comment(out, lines);
}

static void put_kernel(Writer *out, Layout *layout, const Kernel *kernel, bool with_equations) {
    const Body *body = write_body((Body){.layout = layout, .names = &kernel->names}, write_kernel, kernel);
    Writer declarations = {.depth = 1};
    const char *code = text_string(&body->out.text);
    put_used_declarations(&declarations, text_string(&body->prologue.text), code);
    const char *all = format("%s%s", text_string(&declarations.text), code);
    put_heading(out, layout, kernel, with_equations);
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

static void put_section(Writer *out, const char *title) {
    put_remark(out, format("==== %s ====", title));
    put_line(out, "%s", "");
}

static void put_introduction(Writer *out, const Model *model) {
    Strings lines = {0};
    vec_push(&lines, format("The model `%s`.%s%s", model->name, model->description ? " " : "",
                            model->description ? model->description : ""));
    vec_push(&lines, "");
    vec_push(&lines, "Each function below is a kernel: it computes one formula for a block of n points. "
                     "`now` is the period being "
                     "solved and `next` the one after it. The runtime calls the kernels to fill each "
                     "period's tables, last period first.");
    put_comment(out, lines);
    put_line(out, "%s", "");
}

/* Returns the era's initialiser. */
static const char *put_era(Writer *out, Layout *layout, const EraPlan *era) {
    put_section(out, format("Solving `%s`", era->era->name));
    const char *calibrate = put_calibration(out, layout, era);
    for (int i = 0; i < era->first_forward_kernel; i++)
        put_kernel(out, layout, era->kernels.items[i], true);
    Strings tables = {0};
    vec_each (i, era->tables)
        vec_push(&tables, format("&%s", put_table_plan(out, layout, era->tables.items[i])));
    const char *order = tables.count ? claim_global(layout, era->era, "solve_order") : "NULL";
    if (tables.count) {
        put_list(out, format("static const ddsl_table_plan *const %s[] = {", order), tables, "};");
        put_line(out, "%s", "");
    }
    put_section(out, format("Moving agents through `%s`", era->era->name));
    for (int i = era->first_forward_kernel; i < era->first_checking_kernel; i++)
        put_kernel(out, layout, era->kernels.items[i], false);
    const char *stages = put_stages(out, layout, "stages", era->stages.count, era->stages.items);
    return format("{%s, sizeof(struct %s), %s, %d, %s, %d, %s}", c_string(era->era->name),
                  name_in_c(layout, era->era), calibrate, tables.count, order, era->stages.count, stages);
}

static const char *put_era_checks(Writer *out, Layout *layout, const EraPlan *era) {
    put_section(out, format("Checking the solution of `%s`", era->era->name));
    for (int i = era->first_checking_kernel; i < era->kernels.count; i++)
        put_kernel(out, layout, era->kernels.items[i], false);
    return put_checks(out, layout, era);
}

const char *emit_model(const Plan *plan, const char *symbol) {
    const Model *model = plan->model;
    Layout layout = layout_of(plan);
    Writer out = {0};
    put_introduction(&out, model);
    vec_each (i, plan->eras)
        put_period_struct(&out, &layout, plan->eras.items[i]);
    Strings eras = {0};
    vec_each (i, plan->eras)
        vec_push(&eras, put_era(&out, &layout, plan->eras.items[i]));
    const char *initial = plan->initial ? put_stages(&out, &layout, "initial", 1, &plan->initial) : "NULL";
    Strings checks = {0};
    vec_each (i, plan->eras)
        vec_push(&checks, put_era_checks(&out, &layout, plan->eras.items[i]));
    Strings labels = {0};
    vec_each (i, model->labels)
        vec_push(&labels, c_string(model->labels.items[i]));
    uint64_t hash = ddsl_hash(DDSL_EMPTY_HASH, out.text.chars, out.text.length);
    put_line(&out, "const ddsl_model %s = {", symbol);
    put_line(&out, ".name = %s,", c_string(model->name));
    put_line(&out, ".description = %s,", c_string(model->description ? model->description : ""));
    /* Each release writes other code for the same model, so its number leads the hash. */
    put_line(&out, ".hash = \"02%016" PRIx64 "\",", hash);
    put_line(&out, ".era_count = %d,", eras.count);
    put_list(&out, ".eras = (const ddsl_era[]){", eras, "},");
    put_line(&out, ".label_count = %d,", labels.count);
    put_line(&out, ".labels = %s,", c_array("const char *const", labels));
    put_line(&out, ".policies_need_values = %s,", plan->policies_need_values ? "true" : "false");
    put_line(&out, ".initial = %s,", initial);
    put_line(&out, ".entrance = %d,", stage_number(model->entrance));
    put_list(&out, ".checks = (const ddsl_era_checks[]){", checks, "},");
    put_line(&out, "};");
    return text_string(&out.text);
}
