/* Tells make, Ninja and CMake which files a product was made from. */
#ifndef DRIVER_DEPFILE_H
#define DRIVER_DEPFILE_H

#include "base/base.h"

/* A rule in make's syntax, as a C compiler's -MD -MP writes it. */
const char *depfile_text(const char *target, Strings sources);

#endif
