#include "plan/span.h"

#include "algebra/algebra.h"
#include "plan/parameters.h"
#include "plan/quantities.h"

#include <math.h>

static const double usual_span = 100;

/* One case of the model's variables: finite ones and bounded controls at one end, real shocks at their
 * medians, and fields at their usual sizes. */
typedef struct {
    const Plan *plan;
    bool upper;
    double age; /* as a share of each era's length */
    Map sizes, numbers;
} Sample;

static double value_in(Sample *sample, Expr *e);

static double larger_size(double size, double value) {
    return isfinite(value) ? fmax(size, fabs(value)) : size;
}

static double first_size(Sample *sample, const Var *var) {
    Quantities same = relatives(sample->plan, var, false);
    Assignments initial = sample->plan->model->initial;
    double size = 0;
    vec_each (i, same)
        vec_each (j, initial)
            if (initial.items[j].var == same.items[i]->var)
                size = larger_size(size, value_in(sample, initial.items[j].value));
    return size;
}

/* The largest that a law or a transition gives the quantity, if it was `before` until then. */
static double next_size(Sample *sample, const Var *var, double before) {
    Quantities same = relatives(sample->plan, var, false);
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
    if (var->law && var->law->kind > LAW_UNIFORM)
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
