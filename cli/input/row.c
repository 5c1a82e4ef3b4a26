#include "cli/input/row.h"

#include <assert.h>
#include <stdlib.h>

#include "cli/input/number.h"
#include "util/grow.h"

enum { ORDINARY, PADDING, DELIMITER, LINE_END };
enum { STREAMED_BYTES = 1 << 16 };

#define EACH_BYTE (UINT64_MAX / UINT8_MAX)

#define UNCLOSED "a quote is never closed; if quotes are ordinary characters here, give --no-quotes"

dialect dialect_of(const char *delimiters, char quote, bool has_lines) {
    dialect d = {quote, strchr(delimiters, ' ') != NULL,
                 .classes = {[' '] = PADDING, ['\t'] = PADDING}};
    if (has_lines) d.classes['\n'] = d.classes['\r'] = LINE_END;
    if (d.merges) d.classes['\t'] = DELIMITER;
    if (!d.merges && has_lines && strlen(delimiters) == 1)
        d.sought = EACH_BYTE * (uint8_t)*delimiters;
    for (; *delimiters; delimiters++) d.classes[(uint8_t)*delimiters] = DELIMITER;
    return d;
}

void row_free(row *r) {
    free(r->cells);
    free(r->unescaped);
}

static bool make_room(row *r) {
    field *const grown = grown_to(r->cells, &r->room, r->room + 1, sizeof *grown);
    if (grown) r->cells = grown;
    return grown;
}

/* Reads from just after an opening quote to just after the closing one. A cell with doubled quotes
 * is copied, so that the text stays as it is and can be split again. */
static const char *take_quoted(const dialect *d, const char *at, const char *end, row *r,
                               field *cell) {
    const char *const start = at;
    bool is_escaped = false;
    for (r->has_quotes = true; at < end; at++) {
        r->breaks += *at == '\r' || (*at == '\n' && at[-1] != '\r');
        if (*at != d->quote) continue;
        if (at + 1 == end || at[1] != d->quote) break;
        is_escaped = true;
        at++;
    }
    *cell = (field){start, (size_t)(at - start)};
    if (at == end) r->fault = UNCLOSED;
    if (at == end || !is_escaped) return at + (at < end);
    if (!r->unescaped && !(r->unescaped = malloc(MOST_ROW_BYTES)))
        return r->fault = "out of memory", end;
    char *const copy = r->unescaped + (start - r->text.start);
    *cell = (field){copy, 0};
    for (const char *from = start; from < at; from += 1 + (*from == d->quote))
        copy[cell->size++] = *from;
    return at + 1;
}

/* Skips eight bytes at a time, to the first that is the delimiter or a control character.
 * Subtracting from each byte borrows into the top bit of one that is smaller. */
static const char *skip_ordinary(const dialect *d, const char *at, const char *end) {
    for (uint64_t word; __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && d->sought && end - at >= 8;
         at += 8) {
        memcpy(&word, at, sizeof word);
        const uint64_t other = word ^ d->sought;
        const uint64_t found =
            (((other - EACH_BYTE) & ~other) | ((word - EACH_BYTE * ' ') & ~word)) & EACH_BYTE << 7;
        if (found) return at + __builtin_ctzll(found) / 8;
    }
    return at;
}

static bool may_be_space(char c) { return (uint8_t)(c - '!') > '~' - '!'; }

void split_row(const dialect *d, field text, row *r) {
    assert(text.size <= MOST_ROW_BYTES + 1);
    const uint8_t *const classes = d->classes;
    const uint8_t skipped = d->merges ? DELIMITER : PADDING;
    const char *at = text.start, *const end = at + text.size;
    size_t count = 0, width = 0;
    uint64_t filled = 0;
    r->text = text;
    r->breaks = r->has_quotes = 0;
    r->fault = NULL;
    for (;; at++) {
        while (at < end && classes[(uint8_t)*at] == skipped) at++;
        if (d->has_comments && count && has_prefix((field){at, (size_t)(end - at)}, "# "))
            while (at < end && classes[(uint8_t)*at] != LINE_END) at++;
        if (d->merges && (at == end || classes[(uint8_t)*at] == LINE_END)) break;
        field cell = {r->last_cell = at, 0};
        if (at < end && *at == d->quote) {
            at = take_quoted(d, at + 1, end, r, &cell);
            while (at < end && classes[(uint8_t)*at] == PADDING) at++;
            if (at < end && classes[(uint8_t)*at] == ORDINARY)
                r->fault = "a cell continues after its closing quote. Inside a quoted cell, write "
                           "a quote as \"\". If this file does not use quoting, give --no-quotes";
            while (r->fault && at < end && classes[(uint8_t)*at] != LINE_END) at++;
        } else {
            for (at = skip_ordinary(d, at, end); at < end && classes[(uint8_t)*at] < DELIMITER;)
                at++;
            cell.size = (size_t)(at - cell.start);
            if (cell.size && (may_be_space(*cell.start) || may_be_space(at[-1]))) cell = trim(cell);
        }
        if (count == r->room && !make_room(r)) {
            r->fault = "out of memory";
            break;
        }
        filled |= (uint64_t)(cell.size && count < 64) << count % 64;
        r->cells[count++] = cell;
        if (cell.size) width = count;
        if (at == end || classes[(uint8_t)*at] == LINE_END) break;
    }
    r->count = count;
    r->width = width;
    r->filled = filled;
    r->text.size = (size_t)(at - text.start);
}

bool starts_comment(field line) {
    if (!line.size || is_letter(*line.start) || is_digit(*line.start)) return false;
    while (line.size && is_blank(*line.start)) line = after(line, 1);
    return line.size && *line.start == '#' ? !is_spreadsheet_error(line)
                                           : has_prefix(line, "//") || has_prefix(line, "```");
}

bool starts_prose(field line) {
    if (!starts_comment(line)) return false;
    while (is_blank(*line.start)) line = after(line, 1);
    const char mark = *line.start;
    while (line.size && *line.start == mark) line = after(line, 1);
    return !line.size || mark == '`' || strchr(" \r\n", *line.start);
}

/* Splits what is in the buffer. */
static field split_ahead(const text_reader *text, const dialect *d, row *r) {
    const field ahead = {text_ahead(text).start,
                         (size_t)smaller(text_ahead(text).size, MOST_ROW_BYTES + 1)};
    field part = ahead;
    if (d->has_prose && *ahead.start < '0' && starts_prose(ahead))
        part.size = (size_t)smaller(strcspn(ahead.start, "\r\n"), ahead.size);
    split_row(d, part, r);
    return ahead;
}

bool read_row(text_reader *text, const dialect *d, row *r) {
    if ((text->at.after_return || text_ahead(text).start[0] < ' ' ||
         (uint8_t)text_ahead(text).start[0] == 0xef) &&
        !text_skip_marks(text))
        return false;
    r->continues = false;
    for (field ahead; ahead = split_ahead(text, d, r), r->text.size == ahead.size;) {
        if ((r->continues = d->streams && ahead.size > STREAMED_BYTES && r->count > 1)) {
            r->text.size = (size_t)(r->last_cell - ahead.start);
            r->count--;
            r->fault = NULL;
            break;
        }
        if (ahead.size > MOST_ROW_BYTES) {
            r->fault = r->fault ? "a row has at most 1 MiB: a cell is too long, or " UNCLOSED
                                : "a row has at most 1 MiB";
            break;
        }
        if (text_more(text)) continue;
        if (text->in->failed) return false;
        split_ahead(text, d, r);
        break;
    }
    r->place = text->at;
    if (r->fault) { /* It may be a title, and then the next line starts afresh. */
        r->text.size = (size_t)smaller(strcspn(r->text.start, "\r\n"), r->text.size);
        r->breaks = 0;
    }
    text->at.next += r->text.size;
    text->at.line += r->breaks;
    const char ending = text->buffer[text->at.next];
    if (r->continues || (ending != '\n' && ending != '\r')) return true;
    text->at.after_return = ending == '\r';
    text->at.next++;
    text->at.line++;
    return true;
}
