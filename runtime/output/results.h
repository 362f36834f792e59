/* A folder of results, and its manifest.json, which is also the list of the files that may be replaced. */
#ifndef DDSL_OUTPUT_RESULTS_H
#define DDSL_OUTPUT_RESULTS_H

#include "output/staging.h"

typedef struct {
    ddsl_solver *solver;
    const char *folder, *command;
    bool csv;
    int assignment_count;
    const char *const *assignments; /* of --set */

    ddsl_staging staging;
    FILE *entries; /* of the manifest. The last one is open, and takes more members. */
    char *entry_text;
    size_t entry_size;
} ddsl_results;

/* The caller sets the first members. This makes the folder, and needs a calibration. */
ddsl_status ddsl_open_results(ddsl_results *results);
/* Results that are zeroed, or that failed to open, may be closed. */
void ddsl_close_results(ddsl_results *results);

/* Starts the file KIND.STAGE[.from_FIRST][.QUANTITY].EXTENSION, and its entry. `stage` and `quantity` may be
 * NULL, and `first` is 0 for a stage's first file. */
typedef struct {
    const char *kind, *stage;
    int first;
    const char *quantity, *extension;
} ddsl_file_name;
ddsl_status ddsl_add_file(ddsl_results *results, ddsl_file_name name, FILE **file);

/* Replaces this command's earlier files, and those of other commands too if they are of another calibration.
 */
ddsl_status ddsl_commit_results(ddsl_results *results);

/* The JSON members that name the model and give its calibration. */
void ddsl_put_calibration(FILE *file, const ddsl_solver *solver);
/* Those and the assignments of --set, by which stored results are known. No comma follows them. */
void ddsl_put_provenance(FILE *file, const ddsl_solver *solver, const char *const *assignments, int count);

/* Whether the stored text begins with `text` but for a hash that another release made. Such hashes cannot be
 * compared, so the model is known by its name and its calibration alone. */
bool ddsl_differs_by_release(const char *stored, const char *text);

#endif
