/* Reads the methodizations, and stores the method, quadrature and grids that each stage asks for. */
#include "model/calibrate/calibrate.h"

#include <ctype.h>
#include <string.h>

#define TARGETS                                                                                              \
    "cntn_to_dcsn_mover dcsn_to_arvl_mover arvl_to_dcsn_transition dcsn_to_cntn_transition "                 \
    "cntn_to_dcsn_transition dcsn_to_arvl_transition arvl_to_dcsn_mover dcsn_to_cntn_mover"

typedef enum {
    NO_EFFECT,
    AUTOMATIC,
    EGM,
    SEARCH,
    MAXIMISER,
    ENVELOPE,
    SOFTMAX,
    PROBIT,
    QUADRATURE,
    UNSUPPORTED
} Effect;

static const struct {
    const char *tags;
    Effect effect;
    Rule rule;
    const char *instead;
} known_tags[] = {
    {"egm dc-egm negm", EGM, 0, NULL},
    {"vfi", SEARCH, 0, NULL},
    {"auto expectation scalar-multiply identity", AUTOMATIC, 0, NULL},
    {"golden-section scipy-bounded brent grid-search bounded nelder-mead newton bfgs l-bfgs-b slsqp powell",
     MAXIMISER, 0, NULL},
    {"fues dcegm consav rfc", ENVELOPE, 0, NULL},
    {"softmax logit", SOFTMAX, 0, NULL},
    {"probit", PROBIT, 0, NULL},
    {"gauss-hermite", QUADRATURE, RULE_GAUSS_HERMITE, NULL},
    {"gauss-legendre", QUADRATURE, RULE_GAUSS_LEGENDRE, NULL},
    {"equiprobable", QUADRATURE, RULE_EQUIPROBABLE, NULL},
    {"monte-carlo", QUADRATURE, RULE_MONTE_CARLO, NULL},
    {"rouwenhorst", QUADRATURE, RULE_ROUWENHORST, NULL},
    {"tauchen", QUADRATURE, RULE_TAUCHEN, NULL},
    {"linear cartesian max deterministic inverse-euler marginal-value discretemarkov markovchain exact",
     NO_EFFECT, 0, NULL},
    {"cubic spline cubic-spline pchip akima chebyshev smolyak nearest", UNSUPPORTED, 0,
     "tables are on Cartesian grids, and are read by the compiler's own interpolation"},
    {"howard policy-iteration time-iteration", UNSUPPORTED, 0,
     "the compiler picks the fastest valid method, and speeds up a stationary model by itself"},
};

typedef struct {
    Node *node;
    Node *entries;
    const Node *stage; /* the name of the stage that it applies to, or NULL */
    const Slot *slot;  /* the stage that it was found beside or inside, or NULL */
    bool is_found;     /* found beside the model, which does not name it */
    bool is_shared;    /* from a library folder, so it may be about stages that this model lacks */
    bool is_last;      /* from the command line */
    bool is_applied;
    Map found_entries; /* the entries whose target some stage has */
} Document;
typedef VEC(Document) Documents;

/* One entry of a document, at one stage. */
typedef struct {
    const Document *document;
    Scope scope;
    const char *block;
    Bindings shocks;
    bool names_shocks;
} Target;

static bool is_general(const Document *document) {
    return !document->stage && !document->slot;
}

static void add_documents(Documents *documents, Node *node, Document like) {
    if (node_is_blank(node) || node->kind == NODE_BROKEN)
        return;
    bool lists_entries = node->kind == NODE_LIST && node_get(node->items.items[0], "on");
    if (node->kind == NODE_LIST && !lists_entries) {
        vec_each (i, node->items)
            add_documents(documents, node->items.items[i], like);
        return;
    }
    if (!lists_entries && !node_expect(node, NODE_MAP, "a methodization"))
        return;
    node_check_keys(node, "stage library methods stage_methods name description dolo_plus",
                    "a methodization");
    add_documents(documents, node_get(node, "stage_methods"), like);
    like.node = node;
    like.entries = lists_entries ? node : node_get(node, "methods");
    like.stage = node_get_text(node, "stage") ? node_get(node, "stage") : NULL;
    if (node_is(like.entries, NODE_LIST) && like.entries->items.count &&
        node_get(like.entries->items.items[0], "methods")) {
        add_documents(documents, like.entries, like);
        return;
    }
    vec_each (i, *documents)
        if (documents->items[i].node == node && (like.stage || documents->items[i].slot == like.slot)) {
            documents->items[i].is_found &= like.is_found;
            return;
        }
    if (like.entries)
        vec_push(documents, like);
}

static void add_folder(Loader *loader, Documents *documents, const char *folder, bool is_shared) {
    Document like = {.is_found = true, .is_shared = is_shared};
    add_documents(documents, load_if_there(loader, folder, "methodization"), like);
    add_documents(documents, load_if_there(loader, folder, "methods"), like);
}

static void add_stage_files(Loader *loader, Documents *documents, const Slot *slot) {
    Node *stage = slot->template->node;
    const char *stem = slot->file_stem ? slot->file_stem : slot->name;
    if (stage->kind != NODE_MAP)
        return;
    add_documents(documents,
                  load_if_there(loader, path_folder(stage->pos.source->path), format("%s_methods", stem)),
                  (Document){.slot = slot, .is_found = true});
    add_documents(documents, node_get(stage, "methods"), (Document){.slot = slot});
}

/* All methodizations, from the lowest precedence to the highest. */
static Documents all_documents(Loader *loader) {
    Documents documents = {0};
    for (int i = loader->input.libraries.count - 1; i >= 0; i--)
        add_folder(loader, &documents, loader->input.libraries.items[i], true);
    Map seen = {0};
    vec_each (e, loader->eras) {
        Period *period = loader->eras.items[e]->period;
        if (map_add(&seen, period))
            vec_each (i, period->slots)
                add_stage_files(loader, &documents, period->slots.items[i]);
    }
    add_folder(loader, &documents, loader->input.folder, loader->calibration.is_shared);
    vec_each (e, loader->eras)
        if (!is_stage_node(loader->eras.items[e]->period->node))
            add_documents(&documents, node_get(loader->eras.items[e]->period->node, "methods"),
                          (Document){0});
    if (!loader->is_lone)
        add_documents(&documents, node_get(loader->root, "methods"), (Document){0});
    vec_each (i, loader->request->methods_files)
        add_documents(&documents,
                      load_file(&loader->input.files, loader->request->methods_files.items[i], (Pos){0}),
                      (Document){.is_last = true});
    return documents;
}

/* The row of `known_tags`, or -1 after an error. */
static int tag_row(const Node *method) {
    const char *written = method->tag ? method->tag : method->text;
    char *tag = arena_copy(written, strlen(written) + 1);
    for (char *at = tag; *at; at++)
        *at = *at == '_' ? '-' : (char)tolower((unsigned char)*at);
    Strings all = {0};
    for (int row = 0; row < COUNT_OF(known_tags); row++) {
        Strings tags = words(known_tags[row].tags);
        if (strings_contain(tags, tag))
            return row;
        if (known_tags[row].effect != UNSUPPORTED)
            vec_append(&all, tags);
    }
    const char *nearest = nearest_name(tag, all);
    error_at(method->pos, "unknown method `!%s`; %s known ones are `!%s`", written,
             nearest ? format("did you mean `!%s`? The", nearest) : "the", join(all, "`, `!"));
    return -1;
}

/* The value of a scheme's setting. NULL, with a warning, if its formula names something without a value. */
static Expr *setting_value(const Target *target, const Node *written) {
    const Scope *scope = &target->scope;
    if (!written)
        return NULL;
    Syntax *value = parse_value(written);
    Syntaxes names = syntax_nodes(value);
    vec_each (i, names) {
        const char *name = syntax_plain_name(names.items[i]);
        if (!name || entry_for(scope->era, scope->stage, name) ||
            (names.items[i] != value && operator_named(name) != OP_COUNT))
            continue;
        if (!scope->era->loader->model->incomplete && !scope->era->loader->calibration.is_partial)
            warning_at(names.items[i]->pos, "the setting `%s` has no value, so the default is used%s", name,
                       suggestion(name, entry_names(scope->era->loader, false)));
        return NULL;
    }
    return lower(scope, value);
}

static void mark_used(const Target *target, const Node *setting) {
    if (setting->kind == NODE_TEXT)
        entry_for(target->scope.era, target->scope.stage, setting->text);
    vec_each (i, setting->items)
        mark_used(target, setting->items.items[i]);
}

static bool suits(Rule rule, LawKind kind) {
    if (kind == LAW_AR1 || rule == RULE_ROUWENHORST || rule == RULE_TAUCHEN)
        return kind == LAW_AR1 && (rule == RULE_ROUWENHORST || rule == RULE_TAUCHEN);
    return kind != LAW_UNIFORM || rule != RULE_GAUSS_HERMITE;
}

static void apply_quadrature(const Target *target, const Node *method, Rule rule, const Node *settings) {
    Strings unsuited = {0};
    bool suits_any = false;
    vec_each (i, target->shocks) {
        Law *law = target->shocks.items[i]->var->law;
        if (!law || law->kind == LAW_FINITE)
            continue;
        if (rule != RULE_DEFAULT && !suits(rule, law->kind)) {
            vec_push(&unsuited, target->shocks.items[i]->name);
            continue;
        }
        suits_any = true;
        law->rule = rule != RULE_DEFAULT ? rule : law->rule;
        Node *written = node_get_any(settings, "n_nodes n_draws nodes");
        Expr *count = setting_value(target, written);
        Expr *seed = rule == RULE_MONTE_CARLO ? setting_value(target, node_get(settings, "seed")) : NULL;
        law->node_count = count ? count : law->node_count;
        law->seed = seed ? seed : law->seed;
        if (count)
            require_count(&target->scope, count, written->pos, "the number of nodes", 1);
    }
    if (unsuited.count && !suits_any &&
        (!is_general(target->document) || (target->names_shocks && !target->document->is_shared)))
        warning_at(method->pos,
                   "this rule does not suit the law of %s, so its default is used: `!rouwenhorst` and "
                   "`!tauchen` are for `AR1` alone, and `!gauss-hermite` is for normal and lognormal laws",
                   quoted_list(unsuited));
}

static Var *grid_by_position(const Target *target, int position) {
    const StageBuilder *stage = target->scope.stage;
    Bindings fields = same_string(target->block, "dcsn_to_arvl_mover") ? stage->arrivals : stage->states;
    vec_each (i, fields)
        if (fields.items[i]->domain->kind == DOMAIN_REAL && position-- == 0)
            return fields.items[i]->var;
    return NULL;
}

static void request_grid(const Target *target, int position, const Node *count, Node *bounds) {
    StageBuilder *stage = target->scope.stage;
    const Node *parts[GRID_PARTS] = {[GRID_COUNT] = count};
    if (bounds && (bounds->kind != NODE_LIST || bounds->items.count != 2)) {
        error_at(bounds->pos, "the bounds of a grid are a pair, as in `bounds: [[a_min, a_max]]`");
    } else if (bounds) {
        parts[GRID_MIN] = bounds->items.items[0];
        parts[GRID_MAX] = bounds->items.items[1];
    }
    GridSettings request = {0};
    for (int i = 0; i < COUNT_OF(parts); i++)
        request.given[i] = setting_value(target, parts[i]);
    for (int i = 0; i < COUNT_OF(parts) && !request.var; i++)
        request.var = parts[i] ? grid_variable(stage->era, stage, parts[i]->text) : NULL;
    request.var = request.var ? request.var : grid_by_position(target, position);
    if (!request.var && !is_general(target->document))
        warning_at((count ? count : bounds)->pos,
                   "this grid has no effect, because the perch has no real variable for it");
    Expr **given = request.given;
    if (count && given[GRID_COUNT])
        require_count(&target->scope, given[GRID_COUNT], count->pos, "the number of points of a grid", 2);
    if (request.var && (given[GRID_COUNT] || given[GRID_MIN] || given[GRID_MAX]))
        *grid_settings_of(&stage->stage, request.var) = request;
}

static void request_grids(const Target *target, const Node *settings) {
    Nodes orders = node_as_list(node_get(settings, "orders"));
    Node *written = node_get(settings, "bounds");
    Nodes bounds = node_as_list(written);
    if (bounds.count && bounds.items[0]->kind != NODE_LIST)
        bounds = (Nodes){&written, 1, 1};
    for (int i = 0; i < orders.count || i < bounds.count; i++)
        request_grid(target, i, i < orders.count ? orders.items[i] : NULL,
                     i < bounds.count ? bounds.items[i] : NULL);
}

static void set_method(const Target *target, const Node *method, Effect effect) {
    Stage *stage = &target->scope.stage->stage;
    /* Beside `!egm`, a maximiser applies only to the controls that EGM does not solve. */
    if (effect == MAXIMISER && stage->method == METHOD_EGM &&
        stage->method_is_library_default == is_general(target->document) &&
        stage->method_pos.source == method->pos.source)
        return;
    stage->method = effect == EGM ? METHOD_EGM : effect == AUTOMATIC ? METHOD_AUTOMATIC : METHOD_SEARCH;
    stage->method_pos = method->pos;
    stage->method_is_library_default = is_general(target->document);
}

/* A scheme may hold settings for other tools, so this warns only of those that look meant for ddsl-gen. */
static void check_scheme_settings(const Node *settings) {
    Strings known = words("n_nodes n_draws nodes seed orders bounds");
    vec_each (i, settings->keys) {
        const Node *key = settings->keys.items[i];
        if (strings_contain(words(SETTING_TOL " " SETTING_MAX_ITER " " SETTING_N_SCAN " " SETTING_V_START),
                            key->text) &&
            !same_string(settings->items.items[i]->text, key->text))
            warning_at(key->pos,
                       "`%s` has no effect in a scheme; give it under `settings` in the calibration",
                       key->text);
        else if (!strings_contain(known, key->text) && nearest_name(key->text, known))
            warning_at(key->pos, "`%s` has no effect%s", key->text, suggestion(key->text, known));
    }
}

static void apply_scheme(const Target *target, Node *scheme) {
    Stage *stage = &target->scope.stage->stage;
    if (!node_expect(scheme, NODE_MAP, "a scheme"))
        return;
    node_check_keys(scheme, "scheme method description settings grid", "a scheme");
    const Node *method = node_get(scheme, "method");
    const Node *settings = node_expect(node_get(scheme, "settings"), NODE_MAP, "`settings`")
                               ? node_get(scheme, "settings")
                               : NULL;
    int row = method && (method->tag || !node_is_blank(method)) ? tag_row(method) : -1;
    Effect effect = row < 0 ? NO_EFFECT : known_tags[row].effect;
    if (settings)
        mark_used(target, settings);
    if (same_string(node_get_text(scheme, "scheme"), "simulation"))
        return;
    if (settings)
        check_scheme_settings(settings);
    bool is_method = effect == EGM || effect == SEARCH || effect == MAXIMISER;
    if ((is_method || effect == AUTOMATIC) && same_string(target->block, "cntn_to_dcsn_mover") &&
        !target->names_shocks)
        set_method(target, method, effect);
    else if (is_method)
        warning_at(method->pos, "this method has no effect here; it belongs `on: cntn_to_dcsn_mover`");
    stage->asks_for_envelope |= effect == ENVELOPE;
    stage->probit = effect == PROBIT || (stage->probit && effect != SOFTMAX);
    if (effect == PROBIT && !is_general(target->document) &&
        !expr_find(stage->decision_value, OP_AGGREGATE).count &&
        !expr_find(stage->decision_value, OP_AGGREGATE_OVER).count && !target->scope.stage->has_errors)
        warning_at(method->pos, "`!probit` has no effect, because this stage has no `AGGREGATE`; a max with "
                                "a scale is always a logit");
    if (effect == UNSUPPORTED)
        warning_at(method->pos, "this method is not available: %s", known_tags[row].instead);
    if (effect == QUADRATURE || node_get_any(settings, "n_nodes n_draws nodes"))
        apply_quadrature(target, method, effect == QUADRATURE ? known_tags[row].rule : RULE_DEFAULT,
                         settings);
    request_grids(target, settings);
}

/* The `y` of the target `E_y` or `E_{y|x}`. */
static const char *subscript_of(const char *part) {
    const char *start = part + strlen("E_") + (part[strlen("E_")] == '{');
    return format("%.*s", (int)strcspn(start, "|}"), start);
}

static bool find_target(Target *target, const char *written) {
    const StageBuilder *stage = target->scope.stage;
    const char *dot = strchr(written, '.');
    const char *part = dot ? dot + 1 : written;
    bool is_operator = !dot && (starts_with(written, "max") || starts_with(written, "argmax") ||
                                starts_with(written, "AGGREGATE"));
    target->block =
        is_operator ? "cntn_to_dcsn_mover" : block_name(format("%.*s", (int)strcspn(written, "."), written));
    target->names_shocks = starts_with(part, "E_");
    if (target->names_shocks) {
        target->shocks = subscripted(stage->shocks, subscript_of(part));
        return target->shocks.count || subscripted(stage->controls, subscript_of(part)).count;
    }
    Timing timing = same_string(target->block, "cntn_to_dcsn_mover")   ? DRAWN_AFTER
                    : same_string(target->block, "dcsn_to_arvl_mover") ? DRAWN_BEFORE
                                                                       : DRAWN_NEVER;
    vec_each (i, stage->shocks)
        if (stage->shocks.items[i]->timing == timing)
            vec_push(&target->shocks, stage->shocks.items[i]);
    return strings_contain(words(TARGETS), target->block);
}

static void report_target(const Document *document, const StageBuilder *stage, const Node *on) {
    Strings targets = words(TARGETS);
    for (int i = 0; stage && i < stage->shocks.count; i++)
        vec_push(&targets, format("E_%s", stage->shocks.items[i]->name));
    (document->is_found ? warning_at : error_at)(
        on->pos, "%s target `%s`%s%s",
        stage ? format("the stage `%s` has no", stage->stage.name) : "no stage has the", on->text,
        document->is_found ? ", so this entry is skipped" : "",
        stage ? suggestion_or_list(on->text, targets, "the targets are") : suggestion(on->text, targets));
}

static void apply_entry(Document *document, StageBuilder *stage, Node *entry) {
    if (!node_expect(entry, NODE_MAP, "an entry of `methods`"))
        return;
    node_check_keys(entry, "on schemes description", "an entry of `methods`");
    const char *on = node_get_text(entry, "on");
    Target target = {.document = document, .scope = open_stage_scope(stage, PLACE_CALIBRATION)};
    Nodes schemes = node_as_list(node_get(entry, "schemes"));
    if (!on) {
        error_at(entry->pos, "this entry needs a target, as in `on: cntn_to_dcsn_mover`");
    } else if (find_target(&target, on)) {
        map_put(&document->found_entries, entry, entry);
        vec_each (i, schemes)
            apply_scheme(&target, schemes.items[i]);
    } else if (is_general(document)) {
        mark_used(&target, entry);
    } else if (!stage->template->is_broken) {
        report_target(document, stage, node_get(entry, "on"));
    }
}

static bool is_about(const Document *document, const StageBuilder *stage) {
    if (!document->stage)
        return !document->slot || document->slot == stage->slot;
    const char *name = document->stage->text;
    return same_string(name, stage->stage.name) || same_string(name, stage->template->name) ||
           same_string(name, stage->slot->file_stem);
}

/* A stage's own methods override general ones, and the command line's override both. */
static void apply_to_stage(Documents documents, StageBuilder *stage) {
    for (int pass = 0; pass < 4; pass++)
        vec_each (i, documents) {
            Document *document = &documents.items[i];
            if (pass != 2 * document->is_last + !is_general(document) || !is_about(document, stage))
                continue;
            document->is_applied = true;
            Nodes entries = node_as_list(document->entries);
            vec_each (k, entries)
                apply_entry(document, stage, entries.items[k]);
        }
}

void apply_methods(Loader *loader) {
    Documents documents = all_documents(loader);
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages)
        apply_to_stage(documents, stages.items[i]);
    bool knows_all_stages = loader->eras.count > 0;
    vec_each (e, loader->eras)
        knows_all_stages &= !loader->eras.items[e]->period->is_broken;
    vec_each (i, documents) {
        const Document *document = &documents.items[i];
        Nodes entries = is_general(document) && !document->is_shared && knows_all_stages
                            ? node_as_list(document->entries)
                            : (Nodes){0};
        vec_each (k, entries)
            if (node_is(node_get(entries.items[k], "on"), NODE_TEXT) &&
                !map_get(&document->found_entries, entries.items[k]))
                report_target(document, NULL, node_get(entries.items[k], "on"));
        if (!document->is_applied && document->stage && !document->is_shared && knows_all_stages)
            (document->is_found ? warning_at : error_at)(
                document->stage->pos, "no stage is called `%s`%s%s", document->stage->text,
                document->is_found ? ", so these methods are skipped" : "",
                suggestion_or_list(document->stage->text, stage_names(loader), "the stages are"));
    }
}
