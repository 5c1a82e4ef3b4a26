/* text plcp, get, rank, select and count. */
#include <string.h>

#include "cli/answers.h"
#include "cli/commands/commands.h"

#define TREES (KIND(WAVELET) | KIND(BWT))

static void answer_plcp(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    hyb_text_plcp_many(q->index, in, count, out);
}

static void answer_get(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    int16_t symbols[QUERY_BATCH];
    hyb_text_get_many(q->index, in, count, symbols);
    for (size_t i = 0; i < count; i++) out[i] = symbols[i] < 0 ? HYB_NONE : (uint64_t)symbols[i];
}

static void answer_rank(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    uint8_t bytes[QUERY_BATCH];
    hyb_text_rank_many(q->index, memset(bytes, q->byte, count), in, count, out);
}

static void answer_select(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    uint8_t bytes[QUERY_BATCH];
    hyb_text_select_many(q->index, memset(bytes, q->byte, count), in, count, out);
}

static bool ask(const arguments *given, question asked) {
    uint64_t byte = 0;
    if (!option_number(given, OPTION_BYTE, 0, UINT8_MAX, &byte)) return false;
    asked.byte = (uint8_t)byte;
    return answer_queries(given, asked);
}

static bool run_plcp(const arguments *given) {
    return ask(given, (question){.answer = answer_plcp, .kinds = KIND(PLCP)});
}
static bool run_get(const arguments *given) {
    return ask(given, (question){.answer = answer_get, .kinds = TREES, .has_sentinel = true});
}
static bool run_rank(const arguments *given) {
    return ask(given, (question){.answer = answer_rank, .kinds = TREES});
}
static bool run_select(const arguments *given) {
    return ask(given, (question){.answer = answer_select, .kinds = TREES});
}

/* An index does not say whether it was read as FASTA, which turns lower case into upper case. */
static bool may_have_lost_case(const hyb_index *index, const char *pattern) {
    for (uint32_t byte = 0; byte <= UINT8_MAX; byte++)
        if ((byte < 'A' || byte > 'Z') && (!byte || !strchr("\n*-.", (int)byte)) &&
            hyb_text_rank(index, (uint8_t)byte, hyb_length(index)) != 0)
            return false;
    return strpbrk(pattern, "abcdefghijklmnopqrstuvwxyz");
}

static bool run_count(const arguments *given) {
    hyb_index *index = NULL;
    if (!open_of_kind(given, KIND(BWT), &index)) return false;
    const char *const pattern = given->operands[1];
    const uint64_t count = hyb_text_count(index, pattern, strlen(pattern));
    const bool counted =
        succeeds(hyb_query_status(index, &library_error)) &&
        (count || given->values[OPTION_BYTES] || !may_have_lost_case(index, pattern) ||
         fail("%s: has only upper case, as --from fasta stores sequences; write the pattern in "
              "upper case, or give --bytes",
              given->operands[0]));
    if (counted) printf("%" PRIu64 "\n", count);
    hyb_close(index);
    return counted;
}

const command text_plcp_command = {
    .name = "text plcp",
    .usage = "INDEX [N...]",
    .summary = "Print entry N of the PLCP array",
    .details = QUERY_DETAILS,
    .options = QUERY_OPTIONS,
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = run_plcp,
};

const command text_get_command = {
    .name = "text get",
    .usage = "INDEX [N...]",
    .summary = "Print the byte at position N as a number, or $ for the sentinel",
    .details = QUERY_DETAILS,
    .options = QUERY_OPTIONS,
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = run_get,
};

const command text_rank_command = {
    .name = "text rank",
    .usage = "--byte VALUE INDEX [N...]",
    .summary = "Print how often a byte occurs before position N",
    .details = QUERY_DETAILS,
    .options = WITH(BYTE) | QUERY_OPTIONS,
    .required = WITH(BYTE),
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = run_rank,
};

const command text_select_command = {
    .name = "text select",
    .usage = "--byte VALUE INDEX [N...]",
    .summary = "Print the position of occurrence N of a byte, counting from 0",
    .details = QUERY_DETAILS,
    .options = WITH(BYTE) | QUERY_OPTIONS,
    .required = WITH(BYTE),
    .least_operands = 1,
    .most_operands = ANY_NUMBER,
    .run = run_select,
};

const command text_count_command = {
    .name = "text count",
    .usage = "INDEX PATTERN",
    .summary = "Print how often a pattern occurs in the text of a BWT index",
    .details = "Overlapping occurrences count. Put -- before a pattern that starts with a dash.",
    .options = WITH(CATALOG) | WITH(UNCHECKED) | WITH(BYTES),
    .least_operands = 2,
    .most_operands = 2,
    .run = run_count,
};
