/* Shares the rows among ranks and threads. Rank 0 looks after the folder, and works like the others. */
#include "sweep/sweep.h"

#include "core/core.h"
#include "core/threads.h"
#include "ddsl/hash.h"
#include "maths/maths.h"
#include "output/spell.h"
#include "sweep/folder.h"
#include "sweep/row.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    ddsl_sweep *sweep;
    ddsl_journal journal;
    int folder_handle;
    int *rows; /* first, whether each is due. Then the list of those that fall to this rank. */
    int due_count, own_count, finished_count;
    ddsl_status status; /* of the journal */
} sweep_run;

static void share_greatest(const ddsl_ranks *ranks, int *values, int count) {
    if (ranks->count > 1)
        ranks->take_greatest(values, count);
}

/* All ranks go on or stop together, and the first that failed tells why. */
static ddsl_status agree_on_status(ddsl_sweep *sweep, ddsl_status status) {
    int seniority = sweep->ranks->count - sweep->ranks->rank;
    int values[] = {(int)status, status == DDSL_OK ? 0 : seniority};
    share_greatest(sweep->ranks, values, 2);
    if (values[0] != DDSL_OK)
        sweep->speaks = values[1] == seniority;
    return (ddsl_status)values[0];
}

static ddsl_status find_due_rows(sweep_run *run, const char *description) {
    const ddsl_sweep *sweep = run->sweep;
    int count = sweep->table.row_count, due = 0;
    ddsl_status status = ddsl_claim_sweep_folder(&run->journal, description, &run->folder_handle);
    if (status == DDSL_OK)
        status = ddsl_scan_journal(&run->journal);
    if (status != DDSL_OK)
        return status;
    for (int row = 0; row < count; row++) {
        const ddsl_record_place *place = &run->journal.places[row];
        due += run->rows[row] = !place->found || (sweep->retry && place->status != DDSL_OK);
    }
    if (due < count)
        ddsl_print(sweep->notes, "note: %d of %d rows were finished earlier\n", count - due, count);
    return due > 0 ? ddsl_extend_journal(&run->journal, sweep->ranks->count) : DDSL_OK;
}

static ddsl_status prepare_sweep(sweep_run *run) {
    const ddsl_sweep *sweep = run->sweep;
    size_t count = (size_t)sweep->table.row_count;
    char *description = ddsl_describe_sweep(sweep);
    run->rows = calloc(count + 1, sizeof(int));
    run->journal.places = calloc(count + 1, sizeof(ddsl_record_place));
    ddsl_status status = DDSL_OK;
    if (description && run->rows && run->journal.places) {
        run->journal.fingerprint = ddsl_hash(DDSL_EMPTY_HASH, description, strlen(description));
        if (sweep->ranks->rank == 0)
            status = find_due_rows(run, description);
    } else {
        status = ddsl_lacks_memory(sweep->solver);
    }
    free(description);
    return status;
}

/* Rows are dealt like cards, but each round starts at a random rank. Otherwise a table whose slow rows come
 * in a regular pattern could give them all to one. */
static ddsl_status deal_rows(sweep_run *run) {
    const ddsl_ranks *ranks = run->sweep->ranks;
    int count = run->sweep->table.row_count, shared[] = {count, -count, run->journal.file_count};
    share_greatest(ranks, shared, 3);
    if (shared[0] != -shared[1])
        return ddsl_fail(run->sweep->solver, DDSL_BAD_INPUT, NULL, "the ranks have read different tables");
    share_greatest(ranks, run->rows, count);
    for (int row = 0; row < count; row++) {
        if (!run->rows[row])
            continue;
        int start = (int)(ddsl_uniform(0, (uint64_t)(run->due_count / ranks->count), 0, 0) * ranks->count);
        if ((start + run->due_count++) % ranks->count == ranks->rank)
            run->rows[run->own_count++] = row;
    }
    return run->due_count > 0 ? ddsl_start_journal_file(&run->journal, shared[2] + ranks->rank) : DDSL_OK;
}

#ifdef _OPENMP
#define SWEEP_PARALLEL(directive) _Pragma(#directive)
#else
#define SWEEP_PARALLEL(directive)
#endif

static void solve_and_record(sweep_run *run, int row, int threads) {
    ddsl_status status;
    SWEEP_PARALLEL(omp critical(ddsl_sweep_journal))
    status = run->status;
    if (status != DDSL_OK)
        return;
    ddsl_row_record record = ddsl_solve_row(run->sweep, row, threads);
    SWEEP_PARALLEL(omp critical(ddsl_sweep_journal))
    if (run->status == DDSL_OK) {
        run->status =
            record.text ? ddsl_record_row(&run->journal, &record) : ddsl_lacks_memory(run->sweep->solver);
        ddsl_show_progress(&run->sweep->options, "sweeping", (double)++run->finished_count / run->own_count);
    }
    free(record.text);
}

static ddsl_status solve_own_rows(sweep_run *run) {
    const ddsl_sweep *sweep = run->sweep;
    /* Ranks usually fill the cores already. */
    int threads = sweep->ranks->count > 1 && !sweep->options.threads ? 1 : ddsl_team_size(&sweep->options);
    if (run->own_count == 1) {
        solve_and_record(run, run->rows[0], threads);
    } else {
        SWEEP_PARALLEL(omp parallel for schedule(dynamic) num_threads(threads))
        for (int i = 0; i < run->own_count; i++)
            solve_and_record(run, run->rows[i], 1);
    }
    return run->status == DDSL_OK && run->journal.own ? ddsl_end_journal_file(&run->journal) : run->status;
}

/* Fails as the worst row did, and quotes the first that failed. */
static ddsl_status judge_rows(const sweep_run *run) {
    const ddsl_sweep *sweep = run->sweep;
    ddsl_status worst = DDSL_OK;
    int failed = 0, first = 0;
    for (int row = sweep->table.row_count - 1; row >= 0; row--) {
        ddsl_status status = run->journal.places[row].status;
        failed += status != DDSL_OK;
        first = status != DDSL_OK ? row : first;
        worst = status > worst ? status : worst;
    }
    ddsl_row_record record = {0};
    if (failed > 0 && ddsl_recall_row(&run->journal, first, &record) == DDSL_OK)
        ddsl_fail(sweep->solver, worst, NULL,
                  "%d of %d rows failed, as '%s/rows.csv' shows. The first is row %d:\n%.*s", failed,
                  sweep->table.row_count, sweep->folder, first + 1, (int)strcspn(record.text, "\n"),
                  record.text);
    free(record.text);
    return worst;
}

static ddsl_status gather_rows(sweep_run *run) {
    ddsl_status status = ddsl_scan_journal(&run->journal);
    if (status == DDSL_OK)
        status = ddsl_publish_sweep(&run->journal, &run->sweep->summary);
    if (status != DDSL_OK)
        return status;
    ddsl_status verdict = judge_rows(run);
    status = ddsl_compact_journal(&run->journal);
    return status == DDSL_OK ? verdict : status;
}

ddsl_status ddsl_run_sweep(ddsl_sweep *sweep, ddsl_status status) {
    sweep_run run = {.sweep = sweep, .journal = {.sweep = sweep}, .folder_handle = -1};
    bool leads = sweep->speaks = sweep->ranks->rank == 0;
    status = agree_on_status(sweep, status);
    if (status == DDSL_OK)
        status = agree_on_status(sweep, prepare_sweep(&run));
    if (status == DDSL_OK)
        status = agree_on_status(sweep, deal_rows(&run));
    if (status == DDSL_OK)
        status = agree_on_status(sweep, solve_own_rows(&run));
    if (status == DDSL_OK)
        status = agree_on_status(sweep, leads ? gather_rows(&run) : DDSL_OK);
    if (run.journal.own)
        (void)fclose(run.journal.own);
    if (run.folder_handle >= 0)
        close(run.folder_handle);
    free(run.journal.places);
    free(run.rows);
    return status;
}
