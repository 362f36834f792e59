/* Reads a period in any of its forms, and finds the files that it names. */
#include "model/calibrate/calibrate.h"

#include <dirent.h>
#include <string.h>

#define PERIOD_KEYS                                                                                          \
    "name kind description stages blocks connectors links calibration methods parameters settings repeat "   \
    "library twisters inter_connectors terminal initial dolo_plus wiring options"

Node *load_if_there(Loader *loader, const char *folder, const char *stem) {
    Strings endings = words("yaml yml");
    vec_each (i, endings) {
        const char *path = path_join(folder, format("%s.%s", stem, endings.items[i]));
        if (path_is_file(path))
            return load_file(&loader->input.files, path, (Pos){0});
    }
    return NULL;
}

static Strings search_folders(const Loader *loader, Pos beside) {
    Strings folders = {0};
    vec_push(&folders, path_folder(beside.source->path));
    vec_append(&folders, loader->input.libraries);
    return folders;
}

Node *find_named(Loader *loader, const char *name, const char *subfolder, Pos beside) {
    Strings folders = search_folders(loader, beside);
    const char *stems[] = {name, format("%s/%s", subfolder, name), format("%s/%s/%s", subfolder, name, name)};
    vec_each (i, folders) {
        const char *path = path_join(folders.items[i], name);
        if ((ends_with(name, ".yaml") || ends_with(name, ".yml")) && path_is_file(path))
            return load_file(&loader->input.files, path, beside);
        for (int k = 0; k < COUNT_OF(stems); k++) {
            Node *found = load_if_there(loader, folders.items[i], stems[k]);
            if (found && found != loader->root)
                return found;
        }
    }
    return NULL;
}

static void add_stems(Strings *stems, const char *folder) {
    DIR *listing = opendir(*folder ? folder : ".");
    if (!listing)
        return;
    for (const struct dirent *file = readdir(listing); file; file = readdir(listing))
        vec_push(stems, path_stem(format("%s", file->d_name)));
    closedir(listing);
}

Node *find_named_or_report(Loader *loader, const Node *name, const char *kind) {
    const char *subfolder = format("%ss", kind);
    Node *found = find_named(loader, name->text, subfolder, name->pos);
    if (found)
        return found;
    Strings folders = search_folders(loader, name->pos);
    Strings stems = {0};
    vec_each (i, folders) {
        add_stems(&stems, folders.items[i]);
        add_stems(&stems, path_join(folders.items[i], subfolder));
    }
    error_at(name->pos,
             "cannot find the %s `%s` as `%s.yaml` or `%s/%s.yaml`, beside this file or in a `library`%s",
             kind, name->text, name->text, subfolder, name->text, suggestion(name->text, stems));
    return node_new(NODE_BROKEN, name->pos);
}

Node *get_link(Node *node, const char *spellings) {
    Node *outer = node_get_any(node, spellings);
    Node *inner = node_get_any(node_get(node, "links"), spellings);
    if (outer && inner)
        error_at(inner->pos, "this is given on line %d too; keep one of them", outer->pos.line);
    return outer ? outer : inner;
}

static Template *template_of(Loader *loader, Node *node) {
    Template *template = map_get(&loader->input.templates, node);
    if (template)
        return template;
    template = template_read(node);
    map_put(&loader->input.templates, node, template);
    add_defaults(loader, template->declared[ROLE_PARAMETER], template, false);
    add_defaults(loader, template->declared[ROLE_SETTING], template, true);
    if (node != loader->root)
        add_calibration(loader, node_get(node, "calibration"),
                        (Entry){.rank = RANK_DEFAULT, .owner = template});
    return template;
}

/* Adds a stage to the period. `name` is NULL for a stage that is listed without one. */
static void add_slot(Loader *loader, Period *period, const Node *name, Node *stage) {
    Slot *slot = NEW(Slot);
    if (stage->kind == NODE_TEXT || (name && stage->kind == NODE_EMPTY))
        stage = find_named_or_report(loader, stage->kind == NODE_TEXT ? stage : name, "stage");
    slot->template = template_of(loader, stage);
    Strings outer = words("library twisters connectors inter_connectors links terminal initial repeat");
    for (int i = 0; stage != period->node && i < outer.count; i++)
        if (node_get(stage, outer.items[i]))
            warning_at(node_key(stage, outer.items[i])->pos,
                       "`%s` has no effect in a stage that is part of a period", outer.items[i]);
    slot->pos = name ? name->pos : stage->pos;
    if (stage->pos.source != period->pos.source || stage == loader->root)
        slot->file_stem = intern_name(path_stem(stage->pos.source->path));
    slot->name = name                   ? intern_name(name->text)
                 : slot->template->name ? slot->template->name
                                        : slot->file_stem;
    period->is_broken |= slot->template->is_broken;
    if (!slot->name) {
        if (stage->kind == NODE_MAP)
            error_at(stage->pos, "this stage needs a `name`");
        slot->name = intern_name(format("stage_%d", period->slots.count + 1));
    }
    vec_each (i, period->slots)
        if (period->slots.items[i]->name == slot->name) {
            error_at(slot->pos,
                     "two stages of this period are called `%s`; name each use, as in `- first: %s`",
                     slot->name, slot->name);
            period->is_broken = true;
            return;
        }
    vec_push(&period->slots, slot);
}

/* Reports `symbols` or `equations` that stands beside the stage's name, in place of under it. */
static bool has_outdented_key(const Node *item) {
    bool has_name = is_stage_node(item) && item->keys.count > 1 && is_stage_node(item->items.items[0]) &&
                    !same_string(item->keys.items[0]->text, "symbols");
    if (has_name)
        error_at(item->keys.items[1]->pos,
                 "`%s` belongs to the stage `%s`, so indent it further than that name",
                 item->keys.items[1]->text, item->keys.items[0]->text);
    return has_name;
}

static void add_listed_stage(Loader *loader, Period *period, Node *item) {
    bool is_named = item->kind == NODE_MAP && item->keys.count == 1 && !is_stage_node(item);
    if (is_named &&
        !(same_string(item->keys.items[0]->text, "stage") && item->items.items[0]->kind == NODE_TEXT))
        add_slot(loader, period, item->keys.items[0], item->items.items[0]);
    else if (is_named || item->kind == NODE_TEXT)
        add_slot(loader, period, is_named ? item->items.items[0] : item, node_new(NODE_EMPTY, item->pos));
    else if (has_outdented_key(item))
        period->is_broken = true;
    else
        add_slot(loader, period, NULL, item);
}

static void read_stages(Loader *loader, Period *period, Node *stages) {
    bool are_named = node_is(stages, NODE_MAP) && !is_stage_node(stages);
    Nodes items = are_named ? stages->items : node_as_list(stages);
    if (items.count > MOST_STAGES) {
        error_at(stages->pos, "this period has more stages than the limit of %d", MOST_STAGES);
        period->is_broken = true;
        return;
    }
    vec_each (i, items) {
        if (are_named)
            add_slot(loader, period, stages->keys.items[i], items.items[i]);
        else
            add_listed_stage(loader, period, items.items[i]);
    }
}

/* Connectors have three forms. A map by stage renames that stage's variables. An edge (`from`, `to`) and a
 * bare rename leave the variables' names alone, and say under which name a later stage takes a field. */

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

/* The poststates of one branch, or of all when `label` is NULL. */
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
    int index = slot_named(period, key->text, key->pos);
    if (index < 0)
        return;
    Slot *slot = period->slots.items[index];
    const Template *template = slot->template;
    slot->renames = node_is(node_get(map, "rename"), NODE_MAP) ? node_get(map, "rename") : map;
    Strings variables = poststate_names(&(Slot){.template = slot->template}, NULL);
    Declarations at_decision = {0};
    for (Role role = 0; role < VARIABLE_ROLES; role++)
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

/* Reads the stages that an edge joins. `from` is a stage, or `stage.label`. */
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
        connector->label = intern_name(from->text + strlen(start));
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

/* A bare rename belongs to the first stage that takes the new name, has no other rename to that name, and
 * follows a stage that gives the old name. With `backward`, the receiver is listed before the sender. */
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
                     "this connector fits nowhere: no stage gives `%s` to another that takes `%s`, nor the "
                     "reverse; a rename into the next period is a twister",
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

static void read_connectors(Period *period, Node *connectors) {
    int errors = error_count();
    Nodes items = node_as_list(connectors);
    vec_each (i, items)
        if (node_expect(items.items[i], NODE_MAP, "a connector"))
            read_map(period, items.items[i]);
    period->is_broken |= error_count() > errors || node_is(connectors, NODE_BROKEN);
}

Period *period_read(Loader *loader, Node *node, const char *name, Pos pos) {
    Period *period = map_get(&loader->input.periods, node);
    if (period)
        return period;
    period = NEW(Period);
    map_put(&loader->input.periods, node, period);
    name = node_get_text(node, "name") ? node_get_text(node, "name") : name;
    *period =
        (Period){.name = name ? name : path_stem(node->pos.source->path), .pos = node->pos, .node = node};
    if (node->is_documents) {
        read_stages(loader, period, node);
    } else if (is_stage_node(node) || same_string(node_get_text(node, "kind"), "stage")) {
        add_slot(loader, period, NULL, node);
        period->name = period->slots.items[0]->name;
    } else if (node_expect(node, NODE_MAP, "a period")) {
        period->is_broken = !node_check_keys(node, PERIOD_KEYS, "a period");
        read_stages(loader, period, node_get_any(node, "stages blocks"));
        read_declarations(&period->parameters, node_get(node, "parameters"), ROLE_PARAMETER);
        read_declarations(&period->settings, node_get(node, "settings"), ROLE_SETTING);
        add_defaults(loader, period->parameters, period, false);
        add_defaults(loader, period->settings, period, true);
        if (node != loader->root)
            add_calibration(loader, node_get(node, "calibration"),
                            (Entry){.rank = RANK_PERIOD, .owner = period});
        if (!period->is_broken && period->slots.count)
            read_connectors(period, get_link(node, "connectors block"));
    }
    if (!period->slots.count && !period->is_broken && (node->kind == NODE_MAP || node_is_blank(node)))
        error_at(node->kind == NODE_MAP ? node->pos : pos, "this period needs a list of `stages`");
    period->is_broken |= !period->slots.count;
    return period;
}
