/* Questions of the wrong kind. They have no answer, and leave a note for hyb_query_status. */
#include "reader/index.h"

uint64_t hyb_index_refuse(const hyb_index *index, const char *needed) {
    atomic_store(&((hyb_index *)index)->asked_for, needed);
    return HYB_NONE;
}

static uint64_t refuse(const hyb_index *index, uint64_t argument) {
    (void)argument;
    return hyb_index_refuse(index, hyb_kind_name(HYB_KIND_BITVECTOR));
}

static int refuse_bit(const hyb_index *index, uint64_t i) { return (int)refuse(index, i); }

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
                                  .get = refuse_bit,
                                  .get_rank = refuse_get,
                                  .rank_many = {refuse_many, refuse_many},
                                  .select_many = {refuse_many, refuse_many},
                                  .get_rank_many = refuse_get_many,
                                  .prefetch_rank = ignore,
                                  .prefetch_select = {ignore, ignore}};
