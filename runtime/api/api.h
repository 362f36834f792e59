/* The builder of frames. It only notes a lack of memory, which ddsl_finish_frame reports. */
#ifndef DDSL_API_API_H
#define DDSL_API_API_H

#include "ddsl/api.h"

/* A zeroed builder has no rows and no columns. */
typedef struct {
    ddsl_frame frame;
    int64_t capacity; /* in rows */
    bool failed;
} ddsl_frame_builder;

/* The position of the column of that name. A new one holds NaN. */
int ddsl_frame_column_named(ddsl_frame_builder *builder, const char *name);
/* The new rows hold NaN. */
void ddsl_add_frame_rows(ddsl_frame_builder *builder, int64_t count);
/* The label's position in the column's own list, where it is added if it is new. */
double ddsl_frame_label(ddsl_frame_builder *builder, int column, const char *label);
void ddsl_add_frame_axis(ddsl_frame_builder *builder, int64_t size);

static inline void ddsl_set_frame_cell(ddsl_frame_builder *builder, int column, int64_t row, double x) {
    if (!builder->failed)
        ((double *)builder->frame.columns[column].at)[row] = x;
}

/* With `labels`, x is a position among them. */
static inline void ddsl_set_frame_label(ddsl_frame_builder *builder, int column, int64_t row, double x,
                                        const char *const *labels) {
    ddsl_set_frame_cell(builder, column, row,
                        labels && !isnan(x) ? ddsl_frame_label(builder, column, labels[(int)x]) : x);
}

/* Gives `result` the frame, or frees it after a failure. */
ddsl_status ddsl_finish_frame(ddsl_solver *solver, ddsl_status status, ddsl_frame_builder *builder,
                              ddsl_frame *result);

#endif
