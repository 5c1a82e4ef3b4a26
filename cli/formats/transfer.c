#include "cli/formats/formats.h"

/* A terabyte as raw bytes. An index can be far longer than any file of its bits could be. */
#define MOST_BITS_SPELLED_OUT (UINT64_C(1) << 43)

enum { RUNS_AT_ONCE = 1024 };

bool import_words(const importing *job, const uint64_t *words, uint64_t bits) {
    const uint64_t room = job->settings->length - hyb_writer_length(job->writer);
    return succeeds(
        hyb_writer_append_words(job->writer, words, smaller(bits, room), &library_error));
}

static uint64_t swap_bits(uint64_t word, uint64_t lower, uint32_t distance) {
    return (word & lower) << distance | (word >> distance & lower);
}

void reverse_each_byte(uint64_t *words, size_t count) {
    for (size_t i = 0; i < count; i++)
        words[i] =
            swap_bits(swap_bits(swap_bits(words[i], 0x5555555555555555, 1), 0x3333333333333333, 2),
                      0x0f0f0f0f0f0f0f0f, 4);
}

void reorder_words(uint64_t *words, size_t count, bool msb_first) {
    for (size_t i = 0; __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ && i < count; i++)
        words[i] = __builtin_bswap64(words[i]);
    if (msb_first) reverse_each_byte(words, count);
}

uint64_t position_limit(const importing *job) {
    return smaller(job->settings->length, HYB_MAX_LENGTH);
}

bool import_unsorted(importing *job,
                     bool (*read)(const importing *job, hyb_sorter *ranges, void *context),
                     void *context) {
    hyb_sorter *ranges = NULL;
    job->is_set = true;
    bool imported =
        succeeds(hyb_sorter_create(job->settings->spill_directory, &ranges, &library_error)) &&
        read(job, ranges, context);
    progress_start("sorting", 0);
    imported = imported && succeeds(hyb_writer_append_sorted(job->writer, ranges, &library_error));
    if (imported && !hyb_writer_length(job->writer) && job->settings->length == HYB_NONE)
        warn("%s: holds no values, so the index is empty", job->in->name);
    hyb_sorter_free(ranges);
    return imported;
}

bool can_spell_out(const exporting *job) {
    return hyb_length(job->index) <= MOST_BITS_SPELLED_OUT ||
           fail("%s: has %" PRIu64 " bits, but this format is limited to 2^43; export "
                "positions, ranges or roaring64",
                job->name, hyb_length(job->index));
}

bool export_words(const exporting *job,
                  bool (*write)(const exporting *job, uint64_t *words, uint64_t bits)) {
    const uint64_t length = hyb_length(job->index);
    uint64_t words[CHUNK_WORDS];
    if (!can_spell_out(job)) return false;
    for (uint64_t start = 0, bits; start < length; start += bits) {
        bits = smaller(length - start, 8 * sizeof words);
        if (!succeeds(hyb_read_bits(job->index, start, start + bits, words, &library_error)) ||
            !write(job, words, bits))
            return false;
        progress_advance(bits);
    }
    return true;
}

bool export_as_bytes(const exporting *job, const uint64_t *words, uint64_t bits, uint8_t zero) {
    uint8_t bytes[CHUNK_WORDS];
    for (uint64_t start = 0; start < bits; start += sizeof bytes) {
        const size_t count = (size_t)smaller(bits - start, sizeof bytes);
        for (size_t i = 0; i < count; i++)
            bytes[i] = (uint8_t)(zero + (words[(start + i) / 64] >> i % 64 & 1));
        if (!output_write(job->out, bytes, count)) return false;
    }
    return true;
}

bool export_runs(const exporting *job, bool (*write)(const exporting *job, hyb_run run)) {
    hyb_iterator iterator = {job->index, 0, 1};
    hyb_run runs[RUNS_AT_ONCE];
    for (size_t count = RUNS_AT_ONCE; count == RUNS_AT_ONCE;) {
        const uint64_t before = iterator.position;
        if (!succeeds(hyb_read_runs(&iterator, runs, RUNS_AT_ONCE, &count, &library_error)))
            return false;
        for (size_t i = 0; i < count; i++)
            if (!write(job, runs[i])) return false;
        progress_advance(iterator.position - before);
    }
    return true;
}

uint64_t end_of_set(const exporting *job) {
    const uint64_t length = hyb_length(job->index),
                   end = hyb_select1(job->index, hyb_ones(job->index) - 1) + 1;
    if (!succeeds(hyb_query_status(job->index, &library_error))) return HYB_NONE;
    if (end < length)
        warn("%s: this format does not store the length; if you build an index from this output, "
             "give --length %" PRIu64,
             job->name, length);
    return smaller(end, length);
}
