/* The plan in words: wiring, solve order, methods, derived equations, grids and memory. */
#include "ddsl/table.h"
#include "emit/emit.h"
#include "plan/core/core.h"

#include <assert.h>
#include <math.h>
#include <string.h>

static void explain_wiring(Text *out, const Era *era) {
    text_add(out, "  Wiring\n");
    vec_each (i, era->stages) {
        const Stage *stage = era->stages.items[i];
        if (!stage->branches.count)
            text_add(out, "    %s is a leaf\n", stage->name);
        Edges edges = edges_from(stage);
        vec_each (j, edges) {
            const Edge *edge = &edges.items[j];
            const char *label = edge->branch->label;
            text_add(out, "    %s%s%s -> %s%s", stage->name, label ? "." : "", label ? label : "",
                     edge->target ? edge->target->name : "the end", edge->when);
            text_add(out, edge->fields[0] ? "  (%s)\n" : "%s\n", edge->fields);
        }
    }
}

static const char *describe_slice(const Table *alias) {
    Axis axis = alias->stored_as->axes.items[alias->slice.axis];
    return alias->slice.axis
               ? format(" at %s = %g", axis.var->name, axis.nodes->entries[alias->slice.position])
               : "";
}

/* The state of the rewrite that turns W' into the right side of a readable Euler equation. */
typedef struct {
    const Table *table;
    bool is_brief;           /* the values of later stages become symbols, and are not expanded */
    Vars endogenous_indices; /* of the sums whose weights depend on what is saved, and so enter the slope */
    Map names;               /* the interned names that are taken */
} EulerText;

/* A new symbol. Two quantities of one name, such as c' on two branches, get different ones. */
static Expr *symbol(EulerText *job, const char *name, bool is_next) {
    const char *own = format("%s%s", name, is_next ? "'" : "");
    for (int copy = 2; !map_add(&job->names, intern_name(own)); copy++)
        own = format("%s_%d%s", name, copy, is_next ? "'" : "");
    return var_new(VAR_FIELD, own, (Pos){0})->expr;
}

static Expr *symbol_of_variable(EulerText *job, const Var *var) {
    const Var *own = var->original ? var->original : var;
    if (var != own && !job->table->stage->era->length)
        return NULL; /* a stationary period's parameters never change */
    const char *scope = own->parameter ? own->parameter->scope : NULL;
    if (var == own && !scope && map_add(&job->names, intern_name(var->name)))
        return var->expr;
    return symbol(job, scope ? format("%s_%s", var->name, scope) : var->name, var != own);
}

static Expr *symbol_of_read(EulerText *job, const Expr *read) {
    const Table *table = read->ref;
    assert(table);
    const char *name = read->part == PART_CONTROL ? table->egm.control->name
                       : read->part == PART_VALUE ? "V"
                                                  : "dV";
    bool is_own = read->part == PART_CONTROL && table->stage == job->table->stage;
    return symbol(job, is_own ? name : format("%s_%s", name, table->stage->name), table->original);
}

/* The index of the loop in which `e` is the value of a shock or of a finite control, or NULL. */
static const Var *index_of_value(const Expr *e) {
    for (int i = 0; e->name && i < e->free.count; i++)
        for (int k = 0; e->free.items[i]->loop && k < e->free.items[i]->loop->values.count; k++)
            if (same_string(e->free.items[i]->loop->values.items[k].var->name, e->name))
                return e->free.items[i];
    return NULL;
}

static Expr *with_symbols(Rewrite *rewrite, Expr *e) {
    EulerText *job = rewrite->context;
    const Var *name = e->op == OP_NAMED ? e->ref : NULL;
    bool is_arrival_value = name && name->stage && !name->domain;
    if (is_arrival_value && job->is_brief)
        return symbol(
            job, format(e->part ? "d%s[<]/d%s" : "%s[<]", name->name, job->table->axes.items[0].var->name),
            false);
    if (e->op == OP_VAR && !e->var->rows) {
        Expr *own = symbol_of_variable(job, e->var);
        return own ? own : rewrite_node(rewrite, e->var->original->expr);
    }
    if (op_has(e->op, READS_TABLE) || e->op == OP_EGM_VALUE)
        return symbol_of_read(job, e->op == OP_EGM_VALUE ? e->args[1] : e);
    if (index_of_value(e))
        return symbol(job, e->name, index_of_value(e)->original);
    /* Weights and interpolation belong to the method, and not to the equation. */
    bool is_weighted = e->op == OP_SUM && (e->args[1]->op == OP_WEIGH || e->args[1]->op == OP_BLEND);
    if (is_weighted && e->var->loop->kind != LOOP_OPTIONS && !vars_contain(job->endogenous_indices, e->var)) {
        Expr *term = rewrite_node(rewrite, e->args[1]->args[1]);
        Vars given = vars_without(e->args[1]->args[0]->free, e->var->expr->free);
        const char *shock = format("%s%s%s%s", e->var->loop->name, e->var->original ? "'" : "",
                                   given.count ? "|" : "", vars_text(given));
        return is_shock_mean(e) ? expr_bind(OP_EXPECT, var_new(VAR_SHOCK, shock, (Pos){0}), 1, &term) : term;
    }
    return op_has(e->op, ANNOTATION) || e->op == OP_GUARD ? rewrite_node(rewrite, e->args[e->op == OP_GUARD])
                                                          : NULL;
}

const char *euler_equation(const Table *table, NextKind next) {
    enum { MOST_NODES = 60, LONGEST = 120 };
    Var *saved = table->axes.items[0].var;
    Expr *slope = expr_derivative(table->inlined[next], saved);
    Exprs sums = expr_find(table->inlined[next], OP_SUM);
    Vars endogenous_indices = {0};
    vec_each (i, sums)
        if (sums.items[i]->args[1]->arity && expr_depends(sums.items[i]->args[1]->args[0], saved))
            vec_push(&endogenous_indices, sums.items[i]->var);
    const char *left = NULL, *right = format("dW/d%s", saved->name);
    for (int is_brief = 1; is_brief >= 0; is_brief--) {
        EulerText job = {table, is_brief, endogenous_indices, {0}};
        Rewrite rewrite = {.rule = with_symbols, .context = &job, .drops_names = true};
        left = expr_text(rewrite_node(&rewrite, table->egm.marginal));
        Expr *e = rewrite_node(&rewrite, slope);
        const char *text = expr_nodes(e).count <= MOST_NODES && !expr_find(e, OP_SUM).count
                               ? expr_text(expr_simplify(e))
                               : NULL;
        right = text && strlen(text) <= LONGEST ? text : right;
    }
    const Era *era = table->stage->era;
    const char *when = next == usual_kind(era) ? ""
                       : era->length           ? " in the last period"
                                               : " at the first guess";
    return format("%s = %s%s, unless a limit binds", left, right, when);
}

static const char *describe_rule(const Loop *loop) {
    static const char *const rules[] = {[RULE_GAUSS_HERMITE] = "Gauss-Hermite quadrature",
                                        [RULE_GAUSS_LEGENDRE] = "Gauss-Legendre quadrature",
                                        [RULE_EQUIPROBABLE] = "equiprobable bins",
                                        [RULE_MONTE_CARLO] = "Monte Carlo",
                                        [RULE_ROUWENHORST] = "Rouwenhorst's chain",
                                        [RULE_TAUCHEN] = "Tauchen's chain"};
    const Law *law = loop->shock->law;
    if (law->kind == LAW_FINITE || loop->gauss_rule)
        return loop->gauss_rule ? "a midpoint rule" : "an exact sum";
    Rule usual = !loop->rule                ? RULE_ROUWENHORST
                 : law->kind == LAW_UNIFORM ? RULE_GAUSS_LEGENDRE
                                            : RULE_GAUSS_HERMITE;
    return rules[law->rule == RULE_DEFAULT ? usual : law->rule];
}

static void explain_expectations(Text *out, const StagePlan *stage) {
    Exprs sums = expr_find(expr_binary(OP_LIST, stage->arrival_mover, stage->choice), OP_SUM);
    Strings lines = {0};
    vec_each (i, sums) {
        const Loop *loop = sums.items[i]->var->loop;
        if (loop->shock)
            strings_add_once(&lines, format("    expectation over %s: %s, on %g nodes\n", loop->name,
                                            describe_rule(loop), expr_evaluate(loop->index->count)));
    }
    text_add(out, "%s", join(lines, ""));
}

static void explain_stage(Text *out, const StagePlan *stage) {
    text_add(out, "  Stage %s\n", stage->stage->name);
    vec_each (i, stage->method)
        text_add(out, "    method: %s\n", stage->method.items[i]);
    explain_expectations(out, stage);
    vec_each (i, stage->derived)
        text_add(out, "    derived: %s\n", stage->derived.items[i]);
    vec_each (i, stage->tables) {
        const Table *table = stage->tables.items[i];
        if (table->stored_as)
            text_add(out, "    its choice is the same as that of %s%s, whose table it reads\n",
                     table->stored_as->stage->name, describe_slice(table));
        else if (table->kind == TABLE_EGM)
            text_add(out, "    Euler equation: %s\n", euler_equation(table, usual_kind(stage->stage->era)));
    }
    Strings idle = {0};
    vec_each (i, stage->stage->states)
        if (vars_contain(stage->stage->era->idle, stage->stage->states.items[i].var))
            vec_push(&idle, stage->stage->states.items[i].var->name);
    if (idle.count)
        text_add(out, "    dropped, since nothing depends on it: %s\n", join(idle, ", "));
}

static const char *describe_axis(Axis axis) {
    const Grid *grid = axis.nodes->grid;
    if (!grid)
        return format("%s: %d values", axis.var->name, axis.nodes->rows);
    double lo = fmax(expr_evaluate(grid->lo), expr_evaluate(grid->floor)), hi = expr_evaluate(grid->hi);
    const char *range =
        isnan(lo + hi) ? "over the range that the transitions give" : format("from %g to %g", lo, hi);
    Strings settings = {0};
    for (GridPart part = 0; part < GRID_PARTS; part++)
        vec_push(&settings, grid_setting_name(grid->name, part));
    return format("%s: %d nodes %s, spacing %g (%s)", axis.var->name, grid->count, range,
                  expr_evaluate(grid->spacing), join(settings, ", "));
}

/* In numbers of 8 bytes: what each period stores, and what is needed only while it is solved. */
typedef struct {
    double stored, workspace;
} Memory;

/* The workspace of a table's solve, in copies of the table. A stationary period needs few copies with
 * multigrid, and otherwise Anderson's history, whose size is capped. */
static double workspace_copies(const Table *table, double length, double numbers) {
    if (table->stage->era->length)
        return table->kind == TABLE_EGM;
    return table_is_smooth(table) && length >= 250 ? 6.5 : 4 + fmin(fmax(1.5e6 / numbers, 3), 8);
}

static Memory table_memory(const Table *table) {
    double length = table->axes.count ? table->axes.items[0].nodes->rows : 1;
    double lines = 1;
    for (int i = 1; i < table->axes.count; i++)
        lines *= table->axes.items[i].nodes->rows;
    double parts = (table_is_smooth(table) ? 2 : 1) * lines * length;
    if (table->is_intermediate)
        return (Memory){0, parts};
    double workspace = workspace_copies(table, length, parts) * parts;
    if (table->kind != TABLE_EGM)
        return (Memory){parts + table->search.fractions.count * lines * length, workspace};
    const EgmPlan *egm = &table->egm;
    size_t bytes = ddsl_egm_line_bytes((int)fmin(length, DDSL_MAX_GRID_NODES), egm->linear_spending,
                                       egm->kinks.count, egm->has_value_bounds);
    return (Memory){lines * (double)bytes / sizeof(double), workspace};
}

static Memory explain_tables(Text *out, const EraPlan *era) {
    Memory total = {0};
    text_add(out, "  Solve order\n%s", era->tables.count ? "" : "    no tables: every value is a formula\n");
    vec_each (i, era->tables) {
        const Table *table = era->tables.items[i];
        text_add(out, "    %d. %s: %s\n", i + 1, table->name, table->purpose);
        vec_each (j, table->axes)
            text_add(out, "         %s\n", describe_axis(table->axes.items[j]));
        if (table->prunes_options)
            text_add(out, "         pruning: each option of a hard max is weighed only where bounds say that "
                          "it may win\n");
        total.stored += table_memory(table).stored;
        total.workspace += table_memory(table).workspace;
    }
    return total;
}

const char *emit_explanation(const Plan *plan) {
    Text out = {0};
    Memory total = {0};
    text_add(&out, "Model %s\n", plan->model->name);
    if (plan->options.disabled.count)
        text_add(&out, "Disabled passes: %s\n", join(plan->options.disabled, ", "));
    vec_each (i, plan->eras) {
        const EraPlan *era = plan->eras.items[i];
        double length = era->era->length ? expr_evaluate(era->era->length) : 1;
        text_add(&out, "\nPeriod %s, %s\n", era->era->name, describe_length(era->era));
        if (!era->era->length)
            text_add(&out, "  Iterated to a tolerance of %g\n", expr_evaluate(era->tol));
        explain_wiring(&out, era->era);
        vec_each (j, era->stages)
            explain_stage(&out, era->stages.items[j]);
        Memory memory = explain_tables(&out, era);
        total.stored += length * memory.stored;
        total.workspace = fmax(total.workspace, memory.workspace);
    }
    /* The memory of the process itself, plus the unused part of the last huge page. */
    double fixed_megabytes = total.stored > 1.25e5 ? 4 : 3.2;
    text_add(&out, "\nMemory: about %.3g MB, of which the stored solution is %.3g MB\n",
             8e-6 * (total.stored + total.workspace) + fixed_megabytes, 8e-6 * total.stored);
    return text_string(&out);
}
