/* The files that a solver writes: result folders, tables, arrays and the report. */
#ifndef DDSL_OUTPUT_OUTPUT_H
#define DDSL_OUTPUT_OUTPUT_H

#include "core/core.h"
#include "forward/forward.h"

#include <stdint.h>
#include <stdio.h>

/* A folder that the user named for results. */

/* Creates the folder with its parents, and checks that it can be written. The caller closes `handle` unless
 * it is -1. */
ddsl_status ddsl_open_folder(ddsl_solver *solver, const char *folder, int *handle);
/* The text of a regular file in the folder, which the caller frees, or NULL. */
char *ddsl_read_in_folder(int handle, const char *name);

/* Records that the folder cannot be used, with the reason in errno. */
ddsl_status ddsl_fail_in_folder(ddsl_solver *solver, const char *folder);
ddsl_status ddsl_refuse_to_replace(ddsl_solver *solver, const char *folder, const char *name);

/* A transaction writes files in a hidden folder, and moves them into place only when all are complete. */

typedef struct {
    char *name;
    FILE *file; /* NULL once it is finished */
} ddsl_pending_file;

typedef struct {
    ddsl_solver *solver;
    const char *folder;
    int folder_handle, hidden_handle;
    char *hidden; /* the hidden folder's path. NULL unless the transaction is open. */
    int count;
    ddsl_pending_file *files;
} ddsl_transaction;

/* While a transaction is open, an interrupt only makes its next check fail. The signal handlers are global,
 * so only one may be open at a time. */
ddsl_status ddsl_begin_transaction(ddsl_transaction *transaction, ddsl_solver *solver, const char *folder);
/* Removes the files that were not committed. After an interrupt, it then ends the program by that signal. */
void ddsl_end_transaction(ddsl_transaction *transaction);

ddsl_status ddsl_create_file(ddsl_transaction *transaction, const char *name, FILE **file);
/* Fails after an interrupt or a failed write. */
ddsl_status ddsl_check_transaction(ddsl_transaction *transaction);
/* Syncs the file to the disk, and closes it. */
ddsl_status ddsl_finish_file(ddsl_transaction *transaction, FILE *file);
/* Removes the `obsolete` files in order, and then moves in the new ones in order. A failure rolls all back.
 */
ddsl_status ddsl_commit_transaction(ddsl_transaction *transaction, char *const *obsolete, int obsolete_count);

/* A folder of results, and its manifest.json, which is also the list of the files that may be replaced. */

typedef struct {
    ddsl_solver *solver;
    const char *folder, *command;
    bool csv;
    int assignment_count;
    const char *const *assignments; /* of --set */

    ddsl_transaction transaction;
    FILE *entries; /* of the manifest. The last is an unclosed JSON object, and takes more members. */
    char *entry_text;
    size_t entry_size;
} ddsl_results;

/* The caller sets the first members. This creates the folder, and needs a calibration. */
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
/* The members of ddsl_put_calibration and the assignments of --set, which together identify stored results.
 * No comma follows them. */
void ddsl_put_provenance(FILE *file, const ddsl_solver *solver, const char *const *assignments, int count);

/* Whether the stored text begins with `text` but for a hash that another release made. Such hashes cannot be
 * compared, so the model is identified by its name and its calibration alone. */
bool ddsl_differs_by_release(const char *stored, const char *text);

/* The header of NumPy's .npy format. The data follow it row by row, in this machine's byte order. */

/* Without fields the entries are doubles. With them each is a record of 8-byte members. */
typedef struct {
    int rank;
    const int64_t *shape;
    int field_count;
    int integer_count; /* the first fields are integers, and the rest are doubles */
    const char *const *fields;
} ddsl_npy_layout;

/* The header's length does not depend on the sizes in `shape`, so it can be rewritten once they are known.
 * False when out of memory. */
bool ddsl_put_npy_header(FILE *file, ddsl_npy_layout layout);

/* Arrays on the grids of the decision states, period by period */

ddsl_status ddsl_store_solution(ddsl_results *results, const ddsl_options *options, bool has_values);
/* Calls ddsl_distribute, and stores the mass at each node. */
ddsl_status ddsl_store_distribution(ddsl_results *results, const ddsl_options *options,
                                    const ddsl_sim_spec *spec, ddsl_statistics *stats);

/* The first period that has a stage of that name. */
int ddsl_first_period_with(const ddsl_solver *solver, const char *stage);

/* Tables of moments, of diagnostics and of simulated agents */

#define DDSL_MOMENTS_HEADER "period,stage,variable,mass,mean,sd\n"

/* One row, as a callback for ddsl_each_moment. */
void ddsl_write_moment(void *file, const ddsl_moment *moment);
void ddsl_write_moments(FILE *file, const ddsl_solver *solver, const ddsl_statistics *stats);
/* Stores the table of moments. Its entry in the manifest records how the population was simulated. */
ddsl_status ddsl_store_moments(ddsl_results *results, const ddsl_sim_spec *spec, bool sampled,
                               const ddsl_statistics *stats);
void ddsl_write_diagnostics(FILE *file, const ddsl_diagnostics *diagnostics);

/* Calls ddsl_simulate, and streams the panel to a table for each stage, with a row for each agent and period.
 */
ddsl_status ddsl_store_panel(ddsl_results *results, const ddsl_options *options, const ddsl_sim_spec *spec,
                             ddsl_statistics *stats);

/* The report */

typedef struct {
    int period, stage;
    const double *focus; /* for each state, where the range that agents visit ends, or NaN */
} ddsl_curve_request;

/* Writes a stage's policies and values as a JSON list of slices {period, along, at, curves}, each along one
 * state with the others held fixed. A curve is a list of unbroken pieces, so that a jump lies between two of
 * them, and a piece is a flat list x, y, x, y. */
ddsl_status ddsl_put_curves(FILE *file, ddsl_solver *solver, const ddsl_options *options,
                            ddsl_curve_request request);

/* Writes one HTML page about a solved model. `spec` comes from ddsl_prepare_accuracy, and gave the
 * diagnostics. */
ddsl_status ddsl_write_report(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                              const ddsl_diagnostics *diagnostics, const char *path);

#endif
