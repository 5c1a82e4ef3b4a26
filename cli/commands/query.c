/* get, rank, select, next and prev. */
#include "cli/answers.h"
#include "cli/commands/commands.h"

static void answer_get(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    int8_t bits[QUERY_BATCH];
    hyb_get_many(q->index, in, count, bits);
    for (size_t i = 0; i < count; i++) out[i] = bits[i] < 0 ? HYB_NONE : bits[i] != q->zeros;
}

static void answer_rank(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    (q->zeros ? hyb_rank0_many : hyb_rank1_many)(q->index, in, count, out);
}

static void answer_select(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    (q->zeros ? hyb_select0_many : hyb_select1_many)(q->index, in, count, out);
}

/* As hyb_next1 and its kin, in two batches. */
static void answer_nearest(const question *q, bool backwards, const uint64_t *in, size_t count,
                           uint64_t *out) {
    int8_t bits[QUERY_BATCH];
    hyb_get_rank1_many(q->index, in, count, bits, out);
    for (size_t i = 0; i < count; i++)
        out[i] = bits[i] == q->zeros ? (q->zeros ? in[i] - out[i] : out[i]) - backwards : HYB_NONE;
    answer_select(q, out, count, out);
    for (size_t i = 0; i < count; i++)
        if (bits[i] == !q->zeros) out[i] = in[i];
}

static void answer_next(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    answer_nearest(q, false, in, count, out);
}

static void answer_prev(const question *q, const uint64_t *in, size_t count, uint64_t *out) {
    answer_nearest(q, true, in, count, out);
}

#define QUERY_COMMAND(word, sentence)                                                              \
    static bool run_##word(const arguments *given) {                                               \
        return answer_queries(given, (question){answer_##word, KIND(BITVECTOR),                    \
                                                .zeros = given->values[OPTION_ZEROS] != NULL});    \
    }                                                                                              \
    const command word##_command = {                                                               \
        .name = #word,                                                                             \
        .usage = "[--zeros] INDEX [N...]",                                                         \
        .summary = (sentence),                                                                     \
        .details = QUERY_DETAILS,                                                                  \
        .options = WITH(ZEROS) | QUERY_OPTIONS,                                                    \
        .least_operands = 1,                                                                       \
        .most_operands = ANY_NUMBER,                                                               \
        .run = run_##word,                                                                         \
    }

QUERY_COMMAND(get, "Print the bit at position N");
QUERY_COMMAND(rank, "Print the number of set bits before position N");
QUERY_COMMAND(select, "Print the position of set bit number N, counting from 0");
QUERY_COMMAND(next, "Print the position of the first set bit at or after N");
QUERY_COMMAND(prev, "Print the position of the last set bit at or before N");
