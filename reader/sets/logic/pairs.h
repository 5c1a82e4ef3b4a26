/* How a pair combines two cursors. A step takes the current piece of each, and goes as far as the
 * shorter one reaches. Most of the gain is in not looking: where one piece is uniform, it either
 * decides the result, so that the other operand skips that stretch unread, or the other's piece is
 * handed on, still encoded. An intersection therefore asks its rarer operand first, and the other
 * only at the first place where that has a one. What is left depends on the two shapes. Two lists
 * give a list. A list of positions is filtered by the other side's words, or, if its positions lie
 * so far apart that each would open a piece of its own, by one batch of queries. Anything else is
 * done on words. Expanding everything to words would be simpler, but its time would follow the
 * length of the vectors and not their encoded size. */
#ifndef HYB_READER_SETS_LOGIC_PAIRS_H
#define HYB_READER_SETS_LOGIC_PAIRS_H

#include "reader/sets/joins.h"
#include "reader/sets/logic/leaves.h"

ALWAYS_INLINE hyb_status hand_on(hyb_pair *pair, const hyb_piece *piece, uint64_t end) {
    pair->cursor.piece = *piece;
    pair->cursor.piece.end = end;
    return HYB_OK;
}

/* Brings `end` forward, if need be, to keep a piece's list within a leaf's worth. */
ALWAYS_INLINE uint64_t within_room(const hyb_piece *piece, uint64_t end) {
    return piece->list.count > MOST_IN_LEAF ? min64(end, piece->list.firsts[MOST_IN_LEAF]) : end;
}

/* ---- Intersections ---- */

/* Each entry of the shorter list is looked up in the longer, with no step that waits for another.
 */
ALWAYS_INLINE hyb_status intersect_lists(hyb_pair *pair, hyb_list few, hyb_list many,
                                         uint64_t end) {
    uint64_t *const firsts = pair->lists[0], *const lasts = pair->lists[1];
    size_t count = 0;
    if (is_positions(few)) {
        for (size_t i = 0; i < few.count; i++) {
            const uint64_t position = few.firsts[i];
            const size_t j = count_below(many.lasts, many.count, position);
            firsts[count] = position;
            count += (j < many.count) & (many.firsts[j] <= position);
        }
        return yield_list(&pair->cursor, (hyb_list){firsts, firsts, count}, end);
    }
    for (size_t i = 0; i < few.count; i++) {
        const uint64_t first = few.firsts[i], last = few.lasts[i];
        for (size_t j = count_below(many.lasts, many.count, first);
             (j < many.count) & (many.firsts[j] <= last); j++) {
            firsts[count] = max64(first, many.firsts[j]);
            lasts[count++] = min64(last, many.lasts[j]);
        }
    }
    return yield_list(&pair->cursor, (hyb_list){firsts, is_positions(many) ? firsts : lasts, count},
                      end);
}

ALWAYS_INLINE hyb_status keep_positions(hyb_pair *pair, hyb_list list, const hyb_piece *bits,
                                        uint64_t base, uint64_t end) {
    enum { MOST_WORTH_SORTING = 64 }; /* more will touch nearly every block */
    uint64_t wanted = list.count > MOST_WORTH_SORTING
                          ? blocks_between(base, list.firsts[0], list.firsts[list.count - 1] + 1)
                          : 0;
    for (size_t i = 0; list.count <= MOST_WORTH_SORTING && i < list.count; i++)
        wanted |= UINT64_C(1) << (list.firsts[i] - base) / BLOCK_BITS;
    if (!(wanted & occupied_blocks(bits, base))) return yield_uniform(&pair->cursor, 0, end);
    const uint64_t *const words = words_of(bits, base, wanted);
    uint64_t *const kept = pair->lists[0];
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++) {
        const uint64_t position = list.firsts[i];
        kept[count] = position;
        count += (size_t)(words[(position - base) / 64] >> position % 64 & 1);
    }
    return yield_list(&pair->cursor, (hyb_list){kept, kept, count}, end);
}

/* `x` has words. If `y` has runs, they are painted first. Out of line, so that a deep tree has only
 * one such buffer on the stack. */
__attribute__((noinline)) static hyb_status intersect_words(hyb_pair *pair, const hyb_piece *x,
                                                            const hyb_piece *y, uint64_t position,
                                                            uint64_t end) {
    const uint64_t base = block_start(position);
    end = min64(end, base + PAIR_BITS);
    const hyb_list list = list_before(y->list, end);
    if (!y->words && is_positions(list)) return keep_positions(pair, list, x, base, end);

    const uint64_t all = blocks_between(base, position, end);
    uint64_t wanted = y->words ? occupied_blocks(y, base) & all : 0;
    for (size_t i = 0; i < list.count; i++)
        wanted |=
            blocks_between(base, max64(list.firsts[i], position), min64(list.lasts[i] + 1, end));
    wanted &= occupied_blocks(x, base);
    if (!wanted) return yield_uniform(&pair->cursor, 0, end);

    const size_t size = (size_t)bit_width(all) * BLOCK_BYTES;
    uint64_t painted[PAIR_BITS / 64];
    if (!y->words) paint_list(memset(painted, 0, size), base, list, position, end, false);
    const uint64_t *restrict const a = words_of(x, base, wanted), *restrict const b =
                                                                      y->words ? words_of(y, base,
                                                                                          wanted)
                                                                               : painted;
    uint64_t *restrict const out = pair->words;
    if (wanted != all) memset(out, 0, size);
    FOR_EACH_BLOCK(i, wanted) {
        for (size_t j = 0; j < BLOCK_WORDS; j++)
            out[i * BLOCK_WORDS + j] = a[i * BLOCK_WORDS + j] & b[i * BLOCK_WORDS + j];
    }
    return yield_words(&pair->cursor, out, base, end);
}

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

/* The second operand is asked only where the first may have a one. */
ALWAYS_INLINE hyb_status intersect(hyb_pair *pair, uint64_t position, hyb_error *error) {
    const hyb_piece *const x = &pair->operands[0]->piece, *const y = &pair->operands[1]->piece;
    TRY(seek(pair->operands[0], position, error));
    const uint64_t first = zeros_until(x, position);
    if (first == x->end) return yield_uniform(&pair->cursor, 0, first);
    if (is_scattered_over(x->list, pair->operands[1])) return ask_in_batch(pair, x, error);
    TRY(seek(pair->operands[1], first, error));
    const uint64_t second = zeros_until(y, first);
    uint64_t end = min64(x->end, y->end);
    if (second >= end) return yield_uniform(&pair->cursor, 0, second);

    if (ones_until(x, position) >= end) return hand_on(pair, y, end);
    if (first == position && ones_until(y, position) >= end) return hand_on(pair, x, end);
    if (x->words || y->words) {
        if (first > position && !is_positions(x->list))
            return yield_uniform(&pair->cursor, 0, first);
        return intersect_words(pair, x->words ? x : y, x->words ? y : x, first, end);
    }
    end = within_room(x, within_room(y, end));
    const hyb_list a = list_before(x->list, end), b = list_before(y->list, end);
    return intersect_lists(pair, a.count <= b.count ? a : b, a.count <= b.count ? b : a, end);
}

static hyb_status advance_and(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    return intersect((hyb_pair *)cursor, position, error);
}

/* ---- Unions, and with `flip` symmetric differences ---- */

/* Moves the next FEW entries, or those of them that end before `limit`. */
ALWAYS_INLINE size_t move_few(hyb_list *from, uint64_t limit, bool runs, uint64_t *firsts,
                              uint64_t *lasts) {
    const size_t count = few_below(from->lasts, (size_t)min64(from->count, FEW), limit);
    memcpy(firsts, from->firsts, FEW * sizeof *firsts);
    if (runs) memcpy(lasts, from->lasts, FEW * sizeof *lasts);
    *from = list_after(*from, count);
    return count;
}

/* The lists take turns to give what they have before the other's next. If neither has any, their
 * first entries overlap, and the one that ends sooner gives only what the other does not cover. */
ALWAYS_INLINE hyb_status unite_lists(hyb_pair *pair, hyb_list a, hyb_list b, uint64_t end,
                                     bool runs) {
    uint64_t *const firsts = pair->lists[0], *const lasts = pair->lists[runs];
    size_t count = 0;
    if (!runs) a.lasts = a.firsts, b.lasts = b.firsts;
    while (a.count && b.count) {
        const size_t before = count;
        count += move_few(&a, b.firsts[0], runs, firsts + count, lasts + count);
        if (!a.count) break;
        count += move_few(&b, a.firsts[0], runs, firsts + count, lasts + count);
        if (count > before) continue;
        const bool a_sooner = a.lasts[0] <= b.lasts[0];
        const uint64_t sooner = (a_sooner ? a : b).firsts[0], other = (a_sooner ? b : a).firsts[0];
        firsts[count] = sooner;
        lasts[count] = other - 1;
        count += sooner < other;
        a = list_after(a, a_sooner);
        b = list_after(b, !a_sooner);
    }
    const hyb_list rest = a.count ? a : b;
    for (size_t i = 0; i < rest.count; i += LANES) {
        LANES_AT(firsts + count + i) = LANES_AT(rest.firsts + i);
        if (runs) LANES_AT(lasts + count + i) = LANES_AT(rest.lasts + i);
    }
    return yield_list(&pair->cursor, (hyb_list){firsts, lasts, count + rest.count}, end);
}

/* Takes runs in the order of their starts. Where the next overlaps the open one, [first, after),
 * what lies before the overlap is kept, and what lies after it becomes the open one. */
ALWAYS_INLINE hyb_status differ_lists(hyb_pair *pair, hyb_list a, hyb_list b, uint64_t end) {
    uint64_t *const firsts = pair->lists[0], *const lasts = pair->lists[1];
    uint64_t first = 0, after = 0;
    size_t count = 0;
    for (size_t i = 0, j = 0; i + j < a.count + b.count;) {
        const uint64_t x = pick64(i < a.count, a.firsts[i], UINT64_MAX),
                       y = pick64(j < b.count, b.firsts[j], UINT64_MAX);
        const uint64_t next = min64(x, y), next_after = pick64(x < y, a.lasts[i], b.lasts[j]) + 1;
        i += x < y;
        j += x >= y;
        firsts[count] = first;
        lasts[count] = min64(after, next) - 1;
        count += first < min64(after, next);
        first = max64(next, min64(after, next_after));
        after = max64(after, next_after);
    }
    firsts[count] = first;
    lasts[count] = after - 1;
    return yield_list(&pair->cursor,
                      (hyb_list){firsts, is_positions(a) && is_positions(b) ? firsts : lasts,
                                 count + (first < after)},
                      end);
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

    if (x->words || y->words) {
        const hyb_piece *const bits = x->words ? x : y;
        const uint64_t base = block_start(position);
        end = min64(end, base + PAIR_BITS);
        const uint64_t all = blocks_between(base, position, end);
        const hyb_piece *const other = x->words ? y : x;
        const uint64_t *restrict const a = words_of(bits, base, all);
        uint64_t *restrict const out = pair->words;
        const size_t count = (size_t)bit_width(all) * BLOCK_WORDS;
        if (other->words) {
            const uint64_t *restrict const b = words_of(other, base, all);
            for (size_t i = 0; i < count; i++) out[i] = flip ? a[i] ^ b[i] : a[i] | b[i];
        } else {
            paint_list(memcpy(out, a, count * sizeof *out), base, list_before(other->list, end),
                       position, end, flip);
        }
        return yield_words(&pair->cursor, pair->words, base, end);
    }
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

/* ---- Counting what two indexes share ---- */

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

/* An index that lists its zeros is read as those, and the count is turned round afterwards. */
static hyb_status count_common(const hyb_index *a, const hyb_index *b, uint64_t *ones,
                               hyb_error *error) {
    const uint64_t length = min64(a->length, b->length);
    hyb_leaf leaves[2];
    hyb_pair pair;
    for (size_t i = 0; i < 2; i++) {
        const hyb_index *const index = (a->entries <= b->entries) == (i == 0) ? a : b;
        leaf_start(&leaves[i], index, index->image.header.form == FORM_ZERO_POSITIONS);
        pair.operands[i] = &leaves[i].cursor;
    }
    const hyb_piece *const piece = &pair.cursor.piece;
    uint64_t common = 0;
    for (uint64_t at = 0, pieces = 0, end; at < length; at = end) {
        TRY(go_on_after(pieces++, error));
        TRY(intersect(&pair, at, error));
        end = min64(piece->end, length);
        if (!piece->words && !piece->list.count) continue;
        common += ones_in_piece(piece, at, end);
        for (size_t i = 0; i < 2 && end < length; i++) {
            const hyb_piece *const side = &leaves[i].cursor.piece;
            if (side->end < end + LONG_RUN || !side->list.count || is_positions(side->list))
                continue;
            TRY(seek(&leaves[i].cursor, end, error));
            const uint64_t far = min64(ones_until(side, end), length);
            if (far < end + LONG_RUN) continue;
            TRY(add_ones_between(&leaves[!i], end, far, &common, error));
            end = far;
        }
    }
    for (size_t i = 0; i < 2; i++) {
        if (!leaves[i].negated) continue;
        uint64_t other = 0;
        TRY(add_ones_between(&leaves[!i], 0, length, &other, error));
        common = other - common;
        leaves[i].negated = false;
    }
    *ones = common;
    return HYB_OK;
}

#endif
