/* How a pair combines two cursors. A step takes the current piece of each, and goes as far as the
 * shorter one reaches. Most of the gain is in not looking: where one piece is uniform, it either
 * decides the result, so that the other operand skips that stretch unread, or the other's piece is
 * handed on, still encoded. An intersection therefore asks its rarer operand first, and the other
 * only at the first place where that has a one. What is left depends on the two shapes. Two lists
 * are for lists.h, and anything else for blocks.h. But positions that lie so far apart that each
 * would open a piece of its own are asked as one batch of queries. Expanding everything to words
 * would be simpler, but its time would follow the length of the vectors and not their encoded size.
 */
#ifndef HYB_READER_SETS_LOGIC_PAIRS_H
#define HYB_READER_SETS_LOGIC_PAIRS_H

#include "reader/sets/logic/blocks.h"

/* Brings `end` forward, if need be, to keep a piece's list within a leaf's worth. */
ALWAYS_INLINE uint64_t within_room(const hyb_piece *piece, uint64_t end) {
    return piece->list.count > MOST_IN_LEAF ? min64(end, piece->list.firsts[MOST_IN_LEAF]) : end;
}

/* ---- Intersections ---- */

/* Whether a list's positions lie so far apart that most would need a piece of the leaf each. */
ALWAYS_INLINE bool is_scattered_over(hyb_list list, const hyb_cursor *other) {
    enum { FEWEST = 8 };
    return list.count >= FEWEST && is_positions(list) &&
           (other->advance == advance_hybrid || other->advance == advance_sparse) &&
           (list.firsts[list.count - 1] - list.firsts[0]) >>
               ((const hyb_leaf *)other)->index->piece_shift >= list.count / 2;
}

/* Those are asked as one batch, whose cache misses overlap. */
static hyb_status ask_in_batch(hyb_pair *pair, const hyb_piece *scattered, hyb_error *error) {
    const hyb_leaf *const leaf = (const hyb_leaf *)pair->operands[1];
    const hyb_list list = list_before(scattered->list, scattered->end);
    int8_t bits[PAIR_LIST_ROOM];
    uint64_t *const kept = pair->lists[0];
    size_t count = 0;
    leaf->index->bit_queries->get_rank_many(leaf->index, list.firsts, list.count, bits,
                                            pair->lists[1]);
    for (size_t i = 0; i < list.count; i++) {
        if (UNLIKELY(bits[i] < 0 && list.firsts[i] < leaf->index->length))
            TRY(hyb_image_recent_status(&leaf->index->image, error));
        kept[count] = list.firsts[i];
        count += (bits[i] > 0) != leaf->negated;
    }
    return yield_list(&pair->cursor, (hyb_list){kept, kept, count}, scattered->end);
}

/* Goes through the first operand's positions, however many pieces of the second they reach. */
ALWAYS_INLINE hyb_status filter(hyb_pair *pair, hyb_list list, uint64_t *kept, size_t *count,
                                hyb_error *error) {
    const hyb_piece *const y = &pair->operands[1]->piece;
    while (list.count) {
        TRY(seek(pair->operands[1], list.firsts[0], error));
        if (y->words) {
            *count += keep_set(&list, y, y->end, kept ? kept + *count : NULL);
            continue;
        }
        const hyb_list some = list_before(list, y->end);
        const uint64_t end = some.firsts[some.count - 1] + 1;
        if (y->list.count && y->list.firsts[0] < end)
            *count += keep_listed(some, list_before(y->list, end), kept ? kept + *count : NULL);
        list = list_after(list, some.count);
    }
    return HYB_OK;
}

__attribute__((noinline)) static hyb_status filter_positions(hyb_pair *pair, const hyb_piece *x,
                                                             tally *sum, hyb_error *error) {
    const uint64_t end = sum ? min64(x->end, sum->limit) : x->end;
    uint64_t *const kept = pair->lists[0];
    size_t count = 0;
    if (!sum) {
        TRY(filter(pair, list_before(x->list, end), kept, &count, error));
        return yield_list(&pair->cursor, (hyb_list){kept, kept, count}, end);
    }
    TRY(filter(pair, list_before(x->list, end), NULL, &count, error));
    sum->ones += count;
    return yield_uniform(&pair->cursor, 0, end);
}

/* The second operand is asked only where the first may have a one. */
ALWAYS_INLINE hyb_status intersect(hyb_pair *pair, uint64_t position, tally *sum,
                                   hyb_error *error) {
    const hyb_piece *const x = &pair->operands[0]->piece, *const y = &pair->operands[1]->piece;
    TRY(seek(pair->operands[0], position, error));
    const uint64_t first = zeros_until(x, position);
    if (first == x->end) return yield_uniform(&pair->cursor, 0, first);
    if (is_scattered_over(x->list, pair->operands[1])) return ask_in_batch(pair, x, error);
    if (!x->words && is_positions(x->list)) return filter_positions(pair, x, sum, error);
    TRY(seek(pair->operands[1], first, error));
    const uint64_t second = zeros_until(y, first);
    uint64_t end = min64(x->end, y->end);
    if (second >= end) return yield_uniform(&pair->cursor, 0, second);

    if (ones_until(x, position) >= end) return hand_on(pair, y, end);
    if (first == position && ones_until(y, position) >= end) return hand_on(pair, x, end);
    if (x->words || y->words) {
        if (first > position) return yield_uniform(&pair->cursor, 0, first);
        return intersect_words(pair, x->words ? x : y, x->words ? y : x, first, end, sum);
    }
    end = within_room(x, within_room(y, end));
    const hyb_list a = list_before(x->list, end), b = list_before(y->list, end);
    return intersect_lists(pair, a.count <= b.count ? &a : &b, a.count <= b.count ? &b : &a, end);
}

static hyb_status advance_and(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return intersect((hyb_pair *)cursor, position, NULL, error);
}

/* ---- Unions, and with `flip` symmetric differences ---- */

/* Whether two lists of positions are so dense before `end` that setting bits beats merging. */
ALWAYS_INLINE bool suit_painting(const hyb_piece *x, const hyb_piece *y, uint64_t position,
                                 uint64_t end) {
    enum { FEWEST = 16, WIDEST_GAP = 64 };
    if (x->words || y->words) return x->words ? !x->encoded && !y->words : !y->encoded;
    if (!is_positions(x->list) || !is_positions(y->list)) return false;
    const size_t a = list_before(x->list, end).count, b = list_before(y->list, end).count;
    return min64(a, b) >= FEWEST && end - position <= (a + b) * WIDEST_GAP;
}

/* Paints both operands into the pair's words, through as many of their pieces as those hold. */
__attribute__((noinline)) static hyb_status paint_both(hyb_pair *pair, uint64_t position,
                                                       hyb_error *error) {
    const uint64_t base = block_start(position), end = min64(base + PAIR_BITS, HYB_MAX_LENGTH);
    memset(pair->words, 0, sizeof pair->words);
    for (size_t i = 0; i < 2; i++)
        TRY(paint_cursor(pair->words, base, pair->operands[i], position, end, error));
    return yield_words(&pair->cursor, pair->words, base, end);
}

ALWAYS_INLINE hyb_status unite(hyb_pair *pair, uint64_t position, bool flip, hyb_error *error) {
    const hyb_piece *const x = &pair->operands[0]->piece, *const y = &pair->operands[1]->piece;
    TRY(seek(pair->operands[0], position, error));
    TRY(seek(pair->operands[1], position, error));
    uint64_t end = min64(x->end, y->end);
    const uint64_t decided = max64(ones_until(x, position), ones_until(y, position));
    if (!flip && decided >= end) return yield_uniform(&pair->cursor, 1, decided);
    if (zeros_until(x, position) >= end) return hand_on(pair, y, end);
    if (zeros_until(y, position) >= end) return hand_on(pair, x, end);

    if (!flip && suit_painting(x, y, position, end)) return paint_both(pair, position, error);
    if (x->words || y->words)
        return unite_words(pair, x->words ? x : y, x->words ? y : x, position, end, flip);
    end = within_room(x, within_room(y, end));
    const hyb_list a = list_before(x->list, end), b = list_before(y->list, end);
    if (flip) return differ_lists(pair, a, b, end);
    return is_positions(a) && is_positions(b) ? unite_lists(pair, a, b, end, false)
                                              : unite_lists(pair, a, b, end, true);
}

static hyb_status advance_or(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return unite((hyb_pair *)cursor, position, false, error);
}

static hyb_status advance_xor(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return unite((hyb_pair *)cursor, position, true, error);
}

#endif
