/* Two pieces of which at least one has words. Each block of such a piece is taken in one of two
 * ways: as the list of its ones, if that is how it is stored, and else as 256 bits. Neither a
 * stored list nor a plain superblock is copied. An intersection then follows this table.
 *
 *                  | list of a block    bits of a block
 *     -------------+------------------------------------------
 *     list         | listed_in_list     listed_in_bits
 *     bits         | listed_in_bits     and, a register at a time
 *     positions    | list_has           a test of each one's bit
 *
 * Masks sort the blocks into those cells first, so that each cell is a loop with no branch in it.
 */
#ifndef HYB_READER_SETS_LOGIC_BLOCKS_H
#define HYB_READER_SETS_LOGIC_BLOCKS_H

#include "reader/sets/logic/leaves.h"
#include "reader/sets/logic/lists.h"

/* The lists of a piece's blocks, which count from the one at some base. */
typedef struct {
    const uint8_t *headers, *payload;
    const uint16_t *offsets;
    uint64_t any, brief; /* the blocks that have one, and one of less than SHORT_LIST entries */
} stored_lists;

ALWAYS_INLINE stored_lists lists_of(const hyb_piece *piece, uint64_t base, uint64_t wanted) {
    const hyb_leaf *const leaf = piece->encoded;
    if (!leaf || !leaf->listing) return (stored_lists){0};
    const size_t first = (size_t)(base - piece->base) / BLOCK_BITS;
    const uint64_t any = leaf->listing >> first & wanted;
    return (stored_lists){leaf->payload + first * BLOCK_HEADER_BYTES, leaf->payload,
                          leaf->offsets + first, any, any & ~(leaf->blocks.lengthy >> first)};
}

ALWAYS_INLINE const uint8_t *list_at(stored_lists lists, uint64_t i) {
    return lists.payload + lists.offsets[i];
}

ALWAYS_INLINE uint32_t size_at(stored_lists lists, uint64_t i) {
    return block_size(entry16(lists.headers, (uint32_t)i));
}

/* What the lists of some blocks share with the other piece: for each a mask of its entries. */
typedef struct {
    uint64_t ones, blocks; /* in all, and the blocks that have any */
    uint32_t entries[MAX_BLOCKS];
} hits;

ALWAYS_INLINE void add_hits(hits *found, uint64_t block, uint32_t entries, bool only_count) {
    found->ones += count_ones(entries);
    if (only_count) return;
    found->entries[block] = entries;
    found->blocks |= (uint64_t)(entries != 0) << block;
}

ALWAYS_INLINE void hit_bits(hits *found, stored_lists lists, uint64_t blocks,
                            const hyb_piece *other, uint64_t base, bool only_count) {
    if (!blocks) return;
    const bit_view bits = view_of(other, base, blocks);
    FOR_EACH_BLOCK(i, blocks) {
        const uint32_t size = size_at(lists, i);
        const uint32_t set = listed_in_bits(list_at(lists, i), size, bits.bytes + i * BLOCK_BYTES);
        add_hits(found, i, (set ^ (uint32_t)bits.flip) & (uint32_t)low_mask(size), only_count);
    }
}

/* The entries are of x's list where it has one, and else of y's. */
ALWAYS_INLINE void hit_lists(hits *found, const hyb_piece *x, stored_lists a, const hyb_piece *y,
                             stored_lists b, uint64_t base, bool only_count) {
    found->ones = found->blocks = 0;
    FOR_EACH_BLOCK(i, a.brief & b.brief) {
        add_hits(found, i,
                 listed_in_list(list_at(a, i), size_at(a, i), list_at(b, i), size_at(b, i)),
                 only_count);
    }
    hit_bits(found, a, a.any & ~(a.brief & b.brief), y, base, only_count);
    hit_bits(found, b, b.any & ~a.any, x, base, only_count);
}

ALWAYS_INLINE uint64_t count_in_blocks(const hyb_piece *x, const hyb_piece *y, uint64_t base,
                                       uint64_t wanted) {
    const stored_lists a = lists_of(x, base, wanted), b = lists_of(y, base, wanted);
    hits found;
    hit_lists(&found, x, a, y, b, base, true);
    const uint64_t others = wanted & ~a.any & ~b.any;
    if (!others) return found.ones;
    const bit_view p = view_of(x, base, others), q = view_of(y, base, others);
    if (!(others & (others + 1)))
        return found.ones + ones_in_both(p, q, (size_t)bit_width(others) * BLOCK_WORDS);
    FOR_EACH_BLOCK(i, others) {
        for (size_t j = 0; j < BLOCK_WORDS; j++)
            found.ones +=
                count_ones(word_in(p, i * BLOCK_WORDS + j) & word_in(q, i * BLOCK_WORDS + j));
    }
    return found.ones;
}

/* Yields the positions that two pieces share, if every wanted block has a list in one of them, they
 * fit, and they are in order. Stored lists have not been checked, but expanding them is safe. */
ALWAYS_INLINE bool yield_hits(hyb_pair *pair, const hyb_piece *x, const hyb_piece *y, uint64_t base,
                              uint64_t wanted, uint64_t end) {
    enum { MOST_LISTED = 80 }; /* whoever takes more is better served by words */
    const stored_lists a = lists_of(x, base, wanted), b = lists_of(y, base, wanted);
    if (wanted != (a.any | b.any) || base < pair->dense_until) return false;
    hits found;
    hit_lists(&found, x, a, y, b, base, false);
    if (found.ones > MOST_LISTED) {
        pair->dense_until = base + UINT64_C(8) * PAIR_BITS;
        return false;
    }
    uint64_t *const kept = pair->lists[0], *next = kept;
    FOR_EACH_BLOCK(i, found.blocks) {
        const uint8_t *const list = list_at(a.any >> i & 1 ? a : b, i);
        spell_chosen(list, found.entries[i], base + i * BLOCK_BITS, next);
        next += count_ones(found.entries[i]);
    }
    return (!found.ones || is_in_order(kept, kept, (uint32_t)found.ones, HYB_MAX_LENGTH)) &&
           yield_list(&pair->cursor, (hyb_list){kept, kept, (size_t)found.ones}, end) == HYB_OK;
}

/* The blocks, from the one at `base`, that a list reaches in [start, end). */
ALWAYS_INLINE uint64_t blocks_of_list(hyb_list list, uint64_t base, uint64_t start, uint64_t end) {
    enum { MOST_WORTH_SORTING = 64 }; /* more will touch nearly every block */
    if (list.count > MOST_WORTH_SORTING)
        return blocks_between(base, max64(list.firsts[0], start),
                              min64(list.lasts[list.count - 1] + 1, end));
    uint64_t blocks = 0;
    for (size_t i = 0; is_positions(list) && i < list.count; i++)
        blocks |= UINT64_C(1) << (list.firsts[i] - base) / BLOCK_BITS;
    for (size_t i = 0; !is_positions(list) && i < list.count; i++)
        blocks |= blocks_between(base, max64(list.firsts[i], start), min64(list.lasts[i] + 1, end));
    return blocks;
}

/* Reads the block both as a list and as bits, since no branch could guess which it is. */
ALWAYS_INLINE bool stored_bit(const hyb_leaf *leaf, uint32_t block, uint8_t within) {
    const uint32_t header = entry16(leaf->payload, block), size = block_size(header);
    const uint8_t *const encoding = leaf->payload + leaf->offsets[block];
    return pick32(block_is_plain(header), bit_in_bytes(encoding, within),
                  list_has(encoding, size % BLOCK_BYTES, within) != block_base(header));
}

/* Takes the positions before `end` off a list, keeps those at which a piece's words have a one, and
 * returns how many. */
ALWAYS_INLINE size_t keep_set(hyb_list *list, const hyb_piece *piece, uint64_t end,
                              uint64_t *kept) {
    enum { MOST_RUN_LENGTH = 3, MANY = LANES == 8 ? 20 : 48 }; /* beyond these, expanding pays */
    const hyb_leaf *const leaf = piece->encoded;
    const uint64_t *const positions = list->firsts, base = piece->base;
    const bool encoded = leaf && !is_in_place(leaf),
               as_blocks = encoded && !leaf->all_plain && !leaf->changed;
    const uint64_t others = as_blocks ? ~leaf->blocks.plain & ~leaf->blocks.minority &
                                            mask_through((piece->end - 1 - base) / BLOCK_BITS)
                                      : UINT64_MAX;
    const size_t most = list->count;
    size_t count = 0, i = 0;
    const bool many = most > MANY && positions[MANY] < end;
    if (!many && count_ones(others) <= MOST_RUN_LENGTH) {
        for (; i < most && positions[i] < end; i++) {
            const uint64_t at = positions[i] - base, block = at / BLOCK_BITS;
            if (kept) kept[count] = positions[i];
            count +=
                UNLIKELY(others >> block & 1)
                    ? (size_t)(words_of(piece, base, UINT64_C(1) << block)[at / 64] >> at % 64 & 1)
                    : (size_t)(stored_bit(leaf, (uint32_t)block, (uint8_t)at) != leaf->negated);
        }
    } else {
        const uint64_t wanted = !encoded ? 0
                                : many   ? blocks_between(base, positions[0], end)
                                         : blocks_of_list(list_before(*list, end), base, base, end);
        const bit_view bits = view_of(piece, base, wanted);
        for (; i < most && positions[i] < end; i++) {
            if (kept) kept[count] = positions[i];
            count += (size_t)(word_in(bits, (positions[i] - base) / 64) >> positions[i] % 64 & 1);
        }
    }
    *list = list_after(*list, i);
    return count;
}

/* Stores the first `count` words of a result, which are whole blocks. */
ALWAYS_INLINE void combine_words(hyb_operation operation, bit_view a, bit_view b, size_t count,
                                 uint64_t *restrict out) {
    for (size_t i = 0; i < count; i++) {
        const uint64_t x = word_in(a, i), y = word_in(b, i);
        out[i] = operation == HYB_AND ? x & y : operation == HYB_OR ? x | y : x ^ y;
    }
}

/* Sets `count` words to a list's bits in [start, end). The complement of single positions has long
 * runs, so its gaps are cleared instead. */
ALWAYS_INLINE void list_to_words(uint64_t *words, size_t count, uint64_t base, hyb_list list,
                                 uint64_t start, uint64_t end) {
    memset(words, 0, 8 * count);
    if (is_positions(list) || list.count < 3 || list.firsts[1] - list.lasts[0] != 2) {
        paint_list(words, base, list, start, end, false);
        return;
    }
    paint_run(words, max64(list.firsts[0], start) - base,
              min64(list.lasts[list.count - 1], end - 1) - base, false);
    for (size_t i = 1; i < list.count; i++) {
        const uint64_t first = list.lasts[i - 1] + 1 - base, after = list.firsts[i] - base;
        if (LIKELY(after == first + 1))
            words[first / 64] ^= UINT64_C(1) << first % 64;
        else if (after > first)
            paint_run(words, first, after - 1, true);
    }
}

/* Out of line, so that a deep tree has only one set of these buffers on the stack. */
__attribute__((noinline)) static hyb_status intersect_to_words(hyb_pair *pair, const hyb_piece *x,
                                                               const hyb_piece *y,
                                                               uint64_t position, uint64_t end) {
    const uint64_t base = block_start(position), all = blocks_between(base, position, end);
    const hyb_list list = list_before(y->list, end);
    const uint64_t wanted =
        occupied_blocks(x, base) &
        (y->words ? occupied_blocks(y, base) & all : blocks_of_list(list, base, position, end));
    if (!wanted) return yield_uniform(&pair->cursor, 0, end);
    if (y->words && yield_hits(pair, x, y, base, wanted, end)) return HYB_OK;

    const size_t count = (size_t)bit_width(all) * BLOCK_WORDS;
    uint64_t painted[PAIR_BITS / 64], *const out = pair->words;
    if (!y->words) list_to_words(painted, count, base, list, position, end);
    const bit_view b = y->words ? view_of(y, base, wanted) : (bit_view){(uint8_t *)painted, 0};
    combine_words(HYB_AND, view_of(x, base, wanted), b, count, out);
    FOR_EACH_BLOCK(i, all & ~wanted) memset(out + i * BLOCK_WORDS, 0, BLOCK_BYTES);
    return yield_words(&pair->cursor, out, base, end);
}

/* `x` has words. */
ALWAYS_INLINE hyb_status intersect_words(hyb_pair *pair, const hyb_piece *x, const hyb_piece *y,
                                         uint64_t position, uint64_t end, tally *sum) {
    const uint64_t base = block_start(position);
    end = min64(end, base + PAIR_BITS);
    if (!y->words && is_positions(y->list)) {
        hyb_list list = y->list;
        uint64_t *const kept = pair->lists[0];
        return yield_list(&pair->cursor, (hyb_list){kept, kept, keep_set(&list, x, end, kept)},
                          end);
    }
    const uint64_t whole = sum ? block_start(min64(end, sum->limit)) : 0;
    if (!y->words || position != base || whole <= base)
        return intersect_to_words(pair, x, y, position, end);
    sum->ones += count_in_blocks(x, y, base,
                                 blocks_between(base, base, whole) & occupied_blocks(x, base) &
                                     occupied_blocks(y, base));
    return yield_uniform(&pair->cursor, 0, whole);
}

/* `x` has words. A list is painted into a leaf's own, which is then handed on: the blocks that it
 * leaves alone stay encoded, for a writer to copy. */
ALWAYS_INLINE hyb_status unite_words(hyb_pair *pair, const hyb_piece *x, const hyb_piece *y,
                                     uint64_t position, uint64_t end, bool flip) {
    const uint64_t base = block_start(position);
    end = min64(end, base + PAIR_BITS);
    const uint64_t all = blocks_between(base, position, end);
    const size_t count = (size_t)bit_width(all) * BLOCK_WORDS;
    const hyb_list list = list_before(y->list, end);
    hyb_leaf *const leaf = x->encoded;
    if (y->words) {
        combine_words(flip ? HYB_XOR : HYB_OR, view_of(x, base, all), view_of(y, base, all), count,
                      pair->words);
    } else if (leaf) {
        const uint64_t touched = leaf->all_plain ? all << (base - x->base) / BLOCK_BITS
                                                 : blocks_of_list(list, x->base, position, end);
        words_of(x, x->base, touched);
        paint_list(leaf->words, x->base, list, position, end, flip);
        leaf->occupied |= touched;
        leaf->listing &= ~touched;
        leaf->changed = true;
        return hand_on(pair, x, end);
    } else {
        memcpy(pair->words, words_of(x, base, all), 8 * count);
        paint_list(pair->words, base, list, position, end, flip);
    }
    return yield_words(&pair->cursor, pair->words, base, end);
}

#endif
