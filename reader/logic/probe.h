/* What the query logic is written over. Each file in reader/logic/ is compiled once per kernel.
 *
 * Safety rests on two habits. Every offset that comes from the file is clamped before it is read
 * from, and every loop has a bound that the file's contents cannot raise. */
#ifndef HYB_READER_LOGIC_PROBE_H
#define HYB_READER_LOGIC_PROBE_H

#include "format/bits.h"
#include "reader/index.h"

typedef enum {
    ASK_RANK0,
    ASK_RANK1,
    ASK_GET,
    ASK_GET_RANK,
    ASK_WORD,
    ASK_SELECT0,
    ASK_SELECT1
} question;

ALWAYS_INLINE bool is_select(question asked) { return asked >= ASK_SELECT0; }

/* The bit that is counted or sought. */
ALWAYS_INLINE bool bit_of(question asked) { return asked != ASK_RANK0 && asked != ASK_SELECT0; }

ALWAYS_INLINE hyb_query *query_of(const hyb_queries *queries, question asked) {
    return asked == ASK_GET ? queries->get
           : asked == ASK_WORD
               ? queries->word
               : (is_select(asked) ? queries->select : queries->rank)[bit_of(asked)];
}

/* One query or batch. All but `index` and `failed` are constants wherever one is made, so after
 * inlining the tests on them, and without a gate the whole struct, compile to nothing. */
typedef struct {
    const hyb_index *index;
    question asked;
    bool gated, failed;
    hybrid_class class;
} probe;

/* Announces a read, which must then go through the pointer that this returns. After a failure the
 * query runs on, and its answer is thrown away. It gets zeros for what is not ready: that may be a
 * hole in a file on a full disk, where even reading raises a signal. */
ALWAYS_INLINE const uint8_t *peek(probe *p, const uint8_t *at, uint32_t size) {
    if (!p->gated || LIKELY(is_ready(&p->index->image, at, size))) return at;
    if (!p->failed && hyb_image_need(&p->index->image, at, size, NULL) == HYB_OK) return at;
    p->failed = true;
    return hyb_zero_page;
}

/* A prefetch cannot fault, so its address needs no clamp, but it is no pointer into the image. */
ALWAYS_INLINE const void *address_past(const uint8_t *at, uint64_t distance) {
    return (const void *)((uintptr_t)at + (uintptr_t)distance); // NOLINT(performance-no-int-to-ptr)
}

ALWAYS_INLINE void prefetch_past(const uint8_t *at, uint64_t distance) {
    __builtin_prefetch(address_past(at, distance));
}

/* One more than the largest argument that has an answer. */
ALWAYS_INLINE uint64_t argument_limit(const probe *p) {
    if (is_select(p->asked)) return p->index->count[bit_of(p->asked)];
    return p->index->length + (p->asked < ASK_GET);
}

ALWAYS_INLINE bool has_answer(const probe *p, uint64_t argument) {
    return p->asked < ASK_GET ? argument <= p->index->length : argument < argument_limit(p);
}

/* The ones before a position, and the bit at it. */
typedef struct {
    uint64_t rank;
    bool bit;
} ranked_bit;

/* A query gives an outcome: a position, a count of ones, a bit, or with ASK_GET_RANK twice that
 * count plus the bit. What is not asked for is not computed. */
ALWAYS_INLINE uint64_t outcome_from(const probe *p, ranked_bit found) {
    return p->asked == ASK_GET        ? found.bit
           : p->asked == ASK_GET_RANK ? found.rank << 1 | found.bit
                                      : found.rank;
}

ALWAYS_INLINE ranked_bit unpack_outcome(uint64_t outcome) {
    return (ranked_bit){outcome >> 1, outcome & 1};
}

#endif
