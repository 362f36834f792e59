/* Collects the values that files and the command line give, and finds the one that takes precedence. */
#include "model/calibrate/calibrate.h"

#include <string.h>

typedef VEC(Entry *) Entries;

static Entries *entries_named(Loader *loader, const char *name) {
    Entries *entries = map_get(&loader->calibration.by_name, name);
    if (!entries)
        map_put(&loader->calibration.by_name, name, entries = NEW(Entries));
    return entries;
}

static void add_entry(Loader *loader, const char *name, Pos pos, Node *value, Entry like) {
    double number = 0;
    if (read_number(name, &number)) {
        error_at(pos, "`%s` is not a name; is a decimal comma meant to be a point?", name);
        return;
    }
    size_t length = strcspn(name, "=:");
    if (name[length] && value->kind == NODE_EMPTY) {
        error_at(pos, "write a value after a colon and a blank, as in `%s: %s`",
                 join(words(format("%.*s", (int)length, name)), " "), join(words(name + length + 1), " "));
        loader->calibration.is_partial = true;
        return;
    }
    Entry *entry = arena_copy(&like, sizeof like);
    entry->name = intern_name(name);
    entry->pos = pos;
    entry->value = value;
    if (entry->stage && (like.rank == RANK_MODEL || like.rank == RANK_PERIOD))
        entry->rank = RANK_STAGE;
    Entries *others = entries_named(loader, entry->name);
    vec_each (i, *others) {
        const Entry *other = others->items[i];
        if (other->pos.source == pos.source && other->rank == entry->rank && other->owner == entry->owner &&
            other->stage == entry->stage && other->rank != RANK_DEFAULT)
            error_at(pos, "`%s` has two values: on line %d and on line %d", name, other->pos.line, pos.line);
        else if (entry->rank == RANK_MODEL && other->rank == RANK_MODEL &&
                 other->is_setting != entry->is_setting && entry->is_setting &&
                 !same_string(other->value->text, value->text))
            warning_at(pos,
                       "a name has one value, so this setting replaces the parameter `%s` on line %d of `%s`",
                       name, other->pos.line, other->pos.source->path);
        entry->is_schedule |= like.rank == RANK_SET && other->is_schedule;
    }
    vec_push(others, entry);
    vec_push(&loader->calibration.entries, entry);
}

static void add_values(Loader *loader, Node *map, Entry like);

static void add_stage_values(Loader *loader, Node *stages, Entry like) {
    vec_each (i, stages->keys) {
        like.stage = intern_name(stages->keys.items[i]->text);
        like.stage_pos = stages->keys.items[i]->pos;
        add_values(loader, stages->items.items[i], like);
    }
}

static void add_values(Loader *loader, Node *map, Entry like) {
    Strings sections = words("calibration parameters settings schedules stages");
    if (!node_expect(map, NODE_MAP, "a calibration")) {
        loader->calibration.is_partial |= !node_is_blank(map);
        return;
    }
    vec_each (i, map->keys) {
        const Node *key = map->keys.items[i];
        Node *item = map->items.items[i];
        Entry inner = like;
        inner.is_setting |= same_string(key->text, "settings");
        inner.is_schedule |= same_string(key->text, "schedules");
        if (same_string(key->text, "stages") && !like.stage) {
            if (node_expect(item, NODE_MAP, "`stages` in a calibration"))
                add_stage_values(loader, item, like);
        } else if (strings_contain(sections, key->text)) {
            add_values(loader, item, inner);
        } else if (item->kind == NODE_MAP) {
            error_at(key->pos, "unknown section `%s` in a calibration%s", key->text,
                     suggestion_or_list(key->text, words("parameters settings schedules stages"),
                                        "the sections are"));
            loader->calibration.is_partial = true;
        } else if (!same_string(key->text, "description")) {
            add_entry(loader, key->text, key->pos, item, like);
        }
    }
}

void add_calibration(Loader *loader, Node *node, Entry like) {
    if (!node || (!like.owner && !map_add(&loader->calibration.nodes_read, node) && like.rank != RANK_FILE))
        return;
    loader->calibration.is_given |= like.rank > RANK_DEFAULT;
    add_values(loader, node, like);
}

void add_defaults(Loader *loader, Declarations declarations, const void *owner, bool is_setting) {
    vec_each (i, declarations) {
        const Declaration *declaration = declarations.items[i];
        if (declaration->by_default)
            add_entry(loader, declaration->name, declaration->pos, declaration->by_default,
                      (Entry){.rank = RANK_DEFAULT, .owner = owner, .is_setting = is_setting});
    }
}

void add_assignment(Loader *loader, const char *assignment) {
    const Source *source = source_decode("--set", assignment, strlen(assignment));
    const char *equals = source ? strchr(source->text, '=') : NULL;
    Pos pos = {source, 1, 1};
    if (!equals) {
        error_at(pos, "`--set` takes NAME=VALUE");
        return;
    }
    Node *value = node_text(equals + 1, pos);
    value->written = equals + 1;
    for (const char *at = source->text; at <= equals; at++)
        value->pos.column += ((unsigned char)*at & 0xC0U) != 0x80U;
    const char *name = join(words(format("%.*s", (int)(equals - source->text), source->text)), " ");
    const char *dot = strrchr(name, '.');
    Entry like = {.rank = RANK_SET, .stage_pos = pos};
    if (dot)
        like.stage = intern_name(format("%.*s", (int)(dot - name), name));
    add_entry(loader, dot ? dot + 1 : name, pos, value, like);
}

static bool is_visible(const Entry *entry, const EraBuilder *era, const StageBuilder *stage) {
    if (entry->stage && (!stage || entry->stage != stage->stage.name))
        return false;
    if (!entry->owner || entry->owner == era->period || entry->owner == era->overrides)
        return true;
    if (stage)
        return entry->owner == stage->template;
    for (int i = 0; era->period && i < era->period->slots.count; i++)
        if (entry->owner == era->period->slots.items[i]->template)
            return true;
    return false;
}

static int precedence(const Entry *entry) {
    return 2 * (int)entry->rank + (entry->stage != NULL);
}

bool has_entry(const Loader *loader, const char *name) {
    return map_get(&loader->calibration.by_name, name);
}

Entry *entry_for(EraBuilder *era, const StageBuilder *stage, const char *name) {
    const Entries *entries = map_get(&era->loader->calibration.by_name, intern_name(name));
    Entry *best = NULL;
    for (int i = 0; entries && i < entries->count; i++) {
        Entry *entry = entries->items[i];
        if (!is_visible(entry, era, stage))
            continue;
        entry->is_used = true;
        if (!best || precedence(entry) >= precedence(best))
            best = entry;
    }
    return best;
}

Strings entry_names(const Loader *loader, bool only_unused) {
    Strings names = {0};
    vec_each (i, loader->calibration.entries)
        if (!only_unused || !loader->calibration.entries.items[i]->is_used)
            vec_push(&names, loader->calibration.entries.items[i]->name);
    return names;
}
