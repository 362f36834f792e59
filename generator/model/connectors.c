/* The three spellings of a period's connectors. A map by occurrence renames a stage's variables. The other
 * two leave the names alone, and say under which name a later stage takes a field. */
#include "model/draft.h"

Renames read_renames(Node *map) {
    Renames renames = {0};
    if (!node_expect(map, NODE_MAP, "a rename"))
        return renames;
    vec_each (i, map->keys) {
        const Node *key = map->keys.items[i];
        const Node *item = map->items.items[i];
        if (item->kind == NODE_TEXT)
            vec_push(&renames, (Rename){intern_name(key->text), intern_name(item->text), key->pos});
        else if (item->kind != NODE_BROKEN)
            error_at(key->pos, "a rename is `old: new`, so `%s` needs one name after it", key->text);
    }
    return renames;
}

const char *period_name(const Slot *slot, const char *template_name) {
    const Node *renamed = node_get(slot->renames, template_name);
    return node_is(renamed, NODE_TEXT) ? intern_name(renamed->text) : template_name;
}

static Strings renamed_names(const Slot *slot, Declarations declarations) {
    Strings names = {0};
    vec_each (i, declarations)
        vec_push(&names, period_name(slot, declarations.items[i]->name));
    return names;
}

static Strings arrival_names(const Slot *slot) {
    return renamed_names(slot, slot->template->declared[ROLE_ARRIVAL]);
}

/* Of one branch, or of all when `label` is NULL. */
static Strings poststate_names(const Slot *slot, const char *label) {
    Strings names = {0};
    vec_each (i, slot->template->continuations) {
        const Continuation *continuation = slot->template->continuations.items[i];
        for (int k = 0; (!label || continuation->label == label) && k < continuation->fields.count; k++)
            strings_add_once(&names, period_name(slot, continuation->fields.items[k]->name));
    }
    return names;
}

static int slot_named(const Period *period, const char *name, Pos pos) {
    Strings names = {0};
    vec_each (i, period->slots)
        vec_push(&names, period->slots.items[i]->name);
    if (!strings_contain(names, name))
        error_at(pos, "this period has no stage `%s`%s", name,
                 suggestion_or_list(name, names, "its stages are"));
    return strings_find(names, name);
}

static void report_merged(Pos pos, const char *first, const char *second, const char *name) {
    error_at(pos, "this would give both `%s` and `%s` the name `%s`, but a rename must keep names apart",
             first, second, name);
}

static void check_apart(const Slot *slot, Declarations declarations) {
    Strings names = renamed_names(slot, declarations);
    vec_each (i, names) {
        int first = strings_find(names, names.items[i]);
        const char *name = declarations.items[i]->name;
        const Node *key = node_key(slot->renames, name);
        key = key ? key : node_key(slot->renames, declarations.items[first]->name);
        if (first < i && key)
            report_merged(key->pos, declarations.items[first]->name, name, names.items[i]);
    }
}

static void rename_occurrence(Period *period, const Node *key, Node *map) {
    int place = slot_named(period, key->text, key->pos);
    if (place < 0)
        return;
    Slot *slot = period->slots.items[place];
    const Template *template = slot->template;
    slot->renames = node_is(node_get(map, "rename"), NODE_MAP) ? node_get(map, "rename") : map;
    Strings variables = poststate_names(&(Slot){.template = slot->template}, NULL);
    Declarations at_decision = {0};
    for (Role role = 0; role < ROLE_PARAMETER; role++)
        vec_each (i, template->declared[role]) {
            strings_add_once(&variables, template->declared[role].items[i]->name);
            if (role != ROLE_ARRIVAL && role != ROLE_SHOCK)
                vec_push(&at_decision, template->declared[role].items[i]);
        }
    Renames renames = read_renames(slot->renames);
    vec_each (i, renames)
        if (!strings_contain(variables, renames.items[i].from))
            error_at(renames.items[i].pos, "the stage `%s` has no variable `%s`%s", slot->name,
                     renames.items[i].from,
                     suggestion_or_list(renames.items[i].from, variables,
                                        "the keys here are its own names, which are"));
    check_apart(slot, template->declared[ROLE_ARRIVAL]);
    check_apart(slot, at_decision);
    vec_each (i, template->continuations)
        check_apart(slot, template->continuations.items[i]->fields);
}

/* `from` is a stage, or `stage.label`. */
static bool read_ends(const Period *period, Node *item, Connector *connector) {
    const Node *from = node_get_any(item, "from pred");
    const Node *to = node_get_any(item, "to succ");
    if (!node_is(from, NODE_TEXT) || !node_is(to, NODE_TEXT)) {
        error_at(item->pos, "this connector needs the names of two stages, as `from` and `to`");
        return false;
    }
    const char *source = from->text;
    vec_each (i, period->slots) {
        const Slot *slot = period->slots.items[i];
        const char *start = format("%s.", slot->name);
        if (!starts_with(from->text, start))
            continue;
        source = slot->name;
        for (connector->label = from->text; *start; start++)
            connector->label++;
        connector->label = intern_name(connector->label);
        if (!continuation_labelled(slot->template, connector->label)) {
            error_at(from->pos, "the stage `%s` has no branch `%s`%s", slot->name, connector->label,
                     suggestion_or_list(connector->label, branch_labels(slot->template), "its branches are"));
            return false;
        }
    }
    connector->from = slot_named(period, source, from->pos);
    connector->to = slot_named(period, to->text, to->pos);
    connector->target_pos = to->pos;
    return connector->from >= 0 && connector->to >= 0;
}

static void read_edge(Period *period, Node *item) {
    Connector connector = {.pos = item->pos, .names_stages = true};
    node_check_keys(item, "from to rename pred succ description", "a connector");
    if (!read_ends(period, item, &connector))
        return;
    const Slot *from = period->slots.items[connector.from];
    const Slot *to = period->slots.items[connector.to];
    Strings sent = poststate_names(from, connector.label);
    connector.renames = read_renames(node_get(item, "rename"));
    vec_each (i, connector.renames) {
        const Rename *rename = &connector.renames.items[i];
        if (!strings_contain(sent, rename->from))
            error_at(rename->pos, "the stage `%s` has no poststate `%s`%s", from->name, rename->from,
                     suggestion_or_list(rename->from, sent, "it has"));
        if (!strings_contain(arrival_names(to), rename->to))
            error_at(rename->pos, "the stage `%s` has no arrival field `%s`%s", to->name, rename->to,
                     suggestion_or_list(rename->to, arrival_names(to), "it has"));
        for (int k = 0; k < i; k++)
            if (connector.renames.items[k].to == rename->to)
                report_merged(rename->pos, connector.renames.items[k].from, rename->from, rename->to);
    }
    vec_push(&period->connectors, connector);
}

static bool is_renamed_into(const Period *period, int to, const char *name) {
    vec_each (i, period->connectors)
        vec_each (k, period->connectors.items[i].renames)
            if (period->connectors.items[i].to == to &&
                period->connectors.items[i].renames.items[k].to == name)
                return true;
    return false;
}

/* A bare rename belongs to the first stage that takes the new name, has no other rename into it, and follows
 * a stage that gives the old one. With `backward` it is listed before that stage. */
static bool place_rename(Period *period, Rename rename, bool backward) {
    vec_each (to, period->slots) {
        if (!strings_contain(arrival_names(period->slots.items[to]), rename.to) ||
            is_renamed_into(period, to, rename.to))
            continue;
        for (int from = backward ? period->slots.count - 1 : to - 1; from > (backward ? to : -1); from--)
            if (strings_contain(poststate_names(period->slots.items[from], NULL), rename.from)) {
                Connector connector = {.from = from, .to = to, .pos = rename.pos, .target_pos = rename.pos};
                vec_push(&connector.renames, rename);
                vec_push(&period->connectors, connector);
                return true;
            }
    }
    return false;
}

static void read_bare(Period *period, Node *map) {
    Renames renames = read_renames(map);
    vec_each (i, renames) {
        Rename rename = renames.items[i];
        int earlier = 0;
        while (renames.items[earlier].to != rename.to)
            earlier++;
        if (earlier < i)
            report_merged(rename.pos, renames.items[earlier].from, rename.from, rename.to);
        else if (!place_rename(period, rename, false) &&
                 !place_rename(period, (Rename){rename.to, rename.from, rename.pos}, false) &&
                 !place_rename(period, rename, true))
            error_at(rename.pos,
                     "this connector fits nowhere: no stage gives `%s` to another that takes `%s`, nor "
                     "the reverse; "
                     "a rename into the next period is a twister",
                     rename.from, rename.to);
    }
}

static void read_map(Period *period, Node *map) {
    if (node_is(node_get(map, "from"), NODE_TEXT) || node_is(node_get(map, "pred"), NODE_TEXT) ||
        (node_get(map, "to") && node_get(map, "rename"))) {
        read_edge(period, map);
    } else if (map->keys.count == 1 && node_is(node_get(map, "rename"), NODE_MAP)) {
        read_bare(period, node_get(map, "rename"));
    } else if (map->keys.count && map->items.items[0]->kind == NODE_MAP) {
        vec_each (i, map->keys)
            rename_occurrence(period, map->keys.items[i], map->items.items[i]);
    } else {
        read_bare(period, map);
    }
}

void read_connectors(Period *period, Node *connectors) {
    int errors = error_count();
    Nodes items = node_as_list(connectors);
    vec_each (i, items)
        if (node_expect(items.items[i], NODE_MAP, "a connector"))
            read_map(period, items.items[i]);
    period->is_broken |= error_count() > errors || node_is(connectors, NODE_BROKEN);
}
