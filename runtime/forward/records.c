#include "forward/records.h"

#include <stdlib.h>
#include <string.h>

static bool has_panel_column(const ddsl_panel_layout *layout, const char *name) {
    for (int c = 0; c < layout->width; c++)
        if (strcmp(layout->names[c], name) == 0)
            return true;
    return false;
}

static void add_panel_column(ddsl_panel_layout *layout, const char *name, ddsl_panel_column column) {
    if (has_panel_column(layout, name))
        return;
    layout->names[layout->width] = name;
    layout->columns[layout->width++] = column;
}

/* A state hides the arrival field or the shock of its name. A variable that is named like one of the panel's
 * own columns keeps its name, and that column gets an underscore. */
bool ddsl_lay_out_panel(ddsl_panel_layout *layout, const ddsl_model *model, const ddsl_stage *stage,
                        bool sampled) {
    static const ddsl_role roles[] = {DDSL_STATE, DDSL_CONTROL, DDSL_SHOCK, DDSL_ARRIVAL};
    ddsl_panel_column branch = {DDSL_RECORD_BRANCH, stage->branch_labels, stage->branch_count};
    size_t most = (size_t)stage->slot_count + DDSL_PANEL_KEYS + 1;
    *layout = (ddsl_panel_layout){0, calloc(most, sizeof(char *)), calloc(most, sizeof(ddsl_panel_column))};
    if (!layout->names || !layout->columns)
        return false;
    add_panel_column(layout, sampled ? "agent_" : "mass_",
                     (ddsl_panel_column){.source = sampled ? DDSL_RECORD_AGENT : DDSL_RECORD_MASS});
    add_panel_column(layout, "period_", (ddsl_panel_column){.source = DDSL_RECORD_PERIOD});
    if (stage->branch_count > 0 && stage->selector)
        add_panel_column(layout, stage->selector, branch);
    for (int r = 0; r < 4; r++)
        for (int s = 0; s < stage->slot_count; s++) {
            const ddsl_slot *slot = &stage->slots[s];
            if (slot->role == roles[r])
                add_panel_column(layout, slot->name,
                                 (ddsl_panel_column){DDSL_RECORD_SLOTS + s,
                                                     slot->labelled ? model->labels : NULL,
                                                     model->label_count});
        }
    if (stage->branch_count > 0 && !stage->selector)
        add_panel_column(layout, has_panel_column(layout, "branch") ? "branch_" : "branch", branch);
    const char *keys[DDSL_PANEL_KEYS] = {sampled ? "agent" : "mass", "period"};
    for (int k = 0; k < DDSL_PANEL_KEYS; k++)
        if (!has_panel_column(layout, keys[k]))
            layout->names[k] = keys[k];
    return true;
}

void ddsl_free_panel_layout(ddsl_panel_layout *layout) {
    free((void *)layout->names);
    free(layout->columns);
}
