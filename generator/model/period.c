/* Reads a period in any of its forms, and finds the files that it names. */
#include "model/values.h"

#include <dirent.h>

#define PERIOD_KEYS                                                                                          \
    "name kind description stages blocks connectors links calibration methods parameters settings repeat "   \
    "library twisters inter_connectors terminal initial dolo_plus wiring options"

Node *load_if_there(Loader *loader, const char *folder, const char *stem) {
    Strings endings = words("yaml yml");
    vec_each (i, endings) {
        const char *path = path_join(folder, format("%s.%s", stem, endings.items[i]));
        if (path_is_file(path))
            return load_file(&loader->files, path, (Pos){0});
    }
    return NULL;
}

static Strings search_folders(const Loader *loader, Pos beside) {
    Strings folders = {0};
    vec_push(&folders, path_folder(beside.source->path));
    vec_each (i, loader->libraries)
        vec_push(&folders, loader->libraries.items[i]);
    return folders;
}

Node *find_named(Loader *loader, const char *name, const char *subfolder, Pos beside) {
    Strings folders = search_folders(loader, beside);
    const char *stems[] = {name, format("%s/%s", subfolder, name), format("%s/%s/%s", subfolder, name, name)};
    vec_each (i, folders) {
        const char *path = path_join(folders.items[i], name);
        if ((ends_with(name, ".yaml") || ends_with(name, ".yml")) && path_is_file(path))
            return load_file(&loader->files, path, beside);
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

Node *linked(Node *node, const char *spellings) {
    Node *outer = node_get_any(node, spellings);
    Node *inner = node_get_any(node_get(node, "links"), spellings);
    if (outer && inner)
        error_at(inner->pos, "this is given on line %d too; keep one of them", outer->pos.line);
    return outer ? outer : inner;
}

static Template *template_of(Loader *loader, Node *node) {
    Template *template = map_get(&loader->templates, node);
    if (template)
        return template;
    template = template_read(node);
    map_put(&loader->templates, node, template);
    add_defaults(loader, template->declared[ROLE_PARAMETER], template, false);
    add_defaults(loader, template->declared[ROLE_SETTING], template, true);
    if (node != loader->root)
        add_calibration(loader, node_get(node, "calibration"),
                        (Entry){.rank = RANK_DEFAULT, .owner = template});
    return template;
}

/* `name` is NULL for a stage that goes by its own name. */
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

Period *period_read(Loader *loader, Node *node, const char *name, Pos pos) {
    Period *period = map_get(&loader->periods, node);
    if (period)
        return period;
    period = NEW(Period);
    map_put(&loader->periods, node, period);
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
            read_connectors(period, linked(node, "connectors block"));
    }
    if (!period->slots.count && !period->is_broken && (node->kind == NODE_MAP || node_is_blank(node)))
        error_at(node->kind == NODE_MAP ? node->pos : pos, "this period needs a list of `stages`");
    period->is_broken |= !period->slots.count;
    return period;
}
