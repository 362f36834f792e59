/* Files as people save them, turned into clean UTF-8. */
#ifndef LOAD_SOURCE_H
#define LOAD_SOURCE_H

#include "base/diagnostic.h"

enum { MOST_FILE_BYTES = 16 << 20 };

/* NULL after an error. One about the file as a whole is reported at `wanted_at`. */
const Source *source_read(const char *path, Pos wanted_at);
/* Takes UTF-8, UTF-16, UTF-32 and Windows-1252. The text has `\n` for line ends, composed letters, and plain
 * forms of blanks and of the minus sign. NULL after an error. */
const Source *source_decode(const char *path, const char *bytes, size_t length);

/* Of a byte of its text. */
Pos source_position(const Source *source, size_t offset);

bool path_is_file(const char *path);
bool path_is_folder(const char *path);
/* "" for a bare name, and otherwise with its final slash. */
const char *path_folder(const char *path);
/* The last part, without its extension. */
const char *path_stem(const char *path);
const char *path_join(const char *folder, const char *name);

#endif
