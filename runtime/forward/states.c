#include "forward/states.h"

#include "forward/lattice.h"

#include <stdio.h>
#include <string.h>

int ddsl_state_named(const ddsl_stage *stage, const char *name) {
    for (int s = 0; s < stage->state_count; s++)
        if (strcmp(stage->slots[stage->arrival_count + s].name, name) == 0)
            return s;
    return -1;
}

double ddsl_snap_to_member(const ddsl_period *period, const ddsl_slot *slot, double x) {
    const ddsl_array *members = slot->finite ? ddsl_grid_of(period, slot) : NULL;
    int position = members ? (int)ddsl_position(members, x) : -1;
    if (position >= 0)
        return members->at[position];
    return slot->integer && fabs(x - round(x)) <= 1e-9 ? round(x) : x;
}

bool ddsl_is_extrapolated(const ddsl_period *period, const ddsl_slot *slot, double x, ddsl_remark *remark) {
    const ddsl_array *grid = ddsl_grid_of(period, slot);
    int side = grid && !slot->finite && !slot->idle ? ddsl_side_of_grid(grid, x) : 0;
    if (side == 0)
        return false;
    bool above = side > 0;
    (void)snprintf(remark->text, sizeof remark->text,
                   "%s = %g lies %s its grid, which %s at %g, so the answer is extrapolated%s%s", slot->name,
                   x, above ? "above" : "below", above ? "ends" : "starts",
                   grid->at[above ? grid->size - 1 : 0], slot->grid_name ? "; " : "",
                   slot->grid_name ? ddsl_advise_on_grid(slot, above).text : "");
    return true;
}

void ddsl_fill_from_grid(const void *context, int64_t first, int n, double *const *states) {
    const ddsl_tensor_grid *lattice = context;
    for (int a = 0; a < lattice->axis_count; a++)
        for (int i = 0; i < n; i++)
            states[a][i] = ddsl_coordinate(lattice, a, first + i);
}
