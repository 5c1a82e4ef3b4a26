/* Decoded text in a buffer, with a count of its lines. A line ends in LF, CRLF or CR. */
#ifndef HYB_CLI_INPUT_TEXT_H
#define HYB_CLI_INPUT_TEXT_H

#include "cli/input/input.h"
#include "util/field.h"

enum { END_OF_TEXT = -1, DOS_END_OF_FILE = 0x1a, MOST_LOOK_AHEAD = 1 << 26, MOST_TITLE_LINES = 20 };

typedef struct {
    size_t next;       /* in the buffer */
    uint64_t line;     /* of the next character, from 1 */
    bool after_return; /* a line feed may follow, and then belongs to the line before */
} text_place;

typedef struct {
    input *in;
    text_place at;
    bool is_pinned; /* nothing is dropped from the buffer, so the reader can go back to a place */
    bool is_beyond_ascii; /* somewhere in what has been read */
    char *buffer;         /* a zero follows the text, which has none itself */
    size_t end, room;
} text_reader;

/* Close the reader even if this fails. */
bool text_open(text_reader *text, input *in);
void text_close(text_reader *text);

/* Appends more of the input to the buffer, which may move. False at the end, or on a failure. */
bool text_more(text_reader *text);

/* Passes over what editors and `cat` leave between lines: byte-order marks, Ctrl-Z, and the second
 * half of a CRLF. False if no text follows. */
bool text_skip_marks(text_reader *text);

/* The next character, with "\n" for any line end. */
static inline int text_next(text_reader *text) {
    int c = (uint8_t)text->buffer[text->at.next];
    if (c < ' ' || c == 0xef || text->at.after_return) {
        if (!text_skip_marks(text)) return END_OF_TEXT;
        c = (uint8_t)text->buffer[text->at.next];
        if ((text->at.after_return = c == '\r')) c = '\n';
        text->at.line += c == '\n';
    }
    text->at.next++;
    return c;
}

static inline field text_ahead(const text_reader *text) {
    return (field){text->buffer + text->at.next, text->end - text->at.next};
}

/* False if the text has already ended. */
bool text_skip_line(text_reader *text);

/* For --skip. Fails if there are not that many. */
bool text_skip_lines(text_reader *text, uint64_t count);

/* Reports "NAME: line N: CAUSE", unless the input itself has failed. */
#define fail_at_line(text, ...) (report_at((text)->in, "line", __VA_ARGS__), false)

/* Why a value cannot be text, as a phrase to follow the quoted value; or NULL. */
const char *encoding_fault(field value);

static inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
static inline bool is_digit(int c) { return c >= '0' && c <= '9'; }
static inline bool is_letter(int c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; }

static inline field after(field f, size_t size) { return (field){f.start + size, f.size - size}; }

static inline bool take_prefix(field *f, const char *prefix) {
    const size_t size = strlen(prefix);
    if (f->size < size || memcmp(f->start, prefix, size) != 0) return false;
    *f = after(*f, size);
    return true;
}

static inline bool take_suffix(field *f, const char *suffix) {
    const size_t size = strlen(suffix);
    if (f->size < size || memcmp(f->start + f->size - size, suffix, size) != 0) return false;
    f->size -= size;
    return true;
}

static inline bool has_prefix(field f, const char *prefix) { return take_prefix(&f, prefix); }

/* Takes a tab, or a space of any width. */
bool take_space(field *f);

/* Drops those from both ends. */
field trim(field f);

/* Whether a field is one of some words, in any case. The list ends in NULL. */
bool is_one_of(field f, const char *const *words);
#define IS_ONE_OF(f, ...) is_one_of(f, (const char *const[]){__VA_ARGS__, NULL})

#endif
