/* Puts a period's stages in the order in which they feed each other.
 *
 * The list decides wherever it can: a perch that supplies an earlier stage leaves the period, and enters that
 * stage in the next. That is what a cycle needs, and what an entrance needs that others lead to as well. But
 * where one later perch is the only way to a stage, and no twister says that it leaves, the list is out of
 * order, and it is sorted topologically. */
#include "model/draft.h"

typedef VEC(int) Places;

typedef struct {
    const BranchDraft *perch;
    const StageDraft *stage;
} Feed;
typedef VEC(Feed) Feeds;

typedef struct {
    EraDraft *era;
    Places *feeds;     /* for each stage, those that must come after it */
    Feeds backward;    /* to a stage that is listed earlier */
    Feeds certain;     /* those of them that cannot mean the next period */
    bool is_connected; /* a connector leads backward */
} Graph;

static int place_of(const EraDraft *era, const StageDraft *stage) {
    int place = 0;
    while (era->stages.items[place]->slot != stage->slot)
        place++;
    return place;
}

static bool has_path(const Graph *graph, int from, int to, bool *seen) {
    if (from == to || seen[from])
        return from == to;
    seen[from] = true;
    vec_each (i, graph->feeds[from])
        if (has_path(graph, graph->feeds[from].items[i], to, seen))
            return true;
    return false;
}

/* False where the edge would close a cycle. */
static bool add_edge(Graph *graph, int from, int to) {
    if (has_path(graph, to, from, NEW_ARRAY(bool, graph->era->stages.count)))
        return false;
    vec_push(&graph->feeds[from], to);
    return true;
}

/* The perches that enter the stage from the period before, in any era. */
static BranchDrafts perches_entering(const Loader *loader, const StageDraft *stage) {
    BranchDrafts found = {0};
    vec_each (e, loader->eras) {
        BranchDrafts exits = exits_of(loader->eras.items[e]);
        vec_each (i, exits)
            for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
                const Route *route = &exits.items[i]->routes[kind];
                bool is_meant =
                    stage->arrivals.count || stage->branches.count || !exits.items[i]->fields.count;
                if (route->fits && route->target && route->target->slot == stage->slot && is_meant)
                    vec_push(&found, exits.items[i]);
            }
    }
    return found;
}

static bool is_twisted(const EraDraft *era, const char *name) {
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
        vec_each (i, era->renames[kind])
            if (era->renames[kind].items[i].from == name)
                return true;
    return false;
}

/* The exit of a later stage that gives the stage most of its arrival fields, or NULL. Only where nothing else
 * leads there may they be fields that a twister hands to the next period. */
static const BranchDraft *later_supplier(const EraDraft *era, int place, bool is_entered) {
    const StageDraft *stage = era->stages.items[place];
    const BranchDraft *best = NULL;
    int most = 0;
    BranchDrafts exits = exits_of(era);
    vec_each (i, exits) {
        const BranchDraft *perch = exits.items[i];
        int given = !perch->fields.count && !stage->arrivals.count;
        bool leaves = false;
        vec_each (k, perch->fields) {
            const char *name = perch->fields.items[k]->var->name;
            given += field_called(stage->arrivals, name) != NULL;
            leaves |= field_called(stage->arrivals, name) && is_twisted(era, name);
        }
        bool enters = perch->routes[NEXT_SAME_ERA].target == stage;
        int score = given ? 4 * given + 2 * !leaves + enters : 0;
        if (score > most && !(is_entered && (leaves || !enters)) && place_of(era, perch->stage) > place) {
            best = perch;
            most = score;
        }
    }
    return best;
}

/* Nothing in the period comes before `first`, nor before a stage at which several perches meet. */
static Graph graph_of(EraDraft *era, const StageDraft *first) {
    int count = era->stages.count;
    Graph graph = {.era = era, .feeds = NEW_ARRAY(Places, count)};
    int *feeders = NEW_ARRAY(int, count);
    BranchDrafts all = branches_of(era);
    vec_each (i, all)
        if (!all.items[i]->branch.leaves_period)
            feeders[place_of(era, all.items[i]->routes[0].target)]++;
    vec_each (i, all) {
        const StageDraft *target = all.items[i]->branch.leaves_period ? NULL : all.items[i]->routes[0].target;
        if (target && target != first && feeders[place_of(era, target)] == 1)
            vec_push(&graph.feeds[place_of(era, all.items[i]->stage)], place_of(era, target));
    }
    vec_each (i, era->period->connectors) {
        const Connector *connector = &era->period->connectors.items[i];
        graph.is_connected |=
            add_edge(&graph, connector->from, connector->to) && connector->to < connector->from;
    }
    const StageDraft *start = era->loader->start.fits ? era->loader->start.target : NULL;
    for (int place = count - 2; place >= 0; place--) {
        const StageDraft *stage = era->stages.items[place];
        if (stage->is_fed || (start && start->slot == stage->slot))
            continue;
        BranchDrafts entering = perches_entering(era->loader, stage);
        const BranchDraft *perch = later_supplier(era, place, entering.count);
        if (!perch || !add_edge(&graph, place_of(era, perch->stage), place))
            continue;
        bool is_only_way = true;
        vec_each (i, entering)
            is_only_way &= entering.items[i]->continuation == perch->continuation &&
                           entering.items[i]->stage->slot == perch->stage->slot;
        vec_push(&graph.backward, (Feed){perch, stage});
        if (is_only_way)
            vec_push(&graph.certain, (Feed){perch, stage});
    }
    return graph;
}

/* The new place of each stage. Stages that do not depend on each other keep their order. */
static int *sorted_places(const Graph *graph) {
    int count = graph->era->stages.count;
    int *waiting = NEW_ARRAY(int, count);
    int *places = NEW_ARRAY(int, count);
    for (int i = 0; i < count; i++)
        vec_each (k, graph->feeds[i])
            waiting[graph->feeds[i].items[k]]++;
    for (int place = 0; place < count; place++) {
        int next = 0;
        while (waiting[next])
            next++;
        places[next] = place;
        waiting[next] = -1;
        vec_each (k, graph->feeds[next])
            waiting[graph->feeds[next].items[k]]--;
    }
    return places;
}

/* Returns the places that undo it. */
static int *move_stages(Loader *loader, Period *period, const int *places) {
    int count = period->slots.count;
    int *undo = NEW_ARRAY(int, count);
    vec_each (e, loader->eras) {
        EraDraft *era = loader->eras.items[e];
        if (era->period != period)
            continue;
        StageDraft **listed = arena_copy(era->stages.items, sizeof(StageDraft *) * (size_t)count);
        for (int i = 0; i < count; i++) {
            era->stages.items[places[i]] = listed[i];
            era->era.stages.items[places[i]] = &listed[i]->stage;
            period->slots.items[places[i]] = (Slot *)listed[i]->slot;
            undo[places[i]] = i;
        }
    }
    vec_each (i, period->connectors) {
        Connector *connector = &period->connectors.items[i];
        connector->from = places[connector->from];
        connector->to = places[connector->to];
    }
    loader->start = (Route){.delivered = loader->start.delivered};
    find_routes(loader);
    return undo;
}

static bool are_inside(Feeds feeds) {
    vec_each (i, feeds)
        if (feeds.items[i].perch->branch.leaves_period)
            return false;
    return true;
}

static void order_period(Loader *loader, EraDraft *era) {
    Graph graph = graph_of(era, NULL);
    if (!graph.certain.count && !graph.is_connected) {
        vec_each (i, graph.backward)
            note_at(
                graph.backward.items[i].stage->stage.pos,
                "%s enters `%s` in the next period, because that is listed earlier; list it later to enter "
                "it in the same period",
                perch_name(graph.backward.items[i].perch), graph.backward.items[i].stage->stage.name);
        return;
    }
    graph = graph_of(era, loader->start.fits ? loader->start.target : NULL);
    const int *undo = move_stages(loader, era->period, sorted_places(&graph));
    if (!are_inside(graph.certain)) {
        move_stages(loader, era->period, undo);
        return;
    }
    Strings names = {0};
    vec_each (i, era->stages)
        vec_push(&names, era->stages.items[i]->stage.name);
    note_at(era->period->pos,
            "a stage is listed before the one that feeds it, so the order is taken to be %s",
            quoted_list(names));
}

void order_stages(Loader *loader) {
    Map seen = {0};
    vec_each (e, loader->eras) {
        EraDraft *era = loader->eras.items[e];
        if (!map_get(&seen, era->period))
            order_period(loader, era);
        map_put(&seen, era->period, era);
    }
}
