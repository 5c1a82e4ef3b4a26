/* The writer's primitives in plain C. */
#ifndef HYB_WRITER_KERNELS_SCALAR_H
#define HYB_WRITER_KERNELS_SCALAR_H

#include "writer/kernels/primitives.h"

#ifndef COUNT_BLOCK
#define COUNT_BLOCK count_block
#endif

ALWAYS_INLINE void count_eight_blocks(const uint64_t *words, uint64_t before, uint32_t *counts) {
    for (size_t i = 0; i < 8; i++, before = words[BLOCK_WORDS - 1] >> 63, words += BLOCK_WORDS)
        counts[i] = COUNT_BLOCK(words) | (uint32_t)((words[0] ^ before) & 1) << CROSSING_AT |
                    (uint32_t)words[0] << FIRST_BIT_AT;
}

ALWAYS_INLINE uint8_t *list_few_ones(uint64_t word, uint32_t base, bool brief, uint8_t *out) {
    (void)brief;
    return list_ones(word, base, out);
}

ALWAYS_INLINE bool encode_narrow_list(list_entry entry, const uint64_t *values, uint32_t count,
                                      uint8_t *out) {
    (void)entry, (void)values, (void)count, (void)out;
    return false;
}

ALWAYS_INLINE size_t find_breaks(hyb_list list, bool runs, uint64_t offset, uint64_t *ones,
                                 uint64_t *firsts, uint64_t *totals) {
    (void)runs;
    return breaks_between(list, 0, list.count - 1, offset, ones, firsts, totals);
}

ALWAYS_INLINE list_steps steps_of(const uint8_t *list, uint32_t size) {
    list_steps steps = {0};
    for (uint32_t i = 0; i + 1 < size; i++) {
        steps.not_up |= (uint32_t)(list[i + 1] <= list[i]) << i;
        steps.by_one |= (uint32_t)(list[i + 1] == list[i] + 1) << i;
    }
    return steps;
}

ALWAYS_INLINE uint32_t equal_headers(const uint16_t *headers, const uint8_t *stored) {
    uint32_t equal = 0;
    for (uint32_t i = 0; i < 8; i++) equal |= (uint32_t)(headers[i] == entry16(stored, i)) << i;
    return equal;
}

#endif
