#include "plan/screen.h"

#include "algebra/algebra.h"
#include "plan/enclose.h"
#include "plan/kernels.h"
#include "plan/loops.h"
#include "plan/problem.h"

/* Bounding two branches would cost what it saves. Each has a kernel, so very many would swell the code. */
enum { FEWEST_BRANCHES = 3, MOST_BRANCHES = 32 };

/* A loop or a branch, and what the whole maximum is worth if it takes that. */
typedef struct {
    Expr *count;
    Enclosure worth;
    Var *index; /* NULL for a branch */
} Contender;

typedef struct {
    Plan *plan;
    Table *table;
    Var *x, *left, *right, *hole;
    Map done;
} Screening;

typedef struct {
    Screening *job;
    VEC(Contender) contenders;
    Numbers entries; /* for each loop and branch in turn, its contender or -1 */
    bool has_loop;
    Exprs operands; /* of its OP_PRUNE, once there is one */
    Screen *screen;
    int met;
} Contest;

static Expr *screen_within(void *context, Expr *e);

static bool is_hard_maximum(const Screening *job, const Expr *e) {
    return (e->op == OP_BEST || (e->op == OP_LARGEST && !expr_depends(e->args[0], job->x))) &&
           expr_is(e->args[2], 0) && expr_depends(e, job->x);
}

/* The operand through which a maximum inside `e` is also one of `e`, or -1. A weight might be negative, but
 * the rates are then NaN. Not a plain product, in which 0 times the -inf of skipped options has no value. */
static int operand_towards_maximum(const Screening *job, const Expr *e) {
    bool on_left = e->op == OP_ADD || e->op == OP_NAMED || e->op == OP_SUB;
    bool on_right = e->op == OP_ADD || e->op == OP_GUARD || e->op == OP_WEIGH;
    int at = on_left && (!on_right || e->args[0]->bears_value) ? 0 : on_right ? 1 : -1;
    if (at < 0 || (e->arity == 2 && e->args[!at]->bears_value))
        return -1;
    return is_hard_maximum(job, e->args[at]) || operand_towards_maximum(job, e->args[at]) >= 0 ? at : -1;
}

static void enter(Contest *contest, Expr *e, Expr *around) {
    Screening *job = contest->job;
    bool is_loop = is_hard_maximum(job, e);
    Contender own = {.count = is_loop ? e->args[0] : expr_number(1), .index = is_loop ? e->var : NULL};
    own.worth =
        enclose(expr_substitute(around, job->hole, is_loop ? e->args[1] : e), job->x, job->left, job->right);
    vec_push(&contest->entries, own.worth.rate ? contest->contenders.count : -1);
    if (!own.worth.rate)
        return;
    vec_push(&contest->contenders, own);
    contest->has_loop |= is_loop && expr_find(e, OP_READ).count;
}

/* A branch becomes a loop over one option. Adding its index, which is 0, keeps its work inside that loop. */
static Expr *screened(Contest *contest, Expr *e) {
    Screening *job = contest->job;
    int number = contest->entries.items[contest->met++];
    if (number < 0)
        return screen_within(job, e);
    Expr *count =
        expr_refer(OP_PRUNE, contest->screen, number, contest->operands.count, contest->operands.items);
    if (contest->contenders.items[number].index)
        return expr_with_operand(e, 0, count);
    if (!expr_find(e, OP_READ).count)
        return e;
    Var *index = loop_new(job->plan, LOOP_INTERNAL, "branch", job->table->stage, expr_number(1))->index;
    Expr *key = expr_substitute(e, job->x, expr_add(job->x->expr, index->expr));
    return expr_bind(OP_LARGEST, index, 3, (Expr *[]){count, key, expr_number(0)});
}

/* The first walk enters the contenders, and the second screens them. `around` holds the hole. */
static Expr *walk_contest(Contest *contest, Expr *e, Expr *around) {
    Screening *job = contest->job;
    if (contest->entries.count > MOST_BRANCHES)
        return e;
    if (e->op == OP_BEST && is_hard_maximum(job, e)) {
        Expr *first = walk_contest(contest, e->args[0], around);
        return expr_ternary(OP_BEST, first, walk_contest(contest, e->args[1], around), e->args[2]);
    }
    int at = operand_towards_maximum(job, e);
    if (at >= 0) {
        around = expr_substitute(around, job->hole, expr_with_operand(e, at, job->hole->expr));
        return expr_with_operand(e, at, walk_contest(contest, e->args[at], around));
    }
    if (contest->screen)
        return screened(contest, e);
    enter(contest, e, around);
    return e;
}

static void ask_for_outlines(Expr *bound) {
    Exprs reads = expr_find(bound, OP_VALUE_BOUNDS);
    vec_each (i, reads)
        stored_table(reads.items[i]->ref)->egm.outlined = true;
}

static Kernel *bounds_kernel(const Screening *job, const Contender *contender, Vars fixed) {
    Vars inputs = {0};
    vec_push(&inputs, job->left);
    vec_push(&inputs, job->right);
    vec_push(&inputs, contender->index);
    Kernel *kernel = kernel_new(job->table->stage, format("%s_bounds", job->table->name),
                                format("bounds on what an option is worth over a cell of %s", job->x->name),
                                fixed, inputs);
    kernel_output(kernel, "at_least", contender->worth.low);
    kernel_output(kernel, "at_most", contender->worth.high);
    kernel_output(kernel, "least_rate", contender->worth.rate);
    ask_for_outlines(contender->worth.low);
    return kernel_done(job->plan, kernel);
}

/* NULL if it would not pay. */
static Expr *screen_contest(Screening *job, Expr *maximum) {
    Contest contest = {.job = job};
    walk_contest(&contest, maximum, job->hole->expr);
    bool has_branches = contest.contenders.count >= FEWEST_BRANCHES && expr_find(maximum, OP_READ).count;
    if (contest.entries.count > MOST_BRANCHES || !(contest.has_loop || has_branches))
        return NULL;
    Vars fixed = vars_without(maximum->free, job->x->expr->free);
    job->table->screens_options = true;
    contest.screen = NEW(Screen);
    vec_each (i, contest.contenders) {
        vec_push(&contest.screen->bounds, bounds_kernel(job, &contest.contenders.items[i], fixed));
        vec_push(&contest.operands, contest.contenders.items[i].count);
    }
    vec_push(&contest.operands, job->x->expr);
    vec_each (i, fixed)
        vec_push(&contest.operands, fixed.items[i]->expr);
    return walk_contest(&contest, maximum, job->hole->expr);
}

static Expr *screen_within(void *context, Expr *e) {
    Screening *job = context;
    /* The parts of an OP_WITH_SLOPE and of a choice's probability would not share the loops. */
    if (!e->bears_value || !expr_depends(e, job->x) || e->op == OP_WITH_SLOPE || e->op == OP_PICK ||
        e->op == OP_LOGIT)
        return e;
    Expr *result = map_get(&job->done, e);
    if (!result && is_hard_maximum(job, e))
        result = screen_contest(job, e);
    if (!result)
        result = expr_map_operands(e, screen_within, job);
    map_put(&job->done, e, result);
    return result;
}

Expr *screen_options(Plan *plan, Table *table, Expr *formula) {
    if (!table_is_smooth(table))
        return formula;
    Var *x = table->axes.items[0].var;
    Screening job = {.plan = plan,
                     .table = table,
                     .x = x,
                     .left = var_new(VAR_FIELD, format("left_%s", x->name), x->pos),
                     .right = var_new(VAR_FIELD, format("right_%s", x->name), x->pos),
                     .hole = var_new(VAR_FIELD, "hole", x->pos)};
    return screen_within(&job, formula);
}
