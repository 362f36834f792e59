/* Parses the generator's command line. */
#include "driver/driver.h"

#include <getopt.h>
#include <string.h>

const char help_text[] =
    "Usage: ddsl-gen [COMMAND] MODEL [OPTION]...\n"
    "Compile a DDSL model, a YAML file or a folder, to a fast solver in C.\n"
    "\n"
    "Commands:\n"
    "  generate MODEL [-o FILE]    write the solver's C (the default command)\n"
    "  build MODEL [-o FILE]       generate and compile it, by default to ./solver\n"
    "  run MODEL [-- ARGUMENTS]    build it (cached) and run it: try '-- --help'\n"
    "  check MODEL                 only report the model's faults\n"
    "  explain MODEL [-o FILE]     show how the model will be solved, and why\n"
    "  new NAME                    write a small commented model, to NAME/model.yaml\n"
    "  schema [-o FILE]            write the JSON Schema of a model, for editors\n"
    "\n"
    "Options:\n"
    "      --set NAME=VALUE        replace a parameter or a setting\n"
    "      --calibration FILE      read parameters from FILE as well\n"
    "      --settings FILE         read settings from FILE as well\n"
    "      --methods FILE          read a methodization from FILE as well\n"
    "      --strict                treat warnings as errors\n"
    "  -o, --output FILE           write to FILE, not to standard output\n"
    "      --standalone            generate: put the runtime inside, for 'cc -O2 solver.c -lm'\n"
    "      --shared                generate, build: a library, for the C API and for Python\n"
    "      --mpi                   generate, build: a solver whose sweep runs on MPI ranks\n"
    "      --depfile FILE          generate, build: list the model's files there, for make\n"
    "      --cached                build: in the cache, and print the path\n"
    "      --format FORMAT         explain: text, dot (the stage graph) or latex (the equations)\n"
    "      --dump PASS             print the formulas after that pass, or 'all', to standard error\n"
    "      --disable PASS          skip an optional pass, or 'all' of them\n"
    "  -v, --verbose               build, run: print the C compiler's command\n"
    "  -h, --help                  print this help\n"
    "      --version               print the version\n"
    "\n"
    "Environment:\n"
    "  CC, CFLAGS, LDFLAGS         the C compiler, and flags to follow the tuned ones\n"
    "  MPICC                       the C compiler for --mpi (default mpicc)\n"
    "  XDG_CACHE_HOME              'run' keeps solvers in its folder ddsl-gen (default ~/.cache)\n"
    "\n"
    "Exit status: 0 success, 1 a fault in the model or a file, 2 wrong usage, 3 a numerical failure,\n"
    "4 an internal error.\n"
    "\n"
    "Passes, in their order (* optional):\n";

static const char *command_names[] = {
    [COMMAND_GENERATE] = "generate", [COMMAND_BUILD] = "build",     [COMMAND_RUN] = "run",
    [COMMAND_CHECK] = "check",       [COMMAND_EXPLAIN] = "explain", [COMMAND_NEW] = "new",
    [COMMAND_SCHEMA] = "schema"};
static const char *format_names[] = {[FORMAT_TEXT] = "text", [FORMAT_DOT] = "dot", [FORMAT_LATEX] = "latex"};

enum {
    OPERAND = 1, /* getopt's code for a word that is no option */
    OPTION_SET = 256,
    OPTION_CALIBRATION,
    OPTION_SETTINGS,
    OPTION_METHODS,
    OPTION_STRICT,
    OPTION_STANDALONE,
    OPTION_SHARED,
    OPTION_MPI,
    OPTION_DEPFILE,
    OPTION_CACHED,
    OPTION_FORMAT,
    OPTION_DUMP,
    OPTION_DISABLE,
    OPTION_VERSION,
    OPTION_END,
};

static const struct option long_options[] = {
    {"set", required_argument, NULL, OPTION_SET},
    {"calibration", required_argument, NULL, OPTION_CALIBRATION},
    {"settings", required_argument, NULL, OPTION_SETTINGS},
    {"methods", required_argument, NULL, OPTION_METHODS},
    {"strict", no_argument, NULL, OPTION_STRICT},
    {"output", required_argument, NULL, 'o'},
    {"standalone", no_argument, NULL, OPTION_STANDALONE},
    {"shared", no_argument, NULL, OPTION_SHARED},
    {"mpi", no_argument, NULL, OPTION_MPI},
    {"depfile", required_argument, NULL, OPTION_DEPFILE},
    {"cached", no_argument, NULL, OPTION_CACHED},
    {"format", required_argument, NULL, OPTION_FORMAT},
    {"dump", required_argument, NULL, OPTION_DUMP},
    {"disable", required_argument, NULL, OPTION_DISABLE},
    {"verbose", no_argument, NULL, 'v'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, OPTION_VERSION},
    {0},
};

enum {
    FOR_PRODUCTS = 1 << COMMAND_GENERATE | 1 << COMMAND_BUILD,
    FOR_MODELS = FOR_PRODUCTS | 1 << COMMAND_RUN | 1 << COMMAND_CHECK | 1 << COMMAND_EXPLAIN,
};

static int commands_that_take(int code) {
    switch (code) {
    case 'o': return FOR_PRODUCTS | 1 << COMMAND_EXPLAIN | 1 << COMMAND_SCHEMA;
    case 'v': return 1 << COMMAND_BUILD | 1 << COMMAND_RUN;
    case OPTION_STANDALONE: return 1 << COMMAND_GENERATE;
    case OPTION_CACHED: return 1 << COMMAND_BUILD;
    case OPTION_FORMAT: return 1 << COMMAND_EXPLAIN;
    case OPTION_SHARED:
    case OPTION_MPI:
    case OPTION_DEPFILE: return FOR_PRODUCTS;
    default: return FOR_MODELS;
    }
}

/* The arguments that are checked only once the command is known, since options may precede it. */
typedef struct {
    Strings operands;
    const char *format_name;
    bool given[OPTION_END];
} Arguments;

static bool wrong_usage(const char *message) {
    fprintf(stderr, "ddsl-gen: error: %s\nTry 'ddsl-gen --help'.\n", message);
    return false;
}

/* `given` is the name of one of `passes`, or "all". */
static bool take_pass(Strings *chosen, const char *given, Strings passes, const char *kind) {
    if (!same_string(given, "all") && !strings_contain(passes, given))
        return wrong_usage(format("'%s' is no %s; those are %s", given, kind, join(passes, ", ")));
    vec_each (i, passes)
        if (same_string(given, "all") || same_string(given, passes.items[i]))
            strings_add_once(chosen, passes.items[i]);
    return true;
}

static bool take_option(Options *options, Arguments *arguments, int code, const char *word) {
    ModelRequest *request = &options->request;
    switch (code) {
    case OPERAND: vec_push(&arguments->operands, optarg); break;
    case OPTION_SET:
        if (optarg[0] == '=' || !strchr(optarg, '='))
            return wrong_usage(format("--set takes NAME=VALUE, not '%s'", optarg));
        vec_push(&request->assignments, optarg);
        break;
    case OPTION_CALIBRATION: vec_push(&request->calibration_files, optarg); break;
    case OPTION_SETTINGS: vec_push(&request->settings_files, optarg); break;
    case OPTION_METHODS: vec_push(&request->methods_files, optarg); break;
    case OPTION_STRICT: options->strict = true; break;
    case OPTION_STANDALONE: options->standalone = true; break;
    case OPTION_SHARED: options->product = PRODUCT_LIBRARY; break;
    case OPTION_MPI: options->product = PRODUCT_MPI_SOLVER; break;
    case OPTION_DEPFILE: options->depfile = optarg; break;
    case OPTION_CACHED: options->cached = true; break;
    case OPTION_FORMAT: arguments->format_name = optarg; break;
    case OPTION_DUMP:
        if (!take_pass(&options->passes.dumped, optarg, pass_names(false), "pass"))
            return false;
        break;
    case OPTION_DISABLE:
        if (!take_pass(&options->passes.disabled, optarg, pass_names(true), "optional pass"))
            return false;
        break;
    case OPTION_VERSION: options->command = COMMAND_VERSION; break;
    case 'h': options->command = COMMAND_HELP; break;
    case 'v': options->verbose = true; break;
    case 'o':
        if (options->output || !*optarg)
            return wrong_usage("-o takes one file");
        options->output = optarg;
        break;
    case ':': return wrong_usage(format("the option '%s' needs a value", word));
    default: return wrong_usage(format("unknown option '%s'", word));
    }
    arguments->given[code] = true;
    return true;
}

static bool take_operands(Options *options, Strings operands) {
    int command = operands.count
                      ? strings_find((Strings){command_names, COUNT_OF(command_names), 0}, operands.items[0])
                      : -1;
    int model = command < 0 ? 0 : 1;
    options->command = command < 0 ? COMMAND_GENERATE : (Command)command;
    if (options->command != COMMAND_RUN) {
        vec_append(&operands, options->solver_arguments);
    }
    if (command == COMMAND_SCHEMA)
        return operands.count == 1 || wrong_usage(format("unexpected '%s'", operands.items[1]));
    if (operands.count <= model)
        return wrong_usage(command == COMMAND_NEW ? "'new' needs a name" : "no model was given");
    if (operands.count > 1 && command < 0)
        return wrong_usage(format("unknown command '%s'", operands.items[0]));
    if (operands.count > 2) {
        const char *advice =
            options->command == COMMAND_RUN ? "the solver's arguments go after '--'" : "give one model";
        return wrong_usage(format("unexpected '%s': %s", operands.items[2], advice));
    }
    options->request.path = operands.items[model];
    return true;
}

static bool check_for_command(Options *options, const Arguments *arguments) {
    Command command = options->command;
    const char *format_name = arguments->format_name;
    for (const struct option *option = long_options; option->name; option++) {
        if (arguments->given[option->val] && !(commands_that_take(option->val) >> command & 1))
            return wrong_usage(format("'%s' does not take %s", command_names[command],
                                      option->val == 'o' ? "-o" : format("--%s", option->name)));
    }
    if (arguments->given[OPTION_SHARED] && arguments->given[OPTION_MPI])
        return wrong_usage("choose either --shared or --mpi");
    if (options->cached && options->output)
        return wrong_usage("choose either --cached or -o");

    int position = format_name ? strings_find((Strings){format_names, COUNT_OF(format_names), 0}, format_name)
                               : FORMAT_TEXT;
    if (position < 0)
        return wrong_usage(format("unknown format '%s': choose text, dot or latex", format_name));
    options->format = (Format)position;

    if (same_string(options->output, "-")) {
        if (command == COMMAND_BUILD)
            return wrong_usage("'build' cannot write to standard output");
        options->output = NULL;
    }
    if (options->depfile && !options->output)
        return wrong_usage("--depfile needs -o, to name the rule's target");
    options->request.allow_incomplete = command == COMMAND_CHECK;
    return true;
}

bool options_parse(Options *options, int argc, char **argv) {
    *options = (Options){0};
    Arguments arguments = {0};
    for (;;) {
        const char *word = argv[optind];
        int code = getopt_long(argc, argv, "-:ho:v", long_options, NULL);
        if (code == -1)
            break;
        if (!take_option(options, &arguments, code, word))
            return false;
        if (options->command == COMMAND_HELP || options->command == COMMAND_VERSION)
            return true;
    }
    for (int i = optind; i < argc; i++)
        vec_push(&options->solver_arguments, argv[i]);
    return take_operands(options, arguments.operands) && check_for_command(options, &arguments);
}
