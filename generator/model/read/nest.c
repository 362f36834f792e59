/* Reads a nest's list of periods and its twisters, and groups the periods into eras. */
#include "model/calibrate/calibrate.h"

#include <math.h>

/* Consecutive periods with one template: an item of `periods`, or a part of one. */
typedef struct {
    Period *period;
    Node *overrides;
    Syntax *repeat; /* NULL: the count is a fixed number */
    Syntax *pinned; /* the `repeat` behind `count`, if the twisters were matched with it */
    double count;
    const Twister *inner, *exit; /* between its periods (NULL for one period), and after the last */
} Run;
typedef VEC(Run) Runs;

typedef struct {
    const Twister *twister;
    double count;
} TwisterRun;
typedef VEC(TwisterRun) TwisterRuns;

static EraBuilder *new_era(Loader *loader, Period *period, Node *overrides) {
    EraBuilder *era = NEW(EraBuilder);
    *era = (EraBuilder){.loader = loader, .period = period, .overrides = overrides};
    era->era = (Era){.name = period->name, .pos = period->pos};
    era->values.unknown = var_new(VAR_PARAMETER, "?", (Pos){0});
    era->option = var_new(VAR_INDEX, "option", (Pos){0});
    return era;
}

static Expr *lower_count(EraBuilder *era, Syntax *count) {
    Scope scope = {.era = era, .place = PLACE_CALIBRATION, .is_open = true};
    if (syntax_plain_name(count) && !entry_for(era, NULL, count->name) && !same_string(count->name, "inf") &&
        !same_string(count->name, "Inf"))
        return era->loader->calibration.is_partial
                   ? poison(&scope)
                   : error_in(&scope, count->pos, "`%s` has no value; give it one in the calibration%s",
                              count->name, suggestion(count->name, entry_names(era->loader, false)));
    return lower(&scope, count);
}

/* The value of a `repeat` under the present calibration, or NaN after an error. */
static double count_of(Loader *loader, const Run *run, Syntax *repeat, int least) {
    EraBuilder *trial = new_era(loader, run->period, run->overrides);
    Expr *e = lower_count(trial, repeat);
    double count = expr_evaluate(e);
    if (trial->values.time)
        error_at(repeat->start, "a number of periods cannot depend on the period `t`");
    else if (count >= least && count == floor(count) && (count <= DDSL_MAX_PERIODS || isinf(count)))
        return count;
    else if (is_known(e))
        error_at(repeat->start, "`repeat` must be `inf` or a whole number from %d to %d, but it is %g", least,
                 DDSL_MAX_PERIODS, count);
    return NAN;
}

static bool is_placeholder(const Node *item) {
    return item->kind == NODE_EMPTY ||
           (item->kind == NODE_MAP && item->keys.count == 1 && item->items.items[0]->kind == NODE_EMPTY);
}

static Period *period_in(Loader *loader, const Node *name, Node *body) {
    name = body->kind == NODE_TEXT ? body : name;
    Pos pos = name ? name->pos : body->pos;
    if (body->kind == NODE_EMPTY && !(name && find_named(loader, name->text, "periods", pos)) &&
        find_named(loader, "period", "periods", pos))
        body = find_named(loader, "period", "periods", pos);
    if (body->kind == NODE_TEXT || body->kind == NODE_EMPTY)
        body = find_named_or_report(loader, name ? name : node_text("period", pos), "period");
    return period_read(loader, body, name ? name->text : NULL, pos);
}

static bool is_period_node(const Node *node) {
    return node_get(node, "stages") || node_get(node, "blocks") || node_get(node, "kind") ||
           is_stage_node(node);
}

static void check_inner_keys(const Loader *loader, const Node *node) {
    Strings outer = words("library twisters inter_connectors terminal initial");
    for (int i = 0; node != loader->root && i < outer.count; i++)
        if (node_get(node, outer.items[i]))
            warning_at(node_key(node, outer.items[i])->pos,
                       "`%s` has no effect here, because only the outermost block has one", outer.items[i]);
    if (node != loader->root)
        node_check_keys(node_get(node, "links"), "connectors block", "the `links` of a period");
}

static Run read_entry(Loader *loader, Node *item) {
    Run run = {0};
    Node *repeat = node_get(item, "repeat");
    if (item->kind != NODE_MAP || is_period_node(item)) {
        run.period = period_in(loader, NULL, item);
    } else {
        int named = 0;
        while (named < item->keys.count - 1 &&
               (node_get(item, "period") ? !same_string(item->keys.items[named]->text, "period")
                                         : strings_contain(words("repeat calibration description"),
                                                           item->keys.items[named]->text)))
            named++;
        const Node *key = item->keys.count ? item->keys.items[named] : NULL;
        node_check_keys(item, format("period repeat calibration description %s", key ? key->text : ""),
                        "an entry of `periods`");
        run.period = period_in(loader, key && !same_string(key->text, "period") ? key : NULL,
                               key ? item->items.items[named] : node_new(NODE_EMPTY, item->pos));
        run.overrides = node_is_blank(node_get(item, "calibration")) ? NULL : node_get(item, "calibration");
        add_calibration(loader, run.overrides, (Entry){.rank = RANK_PERIOD, .owner = run.overrides});
    }
    check_inner_keys(loader, run.period->node);
    repeat = repeat ? repeat : node_get(run.period->node, "repeat");
    run.repeat = repeat ? parse_value(repeat) : NULL;
    run.count = 1;
    return run;
}

static Syntax *horizon_if_given(Loader *loader, const Run *run, Rank least) {
    const Entry *entry = entry_for(new_era(loader, run->period, run->overrides), NULL, "T");
    return entry && entry->rank >= least ? syntax_at(SYNTAX_NAME, entry->name, entry->value->pos) : NULL;
}

static const Declaration *declared_horizon(const Loader *loader, const Period *period) {
    const char *name = intern_name("T");
    const Declaration *found = declaration_named(period->parameters, name);
    for (int i = 0; !found && i < period->slots.count; i++)
        found = declaration_named(period->slots.items[i]->template->declared[ROLE_PARAMETER], name);
    return found ? found : declaration_named(loader->parameters, name);
}

/* The horizon `T` where no `repeat` is written, or NULL. A declared parameter `T` is the horizon only if
 * nothing but schedules uses it. */
static Syntax *implied_horizon(Loader *loader, const Run *run) {
    Syntax *horizon = horizon_if_given(loader, run, RANK_DEFAULT);
    const Declaration *declaration = horizon ? declared_horizon(loader, run->period) : NULL;
    if (!declaration)
        return horizon;
    bool is_used = value_mentions(get_link(loader->root, "terminal"), horizon->name);
    vec_each (i, run->period->slots)
        is_used |= template_mentions(run->period->slots.items[i]->template, horizon->name);
    vec_each (i, loader->calibration.entries)
        is_used |= !loader->calibration.entries.items[i]->is_schedule &&
                   value_mentions(loader->calibration.entries.items[i]->value, horizon->name);
    if (is_used)
        note_at(
            declaration->pos,
            "`T` is a parameter of the model, so it is not the number of periods; `repeat: T` makes it both");
    return is_used ? NULL : horizon;
}

/* A nest that only lists placeholders for one period file takes its length from `T`. */
static bool only_lists_placeholders(Nodes items, Runs runs) {
    vec_each (i, items)
        if (!is_placeholder(items.items[i]) || runs.items[i].period != runs.items[0].period)
            return false;
    return items.count && same_string(path_stem(runs.items[0].period->pos.source->path), "period");
}

static bool within_stage_limit(const Loader *loader, const Period *period, int *stages) {
    *stages += period->slots.count + 1;
    if (*stages > MOST_STAGES_IN_ALL)
        error_at(loader->root->pos, "the periods that differ have more than the limit of %d stages in all",
                 MOST_STAGES_IN_ALL);
    return *stages <= MOST_STAGES_IN_ALL;
}

static Runs read_runs(Loader *loader) {
    Runs runs = {0};
    if (loader->is_lone) {
        Run run = {.period = period_read(loader, loader->root, NULL, loader->root->pos), .count = INFINITY};
        Node *repeat = node_get(loader->root, "repeat");
        run.repeat = repeat ? parse_value(repeat) : implied_horizon(loader, &run);
        vec_push(&runs, run);
        return runs;
    }
    Node *listed = node_get_any(loader->root, "periods blocks");
    Nodes items = node_as_list(listed);
    if (!items.count)
        error_at(listed ? listed->pos : loader->root->pos, "a nest needs a list of `periods`");
    int stages = 0;
    vec_each (i, items) {
        int known = loader->input.periods.count;
        Run run = read_entry(loader, items.items[i]);
        vec_push(&runs, run);
        if (loader->input.periods.count > known && !within_stage_limit(loader, run.period, &stages))
            return (Runs){0};
    }
    if (runs.count && only_lists_placeholders(items, runs)) {
        runs.items[0].count = runs.count;
        runs.items[0].repeat = implied_horizon(loader, &runs.items[0]);
        runs.count = 1;
    }
    return runs;
}

static void count_runs(Loader *loader, Runs runs) {
    vec_each (i, runs) {
        Run *run = &runs.items[i];
        bool is_literal = !run->repeat || run->repeat->kind == SYNTAX_NUMBER ||
                          same_string(syntax_plain_name(run->repeat), "inf");
        if (runs.count == 1 && is_literal && !declared_horizon(loader, run->period) &&
            horizon_if_given(loader, run, RANK_FILE))
            run->repeat = horizon_if_given(loader, run, RANK_FILE);
        if (!run->repeat)
            continue;
        run->count = count_of(loader, run, run->repeat, 1);
        if (isinf(run->count) && i < runs.count - 1) {
            error_at(run->repeat->start, "only the last entry of `periods` can repeat for ever");
            run->count = NAN;
        }
        if (!isfinite(run->count) || run->repeat->kind == SYNTAX_NUMBER)
            run->repeat = NULL;
        loader->input.bad_horizon |= isnan(run->count);
        run->count = isnan(run->count) ? 1 : run->count;
    }
}

static bool same_twister(const Twister *a, const Twister *b) {
    vec_each (i, a->renames) {
        bool is_shared = false;
        vec_each (k, b->renames)
            is_shared |= a->renames.items[i].from == b->renames.items[k].from &&
                         a->renames.items[i].to == b->renames.items[k].to;
        if (!is_shared)
            return false;
    }
    return a->renames.count == b->renames.count;
}

static TwisterRun read_twister(Loader *loader, const Run *first, Node *item) {
    Twister *twister = NEW(Twister);
    twister->pos = item->pos;
    Node *renames = node_get(item, "rename") && !node_is(node_get(item, "rename"), NODE_TEXT)
                        ? node_get(item, "rename")
                        : NULL;
    if (renames && (node_get(item, "from") || node_get(item, "to")))
        error_at(item->pos, "a twister joins each period to the next, by its place in the list, so it takes "
                            "no `from` or `to`");
    else if (renames)
        node_check_keys(item, "rename repeat description", "a twister");
    Renames all = same_string(item->text, "identity") ? (Renames){0} : read_renames(renames ? renames : item);
    vec_each (i, all)
        if (renames || !same_string(all.items[i].from, "repeat"))
            vec_push(&twister->renames, all.items[i]);
    double count =
        node_get(item, "repeat") ? count_of(loader, first, parse_value(node_get(item, "repeat")), 0) : 1;
    return (TwisterRun){twister, isfinite(count) ? count : 1};
}

/* Takes up to `wanted` equal twisters off the list. The last twister is never used up. */
static const Twister *take_twisters(TwisterRuns *list, double wanted, double *taken) {
    while (list->count > 1 && list->items->count <= 0) {
        list->items++;
        list->count--;
    }
    *taken = list->count > 1 ? fmin(wanted, list->items->count) : wanted;
    list->items->count -= *taken;
    return list->items->twister;
}

/* Cuts each run where the twister between its periods changes. */
static Runs match_twisters(Runs runs, TwisterRuns list) {
    Runs parts = {0};
    double taken = 0;
    vec_each (i, runs) {
        Run run = runs.items[i];
        int first = parts.count;
        for (double left = isinf(run.count) ? 1 : run.count; left > 0;) {
            Run part = run;
            part.exit = take_twisters(&list, i == runs.count - 1 || left == 1 ? left : left - 1, &taken);
            part.count = isinf(run.count) ? INFINITY : taken;
            part.inner = part.count > 1 ? part.exit : NULL;
            left -= taken;
            Run *before = parts.count > first ? &parts.items[parts.count - 1] : NULL;
            if (before && (part.count == 1 || same_twister(before->exit, part.exit)) &&
                (!before->inner || same_twister(before->inner, before->exit))) {
                before->inner = before->exit;
                before->exit = part.exit;
                before->count += part.count;
            } else {
                vec_push(&parts, part);
            }
        }
        for (int k = first; k < parts.count; k++)
            if (parts.count > first + 1 || !parts.items[k].inner) {
                parts.items[k].pinned = k == first ? run.repeat : NULL;
                parts.items[k].repeat = NULL;
            }
    }
    return parts;
}

static Runs with_twisters(Loader *loader, Runs runs) {
    bool connectors_are_twisters = !loader->is_lone || is_stage_node(loader->root);
    Node *written = get_link(loader->root, format("twisters inter_connectors lifecycle %s",
                                                  connectors_are_twisters ? "connectors" : ""));
    Nodes items = node_as_list(written);
    TwisterRuns list = {0};
    double given = 0;
    bool are_alike = true;
    int errors = error_count();
    vec_each (i, items) {
        TwisterRun next = read_twister(loader, &runs.items[0], items.items[i]);
        vec_push(&list, next);
        given += next.count;
        are_alike &= same_twister(list.items[0].twister, next.twister);
    }
    double periods = 0;
    vec_each (i, runs)
        periods += isinf(runs.items[i].count) ? 1 : runs.items[i].count;
    if (!are_alike && (given == periods - 1 || given == periods))
        return match_twisters(runs, list);
    if (!are_alike && !loader->input.bad_horizon)
        error_at(written->pos,
                 "these twisters differ, so there must be one for each of the %g boundaries between periods, "
                 "but there are %g; `{rename: ..., repeat: n}` stands for n of them",
                 periods - !isinf(runs.items[runs.count - 1].count), given);
    loader->input.bad_twisters = !are_alike || error_count() > errors || node_is(written, NODE_BROKEN);
    vec_each (i, runs)
        runs.items[i].inner = runs.items[i].exit = list.count ? list.items[0].twister : NEW(Twister);
    return runs;
}

static bool continues(const EraBuilder *era, const Run *run) {
    const Twister *between = era->twisters[NEXT_AFTER_ERA];
    return era->period == run->period && era->overrides == run->overrides && !isinf(run->count) &&
           same_twister(era->twisters[NEXT_SAME_ERA], between) &&
           (!run->inner || same_twister(run->inner, between));
}

static void add_stages(EraBuilder *era) {
    vec_each (i, era->period->slots) {
        const Slot *slot = era->period->slots.items[i];
        StageBuilder *stage = NEW(StageBuilder);
        *stage = (StageBuilder){.stage = {.name = slot->name, .pos = slot->pos, .era = &era->era},
                                .era = era,
                                .slot = slot,
                                .template = slot->template};
        vec_push(&era->stages, stage);
        vec_push(&era->era.stages, &stage->stage);
    }
}

void read_nest(Loader *loader) {
    Runs runs = read_runs(loader);
    if (!runs.count)
        return;
    count_runs(loader, runs);
    runs = with_twisters(loader, runs);
    EraBuilder *era = NULL;
    int stages = 0;
    vec_each (i, runs) {
        const Run *run = &runs.items[i];
        if (!era || !continues(era, run)) {
            if (!within_stage_limit(loader, run->period, &stages)) {
                loader->eras.count = 0;
                return;
            }
            EraBuilder *next = new_era(loader, run->period, run->overrides);
            next->twisters[NEXT_SAME_ERA] = run->inner ? run->inner : run->exit;
            next->values.first_period = era ? era->values.first_period + era->length : 0;
            if (era)
                era->era.following = &next->era;
            era = next;
            add_stages(era);
            vec_push(&loader->eras, era);
            vec_push(&loader->model->eras, &era->era);
        }
        era->twisters[NEXT_AFTER_ERA] = run->exit;
        era->length += run->count;
        if (run->repeat)
            vec_push(&era->repeats, run->repeat);
        else
            era->fixed_length += run->count;
        if (run->pinned)
            vec_push(&era->pinned, run->pinned);
    }
}

void set_era_length(EraBuilder *era) {
    Scope scope = {.era = era};
    const Loader *loader = era->loader;
    vec_each (i, era->pinned) {
        Expr *count = lower_count(era, era->pinned.items[i]);
        require(&scope, expr_binary(OP_EQ, count, expr_number(expr_evaluate(count))),
                era->pinned.items[i]->start, count,
                "the twisters were matched with %g periods here, so generate the solver again for",
                expr_evaluate(count));
    }
    Expr *length = expr_number(era->fixed_length);
    vec_each (i, era->repeats)
        length = expr_add(length, lower_count(era, era->repeats.items[i]));
    bool is_horizon =
        loader->eras.count == 1 && length->op == OP_NUMBER && era->length > 1 && isfinite(era->length);
    if (is_horizon && !era->pinned.count && !entry_for(era, NULL, "T") &&
        !declared_horizon(loader, era->period))
        length = new_setting(era, "T", length)->expr;
    era->era.length = isinf(era->length) ? NULL : length;
    era->era.can_repeat = !expr_is(length, 1);
}
