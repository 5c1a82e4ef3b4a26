#include "cli/input/patterns.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { TEXT_ROOM = PATTERN_ROOM + HYB_MAX_DOCUMENT_NAME + 1 };

bool flush_patterns(pattern_batch *b) {
    if (!b->answer(b)) return false;
    memset(b->empties, 0, (b->count + 1) * sizeof *b->empties);
    if (b->start) memmove(b->text, b->text + b->start, b->used - b->start);
    b->used -= b->start;
    b->count = b->start = 0;
    return fflush(stdout) == 0 || fail_errno("standard output", "write");
}

static bool add(pattern_batch *b, hyb_pattern pattern, hyb_pattern name) {
    b->names[b->count] = name;
    b->patterns[b->count++] = pattern;
    return b->count < PATTERNS_AT_ONCE || flush_patterns(b);
}

bool add_pattern(pattern_batch *b, const char *word) {
    const hyb_pattern pattern = {word, strlen(word)};
    return add(b, pattern, pattern);
}

static bool extend(pattern_batch *b, const void *bytes, size_t size) {
    if (size > PATTERN_ROOM + b->name_size - (b->used - b->start))
        return report_at(b->in, b->has_record ? "record" : "line", b->lines + 1,
                         "a pattern has at most 4 MiB"),
               false;
    if (size > TEXT_ROOM - b->used && !flush_patterns(b)) return false;
    memcpy(b->text + b->used, bytes, size);
    b->used += size;
    return true;
}

/* Takes what has been read, but for its last bytes. One with no name is its own. */
static bool end_pattern(pattern_batch *b, size_t dropped) {
    const hyb_pattern name = {b->text + b->start, b->name_size},
                      pattern = {b->text + b->start + name.size,
                                 b->used - b->start - name.size - dropped};
    b->start = b->used;
    b->name_size = 0;
    b->lines++;
    if (!pattern.size && !b->warned_of_empty && b->is_typed)
        warn("%s: an empty line is a pattern that occurs at every offset", b->in->name);
    else if (!pattern.size && !b->warned_of_empty)
        warn("%s: %s %" PRIu64 ": is empty, and so matches nothing", b->in->name,
             b->has_record ? "record" : "line", b->lines);
    b->warned_of_empty |= !pattern.size;
    if (pattern.size || b->is_typed) return add(b, pattern, name.size ? name : pattern);
    b->empties[b->count]++;
    return true;
}

/* ---- Lines ---- */

static bool is_sequence(const uint8_t *line, size_t size) {
    for (size_t i = 0; i < size; i++)
        if ((line[i] < 'A' || line[i] > 'Z') && (!line[i] || !strchr("acgtun", line[i])))
            return false;
    return size >= 4;
}

static void warn_of_utf16(const pattern_batch *b) {
    warn("%s: looks like UTF-16, but patterns are taken as bytes; convert it with iconv",
         b->in->name);
}

/* The next line may not have been typed yet, so this goes by those that have come. */
static void doubt_line(pattern_batch *b, const uint8_t *line, size_t size) {
    if (b->lines == 0 && size > 1) b->opener = line[0];
    if (b->lines == 0 && size >= 4 && (line[0] ? !line[1] && !line[3] : line[1] && !line[2]))
        warn_of_utf16(b);
    if (b->lines == 1 && (b->opener == '>' || b->opener == '@') &&
        (!b->is_typed || is_sequence(line, size)))
        warn("%s: looks like %s, but each line is a pattern, headers too%s", b->in->name,
             b->opener == '>' ? "FASTA" : "FASTQ",
             b->is_typed ? "; give --patterns -" : ", since it holds more than sequences");
    if (!b->warned_of_return && (b->warned_of_return = memchr(line, '\r', size)))
        warn("%s: a carriage return inside a line is part of its pattern", b->in->name);
    if (!b->is_typed && size && !b->warned_of_space &&
        (b->warned_of_space = isblank(line[0]) || isblank(line[size - 1])))
        warn("%s: line %" PRIu64 ": a space or tab at an end is part of the pattern", b->in->name,
             b->lines + 1);
}

static bool end_line(pattern_batch *b) {
    const bool has_return = b->used > b->start && b->text[b->used - 1] == '\r';
    doubt_line(b, b->text + b->start, b->used - b->start - has_return);
    return end_pattern(b, has_return);
}

/* A pattern is bytes, so only what an editor adds unasked is taken off. */
static void skip_mark(const pattern_batch *b) {
    const uint8_t *bytes = NULL;
    if (!input_peek(b->in, 1, &bytes) || bytes[0] < 0xef || input_peek(b->in, 3, &bytes) < 3)
        return;
    if (memcmp(bytes, "\xef\xbb\xbf", 3) == 0) input_skip(b->in, 3);
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0) warn_of_utf16(b);
}

static bool read_lines(pattern_batch *b) {
    const uint8_t *bytes = NULL;
    skip_mark(b);
    for (size_t size; (size = input_peek(b->in, 1, &bytes));) {
        const uint8_t *const end = memchr(bytes, '\n', size);
        if (end) size = (size_t)(end - bytes);
        if (!extend(b, bytes, size)) return false;
        input_skip(b->in, size + (end != NULL));
        if (end && !end_line(b)) return false;
    }
    return !b->in->failed && (b->used == b->start || end_line(b));
}

static bool read_all(pattern_batch *b, bool (*read)(pattern_batch *b)) {
    const bool answered =
        (b->text = allocate_or_report(TEXT_ROOM, 1)) && read(b) && flush_patterns(b);
    if (answered && !b->is_typed && !b->lines) warn("%s: holds no patterns", b->in->name);
    free(b->text);
    input_close(b->in);
    return answered;
}

static bool flush_before_waiting(void *batch) { return flush_patterns(batch); }

bool read_typed_patterns(pattern_batch *b) {
    if (!(b->in = input_open("-"))) return false;
    b->is_typed = true;
    b->in->before_waiting = flush_before_waiting;
    b->in->context = b;
    const char *const compression = input_compression(b->in);
    if (compression)
        warn("%s: looks compressed with %s, but its bytes are taken as patterns; give --patterns -",
             b->in->name, compression);
    return read_all(b, read_lines);
}

/* ---- Records ---- */

static bool take_piece(void *batch, const char *name, const uint8_t *bytes, size_t size) {
    pattern_batch *const b = batch;
    if (name && b->has_record && !end_pattern(b, 0)) return false;
    b->has_record = true;
    if (name && !extend(b, name, b->name_size = strlen(name))) return false;
    return extend(b, bytes, size);
}

static bool read_any_format(pattern_batch *b) {
    const char *const format = sequence_format_of(b->in);
    if (!format) return read_lines(b);
    return (strcmp(format, "FASTA") == 0 ? read_fasta(b->in, take_piece, b, &(bool){false})
                                         : read_fastq(b->in, take_piece, b)) &&
           (!b->has_record || end_pattern(b, 0));
}

bool read_patterns(pattern_batch *b, const char *path) {
    return (b->in = input_open_text(path)) && read_all(b, read_any_format);
}
