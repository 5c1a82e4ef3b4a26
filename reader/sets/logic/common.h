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

/* An index that may list its zeros is read as those, and the count is turned round afterwards. */
__attribute__((noinline)) static hyb_status count_by_pieces(const hyb_index *a, const hyb_index *b,
                                                            uint64_t *ones, hyb_error *error) {
    const uint64_t length = min64(a->length, b->length);
    hyb_leaf leaves[2];
    hyb_pair pair;
    pair.dense_until = 0;
    for (size_t i = 0; i < 2; i++) {
        const hyb_index *const index = (a->entries <= b->entries) == (i == 0) ? a : b;
        leaf_start(&leaves[i], index,
                   index->image.header.form != FORM_RUNS && index->count[1] > index->count[0]);
        pair.operands[i] = &leaves[i].cursor;
    }
    const hyb_piece *const piece = &pair.cursor.piece;
    tally common = {0, length};
    for (uint64_t at = 0, pieces = 1, end; at < length; at = end) {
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
