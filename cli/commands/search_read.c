/* search extract and list. */
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/indexes.h"
#include "cli/input/number.h"

enum { PIECE_BYTES = 1 << 16 };

/* ---- extract ---- */

static bool take_number(const char *word, uint64_t *number) {
    const char *const fault = parse_whole(text_field(word), 0, number);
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

static bool run_extract(const arguments *given) { return on_index(given, extract); }
static bool run_list(const arguments *given) { return on_index(given, list); }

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
    .details = "--long adds each document's number and size.",
    .options = WITH(LONG) | WITH(JSON) | READING_OPTIONS,
    .least_operands = 1,
    .most_operands = 1,
    .run = run_list,
};
