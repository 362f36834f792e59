/* `ddsl-gen new`: a first model, and the schema that an editor completes it from. */
#ifndef DRIVER_STARTER_H
#define DRIVER_STARTER_H

const char *schema_text(void);

/* `path` is a YAML file or else a folder. No file is replaced. */
void write_starter(const char *path);

#endif
