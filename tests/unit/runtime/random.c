#include "maths/maths.h"

#include <criterion/criterion.h>

/* The first two words of the known answers that Philox's authors publish. */
Test(random, matches_the_published_answers) {
    cr_assert_eq(ddsl_uniform(0, 0, 0, 0), ((0x6627e8d5e169c58dU >> 12) + 0.5) * 0x1p-52);
    cr_assert_eq(ddsl_uniform(UINT64_MAX, UINT64_MAX, UINT32_MAX, UINT32_MAX),
                 ((0x408f276d41c83b0eU >> 12) + 0.5) * 0x1p-52);
    cr_assert_eq(ddsl_uniform(0x299f31d0a4093822U, 0x85a308d3243f6a88U, 0x13198a2eU, 0x03707344U),
                 ((0xd16cfe0994fdccebU >> 12) + 0.5) * 0x1p-52);
}

Test(random, a_block_holds_the_same_draws) {
    enum { AGENTS = 101 };
    uint64_t agents[AGENTS];
    double draws[AGENTS];
    for (uint64_t i = 0; i < AGENTS; i++)
        agents[i] = i * i * 987654321;
    ddsl_uniform_block(7, AGENTS, agents, 3, 5, draws);
    for (int i = 0; i < AGENTS; i++)
        cr_assert_eq(draws[i], ddsl_uniform(7, agents[i], 3, 5));
}
