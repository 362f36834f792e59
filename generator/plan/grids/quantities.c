/* The graph of transitions between a model's variables. Variables that identities join, as `a` and `a_nxt`,
 * are one quantity, and share their grid settings. */
#include "plan/grids/grids.h"

#include <math.h>

bool has_finite_domain(const Var *var) {
    return var->domain && var->domain->kind == DOMAIN_FINITE;
}

static Quantity *quantity_of(Var *var) {
    if (!var->quantity) {
        var->quantity = NEW(Quantity);
        var->quantity->var = var;
    }
    return var->quantity;
}

static void connect(Var *a, Var *b, bool same) {
    Quantity *ends[] = {quantity_of(a), quantity_of(b)};
    if (has_finite_domain(a) || has_finite_domain(b))
        return;
    for (int i = 0; i < 2; i++) {
        if (same)
            vec_push(&ends[i]->same, ends[1 - i]);
        if (same || (a->kind != VAR_SHOCK && b->kind != VAR_SHOCK))
            vec_push(&ends[i]->linked, ends[1 - i]);
    }
}

static void connect_assignments(Assignments assignments) {
    vec_each (i, assignments) {
        Assignment assignment = assignments.items[i];
        bool same = assignment.value->op == OP_VAR && assignment.value->free.count;
        Quantity *quantity = quantity_of(assignment.var);
        if (!same || has_finite_domain(assignment.value->var))
            quantity->definition = assignment.value;
        else if (!has_finite_domain(assignment.var))
            vec_push(&quantity->sources, assignment.value->var);
        vec_each (j, assignment.value->free)
            connect(assignment.var, assignment.value->free.items[j], same);
    }
}

static void connect_link(const Branch *branch, Var *field, Var *arrival) {
    connect(field, arrival, true);
    Quantity *quantity = quantity_of(arrival);
    Vars *sources = branch->leaves_period ? &quantity->sources_before : &quantity->sources;
    if (has_finite_domain(field) == has_finite_domain(arrival) && !vars_contain(*sources, field))
        vec_push(sources, field);
}

static void connect_stage(Stage *stage) {
    vec_each (i, stage->arrivals)
        quantity_of(stage->arrivals.items[i]);
    vec_each (i, stage->controls)
        quantity_of(stage->controls.items[i]);
    vec_each (i, stage->shocks)
        quantity_of(stage->shocks.items[i]);
    vec_each (i, stage->shocks) {
        const Law *law = stage->shocks.items[i]->law;
        if (law && law->kind == LAW_AR1 && law->args.items[2]->op == OP_VAR && law->args.items[2]->free.count)
            connect(stage->shocks.items[i], law->args.items[2]->var, true);
    }
    connect_assignments(stage->states);
    vec_each (i, stage->branches) {
        const Branch *branch = stage->branches.items[i];
        connect_assignments(branch->fields);
        for (const Link *link = branch->links; link < branch->links + NEXT_KINDS; link++)
            for (int j = 0; link->target && j < link->target->arrivals.count; j++)
                if (link->sources[j] >= 0)
                    connect_link(branch, branch->fields.items[link->sources[j]].var,
                                 link->target->arrivals.items[j]);
    }
    vec_each (i, stage->grids)
        for (int part = 0; part < GRID_PARTS; part++)
            if (stage->grids.items[i].given[part])
                quantity_of(stage->grids.items[i].var)->given[part] = stage->grids.items[i].given[part];
}

Quantities relatives(const Var *var, bool through_transitions) {
    Quantities found = {0};
    Map seen = {0};
    Quantity *start = var->quantity;
    if (start)
        vec_push(&found, start);
    map_put(&seen, var, &found);
    vec_each (i, found) {
        const Quantity *here = found.items[i];
        int count = through_transitions ? here->linked.count : here->same.count;
        for (int j = 0; j < count; j++) {
            Quantity *next = through_transitions ? here->linked.items[j] : here->same.items[j];
            if (!map_get(&seen, next->var)) {
                map_put(&seen, next->var, next);
                vec_push(&found, next);
            }
        }
    }
    return found;
}

static Expr *parameter_of_era(Expr *e, void *context) {
    const Era *era = context;
    if (e->op != OP_VAR || e->var->kind != VAR_PARAMETER)
        return e;
    const Var *wanted = e->var->original ? e->var->original : e->var;
    Expr *found = e->var->rows ? e : expr_number(e->var->value);
    vec_each (i, era->parameters) {
        const Var *own = era->parameters.items[i]->var;
        if (own == wanted)
            return own->expr;
        if (same_string(own->name, wanted->name) && own->rows == wanted->rows &&
            own->parameter->recipe == wanted->parameter->recipe)
            found = own->expr;
    }
    return found;
}

Expr *as_seen_from(Era *era, Expr *e) {
    return expr_rewrite(e, parameter_of_era, era);
}

/* A grid setting of another era, for this one. Where it is one name for a plain number, `--set` changes it
 * here too. */
static Expr *borrowed_value(Era *era, Expr *given) {
    const Parameter *named = given->op == OP_VAR ? given->var->parameter : NULL;
    Expr *present = expr_number(expr_evaluate(given));
    bool is_plain = named && named->settable && !named->scope && named->args.items[0] == present;
    return is_plain ? era_setting(era, given->var->name, present) : present;
}

/* Whether a linked variable's setting suits `var` better than the best so far. One that is bounded above just
 * as `var` is comes first, since a count for wealth would not suit a portfolio share. Then the largest count
 * or range is the safest. */
static bool is_better_match(const Var *var, const Var *other, Expr *given, const Var *best,
                            Expr *best_given) {
    bool alike = isfinite(other->range.hi) == isfinite(var->range.hi);
    bool best_alike = isfinite(best->range.hi) == isfinite(var->range.hi);
    return alike != best_alike ? alike : expr_evaluate(given) > expr_evaluate(best_given);
}

Expr *given_grid_setting(const Var *var, GridPart part, bool through_transitions, Var **owner) {
    Quantities near = relatives(var, through_transitions);
    Era *era = var->stage->era;
    Var *best = NULL;
    Expr *found = NULL;
    for (int i = 0; i < near.count && (through_transitions || !found); i++) {
        Var *other = near.items[i]->var;
        Expr *given = near.items[i]->given[part];
        /* Another era's parameters cannot be read here, so its setting becomes one of this era too. */
        if (given && other->stage->era != era)
            given = era_setting(era, grid_setting_name(other->name, part), borrowed_value(era, given));
        if (given && (!best || is_better_match(var, other, given, best, found))) {
            best = other;
            found = given;
        }
    }
    if (best && owner)
        *owner = best;
    return found;
}

Var *shock_behind(const Var *var) {
    Quantities same = relatives(var, false);
    Var *found = NULL;
    vec_each (i, same)
        if (same.items[i]->var->law && (!found || found->stage->era != var->stage->era))
            found = same.items[i]->var;
    return found;
}

Vars fields_from_before(const Var *var) {
    Quantities same = relatives(var, false);
    Vars fields = {0};
    vec_each (i, same)
        vec_each (j, same.items[i]->sources_before) {
            Var *field = same.items[i]->sources_before.items[j];
            if (same.items[i]->var->stage->era != var->stage->era || vars_contain(fields, field))
                continue;
            /* In one order, so that all variables of the quantity get one grid. */
            vec_push(&fields, field);
            for (int k = fields.count - 1; k > 0 && fields.items[k - 1]->id > field->id; k--) {
                fields.items[k] = fields.items[k - 1];
                fields.items[k - 1] = field;
            }
        }
    return fields;
}

bool is_set_by_formula(const Var *var) {
    Quantities same = relatives(var, false);
    vec_each (i, same)
        if (same.items[i]->definition && same.items[i]->definition->free.count)
            return true;
    return false;
}

Var *field_behind(const Var *control) {
    Quantities same = relatives(control, false);
    return same.count > 1 ? same.items[1]->var : NULL;
}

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
static Var *set_before(const Var *field) {
    Era *era = field->stage->era;
    Var *own = field->domain->members;
    Var *set = own;
    Vars sources = field->quantity->sources_before;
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

/* Where the set of a finite Markov shock changes with age, the arrival field that holds its last draw belongs
 * to the set of the period before. */
static void lag_sets_of_last_draws(Stage *stage) {
    vec_each (i, stage->arrivals) {
        Var *field = stage->arrivals.items[i];
        Var *own = field->domain->members;
        if (!stage->era->length || !own || !may_change(own) || !is_last_draw(stage, field))
            continue;
        field->domain = arena_copy(field->domain, sizeof *field->domain);
        field->domain->members = set_before(field);
        Expr *position = expr_binary(OP_POSITION, own->expr, field->expr);
        Expr *lagged = expr_binary(OP_POSITION, field->domain->members->expr, field->expr);
        vec_each (j, stage->shocks) {
            Exprs args = stage->shocks.items[j]->law ? stage->shocks.items[j]->law->args : (Exprs){0};
            vec_each (k, args)
                args.items[k] = expr_replace(args.items[k], position, lagged);
        }
        vec_each (j, stage->states)
            stage->states.items[j].value = expr_replace(stage->states.items[j].value, position, lagged);
        stage->arrival_value = expr_replace(stage->arrival_value, position, lagged);
    }
}

void find_quantities(Plan *plan) {
    vec_each (i, plan->model->eras)
        vec_each (j, plan->model->eras.items[i]->stages)
            connect_stage(plan->model->eras.items[i]->stages.items[j]);
    vec_each (i, plan->model->eras)
        vec_each (j, plan->model->eras.items[i]->stages)
            lag_sets_of_last_draws(plan->model->eras.items[i]->stages.items[j]);
}
