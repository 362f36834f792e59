#include "plan/budget.h"

#include "algebra/algebra.h"
#include "plan/feasibility.h"
#include "plan/loops.h"

#include <math.h>

/* The problem as it is being reshaped. */
typedef struct {
    const Problem *problem;
    Vars controls, states;
    Var *lead; /* the control that the first-order condition is solved for */
    Expr *objective;
    Exprs conditions;
    Assignments changed;
} Shape;

static bool is_real_state(const Shape *shape, const Var *var) {
    return var->kind != VAR_INDEX && vars_contain(shape->states, var) && var->domain &&
           var->domain->kind == DOMAIN_REAL;
}

/* Whether `e` holds an index that a loop inside the objective binds. */
static bool is_random(const Shape *shape, const Expr *e) {
    return vars_without(vars_without(e->free, shape->states), shape->controls).count > 0;
}

/* Multiplied out in the controls and real states, and in nothing else. */
static Exprs terms_of(const Shape *shape, Expr *e) {
    Vars moving = vars_without(shape->controls, (Vars){0});
    vec_each (i, e->free)
        if (is_real_state(shape, e->free.items[i]))
            vec_push(&moving, e->free.items[i]);
    return expr_terms(e, moving);
}

static Expr *collected(const Shape *shape, Expr *e) {
    return expr_simplify(expr_sum(terms_of(shape, e)));
}

static Expr *sign_of(Expr *e) {
    Range range = expr_range(e);
    if (range.lo >= 0 || range.hi <= 0)
        return expr_number(range.lo >= 0 ? 1 : -1);
    return e->free.count
               ? NULL
               : expr_ifelse(expr_binary(OP_LT, e, expr_number(0)), expr_number(-1), expr_number(1));
}

/* Whether `e` rises (1) or falls (-1) with its one operand that holds a control, or NULL. */
static Expr *direction_of(const Shape *shape, Expr *e, int *operand) {
    if (e->arity < 1 || e->arity > 2 || e->var || e->ref)
        return NULL;
    *operand = !expr_depends_any(e->args[0], shape->controls);
    Expr *other = e->args[e->arity - 1 - *operand];
    if (e->arity == 2 && expr_depends_any(other, shape->controls))
        return NULL;
    switch (e->op) {
    case OP_NEG: return expr_number(-1);
    case OP_SUB: return expr_number(*operand ? -1 : 1);
    case OP_ADD:
    case OP_LOG:
    case OP_EXP:
    case OP_SQRT: return expr_number(1);
    case OP_MUL:
    case OP_WEIGH: return sign_of(other);
    case OP_DIV:
    case OP_POW: return *operand ? NULL : sign_of(other);
    case OP_BOX_COX: return *operand ? NULL : expr_number(1);
    default: return NULL;
    }
}

/* A monotone function around the objective does not move the maximum. Taking it off makes a recursive
 * utility additive. Returns the sign by which what is left must be multiplied. */
static Expr *peel(Shape *shape, Budget *budget) {
    Expr *sign = expr_number(1);
    budget->inside = var_new(VAR_FIELD, "inside", shape->lead->pos);
    budget->outside = budget->inside->expr;
    int operand;
    for (Expr *direction; (direction = direction_of(shape, shape->objective, &operand));) {
        Expr *args[] = {shape->objective->args[0], shape->objective->args[shape->objective->arity - 1]};
        Expr *next = args[operand];
        args[operand] = budget->inside->expr;
        budget->outside =
            expr_substitute(budget->outside, budget->inside, expr_rebuild(shape->objective, args));
        shape->objective = next;
        sign = expr_mul(sign, direction);
    }
    budget->outside = expr_substitute(budget->outside, budget->inside, expr_mul(sign, budget->inside->expr));
    return sign;
}

/* Makes `lead` stand for `slope*old + intercept`, which was written as `written` unless that is NULL. */
static void change_control(Shape *shape, Expr *written, Expr *slope, Expr *intercept, const char *name) {
    Var *old = shape->lead;
    shape->lead = var_new(VAR_CONTROL, name, old->pos);
    shape->lead->stage = old->stage;
    Expr *value = expr_div(expr_sub(shape->lead->expr, intercept), slope);
    shape->controls = vars_without(shape->controls, old->expr->free);
    vec_push(&shape->controls, shape->lead);
    vec_each (i, shape->changed)
        shape->changed.items[i].value = expr_substitute(shape->changed.items[i].value, old, value);
    if (!shape->changed.count)
        vec_push(&shape->changed, (Assignment){old, value});
    Exprs conditions = {0};
    vec_each (i, shape->conditions)
        vec_push(&conditions, expr_substitute(shape->conditions.items[i], old, value));
    shape->conditions = conditions;
    if (written)
        shape->objective = expr_replace(shape->objective, written, shape->lead->expr);
    shape->objective = expr_substitute(shape->objective, old, value);
}

static bool has_real_state(const Shape *shape, const Expr *e) {
    vec_each (i, e->free)
        if (is_real_state(shape, e->free.items[i]))
            return true;
    return false;
}

/* Where the control is what is saved, consumption is the largest sum in the reward that is linear in it. */
static bool change_to_consumption(Shape *shape, Expr *e) {
    Expr *slope;
    Expr *intercept;
    if (!expr_depends(e, shape->lead) || e->op == OP_NEXT || expr_is_condition(e))
        return false;
    if ((e->op == OP_ADD || e->op == OP_SUB) && !e->bears_value && !is_random(shape, e) &&
        expr_affine(e, shape->lead, &slope, &intercept)) {
        if (!has_real_state(shape, intercept) || expr_depends_any(slope, shape->controls))
            return false;
        change_control(shape, e, expr_simplify(slope), intercept, "spent");
        return true;
    }
    for (int i = 0; i < e->arity; i++)
        if (change_to_consumption(shape, e->args[i]))
            return true;
    return false;
}

/* The real states that `post` holds only in terms without a control. */
static Vars cash_states(const Shape *shape, Expr *post) {
    Exprs terms = terms_of(shape, post);
    Vars found = {0};
    vec_each (i, post->free)
        if (is_real_state(shape, post->free.items[i]))
            vec_push(&found, post->free.items[i]);
    vec_each (i, terms)
        if (expr_depends_any(terms.items[i], shape->controls))
            found = vars_without(found, terms.items[i]->free);
    return found;
}

/* The largest part of a poststate's formula that is known at the decision and is cash less spending. */
static Expr *find_post_decision(const Shape *shape, Expr *e) {
    if (!expr_depends(e, shape->lead))
        return NULL;
    if (!is_random(shape, e) && cash_states(shape, e).count)
        return e;
    if (is_random(shape, e)) {
        /* A random return on what is saved may have been multiplied out. */
        Expr *factor = expr_simplify(expr_neg(expr_derivative(e, shape->lead)));
        bool divide = !expr_depends_any(factor, shape->controls) && !expr_is(factor, 0);
        Exprs terms = terms_of(shape, e);
        Expr *known = expr_number(0);
        vec_each (i, terms) {
            Expr *term = divide ? expr_simplify(expr_div(terms.items[i], factor)) : terms.items[i];
            bool moves = expr_depends_any(term, shape->controls) || has_real_state(shape, term);
            if (moves && !is_random(shape, term))
                known = expr_add(known, term);
        }
        if (expr_depends(known, shape->lead) && cash_states(shape, known).count)
            return known;
    }
    Expr *found = NULL;
    for (int i = 0; i < e->arity && !found; i++)
        found = find_post_decision(shape, e->args[i]);
    return found;
}

typedef struct {
    const Shape *shape;
    Expr *post_formula;
    Var *post, *cash_state;
    Map done;
} Abstraction;

/* `e` as a multiple of the post-decision state plus something that holds no control and no cash, or NULL. */
static Expr *in_terms_of_post(const Abstraction *job, Expr *e) {
    const Shape *shape = job->shape;
    if (e == job->post_formula)
        return job->post->expr;
    if (e->bears_value || expr_is_condition(e) || !expr_depends(e, job->cash_state))
        return NULL;
    Expr *multiple = expr_simplify(
        expr_div(expr_derivative(e, shape->lead), expr_derivative(job->post_formula, shape->lead)));
    if (expr_depends_any(multiple, shape->controls) || expr_depends(multiple, job->cash_state))
        return NULL;
    Expr *rest = expr_sum(terms_of(shape, e));
    Exprs terms = terms_of(shape, job->post_formula);
    vec_each (i, terms)
        rest = expr_sub(rest, expr_mul(multiple, terms.items[i]));
    rest = expr_simplify(rest);
    if (expr_depends_any(rest, shape->controls) || expr_depends(rest, job->cash_state))
        return NULL;
    return expr_add(expr_mul(multiple, job->post->expr), rest);
}

static Expr *abstract_post(void *context, Expr *e) {
    Abstraction *job = context;
    if (!e->arity || !expr_depends(e, job->shape->lead))
        return e;
    Expr *result = map_get(&job->done, e);
    if (!result)
        result = in_terms_of_post(job, e);
    if (!result)
        result = expr_map_operands(e, abstract_post, job);
    map_put(&job->done, e, result);
    return result;
}

static bool sort_conditions(Abstraction *job, Budget *budget) {
    const Shape *shape = job->shape;
    vec_each (i, shape->conditions) {
        Expr *condition = shape->conditions.items[i];
        Expr *margin = margin_of(condition);
        Expr *sorted = abstract_post(job, condition);
        if (margin && (expr_depends(sorted, job->cash_state) ||
                       (expr_depends(sorted, job->post) && expr_depends_any(sorted, shape->controls))))
            sorted = expr_binary(condition->op, expr_number(0), abstract_post(job, collected(shape, margin)));
        bool on_controls = expr_depends_any(sorted, shape->controls);
        if (expr_depends(sorted, job->cash_state) || (on_controls && expr_depends(sorted, job->post)))
            return problem_refuse(shape->problem,
                                  "the condition `%s` limits neither a control alone nor what is saved",
                                  expr_text(condition));
        vec_push(on_controls ? &budget->control_conditions : &budget->post_conditions, sorted);
    }
    return true;
}

static bool sort_terms(Abstraction *job, Expr *sign, Budget *budget) {
    const Shape *shape = job->shape;
    Exprs terms = expr_terms(abstract_post(job, shape->objective), shape->controls);
    budget->reward = budget->continuation = expr_number(0);
    vec_each (i, terms) {
        Expr *term = terms.items[i];
        bool is_reward = expr_depends_any(term, shape->controls);
        if (expr_depends(term, job->cash_state))
            return problem_refuse(shape->problem, "`%s` matters beyond the cash that it gives",
                                  job->cash_state->name);
        if (is_reward && (term->bears_value || expr_depends(term, job->post)))
            return problem_refuse(shape->problem,
                                  "the controls reach the continuation other than through one state");
        Expr **side = is_reward ? &budget->reward : &budget->continuation;
        *side = expr_add(*side, term);
    }
    budget->reward = expr_mul(sign, budget->reward);
    if (!expr_is(sign, 1)) {
        /* The sign must not turn what is infeasible into the best of all. */
        Expr *turned = expr_mul(sign, budget->continuation);
        budget->continuation =
            expr_binary(OP_GUARD, expr_binary(OP_NE, turned, expr_number(INFINITY)), turned);
    }
    return true;
}

static bool split_at(const Shape *shape, Expr *post_formula, Expr *sign, Budget *budget) {
    Vars candidates = cash_states(shape, post_formula);
    budget->post = var_new(VAR_FIELD, budget->is_field ? budget->field->name : "saved", budget->field->pos);
    budget->post->stage = shape->problem->stage;
    vec_each (i, candidates) {
        Abstraction job = {shape, post_formula, budget->post, candidates.items[i], {0}};
        budget->control_conditions = budget->post_conditions = (Exprs){0};
        if (!sort_terms(&job, sign, budget) || !sort_conditions(&job, budget))
            continue;
        Exprs terms = expr_terms(post_formula, shape->controls);
        budget->cash = budget->spending = expr_number(0);
        vec_each (j, terms)
            if (expr_depends_any(terms.items[j], shape->controls))
                budget->spending = expr_sub(budget->spending, terms.items[j]);
            else
                budget->cash = expr_add(budget->cash, terms.items[j]);
        budget->controls = vars_without(shape->lead->expr->free, (Vars){0});
        vec_each (j, shape->controls)
            if (shape->controls.items[j] != shape->lead)
                vec_push(&budget->controls, shape->controls.items[j]);
        budget->changed = shape->changed;
        return true;
    }
    return false;
}

static bool split_at_a_poststate(const Shape *shape, Expr *sign, Budget *budget) {
    Exprs perches = expr_find(shape->objective, OP_NEXT);
    vec_each (i, perches)
        for (int j = 0; j < perches.items[i]->arity; j++) {
            Expr *formula = perches.items[i]->args[j];
            budget->field = ((const Branch *)perches.items[i]->ref)->fields.items[j].var;
            Expr *post =
                budget->field->domain->kind == DOMAIN_REAL ? find_post_decision(shape, formula) : NULL;
            budget->is_field = post == formula;
            if (post && split_at(shape, post, sign, budget))
                return true;
        }
    return false;
}

bool find_budget(const Problem *problem, Var *control, bool reversed, Budget *budget) {
    Shape shape = {problem, problem->controls, {0}, control, problem->objective, problem->conditions, {0}};
    shape.states = vars_without(guard_all(problem->conditions, problem->objective)->free, problem->controls);
    Expr *sign = peel(&shape, budget);
    Shape direct = shape;
    if (reversed)
        change_control(&direct, NULL, expr_number(-1), expr_number(0), format("minus_%s", control->name));
    if (split_at_a_poststate(&direct, sign, budget))
        return true;
    if (!reversed && change_to_consumption(&shape, shape.objective) &&
        split_at_a_poststate(&shape, sign, budget))
        return true;
    return problem_refuse(problem, "no poststate is some cash less what the controls spend");
}
