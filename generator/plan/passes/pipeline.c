/* The passes, in the order in which they run. A formula meets those whose row names its kind of unit: first
 * as part of its stage, then as the formula of a table, an objective or a point, and last as an output of a
 * kernel. */
#include "plan/passes/passes.h"

typedef struct {
    const char *name;
    Expr *(*run)(Unit *unit, Expr *e);
    int units;
    Form form;     /* of its result */
    bool optional; /* it only saves time, so --disable can skip it */
    const char *summary;
} Pass;

/* clang-format off */
static const Pass passes[] = {
    {"guard",          pass_guard,          UNIT_STAGE,     FORM_MODEL,   false, "make infeasible options worth -inf"},
    {"expand",         pass_expand,         UNIT_STAGE,     FORM_LOOPS,   false, "turn expectations and finite choices into loops"},
    {"limit-inlining", pass_limit_inlining, UNIT_STAGE,     FORM_LOOPS,   false, "tabulate later stages that are too costly to inline"},
    {"solve",          pass_solve,          UNIT_STAGE,     FORM_TABLES,  false, "choose a method for each maximum"},
    {"tabulate",       pass_tabulate,       UNIT_STAGE,     FORM_TABLES,  false, "tabulate arrival values where inlining must end"},
    {"merge-tables",   pass_merge_tables,   UNIT_ERA,       FORM_TABLES,  true,  "store equal EGM tables once"},
    {"continuations",  pass_continuations,  UNIT_OBJECTIVE, FORM_TABLES,  true,  "tabulate the continuation values of a search"},
    {"inline",         pass_inline,         UNIT_TABLE | UNIT_OBJECTIVE | UNIT_POINT,
                                                            FORM_INLINED, false, "inline each V[>], up to the next tables"},
    {"differentiate",  pass_differentiate,  UNIT_POINT,     FORM_INLINED, false, "take the derivatives of Euler errors"},
    {"kinks",          pass_kinks,          UNIT_TABLE,     FORM_INLINED, false, "add grid nodes at kinks and jumps"},
    {"split-shocks",   pass_split_shocks,   UNIT_TABLE,     FORM_INLINED, true,  "take an outcome out of the means that it ignores"},
    {"hoist",          pass_hoist,          UNIT_GRID,      FORM_INLINED, true,  "move work that lines share into tables"},
    {"on-nodes",       pass_on_nodes,       UNIT_GRID | UNIT_OBJECTIVE,
                                                            FORM_INLINED, true,  "drop interpolation at a grid's own nodes"},
    {"prune",          pass_prune,          UNIT_GRID,      FORM_INLINED, true,  "skip discrete options that cannot be the best"},
    {"redirect",       pass_redirect,       UNIT_KERNEL,    FORM_INLINED, false, "read merged tables where they are stored"},
    {"lower",          pass_lower,          UNIT_KERNEL,    FORM_KERNEL,  false, "leave only the operators that C has"},
    {"strength",       pass_strength,       UNIT_KERNEL,    FORM_KERNEL,  true,  "save powers and divisions"},
};
/* clang-format on */

Expr *run_passes(Unit *unit, Expr *e) {
    const PassOptions *options = &unit->plan->options;
    for (const Pass *pass = passes; pass < passes + COUNT_OF(passes); pass++) {
        if (!(pass->units & unit->kind))
            continue;
        bool is_disabled = strings_contain(options->disabled, pass->name);
        e = is_disabled ? e : pass->run(unit, e);
        if (strings_contain(options->dumped, pass->name))
            (void)fprintf(stderr, "==== %s%s: %s", pass->name, is_disabled ? " (disabled)" : "",
                          dump(unit, e));
        /* After an error in the model, a pass may leave anything. */
        const char *defect = error_count() ? NULL : verify(unit, e, pass->form);
        if (defect)
            internal_error("after the pass `%s` on `%s`, %s", pass->name, unit->name, defect);
    }
    return e;
}

Strings pass_names(bool only_optional) {
    Strings names = {0};
    for (int i = 0; i < COUNT_OF(passes); i++)
        if (passes[i].optional || !only_optional)
            vec_push(&names, passes[i].name);
    return names;
}

const char *pass_summaries(void) {
    Text text = {0};
    for (int i = 0; i < COUNT_OF(passes); i++)
        text_add(&text, "  %-26s%c %s\n", passes[i].name, passes[i].optional ? '*' : ' ', passes[i].summary);
    return text_string(&text);
}

static bool same_use(Vars a, Vars b, const Expr *outputs) {
    vec_each (i, a)
        if (a.items[i] && expr_depends(outputs, a.items[i]) && (i >= b.count || b.items[i] != a.items[i]))
            return false;
    return true;
}

static bool same_kernel(const Kernel *a, const Kernel *b) {
    if (a->outputs.count != b->outputs.count)
        return false;
    vec_each (i, a->outputs)
        if (a->outputs.items[i] != b->outputs.items[i] ||
            !same_use(a->fixed, b->fixed, a->outputs.items[i]) ||
            !same_use(a->inputs, b->inputs, a->outputs.items[i]))
            return false;
    return true;
}

Kernel *kernel_finish(Plan *plan, Kernel *kernel) {
    Expr *outputs =
        run_passes(&(Unit){UNIT_KERNEL, plan, kernel->name, .kernel = kernel}, expr_list(kernel->outputs));
    kernel->outputs = (Exprs){outputs->args, outputs->arity, outputs->arity};
    EraPlan *era = plan_of_era(plan, kernel->era);
    vec_each (i, era->kernels)
        if (same_kernel(kernel, era->kernels.items[i])) {
            era->kernels.items[i]->rarely_run &= kernel->rarely_run;
            return era->kernels.items[i];
        }
    vec_push(&era->kernels, kernel);
    return kernel;
}
