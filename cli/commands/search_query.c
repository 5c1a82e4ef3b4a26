/* search count, extract and list. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/input/input.h"
#include "cli/input/number.h"

enum { PATTERNS_AT_ONCE = 4096, PATTERN_ROOM = 1 << 22, PIECE_BYTES = 1 << 16 };

/* ---- count ---- */

typedef struct {
    const hyb_index *index;
    size_t count, start, used; /* [start, used) of the text is the line that is being read */
    uint64_t lines;
    uint8_t opener; /* the first line's first byte */
    bool warned;
    hyb_pattern patterns[PATTERNS_AT_ONCE];
    uint64_t counts[PATTERNS_AT_ONCE];
    uint8_t text[PATTERN_ROOM];
} counting;

/* Whoever drives the command through a pipe gets the answers before it waits. */
static bool answer_waiting(void *context) {
    counting *const c = context;
    if (!succeeds(hyb_search_count(c->index, c->patterns, c->count, c->counts, &library_error)))
        return false;
    for (size_t i = 0; i < c->count; i++) printf("%" PRIu64 "\n", c->counts[i]);
    memmove(c->text, c->text + c->start, c->used - c->start);
    c->used -= c->start;
    c->count = c->start = 0;
    return fflush(stdout) == 0 || fail_errno("standard output", "write");
}

static bool add_pattern(counting *c, const void *bytes, size_t size) {
    c->patterns[c->count++] = (hyb_pattern){bytes, size};
    return c->count < PATTERNS_AT_ONCE || answer_waiting(c);
}

static bool is_sequence(const uint8_t *line, size_t size) {
    for (size_t i = 0; i < size; i++)
        if ((line[i] < 'A' || line[i] > 'Z') && (!line[i] || !strchr("acgtun", line[i])))
            return false;
    return size >= 4;
}

/* The next line may not have been typed yet, so this goes by those that have come. */
static void doubt_format(counting *c, const uint8_t *line, size_t size) {
    if (c->lines == 0 && size > 1) c->opener = line[0];
    if (c->lines == 0 && size >= 4 && (line[0] ? !line[1] && !line[3] : line[1] && !line[2]))
        warn("standard input: looks like UTF-16, but patterns are taken as bytes; convert it with "
             "iconv");
    if (c->lines == 1 && (c->opener == '>' || c->opener == '@') && is_sequence(line, size))
        warn("standard input: looks like %s, but each line is a pattern, headers too",
             c->opener == '>' ? "FASTA" : "FASTQ");
    c->lines++;
}

static bool end_line(counting *c) {
    const uint8_t *const pattern = c->text + c->start;
    const size_t size = c->used - c->start - (c->used > c->start && c->text[c->used - 1] == '\r');
    c->start = c->used;
    doubt_format(c, pattern, size);
    if (!c->warned && (!size || memchr(pattern, '\r', size))) {
        warn("standard input: %s", size ? "a carriage return inside a line is part of its pattern"
                                        : "an empty line is a pattern that occurs at every offset");
        c->warned = true;
    }
    return add_pattern(c, pattern, size);
}

/* A pattern is bytes, so only what an editor adds unasked is taken off. */
static void skip_mark(input *in) {
    const uint8_t *bytes = NULL;
    if (!input_peek(in, 1, &bytes) || bytes[0] < 0xef || input_peek(in, 3, &bytes) < 3) return;
    if (memcmp(bytes, "\xef\xbb\xbf", 3) == 0) input_skip(in, 3);
    if (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0)
        warn("%s: looks like UTF-16, but patterns are taken as bytes; convert it with iconv",
             in->name);
}

static bool take_lines(counting *c, input *in) {
    const uint8_t *bytes = NULL;
    in->before_waiting = answer_waiting;
    in->context = c;
    const char *const compression = input_compression(in);
    if (compression)
        warn("%s: looks compressed with %s, but its bytes are taken as patterns; decompress it "
             "first",
             in->name, compression);
    skip_mark(in);
    for (uint64_t line = 1, size; (size = input_peek(in, 1, &bytes));) {
        const uint8_t *const end = memchr(bytes, '\n', (size_t)size);
        if (end) size = (size_t)(end - bytes);
        if (size > PATTERN_ROOM - c->used && !answer_waiting(c)) return false;
        if (size > PATTERN_ROOM - c->used)
            return report_at(in, "line", line, "a pattern has at most 4 MiB"), false;
        memcpy(c->text + c->used, bytes, (size_t)size);
        c->used += (size_t)size;
        input_skip(in, (size_t)size + (end != NULL));
        line += end != NULL;
        if (end && !end_line(c)) return false;
    }
    return !in->failed && (c->used == c->start || end_line(c));
}

static bool count(const arguments *given, const hyb_index *index) {
    counting *const c = allocate_or_report(1, sizeof *c);
    input *const in = c && given->operand_count == 1 ? input_open("-") : NULL;
    if (c) c->index = index;
    bool counted = given->operand_count == 1 ? in && take_lines(c, in) : c != NULL;
    for (size_t i = 1; counted && i < given->operand_count; i++)
        counted = add_pattern(c, given->operands[i], strlen(given->operands[i]));
    counted = counted && answer_waiting(c);
    input_close(in);
    free(c);
    return counted;
}

/* ---- extract ---- */

static bool take_number(const char *word, uint64_t *number) {
    const char *const fault = parse_number(text_field(word), 0, number);
    return !fault || fail_usage("\"%s\" %s", word, fault);
}

static bool choose_document(const arguments *given, const hyb_index *index, uint64_t *number) {
    const char *const name = given->operands[1];
    if (given->values[OPTION_NUMBER]) return take_number(name, number);
    if (!succeeds(hyb_search_lookup(index, name, number, &library_error))) return false;
    uint64_t other = *number + 1;
    const hyb_status status = hyb_search_lookup(index, name, &other, &library_error);
    return status == HYB_ERROR_NOT_FOUND ||
           (succeeds(status) && fail("%s: documents %" PRIu64 " and %" PRIu64
                                     " are both named \"%s\"; choose one with --number",
                                     given->operands[0], *number, other, name));
}

static bool extract(const arguments *given, const hyb_index *index) {
    uint64_t number = 0, start = 0;
    hyb_document document;
    if (given->operand_count == 3) return fail_usage("give both START and END, or neither");
    if (!choose_document(given, index, &number) ||
        !succeeds(hyb_search_document(index, number, &document, &library_error)))
        return false;
    uint64_t end = document.size;
    if (given->operand_count == 4 &&
        !(take_number(given->operands[2], &start) && take_number(given->operands[3], &end)))
        return false;
    if (start > end || end > document.size)
        return fail("%s: [%" PRIu64 ", %" PRIu64 ") is not a range of the %" PRIu64
                    " bytes of \"%s\"",
                    given->operands[0], start, end, document.size, document.name);
    const bool terminal = isatty(STDOUT_FILENO);
    for (size_t size; start < end; start += size) {
        char piece[PIECE_BYTES];
        size = (size_t)smaller(end - start, sizeof piece);
        if (!succeeds(
                hyb_search_extract(index, number, start, start + size, piece, &library_error)))
            return false;
        /* A character that the piece cuts in two is left for the next. */
        for (size_t back = 1; terminal && start + size < end && back <= 3; back++)
            if ((uint8_t)piece[sizeof piece - back] >= 0xc0) size = sizeof piece - back;
        if (terminal)
            print_escaped_bytes(stdout, piece, size, "\t\n");
        else
            fwrite(piece, 1, size, stdout);
        if (ferror(stdout)) return fail_errno("standard output", "write");
    }
    return true;
}

/* ---- list ---- */

static bool list(const arguments *given, const hyb_index *index) {
    const bool json = given->values[OPTION_JSON] != NULL;
    if (json) putchar('[');
    for (uint64_t i = 0; i < hyb_describe(index)->documents; i++) {
        hyb_document document;
        if (!succeeds(hyb_search_document(index, i, &document, &library_error))) return false;
        if (json) {
            printf("%s\n{\"name\": ", i ? "," : "");
            print_json_string(document.name);
            printf(", \"document\": %" PRIu64 ", \"size\": %" PRIu64 "}", i, document.size);
        } else {
            print_escaped(stdout, document.name);
            if (given->values[OPTION_LONG]) printf("\t%" PRIu64 "\t%" PRIu64, i, document.size);
            putchar('\n');
        }
        if (ferror(stdout)) return fail_errno("standard output", "write");
    }
    if (json) puts("]");
    return true;
}

static bool on_index(const arguments *given,
                     bool (*work)(const arguments *given, const hyb_index *index)) {
    hyb_index *index = NULL;
    const bool done = open_of_kind(given, KIND(SEARCH), &index) && work(given, index);
    hyb_close(index);
    return done;
}

static bool run_count(const arguments *given) { return on_index(given, count); }
static bool run_extract(const arguments *given) { return on_index(given, extract); }
static bool run_list(const arguments *given) { return on_index(given, list); }

const command search_count_command = {
    .name = "search count",
    .usage = "INDEX [PATTERN...]",
    .summary = "Print how often each string occurs",
    .details = "Overlapping matches count. With no PATTERN, each line of standard input is one.",
    .options = READING_OPTIONS,
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = run_count,
};

const command search_extract_command = {
    .name = "search extract",
    .usage = "INDEX NAME [START END]",
    .summary = "Print a document, or its bytes from START up to END",
    .options = WITH(NUMBER) | READING_OPTIONS,
    .least_operands = 2,
    .most_operands = 4,
    .run = run_extract,
};

const command search_list_command = {
    .name = "search list",
    .usage = "INDEX",
    .summary = "Print the names of the documents, in order",
    .details = "--long adds each one's number and size.",
    .options = WITH(LONG) | WITH(JSON) | READING_OPTIONS,
    .least_operands = 1,
    .most_operands = 1,
    .run = run_list,
};
