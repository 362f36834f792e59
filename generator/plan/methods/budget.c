/* Brings a problem to the form that EGM needs,
 *
 *     max reward(controls) + W(post),  post = cash - spending(controls),
 *
 * however it was written: with consumption or savings as the control, with returns multiplied out, or inside
 * a monotone function, as recursive utility is. */
#include "plan/methods/methods.h"

#include <math.h>

/* The problem, as changes of variable have left it. */
typedef struct {
    const Problem *problem;
    Vars controls, states;
    Var *lead; /* the control that the first-order condition is solved for */
    Expr *objective;
    Exprs conditions;
    Assignments changed;
} Reformulation;

static bool is_real_state(const Reformulation *form, const Var *var) {
    return var->kind != VAR_INDEX && vars_contain(form->states, var) && var->domain &&
           var->domain->kind == DOMAIN_REAL;
}

/* Whether `e` holds an index that a loop inside the objective binds. */
static bool is_random(const Reformulation *form, const Expr *e) {
    return vars_without(vars_without(e->free, form->states), form->controls).count > 0;
}

/* The terms of `e`, multiplied out in the controls and the real states, and in nothing else. */
static Exprs terms_of(const Reformulation *form, Expr *e) {
    Vars moving = vars_without(form->controls, (Vars){0});
    vec_each (i, e->free)
        if (is_real_state(form, e->free.items[i]))
            vec_push(&moving, e->free.items[i]);
    return expr_terms(e, moving);
}

static Expr *collected(const Reformulation *form, Expr *e) {
    return expr_simplify(expr_sum(terms_of(form, e)));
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
static Expr *direction_of(const Reformulation *form, Expr *e, int *operand) {
    if (e->arity < 1 || e->arity > 2 || e->var || e->ref)
        return NULL;
    *operand = !expr_depends_any(e->args[0], form->controls);
    Expr *other = e->args[e->arity - 1 - *operand];
    if (e->arity == 2 && expr_depends_any(other, form->controls))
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
static Expr *strip_monotone_transform(Reformulation *form, Budget *budget) {
    Expr *sign = expr_number(1);
    budget->inside = var_new(VAR_FIELD, "inside", form->lead->pos);
    budget->outside = budget->inside->expr;
    int operand;
    for (Expr *direction; (direction = direction_of(form, form->objective, &operand));) {
        Expr *args[] = {form->objective->args[0], form->objective->args[form->objective->arity - 1]};
        Expr *next = args[operand];
        args[operand] = budget->inside->expr;
        budget->outside =
            expr_substitute(budget->outside, budget->inside, expr_rebuild(form->objective, args));
        form->objective = next;
        sign = expr_mul(sign, direction);
    }
    budget->outside = expr_substitute(budget->outside, budget->inside, expr_mul(sign, budget->inside->expr));
    return sign;
}

/* Makes `lead` stand for `slope*old + intercept`, which was written as `written` unless that is NULL. */
static void change_control(Reformulation *form, Expr *written, Expr *slope, Expr *intercept,
                           const char *name) {
    Var *old = form->lead;
    form->lead = var_new(VAR_CONTROL, name, old->pos);
    form->lead->stage = old->stage;
    Expr *value = expr_div(expr_sub(form->lead->expr, intercept), slope);
    form->controls = vars_without(form->controls, old->expr->free);
    vec_push(&form->controls, form->lead);
    vec_each (i, form->changed)
        form->changed.items[i].value = expr_substitute(form->changed.items[i].value, old, value);
    if (!form->changed.count)
        vec_push(&form->changed, (Assignment){old, value});
    Exprs conditions = {0};
    vec_each (i, form->conditions)
        vec_push(&conditions, expr_substitute(form->conditions.items[i], old, value));
    form->conditions = conditions;
    if (written)
        form->objective = expr_replace(form->objective, written, form->lead->expr);
    form->objective = expr_substitute(form->objective, old, value);
}

static bool has_real_state(const Reformulation *form, const Expr *e) {
    vec_each (i, e->free)
        if (is_real_state(form, e->free.items[i]))
            return true;
    return false;
}

/* Where the control is what is saved, consumption is the largest sum in the reward that is linear in it. */
static bool change_to_consumption(Reformulation *form, Expr *e) {
    Expr *slope;
    Expr *intercept;
    if (!expr_depends(e, form->lead) || e->op == OP_NEXT || expr_is_condition(e))
        return false;
    if ((e->op == OP_ADD || e->op == OP_SUB) && !e->bears_value && !is_random(form, e) &&
        expr_affine(e, form->lead, &slope, &intercept)) {
        if (!has_real_state(form, intercept) || expr_depends_any(slope, form->controls))
            return false;
        change_control(form, e, expr_simplify(slope), intercept, "spent");
        return true;
    }
    for (int i = 0; i < e->arity; i++)
        if (change_to_consumption(form, e->args[i]))
            return true;
    return false;
}

/* The real states that `post` holds only in terms without a control. */
static Vars cash_states(const Reformulation *form, Expr *post) {
    Exprs terms = terms_of(form, post);
    Vars found = {0};
    vec_each (i, post->free)
        if (is_real_state(form, post->free.items[i]))
            vec_push(&found, post->free.items[i]);
    vec_each (i, terms)
        if (expr_depends_any(terms.items[i], form->controls))
            found = vars_without(found, terms.items[i]->free);
    return found;
}

/* The largest part of a poststate's formula that is known at the decision and is cash less spending. */
static Expr *find_post_decision(const Reformulation *form, Expr *e) {
    if (!expr_depends(e, form->lead))
        return NULL;
    if (!is_random(form, e) && cash_states(form, e).count)
        return e;
    if (is_random(form, e)) {
        /* A random return on what is saved may have been multiplied out. */
        Expr *factor = expr_simplify(expr_neg(expr_derivative(e, form->lead)));
        bool divide = !expr_depends_any(factor, form->controls) && !expr_is(factor, 0);
        Exprs terms = terms_of(form, e);
        Expr *known = expr_number(0);
        vec_each (i, terms) {
            Expr *term = divide ? expr_simplify(expr_div(terms.items[i], factor)) : terms.items[i];
            bool moves = expr_depends_any(term, form->controls) || has_real_state(form, term);
            if (moves && !is_random(form, term))
                known = expr_add(known, term);
        }
        if (expr_depends(known, form->lead) && cash_states(form, known).count)
            return known;
    }
    Expr *found = NULL;
    for (int i = 0; i < e->arity && !found; i++)
        found = find_post_decision(form, e->args[i]);
    return found;
}

/* Rewrites the problem in one candidate for the post-decision state. */
typedef struct {
    const Reformulation *form;
    Expr *post_formula;
    Var *post, *cash_state;
    Rewrite rewrite; /* by abstract_post */
} Abstraction;

/* `e` as a multiple of the post-decision state plus something that holds no control and no cash, or NULL. */
static Expr *in_terms_of_post(const Abstraction *job, Expr *e) {
    const Reformulation *form = job->form;
    if (e == job->post_formula)
        return job->post->expr;
    if (e->bears_value || expr_is_condition(e) || !expr_depends(e, job->cash_state))
        return NULL;
    Expr *multiple = expr_simplify(
        expr_div(expr_derivative(e, form->lead), expr_derivative(job->post_formula, form->lead)));
    if (expr_depends_any(multiple, form->controls) || expr_depends(multiple, job->cash_state))
        return NULL;
    Expr *rest = expr_sum(terms_of(form, e));
    Exprs terms = terms_of(form, job->post_formula);
    vec_each (i, terms)
        rest = expr_sub(rest, expr_mul(multiple, terms.items[i]));
    rest = expr_simplify(rest);
    if (expr_depends_any(rest, form->controls) || expr_depends(rest, job->cash_state))
        return NULL;
    return expr_add(expr_mul(multiple, job->post->expr), rest);
}

static Expr *abstract_post(Rewrite *rewrite, Expr *e) {
    const Abstraction *job = rewrite->context;
    return e->arity && expr_depends(e, job->form->lead) ? in_terms_of_post(job, e) : e;
}

static bool classify_conditions(Abstraction *job, Budget *budget) {
    const Reformulation *form = job->form;
    vec_each (i, form->conditions) {
        Expr *condition = form->conditions.items[i];
        Expr *margin = margin_of(condition);
        Expr *rewritten = rewrite_node(&job->rewrite, condition);
        if (margin && (expr_depends(rewritten, job->cash_state) ||
                       (expr_depends(rewritten, job->post) && expr_depends_any(rewritten, form->controls))))
            rewritten = expr_binary(condition->op, expr_number(0),
                                    rewrite_node(&job->rewrite, collected(form, margin)));
        bool on_controls = expr_depends_any(rewritten, form->controls);
        if (expr_depends(rewritten, job->cash_state) || (on_controls && expr_depends(rewritten, job->post)))
            return problem_refuse(form->problem,
                                  "the condition `%s` limits neither a control alone nor what is saved",
                                  expr_text(condition));
        vec_push(on_controls ? &budget->control_conditions : &budget->post_conditions, rewritten);
    }
    return true;
}

static bool classify_terms(Abstraction *job, Expr *sign, Budget *budget) {
    const Reformulation *form = job->form;
    Exprs terms = expr_terms(rewrite_node(&job->rewrite, form->objective), form->controls);
    budget->reward = budget->continuation = expr_number(0);
    vec_each (i, terms) {
        Expr *term = terms.items[i];
        bool is_reward = expr_depends_any(term, form->controls);
        if (expr_depends(term, job->cash_state))
            return problem_refuse(form->problem, "`%s` matters beyond the cash that it gives",
                                  job->cash_state->name);
        if (is_reward && (term->bears_value || expr_depends(term, job->post)))
            return problem_refuse(form->problem,
                                  "the controls reach the continuation other than through one state");
        Expr **side = is_reward ? &budget->reward : &budget->continuation;
        *side = expr_add(*side, term);
    }
    budget->reward = expr_mul(sign, budget->reward);
    if (!expr_is(sign, 1)) {
        /* A negative sign must not turn an infeasible -inf into +inf. */
        Expr *signed_value = expr_mul(sign, budget->continuation);
        budget->continuation =
            expr_binary(OP_GUARD, expr_binary(OP_NE, signed_value, expr_number(INFINITY)), signed_value);
    }
    return true;
}

static bool split_at(const Reformulation *form, Expr *post_formula, Expr *sign, Budget *budget) {
    Vars candidates = cash_states(form, post_formula);
    budget->post = var_new(VAR_FIELD, budget->is_field ? budget->field->name : "saved", budget->field->pos);
    budget->post->stage = form->problem->stage;
    vec_each (i, candidates) {
        Abstraction job = {
            form, post_formula, budget->post, candidates.items[i], {.rule = abstract_post, .context = &job}};
        budget->control_conditions = budget->post_conditions = (Exprs){0};
        if (!classify_terms(&job, sign, budget) || !classify_conditions(&job, budget))
            continue;
        Exprs terms = expr_terms(post_formula, form->controls);
        budget->cash = budget->spending = expr_number(0);
        vec_each (j, terms)
            if (expr_depends_any(terms.items[j], form->controls))
                budget->spending = expr_sub(budget->spending, terms.items[j]);
            else
                budget->cash = expr_add(budget->cash, terms.items[j]);
        budget->controls = vars_without(form->lead->expr->free, (Vars){0});
        vec_each (j, form->controls)
            if (form->controls.items[j] != form->lead)
                vec_push(&budget->controls, form->controls.items[j]);
        budget->changed = form->changed;
        return true;
    }
    return false;
}

static bool split_at_a_poststate(const Reformulation *form, Expr *sign, Budget *budget) {
    Exprs perches = expr_find(form->objective, OP_NEXT);
    vec_each (i, perches)
        for (int j = 0; j < perches.items[i]->arity; j++) {
            Expr *formula = perches.items[i]->args[j];
            budget->field = ((const Branch *)perches.items[i]->ref)->fields.items[j].var;
            Expr *post =
                budget->field->domain->kind == DOMAIN_REAL ? find_post_decision(form, formula) : NULL;
            budget->is_field = post == formula;
            if (post && split_at(form, post, sign, budget))
                return true;
        }
    return false;
}

bool find_budget(const Problem *problem, Var *control, bool reversed, Budget *budget) {
    Reformulation form = {problem, problem->controls, {0}, control, problem->objective, problem->conditions,
                          {0}};
    form.states = vars_without(guard_all(problem->conditions, problem->objective)->free, problem->controls);
    Expr *sign = strip_monotone_transform(&form, budget);
    Reformulation direct = form;
    if (reversed)
        change_control(&direct, NULL, expr_number(-1), expr_number(0), format("minus_%s", control->name));
    if (split_at_a_poststate(&direct, sign, budget))
        return true;
    if (!reversed && change_to_consumption(&form, form.objective) &&
        split_at_a_poststate(&form, sign, budget))
        return true;
    return problem_refuse(problem, "no poststate is some cash less what the controls spend");
}
