/* A test of equality on a real control, as in a fixed cost `F*(i != 0)`, holds at one point that no search
 * would hit. So that point is solved apart, and compared with the best of the rest. */
#include "algebra/algebra.h"
#include "plan/feasibility.h"
#include "plan/loops.h"
#include "plan/problem.h"

#include <math.h>

/* What must be 0 for the two sides to be equal, or NULL. `|x| > 0` is such a test too. */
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
            nodes.items[i]->args[0] != nodes.items[i]->args[1] && is_smooth_in(difference, problem->controls))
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
        /* As written, so that the test holds exactly when an agent is simulated. */
        for (int side = 0; side < 2 && difference->op == OP_SUB; side++)
            if (difference->args[side] == control->expr && !expr_depends(difference->args[!side], control))
                value = difference->args[!side];
        if (value)
            return (Assignment){control, value};
    }
    return (Assignment){0};
}

static Problem supposing(const Problem *problem, Expr *test, bool equal, Assignment point) {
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

bool solve_around_equality(const Problem *problem, Solution *solution) {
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
    Problem at_point = supposing(problem, test, true, point);
    solve_problem(&at_point, solution);
    Expr *value = assign_all(point.value, solution->controls);
    vec_push(&solution->controls, (Assignment){point.var, value});
    Problem elsewhere = supposing(problem, test, false, point);
    Solution other = {0};
    solve_problem(&elsewhere, &other);
    take_better(solution, &other);
    return true;
}

static void warn_of_tests_on(const Problem *problem, const Stage *target, Var *arrival,
                             const Domain *domain) {
    Expr *decision = assign_all(target->decision_value, target->states);
    Exprs nodes = expr_nodes(expr_make(OP_LIST, 2, (Expr *[]){target->arrival_value, decision}));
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
                       names_of(problem->controls), expr_text(nodes.items[i]), target->name);
    }
}

void warn_of_later_equalities(const Problem *problem) {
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
                is_smooth_in(perches.items[p]->args[source], problem->controls))
                warn_of_tests_on(problem, link->target, link->target->arrivals.items[i], domain);
        }
    }
}
