/* The primitives in plain C. */
#ifndef HYB_READER_KERNELS_SCALAR_H
#define HYB_READER_KERNELS_SCALAR_H

#include "reader/kernels/broadword.h"

enum { DECODE_ALL_WAYS = false };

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

/* Four headers to a word: multiplying by this sums 16-bit lanes into every later lane. */
#define EACH_LANE UINT64_C(0x0001000100010001)

ALWAYS_INLINE block_sums sum_block_headers(const uint8_t *headers, uint32_t count) {
    uint64_t ones = 0, bytes = 0;
    for (uint32_t i = 0; i < count; i += 4) {
        const uint64_t wanted = ~UINT64_C(0) >> (64 - 16 * min32(count - i, 4));
        const uint64_t four = load64(headers + (size_t)i * BLOCK_HEADER_BYTES) & wanted;
        ones += four & (BLOCK_ONES_MASK * EACH_LANE);
        bytes += (four >> BLOCK_SIZE_AT) & (block_size(UINT16_MAX) * EACH_LANE);
    }
    return (block_sums){(uint32_t)((ones * EACH_LANE) >> 48),
                        (uint32_t)((bytes * EACH_LANE) >> 48)};
}

ALWAYS_INLINE uint32_t blocks_passed(const uint8_t *headers, uint32_t k, bool bit) {
    uint32_t block = 0;
    for (uint32_t total = 0; block < 32; block++) {
        const uint32_t ones = block_ones(entry16(headers, block));
        total += bit ? ones : BLOCK_BITS - ones;
        if (total > k) break;
    }
    return block;
}

ALWAYS_INLINE uint32_t midpoints_passed(const uint8_t *counts, uint32_t count, uint32_t k,
                                        bool bit) {
    uint32_t passed = 0;
    for (uint32_t i = 0; i < count; i++)
        passed += (bit ? entry16(counts, i) : (2 * i + 1) * BLOCK_BITS - entry16(counts, i)) <= k;
    return passed;
}

/* The list primitives, once for entries of either width. */

ALWAYS_INLINE uint32_t entry_of(const uint8_t *list, bool wide, uint32_t i) {
    return wide ? entry16(list, i) : list[i];
}

ALWAYS_INLINE uint32_t count_below(const uint8_t *list, bool wide, uint32_t count,
                                   uint32_t position) {
    uint32_t i = 0;
    while (i < count && entry_of(list, wide, i) < position) i++;
    return i;
}

ALWAYS_INLINE uint32_t count_skipped(const uint8_t *list, bool wide, uint32_t count, uint32_t k) {
    uint32_t i = 0;
    while (i < count && entry_of(list, wide, i) - i <= k) i++;
    return i;
}

ALWAYS_INLINE uint32_t flipped_in_runs(const uint8_t *list, bool wide, uint32_t count,
                                       uint32_t position) {
    uint32_t flipped = 0;
    for (uint32_t i = 0; i < count && entry_of(list, wide, i) < position; i++) {
        const uint32_t rest = position - entry_of(list, wide, i);
        flipped += pick32(i % 2, 0 - rest, rest);
    }
    return flipped;
}

/* A boundary is the sum of the bits of both values before it, so each total gives the next. */
ALWAYS_INLINE found_run find_run(const uint8_t *list, bool wide, uint32_t count, bool odd,
                                 uint32_t k) {
    found_run found = {0, 0};
    for (; found.run < count; found.run++) {
        const uint32_t total = entry_of(list, wide, found.run) - found.others;
        if ((found.run % 2 == odd) & (total > k)) break;
        found.others = total;
    }
    return found;
}

#define LIST_OF(list, width) (list), (width) == 16
#include "reader/kernels/both_widths.h"

ALWAYS_INLINE bool is_increasing8(const uint8_t *list, uint32_t count) {
    bool increasing = true;
    for (uint32_t i = 1; i < count; i++) increasing &= list[i - 1] < list[i];
    return increasing;
}

#endif
