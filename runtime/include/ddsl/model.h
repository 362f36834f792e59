/* What a generated file tells the runtime about its model. */
#ifndef DDSL_MODEL_H
#define DDSL_MODEL_H

#include "ddsl/check.h"
#include "ddsl/stage.h"
#include "ddsl/table.h"

/* What the calibration of a period tells the runtime. */
typedef struct {
    double length; /* periods in the era, as its first one computes it. INFINITY: stationary. */
    double tol, max_iter;
} ddsl_era_settings;

/* An era, or phase of the model: a run of periods that share one generated struct and one set of kernels. */
typedef struct {
    const char *name;
    size_t period_bytes;
    ddsl_era_settings (*calibrate)(ddsl_setup *setup, void *period, double t);
    int table_count; /* in solve order */
    const ddsl_table_plan *const *tables;
    int stage_count; /* a stage only feeds later ones */
    const ddsl_stage *stages;
} ddsl_era;

typedef struct {
    const char *name, *description;
    const char *hash; /* of the generated model, in hexadecimal */
    int era_count;
    const ddsl_era *eras;
    int label_count;
    const char *const *labels;
    bool policies_need_values; /* then a policy-only solve skips nothing */

    /* The initial distribution, as steps that read no slots and exit to a stage of period 0. NULL without
     * `initial:`. */
    const ddsl_stage *initial;
    int entrance;                  /* the stage at which agents enter period 0 */
    const ddsl_era_checks *checks; /* one for each era. Without them, a solve is not checked. */
} ddsl_model;

/* The command line of a solver. Returns the exit status. */
__attribute__((visibility("default"))) int ddsl_main(const ddsl_model *model, int argc, char **argv);

#endif
