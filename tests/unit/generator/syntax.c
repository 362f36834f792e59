#include "syntax/syntax.h"
#include "scratch.h"

#include <criterion/criterion.h>
#include <string.h>

TestSuite(syntax, .init = scratch_begin, .fini = scratch_end);

static const char *shown(const Syntax *tree);

static const char *shown_all(Syntaxes trees, const char *separator) {
    Strings parts = {0};
    vec_each (i, trees) {
        const char *part = shown(trees.items[i]);
        vec_push(&parts, part);
    }
    return join(parts, separator);
}

/* With every operator in front of its operands. */
static const char *shown(const Syntax *tree) {
    static const char *const tags[] = {"", "<", "~", ">"};
    const char *args = shown_all(tree->args, " ");
    const char *tail = tree->tail.count ? format(" ; %s", shown_all(tree->tail, " ")) : "";
    switch (tree->kind) {
    case SYNTAX_NUMBER: return format_number(tree->number);
    case SYNTAX_NAME:
    case SYNTAX_SPACE: return format("%s%s", tree->name, tags[tree->perch]);
    case SYNTAX_OPERATOR: return format("(%s %s)", tree->name, args);
    case SYNTAX_EQUATION: return format("(= %s)", args);
    case SYNTAX_BINDER: return format("%s{%s%s}", tree->name, args, tail);
    case SYNTAX_INTERVAL: return format("%c%s%c", tree->bracket, args, tree->closing);
    case SYNTAX_SET:
    case SYNTAX_LIST: return format("{%s}", args);
    case SYNTAX_ELLIPSIS: return "...";
    case SYNTAX_ERROR: return "fault";
    default: return format("(%s %s%s)", shown(tree->head), args, tail);
    }
}

static const char *parsed(const char *text, Grammar grammar) {
    return shown(parse_text(node_text(text, (Pos){0}), grammar, false));
}

static const char *expression(const char *text) {
    return parsed(text, GRAMMAR_EXPRESSION);
}

static const char *block(const char *text) {
    return shown_all(parse_block(node_text(text, (Pos){0}), false), " / ");
}

Test(syntax, precedence) {
    cr_expect_str_eq(expression("-2^2"), "(- (^ 2 2))");
    cr_expect_str_eq(expression("a^b**-c*d"), "(* (^ a (^ b (- c))) d)");
    cr_expect_str_eq(expression("a - b - c/d/e"), "(- (- a b) (/ (/ c d) e))");
    cr_expect_str_eq(expression("not a < b + 1 or c and d"), "(or (not (< a (+ b 1))) (and c d))");
    cr_expect_str_eq(expression("E_y(X)^p"), "(^ (E_y X) p)");
}

Test(syntax, comparisons_chain_unless_bracketed) {
    cr_expect_str_eq(expression("0 <= a < b <= 1"), "(and (and (<= 0 a) (< a b)) (<= b 1))");
    cr_expect_str_eq(expression("(a < b) == c"), "(== (< a b) c)");
}

Test(syntax, numbers_and_names) {
    cr_expect_str_eq(expression("1e-10 + .5 + 2. + 3E2"), "(+ (+ (+ 1e-10 0.5) 2) 300)");
    cr_expect_str_eq(expression("σ_ψ*order + note"), "(+ (* σ_ψ order) note)");
    cr_expect_str_eq(expression("d_{ a }d_{h}V[>] * d"), "(* d_{a}d_{h}V> d)");
}

Test(syntax, signs_pasted_from_a_paper) {
    cr_expect_str_eq(expression("α×β − γ·δ ≤ ∞"), "(<= (- (* α β) (* γ δ)) inf)");
    cr_expect_str_eq(expression("x²"), "fault");
}

Test(syntax, perch_tags_and_their_aliases) {
    cr_expect_str_eq(expression("f(a[<], a[<-], a[_arvl], b[~], b[-], c[>], c[->], c[_cntn])"),
                     "(f a< a< a< b~ b~ c> c> c>)");
    cr_expect_str_eq(expression("V[>][own] + z[-1]"), "(+ (V> own) (z (- 1)))");
}

Test(syntax, binders) {
    cr_expect_str_eq(expression("max_{c, h}(u; s)"), "(max{c h} u ; s)");
    cr_expect_str_eq(expression("max_d{A, B}"), "(max_d A B)");
    cr_expect_str_eq(expression("E_{y|y_pre}[V]"), "(E{y ; y_pre} V)");
    cr_expect_str_eq(expression("AGGREGATE_{d∈X}(v; s)"), "(AGGREGATE{d} v ; s)");
    cr_expect_str_eq(expression("AGGREGATE_{d @\\in {1, 2}}(v; s)"), "(AGGREGATE{d} v ; s)");
}

Test(syntax, domains_laws_and_functions) {
    cr_expect_str_eq(parsed("@in [-inf, a + 1)", GRAMMAR_DOMAIN), "[(- inf) (+ a 1))");
    cr_expect_str_eq(parsed("@def {0,...,n-1}", GRAMMAR_DOMAIN), "{0 ... (- n 1)}");
    cr_expect_str_eq(parsed("@in R++^n", GRAMMAR_DOMAIN), "(R++ n)");
    cr_expect_str_eq(parsed("[0,1]^(n, m)", GRAMMAR_DOMAIN), "([0 1] n m)");
    cr_expect_str_eq(parsed("@dist Categorical(Pi[z])", GRAMMAR_LAW), "(Categorical (Pi z))");
    cr_expect_str_eq(parsed("c, h -> c*h", GRAMMAR_FUNCTION), "((* c h) c h)");
    cr_expect_eq(error_count(), 0);
}

Test(syntax, where_a_statement_ends) {
    cr_expect_str_eq(block("a = 1 # one\n\nb = 2; c = 3\n"), "(= a 1) / (= b 2) / (= c 3)");
    cr_expect_str_eq(block("a = 1 +\n 2\n - 3\nb = f(1,\n2)"), "(= a (- (+ 1 2) 3)) / (= b (f 1 2))");
    cr_expect_str_eq(block("a <= 1\n-a <= 2"), "(<= a 1) / (<= (- a) 2)");
}

Test(syntax, a_faulty_equation_keeps_its_name_and_spares_the_next) {
    cr_expect_str_eq(block("a[>] = (1 + 2\nb = 3 *\nc = 4"), "(= a> fault) / (= b fault) / (= c 4)");
    cr_expect_eq(error_count(), 2);
}

Test(syntax, a_statement_keeps_its_text_on_one_line) {
    Syntaxes statements = parse_block(node_text("V = max_c{u(c)   # flow\n  + V[>]}\n", (Pos){0}), false);
    cr_expect_str_eq(statements.items[0]->text, "V = max_c{u(c) + V[>]}");
}

Test(syntax, a_formula_that_is_too_deep_is_refused) {
    Text sum = {0};
    for (int i = 0; i < 3 * MOST_SYNTAX_HEIGHT; i++)
        text_add(&sum, "x + ");
    cr_expect_str_eq(expression(format("%sx", text_string(&sum))), "fault");
    cr_expect_not_null(strstr(diagnostics(), "nested deeper than the limit"));
}
