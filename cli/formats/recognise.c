/* Telling a format from the start of a file, where that can be done for certain. */
#include <string.h>

#include "cli/formats/formats.h"
#include "cli/input/number.h"

enum { SAMPLE_BYTES = 1 << 14 };

bool looks_like_numbers(input *in, bool *beyond_binary) {
    const uint8_t *bytes = NULL;
    const size_t size = (size_t)smaller(input_peek(in, SAMPLE_BYTES, &bytes), SAMPLE_BYTES);
    uint32_t titles = 0, rows = 0, highest = 0;
    bool words = false, comment = false;
    *beyond_binary = false;
    for (size_t at = 0; at <= size; at++) {
        const uint32_t c = at < size ? bytes[at] : '\n';
        if (c < ' ' && (!c || !strchr("\t\n\r\x1a", (int)c))) return false;
        comment |= c == '#';
        words |= !comment && c < 0x80 && is_letter((int)c) && !(highest && (c | 0x20) == 'e');
        if (!comment && c < 0x80 && is_digit((int)c) && c > highest) highest = c;
        if (c != '\n' && c != '\r') continue;
        if (words && (rows || ++titles > MOST_TITLE_LINES)) return false;
        rows += !words && highest;
        *beyond_binary |= !words && highest > '1';
        words = comment = false;
        highest = 0;
    }
    return rows > 0;
}

const format *recognise_binary(input *in) {
    return is_npy(in) ? &npy_format : recognise_foreign(in);
}

const format *recognise(const importing *job) {
    if (job->settings->column || job->settings->stated.start_stated) return &positions_format;
    const format *const binary = recognise_binary(job->in);
    bool beyond_binary = false;
    if (binary) return binary;
    if (!input_decode(job->in)) return NULL;
    const bool numbers = looks_like_numbers(job->in, &beyond_binary);
    if ((numbers && beyond_binary) || job->settings->meaning_stated) return &positions_format;
    const char *const wrapping = numbers ? NULL : roaring_wrapping(job->in);
    if (job->in->failed || !may_be_text(job->in, EXIT_USAGE)) return NULL;
    if (wrapping)
        report(EXIT_USAGE, "%s: is %s", job->in->name, wrapping);
    else
        report(EXIT_USAGE, "%s: cannot tell its format for certain; give --from %s", job->in->name,
               numbers ? "bits or --from positions"
                       : "raw, bits, positions, ranges, lines, sdsl, roaring, roaring64 or npy; "
                         "catalog import also takes table and bed");
    return NULL;
}
