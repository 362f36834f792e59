/* Builds the finished model's links from the routes: between stages, with the fields that they carry, and at
 * the boundaries, which are the `initial` values and the `terminal` value function. */
#include "model/calibrate/calibrate.h"
#include "model/wire/wire.h"

static Var *carried_variable(StageBuilder *stage, const Output *output, Domain *domain) {
    Var *var = var_new(VAR_FIELD, output->name, output->origin->pos);
    var->stage = &stage->stage;
    set_domain(var, domain);
    map_add(&stage->era->loader->wiring.live, var);
    return var;
}

/* A domain is in the parameters of one era, so that of a field from another era is lowered again. */
static Domain *carried_domain(const StageBuilder *stage, const Binding *origin) {
    if (origin->var->stage->era == &stage->era->era)
        return origin->var->domain;
    Scope scope = open_stage_scope((StageBuilder *)origin->var->stage, PLACE_PARAMETERS);
    scope.era = stage->era;
    return lower_domain(&scope, origin->declaration);
}

static Expr *with_all_fields(Expr *e, void *context) {
    (void)context;
    if (e->op != OP_NEXT && e->op != OP_DECISION)
        return e;
    Assignments fields = e->op == OP_NEXT ? ((Branch *)e->ref)->fields : ((Stage *)e->ref)->states;
    Exprs operands = {0};
    vec_each (i, fields)
        vec_push(&operands, i < e->arity ? e->args[i] : fields.items[i].value);
    return expr_refer(e->op, e->ref, 0, operands.count, operands.items);
}

static void carry_fields(StageBuilder *builder) {
    Stage *stage = &builder->stage;
    vec_each (i, builder->carried) {
        const Output *output = output_named(builder->passing, builder->carried.items[i]);
        Domain *domain = carried_domain(builder, output->origin);
        Var *arrival = carried_variable(builder, output, domain);
        Var *state = carried_variable(builder, output, domain);
        if (field_called(builder->states, state->name) || field_called(builder->controls, state->name))
            state->name = intern_name(format("%s_carried", state->name));
        vec_push(&stage->arrivals, arrival);
        vec_push(&stage->states, (Assignment){state, arrival->expr});
        vec_each (b, builder->branches) {
            BranchBuilder *branch = builder->branches.items[b];
            if (strings_contain(branch->carried, output->name))
                vec_push(&branch->branch.fields,
                         (Assignment){carried_variable(builder, output, domain), state->expr});
        }
    }
    stage->decision_value = expr_rewrite(stage->decision_value, with_all_fields, NULL);
    stage->arrival_value = expr_rewrite(stage->arrival_value, with_all_fields, NULL);
}

static Link link_of(const Branch *branch, const Route *route) {
    if (!route->target)
        return (Link){.terminal = expr_number(0)};
    Vars arrivals = route->target->stage.arrivals;
    Link link = {.target = &route->target->stage, .sources = NEW_ARRAY(int, arrivals.count + 1)};
    vec_each (i, arrivals) {
        const Output *output = output_named(route->delivered, arrivals.items[i]->name);
        link.sources[i] = -1;
        for (int k = 0; output && k < branch->fields.count; k++)
            if (branch->fields.items[k].var->name == output->sent_as)
                link.sources[i] = k;
    }
    return link;
}

static void list_idle(EraBuilder *era, Bindings fields) {
    vec_each (i, fields)
        if (!is_live(era->loader, fields.items[i]->var))
            vec_push(&era->era.idle, fields.items[i]->var);
}

void make_links(Loader *loader) {
    StageBuilders stages = all_stages(loader);
    vec_each (i, stages)
        carry_fields(stages.items[i]);
    vec_each (i, stages) {
        const StageBuilder *stage = stages.items[i];
        list_idle(stage->era, stage->arrivals);
        list_idle(stage->era, stage->states);
        list_idle(stage->era, stage->poststates);
        vec_each (b, stage->branches)
            for (NextKind kind = 0; kind < NEXT_KINDS; kind++) {
                BranchBuilder *branch = stage->branches.items[b];
                const Route *route = &branch->routes[route_is_real(branch, kind) ? kind : NEXT_AFTER_ERA];
                branch->branch.links[kind] = link_of(&branch->branch, route);
            }
    }
}

static void read_terminal(Loader *loader) {
    Node *terminal = get_link(loader->root, "terminal");
    if (node_is(terminal, NODE_MAP)) {
        node_check_keys(terminal, "V_terminal kind description", "`terminal`");
        const char *kind = node_get_text(terminal, "kind");
        if (kind && !node_get(terminal, "V_terminal") && !strings_contain(words("zero none"), kind))
            warning_at(
                node_get(terminal, "kind")->pos,
                "a `kind` has no effect, so the end of life is worth 0; give its value as `V_terminal`");
        terminal = node_get(terminal, "V_terminal");
    }
    Nodes values = node_as_list(terminal);
    vec_each (i, values)
        vec_push(&loader->wiring.terminals, parse_value(values.items[i]));
}

static void read_initial(Loader *loader) {
    const EraBuilder *era = loader->eras.items[0];
    Node *initial = node_get(loader->root, "initial");
    if (!node_expect(initial, NODE_MAP, "`initial`"))
        return;
    vec_each (i, initial->keys) {
        const Node *key = initial->keys.items[i];
        const char *name = intern_name(key->text);
        Strings known = {0};
        add_arrival_names(&known, era);
        if (arrival_in(era, name))
            vec_push(&loader->wiring.start.delivered, (Output){name, name, arrival_in(era, name)});
        else
            error_at(key->pos, "the first period has no arrival field `%s`%s", name,
                     suggestion_or_list(name, known, "it has"));
    }
}

void read_boundaries(Loader *loader) {
    read_terminal(loader);
    read_initial(loader);
}

static Expr *terminal_value(const BranchBuilder *branch) {
    EraBuilder *era = branch->stage->era;
    Outputs delivered = branch->routes[NEXT_AFTER_ERA].delivered;
    Bindings fields = {0};
    Scope scope = open_stage_scope(branch->stage, PLACE_PARAMETERS);
    scope.locals = &fields;
    scope.is_terminal = true;
    Syntax *terminal = terminal_for(branch);
    if (!terminal) {
        Syntax *last = era->loader->wiring.terminals.items[era->loader->wiring.terminals.count - 1];
        return error_in(&scope, last->start,
                        "%s ends life with %s, so it has no `%s`; give `V_terminal` a list of formulas, and "
                        "each perch takes the first that suits it",
                        perch_name(branch), quoted_list(output_names(delivered)), field_lacked(branch, last));
    }
    vec_each (i, delivered)
        vec_each (k, branch->branch.fields) {
            Var *field = branch->branch.fields.items[k].var;
            if (field->name == delivered.items[i].sent_as)
                binding_add(&fields, (Binding){.name = delivered.items[i].name,
                                               .value = field->expr,
                                               .domain = field->domain});
        }
    Expr *value = lower(&scope, terminal);
    check_divisions(era, value);
    return value;
}

static void build_terminals(const Loader *loader) {
    const EraBuilder *era = loader->eras.items[loader->eras.count - 1];
    BranchBuilders exits = exits_of(era);
    if (!loader->wiring.terminals.count)
        return;
    if (!exits.count)
        warning_at(loader->wiring.terminals.items[0]->start,
                   "this has no effect, because nothing leaves the last period");
    int errors = error_count();
    vec_each (i, exits) {
        Branch *branch = &exits.items[i]->branch;
        Expr *value = terminal_value(exits.items[i]);
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            if (!branch->links[kind].target)
                branch->links[kind].terminal = value;
    }
    for (int i = 0; exits.count && error_count() == errors && i < loader->wiring.terminals.count; i++) {
        Pos pos = loader->wiring.terminals.items[i]->pos;
        bool is_taken = false;
        vec_each (k, exits)
            is_taken |= terminal_for(exits.items[k]) == loader->wiring.terminals.items[i];
        if (!is_taken)
            warning_at(pos,
                       "this has no effect, because each perch takes the first formula whose fields it has");
    }
}

static Expr *drawn_value(const Scope *scope, const Var *field, Node *given) {
    Declaration declaration = {.name = field->name, .pos = given->pos, .law = read_law(given)};
    Var *shock = var_new(VAR_SHOCK, field->name, given->pos);
    shock->stage = field->stage;
    bool is_finite = field->domain->kind == DOMAIN_FINITE;
    bool needs_members = !is_finite && has_finite_law(declaration.law) &&
                         !same_string(declaration.law->head->name, "Bernoulli");
    if (needs_members)
        return error_in(scope, given->pos, "`%s` has no finite domain for this law to range over",
                        field->name);
    set_domain(shock, is_finite ? field->domain : shock_domain(scope, &declaration));
    lower_law(scope,
              &(Binding){.name = field->name, .pos = given->pos, .var = shock, .domain = shock->domain},
              declaration.law);
    return shock->expr;
}

static Expr *first_value(const Scope *scope, const Var *field, Node *given) {
    const Domain *domain = field->domain;
    Nodes parts = node_as_list(given);
    vec_each (i, parts)
        if (starts_with(parts.items[i]->text, "@dist") || parts.items[i]->kind == NODE_MAP)
            return drawn_value(scope, field, parts.items[i]);
    if (domain->labelled && given->kind == NODE_TEXT) {
        Strings labels = labels_of(scope->era->loader, domain);
        if (strings_contain(labels, given->text))
            return label_value(scope->era->loader, given->text);
        return error_in(scope, given->pos, "`%s` cannot be `%s`%s", field->name, given->text,
                        suggestion_or_list(given->text, labels, "its labels are"));
    }
    Expr *value = lower(scope, parse_value(given));
    require(scope, lies_in(domain, value), given->pos, value,
            "the first value of `%s` must lie in its domain, but it is", field->name);
    return value;
}

static Expr *any_member(const Domain *domain) {
    if (domain->kind == DOMAIN_FINITE)
        return expr_entry(domain->members, expr_number(0));
    return expr_binary(OP_MIN, expr_binary(OP_MAX, expr_number(1), domain->lo), domain->hi);
}

static void build_initial(Loader *loader) {
    Node *initial = node_get(loader->root, "initial");
    StageBuilder *stage = loader->wiring.start.target;
    Bindings known = {0};
    Scope scope = {.era = stage->era, .place = PLACE_PARAMETERS, .locals = &known, .is_open = true};
    Vars arrivals = stage->stage.arrivals;
    vec_each (k, initial->keys) {
        const Node *key = initial->keys.items[k];
        vec_each (i, arrivals)
            if (same_string(arrivals.items[i]->name, key->text)) {
                Expr *value = first_value(&scope, arrivals.items[i], initial->items.items[k]);
                binding_add(&known, (Binding){.name = arrivals.items[i]->name,
                                              .value = value,
                                              .domain = arrivals.items[i]->domain});
            }
        const Binding *elsewhere = binding_named(known, intern_name(key->text))
                                       ? NULL
                                       : arrival_in(stage->era, intern_name(key->text));
        if (elsewhere && is_live(loader, elsewhere->var))
            warning_at(key->pos,
                       "`%s` has no effect, because agents start at the stage `%s`, which does not take it",
                       key->text, stage->stage.name);
    }
    vec_each (i, arrivals) {
        const Binding *given = binding_named(known, arrivals.items[i]->name);
        if (!given && is_live(loader, arrivals.items[i]) &&
            loader->wiring.start.delivered.count == initial->keys.count)
            error_at(initial->pos, "`initial` needs a value for `%s`, an arrival field of the stage `%s`",
                     arrivals.items[i]->name, stage->stage.name);
        vec_push(
            &loader->model->initial,
            (Assignment){arrivals.items[i], given ? given->value : any_member(arrivals.items[i]->domain)});
    }
}

void build_boundaries(Loader *loader) {
    build_terminals(loader);
    loader->model->entrance =
        &(loader->wiring.start.target ? loader->wiring.start.target : loader->eras.items[0]->stages.items[0])
             ->stage;
    if (loader->wiring.start.target)
        build_initial(loader);
}
