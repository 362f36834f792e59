/* The kernels of the forward pass. A stage's Bellman equations are read from the outside in, as a tree of
 * steps: an expectation is a draw, a maximum is a choice, a sum over branches is a split, and V[>] is an
 * exit. `eval`, `simulate` and `distribution` all run that tree. */
#include "plan/kernels/kernels.h"

#include <math.h>

typedef struct {
    Plan *plan;
    StagePlan *target;
    Stage *stage;
    bool reporting; /* its kernels serve reports, and move no agents */
    /* The slots that stand for a quadrature node, so that the law itself can be drawn in its place. */
    Assignments nodes;
} Builder;

static int slot_of(Builder *builder, Var *var, ddsl_role role) {
    vec_each (i, builder->target->slots)
        if (builder->target->slots.items[i].var == var)
            return i;
    Slot slot = {.var = var, .role = role, .idle = vars_contain(builder->stage->era->idle, var)};
    bool finite = var->domain && var->domain->kind == DOMAIN_FINITE;
    if (finite || ((role == DDSL_ARRIVAL || role == DDSL_STATE) && !slot.idle)) {
        slot.grid = axis_for(builder->plan, var, GRID_FORWARD).nodes;
        slot.grid_name = grid_name_of(var);
    }
    vec_push(&builder->target->slots, slot);
    return builder->target->slots.count - 1;
}

static ddsl_role role_of(const Var *var) {
    return var->kind == VAR_CONTROL ? DDSL_CONTROL : var->kind == VAR_SHOCK ? DDSL_SHOCK : DDSL_STATE;
}

/* One kernel for each kind of period. `outputs` may still hold maxima and perches. */
static void make_kernels(Builder *builder, Kernel **kernels, const char *suffix, const char *purpose,
                         const char *const *names, Exprs outputs, NextKind only_kind) {
    Vars slots = {0};
    vec_each (i, builder->target->slots)
        vec_push(&slots, builder->target->slots.items[i].var);
    const Era *era = builder->stage->era;
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        if (!agents_meet(era, kind) || (only_kind != NEXT_KINDS && kind != only_kind))
            continue;
        Kernel *kernel = kernel_new(builder->stage,
                                    name_for_kind(era, format("%s_%s", builder->stage->name, suffix), kind),
                                    purpose, (Vars){0}, slots);
        kernel->rarely_run = builder->reporting;
        vec_each (i, outputs) {
            Expr *output = run_passes(&(Unit){UNIT_POINT, builder->plan, kernel->name, .next = kind},
                                      solve_maxima(builder->plan, builder->stage, outputs.items[i], true));
            vec_each (j, builder->nodes)
                output =
                    expr_replace(output, builder->nodes.items[j].value, builder->nodes.items[j].var->expr);
            kernel_output(kernel, names[i], output);
        }
        kernels[kind] = kernel_finish(builder->plan, kernel);
    }
}

static void make_kernels_of(Builder *builder, Kernel **kernels, const char *suffix, const char *purpose,
                            Expr *output) {
    make_kernels(builder, kernels, suffix, purpose, &suffix, (Exprs){&output, 1, 1}, NEXT_KINDS);
}

/* For an output that does not depend on the next period. */
static Kernel *make_kernel(Builder *builder, const char *suffix, const char *purpose, Expr *output) {
    Kernel *kernels[NEXT_KINDS] = {0};
    make_kernels_of(builder, kernels, suffix, purpose, output);
    return kernels[0] ? kernels[0] : kernels[1];
}

static Step *add_step(Builder *builder, Step *parent, ddsl_step_kind kind) {
    Step *step = NEW(Step);
    *step = (Step){.kind = kind, .index = -1, .control = -1, .node = -1};
    if (parent)
        vec_push(&parent->children, builder->target->steps.count);
    vec_push(&builder->target->steps, step);
    return step;
}

static Step *add_assignments(Builder *builder, Step *parent, const char *suffix, const char *purpose,
                             Assignments values) {
    Step *step = add_step(builder, parent, DDSL_STEP_SET);
    Strings names = {0};
    Exprs outputs = {0};
    vec_each (i, values) {
        vec_push(&step->targets, slot_of(builder, values.items[i].var, role_of(values.items[i].var)));
        vec_push(&names, values.items[i].var->name);
        vec_push(&outputs, values.items[i].value);
    }
    make_kernels(builder, step->kernel, suffix, purpose, names.items, outputs, NEXT_KINDS);
    return step;
}

static void add_standard_nodes(Builder *builder, Step *step, const Loop *loop) {
    step->law = loop->law;
    step->rule = loop->gauss_rule ? loop->gauss_rule : loop->rule;
    if (loop->gauss_rule)
        vec_push(&builder->target->method,
                 format("the mean over %s takes %d close nodes, because it decides a hard choice", loop->name,
                        loop->rule->rows));
    step->node_count = loop->node_count;
    for (int column = 1; column <= loop->node_count; column++) {
        Var *node = var_new(VAR_FIELD, format("%s_node", loop->name), loop->index->pos);
        step->node = slot_of(builder, node, DDSL_INTERNAL) - column + 1;
        vec_push(&builder->nodes, (Assignment){node, expr_ternary(OP_AT, loop->rule->expr, loop->index->expr,
                                                                  expr_number(column))});
    }
}

static Expr *probability_of_index(Builder *builder, const Loop *loop, Expr *sum) {
    /* A shock's probability is the first factor of its term, with the values of outer loops substituted. */
    if (loop->kind == LOOP_SHOCK)
        return sum->args[1]->op == OP_WEIGH ? sum->args[1]->args[0] : loop->weight;
    Expr *weight = total_weight(builder->plan, builder->stage, sum->args[1]);
    Var *other = loop_new(LOOP_OPTIONS, "rival", builder->stage, sum->args[0])->index;
    return expr_div(weight,
                    expr_bind(OP_SUM, other, 2,
                              (Expr *[]){sum->args[0], expr_substitute(weight, sum->var, other->expr)}));
}

/* Marks each draw with the hard choices that the shocks made from its node decide. A vector law has several
 * draws and several shocks. */
static void note_what_draws_decide(Builder *builder, Assignments shocks) {
    vec_each (i, shocks)
        vec_each (j, builder->target->steps) {
            Step *step = builder->target->steps.items[j];
            if (!step->law ||
                !expr_depends(shocks.items[i].value, builder->target->slots.items[step->index].var))
                continue;
            ddsl_decides decides = what_it_decides(builder->plan, shocks.items[i].var);
            step->decides = decides > step->decides ? decides : step->decides;
        }
}

/* `e` in the Gauss rule, from which agents draw when they are told to draw from nodes. */
static Expr *in_rule_of_draws(const Loop *loop, Expr *e) {
    return loop->gauss_rule ? expr_replace(e, loop->rule->expr, loop->gauss_rule->expr) : e;
}

static Step *add_loop(Builder *builder, Step *parent, Expr *e) {
    const Loop *loop = e->var->loop;
    const char *name = loop->name;
    Step *step = add_step(builder, parent, e->op == OP_SUM ? DDSL_STEP_DRAW : DDSL_STEP_CHOOSE);
    step->index = slot_of(builder, e->var, DDSL_INTERNAL);
    step->count = make_kernel(builder, format("%s_count", name), format("how many values %s has", name),
                              in_rule_of_draws(loop, e->args[0]));
    if (loop->kind == LOOP_OPTIONS && loop->values.items[0].var->domain->kind == DOMAIN_FINITE)
        step->control = slot_of(builder, loop->values.items[0].var, DDSL_CONTROL);
    if (e->op == OP_LARGEST) {
        make_kernels(builder, step->kernel, format("%s_options", name), format("the value of each %s", name),
                     (const char *[]){"value", "scale"}, (Exprs){e->args + 1, 2, 2}, NEXT_KINDS);
    } else {
        Expr *weight = in_rule_of_draws(loop, probability_of_index(builder, loop, e));
        step->same_for_all = !vars_without(expr_add(weight, e->args[0])->free, e->var->expr->free).count;
        make_kernels_of(builder, step->kernel, format("%s_probability", name),
                        format("the probability of each %s", name), weight);
    }
    if (loop->rule) {
        add_standard_nodes(builder, step, loop);
        note_what_draws_decide(builder, loop->values);
    }
    if (!loop->values.count)
        return step;
    return add_assignments(builder, step, format("%s_value", name),
                           format("what a draw or choice of %s is", name), loop->values);
}

/* Interpolation may leave a poststate a rounding error outside its domain. */
static Expr *within_domain(const Builder *builder, Expr *value, const Domain *domain) {
    bool interpolated = builder->stage->controls.count > 0;
    if (!interpolated || domain->kind != DOMAIN_REAL || value->op == OP_VAR || domain->lo->free.count ||
        domain->hi->free.count)
        return value;
    return expr_clamp(zero_within_rounding(value), domain->lo, domain->hi);
}

static void add_exit(Builder *builder, Step *parent, const Expr *perch) {
    Step *step = add_step(builder, parent, DDSL_STEP_EXIT);
    step->branch = perch ? perch->ref : NULL;
    for (NextKind kind = 0; perch && kind < NEXT_KINDS; kind++) {
        const Link *link = &step->branch->links[kind];
        Strings names = {0};
        Exprs outputs = {0};
        for (int i = 0; link->target && i < link->target->arrivals.count; i++) {
            int source = link->sources[i];
            vec_push(&names, link->target->arrivals.items[i]->name);
            vec_push(&outputs, source < 0 ? expr_number(NAN)
                                          : within_domain(builder, perch->args[source],
                                                          step->branch->fields.items[source].var->domain));
        }
        if (outputs.count)
            make_kernels(builder, step->kernel, step->branch->label ? step->branch->label : "exit",
                         format("the fields that go on to %s", link->target->name), names.items, outputs,
                         kind);
    }
}

static bool holds_choice(Expr *e) {
    return expr_find(e, OP_MAXIMISE).count || expr_find(e, OP_LARGEST).count;
}

static void add_steps(Builder *builder, Step *parent, Exprs pending);

static Exprs pushed(Exprs pending, Expr *e) {
    pending.capacity = pending.count;
    vec_push(&pending, e);
    return pending;
}

static void add_decision(Builder *builder, Step *parent, const Expr *decision) {
    Assignments states = {0};
    vec_each (i, builder->stage->states)
        vec_push(&states, (Assignment){builder->stage->states.items[i].var, decision->args[i]});
    if (states.count)
        parent = add_assignments(builder, parent, "arrive", "the decision states", states);
    builder->target->decision_step = builder->target->steps.count;
    add_steps(builder, parent, pushed((Exprs){0}, builder->target->choice));
}

/* Sets the optimal controls, and continues with `whole`, in which `maximum` is replaced by its body. */
static void add_maximum(Builder *builder, Step *parent, Expr *maximum, Expr *whole, Exprs pending) {
    const Solution *solution = solution_of(builder->plan, builder->stage, maximum);
    Step *step = add_assignments(builder, parent, "policy", "the optimal controls", solution->controls);
    Expr *body = maximum;
    while (body->op == OP_MAXIMISE)
        body = body->args[0];
    Builder for_reports = *builder;
    for_reports.reporting = true;
    make_kernels_of(&for_reports, step->euler_error, "euler_error",
                    "how far the controls are from their first-order conditions",
                    euler_error(builder->stage, solve_maxima(builder->plan, builder->stage, body, false),
                                solution->controls));
    add_steps(builder, step, pushed(pending, expr_replace(whole, maximum, body)));
}

static bool has_one_perch(Expr *e) {
    return expr_find(e, OP_NEXT).count + expr_find(e, OP_DECISION).count == 1 && !holds_choice(e);
}

static void add_split(Builder *builder, Step *parent, Expr *e, Exprs pending) {
    Exprs probabilities = {0};
    Exprs routes = routes_of(e, &probabilities);
    bool arrival = expr_find(e, OP_DECISION).count;
    if (routes.count == 1 || arrival || has_one_perch(e)) {
        int first = 0;
        while (!leads_on(routes.items[first]))
            first++;
        add_steps(builder, parent, pushed(pending, routes.items[first]));
        return;
    }
    Expr *loop = loop_in_difference(e);
    if (loop && loop->op == OP_MAXIMISE) {
        add_maximum(builder, parent, loop, e, pending);
        return;
    }
    if (loop) {
        Expr *term = is_shock_mean(loop) ? loop->args[1]->args[1] : loop->args[1];
        add_steps(builder, add_loop(builder, parent, loop), pushed(pending, expr_replace(e, loop, term)));
        return;
    }
    probabilities = (Exprs){0};
    routes = split_of(builder->plan, builder->stage, e, &probabilities);
    Step *step = add_step(builder, parent, DDSL_STEP_SPLIT);
    const char **names = NEW_ARRAY(const char *, routes.count);
    vec_each (i, routes)
        names[i] = "weight";
    make_kernels(builder, step->kernel, "split", "the weight of each route", names, probabilities,
                 NEXT_KINDS);
    vec_each (i, routes)
        add_steps(builder, step, pushed(pending, routes.items[i]));
}

/* `pending` is a stack of parts of the Bellman equation. A choice that leads to no perch is made before the
 * part that leads to one. */
static void add_steps(Builder *builder, Step *parent, Exprs pending) {
    if (!pending.count) {
        add_exit(builder, parent, NULL);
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
        add_steps(builder, parent, rest);
    } else if (e->op == OP_NEXT) {
        add_exit(builder, parent, e);
    } else if (e->op == OP_DECISION) {
        add_decision(builder, parent, e);
    } else if (e->op == OP_MAXIMISE) {
        add_maximum(builder, parent, e, e, rest);
    } else if (e->op == OP_SUM || e->op == OP_LARGEST) {
        add_steps(builder, add_loop(builder, parent, e), pushed(rest, e->args[1]));
    } else {
        for (int i = 0; i < e->arity; i++)
            if (!leads_on(e->args[i]) && !expr_find(e->args[i], OP_NEXT).count && holds_choice(e->args[i]))
                rest = pushed(rest, e->args[i]);
        if (leads_on(e))
            add_split(builder, parent, e, rest);
        else
            add_steps(builder, parent, rest);
    }
}

/* Tests the points that a user gives. Every other kernel takes a finite state to be a member of its set. */
static Expr *states_in_domain(const Stage *stage) {
    Expr *all = expr_number(1);
    vec_each (i, stage->states) {
        Var *state = stage->states.items[i].var;
        Exprs conditions = own_conditions(state);
        if (state->domain->kind == DOMAIN_FINITE)
            vec_push(&conditions,
                     expr_binary(OP_NE, expr_binary(OP_POSITION, state->domain->members->expr, state->expr),
                                 expr_number(-1)));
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

/* Whether anything that moves agents reads `var`, apart from the probabilities of `draw`. */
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
    if (draw->kind != DDSL_STEP_DRAW || draw->law != DDSL_NO_LAW || draw->same_for_all)
        return false;
    vec_each (i, target->slots) {
        const Slot *slot = &target->slots.items[i];
        bool conditions = i != draw->index && kernel_reads(draw->kernel[NEXT_SAME_ERA], slot->var);
        if (kernel_reads(draw->count, slot->var) ||
            (conditions && (slot->role != DDSL_ARRIVAL || is_read_elsewhere(target, draw, slot->var))))
            return false;
    }
    return true;
}

/* Finds a draw whose probabilities alone read some arrival fields. The stationary distribution's transition
 * then factors into that Markov matrix and the rest. */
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

/* The grid gets nodes at the jumps of V[<]. Agents bunch at such a threshold, and a lottery between the nodes
 * on either side would push half of them over it. */
static void add_arrival_slot(Builder *builder, Var *field) {
    const int number = slot_of(builder, field, DDSL_ARRIVAL);
    Slot *slot = &builder->target->slots.items[number];
    Era *era = builder->stage->era;
    if (!slot->grid || field->domain->kind != DOMAIN_REAL)
        return;
    Axis axis = {field, slot->grid, true};
    add_jump_nodes(era, &axis, inline_perches(builder->plan, builder->target->arrival, usual_kind(era)));
    slot->grid = axis.nodes;
}

void plan_forward(Plan *plan, StagePlan *target) {
    Stage *stage = target->stage;
    Builder builder = {plan, target, stage, true, {0}};
    vec_each (i, stage->arrivals)
        add_arrival_slot(&builder, stage->arrivals.items[i]);
    vec_each (i, stage->states)
        slot_of(&builder, stage->states.items[i].var, DDSL_STATE);
    vec_each (i, stage->controls)
        slot_of(&builder, stage->controls.items[i], DDSL_CONTROL);
    target->in_domain = make_kernel(&builder, "in_domain", "whether the states lie in their domains",
                                    states_in_domain(stage));
    make_kernels_of(&builder, target->value, "value", "the value at the decision perch", target->choice);
    if (target->arrival_table)
        make_kernels_of(&builder, target->bellman_residual, "residual",
                        "how far the table is from the Bellman equation", bellman_residual(target));
    Expr *zero_scale = zero_scale_condition(plan, stage);
    if (zero_scale)
        target->has_zero_scale =
            make_kernel(&builder, "has_zero_scale", "whether a logit is a hard max", zero_scale);
    builder.reporting = false;
    target->lacks_probabilities = !implies_probabilities(stage, target->choice);
    if (target->lacks_probabilities)
        note_at(stage->bellman_pos,
                "this line gives a value but no probabilities of the branches, so no agents can move "
                "through it; write a max, a log-sum-exp or a weighted sum");
    add_steps(&builder, NULL, pushed((Exprs){0}, target->arrival_mover));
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
    add_steps(&(Builder){plan, target, stage, false, {0}}, NULL,
              pushed((Exprs){0}, expand_operators(plan, stage, draws)));
    return target;
}
