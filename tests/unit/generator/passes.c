/* The verifier refuses what no pass may leave. */
#include "plan/passes/passes.h"

#include <criterion/criterion.h>
#include <string.h>

static Stage stage = {.name = "stage"};

static void expect_defect(const Unit *unit, Expr *e, Form form, const char *part) {
    const char *defect = verify(unit, e, form);
    cr_expect(defect && strstr(defect, part), "%s: %s", expr_text(e), defect ? defect : "accepted");
}

Test(passes, an_operator_stands_only_in_its_forms) {
    Var *y = var_new(VAR_SHOCK, "y", (Pos){0});
    Expr *mean = expr_unary(OP_LOG, expr_bind(OP_EXPECT, y, 1, &y->expr));
    Unit unit = {.kind = UNIT_POINT};
    cr_expect_null(verify(&unit, mean, FORM_MODEL));
    expect_defect(&unit, mean, FORM_LOOPS, "`E` does not belong");
    Expr *held = expr_unary(OP_STOP_GRADIENT, y->expr);
    cr_expect_null(verify(&unit, held, FORM_INLINED));
    expect_defect(&unit, held, FORM_KERNEL, "`stop_gradient` does not belong");
}

Test(passes, a_kernel_reads_only_its_inputs) {
    Var *x = var_new(VAR_FIELD, "x", (Pos){0});
    Var *index = loop_new(LOOP_INTERNAL, "side", &stage, expr_number(2))->index;
    Expr *term = expr_add(x->expr, index->expr);
    Unit unit = {UNIT_KERNEL, .kernel = kernel_new(&stage, "kernel", "", (Vars){0}, x->expr->free)};
    cr_expect_null(verify(&unit, expr_bind(OP_SUM, index, 2, (Expr *[]){index->count, term}), FORM_KERNEL));
    expect_defect(&unit, term, FORM_KERNEL, "nothing binds `i_side`");
}

Test(passes, nodes_are_well_formed) {
    Var *x = var_new(VAR_FIELD, "x", (Pos){0});
    Expr *args[] = {expr_number(0), x->expr};
    Unit unit = {.kind = UNIT_POINT};
    Table table = {.name = "table"};
    cr_expect_null(verify(&unit, expr_refer(OP_READ, &table, PART_VALUE, 2, args), FORM_KERNEL));
    expect_defect(&unit, expr_refer(OP_ROW, &table, PART_VALUE, 2, args), FORM_KERNEL, "wrong read");
    expect_defect(&unit, expr_make(OP_READ, 2, args), FORM_KERNEL, "wrong reference");
    expect_defect(&unit, expr_refer(OP_READ, &table, PART_VALUE, 1, args), FORM_KERNEL, "number of operands");
    expect_defect(&unit, expr_bind(OP_SUM, x, 2, args), FORM_KERNEL, "no proper loop");
    expect_defect(&unit, expr_unary(OP_SIZE, x->expr), FORM_KERNEL, "not of an array");
}

Test(passes, every_operator_has_a_row) {
    for (Op op = 0; op < OP_COUNT; op++) {
        const Operator *row = operator_of(op);
        cr_assert_not_null(row->name, "operator %d", op);
        bool is_pointwise = row->evaluate && (row->forms & FORM_KERNEL);
        cr_expect(!is_pointwise || row->c_name, "`%s` has no spelling in C", row->name);
    }
}
