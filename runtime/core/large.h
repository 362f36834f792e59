#ifndef DDSL_CORE_LARGE_H
#define DDSL_CORE_LARGE_H

#include <stddef.h>

/* Memory that will all be written soon, aligned to a cache line. NULL when there is none. Release it with
 * free. */
void *ddsl_allocate_large(size_t bytes);

#endif
