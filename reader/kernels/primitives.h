/* What each instruction set supplies to reader/logic/. scalar.h is the plain reference.
 *
 * A primitive may load whole vectors whatever the count: 32 entries of a list and the one in front,
 * 32 block headers, SEARCH_WINDOW superblock headers. On malformed bytes its result is arbitrary,
 * but a result that counts entries never exceeds the count. A `wide` list has 16-bit entries. */
#ifndef HYB_READER_KERNELS_PRIMITIVES_H
#define HYB_READER_KERNELS_PRIMITIVES_H

#include "format/hybrid.h"

enum { SEARCH_WINDOW = 8 };

/* The totals of some leading block headers. */
typedef struct {
    uint32_t blocks, ones, bytes;
} block_sums;

/* The position of the one that has k ones below it, for k < 64. */
ALWAYS_INLINE uint32_t select_in_word(uint64_t word, uint32_t k);

/* The position of the k-th `bit` in 4 or 8 words. */
ALWAYS_INLINE uint32_t select_in_words(const uint8_t *bits, uint32_t words, uint32_t k, bool bit);

/* The ones of a 256-bit block below `position`, or if `upwards` at and above it. */
ALWAYS_INLINE uint32_t ones_beside(const uint8_t *bits, uint32_t position, bool upwards);

/* How many leading superblocks have at most k of `bit` before them, comparing low 32 bits. The
 * first starts at position `start`, and each has 2^shift bits. */
ALWAYS_INLINE uint32_t superblocks_reached(const uint8_t *headers, uint32_t start, uint32_t shift,
                                           uint32_t k, bool bit);

/* Of the first `count` blocks, at most 32. */
ALWAYS_INLINE block_sums sum_first_blocks(const uint8_t *headers, uint32_t count);

/* Of as many leading blocks, of 32, as together hold at most k of `bit`. If that is all of
 * them, the ones are arbitrary. */
ALWAYS_INLINE block_sums sum_blocks_passed(const uint8_t *headers, uint32_t k, bool bit);

/* The last of a plain superblock's `count` pairs of blocks with at most k of `bit` before it. */
ALWAYS_INLINE uint32_t find_pair(const uint8_t *counts, uint32_t count, uint32_t k, bool bit);

/* How many of a list's positions, or ends of runs, are below `position`. */
ALWAYS_INLINE uint32_t marks_below(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                   uint32_t position);

/* For positions: how many come before the k-th that is not listed. For runs: the first of the odd
 * ones, or of the even, whose total is above k. */
ALWAYS_INLINE uint32_t find_entry(const uint8_t *list, bool wide, uint32_t count, bool runs,
                                  bool odd, uint32_t k);

/* Zero if each of fewer than 32 bytes is less than the one `stride` (1 or 2) further on. */
ALWAYS_INLINE uint32_t entries_out_of_order(const uint8_t *list, uint32_t count, uint32_t stride);

/* Gathers bit `which` of 32 bytes. */
ALWAYS_INLINE uint32_t bit_of_each_byte(const uint8_t *bytes, uint32_t which);

/* The entries that find_entry may stop at. */
ALWAYS_INLINE uint32_t eligible_entries(bool runs, bool odd) {
    return pick32(runs, 0x55555555U << odd, UINT32_MAX);
}

/* The lanes before the first whose bit is set in `mask`, at most `count`, which is below 64. */
ALWAYS_INLINE uint32_t lanes_before(uint32_t mask, uint32_t count) {
    return lowest_one(mask | UINT64_C(1) << count);
}

#endif
