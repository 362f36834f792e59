/* Stores simulated lives as they come: a table for each stage, with a row for each agent and period. */
#ifndef DDSL_OUTPUT_PANEL_H
#define DDSL_OUTPUT_PANEL_H

#include "forward/forward.h"
#include "output/results.h"

/* Does what ddsl_simulate does, and stores the panel. */
ddsl_status ddsl_store_panel(ddsl_results *results, const ddsl_options *options, const ddsl_sim_spec *spec,
                             ddsl_statistics *stats);

#endif
