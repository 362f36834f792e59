/* Finds the route of each continuation perch: the stage that it leads to, by matching the names of fields.
 *
 * What a stage can carry depends on what enters its period, which depends on what the period before carried,
 * and what must enter depends on what is live. So routing and liveness analysis alternate until a fixed
 * point. The first attempt assumes that nothing enters. If its routes have errors, further attempts assume
 * that the fields which later stages take do enter, and the attempt with the least penalty is kept. */
#include "model/lower/lower.h"
#include "model/wire/wire.h"

/* Liveness analysis. A variable is live if some value, choice or feasibility depends on it. Liveness flows
 * backward along transitions and routes, and a stage carries each live field that only passes through it. */

bool is_live(const Loader *loader, const Var *var) {
    return map_get(&loader->wiring.live, var) != NULL;
}

static bool mark_all(Loader *loader, Vars vars) {
    bool grew = false;
    vec_each (i, vars)
        grew |= map_add(&loader->wiring.live, vars.items[i]);
    return grew;
}

/* The variables that `e` uses directly. The operands of a value function are live only if its fields are. */
static void find_uses(Expr *e, Map *seen, Vars *uses) {
    if (e->op == OP_NEXT || e->op == OP_DECISION || !map_add(seen, e))
        return;
    if (e->op == OP_VAR && e->var->kind != VAR_PARAMETER)
        vec_push(uses, e->var);
    for (int i = 0; i < e->arity; i++)
        find_uses(e->args[i], seen, uses);
}

Strings needed_names(const StageBuilder *stage) {
    Strings names = {0};
    vec_each (i, stage->arrivals)
        if (is_live(stage->era->loader, stage->arrivals.items[i]->var))
            vec_push(&names, stage->arrivals.items[i]->var->name);
    vec_append(&names, stage->carried);
    return names;
}

Strings missing_names(const Route *route) {
    Strings needed = needed_names(route->target);
    Strings missing = {0};
    vec_each (i, needed)
        if (!output_named(route->delivered, needed.items[i]))
            vec_push(&missing, needed.items[i]);
    return missing;
}

static bool mark_output_live(BranchBuilder *branch, const char *name) {
    Binding *field = field_called(branch->fields, name);
    if (field)
        return mark_all(branch->stage->era->loader, (Vars){&field->var, 1, 1});
    bool grew = !strings_contain(branch->carried, name);
    strings_add_once(&branch->carried, name);
    strings_add_once(&branch->stage->carried, name);
    return grew;
}

static bool follow_route(BranchBuilder *branch, const Route *route) {
    Strings needed = route->target ? needed_names(route->target) : terminal_names(branch);
    bool grew = false;
    vec_each (i, needed) {
        const Output *output = output_named(route->delivered, needed.items[i]);
        if (output)
            grew |= mark_output_live(branch, output->sent_as);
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

static bool propagate_liveness(StageBuilder *stage) {
    Loader *loader = stage->era->loader;
    bool grew = false;
    vec_each (i, stage->branches) {
        BranchBuilder *branch = stage->branches.items[i];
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

static void find_live(Loader *loader) {
    loader->wiring.live = (Map){0};
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages) {
        StageBuilder *stage = stages.items[i];
        Map seen = {0};
        Vars uses = {0};
        vec_each (k, stage->formulas)
            find_uses(stage->formulas.items[k], &seen, &uses);
        mark_all(loader, uses);
        stage->carried = (Strings){0};
        vec_each (b, stage->branches)
            stage->branches.items[b]->carried = (Strings){0};
    }
    for (int e = loader->eras.count - 1; e >= 0; e--)
        for (bool grew = true; grew;) {
            grew = false;
            for (int i = loader->eras.items[e]->stages.count - 1; i >= 0; i--)
                grew |= propagate_liveness(loader->eras.items[e]->stages.items[i]);
        }
}

/* Routing. */

/* Applies renames. A renamed field hides any other field that already has its new name. */
static Outputs renamed(Outputs outputs, Renames renames) {
    Outputs result = {0};
    Outputs kept = {0};
    vec_each (i, outputs) {
        int k = 0;
        while (k < renames.count && renames.items[k].from != outputs.items[i].name)
            k++;
        Output output = outputs.items[i];
        output.name = k < renames.count ? renames.items[k].to : output.name;
        Outputs *home = k < renames.count ? &result : &kept;
        vec_push(home, output);
    }
    vec_each (i, kept)
        if (!output_named(result, kept.items[i].name))
            vec_push(&result, kept.items[i]);
    return result;
}

Outputs delivered_inside(const BranchBuilder *branch, int to) {
    const EraBuilder *era = branch->stage->era;
    Renames renames = {0};
    vec_each (i, era->period->connectors) {
        const Connector *connector = &era->period->connectors.items[i];
        const StageBuilder *from = era->stages.items[connector->from];
        if (connector->to != to ||
            (connector->label && from == branch->stage && connector->label != branch->branch.label))
            continue;
        vec_each (k, connector->renames) {
            const Output *output = output_named(branch->outputs, connector->renames.items[k].from);
            if (output && output->origin->var->stage == &from->stage)
                vec_push(&renames, connector->renames.items[k]);
        }
    }
    return renames.count ? renamed(branch->outputs, renames) : branch->outputs;
}

int supplied_count(Outputs delivered, const StageBuilder *target) {
    int count = 0;
    vec_each (i, target->arrivals)
        count += output_named(delivered, target->arrivals.items[i]->var->name) != NULL;
    return count;
}

static bool uses_own_field(const BranchBuilder *branch, Outputs delivered, const StageBuilder *target) {
    vec_each (i, target->arrivals) {
        const Output *output = output_named(delivered, target->arrivals.items[i]->var->name);
        if (output && field_called(branch->fields, output->sent_as))
            return true;
    }
    return false;
}

bool connector_serves(const Connector *connector, const BranchBuilder *branch) {
    const EraBuilder *era = branch->stage->era;
    if (!connector->names_stages || era->stages.items[connector->from] != branch->stage ||
        (connector->label && connector->label != branch->branch.label))
        return false;
    vec_each (i, connector->renames)
        if (!field_called(branch->fields, connector->renames.items[i].from))
            return false;
    const StageBuilder *target = era->stages.items[connector->to];
    return supplied_count(delivered_inside(branch, connector->to), target) == target->arrivals.count;
}

static void receive(StageBuilder *stage, Outputs delivered) {
    vec_each (i, delivered) {
        Output output = delivered.items[i];
        output.sent_as = output.name;
        if (!field_called(stage->arrivals, output.name) && !output_named(stage->passing, output.name))
            vec_push(&stage->passing, output);
    }
}

static bool has_sibling_without_fields(const BranchBuilder *branch) {
    vec_each (i, branch->stage->branches)
        if (!branch->stage->branches.items[i]->fields.count)
            return true;
    return false;
}

/* Whether the perch supplies all of the stage's arrival fields. If it uses none of its own poststates for
 * that, it gives way to a perch that suits the stage better. */
static bool may_feed(const BranchBuilder *branch, Outputs delivered, const StageBuilder *target) {
    if (supplied_count(delivered, target) < target->arrivals.count)
        return false;
    if (uses_own_field(branch, delivered, target))
        return true;
    return !target->is_fed &&
           (!branch->fields.count || target->arrivals.count || !has_sibling_without_fields(branch));
}

/* The index of the stage that a perch feeds within its period, or -1. */
static int inside_target(const BranchBuilder *branch, int index) {
    const EraBuilder *era = branch->stage->era;
    for (int labelled = 1; labelled >= 0; labelled--)
        vec_each (i, era->period->connectors) {
            const Connector *connector = &era->period->connectors.items[i];
            if ((connector->label != NULL) == labelled && connector->to > index &&
                connector_serves(connector, branch))
                return connector->to;
        }
    for (int to = index + 1; to < era->stages.count; to++)
        if (may_feed(branch, delivered_inside(branch, to), era->stages.items[to]))
            return to;
    return -1;
}

static void route_inside(EraBuilder *era, Outputs entering) {
    vec_each (i, era->stages)
        era->stages.items[i]->is_fed = false;
    vec_each (i, era->stages) {
        StageBuilder *stage = era->stages.items[i];
        if (!stage->is_fed)
            receive(stage, entering);
        vec_each (b, stage->branches) {
            BranchBuilder *branch = stage->branches.items[b];
            branch->outputs = (Outputs){0};
            vec_each (k, branch->fields) {
                Binding *field = branch->fields.items[k];
                vec_push(&branch->outputs, (Output){field->var->name, field->var->name, field});
            }
            vec_each (k, stage->passing)
                if (!field_called(branch->fields, stage->passing.items[k].name))
                    vec_push(&branch->outputs, stage->passing.items[k]);
            int to = inside_target(branch, i);
            branch->branch.leaves_period = to < 0;
            if (to < 0)
                continue;
            Route route = {era->stages.items[to], delivered_inside(branch, to), true, false};
            branch->routes[NEXT_SAME_ERA] = branch->routes[NEXT_AFTER_ERA] = route;
            route.target->is_fed = true;
            receive(route.target, route.delivered);
        }
    }
}

static int fitting_renames(BranchBuilders exits, const EraBuilder *next, Renames renames) {
    int count = 0;
    vec_each (i, renames) {
        bool is_sent = false;
        vec_each (k, exits)
            is_sent |= output_named(exits.items[k]->outputs, renames.items[i].from) != NULL;
        count += is_sent && arrival_in(next, renames.items[i].to);
    }
    return count;
}

/* The twister as it is written, or reversed when only that fits. */
static Renames oriented(BranchBuilders exits, const EraBuilder *next, const Twister *twister) {
    Renames reversed = {0};
    vec_each (i, twister->renames)
        vec_push(&reversed, (Rename){twister->renames.items[i].to, twister->renames.items[i].from,
                                     twister->renames.items[i].pos});
    return !fitting_renames(exits, next, twister->renames) && fitting_renames(exits, next, reversed)
               ? reversed
               : twister->renames;
}

static bool lacks_live_field(Outputs delivered, const StageBuilder *target) {
    vec_each (i, target->arrivals) {
        const Var *arrival = target->arrivals.items[i]->var;
        if (is_live(target->era->loader, arrival) && !output_named(delivered, arrival->name))
            return true;
    }
    return false;
}

/* With no twister written, one unmatched field and one unmatched arrival field are the same. */
static bool guess_route(const BranchBuilder *branch, StageBuilder *target, Route *route) {
    Renames guess = {0};
    vec_each (i, branch->fields)
        if (!field_called(target->arrivals, branch->fields.items[i]->var->name))
            vec_push(&guess, (Rename){.from = branch->fields.items[i]->var->name});
    Strings missing = {0};
    vec_each (i, target->arrivals)
        if (!output_named(branch->outputs, target->arrivals.items[i]->var->name))
            vec_push(&missing, target->arrivals.items[i]->var->name);
    for (int i = guess.count - 1; guess.count > 1 && i >= 0; i--)
        if (arrival_in(target->era, guess.items[i].from))
            guess.items[i] = guess.items[--guess.count];
    if (guess.count != 1 || missing.count != 1 || target->is_fed)
        return false;
    guess.items[0].to = missing.items[0];
    *route = (Route){target, renamed(branch->outputs, guess), true, true};
    return true;
}

/* The first stage whose arrival fields are all delivered, else whose live ones are, else the nearest miss. */
static Route entrance_for(const EraBuilder *era, Outputs delivered, bool has_fields) {
    Route nearest = {era->stages.items[0], delivered, false, false};
    vec_each (i, era->stages) {
        StageBuilder *stage = era->stages.items[i];
        int supplied = supplied_count(delivered, stage);
        bool is_meant = supplied || (!has_fields && !stage->is_fed) || (i == 0 && !stage->arrivals.count);
        if (is_meant && supplied == stage->arrivals.count && !(stage->is_fed && nearest.fits))
            return (Route){stage, delivered, true, false};
        if (stage->is_fed || nearest.fits)
            continue;
        nearest.fits = is_meant && !lacks_live_field(delivered, stage);
        if (nearest.fits || supplied > supplied_count(delivered, nearest.target))
            nearest.target = stage;
    }
    return nearest;
}

static Route route_across(const BranchBuilder *branch, const EraBuilder *next, const Twister *twister,
                          Renames renames) {
    Route route = entrance_for(next, renamed(branch->outputs, renames), branch->fields.count);
    int guesses = 0;
    Route guess = route;
    for (int i = next->stages.count - 1; !route.fits && !twister->pos.source && i >= 0; i--)
        guesses += guess_route(branch, next->stages.items[i], &guess);
    if (guesses == 1)
        return guess;
    /* A stage with no live arrival field accepts any perch. */
    for (int i = 0; !route.fits && !supplied_count(route.delivered, route.target) && i < next->stages.count;
         i++)
        if (!next->stages.items[i]->is_fed && !lacks_live_field(route.delivered, next->stages.items[i]) &&
            (i == 0 || !twister->renames.count))
            return (Route){next->stages.items[i], route.delivered, true, false};
    return route;
}

static void route_exits(EraBuilder *era) {
    BranchBuilders exits = exits_of(era);
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        bool ends_life = kind == NEXT_AFTER_ERA && !era->era.following;
        const EraBuilder *next =
            kind == NEXT_AFTER_ERA && !ends_life ? (EraBuilder *)era->era.following : era;
        Renames renames = era->renames[kind] = oriented(exits, next, era->twisters[kind]);
        vec_each (i, exits) {
            Route *route = &exits.items[i]->routes[kind];
            *route = route_across(exits.items[i], next, era->twisters[kind], renames);
            if (ends_life)
                *route = (Route){NULL, route->delivered, true, false};
        }
    }
}

/* Only what some stage or the terminal value takes is worth carrying into a period. */
static void receive_from(const EraBuilder *era, NextKind kind) {
    BranchBuilders exits = exits_of(era);
    vec_each (i, exits) {
        const Route *route = &exits.items[i]->routes[kind];
        Outputs wanted = {0};
        for (int k = 0; route->fits && k < route->delivered.count; k++)
            if (map_get(&era->loader->wiring.taken_names, route->delivered.items[k].name))
                vec_push(&wanted, route->delivered.items[k]);
        if (route->fits)
            receive(route->target, wanted);
    }
}

/* Routes every perch once. The first round takes the `assumed` names to enter each period, and a later round
 * (NULL) takes what the round before found. */
static void route_once(Loader *loader, const Strings *assumed) {
    vec_each (e, loader->eras) {
        EraBuilder *era = loader->eras.items[e];
        Outputs entering = {0};
        for (int i = 0; assumed && i < assumed->count; i++)
            if (arrival_in(era, assumed->items[i]))
                vec_push(&entering,
                         (Output){assumed->items[i], assumed->items[i], arrival_in(era, assumed->items[i])});
        vec_each (i, era->stages)
            era->stages.items[i]->passing = (Outputs){0};
        if (e > 0)
            receive_from(loader->eras.items[e - 1], NEXT_AFTER_ERA);
        if (!assumed && e == 0 && loader->wiring.start.fits)
            receive(loader->wiring.start.target, loader->wiring.start.delivered);
        if (!assumed && (e == 0 || era->era.can_repeat))
            receive_from(era, NEXT_SAME_ERA);
        route_inside(era, entering);
        route_exits(era);
    }
    if (loader->wiring.start.delivered.count)
        loader->wiring.start = entrance_for(loader->eras.items[0], loader->wiring.start.delivered, true);
}

enum { MOST_ROUNDS = 12, MOST_AMBIGUOUS = 6, ERROR_PENALTY = 10000 };

/* A hash of the routes and of the live variables, to detect the fixed point. */
static unsigned long routes_hash(const Loader *loader) {
    unsigned long hash = (unsigned long)loader->wiring.live.count;
    BranchBuilders all = all_branches(loader);
    vec_each (i, all) {
        hash = 31 * hash + (unsigned long)(all.items[i]->outputs.count + all.items[i]->carried.count);
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            hash = 31 * hash + (unsigned long)all.items[i]->routes[kind].target +
                   all.items[i]->routes[kind].fits;
    }
    return hash;
}

static void route_to_fixed_point(Loader *loader, Strings assumed) {
    BranchBuilders all = all_branches(loader);
    vec_each (i, all)
        all.items[i]->routes[NEXT_SAME_ERA] = all.items[i]->routes[NEXT_AFTER_ERA] = (Route){0};
    find_live(loader);
    unsigned long before = 0;
    for (int round = 0; round < 2 || (round < MOST_ROUNDS && before != routes_hash(loader)); round++) {
        before = routes_hash(loader);
        route_once(loader, round == 0 ? &assumed : NULL);
        find_live(loader);
    }
}

static void visit(const StageBuilder *stage, Map *seen) {
    if (!stage || !map_add(seen, stage))
        return;
    vec_each (i, stage->branches)
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            if (stage->branches.items[i]->routes[kind].fits)
                visit(stage->branches.items[i]->routes[kind].target, seen);
}

/* 0 for a valid wiring. Each error adds ERROR_PENALTY, and a stage that no agent can reach adds 1. */
static int penalty(const Loader *loader) {
    Map seen = {0};
    Map is_target = {0};
    const StageBuilder *first =
        loader->wiring.start.target ? loader->wiring.start.target : loader->eras.items[0]->stages.items[0];
    visit(first, &seen);
    int total = loader->wiring.start.target ? ERROR_PENALTY * missing_names(&loader->wiring.start).count : 0;
    BranchBuilders all = all_branches(loader);
    Map is_fed = {0};
    vec_each (i, all)
        for (NextKind kind = 0; kind < (all.items[i]->branch.leaves_period ? NEXT_KINDS : 1); kind++) {
            const Route *route = &all.items[i]->routes[kind];
            if (!route->target)
                continue;
            if (route->fits)
                map_add(&is_target, route->target->slot);
            total += ERROR_PENALTY *
                     (route_is_real(all.items[i], kind) && (!route->fits || missing_names(route).count));
            total +=
                ERROR_PENALTY * (!all.items[i]->branch.leaves_period && !map_add(&is_fed, route->target));
        }
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages) {
        const StageBuilder *stage = stages.items[i];
        bool is_first = stage == stage->era->stages.items[0];
        total += map_get(&seen, stage) ? 0 : map_get(&is_target, stage->slot) || is_first ? 1 : ERROR_PENALTY;
    }
    return total;
}

/* The arrival fields that no earlier stage of the period gives. If a later stage takes only such fields it
 * may be an entrance, so its group is ambiguous. Those of any other stage must be carried in. */
typedef struct {
    Strings certain, ambiguous[MOST_AMBIGUOUS];
    int ambiguous_count;
} ExternalFields;

static void find_external(const EraBuilder *era, ExternalFields *external) {
    Map is_given = {0};
    vec_each (i, era->stages) {
        const StageBuilder *stage = era->stages.items[i];
        Strings names = {0};
        vec_each (k, stage->arrivals)
            if (!map_get(&is_given, stage->arrivals.items[k]->var->name))
                vec_push(&names, stage->arrivals.items[k]->var->name);
        bool is_ambiguous = names.count == stage->arrivals.count;
        if (i > 0 && is_ambiguous && names.count && external->ambiguous_count < MOST_AMBIGUOUS)
            external->ambiguous_count++;
        for (int k = 0; i > 0 && k < names.count; k++)
            strings_add_once(is_ambiguous ? &external->ambiguous[external->ambiguous_count - 1]
                                          : &external->certain,
                             names.items[k]);
        vec_each (k, stage->poststates)
            if (!field_called(stage->arrivals, stage->poststates.items[k]->var->name))
                map_add(&is_given, stage->poststates.items[k]->var->name);
    }
}

static Strings assumed_names(const ExternalFields *external, int choice) {
    Strings names = {0};
    vec_append(&names, external->certain);
    for (int i = 0; i < external->ambiguous_count; i++)
        for (int k = 0; (choice >> i & 1) && k < external->ambiguous[i].count; k++)
            strings_add_once(&names, external->ambiguous[i].items[k]);
    return names;
}

static void note_taken_names(Loader *loader) {
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages)
        vec_each (k, stages.items[i]->arrivals)
            map_add(&loader->wiring.taken_names, stages.items[i]->arrivals.items[k]->var->name);
    vec_each (i, loader->wiring.terminals) {
        Strings names = names_in(loader->wiring.terminals.items[i]);
        vec_each (k, names)
            map_add(&loader->wiring.taken_names, names.items[k]);
    }
}

void find_routes(Loader *loader) {
    note_taken_names(loader);
    Strings best = {0};
    route_to_fixed_point(loader, best);
    int least = penalty(loader);
    ExternalFields external = {0};
    Map seen = {0};
    int stages = all_stages(loader).count;
    vec_each (e, loader->eras)
        if (map_add(&seen, loader->eras.items[e]->period))
            find_external(loader->eras.items[e], &external);
    /* A large model gets fewer attempts, so that an error in it is still reported quickly. */
    int attempts = stages > 100 ? 2 : 1 << external.ambiguous_count;
    for (int choice = 0; choice < attempts && least > 0; choice++) {
        Strings assumed =
            assumed_names(&external, stages > 100 ? choice * ((1 << MOST_AMBIGUOUS) - 1) : choice);
        route_to_fixed_point(loader, assumed);
        int found = penalty(loader);
        /* Of two wirings with errors, that of the first attempt gives the clearer messages. */
        if (found < least && (found < ERROR_PENALTY || found / ERROR_PENALTY < least / ERROR_PENALTY - 1)) {
            least = found;
            best = assumed;
        }
    }
    if (least > 0)
        route_to_fixed_point(loader, best);
}
