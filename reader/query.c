/* The public queries, which hand over to the kernel chosen at open. */
#include "reader/index.h"

enum { GET_BATCH = 1024 };

hyb_status hyb_query_status(const hyb_index *index, hyb_error *error) {
    if (!index) return FAIL_NULL(error);
    TRY(hyb_image_status(&index->image, error));
    const uint8_t asked = atomic_load(&index->asked_for);
    if (!asked) return HYB_OK;
    const char *const needed = asked - 1 == HYB_KIND_WAVELET ? "a wavelet tree or a BWT index"
                                                             : hyb_kind_name((uint8_t)(asked - 1));
    return FAIL(error, HYB_ERROR_KIND, index->image.name, "is %s, not %s",
                hyb_kind_name(index->image.kind), needed);
}

uint64_t hyb_length(const hyb_index *index) { return index->info.length; }
uint64_t hyb_ones(const hyb_index *index) { return index->info.ones; }

int hyb_get_rank1(const hyb_index *index, uint64_t i, uint64_t *rank) {
    return index->queries->get_rank(index, i, rank);
}

int hyb_get(const hyb_index *index, uint64_t i) { return (int)index->queries->get(index, i); }

uint64_t hyb_rank1(const hyb_index *index, uint64_t i) { return index->queries->rank[1](index, i); }
uint64_t hyb_rank0(const hyb_index *index, uint64_t i) { return index->queries->rank[0](index, i); }

uint64_t hyb_select1(const hyb_index *index, uint64_t k) {
    return index->queries->select[1](index, k);
}

uint64_t hyb_select0(const hyb_index *index, uint64_t k) {
    return index->queries->select[0](index, k);
}

/* If the bit at i is not the one sought, the answer is the next such bit or the one before that. */
static uint64_t nearest(const hyb_index *index, uint64_t i, bool bit, bool backwards) {
    uint64_t ones = 0;
    const int found = index->queries->get_rank(index, i, &ones);
    if (found < 0) return HYB_NONE;
    if (found == bit) return i;
    return index->queries->select[bit](index, (bit ? ones : i - ones) - backwards);
}

uint64_t hyb_next1(const hyb_index *index, uint64_t i) { return nearest(index, i, 1, false); }
uint64_t hyb_next0(const hyb_index *index, uint64_t i) { return nearest(index, i, 0, false); }
uint64_t hyb_prev1(const hyb_index *index, uint64_t i) { return nearest(index, i, 1, true); }
uint64_t hyb_prev0(const hyb_index *index, uint64_t i) { return nearest(index, i, 0, true); }

uint64_t hyb_count1(const hyb_index *index, uint64_t start, uint64_t end) {
    const uint64_t before = hyb_rank1(index, start), through = hyb_rank1(index, end);
    return start > end || before == HYB_NONE || through == HYB_NONE ? HYB_NONE : through - before;
}

void hyb_get_rank1_many(const hyb_index *index, const uint64_t *in, size_t count, int8_t *bits,
                        uint64_t *ranks) {
    index->queries->get_rank_many(index, in, count, bits, ranks);
}

void hyb_get_many(const hyb_index *index, const uint64_t *in, size_t count, int8_t *out) {
    uint64_t unused[GET_BATCH];
    for (size_t done = 0; done < count; done += GET_BATCH)
        hyb_get_rank1_many(index, in + done, (size_t)min64(count - done, GET_BATCH), out + done,
                           unused);
}

void hyb_rank1_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    index->queries->rank_many[1](index, in, count, out);
}

void hyb_rank0_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    index->queries->rank_many[0](index, in, count, out);
}

void hyb_select1_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    index->queries->select_many[1](index, in, count, out);
}

void hyb_select0_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    index->queries->select_many[0](index, in, count, out);
}

void hyb_prefetch_rank(const hyb_index *index, uint64_t i) {
    index->queries->prefetch_rank(index, i);
}

void hyb_prefetch_select1(const hyb_index *index, uint64_t k) {
    index->queries->prefetch_select[1](index, k);
}

void hyb_prefetch_select0(const hyb_index *index, uint64_t k) {
    index->queries->prefetch_select[0](index, k);
}
