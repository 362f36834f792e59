/* The pass `prune`: branch and bound for a hard maximum over discrete options. Each option gets a kernel that
 * bounds its value over a cell of axis 0. The runtime evaluates an option only on the cells where its upper
 * bound reaches the best lower bound. The value and its slope stay the same. */
#include "plan/passes/passes.h"

#include <math.h>

/* A value is at least `low` at the left end of a cell and at most `high` at the right end, and its slope is
 * at least `slope` between. It may jump up, as from -inf. The slope is NaN where none of this is certain. */
typedef struct {
    Expr *low, *high, *slope;
} CellBounds;

typedef struct {
    Var *x, *left, *right;
    Map slopes;
    int part; /* the bound that substitute_bound reads */
} Bounding;

/* A lower bound on the slope of `e` in x over the cell, or NULL. It is NaN unless `e` rises with each table
 * that it reads, so that bounds on the tables are bounds on `e`. */
static Expr *least_slope(Bounding *job, Expr *e);

static bool depends_on_x(const Bounding *job, const Expr *e) {
    return expr_depends(e, job->x);
}

static Expr *is_not_negative(Expr *e) {
    return expr_binary(OP_LE, expr_number(0), e);
}

static Expr *provided(Expr *condition, Expr *slope) {
    return condition && slope ? expr_ifelse(condition, slope, expr_number(NAN)) : NULL;
}

static Expr *scaled_slope(Bounding *job, Expr *factor, Expr *e) {
    Expr *slope = depends_on_x(job, factor) ? NULL : least_slope(job, e);
    return slope ? expr_weigh(factor, provided(is_not_negative(factor), slope)) : NULL;
}

/* The test that `condition`, once true, stays true as x rises. NULL if its form does not show that. */
static Expr *stays_true(Bounding *job, Expr *condition) {
    if (!depends_on_x(job, condition))
        return expr_number(1);
    if (condition->op == OP_AND || condition->op == OP_OR) {
        Expr *a = stays_true(job, condition->args[0]);
        Expr *b = stays_true(job, condition->args[1]);
        return a && b ? expr_binary(OP_AND, a, b) : NULL;
    }
    bool compares = (condition->op == OP_LT || condition->op == OP_LE) && !condition->bears_value;
    Expr *margin = compares ? least_slope(job, expr_sub(condition->args[1], condition->args[0])) : NULL;
    return margin ? is_not_negative(margin) : NULL;
}

/* The least slope of a min or a max. A constant limit lowers it only in a cell where the limit binds. */
static Expr *slope_of_extreme(Bounding *job, Expr *e) {
    Expr *own = e->args[depends_on_x(job, e->args[1])];
    Expr *limit = e->args[!depends_on_x(job, e->args[1])];
    Expr *slope = least_slope(job, own);
    if (!slope || !least_slope(job, limit))
        return NULL;
    Expr *least = expr_binary(OP_MIN, slope, least_slope(job, limit));
    if (e->op == OP_BEST || own->bears_value || depends_on_x(job, limit))
        return least;
    Expr *is_free = e->op == OP_MIN
                        ? expr_binary(OP_LE, expr_substitute(own, job->x, job->right->expr), limit)
                        : expr_binary(OP_LE, limit, expr_substitute(own, job->x, job->left->expr));
    return expr_ifelse(is_free, slope, least);
}

static Expr *read_bound(const Bounding *job, Expr *read, int part) {
    Expr *args[] = {read->args[0], expr_substitute(read->args[1], job->x, job->left->expr),
                    expr_substitute(read->args[1], job->x, job->right->expr)};
    return expr_refer(OP_VALUE_BOUNDS, read->ref, part, 3, args);
}

/* The slope of an EGM table's value. If the control has no ceiling, more cash is feasible whenever less is,
 * so the value never falls. */
static Expr *slope_of_solution(Bounding *job, Expr *read) {
    const EgmPlan *egm = &((const Table *)read->ref)->egm;
    Expr *of_cash = least_slope(job, read->args[1]);
    if (!of_cash || read->args[1]->bears_value || depends_on_x(job, read->args[0]) ||
        !expr_is(egm->control_max, INFINITY) || egm->unbounded_spending != egm->spending)
        return NULL;
    return provided(is_not_negative(of_cash), expr_mul(of_cash, read_bound(job, read, BOUND_LEAST_SLOPE)));
}

static Expr *slope_of_loop(Bounding *job, Expr *e) {
    Expr *slope = depends_on_x(job, e->args[0]) ? NULL : least_slope(job, e->args[1]);
    if (!slope || (e->op == OP_LARGEST && depends_on_x(job, e->args[2])))
        return NULL;
    if (e->op == OP_SUM)
        return expr_rebuild(e, (Expr *[]){e->args[0], slope});
    return expr_neg(expr_rebuild(e, (Expr *[]){e->args[0], expr_neg(slope), expr_number(0)}));
}

/* Whether `e` is affine in x, and holds no value. */
static bool is_affine(const Bounding *job, Expr *e) {
    Expr *unused;
    return !depends_on_x(job, e) || (!e->bears_value && expr_affine(lowered(e), job->x, &unused, &unused));
}

static Expr *slope_of_pair(Bounding *job, Op op, Expr *a, Expr *b) {
    return least_slope(job, a) && least_slope(job, b)
               ? expr_binary(op, least_slope(job, a), least_slope(job, b))
               : NULL;
}

static Expr *slope_of_node(Bounding *job, Expr *e) {
    if (is_affine(job, e))
        return expr_derivative(lowered(e), job->x);
    Expr *a = e->args[0];
    Expr *b = e->args[e->arity > 1];
    switch (e->op) {
    case OP_NAMED:
    case OP_WITH_SLOPE: return least_slope(job, a);
    case OP_ADD: return slope_of_pair(job, OP_ADD, a, b);
    case OP_SUB: return is_affine(job, b) ? slope_of_pair(job, OP_SUB, a, b) : NULL;
    case OP_MUL: return depends_on_x(job, a) ? scaled_slope(job, b, a) : scaled_slope(job, a, b);
    case OP_WEIGH:
    case OP_BLEND: return scaled_slope(job, a, b);
    case OP_DIV: return scaled_slope(job, expr_div(expr_number(1), b), a);
    case OP_GUARD: return provided(stays_true(job, a), least_slope(job, b));
    case OP_IFELSE:
        return depends_on_x(job, a) || !least_slope(job, b) || !least_slope(job, e->args[2])
                   ? NULL
                   : expr_ifelse(a, least_slope(job, b), least_slope(job, e->args[2]));
    case OP_BEST: return depends_on_x(job, e->args[2]) ? NULL : slope_of_extreme(job, e);
    case OP_MIN:
    case OP_MAX: return slope_of_extreme(job, e);
    case OP_EGM_VALUE: return slope_of_solution(job, b);
    case OP_SUM:
    case OP_LARGEST: return slope_of_loop(job, e);
    default: return NULL;
    }
}

static Expr *least_slope(Bounding *job, Expr *e) {
    Expr *unknown = job->x->expr; /* marks a NULL in the map: no slope holds x */
    if (!depends_on_x(job, e))
        return expr_number(0);
    if (!map_get(&job->slopes, e)) {
        Expr *slope = slope_of_node(job, e);
        map_put(&job->slopes, e, slope ? slope : unknown);
    }
    return map_get(&job->slopes, e) == unknown ? NULL : map_get(&job->slopes, e);
}

static Expr *substitute_bound(Expr *e, void *context) {
    const Bounding *job = context;
    return e->op == OP_EGM_VALUE && depends_on_x(job, e) ? read_bound(job, e->args[1], job->part) : e;
}

static Expr *bound_at(Bounding *job, Expr *e, int part, Var *end) {
    job->part = part;
    return expr_substitute(expr_rewrite(e, substitute_bound, job), job->x, end->expr);
}

/* Bounds on `e` as x goes from `left` to `right`. All are NULL if the form of `e` gives no bounds. */
static CellBounds bound_over_cell(Expr *e, Var *x, Var *left, Var *right) {
    Bounding job = {.x = x, .left = left, .right = right};
    Expr *slope = least_slope(&job, e);
    if (!slope || depends_on_x(&job, slope))
        return (CellBounds){0};
    Expr *low = bound_at(&job, e, BOUND_LOW, left);
    return (CellBounds){low, bound_at(&job, e, BOUND_HIGH, right), slope};
}

/* Bounding two branches would cost what it saves. Each has a kernel, so very many would swell the code. */
enum { FEWEST_BRANCHES = 3, MOST_BRANCHES = 32 };

/* A loop or a branch, and what the whole maximum is worth if it takes that. */
typedef struct {
    Expr *count;
    CellBounds worth;
    Var *index; /* NULL for a branch */
} Candidate;

typedef struct {
    Unit *unit;
    Var *x, *left, *right; /* axis 0, and the ends of a cell of it */
    Var *hole;             /* stands for a candidate in the formula around it */
    Rewrite rewrite;
} PruningJob;

typedef struct {
    PruningJob *job;
    VEC(Candidate) candidates;
    Numbers entries; /* for each loop and branch in turn, its candidate or -1 */
    bool has_loop;
    Exprs operands; /* of its OP_PRUNE, once there is one */
    Pruning *pruning;
    int met; /* the entries that the second walk has passed */
} Maximum;

static bool is_hard_maximum(const PruningJob *job, const Expr *e) {
    return (e->op == OP_BEST || (e->op == OP_LARGEST && !expr_depends(e->args[0], job->x))) &&
           expr_is(e->args[2], 0) && expr_depends(e, job->x);
}

/* The operand through which a maximum inside `e` is also a maximum of `e`, or -1. A weight might be negative,
 * but the least slopes are then NaN, and nothing is pruned. A plain product does not qualify, since 0 times
 * the -inf of pruned options has no value. */
static int operand_towards_maximum(const PruningJob *job, const Expr *e) {
    bool on_left = e->op == OP_ADD || e->op == OP_NAMED || e->op == OP_SUB;
    bool on_right = e->op == OP_ADD || e->op == OP_GUARD || e->op == OP_WEIGH;
    int at = on_left && (!on_right || e->args[0]->bears_value) ? 0 : on_right ? 1 : -1;
    if (at < 0 || (e->arity == 2 && e->args[!at]->bears_value))
        return -1;
    return is_hard_maximum(job, e->args[at]) || operand_towards_maximum(job, e->args[at]) >= 0 ? at : -1;
}

static void add_candidate(Maximum *max, Expr *e, Expr *around) {
    PruningJob *job = max->job;
    bool is_loop = is_hard_maximum(job, e);
    Candidate own = {.count = is_loop ? e->args[0] : expr_number(1), .index = is_loop ? e->var : NULL};
    own.worth = bound_over_cell(expr_substitute(around, job->hole, is_loop ? e->args[1] : e), job->x,
                                job->left, job->right);
    vec_push(&max->entries, own.worth.slope ? max->candidates.count : -1);
    if (!own.worth.slope)
        return;
    vec_push(&max->candidates, own);
    max->has_loop |= is_loop && expr_find(e, OP_READ).count;
}

/* A candidate as a loop whose count is an OP_PRUNE. A branch becomes a loop over one option, at x + index:
 * the index is 0, but work that did not depend on it would be invariant, and be done outside the loop at
 * every point. */
static Expr *pruned(Maximum *max, Expr *e) {
    PruningJob *job = max->job;
    int number = max->entries.items[max->met++];
    if (number < 0)
        return rewrite_node(&job->rewrite, e);
    Expr *count = expr_refer(OP_PRUNE, max->pruning, number, max->operands.count, max->operands.items);
    if (max->candidates.items[number].index)
        return expr_with_operand(e, 0, count);
    if (!expr_find(e, OP_READ).count)
        return e;
    Var *index = loop_new(LOOP_INTERNAL, "branch", job->unit->table->stage, expr_number(1))->index;
    Expr *key = expr_substitute(e, job->x, expr_add(job->x->expr, index->expr));
    return expr_bind(OP_LARGEST, index, 3, (Expr *[]){count, key, expr_number(0)});
}

/* The first walk finds the candidates, and the second prunes them. `around` is the formula around `e`, with
 * `hole` in its place. */
static Expr *walk_maximum(Maximum *max, Expr *e, Expr *around) {
    PruningJob *job = max->job;
    if (max->entries.count > MOST_BRANCHES)
        return e;
    if (e->op == OP_BEST && is_hard_maximum(job, e)) {
        Expr *first = walk_maximum(max, e->args[0], around);
        return expr_ternary(OP_BEST, first, walk_maximum(max, e->args[1], around), e->args[2]);
    }
    int at = operand_towards_maximum(job, e);
    if (at >= 0) {
        around = expr_substitute(around, job->hole, expr_with_operand(e, at, job->hole->expr));
        return expr_with_operand(e, at, walk_maximum(max, e->args[at], around));
    }
    if (max->pruning)
        return pruned(max, e);
    add_candidate(max, e, around);
    return e;
}

static void require_value_bounds(Expr *bound) {
    Exprs reads = expr_find(bound, OP_VALUE_BOUNDS);
    vec_each (i, reads)
        stored_table(reads.items[i]->ref)->egm.has_value_bounds = true;
}

static Kernel *bounds_kernel(const PruningJob *job, const Candidate *candidate, Vars fixed) {
    Vars inputs = {0};
    vec_push(&inputs, job->left);
    vec_push(&inputs, job->right);
    vec_push(&inputs, candidate->index);
    Kernel *kernel = kernel_new(job->unit->table->stage, format("%s_bounds", job->unit->table->name),
                                format("bounds on what an option is worth over a cell of %s", job->x->name),
                                fixed, inputs);
    kernel_output(kernel, "at_least", candidate->worth.low);
    kernel_output(kernel, "at_most", candidate->worth.high);
    kernel_output(kernel, "least_slope", candidate->worth.slope);
    require_value_bounds(candidate->worth.low);
    return kernel;
}

/* NULL if the bounds would cost more than they save. */
static Expr *prune_maximum(PruningJob *job, Expr *maximum) {
    Maximum max = {.job = job};
    walk_maximum(&max, maximum, job->hole->expr);
    bool has_branches = max.candidates.count >= FEWEST_BRANCHES && expr_find(maximum, OP_READ).count;
    if (max.entries.count > MOST_BRANCHES || !(max.has_loop || has_branches))
        return NULL;
    Vars fixed = vars_without(maximum->free, job->x->expr->free);
    job->unit->table->prunes_options = true;
    max.pruning = NEW(Pruning);
    vec_push(&job->unit->prunings, max.pruning);
    vec_each (i, max.candidates) {
        vec_push(&max.pruning->bounds, bounds_kernel(job, &max.candidates.items[i], fixed));
        vec_push(&max.operands, max.candidates.items[i].count);
    }
    vec_push(&max.operands, job->x->expr);
    vec_each (i, fixed)
        vec_push(&max.operands, fixed.items[i]->expr);
    return walk_maximum(&max, maximum, job->hole->expr);
}

static Expr *prune_within(Rewrite *rewrite, Expr *e) {
    PruningJob *job = rewrite->context;
    /* A given slope and a choice's probability have loops of their own, which would not be pruned alike. */
    if (!e->bears_value || !expr_depends(e, job->x) || e->op == OP_WITH_SLOPE || e->op == OP_PICK ||
        e->op == OP_LOGIT)
        return e;
    return is_hard_maximum(job, e) ? prune_maximum(job, e) : NULL;
}

Expr *pass_prune(Unit *unit, Expr *e) {
    if (!table_is_smooth(unit->table))
        return e;
    Var *x = unit->table->axes.items[0].var;
    PruningJob job = {.unit = unit,
                      .x = x,
                      .left = var_new(VAR_FIELD, format("left_%s", x->name), x->pos),
                      .right = var_new(VAR_FIELD, format("right_%s", x->name), x->pos),
                      .hole = var_new(VAR_FIELD, "hole", x->pos),
                      .rewrite = {.rule = prune_within, .context = &job}};
    return rewrite_node(&job.rewrite, e);
}
