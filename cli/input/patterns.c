#include "cli/input/patterns.h"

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

/* Sequences are often written in groups, such as codons. Returns the size that is left. */
static size_t drop_spaces_of_sequence(const pattern_batch *b, char *text, size_t size) {
    if (!b->of_sequences || b->as_bytes) return size;
    size_t kept = 0;
    for (field rest = {text, size}; rest.size;) {
        if (!is_letter(*rest.start) && take_space(&rest)) continue;
        text[kept++] = *rest.start++;
        rest.size--;
    }
    return kept;
}

bool add_pattern(pattern_batch *b, char *word) {
    /* A word of spaces alone is kept, because the empty pattern would match everywhere. */
    const size_t size = strlen(word), kept = drop_spaces_of_sequence(b, word, size);
    const hyb_pattern pattern = {word, kept ? kept : size};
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

/* A pattern with no name is its own name. */
static bool end_pattern(pattern_batch *b) {
    const hyb_pattern name = {b->text + b->start, b->name_size};
    char *const text = (char *)b->text + b->start + name.size;
    field pattern = {text, drop_spaces_of_sequence(b, text, b->used - b->start - name.size)};
    take_suffix(&pattern, "\r");
    b->start = b->used;
    b->name_size = 0;
    b->lines++;
    b->empties[b->count] += !pattern.size;
    const hyb_pattern bytes = {pattern.start, pattern.size};
    return !pattern.size || add(b, bytes, name.size ? name : bytes);
}

static bool read_bytes(pattern_batch *b) {
    const uint8_t *bytes = NULL;
    for (size_t size; (size = input_peek(b->in, 1, &bytes));) {
        const uint8_t *const end = memchr(bytes, '\n', size);
        if (end) size = (size_t)(end - bytes);
        if (!extend(b, bytes, size)) return false;
        input_skip(b->in, size + (end != NULL));
        if (end && !end_pattern(b)) return false;
    }
    return !b->in->failed && (b->used == b->start || end_pattern(b));
}

/* What follows the comments and blank lines that have arrived. It waits for no more, since a
 * program may await the answer to a pattern such as #include. */
static field first_record(const text_reader *text) {
    const char *at = text_ahead(text).start;
    while (at += strspn(at, " \t\r\n"), *at == '#' || *at == ';') at += strcspn(at, "\r\n");
    return text_field(at);
}

static bool read_lines(pattern_batch *b, text_reader *text) {
    bool only_comments = true;
    while (b->used == b->start ? text_skip_marks(text) : text_ahead(text).size || text_more(text)) {
        const char *const start = text_ahead(text).start;
        if (b->used == b->start && only_comments && strchr(">@", *start))
            return fail_at_line(
                text, text->at.line,
                "may start FASTA or FASTQ, below comments; remove those, or give --bytes");
        only_comments &= b->used != b->start || strchr("#;\r\n", *start);
        const size_t size = strcspn(start, "\r\n");
        if (!extend(b, start, size)) return false;
        text->at.next += size;
        if (start[size] && text_next(text) && !end_pattern(b)) return false;
    }
    b->used -= b->used > b->start && b->text[b->used - 1] == DOS_END_OF_FILE;
    return !b->in->failed && (b->used == b->start || end_pattern(b));
}

static bool take_piece(void *batch, const char *name, const uint8_t *bytes, size_t size) {
    pattern_batch *const b = batch;
    if (name && b->has_record && !end_pattern(b)) return false;
    b->has_record = b->of_sequences = true;
    if (name && !extend(b, name, b->name_size = strlen(name))) return false;
    return extend(b, bytes, size);
}

static bool read_text(pattern_batch *b, text_reader *text) {
    text_skip_marks(text);
    const field first = first_record(text);
    if (!first.size || !strchr(">@", *first.start)) return read_lines(b, text);
    const bool is_named =
        !strchr("=<>", first.start[1]) || !first.start[1]; /* >= and >> are no names. */
    if (is_named &&
        (*first.start == '>' ? read_fasta_records : read_fastq_records)(text, take_piece, b))
        return end_pattern(b);
    return fail("%s: starts like %s; if each line is a pattern, give --bytes", b->in->name,
                *first.start == '>' ? "FASTA" : "FASTQ");
}

static bool flush_before_waiting(void *batch) { return flush_patterns(batch); }

bool read_patterns(pattern_batch *b, const char *path) {
    text_reader text = {0};
    if (!(b->in = input_open(path))) return false;
    b->in->before_waiting = flush_before_waiting;
    b->in->context = b;
    const bool answered =
        (b->text = allocate_or_report(TEXT_ROOM, 1)) &&
        (b->as_bytes ? read_bytes(b)
                     : input_decompress(b->in) && text_open(&text, b->in) && read_text(b, &text)) &&
        flush_patterns(b);
    text_close(&text);
    free(b->text);
    input_close(b->in);
    return answered;
}
