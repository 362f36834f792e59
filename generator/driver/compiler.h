/* The C compiler, with the tuned flags and the runtime library. A function that fails has reported why. */
#ifndef DRIVER_COMPILER_H
#define DRIVER_COMPILER_H

#include "base/base.h"
#include "driver/product.h"

typedef struct {
    Product product;
    const char *command; /* CC, or MPICC */
    const char *machine_flags;
    const char *library, *headers;
    bool verbose; /* print the command that compiles */
} Compiler;

/* `invoked_as` is argv[0]. */
bool compiler_find(Compiler *compiler, Product product, const char *invoked_as, bool verbose);

/* Writes the product atomically. */
bool compiler_build(const Compiler *compiler, const char *program, const char *path);

/* Appends all that decides what compiler_build would write. */
bool compiler_inputs(const Compiler *compiler, const char *program, Text *inputs);

#endif
