/* Looking into a piece. Each file in this folder is compiled once per kernel. */
#ifndef HYB_READER_SETS_LOGIC_PIECES_H
#define HYB_READER_SETS_LOGIC_PIECES_H

#include "reader/sets/kernels/primitives.h"

/* The entries that start before `end`. */
ALWAYS_INLINE hyb_list list_before(hyb_list list, uint64_t end) {
    if (list.count && list.firsts[list.count - 1] >= end)
        list.count = count_below(list.firsts, list.count, end);
    return list;
}

ALWAYS_INLINE hyb_status seek(hyb_cursor *cursor, uint64_t position, hyb_error *error) {
    if (position >= cursor->piece.end) TRY(cursor->advance(cursor, position, error));
    hyb_list *const list = &cursor->piece.list;
    if (list->count && list->lasts[0] < position)
        *list = list_after(*list, count_below(list->lasts, list->count, position));
    return HYB_OK;
}

/* These two are for a piece that has been sought to `position`: up to where it is plain to see that
 * only zeros follow, or only ones. */
ALWAYS_INLINE uint64_t zeros_until(const hyb_piece *piece, uint64_t position) {
    if (piece->words) return position;
    return piece->list.count ? min64(max64(piece->list.firsts[0], position), piece->end)
                             : piece->end;
}

ALWAYS_INLINE uint64_t ones_until(const hyb_piece *piece, uint64_t position) {
    if (!piece->list.count || piece->list.firsts[0] > position) return position;
    return min64(piece->list.lasts[0] + 1, piece->end);
}

/* A bit for each block that [start, end) touches, where bit 0 is for the block at `base`. */
ALWAYS_INLINE uint64_t blocks_between(uint64_t base, uint64_t start, uint64_t end) {
    return mask_from((start - base) / BLOCK_BITS) & mask_through((end - 1 - base) / BLOCK_BITS);
}

/* The blocks that may hold a one, counting from the one at `base`. */
ALWAYS_INLINE uint64_t occupied_blocks(const hyb_piece *piece, uint64_t base) {
    return piece->encoded ? piece->encoded->occupied >> (base - piece->base) / BLOCK_BITS
                          : UINT64_MAX;
}

ALWAYS_INLINE void expand_lists(hyb_leaf *leaf, uint64_t blocks, bool runs, bool lengthy) {
    const uint8_t *const payload = leaf->payload;
    const bool negated = leaf->negated;
    FOR_EACH_BLOCK(i, blocks) {
        expand_list(entry16(payload, (uint32_t)i), payload + leaf->offsets[i], runs, lengthy,
                    negated, leaf->words + i * BLOCK_WORDS);
    }
}

ALWAYS_INLINE void copy_block(const uint8_t *restrict bytes, uint64_t flip,
                              uint64_t *restrict words) {
    for (size_t i = 0; i < BLOCK_WORDS; i++) words[i] = load64(bytes + 8 * i) ^ flip;
}

/* Each encoding has a loop of its own, so that no branch mispredicts. */
static void expand_blocks(hyb_leaf *leaf, uint64_t wanted) {
    const block_masks *const masks = &leaf->blocks;
    const uint64_t flip = word_of(leaf->negated);
    const uint8_t *const payload = leaf->payload;
    leaf->unexpanded &= ~wanted;
    if (leaf->all_plain && !(wanted & (wanted + 1))) {
        uint64_t *restrict const words = leaf->words;
        for (size_t i = 0; i < (size_t)bit_width(wanted) * BLOCK_WORDS; i++)
            words[i] = load64(payload + 8 * i) ^ flip;
        return;
    }
    if (leaf->all_plain) {
        FOR_EACH_BLOCK(i, wanted)
        copy_block(payload + i * BLOCK_BYTES, flip, leaf->words + i * BLOCK_WORDS);
        return;
    }
    const uint64_t mixed = masks->with_ones & masks->with_zeros,
                   listed = wanted & mixed & ~masks->plain;
    FOR_EACH_BLOCK(i, wanted & ~mixed) {
        const uint64_t word = word_of(masks->with_ones >> i & 1) ^ flip;
        for (size_t j = 0; j < BLOCK_WORDS; j++) leaf->words[i * BLOCK_WORDS + j] = word;
    }
    FOR_EACH_BLOCK(i, wanted & mixed & masks->plain)
    copy_block(payload + leaf->offsets[i], flip, leaf->words + i * BLOCK_WORDS);
    expand_lists(leaf, listed & masks->minority & ~masks->lengthy, false, false);
    expand_lists(leaf, listed & masks->minority & masks->lengthy, false, true);
    expand_lists(leaf, listed & ~masks->minority & ~masks->lengthy, true, false);
    expand_lists(leaf, listed & ~masks->minority & masks->lengthy, true, true);
}

/* The piece's words from `base` on, of which those of the wanted blocks are then valid. */
ALWAYS_INLINE const uint64_t *words_of(const hyb_piece *piece, uint64_t base, uint64_t wanted) {
    if (piece->encoded) {
        wanted = wanted << (base - piece->base) / BLOCK_BITS & piece->encoded->unexpanded;
        if (wanted) expand_blocks(piece->encoded, wanted);
    }
    return piece->words + (base - piece->base) / 64;
}

/* Words that may lie anywhere, and that mean the opposite where `flip` has ones. */
typedef struct {
    const uint8_t *bytes;
    uint64_t flip;
} bit_view;

ALWAYS_INLINE uint64_t word_in(bit_view view, uint64_t i) {
    return native_word(view.bytes, i) ^ view.flip;
}

ALWAYS_INLINE lanes lanes_in(bit_view view, size_t word) {
    return *(const loose_lanes *)(view.bytes + 8 * word) ^ view.flip;
}

ALWAYS_INLINE bool is_in_place(const hyb_leaf *leaf) {
    return __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && leaf->all_plain && !leaf->changed;
}

/* As words_of, but a plain superblock stays where it is stored. */
ALWAYS_INLINE bit_view view_of(const hyb_piece *piece, uint64_t base, uint64_t wanted) {
    const hyb_leaf *const leaf = piece->encoded;
    if (leaf && is_in_place(leaf))
        return (bit_view){leaf->payload + (base - piece->base) / 8, word_of(leaf->negated)};
    return (bit_view){(const uint8_t *)words_of(piece, base, wanted), 0};
}

ALWAYS_INLINE uint64_t sum_of_lanes(lanes values) {
    uint64_t sum = 0;
    for (uint32_t i = 0; i < LANES; i++) sum += values[i];
    return sum;
}

/* Adds two registers to a third without carry, and gives the carries. */
ALWAYS_INLINE lanes add_bits(lanes *sum, lanes a, lanes b) {
    const lanes odd = a ^ b, carries = (a & b) | (odd & *sum);
    *sum ^= odd;
    return carries;
}

/* Where a population count takes several instructions, sixteen registers are first added in bit
 * planes, as by Harley and Seal. Takes a multiple of that many. */
ALWAYS_INLINE lanes ones_by_adding(bit_view a, bit_view b, size_t count) {
    const lanes none = {0};
    lanes planes[4] = {0}, ones = {0};
    for (size_t i = 0; i < count; i += 16 * (size_t)LANES) {
        lanes carries[4];
#pragma GCC unroll 4
        for (size_t j = 0; j < 4; j++) {
            lanes both[4];
#pragma GCC unroll 4
            for (size_t k = 0, at = i + 4 * j * LANES; k < 4; k++, at += LANES)
                both[k] = lanes_in(a, at) & lanes_in(b, at);
            const lanes first = add_bits(&planes[0], both[0], both[1]);
            carries[j] = add_bits(&planes[1], first, add_bits(&planes[0], both[2], both[3]));
            if (j % 2) carries[j] = add_bits(&planes[2], carries[j - 1], carries[j]);
        }
        ones += ones_per_lane(add_bits(&planes[3], carries[1], carries[3]), none);
    }
    for (size_t p = 4; p--;) ones = 2 * ones + ones_per_lane(planes[p], none);
    return ones;
}

/* The ones that two views share in their first `count` words. */
ALWAYS_INLINE uint64_t ones_in_both(bit_view a, bit_view b, size_t count) {
    size_t i = LANES == 4 && count >= 256 ? count - count % 64 : 0;
    lanes ones = i ? ones_by_adding(a, b, i) : (lanes){0};
    for (; i + 2 * LANES <= count; i += 2 * LANES)
        ones += ones_per_lane(lanes_in(a, i) & lanes_in(b, i),
                              lanes_in(a, i + LANES) & lanes_in(b, i + LANES));
    uint64_t sum = sum_of_lanes(ones);
    for (; i < count; i++) sum += count_ones(word_in(a, i) & word_in(b, i));
    return sum;
}

ALWAYS_INLINE void expand(const hyb_piece *piece, uint64_t start, uint64_t end) {
    if (piece->encoded) words_of(piece, piece->base, blocks_between(piece->base, start, end));
}

ALWAYS_INLINE void paint_bit(uint64_t *words, uint64_t at, bool flip) {
    const uint64_t bit = UINT64_C(1) << at % 64;
    words[at / 64] = flip ? words[at / 64] ^ bit : words[at / 64] | bit;
}

/* Sets or flips the bits that a list has in [start, end), in words that begin at `base`. Positions
 * are loaded eight at a time, since a CPU may hold a load back until it knows where the stores
 * before it go. */
ALWAYS_INLINE void paint_list(uint64_t *words, uint64_t base, hyb_list list, uint64_t start,
                              uint64_t end, bool flip) {
    if (is_positions(list)) {
        size_t i = 0;
        for (; i + 8 <= list.count; i += 8) {
            uint64_t at[8];
#pragma GCC unroll 8
            for (size_t j = 0; j < 8; j++) at[j] = in_register(list.firsts[i + j] - base);
#pragma GCC unroll 8
            for (size_t j = 0; j < 8; j++) paint_bit(words, at[j], flip);
        }
        for (; i < list.count; i++) paint_bit(words, list.firsts[i] - base, flip);
        return;
    }
    for (size_t i = 0; i < list.count; i++)
        paint_run(words, max64(list.firsts[i], start) - base, min64(list.lasts[i], end - 1) - base,
                  flip);
}

/* The same for a piece that has been sought to `start`. */
ALWAYS_INLINE void paint(uint64_t *restrict words, uint64_t base, const hyb_piece *piece,
                         uint64_t start, uint64_t end, bool flip) {
    if (!piece->words) {
        paint_list(words, base, list_before(piece->list, end), start, end, flip);
        return;
    }
    expand(piece, start, end);
    const uint64_t *restrict const from = piece->words + (start - piece->base) / 64;
    const size_t last = (size_t)((end - 1) / 64 - start / 64);
    words += (start - base) / 64;
    const uint64_t head = words[0] & ~mask_from(start), tail = words[last] & ~mask_through(end - 1);
    for (size_t i = 0; i <= last; i++) words[i] = flip ? words[i] ^ from[i] : words[i] | from[i];
    words[0] = (words[0] & mask_from(start)) | head;
    words[last] = (words[last] & mask_through(end - 1)) | tail;
}

/* Sets the bits that a cursor has in [start, end), through as many pieces as that takes. */
ALWAYS_INLINE hyb_status paint_cursor(uint64_t *words, uint64_t base, hyb_cursor *cursor,
                                      uint64_t start, uint64_t end, hyb_error *error) {
    for (uint64_t stop; start < end; start = stop) {
        TRY(seek(cursor, start, error));
        stop = min64(cursor->piece.end, end);
        paint(words, base, &cursor->piece, start, stop, false);
    }
    return HYB_OK;
}

/* The ones in [start, end) of a piece that has been sought to `start`. */
ALWAYS_INLINE uint64_t ones_in_piece(const hyb_piece *piece, uint64_t start, uint64_t end) {
    uint64_t ones = 0;
    if (piece->words) {
        bit_view bits = view_of(piece, piece->base,
                                piece->encoded ? blocks_between(piece->base, start, end) : 0);
        bits.bytes += (start - piece->base) / 64 * 8;
        const size_t last = (size_t)((end - 1) / 64 - start / 64);
        return ones_in_both(bits, bits, last + 1) -
               count_ones(word_in(bits, 0) & ~mask_from(start)) -
               count_ones(word_in(bits, last) & ~mask_through(end - 1));
    }
    const hyb_list list = list_before(piece->list, end);
    if (!list.count || is_positions(list)) return list.count;
    for (size_t i = 0; i < list.count; i++) ones += list.lasts[i] - list.firsts[i] + 1;
    const uint64_t first = list.firsts[0], last = list.lasts[list.count - 1];
    return ones - (max64(first, start) - first) - (last - min64(last, end - 1));
}

#endif
