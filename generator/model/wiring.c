/* Finds where each continuation perch leads, given what enters each period and what is live. */
#include "model/draft.h"

const Supply *supply_named(Supplies supplies, const char *name) {
    vec_each (i, supplies)
        if (supplies.items[i].name == name)
            return &supplies.items[i];
    return NULL;
}

Strings supply_names(Supplies supplies) {
    Strings names = {0};
    vec_each (i, supplies)
        vec_push(&names, supplies.items[i].name);
    return names;
}

Binding *field_called(Bindings fields, const char *name) {
    vec_each (i, fields)
        if (fields.items[i]->var->name == name)
            return fields.items[i];
    return NULL;
}

bool route_is_real(const BranchDraft *branch, NextKind kind) {
    const EraDraft *era = branch->stage->era;
    return !branch->branch.leaves_period || kind == NEXT_AFTER_ERA || era->era.can_repeat;
}

/* A new name hides a field that had it before. A perch's own fields come first, so they hide carried ones. */
static Supplies renamed(Supplies supplies, Renames renames) {
    Supplies result = {0};
    Supplies kept = {0};
    vec_each (i, supplies) {
        int k = 0;
        while (k < renames.count && renames.items[k].from != supplies.items[i].name)
            k++;
        Supply supply = supplies.items[i];
        supply.name = k < renames.count ? renames.items[k].to : supply.name;
        Supplies *home = k < renames.count ? &result : &kept;
        vec_push(home, supply);
    }
    vec_each (i, kept)
        if (!supply_named(result, kept.items[i].name))
            vec_push(&result, kept.items[i]);
    return result;
}

Supplies delivered_inside(const BranchDraft *branch, int to) {
    const EraDraft *era = branch->stage->era;
    Renames renames = {0};
    vec_each (i, era->period->connectors) {
        const Connector *connector = &era->period->connectors.items[i];
        const StageDraft *from = era->stages.items[connector->from];
        if (connector->to != to ||
            (connector->label && from == branch->stage && connector->label != branch->branch.label))
            continue;
        vec_each (k, connector->renames) {
            const Supply *supply = supply_named(branch->supplies, connector->renames.items[k].from);
            if (supply && supply->origin->var->stage == &from->stage)
                vec_push(&renames, connector->renames.items[k]);
        }
    }
    return renames.count ? renamed(branch->supplies, renames) : branch->supplies;
}

int supplied_count(Supplies delivered, const StageDraft *target) {
    int count = 0;
    vec_each (i, target->arrivals)
        count += supply_named(delivered, target->arrivals.items[i]->var->name) != NULL;
    return count;
}

static bool uses_own_field(const BranchDraft *branch, Supplies delivered, const StageDraft *target) {
    vec_each (i, target->arrivals) {
        const Supply *supply = supply_named(delivered, target->arrivals.items[i]->var->name);
        if (supply && field_called(branch->fields, supply->sent_as))
            return true;
    }
    return false;
}

bool connector_serves(const Connector *connector, const BranchDraft *branch) {
    const EraDraft *era = branch->stage->era;
    if (!connector->names_stages || era->stages.items[connector->from] != branch->stage ||
        (connector->label && connector->label != branch->branch.label))
        return false;
    vec_each (i, connector->renames)
        if (!field_called(branch->fields, connector->renames.items[i].from))
            return false;
    const StageDraft *target = era->stages.items[connector->to];
    return supplied_count(delivered_inside(branch, connector->to), target) == target->arrivals.count;
}

static void receive(StageDraft *stage, Supplies delivered) {
    vec_each (i, delivered) {
        Supply supply = delivered.items[i];
        supply.sent_as = supply.name;
        if (!field_called(stage->arrivals, supply.name) && !supply_named(stage->passing, supply.name))
            vec_push(&stage->passing, supply);
    }
}

static bool has_sibling_without_fields(const BranchDraft *branch) {
    vec_each (i, branch->stage->branches)
        if (!branch->stage->branches.items[i]->fields.count)
            return true;
    return false;
}

/* A perch that would give a stage none of its own fields yields to a perch that the stage is meant for. */
static bool may_feed(const BranchDraft *branch, Supplies delivered, const StageDraft *target) {
    if (supplied_count(delivered, target) < target->arrivals.count)
        return false;
    if (uses_own_field(branch, delivered, target))
        return true;
    return !target->is_fed &&
           (!branch->fields.count || target->arrivals.count || !has_sibling_without_fields(branch));
}

/* The place of the stage that a perch feeds, or -1. */
static int inside_target(const BranchDraft *branch, int place) {
    const EraDraft *era = branch->stage->era;
    for (int labelled = 1; labelled >= 0; labelled--)
        vec_each (i, era->period->connectors) {
            const Connector *connector = &era->period->connectors.items[i];
            if ((connector->label != NULL) == labelled && connector->to > place &&
                connector_serves(connector, branch))
                return connector->to;
        }
    for (int to = place + 1; to < era->stages.count; to++)
        if (may_feed(branch, delivered_inside(branch, to), era->stages.items[to]))
            return to;
    return -1;
}

static void route_inside(EraDraft *era, Supplies entering) {
    vec_each (i, era->stages)
        era->stages.items[i]->is_fed = false;
    vec_each (i, era->stages) {
        StageDraft *stage = era->stages.items[i];
        if (!stage->is_fed)
            receive(stage, entering);
        vec_each (b, stage->branches) {
            BranchDraft *branch = stage->branches.items[b];
            branch->supplies = (Supplies){0};
            vec_each (k, branch->fields) {
                Binding *field = branch->fields.items[k];
                vec_push(&branch->supplies, (Supply){field->var->name, field->var->name, field});
            }
            vec_each (k, stage->passing)
                if (!field_called(branch->fields, stage->passing.items[k].name))
                    vec_push(&branch->supplies, stage->passing.items[k]);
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

BranchDrafts exits_of(const EraDraft *era) {
    BranchDrafts exits = {0};
    vec_each (i, era->stages)
        vec_each (b, era->stages.items[i]->branches)
            if (era->stages.items[i]->branches.items[b]->branch.leaves_period)
                vec_push(&exits, era->stages.items[i]->branches.items[b]);
    return exits;
}

Binding *arrival_in(const EraDraft *era, const char *name) {
    vec_each (i, era->stages)
        if (field_called(era->stages.items[i]->arrivals, name))
            return field_called(era->stages.items[i]->arrivals, name);
    return NULL;
}

static int fitting_renames(BranchDrafts exits, const EraDraft *next, Renames renames) {
    int count = 0;
    vec_each (i, renames) {
        bool is_sent = false;
        vec_each (k, exits)
            is_sent |= supply_named(exits.items[k]->supplies, renames.items[i].from) != NULL;
        count += is_sent && arrival_in(next, renames.items[i].to);
    }
    return count;
}

/* The twister as it is written, or reversed when only that fits. */
static Renames oriented(BranchDrafts exits, const EraDraft *next, const Twister *twister) {
    Renames reversed = {0};
    vec_each (i, twister->renames)
        vec_push(&reversed, (Rename){twister->renames.items[i].to, twister->renames.items[i].from,
                                     twister->renames.items[i].pos});
    return !fitting_renames(exits, next, twister->renames) && fitting_renames(exits, next, reversed)
               ? reversed
               : twister->renames;
}

static bool lacks_live_field(Supplies delivered, const StageDraft *target) {
    vec_each (i, target->arrivals) {
        const Var *arrival = target->arrivals.items[i]->var;
        if (is_live(target->era->loader, arrival) && !supply_named(delivered, arrival->name))
            return true;
    }
    return false;
}

/* With no twister written, one unmatched field and one unmatched arrival field are the same. */
static bool guess_route(const BranchDraft *branch, StageDraft *target, Route *route) {
    Renames guess = {0};
    vec_each (i, branch->fields)
        if (!field_called(target->arrivals, branch->fields.items[i]->var->name))
            vec_push(&guess, (Rename){.from = branch->fields.items[i]->var->name});
    Strings missing = {0};
    vec_each (i, target->arrivals)
        if (!supply_named(branch->supplies, target->arrivals.items[i]->var->name))
            vec_push(&missing, target->arrivals.items[i]->var->name);
    for (int i = guess.count - 1; guess.count > 1 && i >= 0; i--)
        if (arrival_in(target->era, guess.items[i].from))
            guess.items[i] = guess.items[--guess.count];
    if (guess.count != 1 || missing.count != 1 || target->is_fed)
        return false;
    guess.items[0].to = missing.items[0];
    *route = (Route){target, renamed(branch->supplies, guess), true, true};
    return true;
}

Route entrance_for(const EraDraft *era, Supplies delivered, bool has_fields) {
    Route nearest = {era->stages.items[0], delivered, false, false};
    vec_each (i, era->stages) {
        StageDraft *stage = era->stages.items[i];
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

static Route route_across(const BranchDraft *branch, const EraDraft *next, const Twister *twister,
                          Renames renames) {
    Route route = entrance_for(next, renamed(branch->supplies, renames), branch->fields.count);
    int guesses = 0;
    Route guess = route;
    for (int i = next->stages.count - 1; !route.fits && !twister->pos.source && i >= 0; i--)
        guesses += guess_route(branch, next->stages.items[i], &guess);
    if (guesses == 1)
        return guess;
    /* A stage that needs nothing will take anyone. */
    for (int i = 0; !route.fits && !supplied_count(route.delivered, route.target) && i < next->stages.count;
         i++)
        if (!next->stages.items[i]->is_fed && !lacks_live_field(route.delivered, next->stages.items[i]) &&
            (i == 0 || !twister->renames.count))
            return (Route){next->stages.items[i], route.delivered, true, false};
    return route;
}

static void route_exits(EraDraft *era) {
    BranchDrafts exits = exits_of(era);
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
        bool ends_life = kind == NEXT_AFTER_ERA && !era->era.following;
        const EraDraft *next = kind == NEXT_AFTER_ERA && !ends_life ? (EraDraft *)era->era.following : era;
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
static void receive_from(const EraDraft *era, NextKind kind) {
    BranchDrafts exits = exits_of(era);
    vec_each (i, exits) {
        const Route *route = &exits.items[i]->routes[kind];
        Supplies wanted = {0};
        for (int k = 0; route->fits && k < route->delivered.count; k++)
            if (map_get(&era->loader->taken_names, route->delivered.items[k].name))
                vec_push(&wanted, route->delivered.items[k]);
        if (route->fits)
            receive(route->target, wanted);
    }
}

void route_once(Loader *loader, const Strings *assumed) {
    vec_each (e, loader->eras) {
        EraDraft *era = loader->eras.items[e];
        Supplies entering = {0};
        for (int i = 0; assumed && i < assumed->count; i++)
            if (arrival_in(era, assumed->items[i]))
                vec_push(&entering,
                         (Supply){assumed->items[i], assumed->items[i], arrival_in(era, assumed->items[i])});
        vec_each (i, era->stages)
            era->stages.items[i]->passing = (Supplies){0};
        if (e > 0)
            receive_from(loader->eras.items[e - 1], NEXT_AFTER_ERA);
        if (!assumed && e == 0 && loader->start.fits)
            receive(loader->start.target, loader->start.delivered);
        if (!assumed && (e == 0 || era->era.can_repeat))
            receive_from(era, NEXT_SAME_ERA);
        route_inside(era, entering);
        route_exits(era);
    }
    if (loader->start.delivered.count)
        loader->start = entrance_for(loader->eras.items[0], loader->start.delivered, true);
}
