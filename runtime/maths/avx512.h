/* Logarithms, exponentials and powers in AVX-512. Its instructions for exponents and mantissas treat special
 * values rightly at no cost, and loops with no calls are several times as fast as libmvec.
 *
 * Each returns false, with nothing done, where the build or the processor lacks it. `out` may be `x`. */
#ifndef DDSL_NUMERICS_AVX512_H
#define DDSL_NUMERICS_AVX512_H

#include <stdbool.h>

#if defined(__x86_64__) && defined(__GNUC__) && defined(DDSL_HAVE_LIBMVEC)
#define DDSL_X86_VECTORS
#endif

/* Defining DDSL_NO_AVX512 gives what a processor without it gets. */
#ifdef DDSL_NO_AVX512
#define DDSL_HAS_AVX512() false
#else
#define DDSL_HAS_AVX512() (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
#endif

/* The exponent count/2^roots, which is not 0. */
typedef struct {
    int count, roots;
} ddsl_simple_exponent;

bool ddsl_avx512_log(int n, const double *x, double *out);
bool ddsl_avx512_exp(int n, const double *x, double *out);
bool ddsl_avx512_simple_power(int n, const double *x, ddsl_simple_exponent exponent, double *out);
/* For a finite exponent that is not whole. */
bool ddsl_avx512_power(int n, const double *x, double exponent, double *out);

#endif
