/* Counter-based random numbers: Philox4x32-10 of Salmon, Moraes, Dror and Shaw (2011). The counter is (agent,
 * period, stream), and the key is the seed. */
#include "ddsl/kernel.h"
#include "maths/maths.h"

#include <string.h>

/* The 32-bit words live in 64-bit lanes, the form that vector multipliers take. */
DDSL_INLINE double philox_uniform(uint64_t seed, uint64_t agent, uint32_t period, uint32_t stream) {
    const uint64_t low = 0xFFFFFFFF;
    uint64_t word0 = agent & low, word1 = agent >> 32, word2 = period, word3 = stream;
    uint32_t key0 = (uint32_t)seed, key1 = (uint32_t)(seed >> 32);
#pragma GCC unroll 10
    for (int round = 0; round < 10; round++) {
        uint64_t first = (uint64_t)(uint32_t)word0 * 0xD2511F53U;
        uint64_t second = (uint64_t)(uint32_t)word2 * 0xCD9E8D57U;
        word0 = (second >> 32) ^ word1 ^ key0;
        word1 = second;
        word2 = (first >> 32) ^ word3 ^ key1;
        word3 = first;
        key0 += 0x9E3779B9U;
        key1 += 0xBB67AE85U;
    }
    /* A number in [1, 2), moved to the middle of its step in (0, 1). Both steps are exact. */
    uint64_t bits = 0x3FF0000000000000U | ((word0 << 32 | (word1 & low)) >> 12);
    double number;
    memcpy(&number, &bits, sizeof number);
    return number - (1 - 0x1p-53);
}

DDSL_CLONES static void philox_loop(uint64_t seed, int n, const uint64_t *agents, uint32_t period,
                                    uint32_t stream, double *out) {
    DDSL_EACH_POINT (i, n)
        out[i] = philox_uniform(seed, agents[i], period, stream);
}

double ddsl_uniform(uint64_t seed, uint64_t agent, uint32_t period, uint32_t stream) {
    return philox_uniform(seed, agent, period, stream);
}

void ddsl_uniform_block(uint64_t seed, int n, const uint64_t *agents, uint32_t period, uint32_t stream,
                        double *out) {
    philox_loop(seed, n, agents, period, stream, out);
}
