#include "plan/last_draws.h"

#include "algebra/algebra.h"
#include "plan/parameters.h"
#include "plan/quantities.h"

static bool may_change(const Var *members) {
    const Parameter *set = members->parameter;
    bool changes = set->settable;
    vec_each (i, set->args)
        changes |= set->args.items[i]->mentions_parameter;
    return changes && set->recipe != RECIPE_RANGE;
}

static bool is_last_draw(const Stage *stage, const Var *field) {
    vec_each (i, stage->states)
        if (stage->states.items[i].value == field->expr)
            return false;
    vec_each (i, stage->shocks) {
        const Var *shock = stage->shocks.items[i];
        if (shock->law && shock->law->kind == LAW_FINITE &&
            shock->domain->members == field->domain->members &&
            expr_depends(shock->law->args.items[0], field))
            return true;
    }
    return false;
}

/* The field's set as the period before had it. */
static Var *set_before(const Plan *plan, const Var *field) {
    Era *era = field->stage->era;
    Var *own = field->domain->members;
    Var *set = own;
    Vars sources = ((const Quantity *)map_get(&plan->quantities, field))->sources_before;
    vec_each (i, sources) {
        Var *theirs = sources.items[i]->domain->members;
        if (!theirs || theirs->rows != own->rows || (sources.items[i]->stage->era == era && theirs != own))
            return own;
        set = array_from_call(era, format("%s_set", field->name), own->pos, "ddsl_array_or_else", NULL,
                              own->rows, 2, (Expr *[]){of_period_before(era, theirs, NULL), set->expr});
        set->entries = own->entries;
    }
    return set;
}

void date_last_draws(Plan *plan, Stage *stage) {
    vec_each (i, stage->arrivals) {
        Var *field = stage->arrivals.items[i];
        Var *own = field->domain->members;
        if (!stage->era->length || !own || !may_change(own) || !is_last_draw(stage, field))
            continue;
        field->domain = arena_copy(field->domain, sizeof *field->domain);
        field->domain->members = set_before(plan, field);
        Expr *position = expr_binary(OP_POSITION, own->expr, field->expr);
        Expr *dated = expr_binary(OP_POSITION, field->domain->members->expr, field->expr);
        vec_each (j, stage->shocks) {
            Exprs args = stage->shocks.items[j]->law ? stage->shocks.items[j]->law->args : (Exprs){0};
            vec_each (k, args)
                args.items[k] = expr_replace(args.items[k], position, dated);
        }
        vec_each (j, stage->states)
            stage->states.items[j].value = expr_replace(stage->states.items[j].value, position, dated);
        stage->arrival_value = expr_replace(stage->arrival_value, position, dated);
    }
}
