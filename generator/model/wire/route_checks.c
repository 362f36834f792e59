/* Checks the routes: that each stage is reached, each live field is supplied, and names and domains agree. */
#include "model/calibrate/calibrate.h"
#include "model/wire/wire.h"

static const char *arrival_list(const StageBuilder *stage) {
    Strings names = {0};
    vec_each (i, stage->arrivals)
        vec_push(&names, stage->arrivals.items[i]->var->name);
    return quoted_list(names);
}

/* The slots that a route leads to in any era, since a period may have an entrance that only another era
 * uses. */
static Map reached_slots(const Loader *loader) {
    Map reached = {0};
    map_add(&reached, loader->eras.items[0]->stages.items[0]->slot);
    if (loader->wiring.start.target)
        map_add(&reached, loader->wiring.start.target->slot);
    BranchBuilders all = all_branches(loader);
    vec_each (i, all)
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
            const Route *route = &all.items[i]->routes[kind];
            if (route->target && (route->fits || route_is_real(all.items[i], kind)))
                map_add(&reached, route->target->slot);
        }
    return reached;
}

static void report_unreached(const EraBuilder *era, int index) {
    const StageBuilder *stage = era->stages.items[index];
    const BranchBuilder *nearest = NULL;
    int best = -1;
    for (int i = 0; i < index; i++)
        vec_each (b, era->stages.items[i]->branches) {
            const BranchBuilder *branch = era->stages.items[i]->branches.items[b];
            int score =
                2 * supplied_count(delivered_inside(branch, index), stage) + 3 * branch->branch.leaves_period;
            vec_each (k, stage->arrivals)
                score +=
                    nearest_name(stage->arrivals.items[k]->var->name, output_names(branch->outputs)) != NULL;
            nearest = score >= best ? branch : nearest;
            best = score >= best ? score : best;
        }
    Text miss = {0};
    if (nearest)
        text_add(&miss, "; the nearest miss is %s, which gives %s", perch_name(nearest),
                 quoted_list(output_names(delivered_inside(nearest, index))));
    if (nearest && !nearest->branch.leaves_period)
        text_add(&miss, " but feeds `%s`", nearest->routes[0].target->stage.name);
    for (int i = index + 1; stage->arrivals.count && i < era->stages.count; i++)
        vec_each (b, era->stages.items[i]->branches) {
            const BranchBuilder *later = era->stages.items[i]->branches.items[b];
            if (supplied_count(later->outputs, stage) == stage->arrivals.count)
                text_add(&miss, "; %s would supply it, if that came earlier in the period",
                         perch_name(later));
        }
    error_at(stage->stage.pos, "nothing reaches the stage `%s`, which takes %s%s", stage->stage.name,
             arrival_list(stage), text_string(&miss));
}

static bool is_written(const BranchBuilder *branch) {
    const EraBuilder *era = branch->stage->era;
    vec_each (i, era->period->connectors) {
        const Connector *connector = &era->period->connectors.items[i];
        if (era->stages.items[connector->to] == branch->routes[0].target &&
            connector_serves(connector, branch))
            return true;
    }
    return false;
}

static void check_fan_in(const EraBuilder *era) {
    BranchBuilders all = branches_of(era);
    Map feeder = {0};
    vec_each (i, all) {
        BranchBuilder *branch = all.items[i];
        if (branch->branch.leaves_period)
            continue;
        const StageBuilder *target = branch->routes[0].target;
        const BranchBuilder *earlier = map_get(&feeder, target);
        map_put(&feeder, target, branch);
        if (earlier && !(is_written(earlier) && is_written(branch)))
            error_at(branch->continuation->pos,
                     "both %s and %s feed the stage `%s`; give their fields different names, or, if they "
                     "are meant to meet there, write a connector with `from` and `to` for each",
                     perch_name(earlier), perch_name(branch), target->stage.name);
    }
}

static bool leads_to(const StageBuilder *from, const StageBuilder *to, Map *seen) {
    if (from == to || !map_add(seen, from))
        return from == to;
    vec_each (i, from->branches)
        if (!from->branches.items[i]->branch.leaves_period &&
            leads_to(from->branches.items[i]->routes[0].target, to, seen))
            return true;
    return false;
}

static void check_connectors(const EraBuilder *era) {
    vec_each (i, era->period->connectors) {
        const Connector *connector = &era->period->connectors.items[i];
        const StageBuilder *from = era->stages.items[connector->from];
        const StageBuilder *to = era->stages.items[connector->to];
        if (connector->to <= connector->from)
            error_at(connector->target_pos,
                     "%s, and `%s` cannot come after `%s`; only a twister leads back, into the next period",
                     connector->names_stages
                         ? "a stage only feeds stages later in the list, so a period has no cycle"
                         : "this connector fits nowhere: a period has no cycle",
                     to->stage.name, from->stage.name);
        else if (!leads_to(from, to, &(Map){0}))
            error_at(connector->pos, "even with this connector, `%s` does not lead to `%s`, which takes %s",
                     from->stage.name, to->stage.name, arrival_list(to));
        vec_each (b, from->branches) {
            const BranchBuilder *branch = from->branches.items[b];
            const StageBuilder *target = branch->routes[0].target;
            if (branch->branch.label && !connector->label && connector_serves(connector, branch) &&
                target != to && !to->is_fed)
                error_at(connector->pos,
                         "it is unclear which branch this connector is for; name it, as in `from: %s.%s`",
                         from->stage.name, branch->branch.label);
        }
    }
}

static const char *described(const Domain *domain) {
    return domain->kind == DOMAIN_REAL      ? "real"
           : domain->kind == DOMAIN_INTEGER ? "a whole number"
           : domain->labelled               ? "a label"
                                            : "in a finite set of numbers";
}

/* Why a field cannot pass from one domain to the other, or NULL. A narrower kind may pass to a wider one, and
 * a finite set to one that holds all its members. */
static const char *domain_mismatch(const Loader *loader, const Domain *sent, const Domain *taken) {
    if (is_unknown_domain(sent) || is_unknown_domain(taken))
        return NULL;
    if (sent->labelled != taken->labelled || sent->kind < taken->kind)
        return format("the first is %s and the second is %s", described(sent), described(taken));
    for (int i = 0; taken->kind != DOMAIN_REAL && sent->members && sent->members != taken->members &&
                    sent->members->entries && i < sent->members->rows;
         i++) {
        double member = sent->members->entries[i];
        Expr *is_inside = lies_in(taken, expr_number(member));
        if (is_known(is_inside) && expr_evaluate(is_inside) == 0)
            return format("the first can be `%s`, which the domain of the second lacks",
                          sent->labelled ? loader->model->labels.items[(int)member] : format_number(member));
    }
    return NULL;
}

static void check_types(const BranchBuilder *branch, const Route *route) {
    Scope scope = {.era = route->target->era};
    vec_each (i, route->target->arrivals) {
        const Binding *arrival = route->target->arrivals.items[i];
        const Output *output = output_named(route->delivered, arrival->var->name);
        const Domain *sent = output ? output->origin->domain : NULL;
        if (!sent)
            continue;
        const char *problem = domain_mismatch(scope.era->loader, sent, arrival->domain);
        const char *link = format("`%s` of %s becomes `%s` of `%s`", output->sent_as, perch_name(branch),
                                  arrival->var->name, route->target->stage.name);
        if (problem) {
            error_at(arrival->pos, "%s, but %s", link, problem);
        } else if (sent->members && arrival->domain->members && sent->members != arrival->domain->members &&
                   output->origin->var->stage->era == &scope.era->era) {
            Expr *last = expr_entry(sent->members, expr_sub(size_of(sent->members), expr_number(1)));
            Expr *first = expr_entry(sent->members, expr_number(0));
            require(&scope,
                    expr_binary(OP_AND, lies_in(arrival->domain, first), lies_in(arrival->domain, last)),
                    arrival->pos, NULL, "%s, but the domain of the second lacks members of the first", link);
        }
    }
}

/* The first field that the route delivers and its target does not take. */
static const char *spare_name(const Route *route) {
    vec_each (i, route->delivered)
        if (!field_called(route->target->arrivals, route->delivered.items[i].name))
            return route->delivered.items[i].sent_as;
    return "old";
}

static void check_exit(const BranchBuilder *branch, NextKind kind) {
    const Route *route = &branch->routes[kind];
    const Twister *twister = branch->stage->era->twisters[kind];
    Pos pos = twister->pos.source ? twister->pos : branch->continuation->pos;
    Strings missing = missing_names(route);
    if (missing.count && !route->delivered.count && branch->stage->branches.count > 1)
        error_at(
            branch->continuation->pos,
            "%s leaves the period with no fields, but the next period's stage `%s` takes %s; if life "
            "ends here, add a later stage with no prestate and no poststates, and its value, as in `V = 0`",
            perch_name(branch), route->target->stage.name, arrival_list(route->target));
    else if (!route->fits || missing.count)
        error_at(pos,
                 "%s leaves the period with %s%s, but the next period's stage `%s` takes %s%s; a twister "
                 "renames fields between periods, as in `twisters: [{%s: %s}]`",
                 perch_name(branch), quoted_list(output_names(route->delivered)),
                 twister->renames.count ? " after this twister" : "", route->target->stage.name,
                 arrival_list(route->target),
                 missing.count ? format(", and nothing supplies %s", quoted_list(missing)) : "",
                 spare_name(route), missing.count ? missing.items[0] : "new");
    else if (route->guessed)
        note_at(pos, "no twister is written, so `%s` is taken to be the next period's `%s`",
                route->delivered.items[0].sent_as, route->delivered.items[0].name);
    vec_each (i, route->delivered) {
        const Output *output = &route->delivered.items[i];
        if (output_named(route->delivered, output->name) != output &&
            field_called(branch->fields, output->sent_as))
            error_at(pos,
                     "this gives both `%s` and `%s` of %s the name `%s`, but a rename must keep names apart",
                     output_named(route->delivered, output->name)->sent_as, output->sent_as,
                     perch_name(branch), output->name);
    }
}

/* Each old name must leave some period, and each new name must mean something in the next. */
static bool check_twister(const Loader *loader, const Twister *twister) {
    Strings sent = {0};
    Strings taken = {0};
    Renames renames = twister->renames;
    vec_each (e, loader->eras) {
        const EraBuilder *era = loader->eras.items[e];
        BranchBuilders exits = exits_of(era);
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
            if (era->twisters[kind] == twister && renames.count &&
                era->renames[kind].items[0].from != twister->renames.items[0].from)
                renames = era->renames[kind];
        }
        vec_each (i, exits) {
            Strings terminal =
                exits.items[i]->routes[NEXT_AFTER_ERA].target ? (Strings){0} : terminal_names(exits.items[i]);
            vec_each (k, terminal)
                strings_add_once(&taken, terminal.items[k]);
            vec_each (k, exits.items[i]->outputs)
                strings_add_once(&sent, exits.items[i]->outputs.items[k].name);
        }
        add_arrival_names(&taken, era);
    }
    bool is_valid = true;
    vec_each (i, renames) {
        const Rename *rename = &renames.items[i];
        const char *from_hint = suggestion(rename->from, sent);
        const char *to_hint = suggestion(rename->to, taken);
        if (!strings_contain(sent, rename->from)) {
            bool is_needed =
                !strings_contain(sent, rename->to) && strings_contain(taken, rename->to) && *from_hint;
            (is_needed ? error_at : warning_at)(rename->pos, "no perch leaves the period with `%s`%s",
                                                rename->from,
                                                suggestion_or_list(rename->from, sent, "what leaves is"));
            is_valid &= !is_needed;
        } else if (!strings_contain(taken, rename->to) && !strings_contain(sent, rename->to)) {
            (*to_hint ? error_at
                      : warning_at)(rename->pos, "no stage has an arrival field `%s`%s", rename->to,
                                    suggestion_or_list(rename->to, taken, "the arrival fields are"));
            is_valid &= !*to_hint;
        }
    }
    return is_valid;
}

static bool has_stage_errors(const EraBuilder *era) {
    vec_each (i, era->stages)
        if (era->stages.items[i]->has_errors)
            return true;
    return false;
}

void check_routes(Loader *loader) {
    Map reached = reached_slots(loader);
    Map verdicts = {0};
    vec_each (e, loader->eras) {
        const EraBuilder *era = loader->eras.items[e];
        int errors = error_count();
        check_fan_in(era);
        for (int i = 0; i < era->stages.count && !loader->model->incomplete; i++)
            if (!map_get(&reached, era->stages.items[i]->slot))
                report_unreached(era, i);
        if (error_count() == errors)
            check_connectors(era);
        bool is_connected = error_count() == errors && !loader->model->incomplete;
        for (NextKind kind = 0; is_connected && kind < NEXT_KINDS; kind++) {
            const Twister *twister = era->twisters[kind];
            if (!map_get(&verdicts, twister))
                map_put(&verdicts, twister,
                        arena_copy(&(bool){check_twister(loader, twister)}, sizeof(bool)));
            is_connected = *(const bool *)map_get(&verdicts, twister);
        }
        BranchBuilders all = branches_of(era);
        vec_each (i, all)
            for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
                const BranchBuilder *branch = all.items[i];
                const Route *route = &branch->routes[kind];
                if (!route->target || !route_is_real(branch, kind) ||
                    (branch->branch.leaves_period && !is_connected))
                    continue;
                /* An error in a stage hides which of its fields are live. */
                if (branch->branch.leaves_period && (route->fits || !has_stage_errors(route->target->era) ||
                                                     needed_names(route->target).count))
                    check_exit(branch, kind);
                if (route->fits)
                    check_types(branch, route);
            }
    }
}

/* The identity of a field's quantity: the expression, or the name that entered the period, from which a chain
 * of identities passes it on. */
static const void *quantity_of(const Map *feeders, const BranchBuilder *branch, const Binding *field) {
    const Expr *value = field->value;
    const StageBuilder *stage = branch->stage;
    vec_each (i, stage->states)
        if (stage->states.items[i]->var->expr == value && stage->states.items[i]->value->op == OP_VAR)
            value = stage->states.items[i]->value;
    const Binding *arrival = value->op == OP_VAR ? field_called(stage->arrivals, value->var->name) : NULL;
    if (!arrival || arrival->var != value->var)
        return value;
    const char *name = arrival->var->name;
    for (const BranchBuilder *feeder = map_get(feeders, stage); feeder;
         feeder = map_get(feeders, feeder->stage)) {
        const Output *output = output_named(feeder->routes[0].delivered, name);
        name = output ? output->sent_as : name;
        if (field_called(feeder->fields, name))
            return quantity_of(feeders, feeder, field_called(feeder->fields, name));
    }
    return name;
}

void check_overloading(Loader *loader) {
    vec_each (e, loader->eras) {
        const EraBuilder *era = loader->eras.items[e];
        BranchBuilders all = branches_of(era);
        Map feeders = {0};
        Map first_use = {0};
        for (int i = 0; i < all.count && !has_stage_errors(era); i++) {
            BranchBuilder *branch = all.items[i];
            if (branch->branch.leaves_period || is_written(branch))
                continue;
            map_put(&feeders, branch->routes[0].target, branch);
            vec_each (k, branch->fields) {
                const Binding *field = branch->fields.items[k];
                const char *name = field->var->name;
                const Output *output = output_named(branch->routes[0].delivered, name);
                const BranchBuilder *earlier = map_get(&first_use, name);
                if (!output || output->sent_as != name)
                    continue;
                if (!earlier)
                    map_put(&first_use, name, branch);
                else if (quantity_of(&feeders, earlier, field_called(earlier->fields, name)) !=
                         quantity_of(&feeders, branch, field))
                    error_at(field->pos,
                             "%s and %s pass on different quantities under the name `%s`; within a period a "
                             "name is one quantity, so rename one of them",
                             perch_name(earlier), perch_name(branch), name);
            }
        }
    }
}
