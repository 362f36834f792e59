/* The stage graph: its edges, and its drawing for Graphviz. */
#include "emit/emit.h"

int stage_number(const Stage *stage) {
    for (int i = 0; stage && i < stage->era->stages.count; i++)
        if (stage->era->stages.items[i] == stage)
            return i;
    return -1;
}

static const char *fields_along(const Branch *branch, const Link *link) {
    Strings fields = {0};
    for (int i = 0; link->target && i < link->target->arrivals.count; i++) {
        if (link->sources[i] < 0)
            continue;
        const char *from = branch->fields.items[link->sources[i]].var->name;
        const char *to = link->target->arrivals.items[i]->name;
        vec_push(&fields, same_string(from, to) ? to : format("%s as %s", from, to));
    }
    return join(fields, ", ");
}

Edges edges_from(const Stage *stage) {
    const Era *era = stage->era;
    Edges edges = {0};
    vec_each (i, stage->branches) {
        const Branch *branch = stage->branches.items[i];
        bool repeats = era->can_repeat || !era->length;
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
            const Link *link = &branch->links[kind];
            bool shown = kind == NEXT_SAME_ERA ? repeats || !branch->leaves_period
                                               : branch->leaves_period && era->length;
            const char *when = "";
            if (branch->leaves_period && link->target)
                when = kind == NEXT_SAME_ERA ? " in the next period"
                                             : format(" in the first period of %s", link->target->era->name);
            else if (branch->leaves_period && repeats)
                when = ", after the last period";
            if (shown)
                vec_push(&edges, (Edge){branch, link, link->target, when, fields_along(branch, link)});
        }
    }
    return edges;
}

const char *describe_length(const Era *era) {
    double length = era->length ? expr_evaluate(era->length) : 0;
    return !era->length ? "for ever" : length == 1 ? "once" : format("%g times", length);
}

/* Graphviz reads backslash escapes and HTML entities even inside quotes. */
static const char *dot_text(const char *text) {
    Text safe = {0};
    for (const char *c = text; *c; c++) {
        if (*c == '&')
            text_add(&safe, "&amp;");
        else
            text_add(&safe, "%s%c", *c == '"' || *c == '\\' ? "\\" : "", (unsigned char)*c < ' ' ? ' ' : *c);
    }
    return text_string(&safe);
}

static const char *node_of(const Model *model, const Stage *stage) {
    vec_each (i, model->eras)
        if (stage && model->eras.items[i] == stage->era)
            return format("stage_%d_%d", i, stage_number(stage));
    return "end";
}

static void draw_stage(Text *out, const Model *model, const Stage *stage) {
    Strings states = {0};
    Strings controls = {0};
    vec_each (i, stage->states)
        vec_push(&states, stage->states.items[i].var->name);
    vec_each (i, stage->controls)
        vec_push(&controls, stage->controls.items[i]->name);
    if (stage->selector)
        vec_push(&controls, stage->selector->name);
    text_add(out, "    %s [label=\"%s\\n(%s)%s%s\"%s];\n", node_of(model, stage), dot_text(stage->name),
             dot_text(join(states, ", ")), controls.count ? "\\nchooses " : "",
             dot_text(join(controls, ", ")),
             stage->branches.count > 1 ? ", fillcolor=\"#fdf0d5\""
             : stage->branches.count   ? ""
                                       : ", peripheries=2");
}

/* Returns whether any edge has no target stage. */
static bool draw_edges(Text *out, const Model *model, const Stage *stage) {
    Edges edges = edges_from(stage);
    bool ends = false;
    vec_each (i, edges) {
        const Edge *edge = &edges.items[i];
        const char *label = edge->branch->label;
        bool returns = edge->branch->leaves_period && edge->target && edge->target->era == stage->era;
        text_add(out, "  %s -> %s [label=\" %s%s%s \"%s%s];\n", node_of(model, stage),
                 node_of(model, edge->target), label ? dot_text(label) : "",
                 label && edge->fields[0] ? ": " : "", dot_text(edge->fields),
                 edge->branch->leaves_period ? ", style=dashed" : "", returns ? ", constraint=false" : "");
        ends |= !edge->target;
    }
    return ends;
}

const char *emit_dot(const Plan *plan) {
    const Model *model = plan->model;
    Text out = {0};
    bool ends = false;
    text_add(&out,
             "digraph model {\n  label=\"%s\\nA dashed edge leaves the period.\";\n  fontname=Helvetica;\n"
             "  node [shape=box, style=\"rounded,filled\", fillcolor=\"#e3edf7\", fontname=Helvetica];\n"
             "  edge [fontname=Helvetica, fontsize=10];\n",
             dot_text(model->name));
    vec_each (i, model->eras) {
        const Era *era = model->eras.items[i];
        text_add(&out, "  subgraph cluster_%d {\n    label=\"%s, %s\";\n", i, dot_text(era->name),
                 describe_length(era));
        vec_each (j, era->stages)
            draw_stage(&out, model, era->stages.items[j]);
        text_add(&out, "  }\n");
    }
    vec_each (i, model->eras)
        vec_each (j, model->eras.items[i]->stages)
            ends |= draw_edges(&out, model, model->eras.items[i]->stages.items[j]);
    text_add(&out, "%s}\n", ends ? "  end [label=\"the end\", shape=plaintext, style=\"\"];\n" : "");
    return text_string(&out);
}
