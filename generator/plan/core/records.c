/* Makes and looks up the plan's records: eras, stages, loops, tables, kernels, and their copies for the next
 * period. */
#include "plan/core/core.h"

#include <math.h>

EraPlan *plan_of_era(const Plan *plan, const Era *era) {
    return map_get(&plan->of_era, era);
}

StagePlan *plan_of_stage(const Plan *plan, const Stage *stage) {
    return map_get(&plan->of_stage, stage);
}

int entries_from_before(const Model *model, const Stage *stage) {
    int count = 0;
    vec_each (e, model->eras)
        vec_each (s, model->eras.items[e]->stages) {
            const Stage *from = model->eras.items[e]->stages.items[s];
            vec_each (b, from->branches) {
                const Branch *branch = from->branches.items[b];
                count += branch->leaves_period &&
                         (branch->links[0].target == stage || branch->links[1].target == stage);
            }
        }
    return count;
}

bool era_has_kind(const Era *era, NextKind kind) {
    return kind == NEXT_AFTER_ERA || era->can_repeat || !era->length;
}

NextKind usual_kind(const Era *era) {
    return era_has_kind(era, NEXT_SAME_ERA) ? NEXT_SAME_ERA : NEXT_AFTER_ERA;
}

bool agents_meet(const Era *era, NextKind kind) {
    return era->length ? era_has_kind(era, kind) : kind == NEXT_SAME_ERA;
}

const char *name_for_kind(const Era *era, const char *name, NextKind kind) {
    if (kind == NEXT_SAME_ERA || !era_has_kind(era, NEXT_SAME_ERA))
        return name;
    return format("%s_%s", name, era->length ? "last" : "start");
}

Expr *assign_all(Expr *e, Assignments values) {
    Var **vars = NEW_ARRAY(Var *, values.count);
    Expr **exprs = NEW_ARRAY(Expr *, values.count);
    vec_each (i, values) {
        vars[i] = values.items[i].var;
        exprs[i] = values.items[i].value;
        if (vars[i]->kind != VAR_FIELD)
            expr_suggest_name(exprs[i], vars[i]->name);
    }
    return expr_substitute_all(e, values.count, vars, exprs);
}

Expr *named(Expr *e, Var *name) {
    return expr_refer(OP_NAMED, name, 0, 1, &e);
}

Var *next_period_var(Var *var) {
    if (!var->next_period_copy) {
        Var *copy = var_new(var->kind, var->name, var->pos);
        const Var fresh = *copy;
        *copy = *var;
        copy->id = fresh.id;
        copy->expr = fresh.expr;
        copy->original = var;
        var->next_period_copy = copy;
    }
    return var->next_period_copy;
}

static Table *next_period_table(Table *table) {
    if (!table->next_period_copy) {
        table->next_period_copy = arena_copy(table, sizeof *table);
        table->next_period_copy->original = table;
    }
    return table->next_period_copy;
}

static Expr *advance_period(Rewrite *rewrite, Expr *e) {
    if (e->op == OP_VAR)
        return e->var->kind == VAR_PARAMETER || e->var->kind == VAR_INDEX ? next_period_var(e->var)->expr : e;
    if (!e->var && !op_has(e->op, READS_TABLE))
        return NULL;
    Expr **args = rewrite_operands(rewrite, e);
    return e->var ? expr_bind(e->op, next_period_var(e->var), e->arity, args)
                  : expr_refer(e->op, next_period_table(e->ref), e->part, e->arity, args);
}

Expr *in_next_period(Expr *e) {
    return expr_rewrite_down(e, advance_period, NULL);
}

Loop *loop_new(LoopKind kind, const char *name, Stage *stage, Expr *count) {
    Loop *loop = NEW(Loop);
    *loop = (Loop){.kind = kind, .name = name, .index = var_new(VAR_INDEX, format("i_%s", name), stage->pos)};
    loop->index->loop = loop;
    loop->index->stage = stage;
    loop->index->count = count;
    loop->index->value = 0;
    loop->index->range = (Range){0, INFINITY, false, true};
    return loop;
}

Loop *loop_for_integers(Var *var, Expr *lo, Expr *hi) {
    Expr *slack = expr_number(1e-9);
    Expr *first = lo->op == OP_NUMBER ? lo : expr_unary(OP_CEIL, expr_sub(lo, slack));
    Expr *last = expr_unary(OP_FLOOR, expr_add(hi, slack));
    Loop *loop =
        loop_new(LOOP_OPTIONS, var->name, var->stage, expr_add(expr_sub(last, first), expr_number(1)));
    vec_push(&loop->values, (Assignment){var, expr_add(first, loop->index->expr)});
    return loop;
}

Loop *loop_for_options(Var *var) {
    const Domain *domain = var->domain;
    if (domain->kind != DOMAIN_FINITE)
        return loop_for_integers(var, domain->lo, domain->hi);
    Loop *loop = loop_new(LOOP_OPTIONS, var->name, var->stage, expr_unary(OP_SIZE, domain->members->expr));
    vec_push(&loop->values, (Assignment){var, expr_entry(domain->members, loop->index->expr)});
    return loop;
}

Expr *loop_mean(const Loop *loop, Expr *body) {
    Expr *term = expr_weigh(loop->weight, assign_all(body, loop->values));
    return expr_bind(OP_SUM, loop->index, 2, (Expr *[]){loop->index->count, term});
}

bool is_shock_mean(const Expr *e) {
    return e->op == OP_SUM && e->var->loop->kind == LOOP_SHOCK && e->args[1]->op == OP_WEIGH &&
           !e->args[1]->args[0]->bears_value;
}

Table *table_new(TableKind kind, Stage *stage, const char *name, const char *purpose, Axes axes) {
    if (axes.count > DDSL_MAX_AXES)
        error_at(stage->bellman_pos, "stage `%s` needs a table over %d states, and the most is %d",
                 stage->name, axes.count, DDSL_MAX_AXES);
    Table *table = NEW(Table);
    *table = (Table){.kind = kind, .name = name, .purpose = purpose, .stage = stage, .axes = axes};
    return table;
}

bool table_is_smooth(const Table *table) {
    return table->axes.count && table->axes.items[0].real;
}

Table *stored_table(Table *table) {
    table = table->original ? table->original : table;
    return table->stored_as ? table->stored_as : table;
}

const Axis *axis_of(const Table *table, const Var *var) {
    vec_each (i, table->axes)
        if (table->axes.items[i].var == var)
            return &table->axes.items[i];
    return NULL;
}

Exprs egm_limits(const EgmPlan *egm) {
    Exprs limits = {0};
    Expr *const ends[] = {egm->control_min, egm->control_max, egm->saved_min, egm->saved_max};
    for (int i = 0; i < COUNT_OF(ends) + egm->kinks.count; i++)
        vec_push(&limits, i < COUNT_OF(ends) ? ends[i] : egm->kinks.items[i - COUNT_OF(ends)]);
    return limits;
}

void kernel_mention(Kernel *kernel, Stage *stage) {
    vec_each (i, kernel->stages)
        if (kernel->stages.items[i] == stage)
            return;
    vec_push(&kernel->stages, stage);
}

Kernel *kernel_new(Stage *stage, const char *name, const char *purpose, Vars fixed, Vars inputs) {
    Kernel *kernel = NEW(Kernel);
    *kernel = (Kernel){.name = name, .purpose = purpose, .era = stage->era, .fixed = fixed, .inputs = inputs};
    kernel_mention(kernel, stage);
    return kernel;
}

void kernel_output(Kernel *kernel, const char *name, Expr *value) {
    vec_push(&kernel->output_names, name);
    vec_push(&kernel->outputs, value);
}
