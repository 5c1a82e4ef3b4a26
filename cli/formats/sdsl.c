/* sdsl: a bit_vector as SDSL stores it on a little-endian machine. The length comes first; version
 * 3 adds the width of an element, 1, as its top byte. */
#include "cli/formats/formats.h"

enum { WIDTH_AT = 56 };

static uint64_t length_in(uint64_t header) { return header & ~(UINT64_C(1) << WIDTH_AT); }
static uint64_t file_size(uint64_t header) { return 8 + (length_in(header) + 63) / 64 * 8; }

static bool may_start(input *in) {
    const uint8_t *bytes = NULL;
    if (input_peek(in, 8, &bytes) < 8) return false;
    const uint64_t header = little_endian(bytes, 8);
    return header >> WIDTH_AT <= 1 && (in->size == HYB_NONE || in->size == file_size(header));
}

static bool import(importing *job) {
    input *const in = job->in;
    uint64_t words[CHUNK_WORDS], header = 0;
    if (!input_number(in, 8, "the header", &header)) return false;
    if (header >> WIDTH_AT > 1)
        return fail_at_offset(in, 7,
                              "not an SDSL bit_vector: its elements would be %" PRIu64 " bits wide",
                              header >> WIDTH_AT);
    const uint64_t length = length_in(header), size = file_size(header);
    if (in->size != HYB_NONE && in->size != size)
        return fail_at_offset(
            in, 0, "%s: %" PRIu64 " bits take %" PRIu64 " bytes, and it has %" PRIu64,
            in->size < size ? "cut off, or not an SDSL bit_vector" : "not an SDSL bit_vector",
            length, size, in->size);
    for (uint64_t left = length, bits; left; left -= bits) {
        bits = smaller(left, 8 * sizeof words);
        const size_t count = (size_t)(bits + 63) / 64;
        if (!input_read(in, words, 8 * count, "the bits")) return false;
        reorder_words(words, count, false);
        if (!import_words(job, words, bits)) return false;
    }
    return input_expect_end(in);
}

static bool write_words(const exporting *job, uint64_t *words, uint64_t bits) {
    const size_t count = (size_t)(bits + 63) / 64;
    reorder_words(words, count, false);
    return output_write(job->out, words, 8 * count);
}

static bool export(const exporting *job) {
    return output_number(job->out, hyb_length(job->index) | (uint64_t)job->sdsl_v3 << WIDTH_AT,
                         8) &&
           export_words(job, write_words);
}

const format sdsl_format = {
    .name = "sdsl", .import = import, .export = export, .may_start = may_start};
