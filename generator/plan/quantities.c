#include "plan/quantities.h"

#include "algebra/algebra.h"
#include "plan/chains.h"
#include "plan/grids.h"
#include "plan/last_draws.h"
#include "plan/loops.h"
#include "plan/parameters.h"

#include <math.h>

/* Stands for an infinite end, so that a formula such as c/(1 + c) takes its limit. */
static const double vast = 1e30;

static bool is_finite(const Var *var) {
    return var->domain && var->domain->kind == DOMAIN_FINITE;
}

static Quantity *quantity_of(Plan *plan, Var *var) {
    Quantity *quantity = map_get(&plan->quantities, var);
    if (quantity)
        return quantity;
    quantity = NEW(Quantity);
    quantity->var = var;
    map_put(&plan->quantities, var, quantity);
    return quantity;
}

static void tie(Plan *plan, Var *a, Var *b, bool same) {
    Quantity *ends[] = {quantity_of(plan, a), quantity_of(plan, b)};
    if (is_finite(a) || is_finite(b))
        return;
    for (int i = 0; i < 2; i++) {
        if (same)
            vec_push(&ends[i]->same, ends[1 - i]);
        if (same || (a->kind != VAR_SHOCK && b->kind != VAR_SHOCK))
            vec_push(&ends[i]->linked, ends[1 - i]);
    }
}

static void tie_assignments(Plan *plan, Assignments assignments) {
    vec_each (i, assignments) {
        Assignment assignment = assignments.items[i];
        bool same = assignment.value->op == OP_VAR && assignment.value->free.count;
        Quantity *quantity = quantity_of(plan, assignment.var);
        if (!same || is_finite(assignment.value->var))
            quantity->definition = assignment.value;
        else if (!is_finite(assignment.var))
            vec_push(&quantity->sources, assignment.value->var);
        vec_each (j, assignment.value->free)
            tie(plan, assignment.var, assignment.value->free.items[j], same);
    }
}

static void tie_link(Plan *plan, const Branch *branch, Var *field, Var *arrival) {
    tie(plan, field, arrival, true);
    Quantity *quantity = quantity_of(plan, arrival);
    Vars *sources = branch->leaves_period ? &quantity->sources_before : &quantity->sources;
    if (is_finite(field) == is_finite(arrival) && !vars_contain(*sources, field))
        vec_push(sources, field);
}

static void tie_stage(Plan *plan, Stage *stage) {
    vec_each (i, stage->arrivals)
        quantity_of(plan, stage->arrivals.items[i]);
    vec_each (i, stage->controls)
        quantity_of(plan, stage->controls.items[i]);
    vec_each (i, stage->shocks)
        quantity_of(plan, stage->shocks.items[i]);
    vec_each (i, stage->shocks) {
        const Law *law = stage->shocks.items[i]->law;
        if (law && law->kind == LAW_AR1 && law->args.items[2]->op == OP_VAR && law->args.items[2]->free.count)
            tie(plan, stage->shocks.items[i], law->args.items[2]->var, true);
    }
    tie_assignments(plan, stage->states);
    vec_each (i, stage->branches) {
        const Branch *branch = stage->branches.items[i];
        tie_assignments(plan, branch->fields);
        for (const Link *link = branch->links; link < branch->links + NEXT_KINDS; link++)
            for (int j = 0; link->target && j < link->target->arrivals.count; j++)
                if (link->sources[j] >= 0)
                    tie_link(plan, branch, branch->fields.items[link->sources[j]].var,
                             link->target->arrivals.items[j]);
    }
    vec_each (i, stage->grids)
        for (int part = 0; part < EXTENT_PARTS; part++)
            if (stage->grids.items[i].given[part])
                quantity_of(plan, stage->grids.items[i].var)->given[part] = stage->grids.items[i].given[part];
}

void survey_quantities(Plan *plan) {
    vec_each (i, plan->model->eras)
        vec_each (j, plan->model->eras.items[i]->stages)
            tie_stage(plan, plan->model->eras.items[i]->stages.items[j]);
    vec_each (i, plan->model->eras)
        vec_each (j, plan->model->eras.items[i]->stages)
            date_last_draws(plan, plan->model->eras.items[i]->stages.items[j]);
}

Quantities relatives(const Plan *plan, const Var *var, bool through_transitions) {
    Quantities found = {0};
    Map seen = {0};
    Quantity *start = map_get(&plan->quantities, var);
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

/* A value of another era's grid. Where that is one name for a plain number, `--set` moves it here too. */
static Expr *borrowed_value(Era *era, Expr *given) {
    const Parameter *named = given->op == OP_VAR ? given->var->parameter : NULL;
    Expr *present = expr_number(expr_evaluate(given));
    bool is_plain = named && named->settable && !named->scope && named->args.items[0] == present;
    return is_plain ? era_setting(era, given->var->name, present) : present;
}

/* Among linked variables, one that is bounded above just as `var` is comes first: a count for wealth would
 * not suit a share. Then the largest count or range is the safest. */
static bool is_better_guide(const Var *var, const Var *other, Expr *given, const Var *best,
                            Expr *best_given) {
    bool alike = isfinite(other->range.hi) == isfinite(var->range.hi);
    bool best_alike = isfinite(best->range.hi) == isfinite(var->range.hi);
    return alike != best_alike ? alike : expr_evaluate(given) > expr_evaluate(best_given);
}

Expr *given_extent(const Plan *plan, const Var *var, ExtentPart part, bool through_transitions, Var **owner) {
    Quantities near = relatives(plan, var, through_transitions);
    Era *era = var->stage->era;
    Var *best = NULL;
    Expr *found = NULL;
    for (int i = 0; i < near.count && (through_transitions || !found); i++) {
        Var *other = near.items[i]->var;
        Expr *given = near.items[i]->given[part];
        /* Another era's parameters are out of reach, but its names are settings here too. */
        if (given && other->stage->era != era)
            given = era_setting(era, extent_setting(other->name, part), borrowed_value(era, given));
        if (given && (!best || is_better_guide(var, other, given, best, found))) {
            best = other;
            found = given;
        }
    }
    if (best && owner)
        *owner = best;
    return found;
}

Var *shock_behind(const Plan *plan, const Var *var) {
    Quantities same = relatives(plan, var, false);
    Var *found = NULL;
    vec_each (i, same)
        if (same.items[i]->var->law && (!found || found->stage->era != var->stage->era))
            found = same.items[i]->var;
    return found;
}

Vars fields_from_before(const Plan *plan, const Var *var) {
    Quantities same = relatives(plan, var, false);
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

bool is_set_by_formula(const Plan *plan, const Var *var) {
    Quantities same = relatives(plan, var, false);
    vec_each (i, same)
        if (same.items[i]->definition && same.items[i]->definition->free.count)
            return true;
    return false;
}

Var *field_behind(const Plan *plan, const Var *control) {
    Quantities same = relatives(plan, control, false);
    return same.count > 1 ? same.items[1]->var : NULL;
}

Expr *domain_end(const Var *var, ExtentPart end) {
    Expr *bound = !var->domain ? NULL : end == EXTENT_LO ? var->domain->lo : var->domain->hi;
    if (bound && !bound->free.count)
        return bound;
    return expr_number(end == EXTENT_LO ? var->range.lo : var->range.hi);
}

static Expr *largest_over(const Loop *loop, Expr *e) {
    e = assign_all(e, loop->values);
    return expr_bind(OP_LARGEST, loop->index, 3, (Expr *[]){loop->index->count, e, expr_number(0)});
}

/* The larger of `e` at two ends of `var`. */
static Expr *larger_end(Plan *plan, Expr *e, Var *var, Expr *lo, Expr *hi) {
    Loop *loop = loop_new(plan, LOOP_INTERNAL, var->name, var->stage, expr_number(2));
    lo = expr_is(lo, -INFINITY) ? expr_number(-vast) : lo;
    hi = expr_is(hi, INFINITY) ? expr_number(vast) : hi;
    vec_push(&loop->values, (Assignment){var, expr_ifelse(loop->index->expr, hi, lo)});
    return largest_over(loop, e);
}

/* Whether a control that has no end makes `e` grow like a power, or faster. */
static bool control_unbounds(Expr *e) {
    bool unbounds = false;
    vec_each (i, e->free)
        e->free.items[i]->value = 1;
    vec_each (i, e->free) {
        Var *var = e->free.items[i];
        for (int sign = -1; sign <= 1 && var->kind == VAR_CONTROL && !is_finite(var); sign += 2) {
            var->value = sign * vast;
            double far = expr_evaluate(e);
            var->value *= vast;
            unbounds |= expr_is(sign < 0 ? var->domain->lo : var->domain->hi, sign * INFINITY) &&
                        !(expr_evaluate(e) <= 10 * fabs(far) && far < INFINITY);
            var->value = 1;
        }
    }
    return unbounds;
}

static Var *latest_known(Vars vars) {
    static const int order[] = {[VAR_CONTROL] = 2, [VAR_SHOCK] = 1, [VAR_FIELD] = 0, [VAR_INDEX] = 0};
    Var *latest = vars.items[0];
    vec_each (i, vars)
        latest = order[vars.items[i]->kind] > order[latest->kind] ? vars.items[i] : latest;
    return latest;
}

/* The largest value of `e` over the corners of its variables' ranges, or NULL. A range only has to be about
 * right, since a grid's ends never constrain a choice. */
static Expr *largest_value(Plan *plan, Expr *e) {
    if (control_unbounds(e))
        return NULL;
    while (e->free.count) {
        Var *var = latest_known(e->free);
        if (is_finite(var)) {
            e = largest_over(loop_for_options(plan, var), e);
        } else if (var->kind == VAR_CONTROL) {
            e = larger_end(plan, e, var, var->domain->lo, var->domain->hi);
        } else if (var->law) {
            Loops loops = loops_for_shock(plan, var);
            for (int i = loops.count - 1; i >= 0; i--)
                e = largest_over(loops.items[i], e);
        } else {
            Expr *lo = derived_end(plan, var, EXTENT_LO);
            Expr *hi = lo ? derived_end(plan, var, EXTENT_HI) : NULL;
            if (!hi)
                return NULL;
            e = larger_end(plan, e, var, lo, hi);
        }
    }
    return e;
}

static Expr *end_of_formula(Plan *plan, Expr *value, ExtentPart end) {
    Expr *largest = largest_value(plan, end == EXTENT_LO ? expr_neg(value) : value);
    return largest && end == EXTENT_LO ? expr_neg(largest) : largest;
}

static Var *named_end(const Var *var, ExtentPart end, Expr *value) {
    const char *name = format("%s_%s", var->name, end == EXTENT_LO ? "lowest" : "highest");
    return (value->op == OP_VAR ? value : derived_number(var->stage->era, name, var->pos, value))->var;
}

/* Asked once: a cycle of transitions then finds nothing, and a long chain costs no more than its length. */
static Expr *end_from_source(Plan *plan, Quantity *source, ExtentPart end) {
    Var *var = source->var;
    if (source->asked[end])
        return source->ends[end];
    source->asked[end] = true;
    Expr *found = var->law && var->law->kind == LAW_AR1
                      ? (is_chain(var) ? chain_end(plan, var, end) : NULL)
                      : end_of_formula(plan, var->law ? var->expr : source->definition, end);
    return source->ends[end] = found ? named_end(var, end, found)->expr : NULL;
}

static Expr *wider(ExtentPart end, Expr *a, Expr *b) {
    return a == b ? a : expr_binary(end == EXTENT_LO ? OP_MIN : OP_MAX, a, b);
}

/* From this period's parameters alone. */
static Expr *end_in_period(Plan *plan, Var *var, ExtentPart end) {
    Expr *given = given_extent(plan, var, end, false, NULL);
    if (given || isfinite(expr_evaluate(domain_end(var, end))))
        return given ? given : domain_end(var, end);
    Quantities same = relatives(plan, var, false);
    Expr *widest = NULL;
    vec_each (i, same) {
        Quantity *source = same.items[i];
        if (source->var->stage->era != var->stage->era)
            continue;
        if (isfinite(expr_evaluate(domain_end(source->var, end))))
            return domain_end(source->var, end);
        /* A constant, such as the house of one who rents, says nothing of the other paths. */
        if (!source->var->law && (!source->definition || !source->definition->free.count))
            continue;
        Expr *found = end_from_source(plan, source, end);
        if (!found)
            continue;
        widest = widest ? wider(end, widest, found) : found;
    }
    return widest;
}

/* `reached`, moved out to `theirs`, an end of `field` in the period before. `own` is that of this period. */
static Expr *with_period_before(Era *era, Expr *reached, Expr *own, ExtentPart end, const Var *field,
                                Expr *theirs) {
    if (field->stage->era != era || (era->length && theirs->mentions_parameter))
        theirs = of_period_before(era, named_end(field, end, theirs), own);
    bool is_known = reached->op == (end == EXTENT_LO ? OP_MIN : OP_MAX) && reached->args[1] == theirs;
    return is_known ? reached : wider(end, reached, theirs);
}

Expr *reached_domain_end(Plan *plan, Var *var, ExtentPart end) {
    Era *era = var->stage->era;
    Expr *own = domain_end(var, end);
    Expr *reached = own;
    Vars fields = own->mentions_parameter ? fields_from_before(plan, var) : (Vars){0};
    vec_each (i, fields) {
        Expr *theirs = domain_end(fields.items[i], end);
        if (as_seen_from(era, theirs) == own)
            reached = with_period_before(era, reached, own, end, fields.items[i], theirs);
    }
    return reached;
}

/* `own`, moved out in period 0 to what `initial:` gives the quantity. */
static Expr *with_first_values(Plan *plan, const Var *var, ExtentPart end, Expr *own) {
    Era *era = var->stage->era;
    Quantities same = relatives(plan, var, false);
    vec_each (i, same)
        vec_each (j, plan->model->initial) {
            Assignment first = plan->model->initial.items[j];
            bool applies = first.var == same.items[i]->var && first.var->stage->era == era && era->length;
            Expr *found = applies ? end_of_formula(plan, first.value, end) : NULL;
            if (found)
                own = expr_ifelse(is_first_period(era), wider(end, own, found), own);
        }
    return own;
}

Expr *derived_end(Plan *plan, Var *var, ExtentPart end) {
    Era *era = var->stage->era;
    Var *owner = NULL;
    if (!given_extent(plan, var, end, false, &owner) && isfinite(expr_evaluate(domain_end(var, end))))
        return reached_domain_end(plan, var, end);
    Expr *own = end_in_period(plan, var, end);
    Expr *reached = own;
    Vars fields = fields_from_before(plan, var);
    vec_each (i, fields) {
        Var *field = fields.items[i];
        Var *their_owner = NULL;
        /* A setting gives way only to its own earlier value. */
        if (owner && given_extent(plan, field, end, false, &their_owner) &&
            !same_string(their_owner->name, owner->name))
            continue;
        Expr *theirs = end_in_period(plan, field, end);
        if (theirs && reached)
            reached = with_period_before(era, reached, own, end, field, theirs);
        else if (theirs && fields.count == 1 && field->stage->era != era)
            return of_period_before(era, named_end(field, end, theirs), as_seen_from(era, theirs));
    }
    return reached && !owner ? with_first_values(plan, var, end, reached) : reached;
}
