/* select_in_word for CPUs without a fast pdep. */
#ifndef HYB_READER_KERNELS_BROADWORD_H
#define HYB_READER_KERNELS_BROADWORD_H

#include "reader/kernels/primitives.h"

/* How many bytes of `sums`, each below 128, are at most k. */
ALWAYS_INLINE uint32_t bytes_at_most(uint64_t sums, uint32_t k) {
    const uint64_t borrowless = (((k | 0x80) * EACH_BYTE - sums) >> 7) & EACH_BYTE;
    return (uint32_t)((borrowless * EACH_BYTE) >> 56);
}

/* Running sums over the bytes find the byte; its bits, spread one to a byte, then find the bit. */
ALWAYS_INLINE uint32_t select_in_word(uint64_t word, uint32_t k) {
    const uint64_t sums = ones_per_byte(word) * EACH_BYTE;
    const uint32_t skipped = bytes_at_most(sums, k) % 8 * 8;
    const uint32_t left = k - (uint8_t)((sums << 8) >> skipped);
    const uint64_t diagonal = ((uint8_t)(word >> skipped) * EACH_BYTE) & 0x8040201008040201;
    const uint64_t spread = ((diagonal + 0x7f * EACH_BYTE) >> 7) & EACH_BYTE;
    return skipped + bytes_at_most(spread * EACH_BYTE, left);
}

#endif
