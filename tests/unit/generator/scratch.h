/* A folder of files for one test, and the diagnostics that reading them gives. */
#ifndef TESTS_SCRATCH_H
#define TESTS_SCRATCH_H

#include <stddef.h>

/* Each test has its own process, so these are its `.init` and `.fini`. */
void scratch_begin(void);
void scratch_end(void);

/* Returns the file's path. One level of folders is made as needed. */
const char *scratch_bytes(const char *name, const char *bytes, size_t length);
const char *scratch_file(const char *name, const char *text);
const char *scratch_folder(void);
const char *diagnostics(void);

#endif
