/* Queries on perches: their fields, the exits of an era, and the terminal value that applies at an exit. */
#include "model/wire/wire.h"

const Output *output_named(Outputs outputs, const char *name) {
    vec_each (i, outputs)
        if (outputs.items[i].name == name)
            return &outputs.items[i];
    return NULL;
}

Strings output_names(Outputs outputs) {
    Strings names = {0};
    vec_each (i, outputs)
        vec_push(&names, outputs.items[i].name);
    return names;
}

Binding *field_called(Bindings fields, const char *name) {
    vec_each (i, fields)
        if (fields.items[i]->var->name == name)
            return fields.items[i];
    return NULL;
}

bool route_is_real(const BranchBuilder *branch, NextKind kind) {
    const EraBuilder *era = branch->stage->era;
    return !branch->branch.leaves_period || kind == NEXT_AFTER_ERA || era->era.can_repeat;
}

BranchBuilders branches_of(const EraBuilder *era) {
    BranchBuilders all = {0};
    vec_each (i, era->stages)
        vec_append(&all, era->stages.items[i]->branches);
    return all;
}

BranchBuilders all_branches(const Loader *loader) {
    StageBuilders stages = all_stages(loader);
    BranchBuilders all = {0};
    vec_each (i, stages)
        vec_append(&all, stages.items[i]->branches);
    return all;
}

BranchBuilders exits_of(const EraBuilder *era) {
    BranchBuilders all = branches_of(era);
    BranchBuilders exits = {0};
    vec_each (i, all)
        if (all.items[i]->branch.leaves_period)
            vec_push(&exits, all.items[i]);
    return exits;
}

void add_arrival_names(Strings *names, const EraBuilder *era) {
    vec_each (i, era->stages)
        vec_each (k, era->stages.items[i]->arrivals)
            strings_add_once(names, era->stages.items[i]->arrivals.items[k]->var->name);
}

Binding *arrival_in(const EraBuilder *era, const char *name) {
    vec_each (i, era->stages)
        if (field_called(era->stages.items[i]->arrivals, name))
            return field_called(era->stages.items[i]->arrivals, name);
    return NULL;
}

const char *perch_name(const BranchBuilder *branch) {
    const char *stage = branch->stage->stage.name;
    return branch->branch.label ? format("the branch `%s` of `%s`", branch->branch.label, stage)
                                : format("the stage `%s`", stage);
}

Strings names_in(Syntax *formula) {
    Strings names = {0};
    Syntaxes nodes = syntax_nodes(formula);
    vec_each (i, nodes)
        if (nodes.items[i]->kind == SYNTAX_NAME)
            vec_push(&names, nodes.items[i]->name);
    return names;
}

const char *field_lacked(const BranchBuilder *branch, Syntax *terminal) {
    Strings names = names_in(terminal);
    BranchBuilders exits = exits_of(branch->stage->era);
    vec_each (i, names)
        for (int k = 0;
             k < exits.count && !output_named(branch->routes[NEXT_AFTER_ERA].delivered, names.items[i]); k++)
            if (output_named(exits.items[k]->routes[NEXT_AFTER_ERA].delivered, names.items[i]))
                return names.items[i];
    return NULL;
}

Syntax *terminal_for(const BranchBuilder *branch) {
    Syntaxes terminals = branch->stage->era->loader->wiring.terminals;
    vec_each (i, terminals)
        if (!field_lacked(branch, terminals.items[i]))
            return terminals.items[i];
    return NULL;
}

Strings terminal_names(const BranchBuilder *branch) {
    return names_in(terminal_for(branch));
}
