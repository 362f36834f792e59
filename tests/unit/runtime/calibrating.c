#include "calibrating.h"

#include "core/core.h"

#include <criterion/criterion.h>
#include <string.h>

ddsl_solver *test_solver;
ddsl_setup *test_setup;

void begin_calibrating(void) {
    static const ddsl_model empty = {.name = "empty"};
    test_solver = ddsl_create(&empty);
    cr_assert_not_null(test_solver);
    test_setup = test_solver->setup;
}

void end_calibrating(void) {
    ddsl_destroy(test_solver);
}

void assert_fault(const char *words) {
    cr_assert_not_null(strstr(ddsl_error(test_solver), words), "'%s' lacks '%s'", ddsl_error(test_solver),
                       words);
    end_calibrating();
    begin_calibrating();
}
