/* Other programs, started without a shell. */
#ifndef DRIVER_PROCESS_H
#define DRIVER_PROCESS_H

#include "base/base.h"

typedef enum { PROCESS_SUCCEEDED, PROCESS_FAILED, PROCESS_NOT_STARTED } ProcessResult;

/* Appends the blank-separated words of `line`, which may be NULL. Quotes and backslashes keep blanks in a
 * word, and nothing is expanded. */
void add_words(Strings *words, const char *line);

/* Runs the command on `input`. Given `output`, what it prints on either stream goes there.
 * Only a failure to start is reported. */
ProcessResult process_run(Strings command, const char *input, Text *output);

/* Becomes the program at `path`. It returns only after reporting a failure. */
void process_replace(const char *path, const char *name, Strings arguments);

#endif
