#include "text/text.h"

#include <criterion/criterion.h>
#include <float.h>
#include <math.h>
#include <stdlib.h>

static char text[200];

static const char *written(void (*put)(FILE *, const char *), const char *name) {
    FILE *file = fmemopen(text, sizeof text, "w");
    put(file, name);
    cr_assert_eq(fclose(file), 0);
    return text;
}

static const char *written_number(double x) {
    FILE *file = fmemopen(text, sizeof text, "w");
    ddsl_put_csv_number(file, x, NULL);
    ddsl_put(file, ",");
    cr_assert_eq(fclose(file), 0);
    return text;
}

Test(format, numbers_are_short_and_read_back_exactly) {
    cr_expect_str_eq(written_number(0.1), "0.1,");
    cr_expect_str_eq(written_number(-INFINITY), "-inf,");
    cr_expect_str_eq(written_number(NAN), ",");
    cr_expect_eq(strtod(written_number(DBL_MAX), NULL), DBL_MAX);
    for (int i = -700; i < 700; i++)
        cr_assert_eq(strtod(written_number(exp(i) / 3), NULL), exp(i) / 3);
}

Test(format, names_stay_text_in_a_spreadsheet) {
    cr_expect_str_eq(written(ddsl_put_csv_text, "β"), "β");
    cr_expect_str_eq(written(ddsl_put_csv_text, "a,\"b\""), "\"a,\"\"b\"\"\"");
    cr_expect_str_eq(written(ddsl_put_csv_text, "=1+1"), "'=1+1");
    cr_expect_str_eq(written(ddsl_put_csv_text, "@a,b"), "\"'@a,b\"");
}

Test(format, names_stay_text_in_a_script) {
    cr_expect_str_eq(written(ddsl_put_json_text, "</script>\"\\\n%sβ"),
                     "\"\\u003c/script\\u003e\\u0022\\u005c\\u000a%sβ\"");
}
