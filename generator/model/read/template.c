/* Reads a stage's declarations, in the form with `symbols:` and in the normalized form. */
#include "model/loader.h"

#include <string.h>

static const char *const group_spellings[ROLE_COUNT] = {
    [ROLE_ARRIVAL] = "prestate prestates",
    [ROLE_STATE] = "states",
    [ROLE_CONTROL] = "controls actions",
    [ROLE_ARG] = "args",
    [ROLE_SHOCK] = "exogenous distributions",
    [ROLE_PARAMETER] = "parameters",
    [ROLE_SETTING] = "settings",
    [ROLE_FUNCTION] = "functions",
    [ROLE_SPACE] = "spaces",
    [ROLE_VALUE] = "values",
};

#define SYMBOL_KEYS                                                                                          \
    "spaces prestate prestates states poststates controls actions args exogenous distributions values "      \
    "values_marginal shadow_value functions parameters settings "
#define STAGE_KEYS                                                                                           \
    "name kind branch_control stage description symbols equations calibration methods dolo_plus wiring "     \
    "options "
/* The further keys of a stage that is a whole model. */
#define MODEL_KEYS "library twisters connectors inter_connectors links terminal initial repeat "

bool is_stage_node(const Node *node) {
    return node_get(node, "symbols") || node_get(node, "equations");
}

static void add_named_arguments(Syntax *call, const Node *map, const Node *skipped) {
    vec_each (i, map->keys) {
        const Node *key = map->keys.items[i];
        if (map->items.items[i] == skipped || same_string(key->text, "description"))
            continue;
        Syntax *named = syntax_at(SYNTAX_EQUATION, NULL, key->pos);
        vec_push(&named->args, syntax_at(SYNTAX_NAME, intern_name(key->text), key->pos));
        vec_push(&named->args, parse_value(map->items.items[i]));
        vec_push(&call->args, named);
    }
}

Syntax *read_law(Node *law) {
    if (law->kind == NODE_TEXT)
        return parse_text(law, GRAMMAR_LAW, false);
    Node *family = node_get_any(law, "@dist type");
    if (!node_is(family, NODE_TEXT)) {
        if (law->kind != NODE_BROKEN)
            error_at(law->pos,
                     "a law looks like \"@dist Normal(0, sigma)\", or is a map with a `type` and `args`");
        return syntax_at(SYNTAX_ERROR, NULL, law->pos);
    }
    Syntax *name = parse_text(family, GRAMMAR_LAW, false);
    if (name->kind != SYNTAX_NAME)
        return name;
    Syntax *call = syntax_at(SYNTAX_CALL, NULL, name->pos);
    call->head = name;
    Node *args = node_get(law, "args");
    if (args)
        node_check_keys(law, "@dist type args description", "a law");
    if (!args || args->kind == NODE_MAP)
        add_named_arguments(call, args ? args : law, family);
    else
        vec_each (i, node_as_list(args))
            vec_push(&call->args, parse_value(node_as_list(args).items[i]));
    return call;
}

static bool spells_law(const Node *node) {
    return starts_with(node->text + strspn(node->text, " "), "@dist") || node_get(node, "@dist");
}

static void read_type(Declaration *declaration, Node *type, Role role);

static void read_described(Declaration *declaration, Node *map, Role role) {
    node_check_keys(map, "name domain description default distribution role perch branch", "a declaration");
    read_type(declaration, node_get(map, "domain"), role);
    if (node_get(map, "distribution"))
        declaration->law = read_law(node_get(map, "distribution"));
    declaration->by_default = node_get(map, "default");
    if (same_string(node_get_text(map, "perch"), ">") && role == ROLE_SHOCK)
        declaration->perch = PERCH_CONTINUATION;
}

static void read_type(Declaration *declaration, Node *type, Role role) {
    if (!type || node_is_blank(type))
        return;
    Syntax **part = spells_law(type) ? &declaration->law : &declaration->type;
    if (type->kind == NODE_LIST && role == ROLE_SHOCK && type->items.count <= 2) {
        vec_each (i, type->items)
            read_type(declaration, type->items.items[i], role);
    } else if (*part && !spells_law(type) && !declaration->law && type->kind == NODE_TEXT &&
               type->text[0] != '@') {
        error_at(type->pos, "a law starts with `@dist`, as in \"@dist %s\"", type->text);
        declaration->law = syntax_at(SYNTAX_ERROR, NULL, type->pos);
    } else if (*part) {
        error_at(type->pos, "`%s` has a %s already", declaration->name, spells_law(type) ? "law" : "domain");
    } else if ((role == ROLE_PARAMETER || role == ROLE_SETTING) && read_number(type->text, &(double){0})) {
        error_at(type->pos, "this declares `%s`, so a domain stands here; give its value under `calibration`",
                 declaration->name);
        declaration->by_default = type;
    } else if (spells_law(type)) {
        *part = read_law(type);
    } else if (type->kind == NODE_MAP &&
               (node_get(type, "name") || node_get(type, "domain") || node_get(type, "default"))) {
        read_described(declaration, type, role);
    } else if (type->kind == NODE_TEXT) {
        bool is_function = role == ROLE_FUNCTION;
        *part = parse_text(type, is_function ? GRAMMAR_FUNCTION : GRAMMAR_DOMAIN,
                           is_function && names_derivative(declaration->name));
    } else {
        if (type->kind != NODE_BROKEN)
            error_at(type->pos, "the declaration of `%s` must be text in quotes, such as \"@in [0, 1]\"",
                     declaration->name);
        *part = syntax_at(SYNTAX_ERROR, NULL, type->pos);
    }
}

static void declare(Declarations *declarations, const Node *key, Node *type, Role role) {
    if (declarations->count > MOST_PER_BLOCK)
        return;
    Syntax *name = parse_text(key, GRAMMAR_EXPRESSION, false);
    if (name->kind != SYNTAX_NAME) {
        if (name->kind != SYNTAX_ERROR)
            error_at(key->pos, "`%s` is not a name; %s", key->text,
                     role == ROLE_FUNCTION ? "a function is declared as `u: \"c -> log(c)\"`"
                                           : "a name is made of letters, digits and `_`");
        return;
    }
    Declaration *earlier = declaration_named(*declarations, name->name);
    if (earlier) {
        if (role != ROLE_VALUE)
            error_at(key->pos, "`%s` is declared twice: on line %d and on line %d", name->name,
                     earlier->pos.line, key->pos.line);
        return;
    }
    Declaration *declaration = NEW(Declaration);
    *declaration = (Declaration){.name = name->name, .pos = key->pos, .perch = name->perch};
    if (role != ROLE_VALUE)
        read_type(declaration, type, role);
    if (declaration->law && role != ROLE_SHOCK)
        error_at(declaration->law->start, "only a shock has a law; declare `%s` under `exogenous`",
                 name->name);
    if (declaration->by_default && role != ROLE_PARAMETER && role != ROLE_SETTING)
        error_at(declaration->by_default->pos, "only a parameter or a setting has a default");
    vec_push(declarations, declaration);
    if (declarations->count > MOST_PER_BLOCK)
        error_at(declarations->items[0]->pos, "this group has more declarations than the limit of %d",
                 MOST_PER_BLOCK);
}

/* Declares a name without a domain. Several names in one text are an error, but are still declared, which
 * spares an error at each use. */
static void declare_bare(Declarations *declarations, const Node *text, Role role) {
    if (declarations->count > MOST_PER_BLOCK)
        return;
    char *spaced = arena_copy(text->text, strlen(text->text) + 1);
    for (char *comma = strchr(spaced, ','); comma; comma = strchr(comma, ','))
        *comma = ' ';
    Strings names = strpbrk(spaced, "{[(@") ? (Strings){0} : words(spaced);
    if (names.count < 2) {
        declare(declarations, text, NULL, role);
        return;
    }
    error_at(text->pos, "write several names as a list, as in `[%s, %s]`", names.items[0], names.items[1]);
    vec_each (i, names)
        declare(declarations, node_text(names.items[i], text->pos), NULL, role);
}

void read_declarations(Declarations *declarations, Node *group, Role role) {
    if (node_is(group, NODE_MAP)) {
        vec_each (i, group->keys) {
            const Node *key = group->keys.items[i];
            /* A vector law need not have a name. */
            if (role == ROLE_SHOCK && same_string(key->text, "@dist"))
                vec_push(declarations, arena_copy(&(Declaration){.name = intern_name(key->text),
                                                                 .pos = key->pos,
                                                                 .law = read_law(group->items.items[i])},
                                                  sizeof(Declaration)));
            else
                declare(declarations, key, group->items.items[i], role);
        }
        return;
    }
    Nodes items = node_as_list(group);
    vec_each (i, items) {
        Node *item = items.items[i];
        if (node_is(node_get(item, "name"), NODE_TEXT))
            declare(declarations, node_get(item, "name"), item, role);
        else if (item->kind == NODE_MAP)
            read_declarations(declarations, item, role);
        else if (node_expect(item, NODE_TEXT, "a declaration"))
            declare_bare(declarations, item, role);
    }
}

static Continuation *continuation_for(Template *template, const Node *label, Pos pos) {
    Continuation *found = label ? continuation_labelled(template, label->text) : NULL;
    if (!label && template->continuations.count && !template->continuations.items[0]->label)
        found = template->continuations.items[0];
    if (found)
        return found;
    if (template->continuations.count && template->is_branching != (label != NULL)) {
        error_at(pos, "either every poststate stands under the label of a branch, or none does");
        template->is_broken = true;
        return NEW(Continuation);
    }
    Continuation *continuation = NEW(Continuation);
    *continuation = (Continuation){.label = label ? intern_name(label->text) : NULL, .pos = pos};
    template->is_branching = label != NULL;
    vec_push(&template->continuations, continuation);
    return continuation;
}

static void read_poststates(Template *template, Node *group, bool says_branching) {
    if (node_is_blank(group))
        return;
    if (group->kind != NODE_MAP) {
        read_declarations(&continuation_for(template, NULL, group->pos)->fields, group, ROLE_STATE);
        return;
    }
    vec_each (i, group->keys) {
        Node *key = group->keys.items[i];
        Node *item = group->items.items[i];
        bool is_branch =
            item->kind == NODE_MAP ? !node_get(item, "domain") : says_branching && node_is_blank(item);
        if (!is_branch) {
            declare(&continuation_for(template, NULL, key->pos)->fields, key, item, ROLE_STATE);
            continue;
        }
        Node *label =
            starts_with(key->text, "cntn_") ? node_text(key->text + strlen("cntn_"), key->pos) : key;
        read_declarations(&continuation_for(template, label, key->pos)->fields, item, ROLE_STATE);
    }
}

/* The normalized form lists the fields of all three perches under `states`. */
static void read_states(Template *template, Node *group) {
    if (!node_is(group, NODE_LIST)) {
        read_declarations(&template->declared[ROLE_STATE], group, ROLE_STATE);
        return;
    }
    Strings roles = words("prestate state poststate");
    vec_each (i, group->items) {
        Node *item = group->items.items[i];
        const char *role = node_get_text(item, "role");
        const char *perch = node_get_text(item, "perch");
        if (role && !strings_contain(roles, role))
            error_at(node_get(item, "role")->pos, "unknown role `%s`%s", role,
                     suggestion_or_list(role, roles, "the roles are"));
        Declarations *declarations = &template->declared[ROLE_STATE];
        if (role ? same_string(role, "prestate") : same_string(perch, "<"))
            declarations = &template->declared[ROLE_ARRIVAL];
        if (role ? same_string(role, "poststate") : same_string(perch, ">"))
            declarations = &continuation_for(template, node_get(item, "branch"), item->pos)->fields;
        Node *alone = node_new(NODE_LIST, item->pos);
        vec_push(&alone->items, item);
        read_declarations(declarations, alone, ROLE_STATE);
    }
}

/* `V[>]: {own: V_own}` names the value of a branch. A domain in place of the name is ignored. */
static void read_branch_values(Template *template, Node *family) {
    vec_each (i, family->keys) {
        const Node *key = family->keys.items[i];
        const Node *item = family->items.items[i];
        Continuation *continuation = continuation_labelled(template, key->text);
        if (!continuation) {
            error_at(key->pos, "`%s` is not a branch under `poststates`%s", key->text,
                     suggestion_or_list(key->text, branch_labels(template), "the branches are"));
        } else if (item->kind == NODE_TEXT && item->text[0] != '@') {
            continuation->value_name = intern_name(item->text);
            if (!declaration_named(template->declared[ROLE_VALUE], continuation->value_name))
                error_at(item->pos,
                         "`%s` names the value of the branch `%s`, so declare it under `values` too",
                         item->text, key->text);
        }
    }
    Strings labels = branch_labels(template);
    for (int i = 0; family->keys.count < labels.count && i < labels.count; i++)
        if (!node_get(family, labels.items[i]))
            error_at(family->pos, "the branch `%s` is missing from these values", labels.items[i]);
}

static void read_symbols(Template *template, Node *symbols, bool says_branching) {
    for (Role role = 0; role < ROLE_COUNT; role++) {
        Node *group = node_get_any(symbols, group_spellings[role]);
        template->is_broken |= node_is(group, NODE_BROKEN);
        if (role == ROLE_STATE)
            read_states(template, group);
        else
            read_declarations(&template->declared[role], group, role);
    }
    read_poststates(template, node_get(symbols, "poststates"), says_branching);
    Node *family = node_get_any(node_get(symbols, "values"), "V[>] V_cntn");
    if (node_is(family, NODE_MAP) && !node_get(family, "domain"))
        read_branch_values(template, family);
}

/* A control may share its name with an arrival field, and a shock with an arrival field or a state. */
static void check_clashes(const Template *template) {
    static const char *const described[] = {"an arrival field", "a state",     "a control", "an arg",
                                            "a shock",          "a parameter", "a setting", "a function"};
    for (Role role = ROLE_CONTROL; role <= ROLE_FUNCTION; role++)
        vec_each (i, template->declared[role]) {
            const Declaration *declaration = template->declared[role].items[i];
            const char *other = NULL;
            for (Role earlier = 0; earlier < role; earlier++) {
                bool may_share = (earlier == ROLE_ARRIVAL && role < VARIABLE_ROLES) ||
                                 (earlier == ROLE_STATE && role == ROLE_SHOCK);
                if (!may_share && declaration_named(template->declared[earlier], declaration->name))
                    other = described[earlier];
            }
            for (int k = 0; role >= VARIABLE_ROLES && k < template->continuations.count; k++)
                if (declaration_named(template->continuations.items[k]->fields, declaration->name))
                    other = "a poststate";
            if (other)
                error_at(declaration->pos, "`%s` cannot be both %s and %s", declaration->name, other,
                         described[role]);
        }
}

/* `name`, `kind` and `branch_control` stand at the top, or under `stage:`. */
static Node *heading(Node *stage, const char *key) {
    Node *item = node_get(stage, key) ? node_get(stage, key) : node_get(node_get(stage, "stage"), key);
    return node_expect(item, NODE_TEXT, format("`%s`", key)) ? item : NULL;
}

static void check_word(const Node *word, const char *known, const char *what) {
    if (word && !strings_contain(words(known), word->text))
        error_at(word->pos, "unknown %s `%s`%s", what, word->text,
                 suggestion_or_list(word->text, words(known), "write one of"));
}

static bool has_known_keys(Node *stage) {
    bool are_known = node_check_keys(
        stage, node_get(stage, "symbols") ? STAGE_KEYS MODEL_KEYS : STAGE_KEYS MODEL_KEYS SYMBOL_KEYS,
        "a stage");
    are_known &= node_check_keys(node_get(stage, "stage"), "name kind branch_control description", "`stage`");
    Node *symbols = node_get(stage, "symbols");
    if (!node_expect(symbols, NODE_MAP, "`symbols`"))
        return are_known && node_is_blank(symbols);
    if (!node_get(symbols, "equations"))
        return node_check_keys(symbols, SYMBOL_KEYS, "`symbols`") && are_known;
    error_at(node_key(symbols, "equations")->pos,
             "`equations` stands inside `symbols`; indent the two alike");
    return false;
}

Template *template_read(Node *stage) {
    Template *template = NEW(Template);
    template->node = stage;
    template->is_broken = true;
    if (!node_expect(stage, NODE_MAP, "a stage")) {
        if (node_is_blank(stage))
            error_at(stage->pos, "this stage is empty; it needs `symbols` and `equations`");
        return template;
    }
    template->is_broken = !has_known_keys(stage);
    Node *symbols = node_get(stage, "symbols");
    Node *kind = heading(stage, "kind");
    template->name = heading(stage, "name") ? intern_name(heading(stage, "name")->text) : NULL;
    template->branch_control = heading(stage, "branch_control");
    check_word(kind, "stage sequential branching", "kind of stage");
    check_word(template->branch_control, "agent nature mixed", "`branch_control`");
    bool says_branching = kind && same_string(kind->text, "branching");
    read_symbols(template, symbols ? symbols : stage, says_branching);
    if ((says_branching || template->is_branching) && branch_labels(template).count < 2 &&
        !template->is_broken) {
        error_at(says_branching ? kind->pos : template->continuations.items[0]->pos,
                 "a branching stage needs at least two branches under `poststates`, each as `label: {field: "
                 "domain}`");
        template->is_broken = true;
    }
    if (template->branch_control && !template->is_branching && !template->is_broken)
        warning_at(template->branch_control->pos,
                   "`branch_control` has no effect, because this stage does not branch");
    check_clashes(template);
    read_equations(template, node_get(stage, "equations"));
    return template;
}
