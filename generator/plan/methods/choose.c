/* Chooses the method for each maximum over real controls, from its algebra. The first that applies is taken:
 *
 *  1. The point of a test of equality is solved apart from the rest.
 *  2. A control whose first-order condition has a closed form is eliminated.
 *  3. EGM solves all the controls, or else one of them inside a search over the others.
 *  4. A numerical search, which applies to any problem.
 *
 * The states of a maximum are its free variables, so one inside an expectation, a finite choice or a branch
 * needs no rule of its own. */
#include "plan/methods/methods.h"

#include <math.h>

static void solve_problem(const Problem *problem, Solution *solution);

/* a - b for the test `a == b` or `a != b`, x for `|x| > 0` or `|x| <= 0`, and otherwise NULL. */
static Expr *tested_difference(const Expr *e) {
    if (e->op == OP_EQ || e->op == OP_NE)
        return e->bears_value ? NULL : expr_sub(e->args[0], e->args[1]);
    int size = e->op == OP_LT;
    bool on_size =
        (e->op == OP_LT || e->op == OP_LE) && e->args[size]->op == OP_ABS && expr_is(e->args[!size], 0);
    return on_size ? e->args[size]->args[0] : NULL;
}

static Expr *first_equality(const Problem *problem, Expr *whole) {
    Exprs nodes = expr_nodes(whole);
    vec_each (i, nodes) {
        Expr *difference = tested_difference(nodes.items[i]);
        /* A comparison with itself looks for a NaN, and one of rounded numbers holds on whole intervals. */
        if (difference && expr_depends_any(difference, problem->controls) &&
            nodes.items[i]->args[0] != nodes.items[i]->args[1] &&
            expr_is_smooth(difference, problem->controls))
            return nodes.items[i];
    }
    return NULL;
}

/* The control that the equality fixes, and its value. */
static Assignment point_of(const Problem *problem, Expr *whole, const Expr *test) {
    Expr *difference = tested_difference(test);
    bool known = !vars_without(difference->free, whole->free).count;
    for (int i = problem->controls.count - 1; known && i >= 0; i--) {
        Var *control = problem->controls.items[i];
        Expr *value = expr_solve(difference, control, expr_number(0));
        /* For `control == value`, take `value` as written, so that the test holds exactly in a simulation. */
        for (int side = 0; side < 2 && difference->op == OP_SUB; side++)
            if (difference->args[side] == control->expr && !expr_depends(difference->args[!side], control))
                value = difference->args[!side];
        if (value)
            return (Assignment){control, value};
    }
    return (Assignment){0};
}

/* The problem at the point where the two sides of `test` are equal, or else everywhere but there. */
static Problem case_of_test(const Problem *problem, Expr *test, bool equal, Assignment point) {
    Problem changed = *problem;
    Expr *outcome = expr_number(equal == (test->op == OP_EQ || test->op == OP_LE));
    Expr *whole = expr_replace(guard_all(problem->conditions, problem->objective), test, outcome);
    if (equal) {
        whole = expr_substitute(whole, point.var, point.value);
        changed.controls = vars_without(problem->controls, point.var->expr->free);
    }
    changed.conditions = (Exprs){0};
    changed.objective = unguard(whole, &changed.conditions);
    return changed;
}

static void take_better(Solution *solution, const Solution *other) {
    Expr *loses = expr_binary(OP_LT, solution->exact_value, other->exact_value);
    vec_each (i, solution->controls)
        vec_each (j, other->controls) {
            Assignment *own = &solution->controls.items[i];
            if (own->var == other->controls.items[j].var)
                own->value = expr_ifelse(loses, other->controls.items[j].value, own->value);
        }
    solution->value = expr_ternary(OP_BEST, solution->value, other->value, expr_number(0));
    solution->exact_value = expr_ternary(OP_BEST, solution->exact_value, other->exact_value, expr_number(0));
}

/* A test of equality on a real control, as in a fixed cost `F*(i != 0)`, holds at one point that no search
 * would hit. So that point is solved apart, and compared with the best of the rest. */
static bool solve_around_equality(const Problem *problem, Solution *solution) {
    Expr *whole = guard_all(problem->conditions, problem->objective);
    Expr *test = first_equality(problem, whole);
    if (!test)
        return false;
    Assignment point = point_of(problem, whole, test);
    if (!point.var) {
        error_at(
            problem->stage->bellman_pos,
            "`%s` holds only at single points of a real control, and they cannot be found from it: make that "
            "case a branch or a finite option of its own",
            expr_text(test));
        return false;
    }
    problem_note(problem, "%s = %s, where `%s` is decided, is solved apart", point.var->name,
                 expr_text(point.value), expr_text(test));
    Problem at_point = case_of_test(problem, test, true, point);
    solve_problem(&at_point, solution);
    Expr *value = assign_all(point.value, solution->controls);
    vec_push(&solution->controls, (Assignment){point.var, value});
    Problem elsewhere = case_of_test(problem, test, false, point);
    Solution other = {0};
    solve_problem(&elsewhere, &other);
    take_better(solution, &other);
    return true;
}

static void warn_of_tests_on(const Problem *problem, const Stage *target, Var *arrival,
                             const Domain *domain) {
    Expr *decision = assign_all(target->decision_value, target->states);
    Exprs nodes = expr_nodes(expr_binary(OP_LIST, target->arrival_value, decision));
    vec_each (i, nodes) {
        Expr *difference = tested_difference(nodes.items[i]);
        if (!difference || difference->free.count != 1 || difference->free.items[0] != arrival)
            continue;
        Expr *point = expr_solve(difference, arrival, expr_number(0));
        double at = point ? expr_evaluate(point) : NAN;
        if (!isnan(at) && !(at <= expr_evaluate(domain->lo)) && !(at >= expr_evaluate(domain->hi)))
            warning_at(problem->stage->bellman_pos,
                       "the search for %s cannot find the single point at which `%s` changes in stage `%s`: "
                       "make that choice a branch, or test it in this stage",
                       vars_text(problem->controls), expr_text(nodes.items[i]), target->name);
    }
}

/* A search cannot be steered to a point at which the next stage tests for equality. */
static void warn_of_later_equalities(const Problem *problem) {
    Exprs perches = expr_find(problem->objective, OP_NEXT);
    vec_each (p, perches) {
        const Branch *branch = perches.items[p]->ref;
        const Link *link =
            &branch->links[branch->links[NEXT_SAME_ERA].target ? NEXT_SAME_ERA : NEXT_AFTER_ERA];
        for (int i = 0; link->target && i < link->target->arrivals.count; i++) {
            const int source = link->sources[i];
            const Domain *domain = source < 0 ? NULL : branch->fields.items[source].var->domain;
            if (domain && domain->kind == DOMAIN_REAL &&
                expr_depends_any(perches.items[p]->args[source], problem->controls) &&
                expr_is_smooth(perches.items[p]->args[source], problem->controls))
                warn_of_tests_on(problem, link->target, link->target->arrivals.items[i], domain);
        }
    }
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

static bool solve_by_algebra(const Problem *problem, Solution *solution) {
    const Vars all = problem->controls;
    if (problem->stage->method == METHOD_SEARCH)
        return problem_refuse(problem, "the methodization asks for it");
    vec_each (i, all)
        if (solve_part(problem, all.items[i]->expr->free, solve_in_closed_form, solution))
            return true;
    if (problem->around_egm) {
        *problem->obstacle = "it is nested around EGM";
        return false;
    }
    if (solve_part(problem, all, solve_by_egm, solution))
        return true;
    for (int i = 0; all.count > 1 && i < all.count; i++)
        if (solve_part(problem, all.items[i]->expr->free, solve_by_egm, solution))
            return true;
    return false;
}

/* By the first method that applies. The problem may have no controls. */
static void solve_problem(const Problem *problem, Solution *solution) {
    if (!problem->controls.count)
        solution->value = solution->exact_value = guard_all(problem->conditions, problem->objective);
    else if (!solve_around_equality(problem, solution) && !solve_by_algebra(problem, solution))
        solve_part(problem, problem->controls, always_search, solution);
}

typedef struct {
    Plan *plan;
    Stage *stage;
    bool exact;
} Solving;

/* A field that nothing depends on must not become a state of any table. */
static Expr *drop_idle(const Solving *job, Expr *e, Expr **args) {
    Assignments fields =
        e->op == OP_NEXT ? ((const Branch *)e->ref)->fields : ((const Stage *)e->ref)->states;
    vec_each (i, fields)
        if (vars_contain(job->stage->era->idle, fields.items[i].var))
            args[i] = expr_number(0);
    return expr_rebuild(e, args);
}

static Expr *solve_within(Rewrite *rewrite, Expr *e) {
    const Solving *job = rewrite->context;
    if (e->op == OP_MAXIMISE) {
        const Solution *solution = solution_of(job->plan, job->stage, e);
        return job->exact ? solution->exact_value : solution->value;
    }
    if (e->op == OP_NEXT || e->op == OP_DECISION)
        return drop_idle(job, e, rewrite_operands(rewrite, e));
    if (e->op != OP_SUM || e->var->loop->kind != LOOP_SHOCK)
        return NULL;
    /* Without the idle fields, a shock may no longer matter. */
    Expr *term = rewrite_node(rewrite, e->args[1]);
    return term->op == OP_WEIGH && !expr_depends(term->args[1], e->var) ? term->args[1] : NULL;
}

Expr *solve_maxima(Plan *plan, Stage *stage, Expr *e, bool exact) {
    return expr_rewrite_down(e, solve_within, &(Solving){plan, stage, exact});
}

/* Reports a methodization that asks for EGM and does not get it. */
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
