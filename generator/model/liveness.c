/* Which variables some value, choice or feasibility depends on, and which fields a stage must carry. */
#include "model/scope.h"

bool is_live(const Loader *loader, const Var *var) {
    return map_get(&loader->live, var) != NULL;
}

static bool mark_all(Loader *loader, Vars vars) {
    bool grew = false;
    vec_each (i, vars) {
        grew |= !is_live(loader, vars.items[i]);
        map_put(&loader->live, vars.items[i], vars.items[i]);
    }
    return grew;
}

/* What is only handed to another value function is not needed yet. */
static void find_needs(Expr *e, Map *seen, Vars *needs) {
    if (map_get(seen, e) || e->op == OP_NEXT || e->op == OP_DECISION)
        return;
    map_put(seen, e, e);
    if (e->op == OP_VAR && e->var->kind != VAR_PARAMETER)
        vec_push(needs, e->var);
    for (int i = 0; i < e->arity; i++)
        find_needs(e->args[i], seen, needs);
}

Strings needed_names(const StageDraft *stage) {
    Strings names = {0};
    vec_each (i, stage->arrivals)
        if (is_live(stage->era->loader, stage->arrivals.items[i]->var))
            vec_push(&names, stage->arrivals.items[i]->var->name);
    vec_each (i, stage->carried)
        vec_push(&names, stage->carried.items[i]);
    return names;
}

Strings missing_names(const Route *route) {
    Strings needed = needed_names(route->target);
    Strings missing = {0};
    vec_each (i, needed)
        if (!supply_named(route->delivered, needed.items[i]))
            vec_push(&missing, needed.items[i]);
    return missing;
}

static bool need_from(BranchDraft *branch, const char *name) {
    Binding *field = field_called(branch->fields, name);
    if (field)
        return mark_all(branch->stage->era->loader, (Vars){&field->var, 1, 1});
    bool grew = !strings_contain(branch->carried, name);
    strings_add_once(&branch->carried, name);
    strings_add_once(&branch->stage->carried, name);
    return grew;
}

static bool follow_route(BranchDraft *branch, const Route *route) {
    Strings needed = route->target ? needed_names(route->target) : terminal_names(branch);
    bool grew = false;
    vec_each (i, needed) {
        const Supply *supply = supply_named(route->delivered, needed.items[i]);
        if (supply)
            grew |= need_from(branch, supply->sent_as);
    }
    return grew;
}

static bool follow_values(Loader *loader, Bindings fields) {
    bool grew = false;
    vec_each (i, fields)
        if (is_live(loader, fields.items[i]->var))
            grew |= mark_all(loader, fields.items[i]->value->free);
    return grew;
}

static bool sweep(StageDraft *stage) {
    Loader *loader = stage->era->loader;
    bool grew = false;
    vec_each (i, stage->branches) {
        BranchDraft *branch = stage->branches.items[i];
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            if (route_is_real(branch, kind) && branch->routes[kind].delivered.count)
                grew |= follow_route(branch, &branch->routes[kind]);
        grew |= follow_values(loader, branch->fields);
    }
    grew |= follow_values(loader, stage->states);
    vec_each (i, stage->shocks)
        if (is_live(loader, stage->shocks.items[i]->var))
            grew |= mark_all(loader, law_variables(stage->shocks.items[i]->var));
    return grew;
}

void find_live(Loader *loader) {
    loader->live = (Map){0};
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages) {
            StageDraft *stage = loader->eras.items[e]->stages.items[i];
            Map seen = {0};
            Vars needs = {0};
            vec_each (k, stage->formulas)
                find_needs(stage->formulas.items[k], &seen, &needs);
            mark_all(loader, needs);
            stage->carried = (Strings){0};
            vec_each (b, stage->branches)
                stage->branches.items[b]->carried = (Strings){0};
        }
    for (int e = loader->eras.count - 1; e >= 0; e--)
        for (bool grew = true; grew;) {
            grew = false;
            for (int i = loader->eras.items[e]->stages.count - 1; i >= 0; i--)
                grew |= sweep(loader->eras.items[e]->stages.items[i]);
        }
}
