/* Runs the C compiler, with the tuned flags and the runtime library, and caches and starts what it builds. */
#include "ddsl/hash.h"
#include "driver/driver.h"
#include "load/load.h"

#include <assert.h>
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

extern char **environ;

typedef enum { PROCESS_SUCCEEDED, PROCESS_FAILED, PROCESS_NOT_STARTED } ProcessResult;

/* Reads one word of a command line, and returns where it ends. */
static const char *read_word(const char *at, Text *word) {
    char quote = '\0';
    for (; *at && (quote || !isspace((unsigned char)*at)); at++) {
        if (*at == quote)
            quote = '\0';
        else if (!quote && (*at == '"' || *at == '\''))
            quote = *at;
        else if (*at == '\\' && at[1] && quote != '\'')
            text_append(word, ++at, 1);
        else
            text_append(word, at, 1);
    }
    return at;
}

/* Appends the words of `line`, which may be NULL. Quotes and backslashes keep blanks in a word, and nothing
 * is expanded, since no shell is involved. */
static void add_words(Strings *command, const char *line) {
    while (line && *line) {
        Text word = {0};
        line = read_word(line, &word);
        if (word.length > 0)
            vec_push(command, text_string(&word));
        if (*line)
            line++;
    }
}

static ProcessResult run_with_streams(Strings command, FILE *input, FILE *output) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
    /* Without a file, the child prints to standard error, since standard output is for results. */
    posix_spawn_file_actions_adddup2(&actions, output ? fileno(output) : STDERR_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    vec_push(&command, NULL);
    pid_t child;
    int failure = posix_spawnp(&child, command.items[0], &actions, NULL, (char **)command.items, environ);
    posix_spawn_file_actions_destroy(&actions);
    if (failure) {
        errno = failure;
        system_error("run", command.items[0]);
        return PROCESS_NOT_STARTED;
    }
    int status;
    bool succeeded = waitpid(child, &status, 0) == child && WIFEXITED(status) && WEXITSTATUS(status) == 0;
    return succeeded ? PROCESS_SUCCEEDED : PROCESS_FAILED;
}

/* Runs the command on `input`. Given `output`, what it prints on either stream goes there. Only a failure to
 * start is reported. Temporary files stand in for pipes, because they cannot deadlock. */
static ProcessResult process_run(Strings command, const char *input, Text *output) {
    assert(command.count > 0);
    FILE *given = tmpfile(), *printed = tmpfile();
    ProcessResult result = PROCESS_NOT_STARTED;
    if (given && printed && fputs(input, given) >= 0 && fseek(given, 0, SEEK_SET) == 0)
        result = run_with_streams(command, given, output ? printed : NULL);
    else
        system_error("write a temporary file for", command.items[0]);
    if (output && result != PROCESS_NOT_STARTED &&
        !(fseek(printed, 0, SEEK_SET) == 0 && read_stream(printed, output)))
        result = PROCESS_FAILED;
    if (given)
        fclose(given);
    if (printed)
        fclose(printed);
    return result;
}

/* CMakeLists.txt defines TUNED_FLAGS, what a program compiles and links with to use libddsl (RUNTIME_*), and
 * the installed folders relative to the generator's own (INSTALLED_*). */

typedef struct {
    Product product;
    const char *command; /* CC, or MPICC */
    const char *machine_flags;
    const char *library, *headers;
    bool verbose; /* print the command that compiles */
} Compiler;

/* The first set of flags that the compiler accepts is used. GCC's narrower epilogues of vector loops only
 * cost time to compile, and a call of memset costs more than the block's loop that it would replace. */
static const char *const machine_flags[] = {
    ("-march=native -mprefer-vector-width=512 --param=vect-epilogues-nomask=0 "
     "-fno-tree-loop-distribute-patterns"),
    "-march=native -mprefer-vector-width=512", "-march=native", "-mcpu=native", ""};

/* Where the runtime is, from the generator's own folder: in a build tree, then in an installation. */
static const struct {
    const char *libraries, *headers;
} layouts[] = {{".", "include"}, {INSTALLED_LIBRARIES, INSTALLED_HEADERS}};

static bool find_runtime(Compiler *compiler, const char *invoked_as) {
    char folder[PATH_MAX];
    if (!realpath("/proc/self/exe", folder) && !realpath(invoked_as, folder))
        return system_error("find the folder of", invoked_as);
    *strrchr(folder, '/') = '\0';
    for (int i = 0; i < COUNT_OF(layouts); i++) {
        compiler->library = format("%s/%s/libddsl.a", folder, layouts[i].libraries);
        compiler->headers = format("%s/%s", folder, layouts[i].headers);
        if (access(compiler->library, R_OK) == 0)
            return true;
    }
    error_at((Pos){0},
             "the runtime library is neither in '%s' nor at '%s'; --standalone writes C that needs none",
             folder, compiler->library);
    return false;
}

static bool find_machine_flags(Compiler *compiler) {
    const char *advice = compiler->product == PRODUCT_MPI_SOLVER
                             ? "install MPI (on Debian: libopenmpi-dev), or set MPICC to its C compiler"
                             : "set CC to a C compiler";
    Text messages = {0};
    for (int i = 0; i < COUNT_OF(machine_flags); i++) {
        Strings command = {0};
        add_words(&command, compiler->command);
        add_words(&command, machine_flags[i]);
        add_words(&command, "-Werror -E -x c -");
        messages = (Text){0};
        ProcessResult result = process_run(command, "", &messages);
        if (result == PROCESS_NOT_STARTED) {
            note_at((Pos){0}, "%s", advice);
            return false;
        }
        compiler->machine_flags = machine_flags[i];
        if (result == PROCESS_SUCCEEDED)
            return true;
    }
    fputs(text_string(&messages), stderr);
    error_at((Pos){0}, "'%s' does not work as a C compiler; %s", compiler->command, advice);
    return false;
}

static const char *command_in(const char *variable, const char *otherwise) {
    Strings chosen = {0};
    add_words(&chosen, getenv(variable));
    return chosen.count > 0 ? getenv(variable) : otherwise;
}

static bool compiler_find(Compiler *compiler, Product product, const char *invoked_as, bool verbose) {
    *compiler = (Compiler){.product = product, .command = command_in("CC", "cc"), .verbose = verbose};
    if (product == PRODUCT_MPI_SOLVER) {
        /* MPI's compiler is a wrapper, which these variables tell to call CC, unless CC is the wrapper
         * itself. */
        const char *wrapped = command_in("CC", NULL);
        if (wrapped && !strstr(path_stem(wrapped), "mpi")) {
            setenv("OMPI_CC", wrapped, false);
            setenv("MPICH_CC", wrapped, false);
        }
        compiler->command = command_in("MPICC", "mpicc");
    }
    return find_runtime(compiler, invoked_as) && find_machine_flags(compiler);
}

/* The compiler reads the program from its standard input. The user's flags come last, so that they win. */
static Strings compile_command(const Compiler *compiler) {
    Strings command = {0};
    add_words(&command, compiler->command);
    add_words(&command, TUNED_FLAGS);
    add_words(&command, compiler->machine_flags);
    add_words(&command, compiler->product == PRODUCT_LIBRARY ? "-fPIC" : "");
    add_words(&command, RUNTIME_CFLAGS);
    vec_push(&command, format("-I%s", compiler->headers));
    add_words(&command, getenv("CFLAGS"));
    add_words(&command, "-x c -");
    return command;
}

static Strings link_command(const Compiler *compiler) {
    Strings command = compile_command(compiler);
    add_words(&command, compiler->product == PRODUCT_LIBRARY ? "-shared -x none" : "-x none");
    vec_push(&command, compiler->library);
    add_words(&command, RUNTIME_LIBS);
    add_words(&command, getenv("LDFLAGS"));
    return command;
}

static bool compiler_build(const Compiler *compiler, const char *program, const char *path) {
    AtomicFile file;
    if (!atomic_begin(&file, path))
        return false;
    Strings command = link_command(compiler);
    vec_push(&command, "-o");
    vec_push(&command, file.path);
    if (compiler->verbose)
        fprintf(stderr, "%s\n", join(command, " "));
    ProcessResult result = process_run(command, program, NULL);
    if (result == PROCESS_FAILED)
        error_at((Pos){0}, "the C compiler failed: %s", join(command, " "));
    return atomic_end(&file, result == PROCESS_SUCCEEDED);
}

/* Appends all that determines the executable. The preprocessed program holds every header, and its macros
 * give the compiler's version and what `native` means, which matters where a cluster's machines share a home
 * folder. If preprocessing fails, so will the build. */
static bool compiler_inputs(const Compiler *compiler, const char *program, Text *inputs) {
    text_add(inputs, "%s\n", join(link_command(compiler), "\n"));
    Strings command = compile_command(compiler);
    add_words(&command, "-E -dD");
    return process_run(command, program, inputs) != PROCESS_NOT_STARTED &&
           read_file(compiler->library, inputs);
}

/* The cache of solvers. An entry's name is the hash of all its inputs, so none goes stale. An entry appears
 * by a rename, so parallel runs need no lock: at worst each builds the same file. */
enum { SECONDS_KEPT_UNUSED = 30 * 24 * 60 * 60 };
static const char entry_prefix[] = "solver-";

static bool make_folder(const char *path) {
    return mkdir(path, 0700) == 0 || errno == EEXIST || system_error("create the cache folder", path);
}

static const char *cache_folder(void) {
    const char *base = getenv("XDG_CACHE_HOME"), *home = getenv("HOME");
    if (!base || base[0] != '/')
        base = home && *home ? format("%s/.cache", home) : NULL;
    if (!base) {
        error_at((Pos){0}, "there is no folder for the cache: set HOME or XDG_CACHE_HOME");
        return NULL;
    }
    const char *folder = format("%s/ddsl-gen", base);
    if (!make_folder(base) || !make_folder(folder))
        return NULL;
    struct stat status;
    if (stat(folder, &status) != 0 || status.st_uid != geteuid() || (status.st_mode & (S_IWGRP | S_IWOTH))) {
        error_at((Pos){0}, "others can write to the cache '%s': remove it, or set XDG_CACHE_HOME", folder);
        return NULL;
    }
    bool is_private = !(status.st_mode & (S_IRWXG | S_IRWXO)) || chmod(folder, 0700) == 0;
    return is_private || system_error("hide the cache", folder) ? folder : NULL;
}

static void remove_unused_entries(const char *folder) {
    DIR *entries = opendir(folder);
    if (!entries)
        return;
    for (const struct dirent *entry; (entry = readdir(entries));) {
        const char *path = format("%s/%s", folder, entry->d_name);
        struct stat status;
        if (starts_with(entry->d_name, entry_prefix) && stat(path, &status) == 0 &&
            difftime(time(NULL), status.st_mtime) > SECONDS_KEPT_UNUSED)
            unlink(path);
    }
    closedir(entries);
}

/* The path of the program's executable, which is built if the cache lacks it. NULL after an error. */
static const char *cached_executable(const Compiler *compiler, const char *program) {
    const char *folder = cache_folder();
    Text inputs = {0};
    if (!folder || !compiler_inputs(compiler, program, &inputs))
        return NULL;
    const char *path = format("%s/%s%016" PRIx64, folder, entry_prefix,
                              ddsl_hash(DDSL_EMPTY_HASH, inputs.chars, inputs.length));
    bool found_and_marked_used = utimensat(AT_FDCWD, path, NULL, 0) == 0;
    if (found_and_marked_used)
        return path;
    remove_unused_entries(folder);
    return compiler_build(compiler, program, path) ? path : NULL;
}

void compile_program(const Options *options, const char *program, const char *invoked_as) {
    Compiler compiler;
    if (!compiler_find(&compiler, options->product, invoked_as, options->verbose))
        return;
    if (options->command == COMMAND_BUILD && !options->cached) {
        compiler_build(&compiler, program, options->output);
        return;
    }
    const char *path = cached_executable(&compiler, program);
    if (path && options->cached) {
        write_text(NULL, format("%s\n", path));
    } else if (path) {
        Strings command = words("solver");
        vec_append(&command, options->solver_arguments);
        vec_push(&command, NULL);
        execv(path, (char **)command.items);
        system_error("run", path);
    }
}
