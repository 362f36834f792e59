/* The range that a variable's grid must cover. Where no setting or domain gives an end, it is the extreme of
 * the variable's transition over the corners of its arguments' ranges. Failing that, a few sample values
 * suggest a width. */
#include "plan/grids/grids.h"

#include <math.h>

/* Stands for an infinite end, so that a formula such as c/(1 + c) takes its limit. */
static const double huge = 1e30;

Expr *domain_end(const Var *var, GridPart end) {
    Expr *bound = !var->domain ? NULL : end == GRID_MIN ? var->domain->lo : var->domain->hi;
    if (bound && !bound->free.count)
        return bound;
    return expr_number(end == GRID_MIN ? var->range.lo : var->range.hi);
}

static Expr *largest_over(const Loop *loop, Expr *e) {
    e = assign_all(e, loop->values);
    return expr_bind(OP_LARGEST, loop->index, 3, (Expr *[]){loop->index->count, e, expr_number(0)});
}

/* The larger of `e` at two ends of `var`. */
static Expr *larger_end(Expr *e, Var *var, Expr *lo, Expr *hi) {
    Loop *loop = loop_new(LOOP_INTERNAL, var->name, var->stage, expr_number(2));
    lo = expr_is(lo, -INFINITY) ? expr_number(-huge) : lo;
    hi = expr_is(hi, INFINITY) ? expr_number(huge) : hi;
    vec_push(&loop->values, (Assignment){var, expr_ifelse(loop->index->expr, hi, lo)});
    return largest_over(loop, e);
}

/* Whether a control that has no end makes `e` grow like a power, or faster. The other variables are at 1. */
static bool control_unbounds(Expr *e) {
    bool unbounds = false;
    double *values = NEW_ARRAY(double, e->free.count);
    vec_each (i, e->free)
        values[i] = 1;
    vec_each (i, e->free) {
        const Var *var = e->free.items[i];
        for (int sign = -1; sign <= 1 && var->kind == VAR_CONTROL && !has_finite_domain(var); sign += 2) {
            values[i] = sign * huge;
            double far = expr_evaluate_at(e, e->free, values);
            values[i] *= huge;
            unbounds |= expr_is(sign < 0 ? var->domain->lo : var->domain->hi, sign * INFINITY) &&
                        !(expr_evaluate_at(e, e->free, values) <= 10 * fabs(far) && far < INFINITY);
            values[i] = 1;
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
        if (has_finite_domain(var)) {
            e = largest_over(loop_for_options(var), e);
        } else if (var->kind == VAR_CONTROL) {
            e = larger_end(e, var, var->domain->lo, var->domain->hi);
        } else if (var->law) {
            Loops loops = loops_for_shock(plan, var);
            for (int i = loops.count - 1; i >= 0; i--)
                e = largest_over(loops.items[i], e);
        } else {
            Expr *lo = derived_end(plan, var, GRID_MIN);
            Expr *hi = lo ? derived_end(plan, var, GRID_MAX) : NULL;
            if (!hi)
                return NULL;
            e = larger_end(e, var, lo, hi);
        }
    }
    return e;
}

static Expr *end_of_formula(Plan *plan, Expr *value, GridPart end) {
    Expr *largest = largest_value(plan, end == GRID_MIN ? expr_neg(value) : value);
    return largest && end == GRID_MIN ? expr_neg(largest) : largest;
}

static Var *named_end(const Var *var, GridPart end, Expr *value) {
    const char *name = format("%s_%s", var->name, end == GRID_MIN ? "lowest" : "highest");
    return (value->op == OP_VAR ? value : derived_number(var->stage->era, name, var->pos, value))->var;
}

/* The end that a variable's law or transition gives it. Each is derived once, so a cycle of transitions finds
 * nothing, and a long chain costs no more than its length. */
static Expr *end_from_source(Plan *plan, Quantity *source, GridPart end) {
    Var *var = source->var;
    if (source->asked[end])
        return source->ends[end];
    source->asked[end] = true;
    Expr *found = var->law && var->law->kind == LAW_AR1
                      ? (is_chain(var) ? chain_end(plan, var, end) : NULL)
                      : end_of_formula(plan, var->law ? var->expr : source->definition, end);
    return source->ends[end] = found ? named_end(var, end, found)->expr : NULL;
}

static Expr *wider(GridPart end, Expr *a, Expr *b) {
    return a == b ? a : expr_binary(end == GRID_MIN ? OP_MIN : OP_MAX, a, b);
}

/* The end of the variable's range by this period's parameters alone, or NULL. */
static Expr *end_in_period(Plan *plan, Var *var, GridPart end) {
    Expr *given = given_grid_setting(var, end, false, NULL);
    if (given || isfinite(expr_evaluate(domain_end(var, end))))
        return given ? given : domain_end(var, end);
    Quantities same = relatives(var, false);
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

/* `reached`, widened to `theirs`, an end of `field` in the period before. `own` is this period's end. */
static Expr *with_period_before(Era *era, Expr *reached, Expr *own, GridPart end, const Var *field,
                                Expr *theirs) {
    if (field->stage->era != era || (era->length && theirs->mentions_parameter))
        theirs = of_period_before(era, named_end(field, end, theirs), own);
    bool is_known = reached->op == (end == GRID_MIN ? OP_MIN : OP_MAX) && reached->args[1] == theirs;
    return is_known ? reached : wider(end, reached, theirs);
}

Expr *reached_domain_end(Var *var, GridPart end) {
    Era *era = var->stage->era;
    Expr *own = domain_end(var, end);
    Expr *reached = own;
    Vars fields = own->mentions_parameter ? fields_from_before(var) : (Vars){0};
    vec_each (i, fields) {
        Expr *theirs = domain_end(fields.items[i], end);
        if (as_seen_from(era, theirs) == own)
            reached = with_period_before(era, reached, own, end, fields.items[i], theirs);
    }
    return reached;
}

/* `own`, widened in period 0 to cover what `initial:` gives the quantity. */
static Expr *with_first_values(Plan *plan, const Var *var, GridPart end, Expr *own) {
    Era *era = var->stage->era;
    Quantities same = relatives(var, false);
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

Expr *derived_end(Plan *plan, Var *var, GridPart end) {
    Era *era = var->stage->era;
    Var *owner = NULL;
    if (!given_grid_setting(var, end, false, &owner) && isfinite(expr_evaluate(domain_end(var, end))))
        return reached_domain_end(var, end);
    Expr *own = end_in_period(plan, var, end);
    Expr *reached = own;
    Vars fields = fields_from_before(var);
    vec_each (i, fields) {
        Var *field = fields.items[i];
        Var *their_owner = NULL;
        /* An end that a setting gives is widened only by the same setting of the period before. */
        if (owner && given_grid_setting(field, end, false, &their_owner) &&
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

static const double usual_span = 100;

/* One case of the model's variables: finite ones and bounded controls at one end, real shocks at their
 * medians, and fields at their usual sizes. */
typedef struct {
    const Plan *plan;
    bool upper;
    double age; /* as a fraction of each era's length */
    Map sizes, numbers;
} Sample;

static double value_in(Sample *sample, Expr *e);

static double larger_size(double size, double value) {
    return isfinite(value) ? fmax(size, fabs(value)) : size;
}

static double first_size(Sample *sample, const Var *var) {
    Quantities same = relatives(var, false);
    Assignments initial = sample->plan->model->initial;
    double size = 0;
    vec_each (i, same)
        vec_each (j, initial)
            if (initial.items[j].var == same.items[i]->var)
                size = larger_size(size, value_in(sample, initial.items[j].value));
    return size;
}

/* The largest size that a law or a transition gives the quantity, if its size was `before`. */
static double next_size(Sample *sample, const Var *var, double before) {
    Quantities same = relatives(var, false);
    double *known = arena_copy(&before, sizeof before);
    vec_each (i, same)
        map_put(&sample->sizes, same.items[i]->var, known);
    double size = 0;
    vec_each (i, same) {
        const Quantity *source = same.items[i];
        if (source->var->kind != VAR_FIELD || source->definition)
            size = larger_size(size,
                               value_in(sample, source->definition ? source->definition : source->var->expr));
    }
    return *known = fmax(size, before);
}

static double value_of_variable(Sample *sample, const Var *var) {
    const Domain *domain = var->domain;
    if (domain->kind == DOMAIN_FINITE)
        return expr_evaluate(
            expr_entry(domain->members, expr_number(sample->upper ? domain->members->rows - 1 : 0)));
    if (var->kind == VAR_CONTROL) {
        double end = value_in(sample, sample->upper ? domain->hi : domain->lo);
        return isfinite(end) ? end : 0;
    }
    if (var->law && !is_iid_real(var->law))
        return var->range.lo == 0;
    if (var->law) {
        double median = value_in(sample, var->law->args.items[0]);
        if (var->law->kind == LAW_UNIFORM)
            return (median + value_in(sample, var->law->args.items[1])) / 2;
        return var->law->kind == LAW_LOGNORMAL ? exp(median) : median;
    }
    const double *known = map_get(&sample->sizes, var);
    return known ? *known : next_size(sample, var, first_size(sample, var));
}

/* A parameter holds the value of its era's first period, so a number is computed anew for the sample's. */
static Expr *at_age(Expr *e, void *context) {
    Sample *sample = context;
    const Parameter *parameter = e->op == OP_VAR ? e->var->parameter : NULL;
    if (parameter && parameter->recipe == RECIPE_NUMBER && !parameter->function) {
        if (!map_get(&sample->numbers, e))
            map_put(&sample->numbers, e, expr_number(value_in(sample, parameter->args.items[0])));
        return map_get(&sample->numbers, e);
    }
    for (int i = 0; parameter && parameter->recipe == RECIPE_TIME && i < sample->plan->model->eras.count;
         i++) {
        const Era *era = sample->plan->model->eras.items[i];
        if (era->length && owns_parameter(era, e->var))
            return expr_number(e->var->value + floor(sample->age * (expr_evaluate(era->length) - 1)));
    }
    return e;
}

static double value_in(Sample *sample, Expr *e) {
    double *values = NEW_ARRAY(double, e->free.count);
    vec_each (i, e->free)
        values[i] = value_of_variable(sample, e->free.items[i]);
    for (Vars free = e->free; free.count; free.count--)
        e = expr_substitute(e, free.items[free.count - 1], expr_number(values[free.count - 1]));
    return expr_evaluate(expr_rewrite(e, at_age, sample));
}

double guess_span(const Plan *plan, const Var *var) {
    double least = 0;
    for (int k = 0; k < 6; k++) {
        Sample sample = {.plan = plan, .upper = k % 2, .age = 0.5 * (k % 3)};
        least = fmax(least, fmax(30 * next_size(&sample, var, 0), 10 * first_size(&sample, var)));
    }
    double span = least > 0 ? pow(10, ceil(log10(least) - 1e-9)) : usual_span;
    /* Small steps may add up over a life, or move a state that starts near 1. */
    return span >= 1 ? fmax(span, usual_span) : span;
}
