/* Sorts a period's stages topologically, where they are listed out of order.
 *
 * The listed order normally decides: a perch that supplies an earlier stage leaves the period, and enters
 * that stage in the next period. Cycles need this, and so does an entrance that other perches also lead to.
 * The list is taken to be out of order only where one later perch is the only way to a stage, and no twister
 * sends that perch's fields to the next period. */
#include "model/wire/wire.h"

typedef VEC(int) Indices;

typedef struct {
    const BranchBuilder *perch;
    const StageBuilder *stage;
} Feed;
typedef VEC(Feed) Feeds;

typedef struct {
    EraBuilder *era;
    Indices *feeds;    /* for each stage, those that must come after it */
    Feeds backward;    /* to a stage that is listed earlier */
    Feeds certain;     /* the backward feeds that cannot mean the next period */
    bool is_connected; /* a connector leads backward */
} Graph;

static int index_of(const EraBuilder *era, const StageBuilder *stage) {
    int index = 0;
    while (era->stages.items[index]->slot != stage->slot)
        index++;
    return index;
}

static bool has_path(const Graph *graph, int from, int to, Map *seen) {
    if (from == to || !map_add(seen, &graph->feeds[from]))
        return from == to;
    vec_each (i, graph->feeds[from])
        if (has_path(graph, graph->feeds[from].items[i], to, seen))
            return true;
    return false;
}

/* False where the edge would close a cycle. */
static bool add_edge(Graph *graph, int from, int to) {
    if (has_path(graph, to, from, &(Map){0}))
        return false;
    vec_push(&graph->feeds[from], to);
    return true;
}

/* The perches that enter the stage from the period before, in any era. */
static BranchBuilders perches_entering(const Loader *loader, const StageBuilder *stage) {
    BranchBuilders found = {0};
    BranchBuilders all = all_branches(loader);
    vec_each (i, all)
        for (NextKind kind = 0; all.items[i]->branch.leaves_period && kind < NEXT_KINDS; kind++) {
            const Route *route = &all.items[i]->routes[kind];
            bool is_meant = stage->arrivals.count || stage->branches.count || !all.items[i]->fields.count;
            if (route->fits && route->target && route->target->slot == stage->slot && is_meant)
                vec_push(&found, all.items[i]);
        }
    return found;
}

static bool is_twisted(const EraBuilder *era, const char *name) {
    for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
        vec_each (i, era->renames[kind])
            if (era->renames[kind].items[i].from == name)
                return true;
    return false;
}

/* The exit of a later stage that gives the stage most of its arrival fields, or NULL. Fields that a twister
 * sends to the next period count only if no other perch enters the stage. */
static const BranchBuilder *later_supplier(const EraBuilder *era, int index, bool is_entered) {
    const StageBuilder *stage = era->stages.items[index];
    const BranchBuilder *best = NULL;
    int most = 0;
    BranchBuilders exits = exits_of(era);
    vec_each (i, exits) {
        const BranchBuilder *perch = exits.items[i];
        int given = !perch->fields.count && !stage->arrivals.count;
        bool leaves = false;
        vec_each (k, perch->fields) {
            const char *name = perch->fields.items[k]->var->name;
            given += field_called(stage->arrivals, name) != NULL;
            leaves |= field_called(stage->arrivals, name) && is_twisted(era, name);
        }
        bool enters = perch->routes[NEXT_SAME_ERA].target == stage;
        int score = given ? 4 * given + 2 * !leaves + enters : 0;
        if (score > most && !(is_entered && (leaves || !enters)) && index_of(era, perch->stage) > index) {
            best = perch;
            most = score;
        }
    }
    return best;
}

/* The graph of which stage feeds which. The routes add no edge into `first`, nor into a stage that several
 * perches feed. */
static Graph graph_of(EraBuilder *era, const StageBuilder *first) {
    int count = era->stages.count;
    Graph graph = {.era = era, .feeds = NEW_ARRAY(Indices, count)};
    int *feeders = NEW_ARRAY(int, count);
    BranchBuilders all = branches_of(era);
    vec_each (i, all)
        if (!all.items[i]->branch.leaves_period)
            feeders[index_of(era, all.items[i]->routes[0].target)]++;
    vec_each (i, all) {
        const StageBuilder *target =
            all.items[i]->branch.leaves_period ? NULL : all.items[i]->routes[0].target;
        if (target && target != first && feeders[index_of(era, target)] == 1)
            vec_push(&graph.feeds[index_of(era, all.items[i]->stage)], index_of(era, target));
    }
    vec_each (i, era->period->connectors) {
        const Connector *connector = &era->period->connectors.items[i];
        graph.is_connected |=
            add_edge(&graph, connector->from, connector->to) && connector->to < connector->from;
    }
    const StageBuilder *start = era->loader->wiring.start.fits ? era->loader->wiring.start.target : NULL;
    for (int index = count - 2; index >= 0; index--) {
        const StageBuilder *stage = era->stages.items[index];
        if (stage->is_fed || (start && start->slot == stage->slot))
            continue;
        BranchBuilders entering = perches_entering(era->loader, stage);
        const BranchBuilder *perch = later_supplier(era, index, entering.count);
        if (!perch || !add_edge(&graph, index_of(era, perch->stage), index))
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

/* The new index of each stage, by Kahn's algorithm. Independent stages keep their order. */
static int *sorted_indices(const Graph *graph) {
    int count = graph->era->stages.count;
    int *waiting = NEW_ARRAY(int, count);
    int *indices = NEW_ARRAY(int, count);
    for (int i = 0; i < count; i++)
        vec_each (k, graph->feeds[i])
            waiting[graph->feeds[i].items[k]]++;
    for (int index = 0; index < count; index++) {
        int next = 0;
        while (waiting[next])
            next++;
        indices[next] = index;
        waiting[next] = -1;
        vec_each (k, graph->feeds[next])
            waiting[graph->feeds[next].items[k]]--;
    }
    return indices;
}

/* Permutes the period's stages in every era, and routes again. Returns the inverse permutation. */
static int *move_stages(Loader *loader, Period *period, const int *indices) {
    int count = period->slots.count;
    int *undo = NEW_ARRAY(int, count);
    vec_each (e, loader->eras) {
        EraBuilder *era = loader->eras.items[e];
        if (era->period != period)
            continue;
        StageBuilder **listed = arena_copy(era->stages.items, sizeof(StageBuilder *) * (size_t)count);
        for (int i = 0; i < count; i++) {
            era->stages.items[indices[i]] = listed[i];
            era->era.stages.items[indices[i]] = &listed[i]->stage;
            period->slots.items[indices[i]] = (Slot *)listed[i]->slot;
            undo[indices[i]] = i;
        }
    }
    vec_each (i, period->connectors) {
        Connector *connector = &period->connectors.items[i];
        connector->from = indices[connector->from];
        connector->to = indices[connector->to];
    }
    loader->wiring.start = (Route){.delivered = loader->wiring.start.delivered};
    find_routes(loader);
    return undo;
}

static bool are_inside(Feeds feeds) {
    vec_each (i, feeds)
        if (feeds.items[i].perch->branch.leaves_period)
            return false;
    return true;
}

static void order_period(Loader *loader, EraBuilder *era) {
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
    graph = graph_of(era, loader->wiring.start.fits ? loader->wiring.start.target : NULL);
    const int *undo = move_stages(loader, era->period, sorted_indices(&graph));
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
    vec_each (e, loader->eras)
        if (map_add(&seen, loader->eras.items[e]->period))
            order_period(loader, loader->eras.items[e]);
}
