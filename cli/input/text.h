/* Text as people save it, turned into UTF-8 with "\n" after each line: the one place that knows of
 * byte-order marks, UTF-16, UTF-32 and the kinds of line end. Other bytes pass as they are. */
#ifndef HYB_CLI_INPUT_TEXT_H
#define HYB_CLI_INPUT_TEXT_H

#include "cli/input/input.h"

enum { END_OF_TEXT = -1, TEXT_BUFFER = 1 << 14 };

typedef struct {
    uint32_t unit; /* bytes: 1, 2 or 4 */
    bool big_endian;
} text_encoding;

typedef struct {
    input *in;
    text_encoding encoding;
    uint64_t line; /* of the next character, from 1 */
    uint32_t previous;

    /* Set it before reading, where text is a value. Line ends and marks then stay as they are
     * written, and half a UTF-16 pair gives a byte that is not UTF-8. */
    bool exact;

    size_t next, end;
    uint8_t buffer[TEXT_BUFFER + 1]; /* a 0 follows the text, so a scan needs no other bound */
} text_reader;

/* From a byte-order mark or, failing that, from where the zero bytes are. Consumes nothing. */
text_encoding text_encoding_of(input *in);

/* Whether bytes that may be anything are UTF-16 or UTF-32: by a mark, or by Latin letters. */
bool looks_like_wide_text(input *in);

static inline uint32_t text_unit_at(text_encoding encoding, const uint8_t *bytes) {
    uint32_t value = 0;
    for (uint32_t i = 0; i < encoding.unit; i++)
        value = value << 8 | bytes[encoding.big_endian ? i : encoding.unit - 1 - i];
    return value;
}

void text_start(text_reader *text, input *in);
bool text_refill(text_reader *text);

static inline int text_peek(text_reader *text) {
    return text->next < text->end || text_refill(text) ? text->buffer[text->next] : END_OF_TEXT;
}

static inline int text_next(text_reader *text) {
    const int c = text_peek(text);
    text->next += c != END_OF_TEXT;
    text->line += c == '\n';
    return c;
}

/* What has been decoded and not yet read, up to a 0. */
static inline const char *text_ahead(const text_reader *text) {
    return (const char *)text->buffer + text->next;
}

/* Passes over lines that are all ahead. Their size includes their ends. */
static inline void text_pass_lines(text_reader *text, size_t count, size_t size) {
    text->next += size;
    text->line += count;
}

void text_skip_line(text_reader *text);

/* For --skip. Fails if there are not that many. */
bool text_skip_lines(text_reader *text, uint64_t count);

/* Passes over a byte-order mark or a Ctrl-Z, and says whether there was one. */
bool text_skip_mark(text_reader *text);

static inline bool is_line_end(uint32_t code) { return code == '\n' || code == '\r'; }
static inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
static inline bool is_digit(int c) { return c >= '0' && c <= '9'; }
static inline bool is_letter(int c) {
    return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c >= 0x80;
}

/* Reports "NAME: line N: CAUSE", unless the input itself has failed. */
#define fail_at_line(text, ...) (report_at((text)->in, "line", __VA_ARGS__), false)

#endif
