/* search count, documents and spans. */
#include <stdlib.h>
#include <string.h>

#include "cli/commands/search.h"
#include "cli/indexes.h"
#include "cli/writing.h"

bool searching_start(searching *s, const arguments *given) {
    uint64_t mismatches = 0;
    s->given = given;
    const bool started = option_number(given, OPTION_MISMATCHES, 0, UINT8_MAX, &mismatches) &&
                         open_of_kind(given, KIND(SEARCH), &s->index);
    s->matching =
        (hyb_matching){sizeof s->matching,
                       (given->values[OPTION_IGNORE_CASE] ? HYB_MATCH_IGNORE_CASE : 0) |
                           (given->values[OPTION_IUPAC] ? HYB_MATCH_IUPAC : 0) |
                           (given->values[OPTION_BOTH_STRANDS] ? HYB_MATCH_BOTH_STRANDS : 0),
                       .mismatches = (uint32_t)mismatches};
    return started;
}

/* Sequences have no case, so those from FASTA or FASTQ match a text in either. */
static bool answer_batch(const pattern_batch *batch) {
    searching *const s = batch->context;
    if (batch->of_sequences && !hyb_describe(s->index)->upper_case)
        s->matching.flags |= HYB_MATCH_IGNORE_CASE;
    return s->answer(s, batch);
}

bool searching_run(searching *s, bool typed) {
    const arguments *const given = s->given;
    const char *const path = given->values[OPTION_PATTERNS];
    if (!typed && (given->operand_count > 1) == (path != NULL))
        return fail_usage(
            "too few arguments, or too many: give either a PATTERN or --patterns FILE");
    pattern_batch *const batch = allocate_or_report(1, sizeof *batch);
    if (!batch) return false;
    batch->answer = answer_batch;
    batch->context = s;
    batch->as_bytes = given->values[OPTION_BYTES];
    batch->of_sequences = hyb_describe(s->index)->upper_case;
    bool answered = true;
    for (size_t i = 1; answered && i < given->operand_count; i++)
        answered = add_pattern(batch, given->operands[i]);
    answered =
        answered && (path || given->operand_count == 1 ? read_patterns(batch, path ? path : "-")
                                                       : flush_patterns(batch));
    free(batch);
    return answered;
}

/* ---- count ---- */

static bool print_counts(searching *s, const pattern_batch *batch) {
    if (!succeeds(hyb_search_match(s->index, batch->patterns, batch->count, &s->matching, s->counts,
                                   NULL, NULL, &library_error)))
        return false;
    for (size_t i = 0; i <= batch->count; i++) {
        for (uint64_t empty = 0; empty < batch->empties[i]; empty++) puts("0");
        if (i < batch->count) printf("%" PRIu64 "\n", s->counts[i]);
    }
    return true;
}

static bool count(const arguments *given) {
    searching s = {.answer = print_counts};
    const bool counted = searching_start(&s, given) && searching_run(&s, true);
    hyb_close(s.index);
    return counted;
}

/* ---- documents ---- */

typedef struct {
    searching searching;
    computed holders; /* so far */
} holding;

static bool add_holders(searching *s, const pattern_batch *batch) {
    computed *const all = &((holding *)s)->holders, some = {0}, both = {0};
    hyb_writer *writer = NULL;
    bool added = compute_start(&some, &writer) &&
                 compute_end(&some, writer,
                             hyb_writer_append_holders(writer, s->index, batch->patterns,
                                                       batch->count, &s->matching, &library_error));
    const hyb_index *const pair[] = {some.index, all->index};
    added = added && compute_start(&both, &writer) &&
            compute_end(&both, writer,
                        hyb_writer_append_combined(writer, HYB_OR, pair, all->index ? 2 : 1,
                                                   &library_error));
    computed_free(&some);
    computed_free(all);
    *all = both;
    return added;
}

static bool print_holders(const holding *h) {
    const hyb_index *const holders = h->holders.index;
    for (uint64_t i = 0; i < hyb_ones(holders); i++) {
        hyb_document document;
        if (!succeeds(hyb_search_document(h->searching.index, hyb_select1(holders, i), &document,
                                          &library_error)))
            return false;
        print_escaped(stdout, document.name);
        if (putchar('\n') == EOF) return fail_errno("standard output", "write");
    }
    return true;
}

static bool write_holders(const arguments *given, const hyb_index *holders) {
    hyb_writer *writer = NULL;
    return create_writer(given, &writer) &&
           end_writer(writer, succeeds(hyb_writer_append_combined(writer, HYB_OR, &holders, 1,
                                                                  &library_error)));
}

static bool documents(const arguments *given) {
    holding h = {.searching.answer = add_holders};
    const char *const path = given->values[OPTION_PATTERNS];
    const bool done =
        output_differs(given, given->values[OPTION_CATALOG] ? given->values[OPTION_CATALOG]
                                                            : given->operands[0]) &&
        (!path || output_differs(given, path)) && searching_start(&h.searching, given) &&
        searching_run(&h.searching, false) &&
        (given->values[OPTION_OUTPUT] ? write_holders(given, h.holders.index) : print_holders(&h));
    computed_free(&h.holders);
    hyb_close(h.searching.index);
    return done;
}

/* ---- spans ---- */

static bool print_span(const hyb_search_span *span, void *unused) {
    (void)unused;
    return printf("%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\n", span->start, span->end, span->count) >
           0;
}

static bool read_whole(const char *path, bool as_bytes, uint8_t **text, size_t *size) {
    input *const in = input_open(path);
    bool read = in && (as_bytes || prepare_document(in, "extract one sequence", "--bytes"));
    const uint8_t *bytes = NULL;
    for (size_t room = 0, more; read && (more = input_peek(in, 1, &bytes)); input_skip(in, more)) {
        uint8_t *const grown = grow_or_report(*text, &room, *size + more, 1);
        if (!(read = grown != NULL)) break;
        memcpy((*text = grown) + *size, bytes, more);
        *size += more;
    }
    read = read && !in->failed;
    input_close(in);
    return read;
}

static bool spans(const arguments *given) {
    hyb_index *index = NULL;
    uint8_t *text = NULL;
    size_t size = 0;
    uint64_t at_least = 0;
    const bool done = (given->values[OPTION_AT_LEAST] || fail_usage("missing --at-least")) &&
                      option_number(given, OPTION_AT_LEAST, 1, HYB_MAX_LENGTH, &at_least) &&
                      open_of_kind(given, KIND(SEARCH), &index) &&
                      read_whole(given->operands[1], given->values[OPTION_BYTES], &text, &size) &&
                      succeeds(hyb_search_spans(index, (hyb_pattern){text, size}, at_least,
                                                print_span, NULL, &library_error));
    free(text);
    hyb_close(index);
    return done;
}

const command search_count_command = {
    .name = "search count",
    .usage = "INDEX [PATTERN...] [--patterns FILE]",
    .summary = "Print how often each string occurs",
    .details = "Overlapping matches are counted. With no PATTERN, patterns are read from standard\n"
               "input.",
    .options = READING_OPTIONS | DECODING_OPTIONS,
    .search_options = MATCHING_OPTIONS,
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = count,
};

const command search_documents_command = {
    .name = "search documents",
    .usage = "INDEX PATTERN|--patterns FILE [-o INDEX]",
    .summary = "Print the names of the documents that contain a match",
    .details = "With -o, it writes a bitvector with one bit for each document instead.",
    .options = WITH(OUTPUT) | READING_OPTIONS | DECODING_OPTIONS,
    .search_options = MATCHING_OPTIONS,
    .least_operands = 1,
    .most_operands = 2,
    .run = documents,
};

const command search_spans_command = {
    .name = "search spans",
    .usage = "INDEX FILE --at-least N",
    .summary = "Print which parts of a file occur in the documents",
    .details =
        "Each line has the start and end of a match of at least N bytes that cannot be extended\n"
        "at either end, and the number of times that it occurs.",
    .options = READING_OPTIONS | DECODING_OPTIONS,
    .search_options = SEARCH_WITH(AT_LEAST),
    .least_operands = 2,
    .most_operands = 2,
    .run = spans,
};
