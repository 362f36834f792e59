/* ddsl-gen: from the command line, through the pipeline, to a file or a running solver. */
#include "base/diagnostic.h"
#include "ddsl/solver.h"
#include "driver/cache.h"
#include "driver/config.h"
#include "driver/files.h"
#include "driver/options.h"
#include "driver/process.h"
#include "driver/program.h"
#include "emit/emit.h"

static const char *(*const explainers[])(const Plan *) = {
    [FORMAT_TEXT] = emit_explanation, [FORMAT_DOT] = emit_dot, [FORMAT_LATEX] = emit_latex};

static bool would_overwrite_input(const Model *model, const char *output) {
    vec_each (i, model->files) {
        if (output && same_file(model->files.items[i], output)) {
            error_at((Pos){0}, "the output '%s' is one of the model's own files", output);
            return true;
        }
    }
    return false;
}

/* The pipeline. Its result is the solver's C or the explanation, and means nothing once an error is counted.
 */
static const char *translate(const Options *options) {
    Model *model = model_load(&options->request);
    if (!model || model->incomplete || would_overwrite_input(model, options->output))
        return NULL;
    const Plan *plan = plan_model(model);
    if (!plan || options->command == COMMAND_CHECK)
        return NULL;
    if (options->command == COMMAND_EXPLAIN)
        return explainers[options->format](plan);
    return program_text(emit_model(plan, MODEL_SYMBOL), options->standalone);
}

static void deliver(const Options *options, const char *text, const char *invoked_as) {
    if (options->command != COMMAND_BUILD && options->command != COMMAND_RUN) {
        write_text(options->output, text);
        return;
    }
    Compiler compiler;
    if (!compiler_find(&compiler, invoked_as, options->verbose))
        return;
    if (options->command == COMMAND_BUILD) {
        compiler_build(&compiler, text, options->output);
        return;
    }
    const char *solver = cached_executable(&compiler, text);
    if (solver)
        process_replace(solver, "solver", options->solver_arguments);
}

int main(int argc, char **argv) {
    Options options;
    if (!options_parse(&options, argc, argv))
        return DDSL_BAD_USAGE;
    diagnostics_begin(stderr, options.strict);
    if (options.command == COMMAND_HELP) {
        write_text(NULL, help_text);
    } else if (options.command == COMMAND_VERSION) {
        write_text(NULL, "ddsl-gen " GENERATOR_VERSION "\n");
    } else {
        const char *text = translate(&options);
        if (text && error_count() == 0)
            deliver(&options, text, argv[0]);
    }
    return error_count() == 0 ? DDSL_OK : DDSL_BAD_INPUT;
}
