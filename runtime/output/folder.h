/* A folder that the user named for results. */
#ifndef DDSL_OUTPUT_FOLDER_H
#define DDSL_OUTPUT_FOLDER_H

#include "ddsl/solver.h"

/* Makes it with its parents, and sees that it can be written. The caller closes `handle` unless it is -1. */
ddsl_status ddsl_open_folder(ddsl_solver *solver, const char *folder, int *handle);
/* The text of a regular file in it, which the caller frees, or NULL. */
char *ddsl_read_in_folder(int handle, const char *name);

/* With the reason in errno. */
ddsl_status ddsl_fail_in_folder(ddsl_solver *solver, const char *folder);
ddsl_status ddsl_refuse_to_replace(ddsl_solver *solver, const char *folder, const char *name);

#endif
