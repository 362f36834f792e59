/* The templates and the runtime's sources, which embed.cmake puts into the program. */
#ifndef DRIVER_EMBEDDED_H
#define DRIVER_EMBEDDED_H

typedef struct {
    const char *path; /* from the project's root */
    const char *text;
} EmbeddedFile;

extern const EmbeddedFile embedded_files[];
extern const int embedded_count;

/* NULL where there is none. */
const EmbeddedFile *embedded_file(const char *path);
const char *fill_in(const char *text, const char *placeholder, const char *value);

#endif
