/* Files that are written in a hidden folder, and take their places only when all of them are whole. */
#ifndef DDSL_OUTPUT_STAGING_H
#define DDSL_OUTPUT_STAGING_H

#include "ddsl/solver.h"

#include <stdio.h>

typedef struct {
    char *name;
    FILE *file; /* NULL once it is finished */
} ddsl_staged_file;

typedef struct {
    ddsl_solver *solver;
    const char *folder;
    int folder_handle, hidden_handle;
    char *hidden; /* the hidden folder's path. NULL unless the staging is open. */
    int count;
    ddsl_staged_file *files;
} ddsl_staging;

/* Until it is closed, an interrupt only makes the next check fail, so one staging may be open at a time. */
ddsl_status ddsl_open_staging(ddsl_staging *staging, ddsl_solver *solver, const char *folder);
/* Removes what was not published. After an interrupt it then ends the program by that signal. */
void ddsl_close_staging(ddsl_staging *staging);

ddsl_status ddsl_stage_file(ddsl_staging *staging, const char *name, FILE **file);
/* Fails after an interrupt or a failed write. */
ddsl_status ddsl_check_staging(ddsl_staging *staging);
/* Closes the file, once it is on the disk. */
ddsl_status ddsl_finish_file(ddsl_staging *staging, FILE *file);
/* Takes away the `obsolete` files in order, and then moves in the new ones in order. A failure undoes it all.
 */
ddsl_status ddsl_publish(ddsl_staging *staging, char *const *obsolete, int obsolete_count);

#endif
