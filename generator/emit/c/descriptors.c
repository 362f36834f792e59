/* The constant data that tells the runtime about tables, stages and checks. */
#include "emit/c/c.h"

#define ENUM_NAME(constant) [constant] = #constant

static void add_kernel(Strings *fields, const Layout *layout, const char *field, const Kernel *kernel) {
    if (kernel)
        vec_push(fields, format(".%s = %s", field, name_in_c(layout, kernel)));
}

static void add_kernels(Strings *fields, const Layout *layout, const char *field, Kernel *const *pair) {
    if (pair[0] || pair[1])
        vec_push(fields,
                 format(".%s = {%s, %s}", field, name_in_c(layout, pair[0]), name_in_c(layout, pair[1])));
}

static void add_flag(Strings *fields, const char *field, bool set) {
    if (set)
        vec_push(fields, format(".%s = true", field));
}

static void add_egm_fields(Strings *fields, const Layout *layout, const EgmPlan *egm) {
    add_kernels(fields, layout, "egm.step", egm->step);
    add_kernels(fields, layout, "egm.step_on_grid", egm->step_on_grid);
    add_kernels(fields, layout, "egm.policy_step", egm->policy_step);
    add_kernel(fields, layout, "egm.spending", egm->spending_kernel);
    add_kernel(fields, layout, "egm.outcome", egm->outcome_kernel);
    add_kernel(fields, layout, "egm.margin", egm->margin_kernel);
    add_kernel(fields, layout, "egm.unbounded", egm->unbounded_kernel);
    add_kernel(fields, layout, "egm.limits", egm->limits_kernel);
    vec_push(fields, format(".egm.kink_count = %d", egm->kinks.count));
    add_flag(fields, "egm.closed_inverse", egm->inverse);
    add_flag(fields, "egm.linear_spending", egm->linear_spending);
    add_flag(fields, "egm.outlined", egm->has_value_bounds);
}

static void add_search_fields(Strings *fields, const Layout *layout, const SearchPlan *search) {
    vec_push(fields, format(".search.control_count = %d", search->fractions.count));
    add_kernels(fields, layout, "search.objective", search->objective);
    add_kernels(fields, layout, "search.gradient", search->gradient);
    add_kernels(fields, layout, "search.at_node", search->node_kernel);
    add_kernels(fields, layout, "search.margin", search->margin_kernel);
    if (search->margin)
        vec_push(fields, format(".search.margin_controls = %d", search->margin_controls));
    if (search->control_nodes)
        vec_push(fields, format(".search.control_nodes = %s", offset_in_c(layout, search->control_nodes)));
    vec_push(fields, format(".search.scan_count = %s", offset_in_c(layout, search->scan_count)));
}

static const char *bellman_text(const Stage *stage) {
    const char *text = "V";
    vec_each (i, stage->equations)
        if (stage->equations.items[i].block == BLOCK_BELLMAN)
            text = stage->equations.items[i].text;
    return text;
}

static void put_fields(Writer *out, Strings fields) {
    vec_each (i, fields)
        put_line(out, "%s,", fields.items[i]);
}

const char *put_table_plan(Writer *out, Layout *layout, const Table *table) {
    static const char *const kinds[] = {[TABLE_VALUE] = "DDSL_VALUE_TABLE",
                                        [TABLE_SEARCH] = "DDSL_SEARCH_TABLE",
                                        [TABLE_EGM] = "DDSL_EGM_TABLE"};
    const char *name = claim_global(layout, table->stage->era, format("%s_plan", table->name));
    put_line(out, "static const ddsl_table_plan %s = {", name);
    put_line(out, ".kind = %s,", kinds[table->kind]);
    put_line(out, ".stage = %s,", c_string(table->stage->name));
    put_line(out, ".where = %s,", c_place(layout, table->stage->bellman_pos));
    put_line(out, ".equation = %s,", c_string(bellman_text(table->stage)));
    put_line(out, ".table = %s,", offset_in_c(layout, table));
    put_line(out, ".axis_count = %d,", table->axes.count);
    Strings axes = {0};
    vec_each (i, table->axes) {
        const Var *nodes = table->axes.items[i].nodes;
        vec_push(&axes, format("{%s, %s, %s}", c_string(table->axes.items[i].var->name),
                               offset_in_c(layout, nodes->original ? nodes->original : nodes),
                               nodes->original ? "true" : "false"));
    }
    if (axes.count)
        put_list(out, ".axes = (const ddsl_axis[]){", axes, "},");
    Strings fields = {0};
    add_flag(&fields, "smooth", table_is_smooth(table));
    add_flag(&fields, "helper", table->is_intermediate);
    add_kernels(&fields, layout, "fill", table->fill);
    add_kernels(&fields, layout, "fill_between", table->fill_between);
    add_kernels(&fields, layout, "fill_slopes", table->fill_slopes);
    if (table->kind == TABLE_EGM)
        add_egm_fields(&fields, layout, &table->egm);
    if (table->kind == TABLE_SEARCH)
        add_search_fields(&fields, layout, &table->search);
    put_fields(out, fields);
    put_line(out, "};");
    put_line(out, "%s", "");
    return name;
}

static void put_slot(Writer *out, const Layout *layout, const Slot *slot) {
    static const char *const roles[] = {ENUM_NAME(DDSL_ARRIVAL), ENUM_NAME(DDSL_STATE),
                                        ENUM_NAME(DDSL_CONTROL), ENUM_NAME(DDSL_SHOCK),
                                        ENUM_NAME(DDSL_INTERNAL)};
    const Domain *domain = slot->var->domain;
    Strings fields = {0};
    vec_push(&fields, format(".name = %s", c_string(slot->var->name)));
    vec_push(&fields, format(".role = %s", roles[slot->role]));
    add_flag(&fields, "finite", domain && domain->kind == DOMAIN_FINITE);
    add_flag(&fields, "integer", domain && domain->kind == DOMAIN_INTEGER);
    add_flag(&fields, "labelled", domain && domain->labelled);
    add_flag(&fields, "idle", slot->idle);
    add_flag(&fields, "only_conditions", slot->only_conditions);
    vec_push(&fields, format(".grid = %s", offset_in_c(layout, slot->grid)));
    if (slot->grid_name)
        vec_push(&fields, format(".grid_name = %s", c_string(slot->grid_name)));
    put_list(out, "{", fields, "},");
}

static const char *c_numbers(Numbers numbers) {
    Strings items = {0};
    vec_each (i, numbers)
        vec_push(&items, format("%d", numbers.items[i]));
    return c_array("const int", items);
}

static void add_exit_fields(Strings *fields, const Branch *branch) {
    int number = -1;
    for (int i = 0; branch && branch->label && i < branch->stage->branches.count; i++)
        number = branch->stage->branches.items[i] == branch ? i : number;
    vec_push(fields, format(".branch = %d", number));
    add_flag(fields, "leaves_period", branch && branch->leaves_period);
    vec_push(fields, format(".target = {%d, %d}", stage_number(branch ? branch->links[0].target : NULL),
                            stage_number(branch ? branch->links[1].target : NULL)));
}

static void add_loop_fields(Strings *fields, const Layout *layout, const Step *step) {
    add_kernel(fields, layout, "count", step->count);
    vec_push(fields, format(".index = %d", step->index));
    vec_push(fields, format(".control = %d", step->control));
    add_flag(fields, "same_for_all", step->same_for_all);
    if (!step->law)
        return;
    vec_push(fields, format(".law = %s", step->law == DDSL_STANDARD_NORMAL ? "DDSL_STANDARD_NORMAL"
                                                                           : "DDSL_STANDARD_UNIFORM"));
    vec_push(fields, format(".node = %d, .node_count = %d", step->node, step->node_count));
    vec_push(fields, format(".rule = %s", offset_in_c(layout, step->rule)));
    if (step->decides)
        vec_push(fields, format(".decides = DDSL_DECIDES_%s",
                                step->decides == DDSL_DECIDES_ALWAYS ? "ALWAYS" : "AT_ZERO_SCALE"));
}

static void put_step(Writer *out, const Layout *layout, const Step *step) {
    static const char *const kinds[] = {ENUM_NAME(DDSL_STEP_SET), ENUM_NAME(DDSL_STEP_DRAW),
                                        ENUM_NAME(DDSL_STEP_CHOOSE), ENUM_NAME(DDSL_STEP_SPLIT),
                                        ENUM_NAME(DDSL_STEP_EXIT)};
    Strings fields = {0};
    vec_push(&fields, format(".kind = %s", kinds[step->kind]));
    add_kernels(&fields, layout, "kernel", step->kernel);
    add_kernels(&fields, layout, "euler_error", step->euler_error);
    if (step->targets.count)
        vec_push(&fields,
                 format(".target_count = %d, .targets = %s", step->targets.count, c_numbers(step->targets)));
    if (step->kind == DDSL_STEP_DRAW || step->kind == DDSL_STEP_CHOOSE)
        add_loop_fields(&fields, layout, step);
    if (step->kind == DDSL_STEP_EXIT)
        add_exit_fields(&fields, step->branch);
    else
        vec_push(&fields, format(".child_count = %d, .children = %s", step->children.count,
                                 c_numbers(step->children)));
    put_list(out, "{", fields, "},");
}

static void put_stage(Writer *out, const Layout *layout, const StagePlan *plan) {
    const Stage *stage = plan->stage;
    Strings labels = {0};
    vec_each (i, stage->branches)
        if (stage->branches.items[i]->label)
            vec_push(&labels, c_string(stage->branches.items[i]->label));
    put_line(out, "{");
    put_line(out, ".name = %s,", c_string(stage->name));
    put_line(out, ".where = %s,", c_place(layout, stage->bellman_pos));
    put_line(out, ".equation = %s,", c_string(bellman_text(stage)));
    put_line(out, ".slot_count = %d, .arrival_count = %d, .state_count = %d,", plan->slots.count,
             stage->arrivals.count, stage->states.count);
    if (plan->slots.count) {
        put_line(out, ".slots = (const ddsl_slot[]){");
        vec_each (i, plan->slots)
            put_slot(out, layout, &plan->slots.items[i]);
        put_line(out, "},");
    }
    if (labels.count)
        put_list(out, format(".branch_count = %d, .branch_labels = (const char *const[]){", labels.count),
                 labels, "},");
    if (stage->selector)
        put_line(out, ".selector = %s,", c_string(stage->selector->name));
    put_line(out, ".step_count = %d, .decision = %d,", plan->steps.count, plan->decision_step);
    if (plan->lacks_probabilities)
        put_line(out, ".lacks_probabilities = true,");
    if (plan->markov_step)
        put_line(out, ".markov_step = %d,", plan->markov_step);
    put_line(out, ".steps = (const ddsl_step[]){");
    vec_each (i, plan->steps)
        put_step(out, layout, plan->steps.items[i]);
    put_line(out, "},");
    Strings fields = {0};
    add_kernel(&fields, layout, "in_domain", plan->in_domain);
    add_kernels(&fields, layout, "value", plan->value);
    add_kernels(&fields, layout, "bellman_residual", plan->bellman_residual);
    add_kernel(&fields, layout, "has_zero_scale", plan->has_zero_scale);
    put_fields(out, fields);
    put_line(out, "},");
}

const char *put_stages(Writer *out, Layout *layout, const char *name, int count, StagePlan *const *stages) {
    name = claim_global(layout, stages[0]->stage->era, name);
    put_line(out, "static const ddsl_stage %s[] = {", name);
    for (int i = 0; i < count; i++)
        put_stage(out, layout, stages[i]);
    put_line(out, "};");
    put_line(out, "%s", "");
    return name;
}

static void put_variables(Writer *out, const Layout *layout, const char *field, CheckedVariables variables) {
    Strings items = {0};
    vec_each (i, variables) {
        const CheckedVariable *own = &variables.items[i];
        vec_push(&items, format("{%s, %s, %s, %s, %s}", c_string(own->axis.var->name),
                                c_string(own->grid_name), offset_in_c(layout, own->axis.nodes),
                                own->axis.real ? "true" : "false", own->is_axis ? "true" : "false"));
    }
    if (items.count)
        put_list(out,
                 format(".%s_count = %d, .%ss = (const ddsl_checked_variable[]){", field, items.count, field),
                 items, "},");
}

static const char *c_pair(const Layout *layout, Kernel *const *pair) {
    return format("{%s, %s}", name_in_c(layout, pair[0]), name_in_c(layout, pair[1]));
}

static void put_check(Writer *out, const Layout *layout, const ValueCheck *check) {
    put_line(out, "{");
    put_line(out, ".stage = %s,", c_string(check->stage->name));
    put_line(out, ".where = %s,", c_place(layout, check->stage->bellman_pos));
    put_line(out, ".equation = %s,", c_string(bellman_text(check->stage)));
    if (check->settings.count)
        put_line(out, ".settings = %s,", c_string(join(check->settings, " or ")));
    put_variables(out, layout, "state", check->states);
    put_variables(out, layout, "field", check->fields);
    put_line(out, ".control_count = %d, .reads = %s,", check->controls.count, c_number(check->reads));
    put_line(out, ".stored = %s,", c_pair(layout, check->stored));
    put_line(out, ".policy = %s,", c_pair(layout, check->policy));
    put_line(out, ".written = %s,", c_pair(layout, check->written));
    put_line(out, "},");
}

const char *put_checks(Writer *out, Layout *layout, const EraPlan *era) {
    const char *name = era->checks.count ? claim_global(layout, era->era, "checks") : "NULL";
    if (era->checks.count) {
        put_line(out, "static const ddsl_check %s[] = {", name);
        vec_each (i, era->checks)
            put_check(out, layout, era->checks.items[i]);
        put_line(out, "};");
        put_line(out, "%s", "");
    }
    return format("{%d, %s, %s}", era->checks.count, name, c_pair(layout, era->bounds));
}
