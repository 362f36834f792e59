/* Each form of a model's files loads as the model that it stands for. */
#include "model/model.h"
#include "algebra/algebra.h"
#include "base/base.h"
#include "scratch.h"

#include <criterion/criterion.h>
#include <math.h>
#include <string.h>

TestSuite(model, .init = scratch_begin, .fini = scratch_end);

static const char *fields_of(const char *names) {
    Strings fields = words(names);
    vec_each (i, fields)
        fields.items[i] = format("%s: R+", fields.items[i]);
    return join(fields, ", ");
}

/* A stage that uses all its arrival fields, and sets each poststate that has a new name to their sum. */
static const char *stage(const char *arrivals, const char *poststates) {
    const char *sum = format("1 + %s", *arrivals ? join(words(arrivals), " + ") : "1");
    Text transition = {0};
    Strings outgoing = words(poststates);
    vec_each (i, outgoing)
        if (!strings_contain(words(arrivals), outgoing.items[i]))
            text_add(&transition, "%s = %s; ", outgoing.items[i], sum);
    return format(
        "{symbols: {prestate: {%s}, poststates: {%s}, parameters: [beta]}, calibration: {beta: 0.5}, "
        "equations: {dcsn_to_cntn_transition: '%s', cntn_to_dcsn_mover: 'V = %s + beta*V[>]'}}",
        fields_of(arrivals), fields_of(poststates), text_string(&transition), sum);
}

static Model *load_path(const char *path, const char *assignments) {
    Model *model = model_load(&(ModelRequest){.path = path, .assignments = words(assignments)});
    cr_assert_not_null(model, "%s", diagnostics());
    return model;
}

static Model *load(const char *text) {
    return load_path(scratch_file("model.yaml", text), "");
}

static const char *link_text(const Branch *branch, NextKind kind) {
    const Link *link = &branch->links[kind];
    if (!link->target)
        return format("end(%s)", expr_text(link->terminal));
    Strings pairs = {0};
    vec_each (i, link->target->arrivals)
        vec_push(&pairs,
                 format("%s=%s", link->target->arrivals.items[i]->name,
                        link->sources[i] < 0 ? "-" : branch->fields.items[link->sources[i]].var->name));
    return format("%s%s(%s)", branch->leaves_period ? "next " : "", link->target->name, join(pairs, " "));
}

/* Where each perch of an era leads, in order. */
static const char *wiring(const Era *era, NextKind kind) {
    Strings links = {0};
    vec_each (i, era->stages)
        vec_each (b, era->stages.items[i]->branches)
            vec_push(&links, link_text(era->stages.items[i]->branches.items[b], kind));
    return join(links, ", ");
}

static const char *first_wiring(const char *text) {
    return wiring(load(text)->eras.items[0], NEXT_SAME_ERA);
}

static const char *lengths(const Model *model) {
    Strings all = {0};
    vec_each (i, model->eras) {
        Expr *length = model->eras.items[i]->length;
        vec_push(&all, length ? format("%s=%g", expr_text(length), expr_evaluate(length)) : "inf");
    }
    return join(all, " ");
}

/* The parameters of that name, as "scope:value". */
static const char *values_of(const Era *era, const char *name) {
    Strings values = {0};
    vec_each (i, era->parameters) {
        const Parameter *parameter = era->parameters.items[i];
        if (same_string(parameter->var->name, name))
            vec_push(&values,
                     format("%s:%g", parameter->scope ? parameter->scope : "", parameter->var->value));
    }
    return join(values, " ");
}

Test(model, the_three_spellings_of_a_connector) {
    const char *period =
        format("stages: [{one: %s}, {two: %s}]\ntwisters: [{z: x}]\n", stage("x", "a"), stage("k", "z"));
    const char *edges[] = {"[{from: one, to: two, rename: {a: k}}]", "[{a: k}]", "[{k: a}]"};
    for (int i = 0; i < COUNT_OF(edges); i++)
        cr_expect_str_eq(first_wiring(format("%sconnectors: %s", period, edges[i])),
                         "two(k=a), next one(x=z)");
    cr_expect_str_eq(first_wiring(format("%sconnectors: {two: {k: a}}", period)), "two(a=a), next one(x=z)");
}

Test(model, a_twister_may_be_reversed) {
    cr_expect_str_eq(first_wiring(format("stages: [{one: %s}]\ntwisters: [{x: a}]", stage("x", "a"))),
                     "next one(x=a)");
}

Test(model, a_field_is_carried_to_the_stage_that_needs_it) {
    cr_expect_str_eq(first_wiring(format("stages: [{one: %s}, {two: %s}, {three: %s}]", stage("x", "a p q"),
                                         stage("a", "b"), stage("b p", "x"))),
                     "two(a=a p=p), three(b=b p=p), next one(x=x)");
}

Test(model, a_field_is_carried_from_the_start_of_the_period) {
    cr_expect_str_eq(
        first_wiring(format("stages: [{one: %s}, {two: %s}]", stage("x", "a"), stage("a p", "x p"))),
        "two(a=a p=p), next one(x=x p=p)");
}

Test(model, stages_on_separate_fields_follow_each_other) {
    cr_expect_str_eq(first_wiring(format("stages: [{one: %s}, {two: %s}]\ntwisters: [{a: x, b: z}]",
                                         stage("x", "a"), stage("z", "b"))),
                     "two(z=z a=a), next one(x=a z=b)");
}

Test(model, branches_meet_where_connectors_say_so) {
    const char *toss = "{symbols: {prestate: {x: R+}, poststates: {up: {u: R+}, down: {d: R+}}}, equations: "
                       "{dcsn_to_cntn_transition: {up: u = 2*x, down: d = x}, cntn_to_dcsn_mover: 'V = "
                       "V_up[>] + V_down[>]'}}";
    cr_expect_str_eq(
        first_wiring(
            format("stages: [{toss: %s}, {two: %s}]\nconnectors: [{from: toss, to: two, rename: {u: k}}, "
                   "{from: toss.down, to: two, rename: {d: k}}]",
                   toss, stage("k", "x"))),
        "two(k=u), two(k=d), next toss(x=x)");
}

Test(model, an_idle_field_needs_no_twister) {
    const Era *era = load("name: s\nsymbols: {prestate: {x: R, tag: R}, poststates: {x: R}}\n"
                          "equations: {cntn_to_dcsn_mover: 'V = x + V[>]/2'}")
                         ->eras.items[0];
    cr_expect_str_eq(wiring(era, NEXT_SAME_ERA), "next s(x=x tag=-)");
    cr_assert_eq(era->idle.count, 1);
    cr_expect_str_eq(era->idle.items[0]->name, "tag");
}

Test(model, stages_in_one_file_are_a_period) {
    Model *model = load(
        format("---\n{name: one, <<: %s}\n---\n{name: two, <<: %s}\n", stage("x", "a"), stage("a", "x")));
    cr_expect_str_eq(wiring(model->eras.items[0], NEXT_SAME_ERA), "two(a=a), next one(x=x)");
    cr_expect_str_eq(lengths(model), "inf");
}

Test(model, a_folder_takes_its_horizon_from_T) {
    scratch_file("stages/one.yaml", stage("x", "a"));
    scratch_file("period.yaml", "stages: [one]");
    scratch_file(
        "nest.yaml",
        "periods:\n- life: !period\n- !period\n- terminal: !period\ninter_connectors: [{a: x}, {a: x}]");
    cr_expect_str_eq(lengths(load_path(scratch_folder(), "")), "T=3");
    scratch_file("settings.yaml", "T: 7");
    cr_expect_str_eq(lengths(load_path(scratch_folder(), "")), "T=7");
    cr_expect_str_eq(lengths(load_path(scratch_folder(), "T=inf")), "inf");
}

Test(model, entries_merge_and_twisters_split) {
    scratch_file("work.yaml", format("stages: [{one: %s}]", stage("x y", "a b")));
    const char *straight = "rename: {a: x, b: y}";
    const char *crossed = "rename: {a: y, b: x}";
    const char *values = "calibration: {n: 3}";
    cr_expect_str_eq(
        lengths(load(format("periods: [work, {period: work, repeat: n}, {period: work, repeat: inf}]\n"
                            "twisters: [{%s}]\n%s",
                            straight, values))),
        "1 + n=4 inf");
    Model *split =
        load(format("periods: [{period: work, repeat: 6}]\ntwisters: [{%s, repeat: 2}, {%s, repeat: 3}]",
                    straight, crossed));
    cr_expect_str_eq(lengths(split), "2=2 4=4");
    cr_expect_str_eq(wiring(split->eras.items[0], NEXT_SAME_ERA), "next one(x=a y=b)");
    cr_expect_str_eq(wiring(split->eras.items[0], NEXT_AFTER_ERA), "next one(x=a y=b)");
    cr_expect_str_eq(wiring(split->eras.items[1], NEXT_SAME_ERA), "next one(x=b y=a)");
}

Test(model, two_templates_keep_their_lengths_settable) {
    scratch_file("work.yaml", format("stages: [{one: %s}]", stage("x", "a")));
    scratch_file("rest.yaml", format("stages: [{two: %s}]", stage("k", "b")));
    Model *model =
        load("periods: [{period: work, repeat: n}, {period: rest, repeat: m}]\ncalibration: {n: 3, m: 2}\n"
             "twisters: [{rename: {a: x}, repeat: n - 1}, {a: k}, {rename: {b: k}, repeat: m - 1}]\n"
             "terminal: {V_terminal: log(k)}");
    cr_expect_str_eq(lengths(model), "n=3 m=2");
    cr_expect_str_eq(wiring(model->eras.items[0], NEXT_AFTER_ERA), "next two(k=a)");
    cr_expect_str_eq(wiring(model->eras.items[1], NEXT_AFTER_ERA), "end(log(b))");
}

Test(model, later_values_win) {
    scratch_file("shared/calibration.yaml", "beta: 0.6");
    scratch_file("shared/year.yaml",
                 format("stages: [{one: %s}, {two: %s}]", stage("x", "a"), stage("a", "x")));
    const char *nest = "library: shared\nperiods: [year, {period: year, calibration: {r: 0.25}}]\n";
    cr_expect_str_eq(values_of(load(nest)->eras.items[0], "beta"), ":0.6");
    const char *path = scratch_file(
        "model.yaml", format("%scalibration: {beta: 1/(1 + r), r: 1, stages: {two: {r: 3}}}", nest));
    Model *model = load_path(path, "");
    cr_expect_str_eq(values_of(model->eras.items[0], "beta"), ":0.5 two:0.25");
    cr_expect_str_eq(values_of(model->eras.items[1], "beta"), ":0.8 two:0.25");
    cr_expect_str_eq(values_of(load_path(path, "r=0")->eras.items[1], "beta"), ":1");
    cr_expect_str_eq(values_of(load_path(path, "r=0 one.r=9")->eras.items[1], "beta"), "one:0.1 :1");
}

Test(model, a_misspelt_name_on_the_command_line_is_an_error) {
    ModelRequest request = {.path = scratch_file("s.yaml", stage("x", "x")), .assignments = words("bta=0.9")};
    cr_expect_null(model_load(&request));
    cr_expect_not_null(strstr(diagnostics(), "error: nothing uses `bta`; did you mean `beta`?"));
}

Test(model, settings_go_by_either_name_of_a_variable) {
    Era *era = load(format("stages: [{one: %s}]\nconnectors: {one: {x: wealth}}\n"
                           "calibration: {n_x: 40, x_spacing: cubic}",
                           stage("x", "x")))
                   ->eras.items[0];
    Stage *one = era->stages.items[0];
    const GridSettings *wealth = &one->grids.items[0];
    cr_expect_str_eq(wealth->var->name, "wealth");
    cr_expect_eq(expr_evaluate(wealth->given[GRID_COUNT]), 40);
    cr_expect_eq(expr_evaluate(wealth->given[GRID_SPACING]), 3);
    cr_expect_null(wealth->given[GRID_MAX]);
    cr_expect_null(map_get(&era->settings, intern_name(SETTING_TOL)));
    cr_expect_not_null(map_get(&era->parameter_names, intern_name("beta")));
}

Test(model, another_eras_grid_settings_are_kept_where_they_have_a_value) {
    scratch_file("work.yaml", format("stages: [{one: %s}]", stage("x", "x")));
    scratch_file("rest.yaml", format("stages: [{two: %s}]", stage("w", "w")));
    Era *rest =
        load("periods: [{period: work, calibration: {wage: 2, n: 5}}, {period: rest, calibration: {n: 7}}]\n"
             "twisters: [{x: w}]\ncalibration: {x_max: 10*wage, n_x: 2*n}")
            ->eras.items[1];
    cr_expect_eq(expr_evaluate(map_get(&rest->settings, intern_name("n_x"))), 14);
    cr_expect_null(map_get(&rest->settings, intern_name("x_max")));
    vec_each (i, rest->parameters)
        cr_expect_str_neq(rest->parameters.items[i]->var->name, "x_max");
}

static double entry_at(const char *subscript, double y) {
    const Stage *leaf =
        load(format("symbols: {prestate: {y: '{1, ..., 3}'}, parameters: [z]}\n"
                    "equations: {cntn_to_dcsn_mover: 'V = z[%s]'}\ncalibration: {z: [10, 20, 30]}",
                    subscript))
            ->eras.items[0]
            ->stages.items[0];
    vec_each (i, leaf->states)
        leaf->states.items[i].var->value = y;
    return expr_evaluate(leaf->decision_value);
}

Test(model, subscripts_count_as_their_variables_do) {
    cr_expect_eq(entry_at("y", 1), 10);
    cr_expect_eq(entry_at("1", 1), 20);
    cr_expect_eq(entry_at("min(y + 1, 3)", 1), 20);
    cr_expect_eq(entry_at("y > 1", 3), 20);
    cr_expect(isnan(entry_at("y + 1", 3)));
}

Test(model, a_shock_is_integrated_inside_the_one_that_its_law_mentions) {
    const Stage *leaf =
        load("symbols: {exogenous: {inner: '@dist Normal(outer, 1)', outer: '@dist Normal(0, 1)'}}\n"
             "equations: {cntn_to_dcsn_mover: 'V = E_{inner, outer}(inner^2)'}")
            ->eras.items[0]
            ->stages.items[0];
    cr_expect_str_eq(leaf->decision_value->var->name, "outer");
    cr_expect_str_eq(leaf->decision_value->args[0]->var->name, "inner");
}

Test(model, a_max_over_branches_and_a_control_is_a_best_of_maxima) {
    const Stage *choice =
        load("symbols: {prestate: {x: R+}, poststates: {low: {x: R+}, high: {x: R+}}, controls: {d: '{low, "
             "high}', c: R+}}\n"
             "equations: {dcsn_to_cntn_transition: 'x[>] = x - c + (d == high)',\n"
             "  cntn_to_dcsn_mover: 'V = max_{c, d}(log(c) + V[>][high]/2, log(c) + V[>][low]/2)'}")
            ->eras.items[0]
            ->stages.items[0];
    cr_assert_eq(choice->decision_value->op, OP_BEST);
    cr_expect_eq(choice->decision_value->args[0]->op, OP_MAXIMISE);
    cr_expect_eq(expr_find(choice->decision_value->args[0], OP_NEXT).items[0]->ref,
                 choice->branches.items[1]);
    cr_expect_str_eq(expr_text(choice->branches.items[0]->fields.items[0].value), "x - c");
    cr_expect_str_eq(expr_text(choice->branches.items[1]->fields.items[0].value), "x - c + 1");
    cr_expect_eq(choice->controls.count, 1);
}
