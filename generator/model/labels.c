/* Labels, and the numbers that stand for them. */
#include "model/scope.h"

#include <strings.h>

/* Each word for 0 is followed by its word for 1. */
static const char *const truth_words[] = {"false", "true", "no", "yes", "off", "on"};

static int truth_word(const char *word) {
    for (int i = 0; word && i < COUNT_OF(truth_words); i++)
        if (!strcasecmp(word, truth_words[i]))
            return i;
    return -1;
}

Expr *truth_value(const char *word) {
    return truth_word(word) < 0 ? NULL : expr_number(truth_word(word) % 2);
}

static bool are_opposites(const char *a, const char *b) {
    return truth_word(a) >= 0 && truth_word(b) == (truth_word(a) ^ 1);
}

Expr *label_value(Loader *loader, const char *label) {
    label = intern_name(label);
    if (!map_get(&loader->label_values, label)) {
        map_put(&loader->label_values, label, expr_number(loader->model->labels.count));
        vec_push(&loader->model->labels, label);
    }
    return map_get(&loader->label_values, label);
}

static void number_truth_sets(Loader *loader, Declarations declarations) {
    vec_each (i, declarations) {
        const Syntax *set = declarations.items[i]->type;
        if (!syntax_is(set, SYNTAX_SET) || set->args.count != 2)
            continue;
        const char *names[] = {syntax_plain_name(set->args.items[0]), syntax_plain_name(set->args.items[1])};
        for (int k = 0; k < 2 && are_opposites(names[0], names[1]); k++)
            label_value(loader, names[(k + truth_word(names[0])) % 2]);
    }
}

void number_truth_labels(Loader *loader) {
    vec_each (e, loader->eras)
        vec_each (i, loader->eras.items[e]->stages) {
            const Template *template = loader->eras.items[e]->stages.items[i]->template;
            for (Role role = 0; role < ROLE_COUNT; role++)
                number_truth_sets(loader, template->declared[role]);
            vec_each (k, template->continuations)
                number_truth_sets(loader, template->continuations.items[k]->fields);
        }
}

Strings labels_of(const Loader *loader, const Domain *domain) {
    Strings labels = {0};
    for (int i = 0; domain && domain->labelled && domain->members->entries && i < domain->members->rows; i++)
        vec_push(&labels, loader->model->labels.items[(int)domain->members->entries[i]]);
    return labels;
}

Expr *truth_label(Loader *loader, const Domain *domain, bool truth) {
    Strings labels = labels_of(loader, domain);
    if (labels.count != 2 || !are_opposites(labels.items[0], labels.items[1]))
        return NULL;
    return label_value(loader, labels.items[truth_word(labels.items[0]) % 2 != truth]);
}

Expr *as_label(Loader *loader, const Domain *domain, Expr *value) {
    Expr *yes = truth_label(loader, domain, true);
    if (!yes || expr_is(yes, 1))
        return value;
    Expr *no = truth_label(loader, domain, false);
    Expr *is_no =
        expr_binary(OP_OR, expr_binary(OP_EQ, value, no), expr_binary(OP_EQ, value, expr_number(0)));
    return expr_ifelse(is_no, no, yes);
}

Expr *as_number(const Scope *scope, const Syntax *name, const Domain *domain, Expr *value, bool is_relative) {
    Loader *loader = scope->era->loader;
    Strings labels = labels_of(loader, domain);
    Expr *yes = truth_label(loader, domain, true);
    if (yes || !labels.count)
        return !yes || expr_is(yes, 1) ? value : expr_binary(OP_EQ, value, yes);
    double first = is_relative ? domain->members->entries[0] : 0;
    vec_each (i, labels)
        if (domain->members->entries[i] != first + i)
            return fault(scope, name->pos, "`%s` is a label, not a number; compare it, as in `(%s == %s)`",
                         name->name, name->name, labels.items[labels.count - 1]);
    if (!scope->probe)
        warning_at(name->pos,
                   "`%s` is a label, not a number, so %s count from %g here; `(%s == %s)` is 0 or 1",
                   name->name, quoted_list(labels), first, name->name, labels.items[labels.count - 1]);
    return value;
}
