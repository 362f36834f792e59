/* What the interpolating files share: a vector search for the cells of nearby points, in AVX-512 or AVX2, and
 * the cells of a read of values.
 *
 * A window is as many consecutive nodes as fit in a register, where a search and each later gather is a
 * shuffle. A read merges the rising points with the nodes. Each step takes the leading points that lie in the
 * window, and moves the window up to the next point, so no branch depends on how dense either is. */
#ifndef DDSL_GRIDS_INTERPOLATE_H
#define DDSL_GRIDS_INTERPOLATE_H

#include "grids/grids.h"
#include "maths/maths.h"

/* A search also reads the node after its window of DDSL_WINDOW nodes. A NaN there counts as above every
 * point. */

typedef struct {
    ptrdiff_t point, node;
} ddsl_cursor;

/* The most points in one step on this processor: 8, 4, or 0 if it has no vector search. */
static inline int ddsl_window_lanes(void) {
#ifdef DDSL_X86_VECTORS
    return DDSL_HAS_AVX512() ? 8 : __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? 4 : 0;
#else
    return 0;
#endif
}

#ifdef DDSL_X86_VECTORS
#include <immintrin.h>

#define DDSL_FOR_EIGHTS __attribute__((target("avx512f,avx512dq,popcnt,bmi")))
#define DDSL_FOR_FOURS __attribute__((target("avx2,fma,popcnt,bmi")))

DDSL_INLINE DDSL_FOR_EIGHTS __m512d ddsl_gather_eight(const double *window, __m512i places) {
    return _mm512_permutexvar_pd(places, _mm512_loadu_pd(window));
}

/* Which points lie in the window, and where. */
typedef struct {
    __m512i places;
    __mmask8 inside;
    ddsl_cursor step; /* the leading points inside, and the nodes that `next` has passed */
} ddsl_found_eight;

DDSL_INLINE DDSL_FOR_EIGHTS ddsl_found_eight ddsl_search_eight(const double *window, __m512d x, double next) {
    const __m512i one = _mm512_set1_epi64(1), two = _mm512_set1_epi64(2);
    __mmask8 passed = _mm512_cmp_pd_mask(_mm512_set1_pd(next), _mm512_loadu_pd(window + 1), _CMP_GE_OQ);
    __mmask8 inside = _mm512_cmp_pd_mask(x, _mm512_set1_pd(window[0]), _CMP_GE_OQ);
    inside = _mm512_mask_cmp_pd_mask(inside, x, _mm512_set1_pd(window[8]), _CMP_NGE_UQ);
    __mmask8 upper = _mm512_cmp_pd_mask(x, _mm512_set1_pd(window[4]), _CMP_GE_OQ);
    __m512i places = _mm512_maskz_mov_epi64(upper, _mm512_set1_epi64(4));
    __m512d pivots = _mm512_mask_mov_pd(_mm512_set1_pd(window[2]), upper, _mm512_set1_pd(window[6]));
    places = _mm512_mask_or_epi64(places, _mm512_cmp_pd_mask(x, pivots, _CMP_GE_OQ), places, two);
    pivots = ddsl_gather_eight(window + 1, places);
    places = _mm512_mask_or_epi64(places, _mm512_cmp_pd_mask(x, pivots, _CMP_GE_OQ), places, one);
    return (ddsl_found_eight){places, inside, {__builtin_ctzl(inside + 1UL), __builtin_popcountl(passed)}};
}

/* Across a whole register AVX2 shuffles only 32-bit lanes, so `places` numbers halves of doubles. */
DDSL_INLINE DDSL_FOR_FOURS __m256d ddsl_gather_four(const double *window, __m256i places) {
    return _mm256_castps_pd(_mm256_permutevar8x32_ps(_mm256_castpd_ps(_mm256_loadu_pd(window)), places));
}

DDSL_INLINE DDSL_FOR_FOURS __m256i ddsl_reaches_four(__m256d x, double node) {
    return _mm256_castpd_si256(_mm256_cmp_pd(x, _mm256_set1_pd(node), _CMP_GE_OQ));
}

DDSL_INLINE DDSL_FOR_FOURS ddsl_cursor ddsl_search_four(const double *window, __m256d x, double next,
                                                        __m256i *places) {
    __m256d passed = _mm256_cmp_pd(_mm256_loadu_pd(window + 1), _mm256_set1_pd(next), _CMP_LE_OQ);
    __m256i inside = _mm256_andnot_si256(ddsl_reaches_four(x, window[4]), ddsl_reaches_four(x, window[0]));
    __m256i minus_place = _mm256_add_epi32(ddsl_reaches_four(x, window[1]), ddsl_reaches_four(x, window[2]));
    minus_place = _mm256_add_epi32(minus_place, ddsl_reaches_four(x, window[3]));
    *places = _mm256_sub_epi32(_mm256_set1_epi64x(1LL << 32), _mm256_add_epi32(minus_place, minus_place));
    return (ddsl_cursor){__builtin_ctz((unsigned)_mm256_movemask_pd(_mm256_castsi256_pd(inside)) + 1),
                         __builtin_popcount((unsigned)_mm256_movemask_pd(passed))};
}
#endif

/* The grid cell around each point of a read, gathered so that the arithmetic is one vector loop. */
typedef struct {
    ddsl_block width, along, left, right, left_slope, right_slope;
    /* The points that the rational interpolant does not cover. */
    int special_count, special[DDSL_BLOCK];
    const ddsl_table *table;
    const double *line; /* of point i: line[i*line_step] */
    ptrdiff_t line_step;
} ddsl_value_cells;

/* A cell is steep where one slope is more than this many times the other. */
#define DDSL_STEEP_RATIO 1.5

/* Shortens each cell that holds an edge (ddsl_edge), so that it ends there. False if no cell does. */
bool ddsl_cut_cells_at_edges(ddsl_value_cells *cells, const double *x);

/* Replaces the rational interpolant in steep cells, beside -inf and outside the grid. */
void ddsl_read_power_laws(const ddsl_value_cells *cells, double *value, double *slope);

#endif
