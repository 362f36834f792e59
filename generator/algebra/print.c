/* Prints an expression in the model language. */
#include "algebra/algebra.h"

/* Shared nodes are printed each time, so a deep formula is cut short. */
enum { LONGEST_TEXT = 2000 };

typedef struct {
    Text text;
    const char *(*show)(void *context, const Expr *e);
    void *context;
} Printer;

static void print(Printer *out, const Expr *e, int context);

static void print_call(Printer *out, const Expr *e) {
    text_add(&out->text, "%s", operator_of(e->op)->name);
    if (e->var)
        text_add(&out->text, "_{%s}", e->var->name);
    for (int i = 0; i < e->arity; i++) {
        text_add(&out->text, i ? ", " : "(");
        print(out, e->args[i], 0);
    }
    text_add(&out->text, "%s", e->arity ? ")" : "");
}

static void print_entry(Printer *out, const Expr *e) {
    print(out, e->args[0], BINDS_ATOM);
    for (int i = 1; i < (expr_is(e->args[2], 0) ? 2 : 3); i++) {
        text_add(&out->text, i == 1 ? "[" : ", ");
        print(out, e->args[i]->op == OP_POSITION ? e->args[i]->args[1] : e->args[i], 0);
    }
    text_add(&out->text, "]");
}

static void print_infix(Printer *out, const Expr *e) {
    const Operator *row = operator_of(e->op);
    int precedence = row->precedence;
    if (e->arity == 1) {
        text_add(&out->text, "-");
        print(out, e->args[0], BINDS_PRODUCT);
        return;
    }
    print(out, e->args[0], precedence + (e->op == OP_POW || precedence == BINDS_COMPARISON));
    text_add(&out->text, precedence < BINDS_PRODUCT ? " %s " : "%s", row->name);
    print(out, e->args[1], precedence == BINDS_PRODUCT ? BINDS_POWER : precedence + 1);
}

static void print(Printer *out, const Expr *e, int context) {
    int precedence = e->op == OP_NUMBER && e->number < 0 ? BINDS_SIGN : operator_of(e->op)->precedence;
    const char *own = out->text.length > LONGEST_TEXT ? "..." : out->show ? out->show(out->context, e) : NULL;
    if (own) {
        text_add(&out->text, "%s", own);
    } else if (precedence && precedence < context) {
        text_add(&out->text, "(");
        print(out, e, 0);
        text_add(&out->text, ")");
    } else if (e->op == OP_NUMBER || e->op == OP_VAR) {
        text_add(&out->text, "%s", e->var ? e->var->name : format_number(e->number));
    } else if (op_has(e->op, ANNOTATION)) {
        print(out, e->args[0], context);
    } else if (e->op == OP_AT) {
        print_entry(out, e);
    } else if (precedence) {
        print_infix(out, e);
    } else {
        print_call(out, e);
    }
}

const char *expr_text_with(const Expr *e, const char *(*show)(void *context, const Expr *e), void *context) {
    Printer out = {.show = show, .context = context};
    print(&out, e, 0);
    return text_string(&out.text);
}

const char *expr_text(const Expr *e) {
    return expr_text_with(e, NULL, NULL);
}

const char *vars_text(Vars vars) {
    Strings names = {0};
    vec_each (i, vars)
        vec_push(&names, vars.items[i]->name);
    return join(names, ", ");
}
