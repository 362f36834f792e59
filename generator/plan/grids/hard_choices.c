/* Which variables decide a hard choice. Gauss nodes give such a choice the wrong frequencies, so those shocks
 * get closer nodes, and agents draw them from their laws.
 *
 * A backward data-flow analysis marks the variables of each hard choice, and then those that they follow
 * from. It stops at finite controls and finite shocks, whose probabilities are smooth or else are marked
 * already. */
#include "plan/grids/grids.h"

#include <math.h>

typedef struct HardChoices {
    Map marks; /* from a Var to a ddsl_decides */
    bool changed;
    bool scales_matter; /* some real shock decides a choice only at a scale of 0 */
} HardChoices;

static ddsl_decides mark_of(const HardChoices *found, const Var *var) {
    const ddsl_decides *mark = map_get(&found->marks, var);
    return mark ? *mark : DDSL_DECIDES_NOTHING;
}

static void mark_variables(HardChoices *found, const Expr *e, ddsl_decides decides) {
    vec_each (i, e->free) {
        const Var *var = e->free.items[i];
        if (mark_of(found, var) >= decides)
            continue;
        ddsl_decides *mark = NEW(ddsl_decides);
        *mark = decides;
        map_put(&found->marks, var, mark);
        found->changed = true;
    }
}

static void mark_comparisons(HardChoices *found, Expr *e) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes)
        if (op_has(nodes.items[i]->op, JUMPS))
            mark_variables(found, nodes.items[i], DDSL_DECIDES_ALWAYS);
}

/* NULL unless `e` is a choice among finitely many options. */
static Expr *scale_of_choice(const Expr *e) {
    switch (e->op) {
    case OP_CHOOSE:
    case OP_AGGREGATE: return e->args[1];
    case OP_BEST:
    case OP_LOGIT:
    case OP_AGGREGATE_OVER: return e->args[2];
    case OP_MAX:
    case OP_MIN: return e->bears_value ? expr_number(0) : NULL;
    default: return NULL;
    }
}

static bool is_in_parameters(const Expr *e) {
    return e->mentions_parameter && !e->free.count;
}

static bool holds_control(const Expr *e, bool real) {
    vec_each (i, e->free)
        if (e->free.items[i]->kind == VAR_CONTROL && (e->free.items[i]->domain->kind == DOMAIN_REAL) == real)
            return true;
    return false;
}

static bool rules_out(const Expr *e) {
    return e->op == OP_GUARD ||
           (e->op == OP_IFELSE && (expr_is(e->args[1], -INFINITY) || expr_is(e->args[2], -INFINITY)));
}

/* A comparison of a real control, as in a fixed cost, makes the policy jump. One that only bounds the control
 * does not. */
static void mark_fixed_costs(HardChoices *found, Exprs nodes) {
    vec_each (i, nodes) {
        const Expr *e = nodes.items[i];
        for (int a = 0; a < e->arity && !rules_out(e) && !expr_is_condition(e); a++)
            if (op_has(e->args[a]->op, JUMPS) && holds_control(e->args[a], true))
                mark_variables(found, e->args[a], DDSL_DECIDES_ALWAYS);
    }
}

/* Whether that operand is a transition, a weight or a condition for a value. */
static bool steers_agents(const Expr *e, int operand) {
    switch (e->op) {
    case OP_NEXT:
    case OP_DECISION: return true;
    case OP_MUL:
    case OP_DIV:
    case OP_POW:
    case OP_WEIGH: return e->bears_value && !e->args[operand]->bears_value;
    case OP_IFELSE: return e->bears_value && operand == 0 && !rules_out(e);
    default: return false;
    }
}

static Exprs nodes_of_movers(const Stage *stage) {
    return expr_nodes(expr_binary(OP_LIST, stage->arrival_value, stage->decision_value));
}

static void mark_choices(HardChoices *found, const Stage *stage) {
    Exprs nodes = nodes_of_movers(stage);
    vec_each (i, nodes) {
        const Expr *e = nodes.items[i], *scale = scale_of_choice(e);
        if ((scale && expr_is(scale, 0)) || (op_has(e->op, JUMPS) && e->bears_value))
            mark_variables(found, e, DDSL_DECIDES_ALWAYS);
        else if (scale && is_in_parameters(scale))
            mark_variables(found, e, DDSL_DECIDES_AT_ZERO_SCALE);
        for (int a = 0; a < e->arity; a++)
            if (steers_agents(e, a))
                mark_comparisons(found, e->args[a]);
    }
    mark_fixed_costs(found, nodes);
    vec_each (i, stage->shocks)
        for (int a = 0; stage->shocks.items[i]->law && a < stage->shocks.items[i]->law->args.count; a++)
            mark_comparisons(found, stage->shocks.items[i]->law->args.items[a]);
    /* A constraint that rules out an option is hard at any scale. */
    vec_each (i, stage->constraints)
        if (holds_control(stage->constraints.items[i], false) &&
            !holds_control(stage->constraints.items[i], true))
            mark_variables(found, stage->constraints.items[i], DDSL_DECIDES_ALWAYS);
}

static void mark_sources_of_link(HardChoices *found, const Branch *branch, const Link *link) {
    for (int i = 0; link->target && i < link->target->arrivals.count; i++)
        if (link->sources[i] >= 0)
            mark_variables(found, branch->fields.items[link->sources[i]].value,
                           mark_of(found, link->target->arrivals.items[i]));
}

static void mark_sources(HardChoices *found, const Stage *stage) {
    vec_each (i, stage->branches)
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            mark_sources_of_link(found, stage->branches.items[i], &stage->branches.items[i]->links[kind]);
    Exprs nodes = nodes_of_movers(stage);
    vec_each (i, nodes)
        if (nodes.items[i]->op == OP_MAXIMISE)
            mark_variables(found, nodes.items[i], mark_of(found, nodes.items[i]->var));
    vec_each (i, stage->states)
        mark_variables(found, stage->states.items[i].value, mark_of(found, stage->states.items[i].var));
    vec_each (i, stage->shocks) {
        const Var *shock = stage->shocks.items[i];
        for (int a = 0; shock->law && shock->law->kind != LAW_FINITE && a < shock->law->args.count; a++)
            mark_variables(found, shock->law->args.items[a], mark_of(found, shock));
    }
}

static int count_real_shocks(const HardChoices *found, Vars shocks, ddsl_decides decides) {
    int count = 0;
    vec_each (i, shocks)
        count += shocks.items[i]->law && shocks.items[i]->law->kind != LAW_FINITE &&
                 !is_chain(shocks.items[i]) && mark_of(found, shocks.items[i]) == decides;
    return count;
}

static const HardChoices *find_hard_choices(Plan *plan) {
    if (plan->hard_choices)
        return plan->hard_choices;
    HardChoices *found = plan->hard_choices = NEW(HardChoices);
    const Model *model = plan->model;
    VEC(Stage *) stages = {0};
    vec_each (i, model->eras)
        vec_append(&stages, model->eras.items[i]->stages);
    vec_each (i, stages)
        mark_choices(found, stages.items[i]);
    while (found->changed) {
        found->changed = false;
        for (int i = stages.count - 1; i >= 0; i--)
            mark_sources(found, stages.items[i]);
    }
    vec_each (i, model->initial) {
        const Assignment *start = &model->initial.items[i];
        mark_comparisons(found, start->value);
        mark_variables(found, start->value, mark_of(found, start->var));
        found->scales_matter |= count_real_shocks(found, start->value->free, DDSL_DECIDES_AT_ZERO_SCALE) > 0;
    }
    vec_each (i, stages)
        found->scales_matter |=
            count_real_shocks(found, stages.items[i]->shocks, DDSL_DECIDES_AT_ZERO_SCALE) > 0;
    return found;
}

ddsl_decides what_it_decides(Plan *plan, const Var *var) {
    return mark_of(find_hard_choices(plan), var);
}

int decisive_shock_count(Plan *plan, const Era *era) {
    int count = 0;
    vec_each (i, era->stages)
        count +=
            count_real_shocks(find_hard_choices(plan), era->stages.items[i]->shocks, DDSL_DECIDES_ALWAYS);
    return count;
}

Expr *zero_scale_condition(Plan *plan, const Stage *stage) {
    Exprs nodes = find_hard_choices(plan)->scales_matter ? nodes_of_movers(stage) : (Exprs){0};
    Expr *any = NULL;
    vec_each (i, nodes) {
        Expr *scale = scale_of_choice(nodes.items[i]);
        if (!scale || !is_in_parameters(scale))
            continue;
        Expr *zero = expr_binary(OP_EQ, scale, expr_number(0));
        any = any && any != zero ? expr_binary(OP_OR, any, zero) : zero;
    }
    return any;
}
