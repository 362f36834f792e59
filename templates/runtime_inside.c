/* This file has its runtime inside, and needs only a C compiler: first the runtime's interface, then the
 * model, then the runtime, which is the same for every model.
 *
 * For threads, add -fopenmp. For glibc's vector maths, add -DDDSL_HAVE_LIBMVEC -lmvec.
 */
#ifndef _XOPEN_SOURCE
#define _XOPEN_SOURCE 700
#endif

/* No build calls every inline function, which clang only forgives in a header. */
#pragma GCC diagnostic ignored "-Wunused-function"
#include "ddsl/model.h"

/* @MODEL@ */

/* @RUNTIME@ */
