#include "output/tables.h"

#include "output/spell.h"

#include <inttypes.h>

void ddsl_write_moment(void *file, const ddsl_moment *moment) {
    ddsl_print(file, "%d,", moment->period);
    ddsl_put_csv_text(file, moment->stage);
    ddsl_put(file, ",");
    ddsl_put_csv_text(file, moment->variable);
    const double cells[] = {moment->mass, moment->mean, moment->sd};
    for (int c = 0; c < 3; c++) {
        ddsl_put(file, ",");
        ddsl_put_csv_number(file, cells[c], NULL);
    }
    ddsl_put(file, "\n");
}

void ddsl_write_moments(FILE *file, const ddsl_solver *solver, const ddsl_statistics *stats) {
    ddsl_put(file, DDSL_MOMENTS_HEADER);
    ddsl_each_moment(solver, stats, ddsl_write_moment, file);
}

ddsl_status ddsl_store_moments(ddsl_results *results, const ddsl_sim_spec *spec, bool sampled,
                               const ddsl_statistics *stats) {
    FILE *file;
    ddsl_status status = ddsl_add_file(
        results, (ddsl_file_name){.kind = "moments", .quantity = results->command, .extension = "csv"},
        &file);
    if (status != DDSL_OK)
        return status;
    ddsl_print(results->entries, ", \"start\": \"%s\", \"periods\": [0, %d]", ddsl_start_names[spec->start],
               spec->periods - 1);
    if (sampled)
        ddsl_print(results->entries, ", \"agents\": %" PRId64 ", \"seed\": %" PRIu64 ", \"continuous\": %s",
                   spec->agents, spec->seed, spec->continuous ? "true" : "false");
    if (spec->nodes)
        ddsl_put(results->entries, ", \"nodes\": true");
    ddsl_write_moments(file, results->solver, stats);
    return DDSL_OK;
}

void ddsl_write_diagnostics(FILE *file, const ddsl_diagnostics *diagnostics) {
    ddsl_put(file, "stage,measure,variable,share,mean_log10,worst_log10\n");
    for (int grids = 0; grids < 2; grids++)
        for (const ddsl_diagnostic *diagnostic = diagnostics->at;
             diagnostic < diagnostics->at + diagnostics->count; diagnostic++) {
            const ddsl_error_accumulator *errors = &diagnostic->errors;
            if ((diagnostic->slot != NULL) != grids)
                continue;
            ddsl_put_csv_text(file, diagnostic->stage);
            ddsl_print(file, ",%s,", ddsl_diagnostic_names[diagnostic->kind]);
            ddsl_put_csv_text(file, diagnostic->slot ? diagnostic->slot->name : "");
            ddsl_print(file, ",%.4g", diagnostic->fraction);
            if (errors->mass > 0)
                ddsl_print(file, ",%.2f,%.2f\n", errors->sum / errors->mass, errors->worst);
            else
                ddsl_put(file, ",,\n");
        }
}
