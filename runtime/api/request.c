#include "api/request.h"

#include "core/core.h"

#include <stdio.h>
#include <string.h>

ddsl_status ddsl_begin_reading(ddsl_solver *solver) {
    ddsl_clear_warnings(solver);
    if (solver->calibrated && solver->solved)
        return DDSL_OK;
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "there is no solution: solve the model after each change");
}

int ddsl_stage_named(const ddsl_era *era, const char *name) {
    for (int s = 0; s < era->stage_count; s++)
        if (name ? strcmp(era->stages[s].name, name) == 0 : era->stage_count == 1)
            return s;
    return -1;
}

ddsl_status ddsl_refuse_stage(ddsl_solver *solver, const char *name, const ddsl_era *eras, int era_count) {
    char known[400] = "";
    for (const ddsl_era *era = eras; era < eras + era_count; era++)
        for (int s = 0; s < era->stage_count; s++) {
            const ddsl_era *first = eras;
            while (ddsl_stage_named(first, era->stages[s].name) < 0)
                first++;
            size_t used = strlen(known);
            if (first == era)
                (void)snprintf(known + used, sizeof known - used, "%s%s", used ? ", " : "",
                               era->stages[s].name);
        }
    if (!name)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "name one of the stages: %s", known);
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "unknown stage '%.60s'; expected one of: %s", name, known);
}
