/* raw: bytes of eight bits each. */
#include <string.h>

#include "cli/formats/formats.h"

static bool import(importing *job) {
    uint64_t words[CHUNK_WORDS];
    bool unused = false;
    if (looks_like_numbers(job->in, &unused))
        warn("%s: looks like a text of numbers, but --from raw indexes its bytes; see --from "
             "positions or bits",
             job->in->name);
    if (is_npy(job->in))
        warn("%s: is a NumPy file, but --from raw indexes its header too; give --from npy, with "
             "--values packed if it holds packed bits",
             job->in->name);
    while (hyb_writer_length(job->writer) < job->settings->length) {
        const uint8_t *bytes = NULL;
        const size_t size = (size_t)smaller(input_peek(job->in, CHUNK_BYTES, &bytes), CHUNK_BYTES);
        if (!size) break;
        words[(size - 1) / 8] = 0;
        memcpy(words, bytes, size);
        input_skip(job->in, size);
        reorder_words(words, (size + 7) / 8, job->settings->msb_first);
        if (!import_words(job, words, 8 * (uint64_t)size)) return false;
    }
    return true;
}

static bool write_bytes(const exporting *job, uint64_t *words, uint64_t bits) {
    reorder_words(words, (size_t)(bits + 63) / 64, job->msb_first);
    return output_write(job->out, words, (size_t)(bits + 7) / 8);
}

static bool export(const exporting *job) { return export_words(job, write_bytes); }

const format raw_format = {"raw", import, export, .takes_bytes_as_they_are = true};
