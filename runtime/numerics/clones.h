/* DDSL_CLONES compiles a function for several instruction sets, and the loader picks the best. Put it only on
 * static functions that are called by name: compilers disagree on how to link the others. */
#ifndef DDSL_NUMERICS_CLONES_H
#define DDSL_NUMERICS_CLONES_H

#include <limits.h> /* defines __GLIBC__, whose loader does the picking */

/* The thread sanitiser is not ready yet when the loader picks. */
#if defined(__SANITIZE_THREAD__)
#define DDSL_NO_CLONES
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define DDSL_NO_CLONES
#endif
#endif

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__has_attribute) && !defined(DDSL_NO_CLONES)
#if __has_attribute(target_clones) && __GNUC__ >= 12 /* whole levels bring mask instructions and FMA */
#define DDSL_CLONES __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif __has_attribute(target_clones)
#define DDSL_CLONES __attribute__((target_clones("avx512f", "avx2", "default")))
#endif
#endif

#ifndef DDSL_CLONES
#define DDSL_CLONES
#endif

/* For what a cloned loop calls: a call that is left standing runs the plain code. */
#define DDSL_INLINE static inline __attribute__((always_inline))

#endif
