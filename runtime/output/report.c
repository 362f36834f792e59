/* The HTML report. This file gathers its data as JSON, and report.js draws them. */
#include "output/output.h"

#include "core/core.h"
#include "forward/forward.h"
#include "text/text.h"

#include <errno.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

/* The build makes these from report.html and report.js. */
static const unsigned char report_page[] = {
#include "output/report_html.inc"
};
static const unsigned char report_script[] = {
#include "output/report_js.inc"
};

enum { REPORT_PERIODS = 6, REPORT_MARGINAL_NODES = 500 };

/* The mass at each value of one variable, or at each branch, in one stage and period. */
typedef struct {
    ddsl_tensor_grid grid; /* unused for labels and branches */
    double *mass;
} report_marginal;

typedef struct {
    ddsl_solver *solver;
    const ddsl_options *options;
    const ddsl_sim_spec *spec;
    ddsl_extents most;
    ddsl_statistics stats;
    report_marginal *marginals; /* by period, stage and slot. A stage's branch follows its slots. */
    FILE *file;
} report_writer;

/* Whether t is among a few periods that are spread evenly from `first` to `last`. */
static bool is_shown_period(int t, int first, int last) {
    for (int64_t k = 0; k < REPORT_PERIODS; k++)
        if (t == first + k * (last - first) / (REPORT_PERIODS - 1))
            return true;
    return false;
}

static report_marginal *marginals_at(const report_writer *report, int t, int stage) {
    return report->marginals +
           ((size_t)t * (size_t)report->most.stages + (size_t)stage) * ((size_t)report->most.slots + 1);
}

/* Gathering */

static bool has_label_shares(const ddsl_slot *slot) {
    return slot->labelled && (slot->role == DDSL_STATE || slot->role == DDSL_CONTROL);
}

static ddsl_status open_marginals(const report_writer *report, int t, int position) {
    const ddsl_period *period = ddsl_period_of_age(report->solver, t);
    const ddsl_stage *stage = &period->era->stages[position];
    report_marginal *marginals = marginals_at(report, t, position);
    bool shown = report->spec->start != DDSL_FROM_GRIDS && is_shown_period(t, 0, report->spec->periods - 1);
    for (int s = 0; s <= stage->slot_count; s++) {
        const ddsl_slot *slot = s < stage->slot_count ? &stage->slots[s] : NULL;
        int64_t size =
            slot ? has_label_shares(slot) * ddsl_model_of(report->solver)->label_count : stage->branch_count;
        if (slot && shown && ddsl_has_moments(slot) && !slot->idle && slot->grid >= 0) {
            ddsl_status status = ddsl_open_tensor_grid(report->solver, &marginals[s].grid, period, slot, 1,
                                                       slot->finite ? INT32_MAX : REPORT_MARGINAL_NODES);
            if (status != DDSL_OK)
                return status;
            size = marginals[s].grid.count;
        }
        if (size > 0 && !(marginals[s].mass = calloc((size_t)size, sizeof(double))))
            return ddsl_out_of_memory(report->solver);
    }
    return DDSL_OK;
}

static ddsl_status add_to_marginals(void *context, const ddsl_rows *records) {
    const report_writer *report = context;
    for (size_t i = 0; i < records->count; i++) {
        const double *record = ddsl_row(records, i);
        int t = (int)record[DDSL_RECORD_PERIOD], position = (int)record[DDSL_RECORD_STAGE];
        int slots = ddsl_period_of_age(report->solver, t)->era->stages[position].slot_count;
        report_marginal *marginals = marginals_at(report, t, position);
        for (int s = 0; s <= slots; s++) {
            const double *x = record + (s < slots ? DDSL_RECORD_SLOTS + s : DDSL_RECORD_BRANCH);
            if (marginals[s].grid.axes)
                ddsl_add_to_histogram(&marginals[s].grid, x, record[DDSL_RECORD_MASS], marginals[s].mass);
            else if (marginals[s].mass && !isnan(*x))
                marginals[s].mass[(int)*x] += record[DDSL_RECORD_MASS];
        }
    }
    return DDSL_OK;
}

static ddsl_status gather_population(report_writer *report) {
    ddsl_sim_spec spec = *report->spec;
    ddsl_status status = DDSL_OK;
    for (int t = 0; t < spec.periods; t++)
        for (int s = 0; s < ddsl_period_of_age(report->solver, t)->era->stage_count && status == DDSL_OK; s++)
            status = open_marginals(report, t, s);
    spec.take_records = add_to_marginals;
    spec.context = report;
    if (status == DDSL_OK && spec.start == DDSL_FROM_GRIDS)
        return ddsl_simulate(report->solver, report->options, &spec, &report->stats);
    if (status == DDSL_OK)
        status = ddsl_distribute(report->solver, report->options, &spec, &report->stats);
    return status == DDSL_OK ? ddsl_check_mass(report->solver, &report->stats) : status;
}

/* Writing */

static void put_report_numbers(FILE *file, const char *name, const double *x, int64_t count) {
    ddsl_print(file, ",\"%s\":[", name);
    for (int64_t i = 0; i < count; i++)
        ddsl_print(file, "%s%.7g", i ? "," : "", x[i]);
    ddsl_put(file, "]");
}

static void put_marginal(FILE *file, const report_marginal *marginal, int label_count) {
    if (marginal->grid.axes) {
        put_report_numbers(file, "nodes", marginal->grid.axes->nodes.at, marginal->grid.count);
        put_report_numbers(file, "masses", marginal->mass, marginal->grid.count);
    } else if (marginal->mass) {
        put_report_numbers(file, "shares", marginal->mass, label_count);
    }
}

static bool is_reported(const ddsl_slot *slot) {
    return slot->role == DDSL_STATE || slot->role == DDSL_CONTROL;
}

static void put_age(const report_writer *report, int t, int position, const ddsl_stage *stage) {
    FILE *file = report->file;
    const report_marginal *marginals = marginals_at(report, t, position);
    const ddsl_slot_accumulator *accumulators = ddsl_slot_accumulators_at(&report->stats, t, position);
    ddsl_print(file, "{\"period\":%d,\"mass\":%.7g", t,
               ddsl_stage_accumulator_at(&report->stats, t, position)->mass);
    put_marginal(file, &marginals[stage->slot_count], stage->branch_count);
    ddsl_put(file, ",\"variables\":[");
    for (int s = 0, written = 0; s < stage->slot_count; s++) {
        if (!is_reported(&stage->slots[s]))
            continue;
        ddsl_put(file, written++ ? ",{\"mean\":" : "{\"mean\":");
        ddsl_put_json_number(file, ddsl_mean_of(&accumulators[s]));
        ddsl_put(file, ",\"sd\":");
        ddsl_put_json_number(file, ddsl_sd_of(&accumulators[s]));
        put_marginal(file, &marginals[s], ddsl_model_of(report->solver)->label_count);
        ddsl_put(file, "}");
    }
    ddsl_put(file, "]}");
}

/* The states come first among the variables. */
static void put_stage_structure(FILE *file, const ddsl_stage *stage) {
    int written = 0;
    ddsl_put(file, "{\"name\":");
    ddsl_put_json_text(file, stage->name);
    ddsl_put(file, ",\"selector\":");
    ddsl_put_json_text(file, stage->selector);
    ddsl_put(file, ",\"branches\":");
    ddsl_put_json_texts(file, stage->branch_labels, stage->branch_count);
    ddsl_put(file, ",\"variables\":[");
    for (const ddsl_slot *slot = stage->slots; slot < stage->slots + stage->slot_count; slot++)
        if (is_reported(slot)) {
            ddsl_put(file, written++ ? ",{\"name\":" : "{\"name\":");
            ddsl_put_json_text(file, slot->name);
            ddsl_print(file, ",\"state\":%d,\"finite\":%d,\"labelled\":%d}", slot->role == DDSL_STATE,
                       slot->finite || slot->integer, slot->labelled);
        }
    ddsl_put(file, "],\"exits\":[");
    written = 0;
    for (const ddsl_step *step = stage->steps; step < stage->steps + stage->step_count; step++)
        if (step->kind == DDSL_STEP_EXIT)
            ddsl_print(file, "%s{\"branch\":%d,\"leaves\":%d,\"targets\":[%d,%d]}", written++ ? "," : "",
                       step->branch, step->leaves_period, step->target[0], step->target[1]);
    ddsl_put(file, "]");
}

/* For each state, a value a little beyond where agents are in any period of the era. The plots end there. */
static void find_focus(const report_writer *report, const ddsl_era *era, int position, double *focus) {
    const ddsl_stage *stage = &era->stages[position];
    for (int s = 0; s < stage->state_count; s++) {
        focus[s] = NAN;
        for (int t = 0; t < report->stats.periods && report->spec->start != DDSL_FROM_GRIDS; t++) {
            const ddsl_slot_accumulator *accumulator =
                ddsl_slot_accumulators_at(&report->stats, t, position) + stage->arrival_count + s;
            double mean = ddsl_mean_of(accumulator);
            if (ddsl_period_of_age(report->solver, t)->era == era && accumulator->mass > 1e-4)
                focus[s] = fmax(focus[s], mean + fmax(4 * ddsl_sd_of(accumulator), 0.6 * fabs(mean)));
        }
    }
}

static ddsl_status put_stage(const report_writer *report, int first, int last, int position) {
    FILE *file = report->file;
    const ddsl_era *era = ddsl_period_at(report->solver, first)->era;
    double *focus = calloc((size_t)report->most.slots, sizeof(double));
    if (!focus)
        return ddsl_out_of_memory(report->solver);
    put_stage_structure(file, &era->stages[position]);
    ddsl_put(file, ",\"ages\":[");
    for (int t = first; t < report->stats.periods && ddsl_period_of_age(report->solver, t)->era == era; t++) {
        ddsl_put(file, t > first ? ",\n" : "\n");
        put_age(report, t, position, &era->stages[position]);
    }
    ddsl_put(file, "],\"lines\":[");
    find_focus(report, era, position, focus);
    ddsl_status status = DDSL_OK;
    for (int t = first; t <= last && status == DDSL_OK; t++)
        if (is_shown_period(t, first, last)) {
            ddsl_show_progress(report->options, "drawing",
                               (position + (t - first) / (last - first + 1.0)) / era->stage_count);
            ddsl_put(file, t > first ? "," : "");
            status = ddsl_put_curves(file, report->solver, report->options,
                                     (ddsl_curve_request){t, position, focus});
        }
    ddsl_put(file, "]}");
    free(focus);
    return status;
}

static ddsl_status put_eras(const report_writer *report) {
    int periods = ddsl_period_count(report->solver);
    ddsl_status status = DDSL_OK;
    for (int first = 0, last; first < periods; first = last + 1) {
        const ddsl_era *era = ddsl_period_at(report->solver, first)->era;
        for (last = first; last + 1 < periods && ddsl_period_at(report->solver, last + 1)->era == era;)
            last++;
        ddsl_print(report->file, "%s{\"first\":%d,\"last\":%d,\"name\":", first ? "," : "", first, last);
        ddsl_put_json_text(report->file, era->name);
        for (int s = 0; s < era->stage_count && status == DDSL_OK; s++) {
            ddsl_put(report->file, s ? ",\n" : ",\"stages\":[\n");
            status = put_stage(report, first, last, s);
        }
        ddsl_put(report->file, "]}");
    }
    return status;
}

static void put_report_diagnostics(FILE *file, const ddsl_diagnostics *diagnostics) {
    for (const ddsl_diagnostic *diagnostic = diagnostics->at;
         diagnostic < diagnostics->at + diagnostics->count; diagnostic++) {
        bool measured = diagnostic->errors.mass > 0;
        ddsl_print(file, "%s{\"measure\":\"%s\",\"share\":%.4g,\"stage\":",
                   diagnostic > diagnostics->at ? ",\n" : "", ddsl_diagnostic_names[diagnostic->kind],
                   diagnostic->fraction);
        ddsl_put_json_text(file, diagnostic->stage);
        ddsl_put(file, ",\"variable\":");
        ddsl_put_json_text(file, diagnostic->slot ? diagnostic->slot->name : NULL);
        ddsl_put(file, ",\"mean\":");
        ddsl_put_json_number(file, measured ? diagnostic->errors.sum / diagnostic->errors.mass : NAN);
        ddsl_put(file, ",\"worst\":");
        ddsl_put_json_number(file, measured ? diagnostic->errors.worst : NAN);
        ddsl_put(file, "}");
    }
}

static ddsl_status put_page(const report_writer *report, const ddsl_diagnostics *diagnostics) {
    FILE *file = report->file;
    const ddsl_model *model = ddsl_model_of(report->solver);
    ddsl_print(file, "%s<script type=\"application/json\" id=\"data\">{\n", (const char *)report_page);
    ddsl_put_calibration(file, report->solver);
    ddsl_print(file, "\"start\":\"%s\",\"entrance\":%d,\"labels\":", ddsl_start_names[report->spec->start],
               model->entrance);
    ddsl_put_json_texts(file, model->labels, model->label_count);
    ddsl_put(file, ",\n\"eras\":[");
    ddsl_status status = put_eras(report);
    ddsl_put(file, "],\n\"findings\":[");
    put_report_diagnostics(file, diagnostics);
    ddsl_put(file, "],\n\"warnings\":[");
    for (int w = 0; ddsl_warning(report->solver, w); w++) {
        ddsl_put(file, w ? "," : "");
        ddsl_put_json_text(file, ddsl_warning(report->solver, w));
    }
    ddsl_print(file, "]}</script>\n<script>\n%s</script>\n</html>\n", (const char *)report_script);
    return status;
}

/* A device or a pipe is written directly. A file is replaced only once the page is complete. */
static ddsl_status save_page(ddsl_solver *solver, const char *path, const char *page) {
    struct stat about;
    bool piped = strcmp(path, "-") == 0;
    if (piped || (stat(path, &about) == 0 && !S_ISREG(about.st_mode))) {
        FILE *file = piped ? stdout : fopen(path, "wb");
        bool ok = file && fputs(page, file) >= 0;
        ok &= !file || piped || fclose(file) == 0;
        return ok ? DDSL_OK
                  : ddsl_fail(solver, DDSL_BAD_INPUT, NULL, "cannot write '%s': %s", path, strerror(errno));
    }
    char *folder = realpath(path, NULL); /* so that a link keeps pointing to the page */
    folder = folder ? folder : strdup(path);
    char *name = folder ? strdup(folder) : NULL;
    ddsl_transaction transaction = {0};
    FILE *file = NULL;
    ddsl_status status =
        name ? ddsl_begin_transaction(&transaction, solver, dirname(folder)) : ddsl_out_of_memory(solver);
    if (status == DDSL_OK && (status = ddsl_create_file(&transaction, basename(name), &file)) == DDSL_OK) {
        ddsl_put(file, page);
        status = ddsl_commit_transaction(&transaction, NULL, 0);
    }
    ddsl_end_transaction(&transaction);
    free(folder);
    free(name);
    return status;
}

ddsl_status ddsl_write_report(ddsl_solver *solver, const ddsl_options *options, const ddsl_sim_spec *spec,
                              const ddsl_diagnostics *diagnostics, const char *path) {
    report_writer report = {
        .solver = solver, .options = options, .spec = spec, .most = ddsl_extents_of(ddsl_model_of(solver))};
    size_t size,
        marginals = (size_t)spec->periods * (size_t)report.most.stages * ((size_t)report.most.slots + 1);
    char *page = NULL;
    report.marginals = calloc(marginals, sizeof(report_marginal));
    report.file = open_memstream(&page, &size);
    ddsl_status status =
        report.marginals && report.file ? gather_population(&report) : ddsl_out_of_memory(solver);
    if (status == DDSL_OK)
        status = put_page(&report, diagnostics);
    if (report.file && !(page = ddsl_close_text(report.file, &page)))
        status = ddsl_out_of_memory(solver);
    else if (status == DDSL_OK)
        status = save_page(solver, path, page);
    for (size_t m = 0; report.marginals && m < marginals; m++) {
        ddsl_close_tensor_grid(&report.marginals[m].grid);
        free(report.marginals[m].mass);
    }
    free(report.marginals);
    ddsl_free_statistics(&report.stats);
    free(page);
    return status;
}
