/* Quadrature rules. Each fills `count` rows of a weight and a node. Nodes rise, and weights sum to 1. */
#ifndef DDSL_NUMERICS_QUADRATURE_H
#define DDSL_NUMERICS_QUADRATURE_H

#include <stdint.h>

/* Beyond this the Hermite polynomials soon overflow, and the outer weights are 0 already. */
enum { DDSL_MAX_GAUSS_NODES = 500 };

/* For the standard normal law. */
void ddsl_fill_hermite(int count, double *rows);
void ddsl_fill_normal_legendre(int count, double *rows);
void ddsl_fill_normal_midpoints(int count, double *rows);
/* With `log_sd` > 0, exp(log_sd*node) is the mean of exp(log_sd*z) in the bin. Otherwise the node is z's. */
void ddsl_fill_normal_bins(int count, double log_sd, double *rows);

/* For the uniform law on (0, 1). */
void ddsl_fill_legendre(int count, double *rows);
void ddsl_fill_uniform_bins(int count, double *rows);
/* Rows of a weight and `dimensions` independent nodes, in no order. */
void ddsl_fill_uniform_draws(int count, int dimensions, uint64_t seed, uint32_t stream, double *rows);

#endif
