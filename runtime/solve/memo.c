#include "solve/memo.h"

#include <stdlib.h>
#include <string.h>

/* Only the blocks that are used cost memory. */
enum { MEMO_ROUNDS = 64, MEMO_ENTRIES = 2 * MEMO_ROUNDS * DDSL_MOST_SITES };

typedef struct {
    ddsl_kernel *kernel;
    unsigned long long age;
    int offset;
    double keys[DDSL_MOST_KEYS];
} memo_label;

struct ddsl_memo {
    ddsl_block blocks[MEMO_ENTRIES][2];
    memo_label labels[MEMO_ENTRIES];
    unsigned long long age;
};

ddsl_memo *ddsl_new_memo(void) {
    ddsl_memo *memo = aligned_alloc(_Alignof(ddsl_memo), sizeof *memo);
    if (memo) {
        memset(memo->labels, 0, sizeof memo->labels);
        memo->age = 0;
    }
    return memo;
}

void ddsl_forget(ddsl_memo *memo) {
    memo->age++;
}

ddsl_recalled ddsl_recall(const ddsl_call *call, ddsl_kernel *kernel, const double *x, double site,
                          double round, int key_count, const double *keys) {
    ddsl_memo *memo = call->worker->memo;
    long entry = 2 * ((long)site * MEMO_ROUNDS + (long)round % MEMO_ROUNDS) + (long)keys[0] % 2;
    memo_label *label = &memo->labels[entry];
    bool is_known = label->kernel == kernel && label->age == memo->age && label->offset == call->offset;
    for (int i = 0; i < key_count; i++) {
        is_known &= label->keys[i] == keys[i];
        label->keys[i] = keys[i];
    }
    if (!is_known) {
        label->kernel = kernel;
        label->age = memo->age;
        label->offset = call->offset;
        ddsl_call inner = *call;
        inner.fixed = keys;
        inner.in = &x;
        inner.out = (double *const[]){memo->blocks[entry][0], memo->blocks[entry][1]};
        kernel(&inner);
    }
    return (ddsl_recalled){memo->blocks[entry][0], memo->blocks[entry][1]};
}
