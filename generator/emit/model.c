/* Puts a model's C together: the part that solves, the part that moves agents, and the part that checks. */
#include "ddsl/hash.h"
#include "emit/descriptors.h"
#include "emit/emit.h"
#include "emit/functions.h"

#include <inttypes.h>

static void put_section(Writer *out, const char *title) {
    put_remark(out, format("==== %s ====", title));
    put_line(out, "%s", "");
}

static void put_introduction(Writer *out, const Model *model) {
    Strings lines = {0};
    vec_push(&lines, format("The model `%s`.%s%s", model->name, model->description ? " " : "",
                            model->description ? model->description : ""));
    vec_push(&lines, "");
    vec_push(&lines, "Each function below is a kernel: it computes one formula for a block of n points. "
                     "`now` is the period being "
                     "solved and `next` the one after it. The runtime calls the kernels to fill each "
                     "period's tables, last period first.");
    put_comment(out, lines);
    put_line(out, "%s", "");
}

/* Returns the era's initialiser. */
static const char *put_era(Writer *out, Layout *layout, const EraPlan *era) {
    put_section(out, format("Solving `%s`", era->era->name));
    const char *calibrate = put_calibration(out, layout, era);
    for (int i = 0; i < era->solving_kernels; i++)
        put_kernel(out, layout, era->kernels.items[i], true);
    Strings tables = {0};
    vec_each (i, era->tables)
        vec_push(&tables, format("&%s", put_table_plan(out, layout, era->tables.items[i])));
    const char *order = tables.count ? claim_global(layout, era->era, "solve_order") : "NULL";
    if (tables.count) {
        put_list(out, format("static const ddsl_table_plan *const %s[] = {", order), tables, "};");
        put_line(out, "%s", "");
    }
    put_section(out, format("Moving agents through `%s`", era->era->name));
    for (int i = era->solving_kernels; i < era->first_checking_kernel; i++)
        put_kernel(out, layout, era->kernels.items[i], false);
    const char *stages = put_stages(out, layout, "stages", era->stages.count, era->stages.items);
    return format("{%s, sizeof(struct %s), %s, %d, %s, %d, %s}", c_string(era->era->name),
                  name_in_c(layout, era->era), calibrate, tables.count, order, era->stages.count, stages);
}

static const char *put_era_checks(Writer *out, Layout *layout, const EraPlan *era) {
    put_section(out, format("Checking the solution of `%s`", era->era->name));
    for (int i = era->first_checking_kernel; i < era->kernels.count; i++)
        put_kernel(out, layout, era->kernels.items[i], false);
    return put_checks(out, layout, era);
}

const char *emit_model(const Plan *plan, const char *symbol) {
    const Model *model = plan->model;
    Layout layout = layout_of(plan);
    Writer out = {0};
    put_introduction(&out, model);
    vec_each (i, plan->eras)
        put_period_struct(&out, &layout, plan->eras.items[i]);
    Strings eras = {0};
    vec_each (i, plan->eras)
        vec_push(&eras, put_era(&out, &layout, plan->eras.items[i]));
    const char *initial = plan->initial ? put_stages(&out, &layout, "initial", 1, &plan->initial) : "NULL";
    Strings checks = {0};
    vec_each (i, plan->eras)
        vec_push(&checks, put_era_checks(&out, &layout, plan->eras.items[i]));
    Strings labels = {0};
    vec_each (i, model->labels)
        vec_push(&labels, c_string(model->labels.items[i]));
    uint64_t hash = ddsl_hash(DDSL_EMPTY_HASH, out.text.chars, out.text.length);
    put_line(&out, "const ddsl_model %s = {", symbol);
    put_line(&out, ".name = %s,", c_string(model->name));
    put_line(&out, ".description = %s,", c_string(model->description ? model->description : ""));
    /* Each release writes other code for the same model, so its number leads the hash. */
    put_line(&out, ".hash = \"02%016" PRIx64 "\",", hash);
    put_line(&out, ".era_count = %d,", eras.count);
    put_list(&out, ".eras = (const ddsl_era[]){", eras, "},");
    put_line(&out, ".label_count = %d,", labels.count);
    put_line(&out, ".labels = %s,", c_array("const char *const", labels));
    put_line(&out, ".policies_need_values = %s,", plan->policies_need_values ? "true" : "false");
    put_line(&out, ".initial = %s,", initial);
    put_line(&out, ".entrance = %d,", stage_number(model->entrance));
    put_list(&out, ".checks = (const ddsl_era_checks[]){", checks, "},");
    put_line(&out, "};");
    return text_string(&out.text);
}
