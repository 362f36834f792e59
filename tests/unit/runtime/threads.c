#include "core/core.h"

#include <criterion/criterion.h>

enum { TASKS = 200 };

typedef struct {
    int worked[TASKS];
    int64_t collected[TASKS], failing;
    int count;
} task_log;

static void note_work(void *context, int thread, int64_t task) {
    (void)thread;
    ((task_log *)context)->worked[task]++;
}

static ddsl_status note_collection(void *context, int thread, int64_t task) {
    task_log *seen = context;
    (void)thread;
    seen->collected[seen->count++] = task;
    return task == seen->failing ? DDSL_BAD_INPUT : DDSL_OK;
}

Test(threads, collect_in_order_up_to_the_first_failure) {
    for (int threads = 1; threads <= 2; threads++) {
        task_log seen = {.failing = 9};
        cr_assert_eq(ddsl_run_tasks(&(ddsl_tasks){TASKS, threads, note_work, note_collection, &seen}),
                     DDSL_BAD_INPUT);
        cr_assert_eq(seen.count, 10);
        for (int i = 0; i < seen.count; i++)
            cr_assert_eq(seen.collected[i], i);
    }
}

Test(threads, run_each_unordered_task_once) {
    for (int threads = 1; threads <= 2; threads++) {
        task_log seen = {0};
        cr_assert_eq(ddsl_run_tasks_unordered(&(ddsl_tasks){TASKS, threads, note_work, NULL, &seen}),
                     DDSL_OK);
        for (int i = 0; i < TASKS; i++)
            cr_assert_eq(seen.worked[i], 1);
    }
}

Test(threads, collect_no_unordered_task_after_a_failure) {
    for (int threads = 1; threads <= 2; threads++) {
        task_log seen = {.failing = 9};
        cr_assert_eq(
            ddsl_run_tasks_unordered(&(ddsl_tasks){TASKS, threads, note_work, note_collection, &seen}),
            DDSL_BAD_INPUT);
        cr_assert_eq(seen.collected[seen.count - 1], 9);
    }
}
