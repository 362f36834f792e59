/* Vector maths and random numbers. */
#ifndef DDSL_MATHS_MATHS_H
#define DDSL_MATHS_MATHS_H

#include <limits.h> /* defines __GLIBC__, whose loader does the picking */
#include <stdbool.h>
#include <stdint.h>

/* DDSL_CLONES compiles a function for several instruction sets, and the loader picks the best. Put it only on
 * static functions that are called by name: compilers disagree on how to link the others. */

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

/* Scans for rare entries. A vector loop marks a stretch of them in the bits of a word, and only the marked
 * ones meet a branch. */

typedef uint64_t ddsl_marks;
enum { DDSL_MARKS = 64 };

/* The marks of the entries from 0 to before `count`, or of the first DDSL_MARKS. Call it from a cloned
 * function.
 */
DDSL_INLINE ddsl_marks ddsl_mark(bool (*is_rare)(const double *entry), const double *entries, int count) {
    ddsl_marks marks = 0;
    if (count >= DDSL_MARKS)
        for (ddsl_marks i = 0; i < DDSL_MARKS; i++)
            marks |= (ddsl_marks)is_rare(entries + i) << i;
    else
        for (int64_t i = 0; i < count; i++)
            marks |= (ddsl_marks)is_rare(entries + i) << i;
    return marks;
}

/* Removes the first mark, of which there is one, and returns its place. */
DDSL_INLINE int ddsl_take_mark(ddsl_marks *marks) {
    int place = __builtin_ctzll(*marks);
    *marks &= *marks - 1;
    return place;
}

/* Counter-based random numbers (Philox4x32-10). A draw depends on its arguments only, so it is the same on
 * any thread and in any order. */

/* Uniform on the open interval (0, 1), with 52 random bits. */
double ddsl_uniform(uint64_t seed, uint64_t agent, uint32_t period, uint32_t stream);
/* The same draws for n agents at once. */
void ddsl_uniform_block(uint64_t seed, int n, const uint64_t *agents, uint32_t period, uint32_t stream,
                        double *out);

#endif
