/* bits: the characters 0 and 1, with any spaces, commas, quotes and comments between them. */
#include <string.h>

#include "cli/formats/formats.h"
#include "cli/input/number.h"

static bool import(importing *job) {
    uint64_t words[CHUNK_WORDS], waiting = 0, first_title = 0;
    bool any = false;
    text_reader text;
    text_start(&text, job->in);
    for (int c; (c = text_next(&text)) != END_OF_TEXT;) {
        if (c == '0' || c == '1') {
            words[waiting / 64] = (waiting % 64 ? words[waiting / 64] : 0) | (uint64_t)(c - '0')
                                                                                 << waiting % 64;
            any = true;
            if (++waiting < 8 * sizeof words) continue;
            if (!import_words(job, words, waiting)) return false;
            waiting = 0;
        } else if (c == '#' || (!any && is_letter(c) && text.line <= MOST_TITLE_LINES)) {
            if (c != '#' && !first_title) first_title = text.line;
            text_skip_line(&text);
        } else if (!c || !strchr(" \t\n,;\"'[]", c)) {
            return fail_at_line(&text, text.line, "%s is not 0 or 1",
                                c ? (char[]){'"', (char)c, '"', 0} : "a zero byte");
        }
    }
    if (first_title && !any)
        return fail_at_line(&text, first_title, "is not 0s and 1s, and none follow it");
    return import_words(job, words, waiting);
}

static bool write_digits(const exporting *job, uint64_t *words, uint64_t bits) {
    return export_as_bytes(job, words, bits, '0');
}

static bool export(const exporting *job) {
    return export_words(job, write_digits) && output_write(job->out, "\n", 1);
}

const format bits_format = {"bits", import, export, .is_text = true};
