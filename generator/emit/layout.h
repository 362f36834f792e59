/* The C names of what a plan holds: each era's struct with its members, and the kernels. */
#ifndef EMIT_LAYOUT_H
#define EMIT_LAYOUT_H

#include "emit/writer.h"
#include "plan/plan.h"

typedef struct {
    const Plan *plan;
    Identifiers globals;
    Map names; /* of eras, parameters, tables and kernels */
    Map eras;  /* of parameters and tables */
} Layout;

Layout layout_of(const Plan *plan);
const char *name_in_c(const Layout *layout, const void *thing);
/* A new file-scope name. It starts with the era's, so that it cannot meet a library's. */
const char *claim_global(Layout *layout, const Era *era, const char *name);
/* `offsetof` for a parameter or a table, or -1 for NULL. */
const char *offset_in_c(const Layout *layout, const void *member);
bool holds_array(const Var *parameter);

void put_period_struct(Writer *out, const Layout *layout, const EraPlan *era);

#endif
