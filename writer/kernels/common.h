/* The writer's primitives in plain C, over a count_block that the kernel defines. */
#ifndef HYB_WRITER_KERNELS_COMMON_H
#define HYB_WRITER_KERNELS_COMMON_H

#include "writer/kernels/primitives.h"

/* A block's ones, and from BOUNDARIES_AT on the boundaries between its runs. */
ALWAYS_INLINE uint32_t count_block(const uint64_t *words);

ALWAYS_INLINE void count_eight_blocks(const uint64_t *words, uint64_t before, uint32_t *counts) {
    for (size_t i = 0; i < 8; i++, before = words[BLOCK_WORDS - 1] >> 63, words += BLOCK_WORDS)
        counts[i] = count_block(words) | (uint32_t)((words[0] ^ before) & 1) << CROSSING_AT |
                    (uint32_t)words[0] << FIRST_BIT_AT;
}

ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, uint8_t *out) {
    return list_ones(word, base, out);
}

ALWAYS_INLINE bool encode_narrow_list(list_entry entry, const uint64_t *values, uint32_t count,
                                      uint8_t *out) {
    (void)entry, (void)values, (void)count, (void)out;
    return false;
}

ALWAYS_INLINE size_t find_breaks(hyb_list list, bool runs, uint64_t offset, uint64_t *ones,
                                 uint64_t *firsts, uint64_t *totals) {
    size_t count = 0;
    uint64_t total = *ones;
    for (size_t i = 0; i + 1 < list.count; i++) {
        const uint64_t next = list.firsts[i + 1], end = list.lasts[i] + 1;
        firsts[count] = next + offset;
        totals[count] = total += runs ? end - list.firsts[i] : 1;
        count += next != end;
    }
    *ones = total;
    return count;
}

#endif
