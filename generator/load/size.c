/* The limit on the values in a model's files. A file is measured by its punctuation before it is parsed,
 * because parsing as far as the limit takes too long for a refusal. */
#include "load/load.h"

#include <string.h>

static bool is_break(char c) {
    return c == ' ' || c == '\n' || c == '\t' || !c;
}

long values_in_yaml(const char *text) {
    long count = 0;
    bool is_announced = false; /* by the bracket or the comma before it */
    bool starts_line = true;
    for (const char *at = text; *at; at++) {
        if (*at == '#' && (at == text || is_break(at[-1]))) {
            at += strcspn(at, "\n") - 1;
            continue;
        }
        if (is_break(*at)) {
            starts_line |= *at == '\n';
            continue;
        }
        bool is_dash = starts_line && *at == '-' && is_break(at[1]);
        count += is_announced && *at != ']' && *at != '}';
        count += is_dash || (*at == ':' && is_break(at[1]));
        is_announced = *at == ',' || *at == '[' || *at == '{';
        starts_line = is_dash;
    }
    return count;
}

bool files_have_room(Files *files, long values, Pos pos) {
    if (!files->is_full && files->nodes + values > MOST_NODES) {
        error_at(pos, "with this, the model holds more than the limit of %d values", MOST_NODES);
        files->is_full = true;
    }
    return !files->is_full;
}
