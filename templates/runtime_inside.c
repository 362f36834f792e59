/* This file has its runtime inside, and needs only a C compiler. For threads, add -fopenmp. For glibc's
 * vector maths, add -DDDSL_HAVE_LIBMVEC -lmvec. The runtime's interface comes first, then the model, then the
 * runtime, which is the same for every model. */
#ifndef _XOPEN_SOURCE
#define _XOPEN_SOURCE 700
#endif

/* No model calls every inline function, which clang only forgives in a header. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-function"
#include "ddsl/model.h"
#pragma GCC diagnostic pop

/* @MODEL@ */

/* @RUNTIME@ */
