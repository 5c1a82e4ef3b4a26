/* The primitives in plain C. */
#ifndef HYB_READER_KERNELS_SCALAR_H
#define HYB_READER_KERNELS_SCALAR_H

#include "reader/kernels/bisect.h"
#include "reader/kernels/broadword.h"

ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards) {
    uint32_t ones = 0;
    for (uint32_t i = 0; i < BLOCK_WORDS; i++) {
        const uint64_t below =
            word_of(i < position / 64) | (word_of(i == position / 64) & low_mask(position % 64));
        ones += count_ones(load64(bits + (size_t)i * 8) & (below ^ word_of(upwards)));
    }
    return ones;
}

ALWAYS_INLINE uint32_t superblocks_reached(const uint8_t *headers, uint32_t start, uint32_t shift,
                                           uint32_t k, bool bit) {
    uint32_t reached = 0;
    for (uint32_t i = 0; i < SEARCH_WINDOW; i++) {
        const uint32_t ones = superblock_low_rank(load64(headers + (size_t)i * SUPERBLOCK_BYTES));
        reached += (int32_t)(k - (bit ? ones : start + (i << shift) - ones)) >= 0;
    }
    return reached;
}

/* Four headers to a word, whose lanes a multiplication adds up. */
ALWAYS_INLINE block_sums sum_first_blocks(const uint8_t *headers, uint32_t count) {
    uint64_t ones = 0, bytes = 0;
    for (uint32_t i = 0; i < count; i += 4) {
        const uint64_t wanted = ~UINT64_C(0) >> (64 - 16 * min32(count - i, 4));
        const uint64_t four = load64(headers + (size_t)i * BLOCK_HEADER_BYTES) & wanted;
        ones += four & (BLOCK_ONES_MASK * EACH_LANE16);
        bytes += (four >> BLOCK_SIZE_AT) & (block_size(UINT16_MAX) * EACH_LANE16);
    }
    return (block_sums){count, (uint32_t)((ones * EACH_LANE16) >> 48),
                        (uint32_t)((bytes * EACH_LANE16) >> 48)};
}

ALWAYS_INLINE block_sums sum_blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    block_sums sums = {0, 0, 0};
    for (uint32_t sought = 0; sums.blocks < 32; sums.blocks++) {
        const uint32_t header = entry16(headers, sums.blocks);
        sought += block_count(header, bit);
        if (sought > k) break;
        sums.ones += block_ones(header);
        sums.bytes += block_size(header);
    }
    return sums;
}

ALWAYS_INLINE uint32_t find_pair(const uint8_t *counts, uint32_t count, uint32_t k, bool bit) {
    uint32_t pair = 0;
    for (uint32_t i = 1; i < count; i++)
        pair += (bit ? entry16(counts, i) : 2 * i * BLOCK_BITS - entry16(counts, i)) <= k;
    return pair;
}

ALWAYS_INLINE uint32_t marks_below(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                   uint32_t position) {
    uint32_t i = 0;
    for (uint32_t before = 0; i < count && entry_of(list, wide, i) + before < position; i++)
        before = entry_of(list, wide, i) & (uint32_t)word_of(runs);
    return i;
}

ALWAYS_INLINE uint32_t find_entry(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                  bool odd, uint32_t k) {
    uint32_t i = runs & odd;
    for (; i < count && entry_of(list, wide, i) <= k; i += 1U + runs) k += !runs;
    return min32(i, count);
}

/* A multiplication moves the lowest bit of eight bytes into the top byte. */
ALWAYS_INLINE uint32_t bit_of_each_byte(const uint8_t *bytes, uint32_t which) {
    uint32_t bits = 0;
    for (uint32_t i = 0; i < 32; i += 8)
        bits |= (uint32_t)((((load64(bytes + i) >> which) & EACH_BYTE) * 0x0102040810204080) >> 56)
                << i;
    return bits;
}

ALWAYS_INLINE uint32_t entries_out_of_order(const uint8_t *list, uint32_t count, uint32_t stride) {
    uint32_t found = 0;
    for (uint32_t i = stride; i < count; i++) found += list[i - stride] >= list[i];
    return found;
}

#endif
