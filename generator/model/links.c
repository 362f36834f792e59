/* Gives the stages their carried fields, and turns routes into links. */
#include "model/scope.h"

static Var *carried_variable(StageDraft *stage, const Supply *supply, Domain *domain) {
    Var *var = var_new(VAR_FIELD, supply->name, supply->origin->pos);
    var->stage = &stage->stage;
    set_domain(var, domain);
    map_put(&stage->era->loader->live, var, var);
    return var;
}

/* A domain's ends and members are parameters of one era, so a field from another needs it lowered again. */
static Domain *carried_domain(const StageDraft *stage, const Binding *origin) {
    if (origin->var->stage->era == &stage->era->era)
        return origin->var->domain;
    Scope scope = {.era = stage->era,
                   .stage = (StageDraft *)origin->var->stage,
                   .place = PLACE_PARAMETERS,
                   .is_open = true};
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

static void carry_fields(StageDraft *draft) {
    Stage *stage = &draft->stage;
    vec_each (i, draft->carried) {
        const Supply *supply = supply_named(draft->passing, draft->carried.items[i]);
        Domain *domain = carried_domain(draft, supply->origin);
        Var *arrival = carried_variable(draft, supply, domain);
        Var *state = carried_variable(draft, supply, domain);
        if (field_called(draft->states, state->name) || field_called(draft->controls, state->name))
            state->name = intern_name(format("%s_carried", state->name));
        vec_push(&stage->arrivals, arrival);
        vec_push(&stage->states, (Assignment){state, arrival->expr});
        vec_each (b, draft->branches) {
            BranchDraft *branch = draft->branches.items[b];
            if (strings_contain(branch->carried, supply->name))
                vec_push(&branch->branch.fields,
                         (Assignment){carried_variable(draft, supply, domain), state->expr});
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
        const Supply *supply = supply_named(route->delivered, arrivals.items[i]->name);
        link.sources[i] = -1;
        for (int k = 0; supply && k < branch->fields.count; k++)
            if (branch->fields.items[k].var->name == supply->sent_as)
                link.sources[i] = k;
    }
    return link;
}

static void list_idle(EraDraft *era, Bindings fields) {
    vec_each (i, fields)
        if (!is_live(era->loader, fields.items[i]->var))
            vec_push(&era->era.idle, fields.items[i]->var);
}

void make_links(Loader *loader) {
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages)
            carry_fields(loader->eras.items[e]->stages.items[i]);
    vec_each (e, loader->eras) {
        EraDraft *era = loader->eras.items[e];
        vec_each (i, era->stages) {
            const StageDraft *stage = era->stages.items[i];
            list_idle(era, stage->arrivals);
            list_idle(era, stage->states);
            vec_each (b, stage->branches) {
                BranchDraft *branch = stage->branches.items[b];
                list_idle(era, branch->fields);
                for (NextKind kind = 0; kind < NEXT_KINDS; kind++)
                    branch->branch.links[kind] =
                        link_of(&branch->branch,
                                &branch->routes[route_is_real(branch, kind) ? kind : NEXT_AFTER_ERA]);
            }
        }
    }
}
