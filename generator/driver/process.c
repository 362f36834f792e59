#include "driver/process.h"

#include "driver/files.h"

#include <ctype.h>
#include <errno.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

/* Returns where the word ends. */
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

void add_words(Strings *words, const char *line) {
    while (line && *line) {
        Text word = {0};
        line = read_word(line, &word);
        if (word.length > 0)
            vec_push(words, text_string(&word));
        if (*line)
            line++;
    }
}

static ProcessResult run_with_streams(Strings command, FILE *input, FILE *output) {
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, fileno(input), STDIN_FILENO);
    /* Without a file it shares our standard error, since our standard output is for results. */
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

/* Nameless files stand in for pipes: they cannot deadlock, and they leave nothing behind. */
ProcessResult process_run(Strings command, const char *input, Text *output) {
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

void process_replace(const char *path, const char *name, Strings arguments) {
    Strings command = {0};
    vec_push(&command, name);
    vec_each (i, arguments)
        vec_push(&command, arguments.items[i]);
    vec_push(&command, NULL);
    execv(path, (char **)command.items);
    system_error("run", path);
}
