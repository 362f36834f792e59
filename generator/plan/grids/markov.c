/* An AR1 shock, y' = rho*y + sd*e, as a finite Markov chain by the method of Rouwenhorst (1995) or Tauchen
 * (1986). In a finite horizon the nodes follow the shock's mean and variance from period to period. This file
 * only composes the runtime's calls that compute the chains. */
#include "plan/grids/grids.h"

#include <math.h>

/* A chain has nodes of its own around each possible first value, and each set costs as much as the whole
 * chain. */
enum { MOST_STARTS = 4 };

/* The columns of a chain. See ddsl_stationary_chain. */
enum { CHAIN_MEAN, CHAIN_REACH, CHAIN_COUNT };

Expr *node_count(const Var *shock, double fallback) {
    if (shock->law->node_count)
        return shock->law->node_count;
    Era *era = shock->stage->era;
    Expr *given = shock->stage->n_nodes;
    return given ? given : setting_with_default(era, SETTING_N_NODES, shock->pos, expr_number(fallback));
}

bool must_be_constant(const Var *shock, Expr *argument, const char *rule) {
    if (argument->free.count)
        error_at(shock->law->pos, "%s needs `%s` to depend on parameters only: use !gauss-hermite for `%s`",
                 rule, expr_text(argument), shock->name);
    return !argument->free.count;
}

bool is_iid_real(const Law *law) {
    return law->kind == LAW_NORMAL || law->kind == LAW_LOGNORMAL || law->kind == LAW_UNIFORM;
}

bool is_chain(const Var *shock) {
    const Law *law = shock ? shock->law : NULL;
    if (!law || law->kind != LAW_AR1)
        return false;
    if (law->rule == RULE_DEFAULT)
        return !law->args.items[0]->free.count && !law->args.items[1]->free.count;
    return must_be_constant(shock, law->args.items[0], "a Markov chain") &&
           must_be_constant(shock, law->args.items[1], "a Markov chain");
}

static Expr *uses_tauchen(const Var *shock) {
    return expr_number(shock->law->rule == RULE_TAUCHEN);
}

/* An array of `var`'s era with about as many rows as the chain of `shock` has nodes. */
static Expr *chain_call(const Var *var, const Var *shock, const char *part, const char *function, int arity,
                        Expr *const *args) {
    return array_from_call(var->stage->era, format("%s_%s", var->name, part), shock->law->pos, function, NULL,
                           expr_evaluate(node_count(shock, DEFAULT_NODES)), arity, args)
        ->expr;
}

static Expr *stationary_chain(const Var *var, const Var *shock) {
    Expr *args[] = {uses_tauchen(shock), node_count(shock, DEFAULT_NODES), shock->law->args.items[0],
                    shock->law->args.items[1]};
    for (int i = 0; i < COUNT_OF(args); i++)
        args[i] = as_seen_from(var->stage->era, args[i]);
    return chain_call(var, shock, "stationary", "ddsl_stationary_chain", COUNT_OF(args), args);
}

static Expr *wider_chain(const Var *var, const Var *shock, Expr *a, Expr *b) {
    return !a || !b || a == b ? (a ? a : b)
                              : chain_call(var, shock, "wider", "ddsl_wider_chain", 2, (Expr *[]){a, b});
}

/* The mean and the standard deviation of a real draw, or of a certain value. */
static void find_moments(Expr *value, Expr *moments[2]) {
    const Law *law = value->op == OP_VAR ? value->var->law : NULL;
    moments[0] = value;
    moments[1] = expr_number(0);
    if (!law || !is_iid_real(law))
        return;
    Expr *first = moments[0] = law->args.items[0];
    Expr *second = moments[1] = law->args.items[1];
    if (law->kind == LAW_UNIFORM) {
        moments[0] = expr_div(expr_add(first, second), expr_number(2));
        moments[1] = expr_div(expr_sub(second, first), expr_number(sqrt(12)));
    } else if (law->kind == LAW_LOGNORMAL) {
        Expr *variance = expr_mul(second, second);
        moments[0] = expr_unary(OP_EXP, expr_add(first, expr_div(variance, expr_number(2))));
        moments[1] = expr_mul(moments[0], expr_unary(OP_SQRT, expr_unary(OP_EXPM1, variance)));
    }
}

/* The lists (mean, standard deviation) of a first value, one for each case of the finite draws that it
 * depends on. Empty if it depends on a real draw, or has too many cases. */
static Exprs starts_of(Expr *value) {
    Expr *moments[2];
    find_moments(value, moments);
    Expr *both = expr_make(OP_LIST, 2, moments);
    Exprs starts = {0};
    vec_push(&starts, both);
    vec_each (i, both->free) {
        Var *draw = both->free.items[i];
        Var *members = draw->domain->kind == DOMAIN_FINITE ? draw->domain->members : NULL;
        if (!members || starts.count * members->rows > MOST_STARTS)
            return (Exprs){0};
        Exprs cases = {0};
        vec_each (j, starts)
            for (int k = 0; k < members->rows; k++)
                vec_push(&cases, expr_substitute(starts.items[j], draw, expr_entry(members, expr_number(k))));
        starts = cases;
    }
    return starts;
}

/* What `initial:` gives a field of a finite period, or NULL. */
static Expr *first_value(const Plan *plan, const Var *var) {
    vec_each (i, plan->model->initial)
        if (plan->model->initial.items[i].var == var && var->stage->era->length)
            return plan->model->initial.items[i].value;
    return NULL;
}

/* What an era of one period leaves in `field`, as the first value of the next era's chain: a shock with no
 * rule of its own, a formula, or NULL. */
static Expr *value_from_single_period(const Var *field) {
    const Era *era = field->stage->era;
    const Var *shock = shock_behind(field);
    if (era->can_repeat || !era->following || !era->following->length)
        return NULL;
    if (shock && shock->stage->era == era)
        return is_iid_real(shock->law) && shock->law->rule == RULE_DEFAULT ? shock->expr : NULL;
    return field->quantity->definition;
}

static Expr *with_start(const Var *var, const Var *shock, Expr *chain, Expr *mean, Expr *sd) {
    return chain_call(var, shock, "first", "ddsl_chain_with_start", 3, (Expr *[]){chain, mean, sd});
}

/* The chain of a variable for which no earlier draw has made one. */
static Expr *first_chain(const Plan *plan, const Var *var, const Var *shock) {
    Era *era = var->stage->era;
    Expr *chain = stationary_chain(var, shock);
    Expr *value = first_value(plan, var);
    Exprs starts = value ? starts_of(value) : (Exprs){0};
    if (value && !starts.count)
        warning_at(shock->law->pos,
                   "the first value of `%s` falls between the nodes of this chain, which adds to the "
                   "variance of `%s`: give it a law of its own under `initial`, or raise `n_nodes`",
                   var->name, shock->name);
    vec_each (i, starts)
        chain = with_start(var, shock, chain,
                           expr_ifelse(is_first_period(era), starts.items[i]->args[0], expr_number(NAN)),
                           starts.items[i]->args[1]);
    Vars fields = var->quantity->sources_before;
    vec_each (i, fields) {
        const Var *field = fields.items[i];
        value = value_from_single_period(field);
        starts = value ? starts_of(value) : (Exprs){0};
        vec_each (j, starts) {
            Expr *moments[2];
            for (int k = 0; k < 2; k++) {
                Expr *moment =
                    derived_number(field->stage->era, format("%s_%s", field->name, k ? "sd" : "mean"),
                                   field->pos, starts.items[j]->args[k]);
                moments[k] = of_period_before(era, moment->var, expr_number(NAN));
            }
            chain = with_start(var, shock, chain, moments[0], moments[1]);
        }
    }
    return chain;
}

static Expr *chain_of(Plan *plan, Var *var);

/* The widest chain that the period before leaves in `fields`, or NULL. */
static Expr *chain_from_before(Plan *plan, const Var *var, const Var *shock, Vars fields) {
    Era *era = var->stage->era;
    Expr *chain = NULL;
    vec_each (i, fields) {
        Var *field = fields.items[i];
        Quantity *quantity = field->quantity;
        bool same_era = field->stage->era == era;
        if (!is_chain(shock_behind(field)) || (same_era && !era->length) || value_from_single_period(field))
            continue;
        if (same_era && !quantity->chain_before)
            quantity->chain_before =
                declare_lagged_array(era, format("%s_chain_before", field->name), field->pos);
        chain = wider_chain(var, shock, chain,
                            same_era ? quantity->chain_before->expr
                                     : of_period_before(era, chain_of(plan, field)->var, NULL));
    }
    return chain;
}

/* The chain of the shock's previous value. A stationary period follows itself, so it has one chain before and
 * after the draw, which also holds the nodes at which agents come from a finite period. */
static Expr *chain_before_draw(Plan *plan, Var *shock) {
    if (!shock->stage->era->length)
        return chain_of(plan, shock);
    Expr *previous = shock->law->args.items[2];
    Expr *chain = previous->op == OP_VAR && previous->free.count ? chain_of(plan, previous->var) : NULL;
    return chain ? chain : stationary_chain(shock, shock);
}

static Expr *find_chain(Plan *plan, const Quantity *quantity) {
    Var *var = quantity->var;
    Era *era = var->stage->era;
    Var *shock = shock_behind(var);
    if (!is_chain(shock))
        return NULL;
    if (!era->length) {
        Expr *entering = chain_from_before(plan, var, shock, fields_from_before(var));
        Expr *own = stationary_chain(var, shock);
        if (!entering)
            return own;
        Expr *args[] = {own, entering};
        return shock->stage->era == era
                   ? chain_call(shock, shock, "chain", "ddsl_joined_chain", 2, args)
                   : chain_call(var, shock, "chain", "ddsl_array_or_else", 2, (Expr *[]){entering, own});
    }
    if (var == shock)
        return chain_call(var, shock, "chain", "ddsl_chain_after_draw", 5,
                          (Expr *[]){chain_before_draw(plan, shock), uses_tauchen(shock),
                                     node_count(shock, DEFAULT_NODES), shock->law->args.items[0],
                                     shock->law->args.items[1]});
    Expr *chain = chain_from_before(plan, var, shock, quantity->sources_before);
    if (chain)
        chain = chain_call(var, shock, "chain", "ddsl_array_or_else", 2,
                           (Expr *[]){chain, first_chain(plan, var, shock)});
    else if (first_value(plan, var))
        chain = first_chain(plan, var, shock);
    vec_each (i, quantity->sources)
        chain = wider_chain(var, shock, chain, chain_of(plan, quantity->sources.items[i]));
    return chain ? chain : first_chain(plan, var, shock);
}

/* NULL unless the variable is the same quantity as a chain's shock. */
static Expr *chain_of(Plan *plan, Var *var) {
    Quantity *quantity = var->quantity;
    if (quantity->chain)
        return quantity->chain;
    quantity->chain = find_chain(plan, quantity);
    /* A period's last chain depends on its first, which is the lag of the last. So define the lag now. */
    vec_each (i, quantity->sources_before) {
        const Quantity *field = quantity->sources_before.items[i]->quantity;
        if (quantity->chain && field->chain_before && field->var->stage->era == var->stage->era)
            define_lagged_array(field->chain_before, chain_of(plan, field->var)->var);
    }
    return quantity->chain;
}

static Var *nodes_of(const Var *var, const Var *shock, Expr *chain) {
    return chain_call(var, shock, "nodes", "ddsl_chain_nodes", 1, &chain)->var;
}

Var *chain_nodes(Plan *plan, Var *var) {
    return nodes_of(var, shock_behind(var), chain_of(plan, var));
}

Expr *chain_end(Plan *plan, Var *shock, GridPart end) {
    Expr *chain = chain_of(plan, shock);
    Var *row = loop_new(LOOP_INTERNAL, shock->name, shock->stage, expr_unary(OP_SIZE, chain))->index;
    Expr *mean = expr_ternary(OP_AT, chain, row->expr, expr_number(CHAIN_MEAN));
    Expr *reach = expr_ternary(OP_AT, chain, row->expr, expr_number(CHAIN_REACH));
    Expr *steps = expr_sub(expr_ternary(OP_AT, chain, row->expr, expr_number(CHAIN_COUNT)), expr_number(1));
    if (shock->law->rule != RULE_TAUCHEN)
        reach = expr_div(expr_mul(expr_number(3), reach), expr_unary(OP_SQRT, steps));
    Expr *distance = end == GRID_MIN ? expr_sub(reach, mean) : expr_add(reach, mean);
    distance = expr_bind(OP_LARGEST, row, 3, (Expr *[]){row->count, distance, expr_number(0)});
    return end == GRID_MIN ? expr_neg(distance) : distance;
}

/* Column `column` of a matrix with a row for each node, interpolated linearly at x. */
static Expr *between_nodes(Var *nodes, Expr *matrix, Expr *x, Expr *column) {
    Expr *row = expr_binary(OP_CELL, nodes->expr, x);
    Expr *next_row = expr_add(row, expr_number(1));
    Expr *along = expr_div(expr_sub(x, expr_entry(nodes, row)),
                           expr_sub(expr_entry(nodes, next_row), expr_entry(nodes, row)));
    along = expr_binary(OP_MIN, expr_binary(OP_MAX, along, expr_number(0)), expr_number(1));
    return expr_add(expr_mul(expr_sub(expr_number(1), along), expr_ternary(OP_AT, matrix, row, column)),
                    expr_mul(along, expr_ternary(OP_AT, matrix, next_row, column)));
}

/* The previous value is normally a node, and then a table along it takes its slopes from the rows on both
 * sides. Where a transition can put it anywhere, the slope must be that of the interpolated rows. */
Loop *loop_for_chain(Plan *plan, Var *shock) {
    Expr *const *law = shock->law->args.items;
    Expr *before = chain_before_draw(plan, shock);
    Expr *after = chain_of(plan, shock);
    Var *nodes = nodes_of(shock, shock, after);
    Var *earlier = nodes_of(shock, shock, before);
    Expr *matrix = chain_call(shock, shock, "matrix", "ddsl_chain_matrix", 5,
                              (Expr *[]){before, after, uses_tauchen(shock), law[0], law[1]});
    Loop *loop = loop_new(LOOP_SHOCK, shock->name, shock->stage, expr_unary(OP_SIZE, nodes->expr));
    loop->weight = between_nodes(earlier, matrix, law[2], loop->index->expr);
    if (law[2]->op == OP_VAR && !is_set_by_formula(shock)) {
        Expr *slopes = chain_call(shock, shock, "slopes", "ddsl_chain_slopes", 2, (Expr *[]){before, matrix});
        loop->weight = expr_ternary(OP_WITH_SLOPE, loop->weight,
                                    between_nodes(earlier, slopes, law[2], loop->index->expr), law[2]);
    }
    vec_push(&loop->values, (Assignment){shock, expr_entry(nodes, loop->index->expr)});
    return loop;
}

/* The arrival field in which a draw becomes the first value of a chain, or NULL. */
static Var *field_started_by(const Plan *plan, const Var *shock) {
    vec_each (i, plan->model->initial)
        if (first_value(plan, plan->model->initial.items[i].var) == shock->expr)
            return plan->model->initial.items[i].var;
    Quantities same = relatives(shock, false);
    vec_each (i, same)
        vec_each (j, same.items[i]->sources_before)
            if (value_from_single_period(same.items[i]->sources_before.items[j]) == shock->expr)
                return same.items[i]->var;
    return NULL;
}

/* Binomial nodes and weights, which are those of Rouwenhorst's chain at rho = 0. */
Loop *loop_for_chain_start(Plan *plan, Var *shock) {
    Var *field = field_started_by(plan, shock);
    Var *chain = field ? shock_behind(field) : NULL;
    if (!chain || !is_chain(chain) || !starts_of(shock->expr).count)
        return NULL;
    Expr *args[] = {as_seen_from(shock->stage->era, node_count(chain, DEFAULT_NODES)), expr_number(0),
                    expr_number(1)};
    if (!chain->law->node_count && shock->stage->era != chain->stage->era)
        args[0] = node_count(shock, DEFAULT_NODES);
    Expr *nodes = chain_call(shock, chain, "standard_nodes", "ddsl_rouwenhorst_nodes", 3, args);
    Expr *matrix = chain_call(shock, chain, "probabilities", "ddsl_rouwenhorst_matrix", 3, args);
    Loop *loop = loop_new(LOOP_SHOCK, shock->name, shock->stage, expr_unary(OP_SIZE, nodes));
    Expr *moments[2];
    find_moments(shock->expr, moments);
    loop->weight = expr_ternary(OP_AT, matrix, expr_number(0), loop->index->expr);
    Expr *value = expr_add(moments[0], expr_mul(moments[1], expr_entry(nodes->var, loop->index->expr)));
    vec_push(&loop->values, (Assignment){shock, value});
    return loop;
}
