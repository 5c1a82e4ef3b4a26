/* The primitives for two pieces, in plain C. */
#ifndef HYB_READER_SETS_KERNELS_MATCHING_H
#define HYB_READER_SETS_KERNELS_MATCHING_H

#include "reader/sets/kernels/scalar.h"

ALWAYS_INLINE uint32_t listed_in_bits(const uint8_t *list, uint32_t size, const uint8_t *bits) {
    uint32_t found = 0;
    for (uint32_t i = 0; i < size; i++)
        found |= (uint32_t)(native_word(bits, list[i] / 64) >> list[i] % 64 & 1) << i;
    return found;
}

ALWAYS_INLINE bool list_has(const uint8_t *list, uint32_t size, uint8_t entry) {
    return memchr(list, entry, size) != NULL;
}

ALWAYS_INLINE uint32_t listed_in_list(const uint8_t *a, uint32_t a_size, const uint8_t *b,
                                      uint32_t b_size) {
    uint64_t words[BLOCK_WORDS] = {0};
    for (uint32_t i = 0; i < b_size; i++) set_bit(words, b[i]);
    return listed_in_bits(a, a_size, (const uint8_t *)words);
}

ALWAYS_INLINE uint32_t narrow_bits(narrow_lanes compared) {
    const narrow_lanes bits = compared & (narrow_lanes){1, 2, 4, 8};
    return (uint32_t)(bits[0] | bits[1] | bits[2] | bits[3]);
}

ALWAYS_INLINE lanes ones_per_lane(lanes a, lanes b) {
    return (lanes){count_ones(a[0]) + count_ones(b[0]), count_ones(a[1]) + count_ones(b[1])};
}

#endif
