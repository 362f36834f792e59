/* One HTML page about a solved model. This side gathers the data as JSON, and report.js draws them. */
#ifndef DDSL_OUTPUT_REPORT_H
#define DDSL_OUTPUT_REPORT_H

#include "forward/forward.h"

/* `journey` was prepared for measuring, and gave the findings. */
ddsl_status ddsl_write_report(ddsl_solver *solver, const ddsl_options *options, const ddsl_journey *journey,
                              const ddsl_findings *findings, const char *path);

#endif
