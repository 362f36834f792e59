/* The model as the Bellman equations that it means, in a LaTeX document. */
#include "algebra/algebra.h"
#include "emit/emit.h"
#include "emit/latex_maths.h"
#include "emit/wiring.h"

static const char *names_in_latex(Vars vars, const char *mark) {
    Strings names = {0};
    vec_each (i, vars)
        vec_push(&names, format("%s%s", latex_name(vars.items[i]->name), mark));
    return join(names, ", ");
}

static Vars assigned(Assignments assignments) {
    Vars vars = {0};
    vec_each (i, assignments)
        vec_push(&vars, assignments.items[i].var);
    return vars;
}

static const char *law_in_latex(const Model *model, const Var *shock) {
    static const char *const names[] = {
        [LAW_NORMAL] = "Normal", [LAW_LOGNORMAL] = "LogNormal", [LAW_UNIFORM] = "Uniform"};
    const Law *law = shock->law;
    const char *name = latex_name(shock->name);
    Strings args = {NEW_ARRAY(const char *, law->args.count), law->args.count, 0};
    vec_each (i, args)
        args.items[i] = latex_maths(model, law->args.items[i]);
    if (law->kind == LAW_FINITE)
        return format("\\Pr(%s) &= %s, \\quad %s \\in %s", name, args.items[0], name,
                      latex_domain(model, shock->domain));
    if (law->kind == LAW_AR1)
        return format("%s &\\sim \\operatorname{Normal}\\left(%s,\\, %s\\right)", name,
                      latex_maths(model, expr_mul(law->args.items[0], law->args.items[2])), args.items[1]);
    if (law->kind != LAW_VECTOR)
        return format("%s &\\sim \\operatorname{%s}\\left(%s\\right)", name, names[law->kind],
                      join(args, ",\\, "));
    int size = law->components.count;
    Strings parts = {0};
    Strings rows = {0};
    for (int i = 0; i < size; i++) {
        const Var *component = law->components.items[i];
        vec_push(&parts,
                 format("%s%s", component->range.lo == 0 ? "\\log " : "", latex_name(component->name)));
        vec_push(&rows, join((Strings){args.items + (ptrdiff_t)size * (i + 1), size, size}, " & "));
    }
    return format("(%s) &\\sim \\operatorname{Normal}\\left(\\begin{pmatrix} %s \\end{pmatrix}, "
                  "\\begin{pmatrix} %s \\end{pmatrix}\\right)",
                  join(parts, ", "), join((Strings){args.items, size, size}, " \\\\ "), join(rows, " \\\\ "));
}

static void add_transitions(Strings *lines, const Model *model, Assignments assignments, const char *mark,
                            const char *label) {
    vec_each (i, assignments) {
        const Var *var = assignments.items[i].var;
        const Expr *value = assignments.items[i].value;
        bool unchanged = !mark[0] && value->op == OP_VAR && same_string(value->var->name, var->name);
        const char *domain =
            mark[0] && value->op != OP_VAR ? format(" \\;\\in\\; %s", latex_domain(model, var->domain)) : "";
        if (!unchanged)
            vec_push(lines, format("%s%s &= %s%s%s", latex_name(var->name), mark, latex_maths(model, value),
                                   domain, label ? format(" \\qquad (\\text{%s})", latex_text(label)) : ""));
    }
}

static void add_link(Strings *lines, const Model *model, const Edge *edge) {
    const Branch *branch = edge->branch;
    Vars passed = {0};
    for (int i = 0; edge->target && i < edge->target->arrivals.count; i++)
        if (edge->link->sources[i] >= 0)
            vec_push(&passed, branch->fields.items[edge->link->sources[i]].var);
    Expr *terminal = edge->link->terminal;
    for (int i = 0; !edge->target && i < branch->fields.count; i++) {
        Var *field = branch->fields.items[i].var;
        terminal = expr_substitute(terminal, field,
                                   var_new(VAR_FIELD, format("%s'", field->name), field->pos)->expr);
    }
    const char *value = edge->target ? format("%s(%s)", latex_value(edge->target, "\\prec", NULL),
                                              names_in_latex(passed, "'"))
                                     : latex_maths(model, terminal);
    vec_push(lines,
             format("%s(%s) &= %s \\quad\\text{%s}", latex_value(branch->stage, "\\succ", branch->label),
                    names_in_latex(assigned(branch->fields), "'"), value,
                    latex_text(edge->when + (edge->when[0] == ','))));
}

static void write_stage(Text *out, const Model *model, const Stage *stage) {
    Strings lines = {0};
    vec_push(&lines, format("%s(%s) &= %s", latex_value(stage, "\\prec", NULL),
                            names_in_latex(stage->arrivals, ""), latex_maths(model, stage->arrival_value)));
    add_transitions(&lines, model, stage->states, "", NULL);
    vec_push(&lines,
             format("%s(%s) &= %s", latex_value(stage, "", NULL), names_in_latex(assigned(stage->states), ""),
                    latex_maths(model, stage->decision_value)));
    vec_each (i, stage->controls)
        vec_push(&lines, format("%s &\\in %s", latex_name(stage->controls.items[i]->name),
                                latex_domain(model, stage->controls.items[i]->domain)));
    vec_each (i, stage->constraints)
        vec_push(&lines,
                 format("\\text{subject to} &\\quad %s", latex_maths(model, stage->constraints.items[i])));
    vec_each (i, stage->branches)
        add_transitions(&lines, model, stage->branches.items[i]->fields, "'",
                        stage->branches.items[i]->label);
    vec_each (i, stage->shocks) {
        const Var *shock = stage->shocks.items[i];
        if (shock->law && (shock->law->kind != LAW_VECTOR || shock == shock->law->components.items[0]))
            vec_push(&lines, law_in_latex(model, shock));
    }
    Edges edges = edges_from(stage);
    vec_each (i, edges)
        add_link(&lines, model, &edges.items[i]);
    text_add(out, "\n\\subsection*{Stage \\textit{%s}}\n\\begin{align*}\n%s\n\\end{align*}\n",
             latex_text(stage->name), join(lines, " \\\\\n"));
    if (expr_find(stage->decision_value, OP_AGGREGATE).count ||
        expr_find(stage->decision_value, OP_AGGREGATE_OVER).count)
        text_add(
            out,
            "$P_j(v; \\sigma)$ is the %s probability of option $j$, for values $v$ and scale $\\sigma$.\n",
            stage->probit ? "probit" : "logit");
}

static void write_calibration(Text *out, const Model *model, const Era *era) {
    Strings values = {0};
    vec_each (i, era->parameters) {
        const Parameter *parameter = era->parameters.items[i];
        if (parameter->settable && !parameter->is_setting && parameter->recipe == RECIPE_NUMBER &&
            parameter->args.items[0]->op != OP_AT)
            vec_push(&values, format("$%s = %s$%s", latex_name(parameter->var->name),
                                     latex_maths(model, parameter->args.items[0]),
                                     parameter->scope ? format(" (%s)", latex_text(parameter->scope)) : ""));
    }
    if (values.count)
        text_add(out, "\n\\subsection*{Calibration}\n\\begin{flushleft}\n%s.\n\\end{flushleft}\n",
                 join(values, ",\n"));
}

const char *emit_latex(const Plan *plan) {
    const Model *model = plan->model;
    Text out = {0};
    text_add(&out,
             "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{amsmath,amssymb}"
             "\n\\allowdisplaybreaks\n"
             "\\begin{document}\n\\section*{%s}\n%s\n\n"
             "\\noindent Each stage has a value $V_\\prec$ on arrival, $V$ at its decision, and $V_\\succ$ "
             "after it. A prime marks "
             "what the stage passes on.\n",
             latex_text(model->name), model->description ? latex_text(model->description) : "");
    vec_each (i, model->eras) {
        const Era *era = model->eras.items[i];
        text_add(&out, "\n\\section*{Period \\textit{%s}, %s}\n", latex_text(era->name),
                 describe_length(era));
        vec_each (j, era->stages)
            write_stage(&out, model, era->stages.items[j]);
        write_calibration(&out, model, era);
    }
    text_add(&out, "\\end{document}\n");
    return text_string(&out);
}
