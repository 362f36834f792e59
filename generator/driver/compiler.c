#include "driver/compiler.h"

#include "base/base.h"
#include "driver/config.h"
#include "driver/files.h"
#include "driver/process.h"
#include "load/load.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* The first that the compiler accepts is used. Narrower copies of each vector loop only cost time to compile,
 * and a call of memset costs more than a block's loop. */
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
    Text complaint = {0};
    for (int i = 0; i < COUNT_OF(machine_flags); i++) {
        Strings command = {0};
        add_words(&command, compiler->command);
        add_words(&command, machine_flags[i]);
        add_words(&command, "-Werror -E -x c -");
        complaint = (Text){0};
        ProcessResult result = process_run(command, "", &complaint);
        if (result == PROCESS_NOT_STARTED) {
            note_at((Pos){0}, "%s", advice);
            return false;
        }
        compiler->machine_flags = machine_flags[i];
        if (result == PROCESS_SUCCEEDED)
            return true;
    }
    fputs(text_string(&complaint), stderr);
    error_at((Pos){0}, "'%s' does not work as a C compiler; %s", compiler->command, advice);
    return false;
}

static const char *command_in(const char *variable, const char *otherwise) {
    Strings chosen = {0};
    add_words(&chosen, getenv(variable));
    return chosen.count > 0 ? getenv(variable) : otherwise;
}

bool compiler_find(Compiler *compiler, Product product, const char *invoked_as, bool verbose) {
    *compiler = (Compiler){.product = product, .command = command_in("CC", "cc"), .verbose = verbose};
    if (product == PRODUCT_MPI_SOLVER) {
        /* MPI's compiler is a wrapper, which these tell to honour CC. Where CC is that wrapper, it must not
         * call itself. */
        const char *wrapped = command_in("CC", NULL);
        if (wrapped && !strstr(path_stem(wrapped), "mpi")) {
            setenv("OMPI_CC", wrapped, false);
            setenv("MPICH_CC", wrapped, false);
        }
        compiler->command = command_in("MPICC", "mpicc");
    }
    return find_runtime(compiler, invoked_as) && find_machine_flags(compiler);
}

/* It reads the program from its standard input. The user's flags come last, so that they win. */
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

bool compiler_build(const Compiler *compiler, const char *program, const char *path) {
    Draft draft;
    if (!draft_begin(&draft, path))
        return false;
    Strings command = link_command(compiler);
    vec_push(&command, "-o");
    vec_push(&command, draft.path);
    if (compiler->verbose)
        fprintf(stderr, "%s\n", join(command, " "));
    ProcessResult result = process_run(command, program, NULL);
    if (result == PROCESS_FAILED)
        error_at((Pos){0}, "the C compiler failed: %s", join(command, " "));
    return draft_end(&draft, result == PROCESS_SUCCEEDED);
}

/* The preprocessed program holds every header, and its macros tell the compiler's version and what `native`
 * means here: machines of a cluster share one home folder. Should preprocessing fail, so will the build. */
bool compiler_inputs(const Compiler *compiler, const char *program, Text *inputs) {
    text_add(inputs, "%s\n", join(link_command(compiler), "\n"));
    Strings command = compile_command(compiler);
    add_words(&command, "-E -dD");
    return process_run(command, program, inputs) != PROCESS_NOT_STARTED &&
           read_file(compiler->library, inputs);
}
