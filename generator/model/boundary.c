/* The two ends of life: `initial` and `terminal`. */
#include "model/values.h"

#include <math.h>

static void read_terminal(Loader *loader) {
    Node *terminal = linked(loader->root, "terminal");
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
        vec_push(&loader->terminals, parse_value(values.items[i]));
}

static void read_initial(Loader *loader) {
    const EraDraft *era = loader->eras.items[0];
    Node *initial = node_get(loader->root, "initial");
    if (!node_expect(initial, NODE_MAP, "`initial`"))
        return;
    vec_each (i, initial->keys) {
        const Node *key = initial->keys.items[i];
        const char *name = intern_name(key->text);
        Strings known = {0};
        vec_each (s, era->stages)
            vec_each (k, era->stages.items[s]->arrivals)
                strings_add_once(&known, era->stages.items[s]->arrivals.items[k]->var->name);
        if (arrival_in(era, name))
            vec_push(&loader->start.delivered, (Supply){name, name, arrival_in(era, name)});
        else
            error_at(key->pos, "the first period has no arrival field `%s`%s", name,
                     suggestion_or_list(name, known, "it has"));
    }
}

void read_boundaries(Loader *loader) {
    read_terminal(loader);
    read_initial(loader);
}

static Strings names_in(Syntax *formula) {
    Strings names = {0};
    Syntaxes nodes = syntax_nodes(formula);
    vec_each (i, nodes)
        if (nodes.items[i]->kind == SYNTAX_NAME)
            vec_push(&names, nodes.items[i]->name);
    return names;
}

/* A field of the formula that only other perches end life with, or NULL. */
static const char *field_lacked(const BranchDraft *branch, Syntax *terminal) {
    Strings names = names_in(terminal);
    BranchDrafts exits = exits_of(branch->stage->era);
    vec_each (i, names)
        for (int k = 0;
             k < exits.count && !supply_named(branch->routes[NEXT_AFTER_ERA].delivered, names.items[i]); k++)
            if (supply_named(exits.items[k]->routes[NEXT_AFTER_ERA].delivered, names.items[i]))
                return names.items[i];
    return NULL;
}

/* The first of the terminal values whose fields the perch has, or NULL. */
static Syntax *terminal_for(const BranchDraft *branch) {
    Syntaxes terminals = branch->stage->era->loader->terminals;
    vec_each (i, terminals)
        if (!field_lacked(branch, terminals.items[i]))
            return terminals.items[i];
    return NULL;
}

Strings terminal_names(const BranchDraft *branch) {
    return names_in(terminal_for(branch));
}

static Expr *terminal_value(const BranchDraft *branch) {
    EraDraft *era = branch->stage->era;
    Supplies delivered = branch->routes[NEXT_AFTER_ERA].delivered;
    Bindings fields = {0};
    Scope scope = {.era = era,
                   .stage = branch->stage,
                   .place = PLACE_PARAMETERS,
                   .locals = &fields,
                   .is_open = true,
                   .is_terminal = true};
    Syntax *terminal = terminal_for(branch);
    if (!terminal) {
        Syntax *last = era->loader->terminals.items[era->loader->terminals.count - 1];
        return fault(&scope, last->start,
                     "%s ends life with %s, so it has no `%s`; give `V_terminal` a list of formulas, and "
                     "each perch takes the first that suits it",
                     perch_name(branch), quoted_list(supply_names(delivered)), field_lacked(branch, last));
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
    const EraDraft *era = loader->eras.items[loader->eras.count - 1];
    BranchDrafts exits = exits_of(era);
    if (!loader->terminals.count)
        return;
    if (!exits.count)
        warning_at(loader->terminals.items[0]->start,
                   "this has no effect, because nothing leaves the last period");
    int errors = error_count();
    vec_each (i, exits) {
        Branch *branch = &exits.items[i]->branch;
        Expr *value = terminal_value(exits.items[i]);
        for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
            if (!branch->links[kind].target)
                branch->links[kind].terminal = value;
    }
    for (int i = 0; exits.count && error_count() == errors && i < loader->terminals.count; i++) {
        Pos pos = loader->terminals.items[i]->pos;
        bool is_taken = false;
        vec_each (k, exits)
            is_taken |= terminal_for(exits.items[k]) == loader->terminals.items[i];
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
        return fault(scope, given->pos, "`%s` has no finite domain for this law to range over", field->name);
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
        return fault(scope, given->pos, "`%s` cannot be `%s`%s", field->name, given->text,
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
    StageDraft *stage = loader->start.target;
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
            loader->start.delivered.count == initial->keys.count)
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
        &(loader->start.target ? loader->start.target : loader->eras.items[0]->stages.items[0])->stage;
    if (loader->start.target)
        build_initial(loader);
}
