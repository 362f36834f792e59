#include "plan/forward.h"

#include "algebra/algebra.h"
#include "plan/decisive.h"
#include "plan/expand.h"
#include "plan/feasibility.h"
#include "plan/grids.h"
#include "plan/kernels.h"
#include "plan/kinks.h"
#include "plan/loops.h"
#include "plan/problem.h"
#include "plan/residuals.h"
#include "plan/resolve.h"
#include "plan/routing.h"

#include <math.h>

typedef struct {
    Plan *plan;
    StagePlan *target;
    Stage *stage;
    bool reporting; /* its kernels serve reports, and move no agents */
    Assignments
        nodes; /* slots that stand for a quadrature node, so that the law itself can be drawn instead */
} Walk;

static int slot_of(Walk *walk, Var *var, Role role) {
    vec_each (i, walk->target->slots)
        if (walk->target->slots.items[i].var == var)
            return i;
    Slot slot = {.var = var, .role = role, .idle = vars_contain(walk->stage->era->idle, var)};
    bool finite = var->domain && var->domain->kind == DOMAIN_FINITE;
    if (finite || (role <= ROLE_STATE && !slot.idle)) {
        slot.grid = axis_for(walk->plan, var, GRID_FORWARD).nodes;
        slot.grid_name = grid_name_of(walk->plan, var);
    }
    vec_push(&walk->target->slots, slot);
    return walk->target->slots.count - 1;
}

static Role role_of(const Var *var) {
    return var->kind == VAR_CONTROL ? ROLE_CONTROL : var->kind == VAR_SHOCK ? ROLE_SHOCK : ROLE_STATE;
}

/* One kernel for each kind of period. `outputs` may still hold maxima and perches. */
static void make_kernels(Walk *walk, Kernel **kernels, const char *job, const char *purpose,
                         const char *const *names, Exprs outputs, NextKind only_kind) {
    Vars slots = {0};
    vec_each (i, walk->target->slots)
        vec_push(&slots, walk->target->slots.items[i].var);
    const Era *era = walk->stage->era;
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        /* Agents never meet the first guess of a stationary period. */
        bool occurs = era->length ? era_has_kind(era, kind) : kind == NEXT_SAME_ERA;
        if (!occurs || (only_kind != NEXT_KINDS && kind != only_kind))
            continue;
        Kernel *kernel =
            kernel_new(walk->stage, name_for_kind(era, format("%s_%s", walk->stage->name, job), kind),
                       purpose, (Vars){0}, slots);
        kernel->rarely_run = walk->reporting;
        vec_each (i, outputs) {
            Expr *output = resolve_perches(
                walk->plan, solve_maxima(walk->plan, walk->stage, outputs.items[i], true), kind);
            output = take_derivatives(output);
            vec_each (j, walk->nodes)
                output = expr_replace(output, walk->nodes.items[j].value, walk->nodes.items[j].var->expr);
            kernel_output(kernel, names[i], output);
        }
        kernels[kind] = kernel_done(walk->plan, kernel);
    }
}

static void make_single(Walk *walk, Kernel **kernels, const char *job, const char *purpose, Expr *output) {
    make_kernels(walk, kernels, job, purpose, &job, (Exprs){&output, 1, 1}, NEXT_KINDS);
}

/* For what does not depend on the next period. */
static Kernel *make_one(Walk *walk, const char *job, const char *purpose, Expr *output) {
    Kernel *kernels[NEXT_KINDS] = {0};
    make_single(walk, kernels, job, purpose, output);
    return kernels[0] ? kernels[0] : kernels[1];
}

static Step *add_step(Walk *walk, Step *parent, StepKind kind) {
    Step *step = NEW(Step);
    *step = (Step){.kind = kind, .index = -1, .control = -1, .node = -1};
    if (parent)
        vec_push(&parent->children, walk->target->steps.count);
    vec_push(&walk->target->steps, step);
    return step;
}

static Step *add_assignments(Walk *walk, Step *parent, const char *job, const char *purpose,
                             Assignments values) {
    Step *step = add_step(walk, parent, STEP_SET);
    Strings names = {0};
    Exprs outputs = {0};
    vec_each (i, values) {
        vec_push(&step->targets, slot_of(walk, values.items[i].var, role_of(values.items[i].var)));
        vec_push(&names, values.items[i].var->name);
        vec_push(&outputs, values.items[i].value);
    }
    make_kernels(walk, step->kernel, job, purpose, names.items, outputs, NEXT_KINDS);
    return step;
}

static void add_standard_nodes(Walk *walk, Step *step, const Loop *loop) {
    step->law = loop->law;
    step->rule = loop->gauss_rule ? loop->gauss_rule : loop->rule;
    if (loop->gauss_rule)
        vec_push(&walk->target->method,
                 format("the mean over %s takes %d close nodes, because it decides a hard choice",
                        loop->index->name + 2, loop->rule->rows));
    step->node_count = loop->node_count;
    for (int column = 1; column <= loop->node_count; column++) {
        Var *node = var_new(VAR_FIELD, format("%s_node", loop->index->name + 2), loop->index->pos);
        step->node = slot_of(walk, node, ROLE_INTERNAL) - column + 1;
        vec_push(&walk->nodes, (Assignment){node, expr_ternary(OP_AT, loop->rule->expr, loop->index->expr,
                                                               expr_number(column))});
    }
}

static Expr *chance_of_round(Walk *walk, const Loop *loop, Expr *sum) {
    /* A shock's weight is the first factor of its term, as outer loops have left it. */
    if (loop->kind == LOOP_SHOCK)
        return sum->args[1]->op == OP_WEIGH ? sum->args[1]->args[0] : loop->weight;
    Expr *weight = total_weight(walk->plan, walk->stage, sum->args[1]);
    Var *other = loop_new(walk->plan, LOOP_OPTIONS, "rival", walk->stage, sum->args[0])->index;
    return expr_div(weight,
                    expr_bind(OP_SUM, other, 2,
                              (Expr *[]){sum->args[0], expr_substitute(weight, sum->var, other->expr)}));
}

/* A draw decides what any shock does that is made of its node. A vector law has several of each. */
static void note_what_draws_decide(Walk *walk, Assignments shocks) {
    vec_each (i, shocks)
        vec_each (j, walk->target->steps) {
            Step *step = walk->target->steps.items[j];
            if (!step->law ||
                !expr_depends(shocks.items[i].value, walk->target->slots.items[step->index].var))
                continue;
            Decides decides = what_it_decides(walk->plan, shocks.items[i].var);
            step->decides = decides > step->decides ? decides : step->decides;
        }
}

/* Agents who are told to draw from nodes draw from the Gauss rule. */
static Expr *in_rule_of_draws(const Loop *loop, Expr *e) {
    return loop->gauss_rule ? expr_replace(e, loop->rule->expr, loop->gauss_rule->expr) : e;
}

static Step *add_loop(Walk *walk, Step *parent, Expr *e) {
    const Loop *loop = loop_of(walk->plan, e->var);
    const char *name = loop->index->name + 2;
    Step *step = add_step(walk, parent, e->op == OP_SUM ? STEP_DRAW : STEP_CHOOSE);
    step->index = slot_of(walk, e->var, ROLE_INTERNAL);
    step->count = make_one(walk, format("%s_count", name), format("how many values %s has", name),
                           in_rule_of_draws(loop, e->args[0]));
    if (loop->kind == LOOP_OPTIONS && loop->values.items[0].var->domain->kind == DOMAIN_FINITE)
        step->control = slot_of(walk, loop->values.items[0].var, ROLE_CONTROL);
    if (e->op == OP_LARGEST) {
        make_kernels(walk, step->kernel, format("%s_options", name), format("the value of each %s", name),
                     (const char *[]){"value", "scale"}, (Exprs){e->args + 1, 2, 2}, NEXT_KINDS);
    } else {
        Expr *weight = in_rule_of_draws(loop, chance_of_round(walk, loop, e));
        step->same_for_all = !vars_without(expr_add(weight, e->args[0])->free, e->var->expr->free).count;
        make_single(walk, step->kernel, format("%s_chance", name), format("the probability of each %s", name),
                    weight);
    }
    if (loop->rule) {
        add_standard_nodes(walk, step, loop);
        note_what_draws_decide(walk, loop->values);
    }
    if (!loop->values.count)
        return step;
    return add_assignments(walk, step, format("%s_value", name),
                           format("what a draw or choice of %s is", name), loop->values);
}

/* Interpolation may leave a poststate a rounding error outside its domain. */
static Expr *within_domain(const Walk *walk, Expr *value, const Domain *domain) {
    bool interpolated = walk->stage->controls.count > 0;
    if (!interpolated || domain->kind != DOMAIN_REAL || value->op == OP_VAR || domain->lo->free.count ||
        domain->hi->free.count)
        return value;
    return clamp(zero_within_rounding(value), domain->lo, domain->hi);
}

static void add_exit(Walk *walk, Step *parent, const Expr *perch) {
    Step *step = add_step(walk, parent, STEP_EXIT);
    step->branch = perch ? perch->ref : NULL;
    for (NextKind kind = 0; perch && kind < NEXT_KINDS; kind++) {
        const Link *link = &step->branch->links[kind];
        Strings names = {0};
        Exprs outputs = {0};
        for (int i = 0; link->target && i < link->target->arrivals.count; i++) {
            int source = link->sources[i];
            vec_push(&names, link->target->arrivals.items[i]->name);
            vec_push(&outputs, source < 0 ? expr_number(NAN)
                                          : within_domain(walk, perch->args[source],
                                                          step->branch->fields.items[source].var->domain));
        }
        if (outputs.count)
            make_kernels(walk, step->kernel, step->branch->label ? step->branch->label : "exit",
                         format("the fields that go on to %s", link->target->name), names.items, outputs,
                         kind);
    }
}

static bool holds_choice(Expr *e) {
    return expr_find(e, OP_MAXIMISE).count || expr_find(e, OP_LARGEST).count;
}

static void add_steps(Walk *walk, Step *parent, Exprs pending);

static Exprs with(Exprs pending, Expr *e) {
    pending.capacity = pending.count;
    vec_push(&pending, e);
    return pending;
}

static void add_decision(Walk *walk, Step *parent, const Expr *decision) {
    Assignments states = {0};
    vec_each (i, walk->stage->states)
        vec_push(&states, (Assignment){walk->stage->states.items[i].var, decision->args[i]});
    if (states.count)
        parent = add_assignments(walk, parent, "arrive", "the decision states", states);
    walk->target->decision_step = walk->target->steps.count;
    add_steps(walk, parent, with((Exprs){0}, walk->target->choice));
}

/* Agents go on through `whole`, which is the maximum or holds it. */
static void add_maximum(Walk *walk, Step *parent, Expr *maximum, Expr *whole, Exprs pending) {
    const Solution *solution = solution_of(walk->plan, walk->stage, maximum);
    Step *step = add_assignments(walk, parent, "policy", "the optimal controls", solution->controls);
    Expr *body = maximum;
    while (body->op == OP_MAXIMISE)
        body = body->args[0];
    Walk report = *walk;
    report.reporting = true;
    make_single(&report, step->euler_error, "euler_error",
                "how far the controls are from their first-order conditions",
                euler_error(walk->plan, walk->stage, solve_maxima(walk->plan, walk->stage, body, false),
                            solution->controls));
    add_steps(walk, step, with(pending, expr_replace(whole, maximum, body)));
}

static bool has_one_perch(Expr *e) {
    return expr_find(e, OP_NEXT).count + expr_find(e, OP_DECISION).count == 1 && !holds_choice(e);
}

static void add_split(Walk *walk, Step *parent, Expr *e, Exprs pending) {
    Exprs chances = {0};
    Exprs routes = routes_of(e, &chances);
    bool arrival = expr_find(e, OP_DECISION).count;
    if (routes.count == 1 || arrival || has_one_perch(e)) {
        int first = 0;
        while (!leads_on(routes.items[first]))
            first++;
        add_steps(walk, parent, with(pending, routes.items[first]));
        return;
    }
    Expr *loop = loop_in_difference(e);
    if (loop && loop->op == OP_MAXIMISE) {
        add_maximum(walk, parent, loop, e, pending);
        return;
    }
    if (loop) {
        Expr *round = is_shock_mean(walk->plan, loop) ? loop->args[1]->args[1] : loop->args[1];
        add_steps(walk, add_loop(walk, parent, loop), with(pending, expr_replace(e, loop, round)));
        return;
    }
    chances = (Exprs){0};
    routes = split_of(walk->plan, walk->stage, e, &chances);
    Step *step = add_step(walk, parent, STEP_SPLIT);
    const char **names = NEW_ARRAY(const char *, routes.count);
    vec_each (i, routes)
        names[i] = "weight";
    make_kernels(walk, step->kernel, "split", "the weight of each way on", names, chances, NEXT_KINDS);
    vec_each (i, routes)
        add_steps(walk, step, with(pending, routes.items[i]));
}

/* `pending` is a stack of parts of the Bellman line. Choices that lead nowhere come before the part that
 * does. */
static void add_steps(Walk *walk, Step *parent, Exprs pending) {
    if (!pending.count) {
        add_exit(walk, parent, NULL);
        return;
    }
    int next = pending.count - 1;
    if (next > 0 && leads_on(pending.items[next]))
        next--;
    Expr *e = pending.items[next];
    Exprs rest = {0};
    vec_each (i, pending)
        if (i != next && !leads_on(pending.items[i]))
            vec_push(&rest, pending.items[i]);
    vec_each (i, pending)
        if (i != next && leads_on(pending.items[i]))
            vec_push(&rest, pending.items[i]);
    if (!leads_on(e) && !holds_choice(e)) {
        add_steps(walk, parent, rest);
    } else if (e->op == OP_NEXT) {
        add_exit(walk, parent, e);
    } else if (e->op == OP_DECISION) {
        add_decision(walk, parent, e);
    } else if (e->op == OP_MAXIMISE) {
        add_maximum(walk, parent, e, e, rest);
    } else if (e->op == OP_SUM || e->op == OP_LARGEST) {
        add_steps(walk, add_loop(walk, parent, e), with(rest, e->args[1]));
    } else {
        for (int i = 0; i < e->arity; i++)
            if (!leads_on(e->args[i]) && !expr_find(e->args[i], OP_NEXT).count && holds_choice(e->args[i]))
                rest = with(rest, e->args[i]);
        if (leads_on(e))
            add_split(walk, parent, e, rest);
        else
            add_steps(walk, parent, rest);
    }
}

static Expr *states_in_domain(const Stage *stage) {
    Expr *all = expr_number(1);
    vec_each (i, stage->states) {
        Var *state = stage->states.items[i].var;
        Exprs conditions = own_conditions(state);
        if (state->domain->kind == DOMAIN_FINITE) {
            /* Through max(), or the planner would take it for a member, which a point from a user may not be.
             */
            Expr *value = expr_binary(OP_MAX, state->expr, expr_number(-1e300));
            vec_push(&conditions, expr_binary(OP_LE, expr_number(0),
                                              expr_binary(OP_POSITION, state->domain->members->expr, value)));
        }
        if (state->domain->kind == DOMAIN_INTEGER)
            vec_push(&conditions, expr_binary(OP_EQ, state->expr, expr_unary(OP_FLOOR, state->expr)));
        Expr *missing = vars_contain(stage->era->idle, state) ? expr_binary(OP_NE, state->expr, state->expr)
                                                              : expr_number(0);
        vec_each (j, conditions)
            all = expr_binary(OP_AND, all, expr_binary(OP_OR, missing, conditions.items[j]));
    }
    return all;
}

static bool kernel_reads(const Kernel *kernel, const Var *var) {
    for (int i = 0; kernel && i < kernel->outputs.count; i++)
        if (expr_depends(kernel->outputs.items[i], var))
            return true;
    return false;
}

/* Whether anything that moves agents reads `var`, apart from the chances of `draw`. */
static bool is_read_elsewhere(const StagePlan *target, const Step *draw, const Var *var) {
    vec_each (i, target->steps) {
        const Step *step = target->steps.items[i];
        if (kernel_reads(step->count, var) ||
            (step != draw && kernel_reads(step->kernel[NEXT_SAME_ERA], var)))
            return true;
    }
    return false;
}

static bool is_markov_draw(const StagePlan *target, const Step *draw) {
    if (draw->kind != STEP_DRAW || draw->law != STANDARD_NONE || draw->same_for_all)
        return false;
    vec_each (i, target->slots) {
        const Slot *slot = &target->slots.items[i];
        bool conditions = i != draw->index && kernel_reads(draw->kernel[NEXT_SAME_ERA], slot->var);
        if (kernel_reads(draw->count, slot->var) ||
            (conditions && (slot->role != ROLE_ARRIVAL || is_read_elsewhere(target, draw, slot->var))))
            return false;
    }
    return true;
}

/* Only a stationary distribution gains from it. */
static void find_markov_step(StagePlan *target) {
    for (int s = 0; s < target->decision_step && !target->stage->era->length; s++) {
        const Step *draw = target->steps.items[s];
        if (!is_markov_draw(target, draw))
            continue;
        vec_each (i, target->stage->arrivals)
            target->slots.items[i].only_conditions =
                kernel_reads(draw->kernel[NEXT_SAME_ERA], target->slots.items[i].var);
        target->markov_step = s;
        return;
    }
}

/* Agents bunch at a cliff, and a lottery between the nodes on either side would push half of them over it. */
static void add_arrival_slot(Walk *walk, Var *field) {
    const int number = slot_of(walk, field, ROLE_ARRIVAL);
    Slot *slot = &walk->target->slots.items[number];
    Era *era = walk->stage->era;
    if (!slot->grid || field->domain->kind != DOMAIN_REAL)
        return;
    Axis axis = {field, slot->grid, true};
    NextKind kind = era_has_kind(era, NEXT_SAME_ERA) ? NEXT_SAME_ERA : NEXT_AFTER_ERA;
    add_jump_nodes(era, &axis, resolve_perches(walk->plan, walk->target->arrival, kind));
    slot->grid = axis.nodes;
}

void plan_forward(Plan *plan, StagePlan *target) {
    Stage *stage = target->stage;
    Walk walk = {plan, target, stage, true, {0}};
    vec_each (i, stage->arrivals)
        add_arrival_slot(&walk, stage->arrivals.items[i]);
    vec_each (i, stage->states)
        slot_of(&walk, stage->states.items[i].var, ROLE_STATE);
    vec_each (i, stage->controls)
        slot_of(&walk, stage->controls.items[i], ROLE_CONTROL);
    target->in_domain =
        make_one(&walk, "in_domain", "whether the states lie in their domains", states_in_domain(stage));
    make_single(&walk, target->value, "value", "the value at the decision perch", target->choice);
    if (target->arrival_table)
        make_single(&walk, target->bellman_residual, "residual",
                    "how far the table is from the Bellman equation", bellman_residual(plan, target));
    Expr *zero_scale = zero_scale_condition(plan, stage);
    if (zero_scale)
        target->has_zero_scale =
            make_one(&walk, "has_zero_scale", "whether a logit is a hard max", zero_scale);
    walk.reporting = false;
    target->lacks_probabilities = !implies_probabilities(stage, target->choice);
    if (target->lacks_probabilities)
        note_at(stage->bellman_pos,
                "this line gives a value but no probabilities of the branches, so no agents can move "
                "through it; write a max, a log-sum-exp or a weighted sum");
    add_steps(&walk, NULL, with((Exprs){0}, target->arrival_mover));
    find_markov_step(target);
}

StagePlan *plan_initial(Plan *plan) {
    const Model *model = plan->model;
    if (!model->initial.count && model->entrance->arrivals.count)
        return NULL;
    Stage *stage = NEW(Stage);
    Branch *branch = NEW(Branch);
    *stage = (Stage){.name = "initial",
                     .pos = model->entrance->pos,
                     .bellman_pos = model->entrance->pos,
                     .era = model->entrance->era};
    *branch = (Branch){.stage = stage, .fields = model->initial};
    int *sources = NEW_ARRAY(int, model->entrance->arrivals.count);
    vec_each (i, model->entrance->arrivals) {
        sources[i] = -1;
        vec_each (j, model->initial)
            sources[i] = model->initial.items[j].var == model->entrance->arrivals.items[i] ? j : sources[i];
    }
    branch->links[0] = branch->links[1] = (Link){model->entrance, sources, NULL};
    Exprs fields = {0};
    vec_each (i, model->initial)
        vec_push(&fields, model->initial.items[i].value);
    Expr *draws = expr_refer(OP_NEXT, branch, 0, fields.count, fields.items);
    for (Vars shocks = draws->free; shocks.count; shocks.count--) {
        Var *shock = shocks.items[shocks.count - 1];
        shock->stage = shock->stage ? shock->stage : stage;
        draws = expr_bind(OP_EXPECT, shock, 1, &draws);
    }
    StagePlan *target = NEW(StagePlan);
    target->stage = stage;
    add_steps(&(Walk){plan, target, stage, false, {0}}, NULL,
              with((Exprs){0}, expand_operators(plan, stage, draws)));
    return target;
}
