/* The planner's driver. It solves each stage, last first, and then makes the kernels of the backward pass, of
 * the forward pass, and of the check. */
#include "plan/kernels/kernels.h"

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

static void plan_stage(Plan *plan, StagePlan *target) {
    const Stage *stage = target->stage;
    vec_each (i, stage->branches)
        vec_each (k, stage->branches.items[i]->fields) {
            Assignment field = stage->branches.items[i]->fields.items[k];
            expr_suggest_name(field.value, field.var->name);
        }
    const Expr *solved = run_passes(&(Unit){UNIT_STAGE, plan, stage->name, .stage = target},
                                    expr_binary(OP_LIST, stage->decision_value, stage->arrival_value));
    target->decision = solved->args[0];
    target->arrival = solved->args[1];
}

Plan *plan_model(Model *model, PassOptions options) {
    Plan *plan = NEW(Plan);
    int errors = error_count();
    plan->model = model;
    plan->options = options;
    find_quantities(plan);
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
