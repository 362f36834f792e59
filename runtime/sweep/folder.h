/* A sweep's folder: sweep.json says which sweep it belongs to, and rows.csv and moments.csv are the results.
 */
#ifndef DDSL_SWEEP_FOLDER_H
#define DDSL_SWEEP_FOLDER_H

#include "sweep/journal.h"

/* The text of sweep.json: all that the rows share. NULL when out of memory. */
char *ddsl_describe_sweep(const ddsl_sweep *sweep);

/* Makes the folder this sweep's, unless it is another's. It stays locked until the caller closes `handle`,
 * which is -1 if it did not open. */
ddsl_status ddsl_claim_sweep_folder(const ddsl_journal *journal, const char *description, int *handle);

/* Writes both tables in the order of the rows, and gives the text of the first. */
ddsl_status ddsl_publish_sweep(const ddsl_journal *journal, char **summary);

#endif
