/* select_in_word for CPUs on which pdep is slow and popcnt takes one cycle. */
#ifndef HYB_READER_KERNELS_POPCOUNTS_H
#define HYB_READER_KERNELS_POPCOUNTS_H

#include <immintrin.h>

#include "format/byte_table.h"
#include "reader/kernels/primitives.h"

/* A bisection finds the byte, and a table the bit. */
ALWAYS_INLINE uint32_t select_in_word(uint64_t word, uint32_t k) {
    uint32_t at = pick32(count_ones((uint32_t)word) <= k, 32, 0);
#pragma GCC unroll 2
    for (uint32_t step = 16; step >= 8; step /= 2)
        at = pick32(count_ones(_bzhi_u64(word, at + step)) <= k, at + step, at);
    const uint32_t left = (k - count_ones(_bzhi_u64(word, at))) % 8;
    return at + ((const uint8_t *)&ones_of_byte[(uint8_t)(word >> at)])[left];
}

#endif
