#include "driver/embedded.h"

#include "base/base.h"

#include <string.h>

const EmbeddedFile *embedded_file(const char *path) {
    for (int i = 0; i < embedded_count; i++) {
        if (same_string(embedded_files[i].path, path))
            return &embedded_files[i];
    }
    return NULL;
}

const char *fill_in(const char *text, const char *placeholder, const char *value) {
    Text filled = {0};
    for (const char *at; (at = strstr(text, placeholder)); text = at + strlen(placeholder))
        text_add(&filled, "%.*s%s", (int)(at - text), text, value);
    text_add(&filled, "%s", text);
    return text_string(&filled);
}
