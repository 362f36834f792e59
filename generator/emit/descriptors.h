/* The constant data that tells the runtime about tables and stages. Each returns the name that it defines. */
#ifndef EMIT_DESCRIPTORS_H
#define EMIT_DESCRIPTORS_H

#include "emit/layout.h"

const char *put_table_plan(Writer *out, Layout *layout, const Table *table);
/* An array with a ddsl_stage for each. */
const char *put_stages(Writer *out, Layout *layout, const char *name, int count, StagePlan *const *stages);
/* checks.c. It returns the initialiser of the era's ddsl_era_checks. */
const char *put_checks(Writer *out, Layout *layout, const EraPlan *era);
const char *bellman_text(const Stage *stage);
/* The stage's position in its era, or -1 for NULL. */
int stage_number(const Stage *stage);

#endif
