/* What libFuzzer, or replay.c, calls, and what the targets share. */
#ifndef FUZZ_TARGET_H
#define FUZZ_TARGET_H

#include <stddef.h>
#include <stdint.h>

/* Stops the program when a property fails. */
int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

/* Starts a run of the generator with nothing left of the last, and with its diagnostics kept in memory. */
void trial_begin(void);
/* Checks that a counted error was printed, and that the diagnostics are UTF-8. */
void trial_end(void);

#endif
