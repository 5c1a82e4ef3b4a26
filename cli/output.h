/* What `export` writes to: standard output, or a file that appears only when it is complete. */
#ifndef HYB_CLI_OUTPUT_H
#define HYB_CLI_OUTPUT_H

#include "cli/report.h"

enum { DECIMAL_LINE_ROOM = 21 };

typedef struct {
    FILE *stream;
    const char *name;
    hyb_temporary temporary; /* if a regular file is being replaced */
    char path[PATH_MAX];     /* of that file */
} output;

/* NULL and "-" mean standard output. A pipe or a device is written directly. */
bool output_open(output *out, const char *path);

/* Publishes the file if `complete`, and otherwise deletes it. */
bool output_close(output *out, bool complete);

bool output_write(output *out, const void *bytes, size_t size);

/* Little-endian, in `size` bytes. */
bool output_number(output *out, uint64_t value, size_t size);

/* Writes the digits and one character after them, and returns their number. */
size_t format_decimal(char *out, uint64_t value, char after);

#endif
