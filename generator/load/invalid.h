/* Words libyaml's errors. */
#ifndef LOAD_INVALID_H
#define LOAD_INVALID_H

#include "load/load.h"

#include <yaml.h>

/* Reports the parser's error with its usual cause, and later ones that are independent of it. `text` is the
 * parser's input, and is changed. */
void report_invalid_yaml(const Source *source, char *text, const yaml_parser_t *parser);

#endif
