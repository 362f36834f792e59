#include "maths/vector_library.h"

#include "maths/avx512.h"

#include <math.h>
#include <stddef.h>

#ifdef DDSL_X86_VECTORS
#include <immintrin.h>

#define DDSL_AVX2 __attribute__((target("avx2")))

/* libmvec's functions, by their names in the vector ABI. It has erfc from glibc 2.35 on. */
DDSL_AVX2 __m256d ddsl_mvec_log(__m256d x) __asm__("_ZGVdN4v_log");
DDSL_AVX2 __m256d ddsl_mvec_exp(__m256d x) __asm__("_ZGVdN4v_exp");
#if __GLIBC_PREREQ(2, 35)
DDSL_AVX2 __m256d ddsl_mvec_erfc(__m256d x) __asm__("_ZGVdN4v_erfc");
#else
#define ddsl_mvec_erfc NULL
#endif

/* The idle lanes of the last vector hold 1, which is ordinary for every function. */
DDSL_AVX2 static bool apply_in_fours(ddsl_vector_function function, int n, const double *x, double *out) {
    static __m256d (*const functions[])(__m256d) = {ddsl_mvec_log, ddsl_mvec_exp, ddsl_mvec_erfc};
    __m256d (*apply)(__m256d) = functions[function];
    if (!apply)
        return false;
    int i = 0;
    for (; i + 4 <= n; i += 4)
        _mm256_storeu_pd(out + i, apply(_mm256_loadu_pd(x + i)));
    if (i < n) {
        __m256d last = apply(_mm256_setr_pd(x[i], i + 1 < n ? x[i + 1] : 1, i + 2 < n ? x[i + 2] : 1, 1));
        for (int lane = 0; lane < 3 && i + lane < n; lane++)
            out[i + lane] = last[lane];
    }
    return true;
}
#endif

bool ddsl_has_vector_library(void) {
#ifdef DDSL_X86_VECTORS
    return __builtin_cpu_supports("avx2");
#else
    return false;
#endif
}

void ddsl_apply_to_vectors(ddsl_vector_function function, int n, const double *x, double *out) {
    if ((function == DDSL_VECTOR_LOG && ddsl_avx512_log(n, x, out)) ||
        (function == DDSL_VECTOR_EXP && ddsl_avx512_exp(n, x, out)))
        return;
#ifdef DDSL_X86_VECTORS
    if (ddsl_has_vector_library() && apply_in_fours(function, n, x, out))
        return;
#endif
    static double (*const functions[])(double) = {log, exp, erfc};
    for (int i = 0; i < n; i++)
        out[i] = functions[function](x[i]);
}
