#include "emit/layout.h"

const char *name_in_c(const Layout *layout, const void *thing) {
    return thing ? map_get(&layout->names, thing) : "NULL";
}

const char *claim_global(Layout *layout, const Era *era, const char *name) {
    return claim_identifier(&layout->globals, format("%s_%s", name_in_c(layout, era), name));
}

const char *offset_in_c(const Layout *layout, const void *member) {
    if (!member)
        return "-1";
    return format("offsetof(struct %s, %s)", name_in_c(layout, map_get(&layout->eras, member)),
                  name_in_c(layout, member));
}

bool holds_array(const Var *parameter) {
    Recipe recipe = parameter->parameter->recipe;
    return recipe != RECIPE_NUMBER && recipe != RECIPE_TIME;
}

static void add_member(Layout *layout, Identifiers *members, Era *era, const void *member, const char *name) {
    map_put(&layout->names, member, (void *)claim_identifier(members, name));
    map_put(&layout->eras, member, era);
}

Layout layout_of(const Plan *plan) {
    Layout layout = {.plan = plan};
    vec_each (e, plan->eras) {
        const EraPlan *era = plan->eras.items[e];
        Identifiers members = {0};
        /* No struct of the runtime or of the C library ends in `_`, and none of their names holds `__`. */
        map_put(&layout.names, era->era,
                (void *)claim_identifier(&layout.globals, format("%s_", era->era->name)));
        vec_each (i, era->era->parameters) {
            const Parameter *parameter = era->era->parameters.items[i];
            bool scoped = parameter->scope && parameter->recipe != RECIPE_CALL;
            add_member(&layout, &members, era->era, parameter->var,
                       scoped ? format("%s_%s", parameter->scope, parameter->var->name)
                              : parameter->var->name);
        }
        vec_each (i, era->tables)
            add_member(&layout, &members, era->era, era->tables.items[i], era->tables.items[i]->name);
        vec_each (i, era->kernels)
            map_put(&layout.names, era->kernels.items[i],
                    (void *)claim_global(&layout, era->era, era->kernels.items[i]->name));
    }
    return layout;
}

static void put_members(Writer *out, const Layout *layout, const Era *era, bool arrays, bool settings) {
    Strings names = {0};
    vec_each (i, era->parameters) {
        const Parameter *parameter = era->parameters.items[i];
        if (holds_array(parameter->var) == arrays && parameter->is_setting == settings)
            vec_push(&names, name_in_c(layout, parameter->var));
    }
    if (names.count)
        put_list(out, arrays ? "ddsl_array " : "double ", names, settings ? "; /* numerical */" : ";");
}

void put_period_struct(Writer *out, const Layout *layout, const EraPlan *era) {
    put_remark(out,
               format("One period of `%s`: its parameters, its grids and its solution.", era->era->name));
    put_line(out, "struct %s {", name_in_c(layout, era->era));
    for (int group = 0; group < 4; group++)
        put_members(out, layout, era->era, group % 2, group / 2);
    vec_each (i, era->tables) {
        put_remark(out, era->tables.items[i]->purpose);
        put_line(out, "ddsl_table %s;", name_in_c(layout, era->tables.items[i]));
    }
    put_line(out, "};");
    put_line(out, "%s", "");
}
