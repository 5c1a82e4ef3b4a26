/* The tables that stand between a public query and the kernel's. */
#include "reader/scout.h"

/* ---- Questions of the wrong kind have no answer, and leave a note for hyb_query_status ---- */

uint64_t hyb_index_refuse(const hyb_index *index, hyb_kind needed) {
    atomic_store(&((hyb_index *)index)->asked_for, (unsigned char)(needed + 1));
    return HYB_NONE;
}

static uint64_t refuse(const hyb_index *index, uint64_t argument) {
    (void)argument;
    return hyb_index_refuse(index, HYB_KIND_BITVECTOR);
}

static int refuse_get(const hyb_index *index, uint64_t i, uint64_t *rank) {
    *rank = refuse(index, i);
    return -1;
}

static void refuse_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    for (size_t i = 0; i < count; i++) out[i] = refuse(index, in[i]);
}

static void refuse_get_many(const hyb_index *index, const uint64_t *in, size_t count, int8_t *bits,
                            uint64_t *ranks) {
    for (size_t i = 0; i < count; i++) bits[i] = (int8_t)refuse_get(index, in[i], &ranks[i]);
}

static void ignore(const hyb_index *index, uint64_t argument) { (void)index, (void)argument; }

const hyb_queries hyb_refusals = {.rank = {refuse, refuse},
                                  .select = {refuse, refuse},
                                  .get = refuse,
                                  .get_rank = refuse_get,
                                  .rank_many = {refuse_many, refuse_many},
                                  .select_many = {refuse_many, refuse_many},
                                  .get_rank_many = refuse_get_many,
                                  .prefetch_rank = ignore,
                                  .prefetch_select = {ignore, ignore},
                                  .scouted = &hyb_refusals};

/* ---- Checked reads need the gate only until every page has passed it ---- */

/* Racing threads all store the same pointers. */
static void use_tables(hyb_index *index, const hyb_queries *direct, const hyb_queries *scouted) {
    atomic_store_explicit(&index->direct, direct, memory_order_release);
    atomic_store_explicit(&index->bit_queries, scouted, memory_order_release);
    atomic_store_explicit(&index->queries,
                          index->info.kind == HYB_KIND_BITVECTOR ? scouted : &hyb_refusals,
                          memory_order_release);
}

/* What callers get in the place of one of the kernel's tables. */
static const hyb_queries *with_any_scout(const hyb_index *index, const hyb_queries *direct) {
    const hyb_source *const source = index->image.source;
    if (source->remote && direct != &hyb_refusals) return &hyb_scouted_queries;
    /* A small file is read in a few pages, whatever is asked. */
    return source->layer->advise && index->image.size > MAX_SMALL_IMAGE ? direct->scouted : direct;
}

/* From here on a checked query runs the same code as an unchecked one. */
__attribute__((cold, noinline)) static const hyb_queries *bypass_gate(const hyb_index *index) {
    use_tables((hyb_index *)index, index->ungated, with_any_scout(index, index->ungated));
    return index->ungated;
}

ALWAYS_INLINE const hyb_queries *for_now(const hyb_index *index) {
    return UNLIKELY(is_all_ready(&index->image)) ? bypass_gate(index) : index->ungated->gated;
}

#define FORWARD_BATCH(name, batch)                                                                 \
    static void name(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {    \
        for_now(index)->batch(index, in, count, out);                                              \
    }
#define FORWARD_QUERY(name, query)                                                                 \
    static uint64_t name(const hyb_index *index, uint64_t i) {                                     \
        return for_now(index)->query(index, i);                                                    \
    }
#define FORWARD_HINT(name, hint)                                                                   \
    static void name(const hyb_index *index, uint64_t i) { for_now(index)->hint(index, i); }

FORWARD_QUERY(rank0, rank[0])
FORWARD_QUERY(rank1, rank[1])
FORWARD_QUERY(select0, select[0])
FORWARD_QUERY(select1, select[1])
FORWARD_QUERY(get, get)
FORWARD_BATCH(rank0_many, rank_many[0])
FORWARD_BATCH(rank1_many, rank_many[1])
FORWARD_BATCH(select0_many, select_many[0])
FORWARD_BATCH(select1_many, select_many[1])
FORWARD_HINT(prefetch_rank, prefetch_rank)
FORWARD_HINT(prefetch_select0, prefetch_select[0])
FORWARD_HINT(prefetch_select1, prefetch_select[1])

static int get_rank(const hyb_index *index, uint64_t i, uint64_t *rank) {
    return for_now(index)->get_rank(index, i, rank);
}

static void get_rank_many(const hyb_index *index, const uint64_t *in, size_t count, int8_t *bits,
                          uint64_t *ranks) {
    for_now(index)->get_rank_many(index, in, count, bits, ranks);
}

#define GATED_SINGLE_QUERIES                                                                       \
    .rank = {rank0, rank1}, .select = {select0, select1}, .get = get, .get_rank = get_rank,        \
    .prefetch_rank = prefetch_rank, .prefetch_select = {prefetch_select0, prefetch_select1}

static const hyb_queries scouted_until_all_ready = {GATED_SINGLE_QUERIES, SCOUTED_BATCHES};

static const hyb_queries until_all_ready = {
    GATED_SINGLE_QUERIES, .rank_many = {rank0_many, rank1_many},
    .select_many = {select0_many, select1_many}, .get_rank_many = get_rank_many,
    .scouted = &scouted_until_all_ready};

void hyb_choose_queries(hyb_index *index) {
    const hyb_image *const image = &index->image;
    const bool is_stored = image->source->layer->advise != NULL;
    const hyb_queries *const direct = !image->gate || is_all_ready(image) || !hyb_form_of(index)
                                          ? index->ungated
                                      : is_checked(image) ? &until_all_ready
                                                          : index->ungated->gated;
    atomic_init(&index->may_be_cold, is_stored);
    atomic_init(&index->scouted, 0);
    if (is_stored) hyb_scout_prepare(index);
    use_tables(index, direct, with_any_scout(index, direct));
}
