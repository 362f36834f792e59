/* A solver in the middle of a calibration, for tests of what generated code calls. */
#ifndef DDSL_TESTS_CALIBRATING_H
#define DDSL_TESTS_CALIBRATING_H

#include "ddsl/solver.h"

extern ddsl_solver *test_solver;
extern ddsl_setup *test_setup;

void begin_calibrating(void);
void end_calibrating(void);
/* Asserts that a fault holding these words was recorded, and starts again. */
void assert_fault(const char *words);

#endif
