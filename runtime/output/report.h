/* One HTML page about a solved model. This side gathers the data as JSON, and report.js draws them. */
#ifndef DDSL_OUTPUT_REPORT_H
#define DDSL_OUTPUT_REPORT_H

#include "forward/forward.h"

/* `spec` comes from ddsl_prepare_accuracy, and gave the diagnostics. */
ddsl_status ddsl_write_report(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                              const ddsl_diagnostics *diagnostics, const char *path);

#endif
