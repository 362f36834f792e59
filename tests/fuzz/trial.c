#include "base/base.h"
#include "target.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

static FILE *stream;
static char *printed;
static size_t printed_length;

void trial_begin(void) {
    stream = open_memstream(&printed, &printed_length);
    assert(stream);
    diagnostics_begin(stream, false);
}

void trial_end(void) {
    (void)fclose(stream);
    assert(!error_count() || strstr(printed, ": error: "));
    for (const char *at = printed; *at;) {
        utf8proc_int32_t code = 0;
        utf8proc_ssize_t bytes = utf8proc_iterate((const utf8proc_uint8_t *)at, -1, &code);
        assert(bytes > 0);
        at += bytes;
    }
    free(printed);
    arena_reset();
}
