#include "driver/depfile.h"

#include "load/load.h"

#include <limits.h>
#include <string.h>
#include <unistd.h>

static const char *escape_for_make(const char *path) {
    Text text = {0};
    for (; *path; path++)
        text_add(&text, "%s%c", *path == '$' ? "$" : (strchr(" \t#", *path) ? "\\" : ""), *path);
    return text_string(&text);
}

/* Build tools differ on what a relative path starts from. Links stay unresolved, since they may change too.
 */
static const char *escape_source(const char *path) {
    char folder[PATH_MAX];
    return escape_for_make(getcwd(folder, sizeof folder) ? path_join(folder, path) : path);
}

const char *depfile_text(const char *target, Strings sources) {
    Text text = {0};
    text_add(&text, "%s:", escape_for_make(target));
    vec_each (i, sources)
        text_add(&text, " \\\n  %s", escape_source(sources.items[i]));
    /* With a rule of its own, a source that has since been removed does not stop make. */
    vec_each (i, sources)
        text_add(&text, "\n%s:", escape_source(sources.items[i]));
    return format("%s\n", text_string(&text));
}
