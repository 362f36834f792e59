/* The model as the Bellman equations that it means, in a LaTeX document that needs only amsmath and amssymb.
 */
#include "emit/emit.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

/* Shared nodes are written each time, so a formula that would fill pages is cut short. */
enum { MOST_NODES = 2000 };

typedef struct {
    const Model *model;
    int nodes;
} Typesetter;

enum { SMALL_ALPHA = 0x3B1, CAPITAL_ALPHA = 0x391 };

static const char *capitalised(const char *word) {
    return format("%c%s", toupper(word[0]), word + 1);
}

const char *greek_name(const char **text) {
    const unsigned char *bytes = (const unsigned char *)*text;
    int code = (bytes[0] & 0xFE) == 0xCE ? (bytes[0] & 0x1F) << 6 | (bytes[1] & 0x3F) : 0;
    const char *name = greek_letter(code >= SMALL_ALPHA ? code : code - CAPITAL_ALPHA + SMALL_ALPHA);
    *text += name ? 2 : 0;
    return name && code < SMALL_ALPHA ? capitalised(name) : name;
}

/* LaTeX has no command for a Greek letter that looks like a Latin one. */
static const char *greek_symbol(const char *name) {
    static const char like_latin[] =
        " omicron Alpha Beta Epsilon Zeta Eta Iota Kappa Mu Nu Omicron Rho Varsigma Tau Chi ";
    for (int code = SMALL_ALPHA; greek_letter(code); code++)
        if (same_string(name, greek_letter(code)) || same_string(name, capitalised(greek_letter(code))))
            return strstr(like_latin, format(" %s ", name)) ? NULL : format("\\%s", name);
    return NULL;
}

static const char *latex_text(const char *text) {
    Text safe = {0};
    while (*text) {
        const char *greek = greek_name(&text);
        unsigned char c = greek ? 0 : (unsigned char)*text++;
        if (greek)
            text_add(&safe, greek_symbol(greek) ? "\\ensuremath{\\%s}" : "%s", greek);
        else if (strchr("#$%&_{}", c))
            text_add(&safe, "\\%c", c);
        else if (strchr("\\^~<>|", c))
            text_add(&safe, "\\text%s{}",
                     c == '\\'  ? "backslash"
                     : c == '^' ? "asciicircum"
                     : c == '~' ? "asciitilde"
                     : c == '<' ? "less"
                     : c == '>' ? "greater"
                                : "bar");
        else if (c >= 0xC0 && c != 0xC3) /* beyond Latin-1, which is all that pdflatex is sure to have */
            for (text_add(&safe, "?"); ((unsigned char)*text & 0xC0) == 0x80;)
                text++;
        else
            text_add(&safe, "%c", c < ' ' ? ' ' : c);
    }
    return text_string(&safe);
}

static const char *latex_word(const char *word, const char *font) {
    const char *rest = word;
    const char *greek = greek_name(&rest);
    const char *symbol = greek_symbol(greek && !*rest ? greek : word);
    if (symbol)
        return symbol;
    return strlen(word) == 1 && word[0] != '_' ? word : format("\\text%s{%s}", font, latex_text(word));
}

static const char *latex_name(const char *name) {
    int length = (int)strlen(name);
    if (length && name[length - 1] == '\'')
        return format("%s'", latex_name(format("%.*s", length - 1, name)));
    const char *mark = name[0] ? strchr(name + 1, '_') : NULL;
    if (!mark || !mark[1])
        return format("{%s}", latex_word(name, "it"));
    return format("{%s_{%s}}", latex_word(format("%.*s", (int)(mark - name), name), "it"),
                  latex_word(mark + 1, "rm"));
}

/* The name of a value function. `perch` is a subscript such as \prec, or empty. */
static const char *latex_value(const Stage *stage, const char *perch, const char *branch) {
    const char *subscript = branch ? format("%s,\\,\\text{%s}", perch, latex_text(branch)) : perch;
    return format("V^{\\text{%s}}%s", latex_text(stage->name),
                  subscript[0] ? format("_{%s}", subscript) : "");
}

static const char *typeset(Typesetter *job, const Expr *e, int context);

static const char *typeset_list(Typesetter *job, Expr *const *items, int count) {
    Strings texts = {0};
    for (int i = 0; i < count; i++)
        vec_push(&texts, typeset(job, items[i], 0));
    return join(texts, ",\\, ");
}

static const char *label_text(const Model *model, const Expr *e) {
    return format("\\text{%s}", latex_text(model->labels.items[(int)e->number]));
}

static const char *latex_domain(const Model *model, const Domain *domain) {
    Typesetter job = {model, 0};
    if (domain->kind != DOMAIN_FINITE) {
        if (domain->kind == DOMAIN_REAL && expr_is(domain->hi, INFINITY) &&
            (expr_is(domain->lo, 0) || expr_is(domain->lo, -INFINITY)))
            return expr_is(domain->lo, -INFINITY) ? "\\mathbb{R}"
                   : domain->lo_open              ? "\\mathbb{R}_{++}"
                                                  : "\\mathbb{R}_{+}";
        return format(
            "%s\\left%c %s,\\, %s \\right%c", domain->kind == DOMAIN_INTEGER ? "\\mathbb{Z} \\cap " : "",
            domain->lo_open || expr_is(domain->lo, -INFINITY) ? '(' : '[', typeset(&job, domain->lo, 0),
            typeset(&job, domain->hi, 0), domain->hi_open || expr_is(domain->hi, INFINITY) ? ')' : ']');
    }
    const Parameter *set = domain->members->parameter;
    Strings members = {0};
    vec_each (i, set->args)
        vec_push(&members, domain->labelled ? label_text(model, set->args.items[i])
                                            : typeset(&job, set->args.items[i], 0));
    if (set->recipe == RECIPE_LINSPACE)
        return format("\\operatorname{linspace}(%s)", join(members, ", "));
    return format("\\{%s\\}", join(members, set->recipe == RECIPE_RANGE ? ", \\ldots, " : ", "));
}

static const char *typeset_number(double number) {
    if (isinf(number))
        return number > 0 ? "\\infty" : "-\\infty";
    const char *digits = format("%.10g", number);
    const char *exponent = strchr(digits, 'e');
    return exponent
               ? format("%.*s \\times 10^{%g}", (int)(exponent - digits), digits, floor(log10(fabs(number))))
               : digits;
}

static const char *typeset_comparison(Typesetter *job, const Expr *e) {
    static const char *const signs[] = {
        [OP_LT] = "<",    [OP_LE] = "\\le",           [OP_EQ] = "=",
        [OP_NE] = "\\ne", [OP_AND] = "\\text{ and }", [OP_OR] = "\\text{ or }"};
    if (!expr_is_condition(e))
        return format("%s \\ne 0", typeset(job, e, BINDS_SUM));
    if (e->op == OP_NOT)
        return format("\\text{not } (%s)", typeset_comparison(job, e->args[0]));
    const char *sides[2] = {0};
    for (int i = 0; i < 2; i++) {
        const Var *other = e->args[1 - i]->op == OP_VAR ? e->args[1 - i]->var : NULL;
        bool is_label = e->args[i]->op == OP_NUMBER && other && other->domain && other->domain->labelled;
        if (!op_has(e->op, COMPARISON))
            sides[i] = format(e->args[i]->op == OP_OR ? "(%s)" : "%s", typeset_comparison(job, e->args[i]));
        else
            sides[i] = is_label ? label_text(job->model, e->args[i]) : typeset(job, e->args[i], BINDS_SUM);
    }
    return format("%s %s %s", sides[0], signs[e->op], sides[1]);
}

static void add_branches(Exprs *options, Expr *e, const Expr *scale) {
    if (e->op != OP_BEST || e->args[2] != scale || options->count > MOST_NODES) {
        vec_push(options, e);
        return;
    }
    add_branches(options, e->args[0], scale);
    add_branches(options, e->args[1], scale);
}

static const char *typeset_branches(Typesetter *job, const Expr *e) {
    Exprs options = {0};
    const Expr *scale = e->args[2];
    add_branches(&options, e->args[0], scale);
    add_branches(&options, e->args[1], scale);
    Strings texts = {0};
    vec_each (i, options) {
        const char *option = typeset(job, options.items[i], 0);
        vec_push(&texts,
                 expr_is(scale, 0) ? option : format("\\exp\\frac{%s}{%s}", option, typeset(job, scale, 0)));
    }
    if (expr_is(scale, 0))
        return format("\\max\\left\\{ %s \\right\\}", join(texts, ",\\; "));
    return format("%s \\log\\left( %s \\right)", typeset(job, scale, BINDS_PRODUCT), join(texts, " + "));
}

static const char *typeset_binder(Typesetter *job, const Expr *e) {
    Strings bound = {0};
    const Expr *body = e;
    do {
        vec_push(&bound, latex_name(body->var->name));
        body = body->args[0];
    } while (body->op == e->op && (e->op == OP_EXPECT || e->op == OP_MAXIMISE));
    const char *names = join(bound, ",\\,");
    const char *inside = typeset(job, body, e->op == OP_TOTAL ? BINDS_PRODUCT : 0);
    if (e->op == OP_EXPECT)
        return format("\\mathbb{E}_{%s}\\left[ %s \\right]", names, inside);
    if (e->op == OP_TOTAL)
        return format("\\sum_{%s} %s", names, inside);
    if (e->op == OP_MAXIMISE || expr_is(e->args[1], 0))
        return format("\\max_{%s} \\left\\{ %s \\right\\}", names, inside);
    return format("%s \\log \\sum_{%s} \\exp\\frac{%s}{%s}", typeset(job, e->args[1], BINDS_PRODUCT), names,
                  inside, typeset(job, e->args[1], 0));
}

static const char *typeset_value(const char *function, Assignments fields, const char *mark) {
    Strings names = {0};
    vec_each (i, fields)
        vec_push(&names, format("%s%s", latex_name(fields.items[i].var->name), mark));
    return format("%s(%s)", function, join(names, ", "));
}

static const char *typeset_aggregate(Typesetter *job, const Expr *e) {
    if (e->op == OP_AGGREGATE)
        return format("P_{%s}\\left( %s;\\, %s \\right)",
                      typeset(job, expr_add(e->args[0], expr_number(1)), 0),
                      typeset_list(job, e->args + 2, e->arity - 2), typeset(job, e->args[1], 0));
    const Expr *position = e->args[1]->op == OP_POSITION ? e->args[1] : expr_add(e->args[1], expr_number(1));
    return format("P_{%s}\\left( %s;\\, %s \\right)", typeset(job, position, 0),
                  typeset(job, e->args[0]->args[0], 0), typeset(job, e->args[2], 0));
}

static const char *typeset_function(Typesetter *job, const Expr *e) {
    const char *x = typeset_list(job, e->args, e->arity);
    switch (e->op) {
    case OP_SQRT: return format("\\sqrt{%s}", x);
    case OP_ABS: return format("\\left| %s \\right|", x);
    case OP_FLOOR: return format("\\left\\lfloor %s \\right\\rfloor", x);
    case OP_CEIL: return format("\\left\\lceil %s \\right\\rceil", x);
    case OP_NORMAL_CDF: return format("\\Phi\\left( %s \\right)", x);
    default: return format("\\operatorname{%s}\\left( %s \\right)", latex_text(operator_of(e->op)->name), x);
    }
}

static const char *typeset_node(Typesetter *job, const Expr *e) {
    const Expr *a = e->arity ? e->args[0] : e;
    const Expr *b = e->arity > 1 ? e->args[1] : a;
    switch (e->op) {
    case OP_NUMBER: return typeset_number(e->number);
    case OP_VAR: return latex_name(e->var->name);
    case OP_NEG: return format("-%s", typeset(job, a, BINDS_PRODUCT));
    case OP_ADD: return format("%s + %s", typeset(job, a, BINDS_SUM), typeset(job, b, BINDS_SUM));
    case OP_SUB: return format("%s - %s", typeset(job, a, BINDS_SUM), typeset(job, b, BINDS_PRODUCT));
    case OP_MUL:
    case OP_WEIGH:
        return format("%s %s %s", typeset(job, a, BINDS_PRODUCT), b->op == OP_NUMBER ? "\\cdot" : "\\,",
                      typeset(job, b, b->op == OP_NEG ? BINDS_ATOM : BINDS_PRODUCT));
    case OP_DIV: return format("\\frac{%s}{%s}", typeset(job, a, 0), typeset(job, b, 0));
    case OP_POW: return format("{%s}^{%s}", typeset(job, a, BINDS_ATOM), typeset(job, b, 0));
    case OP_BOX_COX:
        return format("\\frac{{%s}^{%s} - 1}{%s}", typeset(job, a, BINDS_ATOM), typeset(job, b, 0),
                      typeset(job, b, 0));
    case OP_IFELSE:
        return format("\\left\\{\\begin{array}{@{}ll@{}} %s & \\text{if } %s \\\\ %s & \\text{otherwise} "
                      "\\end{array}\\right.",
                      typeset(job, b, 0), typeset_comparison(job, a), typeset(job, e->args[2], 0));
    case OP_AT:
        return format("%s[%s]", typeset(job, a, 0),
                      typeset_list(job, e->args + 1, expr_is(e->args[2], 0) && a->var->columns < 2 ? 1 : 2));
    case OP_POSITION: return typeset(job, b, 0);
    case OP_BEST: return typeset_branches(job, e);
    case OP_DECISION:
        return typeset_value(latex_value(e->ref, "", NULL), ((const Stage *)e->ref)->states, "");
    case OP_NEXT: {
        const Branch *branch = e->ref;
        return typeset_value(latex_value(branch->stage, "\\succ", branch->label), branch->fields, "'");
    }
    case OP_AGGREGATE:
    case OP_AGGREGATE_OVER: return typeset_aggregate(job, e);
    default:
        if (expr_is_condition(e))
            return format("\\mathbf{1}\\left[ %s \\right]", typeset_comparison(job, e));
        return e->var ? typeset_binder(job, e) : typeset_function(job, e);
    }
}

static const char *typeset(Typesetter *job, const Expr *e, int context) {
    if (job->nodes++ > MOST_NODES)
        return "\\ldots";
    int precedence = expr_is_condition(e) ? 0 : operator_of(e->op)->precedence;
    if (e->op == OP_BOX_COX || e->op == OP_TOTAL || (e->op == OP_NUMBER && e->number < 0))
        precedence = BINDS_PRODUCT;
    const char *text = typeset_node(job, e);
    return precedence && precedence < context ? format("\\left( %s \\right)", text) : text;
}

static const char *latex_maths(const Model *model, const Expr *e) {
    Typesetter job = {model, 0};
    return expr_is_condition(e) ? typeset_comparison(&job, e) : typeset(&job, e, 0);
}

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
