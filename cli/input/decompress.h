/* gzip and zstd behind one call. Several members or frames in a row count as one stream. */
#ifndef HYB_CLI_INPUT_DECOMPRESS_H
#define HYB_CLI_INPUT_DECOMPRESS_H

#include "cli/report.h"

enum { INPUT_BUFFER = 1 << 17 };

typedef struct {
    size_t next, end;
    bool ended;
    uint8_t bytes[INPUT_BUFFER];
} input_buffer;

typedef struct decompressor decompressor;

/* NULL if this build cannot read that kind. */
decompressor *decompressor_create(const char *kind);
void decompressor_free(decompressor *d);

/* Moves what it can from one buffer to the other. Returns what is wrong, or NULL. */
const char *decompressor_step(decompressor *d, input_buffer *from, input_buffer *to);

#endif
