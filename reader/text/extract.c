/* Extracting. A walk spells the text backwards. */
#include "reader/text/walk.h"

/* The text is cut into stretches at every second sample, and each has a walker from its end. */
static hyb_status extract_stretches(const hyb_shard *shard, uint64_t first, uint32_t count,
                                    hyb_run wanted, uint8_t *bytes, hyb_error *error) {
    const hyb_tree *const tree = bwt_of(shard)->tree;
    const uint64_t stretch = 2 * (uint64_t)shard->row.distance;
    const uint32_t sampled = count - ((first + count) * stretch > shard->length);
    uint64_t positions[WALKERS];
    descending d;
    landed l;
    d.count = l.count = 0;
    l.row[sampled] = 0; /* that of the empty suffix, at the text's end */
    for (uint32_t i = 0; i < sampled; i++)
        TRY(hyb_shard_entry(shard, PART_INVERSES, first + i + 1, &l.row[i], error));
    hyb_select1_many(shard->images[PART_MARKS], l.row, sampled, l.row);
    for (uint32_t i = 0; i < count; i++) {
        if (l.row[i] > shard->length) return hyb_shard_fail(shard, PART_MARKS, error);
        positions[i] = min64((first + i + 1) * stretch, shard->length);
        enter(&d, tree, true, i, l.row[i]);
    }
    while (d.count) {
        TRY(descend_together(shard, &d, &l, error));
        for (uint32_t i = 0; i < l.count; i++) {
            // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.*): the first l.count are set
            const uint64_t position = --positions[l.walker[i]];
            if (position < wanted.end) bytes[position - wanted.start] = l.byte[i];
            enter(&d, tree, position > max64((first + l.walker[i]) * stretch, wanted.start),
                  l.walker[i], l.row[i]);
        }
    }
    return HYB_OK;
}

static hyb_status extract(const hyb_shard *shard, hyb_run wanted, uint8_t *bytes,
                          hyb_error *error) {
    const uint64_t stretch = 2 * (uint64_t)shard->row.distance,
                   stretches = (wanted.end + stretch - 1) / stretch;
    for (uint64_t first = wanted.start / stretch; !is_empty(wanted) && first < stretches;
         first += WALKERS) {
        TRY(hyb_unless_cancelled(shard->image->name, error));
        TRY(extract_stretches(shard, first, (uint32_t)min64(stretches - first, WALKERS), wanted,
                              bytes, error));
    }
    return HYB_OK;
}

hyb_status hyb_search_extract(const hyb_index *index, uint64_t document, uint64_t start,
                              uint64_t end, void *bytes, hyb_error *error) {
    if (!index || (start < end && !bytes)) return FAIL_NULL(error);
    const hyb_shard *shard = NULL;
    hyb_run place;
    hyb_status status = hyb_shard_of_document(index, document, &shard, &place, error);
    if (status == HYB_OK && (start > end || end > place.end - place.start))
        status = FAIL_MISUSE(error, index->image.name,
                             "[%" PRIu64 ", %" PRIu64 ") is not a range of the %" PRIu64
                             " bytes of document %" PRIu64,
                             start, end, place.end - place.start, document);
    if (status == HYB_OK)
        status = extract(shard, (hyb_run){place.start + start, place.start + end}, bytes, error);
    hyb_shard_let_go(shard);
    return status;
}
