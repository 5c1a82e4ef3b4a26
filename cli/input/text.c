#include "cli/input/text.h"

#include <string.h>

enum {
    BYTE_ORDER_MARK = 0xfeff,
    HIGH_SURROGATE = 0xd800,
    LOW_SURROGATE = 0xdc00,
    DOS_END_OF_FILE = 0x1a,
    LAST_CHARACTER = 0x10ffff,
    NOT_UTF8 = 0xff,
    MOST_UTF8 = 4
};

text_encoding text_encoding_of(input *in) {
    const uint8_t *bytes = NULL;
    if (input_peek(in, 1, &bytes) == 1 && bytes[0] == '\n') return (text_encoding){1, false};
    if (input_peek(in, 2, &bytes) < 2) return (text_encoding){1, false};
    const bool little = (bytes[0] && !bytes[1]) || memcmp(bytes, "\xff\xfe", 2) == 0;
    const bool big = !bytes[0] || memcmp(bytes, "\xfe\xff", 2) == 0;
    if (!little && !big) return (text_encoding){1, false};
    const bool wide = input_peek(in, 4, &bytes) >= 4 && memcmp(bytes + (big ? 0 : 2), "\0", 2) == 0;
    return (text_encoding){wide ? 4 : 2, big};
}

void text_start(text_reader *text, input *in) {
    text->in = in;
    text->encoding = text_encoding_of(in);
    text->line = 1;
    text->previous = '\n';
    text->exact = false;
    text->next = text->end = 0;
    text->buffer[0] = 0;
}

static void put_utf8(text_reader *text, uint32_t code) {
    const uint32_t more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text->buffer[text->end++] = (uint8_t)(more ? 0xff80U >> more | code >> 6 * more : code);
    for (uint32_t i = more; i--;)
        text->buffer[text->end++] = (uint8_t)(0x80 | (code >> 6 * i & 0x3f));
}

static bool is_high(uint32_t code) { return code >> 10 == HIGH_SURROGATE >> 10; }
static bool is_low(uint32_t code) { return code >> 10 == LOW_SURROGATE >> 10; }

/* Byte-order marks go wherever they are, since joined files have them in the middle. */
static void put(text_reader *text, uint32_t code) {
    const uint32_t previous = text->previous;
    text->previous = code;
    const bool is_mark = code == BYTE_ORDER_MARK || code == DOS_END_OF_FILE;
    if (text->exact && (is_high(previous) != is_low(code) || code > LAST_CHARACTER)) {
        /* A line end must outlast the fault before it. */
        text->buffer[text->end++] = NOT_UTF8;
        if (code < 0x80) text->buffer[text->end++] = (uint8_t)code;
    } else if (!text->exact && is_line_end(code)) {
        if (code == '\r' || previous != '\r') text->buffer[text->end++] = '\n';
    } else if (is_high(code) || (is_mark && !text->exact)) {
        return;
    } else if (is_low(code)) {
        put_utf8(text, 0x10000 + ((previous & 0x3ff) << 10 | (code & 0x3ff)));
    } else if (text->encoding.unit == 1 && !is_mark) {
        text->buffer[text->end++] = (uint8_t)code;
    } else {
        put_utf8(text, code);
    }
}

static bool is_utf8_mark(const uint8_t *bytes, size_t size) {
    return size >= 3 && memcmp(bytes, "\xef\xbb\xbf", 3) == 0;
}

/* Subtracting 1 from each byte borrows into the top bit of a byte that is 0. */
static bool has_byte(uint64_t word, uint8_t byte) {
    const uint64_t ones = UINT64_MAX / UINT8_MAX, difference = word ^ ones * byte;
    return (difference - ones) & ~difference & ones << 7;
}

static bool needs_decoding(uint64_t word) {
    return has_byte(word, '\r') || has_byte(word, DOS_END_OF_FILE) || has_byte(word, 0xef);
}

/* Does the work of put() for as long as that is copying, or turning CRLF into LF. Returns how many
 * bytes it took. */
static size_t copy_clean(text_reader *text, const uint8_t *bytes, size_t size) {
    const uint8_t *at = bytes, *const end = bytes + size;
    uint8_t *out = text->buffer + text->end;
    const uint8_t *const limit = text->buffer + TEXT_BUFFER - MOST_UTF8 + 1;
    const bool exact = text->exact;
    for (;;) {
        for (uint64_t word; end - at >= 8 && limit - out >= 8; at += 8, out += 8) {
            memcpy(&word, at, sizeof word);
            if (needs_decoding(word)) break;
            memcpy(out, &word, sizeof word);
        }
        while (at < end && out < limit && *at != '\r' && *at != DOS_END_OF_FILE && *at != 0xef)
            *out++ = *at++;
        if (end - at < 2 || limit - out < 2 || at[0] != '\r' || at[1] != '\n') break;
        if (exact) *out++ = '\r';
        *out++ = '\n';
        at += 2;
    }
    text->end = (size_t)(out - text->buffer);
    if (at > bytes) text->previous = at[-1];
    return (size_t)(at - bytes);
}

static size_t decode_some(text_reader *text, const uint8_t *bytes, size_t size) {
    const uint32_t unit = text->encoding.unit;
    size_t at = 0;
    while (at + unit <= size && text->end + MOST_UTF8 <= TEXT_BUFFER) {
        const size_t clean =
            unit == 1 && text->previous != '\r' ? copy_clean(text, bytes + at, size - at) : 0;
        at += clean;
        if (clean) continue;
        if (unit == 1 && bytes[at] == 0xef && at && size - at < 3) break; /* perhaps half a mark */
        const bool mark = unit == 1 && bytes[at] == 0xef && is_utf8_mark(bytes + at, size - at);
        put(text, mark        ? BYTE_ORDER_MARK
                  : unit == 1 ? bytes[at]
                              : text_unit_at(text->encoding, bytes + at));
        at += mark ? 3 : unit;
    }
    return at;
}

bool text_refill(text_reader *text) {
    input *const in = text->in;
    text->buffer[0] = 0;
    for (text->next = text->end = 0; text->end == 0;) {
        const uint8_t *bytes = NULL;
        size_t size = input_peek(in, text->encoding.unit, &bytes);
        if (size && bytes[0] == 0xef) size = input_peek(in, 3, &bytes);
        if (size < text->encoding.unit && (size || (text->exact && is_high(text->previous)))) {
            report_at(text->in, "line", text->line, "cut off in the middle of a character");
            in->failed = true;
        }
        if (!size || in->failed) return false;
        input_skip(in, decode_some(text, bytes, size));
    }
    text->buffer[text->end] = 0;
    return true;
}

void text_skip_line(text_reader *text) {
    for (int c = 0; c != '\n' && c != END_OF_TEXT;) c = text_next(text);
}

bool text_skip_lines(text_reader *text, uint64_t count) {
    for (uint64_t skipped = 0; skipped < count; skipped++) {
        int c = text_peek(text);
        if (c == END_OF_TEXT)
            return !text->in->failed &&
                   fail("%s: has only %" PRIu64 " lines, but --skip is %" PRIu64, text->in->name,
                        skipped, count);
        do c = text_next(text);
        while (c != '\n' && c != END_OF_TEXT && (c != '\r' || text_peek(text) == '\n'));
        text->line += c == '\r';
    }
    return true;
}

bool text_skip_mark(text_reader *text) {
    const int c = text_peek(text);
    const size_t size =
        c == DOS_END_OF_FILE                                                           ? 1
        : c == 0xef && is_utf8_mark(text->buffer + text->next, text->end - text->next) ? 3
                                                                                       : 0;
    text->next += size;
    return size;
}

bool looks_like_wide_text(input *in) {
    enum { SAMPLE_BYTES = 64, FEWEST_UNITS = 4 };
    const text_encoding encoding = text_encoding_of(in);
    const uint8_t *bytes = NULL;
    if (encoding.unit == 1) return false;
    const size_t size = (size_t)smaller(input_peek(in, SAMPLE_BYTES, &bytes), SAMPLE_BYTES);
    for (size_t at = 0; at + encoding.unit <= size; at += encoding.unit) {
        const uint32_t c = text_unit_at(encoding, bytes + at);
        if (c == BYTE_ORDER_MARK && !at) return true;
        if (c > 0xff || (c < ' ' && c != '\t' && !is_line_end(c))) return false;
    }
    return size >= FEWEST_UNITS * encoding.unit;
}
