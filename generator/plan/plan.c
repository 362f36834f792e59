/* Plans each stage, last first, then the kernels of the whole model. */
#include "plan/plan.h"

#include "algebra/algebra.h"
#include "plan/backward.h"
#include "plan/checks.h"
#include "plan/expand.h"
#include "plan/feasibility.h"
#include "plan/forward.h"
#include "plan/grids.h"
#include "plan/loops.h"
#include "plan/parameters.h"
#include "plan/problem.h"
#include "plan/resolve.h"
#include "plan/tables.h"

#include <math.h>

/* Inlining is exact, but a chain of branches or shocks multiplies its cost. Past these, a table ends it. */
static const double most_inlined_reads = 24, most_inlined_work = 3000, typical_loop = 6;
/* Each stage of a run holds all those after it, so the code grows with the square of its length. */
enum { MOST_INLINED_STAGES = 40 };

EraPlan *plan_of_era(const Plan *plan, const Era *era) {
    return map_get(&plan->of_era, era);
}

StagePlan *plan_of_stage(const Plan *plan, const Stage *stage) {
    return map_get(&plan->of_stage, stage);
}

static void tabulate_arrival(Plan *plan, StagePlan *stage, const char *reason) {
    if (stage->arrival_table)
        return;
    stage->arrival_table =
        tabulate(plan, stage->stage, format("%s_arrival", stage->stage->name),
                 format("the value of arriving at %s", stage->stage->name), stage->arrival);
    vec_push(&stage->tables, stage->arrival_table);
    vec_push(&stage->method, format("its arrival value is a table, because %s", reason));
    stage->reads = stage->work = 1;
    stage->depth = 0;
}

static StagePlan *successor_in_period(const Plan *plan, const Expr *perch) {
    const Branch *branch = perch->ref;
    return branch->leaves_period || !branch->links[0].target ? NULL
                                                             : plan_of_stage(plan, branch->links[0].target);
}

static void add_cost(const Plan *plan, Expr *e, double *reads, double *work) {
    Exprs nodes = expr_nodes(e);
    *reads = *work = 0;
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        const StagePlan *next = node->op == OP_NEXT ? successor_in_period(plan, node) : NULL;
        if (node->op != OP_NEXT && !(op_has(node->op, READS_TABLE) && node->part == PART_VALUE))
            continue;
        double repeats = 1;
        vec_each (j, node->free)
            repeats *= node->free.items[j]->kind != VAR_INDEX                      ? 1
                       : loop_of(plan, node->free.items[j])->kind == LOOP_INTERNAL ? 2
                                                                                   : typical_loop;
        *reads += next ? next->reads : 1;
        *work += repeats * (next ? next->work : 1);
    }
}

static int inlined_depth(const Plan *plan, Expr *e) {
    Exprs perches = expr_find(e, OP_NEXT);
    int depth = 0;
    vec_each (i, perches) {
        const StagePlan *next = successor_in_period(plan, perches.items[i]);
        depth = next && next->depth > depth ? next->depth : depth;
    }
    return depth + 1;
}

static void limit_inlining(Plan *plan, Expr *e) {
    double reads;
    double work;
    add_cost(plan, e, &reads, &work);
    Exprs perches = expr_find(e, OP_NEXT);
    vec_each (i, perches) {
        StagePlan *next = successor_in_period(plan, perches.items[i]);
        if (next && ((reads > most_inlined_reads && next->reads > 3) ||
                     (work > most_inlined_work && next->work > 20)))
            tabulate_arrival(plan, next, "inlining it at each use would repeat too much work");
    }
}

/* Whether some path from `e` reaches the next period without meeting a table. */
static bool runs_through(Plan *plan, Expr *e) {
    Exprs perches = expr_find(e, OP_NEXT);
    vec_each (i, perches) {
        const Branch *branch = perches.items[i]->ref;
        const StagePlan *next = successor_in_period(plan, perches.items[i]);
        if (next ? !next->arrival_table && runs_through(plan, next->arrival)
                 : branch->links[0].target || branch->links[1].target)
            return true;
    }
    return false;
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

static Expr *inline_decision(Expr *e, void *context) {
    const StagePlan *stage = context;
    if (e->op != OP_DECISION)
        return e;
    Assignments states = {0};
    vec_each (i, stage->stage->states)
        vec_push(&states, (Assignment){stage->stage->states.items[i].var,
                                       named(e->args[i], stage->stage->states.items[i].var)});
    return assign_all(stage->decision, states);
}

static void describe_finite_choices(StagePlan *stage) {
    const Expr *value = stage->stage->decision_value;
    Exprs nodes = expr_nodes(stage->stage->decision_value);
    bool branches_chosen = false;
    vec_each (i, nodes) {
        const Expr *e = nodes.items[i];
        if (e->op == OP_CHOOSE)
            vec_push(&stage->method, format("a loop over the options of %s, by %s", e->var->name,
                                            expr_is(e->args[1], 0) ? "hard max" : "log-sum-exp"));
        if (e->op == OP_OPTIONS)
            vec_push(&stage->method, format("%s probabilities over %s",
                                            stage->stage->probit ? "probit" : "softmax", e->var->name));
        if (e->op == OP_BEST && !branches_chosen)
            vec_push(&stage->method,
                     format("branches unrolled, by %s", expr_is(e->args[2], 0) ? "hard max" : "log-sum-exp"));
        branches_chosen |= e->op == OP_BEST;
    }
    if (!branches_chosen && stage->stage->branches.count > 1)
        vec_push(&stage->method, "branches unrolled, as a weighted sum");
    if (!stage->method.count)
        vec_push(&stage->method, value->bears_value ? "no choice: inlined into what comes before"
                                                    : "a leaf: inlined into what comes before");
}

static void plan_stage(Plan *plan, StagePlan *target) {
    Stage *stage = target->stage;
    target->choice = expand_operators(plan, stage, guard_bellman(stage->decision_value, stage->constraints));
    target->arrival_mover = expand_operators(plan, stage, guard_bellman(stage->arrival_value, (Exprs){0}));
    limit_inlining(plan, target->choice);
    target->decision = solve_maxima(plan, stage, target->choice, false);
    target->arrival =
        expr_rewrite(solve_maxima(plan, stage, target->arrival_mover, false), inline_decision, target);
    describe_finite_choices(target);
    limit_inlining(plan, target->arrival);
    add_cost(plan, target->arrival, &target->reads, &target->work);
    target->depth = inlined_depth(plan, target->arrival);
    int entries = entries_from_before(plan->model, stage);
    if (target->depth > MOST_INLINED_STAGES ||
        (target->reads > most_inlined_reads / 2 && entries * target->reads > 10 * most_inlined_reads))
        tabulate_arrival(plan, target, "inlining it at each use would repeat too much work");
    if (entries && runs_through(plan, target->arrival))
        tabulate_arrival(plan, target, "a path leads from it through the whole period without meeting one");
}

/* A recursive utility takes powers of the value, so it cannot start from 0. */
static bool needs_positive_values(const Era *era) {
    vec_each (i, era->stages) {
        Exprs nodes =
            expr_nodes(expr_add(era->stages.items[i]->decision_value, era->stages.items[i]->arrival_value));
        vec_each (j, nodes)
            if (nodes.items[j]->op == OP_POW && nodes.items[j]->args[0]->bears_value)
                return true;
    }
    return false;
}

static EraPlan *begin_era(Plan *plan, Era *era) {
    EraPlan *target = NEW(EraPlan);
    target->era = era;
    target->tol = era_setting(era, SETTING_TOL, expr_number(1e-8));
    target->max_iter = era_setting(era, SETTING_MAX_ITER, expr_number(100000));
    if (!era->length)
        target->first_guess = era_setting(era, SETTING_V_START, expr_number(needs_positive_values(era)));
    map_put(&plan->of_era, era, target);
    vec_each (i, era->stages) {
        StagePlan *stage = NEW(StagePlan);
        stage->stage = era->stages.items[i];
        map_put(&plan->of_stage, stage->stage, stage);
        vec_push(&target->stages, stage);
    }
    return target;
}

Plan *plan_model(Model *model) {
    Plan *plan = NEW(Plan);
    int errors = error_count();
    plan->model = model;
    survey_quantities(plan);
    vec_each (i, model->eras)
        vec_push(&plan->eras, begin_era(plan, model->eras.items[i]));
    vec_each (i, plan->eras)
        for (int j = plan->eras.items[i]->stages.count - 1; j >= 0; j--)
            plan_stage(plan, plan->eras.items[i]->stages.items[j]);
    if (error_count() == errors)
        plan_backward(plan);
    for (int i = 0; i < plan->eras.count && error_count() == errors; i++)
        vec_each (j, plan->eras.items[i]->stages)
            plan_forward(plan, plan->eras.items[i]->stages.items[j]);
    if (error_count() == errors)
        plan->initial = plan_initial(plan);
    for (int i = 0; i < plan->eras.count && error_count() == errors; i++)
        plan_checks(plan, plan->eras.items[i]);
    return error_count() == errors ? plan : NULL;
}
