/* The passes that decide which values get tables. A table costs time and adds an interpolation error, so the
 * default is to inline. `solve` makes a table of each maximum that has no closed form. `limit-inlining` and
 * `tabulate` make one of an arrival value where inlining would multiply the work, or would never end.
 * `continuations` makes one of a costly V[>] that a search reads many times. */
#include "plan/passes/passes.h"

/* Past these counts of table reads, a table is cheaper than inlining. */
static const double most_inlined_reads = 24, most_inlined_work = 3000, typical_loop = 6;
/* Each inlined stage holds the code of all later ones, so n stages in a row give code of size n^2. */
enum { MOST_INLINED_STAGES = 40 };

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

/* The table reads of `e` once it is inlined: in its code, and in one evaluation. */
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
            repeats *= node->free.items[j]->kind != VAR_INDEX             ? 1
                       : node->free.items[j]->loop->kind == LOOP_INTERNAL ? 2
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
static bool crosses_period(Plan *plan, Expr *e) {
    Exprs perches = expr_find(e, OP_NEXT);
    vec_each (i, perches) {
        const Branch *branch = perches.items[i]->ref;
        const StagePlan *next = successor_in_period(plan, perches.items[i]);
        if (next ? !next->arrival_table && crosses_period(plan, next->arrival)
                 : branch->links[0].target || branch->links[1].target)
            return true;
    }
    return false;
}

Expr *pass_limit_inlining(Unit *unit, Expr *e) {
    limit_inlining(unit->plan, e->args[0]);
    return e;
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

Expr *pass_solve(Unit *unit, Expr *e) {
    StagePlan *target = unit->stage;
    target->choice = e->args[0];
    target->arrival_mover = e->args[1];
    target->decision = solve_maxima(unit->plan, target->stage, target->choice, false);
    Expr *arrival = solve_maxima(unit->plan, target->stage, target->arrival_mover, false);
    describe_finite_choices(target);
    return expr_binary(OP_LIST, target->decision, expr_rewrite(arrival, inline_decision, target));
}

Expr *pass_tabulate(Unit *unit, Expr *e) {
    Plan *plan = unit->plan;
    StagePlan *target = unit->stage;
    target->arrival = e->args[1];
    limit_inlining(plan, target->arrival);
    add_cost(plan, target->arrival, &target->reads, &target->work);
    target->depth = inlined_depth(plan, target->arrival);
    int entries = entries_from_before(plan->model, target->stage);
    if (target->depth > MOST_INLINED_STAGES ||
        (target->reads > most_inlined_reads / 2 && entries * target->reads > 10 * most_inlined_reads))
        tabulate_arrival(plan, target, "inlining it at each use would repeat too much work");
    if (entries && crosses_period(plan, target->arrival))
        tabulate_arrival(plan, target, "a path leads from it through the whole period without meeting one");
    return e;
}

static int real_axes(Axes axes) {
    int count = 0;
    vec_each (i, axes)
        count += axes.items[i].real;
    return count;
}

static bool has_loops(Expr *e) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes)
        if (nodes.items[i]->arity && nodes.items[i]->var && nodes.items[i]->var->loop->kind != LOOP_INTERNAL)
            return true;
    return false;
}

/* The read of a table of the branch's continuation value, in its fields. NULL where that value has no loops,
 * or has too many states. */
static Expr *tabulated_continuation(Unit *unit, Branch *branch) {
    Plan *plan = unit->plan;
    Exprs fields = {0};
    vec_each (i, branch->fields) {
        Var *field = branch->fields.items[i].var;
        vec_push(&fields, vars_contain(branch->stage->era->idle, field) ? expr_number(0) : field->expr);
    }
    Expr *perch = expr_refer(OP_NEXT, branch, 0, fields.count, fields.items);
    if (!has_loops(inline_perches(plan, perch, unit->next)))
        return NULL;
    if (map_get(&plan->continuations, branch))
        return map_get(&plan->continuations, branch);
    Table *table = tabulate(plan, branch->stage,
                            format("%s_%s", branch->stage->name, branch->label ? branch->label : "next"),
                            "the continuation value, which a search reads many times", perch);
    if (real_axes(table->axes) > real_axes(unit->table->axes) + 1)
        return NULL;
    vec_push(&unit->new_tables, table);
    map_put(&plan->continuations, branch, table_value(table));
    return map_get(&plan->continuations, branch);
}

static Expr *read_continuation(Expr *e, void *context) {
    Expr *value = e->op == OP_NEXT ? tabulated_continuation(context, e->ref) : NULL;
    if (!value)
        return e;
    Assignments fields = {0};
    for (int i = 0; i < e->arity; i++)
        vec_push(&fields, (Assignment){((const Branch *)e->ref)->fields.items[i].var, e->args[i]});
    return assign_all(value, fields);
}

Expr *pass_continuations(Unit *unit, Expr *e) {
    return expr_rewrite(e, read_continuation, unit);
}
