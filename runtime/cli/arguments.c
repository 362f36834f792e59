/* Parses a solver's command line, and prints its help. */
#include "cli/cli.h"

#include "core/core.h"
#include "text/text.h"

#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    const char *name, *operands, *help;
} solver_commands[] = {
    [DDSL_SOLVE] = {"solve", "", "solve and print a summary (the default)"},
    [DDSL_EVAL] = {"eval", "POINTS.csv", "print the solution at points: period,stage, then states"},
    [DDSL_SIMULATE] = {"simulate", "", "simulate agents and print moments"},
    [DDSL_DISTRIBUTION] = {"distribution", "", "print moments without sampling, or the stationary ones"},
    [DDSL_ACCURACY] = {"accuracy", "", "print Euler errors, and the mass that leaves each grid"},
    [DDSL_REPORT] = {"report", "", "write one page of plots"},
    [DDSL_SWEEP] = {"sweep", "TABLE.csv", "solve and take moments for each row of parameter values"},
};

typedef enum {
    OPTION_SET,
    OPTION_THREADS,
    OPTION_NO_CHECK,
    OPTION_HELP,
    OPTION_OUT,
    OPTION_FORMAT,
    OPTION_JSON,
    OPTION_REPEAT,
    OPTION_POLICY_ONLY,
    OPTION_AGENTS,
    OPTION_SEED,
    OPTION_CONTINUOUS,
    OPTION_NODES,
    OPTION_PERIODS,
    OPTION_RETRY,
    OPTION_RESTART,
    OPTION_COUNT
} solver_option;

enum {
    SOLVER_COMMAND_COUNT = sizeof solver_commands / sizeof *solver_commands,
    FOR_ALL = (1 << SOLVER_COMMAND_COUNT) - 1,
    FOR_SOLVE = 1 << DDSL_SOLVE,
    FOR_SWEEP = 1 << DDSL_SWEEP,
    FOR_TIMING = FOR_SOLVE | 1 << DDSL_DISTRIBUTION,
    FOR_STORING = FOR_TIMING | 1 << DDSL_SIMULATE,
    FOR_SAMPLING = 1 << DDSL_SIMULATE | 1 << DDSL_ACCURACY | FOR_SWEEP,
    FOR_FORWARD = FOR_SAMPLING | 1 << DDSL_DISTRIBUTION | 1 << DDSL_REPORT,
};

static const struct {
    const char *name, *letter, *value;
    int commands;
    const char *help;
} solver_options[OPTION_COUNT] = {
    [OPTION_SET] = {"--set", "", "NAME=VALUE", FOR_ALL, "change a parameter or setting; may be repeated"},
    [OPTION_THREADS] = {"--threads", "", "N", FOR_ALL, "use N threads; results do not depend on it"},
    [OPTION_NO_CHECK] = {"--no-check", "", "", FOR_ALL, "do not check the solution against its equations"},
    [OPTION_HELP] = {"--help", "-h", "", FOR_ALL, "print this help"},
    [OPTION_OUT] = {"--out", "-o", "PATH", FOR_STORING | FOR_SWEEP | 1 << DDSL_REPORT,
                    "the folder for results, or the report's file (report.html)"},
    [OPTION_FORMAT] = {"--format", "", "npy|csv", FOR_STORING,
                       "the format of the files in that folder (npy)"},
    [OPTION_JSON] = {"--json", "", "", FOR_TIMING, "solve, distribution: print a summary as one JSON object"},
    [OPTION_REPEAT] = {"--repeat", "", "N", FOR_TIMING,
                       "solve, distribution: time the fastest of N from scratch"},
    [OPTION_POLICY_ONLY] = {"--policy-only", "", "", FOR_SOLVE, "solve: skip values that no policy needs"},
    [OPTION_AGENTS] = {"--agents", "", "N", FOR_SAMPLING,
                       "simulate, accuracy: the number of agents (10000); sweep: simulate N"},
    [OPTION_SEED] = {"--seed", "", "S", FOR_SAMPLING, "the seed of their draws (0)"},
    [OPTION_CONTINUOUS] = {"--continuous", "", "", FOR_SAMPLING, "draw from each law, not from its nodes"},
    [OPTION_NODES] = {"--nodes", "", "", FOR_FORWARD,
                      "draw from the nodes, also where a shock decides a choice"},
    [OPTION_PERIODS] = {"--periods", "", "N", FOR_FORWARD, "follow one cohort for N periods"},
    [OPTION_RETRY] = {"--retry", "", "", FOR_SWEEP, "sweep: solve again the rows that failed"},
    [OPTION_RESTART] = {"--restart", "", "", FOR_SWEEP,
                        "sweep: discard the folder's sweep, rather than resume it"},
};

void ddsl_print_help(const ddsl_model *model, const char *program) {
    char left[64];
    ddsl_print(stdout, "Usage: %s [COMMAND] [OPTION]...\nSolves the model '%s'.\n\nCommands:\n", program,
               model->name);
    for (int c = 0; c < SOLVER_COMMAND_COUNT; c++) {
        (void)snprintf(left, sizeof left, "%s %s", solver_commands[c].name, solver_commands[c].operands);
        ddsl_print(stdout, "  %-18s%s\n", left, solver_commands[c].help);
    }
    ddsl_put(stdout, "\nOptions:\n");
    for (int o = 0; o < OPTION_COUNT; o++) {
        const char *letter = solver_options[o].letter;
        (void)snprintf(left, sizeof left, "%s%s%s %s", letter, *letter ? ", " : "", solver_options[o].name,
                       solver_options[o].value);
        ddsl_print(stdout, "  %-18s%s\n", left, solver_options[o].help);
    }
    ddsl_put(stdout, "\nExit status: 0 success, 1 a fault in the model or data, 2 wrong usage, 3 a numerical "
                     "failure.\n");
}

static ddsl_status parse_count(ddsl_solver *solver, solver_option option, const char *text, uint64_t least,
                               uint64_t most, uint64_t *count) {
    char *end;
    errno = 0;
    *count = strtoull(text, &end, 10);
    if (*end == 'e' || *end == 'E' || *end == '.') { /* as in 1e6 */
        double x = strtod(text, &end);
        errno = x >= 0 && x < 9e15 && x == floor(x) ? 0 : ERANGE;
        *count = errno ? 0 : (uint64_t)x;
    }
    if (isdigit((unsigned char)*text) && !*end && !errno && *count >= least && *count <= most)
        return DDSL_OK;
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                     "%s takes a whole number from %" PRIu64 " to %" PRIu64 ", not '%s'",
                     solver_options[option].name, least, most, text);
}

static ddsl_status take_option(ddsl_solver *solver, solver_option option, const char *value,
                               ddsl_arguments *arguments) {
    switch (option) {
    case OPTION_SET:
        arguments->assignments[arguments->assignment_count++] = value;
        return ddsl_assign(solver, value);
    case OPTION_THREADS: return parse_count(solver, option, value, 1, 1024, &arguments->threads);
    case OPTION_REPEAT: return parse_count(solver, option, value, 1, INT32_MAX, &arguments->repeat);
    case OPTION_AGENTS: return parse_count(solver, option, value, 1, 1000000000000, &arguments->agents);
    case OPTION_PERIODS: return parse_count(solver, option, value, 1, DDSL_MAX_PERIODS, &arguments->periods);
    case OPTION_SEED: return parse_count(solver, option, value, 0, UINT64_MAX, &arguments->seed);
    case OPTION_OUT: arguments->out = value; break;
    case OPTION_NO_CHECK: ddsl_set_check(solver, false); break;
    case OPTION_JSON: arguments->json = true; break;
    case OPTION_POLICY_ONLY: arguments->policy_only = true; break;
    case OPTION_CONTINUOUS: arguments->continuous = true; break;
    case OPTION_NODES: arguments->nodes = true; break;
    case OPTION_RETRY: arguments->retry = true; break;
    case OPTION_RESTART: arguments->restart = true; break;
    case OPTION_FORMAT:
        arguments->csv = strcmp(value, "csv") == 0;
        if (!arguments->csv && strcmp(value, "npy") != 0)
            return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--format takes npy or csv, not '%s'", value);
        break;
    default: arguments->help = true;
    }
    return DDSL_OK;
}

/* Reads the option at argv[*i] and its value, and sets its bit in `given`. */
static ddsl_status parse_option(ddsl_solver *solver, int argc, char **argv, int *i, int *given,
                                ddsl_arguments *arguments) {
    const char *word = argv[*i];
    size_t length = strcspn(word, "=");
    for (solver_option o = 0; o < OPTION_COUNT; o++) {
        const char *name = solver_options[o].name, *value = word[length] ? word + length + 1 : "";
        if ((strlen(name) != length || strncmp(word, name, length) != 0) &&
            strcmp(word, solver_options[o].letter) != 0)
            continue;
        bool takes_value = *solver_options[o].value;
        if (takes_value && !word[length] && *i + 1 < argc)
            value = argv[++*i];
        if (takes_value && !*value)
            return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "%s needs %s", name, solver_options[o].value);
        if (!takes_value && word[length])
            return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "%s takes no value", name);
        *given |= 1 << o;
        return take_option(solver, o, value, arguments);
    }
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "unknown option '%s'", word);
}

static ddsl_status parse_operand(ddsl_solver *solver, const char *word, int position,
                                 ddsl_arguments *arguments) {
    if (position == 1 && *solver_commands[arguments->command].operands) {
        arguments->table = word;
        return DDSL_OK;
    }
    for (int c = 0; position == 0 && c < SOLVER_COMMAND_COUNT; c++)
        if (strcmp(word, solver_commands[c].name) == 0) {
            arguments->command = (ddsl_command)c;
            return DDSL_OK;
        }
    return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "%s '%s'",
                     position ? "unexpected argument" : "unknown command", word);
}

ddsl_status ddsl_parse_arguments(ddsl_solver *solver, int argc, char **argv, ddsl_arguments *arguments) {
    *arguments =
        (ddsl_arguments){.command = DDSL_SOLVE, .assignments = calloc((size_t)argc + 1, sizeof(char *))};
    if (!arguments->assignments)
        return ddsl_out_of_memory(solver);
    int given = 0, operands = 0;
    for (int i = 1; i < argc; i++) {
        ddsl_status status = argv[i][0] == '-' && argv[i][1]
                                 ? parse_option(solver, argc, argv, &i, &given, arguments)
                                 : parse_operand(solver, argv[i], operands++, arguments);
        if (status != DDSL_OK || arguments->help)
            return status;
    }
    for (int o = 0; o < OPTION_COUNT; o++)
        if ((given >> o & 1) && !(solver_options[o].commands >> arguments->command & 1))
            return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "%s does not apply to '%s'",
                             solver_options[o].name, solver_commands[arguments->command].name);
    if ((given >> OPTION_FORMAT & 1) && !arguments->out)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--format needs --out");
    if (arguments->continuous && arguments->nodes)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "--continuous and --nodes exclude each other");
    if (arguments->command == DDSL_EVAL && !arguments->table)
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL, "eval needs a CSV file of points");
    if (arguments->command == DDSL_SWEEP && !(arguments->table && arguments->out))
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                         "sweep needs a CSV file of parameter values, and --out");
    if (arguments->command == DDSL_SWEEP && !arguments->agents &&
        (given & (1 << OPTION_SEED | 1 << OPTION_CONTINUOUS)))
        return ddsl_fail(solver, DDSL_BAD_USAGE, NULL,
                         "without --agents a sweep draws nothing, so --seed and --continuous do not apply");
    return DDSL_OK;
}
