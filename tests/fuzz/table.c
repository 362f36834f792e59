/* Any bytes, through both CSV readers: the generator's for matrices, and the solver's for points and sweeps.
 */
#include "load/load.h"
#include "target.h"
#include "text/text.h"

#include <assert.h>
#include <math.h>
#include <string.h>

static void check_numbers(const Node *node) {
    double number = 0;
    assert(node->kind == NODE_LIST ? node->items.count > 0 : read_number(node->text, &number));
    vec_each (i, node->items)
        check_numbers(node->items.items[i]);
}

static void read_as_matrix(const uint8_t *bytes, size_t size) {
    trial_begin();
    const Source *source = source_decode("table.csv", (const char *)bytes, size);
    const Node *table = source ? load_table(source) : NULL;
    if (table && table->kind != NODE_BROKEN)
        check_numbers(table);
    else
        assert(error_count());
    trial_end();
}

static void read_with_header(const uint8_t *bytes, size_t size) {
    ddsl_csv csv;
    if (ddsl_parse_csv(&csv, "table.csv", "stage", (const char *)bytes, size)) {
        assert(csv.row_count > 0 && csv.width > 0);
        for (size_t i = 0; i < csv.row_count * (size_t)csv.width; i++) {
            double number = NAN;
            bool is_number = ddsl_csv_number(&csv, &csv.cells[i], &number);
            assert(is_number ? isfinite(number) && !ddsl_cell_is_missing(&csv.cells[i]) : *csv.error);
        }
    } else {
        assert(strstr(csv.error, ": error: "));
    }
    ddsl_free_csv(&csv);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size) {
    read_as_matrix(bytes, size);
    read_with_header(bytes, size);
    return 0;
}
