/* Counting what two indexes share, with no plan. */
#ifndef HYB_READER_SETS_LOGIC_COMMON_H
#define HYB_READER_SETS_LOGIC_COMMON_H

#include "reader/sets/logic/pairs.h"

ALWAYS_INLINE hyb_status add_ones_between(const hyb_leaf *leaf, uint64_t start, uint64_t end,
                                          uint64_t *sum, hyb_error *error) {
    const hyb_index *const index = leaf->index;
    hyb_query *const rank = index->bit_queries->rank[!leaf->negated];
    const uint64_t before = rank(index, start), through = rank(index, end);
    *sum += through - before;
    return before == HYB_NONE || through == HYB_NONE ? hyb_image_recent_status(&index->image, error)
                                                     : HYB_OK;
}

/* Where one side has a run that goes this far past the other's piece, two ranks count the other. */
enum { LONG_RUN = 4096 };

/* A few ones are found and asked one by one, which is sooner done than opening a piece. */
static hyb_status ask_each(const hyb_index *few, const hyb_index *other, uint64_t *ones,
                           hyb_error *error) {
    *ones = 0;
    for (uint64_t k = 0; k < few->count[1]; k++) {
        const uint64_t position =
            !k && zeros_at_start(few) ? zeros_at_start(few) : few->bit_queries->select[1](few, k);
        if (position == HYB_NONE) TRY(hyb_image_recent_status(&few->image, error));
        if (position >= other->length) break;
        const uint64_t bit = other->bit_queries->get(other, position);
        if (bit == HYB_NONE) TRY(hyb_image_recent_status(&other->image, error));
        *ones += bit == 1;
    }
    return HYB_OK;
}

/* Decodes the chunk that has a position, or the next one. The list is empty once either leaf
 * has nothing more to match. */
ALWAYS_INLINE hyb_status refill(hyb_leaf *leaves, bool side, uint64_t position, narrow_list *list,
                                hyb_error *error) {
    hyb_leaf *const leaf = &leaves[side];
    const hyb_index *const index = leaf->index;
    uint64_t chunk = leaf->next_chunk, *const end = &leaf->cursor.piece.end;
    list->count = 0;
    if (chunk >= index->sparse.chunks || position >= index->length ||
        *end >= leaves[!side].index->length)
        return HYB_OK;
    TRY(go_on_after(chunk + 1, error));
    TRY(find_chunk_from(index, position, &chunk, end, error));
    leaf->next_chunk = chunk + 1;
    hyb_stored_list stored;
    TRY(stored_list_load(index, chunk, LIST_STARTS, &stored, error));
    if (!decode_narrow(stored.entry, stored.bytes, stored.count, list))
        return fail_to_decode(index, &stored, error);
    close_narrow(list, stored.count, side);
    return HYB_OK;
}

/* Whether a leaf gives just the positions that its index stores, and they fit a narrow list. */
ALWAYS_INLINE bool lists_narrow_positions(const hyb_leaf *leaf) {
    const hyb_index *const index = leaf->index;
    return index->info.form == HYB_FORM_SPARSE && !index->sparse.runs &&
           index->sparse.bit != leaf->negated && index->length < INT32_MAX - 1;
}

/* Two such leaves of like size are merged chunk by chunk, and their values are never widened. */
__attribute__((noinline)) static hyb_status merge_chunks(hyb_leaf *leaves, uint64_t *ones,
                                                         hyb_error *error) {
    narrow_list lists[2];
    for (size_t i = 0; i < 2; i++) TRY(refill(leaves, i, 0, &lists[i], error));
    while (lists[0].count && lists[1].count) {
        *ones += merge_narrow(&lists[0], &lists[1], 0, NULL);
        const bool side = lists[0].at < lists[0].count;
        const narrow_list *const other = &lists[!side];
        TRY(refill(leaves, side, other->at < other->count ? other->values[other->at] : 0,
                   &lists[side], error));
    }
    return HYB_OK;
}

/* An index that may list its zeros is read as those, and the count is turned round afterwards. */
__attribute__((noinline)) static hyb_status count_by_pieces(const hyb_index *a, const hyb_index *b,
                                                            uint64_t *ones, hyb_error *error) {
    const uint64_t length = min64(a->length, b->length);
    hyb_leaf leaves[2];
    hyb_pair pair;
    pair.dense_until = 0;
    for (size_t i = 0; i < 2; i++) {
        const hyb_index *const index = (entries_of(a) <= entries_of(b)) == (i == 0) ? a : b;
        leaf_start(&leaves[i], index,
                   index->image.form != FORM_RUNS && index->count[1] > index->count[0]);
        pair.operands[i] = &leaves[i].cursor;
    }
    const hyb_piece *const piece = &pair.cursor.piece;
    tally common = {0, length};
    const bool merged = lists_narrow_positions(&leaves[0]) && lists_narrow_positions(&leaves[1]) &&
                        leaves[0].cursor.entries >= leaves[1].cursor.entries / MOST_SKEW;
    if (merged) TRY(merge_chunks(leaves, &common.ones, error));
    for (uint64_t at = 0, pieces = 1, end; !merged && at < length; at = end) {
        TRY(go_on_after(pieces++, error));
        TRY(intersect(&pair, at, &common, error));
        end = min64(piece->end, length);
        if (!piece->words && !piece->list.count) continue;
        common.ones += ones_in_piece(piece, at, end);
        for (size_t i = 0; i < 2 && end < length; i++) {
            const hyb_piece *const side = &leaves[i].cursor.piece;
            if (side->end < end + LONG_RUN || !side->list.count || is_positions(side->list))
                continue;
            TRY(seek(&leaves[i].cursor, end, error));
            const uint64_t far = min64(ones_until(side, end), length);
            if (far < end + LONG_RUN) continue;
            TRY(add_ones_between(&leaves[!i], end, far, &common.ones, error));
            end = far;
        }
    }
    for (size_t i = 0; i < 2; i++) {
        if (!leaves[i].negated) continue;
        uint64_t other = 0;
        TRY(add_ones_between(&leaves[!i], 0, length, &other, error));
        common.ones = other - common.ones;
        leaves[i].negated = false;
    }
    *ones = common.ones;
    return HYB_OK;
}

static hyb_status count_common(const hyb_index *a, const hyb_index *b, uint64_t *ones,
                               hyb_error *error) {
    *ones = 0;
    TRY(go_on_after(0, error));
    if (are_apart(a, b)) return HYB_OK;
    const bool a_is_rarer = a->count[1] <= b->count[1];
    return min64(a->count[1], b->count[1]) <= FEW_ONES
               ? ask_each(a_is_rarer ? a : b, a_is_rarer ? b : a, ones, error)
               : count_by_pieces(a, b, ones, error);
}

#endif
