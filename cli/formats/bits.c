/* The formats that spell out every bit. */
#include <string.h>

#include "cli/formats/formats.h"

/* ---- raw: bytes of eight bits each ---- */

static bool import_raw(importing *job) {
    uint64_t words[CHUNK_WORDS];
    bool unused = false;
    if (!job->settings->as_bytes && input_peek(job->in, 8, &(const uint8_t *){NULL}) >= 8 &&
        looks_like_numbers(job->in, &unused))
        return fail("%s: looks like a text of numbers; give --from positions or bits, or --bytes "
                    "to index it as it is",
                    job->in->name);
    if (!job->settings->as_bytes && is_npy(job->in))
        return fail("%s: is a NumPy file; give --from npy, with --values packed if it holds packed "
                    "bits, or --bytes to index it as it is",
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

static bool export_raw(const exporting *job) { return export_words(job, write_bytes); }

const format raw_format = {"raw", import_raw, export_raw, .is_text = false};

/* bits: the characters 0 and 1, with any spaces, commas, quotes and comments between them. */

static bool read_bits(importing *job, text_reader *text) {
    uint64_t words[CHUNK_WORDS], waiting = 0, first_title = 0;
    bool any = false;
    for (int c; (c = text_next(text)) != END_OF_TEXT;) {
        if (c == '0' || c == '1') {
            words[waiting / 64] = (waiting % 64 ? words[waiting / 64] : 0) | (uint64_t)(c - '0')
                                                                                 << waiting % 64;
            any = true;
            if (++waiting < 8 * sizeof words) continue;
            if (!import_words(job, words, waiting)) return false;
            waiting = 0;
        } else if (c == '#' ||
                   (!any && (is_letter(c) || c >= 0x80) && text->at.line <= MOST_TITLE_LINES)) {
            if (c != '#' && !first_title) first_title = text->at.line;
            text_skip_line(text);
        } else if (!strchr(" \t\n,;\"'[]", c)) {
            return fail_at_line(text, text->at.line, "\"%c\" is not 0 or 1", c);
        }
    }
    if (first_title && !any)
        return fail_at_line(text, first_title, "is not 0s and 1s, and none follow it");
    return import_words(job, words, waiting);
}

static bool import_bits(importing *job) {
    text_reader text;
    const bool read = text_open(&text, job->in) && read_bits(job, &text);
    text_close(&text);
    return read;
}

static bool write_digits(const exporting *job, uint64_t *words, uint64_t bits) {
    return export_as_bytes(job, words, bits, '0');
}

static bool export_bits(const exporting *job) {
    return export_words(job, write_digits) && output_write(job->out, "\n", 1);
}

const format bits_format = {"bits", import_bits, export_bits, .is_text = true};

/* ---- lines: one bit per byte of any file, set where a line starts ---- */

static bool import_lines(importing *job) {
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

const format lines_format = {"lines", import_lines, NULL, .is_text = false};
