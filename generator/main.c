/* ddsl-gen: from the command line, through the pipeline, to a file or a running solver. */
#include "ddsl/solver.h"
#include "driver/driver.h"
#include "emit/emit.h"

static const char *(*const explainers[])(const Plan *) = {
    [FORMAT_TEXT] = emit_explanation, [FORMAT_DOT] = emit_dot, [FORMAT_LATEX] = emit_latex};

static bool would_overwrite_input(const Model *model, const char *output) {
    vec_each (i, model->files)
        if (output && same_file(model->files.items[i], output)) {
            error_at((Pos){0}, "the output '%s' is one of the model's own files", output);
            return true;
        }
    return false;
}

/* Loads the model, plans it, emits the text, and writes or compiles that. */
static void translate(Options *options, const char *invoked_as) {
    Model *model = model_load(&options->request);
    if (!model || model->incomplete)
        return;
    if (options->command == COMMAND_BUILD && !options->cached && !options->output)
        options->output = default_output(model, options->product);
    if (would_overwrite_input(model, options->output) || would_overwrite_input(model, options->depfile))
        return;
    const Plan *plan = plan_model(model, options->passes);
    if (!plan || options->command == COMMAND_CHECK)
        return;
    const char *text = options->command == COMMAND_EXPLAIN
                           ? explainers[options->format](plan)
                           : program_text(plan, options->product, options->standalone, options->output);
    if (error_count() > 0 ||
        (options->depfile && !write_text(options->depfile, depfile_text(options->output, model->files))))
        return;
    if (options->command == COMMAND_BUILD || options->command == COMMAND_RUN)
        compile_program(options, text, invoked_as);
    else
        write_text(options->output, text);
}

int main(int argc, char **argv) {
    Options options;
    if (!options_parse(&options, argc, argv))
        return DDSL_BAD_USAGE;
    diagnostics_begin(stderr, options.strict);
    switch (options.command) {
    case COMMAND_HELP: write_text(NULL, format("%s%s", help_text, pass_summaries())); break;
    case COMMAND_VERSION: write_text(NULL, "ddsl-gen " GENERATOR_VERSION "\n"); break;
    case COMMAND_NEW: write_starter(options.request.path); break;
    case COMMAND_SCHEMA: write_text(options.output, schema_text()); break;
    default: translate(&options, argv[0]);
    }
    return error_count() == 0 ? DDSL_OK : DDSL_BAD_INPUT;
}
