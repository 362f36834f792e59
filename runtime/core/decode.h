/* Text as editors and spreadsheets save it, turned into plain UTF-8. */
#ifndef DDSL_CORE_DECODE_H
#define DDSL_CORE_DECODE_H

#include <stddef.h>

/* Reads UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and else Windows-1252. Line ends become
 * \n, typographic spaces and minus signs become ASCII, accents join their letters, and invisible marks go.
 * The caller frees the result. NULL on failure, with the reason in `*problem`. */
char *ddsl_decode_text(const unsigned char *bytes, size_t size, const char **problem);

#endif
