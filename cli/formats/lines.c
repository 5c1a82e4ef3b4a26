/* lines: one bit per byte of any file, set where a line starts. */
#include <string.h>

#include "cli/formats/formats.h"

static bool import(importing *job) {
    uint64_t words[CHUNK_WORDS + 1];
    bool starts_line = true;
    const uint8_t *bytes = NULL;
    for (size_t size; hyb_writer_length(job->writer) < job->settings->length &&
                      (size = input_peek(job->in, 1, &bytes));) {
        memset(words, 0, (size / 64 + 1) * sizeof *words);
        words[0] = starts_line;
        for (const uint8_t *at = bytes; (at = memchr(at, '\n', size - (size_t)(at - bytes)));) {
            const size_t start = (size_t)(++at - bytes);
            words[start / 64] |= UINT64_C(1) << start % 64;
        }
        starts_line = bytes[size - 1] == '\n';
        input_skip(job->in, size);
        if (!import_words(job, words, size)) return false;
    }
    return true;
}

_Static_assert(INPUT_BUFFER <= 64 * CHUNK_WORDS, "a buffer's bytes each have a bit");

const format lines_format = {"lines", import, NULL, .takes_bytes_as_they_are = true};
