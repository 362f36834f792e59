/* The constant data by which a solve checks itself. */
#include "plan/checks.h"

#include "emit/descriptors.h"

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
    put_line(out, ".where = %s,", c_place(check->stage->bellman_pos));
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
