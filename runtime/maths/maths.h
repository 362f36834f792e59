/* The runtime's tools for vector loops, its AVX-512 functions, and random numbers. ddsl/maths.h has the
 * elementary functions. */
#ifndef DDSL_MATHS_MATHS_H
#define DDSL_MATHS_MATHS_H

#include <limits.h> /* defines __GLIBC__, whose loader picks among clones */
#include <stdbool.h>
#include <stdint.h>

/* DDSL_CLONES compiles a function for several instruction sets, and the loader picks the best. Put it only on
 * static functions that are called by name: compilers disagree on how to link the others. */

/* The loader picks clones before the thread sanitiser is ready. */
#if defined(__SANITIZE_THREAD__)
#define DDSL_NO_CLONES
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define DDSL_NO_CLONES
#endif
#endif

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute) && !defined(DDSL_NO_CLONES)
#if __has_attribute(target_clones) && __GNUC__ >= 12 /* whole x86-64 levels bring mask instructions and FMA  \
                                                      */
#define DDSL_CLONES __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif __has_attribute(target_clones)
#define DDSL_CLONES __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#endif

#ifndef DDSL_CLONES
#define DDSL_CLONES
#endif

/* For a function that a cloned loop calls. Unless it is inlined, it runs without the clone's instructions. */
#define DDSL_INLINE static inline __attribute__((always_inline))

/* Finding rare entries. A vector loop sets one bit for each entry, and only the set bits meet a branch. */

typedef uint64_t ddsl_bitmask;
enum { DDSL_MASK_BITS = 64 };

/* The bitmask of the first min(count, DDSL_MASK_BITS) entries. Call it from a cloned function. */
DDSL_INLINE ddsl_bitmask ddsl_mask_where(bool (*is_rare)(const double *entry), const double *entries,
                                         int count) {
    ddsl_bitmask mask = 0;
    if (count >= DDSL_MASK_BITS)
        for (ddsl_bitmask i = 0; i < DDSL_MASK_BITS; i++)
            mask |= (ddsl_bitmask)is_rare(entries + i) << i;
    else
        for (int64_t i = 0; i < count; i++)
            mask |= (ddsl_bitmask)is_rare(entries + i) << i;
    return mask;
}

/* Clears the lowest set bit, which must exist, and returns its index. */
DDSL_INLINE int ddsl_pop_lowest_bit(ddsl_bitmask *mask) {
    int place = __builtin_ctzll(*mask);
    *mask &= *mask - 1;
    return place;
}

/* avx512.c: each function returns false, with nothing done, where the build or the processor lacks AVX-512.
 * `out` may be `x`. */

#if defined(__x86_64__) && defined(__GNUC__)
#define DDSL_X86_VECTORS
#endif

/* Defining DDSL_NO_AVX512 selects the code for a processor without it, for tests. */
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

/* random.c: a draw depends on its arguments only, so it is the same on any thread and in any order. */

/* Uniform on the open interval (0, 1), with 52 random bits. */
double ddsl_uniform(uint64_t seed, uint64_t agent, uint32_t period, uint32_t stream);
/* The same draws for n agents at once. */
void ddsl_uniform_block(uint64_t seed, int n, const uint64_t *agents, uint32_t period, uint32_t stream,
                        double *out);

#endif
