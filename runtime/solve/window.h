/* Finds the intervals of eight nearby points at once, in AVX-512.
 *
 * Sixteen consecutive nodes fit in two registers, where a search and each later gather is a few shuffles. */
#ifndef DDSL_SOLVE_WINDOW_H
#define DDSL_SOLVE_WINDOW_H

#include "numerics/avx512.h"
#include "numerics/clones.h"
#include "solve/locate.h"

enum { DDSL_WINDOW = 16 };

#ifdef DDSL_X86_VECTORS
#include <immintrin.h>

#define DDSL_WINDOW_INLINE DDSL_INLINE __attribute__((target("avx512f,popcnt")))

DDSL_WINDOW_INLINE __m512d ddsl_window_gather(const double *window, __m512i places) {
    return _mm512_permutex2var_pd(_mm512_loadu_pd(window), places, _mm512_loadu_pd(window + 8));
}

/* How far the window can move on without passing x. */
DDSL_WINDOW_INLINE int ddsl_window_passed(const double *window, double x) {
    __m512d point = _mm512_set1_pd(x);
    __mmask16 passed = _mm512_kunpackb(_mm512_cmp_pd_mask(_mm512_loadu_pd(window + 8), point, _CMP_LE_OQ),
                                       _mm512_cmp_pd_mask(_mm512_loadu_pd(window), point, _CMP_LE_OQ));
    return __builtin_popcount((unsigned)passed >> 1);
}

/* False unless all the points lie in the window's intervals. It reads one node past the window, and a NaN
 * there counts as above every point. */
DDSL_WINDOW_INLINE bool ddsl_window_search(const double *window, __m512d x, __m512i *places) {
    __mmask8 from_first = _mm512_cmp_pd_mask(_mm512_set1_pd(window[0]), x, _CMP_LE_OQ);
    if (_mm512_mask_cmp_pd_mask(from_first, _mm512_set1_pd(window[DDSL_WINDOW]), x, _CMP_NLE_UQ) != 0xFF)
        return false;
    __mmask8 upper = _mm512_cmp_pd_mask(_mm512_set1_pd(window[8]), x, _CMP_LE_OQ);
    *places = _mm512_maskz_mov_epi64(upper, _mm512_set1_epi64(8));
    for (int step = 4; step; step /= 2) {
        __m512i further = _mm512_add_epi64(*places, _mm512_set1_epi64(step));
        __mmask8 passed = _mm512_cmp_pd_mask(ddsl_window_gather(window, further), x, _CMP_LE_OQ);
        *places = _mm512_mask_mov_epi64(*places, passed, further);
    }
    return true;
}
#endif

#endif
