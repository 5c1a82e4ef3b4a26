/* A stream of bytes from a file or a pipe, decompressed and decoded if need be. */
#ifndef HYB_CLI_INPUT_INPUT_H
#define HYB_CLI_INPUT_INPUT_H

#include <iconv.h>

#include "cli/input/decompress.h"

/* The value of --encoding, or NULL. It holds for every text that the command reads. */
extern const char *stated_encoding;

typedef struct {
    const char *name;
    int file;
    uint64_t size;   /* of the bytes to be read, if that is known; else HYB_NONE */
    uint64_t offset; /* of the next byte */
    bool failed;     /* and reported; the input then seems to end */

    /* Called, if set, before any read that would block. */
    bool (*before_waiting)(void *context);
    void *context;

    decompressor *decompressor;
    const char *encoding; /* NULL unless `decoder` is open */
    iconv_t decoder;
    uint64_t decoded_lines;

    /* Bytes pass through these in order, but skip a stage that is not in use. */
    input_buffer *current, stored, decompressed, decoded;
} input;

/* "-" is standard input. */
input *input_open(const char *path);

/* The same for an input that can only be text. It is decompressed, and shows its progress. */
input *input_open_text(const char *path);

void input_close(input *in);

/* "gzip" or another name if the input starts like compressed data, or NULL. */
const char *input_compression(input *in);

/* Why the start of it does not really decompress, or NULL. Consumes nothing. */
const char *input_decompression_fault(input *in);

/* Reports, with that exit status, a well-known binary format such as Parquet. */
bool may_be_text(input *in, int status);

/* From now on, gives what gzip or zstd data holds. Other input stays as it is. */
bool input_decompress(input *in);

/* From now on, gives UTF-8. The encoding is that of a byte-order mark, or else the stated one, or
 * else UTF-8 already. */
bool input_decode(input *in);

/* Whether the next few KiB are valid in that encoding, and have no unusual control characters. */
bool input_starts_with_text(input *in, const char *encoding);

/* The encoding that the next bytes declare as a byte-order mark, or NULL. */
const char *input_marked_encoding(input *in);

/* Shows at least `wanted` bytes, at most INPUT_BUFFER, unless the input ends first. */
size_t input_peek(input *in, size_t wanted, const uint8_t **bytes);
void input_skip(input *in, size_t count);

/* Exactly `size` bytes. `what` names them, for the message if the input is cut off. */
bool input_read(input *in, void *bytes, size_t size, const char *what);
bool input_number(input *in, size_t size, const char *what, uint64_t *value);

/* Fails if any byte is left. */
bool input_expect_end(input *in);

/* Reports "NAME: UNIT PLACE: CAUSE", unless the input itself has failed. */
PRINTF_LIKE(4)
void report_at(const input *in, const char *unit, uint64_t place, const char *format, ...);
#define fail_at_offset(in, ...) (report_at(in, "offset", __VA_ARGS__), false)

static inline uint64_t little_endian(const uint8_t *bytes, size_t size) {
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) value |= (uint64_t)bytes[i] << 8 * i;
    return value;
}

#endif
