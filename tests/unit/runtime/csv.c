#include "text/text.h"

#include <criterion/criterion.h>
#include <string.h>

static ddsl_csv csv;

static void free_csv(void) {
    ddsl_free_csv(&csv);
    csv = (ddsl_csv){0};
}

TestSuite(csv, .fini = free_csv);

/* The number in the last cell. */
static bool read_last(const char *bytes, size_t size, double *x) {
    free_csv();
    return ddsl_parse_csv(&csv, "p.csv", "stage", bytes, size) &&
           ddsl_csv_number(&csv, ddsl_csv_row(&csv, csv.row_count - 1) + csv.width - 1, x);
}

static void expect_clean_table(const char *bytes, size_t size) {
    double x = 0;
    cr_assert(read_last(bytes, size, &x), "%s", csv.error);
    cr_expect(csv.width == 2 && csv.row_count == 2, "%s", bytes);
    cr_expect_str_eq(csv.cells[1].text, "é");
    cr_expect_str_eq(csv.cells[2].text, "s");
    cr_expect_eq(x, -1.5);
}

Test(csv, files_as_people_save_them_read_the_same) {
    static const char *const forms[] = {
        "stage,é\ns,-1.5\n",
        "\xEF\xBB\xBFstage,é\r\ns,-1.5",
        "stage,é\rs,-1.5\r",
        "stage,\xE9\ns,\2261.5\n",
        "stage,e\xCC\x81\ns,-１.５\n",
        "caf\xE9 é\nstage,é\ns,-1.5\n",
        "stage;é\ns;-1,5\n",
        "stage\té\ns\t-1.5\n",
        "\"stage\",\"é\"\n\"s\",\"-1,5\"\n",
        " Stage , é \n s ,\xC2\xA0−1.5 \n",
        "My points, by stage\n\nstage,é\n,\n\n# a remark\ns,-1.5,,\n\n",
        "sep=;\nstage;é\ns;-15E-1\nstage;é\n",
    };
    for (size_t f = 0; f < sizeof forms / sizeof *forms; f++)
        expect_clean_table(forms[f], strlen(forms[f]));
}

Test(csv, an_error_of_a_spreadsheet_is_no_comment) {
    static const char text[] = "beta,stage\n#DIV/0!,s\n#N/A,s\n#OLD,s\n";
    cr_assert(ddsl_parse_csv(&csv, "p.csv", "stage", text, strlen(text)));
    cr_expect_eq(csv.row_count, 3);
}

Test(csv, wide_encodings_are_recognised) {
    static const unsigned char text[] = "?stage,\xE9\ns,-1.5\n";
    for (int form = 0; form < 8; form++) {
        size_t unit = form & 1 ? 4 : 2, size = 0;
        char bytes[4 * sizeof text];
        for (size_t i = form & 2 ? 1 : 0; text[i]; i++)
            for (size_t b = 0; b < unit; b++)
                bytes[size++] = (char)((i ? text[i] : 0xFEFFU) >> 8 * (form & 4 ? unit - 1 - b : b));
        expect_clean_table(bytes, size);
    }
}

Test(csv, errors_name_their_place_and_cause) {
    static const char *const cases[][2] = {
        {"", "p.csv:1:1: error: no header"},
        {"stage,x\nβ,abc\n", "p.csv:2:3: error: expected a finite number"},
        {"stage,x\ns,inf\n", "p.csv:2:3: error: expected a finite number"},
        {"stage,x\ns,\"1,234.5\"\n", "p.csv:2:3: error: expected a finite number"},
        {"stage,x\ns,\"1,234\"\n", "p.csv:2:3: error: the ',' in '1,234' could mark decimals or thousands"},
        {"stage;x\ns;1.234\n", "p.csv:2:3: error: the '.' in '1.234' could mark decimals or thousands"},
        {"stage,x\ns,1,5\n", "p.csv:2:5: error: this row has more cells"},
        {"stage,x\r\n\r\ns,\"1\n", "p.csv:3:3: error: this quote is never closed"},
        {"PK\3\4", "p.csv: error: this is a workbook"},
    };
    for (size_t c = 0; c < sizeof cases / sizeof *cases; c++) {
        double x;
        cr_expect_not(read_last(cases[c][0], strlen(cases[c][0]), &x));
        cr_expect_eq(strstr(csv.error, cases[c][1]), csv.error, "%s", csv.error);
    }
}

Test(csv, other_numbers_settle_what_a_mark_means) {
    static const char text[] = "stage;x\ns;0.5\ns;1.234\n";
    double x = 0;
    cr_expect(read_last(text, strlen(text), &x));
    cr_expect_eq(x, 1.234);
}

Test(csv, random_bytes_give_a_table_or_a_message) {
    static const char alphabet[] = "stage,;\t\"\n\r #1.\xC3\xA9\xFF";
    unsigned state = 1;
    for (int trial = 0; trial < 20000; trial++) {
        char bytes[40] = "stage,";
        size_t size = (size_t)trial % sizeof bytes;
        for (size_t i = trial % 3 ? 6 : 0; i < size; i++) {
            state = state * 1664525 + 1013904223;
            bytes[i] = alphabet[(state >> 16) % sizeof alphabet];
        }
        double x;
        cr_assert(read_last(bytes, size, &x) || strstr(csv.error, "error: "));
    }
}
