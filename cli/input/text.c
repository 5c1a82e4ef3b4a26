#include "cli/input/text.h"

#include <stdlib.h>
#include <strings.h>

#include "util/utf8.h"

bool text_open(text_reader *text, input *in) {
    *text = (text_reader){in, .at.line = 1, .buffer = allocate_or_report(1, 1), .room = 1};
    return text->buffer && input_decode(in);
}

void text_close(text_reader *text) { free(text->buffer); }

static bool fail_zero_byte(text_reader *text, const char *zero) {
    uint64_t line = text->at.line;
    for (const char *at = text_ahead(text).start; at < zero; at++) line += *at == '\n';
    report_at(text->in, "line", line,
              "holds a zero byte, so it is not UTF-8 text; for UTF-16, give --encoding UTF-16LE or "
              "UTF-16BE");
    text->in->failed = true;
    text->buffer[text->end] = '\0';
    return false;
}

bool text_more(text_reader *text) {
    const uint8_t *bytes = NULL;
    const size_t size = input_peek(text->in, 1, &bytes);
    if (!size) {
        if (text->end > text->at.next && text->buffer[text->end - 1] == DOS_END_OF_FILE)
            text->buffer[--text->end] = '\0';
        return false;
    }
    if (!text->is_pinned) {
        memmove(text->buffer, text->buffer + text->at.next, (text->end -= text->at.next) + 1);
        text->at.next = 0;
    }
    if (text->end + size >= text->room) {
        char *const grown = grow_or_report(text->buffer, &text->room, text->end + size + 1, 1);
        if ((text->in->failed = !grown)) return false;
        text->buffer = grown;
    }
    const char *const zero = memchr(memcpy(text->buffer + text->end, bytes, size), 0, size);
    if (zero) return fail_zero_byte(text, zero);
    uint8_t any = 0;
    for (size_t i = 0; i < size; i++) any |= bytes[i];
    text->is_beyond_ascii |= any >= 0x80;
    input_skip(text->in, size);
    text->buffer[text->end += size] = '\0';
    return true;
}

bool text_skip_marks(text_reader *text) {
    for (;;) {
        const field ahead = text_ahead(text);
        const bool is_partial = !ahead.size || (ahead.size < 3 && (uint8_t)*ahead.start == 0xef);
        if (is_partial && text_more(text)) continue;
        if (text->at.next == text->end) return false;
        const size_t size =
            *ahead.start == DOS_END_OF_FILE || (*ahead.start == '\n' && text->at.after_return) ? 1
            : has_prefix(ahead, "\xef\xbb\xbf")                                                ? 3
                                                                                               : 0;
        text->at.after_return = false;
        text->at.next += size;
        if (!size) return true;
    }
}

bool text_skip_line(text_reader *text) {
    int c = text_next(text);
    if (c == END_OF_TEXT) return false;
    while (c != '\n' && c != END_OF_TEXT) c = text_next(text);
    return true;
}

bool text_skip_lines(text_reader *text, uint64_t count) {
    for (uint64_t skipped = 0; skipped < count; skipped++)
        if (!text_skip_line(text))
            return !text->in->failed &&
                   fail("%s: has only %" PRIu64 " lines, but --skip is %" PRIu64, text->in->name,
                        skipped, count);
    return true;
}

const char *encoding_fault(field value) {
    return is_utf8((const uint8_t *)value.start, value.size)
               ? NULL
               : "is not UTF-8; give the file's --encoding, such as cp1252";
}

/* After the ASCII ones: no-break, narrow, thin, ideographic and zero-width. */
static const char *const spaces[] = {
    " ", "\t", "\f", "\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x89", "\xe3\x80\x80", "\xe2\x80\x8b"};

bool take_space(field *f) {
    for (size_t i = 0; i < COUNT_OF(spaces); i++)
        if (take_prefix(f, spaces[i])) return true;
    return false;
}

field trim(field f) {
    while (take_space(&f)) continue;
    for (size_t i = 0; i < COUNT_OF(spaces);) i = take_suffix(&f, spaces[i]) ? 0 : i + 1;
    return f;
}

bool is_one_of(field f, const char *const *words) {
    for (; *words; words++)
        if (f.size && (*f.start | 0x20) == (**words | 0x20) && f.size == strlen(*words) &&
            strncasecmp(f.start, *words, f.size) == 0)
            return true;
    return false;
}
