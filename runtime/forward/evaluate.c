/* The solution of one stage at given decision states: V, the controls, and the probabilities of branches and
 * options. Each state is an agent of mass 1 that takes every alternative. */
#include "forward/internal.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Decision states */

int ddsl_state_named(const ddsl_stage *stage, const char *name) {
    for (int s = 0; s < stage->state_count; s++)
        if (strcmp(stage->slots[stage->arrival_count + s].name, name) == 0)
            return s;
    return -1;
}

double ddsl_snap_to_member(const ddsl_period *period, const ddsl_slot *slot, double x) {
    const ddsl_array *members = slot->finite ? ddsl_grid_of(period, slot) : NULL;
    int position = members ? (int)ddsl_position(members, x) : -1;
    if (position >= 0)
        return members->at[position];
    return slot->integer && fabs(x - round(x)) <= 1e-9 ? round(x) : x;
}

/* Longer lists of options get columns only on demand. */
enum { LISTED_OPTIONS = 32 };

/* The positions of a slot's columns. 0, which is the position of V, means that there is none. */
typedef struct {
    int control, first_option, option_count;
    bool wants_options;
} slot_columns;

typedef struct {
    ddsl_stage_runner runner;
    const struct evaluation *job;
    bool *wants_options; /* for each slot */
    char error[400];
} evaluator;

typedef struct evaluation {
    ddsl_solver *solver;
    const ddsl_query *query;
    const ddsl_period *period;
    const ddsl_stage *stage;
    ddsl_answers *answers;
    slot_columns *slots;
    int selector, first_branch;
    bool out_of_memory;
    evaluator *evaluators;
} evaluation;

/* The columns */

/* The column's name is the three parts joined. */
static int add_column(evaluation *job, ddsl_column column, const char *const parts[3]) {
    ddsl_answers *answers = job->answers;
    size_t size = strlen(parts[0]) + strlen(parts[1]) + strlen(parts[2]) + 2;
    ddsl_column *columns = realloc(answers->columns, sizeof(ddsl_column) * ((size_t)answers->count + 1));
    if (!columns) {
        job->out_of_memory = true;
        return 0;
    }
    column.name = malloc(size);
    column.at = calloc((size_t)job->query->count + 1, sizeof(double));
    if (column.name)
        (void)snprintf(column.name, size, "%s%s%s%s", parts[0], parts[1], *parts[1] ? "_" : "", parts[2]);
    job->out_of_memory |= !column.name || !column.at;
    answers->columns = columns;
    columns[answers->count] = column;
    return answers->count++;
}

static bool is_selector(const ddsl_stage *stage, int slot) {
    return stage->selector && strcmp(stage->slots[slot].name, stage->selector) == 0;
}

/* The members of a slot that a step picks among, else NULL. */
static const ddsl_array *options_of(const evaluation *job, int slot) {
    for (int s = 0; s < job->stage->step_count; s++) {
        const ddsl_step *step = &job->stage->steps[s];
        bool picks = step->kind == DDSL_STEP_CHOOSE || step->kind == DDSL_STEP_DRAW;
        if (picks && step->control == slot && !is_selector(job->stage, slot))
            return ddsl_grid_of(job->period, &job->stage->slots[slot]);
    }
    return NULL;
}

static const char *option_name(const evaluation *job, int slot, int k, char position[16]) {
    if (job->stage->slots[slot].labelled)
        return ddsl_model_of(job->solver)->labels[(int)options_of(job, slot)->at[k]];
    (void)snprintf(position, 16, "%d", k + 1);
    return position;
}

static bool options_need_prefix(const evaluation *job, int slot) {
    char position[16];
    for (int other = 0; other < job->stage->slot_count; other++)
        if (other != slot && options_of(job, other))
            return true;
    for (int b = 0; b < job->stage->branch_count; b++)
        for (int k = 0; k < options_of(job, slot)->size; k++)
            if (strcmp(option_name(job, slot, k, position), job->stage->branch_labels[b]) == 0)
                return true;
    return false;
}

static void add_option_columns(evaluation *job, int slot) {
    const ddsl_array *options = options_of(job, slot);
    slot_columns *columns = &job->slots[slot];
    if (!options)
        return;
    if (options->size > LISTED_OPTIONS && !job->stage->slots[slot].labelled && !columns->wants_options)
        return;
    const char *prefix = options_need_prefix(job, slot) ? job->stage->slots[slot].name : "";
    char position[16];
    columns->first_option = job->answers->count;
    columns->option_count = options->size;
    for (int k = 0; k < options->size; k++)
        add_column(job, (ddsl_column){.kind = DDSL_COLUMN_OPTION, .slot = slot},
                   (const char *[]){"p_", prefix, option_name(job, slot, k, position)});
}

static void lay_out_columns(evaluation *job) {
    const ddsl_stage *stage = job->stage;
    const ddsl_model *model = ddsl_model_of(job->solver);
    add_column(job, (ddsl_column){.kind = DDSL_COLUMN_VALUE, .slot = -1}, (const char *[]){"V", "", ""});
    if (stage->selector && stage->branch_count > 0)
        job->selector = add_column(job,
                                   (ddsl_column){.kind = DDSL_COLUMN_SELECTOR,
                                                 .slot = -1,
                                                 .labels = stage->branch_labels,
                                                 .label_count = stage->branch_count},
                                   (const char *[]){stage->selector, "", ""});
    for (int s = 0; s < stage->slot_count; s++) {
        const ddsl_slot *slot = &stage->slots[s];
        ddsl_column column = {.kind = DDSL_COLUMN_CONTROL,
                              .slot = s,
                              .labels = slot->labelled ? model->labels : NULL,
                              .label_count = slot->labelled ? model->label_count : 0};
        if (slot->role == DDSL_CONTROL && !is_selector(stage, s))
            job->slots[s].control = add_column(job, column, (const char *[]){slot->name, "", ""});
    }
    job->first_branch = job->answers->count;
    for (int b = 0; b < stage->branch_count; b++)
        add_column(job, (ddsl_column){.kind = DDSL_COLUMN_BRANCH, .slot = -1},
                   (const char *[]){"p_", "", stage->branch_labels[b]});
    for (int s = 0; s < stage->slot_count; s++)
        add_option_columns(job, s);
}

void ddsl_free_answers(ddsl_answers *answers) {
    for (int c = 0; c < answers->count; c++) {
        free(answers->columns[c].name);
        free(answers->columns[c].at);
    }
    free(answers->columns);
    answers->columns = NULL;
    answers->count = 0;
}

/* Running the stage. A control is NaN until it is seen, and infinite once two paths disagree on it. */

static void note_undefined_answer(evaluator *self, const char *what, const ddsl_agent_batch *batch, int i) {
    char place[300];
    if (self->error[0])
        return;
    ddsl_describe_agent(&self->runner, ddsl_model_of(self->job->solver), batch, i, place, sizeof place);
    (void)snprintf(self->error, sizeof self->error, "%.40s is NaN in period %d, %s", what,
                   self->job->query->period, place);
}

static void add_option_mass(ddsl_stage_runner *runner, const ddsl_step *step, const ddsl_agent_batch *batch,
                            bool certain) {
    evaluator *self = runner->visitor.context;
    if ((step->kind != DDSL_STEP_CHOOSE && step->kind != DDSL_STEP_DRAW) || step->control < 0)
        return;
    const slot_columns *columns = &self->job->slots[step->control];
    self->wants_options[step->control] |= !certain && columns->option_count == 0;
    for (int i = 0; i < batch->n; i++) {
        int k = (int)batch->slots[step->index][i];
        if (k < columns->option_count)
            self->job->answers->columns[columns->first_option + k].at[batch->id[i]] += batch->mass[i];
    }
}

static void note_controls(ddsl_stage_runner *runner, const ddsl_step *step, ddsl_agent_batch *batch) {
    evaluator *self = runner->visitor.context;
    const evaluation *job = self->job;
    ddsl_column *columns = job->answers->columns;
    for (int i = 0; step->branch >= 0 && !job->stage->lacks_probabilities && i < batch->n; i++)
        columns[job->first_branch + step->branch].at[batch->id[i]] += batch->mass[i];
    for (int s = 0; s < job->stage->slot_count; s++) {
        if (!job->slots[s].control || !runner->filled[s])
            continue;
        for (int i = 0; i < batch->n; i++) {
            double *known = &columns[job->slots[s].control].at[batch->id[i]], x = batch->slots[s][i];
            if (isnan(x) && columns[0].at[batch->id[i]] > -INFINITY && !job->query->without_value)
                note_undefined_answer(self, job->stage->slots[s].name, batch, i);
            if (batch->likeliest[i])
                *known = isnan(*known) || *known == x ? x : INFINITY;
        }
    }
}

static void note_dropped_point(ddsl_stage_runner *runner, const ddsl_agent_batch *batch, int i,
                               bool infeasible) {
    if (!infeasible)
        note_undefined_answer(runner->visitor.context, "a probability", batch, i);
}

/* Sets to NaN the probabilities that no mass reached and the controls without one finite value, and gives the
 * selector the likeliest branch. */
static void finish_point(const evaluation *job, int64_t point) {
    ddsl_column *columns = job->answers->columns;
    for (int c = 1, end; c < job->answers->count; c = end) {
        end = c + 1;
        if (columns[c].kind == DDSL_COLUMN_CONTROL && isinf(columns[c].at[point]))
            columns[c].at[point] = NAN;
        if (!ddsl_is_probability(&columns[c]))
            continue;
        bool branches = columns[c].kind == DDSL_COLUMN_BRANCH;
        end = c + (branches ? job->stage->branch_count : job->slots[columns[c].slot].option_count);
        int likeliest = c;
        for (int k = c; k < end; k++)
            likeliest = columns[k].at[point] > columns[likeliest].at[point] ? k : likeliest;
        bool reached = columns[likeliest].at[point] > 0;
        for (int k = c; k < end; k++)
            columns[k].at[point] = reached ? fmin(columns[k].at[point], 1) : NAN;
        if (branches && job->selector && reached)
            columns[job->selector].at[point] = likeliest - c;
    }
}

static void keep_points_in_domain(evaluator *self, int64_t first) {
    const ddsl_stage *stage = self->job->stage;
    ddsl_agent_batch *batch = self->runner.start;
    double inside[DDSL_BLOCK];
    ddsl_apply(&self->runner, stage->in_domain, batch, (double *[]){inside});
    int kept = 0;
    for (int i = 0; i < batch->n; i++) {
        for (int s = stage->arrival_count; s < stage->arrival_count + stage->state_count; s++)
            batch->slots[s][kept] = batch->slots[s][i];
        batch->id[kept] = first + i;
        batch->mass[kept] = 1;
        kept += inside[i] != 0;
    }
    batch->n = kept;
}

static void evaluate_block(void *context, int thread, int64_t task) {
    const evaluation *job = context;
    evaluator *self = &job->evaluators[thread];
    ddsl_agent_batch *batch = self->runner.start;
    ddsl_column *columns = job->answers->columns;
    int64_t first = task * DDSL_BLOCK;
    int n = ddsl_items_of_task(job->query->count, DDSL_BLOCK, task);
    for (int c = 0; c < job->answers->count && !ddsl_is_probability(&columns[c]); c++)
        for (int i = 0; i < n; i++)
            columns[c].at[first + i] = NAN;

    ddsl_set_stage(&self->runner, job->period, job->stage, true);
    job->query->fill(job->query->context, first, n, batch->slots + job->stage->arrival_count);
    batch->n = n;
    keep_points_in_domain(self, first);
    double values[DDSL_BLOCK] = {0};
    if (batch->n > 0 && !job->query->without_value)
        ddsl_apply(&self->runner, job->stage->value[job->period->next_kind], batch, (double *[]){values});
    for (int i = 0; i < batch->n; i++) {
        columns[0].at[batch->id[i]] = values[i];
        if (isnan(values[i]))
            note_undefined_answer(self, "V", batch, i);
    }
    if (job->answers->count > 1)
        ddsl_run_stage(&self->runner, job->stage->decision);
    for (int i = 0; i < n; i++)
        finish_point(job, first + i);
}

static ddsl_status collect_evaluation(void *context, int thread, int64_t task) {
    (void)task;
    const evaluation *job = context;
    const evaluator *self = &job->evaluators[thread];
    if (self->error[0])
        return ddsl_fail(job->solver, DDSL_NUMERICAL_FAILURE, job->stage->where, "%s", self->error);
    for (int s = 0; s < job->stage->slot_count; s++)
        job->slots[s].wants_options |= self->wants_options[s];
    return DDSL_OK;
}

static ddsl_status fill_columns(evaluation *job, int threads) {
    ddsl_free_answers(job->answers);
    lay_out_columns(job);
    if (job->out_of_memory)
        return ddsl_out_of_memory(job->solver);
    return ddsl_run_tasks(&(ddsl_tasks){ddsl_tasks_for(job->query->count, DDSL_BLOCK), threads,
                                        evaluate_block, collect_evaluation, job});
}

static bool lacks_wanted_options(const evaluation *job) {
    for (int s = 0; s < job->stage->slot_count; s++)
        if (job->slots[s].wants_options && job->slots[s].option_count == 0 && options_of(job, s))
            return true;
    return false;
}

ddsl_status ddsl_evaluate(ddsl_solver *solver, const ddsl_options *options, const ddsl_query *query,
                          ddsl_answers *answers) {
    *answers = (ddsl_answers){0};
    const ddsl_period *period = ddsl_period_at(solver, query->period);
    const ddsl_stage *stage = &period->era->stages[query->stage];
    int threads = query->count > DDSL_BLOCK ? ddsl_thread_count(options) : 1;
    size_t slots = (size_t)stage->slot_count + 1;
    evaluation job = {.solver = solver, .query = query, .period = period, .stage = stage, .answers = answers};
    job.slots = calloc(slots, sizeof(slot_columns));
    job.evaluators = calloc((size_t)threads, sizeof(evaluator));
    bool ready = job.slots && job.evaluators;
    for (int t = 0; ready && t < threads; t++) {
        evaluator *self = &job.evaluators[t];
        ddsl_visitor visitor = {.after_step = add_option_mass,
                                .at_exit = note_controls,
                                .drop = note_dropped_point,
                                .context = self};
        self->job = &job;
        self->wants_options = calloc(slots, sizeof(bool));
        ready = self->wants_options && ddsl_open_runner(&self->runner, ddsl_model_of(solver), visitor);
        self->runner.worker.search_exactly = query->exact;
    }
    ddsl_status status = ready ? fill_columns(&job, threads) : ddsl_out_of_memory(solver);
    if (ready && status == DDSL_OK && query->every_option && lacks_wanted_options(&job))
        status = fill_columns(&job, threads);
    for (int t = 0; job.evaluators && t < threads; t++) {
        ddsl_close_runner(&job.evaluators[t].runner);
        free(job.evaluators[t].wants_options);
    }
    free(job.evaluators);
    free(job.slots);
    return status;
}
