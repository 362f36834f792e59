#include "load/load.h"
#include "scratch.h"

#include <criterion/criterion.h>
#include <string.h>

TestSuite(load, .init = scratch_begin, .fini = scratch_end);

static Node *loaded(const char *name, const char *text) {
    return load_file(NEW(Files), scratch_file(name, text), (Pos){0});
}

/* A node in flow style, with single blanks. */
static const char *shown(const Node *node) {
    Strings parts = {0};
    vec_each (i, node->items) {
        const char *item = shown(node->items.items[i]);
        vec_push(&parts, node->kind == NODE_MAP ? format("%s: %s", node->keys.items[i]->text, item) : item);
    }
    if (node->kind == NODE_MAP || node->kind == NODE_LIST)
        return format(node->kind == NODE_MAP ? "{%s}" : "[%s]", join(parts, " "));
    return node->kind == NODE_BROKEN ? "broken" : node->text;
}

static const char *position_of_z(const char *yaml) {
    const Node *scalar = node_get(load_yaml(NEW(Files), source_decode("file", yaml, strlen(yaml))), "k");
    Pos pos = node_positions(scalar)[strchr(scalar->text, 'z') - scalar->text];
    return format("%d:%d", pos.line, pos.column);
}

Test(load, positions_inside_every_style_of_scalar) {
    cr_expect_str_eq(position_of_z("k: β + z"), "1:8");
    cr_expect_str_eq(position_of_z("k: a +\n   z"), "2:4");
    cr_expect_str_eq(position_of_z("k: 'a''b z'"), "1:10");
    cr_expect_str_eq(position_of_z("k: \"\\u03b2\\t\\\" \\\n  z\""), "2:3");
    cr_expect_str_eq(position_of_z("k: | # a comment\n  a\n\n    z\n"), "4:5");
    cr_expect_str_eq(position_of_z("k: &name !tag >-\n  a\n  b z\n"), "3:5");
}

Test(load, every_encoding_gives_the_same_text) {
    static const struct {
        const char *bytes;
        size_t length;
    } files[] = {{"\xEF\xBB\xBFé: μ\r\n", 11},
                 {"\xFF\xFE\xE9\0:\0 \0\xBC\x03\n\0", 12},
                 {"\xFE\xFF\0\xE9\0:\0 \x03\xBC\0\n", 12},
                 {"\xE9:\xA0\xB5\r", 5},
                 {"e\xCC\x81: \xC2\xB5\n", 8}};
    for (int i = 0; i < COUNT_OF(files); i++)
        cr_expect_str_eq(source_decode("file", files[i].bytes, files[i].length)->text, "é: μ\n", "file %d",
                         i);
    cr_expect_eq(error_count(), 0);
}

Test(load, a_binary_file_is_refused) {
    cr_expect_null(source_decode("file", "PK\x03\x04\0\0", 6));
    cr_expect_not_null(strstr(diagnostics(), "not a text file"));
}

Test(load, own_keys_win_over_merged_ones_and_earlier_merges_over_later) {
    Node *root = loaded("a.yaml", "a: &a {x: 1, y: 1}\nb: &b {y: 2, z: 2}\nc: {<<: [*a, *b], x: 3}\n");
    cr_expect_str_eq(shown(node_get(root, "c")), "{x: 3 y: 1 z: 2}");
}

Test(load, an_include_is_relative_to_its_file_and_is_read_once) {
    scratch_file("é d/inner.yaml", "[1, 2]");
    scratch_file("é d/outer.yaml", "!include inner.yaml");
    Files files = {0};
    const char *path = scratch_file("a.yaml", "a: !include é d/outer.yaml\nb: !include é d\\inner.yaml\n");
    Node *root = load_file(&files, path, (Pos){0});
    cr_expect_str_eq(shown(root), "{a: [1 2] b: [1 2]}");
    cr_expect_eq(files.paths.count, 3);
}

Test(load, documents_and_placeholders) {
    Node *root = loaded("a.yaml", "---\na: {!stage}\n---\non: !period\n---\n");
    cr_assert(root->is_documents);
    cr_assert_eq(root->items.count, 2);
    cr_expect_str_eq(node_get(root->items.items[0], "a")->tag, "stage");
    cr_expect_eq(node_get(root->items.items[1], "on")->kind, NODE_EMPTY);
}

Test(load, tables_as_spreadsheets_save_them) {
    const char *tables[] = {"0.5,1.5\n2,-3e-1\n",
                            "0,5;1,5\r\n2;-3e-1\r\n",
                            "Table 1, by type\n\nlow;high\n\"0,5\";\"1,5\";\n;;\n2;-3e-1",
                            "\"0,5\",\"1,5\"\n2,-3e-1\n",
                            ",1,2\nlow, 0.5 , 1.5\nhigh,2,-3e-1\n",
                            ",0,1\n0,0.5,1.5\n1,2,-3e-1\n",
                            "# a comment\n0.5\t1.5\n2\t-3e-1\n",
                            "  0.5   1.5\n  2    -3e-1\n"};
    for (int i = 0; i < COUNT_OF(tables); i++)
        cr_expect_str_eq(shown(loaded("a.csv", tables[i])), "[[0.5 1.5] [2 -3e-1]]", "table %d", i);
}

Test(load, one_row_or_one_column_is_a_list) {
    cr_expect_str_eq(shown(loaded("a.csv", "wage\n1\n2\n")), "[1 2]");
    cr_expect_str_eq(shown(loaded("a.csv", "1,2\n")), "[1 2]");
}

Test(load, an_ambiguous_number_is_refused) {
    cr_expect_str_eq(shown(loaded("a.csv", "\"1,234\",5\n6,7\n")), "broken");
    cr_expect_not_null(strstr(diagnostics(), "a.csv:1:1: error: `1,234` is not a number"));
}

Test(load, a_column_with_decimal_commas_is_not_two_columns) {
    cr_expect_str_eq(shown(loaded("a.csv", "wage\n0,5\n1,25\n")), "[0.5 1.25]");
    cr_expect_str_eq(shown(loaded("a.csv", "low,high\n0,5\n1,25\n")), "[[0 5] [1 25]]");
}

Test(load, a_matrix_typed_in_a_block) {
    Node *root = loaded("a.yaml", "a: |\n  1 2\n  3 4\nb: |\n  1 + 2\n");
    cr_expect_str_eq(shown(table_in_text(node_get(root, "a"))), "[[1 2] [3 4]]");
    cr_expect_null(table_in_text(node_get(root, "b")));
}
