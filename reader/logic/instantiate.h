/* Turns the logic into the entry points of one kernel. A file in reader/kernels/ includes its
 * primitives, defines KERNEL as the name of its hyb_reader_kernel, and includes this. */
#include "reader/logic/pipeline.h"
#include "reader/logic/single.h"
#include "reader/logic/sparse.h"
#include "reader/logic/validate.h"
#include "reader/scout.h"

typedef enum {
    OF_HYBRID = CLASS_ANY,
    OF_SMALL_HYBRID = CLASS_SMALL,
    OF_LARGE_HYBRID = CLASS_LARGE,
    OF_POSITIONS,
    OF_RUNS
} form_of;

enum { SHORTEST_PIPELINED = 8, FEWEST_CHUNKS = 8, SLICE = 1024 };

ALWAYS_INLINE bool of_hybrid(form_of form) { return form < OF_POSITIONS; }

ALWAYS_INLINE probe probe_for(const hyb_index *index, form_of form, bool gated, question asked) {
    return (probe){index, asked, gated, false, of_hybrid(form) ? (hybrid_class)form : CLASS_ANY};
}

/* For CLASS_ANY, which the other classes fall back on. */
static const hyb_queries direct_hybrid;

#define DEFINE_UNUSUAL(name, asked)                                                                \
    __attribute__((noinline)) static uint64_t name(const hyb_index *index, uint64_t position,      \
                                                   uint64_t chunk) {                               \
        probe p = probe_for(index, OF_POSITIONS, false, asked);                                    \
        const uint64_t outcome = ordered_outcome(&p, false, BY_POSITION, position, &chunk);        \
        return (asked) == ASK_RANK0 ? position - outcome : outcome;                                \
    }

DEFINE_UNUSUAL(unusual_rank0, ASK_RANK0)
DEFINE_UNUSUAL(unusual_rank1, ASK_RANK1)
DEFINE_UNUSUAL(unusual_get, ASK_GET)

ALWAYS_INLINE uint64_t answer_among_positions(probe *p, uint64_t position) {
    const chunk_span span = span_of_key(p, false, BY_POSITION, position, true);
    const uint64_t chunk = find_chunk(p, false, BY_POSITION, position, span),
                   outcome = span.count ? usual_outcome(p, position, chunk) : 0;
    if (UNLIKELY(p->failed || !span.count))
        return (p->asked == ASK_GET     ? unusual_get
                : p->asked == ASK_RANK0 ? unusual_rank0
                                        : unusual_rank1)(p->index, position, chunk);
    return p->asked == ASK_RANK0 ? position - outcome : outcome;
}

ALWAYS_INLINE uint64_t answer(const hyb_index *index, form_of form, bool gated, question asked,
                              uint64_t argument) {
    probe p = probe_for(index, form, gated, asked);
    if (UNLIKELY(!has_answer(&p, argument))) return HYB_NONE;
    if (form == OF_POSITIONS && !gated && asked <= ASK_GET)
        return answer_among_positions(&p, argument);
    const uint64_t outcome = of_hybrid(form) ? hybrid_outcome(&p, argument)
                                             : sparse_outcome(&p, form == OF_RUNS, argument);
    if (UNLIKELY(p.failed))
        return gated ? HYB_NONE : query_of(&direct_hybrid, asked)(index, argument);
    return asked == ASK_RANK0 ? argument - outcome : outcome;
}

ALWAYS_INLINE int answer_get_rank(const hyb_index *index, form_of form, bool gated, uint64_t i,
                                  uint64_t *rank) {
    probe p = probe_for(index, form, gated, ASK_GET_RANK);
    *rank = HYB_NONE;
    if (UNLIKELY(i >= argument_limit(&p))) return -1;
    const ranked_bit found = unpack_outcome(
        of_hybrid(form) ? hybrid_outcome(&p, i) : sparse_outcome(&p, form == OF_RUNS, i));
    if (UNLIKELY(p.failed)) return gated ? -1 : direct_hybrid.get_rank(index, i, rank);
    *rank = found.rank;
    return found.bit;
}

/* Gives the outcomes of a slice of a batch, and leaves `in` as it is unless it is `out`. False
 * means that the slice must be answered one by one: it is short, or a query met damage. */
ALWAYS_INLINE bool pipelined(const hyb_index *index, form_of form, bool gated, question asked,
                             const uint64_t *in, size_t count, uint64_t *out) {
    probe p = probe_for(index, form, gated, asked);
    if (count < SHORTEST_PIPELINED || argument_limit(&p) == 0 ||
        (!of_hybrid(form) && index->sparse.chunks < FEWEST_CHUNKS))
        return false;
    if (of_hybrid(form))
        hybrid_outcomes(&p, in, count, out);
    else
        sparse_outcomes(&p, form == OF_RUNS, in, count, out);
    return !p.failed;
}

/* Where the arguments are needed again after the pipeline, `out` may not overwrite them, so the
 * batch goes through a buffer in slices. */
ALWAYS_INLINE void answer_many(const hyb_index *index, form_of form, bool gated, question asked,
                               hyb_query *single, const uint64_t *in, size_t count, uint64_t *out) {
    const bool buffered = gated || asked == ASK_RANK0;
    uint64_t buffer[SLICE];
    for (size_t slice; count; count -= slice, in += slice, out += slice) {
        slice = buffered && count > SLICE ? SLICE : count;
        if (!pipelined(index, form, gated, asked, in, slice, buffered ? buffer : out)) {
            for (size_t i = 0; i < slice; i++)
                out[i] = of_hybrid(form) || gated ? single(index, in[i])
                                                  : answer(index, form, false, asked, in[i]);
        } else if (buffered) {
            for (size_t i = 0; i < slice; i++)
                out[i] =
                    asked == ASK_RANK0 && buffer[i] != HYB_NONE ? in[i] - buffer[i] : buffer[i];
        }
    }
}

ALWAYS_INLINE void answer_get_rank_many(const hyb_index *index, form_of form, bool gated,
                                        int (*single)(const hyb_index *, uint64_t, uint64_t *),
                                        const uint64_t *in, size_t count, int8_t *bits,
                                        uint64_t *ranks) {
    uint64_t outcomes[SLICE];
    for (size_t slice; count; count -= slice, in += slice, bits += slice, ranks += slice) {
        slice = count > SLICE ? SLICE : count;
        if (!pipelined(index, form, gated, ASK_GET_RANK, in, slice, outcomes)) {
            for (size_t i = 0; i < slice; i++) bits[i] = (int8_t)single(index, in[i], &ranks[i]);
            continue;
        }
        for (size_t i = 0; i < slice; i++) {
            const ranked_bit found = unpack_outcome(outcomes[i]);
            const bool in_range = in[i] < index->length; /* an outcome may equal HYB_NONE */
            bits[i] = (int8_t)(in_range ? found.bit : -1);
            ranks[i] = in_range ? found.rank : HYB_NONE;
        }
    }
}

/* In the sparse form, a hint fetches the sample that the query starts from. */
ALWAYS_INLINE void hint(const hyb_index *index, form_of form, bool gated, question asked,
                        uint64_t argument) {
    probe p = probe_for(index, form, gated, asked);
    if (argument >= argument_limit(&p)) return;
    if (of_hybrid(form))
        hybrid_prefetch(&p, argument);
    else if (index->sparse.samples[order_of(&p, form == OF_RUNS)])
        __builtin_prefetch(
            chunk_sample_at(&index->sparse, order_of(&p, form == OF_RUNS), argument));
}

#define DEFINE_QUESTION(name, form, gated, asked)                                                  \
    __attribute__((noinline)) static uint64_t name(const hyb_index *index, uint64_t argument) {    \
        return answer(index, form, gated, asked, argument);                                        \
    }                                                                                              \
    static void name##_many(const hyb_index *index, const uint64_t *in, size_t count,              \
                            uint64_t *out) {                                                       \
        answer_many(index, form, gated, asked, name, in, count, out);                              \
    }

#define DEFINE_HINT(name, form, gated, asked)                                                      \
    static void name##_hint(const hyb_index *index, uint64_t argument) {                           \
        hint(index, form, gated, asked, argument);                                                 \
    }

#define SINGLE_QUERIES(name, form, is_gated)                                                       \
    .rank = {name##_rank0, name##_rank1}, .select = {name##_select0, name##_select1},              \
    .word = (int)(form) < OF_POSITIONS && !(is_gated) ? name##_word : NULL, .get = name##_bit,     \
    .get_rank = name##_get, .prefetch_rank = name##_rank1_hint,                                    \
    .prefetch_select = {name##_select0_hint, name##_select1_hint}

#define DEFINE_QUERIES(name, form, is_gated, with_gate)                                            \
    DEFINE_QUESTION(name##_rank0, form, is_gated, ASK_RANK0)                                       \
    DEFINE_QUESTION(name##_rank1, form, is_gated, ASK_RANK1)                                       \
    DEFINE_QUESTION(name##_select0, form, is_gated, ASK_SELECT0)                                   \
    DEFINE_QUESTION(name##_select1, form, is_gated, ASK_SELECT1)                                   \
    DEFINE_HINT(name##_rank1, form, is_gated, ASK_RANK1)                                           \
    DEFINE_HINT(name##_select0, form, is_gated, ASK_SELECT0)                                       \
    DEFINE_HINT(name##_select1, form, is_gated, ASK_SELECT1)                                       \
    __attribute__((noinline)) static uint64_t name##_bit(const hyb_index *index, uint64_t i) {     \
        return answer(index, form, is_gated, ASK_GET, i);                                          \
    }                                                                                              \
    __attribute__((noinline)) static int name##_get(const hyb_index *index, uint64_t i,            \
                                                    uint64_t *rank) {                              \
        return answer_get_rank(index, form, is_gated, i, rank);                                    \
    }                                                                                              \
    static void name##_get_many(const hyb_index *index, const uint64_t *in, size_t count,          \
                                int8_t *bits, uint64_t *ranks) {                                   \
        answer_get_rank_many(index, form, is_gated, name##_get, in, count, bits, ranks);           \
    }                                                                                              \
    __attribute__((noinline)) static uint64_t name##_word(const hyb_index *index, uint64_t i) {    \
        return (int)(form) < OF_POSITIONS && !(is_gated) ? answer(index, form, false, ASK_WORD, i) \
                                                         : 0;                                      \
    }                                                                                              \
    static const hyb_queries name##_scouted = {SINGLE_QUERIES(name, form, is_gated),               \
                                               SCOUTED_BATCHES};                                   \
    static const hyb_queries name = {SINGLE_QUERIES(name, form, is_gated),                         \
                                     .rank_many = {name##_rank0_many, name##_rank1_many},          \
                                     .select_many = {name##_select0_many, name##_select1_many},    \
                                     .get_rank_many = name##_get_many,                             \
                                     .gated = &(with_gate),                                        \
                                     .scouted = &name##_scouted}

DEFINE_QUERIES(gated_hybrid, OF_HYBRID, true, gated_hybrid);
DEFINE_QUERIES(gated_positions, OF_POSITIONS, true, gated_positions);
DEFINE_QUERIES(gated_runs, OF_RUNS, true, gated_runs);
DEFINE_QUERIES(small_hybrid, OF_SMALL_HYBRID, false, gated_hybrid);
DEFINE_QUERIES(large_hybrid, OF_LARGE_HYBRID, false, gated_hybrid);
DEFINE_QUERIES(direct_hybrid, OF_HYBRID, false, gated_hybrid);
DEFINE_QUERIES(direct_positions, OF_POSITIONS, false, gated_positions);
DEFINE_QUERIES(direct_runs, OF_RUNS, false, gated_runs);

const hyb_reader_kernel KERNEL = {.hybrid = &direct_hybrid,
                                  .small_hybrid = &small_hybrid,
                                  .large_hybrid = &large_hybrid,
                                  .positions = &direct_positions,
                                  .runs = &direct_runs,
                                  .payload_fault = payload_fault};
