/* The solvers that `ddsl-gen run` has built, in the user's cache folder. */
#ifndef DRIVER_CACHE_H
#define DRIVER_CACHE_H

#include "driver/compiler.h"

/* The path of the program's executable, built now if it is not there. NULL when an error was reported. */
const char *cached_executable(const Compiler *compiler, const char *program);

#endif
