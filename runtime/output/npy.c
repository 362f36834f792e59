#include "output/npy.h"

#include "output/spell.h"

#include <inttypes.h>
#include <stdlib.h>

static void describe_npy_layout(FILE *file, ddsl_npy_layout layout) {
    const uint16_t probe = 1;
    char order = *(const unsigned char *)&probe ? '<' : '>';
    ddsl_put(file, "{'descr': ");
    for (int f = 0; f < layout.field_count; f++) {
        ddsl_put(file, f ? ", (" : "[(");
        ddsl_put_json_text(file, layout.fields[f]); /* which Python reads too */
        ddsl_print(file, ", '%c%c8')", order, f < layout.integer_count ? 'i' : 'f');
    }
    if (layout.field_count)
        ddsl_put(file, "]");
    else
        ddsl_print(file, "'%cf8'", order);
    ddsl_put(file, ", 'fortran_order': False, 'shape': (");
    int padding = 0;
    for (int axis = 0; axis < layout.rank; axis++) {
        ddsl_print(file, "%s%" PRId64 "%s", axis ? ", " : "", layout.shape[axis],
                   layout.rank == 1 ? "," : "");
        padding += 20 - snprintf(NULL, 0, "%" PRId64, layout.shape[axis]);
    }
    ddsl_print(file, "), }%*s", padding, "");
}

bool ddsl_put_npy_header(FILE *file, ddsl_npy_layout layout) {
    char *text = NULL;
    size_t size = 0;
    FILE *memory = open_memstream(&text, &size);
    if (!memory)
        return false;
    describe_npy_layout(memory, layout);
    bool sound = !ferror(memory);
    sound &= fclose(memory) == 0;
    /* Every reader knows version 1, but only version 3 has UTF-8 and long headers. */
    int version = size < 65000 ? 1 : 3;
    for (size_t i = 0; sound && i < size; i++)
        version = text[i] & 0x80 ? 3 : version;
    size_t length_bytes = version == 1 ? 2 : 4, before = 8 + length_bytes;
    size_t length = (before + size + 64) / 64 * 64 - before;
    ddsl_print(file, "\x93NUMPY%c%c", version, 0);
    for (size_t b = 0; b < length_bytes; b++)
        (void)fputc((int)(length >> 8 * b & 0xFF), file);
    ddsl_print(file, "%-*s\n", (int)length - 1, sound ? text : "");
    free(text);
    return sound;
}
