/* Counter-based random numbers (Philox4x32-10). A draw depends on its arguments only, so it is the same on
 * any thread and in any order. */
#ifndef DDSL_NUMERICS_RANDOM_H
#define DDSL_NUMERICS_RANDOM_H

#include <stdint.h>

/* Uniform on the open interval (0, 1), with 52 random bits. */
double ddsl_uniform(uint64_t seed, uint64_t agent, uint32_t period, uint32_t stream);
/* The same draws for n agents at once. */
void ddsl_uniform_block(uint64_t seed, int n, const uint64_t *agents, uint32_t period, uint32_t stream,
                        double *out);

#endif
