/* Climbs down the ladder of methods for each maximum. */
#include "plan/problem.h"

#include "algebra/algebra.h"
#include "plan/feasibility.h"
#include "plan/loops.h"

#include <math.h>

static const char *format_list(const char *format, va_list arguments) {
    Text text = {0};
    text_add_list(&text, format, arguments);
    return text_string(&text);
}

void problem_note(const Problem *problem, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vec_push(&plan_of_stage(problem->plan, problem->stage)->method, format_list(format, arguments));
    va_end(arguments);
}

void problem_derived(const Problem *problem, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vec_push(&plan_of_stage(problem->plan, problem->stage)->derived, format_list(format, arguments));
    va_end(arguments);
}

bool problem_refuse(const Problem *problem, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    if (!*problem->obstacle)
        *problem->obstacle = format_list(format, arguments);
    va_end(arguments);
    return false;
}

const char *names_of(Vars vars) {
    Strings names = {0};
    vec_each (i, vars)
        vec_push(&names, vars.items[i]->name);
    return join(names, ", ");
}

Vars vars_without(Vars vars, Vars removed) {
    Vars kept = {0};
    vec_each (i, vars)
        if (!vars_contain(removed, vars.items[i]))
            vec_push(&kept, vars.items[i]);
    return kept;
}

bool is_smooth_in(Expr *e, Vars vars) {
    Exprs nodes = expr_nodes(e);
    vec_each (i, nodes) {
        const Expr *node = nodes.items[i];
        if (op_has(node->op, KINKED) && expr_depends_any(node->op == OP_IFELSE ? node->args[0] : node, vars))
            return false;
    }
    return true;
}

Expr *clamp(Expr *e, Expr *lo, Expr *hi) {
    return expr_binary(OP_MIN, expr_binary(OP_MAX, e, lo), hi);
}

/* The part of a problem that concerns some of its controls. What is left stays in `outer`. */
static Problem split_off(const Problem *whole, Vars controls, Problem *outer) {
    Problem inner = *whole;
    *outer = *whole;
    inner.controls = controls;
    outer->controls = vars_without(whole->controls, controls);
    outer->whole = whole->whole ? whole->whole : whole;
    inner.conditions = outer->conditions = (Exprs){0};
    vec_each (i, whole->conditions) {
        Problem *owner = expr_depends_any(whole->conditions.items[i], controls) ? &inner : outer;
        vec_push(&owner->conditions, whole->conditions.items[i]);
    }
    Exprs terms = expr_terms(whole->objective, controls);
    inner.objective = outer->objective = expr_number(0);
    vec_each (i, terms) {
        Problem *owner = expr_depends_any(terms.items[i], controls) ? &inner : outer;
        owner->objective = expr_add(owner->objective, terms.items[i]);
    }
    if (expr_is(outer->objective, 0))
        inner.objective = whole->objective;
    return inner;
}

/* Solves some of the controls by one method, and then what is left around them. */
static bool solve_part(const Problem *problem, Vars controls, bool (*method)(const Problem *, Solution *),
                       Solution *solution) {
    Problem outer;
    Problem inner = split_off(problem, controls, &outer);
    Solution part = {0};
    if (!method(&inner, &part))
        return false;
    outer.around_egm |= method == solve_by_egm;
    *problem->by_egm |= outer.around_egm;
    Expr *exact = guard_all(outer.conditions, expr_add(outer.objective, part.exact_value));
    outer.objective = expr_add(outer.objective, unguard(part.value, &outer.conditions));
    solve_problem(&outer, solution);
    if (!outer.controls.count && part.exact_value != part.value)
        solution->exact_value = exact;
    Assignments outer_controls = solution->controls;
    vec_each (i, part.controls) {
        Assignment control = part.controls.items[i];
        vec_push(&solution->controls, (Assignment){control.var, assign_all(control.value, outer_controls)});
    }
    return true;
}

static bool always_search(const Problem *problem, Solution *solution) {
    warn_of_later_equalities(problem);
    solve_by_search(problem, solution);
    return true;
}

static Vars only(Var *var) {
    Vars vars = {0};
    vec_push(&vars, var);
    return vars;
}

static bool solve_by_algebra(const Problem *problem, Solution *solution) {
    const Vars all = problem->controls;
    if (problem->stage->method == METHOD_SEARCH)
        return problem_refuse(problem, "the methodization asks for it");
    vec_each (i, all)
        if (solve_part(problem, only(all.items[i]), solve_in_closed_form, solution))
            return true;
    if (problem->around_egm) {
        *problem->obstacle = "it is nested around EGM";
        return false;
    }
    if (solve_part(problem, all, solve_by_egm, solution))
        return true;
    for (int i = 0; all.count > 1 && i < all.count; i++)
        if (solve_part(problem, only(all.items[i]), solve_by_egm, solution))
            return true;
    return false;
}

void solve_problem(const Problem *problem, Solution *solution) {
    if (!problem->controls.count)
        solution->value = solution->exact_value = guard_all(problem->conditions, problem->objective);
    else if (!solve_around_equality(problem, solution) && !solve_by_algebra(problem, solution))
        solve_part(problem, problem->controls, always_search, solution);
}

typedef struct {
    Plan *plan;
    Stage *stage;
    bool exact;
    Map done;
} Solving;

/* A field that nothing depends on must not become a state of any table. */
static Expr *drop_idle(Solving *job, Expr *e, Expr **args) {
    Assignments fields =
        e->op == OP_NEXT ? ((const Branch *)e->ref)->fields : ((const Stage *)e->ref)->states;
    vec_each (i, fields)
        if (vars_contain(job->stage->era->idle, fields.items[i].var))
            args[i] = expr_number(0);
    return expr_rebuild(e, args);
}

static Expr *solve_within(Solving *job, Expr *e) {
    Expr *result = e->arity ? map_get(&job->done, e) : e;
    if (result)
        return result;
    if (e->op == OP_MAXIMISE) {
        const Solution *solution = solution_of(job->plan, job->stage, e);
        return job->exact ? solution->exact_value : solution->value;
    }
    Expr **args = NEW_ARRAY(Expr *, e->arity);
    for (int i = 0; i < e->arity; i++)
        args[i] = solve_within(job, e->args[i]);
    result = e->op == OP_NEXT || e->op == OP_DECISION ? drop_idle(job, e, args) : expr_rebuild(e, args);
    bool is_mean =
        e->op == OP_SUM && loop_of(job->plan, e->var)->kind == LOOP_SHOCK && args[1]->op == OP_WEIGH;
    if (is_mean && !expr_depends(args[1]->args[1], e->var))
        result = args[1]->args[1];
    map_put(&job->done, e, result);
    return result;
}

Expr *solve_maxima(Plan *plan, Stage *stage, Expr *e, bool exact) {
    return solve_within(&(Solving){.plan = plan, .stage = stage, .exact = exact}, e);
}

static void check_request(const Problem *problem) {
    const Stage *stage = problem->stage;
    if (stage->method != METHOD_EGM || *problem->by_egm || stage->method_is_library_default)
        return;
    if (*problem->obstacle)
        error_at(stage->method_pos,
                 "EGM cannot solve stage `%s`, because %s: leave the method out, or ask for !vfi",
                 stage->name, *problem->obstacle);
    else
        warning_at(stage->method_pos,
                   "stage `%s` needs no EGM: its first-order condition is solved in closed form",
                   stage->name);
}

const Solution *solution_of(Plan *plan, Stage *stage, Expr *maximum) {
    Solution *solution = map_get(&plan->solutions, maximum);
    if (solution)
        return solution;
    const char *obstacle = NULL;
    bool by_egm = false;
    Problem problem = {.plan = plan, .stage = stage, .by_egm = &by_egm, .obstacle = &obstacle};
    Expr *body = maximum;
    for (; body->op == OP_MAXIMISE; body = body->args[0])
        vec_push(&problem.controls, body->var);
    problem.objective = unguard(solve_maxima(plan, stage, body, false), &problem.conditions);
    solution = NEW(Solution);
    solve_problem(&problem, solution);
    check_request(&problem);
    map_put(&plan->solutions, maximum, solution);
    return solution;
}
