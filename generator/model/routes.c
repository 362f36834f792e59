/* Settles the routes. What a stage can carry depends on what enters its period, which depends on what the
 * period before carried, and what must enter depends on what is live. So rounds repeat until nothing changes.
 * Where starting from nothing ends in a fault, the fields that later stages take are assumed to enter, and
 * such a start stands only if the rounds bear it out. */
#include "model/draft.h"

enum { MOST_ROUNDS = 12, MOST_DOUBTS = 6, FAULT = 10000 };

BranchDrafts branches_of(const EraDraft *era) {
    BranchDrafts all = {0};
    vec_each (i, era->stages)
        vec_each (b, era->stages.items[i]->branches)
            vec_push(&all, era->stages.items[i]->branches.items[b]);
    return all;
}

/* Changes whenever a round changes anything. */
static unsigned long fingerprint(const Loader *loader) {
    unsigned long print = (unsigned long)loader->live.count;
    vec_each (e, loader->eras) {
        BranchDrafts all = branches_of(loader->eras.items[e]);
        vec_each (i, all) {
            print = 31 * print + (unsigned long)(all.items[i]->supplies.count + all.items[i]->carried.count);
            for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
                print = 31 * print + (unsigned long)all.items[i]->routes[kind].target +
                        all.items[i]->routes[kind].fits;
        }
    }
    return print;
}

static void settle(Loader *loader, Strings assumed) {
    vec_each (e, loader->eras) {
        BranchDrafts all = branches_of(loader->eras.items[e]);
        vec_each (i, all)
            all.items[i]->routes[NEXT_SAME_ERA] = all.items[i]->routes[NEXT_AFTER_ERA] = (Route){0};
    }
    find_live(loader);
    unsigned long before = 0;
    for (int round = 0; round < 2 || (round < MOST_ROUNDS && before != fingerprint(loader)); round++) {
        before = fingerprint(loader);
        route_once(loader, round == 0 ? &assumed : NULL);
        find_live(loader);
    }
}

static void visit(const StageDraft *stage, Map *seen) {
    if (!stage || map_get(seen, stage))
        return;
    map_put(seen, stage, stage->era);
    vec_each (i, stage->branches)
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            if (stage->branches.items[i]->routes[kind].fits)
                visit(stage->branches.items[i]->routes[kind].target, seen);
}

/* 0 when all fits. A stage that no agent can get to counts for less than any fault. */
static int badness(const Loader *loader) {
    Map seen = {0};
    Map is_target = {0};
    const StageDraft *first =
        loader->start.target ? loader->start.target : loader->eras.items[0]->stages.items[0];
    visit(first, &seen);
    int total = loader->start.target ? FAULT * missing_names(&loader->start).count : 0;
    vec_each (e, loader->eras) {
        BranchDrafts all = branches_of(loader->eras.items[e]);
        Map is_fed = {0};
        vec_each (i, all)
            for (NextKind kind = 0; kind < (all.items[i]->branch.leaves_period ? NEXT_KINDS : 1); kind++) {
                const Route *route = &all.items[i]->routes[kind];
                if (!route->target)
                    continue;
                if (route->fits)
                    map_put(&is_target, route->target->slot, route->target);
                total += FAULT *
                         (route_is_real(all.items[i], kind) && (!route->fits || missing_names(route).count));
                if (!all.items[i]->branch.leaves_period) {
                    total += FAULT * (map_get(&is_fed, route->target) != NULL);
                    map_put(&is_fed, route->target, route->target);
                }
            }
    }
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages) {
            const StageDraft *stage = loader->eras.items[e]->stages.items[i];
            total += map_get(&seen, stage) ? 0 : map_get(&is_target, stage->slot) || i == 0 ? 1 : FAULT;
        }
    return total;
}

/* The arrival fields that no earlier stage of the period gives. A later stage that takes nothing else may be
 * an entrance, so its fields are in doubt, and those of any other are sure to be carried in. */
typedef struct {
    Strings sure, doubts[MOST_DOUBTS];
    int doubt_count;
} Outside;

static void find_outside(const EraDraft *era, Outside *outside) {
    Map is_given = {0};
    vec_each (i, era->stages) {
        const StageDraft *stage = era->stages.items[i];
        Strings names = {0};
        vec_each (k, stage->arrivals)
            if (!map_get(&is_given, stage->arrivals.items[k]->var->name))
                vec_push(&names, stage->arrivals.items[k]->var->name);
        bool is_in_doubt = names.count == stage->arrivals.count;
        if (i > 0 && is_in_doubt && names.count && outside->doubt_count < MOST_DOUBTS)
            outside->doubt_count++;
        for (int k = 0; i > 0 && k < names.count; k++)
            strings_add_once(is_in_doubt ? &outside->doubts[outside->doubt_count - 1] : &outside->sure,
                             names.items[k]);
        vec_each (b, stage->branches)
            vec_each (k, stage->branches.items[b]->fields) {
                const Var *field = stage->branches.items[b]->fields.items[k]->var;
                if (!field_called(stage->arrivals, field->name))
                    map_put(&is_given, field->name, stage->era);
            }
    }
}

static Strings assumed_names(const Outside *outside, int choice) {
    Strings names = outside->sure;
    names.capacity = names.count;
    for (int i = 0; i < outside->doubt_count; i++)
        for (int k = 0; (choice >> i & 1) && k < outside->doubts[i].count; k++)
            strings_add_once(&names, outside->doubts[i].items[k]);
    return names;
}

static void note_taken_names(Loader *loader) {
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages) {
            Bindings arrivals = loader->eras.items[e]->stages.items[i]->arrivals;
            vec_each (k, arrivals)
                map_put(&loader->taken_names, arrivals.items[k]->var->name, loader);
        }
    vec_each (i, loader->terminals) {
        Syntaxes nodes = syntax_nodes(loader->terminals.items[i]);
        vec_each (k, nodes)
            if (nodes.items[k]->kind == SYNTAX_NAME)
                map_put(&loader->taken_names, nodes.items[k]->name, loader);
    }
}

void find_routes(Loader *loader) {
    note_taken_names(loader);
    Strings best = {0};
    settle(loader, best);
    int least = badness(loader);
    Outside outside = {0};
    Map seen = {0};
    int stages = 0;
    vec_each (e, loader->eras) {
        if (!map_get(&seen, loader->eras.items[e]->period))
            find_outside(loader->eras.items[e], &outside);
        map_put(&seen, loader->eras.items[e]->period, loader);
        stages += loader->eras.items[e]->stages.count;
    }
    /* A large model gets fewer tries, so that a fault in it is still reported quickly. */
    int tries = stages > 100 ? 2 : 1 << outside.doubt_count;
    for (int choice = 0; choice < tries && least > 0; choice++) {
        Strings assumed = assumed_names(&outside, stages > 100 ? choice * ((1 << MOST_DOUBTS) - 1) : choice);
        settle(loader, assumed);
        int found = badness(loader);
        /* Of two faulty wirings, the plain one is easier to understand. */
        if (found < least && (found < FAULT || found / FAULT < least / FAULT - 1)) {
            least = found;
            best = assumed;
        }
    }
    if (least > 0)
        settle(loader, best);
}
