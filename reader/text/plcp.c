/* Queries on a PLCP index, whose j-th one stands at PLCP[j] + 2j. */
#include "reader/index.h"

enum { SLICE = 1024 };

static uint64_t entry_from(uint64_t position, uint64_t j) {
    return position == HYB_NONE ? HYB_NONE : position - 2 * j;
}

uint64_t hyb_text_plcp(const hyb_index *index, uint64_t j) {
    if (index->info.kind != HYB_KIND_PLCP)
        return hyb_index_refuse(index, hyb_kind_name(HYB_KIND_PLCP));
    return entry_from(index->bit_queries->select[1](index, j), j);
}

void hyb_text_plcp_many(const hyb_index *index, const uint64_t *in, size_t count, uint64_t *out) {
    if (index->info.kind != HYB_KIND_PLCP) {
        for (size_t i = 0; i < count; i++) out[i] = hyb_text_plcp(index, in[i]);
        return;
    }
    uint64_t positions[SLICE];
    for (size_t slice; count; count -= slice, in += slice, out += slice) {
        slice = (size_t)min64(count, SLICE);
        index->bit_queries->select_many[1](index, in, slice, positions);
        for (size_t i = 0; i < slice; i++) out[i] = entry_from(positions[i], in[i]);
    }
}
