/* The loader's phases, in order: read the files, lower each stage, wire the stages, and resolve the
 * settings. */
#include "model/calibrate/calibrate.h"
#include "model/wire/wire.h"

#include <math.h>

#define NEST_KEYS                                                                                            \
    "name kind description library periods blocks twisters connectors inter_connectors links terminal "      \
    "initial calibration methods parameters settings dolo_plus wiring options"

static Node *load_root(Loader *loader) {
    const char *path = loader->request->path;
    if (!path_is_folder(path)) {
        loader->input.folder = path_folder(path);
        return load_file(&loader->input.files, path, (Pos){0});
    }
    loader->input.folder = same_string(path, ".") ? "" : path;
    Strings stems = words("model nest period stage");
    vec_each (i, stems) {
        Node *root = load_if_there(loader, loader->input.folder, stems.items[i]);
        if (root)
            return root;
    }
    error_at((Pos){0}, "the folder `%s` holds no `model.yaml`, `nest.yaml`, `period.yaml` or `stage.yaml`",
             path);
    return node_new(NODE_BROKEN, (Pos){0});
}

/* False when the file is no model. */
static bool classify_root(Loader *loader) {
    Node *root = loader->root;
    const char *kind = node_get_text(root, "kind");
    Nodes blocks = node_as_list(node_get(root, "blocks"));
    bool holds_stages = blocks.count && is_stage_node(blocks.items[0]);
    bool is_nest = node_get(root, "periods") || same_string(kind, "nest") ||
                   (blocks.count && !holds_stages && !same_string(kind, "period"));
    loader->is_lone = !is_nest;
    if (is_nest)
        node_check_keys(root, NEST_KEYS, "a nest");
    node_check_keys(node_get(root, "links"), "connectors block twisters lifecycle inter_connectors terminal",
                    "`links`");
    if (is_nest || root->is_documents || is_stage_node(root) || node_get(root, "stages") || blocks.count)
        return true;
    const char *hint = "";
    for (int i = 0; !*hint && i < root->keys.count; i++)
        hint = suggestion(root->keys.items[i]->text, words("periods stages symbols equations"));
    if (root->kind != NODE_BROKEN)
        error_at(root->pos,
                 "this is no model: it needs `periods`, or `stages`, or `symbols` and `equations`%s", hint);
    return false;
}

static void read_libraries(Loader *loader) {
    Nodes folders = node_as_list(node_get(loader->root, "library"));
    vec_each (i, folders) {
        const Node *folder = folders.items[i];
        if (!node_expect(folder, NODE_TEXT, "a `library`"))
            continue;
        const char *path = path_join(path_folder(folder->pos.source->path), folder->text);
        if (path_is_folder(path))
            vec_push(&loader->input.libraries, path);
        else
            error_at(folder->pos, "there is no folder `%s`", path);
    }
}

static void add_folder_values(Loader *loader, const char *folder, Rank rank) {
    add_calibration(loader, load_if_there(loader, folder, "calibration"), (Entry){.rank = rank});
    add_calibration(loader, load_if_there(loader, folder, "settings"),
                    (Entry){.rank = rank, .is_setting = true});
}

static void add_files(Loader *loader, Strings paths, Entry like) {
    vec_each (i, paths)
        add_calibration(loader, load_file(&loader->input.files, paths.items[i], (Pos){0}), like);
}

static void read_calibrations(Loader *loader) {
    const ModelRequest *request = loader->request;
    Node *root = loader->root;
    add_folder_values(loader, loader->input.folder, RANK_MODEL);
    loader->calibration.is_shared =
        loader->is_lone && loader->calibration.is_given && !path_is_folder(request->path);
    /* The first library wins, as it does when a name is looked up. */
    for (int i = loader->input.libraries.count - 1; i >= 0; i--)
        add_folder_values(loader, loader->input.libraries.items[i], RANK_LIBRARY);
    add_calibration(loader, node_get(root, "calibration"), (Entry){.rank = RANK_MODEL});
    if (!loader->is_lone) {
        read_declarations(&loader->parameters, node_get(root, "parameters"), ROLE_PARAMETER);
        read_declarations(&loader->settings, node_get(root, "settings"), ROLE_SETTING);
        add_defaults(loader, loader->parameters, NULL, false);
        add_defaults(loader, loader->settings, NULL, true);
    }
    add_files(loader, request->calibration_files, (Entry){.rank = RANK_FILE});
    add_files(loader, request->settings_files, (Entry){.rank = RANK_FILE, .is_setting = true});
    vec_each (i, request->assignments)
        add_assignment(loader, request->assignments.items[i]);
}

static bool can_be_wired(const Loader *loader) {
    vec_each (i, loader->eras)
        if (loader->eras.items[i]->period->is_broken)
            return false;
    return loader->eras.count && !loader->input.bad_twisters && !loader->over_limit;
}

static void wire_stages(Loader *loader) {
    read_boundaries(loader);
    find_routes(loader);
    order_stages(loader);
    int errors = error_count();
    check_routes(loader);
    if (error_count() > errors)
        return;
    if (!loader->model->incomplete)
        make_links(loader);
    check_overloading(loader);
    if (!loader->model->incomplete)
        build_boundaries(loader);
}

static void finish_era(EraBuilder *era) {
    read_settings(era);
    check_later_periods(era);
    if (era->values.time && isinf(era->length) && era->values.first_period == 0)
        warning_at(era->era.pos, "a stationary model is one period, so its schedules are read at t = 0");
}

Model *model_load(const ModelRequest *request) {
    int errors = error_count();
    Loader *loader = NEW(Loader);
    Model *model = NEW(Model);
    loader->request = request;
    loader->model = model;
    loader->root = load_root(loader);
    if (!classify_root(loader))
        return NULL;
    read_libraries(loader);
    read_calibrations(loader);
    read_nest(loader);
    number_truth_labels(loader);
    vec_each (e, loader->eras) {
        EraBuilder *era = loader->eras.items[e];
        set_era_length(era);
        vec_each (i, era->stages)
            lower_stage(era->stages.items[i]);
    }
    model->incomplete |= request->allow_incomplete && is_stage_node(loader->root) &&
                         !loader->calibration.is_given && !get_link(loader->root, "twisters lifecycle") &&
                         !loader->calibration.entries.count;
    if (can_be_wired(loader))
        wire_stages(loader);
    apply_methods(loader);
    vec_each (e, loader->eras)
        finish_era(loader->eras.items[e]);
    if (can_be_wired(loader))
        report_unused_values(loader);
    if (error_count() == errors && !model->incomplete)
        resolve_grid_settings(loader);
    if (error_count() > errors)
        return NULL;
    const char *name = node_get_text(loader->root, "name");
    model->name = name              ? name
                  : loader->is_lone ? loader->eras.items[0]->era.name
                                    : path_stem(loader->root->pos.source->path);
    model->description =
        node_get(loader->root, "description") ? node_get(loader->root, "description")->text : "";
    model->files = loader->input.files.paths;
    model->folder = path_join(loader->input.folder, "");
    return model;
}
