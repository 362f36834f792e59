/* Builds and frees frames, the tables of named columns that the C API returns. */
#include "api/api.h"
#include "core/core.h"

#include <stdlib.h>
#include <string.h>

/* After a failure, returns the items as they were. */
static void *resize_in_frame(ddsl_frame_builder *builder, const void *items, int64_t count, size_t size) {
    void *resized = builder->failed ? NULL : realloc((void *)items, ((size_t)count + 1) * size);
    builder->failed = !resized;
    return resized ? resized : (void *)items;
}

static char *copy_into_frame(ddsl_frame_builder *builder, const char *text) {
    char *copy = builder->failed ? NULL : strdup(text);
    builder->failed = !copy;
    return copy;
}

static void blank_frame_rows(ddsl_frame_builder *builder, int column, int64_t first) {
    for (int64_t row = first; row < builder->frame.row_count; row++)
        ddsl_set_frame_cell(builder, column, row, NAN);
}

static int find_frame_column(const ddsl_frame *frame, const char *name) {
    for (int c = 0; c < frame->column_count; c++)
        if (strcmp(frame->columns[c].name, name) == 0)
            return c;
    return -1;
}

const double *ddsl_frame_numbers(const ddsl_frame *frame, const char *name) {
    int c = find_frame_column(frame, name);
    return c < 0 ? NULL : frame->columns[c].at;
}

int ddsl_frame_column_named(ddsl_frame_builder *builder, const char *name) {
    ddsl_frame *frame = &builder->frame;
    int c = builder->failed ? 0 : find_frame_column(frame, name);
    if (c >= 0)
        return c;
    ddsl_frame_column *columns =
        resize_in_frame(builder, frame->columns, frame->column_count, sizeof *columns);
    frame->columns = columns;
    if (builder->failed)
        return 0;
    c = frame->column_count++;
    columns[c] = (ddsl_frame_column){.name = copy_into_frame(builder, name)};
    columns[c].at = resize_in_frame(builder, NULL, builder->capacity, sizeof(double));
    blank_frame_rows(builder, c, 0);
    return c;
}

void ddsl_add_frame_rows(ddsl_frame_builder *builder, int64_t count) {
    ddsl_frame *frame = &builder->frame;
    ddsl_frame_column *columns = (ddsl_frame_column *)frame->columns;
    int64_t first = frame->row_count;
    frame->row_count += count;
    if (frame->row_count > builder->capacity) {
        builder->capacity = first + frame->row_count;
        for (int c = 0; c < frame->column_count; c++)
            columns[c].at = resize_in_frame(builder, columns[c].at, builder->capacity, sizeof(double));
    }
    for (int c = 0; c < frame->column_count; c++)
        blank_frame_rows(builder, c, first);
}

double ddsl_frame_label(ddsl_frame_builder *builder, int column, const char *label) {
    if (builder->failed)
        return NAN;
    ddsl_frame_column *own = (ddsl_frame_column *)&builder->frame.columns[column];
    for (int k = 0; k < own->label_count; k++)
        if (strcmp(own->labels[k], label) == 0)
            return k;
    const char **labels =
        resize_in_frame(builder, (const void *)own->labels, own->label_count, sizeof(char *));
    own->labels = labels;
    if (builder->failed)
        return NAN;
    labels[own->label_count] = copy_into_frame(builder, label);
    return own->label_count++;
}

void ddsl_add_frame_axis(ddsl_frame_builder *builder, int64_t size) {
    int64_t *shape = resize_in_frame(builder, builder->frame.shape, builder->frame.axis_count, sizeof size);
    builder->frame.shape = shape;
    if (!builder->failed)
        shape[builder->frame.axis_count++] = size;
}

ddsl_status ddsl_finish_frame(ddsl_solver *solver, ddsl_status status, ddsl_frame_builder *builder,
                              ddsl_frame *result) {
    if (status == DDSL_OK && builder->failed)
        status = ddsl_lacks_memory(solver);
    if (status != DDSL_OK)
        ddsl_free_frame(&builder->frame);
    *result = builder->frame;
    return status;
}

void ddsl_free_frame(ddsl_frame *frame) {
    for (int c = 0; c < frame->column_count; c++) {
        const ddsl_frame_column *column = &frame->columns[c];
        for (int k = 0; k < column->label_count; k++)
            free((void *)column->labels[k]);
        free((void *)column->labels);
        free((void *)column->name);
        free((void *)column->at);
    }
    free((void *)frame->columns);
    free((void *)frame->shape);
    *frame = (ddsl_frame){0};
}
