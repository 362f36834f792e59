/* The columns that a panel shows of one stage's records. */
#ifndef DDSL_FORWARD_RECORDS_H
#define DDSL_FORWARD_RECORDS_H

#include "forward/mover.h"

enum { DDSL_PANEL_KEYS = 2 }; /* the agent and the period, which come first */

typedef struct {
    int source; /* in a record */
    const char *const *labels;
    int label_count;
} ddsl_panel_column;

typedef struct {
    int width;
    const char **names;
    ddsl_panel_column *columns;
} ddsl_panel_layout;

/* Without `sampled` agents, the first key is the mass. False when out of memory, and it needs to be freed all
 * the same. */
bool ddsl_lay_out_panel(ddsl_panel_layout *layout, const ddsl_model *model, const ddsl_stage *stage,
                        bool sampled);
void ddsl_free_panel_layout(ddsl_panel_layout *layout);

#endif
